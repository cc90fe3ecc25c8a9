"""Checks on whether a sample can bear the figures read from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.design_points import BlindSpot
from solvcap.errors import rounded
from solvcap.measures.distortions import Distortion
from solvcap.measures.edges import Edge
from solvcap.measures.estimator import FEWEST_EFFECTIVE, LossDistribution, effective_count
from solvcap.measures.local_means import usual_window
from solvcap.measures.sampled_loss import SampledLoss

BUDGET_MARGIN = 1.5  # An advised budget has this margin, since the count behind it is itself uncertain.
LEAST_ADVISED = 4000  # Fewer evaluations leave the pilots too few to find every kind of bad year.
WINDOW_GROWTH = 0.75  # The scenarios behind VaR's contributions grow with this power of the budget.
PLAIN_RUNS = 30  # Someone would use this many runs to measure the spread of plain Monte Carlo.
NEGLIGIBLE_PART = 1e-6  # A missed part below this share of a measure is ignored.
MATERIAL = 0.5  # A bias of this share of a half-width turns a coverage of 95% into 83%.
# A Pareto index is read only from a sample that has so many losses beyond this survival probability.
DEEPEST_RANK, DEEP = 8, 1e-9
# Its slope must steepen by less than this factor between two stretches of log survival.
STRETCHES, STEADY = (1, 0.7, 0.4), 1.12
# The slope for the unseen tail is that of the largest twentieth of the losses, 200 at most, in a sample of 50 or more.
SLOPE_SHARE, MOST_FOR_SLOPE, FEWEST_FOR_SLOPE = 20, 200, 50
TIED_AT_CAP = 4  # So many equal largest losses are taken for a cap.
LEAST_MARGIN = 0.01  # A tail counts as lighter by this much than one that makes the measure infinite.


@dataclass(frozen=True)
class Diagnosis:
    effective_scenarios: float | None  # This is None where the measure has no sampling error.
    gain: float | None  # Plain Monte Carlo would need this many times more evaluations for the same error.
    concern: str | None
    edge: Edge | None = None  # This is set where a quantile's level is at a jump in the loss.
    needed: float | None = None  # So many evaluations would remove the concern, where that can be told.

    @property
    def advised(self) -> float | None:
        return max(self.needed, LEAST_ADVISED) if self.needed else self.needed


def diagnose(sampled: SampledLoss, distortion: Distortion, evaluations: int) -> Diagnosis:
    pooled = sampled.pooled
    figure = sampled.measure(distortion).figure()
    influence = sampled.influence(distortion)
    if figure.standard_error == 0:
        return Diagnosis(None, None, None)
    effective = effective_count(pooled.weights * np.abs(influence))
    concern = needed = None
    plain_hits = len(sampled.losses) * distortion.reach  # A plain sample would have so many in the tail.
    if effective < FEWEST_EFFECTIVE and (influence.any() or plain_hits < FEWEST_EFFECTIVE):
        concern = (
            f"it rests on about {max(int(effective), 1)} effective scenarios where {FEWEST_EFFECTIVE} are needed, "
            "so its weights and its error bar cannot be trusted"
        )
        needed = BUDGET_MARGIN * evaluations * FEWEST_EFFECTIVE / (effective if effective > 1 else min(plain_hits, 1))
    elif _unseen_tail(pooled, distortion) > max(figure.half_width, NEGLIGIBLE_PART * abs(figure.value)):
        concern = "a part of it larger than its error bar lies beyond the largest sampled loss, so it may be too low"
    if edge := sampled.edge(distortion):
        # Once the probability is roughly known, the jump is what limits the figure, and no sample would remove it.
        if edge.margin <= distortion.reach:
            concern = needed = None
        return Diagnosis(effective or None, None, concern, edge, needed)
    # One over a variance that is estimated with f degrees of freedom is too high on average, by f / (f - 2).
    freedom = len(sampled.sample.replicates) - 1
    gain = _plain_variance(sampled, distortion, evaluations) / figure.standard_error**2 * (freedom - 2) / freedom
    return Diagnosis(effective, gain or None, concern, needed=needed)


def with_thin_contributions(
    diagnosis: Diagnosis, sampled: SampledLoss, distortion: Distortion, evaluations: int
) -> Diagnosis:
    """Adds a concern if too few scenarios lie near VaR, since its contributions rest on those alone."""
    if diagnosis.edge or not distortion.is_quantile or diagnosis.effective_scenarios is None:
        return diagnosis
    effective = effective_count(sampled.pooled.weights[usual_window(sampled.pooled, distortion.reach)])
    if effective >= FEWEST_EFFECTIVE:
        return diagnosis
    concern = (
        f"its contributions rest on about {int(effective)} effective scenarios where {FEWEST_EFFECTIVE} are needed, "
        "so their error bars cannot be trusted"
    )
    needed = BUDGET_MARGIN * evaluations * (FEWEST_EFFECTIVE / effective) ** (1 / WINDOW_GROWTH)
    return replace(diagnosis, concern=diagnosis.concern or concern, needed=max(needed, diagnosis.needed or 0))


def with_blind_spots(
    diagnosis: Diagnosis, spots: Sequence[tuple[BlindSpot, Array]], half_widths: Array, evaluations: int
) -> Diagnosis:
    """Adds a concern if a blind spot matters. Each comes with what it adds to the measure and its contributions."""
    sizes = [(spot, np.max(np.abs(parts) / np.maximum(MATERIAL * half_widths, 1e-300))) for spot, parts in spots]
    material = [spot for spot, size in sizes if size > 1]
    if not material:
        return diagnosis
    concern = (
        f"the sample has too few of the years, about 1 in {rounded(1 / max(spot.probability for spot in material))}, "
        "in which a cover runs out, a reinsurer fails or a line has a very large claim, so its error bar or those of "
        "its contributions may be too narrow"
    )
    growth = (diagnosis.needed or evaluations) / evaluations
    for spot, size in sorted(sizes, key=lambda pair: -pair[1]):
        if size * math.sqrt(growth) > 1:  # A larger run has narrower error bars, so more kinds of year matter.
            growth = max(growth, BUDGET_MARGIN * spot.shortfall)
    return replace(diagnosis, concern=concern, needed=growth * evaluations)


def _plain_variance(sampled: SampledLoss, distortion: Distortion, evaluations: int) -> float:
    """Returns the variance of plain Monte Carlo: that of the influence function, over the evaluations.

    The far tail may have an infinite variance, so the influence is cut off where `PLAIN_RUNS` runs stop seeing it.
    """
    pooled, influence = sampled.pooled, sampled.influence(distortion)
    seen = np.minimum(influence, influence[pooled.rank(min(1 / (PLAIN_RUNS * evaluations), distortion.reach / 10))])
    return float(pooled.weights @ (seen - pooled.weights @ seen) ** 2 / evaluations)


def sampled_tail_index(distribution: LossDistribution) -> float:
    """Returns the Pareto index of the sampled tail where it is deep and steady enough to tell, or else infinity."""
    deepest = distribution.survival[min(DEEPEST_RANK, len(distribution.losses) - 1)]
    if not 0 < deepest < DEEP:
        return math.inf
    outer, inner = (_index_between(distribution, deepest**far, deepest**near) for far, near in pairwise(STRETCHES))
    return outer if outer < STEADY * inner else math.inf


def _index_between(distribution: LossDistribution, far: float, near: float) -> float:
    """Returns the slope of log survival against log excess over the median, between two tail probabilities."""
    ranks = slice(distribution.rank(far), distribution.rank(near) + 1)
    excess = distribution.losses[ranks] - distribution.quantile(0.5)
    if len(excess) < 3 or excess[-1] <= 0 or excess[0] <= excess[-1] * (1 + 1e-9):
        return math.inf
    levels = np.log(np.maximum(distribution.survival[ranks] - distribution.weights[ranks] / 2, 1e-300))
    return float(-np.ptp(levels) / np.polyfit((levels - levels[0]) / np.ptp(levels), np.log(excess), 1)[0])


def _unseen_tail(distribution: LossDistribution, distortion: Distortion) -> float:
    """Returns about how much of the measure lies beyond the largest sampled loss x, whose survival probability is S.

    For a Pareto tail of index a, and g(u) ~ u^c, that is g(S) (x - median) / (a c - 1).
    """
    if (
        math.isinf(distortion.tail_power)
        or len(distribution.losses) < FEWEST_FOR_SLOPE
        or distribution.losses[0] == distribution.losses[TIED_AT_CAP - 1]
    ):
        return 0.0
    count = min(MOST_FOR_SLOPE, len(distribution.losses) // SLOPE_SHARE)
    index = _index_between(distribution, 0, distribution.survival[count])
    excess = distribution.losses[0] - distribution.quantile(0.5)
    margin = max(index * distortion.tail_power - 1, LEAST_MARGIN)
    return float(distortion.g(distribution.survival[:1])[0] * excess / margin)
