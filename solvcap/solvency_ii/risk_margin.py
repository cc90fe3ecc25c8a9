"""The risk margin (Art. 37 to 39), with an SCR that runs off in proportion to the best estimate (Art. 58)."""

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii.amounts import Amounts, discount_factors, payments, share
from solvcap.solvency_ii.rules import Rules

LEAST_TAPER = 0.5


def risk_margin(scr: Array, best_estimates: Array, spot: Array, rules: Rules) -> Array:
    """From the SCR of a firm that takes the business over, and its (years, n) best estimates from today on."""
    run_off = share(best_estimates, best_estimates[0])
    run_off[0] = 1
    taper = np.maximum(rules.taper ** np.arange(len(run_off)), LEAST_TAPER)[:, None]
    return rules.cost_of_capital * scr * (taper * run_off * discount_factors(spot)).sum(axis=0)


def best_estimates(sheet: Sheet, amounts: Amounts) -> Array:
    """At the start of each year, at forward rates. A negative one is left out, and one with no payout lasts a year."""
    discount = discount_factors(amounts.spot)
    sides = (
        ([line.reserve for line in sheet.lines], amounts.reserves),
        ([line.premium_provision for line in sheet.lines], amounts.provisions),
    )
    flows = np.zeros((len(discount), 1))
    for positions, values in sides:
        table = payments(positions, len(discount))
        table[~table.any(axis=1), 0] = 1
        flows = flows + table.T @ share(np.maximum(values, 0), table @ discount)
    left = np.cumsum((flows * discount)[::-1], axis=0)[::-1]
    return np.maximum(left, 0) / np.vstack([np.ones_like(discount[:1]), discount[:-1]])
