"""Fast, checked stand-ins for slow smooth functions."""

from collections.abc import Callable

import numpy as np

from solvcap.arrays import Array


class CheckedTable:
    """A cubic spline on an even grid, refined until it matches the function at every midpoint.

    Outside the grid, and everywhere if the match is never reached, the function itself is used.
    """

    def __init__(self, function: Callable[[Array], Array], low: float, high: float, tolerance: float) -> None:
        from scipy.interpolate import CubicSpline  # slow to import, and the standard formula has no need of it

        self._function, self._low, self._high = function, low, high
        self._coefficients: Array | None = None
        for cells in (128, 512, 2048, 8192):
            grid = np.linspace(low, high, 2 * cells + 1)
            exact = function(grid)
            if not np.isfinite(exact).all():
                return
            spline = CubicSpline(np.arange(cells + 1), exact[::2])
            error = np.abs(spline(np.arange(cells) + 0.5) - exact[1::2])
            if np.all(error <= tolerance + 1e-10 * np.abs(exact[1::2])):
                self._coefficients = spline.c
                return

    def __call__(self, points: Array) -> Array:
        if self._coefficients is None or np.ndim(points) == 0:
            return self._function(points)
        cells = self._coefficients.shape[1]
        position = (points - self._low) * (cells / (self._high - self._low))
        cell = np.clip(position, 0, cells - 1).astype(np.intp)
        position -= cell
        values = self._coefficients[0].take(cell)
        for row in self._coefficients[1:]:
            values *= position
            values += row.take(cell)
        outside = (points < self._low) | (points > self._high)
        if outside.any():
            values[outside] = self._function(points[outside])
        return values
