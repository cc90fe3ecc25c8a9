"""The positions of a balance sheet, with the values and the exposures that the formula reads of them."""

from collections.abc import Iterator, Sequence

import numpy as np

from solvcap.arrays import Array, stacked
from solvcap.balance_sheet.positions import Position, Side
from solvcap.balance_sheet.sheet import Sheet
from solvcap.instruments.base import Category, Credit, Exposures
from solvcap.market.factors import CREDIT_SPREADS
from solvcap.market.state import MarketState

NON_LIFE_PROVISIONS = (Category.CLAIMS_RESERVE, Category.PREMIUM_PROVISION)


class ExposureTable:
    """It has a row for each position. `values` are signed, with a column for each balance sheet."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.exposures = list(map(sheet.exposures, sheet.positions))
        self.values = sheet.values(sheet.positions)
        self._rows: dict[Category, list[int]] = {}
        for row, (position, exposures) in enumerate(zip(sheet.positions, self.exposures, strict=True)):
            self._rows.setdefault(exposures.category, []).append(row)
            if risk := _uncharged_risk(position, exposures, sheet.state):
                raise NotImplementedError(f"The exposures of {position.name} leave its {risk} risk with no charge.")

    def total(self, *categories: Category) -> Array:
        """Returns the value of all positions of these classes."""
        return self.values[[row for category in categories for row in self._rows.get(category, ())]].sum(axis=0)

    def debtors(self, *categories: Category) -> Iterator[tuple[int, Credit]]:
        """Yields the row and the debtors of each position of these classes that names any."""
        for category in categories:
            yield from ((row, credit) for row in self._rows.get(category, ()) if (credit := self.exposures[row].credit))

    def by_line(self, category: Category) -> tuple[Array, Array]:
        """Returns the (lines, n) net best estimates of one kind, and the reinsurers' shares of them."""
        net: dict[str | None, Array] = {}
        ceded: dict[str | None, Array] = {}
        for row in self._rows.get(category, ()):
            position = self.sheet.positions[row]
            net[position.line] = net.get(position.line, 0.0) - self.values[row]
            ceded[position.line] = ceded.get(position.line, 0.0) + self.sheet.recoverable(position)
        names = [line.name for line in self.sheet.lines]
        return stacked([net.get(name, 0.0) for name in names]), stacked([ceded.get(name, 0.0) for name in names])

    def weighted(self, factors: Sequence[float] | Array) -> Array:
        """Returns the sum of each position's value times its factor."""
        return np.asarray(factors, dtype=float) @ self.values


def _uncharged_risk(position: Position, exposures: Exposures, state: MarketState) -> str | None:
    """Returns a risk that no module would charge, which is a fault in the instrument and not in the user's file."""
    category, credit, instrument = exposures.category, exposures.credit, position.instrument
    if (category in NON_LIFE_PROVISIONS and position.line is not None) != (position.side is Side.TECHNICAL_PROVISION):
        return "underwriting"
    if (category is Category.BOND and not credit) or (category is Category.OTHER and credit):
        return "credit"
    is_charged = category is Category.BOND and credit and credit.spread_durations is not None
    if position.side is Side.ASSET and not is_charged and CREDIT_SPREADS in instrument.factor_types(state):
        return "spread"
    return None
