"""The years that each bond in a holdings file has left."""

import datetime
import re
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.holdings import rows as holding_rows
from solvcap.calibration.holdings.templates import Listing
from solvcap.market.data import LONGEST_MATURITY
from solvcap.tables import numbers, roles, units
from solvcap.tables.grid import lines_of
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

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
LONGEST_USUAL_MEDIAN = 35  # years; above it, maturities with no unit may be months
PERPETUAL = re.compile(r"(?i)^perp(etual)?$|^9999\D?12\D?31|\b9999$|^2958465(\.0)?$")  # TPT writes 9999-12-31


@dataclass(frozen=True)
class MaturityOptions:
    maturity_column: str | None
    maturity_unit: str | None
    valuation_date: datetime.date | None


def with_perpetuals(listing: Listing, column: int, options: MaturityOptions, durations: Array | None) -> Array:
    """Returns the maturities, with NaN for a perpetual bond and for one that has only a duration."""
    table = listing.table
    has_duration = np.zeros(len(table.rows), dtype=bool) if durations is None else durations > 0
    is_open = np.array([bool(PERPETUAL.search(text)) for text in table.labels(column)])
    is_open |= np.array([numbers.is_missing(cell) for cell in table.cells(column)]) & has_duration
    if is_open.any():
        table.grid.warn(
            "maturities_assumed",
            f"The bonds on {lines_of(list(compress(table.rows, is_open)))} have no maturity. Each is given the one "
            f"that matches its reported duration, or {LONGEST_MATURITY} years if it has none.",
        )
    maturities = np.full(len(table.rows), np.nan)
    if dated := list(compress(table.rows, ~is_open)):
        options = replace(options, valuation_date=holding_rows.valuation_date(listing, options.valuation_date))
        maturities[~is_open] = years_left(Table(table.grid, table.names, dated), column, options)
    return maturities


def years_left(table: Table, column: int, options: MaturityOptions) -> Array:
    is_blank = np.array([numbers.is_missing(cell) for cell in table.cells(column)])
    table.refuse(is_blank, column, "has no maturity; fill it in, or move the row to an asset of its own")
    if _holds_dates(table, column):
        maturities = _years_to(table, column, options.valuation_date)
        table.refuse(maturities <= 0, column, "is not after the valuation date; correct one, or move the row to cash")
    else:
        maturities, has_unit = units.years(table, column, options.maturity_unit)
        table.refuse(
            (maturities > 1900) & (maturities < 2300), column, "is a calendar year; give the date or the years left"
        )
        if not has_unit and np.median(maturities) > LONGEST_USUAL_MEDIAN:
            raise units.ask_unit_of_time(table, column)
        if not options.maturity_column and options.valuation_date:
            _compare_with_dates(table, column, maturities, options.valuation_date)
    table.refuse(
        (maturities <= 0) | (maturities > LONGEST_MATURITY),
        column,
        f"is not within the next {LONGEST_MATURITY} years; give the years left",
    )
    if broken := int(np.sum(maturities % 1 != 0)):
        table.grid.note(f"{broken:,} maturities between year ends split between them")
    return maturities


def _holds_dates(table: Table, column: int) -> bool:
    """Also as Excel's serial numbers or as 20301231, unless the heading says that they count days."""
    is_coded = all(re.fullmatch(r"[4-7]\d{4}(\.0)?|2\d{7}(\.0)?", str(cell)) for cell in table.sample(column))
    return table.is_spelt_as_dates(column) or (is_coded and "days" not in roles.words(table.names[column]))


def _years_to(table: Table, column: int, valuation_date: datetime.date | None) -> Array:
    if valuation_date is None:
        fix = (
            "add valuation_date: YYYY-MM-DD beside the file, or name the years left with "
            f"{table.grid.option('maturity_column', 'NAME')}"
        )
        raise table.error(f"holds dates; {fix}", 0, column)
    days = table.one_reading(table.dates(column), column) - np.datetime64(valuation_date)
    return days.astype(int) / units.PER_YEAR["days"]


def _compare_with_dates(table: Table, column: int, maturities: Array, valuation_date: datetime.date) -> None:
    """Years that disagree with the maturity dates may be the term at issue."""
    others = (other for rank in roles.candidates(table, MATURITY, [column]) for other in rank)
    for other in filter(table.is_spelt_as_dates, others):
        days = table.dates(other)[0] - np.datetime64(valuation_date)
        if np.abs(days.astype(int) / units.PER_YEAR["days"] - maturities).max() > 1:
            raise roles.ambiguous(table, MATURITY, [column, other])
