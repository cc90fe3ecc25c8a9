"""The count and the clock of a black box's evaluations."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from solvcap.arrays import Array
from solvcap.distributions.base import MAX_SCORE
from solvcap.engine.problem import BlackBox, Progress
from solvcap.engine.rounds import Journal, PilotRound, Round, SomeRound


class Meter:
    """A black box that counts its evaluations, and keeps the time of each phase apart from the model's own."""

    def __init__(self, box: BlackBox | Journal, planned: int = 0, progress: Progress | None = None) -> None:
        self._box, self.dimension, self.planned = box, box.dimension, planned
        self._journal = box if isinstance(box, Journal) else None
        self.evaluations = self.rounds = 0
        self.last_round = np.empty((0, box.dimension)), np.empty((0, 0))  # its scores and columns
        self.searched: list[tuple[Array, Array]] = []  # the same, of points that only look for jumps
        self.seconds: dict[str, float] = defaultdict(float)
        self._progress = progress or (lambda done, planned: None)

    def __call__(self, scores: Array) -> Array:
        return self.ask(PilotRound(scores))[1]

    def ask(self, proposed: SomeRound) -> tuple[SomeRound, Array]:
        """The round that was run, which is a journal's own if it has one in this place, and its columns."""
        self._progress(self.evaluations, self.planned)
        with self.phase("model"):
            asked, columns = self._journal.answer(proposed) if self._journal else (proposed, self.free(proposed.scores))
        self.evaluations += len(columns)
        self.rounds += 1
        self.last_round = asked.scores, columns
        self._progress(self.evaluations, self.planned)
        return asked, columns

    def free(self, scores: Array) -> Array:
        """Evaluations that are not counted, which a model with a journal never gives."""
        assert callable(self._box)
        return self._box(np.clip(scores, -MAX_SCORE, MAX_SCORE))

    @property
    def upcoming(self) -> Round | None:
        return self._journal.upcoming if self._journal else None

    @property
    def takes_pilots(self) -> bool:
        return self._journal.takes_pilots if self._journal else True

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start, counted = time.perf_counter(), sum(self.seconds.values())
        yield
        inner = sum(self.seconds.values()) - counted
        self.seconds[name] += time.perf_counter() - start - inner


def stacked_rounds(rounds: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Several rounds' scores and columns as one round's."""
    return np.vstack([scores for scores, _ in rounds]), np.vstack([columns for _, columns in rounds])
