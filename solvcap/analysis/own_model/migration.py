"""Rounds for the evaluations of earlier releases, which stored neither what they asked for nor its weights.

A run is drawn again, and keeps each round that matches the stored scenarios within rounding. Where the draws part, as
on another processor, a finished run keeps its stored sample. All else becomes one pilot round of unknown density.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from solvcap.analysis.own_model.courses import Aim, Course, Courses, Salvage, name_of
from solvcap.analysis.own_model.journal import ROUNDING, StoredRounds, as_stored, is_stage, with_request
from solvcap.analysis.runs.planning import COSTLY_BUDGET
from solvcap.arrays import Array
from solvcap.engine.driver import History, simulate
from solvcap.engine.problem import Plan
from solvcap.engine.rounds import PilotRound, StageRound
from solvcap.external.answers import Batch
from solvcap.external.factors import Factors
from solvcap.external.inversion import scores_from_values
from solvcap.external.store import Store, StoredRound
from solvcap.inputs.portfolio import Portfolio

BEGUN, FINISHED = "begun", "finished"  # the kinds of note that the second release made of its runs
LEAST_FRESH = 300  # evaluations, for a sample whose error bar holds once a surrogate has learnt from all the others
ENOUGH_PILOTS = 0.25  # of the budget


class Unanswered(Exception):
    """The first round that the store does not hold whole."""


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
    courses: Courses
    counted: Callable[[], Sequence[str]]
    _without_sample: set[str] = field(default_factory=set)  # finished runs whose results have been corrected since

    def finished_runs(self) -> dict[str, int]:
        """The evaluations of each finished run that has no rounds yet, by its plan's name."""
        runs = {name_of(key): own["evaluations"] for key, own in self.store.finished_plans() if not key["results"]}
        runs |= {name: json.loads(text)["evaluations"] for name, text in self.store.notes(FINISHED).items()}
        known = {*self.courses.all(), *self._without_sample}
        return {name: evaluations for name, evaluations in runs.items() if name not in known}

    def finished(self, name: str, plan: Plan, last_file: int) -> Course | None:
        """Gives one of the `finished_runs` its rounds. None if it has no sample that the evaluations still bear out."""
        key, evaluations = json.loads(name), self.finished_runs()[name]
        plan = replace(plan, evaluations=key["evaluations"] or COSTLY_BUDGET, precision=key["precision"])
        # The sample that names no results files is the latest.
        details = next((own for other, own in self.store.finished_plans() if other == key | {"results": []}), {})
        if noted := json.loads(self.store.notes(FINISHED).get(name, "null")):
            course = Course(Aim(**noted["aim"]), history=_history(noted["history"]))
        else:
            course = Course(Aim(details["measures"], self.portfolio.own_funds))
        replay = self._replay(course, plan)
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
            rounds += [*self._unweighed(_without(stored[0], [*rounds, stage]).part(slice(missing))), stage]
        first = course.history or History(plan.evaluations, plan.precision, ())
        history = replace(first, sizes=[stored.details["size"] for stored in rounds if is_stage(stored)])
        last_file = noted["history"]["rounds"] if noted else last_file or len(rounds)
        course = Course(course.aim, None, 0, details.get("built_on", 0), history, last_file, None, history, evaluations)
        return self.courses.begin(name, course, rounds)

    def begin(self, name: str, course: Course, plan: Plan, last_file: int) -> Course:
        """Notes a new course, with whatever an earlier release has paid toward it."""
        loose = self.store.loose_evaluations(self.factors.names)
        if loose is None or not len((usable := self._within_the_limit(loose[0])).ids):
            return self.courses.begin(name, course)
        replay = self._replay(course, plan)
        rounds, left = replay.rounds[course.inherited :], _without(usable, replay.rounds)
        last = replay.unanswered
        # Beyond those of other runs, any evaluation that is left shows that the draws have parted.
        parted = (
            len(_without(left, [last]).ids) - self._of_finished_runs() if last and self._may_have_begun(name) else 0
        )
        if last and parted > 0:
            if is_stage(last) and parted <= last.is_asked.sum() <= min(LEAST_FRESH, len(last.scores) / 2):
                # Only a few picks have come out otherwise, and it is cheapest to ask for those.
                number = max(last_file, course.last_file + len(rounds) + 1) + 1
                rounds, left = [*rounds, with_request(last, number, self.store)], _without(left, [last])
            rounds += self._unweighed(left)
            kept = [*replay.rounds[: course.inherited], *rounds]
            course = replace(course, salvage=self._salvage(course, plan, kept, last_file))
        if rounds or (last and not last.is_asked.all()):
            course = replace(course, last_file=max(last_file, course.last_file + len(rounds)))
        return self.courses.begin(name, course, rounds)

    def _salvage(self, course: Course, plan: Plan, rounds: Sequence[StoredRound], last_file: int) -> Salvage:
        """The last of the rounds is the unweighed one."""
        paid, has_stage = sum(len(stored.scores) for stored in rounds), any(map(is_stage, rounds))
        budget = max(plan.evaluations + self._of_finished_runs(), paid + (0 if has_stage else LEAST_FRESH))
        further = max(plan.pilot_rounds - max(last_file, len(rounds)), 0) if paid < ENOUGH_PILOTS * budget else 0
        keeps_method = course.salvage.keeps_method if course.salvage else has_stage
        return Salvage(len(rounds[-1].scores), budget, len(rounds) + further, keeps_method)

    def stored_sample(self, key: Mapping[str, Any]) -> tuple[StoredRound, bool] | None:
        """A finished run's sample as one stage, and whether its scores are sure to have the right distribution.

        None unless each of its rows can be told among the evaluations.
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

    def _replay(self, course: Course, plan: Plan) -> Replay:
        replay = Replay(course, self.courses.inherited(course), self.factors, self.store, self.counted)
        with suppress(Unanswered):
            simulate(replay, [course.aim.target(self.portfolio)], course.adjusted(plan), history=course.history)
        return replay

    def _unweighed(self, scenarios: Batch) -> list[StoredRound]:
        if not len(scenarios.ids):
            return []
        scores, _ = scores_from_values(self.factors, scenarios.values)
        return [as_stored(PilotRound(scores), scenarios, np.zeros(len(scores), dtype=bool))]

    def _within_the_limit(self, scenarios: Batch) -> Batch:
        """A run with a wider limit on the factors may have left scenarios that this one has no scores for."""
        if self.factors.limit is None:
            return scenarios
        low, high = self.factors.range_of_values(np.zeros((1, self.factors.dimension)), self.factors.limit + ROUNDING)
        return scenarios.part(np.all((low <= scenarios.values) & (scenarios.values <= high), axis=1))

    def _of_finished_runs(self) -> int:
        """How many of the loose evaluations belong to finished runs."""
        built_on = {name_of(key): details.get("built_on", 0) for key, details in self.store.finished_plans()}
        return sum(evaluations - built_on.get(name, 0) for name, evaluations in self.finished_runs().items())

    def _may_have_begun(self, name: str) -> bool:
        """The first release did not note which plans it began, so any may be the one that it left unfinished."""
        begun = [json.loads(noted) for noted in self.store.notes(BEGUN)]
        plans = [name_of({k: v for k, v in key.items() if k not in ("measures", "own_funds")}) for key in begun]
        return not plans or name in plans or bool(self._without_sample)


def _rows_with(losses: Array, answers: Array, marks: Array, wanted_marks: Array) -> Array | None:
    """The row of the answers that holds each of these losses. Where several do, it must bear the wanted mark."""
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


def _history(noted: Mapping[str, Any]) -> History:
    return History(noted["budget"], noted["precision"], noted["sizes"])


def _without(scenarios: Batch, rounds: Sequence[StoredRound]) -> Batch:
    taken = {key for stored in rounds for key in _keys(stored.scenarios)}
    return scenarios.part(np.array([key not in taken for key in _keys(scenarios)], dtype=bool))


def _keys(scenarios: Batch) -> list[tuple[int, bytes]]:
    return list(zip(scenarios.ids.tolist(), (row.tobytes() for row in scenarios.values), strict=True))
