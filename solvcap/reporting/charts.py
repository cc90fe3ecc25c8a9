"""The charts of a report, whatever the medium."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

from solvcap.measures.figures import Figure
from solvcap.reporting.numbers import in_currency

# These are Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLACK, GREY = 6, 7  # These are positions in the palette.


@dataclass(frozen=True)
class Series:
    name: str
    x: Sequence[float] | Sequence[str]
    y: Sequence[float]
    style: Literal["line", "points", "dots", "rule"] = "line"  # Dots are small points, and a rule is a dashed line.
    errors: Sequence[float] | None = None  # They are 95% half-widths.
    colour: int | None = None  # It indexes the palette, and is the series' position by default.

    @classmethod
    def of_figures(
        cls, name: str, x: Sequence[float] | Sequence[str], figures: Sequence[Figure], colour: int | None = None
    ) -> "Series":
        values, errors = [figure.value for figure in figures], [figure.half_width for figure in figures]
        return cls(name, x, values, errors=errors, colour=colour)

    @classmethod
    def of_largest(cls, name: str, figures: Mapping[str, Figure], most: int) -> "Series":
        """Returns the `most` figures of the largest size, from the highest value down."""
        largest = sorted(figures, key=lambda label: -abs(figures[label].value))[:most]
        labels = sorted(largest, key=lambda label: -figures[label].value)
        return cls.of_figures(name, labels, [figures[label] for label in labels])


@dataclass(frozen=True)
class Axis:
    label: str
    is_percent: bool = False
    is_log: bool = False
    is_whole: bool = False  # The axis then has a tick at each whole number.

    @classmethod
    def of_money(cls, label: str, currency: str | None) -> "Axis":
        return cls(in_currency(label, currency))


@dataclass(frozen=True)
class Chart:
    """A chart, whose x values are categories in all kinds but `lines`, `fan` and `heatmap`.

    A waterfall's last bar is the total of the others. A fan's lines are rising quantiles, and any rules follow those.
    A tornado's bars lie over each other. A matrix has a series for each row of correlations.
    """

    title: str
    kind: Literal["lines", "fan", "bars", "tornado", "columns", "waterfall", "heatmap", "matrix"]
    x_axis: Axis
    y_axis: Axis
    series: Sequence[Series]
    note: str = ""
    rows: tuple[Axis, Sequence[float]] | None = None  # A heat map places each series at one of these values.
    starts_at_level: bool = False  # A waterfall's first bar is then a total too.
    is_rise_good: bool = False  # This sets the colours of a waterfall's steps.
    decimals: int | None = None  # A waterfall's labels get these, to match a table beside it.
    marks: Sequence[tuple[str, float]] = ()  # Each named value is drawn as a line across the bars.
    in_terminal: bool = False

    @property
    def step_colours(self) -> list[str]:
        """Returns the colour of each bar of a waterfall, which tells totals, bad steps and good ones apart."""
        steps = [PALETTE[2] if (step >= 0) == self.is_rise_good else PALETTE[1] for step in self.series[0].y[:-1]]
        return [PALETTE[0] if self.starts_at_level else steps[0], *steps[1:], PALETTE[0]]

    @property
    def step_starts(self) -> list[float]:
        """Returns the value at which each bar of a waterfall begins."""
        return [*accumulate(self.series[0].y[:-2], initial=0.0), 0.0]

    def colour(self, index: int) -> str:
        chosen = self.series[index].colour
        return PALETTE[(index if chosen is None else chosen) % len(PALETTE)]
