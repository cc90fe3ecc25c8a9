"""The array type that every layer shares, and a few operations on arrays with scenarios along their last axis."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def column(values: Iterable[float]) -> Array:
    return np.fromiter(values, dtype=float)[:, None]


def stacked(rows: Sequence[Array | float]) -> Array:
    """Returns (rows, n) from rows that each have n entries or one."""
    table = np.empty((len(rows), max(map(np.size, rows), default=1)))
    for index, row in enumerate(rows):
        table[index] = row
    return table


def share(part: Array | float, whole: Array | float, otherwise: float = 0.0) -> Array:
    """Returns part / whole, or `otherwise` where the whole is zero."""
    shares = np.full(np.broadcast(part, whole).shape, otherwise)
    return np.divide(part, whole, out=shares, where=np.not_equal(whole, 0))


def padded_sum(*schedules: Array) -> Array:
    """Returns the sum of arrays by year along their first axis, of which any may be the longest."""
    shape = np.broadcast_shapes(*(schedule.shape[1:] for schedule in schedules))
    total = np.zeros((max(map(len, schedules)), *shape))
    for schedule in schedules:
        total[: len(schedule)] += schedule
    return total
