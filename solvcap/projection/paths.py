"""The plan's paths and single years, as the black boxes that the engine samples."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import accumulate

import numpy as np

from solvcap.arrays import Array
from solvcap.projection.course import Course
from solvcap.projection.draws import Draws
from solvcap.projection.year import State, run_year
from solvcap.solvency_ii.amounts import share

SOURCES = ("investments", "underwriting", "reserves", "other")
# For each year. A shortfall is the largest at any year end so far, so that one above zero is a ruin or a breach.
COLUMNS = ("own_funds", "ratio", "ruin", "breach", "scr_breach", "mcr_breach", *SOURCES)


class PlanModel:
    """From one year's inputs after another's to some largest cumulative losses, and then each year's `COLUMNS`.

    There is one such loss for each credit for profit in `expected`, which has the profits that it is a share of.
    """

    def __init__(self, course: Course, expected: Mapping[float, Array]) -> None:
        one_year, years = course.one_year, course.plan.years
        self.course, self._expected = course, expected
        self.dimension = years * one_year.dimension
        self.width = len(expected) + years * len(COLUMNS)
        self.design_points = np.kron(np.eye(years), one_year.design_points)
        self.is_minor = np.tile(one_year.is_minor, years)

    def column(self, name: str, year: int) -> int:
        return len(self._expected) + (year - 1) * len(COLUMNS) + COLUMNS.index(name)

    def __call__(self, scores: Array) -> Array:
        years = np.split(scores, self.course.plan.years, axis=1)
        return self._columns(map(self.course.one_year.drawn, years), len(scores))

    def of_drawn_years(self, drawn: Array) -> Array:
        """From the columns of a `RankedYear` for each year."""
        years = np.split(np.ascontiguousarray(drawn.T), self.course.plan.years)
        return self._columns(map(self.course.one_year.restored, years), len(drawn))

    def _columns(self, draws: Iterable[Draws], count: int) -> Array:
        columns, draws = np.zeros((self.width, count)), list(draws)
        losses, dividends = [], []
        own_funds = ratio = ruin = scr_breach = mcr_breach = np.full(count, -np.inf)
        for year, end in enumerate(self.course.years(draws), 1):
            losses.append(end.tax - end.result.profit)
            dividends.append(end.dividends)
            standing = end.standing
            was_ruined = ruin > 0  # such a path keeps the own funds and the ratio of that year
            own_funds = np.where(was_ruined, own_funds, standing.own_funds)
            ratio = np.where(was_ruined, ratio, share(standing.eligible, standing.required))
            ruin = np.maximum(ruin, -standing.own_funds)
            scr_breach = np.maximum(np.maximum(scr_breach, -standing.scr_surplus()), ruin)
            mcr_breach = np.maximum(np.maximum(mcr_breach, -standing.mcr_surplus()), ruin)
            shortfalls = ruin, np.maximum(scr_breach, mcr_breach), scr_breach, mcr_breach
            results = (getattr(end.result, source) for source in SOURCES)
            for name, values in zip(COLUMNS, (own_funds, ratio, *shortfalls, *results), strict=True):
                columns[self.column(name, year)] = values
        for row, (credit, expected) in enumerate(self._expected.items()):
            uncredited = (loss for _, loss in self.course.uncredited(draws, dividends, credit, expected))
            columns[row] = reduce(np.maximum, accumulate(uncredited if credit < 1 else losses))
        return columns.T


class NextYear:
    """The loss of one year from each of some balance sheets, on shared random numbers.

    As in `assess`, it takes no credit for discounting new claims, so each year's capital compares with today's.
    """

    def __init__(self, course: Course, states: Sequence[State]) -> None:
        self._one_year, self._plan, self._states = course.one_year, course.plan, states
        self.dimension = course.one_year.dimension
        self.design_points = course.one_year.design_points
        self.is_minor = course.one_year.is_minor

    def __call__(self, scores: Array) -> Array:
        return self._losses(self._one_year.drawn(scores), len(scores)).T

    def _losses(self, draws: Draws, count: int) -> Array:
        results = (run_year(self._one_year, self._plan, state, draws)[0] for state in self._states)
        return np.array([np.broadcast_to(own.discounting - own.profit, count) for own in results])


class RankedYear(NextYear):
    """All that a plan reads of a year, and last its mean loss from some balance sheets."""

    def __init__(self, course: Course, states: Sequence[State]) -> None:
        super().__init__(course, states)
        self.width = len(course.one_year.parts) + len(course.one_year.factors) + 1

    def __call__(self, scores: Array) -> Array:
        draws = self._one_year.drawn(scores)
        return np.array([*self._one_year.stored(draws), self._losses(draws, len(scores)).mean(axis=0)]).T
