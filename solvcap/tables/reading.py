"""The reader that turns a CSV, TSV, gzip, xlsx or xls file into a grid."""

import csv
import gc
import gzip
import hashlib
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from solvcap.errors import InputError, suggest
from solvcap.tables import workbooks
from solvcap.tables.cells import continued
from solvcap.tables.grid import DELIMITERS, Expectation, Grid, Options, Row, lines_of, without_rows
from solvcap.text import ASSUMED_CODE_PAGE, decode, read_bytes

MAX_BYTES = 256 * 2**20  # This holds on disk, and once unpacked.
MAX_ROWS, MAX_CELLS = 3_000_000, 30_000_000
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
NO_DELIMITER = "\x1f"  # The csv module needs a delimiter even for a single column, and no text holds this one.
ONE_NUMBER = re.compile(r"[^\d,]{0,4}(\d{1,3}(,\d{3})*(\.\d+)?|[\d. ']+,\d+)[^\d,]{0,4}")


def read_grid(path: Path, options: Options, expected: Expectation) -> Grid:
    grid, content = _opened(path, options, expected)
    if content.startswith(WORKBOOK_STARTS):
        with _sheets(grid, content) as sheets:
            sheet, grid.rows = _chosen_sheet(grid, sheets, expected.sheet)
            markup = sheet.markup()
        _finish_sheet(grid, sheet.name, markup)
    else:
        _read_text(grid, content, expected.may_be_one_column)
    if not grid.rows:
        raise grid.error("is empty; check that it was saved with its data")
    if empty := grid.rows[-1].line - grid.rows[0].line + 1 - len(grid.rows):
        grid.note(f"empty or continued lines: {empty:,}")
    return grid


def read_every_sheet(path: Path, options: Options) -> list[Grid]:
    """Returns a grid for each sheet that is not hidden. A text file is one sheet."""
    first, content = _opened(path, options, Expectation())
    if not content.startswith(WORKBOOK_STARTS):
        _read_text(first, content, may_be_one_column=False)
        return [first]
    with _sheets(first, content) as sheets:
        read = [(s.name, _kept(first, enumerate(s.rows(), 1)), s.markup()) for s in sheets if not s.is_hidden]
    grids = [Grid(path, first.sha256, options, rows) for _, rows, _ in read]
    for grid, (name, _, markup) in zip(grids, read, strict=True):
        _finish_sheet(grid, name, markup)
    return grids


def _opened(path: Path, options: Options, expected: Expectation) -> tuple[Grid, bytes]:
    content = read_bytes(path, MAX_BYTES)
    grid = Grid(path, hashlib.sha256(content).hexdigest(), options, has_flags=expected.has_flags)
    return grid, _unzipped(grid, content) if content.startswith(b"\x1f\x8b") else content


def _too_large(grid: Grid) -> InputError:
    limits = f"{MAX_BYTES // 2**20} MB unpacked, {MAX_ROWS:,} rows and {MAX_CELLS:,} cells"
    return grid.error(f"is past the limits of {limits}; split it, or keep only the columns in use")


def _unzipped(grid: Grid, content: bytes) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise grid.error(f"is a damaged gzip file ({error}); pack it again") from None
    if len(unpacked) > MAX_BYTES:
        raise _too_large(grid)
    grid.note("gzip")
    return unpacked


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pauses the garbage collector, whose search of millions of rows would take longer than reading them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collection()
def _kept(grid: Grid, rows: Iterable[tuple[int, Iterable[Any]]]) -> list[Row]:
    kept, count = [], 0
    for line, raw in rows:
        cells = [
            cell.strip().strip("\u200b\ufeff") if isinstance(cell, str) else "" if cell is None else cell
            for cell in raw
        ]
        count += len(cells)
        if count > MAX_CELLS or line > MAX_ROWS:
            raise _too_large(grid)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append(Row(line, cells))
    return kept


def _read_text(grid: Grid, content: bytes, may_be_one_column: bool) -> None:
    if content.count(b"\n") > MAX_ROWS or max(content.count(mark.encode()) for mark in DELIMITERS) > MAX_CELLS:
        raise _too_large(grid)
    text, encoding = decode(content, str(grid.path), grid.options.encoding)
    is_assumed = encoding == ASSUMED_CODE_PAGE and not grid.options.encoding
    grid.note(
        "not UTF-8, so read as Windows-1252 (the encoding option names another)" if is_assumed else f"{encoding} text"
    )
    named = {name: mark for mark, name in DELIMITERS.items()}.get(str(grid.options.delimiter))
    if hint := re.match(r'"?sep=(.)"?[^\w\n]*\n', text):
        named, text = named or hint[1], text[hint.end() - 1 :]
    grid.delimiter = named or _delimiter(text, may_be_one_column)
    grid.note(f"{DELIMITERS.get(grid.delimiter, grid.delimiter)}-separated" if grid.delimiter else "a single column")
    reader = csv.reader(io.StringIO(text), delimiter=grid.delimiter or NO_DELIMITER, skipinitialspace=True)
    try:
        grid.rows = _kept(grid, ((reader.line_num, cells) for cells in reader))
    except csv.Error as error:
        raise grid.error(f"cannot be split into cells ({error}); look for an unclosed quote", reader.line_num) from None
    if '"' in text:
        _refuse_swallowed_rows(grid)


def _refuse_swallowed_rows(grid: Grid) -> None:
    """Refuses a quote that is never closed, since it would make one cell of the lines after it."""
    mark, width = grid.delimiter or NO_DELIMITER, len(grid.rows[len(grid.rows) // 2].cells) if grid.rows else 0
    for row in grid.rows:
        for cell in (cell for cell in row.cells if "\n" in cell):
            later = cell.split("\n")[1:]
            if all(line.count(mark) >= width - 1 and re.search(r"\d", line) for line in later if line):
                raise grid.error(
                    "a quote opens here and runs over whole rows; close or remove it", row.line - len(later)
                )


def _delimiter(text: str, may_be_one_column: bool) -> str | None:
    """Returns the delimiter. A comma is tried last, since it may also be a decimal or thousands mark."""
    lines = [line for line in text[:200_000].split("\n")[:300] if line.strip() and not line.startswith("#")]
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in lines]
    for mark in DELIMITERS:
        with_mark = sum(mark in line for line in unquoted)
        if with_mark > len(unquoted) / 2 or (with_mark >= 2 and mark == ","):
            is_one_number = all(ONE_NUMBER.fullmatch(line.strip()) for line in unquoted if mark in line)
            return None if mark == "," and is_one_number and may_be_one_column else mark
    return next((mark for mark in "\t;" if sum(mark in line for line in unquoted) >= 2), None)


@contextmanager
def _sheets(grid: Grid, content: bytes) -> Iterator[list[workbooks.Sheet]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions, which are not read.
            is_xlsx = content.startswith(b"PK")
            if is_xlsx and sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_BYTES:
                raise _too_large(grid)
            yield workbooks.xlsx_sheets(content) if is_xlsx else workbooks.xls_sheets(content)
    except InputError:
        raise
    except Exception as error:  # The libraries raise whatever a damaged file trips.
        raise grid.error(
            f"cannot be read as a workbook ({error}); save it again as xlsx or CSV, with no password"
        ) from None


def _finish_sheet(grid: Grid, name: str, markup: workbooks.Markup) -> None:
    grid.sheet = name
    grid.note(f"sheet '{grid.sheet}'")
    _place_formulas_and_merged_cells(grid, markup)
    _treat_hidden(grid, markup)


def _chosen_sheet(grid: Grid, sheets: list[workbooks.Sheet], usual: str | None) -> tuple[workbooks.Sheet, list[Row]]:
    names = [sheet.name for sheet in sheets]
    wanted = grid.options.sheet or (usual if usual in names else None)
    fitting = [sheet for sheet in sheets if wanted is None or sheet.name.strip().casefold() == wanted.casefold()]
    if not fitting:
        raise grid.error(f"has no sheet '{wanted}'; {suggest(str(wanted), names)}")
    read = [(sheet, _kept(grid, enumerate(sheet.rows(), 1))) for sheet in fitting]
    with_data = [
        (sheet, rows)
        for sheet, rows in read
        if sum(map(_has_number, rows[:200])) >= 2 or (len(read) > 1 and sheet.markup().uncomputed)
    ]
    shown = [pair for pair in with_data if not pair[0].is_hidden] or with_data or read[:1]
    if len(shown) > 1:
        listed = ", ".join(sheet.name for sheet, _ in shown)
        raise grid.error(f"has data on the sheets {listed}; choose one with {grid.option('sheet')}")
    if hidden := [sheet.name for sheet, _ in with_data if sheet is not shown[0][0]]:
        fix = grid.option("sheet")
        grid.warn(
            "hidden_sheets", f"Hidden sheets with data are not read: {', '.join(hidden)}. To read one, give {fix}."
        )
    return shown[0]


def _has_number(row: Row) -> bool:
    return any(not isinstance(cell, str) or re.fullmatch(r"[-\d.,% ]+", cell) for cell in row.cells)


def _place_formulas_and_merged_cells(grid: Grid, markup: workbooks.Markup) -> None:
    by_line = {row.line: row for row in grid.rows}

    def place(row: Row, column: int, value: Any) -> None:
        row.cells.extend([""] * (column - len(row.cells)))
        row.cells[column - 1] = value

    for (line, column), formula in markup.uncomputed.items():
        place(by_line.setdefault(line, Row(line, [])), column, formula)
    grid.uncomputed = list(markup.uncomputed.values())
    for lines, column in markup.merged:
        first = by_line.get(lines[0])
        if first and column <= len(first.cells) and first.cells[column - 1] != "":
            # A row with nothing of its own only makes the one above taller.
            for line in filter(by_line.__contains__, lines[1:]):
                place(by_line[line], column, continued(first.cells[column - 1]))
                grid.note("merged cells stand for each of their rows")
    grid.rows = [by_line[line] for line in sorted(by_line)]
    if markup.uncertain_zeros:
        grid.warn(
            "workbook_not_calculated",
            f"The workbook is marked as not calculated, and formulas such as {markup.uncertain_zeros[0]} store 0. Open "
            "it in a spreadsheet, recalculate and save it.",
        )


def _treat_hidden(grid: Grid, markup: workbooks.Markup) -> None:
    hidden = [row for row in grid.rows if row.line in markup.hidden_rows]
    if hidden and grid.options.hidden_rows is None:
        grid.warn(
            "hidden_rows",
            f"Rows that are hidden or filtered out are read like the others ({lines_of(hidden)}). To leave them out, "
            f"give {grid.option('hidden_rows', 'skip')}.",
        )
    elif hidden:
        is_skipped = grid.options.hidden_rows == "skip"
        grid.note(f"hidden rows {'skipped' if is_skipped else 'read'} on {lines_of(hidden)}")
        if is_skipped:
            grid.rows = without_rows(grid.rows, hidden)
    filled = {k for row in grid.rows[:200] for k, cell in enumerate(row.cells, 1) if cell != ""}
    if columns := sorted(k for k in filled if any(k in span for span in markup.hidden_columns)):
        grid.warn(
            "hidden_columns", f"Hidden columns are read like the others (number {', '.join(map(str, columns[:8]))})."
        )
