"""The standard formula: 100,000 balance sheets at once, and the whole command beside the bare imports."""

import tempfile
from dataclasses import replace

import numpy as np

import solvcap
from benchmarks.common import IMPORT, median_seconds, seconds_of, show
from solvcap.market.state import YearScores
from solvcap.solvency_ii.formula import evaluate
from solvcap.solvency_ii.volumes import Growth
from tests.support import ROOT, scaled

EXAMPLE = ROOT / "portfolios" / "solvency_ii.yaml"
SHEETS, ROUNDS = 100_000, 5

if __name__ == "__main__":
    portfolio, rng = solvcap.load(EXAMPLE), np.random.default_rng(0)
    sheet, growth = portfolio.sheet, Growth(rng.lognormal(0, 0.2, (len(portfolio.sheet.lines), SHEETS)))
    sheets = scaled(sheet, rng.lognormal(0, 0.2, (len(sheet.positions), SHEETS)))

    def evaluated():
        """Each round has a new state, so that it remembers no values."""
        year = YearScores({"rates": rng.standard_normal(SHEETS)}, drawn={"rates"})
        return evaluate(replace(sheets, state=sheet.state.a_year_on(year)), portfolio.formula_inputs, growth)

    many = median_seconds(evaluated)
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "solvcap", "scr", EXAMPLE, "--out", folder]
        bare, whole = np.median([[seconds_of(IMPORT), seconds_of(command)] for _ in range(ROUNDS)], axis=0)
    rows = [
        [f"{SHEETS:,} balance sheets, each with its own amounts, volumes and curve", f"{many:.2f}"],
        ["`solvcap scr`, with all three reports", f"{whole:.2f}"],
        ["the import", f"{bare:.2f}"],
    ]
    show(f"Median of {ROUNDS}", ["work", "seconds"], rows)
