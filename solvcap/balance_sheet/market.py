"""The yield curve, and the value of cash flows today and at the horizon."""

from collections.abc import Hashable
from dataclasses import asdict, dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.year import Years

SLOPE_DECAY_YEARS = 5
LONGEST_MATURITY = 150


@dataclass(frozen=True)
class Curve:
    """Annually compounded spot rates: linear between the maturities, and flat beyond them."""

    maturities: tuple[float, ...] = (1.0,)
    rates: tuple[float, ...] = (0.0,)

    def spot(self, years: Array) -> Array:
        return np.interp(years, self.maturities, self.rates)

    def discount(self, years: Array) -> Array:
        return (1 + self.spot(years)) ** -years


@dataclass(frozen=True)
class Volatilities:
    rates: float = 0.0
    slope: float = 0.0
    spreads: float = 0.0


@dataclass(frozen=True)
class Market:
    curve: Curve | None = None
    volatilities: Volatilities = Volatilities()


@dataclass(frozen=True)
class CashFlows:
    """Payments at year ends 1, 2, ..., per unit of today's value. Called, it gives their growth over the year."""

    nominal: tuple[float, ...]
    today: tuple[float, ...]  # each payment's share of today's value
    at_horizon: tuple[float, ...]  # its worth in a year, before shocks
    with_spread: tuple[float, ...]  # the part of that which moves with spreads
    volatilities: Volatilities

    @property
    def duration(self) -> float:
        """Macaulay's, on the curve."""
        return float(np.arange(1, len(self.today) + 1) @ self.today)

    def modified_duration(self, curve: Curve) -> float:
        """The share of today's value that is lost per unit of a rise in all spot rates: Σ share · t / (1 + r(t))."""
        years = np.arange(1.0, len(self.today) + 1)
        return float(years / (1 + curve.spot(years)) @ self.today)

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        moves = {"rates": self.volatilities.rates, "slope": self.volatilities.slope}
        moves["spreads"] = self.volatilities.spreads * any(self.with_spread)
        return tuple(driver for driver, volatility in moves.items() if volatility and len(self.today) > 1)

    def moved_by(self, *drivers: str) -> "CashFlows":
        """With every other market driver held still."""
        kept = {name: volatility for name, volatility in asdict(self.volatilities).items() if name in drivers}
        return replace(self, volatilities=Volatilities(**kept))

    def __call__(self, years: Years) -> Array:
        due = np.flatnonzero(self.at_horizon)
        loadings = {"rates": due, "slope": due * np.exp(-due / SLOPE_DECAY_YEARS), "spreads": due}

        def shocks(*drivers: str) -> Array:
            exponent = np.zeros((len(due), years.count))
            for driver in drivers:
                if driver in self.inputs:
                    size = (loadings[driver] * getattr(self.volatilities, driver))[:, None]
                    exponent -= size * (years.score(driver) + size / 2)
            return np.exp(exponent)

        worth, with_spread = np.array(self.at_horizon)[due], np.array(self.with_spread)[due]
        if "spreads" not in self.inputs:
            return worth @ shocks("rates", "slope")
        growth = with_spread @ shocks("rates", "slope", "spreads")
        return growth + (worth - with_spread) @ shocks("rates", "slope") if (worth != with_spread).any() else growth


def present_values(payments: Array, spreads: Array, market: Market) -> Array:
    """Of (holdings, years) payments, each holding with its own spread."""
    years = np.arange(1.0, payments.shape[1] + 1)
    return payments * (market.curve or Curve()).discount(years) * np.exp(-np.outer(spreads, years))


def cash_flows(payments: Array, values: Array, spreads: Array, market: Market) -> CashFlows:
    """Any number of holdings as one set of cash flows. Each holding's payments are scaled to its value."""
    present = present_values(payments, spreads, market)
    scale = values / values.sum() / present.sum(axis=1)
    unwound = scale * np.exp(spreads) / (market.curve or Curve()).discount(np.ones(1))
    at_horizon = unwound @ present
    with_spread = at_horizon if spreads.all() else (unwound * (spreads != 0)) @ present
    rows = (scale @ payments, scale @ present, at_horizon, with_spread)
    nominal, today, worth, spread_worth = (tuple(row.tolist()) for row in rows)
    return CashFlows(nominal, today, worth, spread_worth, market.volatilities)


def bond_payments(maturities: Array, coupons: Array) -> Array:
    """(bonds, years), per unit of face value. A maturity between two year ends is split between them."""
    years = np.arange(1, np.ceil(maturities.max()) + 1)
    outstanding = np.clip(np.maximum(maturities, 1)[:, None] - (years - 1), 0, 1)
    return coupons[:, None] * outstanding - np.diff(outstanding, axis=1, append=0)


@dataclass(frozen=True)
class MarketMove:
    """A driver's change in yield over the year, to describe a scenario."""

    driver: str
    volatility: float

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        return (self.driver,)

    def __call__(self, years: Years) -> Array:
        return self.volatility * years.score(self.driver)
