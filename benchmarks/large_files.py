"""Whole commands on large data files."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import show, timed

HOLDINGS = "market: {curve: 0.02, rate_volatility: 0.01}\nassets: [{name: B, type: bond, holdings: bonds.csv}]"


def command(folder, *arguments):
    run = [sys.executable, "-m", "solvcap", *arguments]
    return f"{timed(lambda: subprocess.run(run, cwd=folder, check=True, capture_output=True))[0]:.1f}"


def cases(folder):
    """Writes the files, and returns the arguments of each command."""
    rng, size = np.random.default_rng(0), 1_000_000
    days = np.datetime64("2015-01-01") + rng.integers(0, 3652, size)
    claims = pd.DataFrame(
        {"id": np.arange(size), "date": days, "amount": (rng.lognormal(8, 1.3, size) + 0.01).round(2)}
    )
    columns = {"value": 1e6 * rng.random(size), "maturity": rng.uniform(0.1, 50, size), "coupon": 0.03, "spread": 0.01}
    claims.to_csv(folder / "plain.csv", index=False)
    claims.to_csv(folder / "german.csv", index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
    pd.DataFrame(columns).head(100_000).to_csv(folder / "bonds.csv", index=False)
    (folder / "p.yaml").write_text(HOLDINGS)
    return {
        "`fit claims`, a million rows": ["fit", "claims", folder / "plain.csv"],
        "the same with semicolons and decimal commas": ["fit", "claims", folder / "german.csv"],
        "`assess`, 100,000 bonds": ["assess", folder / "p.yaml"],
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        rows = [[name, command(folder, *arguments)] for name, arguments in cases(Path(folder)).items()]
    show("Large files", ["command", "seconds"], rows)
