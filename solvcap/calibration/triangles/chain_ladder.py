"""The chain ladder, with Mack's error of the ultimates and Merz and Wüthrich's one-year error.

In Mack's model, origins are independent, and cumulative claims have E[C_i,k+1 | past] = f_k C_ik and the variance
sigma_k^2 C_ik. The sources are Mack (1993), ASTIN Bulletin 23, 213-225; Mack (1999), ASTIN Bulletin 29, 361-366; and
Merz and Wüthrich (2008), Modelling the claims development result for solvency purposes, CAS E-Forum, Fall.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.triangles import payout
from solvcap.calibration.triangles.labels import read_marks
from solvcap.calibration.triangles.model import YEAR, Triangle
from solvcap.diagnostics import Diagnostic
from solvcap.tables.grid import option

UNFINISHED = 1.05  # A last year's factor above this calls for a tail.
NEGATIVE_SHARE = -0.01  # One year's payout may be this share of the reserve without a warning.


@dataclass(frozen=True)
class OriginReserve:
    origin: str
    latest: float
    ultimate: float
    reserve: float
    mack_standard_error: float
    one_year_standard_error: float


@dataclass(frozen=True)
class ChainLadder:
    """An undiscounted reserve from volume-weighted factors, with its errors and payout."""

    reserve: float
    mack_standard_error: float
    one_year_standard_error: float
    payout: tuple[float, ...]  # These are the reserve's shares by year.
    claims_payout: tuple[float, ...]  # These are the shares of a new year's claims, from that year on.
    factors: tuple[float, ...]
    tail: float
    development_months: int  # This many months lie between two factors.
    basis: str  # It is "paid", "paid and incurred", or "incurred", when the reserve is only IBNR.
    origins: tuple[OriginReserve, ...]
    warnings: tuple[Diagnostic, ...]


@dataclass(frozen=True, eq=False)
class Development:
    factors: Array
    volumes: Array
    variances: Array  # These are Mack's sigma_k^2.
    warnings: tuple[Diagnostic, ...]

    @property
    def factor_variances(self) -> Array:
        """Returns the variance of each estimated factor, sigma_k^2 / S_k."""
        return np.divide(self.variances, self.volumes, out=np.zeros_like(self.volumes), where=self.volumes > 0)


def chain_ladder(triangle: Triangle, paid: Triangle | None = None) -> ChainLadder:
    """Develops a triangle. With `paid`, it is an incurred one, and gives only the ultimates and the errors."""
    if paid:
        triangle = _matched(triangle, paid)
    observed = develop(triangle)
    tail = triangle.tail or 1.0
    development = observed if tail == 1 else with_tail(observed, tail)
    full = _filled(triangle, development.factors)
    latest, ultimate = (paid or triangle).latest, full[:, -1]
    reserves = ultimate - latest
    if paid:
        implied_tail = max(ultimate[0] / latest[0], 1) if latest[0] > 0 else 1
        pattern = develop(paid).factors, paid.tail or implied_tail
        payments = payout.spread_reserves(paid, *pattern, reserves)
    else:
        pattern = observed.factors, tail
        payments = payout.projected_payments(triangle, full, observed.factors)
    reserve = float(reserves.sum())
    mack, total_mack = _standard_errors(triangle, development, full, len(development.factors))
    one_year, total_one_year = _standard_errors(triangle, development, full, YEAR // triangle.step)
    columns: tuple[Any, ...] = (latest, ultimate, reserves, mack, one_year)
    ladder = ChainLadder(
        reserve,
        total_mack,
        total_one_year,
        tuple((payments / reserve).tolist()) if reserve > 0 else (),
        payout.new_year_payout(paid or triangle, *pattern),
        tuple(observed.factors.tolist()),
        tail,
        triangle.step,
        "paid and incurred" if paid else "incurred" if triangle.basis in ("incurred", "case") else "paid",
        tuple(OriginReserve(origin, *map(float, row)) for origin, *row in zip(triangle.origins, *columns, strict=True)),
        observed.warnings,
    )
    return replace(ladder, warnings=(*ladder.warnings, *_warnings(ladder, triangle, paid)))


def _matched(incurred: Triangle, paid: Triangle) -> Triangle:
    """Returns the incurred triangle, once it is known to cover the same claims. Case reserves get the payments."""
    periods = [[mark.number if mark else None for mark in read_marks(each.origins)] for each in (incurred, paid)]
    if periods[0] != periods[1] or not np.array_equal(incurred.ages_now, paid.ages_now):
        spans = [f"{t.origins[0]} to {t.origins[-1]}, the last at {t.ages_now[-1]} months" for t in (incurred, paid)]
        raise incurred.error(
            f"has the incurred origins {spans[0]}, but the paid ones are {spans[1]}; give both the same origins and "
            "valuation date"
        )
    if incurred.basis != "case":
        if np.array_equal(incurred.cumulative, paid.cumulative, equal_nan=True):
            raise incurred.error("gives the same amounts as paid and as incurred; check the column or sheet of each")
        return incurred
    if not np.array_equal(incurred.ages, paid.ages):
        raise incurred.error("has case reserves at other ages than the payments; give both the same columns")
    return replace(incurred, cumulative=incurred.cumulative + paid.cumulative, latest=incurred.latest + paid.latest)


def _filled(triangle: Triangle, factors: Array) -> Array:
    full = np.full((len(triangle.origins), len(factors) + 1), np.nan)
    full[:, : len(triangle.ages)] = triangle.cumulative
    last = triangle.last
    for lag, factor in enumerate(factors):
        full[last <= lag, lag + 1] = full[last <= lag, lag] * factor
        # A part-year may already have brought more than was expected of the whole year.
        is_ahead = (last == lag) & (triangle.latest > np.maximum(full[:, lag], full[:, lag + 1]))
        full[is_ahead, lag + 1] = triangle.latest[is_ahead] * min(factor, 1)
    return np.nan_to_num(full)


def _standard_errors(triangle: Triangle, development: Development, full: Array, horizon: int) -> tuple[Array, float]:
    """Returns the root of the MSEP of each ultimate's change over the next `horizon` steps, and of their sum's.

    Let origin i be known up to step d, with the ultimate U_i, and write t_k = sigma_k^2 / f_k^2. Over all steps this
    gives Mack's Theorem 3, and for the sum its Corollary:

        msep_i = U_i^2 sum_{k >= d} t_k (1 / C_ik + 1 / S_k).

    Over one step it gives Merz and Wüthrich's linear approximation for the claims development result:

        msep_i = U_i^2 (t_d (1 / C_id + 1 / S_d) + sum_{k > d} a_k t_k / S_k).

    Here a_k is the share of the newly observed origins in next year's volume of step k. In general, a step's new
    observations move their own origins directly, and younger ones by a_k, as the factor is estimated again.
    """
    factors, volumes, variances = development.factors, development.volumes, development.variances
    steps_ahead = np.arange(len(factors)) - triangle.last[:, None]  # Like those below, its shape is (origins, steps).
    is_observed, is_later = (steps_ahead >= 0) & (steps_ahead < horizon), steps_ahead >= horizon
    to_ultimate = np.append(np.cumprod(factors[::-1])[::-1][1:], 1)
    sensitivity = full[:, :-1] * to_ultimate  # This is U_i / f_k.
    observed = np.where(is_observed, np.abs(full[:, :-1]), 0)
    new_volumes = observed.sum(axis=0)
    credibility = np.divide(new_volumes, new_volumes + volumes, out=np.zeros_like(volumes), where=new_volumes > 0)
    direct, indirect = np.where(is_observed, sensitivity, 0), np.where(is_later, sensitivity * credibility, 0)
    process, parameter = observed * variances * to_ultimate**2, development.factor_variances
    # This is the process variance of the average factor of the new observations.
    new_process = np.divide(variances, new_volumes, out=np.zeros_like(volumes), where=new_volumes > 0)
    each = process.sum(axis=1) + indirect**2 @ new_process + (direct + indirect) ** 2 @ parameter
    direct, indirect = direct.sum(axis=0), indirect.sum(axis=0)
    total = process.sum() + indirect * (indirect + 2 * direct) @ new_process + (direct + indirect) ** 2 @ parameter
    return np.sqrt(each), float(np.sqrt(max(total, 0)))


def _warnings(ladder: ChainLadder, triangle: Triangle, paid: Triangle | None) -> Iterator[Diagnostic]:
    is_empty = (triangle.latest == 0) & (triangle.last < len(ladder.factors))
    if is_empty.any():
        names = ", ".join(np.array(triangle.origins)[is_empty])
        yield Diagnostic("origins_with_nothing_paid", f"An origin with nothing paid yet gets no reserve: {names}.")
    steps = YEAR // triangle.step if triangle.ages[-1] >= 2 * YEAR else 1
    if triangle.tail is None and (growth := float(np.prod(ladder.factors[-steps:]))) > UNFINISHED:
        yield Diagnostic(
            "no_tail",
            f"Claims still grow by {growth - 1:.0%} at the end of the triangle, and nothing is reserved beyond it. "
            f"Give {option('tail', 'FACTOR')}, or 1 for none.",
        )
    if ladder.reserve < 0 and ladder.basis != "incurred":
        yield Diagnostic(
            "negative_reserve", "The reserve is negative. Check whether the values are increments, or incurred claims."
        )
    if ladder.payout and ladder.basis != "incurred" and min(ladder.payout) < NEGATIVE_SHARE:
        year = int(np.argmin(ladder.payout)) + 1
        yield Diagnostic(
            "negative_payout",
            f"The payout is negative in year {year}: {min(ladder.payout):.0%} of the reserve comes back.",
        )
    if 0 < ladder.reserve < ladder.one_year_standard_error and ladder.basis != "incurred":
        yield Diagnostic(
            "error_above_reserve",
            "The one-year error exceeds the reserve, so the chain ladder says little about these claims.",
        )
    if paid and (overpaid := [row.origin for row in ladder.origins if row.reserve < 0]):
        yield Diagnostic(
            "paid_above_ultimate",
            f"More is paid than the incurred ultimate for {', '.join(overpaid)}. Check that both triangles have the "
            "same unit and reinsurance.",
        )
    if paid and paid.tail and not triangle.tail:
        yield Diagnostic(
            "tail_only_on_paid",
            "The paid triangle's tail only lengthens the payout. To raise the ultimates, give incurred one.",
        )


def develop(triangle: Triangle) -> Development:
    """Estimates each step from the n origins that are known at both of its ends.

    With the volume S_k = sum_i C_ik, the factor is f_k = sum_i C_i,k+1 / S_k, and the variance is sigma_k^2 = sum_i
    C_ik (C_i,k+1 / C_ik - f_k)^2 / (n - 1).
    """
    known, ages = triangle.cumulative, triangle.ages
    factors, volumes, variances = [], [], []
    steps_from_zero = 0
    empty_ages = []
    for lag in range(len(ages) - 1):
        pairs = known[:, lag : lag + 2]
        before, after = pairs[np.isfinite(pairs).all(axis=1)].T
        volume = before.sum()
        if not len(before) or volume < 0 or (volume == 0 and after.any()):
            step = f"from {ages[lag]} to {ages[lag + 1]} months"
            cause = f"the values before it add up to {volume:g}" if len(before) else "no origin is known at both"
            raise triangle.error(f"has no factor {step}, as {cause}; give the reserve's value and cv directly")
        if volume == 0:
            empty_ages.append(str(ages[lag]))
        factor = after.sum() / volume if volume else 1.0
        usable = before > 0
        steps_from_zero += int(np.sum(~usable & (after != before)))
        squares = np.sum((after - factor * before)[usable] ** 2 / before[usable])
        variances.append(squares / max(usable.sum() - 1, 1) if len(before) > 1 else np.nan)
        factors.append(factor)
        volumes.append(volume)
    if np.isnan(variances).all():
        raise triangle.error("is too small to estimate a variance; give at least three origins and three diagonals")
    warnings = _fill_variances(variances)
    if steps_from_zero:
        steps = f"{steps_from_zero} steps start" if steps_from_zero > 1 else "1 step starts"
        text = (
            f"{steps} from zero or below: counted in the factors, but left out of the variances, where Mack's model "
            "gives no weight to them. The errors may be too low. If a zero in the upper-left corner stands for an "
            "unknown amount, leave it blank."
        )
        warnings.append(Diagnostic("steps_from_zero", text))
    if empty_ages:
        text = f"No origin has payments to develop at {', '.join(empty_ages)} months, so the factor there is 1."
        warnings.append(Diagnostic("ages_without_payments", text))
    return Development(np.array(factors), np.array(volumes), np.array(variances), tuple(warnings))


def _fill_variances(variances: list[float]) -> list[Diagnostic]:
    """Gives a step that one origin has made Mack's min(sigma_k-1^4 / sigma_k-2^2, sigma_k-2^2, sigma_k-1^2)."""
    warnings = []
    for lag in np.flatnonzero(np.isnan(variances)):
        if lag > 1:
            earlier, last = variances[lag - 2 : lag]
            variances[lag] = min(earlier, last, last / earlier * last if earlier else 0)
        else:
            variances[lag] = next(variance for variance in variances if not np.isnan(variance))
            text = "There are too few years for Mack's rule, so a step seen once takes its neighbour's variance."
            warnings = [Diagnostic("too_few_years_for_variance", text)]
    return warnings


def with_tail(development: Development, tail: float) -> Development:
    """Adds the tail as one more step (Mack, 1999, section 3), which is as uncertain as a step of its size would be.

    Lines are fitted over the steps to the logarithms of factor - 1, sigma and the factor's standard error. The first
    places the tail, and the others are read off there, as R's ChainLadder and chainladder-python do. Where the factors
    do not decay, the tail takes the last step's.
    """
    factors, volumes, variances = development.factors, development.volumes, development.variances
    parameter_variances = development.factor_variances
    decay, process_line, parameter_line = (
        _log_line(values) for values in (factors - 1, variances, parameter_variances)
    )
    variance, volume = variances[-1], volumes[-1]
    if decay and process_line and parameter_line and decay[0] < 0:
        position = np.clip((np.log(abs(tail - 1)) - decay[1]) / decay[0], 0, 2 * len(factors))
        variance = np.exp(np.polyval(process_line, position))
        volume = variance / np.exp(np.polyval(parameter_line, position))
    return Development(
        np.append(factors, tail), np.append(volumes, volume), np.append(variances, variance), development.warnings
    )


def _log_line(values: Array) -> list[float] | None:
    """Returns the slope and intercept of a line through the logarithms of the positive values."""
    steps = np.flatnonzero(values > 0)
    return np.polyfit(steps, np.log(values[steps]), 1).tolist() if len(steps) > 1 else None
