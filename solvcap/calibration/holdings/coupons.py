"""The coupons in a holdings file, and whether small ones are fractions or in percent."""

from itertools import compress

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.holdings.templates import Listing
from solvcap.tables import numbers, roles, units
from solvcap.tables.grid import lines_of
from solvcap.tables.table import Table
from solvcap.tables.units import UsualRates

USUAL_COUPONS = UsualRates(0, 0.12)
# Bonds of the years of low rates pay these coupons in percent, which are also possible as fractions.
LOW_COUPONS = (0.01, 0.05, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3)
HIGH_COUPON = 0.1
HIGHEST_YIELD = 0.08  # of a bond that pays next to no coupon


def coupons_in(
    table: Table, column: int | None, unit: str | None, durations: Array | None, *, may_be_open: bool
) -> Array:
    coupons = np.full(len(table.rows), np.nan)
    if column is not None:
        coupons = units.rates(table, column, unit, USUAL_COUPONS, allow_missing=may_be_open)
        table.refuse((coupons < 0) | (coupons >= 1), column, "is not a coupon from 0 to 100%; check its unit")
    has_duration = np.zeros(len(coupons), dtype=bool) if durations is None else durations > 0
    if fitted := int(np.sum(np.isnan(coupons) & has_duration)):
        table.grid.note(f"{fitted:,} coupons set to give the reported duration")
    if unknown := list(compress(table.rows, np.isnan(coupons) & ~has_duration)):
        table.grid.warn(
            "coupons_assumed",
            f"The bonds on {lines_of(unknown)} have neither a coupon nor a duration, and are taken to pay their yield. "
            "Add one or the other.",
        )
    return coupons


def refuse_two_readings(listing: Listing, column: int, coupons: Array, years: Array, durations: Array | None) -> None:
    """Asks about coupons with no unit that are high as fractions and ordinary in percent, as 0.125 is.

    Templates are often filled in percent, so less is needed to raise the doubt there.
    """
    table, paid = listing.table, coupons[coupons > 0]
    if not len(paid) or units.unit_in(table.names[column]) or any(map(numbers.has_unit, table.sample(column))):
        return
    are_low = np.isin(paid.round(6), LOW_COUPONS).all()
    if listing.is_template:
        is_in_doubt = (paid.max() if are_low else np.median(paid)) >= HIGH_COUPON
    else:
        is_in_doubt = are_low and paid.max() > HIGH_COUPON
    is_high = coupons >= HIGH_COUPON
    if not is_in_doubt or _yields_are_high(table, is_high):
        return
    if durations is None or not _durations_are_short(coupons[is_high], years[is_high], durations[is_high]):
        fix = f"give {table.grid.option('unit', 'percent')} or {table.grid.option('unit', 'fraction')}"
        message = f"has coupons up to {paid.max():g}, which may be {paid.max():g}% or {paid.max() * 100:g}%; {fix}"
        raise table.grid.error(message, None, table.title(column))


def _yields_are_high(table: Table, rows: Array) -> bool:
    """Only yields that are plainly in percent can tell, since others have the coupons' two readings."""
    for column in roles.headed(table, r"yield|\b(ytm|ytw)\b|rendite"):
        yields = table.numbers_if_any(column)[rows] * (100 if any(map(numbers.has_unit, table.sample(column))) else 1)
        if np.all((yields > 100 * HIGHEST_YIELD) & (yields < 100)):
            return True
    return False


def _durations_are_short(coupons: Array, years: Array, durations: Array) -> bool:
    """Tells whether most are too short for the low coupons, and yet not those of floating bonds, which tell nothing."""
    least, most = 0.8 * _duration(coupons, coupons, years), _duration(coupons / 100, HIGHEST_YIELD, years)
    return bool(np.mean((durations >= least) & (durations < most)) > 0.5)


def _duration(coupons: Array, rate: Array | float, years: Array) -> Array:
    """Returns the modified duration of bonds with yearly coupons at a flat yield."""
    beyond = (1 + rate + years * (coupons - rate)) / (coupons * ((1 + rate) ** years - 1) + rate)
    return np.asarray(1 / rate - beyond / (1 + rate))
