"""The supply of answers through files in a folder, for a system that cannot be called.

The ids in the files are hashed from the model and the scenarios, so that stale results cannot pass.
"""

import csv
import hashlib
import io
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, islice, product
from pathlib import Path

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import AwaitingResults, InputError, RunError
from solvcap.external.answers import Answer, Batch
from solvcap.external.commands import ResultsReader, scenarios_csv
from solvcap.external.store import Store
from solvcap.files import write_atomically

EXCHANGE_ROUNDS = 4
RESAVED = 1e-7  # A factor may differ by this much in a file that a spreadsheet has saved again.
# This names the copy of an overwritten scenarios file. No script that looks for scenarios will take it for one.
REPLACED = "replaced-{number}-{digest}.bak"
COLUMN_WIDTH = 20  # A narrow column shows an id as 1.1E+09.
# This is hashed beside the model, today and in the first release.
SCHEMES: tuple[dict[str, int], ...] = ({"ids": 2}, {})
LAST_DIGITS = 1e-15  # Another processor's arcsinh may differ by this much.
MOST_ROUNDINGS = 16


@dataclass(frozen=True)
class Exchange:
    folder: Path
    read_results: ResultsReader
    most_rounds: int = EXCHANGE_ROUNDS  # A run that builds on a finished one may have more.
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
        """Yields the scenarios that a round may have asked for, from the likeliest source on."""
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
        """Returns whether the results of round `number` are there, and answer other scenarios."""
        results = self._files(number)[1]
        return results.exists() and self._answer_to(_named(scenarios, first_id), results) is None

    def _answer_to(self, named: Batch, results: Path) -> Answer | None:
        """Returns the answer, or None if the results are those of other scenarios. Any other fault is raised."""
        try:
            return self._read(results, named)
        except InputError:
            if _mentions(results, named):
                raise
            return None

    def _stored_as(self, named: Batch, store: Store) -> Batch | None:
        """Returns these scenarios as the store has them, if it does."""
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
        """Reads a file once, though a resumed run needs it twice: for corrections, and when it comes to that round."""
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
        """Writes the scenarios. If Excel would garble their names, it also writes a workbook, and returns its path.

        A byte order mark would mend the CSV for Excel, but hide the column `id` from programs that read it.
        """
        request = self._files(number)[0]
        workbook = None if all(name.isascii() for name in named.names) else request.with_suffix(".xlsx")
        content = scenarios_csv(named)
        path = request  # A failure names this file.
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            is_new = not request.exists() or request.read_bytes() != content
            if workbook and (is_new or not workbook.exists()):
                path = workbook
                write_atomically(path, _scenarios_xlsx(named))
            if is_new and request.exists():  # It may be the only record of scenarios that have been paid for.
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
        """Returns the hashes of the results in the folder, round by round."""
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


def first_id(values: Array, store: Store) -> int:
    return _hashed(np.arcsinh(values).astype("<f4"), store, SCHEMES[0])


def scenarios_of_the_run(file: Path, names: Sequence[str], store: Store) -> Batch | None:
    """Returns the scenarios in a file, if its ids prove that it was written for this model, its factors and seed."""
    try:
        with file.open(encoding="utf-8-sig", newline="") as text:
            rows = csv.reader(text)
            if next(rows) != ["id", *names]:
                return None
            table = np.array(list(filter(None, rows)), dtype=float)
            table = table[np.argsort(table[:, 0])]
    except (OSError, ValueError, IndexError, StopIteration, csv.Error):
        return None
    values = table[:, 1:]
    return Batch(table[:, 0].astype(int), names, values) if _leads_to(values, table[0, 0], store) else None


def stored_scenarios_of(results: Path, names: Sequence[str], store: Store, before: int) -> Batch | None:
    """Returns the stored scenarios that a results file's ids prove to be its own, for want of a scenarios file.

    They are sought after the scenarios of the earlier rounds, which number `before`, and at the end of the store.
    """
    ids = ids_in(results)
    first = min((number for number in ids if {number + 1, number + 2} <= ids), default=0)
    size = next(step for step in count() if first + step not in ids)
    for start in (before, store.last_id - size):
        found = store.evaluations_between(names, start + 1, start + size)
        if found and _leads_to(found[0].values, first, store):
            return Batch(first + np.arange(size), names, found[0].values)
    return None


def ids_in(file: Path) -> set[int]:
    """Returns every number in a file that could be an id, whatever its encoding and layout."""
    text = file.read_bytes().replace(b"\0", b"")  # This makes UTF-16 searchable.
    return set(map(int, re.findall(rb"(?<![\d.])\d{9,10}(?!\d)", text)))


def _leads_to(values: Array, first: int, store: Store) -> bool:
    return first in (_hashed(rounded, store, scheme) for rounded in _roundings(values) for scheme in SCHEMES)


def _hashed(rounded: Array, store: Store, scheme: dict[str, int]) -> int:
    identity = json.loads(store.identity) | scheme
    identity.pop("components", None)  # Results that are read another way are still those of these scenarios.
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode() + rounded.tobytes()).digest()
    return 10**8 + int.from_bytes(digest[:8]) % 10**9


def _roundings(values: Array) -> Iterator[Array]:
    """Yields the values in single precision, with the few that lie between two such numbers taken both ways."""
    low, high = ((np.arcsinh(values) * (1 + sign * LAST_DIGITS)).astype("<f4") for sign in (-1, 1))
    on_edge = low != high
    for choice in islice(product(*zip(low[on_edge], high[on_edge], strict=True)), MOST_ROUNDINGS):
        low[on_edge] = choice
        yield low
