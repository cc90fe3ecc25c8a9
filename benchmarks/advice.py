"""The optimiser, the sensitivities and the board pack: whole commands, beside a default assessment of the same file."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

import solvcap
from benchmarks.common import IMPORT, peak_megabytes, seconds_of, show
from tests.support import MULTILINE, PAPER, ROOT, poisson

ROUNDS = 3
TERMS = {
    "Motor.reinsurance.1.retention": "2:20",
    "Property.reinsurance.2.limit": "50:400",
    "Liability.reinsurance.1.share": "0:0.6",
}


def fifty_assets():
    stocks = [
        {"name": f"Stock {k}", "type": "stock", "value": 10, "drift": 0.03 + k / 1000, "volatility": 0.1 + k / 200}
        for k in range(49)
    ]
    severity = {"distribution": "pareto", "alpha": 2.2, "minimum": 5}
    return {
        "assets": [{"name": "Cash", "type": "cash", "value": 50, "rate": 0.02}, *stocks],
        "lines": [{"name": "Line", "premium": 50, "frequency": poisson(4), "severity": severity}],
        "dependence": {"correlations": [[f"Stock {k}", f"Stock {k + 1}", 0.4] for k in range(48)]},
    }


def priced_multiline():
    layers = ("Motor.reinsurance.1", "Property.reinsurance.1", "Property.reinsurance.2")
    return solvcap.load(MULTILINE, set={f"lines.{layer}.premium": {"loading": 0.4} for layer in layers}).document.data


def many_lines(count):
    """One insurer, cut into so many lines."""
    claims = {"distribution": "lognormal", "mean": "72%", "cv": 0.12}
    reserve = {"value": 160 / count, "cv": 0.08, "payout": [0.5, 0.3, 0.2]}
    line = {"segment": "other_motor", "expenses": "25%", "attritional": claims, "reserve": reserve}
    return {
        "assets": [
            {"name": "Cash", "type": "cash", "value": 200, "rate": 0.02, "rating": "AA"},
            {"name": "Stock", "type": "stock", "value": 60, "drift": 0.06, "volatility": 0.22},
        ],
        "lines": [line | {"name": f"Line {k}", "premium": (200 + 2 * k) / count} for k in range(count)],
        "solvency_ii": {"rules": 2016},
    }


def scaling():
    """These are processor seconds within one process, which leaves out the imports."""
    rows = []
    for count in (3, 3, 10, 30, 100):
        start = time.process_time()
        result = solvcap.whatif(many_lines(count), sensitivities=True)
        rows.append([count, len(result.sensitivities), f"{time.process_time() - start:.1f}"])
    show("`whatif --sensitivities`", ["lines", "assumptions", "processor seconds"], rows[1:])


def cases(folder):
    for name, data in (("fifty", fifty_assets()), ("priced", priced_multiline())):
        (folder / f"{name}.yaml").write_text(json.dumps(data))
    choices = [f"--choose=lines.{path}={ends}" for path, ends in TERMS.items()]
    fullest = ROOT / "portfolios" / "solvency_ii.yaml"
    return {
        "`optimize`, 2 assets": (PAPER, ["optimize", "--max-capital=200"]),
        "`optimize`, 50 assets": (folder / "fifty.yaml", ["optimize", "--min-ratio=450%"]),
        "`optimize`, 3 treaty terms": (
            folder / "priced.yaml",
            ["optimize", "--min-ratio=250%", "--max-turnover=0", *choices],
        ),
        "the same with 5 assets": (folder / "priced.yaml", ["optimize", "--min-ratio=250%", *choices]),
        "`whatif --sensitivities`, the multi-line insurer": (MULTILINE, ["whatif", "--sensitivities"]),
        "`report`, solvency_ii.yaml": (fullest, ["report"]),
    }


if __name__ == "__main__":
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (path, arguments) in cases(Path(folder)).items():
            command, assess = (["-m", "solvcap", *own, path, "--out", folder] for own in (arguments, ["assess"]))
            bare, single, whole = np.median(
                [list(map(seconds_of, (IMPORT, assess, command))) for _ in range(ROUNDS)], axis=0
            )
            cells = (f"{value:.1f}" for value in (whole, whole / single, whole / bare))
            rows.append([name, *cells, f"{peak_megabytes(*command):.0f}"])
    show(f"The median of {ROUNDS}", ["command", "seconds", "times `assess`", "times the import", "MB"], rows)
    scaling()
