"""A file as rows of cells, with the options and notes of its reading."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.diagnostics import Diagnostic
from solvcap.errors import Fault, InputError
from solvcap.tables.cells import Uncomputed

DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}


@dataclass(frozen=True)
class Options:
    """The options that settle an ambiguous file. docs/data-files.md lists their values."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    dates: str | None = None
    hidden_rows: str | None = None
    totals: str | None = None


@dataclass(frozen=True)
class Expectation:
    """What a kind of file is usually like."""

    sheet: str | None = None
    may_be_one_column: bool = False
    has_flags: bool = True  # A command reads such a file too, so its options are also flags.


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[Any]  # These are trimmed texts, with "" for a blank. A workbook also gives numbers and dates.

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell != ""]

    def cell(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Grid:
    """The rows of a file that are not empty."""

    path: Path
    sha256: str
    options: Options
    rows: list[Row] = field(default_factory=list)
    delimiter: str | None = None
    sheet: str | None = None
    has_flags: bool = True
    uncomputed: list[Uncomputed] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # These say how the file was read.
    warnings: list[Diagnostic] = field(default_factory=list)  # These say what could move a figure.

    def error(self, message: str, line: int | None = None, column: str = "") -> InputError:
        return InputError(Fault(message, column and f"column {column}", str(self.path), line))

    def ask(self, cause: str, name: str, *values: str, line: int | None = None, column: str = "") -> InputError:
        """Returns the error for a file that can be read in several ways, which names the option that settles it."""
        return self.error(f"{cause}; give {self.option(name, *values)}", line, column)

    def option(self, name: str, *values: str) -> str:
        """Returns how to give an option, with each of the values as a choice. With none, it stands before NAME."""
        return " or ".join(
            option(name, value) if self.has_flags else f"'{name}: {value}'" for value in values or ["NAME"]
        )

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def note_control_total(self, values: Array, what: str) -> None:
        """Notes how many numbers were read and their sum, to be checked against the file's source."""
        self.note(f"control total: {np.isfinite(values).sum():,} {what} add up to {np.nansum(values):,.12g}")

    def warn(self, code: str, text: str) -> None:
        """Records a warning once, under the code of its kind."""
        if text not in self.warnings:
            self.warnings.append(Diagnostic(code, text))


def option(name: str, value: str = "") -> str:
    """Returns how to give an option, on the command line and in a portfolio file."""
    return f"--{name.replace('_', '-')} {value}".strip() + f" (in a portfolio file, {name}: {value or 'true'})"


def listed(texts: Iterable[Any], most: int = 8) -> str:
    """Returns the first few texts, with commas between them."""
    texts = list(map(str, texts))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def lines_of(rows: Sequence[Row]) -> str:
    return f"line{'s' * (len(rows) > 1)} {listed(row.line for row in rows)}"


def without_rows(rows: Iterable[Row], left_out: Iterable[Row]) -> list[Row]:
    lines = {row.line for row in left_out}
    return [row for row in rows if row.line not in lines]
