"""The sampling distribution: the mixture of the tilts dF_i = exp(theta_i h(x)) dF / z_i (sections 2.2 and 2.3.1)."""

import math
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.meter import Meter
from solvcap.engine.mixture import Mixture
from solvcap.engine.options import Options
from solvcap.engine.problem import Predictor
from solvcap.engine.tilt.chains import metropolis
from solvcap.engine.tilt.levels import Tilts
from solvcap.engine.tilt.normalisers import LARGEST_EXPONENT, density_nodes, quadrature_nodes, simulated_nodes


@dataclass(frozen=True, eq=False)
class Draws:
    scores: Array
    levels: Array  # the index of the tilt that each came from
    counts: Array  # (levels,) the numbers of draws that the weights reckon with
    log_constants: Array  # (levels,) estimated afresh for these draws, so that their error is in the error bar


@dataclass(frozen=True, eq=False)
class TiltedMixture:
    predict: Predictor  # h: the bounded surrogate
    tilts: Tilts
    floor: float  # every tilt is conditional on h(x) >= floor (the appendix on conditional sampling)
    cover: Mixture  # a normal mixture over the surrogate's tail, from which nodes are drawn
    options: Options

    def draw(self, size: int, box: Meter, rng: np.random.Generator) -> Draws:
        """At most `size` points. `box` only keeps the time: the model is not called."""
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
        """The draws' expected number per unit of the original distribution: the sum of N_i exp(theta_i h) / z_i."""
        logs = np.outer(predictions, self.tilts.rates) - log_constants
        return (np.exp(np.minimum(logs, LARGEST_EXPONENT)) @ counts) * (predictions >= self.floor)

    def _counts(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The draws of each level, and the numbers that weight them.

        Algorithm 1 picks each draw's level at random. Its appendix offers N p_i draws a level, here rounded at random.
        """
        shares = self.tilts.shares
        if self.options.components == "random":
            return rng.multinomial(size, shares), size * shares
        counts = np.diff(np.floor(np.cumsum(shares) * size + rng.random()), prepend=0).astype(int)
        return counts, counts
