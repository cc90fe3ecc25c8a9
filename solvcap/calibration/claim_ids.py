"""Which rows of a listing belong to one claim, and what that claim then amounts to."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.claim_dates import OCCURRENCE, VALUATION
from solvcap.tables import numbers, roles
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

CLAIM = r"(claim|clm|loss|case|file|schaden?|sinistre|siniestro|sinistro|szkody|dossier)s?"
NUMBER = r"(id|no|nr|nbr|num|number|nummer|num[eé]ro|ref|reference|key)"
ID = Role(
    "claim ids",
    "id_column",
    (rf"{CLAIM} ?{NUMBER}\b|^{NUMBER} (of |de |du |del )?{CLAIM}$|^ucr$", r"^(id|ref|reference)$"),
    unlike=r"type|cause|count|^(no|number|num|nr) (of )?claims",
    holds="anything",
    warns_of_others=False,
)
POLICY = rf"^(policy|police|polizza|p[oó]liza|polis)( ?{NUMBER})?$"
PLACEHOLDER = re.compile(
    r"(?i)tb[acd]|unk(nown)?|pending|various|misc\w*|bulk|dummy|blank|missing|(not |un)(assigned|available|known)"
    r"|no (claim )?(id|number|ref)|[a-z]*[-_ ]?0+([-/.]0+)*|-\d+(\.0)?|x+|[\W_]+"
    r"|\d([.,]\d{1,5})?e\+\d+"  # A spreadsheet has rounded such an id, so that many claims share it.
)
NINES = re.compile(r"(\D*9[-/9]+)9(\.0)?")
CHECKED_ROWS = 5000


def id_column(table: Table, asked: str | None, besides: list[int | None]) -> int | None:
    if len(table.columns) < 2:
        return None
    if asked:
        return roles.optional(table, ID, asked)
    ranked = roles.candidates(table, ID, besides)
    if not ranked:  # a column headed "Claim" holds ids if it holds codes, and not amounts or descriptions
        coded = [k for k in roles.headed(table, f"^{CLAIM}$", besides) if not table.is_numeric(k)]
        return next((k for k in coded if all(re.search(r"\d", str(cell)) for cell in table.sample(k))), None)
    if len(ranked[0]) > 1 and all(len(set(table.cells(k))) == len(table.rows) for k in ranked[0]):
        return ranked[0][0]  # none repeats, so the choice changes nothing
    return roles.optional(table, ID, None, besides)


def warn_of_unknown_ids(table: Table, date: int, amounts: list[int]) -> None:
    """A column of many codes that repeat, and always with the same date, behaves like ids whatever it is called."""
    top = Table(table.grid, table.names, table.rows[:CHECKED_ROWS])
    for column in (k for k in table.columns if k not in (date, *amounts) and not _is_time(table, k)):
        codes = top.cells(column)
        count = len(set(codes))
        if len(codes) / 10 < count < 0.9 * len(codes) and len(set(zip(codes, top.cells(date), strict=True))) == count:
            fix = table.grid.option("id_column", repr(table.names[column]))
            table.grid.warn(
                "possible_claim_ids",
                f"Rows repeat their date and {table.title(column)}. If such rows are one claim, give {fix}.",
            )


def _is_time(table: Table, column: int) -> bool:
    heading = roles.words(table.names[column])
    return table.is_spelt_as_dates(column) or bool(re.search("date|year|month|day|week", heading))


def claim_of_each_row(
    table: Table, identity: int | None, date: int | None, days: Array | None, *, is_asked: bool
) -> Array | None:
    """Numbered from 0; None where every row is a claim of its own."""
    if identity is None:
        return None
    ids = table.labels(identity)
    if len(set(ids)) == len(ids):
        return None
    numbered: dict[str | int, int] = {}
    placeholders = _placeholders(table, identity, ids)
    keys = (row if text in placeholders else text for row, text in enumerate(ids))
    claim = np.array([numbered.setdefault(key, len(numbered)) for key in keys])
    if len(numbered) == len(ids):
        return None
    if is_asked:
        return claim
    if days is not None and _start_again_each_year(ids, claim, days):
        table.grid.note("ids start again each year")
        return None
    name, grid = table.names[identity], table.grid
    first_row = np.unique(claim, return_index=True)[1][claim]
    fix = (
        f"if such rows are one claim, give {grid.option('id_column', repr(name))}, and if not, "
        f"{grid.option('id_column', roles.NO_COLUMN)}"
    )
    if date is not None and days is not None and re.search(OCCURRENCE, roles.words(table.names[date])):
        if not re.search(f"{CLAIM}|ucr", roles.words(name)) and (days != days[first_row]).any():
            text = f"Rows that share '{name}' differ in their date of loss, so each is read as a claim."
            grid.warn("ids_differ_in_date", text)
            return None
        table.refuse(days != days[first_row], identity, f"is repeated with another date of loss; {fix}")
    for column in roles.headed(table, POLICY):
        policies = np.array(table.labels(column))
        differs = (policies != policies[first_row]) & (policies != "") & (policies[first_row] != "")
        table.refuse(differs, identity, f"is repeated with another {table.title(column)}; {fix}")
    return claim


def _placeholders(table: Table, column: int, ids: Sequence[str]) -> set[str]:
    """The repeated texts that stand for a missing id. A run of nines is a real id if the number before it is one."""
    counts = Counter(ids)

    def is_placeholder(text: str) -> bool:
        if nines := NINES.fullmatch(text):
            return f"{nines[1]}8{nines[2] or ''}" not in counts
        if text != "0" and text.endswith("0") and f"{text[:-1]}1" in counts:
            return False  # Codes may count from zero, as K0, K1 and K2 do.
        return numbers.is_missing(text) or bool(PLACEHOLDER.fullmatch(text))

    found = [text for text, count in counts.items() if count > 1 and is_placeholder(text)]
    if written := [text for text in found if not numbers.is_missing(text)]:
        table.grid.warn(
            "placeholder_ids",
            f"In {table.title(column)}, '{written[0]}' is taken to stand for a missing id, so each of its "
            f"{counts[written[0]]:,} rows is a claim. If they are one claim, give it another id.",
        )
    return set(found)


def _start_again_each_year(ids: Sequence[str], claim: Array, days: Array) -> bool:
    years = days.astype("datetime64[Y]").astype(int)
    pairs = len(set(zip(claim.tolist(), years.tolist(), strict=True)))
    return pairs == len(ids) and len(set(years[claim == 0])) == len(set(years)) > 1 and ids[0].lstrip("0") in ("", "1")


def by_claim(
    table: Table, claim: Array, amounts: Array, repeats: str | None, date: int | None, days: Array | None
) -> Array:
    """A claim's rows are payments, to be added; or valuations, of which the last holds."""
    grid, count = table.grid, int(claim.max()) + 1
    valuations = [k for k in roles.headed(table, VALUATION) if len(set(table.cells(k))) > 1]
    if valuations and repeats is None:
        fix = f"give {grid.option('repeats', 'last')} if each is the claim so far, or {grid.option('repeats', 'add')}"
        raise grid.error(f"values a claim several times; {fix}", None, table.title(valuations[0]))
    merged = f"{len(claim):,} rows make {count:,} claims, as rows with one id are one claim"
    if repeats is None:
        grid.warn(
            "rows_added_by_id",
            f"{merged}. Their amounts are added. If each is the claim so far, give {grid.option('repeats', 'last')}; "
            f"if they are separate claims, {grid.option('id_column', roles.NO_COLUMN)}.",
        )
    else:
        grid.note(f"{merged}, {'added up' if repeats == 'add' else 'at its last value'}")
    if repeats != "last":
        return np.bincount(claim, amounts)
    times = np.zeros(len(claim)) if days is None else days
    dated = [k for k in table.columns if k != date and table.is_spelt_as_dates(k)]
    dated = [k for k in dated if len(set(zip(claim.tolist(), table.cells(k), strict=True))) > count]
    if len(dated) > 1 and not valuations:
        raise grid.error(f"has the dates {table.titles(dated)}, so the last row is unclear; head one 'valuation date'")
    if valuations or dated:
        column = (valuations or dated)[0]
        is_dated = table.is_spelt_as_dates(column)
        times = table.one_reading(table.dates(column), column) if is_dated else table.numbers(column)
    order = np.lexsort((times, claim))
    last_rows = order[np.cumsum(np.bincount(claim)) - 1]
    return amounts[last_rows]
