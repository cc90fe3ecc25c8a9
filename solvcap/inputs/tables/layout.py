"""Telling a table's header and data from the titles, totals and notes around them."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from solvcap.inputs.tables import dates
from solvcap.inputs.tables.grid import Grid, Row, option
from solvcap.inputs.tables.numbers import is_missing, looks_numeric, to_float

SEARCHED_ROWS = 60
TOTAL_WORD = re.compile(
    r"(?i)\b(grand |sub[- ]?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt\w*|insgesamt|ergebnis)\b[:.]?"
)
UNIT = re.compile(r"[(\[].*[)\]]|[-=_: ]+|[A-Z]{3}|[%$€£]|bps?|years?|months?|days?")
MOST_TOTALS_CHECKED = 200


def normal(name: Any) -> str:
    """A column name, but for letter case, punctuation and a unit in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*?[)\]]", "", label(name)).casefold())


def label(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def filled(row: Row) -> list[Any]:
    return [cell for cell in row.cells if cell != ""]


def is_data(row: Row) -> bool:
    return any(looks_numeric(cell) or dates.is_spelt_as_date(cell) for cell in filled(row))


def lines_of(rows: Sequence[Row]) -> str:
    listed = ", ".join(str(row.line) for row in rows[:8]) + (f" and {len(rows) - 8:,} more" if len(rows) > 8 else "")
    return f"line{'s' * (len(rows) > 1)} {listed}"


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(filled(row)) for row in rows[:500] if is_data(row))
    return max(widths, key=lambda width: (widths[width], width), default=1)


def find_header(rows: Sequence[Row], known: Collection[str]) -> int | None:
    """A row of words just above data: that with the most known names, then the fullest, then the nearest."""
    width, top = usual_width(rows), rows[:SEARCHED_ROWS]
    scores = {}
    for index, row in enumerate(top):
        words = [cell for cell in filled(row) if not is_missing(cell)]
        named = sum(normal(cell) in known for cell in words)
        gap = next((gap for gap, below in enumerate(rows[index + 1 : index + 4]) if is_data(below)), None)
        is_wide = len(words) >= (1 if width == 1 or named else max(2, width / 2))
        if gap is not None and is_wide and not is_data(row):
            scores[index] = (named, len(words), -gap, -index)
        if (
            sum(is_data(earlier) and len(filled(earlier)) >= width for earlier in top[: index + 1])
            > 3 * (width == 2) + 2
        ):
            break
    return max(scores, key=lambda index: scores[index], default=None)


def split(grid: Grid, known: Collection[str]) -> tuple[list[str], list[Row]]:
    """The column names (empty where there are none) and the rows of data."""
    rows = [row for row in grid.rows if not is_comment(row)] or grid.rows
    header = find_header(rows, known)
    start = next((k for k, row in enumerate(rows) if is_data(row)), len(rows)) if header is None else header + 1
    names = [] if header is None else [label(cell).lstrip("# ") for cell in rows[header].cells]
    while (
        start < len(rows)
        and all(UNIT.fullmatch(label(cell)) for cell in filled(rows[start]))
        and not is_data(rows[start])
    ):
        units = [label(cell).strip("()[]-=_: ") for cell in rows[start].cells]
        names = [
            f"{name} ({unit})" if unit else name for name, unit in zip(names, units + [""] * len(names), strict=False)
        ]
        start += 1
    end = len(rows)
    while (
        end > start
        and usual_width(rows[start : start + 50]) > 1
        and len(filled(rows[end - 1])) == 1
        and not is_data(rows[end - 1])
    ):
        end -= 1
    body = rows[start:end]
    if header is not None:
        body = [row for row in body if row.cells != rows[header].cells]
        grid.note(f"header on line {rows[header].line}")
    used = {row.line for row in body} | (set() if header is None else {rows[header].line})
    if skipped := [row for row in grid.rows if row.line not in used]:
        grid.note(f"titles or notes skipped on {lines_of(skipped)}")
    body = without_totals(grid, body)
    if not body:
        raise grid.error(f"has no rows of numbers; check the file, or give {option('delimiter', 'comma')}")
    _refuse_overlong_rows(grid, names, body)
    return names, body


def is_comment(row: Row) -> bool:
    return (
        isinstance(row.cells[0], str)
        and row.cells[0].startswith(("# ", "##", "//"))
        and not is_data(Row(0, row.cells[1:]))
    )


def _refuse_overlong_rows(grid: Grid, names: Sequence[str], body: Sequence[Row]) -> None:
    if names and grid.delimiter == "," and (long := next((row for row in body if len(row.cells) > len(names)), None)):
        message = f"has {len(long.cells)} cells under {len(names)} headings; put quotes around values that hold a comma"
        raise grid.error(message, long.line)


def without_totals(grid: Grid, rows: list[Row]) -> list[Row]:
    """A label alone is not enough, as an issuer can be called Total; nor is it needed, if the last row is the sum."""
    width, totals, since = usual_width(rows), list[Row](), 0
    firsts = (row.cells[0] or filled(row)[0] for row in rows)
    labelled = [(k, first) for k, first in enumerate(firsts) if isinstance(first, str) and TOTAL_WORD.search(first)]
    for position, (index, first) in enumerate(labelled):
        row, is_bare = rows[index], bool(TOTAL_WORD.fullmatch(first))
        is_sparse, is_last = len(filled(row)) < width, index == len(rows) - 1
        is_sum = position < MOST_TOTALS_CHECKED and _adds_up(
            row, rows[since:index], fewest=1 if totals or not is_bare else 2
        )
        stands_out = is_bare and (bool(totals) or len(labelled) == 1) and (is_last or width <= 2)
        if is_sum or is_sparse or stands_out:
            totals.append(row)
            since = index + 1
    if len(rows) > 3 and not totals and len(filled(rows[-1])) == width > 1:
        _refuse_disguised_total(grid, rows)
    elif len(rows) > 4 and not totals and _adds_up(rows[-1], rows[:-1]):
        totals.append(rows[-1])
    if totals:
        grid.note(f"totals skipped on {lines_of(totals)}")
    lines = {row.line for row in totals}
    return [row for row in rows if row.line not in lines] if lines else rows


def _refuse_disguised_total(grid: Grid, rows: Sequence[Row]) -> None:
    """A last row that is named by a word, and whose first number is the sum of those above."""
    last = rows[-1]
    first_number = next((k for k, cell in enumerate(last.cells) if looks_numeric(cell)), 0)
    is_named = first_number and re.fullmatch(r"\D{3,}", label(last.cells[0]))
    if is_named and _adds_up(Row(last.line, last.cells[: first_number + 1]), rows[:-1]):
        raise grid.error("is the sum of the rows above; name it Total if it is one, or else move it up", last.line)


def _adds_up(total: Row, rows: Sequence[Row], fewest: int = 2) -> bool:
    for column in (column for column, cell in enumerate(total.cells) if looks_numeric(cell)):
        for decimal in ".,":
            try:
                stated, parts = to_float(total.cells[column], decimal), 0.0
                for row in rows:
                    value = to_float(row.cells[column], decimal) if column < len(row.cells) else math.nan
                    parts += 0 if math.isnan(value) else value
                    if abs(parts) > 10 * abs(stated):
                        break
            except ValueError:
                continue
            if len(rows) >= fewest and stated and math.isclose(parts, stated, rel_tol=1e-4):
                return True
    return False
