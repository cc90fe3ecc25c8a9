"""The terms of a best estimate."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

from solvcap.arrays import Array
from solvcap.balance_sheet.cash_flows import CashFlows
from solvcap.balance_sheet.positions import Terms
from solvcap.balance_sheet.states import MarketState
from solvcap.distributions.continuous import lognormal_sigma
from solvcap.market.data import Market
from solvcap.market.factors import Inputs, Risk
from solvcap.market.names import INFLATION


@dataclass(frozen=True)
class BestEstimate(Terms):
    driver: str
    cv: float = 0.0
    flows: CashFlows | None = None  # without them it is not discounted, and inflation takes it as due in a year
    inflation_sensitivity: float = 0.0

    def value(self, state: MarketState) -> Array:
        if self.flows:
            growth = state.worth(self.flows.legs[0], self.inflation_sensitivity)
        else:
            growth = state.inflation(self.inflation_sensitivity)
        return growth * state.index(self.driver, Risk.RESERVE, lognormal_sigma(self.cv))

    def inputs(self, market: Market) -> Inputs:
        inputs: dict[Hashable, Risk] = {self.driver: Risk.RESERVE} if self.cv else {}
        if self.flows:
            inputs |= self.flows.inputs(market)
        if self._inflation(market):
            inputs[INFLATION] = Risk.INFLATION
        return inputs

    def _inflation(self, market: Market) -> float:
        return self.inflation_sensitivity * market.volatilities.inflation

    def with_flows(self, flows: CashFlows) -> Terms:
        return replace(self, flows=flows)

    @property
    def cash_flows(self) -> CashFlows | None:
        return self.flows

    @property
    def idle_drivers(self) -> Mapping[str, str]:
        return {} if self.cv else {self.driver: "its cv is 0 or left out"}
