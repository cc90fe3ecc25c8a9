"""The rows of a listing that belong to one claim, and the ids that only stand for a missing one."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import compress

import numpy as np

from solvcap.arrays import Array
from solvcap.tables import numbers, roles
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

OCCURRENCE = r"(loss|accident|acc|occurr?ence|event|incident|schaden|anfall|sinistre|survenance)"
VALUATION = r"valuation|evaluation|\bas (at|of)\b|snapshot|develop|\b(lag|dev)\b|stichtag|bordereau"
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
WORDS = r"tb[acd]|unk(nown)?|pending|various|misc\w*|bulk|dummy|blank|missing|(not |un)(assigned|available|known)"
PLACEHOLDER = re.compile(
    rf"(?i){WORDS}|no (claim )?(id|number|ref)|-\d+(\.0)?|[\W_]+"
    r"|\d([.,]\d{1,5})?e\+\d+"  # A spreadsheet has rounded such an id, so that many claims share it.
)
# These usually fill a gap, but a claim may really have one.
FILLER = re.compile(r"(?i)[a-z]*[-_ ]?0+([-/.]0+)*|x+|\D*9[-/9]+9(\.0)?")
DIGIT = re.compile(r"\d")
MADE_UP = re.compile(rf"(?i)\D*((\d)\2{{3,}}|12345\d*)|[\d\W]*({WORDS})[\d\W]*")


def id_column(table: Table, asked: str | None, besides: list[int | None]) -> int | None:
    if len(table.columns) < 2:
        return None
    if asked:
        return roles.optional(table, ID, asked)
    ranked = roles.candidates(table, ID, besides)
    if not ranked:  # A column headed "Claim" holds ids if it holds codes, and not amounts or descriptions.
        coded = [k for k in table.headed(f"^{CLAIM}$", besides) if not table.is_numeric(k)]
        return next((k for k in coded if all(DIGIT.search(str(cell)) for cell in table.sample(k))), None)
    if len(ranked[0]) > 1 and all(len(set(table.cells(k))) == len(table.rows) for k in ranked[0]):
        return ranked[0][0]  # No id repeats, so the choice changes nothing.
    return roles.optional(table, ID, None, besides)


def warn_of_unknown_ids(table: Table, date: int, amounts: list[int]) -> None:
    """Warns of a column of many codes that repeat, and always with the same date, as ids do."""
    top = Table(table.grid, table.names, table.rows[:CHECKED_ROWS])
    for column in table.headed(r"^(?!.*(date|year|month|day|week))", [date, *amounts]):
        codes = top.cells(column)
        count, pairs = len(set(codes)), len(set(zip(codes, top.cells(date), strict=True)))
        if len(codes) / 10 < count == pairs < 0.9 * len(codes) and not table.is_spelt_as_dates(column):
            fix = f"If such rows are one claim, give {table.option('id_column', repr(table.names[column]))}"
            table.warn("possible_claim_ids", f"Rows repeat their date and {table.title(column)}. {fix}.")


def claim_of_each_row(
    table: Table, identity: int | None, date: int | None, days: Array | None, *, is_asked: bool
) -> Array | None:
    """Returns the number of each row's claim, from 0, or None where every row is a claim of its own."""
    if identity is None or len(set(ids := table.labels(identity))) == len(ids):
        return None
    details = {"date of loss": days.astype(str)} if days is not None and table.says(date, OCCURRENCE) else {}
    details |= {table.title(column): _policies(table, column, ids) for column in table.headed(POLICY)}
    conflicts = {what: _differs_from_first(ids, values) for what, values in details.items()}
    conflicting = {text for rows in conflicts.values() for text in compress(ids, rows)}
    placeholders, uncertain = _placeholders(ids, conflicting, is_asked=is_asked)
    for text, count in Counter(t for t in ids if t in placeholders and not numbers.is_missing(t)).most_common(1):
        table.warn(
            "placeholder_ids",
            f"In {table.title(identity)}, '{text}' is taken to stand for a missing id, so each of its {count:,} rows "
            "is a claim. If they are one claim, give it another id.",
        )
    numbered: dict[str | int, int] = {}
    keys = (row if text in placeholders else text for row, text in enumerate(ids))
    claim = np.array([numbered.setdefault(key, len(numbered)) for key in keys])
    if len(numbered) == len(ids) or is_asked:
        return claim if len(numbered) < len(ids) else None
    if days is not None and _start_again_each_year(ids, claim, days):
        table.note("ids start again each year")
        return None
    is_merged, apart = np.bincount(claim)[claim] > 1, f"give {table.option('id_column', roles.NO_COLUMN)}"
    if np.any(conflicts.get("date of loss", False) & is_merged) and not table.says(identity, f"{CLAIM}|ucr"):
        text = f"Rows that share {table.title(identity)} differ in their date of loss, so each is read as a claim."
        table.warn("ids_differ_in_date", text)
        return None
    fix = f"if such rows are one claim, give {table.option('id_column', repr(table.names[identity]))}, and if not"
    for what, rows in conflicts.items():
        table.refuse(rows & is_merged, identity, f"is repeated with another {what}; {fix}, {apart}")
    for text, count in Counter(text for text in ids if text in uncertain).most_common(1):
        # To do without ids would also split any real claims that have several rows.
        apart = apart if set(compress(ids, is_merged)) <= uncertain else "empty those cells"
        message = f"'{text}' is on {count:,} rows, and may stand for a missing id; {fix}, {apart}"
        raise table.error(message, identity, ids.index(text))
    return claim


def _differs_from_first(ids: Sequence[str], values: Array) -> Array:
    """Tells for each row whether its value is other than the first that its id has. A blank differs from nothing."""
    first: dict[str, str] = {}
    pairs = zip(ids, values.tolist(), strict=True)
    return np.array([value != "" and first.setdefault(text, value) != value for text, value in pairs])


def _policies(table: Table, column: int, ids: Sequence[str]) -> Array:
    """Returns each row's policy. P1/01 and P1/02 are one, unless mostly such endings tell the policies apart."""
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
    """Returns each claim's amount, which is the sum of its payments or else the last of its valuations."""
    grid, count = table.grid, int(claim.max()) + 1
    valuations = [k for k in table.headed(VALUATION) if table.varies(k)]
    if valuations and repeats is None:
        raise table.ask("may give each claim so far, or its payments", valuations[0], "repeats", "last", "add")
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


def _placeholders(ids: Sequence[str], conflicting: set[str], *, is_asked: bool) -> tuple[set[str], set[str]]:
    """Returns the repeated ids that stand for a missing one, and those that may do so.

    The rows of a `conflicting` id differ in their date of loss or their policy, and so cannot be one claim.
    """
    counts = Counter(ids)
    repeated = {text for text, count in counts.items() if count > 1}
    found = {text for text in repeated if numbers.is_missing(text) or PLACEHOLDER.fullmatch(text)}
    written = [text for text in counts if text not in found]
    odd = _unlike_the_rest(written)
    fillers = {text for text in repeated if FILLER.fullmatch(text) and not _is_in_a_run(text, counts)}
    suspects = fillers | odd | set(filter(MADE_UP.fullmatch, repeated))
    usual_rows = max((counts[text] for text in written if text not in suspects), default=len(ids))
    found |= fillers if usual_rows == 1 else fillers & (odd | conflicting)
    are_numbered = 2 * sum(map(bool, map(DIGIT.search, written))) > len(written)
    uncertain = {
        text
        for text in repeated & suspects - found
        if not is_asked and (counts[text] > usual_rows or text == "0" or (are_numbered and not DIGIT.search(text)))
    }
    return found | (uncertain & conflicting), uncertain - conflicting


def _is_in_a_run(text: str, ids: Collection[str]) -> bool:
    """Tells whether the id beside this one is in use, as 998 is beside 999, or K1 beside K0."""
    if nines := re.fullmatch(r"(.*9)9(\.0)?", text):
        return f"{nines[1]}8{nines[2] or ''}" in ids
    return text != "0" and text.endswith("0") and f"{text[:-1]}1" in ids


def _unlike_the_rest(ids: Sequence[str]) -> set[str]:
    """Returns words among numbered ids and, where most ids have one form, any that is alone in its form or length."""
    forms = {text: re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "A", text)) for text in ids}
    odd = {text for text, form in forms.items() if "9" not in form}
    odd = odd if 2 * len(odd) < len(ids) else set()
    if 2 * max(Counter(forms.values()).values(), default=0) > len(ids):
        sizes = Counter((form, len(text)) for text, form in forms.items())
        odd |= {text for text, form in forms.items() if sum(sizes[form, len(text) + k] for k in (-1, 0, 1)) == 1}
    return odd
