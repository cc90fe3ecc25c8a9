"""Curves that do not come as a column of maturities: with maturities across the top, or as the ECB publishes them.

Each is turned into a table with the maturities in its first column and the rates in its second.
"""

import re
from collections.abc import Mapping

import numpy as np

from solvcap.calibration.curve_kinds import NOT_SPOT
from solvcap.errors import suggest
from solvcap.market.data import LONGEST_MATURITY
from solvcap.tables import layout, numbers, roles, units
from solvcap.tables.grid import Grid, Row
from solvcap.tables.layout import label
from solvcap.tables.table import Table

# The ECB's series: spot rates, par yields and instantaneous forward rates.
ECB_SERIES = re.compile(r"(?<![A-Z])(SR|PY|IF)_((?:\d+[YM]){1,2})\b")
ECB_KINDS = {"PY": "par yields", "IF": "forward rates"}
TREASURY_HEADING = re.compile(r"\d+ (Mo|Yr)")
# The Federal Reserve's: fitted zero-coupon yields, which compound continuously, and par or forward ones.
FED_SERIES = re.compile(r"(SVENY|SVENPY|SVENF|SVEN1F|DGS)(\d+)(MO)?")
NUMBERED = re.compile(r"([^\W\d]+)[ _.-]?(\d{1,3})")
RATE_WORD = re.compile(r"values?|spot|zero|rates?|yields?|rfr|maturity|mat|term|tenor|[rstv]")


def is_from_fed(grid: Grid) -> bool:
    return any(map(FED_SERIES.fullmatch, _texts_at_top(grid)))


def is_from_ecb(grid: Grid) -> bool:
    return any(map(ECB_SERIES.search, _texts_at_top(grid)))


def _texts_at_top(grid: Grid) -> list[str]:
    return [cell for row in grid.rows[: layout.SEARCHED_ROWS] for cell in row.cells if isinstance(cell, str)]


def ecb_table(grid: Grid, where: Mapping[str, str], column: str | None) -> Table:
    """From a row for each series and day."""
    table = Table.of(grid, ["key", "timeperiod", "obsvalue"])
    table.select(where.items())
    series = next(k for k in table.columns if any(ECB_SERIES.search(text) for text in table.labels(k)[:5000]))
    found = [
        (row, match)
        for row, text in zip(table.rows, table.labels(series), strict=True)
        if (match := ECB_SERIES.search(text))
    ]
    spot = [(row, match[2]) for row, match in found if match[1] == "SR"]
    if not spot:
        _, first = found[0]
        raise grid.error(f"holds {ECB_KINDS[first[1]]}, not spot rates; download the series SR_1Y, SR_2Y, ...")
    table.rows = [row for row, _ in spot]
    rate = roles.required(table, roles.Role("spot rates", "column", ("obs ?value", "value|rate")), column)
    table.columns = [k for k in table.columns if k != rate]
    table.refuse_repeats([tenor for _, tenor in spot], series)
    cells = table.cells(rate)
    return Table(
        grid,
        ["maturity", "rate"],
        [Row(row.line, [tenor, cell]) for (row, tenor), cell in zip(spot, cells, strict=True)],
    )


def across_table(grid: Grid, where: Mapping[str, str], column: str | None) -> Table | None:
    """From one row of a table whose headings are maturities; None for any other table."""
    header = next((k for k in range(min(len(grid.rows) - 1, layout.SEARCHED_ROWS)) if _maturities(grid, k)), None)
    if header is None:
        return None
    maturities = _maturities(grid, header)
    names = [label(cell) for cell in grid.rows[header].cells]
    rows = [
        row
        for row in grid.rows[header + 1 :]
        if any(numbers.looks_numeric(cell) for cell in row.cells[min(maturities) :])
    ]
    if not rows:
        return None
    table = Table(grid, names, rows)
    table.select(where.items())
    keys = [k for k in table.columns if k not in maturities]
    row = _one_row(table, keys, column)
    name = " ".join(label(row.cells[k]) for k in keys if k < len(row.cells))
    spot = {k: tenor for k, tenor in maturities.items() if not _is_not_spot(names[k])}
    if not spot:
        raise grid.error(
            "holds par yields or forward rates by its headings, not spot rates; give spot rates", grid.rows[header].line
        )
    quoted = [k for k in spot if k < len(row.cells) and not numbers.is_missing(row.cells[k])]
    if blank := [k for k in spot if k not in quoted]:
        grid.warn(
            "missing_rates",
            f"Line {row.line} has no rate for {table.titles(blank)}, so the curve is drawn through the others.",
        )
    is_like_treasury = all(TREASURY_HEADING.fullmatch(names[k]) for k in list(spot)[-2:])
    if is_like_treasury and not re.search(r"(?i)spot|zero", name + _titles(grid, header)):
        grid.warn(
            "possibly_not_spot_rates",
            "The headings are like those of the US Treasury's par yields, which are no spot rates. They are read as "
            "spot rates: if they are par yields, convert them.",
        )
    grid.note(f"maturities across line {grid.rows[header].line}, and rates from line {row.line}")
    unit = next((unit for text in (name, *names) if (unit := units.unit_in(text))), None)
    heading = f"{name or 'rate'} ({unit})" if unit and not units.unit_in(name) else name or "rate"
    corner = names[keys[0]] if keys else ""
    if maturities == _numbered(names) and not units.tenor(str(maturities[min(maturities)])):
        first, last, corner = min(maturities), max(maturities), ""
        grid.warn(
            "maturities_from_numbered_headings",
            f"The curve runs across the top, and {table.title(first)} to {table.title(last)} are read as the "
            f"maturities {maturities[first]} to {maturities[last]}. To be sure of them, head the columns like 1Y, 2Y.",
        )
    return Table(
        grid,
        [corner, heading],
        [Row(row.line, [spot[k], row.cells[k]]) for k in quoted or spot if k < len(row.cells)] or [Row(row.line, [""])],
    )


def _titles(grid: Grid, header: int) -> str:
    return " ".join(label(cell) for row in grid.rows[:header] for cell in row.cells)


def _is_not_spot(heading: str) -> bool:
    if fed := FED_SERIES.fullmatch(heading):
        return fed[1] != "SVENY"
    series = ECB_SERIES.search(heading)
    return series[1] != "SR" if series else bool(re.search(NOT_SPOT, roles.words(heading)))


def _one_row(table: Table, keys: list[int], column: str | None) -> Row:
    """A row for each day or currency: `where` picks one, and so does its name under `column`."""
    grid = table.grid
    if column:
        if any(column.casefold() == name.casefold() for k, name in enumerate(table.names) if k not in keys):
            raise grid.error(f"has its maturities across the top, so '{column}' is only one of them; remove 'column'")
        if not keys:
            raise grid.error(f"has no row named '{column}'; {suggest(column, [])}")
        table.select([(table.names[keys[0]] or str(keys[0] + 1), column)])
    if len(table.rows) == 1:
        return table.rows[0]
    key = next((k for k in keys if len(set(table.labels(k))) > 1), None)
    if key is None:
        raise grid.error(f"has {len(table.rows):,} curves with no date or name; keep one", table.rows[1].line)
    labels = table.labels(key)
    example = labels[int(np.argmax(table.dates(key)[0]))] if table.is_spelt_as_dates(key) else labels[0]
    raise grid.error(
        f"has {len(table.rows):,} curves, by {table.title(key)}; pick one, as with {table.where(key, example)}"
    )


def _maturities(grid: Grid, index: int) -> dict[int, object]:
    """If this row heads the columns by maturity: each such column's maturity, as a cell."""
    cells, below = grid.rows[index].cells, grid.rows[index + 1].cells
    tenors: dict[int, object] = {k: tenor for k, cell in enumerate(cells) if (tenor := _tenor_in(label(cell)))}
    first = next(k for k, cell in enumerate(cells) if cell != "")
    terms = [k for k, cell in enumerate(cells) if re.search("maturity|term|tenor", roles.words(label(cell)))]
    if len(set(tenors.values())) > 1:
        has_terms_below = any(k not in tenors and k < len(below) and _is_maturity(below[k]) for k in terms)
        return {} if has_terms_below else tenors
    if numbered := _numbered([label(cell) for cell in cells]):
        times = [first, *terms, *(k for k, cell in enumerate(cells) if re.match(r"(?i)years?\b|t$", label(cell)))]
        has_terms_below = any(k < min(numbered) and k < len(below) and _is_maturity(below[k]) for k in times)
        return {} if has_terms_below else numbered
    if first not in terms and any(map(layout.is_data, grid.rows[:index])):
        return {}
    counted = {k: cell for k, cell in enumerate(cells) if numbers.looks_numeric(cell) and not numbers.has_unit(cell)}
    is_labelled = not _is_maturity(cells[0]) and not units.tenor(label(cells[first]))
    if len(counted) < 3 or not (is_labelled or len(grid.rows) - index == 2):
        return {}
    try:
        values = np.array([float(str(cell).replace(",", ".")) for cell in counted.values()])
    except ValueError:
        return {}
    rises = bool(np.all(np.diff(values) > 0)) and values[-1] >= 3 and values[-1].is_integer()
    return dict(counted) if rises and values[0] >= 0 else {}


def _numbered(headings: list[str]) -> dict[int, object]:
    """The maturities under headings that are one word and a rising number, such as Y1, Y2, Y5 or Values0, Values1."""
    matches = {k: match for k, text in enumerate(headings) if (match := NUMBERED.fullmatch(text.casefold()))}
    stems, counts = {match[1] for match in matches.values()}, [int(match[2]) for match in matches.values()]
    if len(counts) < 3 or counts != sorted(set(counts)):
        return {}
    if all(units.tenor(f"1{stem}") for stem in stems):
        return {k: match[2] + match[1] for k, match in matches.items()}
    if len(stems) > 1 or not RATE_WORD.fullmatch(stems.pop()):
        return {}
    is_index = counts == list(range(len(counts)))  # There is no spot rate for today, so the first is for one period.
    return {k: str(count + is_index) for k, count in zip(matches, counts, strict=True)}


def _is_maturity(cell: object) -> bool:
    text = label(cell)
    is_number = bool(re.fullmatch(r"\d+([.,]\d+)?", text)) and float(text.replace(",", ".")) <= LONGEST_MATURITY
    return is_number or units.tenor(text) is not None


def _tenor_in(heading: str) -> str | None:
    if fed := FED_SERIES.fullmatch(heading):
        return fed[2] + ("M" if fed[3] else "Y")
    if series := ECB_SERIES.search(heading):
        return series[2]
    found = list(re.finditer(rf"(?<![\d.,])(?:{units.SPAN})+", heading.casefold().replace("_", " ")))
    return found[0][0] if len(found) == 1 else None
