"""The engine's one way to the black box: it counts and times evaluations, and repeats a few to measure inner noise."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.distributions.base import MAX_SCORE
from solvcap.engine.problem import BlackBox, Progress, Target
from solvcap.engine.rounds import Journal, PilotRound, Round, SomeRound, StageRound

REPEATED_SHARE = 0.006  # Of 4,000 evaluations, 24 repeats give the noise to within 30% and widen an error bar by 0.4%.
FEWEST_REPEATS, MOST_REPEATS = 8, 96
# The last pilot round is aimed at the tail, and these quantiles of its losses lie about where the measures look.
TAIL_OF_PILOTS = (0.35, 0.75)
# Every other repeat has its scores moved by this, so that a model which seeds itself from its inputs draws afresh.
NUDGE = 1e-8
# A difference below these shares of the loss's spread and of its size comes from the nudge or from rounding.
NUDGE_EFFECT, ROUNDING = 1e-6, 1e-12


@dataclass(frozen=True)
class Repeats:
    """The second answers less the first, for the scenarios that were run twice. They are zero where the two agree."""

    exact: tuple[float, ...]
    nudged: tuple[float, ...]


def repeats_within(budget: int) -> int:
    return int(np.clip(round(REPEATED_SHARE * budget), FEWEST_REPEATS, MOST_REPEATS))


class Evaluator:
    """A black box that counts its evaluations, and keeps the time of each phase apart from the model's own."""

    def __init__(self, box: BlackBox | Journal, planned: int = 0, progress: Progress | None = None) -> None:
        self._box, self.dimension, self.planned = box, box.dimension, planned
        self._journal = box if isinstance(box, Journal) else None
        self.evaluations = self.rounds = 0
        self.last_round = np.empty((0, box.dimension)), np.empty((0, 0))  # These are its scores and columns.
        self.searched: list[tuple[Array, Array]] = []  # These are the same for points that only look for jumps.
        self.seconds: dict[str, float] = defaultdict(float)
        self._progress = progress or (lambda done, planned: None)
        # The next stage takes these repeats and wide points along, unseen by the sampler.
        self.wanted_repeats, self.wide = 0, np.empty((0, box.dimension))
        self.repeats: Repeats | None = None

    def __call__(self, scores: Array) -> Array:
        return self.ask(PilotRound(scores))[1]

    def ask(self, proposed: SomeRound) -> tuple[SomeRound, Array]:
        """Returns the round that was run, which is a journal's own if it has one in this place, and its columns."""
        self._progress(self.evaluations, self.planned)
        with self.phase("model"):
            asked, columns = self._journal.answer(proposed) if self._journal else (proposed, self.free(proposed.scores))
        self.evaluations += len(columns)
        self.rounds += 1
        self.last_round = asked.scores, columns
        self._progress(self.evaluations, self.planned)
        return asked, columns

    def ask_stage(self, proposed: StageRound, target: Target) -> tuple[StageRound, Array]:
        """Returns the stage that was run, and its replicates' columns. With no pilots, it repeats its own scenarios."""
        earlier, count = self.last_round if self.rounds else None, self.wanted_repeats

        def losses(columns: Array) -> Array:
            return columns @ target.exposure_to(columns)

        rows = self._near_tail(losses(earlier[1]), count) if earlier else np.arange(count)
        repeated = (earlier[0] if earlier else proposed.scores)[rows]
        repeated[1::2] += NUDGE
        scores = np.vstack([proposed.scores, repeated, self.wide])
        asked, answers = self.ask(replace(proposed, scores=scores, repeated=rows))
        drawn = len(asked.weights)
        columns, again, found = np.split(answers, [drawn, drawn + len(asked.repeated)])
        if len(again):
            first = losses(earlier[1] if earlier else columns)[asked.repeated]
            self.repeats, self.wanted_repeats = _compared(first, losses(again), losses(columns)), 0
        if len(found):
            self.searched.append((asked.scores[-len(found) :], found))
            self.last_round = asked.scores[:drawn], columns
        return asked, columns

    def free(self, scores: Array) -> Array:
        """Returns evaluations that are not counted, which a model with a journal never gives."""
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

    def _near_tail(self, losses: Array, count: int) -> Array:
        """Returns the rows to repeat. A lone round was not aimed at anything, so its tail is its largest losses."""
        order = np.argsort(losses, kind="stable")
        if self.rounds == 1:
            return np.resize(order[::-1], count)
        return order[(np.linspace(*TAIL_OF_PILOTS, count) * len(order)).astype(int)]


def _compared(first: Array, again: Array, stage: Array) -> Repeats:
    differences, spread = again - first, np.abs(stage - np.median(first)).mean() + np.abs(first - np.median(first))
    differences[np.abs(differences) <= NUDGE_EFFECT * spread + ROUNDING * np.abs(first)] = 0
    return Repeats(tuple(differences[::2].tolist()), tuple(differences[1::2].tolist()))


def stacked_rounds(rounds: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Returns several rounds' scores and columns as one round's."""
    return np.vstack([scores for scores, _ in rounds]), np.vstack([columns for _, columns in rounds])
