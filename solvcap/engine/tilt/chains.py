"""The tilted distributions exp(theta h) dF of a surrogate h: their normalising constants, and draws from them."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from solvcap.arrays import Array
from solvcap.engine.regression import Predictor

QUADRATURE_POINTS = {1: 2000, 2: 128, 3: 40, 4: 22}  # along each input
QUADRATURE_RANGE = 9.0
KERNELS = 200


@dataclass(frozen=True, eq=False)
class Nodes:
    """Weighted points that stand for the original distribution, and the surrogate at each."""

    scores: Array
    weights: Array
    predictions: Array

    def log_terms(self, rates: Array, floor: float) -> Array:
        """(levels, nodes): each node's part of each normalising constant, given a prediction of at least `floor`."""
        logs = np.outer(rates, self.predictions) + np.log(np.maximum(self.weights, 1e-300))
        return np.where(self.predictions >= min(floor, self.predictions.max()), logs, -np.inf)

    def log_constants(self, rates: Array, floor: float) -> Array:
        return special.logsumexp(self.log_terms(rates, floor), axis=1)

    def resample(self, rates: Array, counts: Array, floor: float, rng: np.random.Generator) -> Array:
        """`counts[i]` nodes from each tilted distribution, so that chains start where they belong."""
        rows = [np.empty(0, dtype=int)]
        for logs, count in zip(self.log_terms(rates[counts > 0], floor), counts[counts > 0], strict=True):
            ends = np.cumsum(np.exp(logs - logs.max()))
            rows.append(np.searchsorted(ends, rng.random(count) * ends[-1], side="right"))
        return np.concatenate(rows)


def metropolis(
    predict: Predictor,
    states: Array,
    predictions: Array,
    rates: Array,
    floor: float,
    steps: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Random-walk Metropolis-Hastings, a chain for each draw, so that the draws are nearly independent."""
    log_density = rates * predictions - (states**2).sum(1) / 2
    scale = 1.5 / np.sqrt(states.shape[1])
    for _ in range(steps if len(states) else 0):
        proposals = states + scale * rng.standard_normal(states.shape)
        proposed = predict(proposals)
        log_proposed = rates * proposed - (proposals**2).sum(1) / 2
        accepted = (log_proposed - log_density > -rng.exponential(size=len(states))) & (proposed >= floor)
        states = np.where(accepted[:, None], proposals, states)
        predictions, log_density = np.where(accepted, [proposed, log_proposed], [predictions, log_density])
        scale *= np.exp(2 * (accepted.mean() - 0.35))
    return states, predictions


def quadrature_nodes(predict: Predictor, dimension: int, rng: np.random.Generator) -> Nodes:
    """The trapezoidal rule on a randomly shifted grid, so that its error varies between replicates and is seen."""
    count = QUADRATURE_POINTS[dimension]
    step = 2 * QUADRATURE_RANGE / count
    axes = (np.arange(count) + rng.random((dimension, 1))) * step - QUADRATURE_RANGE
    scores = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dimension)
    scores = scores[(scores**2).sum(1) < QUADRATURE_RANGE**2]
    return Nodes(scores, stats.norm.pdf(scores).prod(1) * step**dimension, predict(scores))


def density_nodes(predict: Predictor, states: Array, size: int, rng: np.random.Generator) -> Nodes:
    """The ratio of the tilted density to a kernel estimate of it, averaged over fresh points from that estimate.

    At the draws themselves the ratio would carry the kernel's bias. A fifth of the points are original ones.
    """
    dimension = states.shape[1]
    centres = states[rng.permutation(len(states))[:KERNELS]]
    estimate = stats.gaussian_kde(np.vstack([centres, 2 * rng.standard_normal((dimension + 5, dimension))]).T)
    scores = np.vstack([estimate.resample(4 * size, seed=rng).T, rng.standard_normal((size, dimension))])
    ratios = np.exp(np.minimum(estimate.logpdf(scores.T) - stats.norm.logpdf(scores).sum(1), 600))
    return Nodes(scores, 1 / (size * (4 * ratios + 1)), predict(scores))
