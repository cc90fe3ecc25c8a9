"""Every method on the paper's case studies and its insurer: the tables and the plot of docs/validation.md.

The grid of tilt's surrogate classes runs on fewer seeds, and crude on ten times as many.
"""

import argparse
from functools import cache, partial

import matplotlib.pyplot as plt
import numpy as np

import solvcap
from benchmarks.common import accuracy, peak_megabytes, replicate, show, timed
from benchmarks.exact import exact_value
from tests.cases import AWKWARD, CASE_STUDIES
from tests.support import ES, PAPER, ROOT, VAR, reference

GAMMAS = (0.5, 1, 2)
TAILS = (0.01, 0.05, 0.3)
CASES = ("normal", "sum_of_normals", "product_mean_2", "chi_square", "sine", "logistic", "insurer")
CLASSES = ("exact", "linear", "polynomial", "linear_svm", "polynomial_svm", "gaussian_svm", "knn")
METHODS = ("tilt", "adaptive", "surrogate")
# Bettels and Weber's table for a tail probability of 0.002: crude RMSE over that of their direct and iterative method.
PUBLISHED = {
    "normal": ((35.61, 20.63, 14.87), (35.42, 20.81, 14.41)),
    "sum_of_normals": ((16.73, 13.09, 10.34), (35.02, 21.70, 15.04)),
    "product_mean_0": ((10.90, 9.40, 7.48), (9.61, 8.39, 6.71)),
    "chi_square": ((5.34, 3.58, 2.97), (13.55, 8.89, 7.17)),
}


def run(name, measures, flags, seed):
    if name == "insurer":
        portfolio = solvcap.load(PAPER, set={"measures": measures})
        seconds, result = timed(lambda: solvcap.assess(portfolio, seed=seed, breakdown=False, **flags).to_dict())
    else:
        seconds, result = timed(lambda: (CASE_STUDIES | AWKWARD)[name].estimate(measures, seed=seed, **flags))
    return result["measures"], seconds


def study(name, measures, exact, seeds, **flags):
    """RMSE and coverage of each measure, and the median seconds of a run."""
    runs = replicate(partial(run, name, measures, flags), seeds * (10 if flags["method"] == "crude" else 1))
    return *accuracy([figures for figures, _ in runs], exact), np.median([seconds for _, seconds in runs])


@cache
def power_tails(name, tail, evaluations, seeds, method, **options):
    measures = [{"type": "power_tail", "level": round(1 - tail, 6), "gamma": gamma} for gamma in GAMMAS]
    exact = [exact_value(name, measure) for measure in measures]
    return study(name, measures, exact, seeds, method=method, evaluations=evaluations, options=options)


def shown(ratio):
    return f"{float(f'{ratio:.2g}'):,.0f}" if ratio >= 100 else f"{ratio:.1f}"


def extreme_tail(seeds, methods):
    rows, coverages = [], []
    for name, published in PUBLISHED.items():
        at = partial(power_tails, name, 0.002, 27_500, seeds)
        crude, ours = at("crude"), {method: at(method) for method in methods if method != "tilt"}
        if "tilt" in methods:
            tilt = {"cells": 50, "surrogate": "linear" if "normal" in name else "polynomial"}
            ours = {"tilt": at("tilt", **tilt), "tilt, exploring": at("tilt", exploration=1, **tilt), **ours}
        coverages.append([name, *(f"{result[1].mean():.0%} ({result[2]:.2f} s)" for result in (crude, *ours.values()))])
        for k, gamma in enumerate(GAMMAS):
            ratios = (shown(crude[0][k] / result[0][k]) for result in ours.values())
            rows.append([name, gamma, published[0][k], published[1][k], *ratios])
    columns = ["case", "gamma", "paper", "paper, iterative", *ours]
    show(f"Crude RMSE over each method's; tail 0.002, 27,500 evaluations, {seeds} seeds", columns, rows)
    show("Coverage (time a run)", ["case", "crude", *ours], coverages)


def grid(seeds, methods):
    variants = {method: (seeds, method, {}) for method in ("crude", *methods)}
    if "tilt" in methods:
        variants |= {f"tilt: {name}": (max(seeds // 5, 2), "tilt", {"surrogate": name}) for name in CLASSES}
    figure, axes = plt.subplots(
        len(CASES), len(GAMMAS), figsize=(11, 17), sharex=True, sharey="row", layout="constrained"
    )
    ratios, coverages = [], []
    for name, row in zip(CASES, axes, strict=True):
        results = {
            label: [power_tails(name, tail, 22_000, count, method, **options) for tail in TAILS]
            for label, (count, method, options) in variants.items()
        }
        errors = {label: np.array([result[0] for result in by_tail]) for label, by_tail in results.items()}
        gains = {label: errors["crude"] / error for label, error in errors.items() if label != "crude"}
        ratios.append([name, *(f"{shown(gain[0, 1])} ({shown(gain.min())})" for gain in gains.values())])
        coverages.append([name, *(f"{np.mean([result[1] for result in by_tail]):.0%}" for by_tail in results.values())])
        if name == "insurer":
            rows = [[label, *map(shown, gain[0]), f"{results[label][0][2]:.1f}"] for label, gain in gains.items()]
            show("The insurer at a tail of 0.01", ["method", "gamma 0.5", "gamma 1", "gamma 2", "seconds"], rows)
        for k, axis in enumerate(row):
            for label, gain in gains.items():
                axis.loglog(TAILS, gain[:, k], "o-" if label in METHODS else ".:", label=label)
            axis.axhline(1, color="black", linewidth=0.6)
            axis.set_title(f"{name}, gamma {GAMMAS[k]}", fontsize=10)
    figure.supxlabel("tail probability")
    figure.supylabel("crude RMSE / the method's")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    if set(methods) == set(METHODS):
        figure.savefig(ROOT / "docs" / "case-studies.png", dpi=70)
    show(
        f"Ratio for ES 99% (the least over all tails and gammas); 22,000 evaluations, {seeds} seeds",
        ["case", *gains],
        ratios,
    )
    show("Coverage over all tails and gammas", ["case", *variants], coverages)


def insurer(seeds, methods):
    exact = [entry["value"] for entry in reference("paper")["measures"][:2]]
    rows = []
    for evaluations in (2000, 22_000):
        for method in ("crude", *methods):
            errors, coverage, seconds = study(
                "insurer", [VAR, ES], exact, seeds, method=method, evaluations=evaluations
            )
            cells = (f"{error:.2g} ({share:.0%})" for error, share in zip(errors, coverage, strict=True))
            rows.append([method, f"{evaluations:,}", *cells, f"{seconds:.2f}"])
    show(
        f"RMSE (coverage) on the insurer, {seeds} seeds",
        ["method", "evaluations", "VaR 99.5%", "ES 99%", "seconds"],
        rows,
    )
    code = f"import solvcap; solvcap.assess({str(PAPER)!r}, method='surrogate', evaluations=22000, breakdown=False)"
    print(f"\nPeak memory of a surrogate run at 22,000: {peak_megabytes('-c', code):.0f} MB")


def awkward(seeds, methods):
    rows, methods = [], [method for method in methods if method != "tilt"]  # which refuses heavy tails
    for name, case in AWKWARD.items():
        exact = [case.exact(measure) for measure in (VAR, ES)]
        crude, *ours = (study(name, [VAR, ES], exact, seeds, method=m, evaluations=4000) for m in ("crude", *methods))
        cells = (
            f"{shown(crude[0][k] / errors[k])} ({coverage[k]:.0%})" for errors, coverage, _ in ours for k in (0, 1)
        )
        rows.append([name, *cells])
    columns = ["black box", *(f"{method} {measure}" for method in methods for measure in ("VaR", "ES"))]
    show(f"Crude RMSE over the method's (coverage); 4,000 evaluations, {seeds} seeds", columns, rows)


STUDIES = {function.__name__: function for function in (insurer, extreme_tail, awkward, grid)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=60, help="replications")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=STUDIES)
    flags = parser.parse_args()
    for name in flags.studies:
        STUDIES[name](flags.seeds // 3 if name == "grid" else flags.seeds, flags.methods)
