"""The columns of labels in a holdings file, which are known by their headings or else by their cells."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.holdings.countries import plain
from solvcap.calibration.holdings.templates import Listing
from solvcap.tables import numbers, roles
from solvcap.tables.layout import label
from solvcap.tables.roles import Role
from solvcap.tables.table import SAMPLED_ROWS, Table

# Whatever such a column holds, it says nothing of who owes the bond.
OF_SOMETHING_ELSE = (
    r"bench|\b(bmk?|ref|reference|curve|fund|account|book|desk|price|trade|coupon|rate)\b|collateral|guarant|custod"
    r"|portfolio|mandate|hedge|underlying|broker|source|investor|holder|settle|clearing|\blaw\b"
)
# A name may look like any label: a bond may be called AA, or Treasury.
NAMING = (
    r"(name|description|issuer|emittent|emetteur|obligor|counterparty|parent|\bid|isin|ticker|comments?|remarks?)$"
    r"|^(bond|security|instrument|holding|asset|position|issue|title|titel|wertpapier|bezeichnung|libelle|notes)$"
)
# These stand in for a missing label, in `plain` spelling.
PLACEHOLDER = re.compile(
    r"(lei |isin )?(|0+( 0+)*|9{3,}( 0)?|x{3,}|n ?[ad]|k a|nil|none|null|blank|empty|missing|void|dummy|tb[acd]|unk"
    r"|unknown|various|divers\w?|misc\w*|others?|sonstige|autres?|unbekannt|inconnu|keine?|aucune?|ohne|entfallt|neant"
    r"|(not? |non |un)(applicable|available|assigned|classified|known|specified|defined|provided|reported|relevant)"
    r"|no (data|name|code|lei|issuer|information)|nicht (zutreffend|vorhanden|verfugbar)|sans objet|n a n a)"
)


def is_placeholder(text: str) -> bool:
    return text == "-1" or bool(PLACEHOLDER.fullmatch(plain(text)))


def holding(table: Table, besides: Collection[int | None], is_known: Callable[[str], Any]) -> list[int]:
    """Returns the columns whose cells are mostly known labels, unless their headings say otherwise."""
    ruled_out = {*besides, *roles.headed(table, f"{OF_SOMETHING_ELSE}|{NAMING}")}
    return [k for k in table.columns if k not in ruled_out and is_mostly(table, k, is_known)]


def is_mostly(table: Table, column: int, is_known: Callable[[str], Any]) -> bool:
    """The sample is spread over the file, which may be sorted."""
    cells = [cell for cell in table.cells(column) if isinstance(cell, str) and not numbers.is_missing(cell)]
    sample = Counter(cells[:: len(cells) // SAMPLED_ROWS + 1])
    counts = [count if is_known(text) else -count for text, count in sample.items() if not is_placeholder(text)]
    return sum(counts) > 0 and not table.is_numeric(column)


def distinct(table: Table, column: int) -> set[str]:
    return set(read(table, column)) - {None}


def own_fields(listing: Listing, *names: str) -> list[int]:
    """Returns those of a template's fields that the file fills."""
    return [listing.fields[name] for name in names if listing.fields.get(name) in listing.table.columns]


def asked_for(table: Table, role: Role, asked: str) -> list[int]:
    column = roles.optional(table, role, asked)
    return [] if column is None else [column]


def note_use(table: Table, role: Role, columns: Sequence[int]) -> None:
    table.note_use(**{f"{role.what} ({k + 1})" if k else role.what: column for k, column in enumerate(columns)})


def warn_of_choice(table: Table, role: Role, chosen: Sequence[int], others: Sequence[int]) -> None:
    table.grid.warn(
        "column_chosen",
        f"The {role.what} are taken from {table.titles(chosen)}, and not from {table.titles(others)}. To choose, give "
        f"{table.grid.option(role.option, 'NAME')}.",
    )


def warn_of_unknown_heading(table: Table, role: Role, columns: Sequence[int]) -> None:
    table.grid.warn(
        "column_chosen",
        f"The labels in {table.titles(columns)} are taken for the bonds' {role.what}, though the heading does not say "
        f"so. Give {table.grid.option(role.option, 'NAME')}, or {table.grid.option(role.option, roles.NO_COLUMN)}.",
    )


def read(table: Table, column: int, meaning: Callable[[str], Any] = str) -> Array:
    """Returns the meaning of each cell, and None for a blank, which Bloomberg writes as #N/A with a reason."""
    cells = table.cells(column)
    texts = {cell: label(cell).strip() for cell in set(cells)}
    found = {
        cell: None if numbers.is_missing(cell) or own[:4] == "#N/A" else meaning(own) for cell, own in texts.items()
    }
    return np.fromiter((found[cell] for cell in cells), dtype=object)


def first_filled(columns: Sequence[Array]) -> Array:
    found = columns[0].copy()
    for column in columns[1:]:
        is_blank = np.array([cell is None for cell in found])
        found[is_blank] = column[is_blank]
    return found
