"""Checks on the arguments of `solvcap.estimate`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvcap.distributions.copulas import Copula
from solvcap.distributions.frozen import Frozen
from solvcap.errors import Fault, InputError
from solvcap.inputs.schema.dependence import inconsistency
from solvcap.inputs.schema.model import MAX_FACTORS


def read_factors(factors: Any) -> dict[str, Frozen]:
    if not isinstance(factors, Sequence) or not 1 <= len(factors) <= MAX_FACTORS:
        raise InputError(Fault(f"must be a list of 1 to {MAX_FACTORS} frozen scipy.stats distributions", "factors"))
    faults = []
    for index, factor in enumerate(factors):
        try:
            is_usable = np.ndim(median := factor.isf(0.5)) == 0 and np.isfinite(median)
        except (AttributeError, TypeError):
            is_usable = False
        if not is_usable:
            message = "is not one frozen distribution with valid parameters; give one like scipy.stats.norm(0, 1)"
            faults.append(Fault(message, f"factors[{index}]"))
    if faults:
        raise InputError(*faults)
    return {f"factors[{index}]": Frozen(factor) for index, factor in enumerate(factors)}


def read_correlation(correlation: Any, drivers: Sequence[str]) -> Copula:
    if correlation is None:
        return Copula()
    size = len(drivers)
    try:
        matrix = np.array(correlation, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    is_square = matrix.shape == (size, size) and np.isfinite(matrix).all()
    if not (is_square and np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise InputError(Fault(f"must be a symmetric {size} by {size} matrix with ones on its diagonal", "correlation"))
    pairs = zip(*np.nonzero(np.triu(matrix, 1)), strict=True)
    copula = Copula(tuple(drivers), tuple((drivers[i], drivers[j], float(matrix[i, j])) for i, j in pairs))
    if message := inconsistency(copula):
        raise InputError(Fault(message, "correlation"))
    return copula
