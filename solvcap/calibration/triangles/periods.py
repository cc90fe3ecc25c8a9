"""Periods that a label's text alone does not give: those in a number format, in two digits or in two columns."""

import math
import re
from dataclasses import replace
from itertools import permutations
from typing import Any

from solvcap.calibration.triangles.basis import words
from solvcap.calibration.triangles.labels import DAYS, FIRST_YEAR, month_number, read_marks, unit_in
from solvcap.calibration.triangles.long import DEVELOPMENTS
from solvcap.calibration.triangles.model import LETTERS, YEAR, Found
from solvcap.tables.cells import Shown
from solvcap.tables.grid import Grid, Row
from solvcap.tables.layout import label, normal
from solvcap.tables.table import Table

SHORT_YEAR, ORIGIN_NUMBER = re.compile(r"\d\d?"), re.compile(r"((19|20)\d)?\d|\d\d")
CENTURY = 100


def with_shown_periods(grid: Grid) -> Grid:
    """A 3 that the workbook shows as Q3 or as 3 months becomes that text."""
    if not grid.sheet:
        return grid
    # An m is for months in a header, and for millions anywhere else.
    with_m = [row for row in grid.rows if any(_suffix(cell) == "m" for cell in row.cells)]
    m_is_months = len(with_m) == 1

    def shown(cell: Any) -> Any:
        suffix = _suffix(cell)
        if not suffix or (suffix == "m" and not m_is_months):
            return cell
        if DAYS.search(suffix) or (unit_in(suffix) and cell < FIRST_YEAR):
            return f"{suffix.upper()}{label(cell)}" if suffix in ("q", "h") else f"{label(cell)} {suffix}"
        return cell

    return replace(grid, rows=[Row(row.line, list(map(shown, row.cells))) for row in grid.rows])


def _suffix(cell: Any) -> str:
    return cell.format.suffix if isinstance(cell, Shown) else ""


def with_short_years_as_lags(grid: Grid, found: Found) -> Found:
    """Development that starts at each origin's own number, as 22 does for 2022 or 22, counts calendar periods."""
    known = [cell for cell in found.cells if not math.isnan(cell.value)]
    if not all(SHORT_YEAR.fullmatch(c.development) and ORIGIN_NUMBER.fullmatch(c.origin) for c in found.cells):
        return found
    lags = {cell: (int(cell.development) - int(cell.origin)) % CENTURY for cell in found.cells}
    started = {cell.origin for cell in known if lags[cell] == 0}
    if len(started) < 2 or any(lags[cell] > CENTURY / 2 for cell in known):
        return found
    grid.note("development in calendar periods, numbered as the origins are")
    cells = [replace(cell, development=str(lag)) for cell, lag in lags.items() if lag <= CENTURY / 2]
    return replace(found, cells=cells)


def join_year_and_part(table: Table, first_amounts: int) -> tuple[int, int] | None:
    """Where one column has years and another their quarters, halves or months, the first gets both: 2024Q1."""
    left = [k for k in table.columns if k < first_amounts and normal(table.names[k]) not in DEVELOPMENTS]
    for year, part in permutations(left, 2):
        origins = _origins(table, year, part)
        years = {origin[:4] for origin in origins.values()}
        if len(origins) > len(table.rows) / 2 and len(years) < len(set(origins.values())):
            for index, origin in origins.items():
                cells = list(table.rows[index].cells)
                cells += [""] * (year + 1 - len(cells))
                cells[year] = origin
                table.rows[index] = Row(table.rows[index].line, cells)
            table.columns.remove(part)
            table.grid.note(f"origins from {table.title(year)} and {table.title(part)}")
            return year, part
    return None


def _origins(table: Table, year: int, part: int) -> dict[int, str]:
    """By row. A pivot table names each year only once."""
    years, parts = ([label(cell) for cell in table.cells(column)] for column in (year, part))
    heading = unit_in(words(table.names[part]))
    origins, current = {}, None
    for index, (text, mark) in enumerate(zip(years, read_marks(years), strict=True)):
        if text:
            current = int(mark.number) // YEAR if mark and mark.is_calendar and mark.months == YEAR else None
        if current and (name := _part_name(parts[index], heading)):
            origins[index] = f"{current}{name}"
    return origins


def _part_name(text: str, heading: int | None) -> str | None:
    if month := month_number(text):
        return f"M{month}"
    months = unit_in(text) or heading
    match = re.fullmatch(r"\D*(\d\d?)\D*", text)
    if match and months in LETTERS and 1 <= int(match[1]) <= YEAR // months:
        return f"{LETTERS[months]}{int(match[1])}"
    return None
