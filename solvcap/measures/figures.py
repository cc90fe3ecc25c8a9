"""Estimates that carry their own sampling error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from solvcap.arrays import Array

# Skewness moves the 97.5% point z of a studentised mean by (2 z² + 1) / 6 times as much (Hall 1992, section 2.6).
EDGEWORTH = (2 * 1.96**2 + 1) / 6
ROUNDING = 1e-14  # A smaller relative error comes from rounding, not from sampling.


@dataclass(frozen=True)
class Figure:
    """A value with its standard error and 95% interval."""

    value: float
    standard_error: float
    interval: tuple[float, float]

    @property
    def infinite(self) -> bool:
        return not math.isfinite(self.value)

    @property
    def half_width(self) -> float:
        return 0.0 if self.infinite else max(self.interval[1] - self.value, self.value - self.interval[0])

    def __neg__(self) -> "Figure":
        return Figure(-self.value, self.standard_error, (-self.interval[1], -self.interval[0]))

    def __mul__(self, share: float) -> "Figure":
        """Returns the figure times a number, which must not be negative."""
        low, high = self.interval
        return Figure(self.value * share + 0.0, self.standard_error * share, (low * share + 0.0, high * share + 0.0))

    def to_dict(self) -> dict[str, Any]:
        if self.infinite:
            return {"value": None, "standard_error": None, "interval": None, "infinite": True}
        return {"value": self.value, "standard_error": self.standard_error, "interval": list(self.interval)}


@dataclass(frozen=True)
class Estimate:
    """A value from the whole sample, with the deviation from it of each independent replicate's value.

    Arithmetic goes replicate by replicate, so a difference on shared random numbers gets its own, smaller, error.
    Deviations are taken from the pooled value, not from their mean, so that small-sample bias widens the interval.
    """

    value: float
    deviations: Array
    skewness: float = 0.0  # The estimator is skewed where a few heavy scenarios dominate it.
    # The value may be this much lower or higher for a reason that replicates do not show, such as a jump in the loss.
    leeway: tuple[float, float] = (0.0, 0.0)

    def __add__(self, other: "Estimate") -> "Estimate":
        leeway = (self.leeway[0] + other.leeway[0], self.leeway[1] + other.leeway[1])
        return Estimate(self.value + other.value, self.deviations + other.deviations, leeway=leeway)

    def plus(self, lesser: "Estimate") -> "Estimate":
        """Returns the sum with a lesser estimate whose error is not skewed, so that this one's skewness stays."""
        return replace(self + lesser, skewness=self.skewness)

    def __sub__(self, other: "Estimate") -> "Estimate":
        if other is self and any(self.leeway):
            return self * 0.0
        return self + other * -1.0

    def __mul__(self, factor: float) -> "Estimate":
        down, up = self.leeway if factor >= 0 else self.leeway[::-1]
        leeway = (down * abs(factor), up * abs(factor))
        return Estimate(self.value * factor + 0.0, self.deviations * factor, self.skewness * np.sign(factor), leeway)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        ratio = self.value / other.value
        leeway = ((self - other * ratio) * (1 / other.value)).leeway
        return Estimate(ratio, (self.deviations - ratio * other.deviations) / other.value, leeway=leeway)

    def figure(self) -> Figure:
        """Returns the value with its standard error and 95% interval, by sectioning (Asmussen and Glynn 2007).

        With R deviations d, the error is √(Σ d² / (R (R - 1))). The interval uses Student's t with R - 1 degrees of
        freedom, and is lengthened by the skewness on one side and by the leeway on both.
        """
        if not math.isfinite(self.value):
            return INFINITE
        count = len(self.deviations)
        error = math.hypot(*self.deviations) / math.sqrt(count * (count - 1))
        if error < ROUNDING * abs(self.value):
            error = 0.0
        half_width = float(special.stdtrit(count - 1, 0.975)) * error
        # A sample that misses the heavy scenarios looks both low and precise; Edgeworth's term allows for that.
        lean = float(self.skewness * EDGEWORTH * error)
        down, up = self.leeway
        interval = (self.value - half_width + min(lean, 0) - down, self.value + half_width + max(lean, 0) + up)
        return Figure(self.value, math.hypot(error, (down + up) / 2), interval)


INFINITE = Figure(math.inf, math.nan, (math.inf, math.inf))


def skewness_of(terms: Array) -> float:
    """Returns the skewness Σ t³ / (Σ t²)^(3/2) of a sum of independent terms. It is 1 where one term is all of it."""
    if not 1e-150 < (variance := float(np.einsum("i,i", terms, terms))) < 1e150:  # The cubes would not fit in a float.
        return skewness_of(terms / np.abs(terms).max()) if terms.any() and np.isfinite(terms).all() else 0.0
    return float((terms * terms) @ terms / variance**1.5)


def infinite_estimate(replicates: int) -> Estimate:
    return Estimate(math.inf, np.zeros(replicates))


def independent_sum(figures: Sequence[Figure], less: Figure | None = None) -> Figure:
    """Returns the sum of figures from independent runs, whose errors add in squares."""
    terms = [*figures, *([-less] if less else [])]
    if any(term.infinite for term in terms):
        return INFINITE
    value, half_width = sum(term.value for term in terms), math.hypot(*(term.half_width for term in terms))
    return Figure(value, math.hypot(*(term.standard_error for term in terms)), (value - half_width, value + half_width))


def independent_product(first: Figure, second: Figure) -> Figure:
    """Returns the product of two independent figures that are not negative, with its error to first order."""
    value = first.value * second.value
    below, above = (
        math.hypot((first_end - first.value) * second.value, (second_end - second.value) * first.value)
        for first_end, second_end in zip(first.interval, second.interval, strict=True)
    )
    error = math.hypot(first.standard_error * second.value, second.standard_error * first.value)
    return Figure(value, error, (max(value - below, 0.0), value + above))
