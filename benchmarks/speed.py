"""Whole processes, taking turns, beside the import of the usual libraries."""

import statistics
import sysconfig
import tempfile
from pathlib import Path

from benchmarks.common import IMPORT, peak_megabytes, seconds_of, show
from tests.support import MULTILINE, PAPER

SOLVCAP = Path(sysconfig.get_path("scripts"), "solvcap")
ROUNDS = 7

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        commands = {
            "the import": IMPORT,
            "`solvcap --help`": [SOLVCAP, "--help"],
            "`assess`, the paper's insurer": [SOLVCAP, "assess", PAPER, "--out", folder],
            "`assess`, the multi-line insurer": [SOLVCAP, "assess", MULTILINE, "--out", folder],
        }
        times = {name: [] for name in commands}
        for _ in range(ROUNDS):
            for name, arguments in commands.items():
                times[name].append(seconds_of(arguments))
        medians = {name: statistics.median(seconds) for name, seconds in times.items()}
        rows = [
            [name, f"{seconds:.2f}", f"{seconds / medians['the import']:.2f}", f"{peak_megabytes(*commands[name]):.0f}"]
            for name, seconds in medians.items()
        ]
    show(f"Median of {ROUNDS}", ["process", "seconds", "times the import", "MB"], rows)
