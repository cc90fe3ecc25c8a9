"""Bond holdings."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.holdings import coupons as holding_coupons
from solvcap.calibration.holdings import issuers as holding_issuers
from solvcap.calibration.holdings import labels as holding_labels
from solvcap.calibration.holdings import ratings as holding_ratings
from solvcap.calibration.holdings import rows as holding_rows
from solvcap.calibration.holdings.maturities import MATURITY, MaturityOptions, with_perpetuals, years_left
from solvcap.calibration.holdings.templates import Listing, Positions, listing_in
from solvcap.tables import numbers, roles, units
from solvcap.tables.grid import Grid, lines_of
from solvcap.tables.roles import Role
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
    unlike=r"\bdur|dv ?01|\bbid\b|\bask\b|volatility|risk|weight|\bscr\b|capital",
)
USUAL_SPREADS = UsualRates(-0.03, 0.1)
NOT_FIXED = re.compile(r"(?i)^(float\w*( rate)?|frn|variable|(index|inflation)[ _-]linked)$")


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
    country_column: str | None
    sectors: Mapping[str, str]
    unit: str | None
    spread_unit: str | None
    maturity_unit: str | None
    valuation_date: datetime.date | None
    where: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Holdings:
    values: Array
    # A template may leave these two NaN, for `holding_durations` to fill.
    maturities: Array
    coupons: Array
    spreads: Array
    # None where the file has no such column, and in a row where it is blank.
    steps: Array | None = None
    sectors: Array | None = None
    issuers: Array | None = None
    currencies: Array | None = None
    treatments: Array | None = None  # of government bonds in the formula
    named_currencies: tuple[str | None, tuple[str, ...]] = (None, ())
    durations: Array | None = None  # as a template reports them, with 0 for none


def read_holdings(
    grid: Grid, request: HoldingsRequest, *, has_currencies: bool, positions: Positions | None = None
) -> Holdings:
    listing = listing_in(grid, VOCABULARY, request.where, positions)
    table, fields = listing.table, listing.fields
    if len(table.rows) > MOST_BONDS:
        raise grid.error(
            f"has {len(table.rows):,} bonds, and the limit is {MOST_BONDS:,}; split it over several assets"
        )
    value = _value_column(listing, request.column)
    holding_rows.refuse_several_portfolios(listing)
    holding_rows.leave_out_by_cic(listing, value)
    term = _field(listing, "maturity", request.maturity_column)
    term = roles.required(table, MATURITY, request.maturity_column, [value, *listing.coded]) if term is None else term
    holding_rows.leave_out_totals_and_cash(listing, value, term)
    if not request.column and value in roles.headed(table, "^amount") and roles.headed(table, r"price|kurs"):
        fix = f"add a column 'market value', or if this is that, give {grid.option('column', table.names[value])}"
        raise grid.error(f"stands beside a price, so it may be the face amount; {fix}", None, table.title(value))
    may_be_open = listing.is_template or "duration" in fields
    if (coupon := _field(listing, "coupon", request.coupon_column)) is None:
        find = roles.optional if may_be_open else roles.required
        coupon = find(table, COUPON, request.coupon_column, [value, term, *listing.coded])
    if (spread := _field(listing, "spread", request.spread_column)) is None:
        spread = roles.optional(table, SPREAD, request.spread_column, [value, term, coupon, *listing.coded])
    table.note_use(values=value, maturities=term, coupons=coupon, spreads=spread, durations=fields.get("duration"))
    currencies = _currencies(listing, value, request.currency_column, has_currencies=has_currencies)
    values = table.amounts(value)
    table.refuse(values < 0, value, "is negative; short positions are not modelled, so net or remove it")
    if not values.any():
        raise grid.error("has no bond with a value; check the column of values")
    durations = np.nan_to_num(table.numbers_if_any(fields["duration"])) if "duration" in fields else None
    coupons = holding_coupons.coupons_in(table, coupon, request.unit, durations, may_be_open=may_be_open)
    _warn_of_what_is_left_out(listing, has_spreads=spread is not None or bool(request.spread_column))
    spreads = np.zeros(len(values)) if spread is None else _spreads(listing, spread, coupon, request)
    term_options = request.maturity_column, request.maturity_unit, request.valuation_date
    if may_be_open:
        maturities = with_perpetuals(listing, term, MaturityOptions(*term_options), durations)
    else:
        maturities = years_left(table, term, MaturityOptions(*term_options))
    if coupon is not None and not request.unit:
        holding_coupons.refuse_two_readings(listing, coupon, coupons, maturities, durations)
    taken = [value, term, coupon, spread, *listing.coded]
    asked = {
        holding_labels.SECTOR: request.sector_column,
        holding_labels.COUNTRY: request.country_column,
        holding_labels.CURRENCY: request.currency_column,
    }
    debtors = holding_issuers.columns_of(listing, request.issuer_column, taken)
    issuers = holding_issuers.issuers(table, debtors)
    steps = holding_ratings.steps(listing, request.rating_column, [*taken, *debtors])
    sectors, treatments = holding_labels.sectors(listing, asked, request.sectors, [*taken, *debtors], debtors)
    named = holding_labels.named_currencies(listing, value, request.currency_column)
    return Holdings(
        values, maturities, coupons, spreads, steps, sectors, issuers, currencies, treatments, named, durations
    )


def _field(listing: Listing, name: str, asked: str | None) -> int | None:
    """Returns a template's own column, unless it is empty or the user names another."""
    column = listing.fields.get(name)
    return column if not asked and column in listing.table.columns else None


def _value_column(listing: Listing, asked: str | None) -> int:
    table = listing.table
    for name in ("value", "clean_value", "local_value"):
        if (column := _field(listing, name, asked)) is not None:
            if name == "clean_value":
                table.grid.warn(
                    "accrued_interest_not_added",
                    f"The values in {table.title(column)} lack accrued interest. Add field 24, which has it.",
                )
            return column
    if listing.is_template and not asked and not roles.candidates(table, VALUE, listing.coded):
        raise table.grid.error(
            "has no market values, which are field 24 of TPT and C0170 of S.06.02; add them, or give the table of "
            "positions of S.06.02 as 'positions: {file: ...}'"
        )
    return roles.required(table, VALUE, asked, listing.coded)


def _currencies(listing: Listing, value: int, asked: str | None, *, has_currencies: bool) -> Array | None:
    if value in listing.fields.values():
        return holding_labels.template_currencies(listing, value, asked, has_currencies=has_currencies)
    if has_currencies:
        return holding_labels.currencies(listing.table, value, asked)
    units.check_one_currency(listing.table, value, asked)
    return None


def _spreads(listing: Listing, column: int, coupon: int | None, request: HoldingsRequest) -> Array:
    table = listing.table
    # Where the coupons need `unit: percent`, it says nothing of spreads that have a unit of their own: that of a
    # heading in basis points, or the fractions that TPT prescribes.
    is_for_coupons = coupon is not None and not all(map(numbers.has_unit, table.sample(coupon)))
    has_own_unit = units.unit_in(table.names[column]) == "bp" or column == listing.fields.get("spread")
    unit = request.spread_unit or (
        None if request.unit == "percent" and is_for_coupons and has_own_unit else request.unit
    )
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


def _warn_of_what_is_left_out(listing: Listing, *, has_spreads: bool) -> None:
    table, grid = listing.table, listing.table.grid
    if not has_spreads and listing.is_template:
        grid.warn(
            "bonds_without_spread",
            "The template gives no spreads, so these bonds have no spread risk in the simulation; the formula needs "
            "none. Add a column 'spread', or give the asset a spread_volatility and "
            f"{grid.option('spread_column', roles.NO_COLUMN)}.",
        )
    elif not has_spreads and (credit := roles.headed(table, r"yield|\b(ytm|ytw)\b|rendite|rating|spread|\bbps?\b")):
        grid.warn(
            "bonds_without_spread",
            f"No column of spreads is read, and {table.titles(credit)} is not used for them, so these bonds have no "
            f"spread risk. Add the spreads, or give {grid.option('spread_column', roles.NO_COLUMN)} if they have none.",
        )
    accrued = [k for k in roles.headed(table, "^accrued|stückzins") if table.is_numeric(k)]
    if accrued and "value" not in listing.fields:  # A template's values hold it.
        grid.warn(
            "accrued_interest_not_added",
            f"The accrued interest in {table.titles(accrued)} is not added: the market values must hold it.",
        )
    kinds = [
        *roles.headed(table, r"type|class|kind|coupon"),
        *(k for name, k in listing.fields.items() if name == "rate_type"),
    ]
    floating = [
        row for row in table.rows if any(NOT_FIXED.match(str(row.cells[k])) for k in kinds if k < len(row.cells))
    ]
    if floating:
        grid.warn(
            "coupons_taken_as_fixed",
            f"The bonds on {lines_of(floating)} are floating or index-linked, but are valued with a fixed coupon, "
            "which misstates their interest-rate risk.",
        )
