"""A costly model as a black box that never pays twice.

The engine is deterministic, so a run resumes by starting again: stored answers come back at once, up to where it broke.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import AwaitingResults, RunError
from solvcap.external.answers import Answer, Batch
from solvcap.external.factors import Factors
from solvcap.external.programs import ResultsReader, scenarios_csv
from solvcap.external.store import Store
from solvcap.files import write_atomically
from solvcap.workers import TaskLost, Workers

BATCHES_A_ROUND = 32
USUAL_BATCH_SIZES = (40, 5000)
EXCHANGE_ROUNDS = 4


class Supplier(Protocol):
    def __call__(self, scenarios: Batch, is_missing: Array, store: Store, number: int, /) -> None:
        """See to it that the store holds the scenarios of round `number`."""


class StoredModel:
    def __init__(self, factors: Factors, store: Store, supply: Supplier) -> None:
        self._factors, self._store, self._supply, self.dimension = factors, store, supply, factors.dimension
        self._done = self._rounds = 0

    def __call__(self, scores: Array) -> Array:
        scenarios = Batch(self._done + 1 + np.arange(len(scores)), self._factors.names, self._factors.values(scores))
        self._done, self._rounds = self._done + len(scores), self._rounds + 1
        self._supply(
            scenarios, np.array([row is None for row in self._store.lookup(scenarios)]), self._store, self._rounds
        )
        return np.array(self._store.lookup(scenarios))


@dataclass(frozen=True)
class Calls:
    """Supplies answers by calling the model. Batches do not depend on the workers, so neither do the figures."""

    model: Callable[[Batch], Answer]
    workers: Workers
    batch_size: int | None
    timeout: float | None
    report: Callable[[int], None]  # with the evaluations done

    def __call__(self, scenarios: Batch, is_missing: Array, store: Store, number: int) -> None:
        count = len(is_missing)
        size = self.batch_size or int(np.clip(math.ceil(count / BATCHES_A_ROUND), *USUAL_BATCH_SIZES))
        parts = np.array_split(np.arange(count), math.ceil(count / size))
        batches = [scenarios.part(rows[is_missing[rows]]) for rows in parts if is_missing[rows].any()]
        done = int(scenarios.ids[-1] - is_missing.sum())
        try:
            for index, answer in self.workers.run(self.model, batches, self.timeout):
                store.save(batches[index], answer)
                self.report(done := done + len(answer.losses))
        except TaskLost as lost:
            fix = "If it is only slow, raise model.timeout or lower model.batch_size."
            raise RunError(f"The model {lost.how}, on {batches[lost.index].describe()}. {fix}") from None


@dataclass(frozen=True)
class Exchange:
    """Supplies answers through files in a folder, for a system that cannot be called."""

    folder: Path
    read_results: ResultsReader

    def __call__(self, scenarios: Batch, is_missing: Array, store: Store, number: int) -> None:
        request, results = (self.folder / f"{kind}-{number}.csv" for kind in ("scenarios", "results"))
        # Ids start at a number that depends on the run and its scenarios, so that stale results cannot pass.
        digest = hashlib.sha256(store.identity.encode() + np.arcsinh(scenarios.values).astype("<f4").tobytes()).digest()
        named = Batch(
            10**8 + int.from_bytes(digest[:8]) % 10**9 + np.arange(len(is_missing)), scenarios.names, scenarios.values
        )
        if is_missing.any():
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                if not request.exists() or request.read_bytes() != scenarios_csv(named):
                    write_atomically(request, scenarios_csv(named))
            except OSError as error:
                raise RunError(f"{request} cannot be written ({error.strerror}). If it is open, close it.") from None
            if not results.exists():
                raise AwaitingResults(
                    f"Round {number} of at most {EXCHANGE_ROUNDS}: run the {len(is_missing):,} scenarios in {request} "
                    f"through your model. Save its results as {results}, with the columns id and loss (or one for each "
                    "component), in any row order. Then run this command again."
                )
        elif not results.exists() or not self._is_about(request, named):
            return
        try:  # read again even if it is stored, in case it has been corrected
            answer = self.read_results(results, named)
        except RunError as error:
            raise RunError(f"{results}: {error}") from None
        store.save(scenarios, answer, replace=True)

    def _is_about(self, request: Path, named: Batch) -> bool:
        """Whether the folder still belongs to this run, and not to a later one with another seed."""
        return not request.exists() or str(named.ids[0]).encode() in request.read_bytes()[:100_000]

    def state(self) -> list[str]:
        """Hashes of the results in the folder."""
        files = [self.folder / f"results-{number}.csv" for number in range(1, EXCHANGE_ROUNDS + 1)]
        return [hashlib.sha256(file.read_bytes()).hexdigest() for file in files if file.is_file()]
