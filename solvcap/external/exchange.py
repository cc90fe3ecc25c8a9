"""Supplying answers through files in a folder, for a system that cannot be called."""

import hashlib
import io
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import AwaitingResults, RunError
from solvcap.external.answers import Batch
from solvcap.external.commands import ResultsReader, scenarios_csv
from solvcap.external.store import Store
from solvcap.files import write_atomically

EXCHANGE_ROUNDS = 4
COLUMN_WIDTH = 20  # a narrow column shows an id as 1.1E+09


@dataclass(frozen=True)
class Exchange:
    folder: Path
    read_results: ResultsReader
    most_rounds: int = EXCHANGE_ROUNDS  # more, for a run that builds on a finished one
    is_format_1: bool = False  # whether ids are made as the first release made them

    def _files(self, number: int) -> tuple[Path, Path]:
        return self.folder / f"scenarios-{number}.csv", self.folder / f"results-{number}.csv"

    def holds_released_round(self, scenarios: Batch, store: Store, number: int) -> bool:
        """Whether the first release asked for these scenarios here, or their results have come back."""
        first = str(_with_ids_of_the_run(scenarios, store, is_format_1=True).ids[0]).encode()
        return any(file.is_file() and first in file.read_bytes() for file in self._files(number))

    def __call__(self, scenarios: Batch, is_missing: Array, store: Store, number: int) -> None:
        request, results = self._files(number)
        named = _with_ids_of_the_run(scenarios, store, is_format_1=self.is_format_1)
        if is_missing.any():
            workbook = self._write(request, named)
            if not results.exists():
                for_excel = f" (in Excel, open {workbook.name}, which keeps the names whole)" if workbook else ""
                raise AwaitingResults(
                    f"Round {number} of at most {self.most_rounds}: run the {len(is_missing):,} scenarios in {request} "
                    f"through your model{for_excel}. Save its results as {results}, with the columns id and loss (or "
                    "one for each component), in any row order. Then run this command again."
                )
        elif not results.exists() or not self._is_about(request, named):
            return
        try:  # read again even if it is stored, in case it has been corrected
            answer = self.read_results(results, named)
        except RunError as error:
            raise RunError(f"{results}: {error}") from None
        store.save(scenarios, answer, replace=True)

    def _write(self, request: Path, named: Batch) -> Path | None:
        """The scenarios; and a workbook of them, which is returned, if Excel would garble their names.

        A byte order mark would mend the CSV for Excel, but hide the column `id` from programs that read it.
        """
        workbook = None if all(name.isascii() for name in named.names) else request.with_suffix(".xlsx")
        content = scenarios_csv(named)
        path = request  # the file that a failure names
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            is_new = not request.exists() or request.read_bytes() != content
            if workbook and (is_new or not workbook.exists()):
                path = workbook
                write_atomically(path, _scenarios_xlsx(named))
            if is_new:
                path = request
                write_atomically(path, content)
        except OSError as error:
            raise RunError(f"{path} cannot be written ({error.strerror}). If it is open, close it.") from None
        return workbook

    def _is_about(self, request: Path, named: Batch) -> bool:
        """Whether the folder still belongs to this run, and not to a later one with another seed."""
        return not request.exists() or str(named.ids[0]).encode() in request.read_bytes()[:100_000]

    def state(self) -> list[str]:
        """Hashes of the results in the folder, round by round."""
        files = [file for file in self.folder.glob("results-*.csv") if file.stem.removeprefix("results-").isdecimal()]
        files.sort(key=lambda file: (len(file.name), file.name))
        return [hashlib.sha256(file.read_bytes()).hexdigest() for file in files if file.is_file()]


def _with_ids_of_the_run(scenarios: Batch, store: Store, *, is_format_1: bool) -> Batch:
    """Ids start at a number that depends on the run and its scenarios, so that stale results cannot pass."""
    identity = json.loads(store.identity)
    identity.pop("components", None)  # results that are read another way are still those of these scenarios
    if not is_format_1:  # so that the folder alone tells who began the run
        identity["ids"] = 2
    values = np.arcsinh(scenarios.values).astype("<f4").tobytes()
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode() + values).digest()
    first = 10**8 + int.from_bytes(digest[:8]) % 10**9
    return Batch(first + np.arange(len(scenarios.ids)), scenarios.names, scenarios.values)


def _scenarios_xlsx(batch: Batch) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(content, options) as book:
        sheet = book.add_worksheet("scenarios")
        sheet.set_column(0, len(batch.names), COLUMN_WIDTH)
        sheet.write_row(0, 0, ["id", *batch.names])
        for row, (number, values) in enumerate(zip(batch.ids.tolist(), batch.values.tolist(), strict=True), 1):
            sheet.write_row(row, 0, [number, *values])
    return content.getvalue()
