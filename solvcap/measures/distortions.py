"""Distortion functions g, which act on the survival probability u, and the risk measures that they define.

A distortion rises from g(0) = 0 to g(1) = 1. The measure of a loss with the survival function S is the integral of
g(S(x)) over x > 0, less that of 1 - g(S(x)) over x < 0. That is Definition A.3 of Bettels and Weber, arXiv 2408.02401,
whose appendix A.3 tabulates the families here with their sources.
"""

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
    tail_power: float = 1.0  # Near 0, g(u) falls like u to this power. It is infinite where g ignores the far tail.
    reach: float = 1.0  # From this survival probability on, g is 1.
    is_quantile: bool = False
    recipe: Callable[[], "Distortion"] | None = field(default=None, compare=False, repr=False)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Pickles the call that made the distortion, since its lambda cannot be pickled."""
        if self is MEAN:
            return "MEAN"
        return (self.recipe, ()) if self.recipe else super().__reduce_ex__(protocol)

    def is_finite(self, tail_index: float) -> bool:
        """Returns whether the measure is finite for a loss whose survival function falls like x^-tail_index."""
        return tail_index * self.tail_power > LEVEL_TOLERANCE


@dataclass(frozen=True)
class Measure:
    label: str
    parameters: Mapping[str, Any]
    distortion: Distortion
    profit_credit: float = 1.0  # This share of any expected profit may lower the capital.

    @property
    def definition(self) -> dict[str, Any]:
        """The measure's keys and values, as a portfolio file gives them."""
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
    """Returns g(u) = 1 where u > 1 - level and 0 elsewhere, which gives the lower quantile (Example A.6)."""
    alpha = 1 - level
    return Distortion(lambda u: (u > alpha * LEVEL_TOLERANCE) * 1.0, math.inf, alpha, is_quantile=True)


@_picklable
def power_tail(level: float, gamma: float = 1.0) -> Distortion:
    """Returns g(u) = min(u / (1 - level), 1)^gamma, which is expected shortfall where gamma is 1 (Example A.6)."""
    alpha = 1 - level
    return Distortion(lambda u: np.minimum(u / alpha, 1.0) ** gamma, gamma, alpha)


def range_value_at_risk(level: float, upper_level: float) -> Distortion:
    """Returns the ramp that averages VaR between the two levels (Bignozzi and Tsanakas 2015)."""
    return piecewise_linear([(0, 0), (1 - upper_level, 0), (1 - level, 1), (1, 1)])


@cache
def smoothed_quantile(alpha: float, window: float) -> Distortion:
    """Returns the distortion that averages VaR over the tail probabilities alpha × (1 ± window)."""
    return range_value_at_risk(1 - alpha * (1 + window), 1 - alpha * (1 - window))


@_picklable
def wang(shift: float) -> Distortion:
    """Returns g(u) = Φ(Φ⁻¹(u) + shift) (Wang 2000). With the paper's parameter q, the shift is -Φ⁻¹(q)."""
    return Distortion(lambda u: special.ndtr(special.ndtri(u) + shift))


@_picklable
def proportional_hazard(gamma: float) -> Distortion:
    """Returns g(u) = u^(1 / gamma) (Wang 1995)."""
    return Distortion(lambda u: u ** (1 / gamma), 1 / gamma)


@_picklable
def dual_power(gamma: float) -> Distortion:
    """Returns g(u) = 1 - (1 - u)^gamma (Wirch and Hardy 1999)."""
    return Distortion(lambda u: _any_of(u, gamma))


@_picklable
def minmaxvar(n: float) -> Distortion:
    """Returns g(u) = 1 - (1 - u^(1 / n))^n (Cherny and Madan 2008)."""
    return Distortion(lambda u: _any_of(u ** (1 / n), n), 1 / n)


@_picklable
def maxminvar(n: float) -> Distortion:
    """Returns g(u) = (1 - (1 - u)^n)^(1 / n) (Cherny and Madan 2008)."""
    return Distortion(lambda u: _any_of(u, n) ** (1 / n), 1 / n)


@_picklable
def gini(theta: float) -> Distortion:
    """Returns g(u) = (1 + theta) u - theta u², which gives E[X] + theta E|X - X'| / 2 (Yitzhaki 1982).

    The paper prints g with the opposite sign of theta, which would subtract that term.
    """
    return Distortion(lambda u: (1 + theta) * u - theta * u**2)


@_picklable
def exponential(r: float) -> Distortion:
    """Returns g(u) = (1 - exp(-r u)) / (1 - exp(-r)), or u where r is 0 (Dowd and others 2008)."""
    return Distortion(lambda u: np.expm1(-r * u) / math.expm1(-r)) if r else MEAN


@_picklable
def inverse_s(delta: float, beta: float) -> Distortion:
    """Returns g(u) in proportion to u³ / 6 - delta u² / 2 + (delta² / 2 + beta) u (Guégan and Hassani 2014)."""
    slope = delta**2 / 2 + beta
    return Distortion(lambda u: (u**3 / 6 - delta * u**2 / 2 + slope * u) / (1 / 6 - delta / 2 + slope))


@_picklable
def beta_family(a: float, b: float) -> Distortion:
    """Returns g(u) = I_u(a, b), the distribution function of a beta variable (Wirch and Hardy 1999)."""
    return Distortion(lambda u: special.betainc(a, b, u), a)


@_picklable
def piecewise_linear(points: Sequence[tuple[float, float]]) -> Distortion:
    """Returns the straight lines through (u, g) points that rise from (0, 0) to (1, 1)."""
    knots, heights = np.array(points, dtype=float).T
    reach = float(knots[np.argmax(heights >= 1)])
    return Distortion(lambda u: np.interp(u, knots, heights), 1.0 if heights[1] > 0 else math.inf, reach)


def _any_of(u: Array, n: float) -> Array:
    """Returns 1 - (1 - u)^n, accurately even for a tiny u."""
    with np.errstate(divide="ignore"):
        return -np.expm1(n * np.log1p(-u))
