"""The exhibits that a report is made of, whatever the medium."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from solvcap.arrays import Array
from solvcap.reporting.charts import Chart
from solvcap.reporting.numbers import Number

Cell = str | Number | None
Rows = list[list[Cell]]


@dataclass(frozen=True)
class Prose:
    paragraphs: Sequence[str]
    style: Literal["plain", "lead", "bullets", "warning", "code", "note"] = "plain"
    title: str = ""
    in_terminal: bool = False

    @classmethod
    def lead(cls, paragraphs: Sequence[str]) -> "Prose":
        return cls(paragraphs, "lead", in_terminal=True)


@dataclass(frozen=True)
class Card:
    label: str
    value: Cell
    detail: str = ""


@dataclass(frozen=True)
class Cards:
    cards: Sequence[Card]
    in_terminal: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    has_total: bool = False
    is_shaded: bool = False  # The workbook then shades each number by its size.
    skipped_columns: int = 0  # The workbook leaves these blank after the first, to line up a sheet's tables.
    in_terminal: bool = False

    @property
    def numeric(self) -> list[bool]:
        return [any(isinstance(row[index], Number) for row in self.rows) for index in range(len(self.columns))]


@dataclass(frozen=True)
class Stepper:
    """A slider over frames, each with a name, cards and asset shares. Only the page shows it."""

    title: str
    frames: Sequence[tuple[str, Cards, Sequence[tuple[str, Number]]]]
    in_terminal: bool = False


Exhibit = Prose | Cards | Table | Chart | Stepper


@dataclass(frozen=True)
class Section:
    """A part of the page, and a sheet of the workbook. Its title is ours, never a user's text."""

    title: str
    exhibits: Sequence[Exhibit]
    is_in_page: bool = True
    ends_a_page: bool = False  # This applies in print.
    is_appendix: bool = False


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    sections: Sequence[Section]
    # It returns the weighted sample, which is built only on request.
    scenarios: Callable[[], Mapping[str, Array]] | None = None


def margin_columns(names: Iterable[str]) -> list[str]:
    """Returns each heading, followed by that of its error."""
    return [heading for name in names for heading in (name, "±")]


def warnings(messages: Sequence[str]) -> list[Exhibit]:
    return [Prose(messages, "warning", "Warnings", in_terminal=True)] if messages else []
