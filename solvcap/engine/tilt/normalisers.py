"""The normalising constants z_i = E[exp(theta_i h(X))] of the tilts, in the three ways of section 2.4.

Each way gives weighted points, and costs evaluations of the surrogate only.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from solvcap.arrays import Array
from solvcap.engine.mixture import Mixture
from solvcap.engine.problem import Predictor

LARGEST_EXPONENT = 600  # exp overflows at 709, and a sum of such terms must not
SMALLEST_WEIGHT = 1e-300  # stands for zero under a logarithm
NODES_A_DRAW, FEWEST_NODES = 4, 2048  # so that a constant's error is small beside that of the draws which it weights
QUADRATURE_POINTS = {1: 2000, 2: 128, 3: 40, 4: 22}  # along each input; more inputs would leave the grid too coarse
QUADRATURE_RANGE = 9.0  # standard deviations; the density there is 1e-18
MOST_DENSITY_INPUTS = 10  # a kernel estimate in more is too rough to divide by
KERNELS = 200  # every node is compared with every kernel
# Wide kernels keep the estimate's covariance regular, however few or alike the draws are.
SPARE_KERNELS, SPARE_SPREAD = 5, 2
KERNEL_NODES_AN_ORIGINAL = 4  # the original points bound the weights where the estimate is thin
FEWEST_ORIGINAL_NODES = 500  # a small replicate still needs a steady constant


@dataclass(frozen=True, eq=False)
class Nodes:
    """Weighted points that stand for the original distribution, and the surrogate at each."""

    scores: Array
    weights: Array
    predictions: Array

    def log_terms(self, rates: Array, floor: float) -> Array:
        """(levels, nodes): log(w_j exp(theta_i h_j)), for the nodes with a prediction of at least `floor`."""
        logs = np.outer(rates, self.predictions) + np.log(np.maximum(self.weights, SMALLEST_WEIGHT))
        return np.where(self.predictions >= min(floor, self.predictions.max()), logs, -np.inf)

    def log_constants(self, rates: Array, floor: float) -> Array:
        """log z_i, the paper's psi(theta_i)."""
        return special.logsumexp(self.log_terms(rates, floor), axis=1)

    def resample(self, rates: Array, counts: Array, floor: float, rng: np.random.Generator) -> Array:
        """The rows of `counts[i]` nodes from each tilted distribution, so that chains start where they belong."""
        rows = [np.empty(0, dtype=int)]
        for logs, count in zip(self.log_terms(rates[counts > 0], floor), counts[counts > 0], strict=True):
            ends = np.cumsum(np.exp(logs - logs.max()))
            rows.append(np.searchsorted(ends, rng.random(count) * ends[-1], side="right"))
        return np.concatenate(rows)


def simulated_nodes(predict: Predictor, mixture: Mixture, draws: int, rng: np.random.Generator) -> Nodes:
    """Importance sampling from a normal mixture that covers the surrogate's tail."""
    scores, weights = mixture.draw(max(NODES_A_DRAW * draws, FEWEST_NODES), rng)
    return Nodes(scores, weights, predict(scores))


def quadrature_nodes(predict: Predictor, dimension: int, rng: np.random.Generator) -> Nodes:
    """The trapezoidal rule on a randomly shifted grid, so that its error varies between replicates and is seen."""
    count = QUADRATURE_POINTS[dimension]
    step = 2 * QUADRATURE_RANGE / count
    axes = (np.arange(count) + rng.random((dimension, 1))) * step - QUADRATURE_RANGE
    scores = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dimension)
    scores = scores[(scores**2).sum(1) < QUADRATURE_RANGE**2]
    return Nodes(scores, stats.norm.pdf(scores).prod(1) * step**dimension, predict(scores))


def density_nodes(predict: Predictor, states: Array, draws: int, rng: np.random.Generator) -> Nodes:
    """The ratio of the tilted density to a kernel estimate k of it, averaged over fresh points from that estimate.

    The paper averages over the draws themselves, where the ratio carries the kernel's bias. With n original points
    and 4n from k, a point's weight is f / (n f + 4n k).
    """
    dimension, size = states.shape[1], max(draws, FEWEST_ORIGINAL_NODES)
    centres = states[rng.permutation(len(states))[:KERNELS]]
    spares = SPARE_SPREAD * rng.standard_normal((dimension + SPARE_KERNELS, dimension))
    estimate = stats.gaussian_kde(np.vstack([centres, spares]).T)
    fresh = estimate.resample(KERNEL_NODES_AN_ORIGINAL * size, seed=rng).T
    scores = np.vstack([fresh, rng.standard_normal((size, dimension))])
    ratios = np.exp(np.minimum(estimate.logpdf(scores.T) - stats.norm.logpdf(scores).sum(1), LARGEST_EXPONENT))
    return Nodes(scores, 1 / (size * (KERNEL_NODES_AN_ORIGINAL * ratios + 1)), predict(scores))
