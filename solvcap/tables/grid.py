"""A file as rows of cells, with the options and notes of its reading."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from solvcap.diagnostics import Diagnostic
from solvcap.errors import Fault, InputError
from solvcap.tables.cells import Uncomputed

DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}


@dataclass(frozen=True)
class Options:
    """What settles a file that is ambiguous."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None  # "point" or "comma"
    dates: str | None = None  # "dmy" or "mdy"
    hidden_rows: str | None = None  # "keep" or "skip"
    totals: str | None = None  # "keep" or "skip", for rows that may be totals or data


@dataclass(frozen=True)
class Expectation:
    """What a kind of file is usually like."""

    sheet: str | None = None
    may_be_one_column: bool = False
    has_flags: bool = True  # a command reads it too, so its options are also flags


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[Any]  # trimmed text, with "" for a blank; from a workbook also numbers and dates


@dataclass
class Grid:
    """The rows that are not empty."""

    path: Path
    sha256: str
    options: Options
    rows: list[Row] = field(default_factory=list)
    delimiter: str | None = None
    sheet: str | None = None
    has_flags: bool = True
    uncomputed: list[Uncomputed] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # how it was read
    warnings: list[Diagnostic] = field(default_factory=list)  # what was left out or assumed, and could move a figure

    def error(self, message: str, line: int | None = None, column: str = "") -> InputError:
        return InputError(Fault(message, column and f"column {column}", str(self.path), line))

    def option(self, name: str, value: str) -> str:
        return option(name, value) if self.has_flags else f"'{name}: {value}'"

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, code: str, text: str) -> None:
        """Records a warning once, under the code of its kind."""
        if text not in self.warnings:
            self.warnings.append(Diagnostic(code, text))


def option(name: str, value: str = "") -> str:
    """How to give an option, on the command line and in a portfolio file."""
    return f"--{name.replace('_', '-')} {value}".strip() + f" (in a portfolio file, {name}: {value or 'true'})"


def lines_of(rows: Sequence[Row]) -> str:
    listed = ", ".join(str(row.line) for row in rows[:8]) + (f" and {len(rows) - 8:,} more" if len(rows) > 8 else "")
    return f"lines {listed}" if len(rows) > 1 else f"line {listed}"


def without_rows(rows: Iterable[Row], left_out: Iterable[Row]) -> list[Row]:
    lines = {row.line for row in left_out}
    return [row for row in rows if row.line not in lines]
