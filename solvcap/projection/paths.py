"""The plan's paths and single years, as the black boxes that the engine samples."""

from collections.abc import Iterable, Sequence

import numpy as np

from solvcap.arrays import Array
from solvcap.projection.course import Course
from solvcap.projection.draws import Draws
from solvcap.projection.year import State, run_year
from solvcap.solvency_ii.amounts import share

SOURCES = ("investments", "underwriting", "reserves", "other")
# For each year. A shortfall is the largest at any year end so far, so that one above zero is a ruin or a breach.
COLUMNS = ("own_funds", "ratio", "ruin", "breach", "mcr_breach", *SOURCES)


class PlanModel:
    """From one year's inputs after another's to the largest cumulative loss, and then each year's `COLUMNS`."""

    def __init__(self, course: Course) -> None:
        self.course, one_year, years = course, course.one_year, course.plan.years
        self.dimension, self.width = years * one_year.dimension, 1 + years * len(COLUMNS)
        self.scouts, self.is_minor = np.kron(np.eye(years), one_year.scouts), np.tile(one_year.is_minor, years)

    @staticmethod
    def column(name: str, year: int) -> int:
        return 1 + (year - 1) * len(COLUMNS) + COLUMNS.index(name)

    def __call__(self, scores: Array) -> Array:
        return self._columns(
            map(self.course.one_year.drawn, np.split(scores, self.course.plan.years, axis=1)), len(scores)
        )

    def of_drawn_years(self, drawn: Array) -> Array:
        """From the columns of a `RankedYear` for each year."""
        years = np.split(np.ascontiguousarray(drawn.T), self.course.plan.years)
        return self._columns(map(self.course.one_year.restored, years), len(drawn))

    def _columns(self, draws: Iterable[Draws], count: int) -> Array:
        columns, lost = np.zeros((self.width, count)), np.zeros(count)
        columns[0], last = -np.inf, np.full((len(COLUMNS), count), -np.inf)
        for year, end in enumerate(self.course.years(draws), 1):
            lost = lost - end.result.profit + end.tax
            columns[0] = np.maximum(columns[0], lost)
            own, standing = columns[self.column(COLUMNS[0], year) :][: len(COLUMNS)], end.standing
            is_ruined = last[2] > 0
            own[0] = np.where(is_ruined, last[0], standing.own_funds)
            own[1] = np.where(is_ruined, last[1], share(standing.eligible, standing.required))
            own[2] = np.maximum(last[2], -standing.own_funds)
            own[3] = np.maximum(np.maximum(last[3], standing.required - standing.eligible), own[2])
            own[4] = np.maximum(np.maximum(last[4], -standing.mcr_surplus), own[2])
            for row, source in zip(own[5:], SOURCES, strict=True):
                row[:] = getattr(end.result, source)
            last = own
        return columns.T


class NextYear:
    """The loss of one year from each of some balance sheets, on shared random numbers."""

    def __init__(self, course: Course, states: Sequence[State]) -> None:
        self._one_year, self._plan, self._states = course.one_year, course.plan, states
        self.dimension, self.scouts, self.is_minor = (
            course.one_year.dimension,
            course.one_year.scouts,
            course.one_year.is_minor,
        )

    def __call__(self, scores: Array) -> Array:
        return self._losses(self._one_year.drawn(scores), len(scores)).T

    def _losses(self, draws: Draws, count: int) -> Array:
        profits = (run_year(self._one_year, self._plan, state, draws)[0].profit for state in self._states)
        return -np.array([np.broadcast_to(profit, count) for profit in profits])


class RankedYear(NextYear):
    """All that a plan reads of a year, and last its loss from today's balance sheet."""

    def __init__(self, course: Course) -> None:
        super().__init__(course, [course.today()])
        self.width = len(course.one_year.parts) + len(course.one_year.factors) + 1

    def __call__(self, scores: Array) -> Array:
        draws = self._one_year.drawn(scores)
        return np.array([*self._one_year.stored(draws), *self._losses(draws, len(scores))]).T
