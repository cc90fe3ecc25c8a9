"""Claim counts, and amounts that take listed values."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.distributions.base import Distribution

TABLE_NODES = 4096


class Count(Distribution):
    @property
    @abstractmethod
    def expected(self) -> float: ...

    @abstractmethod
    def thinned(self, share: float) -> "Count":
        """Returns the count of the claims that remain if each is kept with this probability."""

    @abstractmethod
    def log_pgf(self, argument: Array) -> Array:
        """Returns log E[argument^N], which is infinite or NaN for a real argument beyond the radius of convergence."""

    @abstractmethod
    def _tails(self, count: Array) -> tuple[Array, Array]:
        """Returns P(N <= count) and P(N > count)."""

    def survival(self, amount: Array) -> Array:
        return np.where(amount < 0, 1.0, self._tails(np.floor(np.maximum(amount, 0)))[1])

    def at_score(self, score: Array) -> Array:
        scores, counts = self._table
        return np.ceil(np.interp(score, scores, counts))

    def upper_limit(self, probability: float) -> int:
        """Returns the count that is passed with at most this probability."""
        return int(self.at_survival(np.array(probability)))

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """The score at which each count ends, for every count of a narrow distribution or a grid of a wide one."""
        offsets = 2.0 ** np.arange(0, 50, 0.25)
        above, below = np.ceil(self.expected + offsets), np.maximum(np.floor(self.expected - offsets), 0)
        high = above[np.argmax(self._tails(above)[1] < 1e-200)]
        low = below[np.argmax((self._tails(below)[0] < 1e-200) | (below == 0))]
        if high - low <= 2 * TABLE_NODES:
            counts = np.arange(low, high + 1)
        else:
            grids = [np.linspace(low, high, TABLE_NODES), low - 1 + np.geomspace(1, high - low, 2 * TABLE_NODES)]
            counts = np.unique(np.round(np.concatenate(grids)))
        return _scores(*self._tails(counts)), counts


@dataclass(frozen=True)
class Poisson(Count):
    mean: float

    @property
    def expected(self) -> float:
        return self.mean

    def thinned(self, share: float) -> "Poisson":
        return Poisson(self.mean * share)

    def log_pgf(self, argument: Array) -> Array:
        return self.mean * (argument - 1)

    def _tails(self, count: Array) -> tuple[Array, Array]:
        return special.pdtr(count, self.mean), special.pdtrc(count, self.mean)


@dataclass(frozen=True)
class NegativeBinomial(Count):
    mean: float
    size: float  # The variance is mean + mean² / size.

    @property
    def expected(self) -> float:
        return self.mean

    def thinned(self, share: float) -> "NegativeBinomial":
        return NegativeBinomial(self.mean * share, self.size)

    def log_pgf(self, argument: Array) -> Array:
        return -self.size * special.log1p(self.mean / self.size * (1 - argument))

    def _tails(self, count: Array) -> tuple[Array, Array]:
        total = self.size + self.mean
        lower = special.betainc(self.size, count + 1, self.size / total)
        return lower, special.betainc(count + 1, self.size, self.mean / total)


@dataclass(frozen=True)
class Binomial(Count):
    n: int
    p: float

    @property
    def expected(self) -> float:
        return self.n * self.p

    def at_score(self, score: Array) -> Array:
        return np.minimum(super().at_score(score), self.n)

    def thinned(self, share: float) -> "Binomial":
        return Binomial(self.n, self.p * share)

    def log_pgf(self, argument: Array) -> Array:
        return self.n * special.log1p(self.p * (argument - 1))

    def _tails(self, count: Array) -> tuple[Array, Array]:
        left, full = np.maximum(self.n - count, 1), count >= self.n
        lower, upper = special.betainc(left, count + 1, 1 - self.p), special.betainc(count + 1, left, self.p)
        return np.where(full, 1.0, lower), np.where(full, 0.0, upper)


@dataclass(frozen=True)
class Empirical(Distribution):
    values: tuple[float, ...]
    probabilities: tuple[float, ...]

    def at_score(self, score: Array) -> Array:
        values, _, scores = self._steps
        return values[np.searchsorted(scores[:-1], score)]

    def survival(self, amount: Array) -> Array:
        values, at_least, _ = self._steps
        return at_least[np.searchsorted(values, amount, side="right")]

    @property
    def atoms(self) -> Array:
        return self._steps[0]

    @cached_property
    def _steps(self) -> tuple[Array, Array, Array]:
        """The distinct values, the probability of at least each (and then 0), and the score at which each ends."""
        values, position = np.unique(self.values, return_inverse=True)
        masses = np.bincount(position, self.probabilities) / sum(self.probabilities)
        values, masses = values[masses > 0], masses[masses > 0]
        at_least = np.minimum(np.append(np.cumsum(masses[::-1])[::-1], 0), 1)
        return values, at_least, _scores(np.cumsum(masses), at_least[1:])


def _scores(lower: Array, upper: Array) -> Array:
    """Returns the normal score of a probability that is given from both sides."""
    return np.clip(np.where(lower < upper, special.ndtri(lower), -special.ndtri(upper)), -40, 40)
