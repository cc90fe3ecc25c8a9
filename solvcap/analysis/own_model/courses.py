"""Which stored run a new one goes on from.

The engine is deterministic, so to go on from a run is to ask for its scenarios again, which the store answers, and
then for more. A run's *course* is all that decides those scenarios beside its plan.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from solvcap.analysis.runs.planning import COSTLY_BUDGET, target_for_costly_model
from solvcap.engine.driver import History, Run, simulate
from solvcap.engine.problem import Plan, Target
from solvcap.external.exchange import Exchange
from solvcap.external.factors import Factors
from solvcap.external.replay import Replay, Unanswered
from solvcap.external.store import BEGUN, FINISHED, ORIGIN, Store
from solvcap.inputs.measure_lists import read_measures
from solvcap.inputs.portfolio import Portfolio

# A smaller run saves under this share of the budget, and its few pilots would steer the rest badly.
LEAST_SAVING = 0.05
STOPPING_RULE = ("evaluations", "precision")

Key = Mapping[str, Any]


@dataclass(frozen=True)
class Aim:
    """What the pilots were fitted to."""

    measures: Sequence[Mapping[str, Any]]
    own_funds: float

    @classmethod
    def of(cls, portfolio: Portfolio) -> "Aim":
        return cls([measure.definition for measure in portfolio.measures], portfolio.own_funds)

    def target(self, portfolio: Portfolio) -> Target:
        """With the portfolio's own measures where they are the same, since a sampler knows a measure by identity."""
        pairs = [(measure.definition, measure) for measure in portfolio.measures]
        measures = [
            next((measure for definition, measure in pairs if definition == wanted), None) or read_measures([wanted])[0]
            for wanted in self.measures
        ]
        return target_for_costly_model(measures, self.own_funds)


@dataclass(frozen=True)
class Course:
    is_format_1: bool = False
    # Of the finished run that this one builds on, if any:
    history: History | None = None
    aim: Aim | None = None
    evaluations: int = 0

    @classmethod
    def parse(cls, text: str) -> "Course":
        data = json.loads(text)
        if data["history"] is None:
            return cls(data["is_format_1"])
        return cls(data["is_format_1"], History(**data["history"]), Aim(**data["aim"]), data["evaluations"])

    def __str__(self) -> str:
        return json.dumps(asdict(self))


class Courses:
    """The runs of one model and seed. A `key` names a plan, as `plan_key` does."""

    def __init__(self, portfolio: Portfolio, factors: Factors, store: Store, exchange: Exchange | None) -> None:
        self._portfolio, self._factors, self._store, self._exchange = portfolio, factors, store, exchange
        # Only what was there before this version first opened the run can be the first release's.
        store.note(ORIGIN, {"had evaluations": json.dumps(store.rows_under(None) > 0)})
        self._has_released_rows = json.loads(store.notes(ORIGIN)["had evaluations"]) and factors.limit is None

    def begin(self, key: Key, plan: Plan) -> Course:
        """The course is noted, so that a run goes on as it began whatever else finishes meanwhile.

        The aim is in the note's name: a run that is hidden by a changed measure is found again when that is undone.
        """
        name = json.dumps({**key, **asdict(Aim.of(self._portfolio))}, sort_keys=True)
        if name not in self._store.notes(BEGUN):
            course = Course(is_format_1=True) if self._was_begun_by_release(plan) else self._base_for(key, plan)
            self._store.note(BEGUN, {name: str(course)})
        return Course.parse(self._store.notes(BEGUN)[name])

    def finish(self, key: Key, course: Course, run: Run) -> None:
        finished = Course(course.is_format_1, run.history, course.aim or Aim.of(self._portfolio), run.evaluations)
        self._store.note(FINISHED, {json.dumps(key, sort_keys=True): str(finished)}, replace=True)

    def replay_released(self, plan: Plan, aim: Aim) -> Run:
        """The first release's run of a plan. Raises `Unanswered` where the store ends."""
        box = Replay(self._factors, self._store)
        return simulate(box, [aim.target(self._portfolio)], replace(plan, is_format_1=True))

    def _was_begun_by_release(self, plan: Plan) -> bool:
        exchange = self._exchange
        if not self._has_released_rows and not (exchange and exchange.folder.is_dir()):
            return False
        try:
            self.replay_released(plan, Aim.of(self._portfolio))
        except Unanswered as gap:
            if exchange and exchange.holds_released_round(gap.scenarios, self._store, gap.number):
                return True
            return self._has_released_rows and gap.is_where_a_run_stopped(self._store)
        return self._has_released_rows

    def _base_for(self, key: Key, plan: Plan) -> Course:
        """The largest finished run that differs only in when it stopped, and is within the budget."""
        noted = self._store.notes(FINISHED).items()
        courses = [Course.parse(text) for name, text in noted if _is_alike(json.loads(name), key)]
        bases = (course for course in courses if self._is_base(course.evaluations, plan))
        best = max(bases, key=lambda course: course.evaluations, default=Course())
        released = [
            (other, details)
            for other, details in self._store.finished_plans()
            if "built_on" not in details and _is_alike(other, key) and self._is_base(details["evaluations"], plan)
        ]
        for other, details in sorted(released, key=lambda pair: -pair[1]["evaluations"]):
            if details["evaluations"] > best.evaluations and (course := self._released(other, details, plan)):
                return course
        return best

    def _is_base(self, evaluations: int, plan: Plan) -> bool:
        """An exchange builds on any run, since that run's files are in the way of a new one."""
        least = 0 if self._exchange else LEAST_SAVING * plan.evaluations
        return plan.precision is not None or least <= evaluations <= plan.evaluations

    def _released(self, key: Key, details: Mapping[str, Any], plan: Plan) -> Course | None:
        """None if its scenarios cannot be drawn again: it did not note the own funds, which may have changed."""
        aim = Aim(details["measures"], self._portfolio.own_funds)
        earlier = replace(plan, evaluations=key["evaluations"] or COSTLY_BUDGET, precision=key["precision"])
        try:
            run = self.replay_released(earlier, aim)
        except Unanswered:
            return None
        return Course(True, run.history, aim, run.evaluations)


def _is_alike(first: Key, second: Key) -> bool:
    names = (first.keys() | second.keys()) - {*STOPPING_RULE, "results"}
    return all(first.get(name) == second.get(name) for name in names)
