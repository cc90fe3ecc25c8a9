"""Checkpoints: which rounds a plan's run has so far, and which finished run it goes on from."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from solvcap.analysis.runs.planning import target_for_costly_model
from solvcap.engine.driver import History
from solvcap.engine.problem import Options, Plan, Target
from solvcap.external.store import CHECKPOINT, Store, StoredRound
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.measures import read_measures
from solvcap.inputs.schema.simulation import Simulation

STOPPING_RULE = ("evaluations", "precision")

Key = Mapping[str, Any]  # `plan_key` makes these.


@dataclass(frozen=True)
class Objective:
    """The measures and own funds that the sample was fitted to."""

    measures: Sequence[Mapping[str, Any]]
    own_funds: float

    @classmethod
    def of(cls, portfolio: Portfolio) -> "Objective":
        return cls([measure.definition for measure in portfolio.measures], portfolio.own_funds)

    def target(self, portfolio: Portfolio) -> Target:
        """Returns the engine's target. It uses the portfolio's own measures, which a sampler knows by identity."""
        pairs = [(measure.definition, measure) for measure in portfolio.measures]
        measures = [
            next((measure for definition, measure in pairs if definition == wanted), None) or read_measures([wanted])[0]
            for wanted in self.measures
        ]
        return target_for_costly_model(measures, self.own_funds)


@dataclass(frozen=True)
class WarmStart:
    """The way on for a run whose earlier evaluations have no weights, and so are only learnt from."""

    unweighed: int
    evaluations: int  # This is the budget, with those evaluations.
    most_pilot_rounds: int
    keeps_method: bool  # This is true if it has a stage already. If not, it goes on as `surrogate`, which learns most.

    def adjusted(self, plan: Plan) -> Plan:
        plan = replace(plan, evaluations=max(plan.evaluations, self.evaluations))
        if self.keeps_method or plan.method == "surrogate":
            return plan
        return replace(plan, method="surrogate", options=Options(**dict(Simulation().options)))


@dataclass(frozen=True)
class Checkpoint:
    """What the store notes of a plan's run beside its rounds."""

    objective: Objective
    base: str | None = None  # This names the finished run that it builds on.
    inherited: int = 0  # That run had so many rounds.
    built_on: int = 0  # That run had so many evaluations.
    history: History | None = None  # The run starts with these stages.
    last_file: int = 0  # An exchange's folder had rounds up to this number when the run began.
    warm_start: WarmStart | None = None
    finished: History | None = None
    evaluations: int = 0  # This is set once the run has finished.

    @classmethod
    def parse(cls, text: str) -> "Checkpoint":
        data = json.loads(text)
        kinds = {"aim": Objective, "history": History, "salvage": WarmStart, "finished": History}
        data |= {name: kind(**data[name]) for name, kind in kinds.items() if data[name]}
        return cls(data.pop("aim"), warm_start=data.pop("salvage"), **data)

    def __str__(self) -> str:
        stored_names = {"objective": "aim", "warm_start": "salvage"}
        return json.dumps({stored_names.get(name, name): value for name, value in asdict(self).items()})

    def last_file_after(self, rounds: Sequence[StoredRound]) -> int:
        return max([self.last_file, *(stored.details.get("number", 0) for stored in rounds)])

    def adjusted(self, plan: Plan) -> Plan:
        return self.warm_start.adjusted(plan) if self.warm_start else plan


class Checkpoints:
    """The runs of one model and seed, each under its plan's name."""

    def __init__(self, store: Store, factors: Sequence[str]) -> None:
        self._store, self._factors = store, factors

    def all(self) -> dict[str, Checkpoint]:
        return {name: Checkpoint.parse(text) for name, text in self._store.notes(CHECKPOINT).items()}

    def begin(self, name: str, checkpoint: Checkpoint, rounds: Sequence[StoredRound] = ()) -> Checkpoint:
        """Notes the checkpoint and returns the first that was noted, so that a run goes on as it began."""
        self._store.begin_run(name, str(checkpoint), rounds)
        return self.all()[name]

    def update(self, name: str, checkpoint: Checkpoint) -> None:
        self._store.note(CHECKPOINT, {name: str(checkpoint)}, replace=True)

    def rounds(self, name: str) -> list[StoredRound]:
        return [*self.inherited(self.all()[name]), *self._store.rounds(name, self._factors)]

    def inherited(self, checkpoint: Checkpoint) -> list[StoredRound]:
        return self.rounds(checkpoint.base)[: checkpoint.inherited] if checkpoint.base else []

    def building_on(self, base: str) -> Checkpoint:
        finished, rounds = self.all()[base], self.rounds(base)
        last_file = finished.last_file_after(rounds)
        return Checkpoint(
            finished.objective,
            base,
            len(rounds),
            finished.evaluations,
            finished.finished,
            last_file,
            finished.warm_start,
        )


def name_of(key: Key) -> str:
    return json.dumps({name: value for name, value in key.items() if name != "results"}, sort_keys=True)


def is_alike(first: Key, second: Key) -> bool:
    """Returns whether two plans differ only in when they stop."""
    names = (first.keys() | second.keys()) - {*STOPPING_RULE, "results"}
    return all(first.get(name) == second.get(name) for name in names)
