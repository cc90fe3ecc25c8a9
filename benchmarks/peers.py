"""solvcap beside aggregate, GEMAct and the Proteus Actuarial Library (PAL): python -m benchmarks.peers PEERS_PYTHON.

PEERS_PYTHON is the interpreter of an environment with aggregate, gemact and proteusllp-actuarial-library.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.common import show, timed
from benchmarks.peer_models import MEDIAN, SIGMA, from_masses
from tests.support import ES, MULTILINE, PAPER, VAR, reference

SEEDS = 5
LINES = {
    "claims": ({"distribution": "poisson", "mean": 5}, {"distribution": "exponential", "mean": 10}),
    "liability": (
        {"distribution": "negative_binomial", "mean": 60, "variance": 120},
        {"distribution": "lognormal", "mean": 1.2, "cv": 2.5, "cap": 50},
    ),
}
SHEETS = {"insurer": PAPER, "multi-line": MULTILINE}
OURS = """
import json, sys, time
from solvcap import assess, load
start = time.perf_counter()
portfolio = load(json.loads(sys.argv[1]), set={"measures": json.loads(sys.argv[2])})
result = assess(portfolio, seed=int(sys.argv[3]), breakdown=False).to_dict()
print(json.dumps([*(row["value"] for row in result["measures"]), time.perf_counter() - start]))
"""


def exact(case):
    """Of a line, by an FFT 64 times as fine as the peers'."""
    if case in SHEETS:
        return [entry["value"] for entry in reference(SHEETS[case].stem)["measures"][:2]]
    losses = np.arange(2**22) / 2**12
    edges = losses + 2.0**-13
    if case == "claims":
        transform = np.exp(5 * (np.fft.rfft(np.diff(stats.expon.cdf(edges, scale=10), prepend=0)) - 1))
    else:
        claim = np.diff(np.where(edges < 50, stats.lognorm.cdf(edges, SIGMA, scale=MEDIAN), 1), prepend=0)
        transform = (2 - np.fft.rfft(claim)) ** -60
    return from_masses(losses, np.fft.irfft(transform))


def measure(tool, case, truth):
    source = (
        str(SHEETS[case])
        if case in SHEETS
        else {"lines": [dict(zip(("name", "frequency", "severity"), ("L", *LINES[case]), strict=True))]}
    )
    command = [sys.argv[1], Path(__file__).with_name("peer_models.py"), tool, case]
    if tool == "solvcap":
        command = [sys.executable, "-c", OURS, json.dumps(source), json.dumps([VAR, ES])]
    runs = []
    for seed in range(SEEDS if tool in ("solvcap", "PAL") else 1):
        seconds, done = timed(lambda seed=seed: subprocess.run([*command, str(seed)], check=True, capture_output=True))
        runs.append([*json.loads(done.stdout.splitlines()[-1]), seconds])
    errors = np.sqrt(np.mean((np.array(runs)[:, :2] - truth) ** 2, axis=0))
    return [
        case,
        tool,
        *(f"{error:.2g}" for error in errors),
        *(f"{seconds:.2f}" for seconds in np.median(runs, axis=0)[2:]),
    ]


if __name__ == "__main__":
    rows = []
    for case in (*LINES, *SHEETS):
        truth = exact(case)
        rows += [
            measure(tool, case, truth)
            for tool in ("solvcap", "PAL", *(("aggregate", "GEMAct") if case in LINES else ()))
        ]
    show(
        f"Errors (RMSE of {SEEDS} seeds where random)",
        ["case", "tool", "VaR 99.5%", "ES 99%", "seconds to compute", "whole process"],
        rows,
    )
