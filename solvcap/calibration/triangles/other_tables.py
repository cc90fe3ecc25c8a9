"""Tables that share a sheet with a triangle, such as the results that were worked out from it."""

from collections.abc import Sequence
from dataclasses import replace

from solvcap.calibration.triangles.basis import NO_CLAIMS, words
from solvcap.calibration.triangles.blocks import is_header, is_result
from solvcap.tables import layout, numbers
from solvcap.tables.grid import Grid, Row, without_rows
from solvcap.tables.layout import filled, label

FEWEST_ROWS_ABOVE, FEWEST_AMOUNTS = 2, 3  # Titles such as "Year, 2024" hold fewer numbers than a triangle does.


def without_other_tables(grid: Grid) -> Grid:
    """Leaves out each table whose headings name results, such as Ultimate and IBNR, in place of lags."""
    rows, left_out = grid.rows, list[Row]()
    for index, row in enumerate(rows):
        if layout.is_data(row) or not (share := _share_of_results(row)):
            continue
        table = _table_from(rows, index)
        above = without_rows(rows[:index], left_out)
        is_below = sum(_count_amounts(each) >= FEWEST_AMOUNTS for each in above) >= FEWEST_ROWS_ABOVE
        is_above = share >= 0.5 and any(map(is_header, rows[index + len(table) :][: layout.SEARCHED_ROWS]))
        # A table with a row for each cell may repeat its own header.
        if len(table) > 2 and (is_below or is_above) and all(each.cells != row.cells for each in above):
            left_out += table
            grid.warn(
                "other_table_left_out",
                f"Lines {row.line} to {table[-1].line} are left out, as their headings are no lags: "
                f"{', '.join(map(label, filled(row)[:6]))}.",
            )
    return replace(grid, rows=without_rows(rows, left_out)) if left_out else grid


def _count_amounts(row: Row) -> int:
    return sum(map(numbers.looks_numeric, row.cells))


def _share_of_results(row: Row) -> float:
    """The share of a header's cells that name a result. It is zero for a title, or for a row of a triangle."""
    headings = [label(cell) for cell in filled(row) if not numbers.is_missing(cell) and not label(cell).startswith("#")]
    if len(headings) < 2 or is_header(row):
        return 0.0
    return sum(bool(is_result(text) or NO_CLAIMS.search(words(text))) for text in headings) / len(headings)


def _table_from(rows: Sequence[Row], start: int) -> list[Row]:
    """The header and the rows of numbers right below it, with any total that follows after a gap."""
    table = [rows[start]]
    for row in rows[start + 1 :]:
        follows = row.line == table[-1].line + 1 or len(table) == 1
        if not layout.is_data(row) or (len(table) == 1 and is_header(row)):
            break
        if not follows and not is_result(label(filled(row)[0])):
            break
        table.append(row)
    return table
