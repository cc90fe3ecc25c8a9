"""Option 1 of Algorithm 1: each quantile from its own level's draws, where that beats the pooled sample."""

from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.reading import Sample

NO_LEVEL = -1  # of an untilted draw
FEWEST_DRAWS = 50  # below this, a quantile is too far from its asymptotic variance for the comparison to hold
LARGEST_LOG_RATIO = 300  # a ratio times a weight, summed over the sample, must not overflow


@dataclass(frozen=True, eq=False)
class Origins:
    """For each draw, the level that it came from and its bounded surrogate value."""

    levels: Array
    predictions: Array
    log_constants: Array  # (levels,)


def with_better_quantiles(sample: Sample, losses: Array, origins: Origins, levels: Array, rates: Array) -> Sample:
    """The sample, reweighted so that its survival function passes through the better estimate at each level.

    Section 2.3.2 compares (E[dF/dF_i; Y > q_i] - a_i^2) / N_i with the same for the mixture and all N draws. A level's
    own quantile is the least x with (the sum of dF/dF_i over its draws above x) / N_i <= a_i. That is the estimator of
    section 2.2; the appendix's rewriting of it differs where the weights do not add up to one.
    """
    weights = sample.weights / len(sample.replicates)
    pooled = LossDistribution(losses, weights)
    reached = levels.copy()  # the pooled survival probability at each level's chosen quantile
    for index, level in enumerate(levels):
        own, beyond = origins.levels == index, losses > pooled.quantile(level)
        if own.sum() < FEWEST_DRAWS:
            continue
        log_ratios = origins.log_constants[index] - rates[index] * origins.predictions
        ratios = np.exp(np.minimum(log_ratios, LARGEST_LOG_RATIO))
        # Both variances are estimated from the whole sample, so that a lucky few draws cannot win the comparison.
        individual_variance = (weights[beyond] @ ratios[beyond] - level**2) / own.sum()
        if individual_variance < weights[beyond] @ weights[beyond] - level**2 / len(losses):
            order = np.argsort(-losses[own])
            rank = np.searchsorted(np.cumsum(ratios[own][order]) / own.sum(), level, side="right")
            reached[index] = pooled.exceedance(losses[own][order[min(rank, len(order) - 1)]])
    if np.array_equal(reached, levels):
        return sample
    # Stretch the weights between neighbouring levels, so that each chosen quantile has its level's probability.
    knots, heights = np.r_[0, np.sort(reached), 1], np.r_[0, levels, 1]
    cell = np.clip(np.searchsorted(knots, pooled.exceedance(losses), side="right") - 1, 0, len(knots) - 2)
    factors = np.diff(heights)[cell] / np.diff(knots)[cell]
    return Sample(sample.columns, sample.weights * factors, sample.bounds)
