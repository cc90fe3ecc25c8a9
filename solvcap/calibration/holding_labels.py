"""What a holdings file says of who owes each bond, and in which currency."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.positions import UNRATED
from solvcap.calibration.asset_templates import Listing
from solvcap.calibration.countries import OUTSIDE_EEA, plain
from solvcap.calibration.holding_sectors import COVERED_FLAGS, IssuerFacts, classified
from solvcap.calibration.ratings import AM_BEST, credit_step
from solvcap.tables import numbers, roles, units
from solvcap.tables.grid import lines_of
from solvcap.tables.layout import label
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

RATING = Role(
    "ratings",
    "rating_column",
    (
        r"^(credit |composite |average )?rating$|^cqs$|credit quality",
        r"rating|^s p$|moody|fitch|bonit",
        rf"\bcqs\b|dbrs|{AM_BEST}",
    ),
    unlike=r"date|agency|outlook|source|esg|short|prior|previous|underlying",
    holds="anything",
)
SECTOR = Role(
    "sectors",
    "sector_column",
    (r"^(issuer )?(sector|sektor)$", r"sector|issuer type"),
    unlike=r"\bsub|code",
    holds="anything",
)
ISSUER = Role(
    "issuers",
    "issuer_column",
    (r"^(issuer group|(ultimate )?parent)( name)?$", r"^(issuer|emittent|obligor|counterparty)( name)?$"),
    unlike=r"date",
    holds="anything",
)
COUNTRY = Role(
    "countries",
    "country_column",
    (
        r"^(issuer )?(country|land|pays)( of (the )?(issuer|domicile|incorporation))?( code| name| iso)?$",
        r"^(country of risk|risk country)$",
    ),
    holds="anything",
)
CURRENCY = Role(
    "currencies",
    "currency_column",
    (rf"^({units.CURRENCY_HEADING})( code)?$", units.CURRENCY_HEADING),
    unlike=r"base|reporting|home|value|rate|amount|price",
    holds="anything",
)
MOST_NAMED = 6
NO_STEP = r"9(\.0+)?"  # The templates write this in place of a credit quality step.


def steps(listing: Listing, asked: str | None, besides: Collection[int | None]) -> Array | None:
    """Returns each row's credit quality step, and None in a blank one. A template's rating stands in for its step."""
    table = listing.table
    columns = _columns(listing, RATING, asked, besides, "step", "rating")
    if not columns:
        return None
    texts = _first_filled([_read(table, column, str) for column in columns])
    found = _first_filled([_read(table, column, partial(_step, listing, column)) for column in columns])
    if unknown := [row for row, (text, step) in enumerate(zip(texts, found, strict=True)) if text and step is None]:
        table.grid.warn(
            "unknown_rating",
            f"The ratings on {lines_of([table.rows[row] for row in unknown])}, such as '{texts[unknown[0]]}', are on "
            "no known scale, and count as unrated. Write them like AA-, Baa2 or a step from 0 to 6.",
        )
        found[unknown] = UNRATED
    return found


def _step(listing: Listing, column: int, text: str) -> int | None:
    heading = roles.words(listing.table.names[column])
    if re.fullmatch(NO_STEP, text) and (column == listing.fields.get("step") or re.search("cqs|step", heading)):
        return UNRATED
    return credit_step(text, is_am_best=bool(re.search(AM_BEST, heading)))


def sectors(
    listing: Listing, asked: Mapping[Role, str | None], settled: Mapping[str, str], besides: Collection[int | None]
) -> tuple[Array | None, Array | None]:
    """Returns each row's sector, and how the formula treats each government bond whose country is known."""
    table, fields = listing.table, listing.fields
    cic, flag = (None if asked[SECTOR] else fields.get(name) for name in ("cic", "covered"))
    # Beside a CIC, a template's sector is the issuer's industry, which says nothing of the bond.
    own = ("industry",) if cic is None else ()
    labels = _columns(listing, SECTOR, asked[SECTOR], [*besides, fields.get("industry")], *own)
    table.note_use(**{"CICs": cic, "covered flags": flag})

    def texts(*columns: int | None, meaning: Callable[[str], Any] = str) -> list[Any]:
        read = [_read(table, column, meaning) for column in columns if column is not None]
        return list(_first_filled(read)) if read else [None] * len(table.rows)

    if flag is not None:
        is_unknown = [text is not None and plain(text) not in COVERED_FLAGS for text in texts(flag)]
        table.refuse(np.array(is_unknown), flag, "is neither C for covered nor NC; correct it, or leave it blank")
    countries = texts(*_columns(listing, COUNTRY, asked[COUNTRY], besides, "country"))
    if not asked[COUNTRY]:  # The economic area is 1 for the EEA.
        areas = texts(fields.get("area"), meaning=lambda text: OUTSIDE_EEA if text[0] in "23" else None)
        countries = [country or area for country, area in zip(countries, areas, strict=True)]
    facts = IssuerFacts(
        texts(*labels),
        texts(cic),
        texts(flag, meaning=lambda text: COVERED_FLAGS[plain(text)]),
        countries,
        texts(_currency_column(listing, asked[CURRENCY], besides), meaning=_currency_code),
    )
    found, treatments = classified(table, facts, settled)
    return found if any(found) else None, treatments if any(treatments) else None


def issuers(listing: Listing, asked: str | None, besides: Collection[int | None]) -> Array | None:
    """Returns each row's group of companies, or its issuer where it has no group."""
    table = listing.table
    columns = _columns(listing, ISSUER, asked, besides, "group", "group_code", "issuer", "issuer_code")
    if columns and not asked:
        columns += [rank[0] for rank in roles.candidates(table, ISSUER, besides) if not set(rank) & set(columns)]
    return _first_filled([_read(table, column, str) for column in columns]) if columns else None


def named_currencies(listing: Listing, value: int, asked: str | None) -> tuple[str | None, tuple[str, ...]]:
    """Returns the currency of the values, where the file says it, and those of the bonds, to check the portfolio's."""
    table = listing.table

    def codes(column: int | None) -> tuple[str, ...]:
        found = set() if column is None else set(_read(table, column, _currency_code)) - {None}
        return tuple(sorted(code for code in found if re.fullmatch(units.CURRENCY_CODES, code.lower())))

    held = codes(None if asked else _currency_column(listing, None, [value]))
    in_heading = re.findall(rf"\b({units.CURRENCY_CODES})\b", roles.words(table.names[value]))
    stated = held if value == listing.fields.get("local_value") else codes(listing.fields.get("base_currency"))
    return next((code.upper() for code in (*in_heading, *stated)), None), held


def _currency_column(listing: Listing, asked: str | None, besides: Collection[int | None]) -> int | None:
    if asked and asked.casefold() != roles.NO_COLUMN:
        return listing.table.named(asked)
    ranked = roles.candidates(listing.table, CURRENCY, [*besides, *listing.coded, listing.fields.get("base_currency")])
    return listing.fields.get("currency", ranked[0][0] if ranked else None)


def _currency_code(text: str) -> str | None:
    code = units.SYMBOLS.get(text, text.rpartition(":")[2].upper())
    return code if re.fullmatch("[A-Z]{3}", code) else None


def template_currencies(listing: Listing, value: int, asked: str | None, *, has_currencies: bool) -> Array | None:
    """A template's values are in the portfolio's currency, unless it has only those in each bond's own."""
    table = listing.table
    is_none = bool(asked) and str(asked).casefold() == roles.NO_COLUMN
    column = None if is_none else _currency_column(listing, asked, [value])
    if column is None:
        return None
    table.note_use(currencies=column)
    found = _read(table, column, lambda text: _currency_code(text) or text.upper())
    if len(codes := sorted(set(filter(None, found)))) > 1 and value == listing.fields.get("local_value"):
        fix = "add field 24, the market valuation in portfolio currency"
        raise table.grid.error(f"mixes the currencies {', '.join(codes)}; {fix}", None, table.title(value))
    if len(codes) > 1 and not has_currencies:
        table.grid.warn(
            "currencies_taken_as_converted",
            f"The bonds are in {', '.join(codes)}, and exchange-rate risk is left out. Add the foreign ones to "
            "market.currencies.",
        )
    return found if has_currencies else None


def currencies(table: Table, value: int, asked: str | None) -> Array | None:
    """For a portfolio that has foreign currencies. The values must be in the home one all the same."""
    column = roles.optional(table, CURRENCY, asked, [value])
    if column is None or value in roles.headed(table, r"local|original|issue"):
        units.check_one_currency(table, value, asked)
    if column is None:
        return None
    table.note_use(currencies=column)
    found = _read(table, column, lambda text: units.SYMBOLS.get(text, text.upper()))
    if len(set(filter(None, found))) > 1 and not asked and not units.says_converted(table.names[value]):
        table.grid.warn(
            "currencies_taken_as_converted",
            f"The amounts in {table.title(value)} are taken to be in the home currency, whatever {table.title(column)} "
            f"says of each bond. If they are not, convert them; if they are, give "
            f"{table.grid.option(CURRENCY.option, table.names[column])}.",
        )
    return found


def _columns(
    listing: Listing, role: Role, asked: str | None, besides: Collection[int | None], *fields: str
) -> list[int]:
    """Returns those of a template's fields that the file has, or else the one column that plays the role."""
    columns = [listing.fields[name] for name in fields if listing.fields.get(name) in listing.table.columns]
    if columns and not asked:
        uses = (role.what, *(f"{role.what} (choice {k})" for k in range(2, len(columns) + 1)))
        listing.table.note_use(**dict(zip(uses, columns, strict=True)))
        return columns
    column = _column(listing.table, role, asked, besides)
    return [] if column is None else [column]


def _first_filled(columns: list[Array]) -> Array:
    return np.array(
        [next((cell for cell in row if cell is not None), None) for row in zip(*columns, strict=True)], dtype=object
    )


def _column(table: Table, role: Role, asked: str | None, besides: Collection[int | None]) -> int | None:
    """These columns move no simulated figure, so a choice between several is made and said, and not asked."""
    if asked:
        column = roles.optional(table, role, asked)
    else:
        best = next(iter(roles.candidates(table, role, besides)), [])
        column, equals = next(iter(best), None), best[1:]
        if column is not None and equals:
            table.grid.warn(
                "column_chosen",
                f"The {role.what} are taken from column {table.title(column)}, and not from "
                f"{table.titles(equals[:MOST_NAMED])}. To choose, give {table.grid.option(role.option, 'NAME')}.",
            )
    table.note_use(**{role.what: column})
    return column


def _read(table: Table, column: int, meaning: Callable[[str], Any]) -> Array:
    cells = table.cells(column)
    read = {cell: None if numbers.is_missing(cell) else meaning(label(cell).strip()) for cell in set(cells)}
    return np.array([read[cell] for cell in cells], dtype=object)
