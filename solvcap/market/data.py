"""The market as data: today's curve, and how far it may move in a year."""

from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array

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
    inflation: float = 0.0


@dataclass(frozen=True)
class Currency:
    name: str
    volatility: float


@dataclass(frozen=True)
class Market:
    curve: Curve = Curve()
    volatilities: Volatilities = Volatilities()
    currencies: tuple[Currency, ...] = ()  # the foreign ones
    home: str | None = None  # the code of the home currency, where it is known

    def currency(self, name: str | None) -> Currency | None:
        """None for the home currency."""
        return next((item for item in self.currencies if name and item.name.casefold() == name.casefold()), None)
