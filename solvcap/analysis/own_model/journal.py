"""The journal of a costly model, which stores each round with its weights before it is asked for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from solvcap.analysis.own_model.checkpoints import Checkpoint
from solvcap.analysis.own_model.connection import Connection
from solvcap.arrays import Array
from solvcap.engine.rounds import PilotRound, Round, SomeRound, StageRound, round_from
from solvcap.external.answers import Batch
from solvcap.external.calls import Calls
from solvcap.external.exchange import Exchange, first_id
from solvcap.external.factors import Factors
from solvcap.external.store import Store, StoredRound

# Scenarios whose factors' normal scores all differ by less are one and the same. A tail probability would move by
# three parts in 10,000 even if they all differed in one direction.
ROUNDING = 1e-4


class ColumnsChanged(Exception):
    """A round has shown that other columns make up the loss, so the earlier rounds must be read again."""


def as_round(stored: StoredRound) -> Round:
    return round_from(stored.scores, stored.weights, stored.details)


def is_stage(stored: StoredRound) -> bool:
    return stored.details["kind"] == "stage"


def as_stored(proposed: Round, scenarios: Batch, is_asked: Array) -> StoredRound:
    weights = proposed.weights if isinstance(proposed, StageRound) else np.empty(0)
    return StoredRound(scenarios, proposed.scores, weights, is_asked, proposed.details())


def with_request(stored: StoredRound, number: int, store: Store) -> StoredRound:
    """Returns the round with the number and the first id under which an exchange asks for its unpaid scenarios."""
    request = {"number": number, "first_id": first_id(stored.scenarios.values[stored.is_asked], store)}
    return replace(stored, details={**stored.details, **request})


class StoredRounds:
    """The engine's journal, as far as it only reads the store. A subclass says what becomes of a new round."""

    def __init__(
        self,
        checkpoint: Checkpoint,
        rounds: Sequence[StoredRound],
        factors: Factors,
        store: Store,
        counted: Callable[[], Sequence[str]],
    ) -> None:
        """`counted` names the stored columns that make up the loss."""
        # Evaluations that were taken in after a stage are learnt from with the pilots, which come before any stage.
        first_stage = next((position for position, stored in enumerate(rounds) if is_stage(stored)), len(rounds))
        late = [stored for stored in rounds[first_stage:] if not is_stage(stored)]
        self.rounds = [*late, *(stored for stored in rounds if stored not in late)]
        self.dimension = factors.dimension
        self._factors, self._store, self._counted = factors, store, counted
        self._most_pilot_rounds = checkpoint.warm_start.most_pilot_rounds if checkpoint.warm_start else None
        self._columns: Sequence[str] = ()
        self._position = 0

    @property
    def upcoming(self) -> Round | None:
        return as_round(self.rounds[self._position]) if self._position < len(self.rounds) else None

    @property
    def takes_pilots(self) -> bool:
        if upcoming := self.upcoming:
            return isinstance(upcoming, PilotRound)
        return self._most_pilot_rounds is None or self._position < self._most_pilot_rounds

    def answer(self, proposed: SomeRound, /) -> tuple[SomeRound, Array]:
        if self._position == len(self.rounds):
            self.rounds.append(self._recorded(self._with_paid_scenarios(proposed)))
        stored = self.rounds[self._position]
        self._position += 1
        self._supply(stored)
        if self._columns and self._columns != self._counted():
            raise ColumnsChanged
        self._columns = self._counted()
        columns = np.array(self._store.lookup(stored.scenarios))
        columns = columns.take(list(map(self._store.components.index, self._columns)), axis=1)
        # The proposal itself is kept where it is the stored round, so that a resumed run rounds as an unbroken one.
        is_proposed = np.array_equal(stored.scores, proposed.scores)
        return proposed if is_proposed else cast(SomeRound, as_round(stored)), columns

    def _with_paid_scenarios(self, proposed: Round) -> StoredRound:
        """Returns the round to store. A scenario that was run under the same id, but for rounding, takes its place."""
        scenarios = self._factors.scenarios(proposed.scores, sum(len(stored.scores) for stored in self.rounds))
        values, is_asked, first = scenarios.values, np.ones(len(scenarios.ids), dtype=bool), int(scenarios.ids[0])
        if paid := self._store.evaluations_between(scenarios.names, first, int(scenarios.ids[-1])):
            rows, paid_values = paid[0].ids - first, paid[0].values
            low, high = (self._factors.values(proposed.scores, shift) for shift in (-ROUNDING, ROUNDING))
            is_same = np.all((low[rows] <= paid_values) & (paid_values <= high[rows]), axis=1)
            values[rows[is_same]], is_asked[rows[is_same]] = paid_values[is_same], False
        return as_stored(proposed, replace(scenarios, values=values), is_asked)

    def _recorded(self, new: StoredRound) -> StoredRound:
        raise NotImplementedError

    def _supply(self, stored: StoredRound) -> None:
        """Sees to it that the store holds the round's evaluations."""


class PaidRounds(StoredRounds):
    """The journal of a run that asks the model for what the store lacks."""

    def __init__(
        self,
        name: str,
        checkpoint: Checkpoint,
        rounds: Sequence[StoredRound],
        factors: Factors,
        connection: Connection,
        supply: Calls | Exchange,
    ) -> None:
        super().__init__(checkpoint, rounds, factors, connection.store, connection.counted)
        self._name, self._checkpoint, self._connection, self._supplier = name, checkpoint, connection, supply

    def _recorded(self, new: StoredRound) -> StoredRound:
        new = with_request(new, self._checkpoint.last_file_after(self.rounds) + 1, self._store)
        return self._store.add_round(self._name, len(self.rounds) - self._checkpoint.inherited, new)

    def _supply(self, stored: StoredRound) -> None:
        if stored.is_asked.any():
            asked = stored.scenarios.part(stored.is_asked)
            is_missing = np.array([row is None for row in self._store.lookup(asked)])
            if isinstance(self._supplier, Exchange):
                self._supplier(asked, is_missing, self._store, stored.details["number"], stored.details["first_id"])
            else:
                self._supplier(asked, is_missing, self._store)
        self._connection.refuse_copies()
