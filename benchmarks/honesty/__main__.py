"""Coverage of the 95% intervals on hard black boxes and balance sheets. Exits with 1 if a target is missed."""

import argparse
import os
import sys

import numpy as np

from benchmarks.common import in_parallel, show
from benchmarks.honesty import boxes, scoring, sheets
from benchmarks.honesty.scoring import Outcome

METHODS = {"boxes": ("surrogate", "adaptive"), "sheets": ("adaptive",)}  # for the cases of each module
CASES = {"boxes": boxes.CASES, "sheets": sheets.CASES}
HALVES = ("tuning", "report")  # even and odd case numbers
MOST_LISTED = 30


def study(job):
    """The outcomes of one case, and its runs that raised an error: those fail the benchmark but do not end it."""
    module, index, methods, seeds = job
    case = CASES[module][index]
    truth, crude_errors = case.truth(), case.crude_errors()
    outcomes, failures = [], []
    for method in methods:
        for seed in seeds:
            try:
                result = case.run(seed, method)
            except Exception as error:
                failures.append(f"{case.family} {case.number}, {method}, seed {seed} raised {error!r}")
                continue
            scores, is_warned = scoring.scores(result, truth), scoring.is_warned(result)
            outcomes.append(Outcome(case.family, case.number, method, seed, scores, is_warned, crude_errors))
    print(f"{case.family} {case.number} is done", file=sys.stderr, flush=True)
    return outcomes, failures


def row(name, method, outcomes):
    def cell(value, style):
        return "" if value is None else format(value, style)

    measured, ratio = scoring.gains(outcomes)
    contributions = scoring.coverage(outcomes, contributions=True)
    return [
        name,
        method,
        len(outcomes),
        cell(scoring.coverage(outcomes, contributions=False), ".1%"),
        cell(contributions, ".1%"),
        f"{scoring.silently_far_share(outcomes):.2%} ({scoring.silently_far_share(outcomes, False):.2%})",
        f"{np.mean([outcome.is_warned for outcome in outcomes]):.1%}",
        cell(measured and measured**0.5, ".1f"),
        cell(ratio, ".2f"),
    ]


def report(title, outcomes, by_case):
    rows = []
    for (family, method), group in scoring.grouped(outcomes).items():
        rows.append(row(family, method, group))
        for number in sorted({outcome.number for outcome in group}) if by_case else []:
            rows.append(row(f"- case {number}", method, [outcome for outcome in group if outcome.number == number]))
    for method in sorted({outcome.method for outcome in outcomes}):
        rows.append(row("pooled", method, [outcome for outcome in outcomes if outcome.method == method]))
    columns = ["family", "method", "runs", "measures covered", "contributions covered"]
    columns += ["far off, unwarned (in a measure)", "warned", "crude's error over ours", "gain, reported over measured"]
    show(title, columns, [*rows, row("pooled", "all", outcomes)])

    far = [(outcome, max(outcome.scores, key=_how_far)) for outcome in outcomes if outcome.is_silently_far()]
    far.sort(key=lambda pair: -_how_far(pair[1]))
    rows = [
        [
            f"{run.family} {run.number}",
            run.method,
            run.seed,
            score.measure,
            score.component or "",
            f"{score.distance:.1f}",
        ]
        for run, score in far[:MOST_LISTED]
    ]
    if rows:
        columns = ["case", "method", "seed", "measure", "component", "standard errors"]
        show("The runs farthest off with no warning", columns, rows)


def _how_far(score):
    return abs(score.distance)


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.honesty", description=__doc__)
    parser.add_argument("--half", choices=HALVES, default="report", help="never tune on the report half")
    parser.add_argument("--seeds", type=int, default=20, help="runs of each case and method")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--family", nargs="+", help="parts of families' names, or boxes or sheets")
    parser.add_argument("--methods", nargs="+", choices=METHODS["boxes"], default=METHODS["boxes"])
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--by-case", action="store_true", help="add a row for each case")
    flags = parser.parse_args(argv)
    if flags.seeds < 1 or flags.workers < 1:
        parser.error("--seeds and --workers must be at least 1")

    seeds, jobs = range(flags.first_seed, flags.first_seed + flags.seeds), []
    for module, usual in METHODS.items():
        methods = [method for method in usual if method in flags.methods]
        for index, case in enumerate(CASES[module]):
            is_named = not flags.family or any(part in case.family or part == module for part in flags.family)
            if methods and is_named and HALVES[case.number % 2] == flags.half:
                jobs.append((module, index, methods, seeds))
    if not jobs:
        families = dict.fromkeys(case.family for module in METHODS for case in CASES[module])
        parser.error(f"no case has that family and method; the families are {', '.join(families)}")

    studies = in_parallel(study, jobs, flags.workers)
    outcomes = [outcome for found, _ in studies for outcome in found]
    missed = [failure for _, failures in studies for failure in failures]
    if outcomes:
        report(f"The {flags.half} half: {len(jobs)} cases, seeds {seeds[0]} to {seeds[-1]}", outcomes, flags.by_case)
        missed += scoring.missed_targets(outcomes)
    print("", *([f"Missed: {target}" for target in missed] or ["Every target is met."]), sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
