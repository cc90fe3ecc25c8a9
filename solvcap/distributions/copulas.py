"""Gaussian and t copulas, which make independent standard normals dependent, and their correlation matrices."""

from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.distributions.base import MAX_SCORE
from solvcap.distributions.continuous import Gamma
from solvcap.distributions.tables import CheckedTable

EIGENVALUE_TOLERANCE = 1e-10
PROJECTIONS, MOST_PROJECTIONS = 200, 3000  # The result is checked after each so many, up to the limit.
LEAST_EIGENVALUE = 2e-3  # This is the floor where some correlations are fixed.
ROUNDING = 5.01e-4  # A correlation moves by at most this much when it is written with three decimals.


@dataclass(frozen=True)
class Copula:
    drivers: tuple[str, ...] = ()
    correlations: tuple[tuple[str, str, float], ...] = ()
    df: float | None = None  # Without degrees of freedom, the copula is Gaussian.

    def restricted_to(self, drivers: Container[object]) -> "Copula":
        """Returns the copula of some of the drivers. That of a single one is independence."""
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
        """Returns dependent normal scores from (drivers, n) independent ones.

        The Gaussian copula gives R^(1/2) z. The t copula divides that by √(χ² / df), which falls as the further score
        `mixing` rises, and maps each t variable back to a normal score (Demarta and McNeil 2005).
        """
        joined = self.root @ scores
        if self.df is None or mixing is None:
            return joined
        joined /= np.sqrt(np.maximum(self._precision.at_score(-mixing), 1e-200))
        compressed = np.log(np.abs(joined) + np.sqrt(joined**2 + 1))  # This is three times as fast as `np.arcsinh`.
        return self._normal_score(np.copysign(compressed, joined))

    def rows_in(self, inputs: Sequence[Hashable]) -> list[int]:
        """Returns the positions of its drivers among a model's inputs."""
        return [inputs.index(driver) for driver in self.drivers]

    def loadings(self, rows: Sequence[int], dimension: int) -> Array:
        """Returns the matrix that joins these rows of a model's inputs, but for a t copula's common scale."""
        loadings = np.eye(dimension)
        if rows:
            loadings[np.ix_(rows, rows)] = self.root
        return loadings

    def t_value(self, score: Array) -> Array:
        """Returns the quantile of a t copula's marginal at a normal score."""
        return -np.sign(score) * special.stdtrit(self.df, special.ndtr(-np.abs(score)))

    @cached_property
    def root(self) -> Array:
        """The symmetric square root, which exists at a correlation of 1 and keeps each input close to its driver."""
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


def is_correlation_matrix(matrix: Array) -> bool:
    return len(matrix) == 0 or bool(np.linalg.eigvalsh(matrix)[0] > -EIGENVALUE_TOLERANCE)


def nearest_correlation_matrix(matrix: Array, is_fixed: Array | None = None) -> Array:
    """Returns the nearest one by Higham's (2002) alternating projections. It stays valid at three decimals."""
    floor = min(5e-4 * len(matrix), 0.02) if is_fixed is None else LEAST_EIGENVALUE
    is_fixed = np.eye(len(matrix), dtype=bool) if is_fixed is None else is_fixed
    nearest, correction = matrix.copy(), np.zeros_like(matrix)
    for done in range(MOST_PROJECTIONS):
        if done >= PROJECTIONS and done % PROJECTIONS == 0 and is_correlation_matrix(nearest):
            break
        shifted = nearest - correction
        values, vectors = np.linalg.eigh(shifted)
        nearest = vectors * np.maximum(values, floor) @ vectors.T
        correction = nearest - shifted
        nearest[is_fixed] = matrix[is_fixed]
    return nearest


def completed_matrix(drivers: Sequence[str], values: Array) -> Array:
    """Returns the matrix with each blank filled from across the diagonal, and made exactly symmetric.

    Raises ValueError, with the fix, for what is no correlation.
    """
    matrix = np.where(np.isnan(values), values.T, values)
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), nan=1))
    for is_wrong, fault in (
        (np.isnan(matrix), "has no correlation for {0} and {1}; fill it in, with 0 for none"),
        (
            np.abs(matrix) > 1 + ROUNDING,
            "has {2:g} for {0} and {1}; write correlations from -1 to 1, or with a percent sign",
        ),
        (np.diag(np.abs(matrix.diagonal() - 1) > ROUNDING), "has {2:g} for {0} with itself; put 1 on the diagonal"),
        (np.abs(matrix - matrix.T) > ROUNDING, "has {2:g} for {0} and {1}, and {3:g} the other way; make them equal"),
    ):
        if is_wrong.any():
            i, j = np.argwhere(is_wrong)[0]
            raise ValueError(fault.format(f"'{drivers[i]}'", f"'{drivers[j]}'", matrix[i, j], matrix[j, i]))
    np.fill_diagonal(matrix, 1)
    return np.clip((matrix + matrix.T) / 2, -1, 1)
