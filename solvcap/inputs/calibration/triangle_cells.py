"""Finding a triangle's cells in a wide or a long table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvcap.inputs.tables import dates, layout, numbers
from solvcap.inputs.tables.grid import Grid, Row
from solvcap.inputs.tables.layout import filled, label, normal
from solvcap.inputs.tables.table import Table

ORIGINS = (
    "origin", "originyear", "originperiod", "accidentyear", "accyear", "accyr", "ay", "underwritingyear",
    "uwyear", "uwy", "occurrenceyear", "lossyear", "policyyear", "anfalljahr", "schadenjahr", "year",
)  # fmt: skip
DEVELOPMENTS = (
    "developmentlag", "devlag", "lag", "development", "dev", "developmentperiod", "devperiod", "developmentyear",
    "devyear", "developmentmonths", "developmentmonth", "devmonths", "devmonth", "months", "age", "dy", "calendaryear",
    "cy", "paymentyear", "valuationyear", "valuationdate", "valuation", "evaluationdate", "abwicklungsjahr", "period",
)  # fmt: skip
FIRST_YEAR = 1800


@dataclass(frozen=True)
class Cell:
    origin: str
    development: float
    value: float
    line: int


def find_cells(grid: Grid, column: str | None, where: Mapping[str, str]) -> tuple[list[Cell], str]:
    """The cells, oldest origin first, and what the file calls their values."""
    header = layout.find_header(grid.rows, {*ORIGINS, *DEVELOPMENTS})
    names = [] if header is None else [normal(cell) for cell in grid.rows[header].cells]
    # A wide table may have such words too, spanning a header of lags.
    widest = max(len(filled(row)) for row in grid.rows[:50])
    is_long = bool({*names} & {*ORIGINS} and {*names} & {*DEVELOPMENTS}) and sum(map(bool, names)) >= widest - 1
    if is_long or _is_unlabelled_long(grid):
        cells, heading = _long_cells(grid, column, where)
    elif column or where:
        raise grid.error("has no origin and development columns, so there is no column or row to choose; head them so")
    else:
        cells, heading = _wide_cells(grid)
    if any(re.search(r"(?i)\bq\d", cell.origin) for cell in cells):
        raise grid.error("has quarters as its origins; add them up to years")
    return cells, heading


def number_in(cell: Any) -> float | None:
    """The number that a label stands for: 12 for "12m", 2001 for "AY 2001" or a date in 2001."""
    if dates.is_spelt_as_date(cell):
        return next(iter(dates.readings(cell).values())).year
    if re.fullmatch(r"\d(\.\d+)?[eE]\+?\d\d?", label(cell)):
        return float(cell)
    found = re.findall(r"\d+", re.sub(r"(?<=\d)[.,]0+$|(?<=^\d)[.,' \u00a0\u202f](?=\d{3}([.,]0+)?$)", "", label(cell)))
    return float(found[0]) if len(found) == 1 or (len(found) == 2 and len(found[0]) == 4) else None


def _is_unlabelled_long(grid: Grid) -> bool:
    """Three columns, the first of which repeats its origins."""
    rows = [filled(row) for row in grid.rows if layout.is_data(row)]
    return (
        len(rows) >= 6 and all(len(row) == 3 for row in rows[-5:-1]) and len({row[0] for row in rows}) < 0.7 * len(rows)
    )


def _long_cells(grid: Grid, column: str | None, where: Mapping[str, str]) -> tuple[list[Cell], str]:
    table = Table.of(grid, ORIGINS, DEVELOPMENTS)
    table.select(where.items())
    origin, development = table.find(ORIGINS), table.find(DEVELOPMENTS)
    if origin is None or development is None:
        if table.has_header:
            raise grid.error("looks like a long table, but its headings are unknown; use origin, development and value")
        origin, development = table.columns[:2]
    keys = [
        k
        for k in table.columns
        if normal(table.names[k]) in (*ORIGINS, *DEVELOPMENTS, "", "id", "rownames") and table.has_header
    ]
    value = table.choose(
        "amounts", column, ("paid", "value", "amount"), [origin, development, *keys, *map(table.named, where)]
    )
    table.note_use(origins=origin, development=development, amounts=value)
    lags = np.array([number_in(cell) for cell in table.cells(development)], dtype=float)
    table.refuse(np.isnan(lags), development, "is no lag, month or year; correct it")
    origins = table.labels(origin)
    table.refuse(np.array([not text for text in origins]), origin, "has no origin; fill it in")
    pairs = list(zip(origins, lags.tolist(), strict=True))
    if len(set(pairs)) < len(pairs):
        raise _stacked(table, pairs, value)
    rows = zip(pairs, table.numbers(value, allow_missing=True).tolist(), table.rows, strict=True)
    cells = sorted(
        (Cell(*pair, amount, row.line) for pair, amount, row in rows), key=lambda cell: number_in(cell.origin) or 0
    )
    return cells, " ".join([table.names[value], *where.values()])


def _stacked(table: Table, pairs: Sequence[tuple[str, float]], value: int) -> Exception:
    for column in table.columns:
        labels = table.labels(column)
        kinds = list(dict.fromkeys(labels))
        if column != value and len(kinds) <= len(pairs) / 3 and len(set(zip(pairs, labels, strict=True))) == len(pairs):
            name, listed = table.names[column], ", ".join(kinds[:12]) + ", ..." * (len(kinds) > 12)
            fix = f"pick one with --where {name}={kinds[0]} (in a portfolio file, where: {{{name}: {kinds[0]}}})"
            return table.grid.error(f"holds {len(kinds)} triangles, by {name} ({listed}); {fix}")
    first: dict[tuple[str, float], int] = {}
    index = next(index for index, pair in enumerate(pairs) if first.setdefault(pair, index) != index)
    message = (
        f"origin {pairs[index][0]}, development {pairs[index][1]:g} is also on line "
        f"{table.rows[first[pairs[index]]].line}"
    )
    return table.error(f"{message}; keep one, or pick a triangle with --where COLUMN=VALUE", index, value)


def _steps_evenly(cells: Sequence[Any], steps: Sequence[int]) -> bool:
    found = [number_in(cell) for cell in cells]
    return (
        len(found) > 1
        and None not in found
        and any(np.all(np.diff(np.array(found, dtype=float)) == step) for step in steps)
    )


def _wide_cells(grid: Grid) -> tuple[list[Cell], str]:
    titles, header, rows = _wide_rows(grid)
    table = Table(grid, [label(cell) for cell in header.cells] if header else [], rows)
    first, columns = table.cells(table.columns[0]), table.columns
    corner = table.names[columns[0]]
    has_labels = (
        _steps_evenly(first, (1, -1)) or not table.is_numeric(columns[0]) or bool(header and number_in(corner) is None)
    )
    has_labels |= all(FIRST_YEAR < (number_in(cell) or 0) < 2200 for cell in first) and first == sorted(set(first))
    columns = columns[has_labels:]
    lags = [number_in(table.names[column]) if header else position for position, column in enumerate(columns, 1)]
    if header and has_labels and number_in(corner) is not None:  # the header has no cell above the labels
        lags = [number_in(cell) for cell in filled(header)]
    if dropped := [column for column, lag in zip(columns, lags, strict=False) if lag is None]:
        for column in dropped:
            if numbers.is_missing(table.names[column]) or not re.fullmatch(r"[^\W\d].{3,}", table.names[column]):
                raise grid.error(
                    "has values but no development year above them; head it",
                    header.line if header else None,
                    table.title(column),
                )
        grid.note(f"columns not used: {', '.join(map(table.title, dropped))}")
    origins = table.labels(table.columns[0]) if has_labels else [str(k) for k in range(1, len(rows) + 1)]
    if len(set(origins)) < len(origins) or "" in origins:
        table.refuse(
            np.array([not o or o in origins[:k] for k, o in enumerate(origins)]),
            table.columns[0],
            "is not a new origin; give each row its own, and one triangle a file",
        )
    grid.note(
        f"wide, {'with' if header else 'without'} a header and {'with' if has_labels else 'without'} origin labels"
    )
    cells = [
        Cell(origin, lag, value, row.line)
        for column, lag in zip(columns, lags, strict=False)
        if lag is not None
        for origin, value, row in zip(origins, table.numbers(column, allow_missing=True).tolist(), rows, strict=True)
    ]
    heading = " ".join([*(label(cell) for row in titles for cell in row.cells), corner, grid.sheet or ""])
    return _upright(cells, has_labels), heading


def _wide_rows(grid: Grid) -> tuple[list[Row], Row | None, list[Row]]:
    """Titles and notes; the header, if there is one; and a row for each origin."""
    rows = [row for row in grid.rows if not layout.is_comment(row)]
    widest = max((len(filled(row)) for row in rows if layout.is_data(row)), default=0)
    if widest < 2:
        raise grid.error("holds no triangle; give a row for each origin, or columns origin, development and value")
    # A triangle starts with its header or its longest row, or, newest first, with a number.
    start = next(
        k
        for k, row in enumerate(rows)
        if (len(filled(row)) >= max(widest - 2, 2) and (layout.is_data(row) or _is_header(row)))
        or all(map(numbers.looks_numeric, filled(row)))
    )
    end = max(k for k, row in enumerate(rows) if layout.is_data(row) or k == start) + 1
    titles, rows = rows[:start] + rows[end:], rows[start:end]
    if cut_off := [row for row in titles if sum(map(numbers.looks_numeric, row.cells)) >= 3]:
        raise grid.error("has numbers but does not fit the triangle below it; correct or remove it", cut_off[0].line)
    if titles:
        grid.note(f"titles or notes skipped on {layout.lines_of(titles)}")
    header = rows.pop(0) if _is_header(rows[0]) else None
    totals = [row for row in rows if _is_summary(label(filled(row)[0]))]
    if totals:
        grid.note(f"totals skipped on {layout.lines_of(totals)}")
    rows = [row for row in rows if row not in totals]
    if len(rows) < 2:
        raise grid.error("holds no triangle; give a row for each of at least three origins")
    return titles, header, rows


def _is_summary(name: str) -> bool:
    return bool(layout.TOTAL_WORD.search(name) or re.search(r"(?i)factor|\b[lc]df\b|ratio|average|selected", name))


def _is_header(row: Row) -> bool:
    """Its numbers count up by years or months, as amounts do not."""
    counted = [cell for cell in filled(row) if number_in(cell) is not None]
    if len(counted) > 1 and not any(numbers.looks_numeric(cell) for cell in counted[1:]):
        return len(counted) > len(filled(row)) - 3 and _steps_evenly(counted, (1, 3, 6, 12))
    start = number_in(counted[0]) if counted else None
    return start is not None and (start <= 24 or start > FIRST_YEAR) and _steps_evenly(counted, (1, 3, 6, 12))


def _upright(cells: list[Cell], has_labels: bool) -> list[Cell]:
    """With origins down the side and the oldest first, however the table had them."""
    down = [number_in(cell.origin) for cell in cells]
    if (
        has_labels
        and None not in down
        and max(map(float, filter(None, down))) < FIRST_YEAR < min(cell.development for cell in cells)
    ):
        return [
            Cell(label(float(cell.development)), lag or 0, cell.value, cell.line)
            for cell, lag in zip(cells, down, strict=True)
        ]
    known = {cell.origin: 0 for cell in cells}
    for cell in cells:
        known[cell.origin] += not np.isnan(cell.value)
    counts = list(known.values())
    order = list(known)[:: -1 if counts[0] < counts[-1] and counts == sorted(counts) else 1]
    return sorted(cells, key=lambda cell: order.index(cell.origin))
