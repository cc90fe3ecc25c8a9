"""The cells of each template, in any layout and language, since only codes are read and never labels."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from solvcap.diagnostics import Diagnostic
from solvcap.errors import Fault, InputError
from solvcap.solvency_ii.tree import BASIC
from solvcap.tables import numbers
from solvcap.tables.grid import Grid, Options, Row
from solvcap.tables.reading import read_every_sheet

TEMPLATE = re.compile(r"(?i)(?<![a-z])SE?[._ -]?([0-3]\d)[._ -]?(0[1-9])(?:[._-]?\d\d){0,2}(?!\d)")
ROW, COLUMN = (re.compile(rf"(?i)[\[(]?({letter}\d{{4}})[\])]?") for letter in "RC")
BOTH = re.compile(r"(?i)(?:(R\d{4})[\W_]{0,3}(C\d{4})|(C\d{4})[\W_]{0,3}(R\d{4}))\W?$")
VALUE_HEADING = re.compile(r"(?i)value|valor|valeur|wert|amount|betrag|importo|importe|montant|waarde|bedrag")
SUFFIXES = (".xlsx", ".xlsm", ".xls", ".csv", ".tsv", ".txt", ".gz")
ONLY_COLUMN = {"S.02.01": "C0010"}  # It is often printed with no code above it.
MOST_TITLES = 200
BALANCE, PREMIUMS, PROVISIONS, FUNDS, SCR, MCR = "S.02.01", "S.05.01", "S.17.01", "S.23.01", "S.25.01", "S.28.01"
INVESTMENTS = (80, 90, 100, 130, 180, 190, 200, 210)
# The parts of a row of the balance sheet stand for it where it is left blank.
PARTS = {
    70: INVESTMENTS,
    100: (110, 120),
    130: (140, 150, 160, 170),
    230: (240, 250, 260),
    270: (280, 310, 340),
    280: (290, 300),
    510: (520, 560),
    520: (530, 540, 550),
    560: (570, 580, 590),
    600: (610, 650),
    850: (860, 870),
}
MODULE_COLUMNS = ("C0110", "C0040", "C0100")  # The first is the public template's, the others the supervisor's.

Key = tuple[str, str, str]  # These are the codes of a template, a row and a column.


@dataclass(frozen=True, eq=False)
class Place:
    grid: Grid
    line: int
    cell: Any

    def fault(self, key: Key, message: str) -> Fault:
        sheet = f"sheet '{self.grid.sheet}', " if self.grid.sheet else ""
        return Fault(message, sheet + " ".join(key), str(self.grid.path), self.line)


@dataclass
class Cells:
    places: dict[Key, list[Place]] = field(default_factory=lambda: defaultdict(list))
    titles: list[str] = field(default_factory=list)  # The text beside the tables may name the date and the unit.
    warnings: list[Diagnostic] = field(default_factory=list)
    _marks: dict[Path, str] = field(default_factory=dict)

    @property
    def templates(self) -> set[str]:
        return {template for template, _, _ in self.places}

    def get(self, template: str, row: int | str, *columns: str) -> float | None:
        """Returns the number in the first of these columns that has one."""
        for key in ((template, code(row), column) for column in columns):
            found = [(self._number(key, place), place) for place in self.places.get(key, ())]
            found = [(value, place) for value, place in found if not math.isnan(value)]
            if not found:
                continue
            amount, first = found[0]
            for value, place in found[1:]:
                if not math.isclose(value, amount, rel_tol=1e-6):
                    other = f"{amount:,.12g} on line {first.line} of {first.grid.sheet or first.grid.path.name}"
                    fix = "keep the returns of one insurer at one date"
                    raise InputError(place.fault(key, f"is {value:,.12g} here, and {other}; {fix}"))
            return amount
        return None

    def amount(self, template: str, row: int | str, *columns: str) -> float:
        """Returns the number in the first of these columns that has one, or else zero."""
        return self.get(template, row, *columns) or 0.0

    def balance(self, *rows: int) -> float:
        """Returns the sum of these rows of the balance sheet."""
        values = ((row, self.get(BALANCE, row, "C0010")) for row in rows)
        return sum(self.balance(*PARTS.get(row, ())) if value is None else value for row, value in values)

    def scr(self, row: int) -> float:
        return self.amount(SCR, row, *(MODULE_COLUMNS if row <= 100 else ("C0100", "C0110")))

    def modules(self) -> dict[str, float]:
        """Returns the modules of the basic SCR, which stand in the formula's order from R0010."""
        return {name: self.scr(10 * k) for k, name in enumerate(BASIC.parts, 1)}

    def fault(self, key: Key, message: str) -> Fault:
        places = self.places.get(key)
        return places[0].fault(key, message) if places else Fault(message, " ".join(key))

    def _number(self, key: Key, place: Place) -> float:
        path = place.grid.path
        if path not in self._marks:
            amounts = [each.cell for places in self.places.values() for each in places if each.grid.path == path]
            self._marks[path] = numbers.decimal_mark(place.grid, amounts)
        try:
            return numbers.to_float(place.cell, self._marks[path])
        except ValueError as error:
            raise InputError(place.fault(key, str(error))) from None


def code(row: int | str) -> str:
    return row if isinstance(row, str) else f"R{row:04}"


def read_cells(paths: Sequence[Path], decimal: str | None) -> Cells:
    cells = Cells()
    for path in _files(paths):
        before = sum(map(len, cells.places.values()))
        for grid in read_every_sheet(path, Options(decimal=decimal, hidden_rows="keep")):
            for key, place in _Scan(grid, cells.titles):
                cells.places[key].append(place)
        if sum(map(len, cells.places.values())) == before:
            text = f"{path} has no cell with a template, row and column code, like S.02.01, R0500 and C0010."
            cells.warnings.append(Diagnostic("returns_file_without_codes", text))
    return cells


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in dict.fromkeys(paths):
        if path.is_dir():
            files = (file for file in path.iterdir() if file.suffix.lower() in SUFFIXES)
            yield from sorted(file for file in files if file.name[0] not in "~.")
        else:
            yield path


def _template_in(text: Any) -> str | None:
    found = TEMPLATE.search(text) if isinstance(text, str) else None
    return f"S.{found[1]}.{found[2]}" if found else None


def _is_reference(text: str) -> bool:
    """Tells whether a code stands in the middle of a sentence, which under a title is no title itself."""
    before, *_, after = TEMPLATE.split(text)
    return len(before.split()) >= 2 and bool(after.strip(" .)")) and len(text.split()) > 4


def _codes(row: Row, pattern: re.Pattern[str]) -> dict[int, str]:
    matches = ((k, pattern.fullmatch(cell)) for k, cell in enumerate(row.cells) if isinstance(cell, str))
    return {k: match[1].upper() for k, match in matches if match}


class _Scan:
    """A pass over one sheet from the top. A template's code holds for all below it, as does each column's."""

    def __init__(self, grid: Grid, titles: list[str]) -> None:
        self._grid, self._titles = grid, titles
        named = _template_in(grid.sheet) or _template_in(grid.path.name)
        self._templates: dict[int, str] = {0: named} if named else {}  # The key is the column at which each starts.
        self._columns: dict[int, str] = {}
        self._is_under_title = False
        self._values: list[int] = []  # In a long table, these columns are headed as values.

    def __iter__(self) -> Iterator[tuple[Key, Place]]:
        for row in self._grid.rows:
            rows, columns = _codes(row, ROW), _codes(row, COLUMN)
            joined = next((found for cell in row.cells if isinstance(cell, str) and (found := BOTH.search(cell))), None)
            named = {k: name for k, cell in enumerate(row.cells) if (name := _template_in(cell))}
            if joined or (len(rows) == len(columns) == 1 and len(self._templates) < 2):
                codes = filter(None, joined.groups()) if joined else [*rows.values(), *columns.values()]
                column_code, row_code = sorted(code.upper() for code in codes)  # C comes before R.
                yield from self._long(row, next(iter(named.values()), None), row_code, column_code)
                continue
            if self._is_under_title and all(_is_reference(row.cells[k]) for k in named):
                named = {}
            self._is_under_title = not rows and (self._is_under_title or bool(named))
            if named and (not rows or min(named) < min(rows) - 1 or len(row.cells[min(named)]) < 15):
                self._start(named)
            if columns:
                self._head(columns)
            if rows:
                yield from self._across(row, rows)
            elif not columns:
                self._note_titles(row)

    def _template_at(self, column: int) -> str | None:
        starts = [start for start in self._templates if start <= column] or sorted(self._templates)[:1]
        return self._templates[max(starts)] if starts else None

    def _start(self, named: dict[int, str]) -> None:
        before = {k: self._template_at(k) for k in self._columns}
        if len(self._templates) < 2 or (len(set(named.values())) > 1 and not self._columns):
            self._templates = named if len(set(named.values())) > 1 else {0: next(iter(named.values()))}
        else:  # It renames some of several templates that stand side by side.
            for column, name in named.items():
                self._templates[max([start for start in self._templates if start <= column] or [column])] = name
        self._columns = {k: code for k, code in self._columns.items() if self._template_at(k) == before[k]}

    def _head(self, columns: dict[int, str]) -> None:
        renewed = set(map(self._template_at, columns))
        self._columns = {k: code for k, code in self._columns.items() if self._template_at(k) not in renewed} | columns

    def _across(self, row: Row, rows: dict[int, str]) -> Iterator[tuple[Key, Place]]:
        for k, cell in enumerate(row.cells):
            if cell == "" or k in rows or (template := self._template_at(k)) is None:
                continue
            starts = [start for start in rows if self._template_at(start) == template]
            column = self._columns.get(k)
            if column is None and k - 1 in starts and not any(self._template_at(j) == template for j in self._columns):
                column = ONLY_COLUMN.get(template)
            if column and starts:
                row_code = rows[max([start for start in starts if start < k] or starts[:1])]
                yield (template, row_code, column), Place(self._grid, row.line, cell)

    def _long(self, row: Row, template: str | None, row_code: str, column_code: str) -> Iterator[tuple[Key, Place]]:
        headed = [k for k in self._values if k < len(row.cells)]
        numeric = [k for k, cell in enumerate(row.cells) if numbers.looks_numeric(cell)]
        candidates = [k for k in headed if k in numeric or len(self._values) == 1] if self._values else numeric
        if len(candidates) > 1:
            raise self._grid.error("has several numbers in a row; head the column of amounts 'value'", row.line)
        if not (candidates or self._values) and not any(p.search(str(row.cells[-1])) for p in (ROW, COLUMN, BOTH)):
            candidates = [len(row.cells) - 1]  # It holds no number, which is a fault if the cell is needed.
        if candidates and (template := template or self._template_at(0)):
            yield (template, row_code, column_code), Place(self._grid, row.line, row.cells[candidates[0]])

    def _note_titles(self, row: Row) -> None:
        texts = {k: str(cell) for k, cell in enumerate(row.cells) if cell != ""}
        if len(texts) > 2 and (headed := [k for k, text in texts.items() if VALUE_HEADING.search(text)]):
            self._values = headed
        if len(self._titles) < MOST_TITLES:
            self._titles += texts.values()
