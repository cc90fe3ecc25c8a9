"""Telling totals from data. A total is a row that adds up: a label alone is not enough, as an issuer can be Total."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest
from typing import Any

from solvcap.tables.cells import Uncomputed
from solvcap.tables.dates import is_spelt_as_date
from solvcap.tables.grid import Grid, Row, lines_of, without_rows
from solvcap.tables.numbers import is_missing, looks_numeric, to_float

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
MOST_CHECKED = 500  # rows, each of which costs a pass over its group
SAMPLED_ROWS = 50
TOLERANCE = 1e-4
ROUNDED_TOLERANCE = 5e-3  # the most that the rounding of whole amounts may explain


def without_totals(grid: Grid, rows: list[Row], width: int) -> list[Row]:
    """`width` is the usual number of filled cells in a row."""
    rows = _without_uncomputed_totals(grid, _without_statistics(grid, rows), width)
    suspects = [k for k, row in enumerate(rows) if _total_name(row) or (row.cells[0] == "" and _is_sparse(row, width))]
    if len(rows) > 4 and len(rows) - 1 not in suspects and (width == 1 or _is_sparse(rows[-1], width)):
        suspects += [] if has_own_label(rows[-1], rows) else [len(rows) - 1]
    totals: list[int] = []
    doubtful: list[Row] = []
    for position, index in enumerate(suspects):
        row = rows[index]
        is_checked = position < MOST_CHECKED or position == len(suspects) - 1
        if is_checked and _is_sum(rows, index, totals, suspects, width):
            totals.append(index)
            if not (_total_name(row) and _is_sparse(row, width)):
                doubtful.append(row)
    if grid.options.totals == "keep":
        if plain := [rows[k] for k in totals if rows[k] not in doubtful]:
            grid.warn(
                "possible_totals_read",
                f"The rows on {lines_of(plain)} are named like totals and add up, but {grid.option('totals', 'keep')} "
                "reads them as data. If they are totals, remove them.",
            )
        return rows
    if totals:
        grid.note(f"totals skipped on {lines_of([rows[k] for k in totals])}")
    if doubtful and grid.options.totals is None:
        grid.warn(
            "totals_left_out",
            f"The amounts on {lines_of(doubtful)} add up those of other rows, so they are left out as totals. If they "
            f"are data, give {grid.option('totals', 'keep')}.",
        )
    skipped = {rows[k].line for k in totals}
    others = [rows[k] for k in suspects if k not in totals and _total_name(rows[k])]
    skipped |= {row.line for row in _unproven_totals(grid, others, rows, skipped, width)}
    if len(rows) > 3 and not suspects and width > 1:
        skipped |= {row.line for row in _disguised_total(grid, rows)}
    return [row for row in rows if row.line not in skipped] if skipped else rows


def has_own_label(row: Row, rows: Sequence[Row]) -> bool:
    """Tells whether a row looks like any other item: it has a name, and a number or date wherever the rest have one."""
    others = [other.cells for other in rows[:SAMPLED_ROWS] if other is not row]
    is_named = False
    for cell, *rest in zip_longest(row.cells, *others, fillvalue=""):
        if all(map(_is_figure, rest)):
            if not _is_figure(cell):
                return False
        elif not is_named and not all(_is_figure(other) or is_missing(other) for other in rest):
            if is_missing(cell) or TOTAL_WORD.search(str(cell)) or (WHOLE_WORD.search(str(cell)) and cell not in rest):
                return False
            is_named = True
    return is_named


def _is_figure(cell: Any) -> bool:
    return looks_numeric(cell) or is_spelt_as_date(cell)


def warn_of_uncomputed(grid: Grid, rows: Sequence[Row]) -> None:
    grid.warn(
        "uncomputed_totals",
        f"The formulas on {lines_of(rows)} have no stored value, and are left out as totals, unchecked. To check them, "
        "recalculate the workbook in a spreadsheet and save it.",
    )


def _without_uncomputed_totals(grid: Grid, rows: list[Row], width: int) -> list[Row]:
    """Formulas with no value cannot be shown to add up, so the look of their row must tell."""
    if not grid.uncomputed or grid.options.totals == "keep":
        return rows
    found = []
    for row in rows:
        are_formulas = [isinstance(cell, Uncomputed) for cell in row.cells if looks_numeric(cell)]
        is_sparse, is_last = _is_sparse(row, width), row is rows[-1]
        if _total_name(row):
            is_total = is_sparse or (all(are_formulas) and (is_last or _has_bare_name(row)))
        else:
            is_total = is_last and is_sparse and all(cell == "" or isinstance(cell, Uncomputed) for cell in row.cells)
        if any(are_formulas) and is_total:
            found.append(row)
    if found:
        warn_of_uncomputed(grid, found)
    return without_rows(rows, found)


def _total_name(row: Row) -> str:
    """The row's name, if it has a word for a total in it."""
    first = row.cells[0] or next((cell for cell in row.cells if cell != ""), "")
    return first if isinstance(first, str) and TOTAL_WORD.search(first) else ""


def _has_bare_name(row: Row) -> bool:
    """The word for a total alone, unlike an issuer such as Total SA."""
    return bool(TOTAL_WORD.fullmatch(_total_name(row)))


def _is_sparse(row: Row, width: int) -> bool:
    return sum(cell != "" for cell in row.cells) < width


def _without_statistics(grid: Grid, rows: list[Row]) -> list[Row]:
    """Rows such as Average and Count at the foot of a table."""
    found = []
    for row in reversed(rows):
        first = next(cell for cell in row.cells if cell != "")
        if isinstance(first, str) and STATISTIC.fullmatch(first):
            found.append(row)
        elif not _total_name(row):
            break
    if not found or grid.options.totals == "keep":
        return rows
    grid.warn(
        "statistics_left_out",
        f"The statistics on {lines_of(found[::-1])} are left out. If they are data, give "
        f"{grid.option('totals', 'keep')}.",
    )
    return without_rows(rows, found)


def _is_sum(rows: Sequence[Row], index: int, totals: Sequence[int], suspects: Sequence[int], width: int) -> bool:
    """Of the rows since an earlier total, or of those that follow."""
    row, known = rows[index], set(totals)
    is_bare = _has_bare_name(row)
    # A group of one is a total only with more to show for it than an equal amount.
    fewest = 1 if _total_name(row) and (totals or (_is_sparse(row, width) and is_bare) or len(suspects) > 1) else 2
    since = totals[-1] + 1 if totals else 0
    groups = [range(since, index)]
    if _total_name(row):
        following = next((k for k in suspects if k > index), len(rows))
        groups += [range(start, index) for start in (0, *(k + 1 for k in totals[-20:-1])) if start != since]
        groups += [range(index + 1, following), range(index + 1, len(rows))] if since == index else []
        known |= {k for k in suspects if k > index}
    return any(_adds_up(row, [rows[k] for k in group if k not in known], fewest, width) for group in groups)


def _unproven_totals(grid: Grid, named: list[Row], rows: Sequence[Row], skipped: set[int], width: int) -> list[Row]:
    """Of the rows that are named like totals but do not add up, those to leave out."""
    left_out, kept = [], []
    besides = skipped | {row.line for row in named}
    data = [row for row in rows if row.line not in besides] if named else []
    for row in named[:MOST_CHECKED]:
        is_bare = _has_bare_name(row)
        lacks_cells = sum(cell != "" for cell in row.cells) < min(width, max(width - 1, 3))
        is_largest = _exceeds_all(row, data)
        if not is_bare and not lacks_cells and not is_largest:
            continue
        if grid.options.totals == "skip" or lacks_cells:
            left_out.append(row)
        elif is_bare and is_largest:
            fix = (
                f"correct it, or give {grid.option('totals', 'skip')} or, if it is data, "
                f"{grid.option('totals', 'keep')}"
            )
            raise grid.error(f"is named '{_total_name(row)}', but is not the sum of the other rows; {fix}", row.line)
        else:
            kept.append(row)
    if left_out:
        grid.warn(
            "totals_do_not_add_up",
            f"The totals on {lines_of(left_out)} are left out, but the other rows do not add up to them. Check that no "
            "row is missing.",
        )
    if kept:
        grid.warn(
            "possible_totals_read",
            f"The rows on {lines_of(kept)} are named like totals but do not add up, so they are read as data. To leave "
            f"them out, give {grid.option('totals', 'skip')}.",
        )
    return left_out


def _disguised_total(grid: Grid, rows: Sequence[Row]) -> list[Row]:
    """Finds a last row with no label of its own, such as Portfolio, whose first number is the sum of those above."""
    last = rows[-1]
    first_number = next((k for k, cell in enumerate(last.cells) if looks_numeric(cell)), 0)
    is_named = first_number and re.fullmatch(r"\D{3,}", str(last.cells[0]))
    if not is_named or has_own_label(last, rows) or not _column_adds_up(last, rows[:-1], first_number):
        return []
    if grid.options.totals != "skip":
        fix = f"give {grid.option('totals', 'skip')} or, if it is data, {grid.option('totals', 'keep')}"
        raise grid.error(f"is the sum of the rows above; {fix}", last.line)
    grid.note(f"totals skipped on line {last.line}")
    return [last]


def _amount_columns(row: Row) -> list[int]:
    """Of a full row, the columns that a total would add: that of its first number, and that of its largest."""
    sizes = {k: abs(value) for k, cell in enumerate(row.cells) for value in _readings(cell)}
    return list({min(sizes), max(sizes, key=lambda k: sizes[k])}) if sizes else []


def _adds_up(total: Row, rows: Sequence[Row], fewest: int, width: int) -> bool:
    columns = range(len(total.cells)) if _is_sparse(total, width - 1) else _amount_columns(total)
    return len(rows) >= fewest and any(_column_adds_up(total, rows, column) for column in columns)


def _column_adds_up(total: Row, rows: Sequence[Row], column: int) -> bool:
    if not looks_numeric(total.cells[column]):
        return False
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
        rounding = min(math.sqrt(len(rows)), ROUNDED_TOLERANCE * abs(stated)) if stated.is_integer() else 0
        if stated and math.isclose(parts, stated, rel_tol=TOLERANCE, abs_tol=rounding):
            return True
    return False


def _exceeds_all(row: Row, data: Sequence[Row]) -> bool:
    """Whether its largest number is above all others of that column, as a total's would be."""
    sizes = {k: min(values) for k, cell in enumerate(row.cells) if (values := list(_readings(cell)))}
    if not sizes or not data:
        return False
    column = max(sizes, key=lambda k: sizes[k])
    others = (min(_readings(other.cells[column]), default=0) for other in data if column < len(other.cells))
    return all(value < sizes[column] for value in chain([0], others))


def _readings(cell: Any) -> Iterator[float]:
    if not looks_numeric(cell) or is_missing(cell):
        return
    for decimal in ".,":
        try:
            yield to_float(cell, decimal)
        except ValueError:
            continue
