"""A curve of annually compounded spot rates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration import curve_layouts
from solvcap.calibration.amount_headings import BARE_CURRENCY
from solvcap.market.data import LONGEST_MATURITY, Curve
from solvcap.tables import layout, roles, units
from solvcap.tables.grid import Grid
from solvcap.tables.layout import words
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

VOCABULARY = (
    "maturity", "term", "tenor", "years", "year", "maturityyears", "termyears", "months", "laufzeit", "t",
    "rate", "spot", "yield", "zins",
)  # fmt: skip
EIOPA_SHEET = curve_layouts.EIOPA_SHEET
MATURITY = Role(
    "maturities",
    "maturity_column",
    (r"^(?!.*(months|days|date)).*(maturity|\bterm|tenor|laufzeit)", r"\byears?\b|^t$", r"month|days|maturity"),
    unlike=r"rate|yield|spot|zins|date",
    holds="anything",
    warns_of_others=False,
)
OTHER_CURVES = rf"{curve_layouts.NOT_SPOT}|\b(up|down|real)\b|shock|stress"
RATE = Role(
    "spot rates",
    "column",
    (r"spot|zero", r"rate|yield|zins", r"^(base|central|curve|value|rfr|risk free)\b"),
    unlike=rf"{OTHER_CURVES}|spread|inflation",
    takes_any_heading=True,
    telling=rf"^(?!.*({OTHER_CURVES})).*(spot|zero)",
    hints=BARE_CURRENCY,
)
# No currency's rates have been below -1.5%, and a curve that spans 9 points is likelier to span 0.09.
USUAL_RATES = units.UsualRates(-0.015, 0.2, 0.09)
HIGH_RATE = 0.1
LARGEST_STEP = 0.03  # A larger step between neighbouring maturities is probably a slip.
COMPOUNDINGS = {
    r"continuous|\bcont\b|stetig": "continuous",
    r"semi ?annual|half ?yearly": "semiannual",
    r"\buk (nominal|real|ois) spot curve": "continuous",  # The Bank of England's files have only such a title.
}
FIRST_FACTORS = 0.85, 1.02  # A column that falls from within this range may hold discount factors.


@dataclass(frozen=True)
class CurveRequest:
    column: str | None
    maturity_column: str | None
    unit: str | None
    maturity_unit: str | None
    compounding: str | None
    where: Mapping[str, str]


def read_curve(grid: Grid, request: CurveRequest) -> Curve:
    if table := curve_layouts.eiopa_table(grid, request.column):
        table.select(request.where)
        return _curve(table, 0, 1, replace(request, unit=request.unit or "fraction"))
    table = None if request.maturity_column else curve_layouts.across_table(grid, request.where, request.column)
    top = [cell for row in grid.rows[: layout.SEARCHED_ROWS] for cell in row.cells if isinstance(cell, str)]
    if any(map(curve_layouts.ECB_SERIES.search, top)) or (table and any(map(curve_layouts.FED_SERIES.fullmatch, top))):
        table = table or curve_layouts.ecb_table(grid, request.where, request.column)
        request = replace(request, unit=request.unit or "percent", compounding=request.compounding or "continuous")
    if table:
        return _curve(table, 0, 1, request)
    table = Table.of(grid, VOCABULARY, where=request.where)
    term = _maturity_column(table, request)
    besides = [
        term,
        *table.selectors,
        *table.headed(r"^(maturity|term|tenor|years?|months?|days)$"),
    ]
    others = [k for k in table.columns if k not in besides and table.is_numeric(k)]
    is_alone = len(others) == 1 and not request.column  # Its heading is then refused for what it says.
    rate = others[0] if is_alone else roles.required(table, RATE, request.column, besides)
    table.note_use(maturities=term, rates=rate)
    return _curve(table, term, rate, request)


def _maturity_column(table: Table, request: CurveRequest) -> int:
    """Returns the column that is headed as maturities, or else the first. An index will do if it starts at 1."""
    found = roles.optional(table, MATURITY, request.maturity_column, table.selectors)
    if found is not None:
        return found
    rising = [k for k in table.columns[:-1] if table.is_numeric(k) and not table.is_spelt_as_dates(k)]
    rising = [k for k in rising if all(layout.label(cell).isdecimal() for cell in table.sample(k)[-2:])]
    if table.index is not None and not rising and table.labels(table.index)[0] != "0":
        return table.index
    undated = [k for k in table.columns if not table.is_spelt_as_dates(k)]
    is_unclear = not rising and (table.index is not None or (len(undated) > 2 and table.is_numeric(undated[0])))
    if len(undated) < 2 or is_unclear:
        fix = f"give a maturity and a spot rate on each row, or name the column with {table.option('maturity_column')}"
        raise table.error(f"has no column of maturities among {table.titles(table.columns)}; {fix}")
    if (
        len(rising) > 1
        and rising[0] == undated[0]
        and request.unit != "bp"
        and not units.unit_in(table.names[rising[1]])
    ):
        raise roles.ambiguous(table, MATURITY, rising)
    return rising[0] if rising else undated[0]


def _curve(table: Table, term: int, column: int, request: CurveRequest) -> Curve:
    _refuse_other_rates(table, column, request.unit)
    maturities, has_unit = units.years(table, term, request.maturity_unit)
    long = maturities[maturities >= 12]
    is_like_months = len(long) > 2 and not (long % 6).any() and 24 in long
    if not has_unit and (maturities.max() > LONGEST_MATURITY or is_like_months):
        is_calendar_year = (maturities < 2300) & (maturities.min() > 1900)
        table.refuse(is_calendar_year, term, "is a calendar year; give the years from today")
        raise units.ask_unit_of_time(table, term)
    is_outside = (maturities < 0) | (maturities > LONGEST_MATURITY)
    table.refuse(is_outside, term, f"is not from 0 to {LONGEST_MATURITY} years; correct it")
    table.refuse_repeats(maturities.tolist(), term)
    rates = units.rates(table, column, request.unit, USUAL_RATES)
    table.refuse((rates < -0.5) | (rates >= 1), column, "is not a rate from -50% to 100%; check its unit")
    table.grid.note_control_total(rates, "rates")
    rates = _annual_rates(table, column, rates, request.compounding)
    order = np.argsort(maturities, kind="stable")
    _warn_of_odd_rates(table, rates, order)
    return Curve(tuple(maturities[order].tolist()), tuple(rates[order].tolist()))


def _warn_of_odd_rates(table: Table, rates: Array, order: Array) -> None:
    if np.abs(rates).max() > HIGH_RATE or rates.min() < USUAL_RATES.lowest:
        table.warn(
            "unusual_rates",
            f"The rates run from {rates.min():.1%} to {rates.max():.1%}, which is unusual. Check their unit.",
        )
    steps = np.abs(np.diff(rates[order]))
    if len(steps) > 1 and steps.max() > max(LARGEST_STEP, 10 * np.median(steps)):
        before, after = order[np.argmax(steps) :][:2]
        table.warn(
            "rate_jump",
            f"The rate leaps from {rates[before]:.2%} to {rates[after]:.2%} on line {table.rows[after].line}. "
            "Check both.",
        )


def _labels(table: Table, column: int) -> tuple[str, str]:
    """Returns the words of the rates' heading, with what a column says of every row, and those of the title."""
    titles = (layout.text_of(row) for row in table.captions() if len(row.filled) <= 2)
    return words(" ".join([table.names[column], *table.constants(table.columns)])), words(" ".join(titles))


def _refuse_other_rates(table: Table, column: int, unit: str | None) -> None:
    heading, title = _labels(table, column)
    for pattern, kind in curve_layouts.NOT_SPOT_KINDS.items():
        if re.search(pattern, heading):
            raise table.error(f"holds {kind} by its labels, not spot rates; convert them", column)
        if re.search(pattern, title) and not re.search("spot|zero", title + heading):
            curve_layouts.warn_of_kind(table.grid, f"The title speaks of {kind}")
    if re.search("swap|ytm|to maturity", heading) and not re.search("spot|zero", heading):
        curve_layouts.warn_of_kind(table.grid, f"Column {table.title(column)} seems to hold par yields")
    values = table.numbers(column)
    falls_from_one = FIRST_FACTORS[0] < values[0] < FIRST_FACTORS[1] and np.all(np.diff(values) < 0)
    if len(values) > 1 and falls_from_one and unit is None and not units.unit_in(heading):
        fix = f"turn each into a spot rate, factor^(-1/years) - 1; or for rates, give {table.option('unit', 'percent')}"
        raise table.error(f"seems to hold discount factors; {fix}", column)


def _annual_rates(table: Table, column: int, rates: Array, compounding: str | None) -> Array:
    said = " ".join(_labels(table, column))
    compounding = compounding or next((kind for text, kind in COMPOUNDINGS.items() if re.search(text, said)), "annual")
    if compounding == "annual":
        return rates
    table.note(f"{compounding} compounding turned into annual")
    return np.expm1(rates) if compounding == "continuous" else (1 + rates / 2) ** 2 - 1
