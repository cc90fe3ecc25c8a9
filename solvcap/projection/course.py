"""The plan from end to end, with tax and dividends."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.projection.draws import Draws, OneYear
from solvcap.projection.plan import BusinessPlan
from solvcap.projection.standing import Requirement, Standing
from solvcap.projection.year import Result, State, run_year
from solvcap.solvency_ii.amounts import share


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
    opening_loss: float = 0.0  # of a stress today, which is not yet taxed; a gain is negative

    def today(self) -> State:
        """Its curve is long enough for one year more than the plan."""
        return State.today(self.one_year.sheet, self.plan.years + 1)

    def years(self, draws: Iterable[Draws]) -> Iterator[YearEnd]:
        state = self.today()
        carried = np.array([self.opening_loss])
        for own in draws:
            result, state = run_year(self.one_year, self.plan, state, own)
            tax, carried = self.plan.taxed(result.profit, carried)
            state = self._paying(state, tax)
            wanted = self.plan.dividend_share * np.maximum(result.profit - tax, 0)
            dividends, standing = self._distributed(state, wanted)
            state = replace(state, invested=state.invested - dividends)
            yield YearEnd(result, tax, dividends, state, standing)

    def uncredited(
        self, draws: Iterable[Draws], dividends: Iterable[Array], credit: float, expected: Array | None = None
    ) -> Iterator[tuple[Array, Array]]:
        """Each year's profit, and its loss after tax if only a share of the `expected` profit is credited.

        The rest leaves the balance sheet untaxed, and so earns nothing later. The plan's `dividends` shrink with it.
        On the central path, each year's own profit is the expected one.
        """
        state, carried = self.today(), np.array([self.opening_loss])
        for year, (own, paid) in enumerate(zip(draws, dividends, strict=True)):
            result, state = run_year(self.one_year, self.plan, state, own)
            withheld = (1 - credit) * np.maximum(result.profit if expected is None else expected[year], 0)
            tax, carried = self.plan.taxed(result.profit - withheld, carried)
            state = self._paying(state, withheld + tax + credit * paid)
            yield result.profit, withheld + tax - result.profit

    def _paying(self, state: State, amount: Array) -> State:
        declared = self.declared_dividends if state.year == 1 else 0.0
        return replace(state, invested=state.invested - amount - declared)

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
            is_kept = (np.minimum(*self._rooms(middle)) >= 0) * 1.0
            low, high = low.toward(middle, is_kept), middle.toward(high, is_kept)
            least, most = is_kept * step * wanted, np.where(is_kept, wanted, step * wanted)
            step = self._payable(low, high)
        return least + step * (most - least), low.toward(high, step)

    def _rooms(self, standing: Standing) -> tuple[Array, Array]:
        """Whatever the plan's ratio, no dividend may uncover the MCR."""
        ratio = self.plan.dividend_ratio
        return standing.scr_surplus(ratio), standing.mcr_surplus(max(ratio, 1))

    def _payable(self, low: Standing, high: Standing) -> Array:
        """How far from one to the other both ratios hold, if all is linear between them."""
        by_scr, by_mcr = (
            np.where(left >= 0, 1.0, np.clip(share(room, room - left), 0, 1) * (room > 0))
            for room, left in zip(self._rooms(low), self._rooms(high), strict=True)
        )
        return np.minimum(by_scr, by_mcr)
