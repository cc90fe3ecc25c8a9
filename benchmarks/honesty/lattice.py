"""The distribution of a loss by convolution on a lattice, with no simulation and no solvcap.

The factors share one normal score, so given that score they are independent and their Fourier transforms multiply.
A mass between two lattice points is split so that its mean is kept. The error then falls with the square of the step,
and a second lattice, three times coarser, measures it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import mul

import numpy as np
from scipy import special, stats

# Losses are in units in which an ordinary year's standard deviation is about 10.
STEP, POINTS, COARSER = 0.02, 3 * 2**15, 3
LOWEST = -600  # the lattice is a circle that starts here
LARGEST_TERM = 500  # any tail holds a term this large, so its excess is added to ES as a mean
SCORE_RANGE, SCORE_CELLS = 8.5, 9000
COMMON_RANGE, COMMON_STEP = 6.6, 0.2
ROUNDING = 1e-15  # a smaller mass is the transform's noise


@dataclass(frozen=True, eq=False)
class Factor:
    distribution: object  # frozen, from scipy.stats
    loading: float  # the correlation of its score with the common one
    effect: Callable  # from its value to its own term of the loss

    def at(self, scores):
        tail = special.ndtr(-np.abs(scores))
        return np.where(scores > 0, self.distribution.isf(tail), self.distribution.ppf(tail))

    def chance_above(self, scores, common):
        return special.ndtr((self.loading * common - scores) / np.sqrt(1 - self.loading**2))


@dataclass(frozen=True, eq=False)
class Law:
    """The distribution of a term, perhaps on one event only. `*` adds independent terms; `+` joins disjoint events."""

    transform: np.ndarray
    excess: float = 0.0  # the mean of what lies beyond LARGEST_TERM

    @property
    def mass(self):
        return self.transform[0].real

    def __mul__(self, other):
        return Law(self.transform * other.transform, self.excess * other.mass + other.excess * self.mass)

    def __add__(self, other):
        return Law(self.transform + other.transform, self.excess + other.excess)

    def __sub__(self, other):
        return self + other.scaled(-1)

    def scaled(self, probability):
        return Law(self.transform * probability, self.excess * probability)


class Lattice:
    def __init__(self, coarseness=1):
        self.step, self.points, self.cells = STEP * coarseness, POINTS // coarseness, SCORE_CELLS // coarseness
        self.common_step = COMMON_STEP * coarseness**0.25  # the trapezoidal rule converges far faster than the rest
        self.common = 0.0
        self._start = round(LOWEST / self.step)
        self._values = {}

    def averaged(self, law_given_common, factors):
        """The law over all values of the common score, which `self.common` holds in turn."""
        if not any(factor.loading for factor in factors):
            return law_given_common(self)
        total = self.of_atoms(np.zeros(1), np.zeros(1))
        for common in np.arange(-COMMON_RANGE, COMMON_RANGE, self.common_step):
            self.common = common
            total += law_given_common(self).scaled(stats.norm.pdf(common) * self.common_step)
        return total.scaled(1 / total.mass)

    def term(self, factor, effect=None, scores=(-SCORE_RANGE, SCORE_RANGE)):
        """The law of an effect of one factor, on the event that its score lies between two ends."""
        edges = np.linspace(*scores, self.cells + 1)
        if (factor, scores) not in self._values:
            self._values[factor, scores] = factor.at((edges[1:] + edges[:-1]) / 2)
        masses = -np.diff(factor.chance_above(edges, self.common))
        return self.of_atoms((effect or factor.effect)(self._values[factor, scores]), masses)

    def total(self, factors):
        return reduce(mul, map(self.term, factors))

    def constant(self, value):
        return self.of_atoms(np.array([value]), np.ones(1))

    def mapped(self, law, function):
        """The law of a function of a term. Far out, it is taken to rise one for one."""
        values, masses = self.atoms(law)
        return Law(0, law.excess) + self.of_atoms(function(values), masses)

    def larger(self, first, second):
        """The law of the larger of two independent terms."""
        below = np.cumsum(self._masses(first)) * np.cumsum(self._masses(second))
        return Law(np.fft.rfft(np.roll(np.diff(below, prepend=0), self._start)), first.excess + second.excess)

    def of_atoms(self, values, masses):
        cell, part = np.divmod(np.clip(values, -LARGEST_TERM, LARGEST_TERM) / self.step, 1)
        cell = cell.astype(int)
        spread = np.bincount(cell % self.points, masses * (1 - part), self.points)
        spread += np.bincount((cell + 1) % self.points, masses * part, self.points)
        return Law(np.fft.rfft(spread), masses @ np.maximum(values - LARGEST_TERM, 0))

    def atoms(self, law):
        masses = self._masses(law)
        kept = np.flatnonzero(np.abs(masses) > ROUNDING)
        return (kept + self._start) * self.step, masses[kept]

    def _masses(self, law):
        return np.roll(np.fft.irfft(law.transform, self.points), -self._start)


@dataclass(frozen=True, eq=False)
class Tail:
    """Rising losses and their masses."""

    losses: np.ndarray
    masses: np.ndarray
    excess: float = 0.0

    @cached_property
    def _survival(self):
        return np.cumsum(self.masses[::-1]) - self.masses[::-1] / 2

    def quantile(self, probability):
        """The loss that is exceeded with this probability."""
        return np.interp(probability, self._survival, self.losses[::-1])

    def shortfall(self, probability):
        quantile = self.quantile(probability)
        return quantile + (self.masses @ np.maximum(self.losses - quantile, 0) + self.excess) / probability


def between_points(value):
    """The nearest value that is midway between two points of both lattices, where a threshold costs no accuracy."""
    return (np.floor(value / (STEP * COARSER)) + 0.5) * STEP * COARSER
