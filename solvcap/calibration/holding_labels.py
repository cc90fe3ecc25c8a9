"""What a holdings file says of who owes each bond, and in which currency."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.positions import UNRATED
from solvcap.calibration.ratings import credit_step, sector_in
from solvcap.tables import numbers, roles, units
from solvcap.tables.grid import lines_of
from solvcap.tables.layout import label
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

RATING = Role(
    "ratings",
    "rating_column",
    (r"^(credit |composite |average )?rating$|^cqs$|credit quality", r"rating|^s p$|moody|fitch|bonit"),
    unlike=r"date|agency|outlook|source|esg|short|prior|previous",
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
CURRENCY = Role(
    "currencies",
    "currency_column",
    (rf"^({units.CURRENCY_HEADING})( code)?$", units.CURRENCY_HEADING),
    unlike=r"base|reporting|home|value|rate|amount|price",
    holds="anything",
)
MOST_NAMED = 6


def steps(table: Table, asked: str | None, besides: Collection[int | None]) -> Array | None:
    """Each row's credit quality step, and None in a blank one."""
    if (column := _column(table, RATING, asked, besides)) is None:
        return None
    texts, found = _read(table, column, str), _read(table, column, credit_step)
    if unknown := [row for row, (text, step) in enumerate(zip(texts, found, strict=True)) if text and step is None]:
        table.grid.warn(
            "unknown_rating",
            f"The ratings on {lines_of([table.rows[row] for row in unknown])}, such as '{texts[unknown[0]]}', are on "
            "no known scale, and count as unrated. Write them like AA-, Baa2 or a step from 0 to 6.",
        )
        found[unknown] = UNRATED
    return found


def sectors(table: Table, asked: str | None, besides: Collection[int | None]) -> Array | None:
    if (column := _column(table, SECTOR, asked, besides)) is None:
        return None
    found = _read(table, column, sector_in)
    if counts := Counter(filter(None, found)):
        table.grid.note(", ".join(f"{count:,} {sector}" for sector, count in counts.items()))
    return found


def issuers(table: Table, asked: str | None, besides: Collection[int | None]) -> Array | None:
    column = _column(table, ISSUER, asked, besides)
    if column is None:
        return None
    found = _read(table, column, str)
    if not asked:
        for lesser in (rank[0] for rank in roles.candidates(table, ISSUER, besides) if column not in rank):
            found = np.where(found.astype(bool), found, _read(table, lesser, str))  # for a company with no group
    return found


def named_currencies(table: Table, value: int, asked: str | None) -> tuple[str | None, tuple[str, ...]]:
    """That in the heading of the values, and those of the bonds, for a check against the portfolio's own."""
    in_heading = re.search(rf"\b({units.CURRENCY_CODES})\b", roles.words(table.names[value]))
    columns = [] if asked else [k for rank in roles.candidates(table, CURRENCY, [value]) for k in rank]
    codes = {text.upper() for k in columns[:1] for text in set(table.labels(k))}
    known = tuple(sorted(code for code in codes if re.fullmatch(units.CURRENCY_CODES, code.lower())))
    return in_heading[1].upper() if in_heading else None, known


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
