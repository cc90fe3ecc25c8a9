"""The terms of each bond in a holdings file: its years left, its coupon and its spread."""

import datetime
import re
from dataclasses import replace
from itertools import compress

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.holdings.columns import (
    HoldingsRequest,
)
from solvcap.calibration.holdings.templates import Listing
from solvcap.market.data import LONGEST_MATURITY
from solvcap.tables import numbers, roles, units
from solvcap.tables.layout import words
from solvcap.tables.roles import Role
from solvcap.tables.table import Table
from solvcap.tables.units import UsualRates

MATURITY = Role(
    "maturities",
    "maturity_column",
    (
        r"(years?|yrs|months?|days?|time|term) ?(to ?(maturity|mty|mat)|left)|remaining|residual|restlaufzeit|^ttm$"
        r"|^maturity ?(in )?(years|yrs|months)",
        r"^maturity$",
        r"(maturity|mat|mty) ?(date|dt)|^mty$|redemption date|f[äa]e?lligkeit",
        r"maturity",
        r"^(term|years|tenor|laufzeit)\b",
    ),
    unlike=r"orig|initial|issue|yield|duration|bucket|band|value|call",
    holds="anything",
)
LONGEST_USUAL_MEDIAN = 35  # Above this many years, maturities with no unit may be months.
PERPETUAL = re.compile(r"(?i)^perp(etual)?$|^9999\D?12\D?31|\b9999$|^2958465(\.0)?$")  # TPT writes 9999-12-31.
USUAL_COUPONS = UsualRates(0, 0.12)
# Bonds of the years of low rates pay these coupons in percent, which are also possible as fractions.
LOW_COUPONS = (0.01, 0.05, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3)
HIGH_COUPON = 0.1
HIGHEST_YIELD = 0.08  # A bond that pays next to no coupon yields no more than this.
USUAL_SPREADS = UsualRates(-0.03, 0.1)


def maturities_in(listing: Listing, column: int, request: HoldingsRequest, has_duration: Array) -> Array:
    """Returns the years left, with NaN for a template's bond that is perpetual or has only a duration."""
    table = listing.table
    is_open = table.are_missing(column) & has_duration
    if listing.may_omit_terms:
        is_open |= [bool(PERPETUAL.search(text)) for text in table.labels(column)]
    if is_open.any():
        table.warn(
            "maturities_assumed",
            f"The bonds on {table.lines(is_open)} have no maturity. Each is given the one that matches its reported "
            f"duration, or {LONGEST_MATURITY} years if it has none.",
        )
    maturities = np.full(len(table.rows), np.nan)
    if dated := list(compress(table.rows, ~is_open)):
        request = replace(request, valuation_date=_valuation_date(listing, request.valuation_date))
        maturities[~is_open] = _years_left(Table(table.grid, table.names, dated), column, request)
    return maturities


def _years_left(table: Table, column: int, request: HoldingsRequest) -> Array:
    def years_to(days: Array) -> Array:
        return (days - np.datetime64(request.valuation_date)).astype(int) / units.PER_YEAR["days"]

    table.refuse(table.are_missing(column), column, "has no maturity; fill it in, or move the row to another asset")
    if _holds_dates(table, column):
        if request.valuation_date is None:
            fix = f"add valuation_date: YYYY-MM-DD beside the file, or give {table.option('maturity_column')}"
            raise table.error(f"holds dates; {fix} for the years left", column, 0)
        years = years_to(table.one_reading(table.dates(column), column))
        table.refuse(years <= 0, column, "is not after the valuation date; correct one, or move the row to cash")
    else:
        years, has_unit = units.years(table, column, request.maturity_unit)
        table.refuse((years > 1900) & (years < 2300), column, "is a calendar year; give the date or the years left")
        if not has_unit and np.median(years) > LONGEST_USUAL_MEDIAN:
            raise units.ask_unit_of_time(table, column)
        # Years that disagree with the maturity dates may be the term at issue.
        others = roles.matches(table, MATURITY, [column]) if request.valuation_date else []
        for other in filter(table.is_spelt_as_dates, [] if request.maturity_column else others):
            if np.abs(years_to(table.dates(other)[0]) - years).max() > 1:
                raise roles.ambiguous(table, MATURITY, [column, other])
    is_outside = (years <= 0) | (years > LONGEST_MATURITY)
    table.refuse(is_outside, column, f"is not within the next {LONGEST_MATURITY} years; give the years left")
    return years


def _valuation_date(listing: Listing, given: datetime.date | None) -> datetime.date | None:
    """Returns the date that was given, or else a template's own, and warns if they differ."""
    table, column = listing.table, listing.fields.get("date")
    if column is None or not all(table.labels(column)):
        return given
    readings = table.dates(column)
    stated: list[datetime.date] = [days[0].item() for days in readings]
    if given and min(abs((day - given).days) for day in stated) > 4:  # Prices are those of the last working day.
        table.warn(
            "holdings_of_another_date",
            f"The holdings are valued at {stated[0]}, but their maturities are counted from {given}. Check both dates.",
        )
    return given or table.one_reading(readings, column)[0].item()


def _holds_dates(table: Table, column: int) -> bool:
    """Tells whether a column holds dates, which may be Excel's serial numbers unless the heading says days."""
    is_coded = all(re.fullmatch(r"[4-7]\d{4}(\.0)?|2\d{7}(\.0)?", str(cell)) for cell in table.sample(column))
    return table.is_spelt_as_dates(column) or (is_coded and "days" not in words(table.names[column]))


def coupons_in(listing: Listing, column: int | None, unit: str | None, has_duration: Array) -> Array:
    """Returns the coupons as fractions, with NaN for any that a template leaves out."""
    table, coupons = listing.table, np.full(len(has_duration), np.nan)
    if column is not None:
        coupons = units.rates(table, column, unit, USUAL_COUPONS, allow_missing=listing.may_omit_terms)
        table.refuse((coupons < 0) | (coupons >= 1), column, "is not a coupon from 0 to 100%; check its unit")
    if fitted := int(np.sum(np.isnan(coupons) & has_duration)):
        table.note(f"{fitted:,} coupons set to give the reported duration")
    if (is_unknown := np.isnan(coupons) & ~has_duration).any():
        text = f"The bonds on {table.lines(is_unknown)} have neither a coupon nor a duration"
        table.warn("coupons_assumed", f"{text}, and are taken to pay their yield. Add one or the other.")
    return coupons


def question_coupon_unit(listing: Listing, column: int, coupons: Array, years: Array, durations: Array | None) -> None:
    """Asks about coupons that are high as fractions and ordinary in percent, in which templates are often filled.

    The file's yields in percent, or its reported durations, may show that they are high.
    """
    table, paid = listing.table, coupons[coupons > 0]
    if paid.max(initial=0) < HIGH_COUPON or units.unit_in(table.names[column]) or table.have_units(column).any():
        return
    are_low, most, is_high = np.isin(paid.round(6), LOW_COUPONS).all(), paid.max(), coupons >= HIGH_COUPON
    is_usual = (most if are_low else np.median(paid)) < HIGH_COUPON
    if is_usual or not (listing.is_template or (are_low and most > HIGH_COUPON)):
        return
    for other in table.headed(r"yield|\b(ytm|ytw)\b|rendite"):
        yields = table.numbers_if_any(other)[is_high] / (1 if table.have_units(other).any() else 100)
        if np.all((yields > HIGHEST_YIELD) & (yields < 1)):
            return
    if durations is not None:
        high, left, reported = coupons[is_high], years[is_high], durations[is_high]
        # Durations far below those of the high coupons are of floating bonds, and tell nothing.
        least, longest = 0.8 * _duration(high, high, left), _duration(high / 100, HIGHEST_YIELD, left)
        if np.mean((reported >= least) & (reported < longest)) > 0.5:
            return
    cause = f"has coupons up to {most:g}, which may be {most:g}% or {most * 100:g}%"
    raise table.ask(cause, column, "unit", "percent", "fraction")


def _duration(coupons: Array, rate: Array | float, years: Array) -> Array:
    """Returns the modified duration of bonds with yearly coupons at a flat yield."""
    beyond = (1 + rate + years * (coupons - rate)) / (coupons * ((1 + rate) ** years - 1) + rate)
    return np.asarray(1 / rate - beyond / (1 + rate))


def spreads_in(listing: Listing, column: int, coupon: int | None, request: HoldingsRequest) -> Array:
    table = listing.table
    # Where the coupons need `unit: percent`, it says nothing of spreads that have a unit of their own: that of a
    # heading in basis points, or the fractions that TPT prescribes.
    is_for_coupons = coupon is not None and not all(map(numbers.has_unit, table.sample(coupon)))
    has_unit = units.unit_in(table.names[column]) == "bp" or column == listing.fields.get("spread")
    unit = request.spread_unit or (None if request.unit == "percent" and is_for_coupons and has_unit else request.unit)
    spreads = units.rates(table, column, unit, USUAL_SPREADS, "spread_unit", allow_missing=True)
    given = spreads[np.isfinite(spreads) & (spreads != 0)]
    # `unit` is usually given for the coupons, and spreads are as often in basis points as in percent.
    if len(given) and not request.spread_unit and np.median(given) > USUAL_SPREADS.highest_median:
        fix = f"give {table.option('spread_unit', 'bp')}, or another unit if that is right"
        raise table.error(f"gives spreads of about {np.median(given):.0%}; {fix}", column)
    table.refuse((spreads < -0.5) | (spreads >= 1), column, "is not a spread from -50% to 100%; check its unit")
    if (is_blank := np.isnan(spreads)).any():
        table.warn(
            "bonds_without_spread", f"The bonds on {table.lines(is_blank)} have no spread, and so no spread risk."
        )
    return np.nan_to_num(spreads)
