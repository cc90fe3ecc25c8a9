"""The importance of each sampled point to the measures, to which the pilots fit the sampling density.

The error of a measure is, to first order, the mean of its influence function over the sample (Hampel 1974). The density
that makes that error least is the original one times the influence's size; for several measures at once, times the root
of the sum of their squared influences, each scaled to a mean size of one.
"""

from collections.abc import Sequence

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.problem import Target
from solvcap.measures.distortions import MEAN, Distortion
from solvcap.measures.estimator import LossDistribution

# Figures that need an honest error bar but no set precision claim this much of the sample, beside a measure's 1.
MEAN_PRIORITY = 0.08
WITHHELD_PRIORITY = 0.6  # The mean claims this much where a measure takes no credit for it, and so bears its error.
RUIN_PRIORITY = 0.08
LEAST_PRIORITY = 0.08  # One loss among several claims this much, however precise it is already.
STEPPING_STONE_PRIORITY = 2.0  # The deepest tail with enough points claims this, until the wanted one has enough.
REMOTE_RUIN, LIKELY_RUIN = 1e-8, 0.1  # A rarer ruin is not worth aiming at, and a likelier one needs no aim.
LIKELY_LEVEL, REMOTE_STONE = 0.5, 1e-6  # These do the same for an aimed level and the last step toward it.
QUANTILE_MARGIN = 1.2  # A quantile's tail is taken this much thicker, since a pilot knows it only roughly.


def importance_of(distributions: Sequence[LossDistribution], targets: Sequence[Target], enough: float) -> Array:
    """Returns each point's importance. A tail is aimed at once it has `enough` effective points."""
    parts = [_squared_importance(*pair, enough) for pair in zip(distributions, targets, strict=True)]
    return np.sqrt(_priorities(distributions, targets) ** 2 @ np.array(parts))


def _priorities(distributions: Sequence[LossDistribution], targets: Sequence[Target]) -> Array:
    """Returns each loss's claim on the sample, which goes by its variance relative to its size."""
    if len(targets) == 1:
        return np.ones(1)
    if any(target.priority for target in targets):
        return np.array([target.priority or 1.0 for target in targets])
    errors = np.zeros(len(targets))
    for index, (losses, target) in enumerate(zip(distributions, targets, strict=True)):
        for distortion in target.distortions:
            size = max(abs(losses.measure(distortion)), losses.interquartile_range, 1e-300)
            errors[index] = max(errors[index], min(losses.weights @ np.abs(losses.influence(distortion)) / size, 1))
    return np.maximum((errors / (errors.max() or 1)) ** 2, LEAST_PRIORITY)


def _squared_importance(distribution: LossDistribution, target: Target, enough: float) -> Array:
    """Returns the sum of the squares of the measures' influence functions, each scaled to a mean size of one."""
    parts = [(1.0, _influence(distribution, distortion)) for distortion in target.distortions]
    if target.has_mean:
        withheld = 1 - min(target.profit_credits, default=1)
        parts.append((max(MEAN_PRIORITY, WITHHELD_PRIORITY * withheld), np.abs(distribution.influence(MEAN))))
    if target.ruin_level is not None and REMOTE_RUIN < distribution.exceedance(target.ruin_level) < LIKELY_RUIN:
        parts.append((RUIN_PRIORITY, (distribution.losses > target.ruin_level) * 1.0))
    # Until enough points lie in the tail that is asked for, aim as well at the deepest tail that has enough.
    weights = distribution.weights
    filled = np.cumsum(weights) ** 2 >= enough * np.cumsum(weights**2) + 1e-300
    rung = int(np.argmax(filled))
    is_short = distribution.survival[rung] > min((distortion.reach for distortion in target.distortions), default=1)
    if target.aimed_level is not None:
        if REMOTE_RUIN < distribution.exceedance(target.aimed_level) < LIKELY_LEVEL:
            parts.append((1.0, (distribution.losses > target.aimed_level) * 1.0))
        is_short |= distribution.losses[rung] < target.aimed_level and distribution.survival[rung] > REMOTE_STONE
    if is_short:
        parts.append((STEPPING_STONE_PRIORITY, _beyond(distribution, distribution.losses[rung])))
    total = np.zeros(len(weights))
    for priority, influence in parts:
        if (size := weights @ influence) > 0:
            total[distribution.order] += np.minimum(priority * influence / size, 1e150) ** 2
    return total


def _influence(distribution: LossDistribution, distortion: Distortion) -> Array:
    if distortion.is_quantile:
        return _beyond(distribution, distribution.quantile(distortion.reach * QUANTILE_MARGIN))
    influence = np.abs(distribution.influence(distortion))
    return influence if influence.any() else _beyond(distribution, distribution.quantile(distortion.reach))


def _beyond(distribution: LossDistribution, loss: float) -> Array:
    """Returns 1 for the larger losses or, where none is larger, for those at a cap. A constant loss gets none."""
    losses = distribution.losses
    return ((losses > loss) if losses[0] > loss else (losses == loss) & (losses > losses[-1])) * 1.0
