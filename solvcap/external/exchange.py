"""Supplying answers through files in a folder, for a system that cannot be called."""

import hashlib
import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import AwaitingResults, InputError, RunError
from solvcap.external.answers import Answer, Batch
from solvcap.external.commands import ResultsReader, scenarios_csv
from solvcap.external.exchange_ids import ids_in, scenarios_of_the_run, stored_scenarios_of
from solvcap.external.store import Store
from solvcap.files import write_atomically

EXCHANGE_ROUNDS = 4
RESAVED = 1e-7  # by which a factor may differ in a file that a spreadsheet has saved again, and still prove its ids
# The copy of a scenarios file that has been written over. No script that looks for scenarios will take it for one.
REPLACED = "replaced-{number}-{digest}.bak"
COLUMN_WIDTH = 20  # a narrow column shows an id as 1.1E+09


@dataclass(frozen=True)
class Exchange:
    folder: Path
    read_results: ResultsReader
    most_rounds: int = EXCHANGE_ROUNDS  # more, for a run that builds on a finished one
    _answers: dict[tuple[Path, bytes], Answer] = field(default_factory=dict, init=False, repr=False, compare=False)

    def _files(self, number: int) -> tuple[Path, Path]:
        return self.folder / f"scenarios-{number}.csv", self.folder / f"results-{number}.csv"

    def __call__(self, scenarios: Batch, is_missing: Array, store: Store, number: int, first_id: int) -> None:
        """Sees to it that the store holds the scenarios of round `number`, whose ids in the files start as given."""
        request, results = self._files(number)
        named = _named(scenarios, first_id)
        if is_missing.any():
            workbook = self._write(number, named)
            if not results.exists():
                raise AwaitingResults(self._instructions(number, len(is_missing), workbook))
        elif not results.exists():
            return
        elif request.exists() and not (_mentions(results, named) or _mentions(request, named)):
            return  # The folder now belongs to a run with another seed.
        # It is read again even if it is stored, in case it has been corrected.
        store.save(scenarios, self._read(results, named), replace=True)

    def take_in(self, store: Store, names: list[str]) -> tuple[int, bool]:
        """Stores the results of this model's rounds that the store has no record of, and waits for any that are out.

        An earlier release asked for those, or the store has been lost. Returns the highest of their numbers, and
        whether any evaluation was new. Stored results are read again, in case they have been corrected.
        """
        recorded = {details.get("first_id") for details in store.round_details()}
        last, has_new, before = 0, False, 0
        for number in sorted({*self._numbers("scenarios"), *self._numbers("results")}):
            request, results = self._files(number)
            for named in filter(None, self._scenarios_of(number, names, store, before)):
                stored, is_recorded = self._stored_as(named, store), named.ids[0] in recorded
                if is_recorded and not stored:
                    continue
                if not results.exists():
                    if stored or number < self.last_results:
                        continue
                    unstarted = f" If you have not begun on them, you may delete {request.name} to be asked afresh."
                    raise AwaitingResults(self._instructions(number, len(named.ids)) + unstarted)
                if answer := self._answer_to(named, results):
                    ids = np.arange(len(named.ids)) + (1 if number == 1 else store.last_id + 1)
                    store.save(stored or Batch(ids, names, named.values), answer, replace=True)
                    if not is_recorded:
                        last, has_new = number, has_new or not stored
                    before += len(named.ids)
                    break
        return last, has_new

    def _scenarios_of(self, number: int, names: list[str], store: Store, before: int) -> Iterator[Batch | None]:
        """Those that a round may have asked for, from the likeliest source on."""
        request, results = self._files(number)
        yield scenarios_of_the_run(request, names, store)
        if results.exists():
            for file in sorted(self.folder.glob(REPLACED.format(number=number, digest="*"))):
                yield scenarios_of_the_run(file, names, store)
            yield stored_scenarios_of(results, names, store, before)

    @property
    def last_results(self) -> int:
        return max(self._numbers("results"), default=0)

    def is_stale(self, scenarios: Batch, number: int, first_id: int) -> bool:
        """Whether the results of round `number` are there, and answer other scenarios."""
        results = self._files(number)[1]
        return results.exists() and self._answer_to(_named(scenarios, first_id), results) is None

    def _answer_to(self, named: Batch, results: Path) -> Answer | None:
        """None if the results are those of other scenarios. Any other fault in them is raised."""
        try:
            return self._read(results, named)
        except InputError:
            if _mentions(results, named):
                raise
            return None

    def _stored_as(self, named: Batch, store: Store) -> Batch | None:
        """These scenarios as the store has them, if it does."""
        found = store.evaluations_between(named.names, 1, store.last_id)
        if found is None:
            return None
        stored, tolerance = found[0], RESAVED * (np.abs(named.values) + np.median(np.abs(named.values), axis=0))
        for first in stored.ids[(np.abs(stored.values - named.values[0]) <= tolerance[0]).all(axis=1)]:
            near = stored.part((first <= stored.ids) & (stored.ids < first + len(named.ids)))
            rows = near.ids - first
            same = near.part((np.abs(near.values - named.values[rows]) <= tolerance[rows]).all(axis=1))
            ids, firsts = np.unique(same.ids, return_index=True)
            if len(ids) == len(named.ids):
                return same.part(firsts)
        return None

    def _read(self, results: Path, named: Batch) -> Answer:
        """A resumed run needs each file twice: to take in corrections, and when it comes to that round."""
        key = results, named.ids.tobytes()
        if key not in self._answers:
            try:
                self._answers[key] = self.read_results(results, named)
            except RunError as error:
                raise RunError(f"{results}: {error}") from None
        return self._answers[key]

    def _instructions(self, number: int, count: int, workbook: Path | None = None) -> str:
        request, results = self._files(number)
        for_excel = f" (in Excel, open {workbook.name}, which keeps the names whole)" if workbook else ""
        return (
            f"Round {number} of at most {max(self.most_rounds, number)}: run the {count:,} scenarios in {request} "
            f"through your model{for_excel}. Save its results as {results}, with the columns id and loss (or "
            "one for each component), in any row order. Then run this command again."
        )

    def _write(self, number: int, named: Batch) -> Path | None:
        """The scenarios; and a workbook of them, which is returned, if Excel would garble their names.

        A byte order mark would mend the CSV for Excel, but hide the column `id` from programs that read it.
        """
        request = self._files(number)[0]
        workbook = None if all(name.isascii() for name in named.names) else request.with_suffix(".xlsx")
        content = scenarios_csv(named)
        path = request  # the file that a failure names
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            is_new = not request.exists() or request.read_bytes() != content
            if workbook and (is_new or not workbook.exists()):
                path = workbook
                write_atomically(path, _scenarios_xlsx(named))
            if is_new and request.exists():  # it may be the only record of scenarios that have been paid for
                old = request.read_bytes()
                path = self.folder / REPLACED.format(number=number, digest=hashlib.sha256(old).hexdigest()[:8])
                write_atomically(path, old)
            if is_new:
                path = request
                write_atomically(path, content)
        except OSError as error:
            raise RunError(f"{path} cannot be written ({error.strerror}). If it is open, close it.") from None
        return workbook

    def state(self) -> list[str]:
        """Hashes of the results in the folder, round by round."""
        return [hashlib.sha256(self._files(number)[1].read_bytes()).hexdigest() for number in self._numbers("results")]

    def _numbers(self, kind: str) -> list[int]:
        endings = (file.stem.removeprefix(f"{kind}-") for file in self.folder.glob(f"{kind}-*.csv") if file.is_file())
        return sorted(int(ending) for ending in endings if ending.isdecimal() and ending == str(int(ending)))


def _named(scenarios: Batch, first_id: int) -> Batch:
    return Batch(first_id + np.arange(len(scenarios.ids)), scenarios.names, scenarios.values)


def _mentions(file: Path, named: Batch) -> bool:
    return not ids_in(file).isdisjoint(named.ids.tolist())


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
