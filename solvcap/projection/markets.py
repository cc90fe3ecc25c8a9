"""A year's move of the market, from wherever earlier years have taken it."""

from collections.abc import Container, Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.cash_flows import Leg
from solvcap.balance_sheet.states import SLOPE_DECAY_YEARS, YearEnd
from solvcap.market.data import Market
from solvcap.market.factors import Risk
from solvcap.market.names import INFLATION, RATES, SLOPE, SPREADS
from solvcap.market.years import Years


@dataclass(frozen=True, eq=False)
class PathMarket:
    discount: Array  # (maturities from 1, n)
    widening: Array  # (n,) the sum of the spread driver's scores so far

    @property
    def spot(self) -> Array:
        return self.discount ** (-1 / np.arange(1.0, len(self.discount) + 1)[:, None]) - 1


class Factors(YearEnd):
    """The year's moves with the curve left out. Only the drivers that the sheet has are moved."""

    def __init__(self, market: Market, years: Years, moving: frozenset[Risk], drivers: Container[Hashable]) -> None:
        super().__init__(market, years, moving)
        self._drivers = drivers

    def worth(self, leg: Leg, inflation_sensitivity: float = 0.0) -> Array:
        return np.ones(1)

    def lognormal(self, driver: str, risk: Risk, loadings: Array) -> Array:
        """(len(loadings), n) with mean 1."""
        if not (driver in self._drivers and self.moves(risk) and loadings.any()):
            return np.ones((len(loadings), 1))
        return np.exp(np.outer(loadings, self.score(driver, risk)) - (loadings**2 / 2)[:, None])

    def inflated(self, payments: int, sensitivity: float) -> Array:
        loadings = np.arange(1, payments + 1) * sensitivity * self.market.volatilities.inflation
        return self.lognormal(INFLATION, Risk.INFLATION, loadings)


class PathYear(Factors):
    """In which every leg was bought anew at the start, with its terms of today."""

    def __init__(self, factors: Factors, opening: PathMarket, payments: slice = slice(None)) -> None:
        """Only some of a leg's `payments` may count in its worth."""
        super().__init__(factors.market, factors._years, factors._moving, factors._drivers)
        self._opening, self._payments = opening, payments

    @cached_property
    def prices(self) -> Array:
        """At the year end, of 1 due then and in each later year."""
        discount, volatilities = self._opening.discount, self.market.volatilities
        left = np.arange(len(discount))
        level = self.lognormal(RATES, Risk.INTEREST_RATE, -left * volatilities.rates)
        slope = self.lognormal(
            SLOPE, Risk.INTEREST_RATE, -left * np.exp(-left / SLOPE_DECAY_YEARS) * volatilities.slope
        )
        return discount / discount[0] * (level * slope)

    @property
    def closing(self) -> PathMarket:
        widening = self.score(SPREADS, Risk.SPREAD) if SPREADS in self._drivers else 0.0
        return PathMarket(self.prices[1:], self._opening.widening + widening)

    def worth(self, leg: Leg, inflation_sensitivity: float = 0.0) -> Array:
        count, volatility = len(leg.nominal), leg.kind.spread_volatility
        opening, closing = self._opening.discount[:count], self.prices[:count]
        if volatility:
            wider = np.exp(-volatility * np.outer(np.arange(count + 1), self._opening.widening))
            opening = opening * wider[1:]
            closing = closing * wider[:-1] * self.lognormal(SPREADS, Risk.SPREAD, -np.arange(count) * volatility)
        share = leg.present_values(self.market.curve).sum()
        counted = leg.after_spreads[1][self._payments] @ closing[self._payments]
        return share * counted / (leg.after_spreads[0] @ opening) if share else np.zeros(1)
