"""Today's curve, and how far the market may move in a year."""

from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.market.factors import RiskFactor

LONGEST_MATURITY = 150


@dataclass(frozen=True)
class Curve:
    """Annually compounded spot rates, which are linear between the maturities and flat beyond them."""

    maturities: tuple[float, ...] = (1.0,)
    rates: tuple[float, ...] = (0.0,)

    def spot(self, years: Array) -> Array:
        return np.interp(years, self.maturities, self.rates)


@dataclass(frozen=True)
class Volatilities:
    rates: float = 0.0
    slope: float = 0.0
    spreads: float = 0.0
    inflation: float = 0.0


@dataclass(frozen=True)
class Market:
    """`currencies` are the exchange rates of the foreign ones, and `home` is the home one's code, if that is known."""

    curve: Curve = Curve()
    volatilities: Volatilities = Volatilities()
    currencies: tuple[RiskFactor, ...] = ()
    home: str | None = None

    def currency(self, name: str | None) -> RiskFactor | None:
        """Returns the exchange rate of this name, or None for the home currency."""
        return next((rate for rate in self.currencies if name and rate.name.casefold() == name.casefold()), None)
