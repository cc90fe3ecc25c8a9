"""The columns of labels in a holdings file, which are known by their headings or else by their cells."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.holdings.countries import plain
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


def is_placeholder(text: str) -> bool:
    return text == "-1" or bool(PLACEHOLDER.fullmatch(plain(text)))


def known_by_cells(table: Table, besides: Collection[int | None], is_known: Callable[[str], Any]) -> list[int]:
    """Returns the columns whose cells are mostly known labels, unless their headings say otherwise."""
    ruled_out = {*besides, *table.headed(f"{OF_SOMETHING_ELSE}|{NAMING}")}
    return [k for k in table.columns if k not in ruled_out and is_mostly(table, k, is_known)]


def is_mostly(table: Table, column: int, is_known: Callable[[str], Any]) -> bool:
    """Tells whether most labels are known ones. The sample is spread over the file, which may be sorted."""
    cells = [cell for cell in table.cells(column) if isinstance(cell, str) and not numbers.is_missing(cell)]
    sample = Counter(cells[:: len(cells) // SAMPLED_ROWS + 1])
    counts = [count if is_known(text) else -count for text, count in sample.items() if not is_placeholder(text)]
    return sum(counts) > 0 and not table.is_numeric(column)


def distinct(table: Table, column: int) -> set[str]:
    return set(read(table, column)) - {None}


def note_use(table: Table, role: Role, columns: Sequence[int]) -> None:
    table.note_use(**{f"{role.what} ({k + 1})" if k else role.what: column for k, column in enumerate(columns)})


def warn_of_unknown_heading(table: Table, role: Role, columns: Sequence[int]) -> None:
    table.warn(
        "column_chosen",
        f"The labels in {table.titles(columns)} are taken for the bonds' {role.what}, though the heading does not say "
        f"so. Give {table.option(role.option, 'NAME', roles.NO_COLUMN)}.",
    )


def read(table: Table, column: int, parse: Callable[[str], Any] = str) -> Array:
    """Returns each cell as parsed, and None for a blank, which Bloomberg writes as #N/A with a reason."""
    cells = table.cells(column)
    texts = {cell: label(cell).strip() for cell in set(cells) if not numbers.is_missing(cell)}
    found = {cell: parse(text) for cell, text in texts.items() if not text.startswith("#N/A")}
    return np.fromiter(map(found.get, cells), dtype=object)


def are_blank(values: Array) -> Array:
    return np.array([value is None for value in values])


def first_filled(columns: Sequence[Array]) -> Array:
    return reduce(lambda found, column: np.where(are_blank(found), column, found), columns)
