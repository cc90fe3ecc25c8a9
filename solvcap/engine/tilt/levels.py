"""The partition of a distortion, and the tilt and share of the sample for each of its levels (sections 2.2 and 2.3)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from solvcap.arrays import Array
from solvcap.engine.options import Options
from solvcap.measures.distortions import LEVEL_TOLERANCE, Distortion
from solvcap.measures.estimator import LossDistribution

INVERSE_GRID = special.ndtr(np.linspace(-12, 8, 8001))  # shares of the tail, dense at both ends, where g may be steep
RATE_GRID = np.append(0, np.geomspace(0.01, 1e5, 300))  # per standard deviation: from no tilt to all on the top loss
LEAST_VARIANCE = 0.25  # of the second moment; the pivots' estimate can come out near zero, which would starve a level
LEAST_DENSITY = 1e-12  # per standard deviation; keeps a quantile in a gap between losses from dividing by zero


def partition(distortion: Distortion, cells: int, kind: str) -> tuple[Array, Array]:
    """The tail probability at which each cell is read, and the rise of g over it.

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
    """The step function under which the weighted estimator gives the paper's sum of q_i (g(a_i+1) - g(a_i))."""
    levels, rises = partition(distortion, cells, kind)
    heights = np.append(0, np.cumsum(rises))
    return Distortion(lambda u: heights[np.searchsorted(levels * LEVEL_TOLERANCE, u)], np.inf, distortion.reach)


@dataclass(frozen=True, eq=False)
class Tilts:
    levels: Array  # tail probabilities, rising
    rates: Array  # theta, per unit of loss
    shares: Array  # p, of the tilted draws


def plan_tilts(pivots: LossDistribution, distortions: Sequence[Distortion], options: Options) -> Tilts:
    """Measures share the levels that they have in common, and get equal parts of the sample."""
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
    for (_, rises), own in zip(partitions, np.split(position, ends[:-1]), strict=True):
        np.add.at(shares, own, _shares(errors[own], rises, options.allocation))
    return Tilts(levels, rates, shares / shares.sum())


def _rates(losses: Array, masses: Array, quantiles: Array, spread: float) -> Array:
    """The theta_i under which the mean loss is the quantile: q_i = E[Y exp(theta_i Y)] / E[exp(theta_i Y)].

    That is Sun and Hong's condition, in section 2.2. The mean rises with the rate, so all are read off one curve.
    """
    grid = RATE_GRID / spread
    tilted = masses * np.exp(np.outer(grid, losses - losses[0]))
    return np.interp(quantiles, np.maximum.accumulate(tilted @ losses / tilted.sum(1)), grid)


def _quantile_errors(losses: Array, masses: Array, quantiles: Array, rates: Array, spread: float) -> Array:
    """The root of V_i = (E[dF/dF_i; Y >= q_i] - a_i^2) / G'(q_i)^2, a quantile's variance for one draw of its tilt.

    G' is a kernel estimate of the loss's density. Algorithm 1 prints it unsquared; the theorem in section 2.2 holds.
    """
    exponents = np.outer(rates, losses - losses[0])
    log_ratios = special.logsumexp(exponents, axis=1, b=masses, keepdims=True) - exponents
    beyond = losses >= quantiles[:, None]
    second_moments = np.exp(np.where(beyond, log_ratios, -np.inf)) @ masses
    variances = np.maximum(second_moments - (beyond @ masses) ** 2, LEAST_VARIANCE * second_moments)
    kernel = stats.gaussian_kde(losses, weights=np.maximum(masses, 0))
    return np.sqrt(variances) / np.maximum(kernel(quantiles), LEAST_DENSITY / spread)


def _shares(errors: Array, rises: Array, allocation: str) -> Array:
    """p_i in proportion to the root of V_i times the rise of g (section 2.3.1).

    `individual` squares the rise, as the appendix's sharper bound for independent quantile estimates does.
    """
    optimal = errors * (rises if allocation == "individual" else np.sqrt(rises))
    return optimal / optimal.sum()
