"""Named columns of numbers, dates and labels."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import InputError, suggest
from solvcap.inputs.tables import dates, layout, numbers
from solvcap.inputs.tables.grid import Grid, Row, option
from solvcap.inputs.tables.layout import label, normal

HIGHEST_PLAIN_RATE = 0.3
UNITS = {"fraction": 1, "percent": 100, "bp": 10_000}


class Table:
    def __init__(self, grid: Grid, names: Sequence[str], rows: list[Row]) -> None:
        self.grid, self.rows, self.has_header = grid, rows, bool(names)
        width = max(len(names), max(len(row.cells) for row in rows))
        self.names = [*names, *[""] * (width - len(names))]
        self.columns = [k for k in range(width) if any(k < len(row.cells) and row.cells[k] != "" for row in rows)]

    @classmethod
    def of(cls, grid: Grid, *vocabularies: Iterable[str]) -> "Table":
        """The vocabularies are names that the header may hold, which helps to tell it from a title."""
        return cls(grid, *layout.split(grid, set(chain(*vocabularies))))

    def title(self, column: int) -> str:
        return f"'{self.names[column]}'" if self.names[column] else str(column + 1)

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
        column = self.names.index(name) if self.names.count(name) == 1 else self.find([normal(name)])
        if column is None and name.isdecimal() and int(name) - 1 in self.columns:
            column = int(name) - 1
        if column is None:
            raise self.grid.error(f"has no column '{name}'; {suggest(name, filter(None, self.names))}")
        return column

    def required(self, what: str, names: Sequence[str]) -> int:
        if (column := self.find(names)) is None:
            found = ", ".join(map(self.title, self.columns[:20]))
            raise self.grid.error(f"has no column of {what} among {found}; head one '{names[0]}'")
        return column

    def choose(self, what: str, asked: str | None, names: Sequence[str], besides: Collection[int | None]) -> int:
        """The column asked for; else the only numeric one; else the only one with a fitting name."""
        if asked:
            return self.named(asked)
        numeric = [column for column in self.columns if column not in besides and self.is_numeric(column)]
        fitting = [column for column in numeric if any(name in normal(self.names[column]) for name in names)]
        if len(numeric) == 1 or len(fitting) == 1:
            return (fitting or numeric)[0]
        listed = ", ".join(map(self.title, fitting or numeric or self.columns[:20]))
        cause = f"more than one column that may hold the {what}" if numeric else f"no column of {what} among"
        raise self.grid.error(f"has {cause}: {listed}; choose with {option('column', 'NAME')}")

    def is_numeric(self, column: int) -> bool:
        """Mostly, so that one bad cell is reported as such."""
        sample = [row.cells[column] for row in self.rows[:200] if column < len(row.cells)]
        sample = [cell for cell in sample if not numbers.is_missing(cell)]
        return sum(map(numbers.looks_numeric, sample)) > len(sample) / 2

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
        return [label(cell) for cell in self.cells(column)]

    def numbers(self, column: int, *, allow_missing: bool = False) -> Array:
        cells = self.cells(column)
        decimal = numbers.decimal_mark(self.grid, cells, (cell for row in self.rows[:2000] for cell in row.cells))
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
        if decimal == ",":
            self.grid.note("decimal commas")
        return values

    def refuse(self, wrong: Array, column: int, message: str) -> None:
        """Raise for the first row that is wrong."""
        if wrong.any():
            row, others = int(np.argmax(wrong)), int(wrong.sum()) - 1
            cell = label(self.cells(column)[row])
            raise self.error(
                f"{cell and repr(cell) + ' '}{message}" + (f" ({others:,} more like it)" * (others > 0)), row, column
            )

    def rates(self, column: int, unit: str | None, *, allow_missing: bool = False) -> Array:
        """As fractions. Cells without a % sign are in the unit of the heading, or else of the option."""
        values, heading = self.numbers(column, allow_missing=allow_missing), self.names[column].casefold()
        in_heading = (
            "bp"
            if re.search(r"(\b|_)bps?\b|basis.?p", heading)
            else "percent"
            if re.search("%|percent|pct", heading)
            else None
        )
        is_plain = ~np.array([numbers.has_unit(cell) for cell in self.cells(column)])
        is_declared, unit = unit is not None, "bp" if in_heading == "bp" and unit != "fraction" else unit or in_heading
        # A cell that a workbook shows as 2.5% holds 0.025, whatever its heading says.
        if unit == "percent" and not is_declared and is_plain.all() and np.nanmax(np.abs(values), initial=0) < 0.1:
            message = (
                "is headed as percent but holds numbers that look like fractions; add unit: fraction or unit: percent"
            )
            raise self.grid.error(message, None, self.title(column))
        if unit is None:
            message = "is too large for a fraction; write it like 0.025 or 2.5%, or add unit: percent"
            self.refuse(is_plain & (np.abs(values) > HIGHEST_PLAIN_RATE), column, message)
        elif unit != "fraction" and is_plain.any():
            self.grid.note(f"column {self.title(column)} in {unit}")
        return np.where(is_plain, values / UNITS[unit or "fraction"], values)

    def dates(self, column: int) -> list[Array]:
        """The column under each order of day and month that fits all of it; two only where they differ."""
        cells = self.cells(column)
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
            fix = f"give {option('dates', 'dmy')} or {option('dates', 'mdy')}"
            self.refuse(readings[0] != readings[1], column, f"is ambiguous: the day or the month may come first; {fix}")
        return readings[0]

    def date_column(self, asked: str | None, names: Sequence[str]) -> int | None:
        """The column asked for; else one with a known name; else the only one that is spelt as dates."""
        if asked or (column := self.find(names)) is not None:
            return self.named(asked) if asked else column
        spelt = [
            k
            for k in self.columns
            if sum(map(dates.is_spelt_as_date, self.cells(k)[:20])) > min(len(self.rows), 20) / 2
        ]
        spelt = spelt or [k for k in self.columns if re.search(r"(?i)date|datum|year|jahr", self.names[k])]
        if len(spelt) > 1:
            listed = ", ".join(map(self.title, spelt))
            raise self.grid.error(f"has dates in the columns {listed}; choose with {option('date_column', 'NAME')}")
        return spelt[0] if spelt else None

    def note_use(self, **columns: int | None) -> None:
        used = ", ".join(f"{role} from {self.title(column)}" for role, column in columns.items() if column is not None)
        self.grid.note(f"{len(self.rows):,} rows: {used}")
        if unused := [column for column in self.columns if column not in columns.values()]:
            self.grid.note(f"columns not used: {', '.join(map(self.title, unused[:12]))}{', ...' * (len(unused) > 12)}")
