"""Dated payments, and their value in a state of the market."""

from bisect import bisect
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.market.factors import RiskFactor
from solvcap.market.state import RISK_FREE, MarketState, PaymentKind
from solvcap.memo import ComparedByValue


@dataclass(frozen=True, eq=False)
class Leg(ComparedByValue):
    """Payments that move alike, at rising `times` in years.

    `amounts` has a row for each time, and may have a column for each scenario. `scale` multiplies them all. `spreads`
    are continuously compounded, with one for all payments or one for each.
    """

    times: Array
    amounts: Array
    spreads: Array | float = 0.0
    kind: PaymentKind = RISK_FREE
    currency: RiskFactor | None = None
    scale: Array | float = 1.0

    @property
    def years(self) -> list[int]:
        """The year in which each payment falls, counted from 1."""
        return np.ceil(self.times).astype(int).tolist()

    def after(self, date: int, until: float = np.inf, *, seen_from: int | None = None) -> "Leg | None":
        """Returns the payments after one date and up to another, timed from the first or from `seen_from`."""
        dates, origin = self.times.tolist(), date if seen_from is None else seen_from
        rows = slice(bisect(dates, date), bisect(dates, until))
        if rows.start == rows.stop:
            return None
        if not origin and rows == slice(0, len(dates)):
            return self
        spreads = self.spreads[rows] if isinstance(self.spreads, np.ndarray) else self.spreads
        return Leg(self.times[rows] - origin, self.amounts[rows], spreads, self.kind, self.currency, self.scale)

    def present_values(self, state: MarketState) -> Array:
        """Returns the (payments, n) values, as amount × exp(-spread × time) × the state's discount factor."""
        return self._after_spreads() * state.discount(self.times, self.kind) * self._multiplier(state)

    def present_value(self, state: MarketState) -> Array:
        amounts, discount = self._after_spreads(), state.discount(self.times, self.kind)
        value = amounts[:, 0] @ discount if amounts.shape[1] == 1 else np.einsum("tn,tn->n", amounts, discount)
        return value * self._multiplier(state)

    def nominal(self, state: MarketState) -> Array:
        """Returns the (payments, n) amounts in money, at the state's exchange rate and inflation."""
        inflation = state.inflation(self.times, self.kind.inflation_sensitivity)
        return self._columns * inflation * self._multiplier(state)

    @property
    def _columns(self) -> Array:
        return self.amounts if self.amounts.ndim == 2 else self.amounts[:, None]

    def _after_spreads(self) -> Array:
        amounts, has_spread = self._columns, isinstance(self.spreads, np.ndarray) or self.spreads
        return amounts * np.exp(-self.spreads * self.times)[:, None] if has_spread else amounts

    def _multiplier(self, state: MarketState) -> Array | float:
        return self.scale * state.level(self.currency) if self.currency else self.scale
