"""Fast, checked stand-ins for slow smooth functions."""

from collections.abc import Callable

import numpy as np

from solvcap.arrays import Array


def cubic_spline(values: Array) -> Array:
    """Returns (4, cells) coefficients, highest power first, of the not-a-knot spline through values at 0, 1, 2, ...

    It is SciPy's `CubicSpline`, whose import would add a sixth to a short run.
    """
    from scipy.linalg import solve_banded  # The standard formula has no need of this import.

    rises = np.diff(values)
    bands = np.tile([[1.0], [4.0], [1.0]], len(values))
    bands[1, 0] = bands[1, -1] = 1  # The first and the last equation are those of the ends.
    bands[0, 1] = bands[2, -2] = 2
    ends = (5 * rises[0] + rises[1]) / 2, (rises[-2] + 5 * rises[-1]) / 2
    slopes = solve_banded((1, 1), bands, np.concatenate([ends[:1], 3 * (rises[:-1] + rises[1:]), ends[1:]]))
    cubic = slopes[:-1] + slopes[1:] - 2 * rises
    return np.array([cubic, rises - slopes[:-1] - cubic, slopes[:-1], values[:-1]])


class CheckedTable:
    """A cubic spline on an even grid, refined until it matches the function at every midpoint.

    Outside the grid, and everywhere if the match is never reached, the function itself is used.
    """

    def __init__(self, function: Callable[[Array], Array], low: float, high: float, tolerance: float) -> None:
        self._function, self._low, self._high = function, low, high
        self._coefficients: Array | None = None
        for cells in (128, 512, 2048, 8192):
            grid = np.linspace(low, high, 2 * cells + 1)
            exact = function(grid)
            if not np.isfinite(exact).all():
                return
            coefficients = cubic_spline(exact[::2])
            at_midpoints = 0.5 ** np.arange(3, -1, -1) @ coefficients
            error = np.abs(at_midpoints - exact[1::2])
            if np.all(error <= tolerance + 1e-10 * np.abs(exact[1::2])):
                self._coefficients = coefficients
                return

    def __call__(self, points: Array) -> Array:
        if self._coefficients is None or np.ndim(points) == 0:
            return self._function(points)
        cells = self._coefficients.shape[1]
        position = (points - self._low) * (cells / (self._high - self._low))
        outside = np.flatnonzero((position < 0) | (position >= cells))
        position.flat[outside] = 0
        cell = position.astype(np.intp)
        position -= cell
        values = self._coefficients[0].take(cell, mode="clip")
        for row in self._coefficients[1:]:
            values *= position
            values += row.take(cell, mode="clip")
        if len(outside):
            values.flat[outside] = self._function(points.flat[outside])
        return values
