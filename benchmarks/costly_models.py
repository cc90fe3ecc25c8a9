"""`surrogate` at 4,000 evaluations on five models with many factors, and on the multi-line insurer.

The models take milliseconds, so a run's whole time counts as overhead.
"""

import argparse
import os
import sys
import time
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import stats

import solvcap
from benchmarks import plain
from benchmarks.common import in_parallel, peak_megabytes, sheet_loss, show
from benchmarks.honesty.scoring import covers, is_warned
from tests.reference.costly_models import MODELS
from tests.support import ES, MULTILINE, VAR, reference

EVALUATIONS = 4000
INSURER = "multiline"
INSURER_YEARS = 4_000_000  # a thousand plain runs, for crude's error


@dataclass(frozen=True)
class Reference:
    """Each has VaR 99.5%, then ES 99%."""

    values: np.ndarray
    errors: np.ndarray
    crude: np.ndarray  # plain Monte Carlo's RMSE at the budget


def run(name, model_seed, seed):
    flags = {"method": "surrogate", "evaluations": EVALUATIONS, "seed": seed}
    if name == INSURER:
        portfolio = solvcap.load(MULTILINE, set={"measures": [VAR, ES]})
        return solvcap.assess(portfolio, breakdown=False, **flags).to_dict()
    loss, factors, correlation = MODELS[name](model_seed)
    return solvcap.estimate(loss, factors, [VAR, ES], correlation, **flags).to_dict()


def timed_run(name, model_seed, seed):
    cpu, wall = time.process_time(), time.perf_counter()
    result = run(name, model_seed, seed)
    return result, time.process_time() - cpu, time.perf_counter() - wall


def column(results, key):
    """(runs, measures); a figure that is absent becomes NaN."""
    return np.array([[figure.get(key) for figure in result["measures"]] for result in results], dtype=float)


def stored_reference(name):
    entry = reference("costly_models")[name]
    return Reference(
        *np.array([[entry["var_99_5"], entry["es_99"]], entry["standard_errors"], entry["crude_rmse_at_4000"]])
    )


def reference_of(name, model_seed, years):
    if name == INSURER:
        entries = reference(INSURER)["measures"][:2]
        values, errors = np.array([[entry["value"], entry["standard_error"]] for entry in entries]).T
        losses = plain.simulated(*sheet_loss(MULTILINE), INSURER_YEARS, np.random.default_rng(0))
        return Reference(values, errors, plain.reference_values(losses, EVALUATIONS)[2])
    if model_seed == 0:
        return stored_reference(name)
    loss, factors, correlation = MODELS[name](model_seed)
    function = plain.as_function_of_scores(loss, factors, correlation)
    losses = plain.simulated(function, len(factors), years, np.random.default_rng(model_seed))
    return Reference(*plain.reference_values(losses, EVALUATIONS))


def covered(results, values, errors):
    return np.array([list(map(covers, result["measures"], values, errors)) for result in results]).mean(axis=0)


def statistics(results, truth):
    """By name, a pair for VaR and ES. The reference may be less exact than a run, so the mean of runs judges too."""
    values = column(results, "value")
    mean, spread = values.mean(axis=0), values.std(axis=0, ddof=1)
    ratio = truth.crude / spread
    return {
        "ratio": ratio,
        "coverage": covered(results, truth.values, truth.errors),
        "own coverage": covered(results, mean, np.zeros(2)),
        "bias": (mean - truth.values) / np.hypot(truth.errors, spread / np.sqrt(len(values))),
        "gain": np.nanmedian(column(results, "gain"), axis=0) / ratio**2,
    }


STYLES = {"ratio": ".1f", "coverage": ".0%", "own coverage": ".0%", "bias": "+.1f", "gain": ".2f"}
COLUMNS = [
    "model",
    "crude's error over ours",
    "coverage",
    "coverage of the runs' mean",
    "bias, in standard errors",
    "gain, reported over measured",
    "warned",
    "CPU s (most)",
    "wall s (most)",
    "MB",
]


def cells(found):
    return [", ".join(format(value, style) for value in found.get(key, ())) for key, style in STYLES.items()]


def study(name, model_seed, flags, truth):
    seeds = range(flags.first_seed, flags.first_seed + flags.seeds)
    results, *clocks = zip(*in_parallel(partial(timed_run, name, model_seed), seeds, flags.workers), strict=True)
    found = statistics(results, truth)
    megabytes = peak_megabytes("-c", f"from benchmarks.costly_models import run; run({name!r}, {model_seed}, 0)")
    times = [f"{np.median(seconds):.1f} ({max(seconds):.1f})" for seconds in clocks]
    row = [name, *cells(found), sum(map(is_warned, results)), *times, f"{megabytes:.0f}"]
    print(*row, sep=" | ", file=sys.stderr, flush=True)
    return found, row


def table(model_seed, flags):
    names = [name for name in flags.models if name != INSURER or model_seed == 0]
    truths = in_parallel(partial(reference_of, model_seed=model_seed, years=flags.years), names, flags.workers)
    studies = {name: study(name, model_seed, flags, truth) for name, truth in zip(names, truths, strict=True)}
    rows = [row for name, (_, row) in studies.items() if name != INSURER]
    if models := [found for name, (found, _) in studies.items() if name != INSURER]:
        means = {"ratio": stats.gmean, "gain": stats.gmean, "coverage": np.mean, "own coverage": np.mean}
        together = {key: mean([found[key] for found in models], axis=0) for key, mean in means.items()}
        rows.append(["geometric mean (coverage: pooled)", *cells(together), "", "", "", ""])
    if INSURER in studies:
        rows.append(studies[INSURER][1])
    show(f"VaR 99.5%, ES 99%; model seed {model_seed}, {EVALUATIONS:,} evaluations, {flags.seeds} seeds", COLUMNS, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30, help="runs of each model")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--model-seed", type=int, nargs="+", default=[0], help="other models of the same kinds")
    parser.add_argument("--years", type=int, default=40_000_000, help="of plain simulation, for another model seed")
    parser.add_argument("--models", nargs="+", choices=[*MODELS, INSURER], default=[*MODELS, INSURER])
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    flags = parser.parse_args()
    if flags.seeds < 2 or flags.workers < 1 or flags.years < 100 * EVALUATIONS:
        parser.error(f"give at least 2 seeds, 1 worker and {100 * EVALUATIONS:,} years")
    for model_seed in flags.model_seed:
        table(model_seed, flags)


if __name__ == "__main__":
    main()
