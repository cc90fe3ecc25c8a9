"""The error of a quantile whose level lies on the edge of an atom of the loss, or of a gap in it.

There the quantile jumps with the last digit of a probability, so replicates say nothing useful about its error. The
interval of Woodruff (1952) serves instead: it runs from q(alpha + m) to q(alpha - m), where q is the quantile at a
tail probability and m is the half-width of the estimated probability of passing q(alpha).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from solvcap.measures.estimator import LossDistribution
from solvcap.measures.figures import Estimate

MISS_PROBABILITY = 1e-4  # An edge is overlooked with this probability, which is small since the whole jump is at stake.
FEWEST_TIED = 8  # This many equal losses make an atom.
NEIGHBOURS = 30  # A gap is no accident if it is wider than so many losses on its two sides together.
LEAST_GAP = 0.6  # A gap must fill this share of the interval, which a lattice of two or more steps cannot.
CLOSE_MATCH = 0.1  # A margin below this share of the tail probability is a close match.
NEGLIGIBLE_JUMP = 0.005  # Where no precision is asked for, a jump below this share of the measure is ignored.
TIE_TOLERANCE = 1e-10  # Sums of the same amounts may differ by this much through rounding.


@dataclass(frozen=True)
class Edge:
    foot: float  # The jump starts at this loss, which is the quantile if the level is exactly on the edge.
    low: float
    high: float
    margin: float  # Tail probabilities within this of the level's cannot be told from it.
    is_past: bool  # This is true where the sample leans clearly to the upper side.


def find_edge(pooled: LossDistribution, replicates: Sequence[LossDistribution], alpha: float) -> Edge | None:
    """Returns the edge that lies within sampling error of the tail probability alpha, if there is one."""
    margin = _margin(pooled, replicates, alpha, MISS_PROBABILITY)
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
    """Returns the distance within which another loss counts as equal to this one."""
    return TIE_TOLERANCE * max(abs(loss), pooled.interquartile_range)


def _is_past(pooled: LossDistribution, foot: float, alpha: float, margin: float) -> bool:
    """Returns whether the level is past the edge. Round inputs put levels on edges, so a close match is exact."""
    return margin > CLOSE_MATCH * alpha and float(pooled.exceedance(foot)) > alpha + margin / 2


def _margin(pooled: LossDistribution, replicates: Sequence[LossDistribution], alpha: float, miss: float) -> float:
    """Returns the half-width of the probability of passing the quantile, or of reaching it if that is nearer alpha."""
    rank = pooled.rank(alpha)
    thresholds = np.array([pooled.losses[rank], np.nextafter(pooled.losses[rank], -np.inf)])
    threshold = thresholds[np.argmin(np.abs(pooled.exceedance(thresholds) - alpha))]
    probability = float(pooled.exceedance(threshold))
    deviations = np.array([replicate.exceedance(threshold) for replicate in replicates]) - probability
    error = Estimate(probability, deviations).figure().standard_error
    # Stratified replicates may all agree, and still be off by a scenario.
    return float(special.stdtrit(len(replicates) - 1, 1 - miss / 2) * error + pooled.weights[rank])
