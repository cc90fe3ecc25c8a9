"""The multi-line insurer: error against plain Monte Carlo, coverage, and how time and memory grow with size."""

import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import solvcap
from benchmarks.common import accuracy, median_seconds, peak_megabytes, replicate, seeds_argument, show
from tests.support import MULTILINE, reference

EVALUATIONS = 131_072


def figures(method, seed):
    return solvcap.assess(MULTILINE, method=method, evaluations=EVALUATIONS, seed=seed, breakdown=False).to_dict()[
        "measures"
    ]


def errors(seeds):
    """The reference's own error is as large as a run's, so coverage is also judged against the mean of all runs."""
    entries = reference("multiline")["measures"]
    exact = np.array([entry["value"] for entry in entries])
    ours, crude = (replicate(partial(figures, method), seeds) for method in ("adaptive", "crude"))
    means = np.mean([[figure["value"] for figure in run] for run in ours], axis=0)
    (error, coverage), (spread, own_coverage), plain = (
        accuracy(ours, exact),
        accuracy(ours, means),
        accuracy(crude, exact)[0],
    )
    rows = [
        [
            ours[0][k]["label"],
            f"{exact[k]:.3f} ± {entries[k]['standard_error']}",
            f"{means[k]:.3f} ± {spread[k] / np.sqrt(seeds):.3f}",
            f"{plain[k]:.2f}",
            f"{error[k]:.3f} ({spread[k]:.3f})",
            f"{plain[k] / error[k]:.1f} ({plain[k] / spread[k]:.1f})",
            f"{coverage[k]:.1%} ({own_coverage[k]:.1%})",
        ]
        for k in range(len(entries))
    ]
    columns = ["measure", "reference", "mean of runs", "crude RMSE", "adaptive RMSE", "ratio", "coverage"]
    show(f"{EVALUATIONS:,} evaluations, {seeds} seeds; in brackets, against the mean of runs", columns, rows)


def sized(assets, lines, claims):
    """Each line has about two claims a year above its retention, however many lie below."""
    stock = {"type": "stock", "value": 50, "drift": 0.05, "volatility": 0.2}
    bond = {"type": "bond", "value": 200, "maturity": 8, "coupon": 0.02, "spread": 0.01}
    line = {
        "premium": 100,
        "frequency": {"distribution": "negative_binomial", "mean": claims, "variance": claims + (0.05 * claims) ** 2},
        "severity": {"distribution": "pareto", "alpha": 2, "minimum": 5 * (2 / claims) ** 0.5, "cap": 200},
        "reserve": {"value": 100, "cv": 0.1, "payout": [0.5, 0.3, 0.2]},
        "reinsurance": [{"type": "xl", "retention": 5, "limit": 30, "premium": 8, "reinstatements": [1]}],
    }
    chain = [[f"L{k}.reserve", f"L{k + 1}.reserve", 0.4] for k in range(lines - 1)]
    return {
        "market": {"curve": 0.02, "rate_volatility": 0.008, "spread_volatility": 0.005},
        "assets": [{"name": f"A{k}", **(bond if k % 2 else stock)} for k in range(assets)],
        "lines": [{"name": f"L{k}", **line} for k in range(lines)],
        "dependence": {"copula": "t", "df": 6, "correlations": [["A0", "spreads", -0.5], *chain]},
    }


def scaling():
    rows = []
    for size in ((5, 3, 100), (5, 3, 100_000), (25, 15, 100), (50, 30, 100)):
        portfolio = sized(*size)
        seconds = median_seconds(partial(solvcap.assess, portfolio, evaluations=EVALUATIONS, breakdown=False), 3)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "sized.yaml")
            path.write_text(json.dumps(portfolio))
            memory = peak_megabytes("-m", "solvcap", "assess", path, "--out", folder)
        rows.append([*(f"{number:,}" for number in size), f"{seconds:.1f}", f"{memory:,.0f}"])
    show(
        "Growth", ["assets", "lines", "claims a year", f"seconds for {EVALUATIONS:,}", "MB of a default command"], rows
    )


if __name__ == "__main__":
    errors(seeds_argument(__doc__, 200))
    scaling()
