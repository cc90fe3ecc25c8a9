"""Gaussian and t copulas, as maps from independent standard normals to dependent ones."""

from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.distributions.base import MAX_SCORE
from solvcap.distributions.continuous import Gamma
from solvcap.distributions.correlations import EIGENVALUE_TOLERANCE
from solvcap.distributions.tables import CheckedTable


@dataclass(frozen=True)
class Copula:
    drivers: tuple[str, ...] = ()
    correlations: tuple[tuple[str, str, float], ...] = ()
    df: float | None = None  # Gaussian where absent

    def restricted_to(self, drivers: Container[object]) -> "Copula":
        """The copula of some of the drivers. That of a single one is independence."""
        kept = tuple(driver for driver in self.drivers if driver in drivers)
        pairs = tuple(pair for pair in self.correlations if pair[0] in kept and pair[1] in kept)
        return Copula(kept, pairs, self.df) if len(kept) > 1 else Copula()

    @cached_property
    def matrix(self) -> Array:
        position = {driver: index for index, driver in enumerate(self.drivers)}
        matrix = np.eye(len(position))
        for first, second, correlation in self.correlations:
            matrix[position[first], position[second]] = matrix[position[second], position[first]] = correlation
        return matrix

    def join(self, scores: Array, mixing: Array | None = None) -> Array:
        """(drivers, n) independent scores to dependent ones. The t copula takes one more: higher is wilder."""
        joined = self.root @ scores
        if self.df is None or mixing is None:
            return joined
        joined /= np.sqrt(np.maximum(self._precision.at_score(-mixing), 1e-200))
        return self._normal_score(np.arcsinh(joined))

    def rows_in(self, inputs: Sequence[Hashable]) -> list[int]:
        """Where its drivers stand among a model's inputs."""
        return [inputs.index(driver) for driver in self.drivers]

    def loadings(self, rows: Sequence[int], dimension: int) -> Array:
        """The matrix that joins these rows of a model's inputs, but for a t copula's common scale."""
        loadings = np.eye(dimension)
        if rows:
            loadings[np.ix_(rows, rows)] = self.root
        return loadings

    def t_value(self, score: Array) -> Array:
        """The quantile of a t copula's marginal at a normal score."""
        return -np.sign(score) * special.stdtrit(self.df, special.ndtr(-np.abs(score)))

    @cached_property
    def root(self) -> Array:
        """The symmetric square root: it exists at a correlation of 1, and keeps each input close to its driver."""
        values, vectors = np.linalg.eigh(self.matrix)
        return vectors * np.sqrt(np.where(values > EIGENVALUE_TOLERANCE, values, 0)) @ vectors.T

    @cached_property
    def _precision(self) -> Gamma:
        assert self.df is not None
        return Gamma(self.df / 2, 2 / self.df)

    @cached_property
    def _normal_score(self) -> CheckedTable:
        return CheckedTable(self._exact_normal_score, -4, 4, 1e-8)

    def _exact_normal_score(self, compressed: Array) -> Array:
        size = -special.ndtri(special.stdtr(self.df, -np.sinh(np.abs(compressed))))
        return np.sign(compressed) * np.minimum(size, MAX_SCORE)
