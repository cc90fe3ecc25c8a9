"""Named columns of numbers, dates and labels."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import InputError, suggest
from solvcap.tables import dates, layout, numbers
from solvcap.tables.cells import Shown, Uncomputed
from solvcap.tables.grid import Grid, Row
from solvcap.tables.layout import label, normal

SAMPLED_ROWS = 200
INDEX_HEADING = re.compile(r"|unnamed\d*|index|level\d|rownames|row(no|num|number)?")
SMALLEST_AMOUNT = 1e-50  # anything nearer to zero is a slip, and would overflow when divided by


class Table:
    def __init__(self, grid: Grid, names: Sequence[str], rows: list[Row]) -> None:
        self.grid, self.rows, self.has_header = grid, rows, bool(names)
        width = max(len(names), max(len(row.cells) for row in rows))
        self.names = [*names, *[""] * (width - len(names))]
        self.columns = [k for k in range(width) if any(k < len(row.cells) and row.cells[k] != "" for row in rows)]
        self.index: int | None = None
        self._used: dict[str, int] = {}
        self._notes_of_use: list[str] = []

    @classmethod
    def of(cls, grid: Grid, *vocabularies: Iterable[str]) -> "Table":
        """The vocabularies are names that the header may hold, which helps to tell it from a title."""
        table = cls(grid, *layout.split(grid, set(chain(*vocabularies))))
        while table.has_header and len(table.columns) > 1 and table._is_index(table.columns[0]):
            table.index = table.columns.pop(0)
            grid.note(f"column {table.title(table.index)} only numbers the rows")
        return table

    def _is_index(self, column: int) -> bool:
        """As pandas and R write one: distinct whole numbers under no heading, or one that they made up."""
        if not INDEX_HEADING.fullmatch(normal(self.names[column])) or self.names[column].startswith(("(", "[")):
            return False
        labels = self.labels(column)
        return all(text.isdecimal() for text in labels) and len(set(labels)) == len(labels)

    def title(self, column: int) -> str:
        return f"'{self.names[column]}'" if self.names[column] else str(column + 1)

    def titles(self, columns: Sequence[int]) -> str:
        return _first_of([self.title(column) for column in columns], 20)

    def where(self, column: int, value: str) -> str:
        """How to keep only the rows with this value."""
        name = self.names[column] or str(column + 1)
        in_file = f"where: {{{in_yaml(name)}: {in_yaml(value)}}}"
        flag = f"{name}={value}" if re.fullmatch(r"[\w./-]+", name + value) else f'"{name}={value}"'
        return f"--where {flag} (in a portfolio file, {in_file})" if self.grid.has_flags else in_file

    def sample(self, column: int) -> list[Any]:
        """The first cells that have a value."""
        cells = (row.cells[column] for row in self.rows[:SAMPLED_ROWS] if column < len(row.cells))
        return [cell for cell in cells if not numbers.is_missing(cell)]

    def cells(self, column: int) -> list[Any]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def error(self, message: str, row: int, column: int) -> InputError:
        return self.grid.error(message, self.rows[row].line, self.title(column))

    def find(self, names: Iterable[str]) -> int | None:
        """The column with the earliest of these normalised names."""
        for name in names:
            found = [column for column in self.columns if normal(self.names[column]) == name]
            if len(found) > 1:
                raise self.grid.error(f"has the columns {' and '.join(map(self.title, found))}; rename or remove one")
            if found:
                return found[0]
        return None

    def named(self, name: str) -> int:
        """The column that the user asked for, by its name or its position from 1."""
        same = [k for k, own in enumerate(self.names) if own.casefold() == name.casefold()]
        same = [k for k in same if self.names[k] == name] or same
        column = same[0] if len(same) == 1 else self.find([normal(name)])
        if column is None and name.isdecimal() and int(name) - 1 in (*self.columns, self.index):
            column = int(name) - 1
        if column is None:
            raise self.grid.error(f"has no column '{name}'; {suggest(name, filter(None, self.names))}")
        return column

    def required(self, what: str, names: Sequence[str]) -> int:
        if (column := self.find(names)) is None:
            found = ", ".join(map(self.title, self.columns[:20]))
            raise self.grid.error(f"has no column of {what} among {found}; head one '{names[0]}'")
        return column

    def is_numeric(self, column: int) -> bool:
        """Mostly, so that one bad cell is reported as such."""
        sample = self.sample(column)
        return sum(map(numbers.looks_numeric, sample)) > len(sample) / 2

    def has_digits(self, column: int) -> bool:
        return any(re.search(r"\d", str(cell)) for cell in self.sample(column))

    def is_spelt_as_dates(self, column: int) -> bool:
        sample = self.sample(column)[:20]
        return sum(map(dates.is_spelt_as_date, sample)) > len(sample) / 2

    def may_be_dates(self, column: int) -> bool:
        """Bare years and serial numbers too, and cells whose spelling is to be refused as such."""
        sample = self.sample(column)[:20]
        return any(
            dates.readings(cell)
            or (not numbers.looks_numeric(cell) and re.search(r"\d.*\d", str(cell)))
            or isinstance(cell, Uncomputed)
            for cell in sample
        )

    def select(self, conditions: Iterable[tuple[str, str]]) -> None:
        """Keep the rows whose named columns hold these values."""
        for name, wanted in conditions:
            labels = self.labels(self.named(name))
            kept = [
                row for row, text in zip(self.rows, labels, strict=True) if text.casefold() == wanted.strip().casefold()
            ]
            if not kept:
                raise self.grid.error(f"has no row with {name} '{wanted}'; {suggest(wanted, dict.fromkeys(labels))}")
            self.grid.note(f"{len(kept):,} of {len(labels):,} rows with {name} '{wanted}'")
            self.rows = kept

    def labels(self, column: int) -> list[str]:
        return [cell if type(cell) is str else label(cell) for cell in self._computed(column)]

    def placeholders(self, column: int) -> list[str]:
        """For each row, what stands in for a missing value, with its cell in a workbook; else nothing."""
        found = [f"'{cell}'" if cell != "" and numbers.is_missing(cell) else "" for cell in self.cells(column)]
        if not (self.grid.sheet and any(found)):
            return found
        from openpyxl.utils import get_column_letter

        unmoved = set(map(id, self.grid.rows))  # a row that was cut out of a wider one has other columns
        return [
            f"{text} (cell {get_column_letter(column + 1)}{row.line})" if text and id(row) in unmoved else text
            for text, row in zip(found, self.rows, strict=True)
        ]

    def _computed(self, column: int) -> list[Any]:
        cells = self.cells(column)
        for row, cell in enumerate(cells if self.grid.uncomputed else ()):
            if isinstance(cell, Uncomputed):
                raise self.error(cell.refusal, row, column)
        return cells

    def numbers(self, column: int, *, allow_missing: bool = False) -> Array:
        cells = self.cells(column)
        decimal = numbers.decimal_mark(self.grid, cells, (cell for row in self.rows[:2000] for cell in row.cells))
        if decimal == ",":
            self.grid.note("decimal commas")
        if (values := numbers.plain_floats(cells, decimal)) is not None:
            return values
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = numbers.to_float(cell, decimal)
            except ValueError as error:
                raise self.error(str(error), index, column) from None
        if len(signs := {numbers.currency_of(cell) for cell in cells} - {None}) > 1:
            raise self.grid.error(
                f"mixes {' and '.join(sorted(map(str, signs)))}; use one currency", None, self.title(column)
            )
        if not allow_missing:
            self.refuse(np.isnan(values), column, "has no value; fill it in, or remove the row")
        if scaled := next((cell for cell in cells if isinstance(cell, Shown) and cell.format.hidden_zeros), None):
            self.grid.warn(
                "amounts_shown_scaled",
                f"The workbook shows amounts divided by {10**scaled.format.hidden_zeros:,}, but stores them whole, and "
                f"they are read whole. For the amounts as shown, give "
                f"{self.grid.option('scale', f'1e-{scaled.format.hidden_zeros}')}.",
            )
        return values

    def numbers_if_any(self, column: int) -> Array:
        """Of a column that may not be needed, so that a fault in it stops nothing."""
        try:
            return self.numbers(column, allow_missing=True)
        except InputError:
            return np.full(len(self.rows), np.nan)

    def amounts(self, column: int) -> Array:
        """Numbers that are money, and so can be added."""
        values, cells = self.numbers(column), self.cells(column)
        if any(map(numbers.has_unit, self.sample(column))):
            is_rate = np.array([numbers.has_unit(cell) for cell in cells])
            self.refuse(is_rate, column, "is written as a percentage, and an amount is needed; check the column")
        if self.grid.sheet:
            is_merged = np.array([isinstance(cell, Shown) and cell.is_merged for cell in cells])
            self.refuse(is_merged, column, "is one merged cell over several rows; give each row its own amount")
        self.refuse(
            (values != 0) & (np.abs(values) < SMALLEST_AMOUNT), column, "is next to zero; correct it, or write 0"
        )
        return values

    def parting_column(self, keys: Sequence[Any], among: Iterable[int], least_rows: int = 2) -> int | None:
        """The first that parts repeated keys into stacked tables, of at least so many rows on average."""
        for column in among:
            labels = self.labels(column)
            has_no_repeats = len(set(zip(keys, labels, strict=True))) == len(keys)
            if has_no_repeats and len(set(labels)) * least_rows <= len(keys):
                return column
        return None

    def refuse_repeats(self, keys: Sequence[Any], column: int, first_advice: str = "") -> None:
        """Where keys repeat because several tables are stacked, the message names the column that parts them."""
        if len(set(keys)) == len(keys):
            return
        if (other := self.parting_column(keys, (k for k in self.columns if k != column))) is not None:
            kinds = list(dict.fromkeys(self.labels(other)))
            listed = _first_of(kinds, 12)
            fix = f"{first_advice}pick one, as with {self.where(other, kinds[0])}"
            raise self.grid.error(f"holds {len(kinds):,} tables, by {self.title(other)} ({listed}); {fix}")
        first: dict[Any, int] = {}
        row = next(row for row, key in enumerate(keys) if first.setdefault(key, row) != row)
        again = f"'{self.labels(column)[row]}' is given twice, on line {self.rows[first[keys[row]]].line} too"
        raise self.error(f"{again}; keep one", row, column)

    def refuse(self, wrong: Array, column: int, message: str) -> None:
        """Raise for the first row that is wrong."""
        if wrong.any():
            row, others = int(np.argmax(wrong)), int(wrong.sum()) - 1
            cell = label(self.cells(column)[row])
            quoted = f"{cell!r} " if cell else ""
            more = f" ({others:,} more like it)" if others else ""
            raise self.error(f"{quoted}{message}{more}", row, column)

    def dates(self, column: int) -> list[Array]:
        """The column under each order of day and month that fits all of it; two only where they differ."""
        cells = self._computed(column)
        read = {cell: dates.readings(cell) for cell in set(cells)}
        self.refuse(np.array([not read[cell] for cell in cells]), column, "is not a date; write it like 2024-12-31")
        orders = [self.grid.options.dates] if self.grid.options.dates else ["dmy", "mdy"]
        fitting = [order for order in orders if all(order in found for found in read.values())]
        if not fitting:
            message = "does not have day and month in the order of the rest; write dates like 2024-12-31"
            self.refuse(np.array([orders[0] not in read[cell] for cell in cells]), column, message)
        if len(fitting) == 2 and all(found["dmy"] == found["mdy"] for found in read.values()):
            fitting.pop()
        elif len(fitting) == 1:
            self.grid.note("dates with the day first" if fitting == ["dmy"] else "dates with the month first")
        days = [{cell: np.datetime64(found[order]).astype(int) for cell, found in read.items()} for order in fitting]
        return [np.array([by_cell[cell] for cell in cells]).astype("datetime64[D]") for by_cell in days]

    def one_reading(self, readings: Sequence[Array], column: int) -> Array:
        if len(readings) > 1:
            fix = f"give {self.grid.option('dates', 'dmy')} or {self.grid.option('dates', 'mdy')}"
            self.refuse(readings[0] != readings[1], column, f"is ambiguous: the day or the month may come first; {fix}")
        return readings[0]

    def note_use(self, **columns: int | None) -> None:
        """A further call adds to what was noted."""
        self.grid.notes[:] = [note for note in self.grid.notes if note not in self._notes_of_use]
        self._used |= {role: column for role, column in columns.items() if column is not None}
        used = ", ".join(f"{role} from {self.title(column)}" for role, column in self._used.items())
        self._notes_of_use = [f"{len(self.rows):,} rows: {used}"]
        if unused := [column for column in self.columns if column not in self._used.values()]:
            listed = _first_of([self.title(column) for column in unused], 12)
            self._notes_of_use.append(f"columns not used: {listed}")
        for note in self._notes_of_use:
            self.grid.note(note)


def _first_of(texts: Sequence[str], most: int) -> str:
    return ", ".join(texts[:most]) + (", ..." if len(texts) > most else "")


def in_yaml(text: str) -> str:
    return text if re.fullmatch(r"\w[\w ./-]*", text) else "'" + text.replace("'", "''") + "'"
