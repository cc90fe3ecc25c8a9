"""Receivables and other assets, whose value is constant."""

from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.positions import Terms
from solvcap.balance_sheet.states import MarketState
from solvcap.market.data import Market
from solvcap.market.factors import Inputs


@dataclass(frozen=True)
class Constant(Terms):
    def value(self, state: MarketState) -> Array:
        return np.ones(1)

    def inputs(self, market: Market) -> Inputs:
        return {}
