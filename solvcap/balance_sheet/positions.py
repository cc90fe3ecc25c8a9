"""Positions, and their revaluation over a simulated year."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.instruments.base import Instrument, remembered
from solvcap.instruments.simple import FixedAmount
from solvcap.market.data import Curve, Market
from solvcap.market.factors import Inputs, Risk, moved_by
from solvcap.market.state import MarketState, YearScores
from solvcap.market.years import Years

# It has no curve, so that an instrument which discounts without declaring interest rates as a factor fails at once.
NO_MARKET = Market(Curve((), ()))
KEPT_YEAR_ENDS = 4


class Side(Enum):
    """Where a position stands on the balance sheet, whatever the sign of its value."""

    ASSET = auto()
    TECHNICAL_PROVISION = auto()
    OTHER_LIABILITY = auto()


@dataclass(frozen=True)
class Position:
    """A quantity of an instrument, which is negative where the insurer makes the payments.

    The quantity is a float, or an array with an entry for each of many balance sheets. `kind` is a label for reports.
    A technical provision is net of the units that are `ceded` to reinsurers, and names the `line` that it belongs to.
    """

    name: str
    kind: str
    quantity: Any
    instrument: Instrument
    side: Side = Side.ASSET
    is_tradable: bool = False
    line: str | None = None
    ceded: Any = 0.0


def amount_owed(name: str, amount: Any) -> Position:
    return Position(name, "liability", -amount, FixedAmount(), Side.OTHER_LIABILITY)


def unit_loss(instrument: Instrument, opening: MarketState, closing: MarketState) -> Array:
    """Returns what the holder of a unit loses in the year between two states."""
    cash, aged = instrument.roll_forward(closing)
    loss = instrument.present_value(opening) - (cash + aged.present_value(closing))
    # A certain loss, such as minus a deposit's rate, must not show the rounding of that subtraction.
    return np.round(loss, 15) if loss.size == 1 else loss


@remembered
def keeps_its_value(instrument: Instrument, state: MarketState) -> bool:
    return not instrument.inputs(state) and not unit_loss(instrument, state, state.a_year_on()).any()


@dataclass(frozen=True)
class Revaluation:
    """The black box's column for one unit of an instrument, which thus serves every allocation."""

    instrument: Instrument
    opening: MarketState
    moving: frozenset[Risk]

    @classmethod
    def of(cls, instrument: Instrument, opening: MarketState, moving: frozenset[Risk]) -> "Revaluation":
        """Keeps only what bears on the instrument, so that scenarios share the column wherever they can."""
        factors = instrument.risk_factors(opening)
        market = opening.market if any(factor.type.is_shift for factor in factors) else NO_MARKET
        state = MarketState(market, opening.shock.felt_by(factors))
        return cls(
            instrument, opening if state == opening else state, moving & set(instrument.inputs(opening).values())
        )

    @property
    def inputs(self) -> Inputs:
        return moved_by(self.instrument.inputs(self.opening), self.moving)

    def __call__(self, years: Years) -> Array:
        closing = years.shared(_year_ends)(self.opening, self.moving)
        return np.broadcast_to(unit_loss(self.instrument, self.opening, closing), years.count)


def _year_ends(years: Years) -> Callable[[MarketState, frozenset[Risk]], MarketState]:
    """Returns the market a year on from an opening one. Instruments that share it also share its discount factors."""
    scores = years.scores
    return lru_cache(KEPT_YEAR_ENDS)(lambda opening, moving: opening.a_year_on(YearScores(scores, moving)))
