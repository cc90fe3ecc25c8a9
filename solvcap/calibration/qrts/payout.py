"""The payout of all lines together, from the gross payments of S.19.01."""

import numpy as np

from solvcap.calibration.qrts.cells import Cells
from solvcap.calibration.qrts.templates import code
from solvcap.calibration.triangles.chain_ladder import chain_ladder
from solvcap.calibration.triangles.model import YEAR, Triangle
from solvcap.diagnostics import Diagnostic
from solvcap.errors import InputError

CLAIMS = "S.19.01"
LATEST_ROW, MOST_YEARS, FEWEST_YEARS = 250, 15, 3


def payout_of(cells: Cells) -> tuple[list[float] | None, list[Diagnostic]]:
    """With a warning if the template is there but gives none."""
    if CLAIMS not in cells.templates:
        return None, []
    try:
        payout = np.maximum(chain_ladder(_triangle(cells)).payout, 0)
        if not payout.any():
            raise InputError("its payments leave no reserve")
    except InputError as error:
        text = f"{CLAIMS} gives no payout, so one is assumed: {error.faults[0].message}."
        return None, [Diagnostic("returns_give_no_payout", text)]
    return np.trim_zeros(payout / payout.sum(), "b").tolist(), []


def _triangle(cells: Cells) -> Triangle:
    """Of the years since the first with a payment. Each row and each column is ten on from the last."""
    paid = [
        [cells.get(CLAIMS, code(LATEST_ROW - 10 * age), f"C{10 + 10 * lag:04}") or 0.0 for lag in range(age + 1)]
        for age in reversed(range(MOST_YEARS))
    ]
    while paid and not any(paid[0]):
        del paid[0]
    if len(paid) < FEWEST_YEARS:
        raise InputError(f"it has fewer than {FEWEST_YEARS} years of payments")
    cumulative = np.array([np.pad(np.cumsum(row), (0, len(paid) - len(row)), constant_values=np.nan) for row in paid])
    ages, origins = YEAR * np.arange(1, len(paid) + 1), tuple(map(str, range(1, len(paid) + 1)))
    latest = np.array([sum(row) for row in paid])
    return Triangle(CLAIMS, origins, ages, cumulative, latest, ages[::-1], YEAR, "paid", "", None)
