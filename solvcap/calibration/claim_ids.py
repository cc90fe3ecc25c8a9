"""Which rows of a listing belong to one claim, and what that claim then amounts to."""

import re
from collections.abc import Sequence

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.claim_dates import OCCURRENCE, VALUATION
from solvcap.calibration.placeholder_ids import ask_of_doubtful_id, sort_out
from solvcap.tables import roles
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
ENDORSEMENT = re.compile(r"(?<=\d)[-/. ]\w{1,3}$")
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
    is_of_loss = date is not None and re.search(OCCURRENCE, roles.words(table.names[date]))
    policies = {column: _policies(table, column, ids) for column in roles.headed(table, POLICY)}
    facts = [*policies.values(), *([days.astype(str)] if days is not None and is_of_loss else [])]
    placeholders, doubtful = sort_out(table, identity, ids, facts, is_asked=is_asked)
    numbered: dict[str | int, int] = {}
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
    if days is not None and is_of_loss:
        if not re.search(f"{CLAIM}|ucr", roles.words(name)) and (days != days[first_row]).any():
            text = f"Rows that share '{name}' differ in their date of loss, so each is read as a claim."
            grid.warn("ids_differ_in_date", text)
            return None
        table.refuse(days != days[first_row], identity, f"is repeated with another date of loss; {fix}")
    for column, policy in policies.items():
        differs = (policy != policy[first_row]) & (policy != "") & (policy[first_row] != "")
        table.refuse(differs, identity, f"is repeated with another {table.title(column)}; {fix}")
    if doubtful:
        has_other_repeats = len(ids) - len(numbered) > sum(text in doubtful for text in ids) - len(doubtful)
        raise ask_of_doubtful_id(table, identity, ids, doubtful, has_other_repeats=has_other_repeats)
    return claim


def _policies(table: Table, column: int, ids: Sequence[str]) -> Array:
    """P1/01 and P1/02 are one policy, unless it is mostly such endings that tell the claims' policies apart."""
    whole = table.labels(column)
    stems = [ENDORSEMENT.sub("", text) for text in whole]
    one_for_each_claim = dict(zip(ids, whole, strict=True)).values()
    return np.array(stems if 2 * len(set(stems)) > len(set(one_for_each_claim)) else whole)


def _start_again_each_year(ids: Sequence[str], claim: Array, days: Array) -> bool:
    years = days.astype("datetime64[Y]").astype(int)
    pairs = len(set(zip(claim.tolist(), years.tolist(), strict=True)))
    return pairs == len(ids) and len(set(years[claim == 0])) == len(set(years)) > 1 and ids[0].lstrip("0") in ("", "1")


def by_claim(
    table: Table, claim: Array, amounts: Array, repeats: str | None, identity: int, date: int | None, days: Array | None
) -> Array:
    """A claim's rows are payments, to be added; or valuations, of which the last holds."""
    grid, count = table.grid, int(claim.max()) + 1
    valuations = [k for k in roles.headed(table, VALUATION) if len(set(table.cells(k))) > 1]
    if valuations and repeats is None:
        fix = f"give {grid.option('repeats', 'last')} if each is the claim so far, or {grid.option('repeats', 'add')}"
        raise grid.error(f"values a claim several times; {fix}", None, table.title(valuations[0]))
    merged = f"{len(claim):,} rows make {count:,} claims, as rows with one id are one claim"
    if repeats is None:
        rows = np.bincount(claim)[claim]
        grid.warn(
            "rows_added_by_id",
            f"{merged}; '{table.labels(identity)[rows.argmax()]}' has the most, {rows.max():,}. Their amounts are "
            f"added. If each is the claim so far, give {grid.option('repeats', 'last')}; if they are separate claims, "
            f"{grid.option('id_column', roles.NO_COLUMN)}.",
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
