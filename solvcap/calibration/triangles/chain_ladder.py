"""The chain ladder, with the errors of Mack (1993) and of Merz and Wüthrich (2008)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.triangles import payout
from solvcap.calibration.triangles.development import Development, develop, with_tail
from solvcap.calibration.triangles.labels import read_marks
from solvcap.calibration.triangles.model import YEAR, Triangle
from solvcap.diagnostics import Diagnostic
from solvcap.tables.grid import option

UNFINISHED = 1.05  # a last year's factor above this calls for a tail
NEGATIVE_SHARE = -0.01  # of the reserve, in one year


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
    """Volume-weighted factors, undiscounted."""

    reserve: float
    mack_standard_error: float
    one_year_standard_error: float
    payout: tuple[float, ...]  # by year
    claims_payout: tuple[float, ...]  # of a new year's claims, from that year on
    factors: tuple[float, ...]
    tail: float
    development_months: int  # from factor to factor
    basis: str  # "paid"; "incurred", when the reserve is only IBNR; or "paid and incurred"
    origins: tuple[OriginReserve, ...]
    warnings: tuple[Diagnostic, ...]


def chain_ladder(triangle: Triangle, paid: Triangle | None = None) -> ChainLadder:
    """With `paid`, the triangle is an incurred one. It gives the ultimates and the errors, and `paid` the rest."""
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
    mack, total_mack = _errors(triangle, development, full, len(development.factors))
    one_year, total_one_year = _errors(triangle, development, full, YEAR // triangle.step)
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
    return replace(ladder, warnings=(*ladder.warnings, *_doubts(ladder, triangle, paid)))


def _matched(incurred: Triangle, paid: Triangle) -> Triangle:
    """The incurred triangle, once it is known to cover the same claims. Case reserves get the payments added."""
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


def _errors(triangle: Triangle, development: Development, full: Array, horizon: int) -> tuple[Array, float]:
    """The standard error of the change in each ultimate, and in their sum, over the next `horizon` steps.

    Over one step this is Merz and Wüthrich's linear approximation, and over all of them it is Mack's error. A step's
    new observations move their own origins fully, and younger ones through their credibility in the factor.
    """
    factors, volumes, variances = development.factors, development.volumes, development.variances
    steps_ahead = np.arange(len(factors)) - triangle.last[:, None]  # (origins, steps), like those below
    is_seen, is_later = (steps_ahead >= 0) & (steps_ahead < horizon), steps_ahead >= horizon
    to_ultimate = np.append(np.cumprod(factors[::-1])[::-1][1:], 1)
    response = full[:, :-1] * to_ultimate  # of an ultimate to a step's factor
    seen = np.where(is_seen, np.abs(full[:, :-1]), 0)
    new_volumes = seen.sum(axis=0)
    credibility = np.divide(new_volumes, new_volumes + volumes, out=np.zeros_like(volumes), where=new_volumes > 0)
    estimation = development.factor_variances
    own, passed_on = np.where(is_seen, response, 0), np.where(is_later, response * credibility, 0)
    # The noise of the new observations, per unit of response to their average.
    noise = np.divide(variances, new_volumes, out=np.zeros_like(volumes), where=new_volumes > 0)
    process = seen * variances * to_ultimate**2
    each = process.sum(axis=1) + passed_on**2 @ noise + (own + passed_on) ** 2 @ estimation
    own_sum, passed_sum = own.sum(axis=0), passed_on.sum(axis=0)
    total = process.sum() + passed_sum * (passed_sum + 2 * own_sum) @ noise + (own_sum + passed_sum) ** 2 @ estimation
    return np.sqrt(each), float(np.sqrt(max(total, 0)))


def _doubts(ladder: ChainLadder, triangle: Triangle, paid: Triangle | None) -> Iterator[Diagnostic]:
    is_empty = (triangle.latest == 0) & (triangle.last < len(ladder.factors))
    if is_empty.any():
        names = ", ".join(np.array(triangle.origins)[is_empty])
        yield Diagnostic(
            "origins_with_nothing_paid",
            f"The chain ladder gives no reserve to an origin with nothing paid yet: {names}.",
        )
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
