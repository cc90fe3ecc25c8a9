"""Checks on whether a sample can bear the figures read from it."""

import math
from dataclasses import dataclass

import numpy as np

from solvcap.measures.distortions import Distortion
from solvcap.measures.edges import Edge
from solvcap.measures.estimator import FEWEST_EFFECTIVE, LossDistribution, effective_count
from solvcap.measures.reading import Reading


@dataclass(frozen=True)
class Diagnosis:
    effective_scenarios: float | None  # absent where the measure has no sampling error
    gain: float | None  # how many times more evaluations plain Monte Carlo would need for the same error
    concern: str | None
    edge: Edge | None = None  # where a quantile's level is at a jump in the loss


def diagnose(reading: Reading, distortion: Distortion, evaluations: int) -> Diagnosis:
    pooled = reading.pooled
    figure = reading.measure(distortion).figure()
    influence = reading.influence(distortion)
    if figure.standard_error == 0:
        return Diagnosis(None, None, None)
    effective = effective_count(pooled.weights * np.abs(influence))
    unseen = _unseen_tail(pooled, distortion)
    concern = None
    if effective < FEWEST_EFFECTIVE and (influence.any() or len(reading.losses) * distortion.reach < FEWEST_EFFECTIVE):
        concern = (
            f"it rests on about {max(effective, 1):.0f} effective scenarios where {FEWEST_EFFECTIVE} are needed, "
            "so its weights and its error bar cannot be trusted"
        )
    elif unseen > max(figure.half_width, 1e-6 * abs(figure.value)):
        concern = "a part of it larger than its error bar lies beyond the largest sampled loss, so it may be too low"
    if edge := reading.edge(distortion):
        # Once the probability is roughly known, the jump is what limits the figure, and no sample would remove it.
        return Diagnosis(effective or None, None, concern if edge.margin > distortion.reach else None, edge)
    # Plain Monte Carlo does not see the far tail, whose variance may even be infinite.
    seen = np.minimum(influence, influence[pooled.rank(min(1 / evaluations, distortion.reach / 10))])
    plain_variance = pooled.weights @ (seen - pooled.weights @ seen) ** 2
    gain = float(plain_variance / evaluations / figure.standard_error**2)
    return Diagnosis(effective, gain or None, concern)


def sampled_tail_index(distribution: LossDistribution) -> float:
    """The Pareto index of the sampled tail, where it is deep and steady enough to tell; otherwise infinity."""
    deepest = distribution.survival[min(8, len(distribution.losses) - 1)]
    if not 0 < deepest < 1e-9:
        return math.inf
    outer = _index_between(distribution, deepest, deepest**0.7)
    inner = _index_between(distribution, deepest**0.7, deepest**0.4)
    return outer if outer < 1.12 * inner else math.inf


def _index_between(distribution: LossDistribution, far: float, near: float) -> float:
    """The slope of log survival against log excess over the median, between two tail probabilities."""
    ranks = slice(distribution.rank(far), distribution.rank(near) + 1)
    excess = distribution.losses[ranks] - distribution.quantile(0.5)
    if len(excess) < 3 or excess[-1] <= 0 or excess[0] <= excess[-1] * (1 + 1e-9):
        return math.inf
    levels = np.log(np.maximum(distribution.survival[ranks] - distribution.weights[ranks] / 2, 1e-300))
    return float(-np.ptp(levels) / np.polyfit((levels - levels[0]) / np.ptp(levels), np.log(excess), 1)[0])


def _unseen_tail(distribution: LossDistribution, distortion: Distortion) -> float:
    """About how much of the measure lies beyond the largest sampled loss."""
    if (
        math.isinf(distortion.tail_power)
        or len(distribution.losses) < 50
        or distribution.losses[0] == distribution.losses[3]
    ):
        return 0.0
    index = _index_between(distribution, 0, distribution.survival[min(200, len(distribution.losses) // 20)])
    excess = distribution.losses[0] - distribution.quantile(0.5)
    margin = max(index * distortion.tail_power - 1, 0.01)
    return float(distortion.g(distribution.survival[:1])[0] * excess / margin)
