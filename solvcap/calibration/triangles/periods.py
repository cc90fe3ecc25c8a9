"""Periods that a label's text alone does not give: those in a number format, in two digits or in two columns."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from typing import Any

from solvcap.calibration.triangles.basis import spaced
from solvcap.calibration.triangles.labels import DAYS, FIRST_YEAR, month_number, read_marks, unit_in
from solvcap.calibration.triangles.model import LETTERS, YEAR, RawTriangle
from solvcap.tables.cells import Shown
from solvcap.tables.grid import Grid, Row
from solvcap.tables.layout import label
from solvcap.tables.table import Table

SHORT_YEAR, ORIGIN_NUMBER = re.compile(r"\d\d?"), re.compile(r"((19|20)\d)?\d|\d\d")
CENTURY = 100


def with_shown_periods(grid: Grid) -> Grid:
    """Returns the grid with a 3 that the workbook shows as Q3 or as 3 months turned into that text."""
    if not grid.sheet:
        return grid
    # An m is for months in a header, and for millions anywhere else.
    m_is_months = sum(any(isinstance(c, Shown) and c.format.suffix == "m" for c in row.cells) for row in grid.rows) == 1

    def shown(cell: Any) -> Any:
        suffix = cell.format.suffix if isinstance(cell, Shown) and (cell.format.suffix != "m" or m_is_months) else ""
        if suffix and (DAYS.search(suffix) or (unit_in(suffix) and cell < FIRST_YEAR)):
            return f"{suffix.upper()}{label(cell)}" if suffix in ("q", "h") else f"{label(cell)} {suffix}"
        return cell

    return replace(grid, rows=[Row(row.line, list(map(shown, row.cells))) for row in grid.rows])


def with_short_years_as_lags(grid: Grid, raw: RawTriangle) -> RawTriangle:
    """Turns development that starts at each origin's number, as 22 does for 2022, from calendar periods into lags."""
    known = [cell for cell in raw.cells if not math.isnan(cell.value)]
    if not all(SHORT_YEAR.fullmatch(c.development) and ORIGIN_NUMBER.fullmatch(c.origin) for c in raw.cells):
        return raw
    lags = {cell: (int(cell.development) - int(cell.origin)) % CENTURY for cell in raw.cells}
    started = {cell.origin for cell in known if lags[cell] == 0}
    if len(started) < 2 or any(lags[cell] > CENTURY / 2 for cell in known):
        return raw
    grid.note("development in calendar periods, numbered as the origins are")
    cells = [replace(cell, development=str(lag)) for cell, lag in lags.items() if lag <= CENTURY / 2]
    return replace(raw, cells=cells)


def joined_periods(table: Table, year: int, part: int) -> list[str | None]:
    """Returns a label such as 2024Q1 for each row, from a column of years and one of quarters, halves or months."""
    years, parts = ([label(cell) for cell in table.cells(column)] for column in (year, part))
    distinct, heading = list(dict.fromkeys(years)), unit_in(spaced(table.names[part]))
    marks = {text: mark for text, mark in zip(distinct, read_marks(distinct), strict=True) if mark and mark.is_calendar}
    numbers = {text: int(mark.number) // YEAR for text, mark in marks.items() if mark.months == YEAR}
    names = {text: _part_name(text, heading) for text in set(parts)}
    # A pivot table names each year only once.
    filled_down: Iterator[str] = accumulate(years, lambda above, text: text or above)
    rows = zip(filled_down, parts, strict=True)
    return [f"{numbers[year]}{names[part]}" if year in numbers and names[part] else None for year, part in rows]


def _part_name(text: str, heading: int | None) -> str | None:
    if month := month_number(text):
        return f"M{month}"
    months, match = unit_in(text) or heading, re.fullmatch(r"\D*(\d\d?)\D*", text)
    if match and months in LETTERS and 1 <= int(match[1]) <= YEAR // months:
        return f"{LETTERS[months]}{int(match[1])}"
    return None
