"""What a report is made of, with no regard to the medium."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

from solvcap.arrays import Array
from solvcap.measures.figures import Figure
from solvcap.reporting.numbers import Number

Cell = str | Number | None
Rows = list[list[Cell]]

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLACK, GREY = 6, 7  # places in the palette


@dataclass(frozen=True)
class Prose:
    paragraphs: Sequence[str]
    style: Literal["plain", "lead", "bullets", "warning", "code", "note"] = "plain"
    title: str = ""
    in_terminal: bool = False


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
    is_shaded: bool = False  # in the workbook, by the size of its numbers
    skipped_columns: int = 0  # in the workbook, after the first, to line up with the other tables of its sheet
    in_terminal: bool = False

    @property
    def numeric(self) -> list[bool]:
        return [any(isinstance(row[index], Number) for row in self.rows) for index in range(len(self.columns))]


@dataclass(frozen=True)
class Series:
    name: str
    x: Sequence[float] | Sequence[str]
    y: Sequence[float]
    style: Literal["line", "points", "dots", "rule"] = "line"  # dots are small points; a rule is a dashed line
    errors: Sequence[float] | None = None  # 95% half-widths
    colour: int | None = None  # into the palette; by default the series' position

    @classmethod
    def of_figures(
        cls, name: str, x: Sequence[float] | Sequence[str], figures: Sequence[Figure], colour: int | None = None
    ) -> "Series":
        values, errors = [figure.value for figure in figures], [figure.half_width for figure in figures]
        return cls(name, x, values, errors=errors, colour=colour)


@dataclass(frozen=True)
class Axis:
    label: str
    is_percent: bool = False
    is_log: bool = False
    is_whole: bool = False  # with a tick at each whole number


@dataclass(frozen=True)
class Chart:
    """In all but `lines`, `fan` and `heatmap`, x holds categories. A waterfall's last bar is the total of the others.

    A fan's lines are rising quantiles, with the median among them; any rules follow those. A tornado's bars lie
    over each other. A matrix has a series for each row of correlations.
    """

    title: str
    kind: Literal["lines", "fan", "bars", "tornado", "columns", "waterfall", "heatmap", "matrix"]
    x_axis: Axis
    y_axis: Axis
    series: Sequence[Series]
    note: str = ""
    rows: tuple[Axis, Sequence[float]] | None = None  # of a heat map: where each series lies
    starts_at_level: bool = False  # of a waterfall: whether its first bar is a total too
    is_rise_good: bool = False  # of a waterfall
    decimals: int | None = None  # of a waterfall's labels, to match a table beside it
    marks: Sequence[tuple[str, float]] = ()  # of bars: named values, each drawn as a line across them
    in_terminal: bool = False

    @property
    def step_colours(self) -> list[str]:
        """Of a waterfall: totals, bad steps and good ones."""
        steps = [PALETTE[2] if (step >= 0) == self.is_rise_good else PALETTE[1] for step in self.series[0].y[:-1]]
        return [PALETTE[0] if self.starts_at_level else steps[0], *steps[1:], PALETTE[0]]

    @property
    def step_starts(self) -> list[float]:
        """Of a waterfall: where each bar begins."""
        return [*accumulate(self.series[0].y[:-2], initial=0.0), 0.0]

    def colour(self, index: int) -> str:
        chosen = self.series[index].colour
        return PALETTE[(index if chosen is None else chosen) % len(PALETTE)]


@dataclass(frozen=True)
class Stepper:
    """A slider over frames, each a name, cards and asset shares. For the page alone; tables hold the same figures."""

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
    ends_a_page: bool = False  # in print
    is_appendix: bool = False


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    sections: Sequence[Section]
    scenarios: Callable[[], Mapping[str, Array]] | None = None  # the weighted sample, made only on request


def margin_columns(names: Iterable[str]) -> list[str]:
    """Each heading, followed by that of its error."""
    return [heading for name in names for heading in (name, "±")]


def warnings(messages: tuple[str, ...]) -> list[Exhibit]:
    return [Prose(messages, "warning", "Warnings", in_terminal=True)] if messages else []
