"""Which repeated claim ids only stand for a missing one, and so must merge no rows."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from solvcap.arrays import Array
from solvcap.errors import InputError
from solvcap.tables import numbers, roles
from solvcap.tables.table import Table

WORDS = r"tb[acd]|unk(nown)?|pending|various|misc\w*|bulk|dummy|blank|missing|(not |un)(assigned|available|known)"
PLACEHOLDER = re.compile(
    rf"(?i){WORDS}|no (claim )?(id|number|ref)|-\d+(\.0)?|[\W_]+"
    r"|\d([.,]\d{1,5})?e\+\d+"  # A spreadsheet has rounded such an id, so that many claims share it.
)
# These usually fill a gap, but a claim may really have one.
FILLER = re.compile(r"(?i)[a-z]*[-_ ]?0+([-/.]0+)*|x+|\D*9[-/9]+9(\.0)?")
MADE_UP = re.compile(rf"(?i)\D*((\d)\2{{3,}}|12345\d*)|[\d\W]*({WORDS})[\d\W]*")


def sort_out(
    table: Table, column: int, ids: Sequence[str], facts: Sequence[Array], *, is_asked: bool
) -> tuple[set[str], set[str]]:
    """The placeholders, and the ids that may be either. The rows of one claim agree in each of the facts."""
    counts = Counter(ids)
    repeated = [text for text, count in counts.most_common() if count > 1]
    found = {text for text in repeated if numbers.is_missing(text) or PLACEHOLDER.fullmatch(text)}
    written = [text for text in counts if text not in found]
    odd, split = _unlike_the_rest(written), _with_differing_rows(ids, facts)
    fillers = {text for text in repeated if FILLER.fullmatch(text) and not _is_in_a_run(text, counts)}
    suspects = fillers | odd | {text for text in repeated if MADE_UP.fullmatch(text)}
    usual_rows = max((counts[text] for text in written if text not in suspects), default=len(ids))
    are_numbered = 2 * sum(map(_has_digit, written)) > len(written)
    doubtful: set[str] = set()
    for text in (text for text in repeated if text in suspects and text not in found):
        stands_out = counts[text] > usual_rows or text == "0" or (are_numbered and not _has_digit(text))
        if text in fillers and (text in odd or text in split or usual_rows == 1):
            found.add(text)
        elif stands_out and not is_asked:
            (found if text in split else doubtful).add(text)
    if named := [text for text in repeated if text in found and not numbers.is_missing(text)]:
        table.grid.warn(
            "placeholder_ids",
            f"In {table.title(column)}, '{named[0]}' is taken to stand for a missing id, so each of its "
            f"{counts[named[0]]:,} rows is a claim. If they are one claim, give it another id.",
        )
    return found, doubtful


def ask_of_doubtful_id(
    table: Table, column: int, ids: Sequence[str], doubtful: Collection[str], *, has_other_repeats: bool
) -> InputError:
    grid = table.grid
    text, count = Counter(text for text in ids if text in doubtful).most_common(1)[0]
    # To do without ids would also split the real claims that have several rows.
    apart = "empty those cells" if has_other_repeats else f"give {grid.option('id_column', roles.NO_COLUMN)}"
    return table.error(
        f"'{text}' is on {count:,} rows, and may be one claim or stand for a missing id; if it is one claim, give "
        f"{grid.option('id_column', repr(table.names[column]))}, and if each row is a claim, {apart}",
        ids.index(text),
        column,
    )


def _has_digit(text: str) -> bool:
    return any(map(str.isdecimal, text))


def _is_in_a_run(text: str, ids: Collection[str]) -> bool:
    """Whether the id beside it is in use, as 998 is beside 999, or K1 beside K0."""
    if nines := re.fullmatch(r"(.*9)9(\.0)?", text):
        return f"{nines[1]}8{nines[2] or ''}" in ids
    return text != "0" and text.endswith("0") and f"{text[:-1]}1" in ids


def _unlike_the_rest(ids: Sequence[str]) -> set[str]:
    """Words among numbered ids; and, where most ids have one form, any that is alone in its form or its length."""
    forms = {text: re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "A", text)) for text in ids}
    odd = {text for text, form in forms.items() if "9" not in form}
    odd = odd if 2 * len(odd) < len(ids) else set()
    if 2 * max(Counter(forms.values()).values(), default=0) > len(ids):
        sizes = Counter((form, len(text)) for text, form in forms.items())
        odd |= {text for text, form in forms.items() if sum(sizes[form, len(text) + k] for k in (-1, 0, 1)) == 1}
    return odd


def _with_differing_rows(ids: Sequence[str], facts: Sequence[Array]) -> set[str]:
    seen: dict[tuple[str, int], set[str]] = defaultdict(set)
    for index, fact in enumerate(facts):
        for text, value in zip(ids, fact.tolist(), strict=True):
            seen[text, index].add(value)
    return {text for (text, _), values in seen.items() if len(values - {""}) > 1}
