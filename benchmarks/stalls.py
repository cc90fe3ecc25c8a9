"""The optimiser's stall test: each solve of some searches, beside the same solve with no such test."""

from dataclasses import replace
from unittest import mock

import numpy as np

import solvcap
from benchmarks.advice import TERMS, priced_multiline
from benchmarks.common import show
from solvcap.analysis.optimize import search, solver
from tests.support import MULTILINE, ROOT

SEEDS, EVALUATIONS = (1, 2), 2000
EARLY = 1e-5  # This is a shortfall in the scaled objective, or in the room within the limits.


def compared(portfolio, limits):
    """For each solve: its shortfall, and the decisions that it tried with the test and without."""
    rows = []

    def counted(space, objective, *rest):
        smooth = mock.Mock(wraps=objective.smooth)
        return solver.solve(space, replace(objective, smooth=smooth), *rest), smooth.call_count

    def both(*arguments):
        found, trials = counted(*arguments)
        with mock.patch.object(solver, "STALLED", 0):
            thorough, more_trials = counted(*arguments)
        rows.append((sum(thorough.rank) - sum(found.rank), trials, more_trials))
        return found

    with mock.patch.object(search, "solve", both):
        for seed in SEEDS:
            solvcap.optimize(portfolio, seed=seed, evaluations=EVALUATIONS, **limits)
    return np.array(rows).T


if __name__ == "__main__":
    choose = {f"lines.{path}": ends for path, ends in TERMS.items()}
    cases = {
        "5 assets": (MULTILINE, {"min_ratio": 2.5}),
        "the formula's ratio": (ROOT / "portfolios" / "solvency_ii.yaml", {"min_scr_ratio": 2}),
        "3 treaty terms": (priced_multiline(), {"min_ratio": 2.5, "max_turnover": 0, "choose": choose}),
        "the same with 5 assets": (priced_multiline(), {"min_ratio": 2.5, "choose": choose}),
    }
    table = []
    for name, case in cases.items():
        shortfalls, trials, without = compared(*case)
        table.append([name, len(shortfalls), (shortfalls > EARLY).sum(), int(trials.sum()), int(without.sum())])
    show("Solves", ["search", "solves", "stopped early", "trials", "with no test"], table)
