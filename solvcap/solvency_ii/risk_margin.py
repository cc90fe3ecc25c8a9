"""The risk margin (Art. 37 to 39), with an SCR that runs off in proportion to the best estimate (Art. 58)."""

import numpy as np

from solvcap.arrays import Array, padded_sum, share
from solvcap.balance_sheet.positions import Side
from solvcap.balance_sheet.sheet import Sheet
from solvcap.market.state import MarketState
from solvcap.solvency_ii.rules import Rules

LEAST_TAPER = 0.5


def risk_margin(scr: Array, best_estimates: Array, state: MarketState, rules: Rules) -> Array:
    """Returns the cost of capital × Σ taper(t) × SCR(t) × discount(t + 1), from the SCR of a firm that takes over.

    SCR(t) is that SCR times the best estimate at the start of year t over today's.
    """
    years = np.arange(float(len(best_estimates)))
    run_off = share(best_estimates, best_estimates[0])
    run_off[0] = 1
    taper = np.maximum(rules.taper**years, LEAST_TAPER)[:, None]
    return rules.cost_of_capital * scr * (taper * run_off * state.discount(years + 1)).sum(axis=0)


def best_estimates(sheet: Sheet) -> Array:
    """Returns the (years, n) best estimates at the start of each year, at forward rates. A negative one is left out."""
    schedules = [np.zeros((1, 1))]
    for position in sheet.on_side(Side.TECHNICAL_PROVISION):
        is_owed = position.quantity * position.instrument.present_value(sheet.state) < 0
        schedules.append(position.instrument.value_by_year(sheet.state) * (-position.quantity * is_owed))
    outstanding = np.cumsum(padded_sum(*schedules)[::-1], axis=0)[::-1]
    return np.maximum(outstanding, 0) / sheet.state.discount(np.arange(float(len(outstanding))))
