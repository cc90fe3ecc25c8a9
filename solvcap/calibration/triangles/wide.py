"""A triangle with a row for each origin or, turned, for each lag."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.triangles.basis import NO_CLAIMS, spaced
from solvcap.calibration.triangles.blocks import PRIOR, Block, axis, find_block, is_result
from solvcap.calibration.triangles.labels import read_marks
from solvcap.calibration.triangles.long import DEVELOPMENTS, KEY_OPTIONS, ORIGINS, VAGUE_ORIGINS
from solvcap.calibration.triangles.model import YEAR, Cell, RawTriangle, Request, last_known
from solvcap.calibration.triangles.periods import joined_periods
from solvcap.tables import numbers, totals
from solvcap.tables.cells import Uncomputed
from solvcap.tables.grid import Grid, Row, option
from solvcap.tables.layout import label, normal
from solvcap.tables.table import Table, are_repeats

ROUNDING = 1e-3  # A total may be this far from the sum of rounded amounts.


def wide_cells(grid: Grid, request: Request) -> RawTriangle:
    block = find_block(grid, request)
    table, columns = _table(grid, block)
    table.select(request.where)
    joined = _join_year_and_part(table, columns[0])
    side = _side_column(table, request, columns[0], joined)
    _drop_other_rows(table, side, columns)
    sides = [str(k + 1) for k in range(len(table.rows))] if side is None else table.labels(side)
    if side is not None:
        table.refuse_stacked(sides, (k for k in table.columns if k < columns[0] and k != side), "triangles")
        table.refuse([not text for text in sides], side, "has no origin; fill it in")
        message = f"is not a new origin; give each row its own, or if there is a row for each cell, give {KEY_OPTIONS}"
        table.refuse(are_repeats(sides), side, message)
    tops = [table.names[column] if block.header else str(k + 1) for k, column in enumerate(columns)]
    values = np.column_stack([table.numbers(column, allow_missing=True) for column in columns])
    unused = [column for column in table.columns if column not in (side, *columns)]
    _report_other_columns(table, block.header, unused, columns[0], values)
    grid.note(
        f"wide, {'with' if block.header else 'without'} a header and {'without' if side is None else 'with'} row labels"
    )
    placeholders = zip(*map(table.placeholders, columns), strict=True)
    cells = [
        Cell(origin, development, value, row.line, placeholder)
        for origin, row, amounts, texts in zip(sides, table.rows, values.tolist(), placeholders, strict=True)
        for development, value, placeholder in zip(tops, amounts, texts, strict=True)
    ]
    corner = " ".join(table.names[: columns[0]]).strip() if side is None else table.names[side]
    constants = table.constants(k for k in table.columns if k < columns[0] and k != side)
    headings = [*request.where.values(), *constants, corner, tops[0], *block.titles, grid.sheet or "", tops[-1]]
    spanning = [label(cell) for row in block.above[-1:] for cell in row.cells if normal(cell) in DEVELOPMENTS]
    names_lags = normal(corner) in DEVELOPMENTS
    raw = RawTriangle(cells, headings, "" if names_lags else corner, corner if names_lags else " ".join(spanning))
    direction = request.origins or _direction(sides, tops, values, corner)
    if direction == "across":
        grid.note("origins across the top")
        return replace(raw, cells=[replace(c, origin=c.development, development=c.origin) for c in cells])
    return raw if direction else replace(raw, how_to_turn=f"give {option('origins', 'across')}, or down")


def _table(grid: Grid, block: Block) -> tuple[Table, list[int]]:
    """Returns the block as a table, with its columns of amounts."""
    if len(block.rows) < 2:
        raise grid.error("holds no triangle; give a row for each of at least three origins")
    names = [label(cell) for cell in block.header.cells] if block.header else []
    table = Table(grid, names, block.rows)
    first = table.columns[0]
    if block.header and first < min(axis(names), default=0):
        columns = list(axis(names, grid.options.dates))
    elif block.header:
        if _holds_labels(table, first):  # The header has no cell above the labels.
            table = Table(grid, ["", *names], block.rows)
        columns = list(axis(table.names, grid.options.dates))
    else:
        start = first + 1 if _holds_labels(table, first) else first
        while start > first and start in table.columns and _holds_labels(table, start, after_index=True):
            start += 1
        columns = [column for column in table.columns if column >= start]
    if len(columns) < 2:
        raise grid.error("holds no triangle; give a column for each lag, headed like 1, 2, 3 or 12, 24, 36")
    return table, columns


def _holds_labels(table: Table, column: int, *, after_index: bool = False) -> bool:
    if not table.is_numeric(column):
        return True
    labels = [text for text in table.labels(column) if text and not is_result(text)]
    marks = axis(labels)
    steps = {later.number - earlier.number for earlier, later in pairwise(marks.values())}
    if len(marks) < sum(map(numbers.looks_numeric, labels)) or not steps:
        return False
    if next(iter(marks.values())).is_calendar:
        return steps in ({1}, {3}, {6}, {-YEAR}) or (min(steps) == YEAR and max(steps) <= 3 * YEAR)
    is_ages = steps in ({3}, {6}, {YEAR}) and next(iter(marks.values())).number == min(steps)
    return not after_index and (steps in ({1}, {-1}) or is_ages)


def _join_year_and_part(table: Table, first_amounts: int) -> tuple[int, int] | None:
    """Finds a column of years and one of their quarters, halves or months, and writes both into the first."""
    left = [k for k in table.columns if k < first_amounts and normal(table.names[k]) not in DEVELOPMENTS]
    for year, part in permutations(left, 2):
        origins = list(filter(None, joined := joined_periods(table, year, part)))
        if len(origins) > len(table.rows) / 2 and len({origin[:4] for origin in origins}) < len(set(origins)):
            table.respell(year, joined)
            table.columns.remove(part)
            table.note(f"origins from {table.title(year)} and {table.title(part)}")
            return year, part
    return None


def _side_column(table: Table, request: Request, first_amounts: int, joined: tuple[int, int] | None) -> int | None:
    """Returns the column of row labels, beside which an index, a line of business or a premium may stand."""
    asked = table.named(request.origin_column) if request.origin_column else None
    if joined and asked in (None, *joined):
        return joined[0]
    if asked is not None:
        return asked
    left = [column for column in table.columns if column < first_amounts]
    left = [column for column in left if not NO_CLAIMS.search(spaced(table.names[column]))] or left
    marks = {column: list(axis(table.labels(column)).values()) for column in left}
    counted = [column for column in left if len({mark.number for mark in marks[column]}) > 1]
    dated = [column for column in counted if marks[column][0].is_calendar]
    named = [column for column in left if normal(table.names[column]) in (*ORIGINS, *VAGUE_ORIGINS, *DEVELOPMENTS)]
    fitting = named or dated or [column for column in counted if table.names[column]] or counted[-1:] or left
    if len(fitting) > 1:
        listed = " or ".join(map(table.title, fitting))
        raise table.grid.error(
            f"may have its origins in column {listed}; choose with {option('origin_column', 'NAME')}"
        )
    return fitting[0] if fitting else None


def _count_amounts(row: Row, columns: Sequence[int]) -> int:
    return sum(numbers.looks_numeric(row.cell(column)) for column in columns)


def _drop_other_rows(table: Table, side: int | None, columns: Sequence[int]) -> None:
    """Drops totals, factors and results, which are named as such or lie below the triangle without fitting it."""
    if side is None:
        return
    labels = table.labels(side)
    marked = axis(labels)
    is_marked = len(marked) >= 3
    kept, others = list[Row](), list[Row]()
    for index, (row, text) in enumerate(zip(table.rows, labels, strict=True)):
        is_below = bool(kept) and (index > max(marked) if is_marked else not text and index == len(labels) - 1)
        follows = bool(kept) and kept[-1] is table.rows[index - 1]
        fits = follows and 0 < _count_amounts(row, columns) < _count_amounts(kept[-1], columns)
        is_named = index not in marked and any(is_result(label(cell)) for cell in row.cells[: columns[0]])
        is_lump = bool(PRIOR.search(text)) and _count_amounts(row, columns) <= 1
        is_other = is_named or is_lump or (is_below and not fits and not PRIOR.search(text))
        (others if is_other else kept).append(row)
    if len(kept) < 2:
        raise table.error("holds no triangle; give a row for each of at least three origins")
    table.rows = kept
    for row in others:
        present = [k for k in columns if numbers.looks_numeric(row.cell(k))]
        amounts = [numbers.readable_numbers(table.grid, [row.cell(k), *table.cells(k)]) for k in present]
        is_skipped = table.grid.options.totals == "skip"
        if not is_skipped and any(isinstance(cell, Uncomputed) for cell in row.cells):
            totals.warn(table.grid, "uncomputed_totals", [row])
        elif is_skipped or all(np.isclose(each[1:].sum(), each[0], rtol=ROUNDING) for each in amounts):
            table.note(f"totals skipped on line {row.line}")
        else:
            text = f"Line {row.line} ('{label(row.filled[0])}') is left out"
            table.warn("row_left_out", f"{text}: it is no origin or lag, nor the sum of the rest.")


def _report_other_columns(
    table: Table, header: Row | None, others: Sequence[int], first_amounts: int, values: Array
) -> None:
    derived = (np.nansum(values, axis=1), values[np.arange(len(values)), last_known(values)])
    for column in others:
        name = table.names[column]
        if not table.is_numeric(column) or NO_CLAIMS.search(spaced(name)):
            continue
        if numbers.is_missing(name) and column < first_amounts and _holds_labels(table, column):
            continue  # It only numbers the rows.
        # A row with nothing else shows that this column is the first lag.
        if numbers.is_missing(name) or (column == first_amounts - 1 and np.isnan(values).all(axis=1).any()):
            message = "has values but no development year above them; head it, or remove it"
            raise table.grid.error(message, header.line if header else None, table.title(column))
        if not any(np.allclose(table.numbers_if_any(column), each, rtol=ROUNDING) for each in derived):
            fix = f" For development past the last lag, give {option('tail', 'FACTOR')}." * (column > first_amounts)
            table.warn(
                "column_left_out",
                f"Column {table.title(column)} is left out: it is no lag or period of the triangle.{fix}",
            )
    if others:
        table.note(f"columns not used: {table.titles(others)}")


def _direction(sides: Sequence[str], tops: Sequence[str], values: Array, corner: str) -> str | None:
    """Returns "down" or "across" if the labels show which way the origins run."""
    down, across = axis(sides), axis(tops)
    side_dated, top_dated = (any(mark.is_calendar for mark in marks.values()) for marks in (down, across))
    if side_dated and top_dated:
        # Nothing is paid before its origin.
        has_amount = np.nan_to_num(values) != 0
        later = [across[j].number - down[i].number for i in down for j in across if has_amount[i, j]]
        return "down" if sum(later) >= 0 else "across"
    if side_dated or top_dated:
        return "down" if side_dated else "across"
    side_ages, top_ages = (_are_ages(labels) for labels in (sides, tops))
    if side_ages != top_ages:
        return "across" if side_ages else "down"
    return "down" if normal(corner) in ORIGINS else None


def _are_ages(labels: Sequence[str]) -> bool:
    counts = [mark.number for mark in read_marks(labels) if mark]
    steps = {later - earlier for earlier, later in pairwise(counts)}
    return steps in ({3}, {6}, {YEAR}) or any("later" in text.casefold() for text in labels)
