"""Rounds for the evaluations of earlier releases, which stored neither what they asked for nor its weights.

A run is drawn again, and keeps each round that matches the stored scenarios within rounding. Where the draws differ,
as on another processor, a finished run keeps its stored sample. All else becomes one pilot round of unknown density.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from solvcap.analysis.own_model.checkpoints import Checkpoint, Checkpoints, Objective, WarmStart, name_of
from solvcap.analysis.own_model.journal import ROUNDING, StoredRounds, as_stored, is_stage, with_request
from solvcap.analysis.runs.planning import COSTLY_BUDGET
from solvcap.arrays import Array
from solvcap.engine.driver import History, simulate
from solvcap.engine.problem import Plan
from solvcap.engine.rounds import PilotRound, StageRound
from solvcap.external.answers import Batch
from solvcap.external.factors import Factors, scores_from_values
from solvcap.external.store import Store, StoredRound
from solvcap.inputs.portfolio import Portfolio

BEGUN, FINISHED = "begun", "finished"  # The second release made these kinds of note of its runs.
LEAST_FRESH = 300  # So many new evaluations give an honest error bar, once a surrogate has learnt from the others.
ENOUGH_PILOTS = 0.25  # With this share of the budget paid, no further pilots are run.


class Unanswered(Exception):
    """The replay has come to a round that the store does not hold whole."""


class Replay(StoredRounds):
    """A journal that pays for nothing, and writes nothing."""

    unanswered: StoredRound | None = None

    def _recorded(self, new: StoredRound) -> StoredRound:
        if new.is_asked.any():
            self.unanswered = new
            raise Unanswered
        return new


@dataclass(frozen=True)
class Migration:
    portfolio: Portfolio
    factors: Factors
    store: Store
    checkpoints: Checkpoints
    counted: Callable[[], Sequence[str]]
    # These finished runs have had their results corrected since.
    _without_sample: set[str] = field(default_factory=set)

    def finished_runs(self) -> dict[str, int]:
        """Returns the evaluations of each finished run that has no rounds yet, by its plan's name."""
        runs = {name_of(key): run["evaluations"] for key, run in self.store.finished_plans() if not key["results"]}
        runs |= {name: json.loads(text)["evaluations"] for name, text in self.store.notes(FINISHED).items()}
        known = {*self.checkpoints.all(), *self._without_sample}
        return {name: evaluations for name, evaluations in runs.items() if name not in known}

    def finished(self, name: str, plan: Plan, last_file: int) -> Checkpoint | None:
        """Gives one of the `finished_runs` its rounds. Returns None if the evaluations no longer match its sample."""
        key, evaluations = json.loads(name), self.finished_runs()[name]
        plan = replace(plan, evaluations=key["evaluations"] or COSTLY_BUDGET, precision=key["precision"])
        # The sample that names no results files is the latest.
        details = next((run for other, run in self.store.finished_plans() if other == key | {"results": []}), {})
        if noted := json.loads(self.store.notes(FINISHED).get(name, "null")):
            history = History(*(noted["history"][name] for name in ("budget", "precision", "sizes")))
            checkpoint = Checkpoint(Objective(**noted["aim"]), history=history)
        else:
            checkpoint = Checkpoint(Objective(details["measures"], self.portfolio.own_funds))
        replay = self._replay(checkpoint, plan)
        rounds = replay.rounds
        if replay.unanswered:
            if (found := self.stored_sample(key | {"results": []})) is None:
                self._without_sample.add(name)
                return None
            stage = found[0]
            rounds = [stored for stored in rounds if not is_stage(stored)]
            stored = self.store.evaluations_between(self.factors.names, 1, evaluations)
            assert stored
            missing = evaluations - sum(len(kept.scores) for kept in (*rounds, stage))
            rounds += [*self._unweighted(_without(stored[0], [*rounds, stage]).part(slice(missing))), stage]
        first = checkpoint.history or History(plan.evaluations, plan.precision, ())
        history = replace(first, sizes=[stored.details["size"] for stored in rounds if is_stage(stored)])
        last_file = noted["history"]["rounds"] if noted else last_file or len(rounds)
        checkpoint = Checkpoint(
            checkpoint.objective, None, 0, details.get("built_on", 0), history, last_file, None, history, evaluations
        )
        return self.checkpoints.begin(name, checkpoint, rounds)

    def begin(self, name: str, checkpoint: Checkpoint, plan: Plan, last_file: int) -> Checkpoint:
        """Notes a new checkpoint, with whatever an earlier release has paid toward its run."""
        loose = self.store.loose_evaluations(self.factors.names)
        if loose is None or not len((usable := self._within_the_limit(loose[0])).ids):
            return self.checkpoints.begin(name, checkpoint)
        replay = self._replay(checkpoint, plan)
        rounds, left = replay.rounds[checkpoint.inherited :], _without(usable, replay.rounds)
        last = replay.unanswered
        # Beyond those of other runs, any evaluation that is left shows that the draws have parted.
        parted = (
            len(_without(left, [last]).ids) - self._of_finished_runs() if last and self._may_have_begun(name) else 0
        )
        if last and parted > 0:
            if is_stage(last) and parted <= last.is_asked.sum() <= min(LEAST_FRESH, len(last.scores) / 2):
                # Only a few picks have come out otherwise, and it is cheapest to ask for those.
                number = max(last_file, checkpoint.last_file + len(rounds) + 1) + 1
                rounds, left = [*rounds, with_request(last, number, self.store)], _without(left, [last])
            rounds += self._unweighted(left)
            kept = [*replay.rounds[: checkpoint.inherited], *rounds]
            checkpoint = replace(checkpoint, warm_start=self._warm_start(checkpoint, plan, kept, last_file))
        if rounds or (last and not last.is_asked.all()):
            checkpoint = replace(checkpoint, last_file=max(last_file, checkpoint.last_file + len(rounds)))
        return self.checkpoints.begin(name, checkpoint, rounds)

    def _warm_start(
        self, checkpoint: Checkpoint, plan: Plan, rounds: Sequence[StoredRound], last_file: int
    ) -> WarmStart:
        """Returns the warm start for these rounds, of which the last has no weights."""
        paid, has_stage = sum(len(stored.scores) for stored in rounds), any(map(is_stage, rounds))
        budget = max(plan.evaluations + self._of_finished_runs(), paid + (0 if has_stage else LEAST_FRESH))
        further = max(plan.pilot_rounds - max(last_file, len(rounds)), 0) if paid < ENOUGH_PILOTS * budget else 0
        keeps_method = checkpoint.warm_start.keeps_method if checkpoint.warm_start else has_stage
        return WarmStart(len(rounds[-1].scores), budget, len(rounds) + further, keeps_method)

    def stored_sample(self, key: Mapping[str, Any]) -> tuple[StoredRound, bool] | None:
        """Returns a finished run's sample as one stage, and whether its scores surely have the right distribution.

        Returns None unless each of its rows can be found among the evaluations.
        """
        found = self.store.finished(key)
        stored = found and self.store.evaluations_between(self.factors.names, 1, found[2]["evaluations"])
        if not (found and stored):
            return None
        (losses, weights, details), (scenarios, answer) = found, stored
        scores, is_exact = self.store.scores(losses, weights), True
        if scores is None:  # A sample of one stage is the last scenarios of its run, which tells equal losses apart.
            marks = scenarios.ids[:, None], details["evaluations"] - np.arange(len(losses))[::-1, None]
        else:
            marks = np.arcsinh(scenarios.values), np.arcsinh(self.factors.scenarios(scores, 0).values)
        rows = _rows_with(losses, answer.losses[:, : losses.shape[1]], *marks)
        if rows is None:
            return None
        scenarios = scenarios.part(rows)
        if scores is None:
            scores, is_exact = scores_from_values(self.factors, scenarios.values)
        counts = np.diff(details["bounds"])
        stage = StageRound(scores, weights * counts.max(), counts, int(counts.max()), 1.0)
        return as_stored(stage, scenarios, np.zeros(len(scores), dtype=bool)), is_exact

    def _replay(self, checkpoint: Checkpoint, plan: Plan) -> Replay:
        replay = Replay(checkpoint, self.checkpoints.inherited(checkpoint), self.factors, self.store, self.counted)
        with suppress(Unanswered):
            simulate(
                replay,
                [checkpoint.objective.target(self.portfolio)],
                checkpoint.adjusted(plan),
                history=checkpoint.history,
            )
        return replay

    def _unweighted(self, scenarios: Batch) -> list[StoredRound]:
        if not len(scenarios.ids):
            return []
        scores, _ = scores_from_values(self.factors, scenarios.values)
        return [as_stored(PilotRound(scores), scenarios, np.zeros(len(scores), dtype=bool))]

    def _within_the_limit(self, scenarios: Batch) -> Batch:
        """Returns the scenarios within the limit on the factors. A run with a wider limit may have left others."""
        if self.factors.limit is None:
            return scenarios
        origin, reach = np.zeros((1, self.factors.dimension)), self.factors.limit + ROUNDING
        low, high = self.factors.values(origin, -reach), self.factors.values(origin, reach)
        return scenarios.part(np.all((low <= scenarios.values) & (scenarios.values <= high), axis=1))

    def _of_finished_runs(self) -> int:
        """Returns how many of the loose evaluations belong to finished runs."""
        built_on = {name_of(key): details.get("built_on", 0) for key, details in self.store.finished_plans()}
        return sum(evaluations - built_on.get(name, 0) for name, evaluations in self.finished_runs().items())

    def _may_have_begun(self, name: str) -> bool:
        """Returns whether an earlier release may have begun this plan. The first did not note which it began."""
        begun = [json.loads(noted) for noted in self.store.notes(BEGUN)]
        plans = [name_of({k: v for k, v in key.items() if k not in ("measures", "own_funds")}) for key in begun]
        return not plans or name in plans or bool(self._without_sample)


def _rows_with(losses: Array, answers: Array, marks: Array, wanted_marks: Array) -> Array | None:
    """Returns the row of the answers that holds each of these losses. Of several, it must have the wanted mark."""
    holding: dict[bytes, list[int]] = defaultdict(list)
    for row, answer in enumerate(answers):
        holding[answer.tobytes()].append(row)
    rows, trees = [], {}
    for loss, mark in zip(losses, wanted_marks, strict=True):
        key = loss.tobytes()
        if len(holding[key]) == 1:
            rows.append(holding[key][0])
            continue
        if holding[key] and key not in trees:
            trees[key] = KDTree(marks[holding[key]])
        distance, nearest = trees[key].query(mark, p=np.inf) if holding[key] else (np.inf, 0)
        if distance > ROUNDING:
            return None
        rows.append(holding[key][nearest])
    return np.array(rows)


def _without(scenarios: Batch, rounds: Sequence[StoredRound]) -> Batch:
    taken = {key for stored in rounds for key in _keys(stored.scenarios)}
    return scenarios.part(np.array([key not in taken for key in _keys(scenarios)], dtype=bool))


def _keys(scenarios: Batch) -> list[tuple[int, bytes]]:
    return list(zip(scenarios.ids.tolist(), (row.tobytes() for row in scenarios.values), strict=True))
