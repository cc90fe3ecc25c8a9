"""Stresses and the projection: time, memory, the gain on crude simulation, and coverage."""

import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import solvcap
from benchmarks.common import IMPORT, accuracy, peak_megabytes, replicate, seconds_of, seeds_argument, show
from tests.orsa.test_projection import random_walk
from tests.support import ES, MULTILINE, VAR

ROUNDS, EVALUATIONS = 3, 16_000
SEGMENTS = {"Motor": "motor_liability", "Property": "fire_property", "Liability": "general_liability"}
STRESSES = [
    *({"rates": size} for size in (0.01, -0.01)),
    *({"spreads": size} for size in (0.01, -0.005)),
    *({"equity": size} for size in (-0.25, -0.4)),
    {"property": -0.15},
    {"inflation": 0.01},
    {"reserves": 0.05},
    {"claim": {"Property": 250}},
    {"rates": 0.02, "spreads": 0.01, "equity": -0.25, "inflation": 0.03},
    {"reserves": {"Liability": 0.3}, "claim": {"Motor": 60}},
]


def insurer(*, has_formula=True, **changes):
    """The multi-line insurer, with a plan."""
    changes["plan"] = {"growth": 0.03, "tax_rate": 0.25, "dividends": {"share": 0.5, "above_ratio": 1.5}}
    if has_formula:
        changes |= {f"lines.{name}.segment": segment for name, segment in SEGMENTS.items()}
        changes |= {"reinsurers": [{"name": "Re", "rating": "AA"}], "assets.Government bonds.sector": "government"}
        changes |= {
            "assets.Corporate bonds.rating": "A",
            "valuation_date": "2025-12-31",
            "solvency_ii": {"given": {"non_life.catastrophe": 45}},
        }
    return solvcap.load(MULTILINE, set=changes)


def cases():
    stresses = [{"name": f"Stress {k}", **shock} for k, shock in enumerate(STRESSES)]
    return {
        "`project`, 5 years with the formula": (insurer(), ["project"]),
        "2 years at 32,000 evaluations": (insurer(), ["project", "--years=2", "--evaluations=32000"]),
        "5 years at 32,000": (insurer(), ["project", "--years=5", "--evaluations=32000"]),
        "10 years at 32,000": (insurer(), ["project", "--years=10", "--evaluations=32000"]),
        "`assess`": (insurer(has_formula=False), ["assess"]),
        "`stress`, 12 of them": (insurer(has_formula=False, stresses=stresses), ["stress"]),
        "`assess` with the formula": (insurer(), ["assess"]),
        "`stress`, 12 with the formula": (insurer(stresses=stresses), ["stress"]),
    }


def speed():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (portfolio, arguments) in cases().items():
            (path := Path(folder) / "insurer.yaml").write_text(json.dumps(portfolio.document.data))
            command = ["-m", "solvcap", *arguments, path, "--out", folder]
            bare, whole = np.median([[seconds_of(IMPORT), seconds_of(command)] for _ in range(ROUNDS)], axis=0)
            rows.append([name, f"{whole:.1f}", f"{whole / bare:.1f}", f"{peak_megabytes(*command):.0f}"])
    show(
        f"The multi-line insurer, whole commands: the median of {ROUNDS}",
        ["", "seconds", "times the import", "MB"],
        rows,
    )


def plan_figures(method, seed):
    portfolio = insurer(other_liabilities=90, measures=[VAR, ES])
    result = solvcap.project(portfolio, method=method, evaluations=EVALUATIONS, seed=seed).to_dict()
    last = result["years"][-1]
    return [*result["measures"], last["ruin_probability"], last["breach_probability"]]


def gain(seeds):
    runs = {method: replicate(partial(plan_figures, method), seeds) for method in ("adaptive", "crude")}
    ours, crude = (np.array([[figure["value"] for figure in run] for run in own]) for own in runs.values())
    _, covered = accuracy(runs["adaptive"], ours.mean(axis=0))
    rows = [
        [name, f"{own.mean():.4g}", f"{other.mean():.4g}", f"{other.std() / own.std():.1f}", f"{share:.0%}"]
        for name, own, other, share in zip(
            ("VaR 99.5%", "ES 99%", "ruin", "breach"), ours.T, crude.T, covered, strict=True
        )
    ]
    columns = ["over five years", "mean", "crude's mean", "crude's error over ours", "intervals that hold the mean"]
    show(f"The multi-line insurer with the formula, {EVALUATIONS:,} evaluations, {seeds} seeds", columns, rows)


def walk_figures(sheet, seed):
    years = solvcap.project(sheet, evaluations=4000, seed=seed).to_dict()["years"]
    return [year[key] for year in years for key in ("ruin_probability", "breach_probability")]


def coverage(seeds):
    rows = []
    for debt, volatility in ((52, 0.12), (30, 0.25), (20, 0.3)):
        sheet, chances = random_walk(debt, 5, volatility)
        exact = np.array([chance for year in chances for chance in year.values()])
        _, covered = accuracy(replicate(partial(walk_figures, sheet), seeds), exact)
        for name, own in (("ruin", slice(0, None, 2)), ("breach", slice(1, None, 2))):
            span = f"{exact[own][0]:.1g} to {exact[own][-1]:.2g}"
            rows.append([debt, name, span, f"{covered[own].mean():.1%}", f"{covered[own].min():.0%}"])
    columns = ["debt", "chance of", "by years 1 to 5", "covered", "in the worst year"]
    show(f"A random walk against the multivariate normal, 4,000 evaluations, {seeds} seeds", columns, rows)


if __name__ == "__main__":
    count = seeds_argument(__doc__, 40)
    coverage(3 * count)
    gain(count)
    speed()
