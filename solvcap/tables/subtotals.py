"""Totals that no word marks, such as a row named after the fund or the sector. They show in the amounts alone."""

import math
from collections.abc import Sequence

import numpy as np

from solvcap.arrays import Array
from solvcap.tables.grid import lines_of, without_rows
from solvcap.tables.table import Table
from solvcap.tables.totals import TOLERANCE, has_own_label

MOST_LEVELS = 3
# Amounts with few digits add up by chance, as 100 and 200 do to 300, so such rows are read with a warning.
FEWEST_SURE_ROWS, FEWEST_SURE_DIGITS = 8, 3
FEWEST_SURE_DIGITS_IF_LABELLED = 5


def leave_out_subtotals(table: Table, column: int) -> None:
    """Where all rows fall into groups that each start, or each end, with their sum."""
    grid = table.grid
    if grid.options.totals == "keep":
        return
    for _ in range(MOST_LEVELS):
        values = np.nan_to_num(table.numbers_if_any(column))
        sums = _leading_sums(values) or _trailing_sums(values)
        if not sums:
            return
        rows = [table.rows[row] for row in sums]
        if grid.options.totals is None:
            found = f"the amounts on {lines_of(rows)} are sums of the rows next to them"
            if _may_be_chance(table, values, sums):
                grid.warn(
                    "possible_totals_read",
                    f"All rows are read as data, though {found}. For totals, give {grid.option('totals', 'skip')}.",
                )
                return
            fix = f"give {grid.option('totals', 'skip')} or, if they are data, {grid.option('totals', 'keep')}"
            raise grid.error(f"{found}; {fix}", None, table.title(column))
        grid.note(f"totals skipped on {lines_of(rows)}")
        table.rows = without_rows(table.rows, rows)


def _leading_sums(values: Array) -> Sequence[int]:
    """The first row, if it is the sum of all else, counted once or more; or else the first row of every group."""
    if len(values) < 3 or values[0] <= 0:
        return []
    ends = np.cumsum(values)
    is_largest = values[0] > values[1:].max()
    if is_largest and math.isclose(ends[-1], 2 * values[0], rel_tol=TOLERANCE):
        return [0]
    if is_largest and math.isclose(ends[-1], 3 * values[0], rel_tol=TOLERANCE) and _groups(values[1:]):
        return [0]
    return _groups(values)


def _trailing_sums(values: Array) -> list[int]:
    return sorted(len(values) - 1 - row for row in _leading_sums(values[::-1]))


def _groups(values: Array) -> list[int]:
    ends, starts, row = np.cumsum(values), [], 0
    while row < len(values):
        last = int(np.searchsorted(ends, ends[row] + values[row] * (1 - TOLERANCE)))
        if not row < last < len(values) or not math.isclose(ends[last] - ends[row], values[row], rel_tol=TOLERANCE):
            return []
        starts.append(row)
        row = last + 1
    return starts if len(values) > 2 * len(starts) else []  # pairs of equal amounts are no groups


def _may_be_chance(table: Table, values: Array, sums: Sequence[int]) -> bool:
    def are_shorter_than(digits: int) -> bool:
        return all(float(f"{values[row]:.{digits - 1}g}") == values[row] for row in sums)

    if len(sums) == 1 and has_own_label(table.rows[sums[0]], table.rows):
        return are_shorter_than(FEWEST_SURE_DIGITS_IF_LABELLED)
    return len(values) < FEWEST_SURE_ROWS and are_shorter_than(FEWEST_SURE_DIGITS)
