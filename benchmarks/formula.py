"""The standard formula: 100,000 balance sheets at once, and the whole command beside the bare imports."""

import tempfile

import numpy as np

import solvcap
from benchmarks.common import IMPORT, median_seconds, seconds_of, show
from solvcap.solvency_ii.amounts import Amounts
from solvcap.solvency_ii.formula import evaluate
from tests.support import ROOT

EXAMPLE = ROOT / "portfolios" / "solvency_ii.yaml"
SHEETS, ROUNDS = 100_000, 5

if __name__ == "__main__":
    portfolio, rng = solvcap.load(EXAMPLE), np.random.default_rng(0)
    today = {name: own for name, own in vars(Amounts.today(portfolio.sheet)).items() if own is not None}
    amounts = Amounts(**{name: own * rng.lognormal(0, 0.2, (*own.shape[:-1], SHEETS)) for name, own in today.items()})
    many = median_seconds(lambda: evaluate(portfolio.sheet, portfolio.facts, amounts))
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "solvcap", "scr", EXAMPLE, "--out", folder]
        bare, whole = np.median([[seconds_of(IMPORT), seconds_of(command)] for _ in range(ROUNDS)], axis=0)
    rows = [
        [f"{SHEETS:,} balance sheets, each with its own amounts, volumes and curve", f"{many:.2f}"],
        ["`solvcap scr`, with all three reports", f"{whole:.2f}"],
        ["the import", f"{bare:.2f}"],
    ]
    show(f"Median of {ROUNDS}", ["work", "seconds"], rows)
