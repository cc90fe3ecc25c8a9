"""The plan from end to end, with tax and dividends; and the black boxes that the engine samples."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.projection.draws import Draws, OneYear
from solvcap.projection.plan import BusinessPlan
from solvcap.projection.standing import Requirement, Standing
from solvcap.projection.year import Result, State, run_year
from solvcap.solvency_ii.amounts import share

SOURCES = ("investments", "underwriting", "reserves", "other")
# For each year. A shortfall is the largest at any year end so far, so that one above zero is a ruin or a breach.
COLUMNS = ("own_funds", "ratio", "ruin", "breach", "mcr_breach", *SOURCES)


@dataclass(frozen=True, eq=False)
class YearEnd:
    result: Result
    tax: Array
    dividends: Array  # out of the year's profit
    state: State
    standing: Standing


@dataclass(frozen=True, eq=False)
class Course:
    one_year: OneYear
    plan: BusinessPlan
    requirement: Requirement
    declared_dividends: float = 0.0  # which own funds already leave out

    def today(self) -> State:
        """Its curve is long enough for one year more than the plan."""
        return State.today(self.one_year.sheet, self.plan.years + 1)

    def years(self, draws: Iterable[Draws]) -> Iterator[YearEnd]:
        state, carried = self.today(), np.zeros(1)
        for own in draws:
            result, state = run_year(self.one_year, self.plan, state, own)
            tax = self.plan.tax_rate * np.maximum(result.profit - carried, 0)
            carried = np.maximum(carried - result.profit, 0)
            state = replace(state, invested=state.invested - tax - self.declared_dividends * (state.year == 1))
            dividends, standing = self._distributed(
                state, self.plan.dividend_share * np.maximum(result.profit - tax, 0)
            )
            state = replace(state, invested=state.invested - dividends)
            yield YearEnd(result, tax, dividends, state, standing)

    def _distributed(self, state: State, wanted: Array) -> tuple[Array, Standing]:
        """Paying sells assets, and so lowers the SCR. The part that can be paid is found by two secant steps."""
        low = self.requirement(state)
        if not wanted.any():
            return wanted, low
        high = self.requirement(replace(state, invested=state.invested - wanted))
        least, most = np.zeros(1), wanted
        step = self._payable(low, high)
        if ((step > 0) & (step < 1)).any():
            middle = self.requirement(replace(state, invested=state.invested - step * wanted))
            is_kept = (self._room(middle) >= 0) * 1.0
            low, high = low.toward(middle, is_kept), middle.toward(high, is_kept)
            least, most = is_kept * step * wanted, np.where(is_kept, wanted, step * wanted)
            step = self._payable(low, high)
        return least + step * (most - least), low.toward(high, step)

    def _room(self, standing: Standing) -> Array:
        return np.minimum(standing.eligible - self.plan.dividend_ratio * standing.required, standing.mcr_surplus)

    def _payable(self, low: Standing, high: Standing) -> Array:
        """How far from one to the other the ratio holds, if all is linear between them."""
        room, left = self._room(low), self._room(high)
        return np.where(left >= 0, 1.0, np.clip(share(room, room - left), 0, 1) * (room > 0))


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
