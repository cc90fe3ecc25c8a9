"""Supplying answers through files in a folder, for a system that cannot be called."""

import hashlib
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import AwaitingResults, InputError, RunError
from solvcap.external.answers import Answer, Batch
from solvcap.external.commands import ResultsReader, scenarios_csv
from solvcap.external.exchange_ids import scenarios_of_the_run
from solvcap.external.store import Store
from solvcap.files import write_atomically

EXCHANGE_ROUNDS = 4
COLUMN_WIDTH = 20  # a narrow column shows an id as 1.1E+09


@dataclass(frozen=True)
class Exchange:
    folder: Path
    read_results: ResultsReader
    most_rounds: int = EXCHANGE_ROUNDS  # more, for a run that builds on a finished one

    def _files(self, number: int) -> tuple[Path, Path]:
        return self.folder / f"scenarios-{number}.csv", self.folder / f"results-{number}.csv"

    def __call__(self, scenarios: Batch, is_missing: Array, store: Store, number: int, first_id: int) -> None:
        """Sees to it that the store holds the scenarios of round `number`, whose ids in the files start as given."""
        request, results = self._files(number)
        named = Batch(first_id + np.arange(len(is_missing)), scenarios.names, scenarios.values)
        if is_missing.any():
            workbook = self._write(request, named)
            if not results.exists():
                raise AwaitingResults(self._instructions(number, len(is_missing), workbook))
        elif not results.exists() or not self._is_about(request, named):
            return
        # It is read again even if it is stored, in case it has been corrected.
        store.save(scenarios, self._read(results, named), replace=True)

    def take_in(self, store: Store, names: list[str]) -> tuple[int, bool]:
        """Stores the results of this model's rounds that the store has no record of, and waits for any that are out.

        An earlier release asked for those, or the store has been lost. Returns the highest of their numbers, and
        whether any evaluation was new. Stored results are read again, in case they have been corrected.
        """
        recorded = {details.get("first_id") for details in store.round_details()}
        last, has_new = 0, False
        for number in self._numbers("scenarios"):
            request, results = self._files(number)
            if (named := scenarios_of_the_run(request, names, store)) is None:
                continue
            stored, is_recorded = self._stored_as(named, store), named.ids[0] in recorded
            if is_recorded and not stored:
                continue
            if not results.exists():
                if stored or number < max(self._numbers("results"), default=0):
                    continue
                unstarted = f" If you have not begun on them, you may delete {request.name} to be asked afresh."
                raise AwaitingResults(self._instructions(number, len(named.ids)) + unstarted)
            try:
                answer = self._read(results, named)
            except InputError:
                if str(named.ids[0]).encode() in results.read_bytes().replace(b"\0", b""):
                    raise
                continue  # they answer other scenarios, whose file has been written over
            ids = np.arange(len(named.ids)) + (1 if number == 1 else store.last_id + 1)
            store.save(stored or Batch(ids, names, named.values), answer, replace=True)
            if not is_recorded:
                last, has_new = number, has_new or not stored
        return last, has_new

    def _stored_as(self, named: Batch, store: Store) -> Batch | None:
        """These scenarios under the ids that they have in the store, if they are there."""
        stored = store.evaluations_between(named.names, 1, store.last_id)
        for first in stored[0].ids[(stored[0].values == named.values[0]).all(axis=1)] if stored else ():
            batch = Batch(first + np.arange(len(named.ids)), named.names, named.values)
            if all(row is not None for row in store.lookup(batch)):
                return batch
        return None

    def _read(self, results: Path, named: Batch) -> Answer:
        try:
            return self.read_results(results, named)
        except RunError as error:
            raise RunError(f"{results}: {error}") from None

    def _instructions(self, number: int, count: int, workbook: Path | None = None) -> str:
        request, results = self._files(number)
        for_excel = f" (in Excel, open {workbook.name}, which keeps the names whole)" if workbook else ""
        return (
            f"Round {number} of at most {max(self.most_rounds, number)}: run the {count:,} scenarios in {request} "
            f"through your model{for_excel}. Save its results as {results}, with the columns id and loss (or "
            "one for each component), in any row order. Then run this command again."
        )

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
        return [hashlib.sha256(self._files(number)[1].read_bytes()).hexdigest() for number in self._numbers("results")]

    def _numbers(self, kind: str) -> list[int]:
        endings = (file.stem.removeprefix(f"{kind}-") for file in self.folder.glob(f"{kind}-*.csv") if file.is_file())
        return sorted(int(ending) for ending in endings if ending.isdecimal() and ending == str(int(ending)))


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
