"""A table's header and data, told from the titles, totals and notes around them."""

import datetime
import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

from solvcap.tables import dates
from solvcap.tables.grid import Grid, Row, lines_of
from solvcap.tables.numbers import is_missing, looks_numeric
from solvcap.tables.totals import TOTAL_WORD, without_totals

SEARCHED_ROWS = 60
UNIT = re.compile(r"[(\[].*[)\]]|[-=_: ]+|[A-Z]{3}|[%$€£]|bps?|years?|months?|days?")


@lru_cache(maxsize=4096)
def words(heading: str) -> str:
    """Returns a heading in lower case and single spaces, such as "market value eur" for "MarketValue (EUR)"."""
    heading = re.sub(r"(?i)\bn[°º]", " no ", heading)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("#", " no ").replace("%", " percent ")
    return re.sub(r"[\W_]+", " ", spaced.casefold()).strip()


def normal(name: Any) -> str:
    """Returns a column's name without letter case, punctuation, spaces or a unit in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*?[)\]]", "", label(name)).casefold())


def label(cell: Any) -> str:
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def text_of(row: Row) -> str:
    return " ".join(map(label, row.filled))


def is_data(row: Row) -> bool:
    return any(looks_numeric(cell) or dates.is_spelt_as_date(cell) for cell in row.filled)


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.filled) for row in rows[:500] if is_data(row))
    return max(widths, key=lambda width: (widths[width], width), default=1)


def find_header(rows: Sequence[Row], known: Collection[str]) -> int | None:
    """Returns the row of words just above data that has the most known names, or else is the fullest or nearest."""
    width, top = usual_width(rows), rows[:SEARCHED_ROWS]
    enough_full_rows = 6 if width == 2 else 3  # Titles such as "Year, 2024" look like data of two columns.
    scores, full_rows = {}, 0
    for index, row in enumerate(top):
        texts = [cell for cell in row.filled if not is_missing(cell)]
        named = sum(normal(cell) in known for cell in texts)
        gap = next((gap for gap, below in enumerate(rows[index + 1 : index + 4]) if is_data(below)), None)
        is_wide = len(texts) >= (1 if width == 1 or named else max(2, width / 2))
        if gap is not None and is_wide and not is_data(row):
            scores[index] = (named, len(texts), -gap, -index)
        if is_data(row) and len(row.filled) >= width:
            full_rows += 1
        if full_rows >= enough_full_rows:
            break
    return max(scores, key=lambda index: scores[index], default=None)


def split(grid: Grid, known: Collection[str]) -> tuple[list[str], list[Row]]:
    """Returns the columns' names, which are empty if there is no header, and the rows of data."""
    rows = [row for row in grid.rows if not is_comment(row)] or grid.rows
    header, names, start = _heading(rows, known)
    end = len(rows)
    has_columns = usual_width(rows[start : start + 50]) > 1
    while end > start and has_columns and len(rows[end - 1].filled) == 1 and not is_data(rows[end - 1]):
        end -= 1
    body = rows[start:end]
    if header is not None:
        body = [row for row in body if row.cells != rows[header].cells]
        grid.note(f"header on line {rows[header].line}")
    width = usual_width([row for row in body[:500] if not TOTAL_WORD.search(str(row.filled[0]))] or body)
    used = {row.line for row in body} | (set() if header is None else {rows[header].line})
    if skipped := [row for row in grid.rows if row.line not in used]:
        grid.note(f"titles or notes skipped on {lines_of(skipped)}")
    if like_data := [row for row in skipped if len(row.filled) >= width and looks_numeric(row.filled[-1])]:
        grid.warn(
            "numbers_above_header", f"The numbers on {lines_of(like_data)} stand above the header, and are not read."
        )
    if grid.delimiter == "\t" and names:
        names, body = _without_padding(names, body)
    body = without_totals(grid, body, width)
    if not body:
        raise grid.error(f"has no rows of numbers; check the file, or give {grid.option('delimiter', 'comma')}")
    refuse_overlong_rows(grid, names, body)
    return names, body


def _heading(rows: Sequence[Row], known: Collection[str]) -> tuple[int | None, list[str], int]:
    """Returns the header's row, the names with any units that stand below them, and the first row of data."""
    first_data = next((k for k, row in enumerate(rows) if is_data(row)), len(rows))
    levels = rows[max(first_data - 3, 0) : first_data]
    if len(levels) == 3 and len(levels[2].cells) == 1 and len(levels[0].filled) == len(levels[1].filled) > 1:
        # pandas writes two levels of headings like this, with the name of the first column alone below them.
        pairs = zip(levels[0].cells[1:], levels[1].cells[1:], strict=False)
        if len(levels[0].cells) == len(rows[min(first_data, len(rows) - 1)].cells):
            return first_data - 3, [label(levels[2].cells[0]), *(f"{a} ({b})" for a, b in pairs)], first_data
    header = find_header(rows, known)
    if header is None:
        return None, [], first_data
    names, start = [label(cell).lstrip("# ") or label(cell) for cell in rows[header].cells], header + 1
    for row in rows[start:]:
        if is_data(row) or not all(UNIT.fullmatch(label(cell)) for cell in row.filled):
            break
        units = [label(row.cell(k)).strip("()[]-=_: ") for k in range(len(names))]
        names = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
        start += 1
    return header, names, start


def _without_padding(names: list[str], body: list[Row]) -> tuple[list[str], list[Row]]:
    """Drops the tabs that only line columns up, which shows where every row has just one cell for each name."""
    named = [name for name in names if name]
    if all(len(row.filled) == len(named) for row in body) and any(len(row.cells) != len(names) for row in body):
        return named, [Row(row.line, row.filled) for row in body]
    return names, body


def is_comment(row: Row) -> bool:
    return str(row.cells[0]).startswith(("# ", "##", "//")) and not is_data(Row(0, row.cells[1:]))


def refuse_overlong_rows(grid: Grid, names: Sequence[str], body: Sequence[Row]) -> None:
    if names and grid.delimiter == "," and (long := next((row for row in body if len(row.cells) > len(names)), None)):
        message = f"has {len(long.cells)} cells under {len(names)} headings; put quotes around values that hold a comma"
        raise grid.error(message, long.line)
    # R writes row numbers with no heading above them, which would put every name over the wrong column.
    is_numbered = all(label(row.cells[0]) == str(number) for number, row in enumerate(body, 1))
    has_extra_cell = names and all(len(row.cells) == len(names) + 1 for row in body)
    if has_extra_cell and is_numbered and is_data(Row(0, body[0].cells[-1:])):
        fix = "add a heading: at the start if the first column only numbers the rows, or else at the end"
        raise grid.error(f"has {len(names) + 1} cells under {len(names)} headings; {fix}", body[0].line)
