"""A quantile whose level lies on the edge of an atom of the loss, or of a gap in it.

There the quantile jumps with the last digit of a probability, so no sample can settle it and replicates say nothing
useful about its error. The probability's own error is turned into losses instead, as in Woodruff's interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from solvcap.measures.estimator import LossDistribution
from solvcap.measures.figures import Estimate

MISS_CHANCE = 1e-4  # of overlooking an edge; far below 5%, since the figure is then off by the whole jump
FEWEST_TIED = 8  # equal losses that make an atom
NEIGHBOURS = 30  # a gap is no accident if it is wider than so many losses on its two sides together
LEAST_GAP = 0.6  # as a share of the interval; a lattice with two or more steps in it has at most a half
CLOSE_MATCH = 0.1  # a margin, relative to the tail probability
NEGLIGIBLE_JUMP = 0.005  # relative to the measure, where no precision is asked for
TIE_TOLERANCE = 1e-10  # sums of the same amounts differ by rounding


@dataclass(frozen=True)
class Edge:
    foot: float  # the loss at which the jump starts: the lower quantile, if the level is exactly on the edge
    low: float
    high: float
    margin: float  # tail probabilities within this of the level's cannot be told from it
    is_past: bool  # whether the sample leans clearly to the upper side


def find_edge(pooled: LossDistribution, replicates: Sequence[LossDistribution], alpha: float) -> Edge | None:
    """The edge within sampling error of the tail probability alpha, if there is one."""
    margin = _margin(pooled, replicates, alpha, MISS_CHANCE)
    top, bottom = pooled.rank(alpha - margin), pooled.rank(alpha + margin)
    losses = pooled.losses
    high, low = float(losses[top]), float(losses[bottom])
    rounding = rounding_at(pooled, max(abs(low), abs(high)))
    if high - low <= rounding:
        return None
    tied = slice(pooled.count_above(low + rounding), pooled.count_above(low - rounding, or_equal=True))
    is_atom = tied.stop - tied.start >= FEWEST_TIED
    if is_atom and pooled.weights[tied].sum() > 2 * margin:
        return Edge(low, low, high, margin, _is_past(pooled, low + rounding, alpha, margin))

    below = top + 1 + int(np.argmax(-np.diff(losses[top : bottom + 1])))
    gap = losses[below - 1] - losses[below]
    sides = losses[max(below - NEIGHBOURS, 0) : below], losses[below : below + NEIGHBOURS]
    if min(map(len, sides)) < NEIGHBOURS or gap <= sum(map(np.ptp, sides)) or gap < LEAST_GAP * (high - low):
        return None
    foot = low if is_atom else float(losses[below])
    return Edge(foot, low, high, margin, _is_past(pooled, foot + rounding, alpha, margin))


def atoms_within_error(pooled: LossDistribution, replicates: Sequence[LossDistribution], alpha: float) -> list[float]:
    """Returns the ends of Woodruff's 95% interval if it holds atoms, between which a quantile's error is lopsided.

    A long table of years has many atoms that are each drawn only a few times, so repeats anywhere in it count.
    """
    margin = _margin(pooled, replicates, alpha, 0.05)
    losses = pooled.losses[pooled.rank(alpha - margin) : pooled.rank(alpha + margin) + 1]
    ends = [float(losses[-1]), float(losses[0])]
    if 2 * np.count_nonzero(-np.diff(losses) <= rounding_at(pooled, ends[1])) >= max(len(losses), FEWEST_TIED):
        return ends
    return [end for end in ends if len(pooled.losses[tied_with(pooled, end)]) >= FEWEST_TIED]


def tied_with(pooled: LossDistribution, loss: float) -> slice:
    rounding = rounding_at(pooled, loss)
    return slice(pooled.count_above(loss + rounding), pooled.count_above(loss - rounding, or_equal=True))


def rounding_at(pooled: LossDistribution, loss: float) -> float:
    """Losses that lie within this of the loss are equal to it."""
    return TIE_TOLERANCE * max(abs(loss), pooled.interquartile_range)


def _is_past(pooled: LossDistribution, foot: float, alpha: float, margin: float) -> bool:
    """Round inputs put levels exactly on edges, so a close match counts as exact; a loose one may be chance."""
    return margin > CLOSE_MATCH * alpha and float(pooled.exceedance(foot)) > alpha + margin / 2


def _margin(pooled: LossDistribution, replicates: Sequence[LossDistribution], alpha: float, chance: float) -> float:
    """The error of the probability of passing the quantile, or of reaching it: whichever is nearer to alpha."""
    rank = pooled.rank(alpha)
    thresholds = np.array([pooled.losses[rank], np.nextafter(pooled.losses[rank], -np.inf)])
    threshold = thresholds[np.argmin(np.abs(pooled.exceedance(thresholds) - alpha))]
    probability = float(pooled.exceedance(threshold))
    deviations = np.array([replicate.exceedance(threshold) for replicate in replicates]) - probability
    error = Estimate(probability, deviations).figure().standard_error
    # Stratified replicates may all agree, and still be off by a scenario.
    return float(special.stdtrit(len(replicates) - 1, 1 - chance / 2) * error + pooled.weights[rank])
