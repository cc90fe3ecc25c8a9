"""The user's command, as a callable from a batch to an answer. It can be pickled."""

import csv
import io
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from solvcap.errors import InputError, RunError
from solvcap.external.answers import Answer, Batch
from solvcap.workers.local import end

ResultsReader = Callable[[Path, Batch], Answer]
SHOWN_OUTPUT = 2000  # So many characters are shown from the end of what a failed command printed.
WINDOWS_PROGRAMS = (".com", ".exe", ".bat", ".cmd")


def find_program(word: str, folder: Path) -> str:
    """Returns the program that a shell in the model's folder would start. Windows would look in solvcap's."""
    if sys.platform == "win32":
        names = [word + suffix for suffix in WINDOWS_PROGRAMS]
        if Path(word).suffix:
            names.insert(0, word)
        places = [folder, *(folder / place for place in os.get_exec_path())]
        found = (place / name for place in places for name in names if os.path.isfile(place / name))
        return str(next(found, word))
    is_local = os.path.dirname(word) or not shutil.which(word)
    return str(folder / word) if is_local and os.path.isfile(folder / word) else word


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
                    except (InputError, RunError) as error:  # A wrong answer would only come back again.
                        message = str(error).replace(str(results), results.name)
                        raise RunError(
                            f"The command's results for {batch.describe()} cannot be used. {message}{said}"
                        ) from None
        tries = f", in each of {self.retries + 1} tries" if self.retries else ""
        raise RunError(f"The command {problem} on {batch.describe()}{tries}.{said}")

    def _run(self, scenarios: Path, results: Path, log: Path) -> str | None:
        """Returns what went wrong, if anything. There is no shell, so each argument arrives as it is written."""
        words = [
            word.replace("{scenarios}", str(scenarios)).replace("{results}", str(results)) for word in self.arguments
        ]
        words[0] = find_program(words[0], self.folder)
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
                end(process)
        if status:
            return f"failed with exit status {status}"
        return None if results.exists() else "wrote no results file"
