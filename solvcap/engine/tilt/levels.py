"""The levels of a distortion's partition: each one's tilt, share of the sample and quantile (sections 2.2 and 2.3)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from solvcap.arrays import Array
from solvcap.engine.problem import Options
from solvcap.measures.distortions import LEVEL_TOLERANCE, Distortion
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.sampled_loss import Sample

INVERSE_GRID = special.ndtr(np.linspace(-12, 8, 8001))  # This is dense at both ends, where g may be steep.
RATE_GRID = np.append(0, np.geomspace(0.01, 1e5, 300))  # These rates are per standard deviation of the loss.
LEAST_VARIANCE = 0.25  # A variance is at least this share of the second moment, lest a level be starved by chance.
LEAST_DENSITY = 1e-12  # This keeps a quantile in a gap between losses from dividing by zero.
NO_LEVEL = -1  # This is the level of an untilted draw.
FEWEST_DRAWS = 50  # With fewer draws, a quantile is too far from its asymptotic variance to be compared.
LARGEST_LOG_RATIO = 300  # A ratio times a weight, summed over the sample, must not overflow.


def partition(distortion: Distortion, cells: int, kind: str) -> tuple[Array, Array]:
    """Returns the tail probability at which each cell is read, and the rise of g over it.

    The cells are of equal width, or of equal rise under `g_inverse`. The paper reads each at its left end, a_i. The
    first would then be the maximum, which no tilt reaches, so it takes its middle.
    """
    if distortion.is_quantile:
        return np.array([distortion.reach]), np.ones(1)
    edges = np.linspace(0, distortion.reach, cells + 1)
    if kind == "g_inverse":
        grid = distortion.reach * INVERSE_GRID
        edges[1:-1] = np.interp(np.arange(1, cells) / cells, distortion.g(grid), grid)
    levels, rises = np.append(edges[1] / 2, edges[1:-1]), np.diff(distortion.g(edges))
    return levels[rises > 0], rises[rises > 0]


def as_partition_sum(distortion: Distortion, cells: int, kind: str) -> Distortion:
    """Returns the step function under which the weighted estimator gives equation (5), Σ q_i (g(a_(i+1)) - g(a_i))."""
    levels, rises = partition(distortion, cells, kind)
    heights = np.append(0, np.cumsum(rises))
    return Distortion(lambda u: heights[np.searchsorted(levels * LEVEL_TOLERANCE, u)], np.inf, distortion.reach)


@dataclass(frozen=True, eq=False)
class Tilts:
    levels: Array  # These are the tail probabilities a_i, in rising order.
    rates: Array  # These are the theta_i, per unit of loss.
    shares: Array  # These are the shares p_i of the tilted draws.


def plan_tilts(pivots: LossDistribution, distortions: Sequence[Distortion], options: Options) -> Tilts:
    """Returns the tilts for all the measures, which share common levels and get equal parts of the sample."""
    partitions = [partition(distortion, options.cells, options.partition) for distortion in distortions]
    levels, position = np.unique(np.concatenate([levels for levels, _ in partitions]), return_inverse=True)
    losses, masses = pivots.losses, np.diff(pivots.survival, prepend=0)
    spread = np.sqrt(masses @ (losses - masses @ losses) ** 2)
    if spread == 0:
        return Tilts(levels, np.zeros(len(levels)), np.full(len(levels), 1 / len(levels)))
    # A tilted mean never reaches the largest loss, so no level aims beyond halfway to it from the next.
    below_top = losses[min(pivots.count_above(losses[0], or_equal=True), len(losses) - 1)]
    quantiles = np.minimum([pivots.quantile(level) for level in levels], (losses[0] + below_top) / 2)
    rates = _rates(losses, masses, quantiles, spread)
    errors = _quantile_errors(losses, masses, quantiles, rates, spread)

    shares = np.zeros(len(levels))
    ends = np.cumsum([len(rises) for _, rises in partitions])
    for (_, rises), rows in zip(partitions, np.split(position, ends[:-1]), strict=True):
        np.add.at(shares, rows, _shares(errors[rows], rises, options.allocation))
    return Tilts(levels, rates, shares / shares.sum())


def _rates(losses: Array, masses: Array, quantiles: Array, spread: float) -> Array:
    """Returns the theta_i that solve q_i = E[Y exp(theta_i Y)] / E[exp(theta_i Y)].

    That is Sun and Hong's condition, equation (4). The tilted mean rises with the rate, so all are read off one curve.
    """
    grid = RATE_GRID / spread
    tilted = masses * np.exp(np.outer(grid, losses - losses[0]))
    return np.interp(quantiles, np.maximum.accumulate(tilted @ losses / tilted.sum(1)), grid)


def _quantile_errors(losses: Array, masses: Array, quantiles: Array, rates: Array, spread: float) -> Array:
    """Returns the root of V_i = (E[dF/dF_i; Y >= q_i] - a_i²) / G'(q_i)², a quantile's variance for one tilted draw.

    G' is a kernel estimate of the loss's density. Algorithm 1 prints it unsquared, but Theorem 2.1 holds.
    """
    exponents = np.outer(rates, losses - losses[0])
    log_ratios = special.logsumexp(exponents, axis=1, b=masses, keepdims=True) - exponents
    beyond = losses >= quantiles[:, None]
    second_moments = np.exp(np.where(beyond, log_ratios, -np.inf)) @ masses
    variances = np.maximum(second_moments - (beyond @ masses) ** 2, LEAST_VARIANCE * second_moments)
    kernel = stats.gaussian_kde(losses, weights=np.maximum(masses, 0))
    return np.sqrt(variances) / np.maximum(kernel(quantiles), LEAST_DENSITY / spread)


def _shares(errors: Array, rises: Array, allocation: str) -> Array:
    """Returns the p_i, in proportion to the root of V_i times the rise of g, as in equation (7).

    `individual` squares the rise, as the appendix's sharper bound for independent quantile estimates does.
    """
    optimal = errors * (rises if allocation == "individual" else np.sqrt(rises))
    return optimal / optimal.sum()


@dataclass(frozen=True, eq=False)
class Origins:
    """The level that each draw came from, and its bounded surrogate value."""

    levels: Array
    predictions: Array
    log_constants: Array  # Each level has one.


def with_better_quantiles(sample: Sample, losses: Array, origins: Origins, levels: Array, rates: Array) -> Sample:
    """Returns the sample, reweighted to pass through the better quantile at each level (option 1 of Algorithm 1).

    Section 2.3.2 compares (E[dF/dF_i; Y > q_i] - a_i²) / N_i with the same for the mixture and all N draws. A level's
    own quantile is that of equation (2) on its own draws. The rewriting of it in appendix A.4 differs where the weights
    do not add up to one.
    """
    weights = sample.weights / len(sample.replicates)
    pooled = LossDistribution(losses, weights)
    reached = levels.copy()  # These become the pooled survival probabilities at the chosen quantiles.
    for index, level in enumerate(levels):
        is_drawn, beyond = origins.levels == index, losses > pooled.quantile(level)
        if is_drawn.sum() < FEWEST_DRAWS:
            continue
        log_ratios = origins.log_constants[index] - rates[index] * origins.predictions
        ratios = np.exp(np.minimum(log_ratios, LARGEST_LOG_RATIO))
        # Both variances are estimated from the whole sample, so that a lucky few draws cannot win the comparison.
        individual_variance = (weights[beyond] @ ratios[beyond] - level**2) / is_drawn.sum()
        if individual_variance < weights[beyond] @ weights[beyond] - level**2 / len(losses):
            order = np.argsort(-losses[is_drawn])
            rank = np.searchsorted(np.cumsum(ratios[is_drawn][order]) / is_drawn.sum(), level, side="right")
            reached[index] = pooled.exceedance(losses[is_drawn][order[min(rank, len(order) - 1)]])
    if np.array_equal(reached, levels):
        return sample
    # Stretch the weights between neighbouring levels, so that each chosen quantile has its level's probability.
    knots, heights = np.r_[0, np.sort(reached), 1], np.r_[0, levels, 1]
    cell = np.clip(np.searchsorted(knots, pooled.exceedance(losses), side="right") - 1, 0, len(knots) - 2)
    factors = np.diff(heights)[cell] / np.diff(knots)[cell]
    return Sample(sample.columns, sample.weights * factors, sample.bounds)
