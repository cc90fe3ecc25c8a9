"""States of the market, under which any position can be valued. A state may hold many scenarios along its one axis."""

from collections.abc import Hashable

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.cash_flows import Leg
from solvcap.market.data import Currency, Market
from solvcap.market.factors import ALL_RISKS, Risk
from solvcap.market.names import INFLATION, RATES, SLOPE, SPREADS
from solvcap.market.years import Years

SLOPE_DECAY_YEARS = 5


class MarketState:
    """Today's, in which nothing has moved and every position is worth 1."""

    elapsed = 0  # years

    def __init__(self, market: Market) -> None:
        self.market = market

    def moves(self, risk: Risk) -> bool:
        return False

    def score(self, driver: Hashable, risk: Risk) -> Array:
        """A standard normal, which is 0 where its risk is held still."""
        return np.zeros(1)

    def index(self, driver: Hashable, risk: Risk, sigma: float) -> Array:
        """A price or an estimate, over what it was expected to be."""
        return np.ones(1)

    def exchange_rate(self, currency: Currency | None) -> Array:
        """Over today's."""
        return self.index(currency.name, Risk.CURRENCY, currency.volatility) if currency else np.ones(1)

    def inflation(self, sensitivity: float) -> Array:
        """Of a payment at the first year end, over what was expected."""
        return self.index(INFLATION, Risk.INFLATION, sensitivity * self.market.volatilities.inflation)

    def worth(self, leg: Leg, inflation_sensitivity: float = 0.0) -> Array:
        """Of the payments that are still to come, and those made since today, in their own currency."""
        return leg.present_values(self.market.curve).sum(keepdims=True)


class YearEnd(MarketState):
    """Simulated years on, with all but some risks held still."""

    elapsed = 1

    def __init__(self, market: Market, years: Years, moving: frozenset[Risk] = ALL_RISKS) -> None:
        super().__init__(market)
        self._years, self._moving = years, moving

    def moves(self, risk: Risk) -> bool:
        return risk in self._moving

    def score(self, driver: Hashable, risk: Risk) -> Array:
        return self._years.score(driver) if self.moves(risk) else super().score(driver, risk)

    def index(self, driver: Hashable, risk: Risk, sigma: float) -> Array:
        """Lognormal, with mean 1."""
        if not (sigma and self.moves(risk)):
            return super().index(driver, risk, sigma)
        return np.exp(sigma * self._years.score(driver) - sigma**2 / 2)

    def worth(self, leg: Leg, inflation_sensitivity: float = 0.0) -> Array:
        """Each payment at its forward price, times exp(a Z - a²/2) for each driver Z with loading a."""
        curve, volatilities = self.market.curve, self.market.volatilities
        left = np.flatnonzero(leg.after_spreads[1])  # years, from this year end to each payment
        forward = np.array(leg.after_spreads[1])[left] * curve.discount(left + 1.0) / curve.discount(np.ones(1))
        loadings = (
            (RATES, Risk.INTEREST_RATE, -left * volatilities.rates),
            (SLOPE, Risk.INTEREST_RATE, -left * np.exp(-left / SLOPE_DECAY_YEARS) * volatilities.slope),
            (SPREADS, Risk.SPREAD, -left * leg.kind.spread_volatility),
            (INFLATION, Risk.INFLATION, (left + 1) * inflation_sensitivity * volatilities.inflation),
        )
        moves = [(driver, loading) for driver, risk, loading in loadings if loading.any() and self.moves(risk)]
        if not moves:
            return forward.sum(keepdims=True)
        sizes = np.column_stack([loading for _, loading in moves])
        exponents = sizes @ np.array([self._years.score(driver) for driver, _ in moves])
        return (forward * np.exp(-(sizes**2).sum(1) / 2)) @ np.exp(exponents, out=exponents)
