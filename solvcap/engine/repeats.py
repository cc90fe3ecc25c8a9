"""A few scenarios that a costly model is asked for twice, to learn whether its answers hold noise of their own."""

from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.meter import Meter
from solvcap.engine.problem import BlackBox, Progress, Target
from solvcap.engine.rounds import Journal, StageRound

REPEATED_SHARE = 0.006  # of the budget: 24 of 4,000 give the noise to within 30%, and widen an error bar by 0.4%
FEWEST_REPEATS, MOST_REPEATS = 8, 96
# The last pilot round is aimed at the tail, and these quantiles of its losses lie about where the measures look.
TAIL_OF_PILOTS = (0.35, 0.75)
# Every other repeat has its scores moved by this, so that a model which seeds itself from its inputs draws afresh.
NUDGE = 1e-8
# Shares of the loss's spread and of its size, below which a difference comes from the nudge or from rounding.
NUDGE_EFFECT, ROUNDING = 1e-6, 1e-12


@dataclass(frozen=True)
class Repeats:
    """Second answers less first answers. Zero where they agree."""

    exact: tuple[float, ...]
    nudged: tuple[float, ...]


def repeats_within(budget: int) -> int:
    return int(np.clip(round(REPEATED_SHARE * budget), FEWEST_REPEATS, MOST_REPEATS))


class RepeatingMeter(Meter):
    """A meter that adds repeats, or points that look for jumps, to a stage, unseen by the sampler."""

    def __init__(self, box: BlackBox | Journal, target: Target, planned: int, progress: Progress | None) -> None:
        super().__init__(box, planned, progress)
        self._target = target
        self.wanted_repeats = 0  # in the next stage
        self.wide = np.empty((0, box.dimension))  # likewise
        self.repeats: Repeats | None = None

    def ask_stage(self, proposed: StageRound) -> tuple[StageRound, Array]:
        """The stage that was run, and the columns of its replicates' points."""
        earlier = self.last_round if self.rounds else None
        asked, answers = self.ask(self._with_extras(proposed, earlier))
        drawn = len(asked.weights)
        columns, again, found = np.split(answers, [drawn, drawn + len(asked.repeated)])
        if len(again):
            self._compare(self._losses(earlier[1] if earlier else columns)[asked.repeated], again, columns)
        if len(found):
            self.searched.append((asked.scores[-len(found) :], found))
            self.last_round = asked.scores[:drawn], columns
        return asked, columns

    def _with_extras(self, stage: StageRound, earlier: tuple[Array, Array] | None) -> StageRound:
        """With no pilots, scenarios of this same round are repeated."""
        count = self.wanted_repeats
        rows = self._near_tail(self._losses(earlier[1]), count) if earlier else np.arange(count)
        repeated = (earlier[0] if earlier else stage.scores)[rows]
        repeated[1::2] += NUDGE
        return replace(stage, scores=np.vstack([stage.scores, repeated, self.wide]), repeated=rows)

    def _compare(self, first: Array, again: Array, columns: Array) -> None:
        differences = self._losses(again) - first
        spread = np.abs(self._losses(columns) - np.median(first)).mean() + np.abs(first - np.median(first))
        differences[np.abs(differences) <= NUDGE_EFFECT * spread + ROUNDING * np.abs(first)] = 0
        self.repeats = Repeats(tuple(differences[::2].tolist()), tuple(differences[1::2].tolist()))
        self.wanted_repeats = 0

    def _near_tail(self, losses: Array, count: int) -> Array:
        """A lone round was not aimed at anything, so its tail is its largest losses."""
        order = np.argsort(losses, kind="stable")
        if self.rounds == 1:
            return np.resize(order[::-1], count)
        return order[(np.linspace(*TAIL_OF_PILOTS, count) * len(order)).astype(int)]

    def _losses(self, columns: Array) -> Array:
        return columns @ self._target.exposure_to(columns)
