"""Stocks and property."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from solvcap.arrays import Array
from solvcap.balance_sheet.positions import Terms
from solvcap.balance_sheet.states import MarketState
from solvcap.market.data import Market
from solvcap.market.factors import Inputs, Risk


@dataclass(frozen=True)
class LognormalPrice(Terms):
    driver: str
    risk: Risk
    drift: float
    volatility: float

    def value(self, state: MarketState) -> Array:
        return math.exp(self.drift * state.elapsed) * state.index(self.driver, self.risk, self.volatility)

    def inputs(self, market: Market) -> Inputs:
        return {self.driver: self.risk}

    @property
    def idle_drivers(self) -> Mapping[str, str]:
        return {} if self.volatility else {self.driver: "its volatility is 0"}
