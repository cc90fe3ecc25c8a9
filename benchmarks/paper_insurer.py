"""`adaptive` on the paper's insurer: agreement, error, coverage, and time against plain NumPy."""

import statistics
from functools import partial

import numpy as np

import solvcap
from benchmarks.common import accuracy, replicate, seeds_argument, show, timed
from tests.support import ES, PAPER, VAR, definitions, reference

EXACT = reference("paper")["measures"]


def figures(method, seed):
    return solvcap.assess(PAPER, method=method, evaluations=22_000, seed=seed, breakdown=False).to_dict()["measures"]


def plain_numpy(years, measure, seed):
    """The best plain simulation: a gamma draw for a year's claims, cache-sized chunks, and no full sort."""
    rng = np.random.default_rng(seed)
    losses = np.empty(years)
    for start in range(0, years, 100_000):
        size = min(100_000, years - start)
        stock, bond = 1 - np.exp(0.2 * rng.standard_normal(size)), 0.05 - 0.1 * rng.beta(2, 2, size)
        losses[start : start + size] = 526.25 * (stock + bond) + rng.gamma(rng.poisson(5, size), 10) - 51.5
    rank = int(years * measure["level"])
    losses.partition(rank)
    return losses[rank] if measure["type"] == "var" else losses[rank:].mean()


def agreement():
    result = solvcap.assess(solvcap.load(PAPER, set={"measures": definitions(EXACT)}), breakdown=False).to_dict()
    rows = [
        [
            ours["label"],
            f"{exact['value']:.3f}",
            f"{ours['value']:.3f}",
            f"{ours['standard_error']:.3f}",
            f"{(ours['value'] - exact['value']) / ours['standard_error']:+.1f}",
        ]
        for ours, exact in zip(result["measures"], EXACT, strict=True)
    ]
    show("All measures from one default run", ["measure", "exact", "estimate", "standard error", "errors off"], rows)


def errors(seeds):
    rows = []
    for method in ("adaptive", "crude"):
        rmse, coverage = accuracy(replicate(partial(figures, method), seeds), [entry["value"] for entry in EXACT[:4]])
        rows.append([method, *(f"{error:.3f} ({share:.1%})" for error, share in zip(rmse, coverage, strict=True))])
    show(
        f"RMSE (coverage) at 22,000 evaluations, {seeds} seeds",
        ["method", "VaR 99.5%", "ES 99%", "gamma 0.5", "gamma 2"],
        rows,
    )


def speed():
    rows = []
    for measure, exact, precision in ((ES, EXACT[1]["value"], 0.0005), (VAR, EXACT[0]["value"], 0.001)):
        variance = 100_000 * np.var([plain_numpy(100_000, measure, seed) for seed in range(1000)], ddof=1)
        years = int(variance * (1.96 / (precision * exact)) ** 2)
        plain, ours = [], []
        for seed in range(15):
            portfolio = solvcap.load(PAPER, set={"measures": [measure]})  # loaded afresh, so no table is reused
            seconds, result = timed(partial(solvcap.assess, portfolio, precision=precision, seed=seed, breakdown=False))
            assert not result.to_dict()["warnings"]
            ours.append(seconds)
            if seed % 5 == 0:
                plain.append(timed(partial(plain_numpy, years, measure, seed))[0])
        plain, ours = statistics.median(plain), statistics.median(ours)
        rows.append(
            [
                f"{measure['type']} to ±{precision:.2%}",
                f"{years:,}",
                f"{plain:.2f}",
                f"{ours:.3f}",
                f"{plain / ours:.0f}",
            ]
        )
    show(
        "Median time in one process", ["figure", "plain years", "plain NumPy (s)", "solvcap (s)", "times sooner"], rows
    )


if __name__ == "__main__":
    seeds = seeds_argument(__doc__, 200)
    agreement()
    errors(seeds)
    speed()
