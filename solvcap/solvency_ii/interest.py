"""Interest rate risk (Art. 165 to 167): the loss from revaluing the whole balance sheet on two shocked curves."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.market.factors import INTEREST_RATES
from solvcap.solvency_ii import parameters
from solvcap.solvency_ii.rules import Rules

LEAST_RISE = 0.01
# From 2027, rates fall no lower than these at these maturities.
FLOOR_MATURITIES, FLOOR_RATES = (7, 20), (-0.0125, -0.00893)
# From 2027, the law extrapolates a shocked curve of the euro afresh beyond this maturity.
FIRST_SMOOTHING_POINT = 20


@dataclass(frozen=True)
class RateShock:
    """The formula's rise or fall of spot rates r, with the sizes s and b of each maturity from the law's table.

    Under the rules of 2016 a rate becomes r + max(s r, 1%) or r - s max(r, 0). From 2027 it becomes r (1 + s) + b, or
    r (1 - s) - b down to a floor.
    """

    rules_year: int
    is_rise: bool

    def __call__(self, maturities: Array, spot: Array) -> Array:
        def size(name: str) -> Array:
            return np.interp(maturities, *_sizes(self.rules_year, f"{name}_{'up' if self.is_rise else 'down'}"))

        if self.rules_year == 2016 and self.is_rise:
            return spot + np.maximum(size("s") * spot, LEAST_RISE)
        if self.rules_year == 2016:
            return spot - size("s") * np.maximum(spot, 0)
        if self.is_rise:
            return spot * (1 + size("s")) + size("b")
        return np.maximum(spot * (1 - size("s")) - size("b"), np.interp(maturities, FLOOR_MATURITIES, FLOOR_RATES))


@cache
def _sizes(rules_year: int, name: str) -> Array:
    rows = parameters.rows(f"interest_{rules_year}")
    return np.array([(float(row["maturity"]), float(row[name])) for row in rows if row[name]]).T


def losses(sheet: Sheet, rules: Rules) -> tuple[Array, Array]:
    """Returns the fall in own funds when rates rise, and when they fall."""
    rise, fall = (sheet.state.with_curve_shock(RateShock(rules.year, is_rise)) for is_rise in (True, False))
    return sheet.instant_loss(INTEREST_RATES, rise), sheet.instant_loss(INTEREST_RATES, fall)
