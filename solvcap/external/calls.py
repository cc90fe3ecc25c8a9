"""The supply of answers by calling the model, batch by batch."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import RunError
from solvcap.external.answers import Answer, Batch
from solvcap.external.fingerprint import Fingerprint
from solvcap.external.store import Store
from solvcap.workers import TaskLost, Workers

BATCHES_PER_ROUND = 32
USUAL_BATCH_SIZES = (40, 5000)


@dataclass(frozen=True)
class Calls:
    """Stores the model's answers to a round. Batches do not depend on the workers, so neither do the figures."""

    model: Callable[[Batch], Answer]
    workers: Workers
    fingerprint: Fingerprint
    batch_size: int | None
    timeout: float | None
    report: Callable[[int], None]  # This is called with the evaluations done.

    def __call__(self, scenarios: Batch, is_missing: Array, store: Store) -> None:
        count = len(is_missing)
        size = self.batch_size or int(np.clip(math.ceil(count / BATCHES_PER_ROUND), *USUAL_BATCH_SIZES))
        parts = np.array_split(np.arange(count), math.ceil(count / size))
        batches = [scenarios.part(rows[is_missing[rows]]) for rows in parts if is_missing[rows].any()]
        done = int(scenarios.ids.max() - is_missing.sum())
        try:
            for index, answer in self.workers.run(self.model, batches, self.timeout):
                self.fingerprint.check(batches[index], answer, self._try)
                store.save(batches[index], answer)
                done += len(answer.losses)
                self.report(done)
        except TaskLost as lost:
            if lost.has_crashed:
                culprit = self._crashing_part(batches[lost.index])
                fix = "Make it return a finite loss there, or lower model.batch_size if memory is short."
            else:
                culprit = batches[lost.index]
                fix = "If it is only slow, raise model.timeout or lower model.batch_size."
            raise RunError(f"The model {lost.how}, on {culprit.describe()}. {fix}") from None
        finally:
            self.fingerprint.finish()

    def _try(self, batch: Batch) -> RunError | None:
        """Runs scenarios only to see whether they fail. Their answer is not stored."""
        try:
            list(self.workers.run(self.model, [batch], self.timeout))
        except RunError as error:
            return error
        return None

    def _crashing_part(self, batch: Batch) -> Batch:
        """Returns the smallest part that halving shows to crash as well."""
        for half in batch.halves():
            if isinstance(error := self._try(half), TaskLost) and error.has_crashed:
                return self._crashing_part(half)
        return batch
