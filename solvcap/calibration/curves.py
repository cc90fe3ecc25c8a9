"""A curve of annually compounded spot rates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration import curve_layouts
from solvcap.calibration.amount_headings import BARE_CURRENCY
from solvcap.calibration.curve_kinds import NOT_SPOT, annual_rates, refuse_other_rates
from solvcap.calibration.eiopa import SHEET, eiopa_table
from solvcap.market.data import LONGEST_MATURITY, Curve
from solvcap.tables import layout, roles, units
from solvcap.tables.grid import Grid
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

VOCABULARY = (
    "maturity", "term", "tenor", "years", "year", "maturityyears", "termyears", "months", "laufzeit", "t",
    "rate", "spot", "yield", "zins",
)  # fmt: skip
EIOPA_SHEET = SHEET
MATURITY = Role(
    "maturities",
    "maturity_column",
    (r"^(?!.*(months|days|date)).*(maturity|\bterm|tenor|laufzeit)", r"\byears?\b|^t$", r"month|days|maturity"),
    unlike=r"rate|yield|spot|zins|date",
    holds="anything",
    warns_of_others=False,
)
OTHER_CURVES = rf"{NOT_SPOT}|\b(up|down|real)\b|shock|stress"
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
LARGEST_STEP = 0.03  # between neighbouring maturities, beyond which one of them is probably a slip


@dataclass(frozen=True)
class CurveRequest:
    column: str | None
    maturity_column: str | None
    unit: str | None
    maturity_unit: str | None
    compounding: str | None
    where: Mapping[str, str]


def read_curve(grid: Grid, request: CurveRequest) -> Curve:
    if table := eiopa_table(grid, request.column):
        table.select(request.where.items())
        return _curve(table, 0, 1, replace(request, unit=request.unit or "fraction"))
    table = None if request.maturity_column else curve_layouts.across_table(grid, request.where, request.column)
    if curve_layouts.is_from_ecb(grid) or (table and curve_layouts.is_from_fed(grid)):
        table = table or curve_layouts.ecb_table(grid, request.where, request.column)
        request = replace(request, unit=request.unit or "percent", compounding=request.compounding or "continuous")
    if table:
        return _curve(table, 0, 1, request)
    table = Table.of(grid, VOCABULARY)
    table.select(request.where.items())
    term = _maturity_column(table, request)
    besides = [
        term,
        *map(table.named, request.where),
        *roles.headed(table, r"^(maturity|term|tenor|years?|months?|days)$"),
    ]
    others = [k for k in table.columns if k not in besides and table.is_numeric(k)]
    is_alone = len(others) == 1 and not request.column  # then its heading is refused for what it says
    rate = others[0] if is_alone else roles.required(table, RATE, request.column, besides)
    table.note_use(maturities=term, rates=rate)
    return _curve(table, term, rate, request)


def _maturity_column(table: Table, request: CurveRequest) -> int:
    """With no heading to go by, the first column; a column that only numbers the rows will do if it starts at 1."""
    found = roles.optional(table, MATURITY, request.maturity_column, list(map(table.named, request.where)))
    if found is not None:
        return found
    rising = [k for k in table.columns[:-1] if table.is_numeric(k) and not table.is_spelt_as_dates(k)]
    rising = [k for k in rising if all(layout.label(cell).isdecimal() for cell in table.sample(k)[-2:])]
    if table.index is not None and not rising and table.labels(table.index)[0] != "0":
        return table.index
    undated = [k for k in table.columns if not table.is_spelt_as_dates(k)]
    is_doubtful = not rising and (table.index is not None or (len(undated) > 2 and table.is_numeric(undated[0])))
    if len(undated) < 2 or is_doubtful:
        fix = (
            "give a maturity and a spot rate on each row, or name the column with "
            f"{table.grid.option('maturity_column', 'NAME')}"
        )
        raise table.grid.error(f"has no column of maturities among {table.titles(table.columns)}; {fix}")
    if (
        len(rising) > 1
        and rising[0] == undated[0]
        and request.unit != "bp"
        and not units.unit_in(table.names[rising[1]])
    ):
        raise roles.ambiguous(table, MATURITY, rising)
    return rising[0] if rising else undated[0]


def _curve(table: Table, term: int, column: int, request: CurveRequest) -> Curve:
    refuse_other_rates(table, column, request.unit)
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
    rates = annual_rates(table, column, rates, request.compounding)
    order = np.argsort(maturities, kind="stable")
    _warn_of_odd_rates(table, rates, order)
    return Curve(tuple(maturities[order].tolist()), tuple(rates[order].tolist()))


def _warn_of_odd_rates(table: Table, rates: Array, order: Array) -> None:
    if np.abs(rates).max() > HIGH_RATE or rates.min() < USUAL_RATES.lowest:
        table.grid.warn(
            "unusual_rates",
            f"The rates run from {rates.min():.1%} to {rates.max():.1%}, which is unusual. Check their unit.",
        )
    steps = np.abs(np.diff(rates[order]))
    if len(steps) > 1 and steps.max() > max(LARGEST_STEP, 10 * np.median(steps)):
        before, after = order[np.argmax(steps) :][:2]
        table.grid.warn(
            "rate_jump",
            f"The rate leaps from {rates[before]:.2%} to {rates[after]:.2%} on line {table.rows[after].line}. "
            "Check both.",
        )
