"""What a sweep costs beside one assessment, and how well a small change is resolved."""

from functools import partial

import numpy as np

import solvcap
from benchmarks.common import replicate, seeds_argument, show, timed
from tests.support import MULTILINE

ONE_POINT_MORE = 140 / 1060 + 0.01


def cost():
    def seconds(function, **flags):
        return np.array([timed(partial(function, MULTILINE, seed=seed, **flags))[0] for seed in range(1, 10)])

    bare, full = (seconds(solvcap.assess, breakdown=flag) for flag in (False, True))
    rows = []
    for sweep in ((0, 0.4, 0.02), (0, 1, 0.05)):
        times = seconds(solvcap.whatif, vary={"Equities": sweep})
        ratios = (f"{np.median(times / single):.1f} ({np.max(times / single):.1f})" for single in (bare, full))
        rows.append([f"{sweep[0]:.0%} to {sweep[1]:.0%}", f"{np.median(times):.2f}", *ratios])
    columns = ["equities", "seconds", "times an assessment with no breakdown", "times a default one"]
    show("21 allocations at the default precision: the median of 9 seeds (the worst)", columns, rows)


def changes(seed):
    shared = solvcap.whatif(MULTILINE, allocation={"Equities": ONE_POINT_MORE}, seed=seed).to_dict()["scenarios"][0]
    alone = solvcap.assess(MULTILINE, seed=seed, breakdown=False).to_dict()
    return [row["change"] for row in shared["measures"]], alone["measures"]


def resolution(seeds):
    runs = replicate(changes, seeds)
    rows = []
    for k, measure in enumerate(runs[0][1]):
        values = np.array([run[0][k]["value"] for run in runs])
        covered = np.mean([run[0][k]["interval"][0] <= values.mean() <= run[0][k]["interval"][1] for run in runs])
        independent = np.sqrt(2) * np.std([run[1][k]["value"] for run in runs], ddof=1)
        spread = values.std(ddof=1)
        rows.append(
            [
                measure["label"],
                f"{values.mean():.2f}",
                f"{spread:.3f}",
                f"{independent:.3f}",
                f"{spread / independent:.2f}",
                f"{covered:.0%}",
            ]
        )
    columns = ["measure", "change", "its error", "of two independent runs", "ratio", "coverage"]
    show(f"One point more in equities, {seeds} seeds", columns, rows)


if __name__ == "__main__":
    seeds = seeds_argument(__doc__, 60)
    cost()
    resolution(seeds)
