"""How a unit of any instrument answers to interest rates, found by revaluing it on a curve that is moved a little."""

import math
from dataclasses import dataclass

from solvcap.arrays import Array
from solvcap.instruments.base import Instrument, remembered
from solvcap.market.factors import INTEREST_RATES
from solvcap.market.state import MarketState

# Central differences with this step are good to about this many decimals.
STEP, DECIMALS = 2e-6, 9


@dataclass(frozen=True)
class ParallelShift:
    """A shift of all spot rates, which are compounded either annually or continuously."""

    size: float
    is_continuous: bool

    def __call__(self, maturities: Array, spot: Array) -> Array:
        return spot + ((1 + spot) * math.expm1(self.size) if self.is_continuous else self.size)


def _fall(instrument: Instrument, state: MarketState, *, is_continuous: bool) -> float:
    if INTEREST_RATES not in instrument.factor_types(state):
        return 0.0
    down, up = (state.with_curve_shock(ParallelShift(size, is_continuous)) for size in (-STEP, STEP))
    return round((instrument.present_value(down) - instrument.present_value(up)).item() / (2 * STEP), DECIMALS)


@remembered
def macaulay_weight(instrument: Instrument, state: MarketState) -> float:
    """Returns the value times Macaulay's duration. For fixed payments that is Σ t × present value."""
    return _fall(instrument, state, is_continuous=True)


@remembered
def modified_weight(instrument: Instrument, state: MarketState) -> float:
    """Returns the value times the modified duration. For fixed payments that is Σ t / (1 + r(t)) × present value."""
    return _fall(instrument, state, is_continuous=False)


@remembered
def year_end_weight(instrument: Instrument, state: MarketState) -> float:
    """Returns Macaulay's weight a year on, when every payment is a year nearer."""
    year_end = state.a_year_on()
    return macaulay_weight(instrument.roll_forward(year_end)[1], year_end)
