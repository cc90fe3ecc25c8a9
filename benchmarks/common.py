"""Replication, error statistics and Markdown tables."""

import argparse
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

import solvcap
from solvcap.balance_sheet.model import SheetModel

IMPORT = ["-c", "import scipy.stats, pandas, openpyxl, jinja2"]


def seeds_argument(description, default):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=int, default=default, help="replications")
    return parser.parse_args().seeds


def replicate(run, seeds):
    """`run(seed)` for each seed, on every core."""
    with ProcessPoolExecutor() as pool:
        return list(pool.map(run, range(seeds), chunksize=max(seeds // 16, 1)))


def in_parallel(work, jobs, workers):
    """`work(job)` for each job, each with one BLAS thread whatever the environment says."""
    if workers == 1:
        with threadpool_limits(1):
            return [work(job) for job in jobs]
    with ProcessPoolExecutor(workers, initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(work, jobs))


def sheet_loss(path):
    """A portfolio's loss as a function of (n, d) independent standard normals, and d."""
    model = SheetModel([solvcap.load(path).sheet])
    exposure = model.exposure(0)
    return (lambda scores: model(scores) @ exposure), model.dimension


def accuracy(runs, exact):
    """For each figure of the runs: its root mean square error, and how often its interval holds the exact value."""
    values = np.array([[figure["value"] for figure in run] for run in runs])
    intervals = np.array([[figure["interval"] for figure in run] for run in runs])
    covered = (intervals[..., 0] <= exact) & (exact <= intervals[..., 1])
    return np.sqrt(np.mean((values - exact) ** 2, axis=0)), covered.mean(axis=0)


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def seconds_of(arguments):
    """Of `python ARGUMENTS`."""
    return timed(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True))[0]


def median_seconds(work, repeats=5):
    return statistics.median(timed(work)[0] for _ in range(repeats))


def peak_megabytes(*arguments):
    """The peak resident memory of `python ARGUMENTS`, on Linux."""
    watcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    )
    return float(subprocess.check_output([sys.executable, "-c", watcher, sys.executable, *map(str, arguments)]))


def markdown(columns, rows):
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def show(title, columns, rows):
    print(f"\n{title}\n\n{markdown(columns, rows)}", flush=True)
