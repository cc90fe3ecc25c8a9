"""Bond holdings."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.market import LONGEST_MATURITY
from solvcap.calibration import holding_labels
from solvcap.tables import numbers, roles, units
from solvcap.tables.grid import Grid, Row, lines_of
from solvcap.tables.roles import Role
from solvcap.tables.subtotals import leave_out_subtotals
from solvcap.tables.table import Table
from solvcap.tables.units import UsualRates

MOST_BONDS = 100_000
VOCABULARY = (
    "value", "marketvalue", "mv", "fairvalue", "dirtyvalue", "marktwert", "amount", "maturity", "maturityyears",
    "yearstomaturity", "term", "years", "maturitydate", "restlaufzeit", "coupon", "couponrate", "kupon", "spread",
)  # fmt: skip
VALUE = Role(
    "market values",
    "column",
    (
        r"^(?!.*(dirty|clean|local)).*(market ?val|\bmv\b|mkt val|fair ?value|marktwert|zeitwert|value market"
        r"|solvency ii)",
        r"dirty|full value",
        r"market ?val|\bmv\b|clean val",
        r"^(value|valuation)\b",
        r"^amount\b",
    ),
    unlike=(
        r"\b(par|face|book|cost|date|level|change|chg|gain|hierarchy|prior|previous)\b"
        r"|nominal|notional|amorti[sz]|carrying|weight|percent|price|outstanding|issued"
    ),
)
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
COUPON = Role(
    "coupons",
    "coupon_column",
    (r"^(coupon|kupon|cpn) ?(rate|pct|percent|in percent|bps?)*( percent)?$", r"coupon|kupon|\bcpn\b"),
    unlike=r"freq|type|date|amount|next|per year|payments",
)
SPREAD = Role(
    "spreads",
    "spread_column",
    (
        r"^(credit ?|z ?)?spread ?(in )?(bps?|pct|percent|basis points)?$",
        r"\boas|option adjusted",
        r"spread|sprd|\b(asw|dm)\b|(discount|credit) margin|aufschlag",
    ),
    unlike=r"\bdur|dv ?01|\bbid\b|\bask\b|volatility|risk",
)
USUAL_COUPONS, USUAL_SPREADS = UsualRates(0, 0.12), UsualRates(-0.03, 0.1)
LONGEST_USUAL_MEDIAN = 35  # years; above it, maturities with no unit may be months
NO_BOND = re.compile(
    r"(?i)\b(cash|money market|liquidit\w*|deposits?|fx|forwards?|futures?|swaps?|derivatives?|margin)\b"
)
AS_AT = r"\bas ?(of|at)\b|(valuation|report|reporting|position|holdings?) ?date|stichtag|snapshot"
NOT_FIXED = re.compile(r"(?i)^(float\w*( rate)?|frn|variable|(index|inflation)[ -]linked)$")


@dataclass(frozen=True)
class HoldingsRequest:
    column: str | None
    maturity_column: str | None
    coupon_column: str | None
    spread_column: str | None
    currency_column: str | None
    rating_column: str | None
    sector_column: str | None
    issuer_column: str | None
    unit: str | None
    spread_unit: str | None
    maturity_unit: str | None
    valuation_date: datetime.date | None
    where: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Holdings:
    values: Array
    maturities: Array
    coupons: Array
    spreads: Array
    # None where the file has no such column, and in a row where it is blank.
    steps: Array | None = None
    sectors: Array | None = None
    issuers: Array | None = None
    currencies: Array | None = None
    named_currencies: tuple[str | None, tuple[str, ...]] = (None, ())


def read_holdings(grid: Grid, request: HoldingsRequest, *, has_currencies: bool) -> Holdings:
    table = Table.of(grid, VOCABULARY)
    table.select(request.where.items())
    if len(table.rows) > MOST_BONDS:
        raise grid.error(
            f"has {len(table.rows):,} bonds, and the limit is {MOST_BONDS:,}; split it over several assets"
        )
    value = roles.required(table, VALUE, request.column)
    term = roles.required(table, MATURITY, request.maturity_column, [value])
    _refuse_several_days(table)
    leave_out_subtotals(table, value)
    _leave_out_cash(table, value, term)
    if not request.column and value in roles.headed(table, "^amount") and roles.headed(table, r"price|kurs"):
        fix = f"add a column 'market value', or if this is that, give {grid.option('column', table.names[value])}"
        raise grid.error(f"stands beside a price, so it may be the face amount; {fix}", None, table.title(value))
    coupon = roles.required(table, COUPON, request.coupon_column, [value, term])
    spread = roles.optional(table, SPREAD, request.spread_column, [value, term, coupon])
    table.note_use(values=value, maturities=term, coupons=coupon, spreads=spread)
    currencies = None
    if has_currencies:
        currencies = holding_labels.currencies(table, value, request.currency_column)
    else:
        units.check_one_currency(table, value, request.currency_column)
    values = table.amounts(value)
    coupons = units.rates(table, coupon, request.unit, USUAL_COUPONS)
    table.refuse(values < 0, value, "is negative; short positions are not modelled, so net or remove it")
    table.refuse((coupons < 0) | (coupons >= 1), coupon, "is not a coupon from 0 to 100%; check its unit")
    if not values.any():
        raise grid.error("has no bond with a value; check the column of values")
    _warn_of_what_is_left_out(table, has_spreads=spread is not None or bool(request.spread_column))
    spreads = np.zeros(len(values)) if spread is None else _spreads(table, spread, request)
    taken = [value, term, coupon, spread]
    return Holdings(
        values,
        _maturities(table, term, request),
        coupons,
        spreads,
        holding_labels.steps(table, request.rating_column, taken),
        holding_labels.sectors(table, request.sector_column, taken),
        holding_labels.issuers(table, request.issuer_column, taken),
        currencies,
        holding_labels.named_currencies(table, value, request.currency_column),
    )


def _refuse_several_days(table: Table) -> None:
    for column in roles.headed(table, AS_AT):
        days = list(dict.fromkeys(table.labels(column)))
        if 1 < len(days) <= len(table.rows) / 2:
            fix = f"pick one, as with {table.where(column, days[-1])}; or if it is one portfolio, remove this column"
            raise table.grid.error(f"holds the bonds at {len(days)} dates; {fix}", None, table.title(column))


def _leave_out_cash(table: Table, value: int, term: int) -> None:
    """A fund's list of holdings has rows for its cash and hedges, which have no maturity."""
    undated = [row for row, cell in zip(table.rows, table.cells(term), strict=True) if numbers.is_missing(cell)]
    cash = [row for row in undated if any(isinstance(cell, str) and NO_BOND.search(cell) for cell in row.cells)]
    if not cash or len(cash) == len(table.rows):
        return
    worth = np.nansum(Table(table.grid, table.names, cash).numbers(value, allow_missing=True))
    names = ", ".join(f"'{_name(row)}'" for row in cash[:5]) + (", ..." if len(cash) > 5 else "")
    table.grid.warn(
        "holdings_left_out",
        f"Cash and other rows with no maturity are left out: {names} ({lines_of(cash)}), worth {worth:,.10g} in all. "
        "Add them as an asset of their own.",
    )
    lines = {row.line for row in cash}
    table.rows = [row for row in table.rows if row.line not in lines]


def _name(row: Row) -> str:
    return next(cell for cell in row.cells if isinstance(cell, str) and re.search(r"[^\W\d]", cell))


def _spreads(table: Table, column: int, request: HoldingsRequest) -> Array:
    unit = request.spread_unit or request.unit
    spreads = units.rates(table, column, unit, USUAL_SPREADS, "spread_unit", allow_missing=True)
    given = spreads[np.isfinite(spreads) & (spreads != 0)]
    # `unit` is usually given for the coupons, and spreads are as often in basis points as in percent.
    if len(given) and not request.spread_unit and np.median(given) > USUAL_SPREADS.highest_median:
        fix = f"give {table.grid.option('spread_unit', 'bp')}, or another unit if that is right"
        raise table.grid.error(f"gives spreads of about {np.median(given):.0%}; {fix}", None, table.title(column))
    table.refuse((spreads < -0.5) | (spreads >= 1), column, "is not a spread from -50% to 100%; check its unit")
    if blank := [row for row, spread in zip(table.rows, spreads, strict=True) if np.isnan(spread)]:
        table.grid.warn(
            "bonds_without_spread", f"The bonds on {lines_of(blank)} have no spread, and so no spread risk."
        )
    return np.nan_to_num(spreads)


def _maturities(table: Table, column: int, request: HoldingsRequest) -> Array:
    is_blank = np.array([numbers.is_missing(cell) for cell in table.cells(column)])
    table.refuse(is_blank, column, "has no maturity; fill it in, or move the row to an asset of its own")
    if _holds_dates(table, column):
        maturities = _years_to(table, column, request.valuation_date)
        table.refuse(maturities <= 0, column, "is not after the valuation date; correct one, or move the row to cash")
    else:
        maturities, has_unit = units.years(table, column, request.maturity_unit)
        table.refuse(
            (maturities > 1900) & (maturities < 2300), column, "is a calendar year; give the date or the years left"
        )
        if not has_unit and np.median(maturities) > LONGEST_USUAL_MEDIAN:
            raise units.ask_unit_of_time(table, column)
        if not request.maturity_column and request.valuation_date:
            _compare_with_dates(table, column, maturities, request.valuation_date)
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


def _warn_of_what_is_left_out(table: Table, *, has_spreads: bool) -> None:
    grid = table.grid
    if not has_spreads and (credit := roles.headed(table, r"yield|\b(ytm|ytw)\b|rendite|rating|spread|\bbps?\b")):
        grid.warn(
            "bonds_without_spread",
            f"No column of spreads is read, and {table.titles(credit)} is not used for them, so these bonds have no "
            f"spread risk. Add the spreads, or give {grid.option('spread_column', roles.NO_COLUMN)} if they have none.",
        )
    if accrued := [k for k in roles.headed(table, "^accrued|stückzins") if table.is_numeric(k)]:
        grid.warn(
            "accrued_interest_not_added",
            f"The accrued interest in {table.titles(accrued)} is not added: the market values must hold it.",
        )
    kinds = roles.headed(table, r"type|class|kind|coupon")
    floating = [
        row for row in table.rows if any(NOT_FIXED.match(str(row.cells[k])) for k in kinds if k < len(row.cells))
    ]
    if floating:
        grid.warn(
            "coupons_taken_as_fixed",
            f"The bonds on {lines_of(floating)} are floating or index-linked, but are valued with a fixed coupon, "
            "which misstates their interest-rate risk.",
        )
