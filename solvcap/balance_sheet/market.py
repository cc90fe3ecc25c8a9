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


@dataclass(frozen=True)
class Market:
    curve: Curve = Curve()
    volatilities: Volatilities = Volatilities()
