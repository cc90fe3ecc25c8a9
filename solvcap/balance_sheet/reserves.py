"""The terms of a best estimate."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.cash_flows import CashFlows
from solvcap.balance_sheet.market import Market
from solvcap.balance_sheet.positions import Terms
from solvcap.balance_sheet.risks import Inputs, Risk
from solvcap.balance_sheet.states import MarketState


@dataclass(frozen=True)
class BestEstimate(Terms):
    driver: str
    cv: float = 0.0
    flows: CashFlows | None = None

    def value(self, state: MarketState) -> Array:
        growth = state.worth(self.flows.legs[0]) if self.flows else np.ones(1)
        return growth * state.index(self.driver, Risk.RESERVE, math.sqrt(math.log1p(self.cv**2)))

    def inputs(self, market: Market) -> Inputs:
        own: dict[Hashable, Risk] = {self.driver: Risk.RESERVE} if self.cv else {}
        return {**own, **self.flows.inputs(market)} if self.flows else own

    @property
    def cash_flows(self) -> CashFlows | None:
        return self.flows

    @property
    def idle_drivers(self) -> Mapping[str, str]:
        return {} if self.cv else {self.driver: "its cv is 0 or left out"}
