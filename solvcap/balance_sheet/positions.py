"""Positions: an amount, and terms that say what a unit of it is worth in any state of the market."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.cash_flows import CashFlows
from solvcap.balance_sheet.credit import Credit
from solvcap.balance_sheet.states import MarketState, YearEnd
from solvcap.market.data import Curve, Market
from solvcap.market.factors import Inputs, Risk, moved_by
from solvcap.market.years import Years

UNRATED = -1  # in place of a credit quality step


class Category(Enum):
    EQUITY = auto()
    PROPERTY = auto()
    BOND = auto()
    BANK = auto()
    RECEIVABLE = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Classification:
    """What a supervisor asks of an asset. It moves no simulated figure."""

    category: Category = Category.OTHER
    credit: Credit | None = None
    equity_class: str | None = None
    overdue: float = 0.0  # a share of the value


@dataclass(frozen=True)
class Terms(ABC):
    """Subclasses declare all that the rest of solvcap knows of them."""

    @abstractmethod
    def value(self, state: MarketState) -> Array:
        """Per unit of today's value, with what it has paid since."""

    @abstractmethod
    def inputs(self, market: Market) -> Inputs:
        """What moves that value in a year."""

    def gain(self, state: MarketState) -> Array:
        return self.value(state) - 1

    def currency_shares(self, market: Market) -> Mapping[str, float]:
        """Of today's value, in each foreign currency."""
        return self.cash_flows.currency_shares(market.curve) if self.cash_flows else {}

    @property
    def cash_flows(self) -> CashFlows | None:
        return None

    def with_flows(self, flows: CashFlows) -> "Terms":
        """Terms that have cash flows, with these in their place."""
        return self

    @property
    def tail_index(self) -> float:
        """The Pareto index of the loss to its holder."""
        return math.inf

    @property
    def expected_default(self) -> float:
        """The share of its value that defaults take in a mean year."""
        return 0.0

    @property
    def idle_drivers(self) -> Mapping[str, str]:
        """Those that it names but is not moved by, each with the reason."""
        return {}

    @property
    def idle_keys(self) -> Mapping[str, str]:
        """Its keys in a portfolio file that move nothing, each with the reason and the fix."""
        return {}


@dataclass(frozen=True)
class Position:
    name: str
    kind: str  # a label for reports
    value: float  # today
    terms: Terms
    is_tradable: bool = False
    classification: Classification = field(default=Classification(), compare=False)

    @property
    def tail_index(self) -> float:
        return self.terms.tail_index if self.value else math.inf

    def duration(self, curve: Curve) -> float:
        """Macaulay's; 0 with no cash flows."""
        return self.terms.cash_flows.duration(curve) if self.terms.cash_flows else 0.0

    def is_idle(self, market: Market) -> bool:
        """Whether it is sure to keep its value."""
        return not self.terms.inputs(market) and bool(self.terms.value(YearEnd(market, Years({}, 1))) == 1)


@dataclass(frozen=True)
class Revaluation:
    """A position's loss in a year per unit of its value, so that one evaluation serves every allocation."""

    terms: Terms
    market: Market
    moving: frozenset[Risk]
    is_liability: bool

    @classmethod
    def of(cls, terms: Terms, market: Market, moving: frozenset[Risk], *, is_liability: bool) -> "Revaluation":
        """With only what bears on these terms, so that scenarios share the column where they can."""
        own = frozenset(terms.inputs(market).values())
        return cls(terms, market if terms.cash_flows or Risk.INFLATION in own else Market(), moving & own, is_liability)

    @property
    def inputs(self) -> Inputs:
        return moved_by(self.terms.inputs(self.market), self.moving)

    def __call__(self, years: Years) -> Array:
        gain = self.terms.gain(YearEnd(self.market, years, self.moving))
        return np.broadcast_to(gain if self.is_liability else -gain, years.count)
