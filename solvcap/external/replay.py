"""Running a plan against the store alone, to learn whether the first release began it."""

import numpy as np

from solvcap.arrays import Array
from solvcap.external.answers import Batch
from solvcap.external.factors import Factors
from solvcap.external.store import Store


class Unanswered(Exception):
    """The first round that the store does not hold whole."""

    def __init__(self, scenarios: Batch, is_missing: Array, number: int) -> None:
        super().__init__()
        self.scenarios, self.is_missing, self.number = scenarios, is_missing, number

    def is_where_a_run_stopped(self, store: Store) -> bool:
        """Or else another plan merely shares the scenarios up to here, and went on with others.

        Each run that reached an id left a row under it, so a run stopped where the rows become fewer.
        """
        ids = self.scenarios.ids
        answered = ids[0] - 1 if self.is_missing.all() else ids[~self.is_missing][-1]
        return store.rows_under(int(ids[self.is_missing][0])) < store.rows_under(int(answered))


class Replay:
    """A black box that pays for nothing, and writes nothing."""

    def __init__(self, factors: Factors, store: Store) -> None:
        self._factors, self._store, self.dimension = factors, store, factors.dimension
        self._done = self._rounds = 0

    def __call__(self, scores: Array) -> Array:
        scenarios = self._factors.scenarios(scores, self._done)
        self._done += len(scores)
        self._rounds += 1
        answers = self._store.lookup(scenarios)
        if (is_missing := np.array([row is None for row in answers])).any():
            raise Unanswered(scenarios, is_missing, self._rounds)
        return np.array(answers)
