"""Draws from the tilted distributions, by Markov chains on the surrogate (section 2.4)."""

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.problem import Predictor

FIRST_STRIDE = 1.5  # over the root of the dimension; short of the 2.4 that suits a normal, since tilts are narrower
ACCEPTANCE = 0.35  # a random walk mixes best between 0.44 in one dimension and 0.23 in many
STRIDE_RESPONSE = 2  # strong, since a chain has only about a dozen steps in which to adapt


def metropolis(
    predict: Predictor,
    states: Array,
    predictions: Array,
    rates: Array,
    floor: float,
    steps: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Random-walk Metropolis-Hastings, a chain for each draw, so that the draws are nearly independent.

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
