"""Which rounds a plan's run has so far, and which finished run it goes on from."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from solvcap.analysis.runs.planning import target_for_costly_model
from solvcap.engine.driver import History
from solvcap.engine.options import Options
from solvcap.engine.problem import Plan, Target
from solvcap.external.store import COURSE, Store, StoredRound
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.measures import read_measures
from solvcap.inputs.schema.simulation import Simulation

STOPPING_RULE = ("evaluations", "precision")

Key = Mapping[str, Any]  # of a plan, as `plan_key` gives it


@dataclass(frozen=True)
class Aim:
    """What the sample was fitted to."""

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
class Salvage:
    """How a run goes on whose earlier evaluations cannot be weighed, and so are only learnt from."""

    unweighed: int
    evaluations: int  # its budget, with those
    most_pilot_rounds: int
    keeps_method: bool  # as it has a stage of that method. Or else it goes on as `surrogate`, which learns most

    def adjusted(self, plan: Plan) -> Plan:
        plan = replace(plan, evaluations=max(plan.evaluations, self.evaluations))
        if self.keeps_method or plan.method == "surrogate":
            return plan
        return replace(plan, method="surrogate", options=Options(**dict(Simulation().options)))


@dataclass(frozen=True)
class Course:
    """What is noted of a plan's run beside its rounds."""

    aim: Aim
    base: str | None = None  # the name of the finished run that it builds on
    inherited: int = 0  # rounds of that run
    built_on: int = 0  # evaluations of that run
    history: History | None = None  # of the stages that it starts with
    last_file: int = 0  # the number of the last round in an exchange's folder when it began
    salvage: Salvage | None = None
    finished: History | None = None
    evaluations: int = 0  # once it has finished

    @classmethod
    def parse(cls, text: str) -> "Course":
        data = json.loads(text)
        kinds = {"aim": Aim, "history": History, "salvage": Salvage, "finished": History}
        return cls(**data | {name: kind(**data[name]) for name, kind in kinds.items() if data[name]})

    def __str__(self) -> str:
        return json.dumps(asdict(self))

    def last_file_after(self, rounds: Sequence[StoredRound]) -> int:
        return max([self.last_file, *(stored.details.get("number", 0) for stored in rounds)])

    def adjusted(self, plan: Plan) -> Plan:
        return self.salvage.adjusted(plan) if self.salvage else plan


class Courses:
    """The runs of one model and seed, each under its plan's name."""

    def __init__(self, store: Store, factors: Sequence[str]) -> None:
        self._store, self._factors = store, factors

    def all(self) -> dict[str, Course]:
        return {name: Course.parse(text) for name, text in self._store.notes(COURSE).items()}

    def begin(self, name: str, course: Course, rounds: Sequence[StoredRound] = ()) -> Course:
        """The first course that is noted stays, so that a run goes on as it began whatever else finishes meanwhile."""
        self._store.begin_course(name, str(course), rounds)
        return self.all()[name]

    def update(self, name: str, course: Course) -> None:
        self._store.note(COURSE, {name: str(course)}, replace=True)

    def rounds(self, name: str) -> list[StoredRound]:
        return [*self.inherited(self.all()[name]), *self._store.rounds(name, self._factors)]

    def inherited(self, course: Course) -> list[StoredRound]:
        return self.rounds(course.base)[: course.inherited] if course.base else []

    def building_on(self, base: str) -> Course:
        finished, rounds = self.all()[base], self.rounds(base)
        last_file = finished.last_file_after(rounds)
        return Course(
            finished.aim, base, len(rounds), finished.evaluations, finished.finished, last_file, finished.salvage
        )


def name_of(key: Key) -> str:
    return json.dumps({name: value for name, value in key.items() if name != "results"}, sort_keys=True)


def is_alike(first: Key, second: Key) -> bool:
    """Whether two plans differ only in when they stop."""
    names = (first.keys() | second.keys()) - {*STOPPING_RULE, "results"}
    return all(first.get(name) == second.get(name) for name in names)
