"""The rows of a table that are totals and not data.

A label marks a row as a possible total, and its sum confirms it, since an issuer too can be called Total. Rows that
add up with no such label are never left out unless the user says so.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.tables.cells import Uncomputed
from solvcap.tables.dates import is_spelt_as_date
from solvcap.tables.grid import Grid, Row, lines_of, without_rows
from solvcap.tables.numbers import is_missing, looks_numeric, readable_numbers

TOTAL_WORD = re.compile(
    r"(?i)\b(grand |sub[- ]?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt\w*|insgesamt|ergebnis)\b[:.]?"
)
# A row under one of these names may be a total, or a holding such as a fund.
WHOLE_WORD = re.compile(
    r"(?i)\b(portfolios?|portefeuille|portafoglio|cartera|funds?|fonds|all|alle|overall|aggregate|combined|whole"
    r"|net assets|nav|bestand|depot|balance|book)\b|^(bonds|holdings|assets|investments|claims|losses|events)$"
)
STATISTIC = re.compile(
    r"(?i)((weighted )?(average|avg|mean)|median|max(imum)?|min(imum)?|count|st\.?d\.? ?(de?v)?)[:.]?"
)
WARNINGS = {
    "totals_left_out": "The amounts on {lines} add up those of other rows, so they are left out as totals. If they are "
    "data, give {keep}.",
    "totals_do_not_add_up": "The totals on {lines} are left out, but the other rows do not add up to them. Check that "
    "no row is missing.",
    "uncomputed_totals": "The formulas on {lines} have no stored value, and are left out as totals, unchecked. To "
    "check them, recalculate the workbook in a spreadsheet and save it.",
    "statistics_left_out": "The statistics on {lines} are left out. If they are data, give {keep}.",
    "possible_totals_read": "The rows on {lines} may be totals, but are read as data. To leave them out, give {skip}.",
}
CONFIRMED, READ = "confirmed", "possible_totals_read"
MOST_CHECKED, MOST_SUBTOTALS, SAMPLED_ROWS = 500, 20, 50
TOLERANCE, ROUNDED_TOLERANCE = 1e-4, 5e-3  # The second is the most that rounding to whole amounts may explain.
# Amounts with fewer digits add up by coincidence, as 100 and 200 do to 300.
FEWEST_SURE_ROWS, FEWEST_SURE_DIGITS, FEWEST_SURE_DIGITS_OF_AN_ITEM = 8, 3, 5


def without_totals(grid: Grid, rows: list[Row], width: int) -> list[Row]:
    """Returns the rows without the labelled totals. `width` is the usual number of filled cells in a row."""
    marked = [k for k, row in enumerate(rows) if _total_name(row) or (row.cells[0] == "" and len(row.filled) < width)]
    foot = len(rows) - 1
    last = next((k for k in range(foot, 0, -1) if not _is_statistic(rows[k])), 0)
    if last > 3 and (width == 1 or len(rows[last].filled) < width) and not _is_item(rows[last], rows[:last]):
        marked.append(last)
    while foot >= 0 and (_total_name(rows[foot]) or _is_statistic(rows[foot])):
        marked.append(foot)
        foot -= 1
    marked = sorted(set(marked))
    amounts = cache(lambda column: readable_numbers(grid, [row.cell(column) for row in rows]))
    largest = cache(lambda column: np.delete(amounts(column), marked).max(initial=0))
    columns = {k: _amount_columns(grid, rows[k], width) for k in marked[:MOST_CHECKED] + marked[-1:]}
    sums = _sums(rows, marked, {k: list(map(amounts, columns[k])) for k in columns}, width)
    if grid.options.totals == "keep":
        if named := [rows[k] for k in sums if _total_name(rows[k]) and len(rows[k].filled) < width]:
            warn(grid, READ, named)
        return rows
    verdicts: dict[str | None, list[Row]] = defaultdict(list)
    for index in marked:
        row, is_largest = rows[index], any(amounts(k)[index] > largest(k) for k in columns.get(index, [])[:1])
        if index > foot and not _total_name(row):
            verdicts["statistics_left_out"].append(row)
        else:
            verdict = _verdict(grid, row, width, is_sum=index in sums, is_largest=is_largest)
            is_unchecked = sums and index not in columns and _total_name(row)
            verdicts[verdict or (READ if is_unchecked else None)].append(row)
    for verdict, found in verdicts.items():
        if verdict in WARNINGS:
            warn(grid, verdict, found)
    if left_out := [row for verdict, found in verdicts.items() if verdict not in (None, READ) for row in found]:
        grid.note(f"totals skipped on {lines_of(sorted(left_out, key=lambda row: row.line))}")
    return without_rows(rows, left_out)


def without_unlabelled_totals(grid: Grid, rows: list[Row], amounts: Array, column: str) -> list[Row]:
    """Asks about rows that are the sums of the rows beside them, and returns the rest under `totals: skip`."""
    sums = _leading_sums(amounts) or sorted(len(amounts) - 1 - row for row in _leading_sums(amounts[::-1]))
    if not sums or grid.options.totals == "keep":
        return rows
    found = [rows[row] for row in sums]
    if grid.options.totals == "skip":
        grid.note(f"totals skipped on {lines_of(found)}")
        return without_unlabelled_totals(grid, without_rows(rows, found), np.delete(amounts, sums), column)
    is_item = len(found) == 1 and _is_item(found[0], rows)
    digits = FEWEST_SURE_DIGITS_OF_AN_ITEM if is_item else FEWEST_SURE_DIGITS
    are_round = all(float(f"{amounts[row]:.{digits - 2}e}") == amounts[row] for row in sums)
    if not are_round or (not is_item and (len(rows) >= FEWEST_SURE_ROWS or _names_the_whole(found[-1], rows))):
        cause = f"the amounts on {lines_of(found)} are sums of the rows next to them, so they may be totals"
        raise grid.ask(cause, "totals", "skip", "keep", column=column)
    warn(grid, READ, found)
    return rows


def warn(grid: Grid, code: str, rows: Sequence[Row]) -> None:
    keep, skip = (grid.option("totals", value) for value in ("keep", "skip"))
    grid.warn(code, WARNINGS[code].format(lines=lines_of(rows), keep=keep, skip=skip))


def _verdict(grid: Grid, row: Row, width: int, *, is_sum: bool, is_largest: bool) -> str | None:
    """Returns CONFIRMED for a sure total, None for data, and otherwise the code of the row's warning."""
    is_skipped = grid.options.totals == "skip"
    name, figures = _total_name(row), list(filter(looks_numeric, row.cells))
    is_bare, uncomputed = TOTAL_WORD.fullmatch(name), [cell for cell in figures if isinstance(cell, Uncomputed)]
    if uncomputed and (is_bare or len(uncomputed) == len(figures if name else row.filled)):
        return "uncomputed_totals"
    if is_sum:
        return CONFIRMED if is_skipped or (name and len(row.filled) < width) else "totals_left_out"
    if not name:
        return None
    if len(row.filled) < min(width, max(width - 1, 3)):
        return "totals_do_not_add_up"
    if is_bare and is_largest and not is_skipped:
        cause = f"is named '{name}', but is not the sum of the other rows"
        raise grid.ask(cause, "totals", "skip", "keep", line=row.line)
    return ("totals_do_not_add_up" if is_skipped else READ) if is_bare or is_largest else None


def _sums(rows: Sequence[Row], marked: list[int], amounts: Mapping[int, list[Array]], width: int) -> list[int]:
    """Returns the marked rows that add up the rows since an earlier total or, if they are named, those that follow."""
    is_data, found = np.ones(len(rows), dtype=bool), list[int]()
    is_data[marked] = False
    names = [_total_name(rows[k]) for k in marked if not _is_statistic(rows[k])]
    has_subtotals = sum(bool(name) and not TOTAL_WORD.fullmatch(name) for name in names) > 1
    for index, following in pairwise([*marked, len(rows)]):
        groups, fewest = [slice(found[-1] if found else 0, index)], 2
        if _total_name(rows[index]):
            groups += [slice(start, index) for start in (0, *found[-MOST_SUBTOTALS:-1])]
            groups += [slice(index, following), slice(index, None)] if found or not index else []
            is_bare, is_sparse = bool(TOTAL_WORD.fullmatch(_total_name(rows[index]))), len(rows[index].filled) < width
            # One equal amount proves a total only beside other signs of one.
            fewest = 1 if has_subtotals or is_bare + is_sparse + (len(names) > 1) > 1 else 2
        parts = (
            (column[index], column[group][is_data[group]]) for column in amounts.get(index, ()) for group in groups
        )
        if any(len(terms) >= fewest and adds_up(total, terms) for total, terms in parts):
            found.append(index)
        else:
            is_data[index] = True
    return found


def adds_up(total: float, terms: Array) -> bool:
    rounding = min(math.sqrt(len(terms)), ROUNDED_TOLERANCE * abs(total)) if total % 1 == 0 else 0
    return bool(total) and math.isclose(terms.sum(), total, rel_tol=TOLERANCE, abs_tol=rounding)


def _leading_sums(amounts: Array) -> list[int]:
    """Returns the first row if it is the grand total, or else the first row of each group if all start with a sum."""
    if len(amounts) < 3 or amounts[0] <= 0:
        return []
    first, rest = amounts[0], amounts[1:]
    if first > rest.max() and (adds_up(first, rest) or (adds_up(2 * first, rest) and _leading_sums(rest))):
        return [0]
    ends, starts, row = np.cumsum(amounts), [], 0
    while row < len(amounts):
        last = int(np.searchsorted(ends, ends[row] + amounts[row] * (1 - TOLERANCE)))
        if not row < last < len(amounts) or not math.isclose(ends[last] - ends[row], amounts[row], rel_tol=TOLERANCE):
            return []
        starts.append(row)
        row = last + 1
    return starts if len(amounts) > 2 * len(starts) else []  # Pairs of equal amounts are no groups.


def _amount_columns(grid: Grid, row: Row, width: int) -> list[int]:
    """Returns the columns that a total may add up: its largest number's, then its first, or all if it has gaps."""
    sizes = np.abs(readable_numbers(grid, row.cells))
    others = np.flatnonzero(sizes)[: None if len(row.filled) < width else 1].tolist()
    return [int(sizes.argmax()), *others] if others else []


def _is_statistic(row: Row) -> bool:
    return bool(STATISTIC.fullmatch(str(row.filled[0])))


def _total_name(row: Row) -> str:
    """Returns the row's first cell if it has a word for a total in it."""
    first = row.cells[0] or row.filled[0]
    return first if isinstance(first, str) and first.strip("0123456789.,-") and TOTAL_WORD.search(first) else ""


def _names_the_whole(row: Row, rows: Sequence[Row]) -> bool:
    name = str(row.cells[0])
    return bool(WHOLE_WORD.search(name)) and not any(other is not row and other.cells[0] == name for other in rows)


def _is_item(row: Row, rows: Sequence[Row]) -> bool:
    """Tells whether a row looks like any other: it has a name, and a number or date wherever the rest have one."""
    others = [other for other in rows[:SAMPLED_ROWS] if other is not row]
    if any(all(_is_figure(o.cell(k)) for o in others) > _is_figure(row.cell(k)) for k in range(len(others[0].cells))):
        return False
    name = next((str(cell) for cell in row.cells if not _is_figure(cell)), "")
    return not (is_missing(name) or TOTAL_WORD.search(name) or _names_the_whole(row, rows))


def _is_figure(cell: Any) -> bool:
    return looks_numeric(cell) or is_spelt_as_date(cell)
