"""The nested-simulation example, as whole commands with an empty store: against crude, and on two workers."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import show, timed
from tests.support import ROOT

PRECISION = 0.005
TWIN = ("--set", "model.python=guarantee.py:closed_form")


def assess(*flags):
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(
            ROOT / "portfolios" / "with_profits", Path(scratch, "x"), ignore=shutil.ignore_patterns("*.sqlite")
        )
        command = [
            sys.executable,
            "-m",
            "solvcap",
            "assess",
            folder / "with_profits.yaml",
            "--allow-code",
            "--json",
            "--out",
            folder,
        ]
        seconds, done = timed(lambda: subprocess.run([*command, *flags], check=True, capture_output=True))
    return seconds, json.loads(done.stdout)


def worst_precision(result):
    return max((row["interval"][1] - row["value"]) / row["value"] for row in result["measures"])


def row(name, seconds, result):
    figures = (f"{row['value']:.2f} ± {row['interval'][1] - row['value']:.2f}" for row in result["measures"])
    return [name, f"{result['run']['evaluations']:,}", *figures, f"{seconds:.1f}"]


if __name__ == "__main__":
    one, two = (assess("--precision", str(PRECISION), "--workers", count) for count in "12")
    assert worst_precision(one[1]) <= PRECISION
    assert one[1]["measures"] == two[1]["measures"]
    short, shorter = (assess("--method", "crude", "--evaluations", size) for size in ("2400", "400"))
    twin = assess(*TWIN, "--method", "crude", "--evaluations", "400000")
    # Crude's time is extrapolated: its cost an evaluation from two short runs, and its error from the cheap twin.
    needed = 400_000 * (worst_precision(twin[1]) / PRECISION) ** 2
    crude_seconds = needed * (short[0] - shorter[0]) / 2000
    rows = [
        row("surrogate, one worker", *one),
        row("surrogate, two workers", *two),
        row("in closed form", *assess(*TWIN, "--evaluations", "8000")),
    ]
    rows.append(["crude, extrapolated", f"{needed:,.0f}", "", "", f"{crude_seconds:,.0f}"])
    show(f"To ±{PRECISION:.1%} on both measures", ["run", "evaluations", "VaR 99.5%", "ES 99%", "seconds"], rows)
    print(
        f"\n{crude_seconds / one[0]:.0f} times sooner than crude; two workers are "
        f"{one[0] / two[0]:.2f} times as fast as one"
    )
