"""Distortion functions g, which act on the survival probability u."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial, wraps
from typing import Any, ParamSpec

import numpy as np
from scipy import special

from solvcap.arrays import Array

# Accumulated weights carry rounding, so a survival probability this close to a level counts as equal to it.
LEVEL_TOLERANCE = 1 + 1e-9


@dataclass(frozen=True)
class Distortion:
    g: Callable[[Array], Array]
    tail_power: float = 1.0  # c in g(u) ~ u^c near 0; infinite where g ignores the far tail
    reach: float = 1.0  # g is 1 above this survival probability
    is_quantile: bool = False
    recipe: Callable[[], "Distortion"] | None = field(default=None, compare=False, repr=False)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A lambda cannot be pickled, so the call that made the distortion is pickled in its place."""
        if self is MEAN:
            return "MEAN"
        return (self.recipe, ()) if self.recipe else super().__reduce_ex__(protocol)

    def is_finite(self, tail_index: float) -> bool:
        """Whether the measure is finite for a loss whose survival function falls like x^-tail_index."""
        return tail_index * self.tail_power > LEVEL_TOLERANCE


@dataclass(frozen=True)
class Measure:
    label: str
    parameters: Mapping[str, Any]
    distortion: Distortion
    profit_credit: float = 1.0  # the share of any expected profit that may lower the capital

    @property
    def definition(self) -> dict[str, Any]:
        """As a file would give it."""
        return {**self.parameters, **({"profit_credit": self.profit_credit} if self.profit_credit < 1 else {})}


MEAN = Distortion(lambda u: u)
Parameters = ParamSpec("Parameters")


def _picklable(make: Callable[Parameters, Distortion]) -> Callable[Parameters, Distortion]:
    @wraps(make)
    def with_recipe(*values: Parameters.args, **named: Parameters.kwargs) -> Distortion:
        made = make(*values, **named)
        return made if made is MEAN else replace(made, recipe=partial(with_recipe, *values, **named))

    return with_recipe


@_picklable
def value_at_risk(level: float) -> Distortion:
    alpha = 1 - level
    return Distortion(lambda u: (u > alpha * LEVEL_TOLERANCE) * 1.0, math.inf, alpha, is_quantile=True)


@_picklable
def power_tail(level: float, gamma: float = 1.0) -> Distortion:
    alpha = 1 - level
    return Distortion(lambda u: np.minimum(u / alpha, 1) ** gamma, gamma, alpha)


def range_value_at_risk(level: float, upper_level: float) -> Distortion:
    return piecewise_linear([(0, 0), (1 - upper_level, 0), (1 - level, 1), (1, 1)])


@cache
def smoothed_quantile(alpha: float, window: float) -> Distortion:
    """The mean of VaR over tail probabilities within this share of alpha."""
    return range_value_at_risk(1 - alpha * (1 + window), 1 - alpha * (1 - window))


@_picklable
def wang(shift: float) -> Distortion:
    return Distortion(lambda u: special.ndtr(special.ndtri(u) + shift))


@_picklable
def proportional_hazard(gamma: float) -> Distortion:
    return Distortion(lambda u: u ** (1 / gamma), 1 / gamma)


@_picklable
def dual_power(gamma: float) -> Distortion:
    return Distortion(lambda u: _any_of(u, gamma))


@_picklable
def minmaxvar(n: float) -> Distortion:
    return Distortion(lambda u: _any_of(u ** (1 / n), n), 1 / n)


@_picklable
def maxminvar(n: float) -> Distortion:
    return Distortion(lambda u: _any_of(u, n) ** (1 / n), 1 / n)


@_picklable
def gini(theta: float) -> Distortion:
    return Distortion(lambda u: (1 + theta) * u - theta * u**2)


@_picklable
def exponential(r: float) -> Distortion:
    return Distortion(lambda u: np.expm1(-r * u) / math.expm1(-r)) if r else MEAN


@_picklable
def inverse_s(delta: float, beta: float) -> Distortion:
    slope = delta**2 / 2 + beta
    return Distortion(lambda u: (u**3 / 6 - delta * u**2 / 2 + slope * u) / (1 / 6 - delta / 2 + slope))


@_picklable
def beta_family(a: float, b: float) -> Distortion:
    return Distortion(lambda u: special.betainc(a, b, u), a)


@_picklable
def piecewise_linear(points: Sequence[tuple[float, float]]) -> Distortion:
    """Through (u, g) points that rise from (0, 0) to (1, 1)."""
    knots, heights = np.array(points, dtype=float).T
    reach = float(knots[np.argmax(heights >= 1)])
    return Distortion(lambda u: np.interp(u, knots, heights), 1.0 if heights[1] > 0 else math.inf, reach)


def _any_of(u: Array, n: float) -> Array:
    """1 - (1 - u)^n, accurate for tiny u."""
    with np.errstate(divide="ignore"):
        return -np.expm1(n * np.log1p(-u))
