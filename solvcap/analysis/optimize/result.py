"""The result of an optimisation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from solvcap.analysis.reportable import PortfolioResult
from solvcap.analysis.results import Assessment, RunRecord
from solvcap.analysis.whatif.result import Outcome
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.goals import Goal
from solvcap.inputs.portfolio import Portfolio
from solvcap.measures.figures import Figure
from solvcap.serialisation import Serialisable


@dataclass(frozen=True)
class Limit(Serialisable):
    """One limit, named after the argument that sets it, and its `value` at the optimum."""

    name: str
    side: Literal["least", "most"]
    limit: float
    value: float | None
    relaxed_to: float | None  # It is None for the range of a term, which is not searched beyond.
    binds: bool = False
    earns: float = 0.0  # Relaxing it gains this in expected profit, or in capital where the least is sought.
    of: tuple[str, ...] = ()  # These are the assets of a bound, or the path of a term.
    met: bool = True


@dataclass(frozen=True)
class Programme(Serialisable):
    """A reinsurance programme, assessed with today's allocation."""

    outcome: Outcome
    cost: Figure  # This is the expected profit that all reinsurance takes.
    json_keys = "choices=outcome.scenario.changes cost *outcome.frontier_point"


@dataclass(frozen=True)
class Optimum(PortfolioResult):
    """The result of an optimisation. `to_frame` has a row for each asset."""

    goal: Goal = field(repr=False)
    is_feasible: bool
    choices: Mapping[str, float]
    assessment: Assessment
    today: Outcome = field(repr=False)  # This and the next three share a sample.
    best: Outcome = field(repr=False)
    frontier: tuple[Outcome, ...] = field(repr=False)
    programmes: tuple[Programme, ...] = field(repr=False)  # Today's and the chosen one precede the frontier.
    limits: tuple[Limit, ...] = field(repr=False)
    marginal_today: Mapping[str, Figure] = field(repr=False)
    marginal_optimal: Mapping[str, Figure] = field(repr=False)
    search_evaluations: int
    command: ClassVar = "optimize"
    json_keys = """_format measure=goal.measure.label limit=capital_limit feasible=is_feasible allocation choices limits
        assessment today=today.frontier_point _frontier _programmes _marginal_capital search_evaluations warnings
        _diagnostics _inputs"""

    @property
    def portfolio(self) -> Portfolio:
        return self.today.assessment.portfolio

    @property
    def run(self) -> RunRecord:
        return self.assessment.run

    @property
    def allocation(self) -> dict[str, float]:
        return self.best.allocation

    @property
    def capital_limit(self) -> float | None:
        return self.goal.capital_limit(self.assessment.own_funds)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return self.assessment.warnings

    @property
    def _frontier(self) -> list[dict[str, Any]]:
        return [outcome.frontier_point for outcome in self.frontier or (self.best,)]

    @property
    def _programmes(self) -> dict[str, Any] | None:
        found = self.programmes
        return {"today": found[0], "chosen": found[1], "frontier": found[2:]} if found else None

    @property
    def _marginal_capital(self) -> dict[str, Any]:
        return {"today": self.marginal_today, "optimal": self.marginal_optimal}

    def _table(self) -> dict[str, list[Any]]:
        return {
            "asset": list(self.allocation),
            "today": [self.today.allocation[name] for name in self.allocation],
            "optimal": list(self.allocation.values()),
            "marginal_capital": [self.marginal_optimal[name].value for name in self.allocation],
        }
