"""The best estimates of non-life business: claims reserves and premium provisions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvcap.arrays import Array, padded_sum
from solvcap.instruments.base import Category, Exposures
from solvcap.instruments.cash_flows import CashFlowInstrument, claims_inflation
from solvcap.market.factors import RiskFactor
from solvcap.market.legs import Leg
from solvcap.market.state import MarketState, PaymentKind


@dataclass(frozen=True, eq=False, kw_only=True)
class BestEstimate(CashFlowInstrument):
    """The (years, n) `payments` fall at year ends 1, 2, ... The `undated` amount is neither discounted nor ever paid.

    Both are at today's level of the `estimate`, the factor whose move is the reserve's development result.
    """

    category: Category
    payments: Array
    undated: Array | float = 0.0
    estimate: RiskFactor | None = None
    inflation_sensitivity: float = 0.0
    unsimulated_currency: str | None = None

    def legs(self, state: MarketState) -> list[Leg]:
        return [self._leg(self.payments, state)]

    def local_value(self, state: MarketState) -> Array:
        dated = super().local_value(state)
        return dated + self.undated * self._undated_level(state) if np.count_nonzero(self.undated) else dated

    def local_factors(self, state: MarketState) -> Iterator[RiskFactor]:
        yield from filter(None, [self.estimate])
        yield from super().local_factors(state)
        if self.inflation_sensitivity:
            yield claims_inflation(state, self.inflation_sensitivity)

    def exposures(self, state: MarketState) -> Exposures:
        return Exposures(self.category, unsimulated_currency=self.unsimulated_currency)

    @property
    def unused_drivers(self) -> Mapping[str, str]:
        is_certain = self.estimate and not self.estimate.volatility
        return {self.estimate.name: "its cv is 0 or left out"} if self.estimate and is_certain else {}

    def undated_value(self, state: MarketState) -> Array:
        return self._in_home_currency(self.undated * self._undated_level(state), state)

    def with_new_claims(self, state: MarketState, payments: Array, undated: float) -> Self:
        """Returns it with further amounts, which are in the money of the state's date and so bear no past surprise."""
        left, total = self.payments[self.age :], self.undated
        if len(payments):
            growth = self._in_home_currency(self._leg(np.ones(len(payments)), state).nominal(state), state)
            left = padded_sum(left, payments[:, None] / growth)
        if undated:
            total = np.maximum(total + undated / self._in_home_currency(self._undated_level(state), state), 0)
        return replace(self, payments=left, undated=total, age=0)

    def _leg(self, payments: Array, state: MarketState) -> Leg:
        kind = PaymentKind(inflation_sensitivity=self.inflation_sensitivity)
        return Leg(np.arange(1.0, len(payments) + 1), payments, kind=kind, scale=state.level(self.estimate))

    def _undated_level(self, state: MarketState) -> Array:
        return state.level(self.estimate) * state.level(claims_inflation(state, self.inflation_sensitivity))


def payout_value(payout: Sequence[float], state: MarketState) -> float:
    """Returns the present value of payments at year ends 1, 2, ..."""
    return Leg(np.arange(1.0, len(payout) + 1), np.array(payout)).present_value(state).item()


def unit_best_estimate(category: Category, payout: Sequence[float] | None, today: MarketState) -> BestEstimate:
    """Returns a provision that is worth 1 today, and is paid in these proportions."""
    if not payout:
        return BestEstimate(category=category, payments=np.empty((0, 1)), undated=1.0)
    payments = np.trim_zeros(np.array(payout), "b") / payout_value(payout, today)
    return BestEstimate(category=category, payments=payments[:, None])
