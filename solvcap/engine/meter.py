"""The count and the clock of a black box's evaluations."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from solvcap.arrays import Array
from solvcap.distributions.base import MAX_SCORE
from solvcap.engine.problem import BlackBox, Progress


class Meter:
    """A black box that counts its evaluations, and keeps the time of each phase apart from the model's own."""

    def __init__(self, box: BlackBox, planned: int = 0, progress: Progress | None = None) -> None:
        self.box, self.dimension, self.planned = box, box.dimension, planned
        self.evaluations = self.rounds = 0
        self.last_round = np.empty((0, box.dimension)), np.empty((0, 0))  # its scores and columns
        self.searched: list[tuple[Array, Array]] = []  # the same, of points that only look for jumps
        self.seconds: dict[str, float] = defaultdict(float)
        self._progress = progress or (lambda done, planned: None)

    def __call__(self, scores: Array) -> Array:
        self._progress(self.evaluations, self.planned)
        with self.phase("model"):
            columns = self.box(np.clip(scores, -MAX_SCORE, MAX_SCORE))
        self.evaluations += len(scores)
        self.rounds += 1
        self.last_round = scores, columns
        self._progress(self.evaluations, self.planned)
        return columns

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start, counted = time.perf_counter(), sum(self.seconds.values())
        yield
        inner = sum(self.seconds.values()) - counted
        self.seconds[name] += time.perf_counter() - start - inner


def stacked_rounds(rounds: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Several rounds' scores and columns as one round's."""
    return np.vstack([scores for scores, _ in rounds]), np.vstack([columns for _, columns in rounds])
