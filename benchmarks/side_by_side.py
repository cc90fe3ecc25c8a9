"""Runs whole commands under this checkout and another, in turns, and compares their figures, time and memory."""

import argparse
import json
import math
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import advice, large_files, orsa, real_insurer
from benchmarks.common import show
from tests.support import ROOT

EXAMPLES = sorted((ROOT / "portfolios").glob("*.yaml"))
COMMANDS = (["assess"], ["stress"], ["project"], ["whatif"], ["optimize", "--min-capital"], ["scr"])
NO_FIGURES = {"run", "inputs", "evaluations", "further_evaluations", "search_evaluations", "files"}


def examples(folder):
    """Every command on every example, with `compare` against a year in which rates and values have moved."""
    for path in EXAMPLES:
        for command in COMMANDS:
            if command != ["scr"] or "\nsolvency_ii:" in path.read_text():
                yield f"`{command[0]}` {path.name}", [*command, path]
    old = ROOT / "portfolios" / "multiline.yaml"
    (new := folder / "later.yaml").write_text(re.sub(r"value: (\d+)", r"value: \g<1>.9", old.read_text()))
    new.write_text(re.sub(r"curve:.*", "curve: 3.5%", new.read_text()))
    yield "`compare` multiline.yaml", ["compare", old, new]


def benchmarks(folder):
    """The whole commands that the other benchmarks time."""
    for name, (path, arguments) in advice.cases(folder).items():
        yield name, [*arguments, path]
    for number, (name, (portfolio, arguments)) in enumerate(orsa.cases().items()):
        (path := folder / f"orsa{number}.yaml").write_text(json.dumps(portfolio.document.data))
        yield f"multi-line: {name}", [*arguments, path]
    for size, is_priced in ((2000, False), (20_000, False), (2000, True)):
        (place := folder / f"{size}{is_priced}").mkdir()
        arguments = real_insurer.write_insurer(place, size, size, is_priced)
        yield f"12 lines, {size:,} holdings{', priced' * is_priced}", arguments[2:4]
    yield "`assess`, the paper's insurer", ["assess", ROOT / "portfolios" / "paper.yaml"]
    yield "`scr`", ["scr", ROOT / "portfolios" / "solvency_ii.yaml"]
    yield "a sweep of 21", ["whatif", ROOT / "portfolios" / "multiline.yaml", "--vary=Equities=0:0.4:0.02"]
    # These come last, as writing their files swells this process, and a child's peak is never below its parent's size.
    yield from large_files.cases(folder).items()


def run(checkout, arguments, folder):
    """Returns the command's JSON, its processor seconds and its peak megabytes."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    # An example may use keys that the other checkout lacks, so each runs its own.
    arguments = [checkout / item.relative_to(ROOT) if item in EXAMPLES else item for item in arguments]
    with tempfile.TemporaryFile() as output:
        command = [sys.executable, "-m", "solvcap", *arguments, "--json"]
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=subprocess.DEVNULL)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        output.seek(0)
        result = json.loads(output.read()) if process.returncode == 0 else {"failed": True}
    return result, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def differences(old, new, path=""):
    """Yields each figure's kind, how far it has moved, and its place: an estimate in errors, and others relatively."""
    if isinstance(old, dict) and isinstance(new, dict):
        if old.get("standard_error") and new.get("standard_error") and "value" in old:
            error = math.hypot(old["standard_error"], new["standard_error"], 1e-9)
            yield "estimate", abs(new["value"] - old["value"]) / error, path
        else:
            for key in old.keys() - NO_FIGURES:
                yield from differences(old[key], new.get(key, "missing"), f"{path}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{path}.{index}")
    elif isinstance(old, int | float) and isinstance(new, int | float):
        yield "exact", abs(new - old) / max(abs(old), abs(new), 1), path
    elif old != new:
        yield "other", 1, path


def largest(found, kind):
    size, path = max(((size, path) for each, size, path in found if each == kind), default=(0, ""))
    return f"{size:.2g} {path}" if size > 1e-7 else ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the other checkout")
    parser.add_argument("--examples", action="store_true", help="every command on the examples, not the benchmarks")
    parser.add_argument("--only", default="", help="a pattern for the names of the commands")
    parser.add_argument("--rounds", type=int, default=3, help="of which the least time and memory count")
    parser.add_argument("--record", type=Path, help="a folder in which the other's outputs are kept for later runs")
    options = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, arguments in (examples if options.examples else benchmarks)(Path(folder)):
            if not re.search(options.only, name):
                continue
            kept = options.record and options.record / (re.sub(r"\W+", "_", name) + ".json")
            theirs, ours = [json.loads(kept.read_text())] if kept and kept.exists() else [], []
            is_recorded = bool(theirs)
            for _ in range(options.rounds):
                theirs += [] if is_recorded else [run(options.other.resolve(), arguments, folder)]
                ours.append(run(ROOT, arguments, folder))
            if kept:
                kept.parent.mkdir(exist_ok=True)
                kept.write_text(json.dumps(theirs[0]))
            before, after = (np.min([costs for _, *costs in runs], axis=0) for runs in (theirs, ours))
            found = list(differences(theirs[0][0], ours[0][0]))
            cells = [f"{after[0]:.1f}", f"{after[0] / before[0]:.2f}", f"{after[1]:.0f}", f"{after[1] / before[1]:.2f}"]
            rows.append([name + " (fails)" * ("failed" in ours[0][0]), *cells])
            rows[-1] += [largest(found, kind) for kind in ("estimate", "exact", "other")]
            print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    columns = ["command", "CPU seconds", "over the other's", "MB", "over the other's"]
    show("Side by side", [*columns, "most errors apart", "most apart with no error", "unlike"], rows)


if __name__ == "__main__":
    main()
