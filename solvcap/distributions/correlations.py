"""Checking, completing and mending correlation matrices."""

from collections.abc import Sequence

import numpy as np

from solvcap.arrays import Array

EIGENVALUE_TOLERANCE = 1e-10
PROJECTIONS, MOST_PROJECTIONS = 200, 3000  # between two checks of the result, and in all
LEAST_EIGENVALUE = 2e-3  # where some correlations are fixed
ROUNDING = 5.01e-4  # the most by which a correlation moves when it is written with three decimals


def is_correlation_matrix(matrix: Array) -> bool:
    return len(matrix) == 0 or bool(np.linalg.eigvalsh(matrix)[0] > -EIGENVALUE_TOLERANCE)


def nearest_correlation_matrix(matrix: Array, is_fixed: Array | None = None) -> Array:
    """Higham's alternating projections, kept far enough inside to stay valid when rounded to three decimals."""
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
    """Fills each blank from across the diagonal, and takes out what rounding did to the diagonal and the symmetry.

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
