"""Named columns of numbers, dates and labels."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, compress
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import InputError, suggest
from solvcap.tables import dates, layout, numbers, totals
from solvcap.tables.cells import Shown, Uncomputed
from solvcap.tables.grid import Grid, Row, lines_of, listed
from solvcap.tables.layout import label, normal, words

SAMPLED_ROWS = 200
INDEX_HEADING = re.compile(r"|unnamed\d*|index|level\d|rownames|row(no|num|number)?")
SMALLEST_AMOUNT = 1e-50  # Anything nearer to zero is a slip, and dividing by it would overflow.


class Table:
    def __init__(self, grid: Grid, names: Sequence[str], rows: list[Row]) -> None:
        self.grid, self.rows, self.has_header = grid, rows, bool(names)
        width = max(len(names), max(len(row.cells) for row in rows))
        self.names = [*names, *[""] * (width - len(names))]
        self.columns = [k for k in range(width) if any(k < len(row.cells) and row.cells[k] != "" for row in rows)]
        self.index: int | None = None
        self.option, self.note, self.warn = grid.option, grid.note, grid.warn
        self.selectors: list[int] = []  # The option `where` has picked rows by these columns.
        self._used: dict[str, int] = {}
        self._notes_of_use: list[str] = []

    @classmethod
    def of(cls, grid: Grid, *vocabularies: Iterable[str], where: Mapping[str, str] | None = None) -> "Table":
        """Reads the grid's table. The vocabularies are names that its header may hold, which tell it from a title."""
        table = cls(grid, *layout.split(grid, set(chain(*vocabularies))))
        while table.has_header and len(table.columns) > 1 and table._is_index(table.columns[0]):
            table.index = table.columns.pop(0)
            grid.note(f"column {table.title(table.index)} only numbers the rows")
        table.select(where or {})
        return table

    def _is_index(self, column: int) -> bool:
        """Tells whether a column is the index that pandas or R writes: distinct whole numbers under no real heading."""
        if not INDEX_HEADING.fullmatch(normal(self.names[column])) or self.names[column].startswith(("(", "[")):
            return False
        labels = self.labels(column)
        return all(text.isdecimal() for text in labels) and len(set(labels)) == len(labels)

    def title(self, column: int) -> str:
        return f"'{self.names[column]}'" if self.names[column] else str(column + 1)

    def titles(self, columns: Sequence[int]) -> str:
        return listed(map(self.title, columns), 20)

    def where(self, column: int, value: str) -> str:
        """Returns the option that keeps only the rows with this value."""
        name = self.names[column] or str(column + 1)
        in_file = f"where: {{{in_yaml(name)}: {in_yaml(value)}}}"
        flag = f"{name}={value}" if re.fullmatch(r"[\w./-]+", name + value) else f'"{name}={value}"'
        return f"--where {flag} (in a portfolio file, {in_file})" if self.grid.has_flags else in_file

    def sample(self, column: int) -> list[Any]:
        """Returns the column's first cells that have a value."""
        cells = (row.cells[column] for row in self.rows[:SAMPLED_ROWS] if column < len(row.cells))
        return [cell for cell in cells if not numbers.is_missing(cell)]

    def cells(self, column: int) -> list[Any]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def error(self, message: str, column: int | None = None, row: int | None = None) -> InputError:
        line = None if row is None else self.rows[row].line
        return self.grid.error(message, line, "" if column is None else self.title(column))

    def ask(self, cause: str, column: int, option: str, *values: str) -> InputError:
        """Returns the error for a column that can be read in several ways."""
        return self.grid.ask(cause, option, *values, column=self.title(column))

    def says(self, column: int | None, pattern: str) -> bool:
        """Tells whether the `words` of the column's heading hold the pattern."""
        return column is not None and bool(re.search(pattern, words(self.names[column])))

    def headed(self, pattern: str, besides: Collection[int | None] = ()) -> list[int]:
        return [k for k in self.columns if k not in besides and self.says(k, pattern)]

    def varies(self, column: int) -> bool:
        return len(set(self.cells(column))) > 1

    def constants(self, columns: Iterable[int]) -> list[str]:
        """Returns the texts that these columns repeat in every row, which say as much as a heading."""
        return [self.labels(k)[0] for k in columns if not self.is_numeric(k) and not self.varies(k)]

    def captions(self) -> list[Row]:
        """Returns the rows above the data, without the header."""
        above = [row for row in self.grid.rows[: layout.SEARCHED_ROWS] if row.line < self.rows[0].line]
        return [row for row in above if not set(map(label, row.filled)) <= set(self.names)]

    def are_missing(self, column: int) -> Array:
        return np.array([numbers.is_missing(cell) for cell in self.cells(column)])

    def have_units(self, column: int) -> Array:
        return np.array([numbers.has_unit(cell) for cell in self.cells(column)])

    def lines(self, chosen: Iterable[Any]) -> str:
        """Returns the line numbers of the rows for which `chosen` is true."""
        return lines_of(list(compress(self.rows, chosen)))

    def keep(self, chosen: Iterable[Any]) -> None:
        self.rows = list(compress(self.rows, chosen))

    def respell(self, column: int, spellings: Iterable[str | None]) -> None:
        """Replaces the column's cell in each row for which there is a new spelling."""
        for index, (row, text) in enumerate(zip(self.rows, spellings, strict=True)):
            if text:
                self.rows[index] = Row(row.line, [*map(row.cell, range(column)), text, *row.cells[column + 1 :]])

    def find(self, names: Iterable[str]) -> int | None:
        """Returns the column with the earliest of these normalised names."""
        for name in names:
            found = [column for column in self.columns if normal(self.names[column]) == name]
            if len(found) > 1:
                raise self.error(f"has the columns {' and '.join(map(self.title, found))}; rename or remove one")
            if found:
                return found[0]
        return None

    def named(self, name: str) -> int:
        """Returns the column that the user asked for, by its name or its position from 1."""
        same = [k for k, heading in enumerate(self.names) if heading.casefold() == name.casefold()]
        same = [k for k in same if self.names[k] == name] or same
        column = same[0] if len(same) == 1 else self.find([normal(name)])
        if column is None and name.isdecimal() and int(name) - 1 in (*self.columns, self.index):
            column = int(name) - 1
        if column is None:
            raise self.error(f"has no column '{name}'; {suggest(name, filter(None, self.names))}")
        return column

    def required(self, what: str, names: Sequence[str]) -> int:
        if (column := self.find(names)) is None:
            raise self.error(f"has no column of {what} among {self.titles(self.columns)}; head one '{names[0]}'")
        return column

    def is_numeric(self, column: int) -> bool:
        """Tells whether most cells are numbers, so that one bad cell is reported as such."""
        sample = self.sample(column)
        return sum(map(numbers.looks_numeric, sample)) > len(sample) / 2

    def has_digits(self, column: int) -> bool:
        return any(re.search(r"\d", str(cell)) for cell in self.sample(column))

    def is_spelt_as_dates(self, column: int) -> bool:
        sample = self.sample(column)[:20]
        return sum(map(dates.is_spelt_as_date, sample)) > len(sample) / 2

    def may_be_dates(self, column: int) -> bool:
        """Tells whether the cells could be dates, counting bare years, serial numbers and misspelt dates."""
        sample = self.sample(column)[:20]
        return any(
            dates.readings(cell)
            or (not numbers.looks_numeric(cell) and re.search(r"\d.*\d", str(cell)))
            or isinstance(cell, Uncomputed)
            for cell in sample
        )

    def select(self, conditions: Mapping[str, str]) -> None:
        """Keeps the rows whose named columns hold these values."""
        for name, wanted in conditions.items():
            self.selectors.append(self.named(name))
            labels = self.labels(self.selectors[-1])
            kept = list(compress(self.rows, (text.casefold() == wanted.strip().casefold() for text in labels)))
            if not kept:
                raise self.error(f"has no row with {name} '{wanted}'; {suggest(wanted, dict.fromkeys(labels))}")
            self.note(f"{len(kept):,} of {len(labels):,} rows with {name} '{wanted}'")
            self.rows = kept

    def labels(self, column: int) -> list[str]:
        return [cell if type(cell) is str else label(cell) for cell in self._computed(column)]

    def placeholders(self, column: int) -> list[str]:
        """Returns each row's stand-in for a missing value, such as #N/A, with its place in a workbook."""
        found = [f"'{cell}'" if cell != "" and numbers.is_missing(cell) else "" for cell in self.cells(column)]
        if not (self.grid.sheet and any(found)):
            return found
        from openpyxl.utils import get_column_letter

        unmoved = set(map(id, self.grid.rows))  # A row that was cut out of a wider one has other columns.
        return [
            f"{text} (cell {get_column_letter(column + 1)}{row.line})" if text and id(row) in unmoved else text
            for text, row in zip(found, self.rows, strict=True)
        ]

    def _computed(self, column: int) -> list[Any]:
        cells = self.cells(column)
        for row, cell in enumerate(cells if self.grid.uncomputed else ()):
            if isinstance(cell, Uncomputed):
                raise self.error(cell.refusal, column, row)
        return cells

    def numbers(self, column: int, *, allow_missing: bool = False) -> Array:
        cells = self.cells(column)
        decimal = numbers.decimal_mark(self.grid, cells, (cell for row in self.rows[:2000] for cell in row.cells))
        if decimal == ",":
            self.note("decimal commas")
        if (values := numbers.plain_floats(cells, decimal)) is not None:
            return values
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = numbers.to_float(cell, decimal)
            except ValueError as error:
                raise self.error(str(error), column, index) from None
        if len(signs := {numbers.currency_of(cell) for cell in cells} - {None}) > 1:
            raise self.error(f"mixes {' and '.join(sorted(map(str, signs)))}; use one currency", column)
        if not allow_missing:
            self.refuse(np.isnan(values), column, "has no value; fill it in, or remove the row")
        if scaled := next((cell for cell in cells if isinstance(cell, Shown) and cell.format.hidden_zeros), None):
            self.warn(
                "amounts_shown_scaled",
                f"The workbook shows amounts divided by {10**scaled.format.hidden_zeros:,}, but stores them whole, and "
                f"they are read whole. For the amounts as shown, give "
                f"{self.option('scale', f'1e-{scaled.format.hidden_zeros}')}.",
            )
        return values

    def numbers_if_any(self, column: int) -> Array:
        """Returns the numbers of a column that may not be needed, or only NaN if it has a fault."""
        try:
            return self.numbers(column, allow_missing=True)
        except InputError:
            return np.full(len(self.rows), np.nan)

    def amounts(self, column: int) -> Array:
        """Returns the numbers of a column of money, which must be fit to add up."""
        values, cells = self.numbers(column), self.cells(column)
        if any(map(numbers.has_unit, self.sample(column))):
            self.refuse(
                self.have_units(column), column, "is written as a percentage, and an amount is needed; check the column"
            )
        if self.grid.sheet:
            is_merged = [isinstance(cell, Shown) and cell.is_merged for cell in cells]
            self.refuse(is_merged, column, "is one merged cell over several rows; give each row its own amount")
        self.refuse(
            (values != 0) & (np.abs(values) < SMALLEST_AMOUNT), column, "is next to zero; correct it, or write 0"
        )
        return values

    def leave_out_totals(self, column: int) -> None:
        """Asks about totals that no label marks, which show only once the column of amounts is known."""
        amounts = np.nan_to_num(self.numbers_if_any(column))
        self.rows = totals.without_unlabelled_totals(self.grid, self.rows, amounts, self.title(column))

    def refuse_stacked(self, keys: Sequence[Any], among: Iterable[int], what: str = "tables", advice: str = "") -> None:
        """Refuses keys that repeat because several tables are stacked, and names the column that parts them."""
        for column in among if len(set(keys)) < len(keys) else ():
            labels = self.labels(column)
            kinds = list(dict.fromkeys(labels))
            if len(set(zip(keys, labels, strict=True))) == len(keys) >= 2 * len(kinds):
                fix = f"{advice}pick one, as with {self.where(column, kinds[0])}"
                raise self.error(f"holds {len(kinds):,} {what}, by {self.title(column)} ({listed(kinds, 12)}); {fix}")

    def refuse_repeats(self, keys: Sequence[Any], column: int, advice: str = "") -> None:
        self.refuse_stacked(keys, (k for k in self.columns if k != column), advice=advice)
        if len(set(keys)) < len(keys):
            repeats = are_repeats(keys)
            first = self.rows[keys.index(keys[repeats.index(True)])]
            self.refuse(repeats, column, f"is given twice, on line {first.line} too; keep one")

    def refuse(self, wrong: Array | Sequence[Any], column: int, message: str) -> None:
        """Raises an error for the first row that is wrong."""
        if np.any(wrong):
            row, others = int(np.argmax(wrong)), np.count_nonzero(wrong) - 1
            cell = label(self.cells(column)[row])
            quoted = f"{cell!r} " if cell else ""
            more = f" ({others:,} more like it)" if others else ""
            raise self.error(f"{quoted}{message}{more}", column, row)

    def dates(self, column: int) -> list[Array]:
        """Returns the dates under each order of day and month that fits all of them, if the orders differ."""
        cells = self._computed(column)
        read = {cell: dates.readings(cell) for cell in set(cells)}
        self.refuse([not read[cell] for cell in cells], column, "is not a date; write it like 2024-12-31")
        orders = [self.grid.options.dates] if self.grid.options.dates else ["dmy", "mdy"]
        fitting = [order for order in orders if all(order in found for found in read.values())]
        if not fitting:
            message = "does not have day and month in the order of the rest; write dates like 2024-12-31"
            self.refuse([orders[0] not in read[cell] for cell in cells], column, message)
        if len(fitting) == 2 and all(found["dmy"] == found["mdy"] for found in read.values()):
            fitting.pop()
        elif len(fitting) == 1:
            self.note("dates with the day first" if fitting == ["dmy"] else "dates with the month first")
        days = [{cell: np.datetime64(found[order]).astype(int) for cell, found in read.items()} for order in fitting]
        return [np.array([by_cell[cell] for cell in cells]).astype("datetime64[D]") for by_cell in days]

    def one_reading(self, readings: Sequence[Array], column: int) -> Array:
        if len(readings) > 1:
            fix = f"give {self.option('dates', 'dmy', 'mdy')}"
            self.refuse(readings[0] != readings[1], column, f"is ambiguous: the day or the month may come first; {fix}")
        return readings[0]

    def note_use(self, **columns: int | None) -> None:
        """Notes which column plays which role. A further call adds to that note."""
        self.grid.notes[:] = [note for note in self.grid.notes if note not in self._notes_of_use]
        self._used |= {role: column for role, column in columns.items() if column is not None}
        used = ", ".join(f"{role} from {self.title(column)}" for role, column in self._used.items())
        self._notes_of_use = [f"{len(self.rows):,} rows: {used}"]
        if unused := [column for column in self.columns if column not in self._used.values()]:
            self._notes_of_use.append(f"columns not used: {self.titles(unused)}")
        for note in self._notes_of_use:
            self.note(note)


def are_repeats(keys: Iterable[Any]) -> list[bool]:
    first: dict[Any, int] = {}
    return [first.setdefault(key, row) != row for row, key in enumerate(keys)]


def in_yaml(text: str) -> str:
    return text if re.fullmatch(r"\w[\w ./-]*", text) else "'" + text.replace("'", "''") + "'"
