"""Cash."""

from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.positions import Terms
from solvcap.balance_sheet.states import MarketState
from solvcap.market.data import Market
from solvcap.market.factors import Inputs


@dataclass(frozen=True)
class FixedReturn(Terms):
    rate: float

    def value(self, state: MarketState) -> Array:
        return 1 + self.gain(state)

    def gain(self, state: MarketState) -> Array:
        """Not by way of the value, whose rounding would show in a figure that is otherwise exact."""
        return np.array([self.rate * state.elapsed])

    def inputs(self, market: Market) -> Inputs:
        return {}
