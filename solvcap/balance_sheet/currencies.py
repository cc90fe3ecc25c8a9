"""Positions in another currency. Their amounts are given in the home one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from solvcap.arrays import Array
from solvcap.balance_sheet.cash_flows import CashFlows
from solvcap.balance_sheet.positions import Terms
from solvcap.balance_sheet.states import MarketState
from solvcap.market.data import Currency, Market
from solvcap.market.factors import Inputs, Risk


@dataclass(frozen=True)
class Foreign(Terms):
    terms: Terms
    currency: Currency

    def value(self, state: MarketState) -> Array:
        return self.terms.value(state) * state.exchange_rate(self.currency)

    def inputs(self, market: Market) -> Inputs:
        own = self.terms.inputs(market)
        return {**own, self.currency.name: Risk.CURRENCY} if self.currency.volatility else own

    def currency_shares(self, market: Market) -> Mapping[str, float]:
        return {self.currency.name: 1.0}

    def with_flows(self, flows: CashFlows) -> Terms:
        return replace(self, terms=self.terms.with_flows(flows))

    @property
    def cash_flows(self) -> CashFlows | None:
        return self.terms.cash_flows

    @property
    def tail_index(self) -> float:
        return self.terms.tail_index

    @property
    def idle_drivers(self) -> Mapping[str, str]:
        return self.terms.idle_drivers

    @property
    def idle_keys(self) -> Mapping[str, str]:
        return self.terms.idle_keys


def held_in(terms: Terms, currency: Currency | None) -> Terms:
    return Foreign(terms, currency) if currency else terms
