"""The plan's paths and single years, as the black boxes that the engine samples."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from solvcap.arrays import Array, share
from solvcap.balance_sheet.sheet import Sheet
from solvcap.projection.draws import Draws
from solvcap.projection.projector import Projector
from solvcap.projection.year import RollForward

SOURCES = ("investments", "underwriting", "reserves", "other")
# For each year. A shortfall is the largest at any year end so far, so that one above zero is a ruin or a breach.
COLUMNS = ("own_funds", "ratio", "ruin", "breach", "scr_breach", "mcr_breach", *SOURCES)


class PlanModel:
    """A black box from each year's inputs to some largest cumulative losses, and then each year's `COLUMNS`.

    There is one such loss for each credit for profit in `expected`, which has the profits that it is a share of.
    """

    def __init__(self, projector: Projector, expected: Mapping[float, Array]) -> None:
        one_year, years = projector.roll_forward.one_year, projector.plan.years
        self.projector, self._expected = projector, expected
        self.dimension = years * one_year.dimension
        self.width = len(expected) + years * len(COLUMNS)
        self.design_points = np.kron(np.eye(years), one_year.design_points)
        self.is_minor = np.tile(one_year.is_minor, years)

    def column(self, name: str, year: int) -> int:
        return len(self._expected) + (year - 1) * len(COLUMNS) + COLUMNS.index(name)

    def __call__(self, scores: Array) -> Array:
        years = np.split(scores, self.projector.plan.years, axis=1)
        return self._columns(map(self.projector.roll_forward.one_year.drawn, years), len(scores))

    def of_drawn_years(self, drawn: Array) -> Array:
        """Returns the same columns, from those of a `RankedYear` for each year."""
        years = np.split(np.ascontiguousarray(drawn.T), self.projector.plan.years)
        return self._columns(map(self.projector.roll_forward.one_year.restored, years), len(drawn))

    def _columns(self, draws: Iterable[Draws], count: int) -> Array:
        columns, draws = np.zeros((self.width, count)), list(draws)
        dividends: list[Array] = []
        # These paths keep step with the plan's, a year at a time, and so share its valuations.
        uncredited = {
            credit: self.projector.uncredited(draws, dividends, credit, expected)
            for credit, expected in self._expected.items()
            if credit < 1
        }
        cumulative = np.zeros((len(self._expected), count))
        largest = columns[: len(self._expected)]
        largest[:] = -np.inf
        own_funds = ratio = ruin = scr_breach = mcr_breach = np.full(count, -np.inf)
        for year, end in enumerate(self.projector.years(draws), 1):
            dividends.append(end.dividends)
            for row, credit in enumerate(self._expected):
                cumulative[row] += next(uncredited[credit])[1] if credit < 1 else end.tax - end.result.profit
            np.maximum(largest, cumulative, out=largest)
            solvency = end.solvency
            was_ruined = ruin > 0  # A ruined path keeps the own funds and the ratio of that year.
            own_funds = np.where(was_ruined, own_funds, solvency.own_funds)
            ratio = np.where(was_ruined, ratio, share(solvency.eligible, solvency.required))
            ruin = np.maximum(ruin, -solvency.own_funds)
            scr_breach = np.maximum(np.maximum(scr_breach, -solvency.scr_surplus()), ruin)
            mcr_breach = np.maximum(np.maximum(mcr_breach, -solvency.mcr_surplus()), ruin)
            shortfalls = ruin, np.maximum(scr_breach, mcr_breach), scr_breach, mcr_breach
            results = (getattr(end.result, source) for source in SOURCES)
            for name, values in zip(COLUMNS, (own_funds, ratio, *shortfalls, *results), strict=True):
                columns[self.column(name, year)] = values
        return columns.T


class NextYear:
    """The loss of one year from each of some balance sheets, on shared random numbers.

    As in `assess`, it takes no credit for discounting new claims, so each year's capital compares with today's.
    """

    def __init__(self, roll_forward: RollForward, sheets: Sequence[Sheet]) -> None:
        self._roll_forward, self._sheets, self._one_year = roll_forward, sheets, roll_forward.one_year
        self.dimension = self._one_year.dimension
        self.design_points = self._one_year.design_points
        self.is_minor = self._one_year.is_minor

    def __call__(self, scores: Array) -> Array:
        return self._losses(self._one_year.drawn(scores), len(scores)).T

    def _losses(self, draws: Draws, count: int) -> Array:
        results = (self._roll_forward.year(sheet, draws)[0] for sheet in self._sheets)
        return np.array([np.broadcast_to(result.discounting - result.profit, count) for result in results])


class RankedYear(NextYear):
    """All that a plan reads of a year, and last its mean loss from some balance sheets."""

    def __init__(self, roll_forward: RollForward, sheets: Sequence[Sheet]) -> None:
        super().__init__(roll_forward, sheets)
        self.width = len(self._one_year.parts) + len(self._one_year.factors) + 1

    def __call__(self, scores: Array) -> Array:
        draws = self._one_year.drawn(scores)
        return np.array([*self._one_year.stored(draws), self._losses(draws, len(scores)).mean(axis=0)]).T
