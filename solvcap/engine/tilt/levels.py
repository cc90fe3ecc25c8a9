"""The partition of a distortion, and the tilt and share of the sample for each of its levels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from solvcap.arrays import Array
from solvcap.engine.options import Options
from solvcap.measures.distortions import LEVEL_TOLERANCE, Distortion
from solvcap.measures.estimator import LossDistribution


def partition(distortion: Distortion, cells: int, kind: str) -> tuple[Array, Array]:
    """The tail probability at which each cell is read, and the rise of g over it.

    A cell is read at its left end. The first would then be the maximum, which no tilt reaches, so it takes its middle.
    """
    if distortion.is_quantile:
        return np.array([distortion.reach]), np.ones(1)
    edges = np.linspace(0, distortion.reach, cells + 1)
    if kind == "g_inverse":
        grid = distortion.reach * special.ndtr(np.linspace(-12, 8, 8001))
        edges[1:-1] = np.interp(np.arange(1, cells) / cells, distortion.g(grid), grid)
    levels, rises = np.append(edges[1] / 2, edges[1:-1]), np.diff(distortion.g(edges))
    return levels[rises > 0], rises[rises > 0]


def as_partition_sum(distortion: Distortion, cells: int, kind: str) -> Distortion:
    """The step function under which the weighted estimator gives the paper's sum of quantiles."""
    levels, rises = partition(distortion, cells, kind)
    heights = np.append(0, np.cumsum(rises))
    return Distortion(lambda u: heights[np.searchsorted(levels * LEVEL_TOLERANCE, u)], np.inf, distortion.reach)


@dataclass(frozen=True, eq=False)
class Tilts:
    levels: Array  # tail probabilities, rising
    rates: Array  # theta, per unit of loss
    shares: Array


def plan_tilts(pivots: LossDistribution, distortions: Sequence[Distortion], options: Options) -> Tilts:
    """Measures share the levels that they have in common, and get equal parts of the sample."""
    partitions = [partition(distortion, options.cells, options.partition) for distortion in distortions]
    levels, position = np.unique(np.concatenate([levels for levels, _ in partitions]), return_inverse=True)
    losses, masses = pivots.losses, np.diff(pivots.survival, prepend=0)
    spread = np.sqrt(masses @ (losses - masses @ losses) ** 2)
    if spread == 0:
        return Tilts(levels, np.zeros(len(levels)), np.full(len(levels), 1 / len(levels)))
    below_top = losses[min(pivots.count_above(losses[0], or_equal=True), len(losses) - 1)]
    quantiles = np.minimum([pivots.quantile(level) for level in levels], (losses[0] + below_top) / 2)

    # The tilted mean rises with the rate, so each level's rate is read off one curve.
    grid = np.append(0, np.geomspace(0.01, 1e5, 300)) / spread
    tilted = masses * np.exp(np.outer(grid, losses - losses[0]))
    rates = np.interp(quantiles, np.maximum.accumulate(tilted @ losses / tilted.sum(1)), grid)

    exponents = np.outer(rates, losses - losses[0])
    log_ratios = special.logsumexp(exponents, axis=1, b=masses, keepdims=True) - exponents
    beyond = losses >= quantiles[:, None]
    second_moments = np.exp(np.where(beyond, log_ratios, -np.inf)) @ masses
    # A pivot sample's estimate of the variance can come out near zero, which would starve the level.
    variances = np.maximum(second_moments - (beyond @ masses) ** 2, 0.25 * second_moments)
    kernel = stats.gaussian_kde(losses, weights=np.maximum(masses, 0))
    errors = np.sqrt(variances) / np.maximum(kernel(quantiles), 1e-12 / spread)

    shares = np.zeros(len(levels))
    ends = np.cumsum([len(rises) for _, rises in partitions])
    for (_, rises), own in zip(partitions, np.split(position, ends[:-1]), strict=True):
        optimal = errors[own] * (rises if options.allocation == "individual" else np.sqrt(rises))
        np.add.at(shares, own, optimal / optimal.sum())
    return Tilts(levels, rates, shares / shares.sum())
