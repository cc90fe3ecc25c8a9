"""Frozen scipy.stats distributions as marginals, with quantiles that can be relied on however far out they are.

Far out, scipy's quantiles may be infinite, huge, on the wrong side or very slow: the inverse Gaussian gives 1e51 at a
score of 9. So they are checked at knots half a score apart, and used only as far as the distribution function gives
their probability back. Further knots come from integrating the density or, failing that, from the trend of the last
ones. tests/distributions/test_frozen.py sweeps the families, and holds the integral to 0.1% of closed forms.

A depth is the absolute value of a normal score.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.interpolate import PchipInterpolator

from solvcap.arrays import Array
from solvcap.distributions.base import MAX_SCORE, Distribution

KNOTS = np.arange(1.0, MAX_SCORE + 0.25, 0.5)
HAZARDS = -special.log_ndtr(-KNOTS)  # These are minus the logs of the probabilities beyond the knots.
BODY_DEPTH = 3.0  # Up to here, scipy's quantiles are taken unchecked.
SEARCH_DEPTH = 4.5  # Beyond this, a family with no formula for its quantiles searches slowly and inexactly.
LEAP_DEPTH = 8.0  # Nearly every run goes this far.
UNCHECKED_DEPTH = 7.5  # Beyond this, 1 - p has too few digits for a quantile that cannot be checked.
MOST_SUMMED_TERMS = 500  # A discrete family with no formula adds up every term below each trial value.
LARGEST_COUNT = 1e12  # Beyond this, the formulas for the probability of a count lose their digits.
ROUND_TRIP_TOLERANCE = 1e-3  # A quantile must give its probability back to within this share.
MASS_TOLERANCE = 0.02  # The integrated density must match its probability to within this share.
GRID_POINTS, GRID_SPAN = 800, 700.0  # The span is in log distance, whose exponential must not overflow.
LOST_MASS_MARGIN = 10.0  # The density must be followed this far past a knot, in log probability.
STEADY_SLOPE, LEAST_PARETO_SLOPE = 0.95, 0.1
LARGEST_LOG, TINY = 690.0, 1e-300


class Tail:
    """The upper tail for a `sign` of 1, and the lower for -1. Values are held times the sign, so that they rise."""

    def __init__(self, distribution: Any, sign: int) -> None:
        self._distribution, self._sign = distribution, sign
        self._is_discrete = hasattr(distribution, "pmf")
        self._family = type(getattr(distribution, "dist", distribution))
        self._knots: list[float] = []  # These are scipy's own values, found only as far as they are needed.
        self._has_stopped = False

    def at_depth(self, depth: Array) -> Array:
        values, is_body = np.empty(depth.shape), depth <= BODY_DEPTH
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            values[is_body] = self._quantile(depth[is_body])
            if not is_body.all():
                values[~is_body] = self._far_out(depth[~is_body])
        return self._sign * values

    def _far_out(self, depth: Array) -> Array:
        while not self._has_stopped and (not self._knots or self._last_depth < depth.max()):
            self._climb()
        values, is_near = np.empty(depth.shape), depth <= self._last_depth
        values[is_near] = self._between_knots(depth[is_near])
        if not is_near.all():
            last = self._knots[-1]
            beyond = np.clip(self._from_log_distance(self._continuation(depth[~is_near])), last, self._end)
            values[~is_near] = last + np.round(beyond - last) if self._is_discrete else beyond
        return values

    def _between_knots(self, depth: Array) -> Array:
        """Returns scipy's values, but replaces stray ones that do not lie between their two knots."""
        knots, above = np.array(self._knots), np.searchsorted(KNOTS, depth)
        low, high = knots[above - 1], knots[above]
        values = _or_nan(self._quantile, depth)
        straight = high if self._is_discrete else np.interp(depth, KNOTS[: len(knots)], knots)
        return np.where((low <= values) & (values <= high), values, straight)

    def _climb(self) -> None:
        """Takes scipy's value for the next knot, or stops for good."""
        if not self._knots:
            self._knots = self._quantile(KNOTS[KNOTS <= BODY_DEPTH]).tolist()
            if not self._is_discrete and not self._inherits("_ppf", stats.rv_continuous):
                self._leap()
            return
        depth = KNOTS[len(self._knots)]
        value = math.nan if self._is_too_slow(depth) else float(_or_nan(self._quantile, np.array([depth]))[0])
        is_plausible = math.isfinite(value) and self._knots[-1] <= value <= self._end
        if is_plausible and (self._is_discrete or self._gives_back(value, depth)[0] or self._is_all_there_is(depth)):
            self._knots.append(value)
        else:
            self._has_stopped = True

    def _leap(self) -> None:
        """Takes the usual knots in one call, as far as they pass. A call of scipy costs more than its arithmetic."""
        depths = KNOTS[(KNOTS > BODY_DEPTH) & (KNOTS <= LEAP_DEPTH)]
        values = _or_nan(self._quantile, depths)
        rises = np.isfinite(values) & (np.diff(values, prepend=self._knots[-1]) >= 0) & (values <= self._end)
        values = values[: _leading_count(rises)]
        is_right = self._gives_back(values, depths[: len(values)])
        self._knots += values[: _leading_count(is_right)].tolist()

    def _is_too_slow(self, depth: float) -> bool:
        if self._is_discrete:
            is_long_sum = self._inherits("_cdf", stats.rv_discrete) and self._knots[-1] > MOST_SUMMED_TERMS
            return depth > UNCHECKED_DEPTH or (is_long_sum and math.isinf(self._end))
        return depth > SEARCH_DEPTH and self._inherits("_ppf", stats.rv_continuous) and not self._is_all_there_is(depth)

    def _is_all_there_is(self, depth: float) -> bool:
        """Returns whether scipy's quantile must do, for want of a density that can be integrated."""
        return depth <= UNCHECKED_DEPTH and not self._integrated()

    def _inherits(self, method: str, base: type) -> bool:
        return getattr(self._family, method, None) is getattr(base, method)

    def _gives_back(self, values: Array | float, depths: Array | float) -> Array:
        name = "sf" if self._sign > 0 else "cdf"
        probabilities = _or_nan(lambda x: getattr(self._distribution, name)(x), self._sign * np.atleast_1d(values))
        return np.abs(probabilities / special.ndtr(-depths) - 1) < ROUND_TRIP_TOLERANCE

    @cached_property
    def _continuation(self) -> Callable[[Array], Array]:
        """The map from depth to log distance, past scipy's last good knot."""
        known = [*self._log_distance(np.array(self._knots)), *self._integrated()]
        is_bounded_count = self._is_discrete and math.isfinite(self._end)
        further = np.full(len(KNOTS) - len(known), known[-1]) if is_bounded_count else _trend(np.array(known))
        return PchipInterpolator(KNOTS, np.clip(np.concatenate([known, further]), -LARGEST_LOG, LARGEST_LOG))

    def _integrated(self) -> list[float]:
        """Returns further knots' log distances from the density, or none if that misses the tail's probability."""
        if self._is_discrete and (math.isfinite(self._end) or self._knots[-1] - self._centre < MOST_SUMMED_TERMS):
            return []  # Only a long tail of counts is as good as continuous.
        count = len(self._knots)
        before, last = self._log_distance(np.array(self._knots[-2:]))
        if not (step := last - before) > 0:
            return []
        grid = last + step * np.sinh(np.linspace(0, np.arcsinh(GRID_SPAN / step), GRID_POINTS))
        log_density = _or_nan(self._log_density, self._sign * self._from_log_distance(grid))
        log_density += grid if math.isinf(self._end) else -grid  # This makes it a density in log distance.
        usable = _leading_count(np.isfinite(log_density))
        if usable < 2:
            return []
        hazard = -_log_mass_beyond(grid[:usable], log_density[:usable])
        if not abs(hazard[0] - HAZARDS[count - 1]) < MASS_TOLERANCE:
            return []
        wanted = HAZARDS[count:]
        return np.interp(wanted[wanted < hazard[-1] - LOST_MASS_MARGIN], hazard, grid[: usable - 1]).tolist()

    def _log_density(self, values: Array) -> Array:
        if self._is_discrete:
            return self._distribution.logpmf(np.where(np.abs(values) < LARGEST_COUNT, np.round(values), np.nan))
        return self._distribution.logpdf(values)

    def _quantile(self, depth: Array) -> Array:
        inverse = self._distribution.isf if self._sign > 0 else self._distribution.ppf
        return self._sign * np.asarray(inverse(special.ndtr(-depth)), dtype=float)

    def _log_distance(self, values: Array) -> Array:
        """Returns the values on a scale where tails are smooth: from the centre or, if the tail ends, to its end."""
        if math.isinf(self._end):
            return np.log(np.maximum(values - self._centre, TINY))
        return -np.log(np.maximum(self._end - values, TINY))

    def _from_log_distance(self, distance: Array) -> Array:
        return self._centre + np.exp(distance) if math.isinf(self._end) else self._end - np.exp(-distance)

    @property
    def _last_depth(self) -> float:
        return KNOTS[len(self._knots) - 1]

    @cached_property
    def _centre(self) -> float:
        median = float(self._quantile(np.zeros(1))[0])
        return median - 1 if self._is_discrete else median  # A count may stay at its median far out.

    @cached_property
    def _end(self) -> float:
        if not hasattr(self._distribution, "support"):
            return math.inf
        low, high = self._distribution.support()
        return float(high if self._sign > 0 else -low)


@dataclass(frozen=True, eq=False)
class Frozen(Distribution):
    distribution: Any

    def at_score(self, score: Array) -> Array:
        if getattr(getattr(self.distribution, "dist", None), "name", "") == "norm":
            mean, sd = self._moments
            return mean + sd * score
        depth, is_upper = np.minimum(np.abs(score), MAX_SCORE), score > 0
        lower, upper = self._tails
        values = np.empty(score.shape)
        values[is_upper] = upper.at_depth(depth[is_upper])
        values[~is_upper] = lower.at_depth(depth[~is_upper])
        return values

    def survival(self, amount: Array) -> Array:
        return self.distribution.sf(amount)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return self.distribution.mean(), self.distribution.std()

    @cached_property
    def _tails(self) -> tuple[Tail, Tail]:
        return Tail(self.distribution, -1), Tail(self.distribution, 1)


def _leading_count(passes: Array) -> int:
    """Returns how many pass before the first that fails."""
    return int(np.argmin(np.append(passes, False)))


def _or_nan(function: Callable[[Array], Array], points: Array) -> Array:
    """Returns the function's values, with NaN from the first point at which it raises, as scipy's do far out."""
    try:
        return np.array(function(points), dtype=float)
    except Exception:
        if len(points) <= 1:
            return np.full(len(points), np.nan)
    first, second = np.array_split(points, 2)
    head = _or_nan(function, first)
    return np.concatenate([head, np.full(len(second), np.nan) if np.isnan(head[-1]) else _or_nan(function, second)])


def _log_mass_beyond(grid: Array, log_density: Array) -> Array:
    """Returns the log of the mass beyond each point but the last, with the log density straight between points."""
    higher = np.maximum(log_density[:-1], log_density[1:])
    pieces = higher + np.log(np.diff(grid) * special.exprel(-np.abs(np.diff(log_density))))
    return np.logaddexp.accumulate(pieces[::-1])[::-1]


def _trend(known: Array) -> Array:
    """Returns the remaining knots' log distances, by a Pareto tail if the slope is steady and else a Weibull one."""
    hazards, further = HAZARDS[: len(known)], HAZARDS[len(known) :]
    earlier, slope = np.diff(known[-3:]) / np.diff(hazards[-3:])
    if slope > LEAST_PARETO_SLOPE and STEADY_SLOPE * earlier < slope < earlier / STEADY_SLOPE:
        return known[-1] + slope * (further - hazards[-1])
    power = (known[-1] - known[-3]) / np.log(hazards[-1] / hazards[-3])
    return known[-1] + power * np.log(further / hazards[-1])
