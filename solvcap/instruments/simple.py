"""Instruments that have a price and no dated payments: stocks, property, deposits and fixed amounts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvcap.arrays import Array
from solvcap.instruments.base import Category, Credit, Exposures, Instrument
from solvcap.market.factors import EQUITY_PRICE, RiskFactor
from solvcap.market.state import MarketState

NO_CASH = np.zeros(1)


@dataclass(frozen=True, eq=False)
class PricedAsset(Instrument):
    """A stock or a property that is worth 1 today. Its income is reinvested, and so lies in the price's drift."""

    price: RiskFactor
    credit: Credit | None = None

    def local_value(self, state: MarketState) -> Array:
        return state.level(self.price)

    def age_one_year(self, state: MarketState) -> tuple[Array, Self]:
        return NO_CASH, self

    def local_factors(self, state: MarketState) -> list[RiskFactor]:
        return [self.price]

    def exposures(self, state: MarketState) -> Exposures:
        return Exposures(Category.EQUITY if self.price.type is EQUITY_PRICE else Category.PROPERTY, self.credit)

    @property
    def unused_drivers(self) -> Mapping[str, str]:
        return {} if self.price.volatility else {self.price.name: "its volatility is 0"}


@dataclass(frozen=True, eq=False)
class FixedAmount(Instrument):
    """A deposit, a receivable or a debt, whose balance grows at a fixed rate and follows no market price."""

    classification: Exposures = Exposures(Category.OTHER)  # noqa: RUF009
    rate: float = 0.0
    balance: float = 1.0

    def local_value(self, state: MarketState) -> Array:
        return np.array([self.balance])

    def age_one_year(self, state: MarketState) -> tuple[Array, Self]:
        return NO_CASH, replace(self, balance=self.balance * (1 + self.rate)) if self.rate else self

    def local_factors(self, state: MarketState) -> list[RiskFactor]:
        return []

    def exposures(self, state: MarketState) -> Exposures:
        return self.classification
