"""The plan from end to end, with management's tax and dividends."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array, share
from solvcap.balance_sheet.sheet import Sheet
from solvcap.projection.draws import Draws
from solvcap.projection.plan import BusinessPlan
from solvcap.projection.solvency import Requirement, SolvencyPosition
from solvcap.projection.year import RollForward, YearResult


@dataclass(frozen=True, eq=False)
class YearEnd:
    """The `sheet` is after the tax and the dividends, which are out of that year's profit."""

    result: YearResult
    tax: Array
    dividends: Array
    sheet: Sheet
    solvency: SolvencyPosition


@dataclass(frozen=True, eq=False)
class Projector:
    """Own funds already leave out the `declared_dividends`. `opening_loss` is that of a stress, and not yet taxed."""

    roll_forward: RollForward
    requirement: Requirement
    declared_dividends: float = 0.0
    opening_loss: float = 0.0

    @property
    def plan(self) -> BusinessPlan:
        return self.roll_forward.plan

    def years(self, draws: Iterable[Draws]) -> Iterator[YearEnd]:
        sheet, carried = self.roll_forward.today, np.array([self.opening_loss])
        for year in draws:
            result, sheet = self.roll_forward.year(sheet, year)
            tax, carried = self.plan.taxed(result.profit, carried)
            wanted = self.plan.dividend_share * np.maximum(result.profit - tax, 0)
            dividends, solvency = self._distributed(sheet, tax, wanted)
            sheet = self._paying(sheet, tax + dividends)
            yield YearEnd(result, tax, dividends, sheet, solvency)
            sheet.state.free_memory()

    def uncredited(
        self, draws: Iterable[Draws], dividends: Iterable[Array], credit: float, expected: Array | None = None
    ) -> Iterator[tuple[Array, Array]]:
        """Yields each year's profit, and its loss after tax if only a share of the `expected` profit is credited.

        The rest leaves the balance sheet untaxed, and so earns nothing later. The plan's `dividends` shrink with it.
        On the central path, each year's own profit is the expected one.
        """
        sheet, carried = self.roll_forward.today, np.array([self.opening_loss])
        for number, (year, paid) in enumerate(zip(draws, dividends, strict=True)):
            result, sheet = self.roll_forward.year(sheet, year)
            withheld = (1 - credit) * np.maximum(result.profit if expected is None else expected[number], 0)
            tax, carried = self.plan.taxed(result.profit - withheld, carried)
            sheet = self._paying(sheet, withheld + tax + credit * paid)
            yield result.profit, withheld + tax - result.profit

    def _paying(self, closing: Sheet, amount: Array) -> Sheet:
        return self.roll_forward.paying(closing, amount + self.declared_dividends * (closing.state.time == 1))

    def _distributed(self, closing: Sheet, tax: Array, wanted: Array) -> tuple[Array, SolvencyPosition]:
        """Returns the dividends that the ratios allow, by two secant steps, and the solvency position after them.

        Paying sells assets, and so lowers the SCR as well as own funds.
        """

        def after(dividends: Array | float) -> SolvencyPosition:
            return self.requirement(self._paying(closing, tax + dividends))

        low = after(0.0)
        if not wanted.any():
            return wanted, low
        high, least, most = after(wanted), np.zeros(1), wanted
        step = self._payable(low, high)
        if ((step > 0) & (step < 1)).any():
            middle = after(step * wanted)
            is_kept = (np.minimum(*self._surpluses(middle)) >= 0) * 1.0
            low, high = low.toward(middle, is_kept), middle.toward(high, is_kept)
            least, most = is_kept * step * wanted, np.where(is_kept, wanted, step * wanted)
            step = self._payable(low, high)
        return least + step * (most - least), low.toward(high, step)

    def _surpluses(self, solvency: SolvencyPosition) -> tuple[Array, Array]:
        """Whatever the plan's ratio, no dividend may uncover the MCR."""
        ratio = self.plan.dividend_ratio
        return solvency.scr_surplus(ratio), solvency.mcr_surplus(max(ratio, 1))

    def _payable(self, low: SolvencyPosition, high: SolvencyPosition) -> Array:
        """Returns the share of the way from one to the other over which both ratios hold, if all is linear."""
        by_scr, by_mcr = (
            np.where(after >= 0, 1.0, np.clip(share(before, before - after), 0, 1) * (before > 0))
            for before, after in zip(self._surpluses(low), self._surpluses(high), strict=True)
        )
        return np.minimum(by_scr, by_mcr)
