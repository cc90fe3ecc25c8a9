"""Option 1 of the algorithm: each quantile from its own level's draws, where that beats the pooled sample."""

from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.reading import Sample

FEWEST_DRAWS = 50


@dataclass(frozen=True, eq=False)
class Origins:
    """For each draw, the level that it came from (-1 for none) and its bounded surrogate value."""

    levels: Array
    predictions: Array
    log_constants: Array  # (levels,)


def with_better_quantiles(sample: Sample, losses: Array, origins: Origins, levels: Array, rates: Array) -> Sample:
    """The sample, reweighted so that its survival function passes through the better estimate at each level."""
    weights = sample.weights / len(sample.replicates)
    pooled = LossDistribution(losses, weights)
    reached = levels.copy()  # the pooled survival probability at each level's chosen quantile
    for index, level in enumerate(levels):
        own, beyond = origins.levels == index, losses > pooled.quantile(level)
        if own.sum() < FEWEST_DRAWS:
            continue
        ratios = np.exp(np.minimum(origins.log_constants[index] - rates[index] * origins.predictions, 300))
        # Both variances are estimated from the whole sample, so that a lucky few draws cannot win the comparison.
        individual_variance = (weights[beyond] @ ratios[beyond] - level**2) / own.sum()
        if individual_variance < weights[beyond] @ weights[beyond] - level**2 / len(losses):
            order = np.argsort(-losses[own])
            rank = np.searchsorted(np.cumsum(ratios[own][order]) / own.sum(), level, side="right")
            reached[index] = pooled.exceedance(losses[own][order[min(rank, len(order) - 1)]])
    if np.array_equal(reached, levels):
        return sample
    knots, heights = np.r_[0, np.sort(reached), 1], np.r_[0, levels, 1]
    cell = np.clip(np.searchsorted(knots, pooled.exceedance(losses), side="right") - 1, 0, len(knots) - 2)
    factors = np.diff(heights)[cell] / np.diff(knots)[cell]
    return Sample(sample.columns, sample.weights * factors, sample.bounds)
