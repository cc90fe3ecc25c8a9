"""Draws from the mixture of the tilts dF_i = exp(theta_i h(x)) dF / z_i of equation (3), and their density."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from solvcap.arrays import Array
from solvcap.engine.evaluator import Evaluator
from solvcap.engine.mixture import LARGEST_EXPONENT, Mixture
from solvcap.engine.problem import Options, Predictor
from solvcap.engine.tilt.levels import Tilts

SMALLEST_WEIGHT = 1e-300  # This stands for zero under a logarithm.
NODES_PER_DRAW, FEWEST_NODES = 4, 2048  # A constant's error is then small beside that of the draws which it weights.
QUADRATURE_POINTS = {1: 2000, 2: 128, 3: 40, 4: 22}  # More inputs would leave the grid too coarse.
QUADRATURE_RANGE = 9.0  # So many standard deviations out, the density is 1e-18.
MOST_DENSITY_INPUTS = 10  # A kernel estimate in more inputs is too rough to divide by.
KERNELS = 200  # Every node is compared with every kernel.
# Wide kernels keep the estimate's covariance regular, however few or alike the draws are.
SPARE_KERNELS, SPARE_SPREAD = 5, 2
KERNEL_NODES_PER_ORIGINAL = 4  # The original points bound the weights where the estimate is thin.
FEWEST_ORIGINAL_NODES = 500  # A small replicate still needs a steady constant.
FIRST_STRIDE = 1.5  # This is divided by √d. It is below the 2.4 that suits a normal, since tilts are narrower.
ACCEPTANCE = 0.35  # A random walk mixes best between 0.44 in one dimension and 0.23 in many.
STRIDE_RESPONSE = 2  # The response is strong, since a chain has only about a dozen steps in which to adapt.


@dataclass(frozen=True, eq=False)
class Nodes:
    """Weighted points that stand for the original distribution, with the surrogate's value at each.

    They give the normalising constants z_i = E[exp(theta_i h(X))], in any of the three ways of section 2.4.
    """

    scores: Array
    weights: Array
    predictions: Array

    def log_terms(self, rates: Array, floor: float) -> Array:
        """Returns log(w_j exp(theta_i h_j)) as (levels, nodes), for the nodes with a prediction of at least `floor`."""
        logs = np.outer(rates, self.predictions) + np.log(np.maximum(self.weights, SMALLEST_WEIGHT))
        return np.where(self.predictions >= min(floor, self.predictions.max()), logs, -np.inf)

    def log_constants(self, rates: Array, floor: float) -> Array:
        """Returns log z_i, which is the paper's psi(theta_i)."""
        return special.logsumexp(self.log_terms(rates, floor), axis=1)

    def resample(self, rates: Array, counts: Array, floor: float, rng: np.random.Generator) -> Array:
        """Returns the rows of `counts[i]` nodes from each tilt, so that chains start where they belong."""
        rows = [np.empty(0, dtype=int)]
        for logs, count in zip(self.log_terms(rates[counts > 0], floor), counts[counts > 0], strict=True):
            ends = np.cumsum(np.exp(logs - logs.max()))
            rows.append(np.searchsorted(ends, rng.random(count) * ends[-1], side="right"))
        return np.concatenate(rows)


def simulated_nodes(predict: Predictor, mixture: Mixture, draws: int, rng: np.random.Generator) -> Nodes:
    """Returns nodes by importance sampling from a normal mixture that covers the surrogate's tail."""
    scores, weights = mixture.draw(max(NODES_PER_DRAW * draws, FEWEST_NODES), rng)
    return Nodes(scores, weights, predict(scores))


def quadrature_nodes(predict: Predictor, dimension: int, rng: np.random.Generator) -> Nodes:
    """Returns the trapezoidal rule on a randomly shifted grid, so that its error shows between replicates."""
    count = QUADRATURE_POINTS[dimension]
    step = 2 * QUADRATURE_RANGE / count
    axes = (np.arange(count) + rng.random((dimension, 1))) * step - QUADRATURE_RANGE
    scores = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dimension)
    scores = scores[(scores**2).sum(1) < QUADRATURE_RANGE**2]
    return Nodes(scores, stats.norm.pdf(scores).prod(1) * step**dimension, predict(scores))


def density_nodes(predict: Predictor, states: Array, draws: int, rng: np.random.Generator) -> Nodes:
    """Returns nodes from a kernel estimate k of the tilted density, which average the ratio of the two.

    The paper averages over the draws themselves, where the ratio carries the kernel's bias. With n original points
    and 4n from k, a point's weight is f / (n f + 4n k).
    """
    dimension, size = states.shape[1], max(draws, FEWEST_ORIGINAL_NODES)
    centres = states[rng.permutation(len(states))[:KERNELS]]
    spares = SPARE_SPREAD * rng.standard_normal((dimension + SPARE_KERNELS, dimension))
    estimate = stats.gaussian_kde(np.vstack([centres, spares]).T)
    fresh = estimate.resample(KERNEL_NODES_PER_ORIGINAL * size, seed=rng).T
    scores = np.vstack([fresh, rng.standard_normal((size, dimension))])
    ratios = np.exp(np.minimum(estimate.logpdf(scores.T) - stats.norm.logpdf(scores).sum(1), LARGEST_EXPONENT))
    return Nodes(scores, 1 / (size * (KERNEL_NODES_PER_ORIGINAL * ratios + 1)), predict(scores))


@dataclass(frozen=True, eq=False)
class Draws:
    scores: Array
    levels: Array  # Each draw came from the tilt with this index.
    counts: Array  # The weights reckon with so many draws of each level.
    log_constants: Array  # These are estimated afresh for these draws, so that their error is in the error bar.


@dataclass(frozen=True, eq=False)
class TiltedMixture:
    predict: Predictor  # This is h, the bounded surrogate.
    tilts: Tilts
    floor: float  # Every tilt is conditional on h(x) >= floor, as in the appendix on conditional sampling.
    cover: Mixture  # Nodes are drawn from this normal mixture over the surrogate's tail.
    options: Options

    def draw(self, size: int, box: Evaluator, rng: np.random.Generator) -> Draws:
        """Returns at most `size` points. `box` only keeps the time, and the model is not called."""
        rates, options = self.tilts.rates, self.options
        counts, expected = self._counts(size, rng)
        levels = np.repeat(np.arange(len(rates)), counts)
        floor = self.floor if options.conditional == "direct" else -math.inf
        with box.phase("normaliser"):
            nodes = simulated_nodes(self.predict, self.cover, size, rng)
        with box.phase("chains"):
            rows = nodes.resample(rates, counts, floor, rng)
            start = nodes.scores[rows], nodes.predictions[rows]
            states, predictions = metropolis(self.predict, *start, rates[levels], floor, options.steps, rng)
        if options.conditional == "indirect":
            kept = predictions >= self.floor
            states, levels = states[kept], levels[kept]
            expected = np.bincount(levels, minlength=len(rates))
        with box.phase("normaliser"):
            if options.normaliser == "quadrature":
                nodes = quadrature_nodes(self.predict, box.dimension, rng)
            elif options.normaliser == "density":
                nodes = density_nodes(self.predict, states, size, rng)
            return Draws(states, levels, expected, nodes.log_constants(rates, self.floor))

    def density(self, predictions: Array, counts: Array, log_constants: Array) -> Array:
        """Returns Σ N_i exp(theta_i h) / z_i, the expected number of draws per unit of original probability."""
        logs = np.outer(predictions, self.tilts.rates) - log_constants
        return (np.exp(np.minimum(logs, LARGEST_EXPONENT)) @ counts) * (predictions >= self.floor)

    def _counts(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Returns the draws of each level, and the numbers that weight them.

        Algorithm 1 picks each draw's level at random. Appendix A.5 offers N p_i draws a level, here rounded at random.
        """
        shares = self.tilts.shares
        if self.options.components == "random":
            return rng.multinomial(size, shares), size * shares
        counts = np.diff(np.floor(np.cumsum(shares) * size + rng.random()), prepend=0).astype(int)
        return counts, counts


def metropolis(
    predict: Predictor,
    states: Array,
    predictions: Array,
    rates: Array,
    floor: float,
    steps: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Runs random-walk Metropolis-Hastings (section 2.4), with a chain for each draw so that draws are independent.

    A chain's log density is theta h(x) - |x|^2 / 2 where h(x) >= floor. A move is accepted with probability
    min(1, the ratio of densities). Returns the last states, (n, dimension), and the surrogate at each.
    """
    if not len(states):
        return states, predictions
    log_density = rates * predictions - (states**2).sum(1) / 2
    stride = FIRST_STRIDE / np.sqrt(states.shape[1])
    for _ in range(steps):
        proposals = states + stride * rng.standard_normal(states.shape)
        proposed = predict(proposals)
        log_proposed = rates * proposed - (proposals**2).sum(1) / 2
        log_uniform = -rng.exponential(size=len(states))
        accepted = (log_proposed - log_density > log_uniform) & (proposed >= floor)
        states = np.where(accepted[:, None], proposals, states)
        predictions = np.where(accepted, proposed, predictions)
        log_density = np.where(accepted, log_proposed, log_density)
        stride *= np.exp(STRIDE_RESPONSE * (accepted.mean() - ACCEPTANCE))
    return states, predictions
