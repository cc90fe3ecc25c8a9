"""Interest rate risk (Art. 165 to 167)."""

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii import parameters
from solvcap.solvency_ii.amounts import Amounts, discount_factors, payments, share
from solvcap.solvency_ii.rules import Rules

LEAST_RISE = 0.01
FLOOR = (7, 20), (-0.0125, -0.00893)  # from 2027: maturities, and the lowest rates there
FIRST_SMOOTHING_POINT = 20  # of the euro; from 2027 the law extrapolates a shocked curve beyond it


def shocked_curves(spot: Array, rules: Rules) -> tuple[Array, Array]:
    """After the rise and after the fall, of (years, n) spot rates."""
    years = np.arange(1.0, len(spot) + 1)[:, None]

    def size(name: str) -> Array:
        rows = [row for row in parameters.rows(f"interest_{rules.year}") if row[name]]
        return np.interp(years, [float(row["maturity"]) for row in rows], [float(row[name]) for row in rows])

    if rules.year == 2016:
        return spot + np.maximum(size("s_up") * spot, LEAST_RISE), spot - size("s_down") * np.maximum(spot, 0)
    fall = np.maximum(spot * (1 - size("s_down")) - size("b_down"), np.interp(years, *FLOOR))
    return spot * (1 + size("s_up")) + size("b_up"), fall


def losses(sheet: Sheet, amounts: Amounts, rules: Rules) -> tuple[Array, Array]:
    """Of own funds, when rates rise and when they fall."""
    today, *shocked = map(discount_factors, (amounts.spot, *shocked_curves(amounts.spot, rules)))
    sides = (
        (sheet.assets, amounts.assets),
        ([line.reserve for line in sheet.lines], -amounts.reserves),
        ([line.premium_provision for line in sheet.lines], -amounts.provisions),
    )
    net = np.zeros((len(today), 1))
    for positions, values in sides:
        table = payments(positions, len(today))
        net = net + table.T @ share(values, table @ today)
    rise, fall = ((net * (today - factors)).sum(axis=0) for factors in shocked)
    return rise, fall
