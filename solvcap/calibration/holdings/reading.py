"""The bonds of one portfolio on one day, as a holdings file gives them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.holdings import bond_terms, labels, ratings
from solvcap.calibration.holdings.columns import HoldingsRequest
from solvcap.calibration.holdings.issuers import single_names
from solvcap.calibration.holdings.sectors import CIC_CATEGORIES, cic_parts
from solvcap.calibration.holdings.templates import Listing, Positions, listing_in
from solvcap.tables import roles
from solvcap.tables.grid import Grid, lines_of, listed
from solvcap.tables.layout import label
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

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
NOT_FIXED = re.compile(r"(?i)^(float\w*( rate)?|frn|variable|(index|inflation)[ _-]linked)$")
NO_BOND = re.compile(
    r"(?i)\b(cash|money market|liquidit\w*|deposits?|fx|forwards?|futures?|swaps?|derivatives?|margin|shares|etf)\b"
    r"|^(equity|equities|(common )?stocks?|share|(investment |mutual )?funds?|options?|property|real estate)$"
)
AS_AT = r"\bas ?(of|at)\b|(valuation|report|reporting|position|holdings?) ?date|stichtag|snapshot"
ADD_THEM = "Add them as assets of their own, and leave them out of any value that is given to these bonds."


@dataclass(frozen=True, eq=False)
class Holdings:
    values: Array
    # A template may leave these two NaN, for the module `durations` to fill.
    maturities: Array
    coupons: Array
    spreads: Array
    # The next five are None where the file has no such column, and in a row where it is blank.
    steps: Array | None = None
    sectors: Array | None = None
    issuers: Array | None = None
    currencies: Array | None = None
    treatments: Array | None = None  # These are the government bonds' rows of the formula's spread table.
    named_currencies: tuple[str | None, tuple[str, ...]] = (None, ())
    durations: Array | None = None  # A template reports these, and 0 stands for none.


def read_holdings(
    grid: Grid, request: HoldingsRequest, *, has_currencies: bool, positions: Positions | None = None
) -> Holdings:
    listing = listing_in(grid, VOCABULARY, request.where, positions)
    table, fields = listing.table, listing.fields
    if len(table.rows) > MOST_BONDS:
        raise grid.error(
            f"has {len(table.rows):,} bonds, and the limit is {MOST_BONDS:,}; split it over several assets"
        )
    taken: list[int | None] = [*listing.coded]

    def take(field: str, role: Role, choose: Callable[..., Any]) -> Any:
        """Returns the template's field, unless it is empty or the user names another column."""
        asked = getattr(request, role.option)
        taken.append(fields[field] if listing.filled(field) and not asked else choose(table, role, asked, taken))
        return taken[-1]

    value = take(_value_field(listing, request.column), VALUE, roles.required)
    _refuse_several_portfolios(listing)
    _leave_out_by_cic(listing, value)
    term = take("maturity", bond_terms.MATURITY, roles.required)
    _leave_out_totals_and_cash(listing, value, term)
    if not request.column and table.says(value, "^amount") and table.headed(r"price|kurs"):
        fix = f"add a column 'market value', or if this is that, give {grid.option('column', table.names[value])}"
        raise table.error(f"stands beside a price, so it may be the face amount; {fix}", value)
    coupon = take("coupon", COUPON, roles.optional if listing.may_omit_terms else roles.required)
    spread = take("spread", SPREAD, roles.optional)
    table.note_use(values=value, maturities=term, coupons=coupon, spreads=spread, durations=fields.get("duration"))
    currencies = labels.currencies(listing, value, request.currency_column, has_currencies=has_currencies)
    values = table.amounts(value)
    table.refuse(values < 0, value, "is negative; short positions are not modelled, so net or remove it")
    if not values.any():
        raise grid.error("has no bond with a value; check the column of values")
    table.grid.note_control_total(values, "market values")
    durations = np.nan_to_num(table.numbers_if_any(fields["duration"])) if "duration" in fields else None
    has_duration = np.zeros(len(values), dtype=bool) if durations is None else durations > 0
    coupons = bond_terms.coupons_in(listing, coupon, request.unit, has_duration)
    _warn_of_what_is_left_out(listing, has_spreads=spread is not None or bool(request.spread_column))
    spreads = np.zeros(len(values)) if spread is None else bond_terms.spreads_in(listing, spread, coupon, request)
    maturities = bond_terms.maturities_in(listing, term, request, has_duration)
    if coupon is not None and not request.unit:
        bond_terms.question_coupon_unit(listing, coupon, coupons, maturities, durations)
    debtors, issuers = single_names(listing, request.issuer_column, taken)
    steps = ratings.steps(listing, request.rating_column, [*taken, *debtors])
    sectors, treatments = labels.sectors_and_treatments(listing, request, [*taken, *debtors], debtors)
    named = labels.named_currencies(listing, value, request.currency_column)
    return Holdings(
        values, maturities, coupons, spreads, steps, sectors, issuers, currencies, treatments, named, durations
    )


def _value_field(listing: Listing, asked: str | None) -> str:
    """Returns the name of the template's best field of market values, if it has one."""
    table, field = listing.table, next(filter(listing.filled, ("value", "clean_value", "local_value")), "")
    if field == "clean_value" and not asked:
        text = f"The values in {table.titles(listing.filled(field))} lack accrued interest. Add field 24, which has it."
        table.warn("accrued_interest_not_added", text)
    if listing.is_template and not (asked or field or roles.candidates(table, VALUE, listing.coded)):
        raise table.error(
            "has no market values, which are field 24 of TPT and C0170 of S.06.02; add them, or give the table of "
            "positions of S.06.02 as 'positions: {file: ...}'"
        )
    return field


def _warn_of_what_is_left_out(listing: Listing, *, has_spreads: bool) -> None:
    table, grid = listing.table, listing.table.grid
    if not has_spreads and listing.is_template:
        grid.warn(
            "bonds_without_spread",
            "The template gives no spreads, so these bonds have no spread risk in the simulation; the formula needs "
            "none. Add a column 'spread', or give the asset a spread_volatility and "
            f"{grid.option('spread_column', roles.NO_COLUMN)}.",
        )
    elif not has_spreads and (credit := table.headed(r"yield|\b(ytm|ytw)\b|rendite|rating|spread|\bbps?\b")):
        grid.warn(
            "bonds_without_spread",
            f"No column of spreads is read, and {table.titles(credit)} is not used for them, so these bonds have no "
            f"spread risk. Add the spreads, or give {grid.option('spread_column', roles.NO_COLUMN)} if they have none.",
        )
    accrued = [k for k in table.headed("^accrued|stückzins") if table.is_numeric(k)]
    if accrued and "value" not in listing.fields:  # A template's values hold it.
        grid.warn(
            "accrued_interest_not_added",
            f"The accrued interest in {table.titles(accrued)} is not added: the market values must hold it.",
        )
    kinds = [*table.headed(r"type|class|kind|coupon"), *listing.filled("rate_type")]
    if floating := [row for row in table.rows if any(NOT_FIXED.match(str(row.cell(k))) for k in kinds)]:
        grid.warn(
            "coupons_taken_as_fixed",
            f"The bonds on {lines_of(floating)} are floating or index-linked, but are valued with a fixed coupon, "
            "which misstates their interest-rate risk.",
        )


def _refuse_several_portfolios(listing: Listing) -> None:
    """Refuses a file that holds several days, or in TPT several funds or share classes."""
    table = listing.table
    stated = listing.filled("portfolio", "date")
    for column in (*stated, *table.headed(AS_AT)):
        found = list(dict.fromkeys(filter(None, table.labels(column))))
        if len(found) > 1 and (column in stated or len(found) <= len(table.rows) / 2):
            fix = f"pick one, as with {table.where(column, found[-1])}; or if it is one portfolio, remove this column"
            several = f"{len(found)} {'portfolios' if column == listing.fields.get('portfolio') else 'dates'}"
            raise table.error(f"holds the bonds of {several}; {fix}", column)


def _leave_out_by_cic(listing: Listing, value: int) -> None:
    """Keeps government and corporate bonds, which are categories 1 and 2, and names the rest with their worth."""
    table, column = listing.table, listing.fields.get("cic")
    if column is None:
        return
    codes = list(map(cic_parts, table.labels(column)))
    is_wrong = ~table.are_missing(column) & [not code for code in codes]
    table.refuse(is_wrong, column, "is not a CIC; write it like DE11, or leave it blank for a bond")
    kinds = np.array([CIC_CATEGORIES.get(code[1][0], "") if code else "" for code in codes])
    rows = {kind: kinds == kind for kind in dict.fromkeys(kinds) if kind}
    others = "; ".join(f"{kind} worth {_worth(table, value, rows[kind])} ({table.lines(rows[kind])})" for kind in rows)
    table.keep(kinds == "")
    if not table.rows:
        raise table.error(f"has no bonds, but only {others}; give those as assets of their own types")
    if others:
        table.warn("holdings_left_out", f"Rows that are no bonds by their CIC are left out: {others}. {ADD_THEM}")


def _leave_out_totals_and_cash(listing: Listing, value: int, term: int) -> None:
    """Drops totals, and a fund's rows of cash, shares and hedges, which have no maturity and here no CIC."""
    table, column = listing.table, listing.fields.get("cic")
    coded = {row.line for row in table.rows if column is not None and cic_parts(label(row.cell(column)))}
    if len(coded) == len(table.rows):
        return
    table.leave_out_totals(value)
    is_cash = table.are_missing(term)
    rows = list(compress(table.rows, is_cash))
    is_cash[is_cash] = [row.line not in coded and any(NO_BOND.search(str(cell)) for cell in row.cells) for row in rows]
    if is_cash.any() and not is_cash.all():
        rows = list(compress(table.rows, is_cash))
        names = (next(f"'{cell}'" for cell in row.cells if re.search(r"[^\W\d]", str(cell))) for row in rows)
        table.warn(
            "holdings_left_out",
            f"Cash and other rows with no maturity are left out: {listed(names, 5)} ({lines_of(rows)}), worth "
            f"{_worth(table, value, is_cash)} in all. {ADD_THEM}",
        )
        table.keep(~is_cash)


def _worth(table: Table, value: int, chosen: Array) -> str:
    return f"{np.nansum(table.numbers(value, allow_missing=True)[chosen]):,.12g}"
