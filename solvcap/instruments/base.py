"""The contract that every instrument keeps, and what it tells the standard formula."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import wraps
from math import inf
from typing import Any, Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from solvcap.arrays import Array, padded_sum
from solvcap.market.factors import FactorType, Inputs, RiskFactor, inputs_of
from solvcap.market.legs import Leg
from solvcap.market.state import MarketState
from solvcap.memo import ComparedByValue

UNRATED = -1  # It stands in place of a credit quality step.
ROUNDING = 1e-13

Result = TypeVar("Result")


class Category(Enum):
    """The classes of the standard formula. Shocks to market prices reach every instrument, whatever its class."""

    EQUITY = auto()
    PROPERTY = auto()
    BOND = auto()
    BANK = auto()
    RECEIVABLE = auto()
    CLAIMS_RESERVE = auto()
    PREMIUM_PROVISION = auto()
    OTHER = auto()


@dataclass(frozen=True, eq=False)
class Credit(ComparedByValue):
    """Who owes a position, with a row for each holding.

    `shares` are of its value, and `steps` are credit quality steps from 0 to 6. A blank issuer is a well-spread
    holding, and a blank currency the home one. `treatments` has the formula's row for each government bond whose
    country settles it. `spread_durations` are in years, and the formula reports a bond that lacks them.
    """

    shares: Array
    steps: Array
    sectors: Array
    issuers: Array
    currencies: Array
    treatments: Array | None = None
    spreads: Array | None = None
    spread_durations: Array | None = None

    @classmethod
    def of_one(cls, step: int, sector: str, issuer: str | None, currency: RiskFactor | None = None) -> "Credit":
        labels = (sector, issuer or "", currency.name.upper() if currency else "")
        return cls(np.ones(1), np.array([step]), *(np.array([label]) for label in labels))


def single_name(issuer: str) -> str:
    """Returns the spelling under which an issuer's holdings are added up."""
    return " ".join(issuer.casefold().split())


@dataclass(frozen=True, eq=False)
class Exposures(ComparedByValue):
    """What the formula cannot learn by revaluing an instrument. It moves no simulated figure.

    `overdue` is a share of the value. The formula takes the whole value to be in `unsimulated_currency`.
    """

    category: Category
    credit: Credit | None = None
    overdue: float = 0.0
    unsimulated_currency: str | None = None


def remembered(method: Callable[[Any, MarketState], Result]) -> Callable[[Any, MarketState], Result]:
    """Keeps a method's result for as long as both the instrument and the state are in use."""
    name = f"_{method.__name__}_by_state"

    @wraps(method)
    def remembering(instrument: Any, state: MarketState) -> Result:
        if (results := vars(instrument).get(name)) is None:
            results = vars(instrument)[name] = WeakKeyDictionary()
        if (result := results.get(state)) is None:
            result = results[state] = method(instrument, state)
        return result

    return remembering


@dataclass(frozen=True, eq=False, kw_only=True)
class Instrument(ComparedByValue, ABC):
    """One unit of an asset or a liability, seen by whoever receives its payments.

    A subclass writes the four abstract methods as if exchange rates never moved, since `currency` is applied here.
    """

    currency: RiskFactor | None = None

    @abstractmethod
    def local_value(self, state: MarketState) -> Array:
        """Returns the value in money at the state's date, in each of its scenarios."""

    @abstractmethod
    def age_one_year(self, state: MarketState) -> tuple[Array, Self]:
        """Returns what it has paid in the year that ends in this state, valued at that year end, and what is left."""

    @abstractmethod
    def local_factors(self, state: MarketState) -> Iterable[RiskFactor]:
        """Returns every risk factor that the two methods above read, even one that has no volatility."""

    @abstractmethod
    def exposures(self, state: MarketState) -> Exposures:
        """Returns its class and debtors. The state has one scenario, even where a plan has aged it on many paths."""

    def local_cash_flows(self, state: MarketState) -> list[Leg]:
        """Returns the dated payments that are still to come, with their times counted from the state's date."""
        return []

    @remembered
    def present_value(self, state: MarketState) -> Array:
        """Returns the value of a unit in the home currency. Every command values every position through this."""
        value = self._in_home_currency(self.local_value(state), state)
        # Most units are worth 1 today, and a value that the user has typed must come back with the same digits.
        return np.ones(1) if value.size == 1 and abs(value[0] - 1) < ROUNDING else value

    @remembered
    def roll_forward(self, state: MarketState) -> tuple[Array, Self]:
        """Returns the cash, in the home currency, of the year that ends in this state, and the aged instrument."""
        cash, aged = self.age_one_year(state)
        return self._in_home_currency(cash, state), aged

    def cash_flows(self, state: MarketState) -> list[Leg]:
        legs = self.local_cash_flows(state)
        return [replace(leg, scale=self._in_home_currency(leg.scale, state)) for leg in legs] if self.currency else legs

    @remembered
    def risk_factors(self, state: MarketState) -> tuple[RiskFactor, ...]:
        return tuple(dict.fromkeys([*self.local_factors(state), *filter(None, [self.currency])]))

    @remembered
    def factor_types(self, state: MarketState) -> frozenset[FactorType]:
        return frozenset(factor.type for factor in self.risk_factors(state))

    @remembered
    def inputs(self, state: MarketState) -> Inputs:
        """Returns the random inputs that move it in the year after this state."""
        return inputs_of(self.risk_factors(state))

    @remembered
    def value_by_year(self, state: MarketState) -> Array:
        """Returns the (years, n) present values of each year's payments. What has no date counts in the first."""
        value, legs = self.present_value(state), self.cash_flows(state)
        by_year = np.zeros((max([1, *(leg.years[-1] for leg in legs)]), len(value)))
        for leg in legs:
            for year, values in zip(leg.years, leg.present_values(state), strict=True):
                by_year[year - 1] += values
        by_year[0] += value - by_year.sum(axis=0)
        return by_year

    def payments_by_year(self, state: MarketState) -> Array:
        """Returns the nominal payments of each year from the first, in a state that has one scenario."""
        payments = (np.bincount(leg.years, leg.nominal(state)[:, 0])[1:] for leg in self.cash_flows(state))
        return padded_sum(np.zeros(0), *payments)

    def _in_home_currency(self, amount: Any, state: MarketState) -> Array:
        return amount * state.level(self.currency) if self.currency else amount

    @property
    def tail_index(self) -> float:
        """The Pareto index of the loss to its holder."""
        return inf

    @property
    def expected_default(self) -> float:
        """The share of its value that defaults take in a mean year."""
        return 0.0

    @property
    def unused_drivers(self) -> Mapping[str, str]:
        """The drivers that it names but is not moved by, each with the reason."""
        return {}

    @property
    def unused_keys(self) -> Mapping[str, str]:
        """Its keys in a portfolio file that move nothing, each with the reason and the fix."""
        return {}
