"""The user's Python function and the user's command, as callables from a batch to an answer. Both can be pickled."""

import ast
import contextlib
import csv
import io
import os
import subprocess
import sys
import tempfile
import threading
import types
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solvcap.errors import InputError, RunError
from solvcap.external.answers import Answer, Batch, call_function

ResultsReader = Callable[[Path, Batch], Answer]
SHOWN_OUTPUT = 2000  # characters from the end of what a failed command printed
MODULE = "solvcap_model"
_LOADING = threading.Lock()


@dataclass(frozen=True)
class PythonFunction:
    """It carries its source, so every worker runs the version that the store was keyed by."""

    path: Path
    source: bytes
    name: str

    def __call__(self, batch: Batch) -> Answer:
        import pandas as pd

        function = self._load()
        return call_function(
            lambda part: _in_order(function(pd.DataFrame(part.values.copy(), columns=list(part.names)))), batch
        )

    def _load(self) -> Any:
        with _LOADING:
            module = sys.modules.get(MODULE)
            if module is None or module.__dict__.get("__source__") != (self.path, self.source):
                module = sys.modules[MODULE] = types.ModuleType(MODULE)
                module.__file__ = str(self.path)
                sys.path.insert(0, str(self.path.parent))
                with contextlib.suppress(OSError):  # a remote worker may not have the folder
                    os.chdir(self.path.parent)
                try:
                    exec(compile(self.source, str(self.path), "exec"), module.__dict__)
                except (Exception, SystemExit) as error:
                    raise RunError(f"{self.path.name} could not be imported: {type(error).__name__}: {error}") from None
                module.__dict__["__source__"] = self.path, self.source
        if not callable(function := getattr(module, self.name, None)):
            raise RunError(f"{self.path.name} has no function '{self.name}'. Correct the name under model.python.")
        return function


def _in_order(output: Any) -> Any:
    """A Series or DataFrame that the model sorted or grouped, back in the order of the scenarios."""
    index = getattr(output, "index", None)
    is_shuffled = hasattr(output, "sort_index") and index is not None and set(index) == set(range(len(index)))
    return output.sort_index() if is_shuffled else output


def local_imports(script: Path) -> set[Path]:
    """A Python script, and the modules beside it that it imports at any depth. Found without running anything."""
    found, waiting = set(), [script]
    while waiting:
        found.add(path := waiting.pop())
        try:
            nodes = list(ast.walk(ast.parse(path.read_bytes())))
        except (SyntaxError, ValueError, OSError):
            continue
        names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
        for top in {script.parent / name.partition(".")[0] for name in names}:
            waiting += [
                file for file in (top.with_suffix(".py"), *top.glob("**/*.py")) if file.is_file() and file not in found
            ]
    return found


def scenarios_csv(batch: Batch) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["id", *batch.names])
    writer.writerows([number, *row] for number, row in zip(batch.ids.tolist(), batch.values.tolist(), strict=True))
    return text.getvalue().encode()


@dataclass(frozen=True)
class Command:
    arguments: tuple[str, ...]
    folder: Path
    timeout: float
    retries: int
    read_results: ResultsReader

    def __call__(self, batch: Batch) -> Answer:
        for _ in range(self.retries + 1):
            with tempfile.TemporaryDirectory(prefix="solvcap-", ignore_cleanup_errors=True) as scratch:
                scenarios, results, log = (Path(scratch, name) for name in ("scenarios.csv", "results.csv", "output"))
                scenarios.write_bytes(scenarios_csv(batch))
                problem = self._run(scenarios, results, log)
                with log.open("rb") as file:
                    file.seek(max(log.stat().st_size - SHOWN_OUTPUT, 0))
                    printed = file.read().decode(errors="replace").strip()
                said = f"\nIt printed: {printed}" if printed else ""
                if not problem:
                    try:
                        return self.read_results(results, batch)
                    except (InputError, RunError) as error:  # a wrong answer would only come back again
                        message = str(error).replace(str(results), results.name)
                        raise RunError(
                            f"The command's results for {batch.describe()} cannot be used. {message}{said}"
                        ) from None
        tries = f", in each of {self.retries + 1} tries" if self.retries else ""
        raise RunError(f"The command {problem} on {batch.describe()}{tries}.{said}")

    def _run(self, scenarios: Path, results: Path, log: Path) -> str | None:
        """What went wrong, if anything. There is no shell: each argument reaches the program as it is written."""
        words = [
            word.replace("{scenarios}", str(scenarios)).replace("{results}", str(results)) for word in self.arguments
        ]
        if (self.folder / words[0]).is_file() and os.path.dirname(words[0]):
            words[0] = str(self.folder / words[0])
        with log.open("wb") as output:
            try:
                process = subprocess.Popen(
                    words, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output
                )
            except OSError as error:
                raise RunError(
                    f"The command '{words[0]}' cannot be started ({error.strerror}). Check model.command."
                ) from None
            try:
                status = process.wait(self.timeout)
            except subprocess.TimeoutExpired:
                return f"did not finish within the time limit of {self.timeout:g} seconds (model.timeout)"
            finally:
                _end(process)
        return f"failed with exit status {status}" if status else None if results.exists() else "wrote no results file"


def _end(process: "subprocess.Popen[bytes]") -> None:
    """Kill it and all that it started, if it still runs."""
    if process.poll() is None:
        import psutil

        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
        process.kill()
        process.wait()
