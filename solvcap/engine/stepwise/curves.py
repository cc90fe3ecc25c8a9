"""Functions of one factor, as tables over its normal score. Any of them then costs one look-up."""

from functools import cache

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.engine.problem import FactorMap

SCORE_RANGE = 8.0
CELLS_PER_SCORE = 256  # Rounding to a cell moves a score by 0.001 on average, far below any stratum's width.
GRID = np.arange(-SCORE_RANGE * CELLS_PER_SCORE, SCORE_RANGE * CELLS_PER_SCORE + 1) / CELLS_PER_SCORE
LARGEST_VALUE = 1e6  # Products of three values of so many spreads stay within single precision.
SMALLEST_VALUE = 1e-4  # Products of smaller values would be subnormal numbers, which are very slow.
WILD_VALUE = 12.0  # Beyond so many spreads from the median, a ridge sees a factor on a log scale.

# These are the positions of the first shapes of every factor.
VALUE, DAMPED, SCORE = range(3)


def cells_of(joined: Array) -> Array:
    """Returns the table cell of each of (factors, n) normal scores."""
    return ((np.clip(joined, -SCORE_RANGE, SCORE_RANGE) + SCORE_RANGE) * CELLS_PER_SCORE + 0.5).astype(np.intp)


class Curves:
    """The shapes that a factor's effect may be built from. The first `coarse` of them may enter products."""

    def __init__(self, factors: FactorMap) -> None:
        self.factors = factors
        self._shapes: dict[int, Array] = {}
        self._by_values: dict[bytes, Array] = {}  # Factors that differ only in place and scale share their shapes.
        self.coarse = len(_coarse_shapes(GRID))

    def of(self, factor: int) -> Array:
        """Returns the factor's shapes, as (shapes, cells)."""
        if factor not in self._shapes:
            value = self._standardised(factor)
            key = value.astype(np.float32).tobytes()
            if key not in self._by_values:
                shapes = np.array([*_coarse_shapes(value), *_fine_shapes(value)], dtype=np.float32)
                shapes[np.abs(shapes) < SMALLEST_VALUE] = 0
                self._by_values[key] = shapes
            self._shapes[factor] = self._by_values[key]
        return self._shapes[factor]

    def _standardised(self, factor: int) -> Array:
        """Returns the factor's values less their median, per unit of score over the narrowest range where they vary."""
        values = self.factors.value_at(factor, GRID)
        spreads = (np.ptp(values[np.abs(GRID) <= score]) / (2 * score) for score in (1, 2, 3, SCORE_RANGE))
        spread = next((spread for spread in spreads if spread > 0), 1.0)
        return np.clip((values - values[len(GRID) // 2]) / spread, -LARGEST_VALUE, LARGEST_VALUE)


def _at(value: Array, score: float) -> float:
    return float(value[round((score + SCORE_RANGE) * CELLS_PER_SCORE)])


def _hinge(value: Array, score: float) -> Array:
    """Returns a curve that is zero in the body, and linear in the factor beyond this score."""
    return np.maximum((value - _at(value, score)) * (1 if score >= 0 else -1), 0)


def _ramp(value: Array, low: float, high: float) -> Array:
    return np.clip(value, _at(value, low), _at(value, high))


@cache
def _step(score: float, width: float) -> Array:
    """Returns a curve that rises from 0 in the body to 1 beyond this score."""
    return special.ndtr((GRID - score) / width * (1 if score >= 0 else -1))


def _coarse_shapes(value: Array) -> list[Array]:
    damped = WILD_VALUE * np.arcsinh(value / WILD_VALUE)
    shapes = [value, damped, GRID, GRID**2 - 1, *(_hinge(damped, score) for score in (-1, 0, 1, 2))]
    return [*shapes, *(_step(score, 0.5) for score in (-2, -1, 1, 2)), *(_step(score, 0.1) for score in (-1.5, 1.5))]


def _fine_shapes(value: Array) -> list[Array]:
    """Returns smooth bends, kinks as from a strike, ramps as from a layer, and jumps."""
    shapes = [value**2, *(_step(score, 1.0) for score in np.arange(-4, 4.5))]
    shapes += [_step(score, 0.4) for score in np.arange(-3.5, 4.1, 0.5)]
    shapes += [_hinge(value, score) for score in np.arange(-4, 4.6, 0.5)]
    for width, step in ((1.0, 0.5), (0.25, 0.125)):
        for start in np.arange(1, 4.3, step):
            shapes += [_ramp(value, start, start + width), _ramp(value, -start - width, -start)]
    return [shape - shape[len(GRID) // 2] for shape in shapes]
