"""OpenTURNS and polynomial proxies on the costly models, at the budget of `benchmarks.costly_models`.

Each method's settings are tuned for each kind of model on model seed 7, and reported on model seed 0.
"""

import argparse
import os
import sys
from collections import defaultdict
from functools import partial

import numpy as np
from scipy import stats

from benchmarks import openturns_peer, plain, polynomial_peers
from benchmarks.common import in_parallel, show
from benchmarks.costly_models import EVALUATIONS, stored_reference
from benchmarks.openturns_peer import Problem, tuned
from benchmarks.polynomial_peers import Pool
from tests.reference.costly_models import MODELS

TUNING_MODEL, REPORTED_MODEL = 7, 0
TUNING_YEARS, REPORTED_YEARS = 500_000, 2_000_000
POLYNOMIAL_TUNING_SEEDS = (1,)  # their error is mostly bias, which one fit shows


def prepared(name, model_seed, years):
    """The model as a sampler takes it, and as a polynomial does."""
    model = MODELS[name](model_seed)
    pool = Pool(model, EVALUATIONS, years, np.random.default_rng(model_seed))
    truth = stored_reference(name).values if model_seed == REPORTED_MODEL else plain.var_and_es(pool.losses)
    threshold = np.quantile(pool.losses, 1 - plain.ES_TAIL)
    return Problem(plain.as_function_of_scores(*model), len(model[1]), EVALUATIONS, threshold, truth), pool


def study(name, seeds):
    """For each method, its best setting and its (runs, 2) errors."""
    trial_problem, trial_pool = prepared(name, TUNING_MODEL, TUNING_YEARS)
    problem, pool = prepared(name, REPORTED_MODEL, REPORTED_YEARS)
    found = {}
    for method, settings in openturns_peer.SETTINGS.items():
        best = tuned(settings, trial_problem)
        found[f"OpenTURNS {method}"] = best, np.array([best.errors(problem, seed) for seed in range(seeds)])
    for method, settings in polynomial_peers.SETTINGS.items():
        best = tuned(settings, trial_pool, POLYNOMIAL_TUNING_SEEDS)
        found[method] = best, np.array([best.errors(pool, seed) for seed in range(max(seeds // 5, 2))])
    print(f"{name} is done", file=sys.stderr, flush=True)
    return found


def pair(values, style):
    return ", ".join(format(value, style) for value in values)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="runs of a sampler; a polynomial gets a fifth")
    parser.add_argument("--models", nargs="+", choices=list(MODELS), default=list(MODELS))
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    flags = parser.parse_args()
    if flags.seeds < 2 or flags.workers < 1:
        parser.error("give at least 2 seeds and 1 worker")

    ratios, details = defaultdict(list), []
    studies = in_parallel(partial(study, seeds=flags.seeds), flags.models, flags.workers)
    for name, found in zip(flags.models, studies, strict=True):
        reference = stored_reference(name)
        for method, (setting, errors) in found.items():
            finished = errors[np.isfinite(errors).all(axis=1)]  # a failed run is counted, but not held against it
            ratios[method].append(reference.crude / np.sqrt(np.mean(finished**2, axis=0)))
            bias, spread = finished.mean(axis=0) / reference.values, finished.std(axis=0, ddof=1) / reference.values
            runs = f"{len(finished)} of {len(errors)}"
            details.append([name, method, setting, pair(bias, "+.2%"), pair(spread, ".2%"), runs])
    ratios["the best on each model"] = np.nanmax(list(ratios.values()), axis=0)
    rows = [[method, *(pair(each, ".1f") for each in [*found, stats.gmean(found)])] for method, found in ratios.items()]
    title = f"Crude's RMSE over each method's, for VaR 99.5% and ES 99%; {EVALUATIONS:,} evaluations"
    show(title, ["method", *flags.models, "geometric mean"], rows)
    show("Bias and spread, as shares of the truth", ["model", "method", "setting", "bias", "spread", "runs"], details)


if __name__ == "__main__":
    main()
