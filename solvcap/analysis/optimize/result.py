"""The best allocation beside today's, and its JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from solvcap.analysis.reportable import Result
from solvcap.analysis.results import Assessment, RunRecord
from solvcap.analysis.whatif.result import Outcome
from solvcap.diagnostics import warnings_to_dict
from solvcap.inputs.goals import Goal
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.resolved import resolved_inputs
from solvcap.measures.figures import Figure, figures_to_dict
from solvcap.version import RESULT_FORMAT

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Limit:
    name: str  # as the argument that sets it
    side: Literal["least", "most"]
    limit: float
    value: float | None  # at the optimum
    relaxed_to: float | None  # none for the range of a term, which is not searched beyond
    binds: bool = False  # whether the optimum is at it
    earns: float = 0.0  # if so relaxed: in expected profit, or in capital where the least is sought
    of: tuple[str, ...] = ()  # the assets of a bound, or the path of a term
    met: bool = True

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "of": list(self.of)}


@dataclass(frozen=True)
class Programme:
    """Some treaty terms, with today's allocation."""

    outcome: Outcome
    cost: Figure  # the expected profit that all reinsurance takes

    def to_dict(self) -> dict[str, Any]:
        return {"choices": dict(self.outcome.scenario.changes), "cost": self.cost.to_dict(), **_point(self.outcome)}


def _point(outcome: Outcome) -> dict[str, Any]:
    own = outcome.assessment
    figures = figures_to_dict({"capital": own.measures[0].capital, "expected_profit": -own.expected_loss})
    statement = own.portfolio.solvency
    regulatory = {"scr_ratio": statement.ratio, "mcr_ratio": statement.mcr_ratio} if statement else {}
    return {"allocation": outcome.allocation, **figures, **regulatory}


@dataclass(frozen=True)
class Optimum(Result):
    """The result of an optimisation."""

    goal: Goal = field(repr=False)
    is_feasible: bool
    choices: Mapping[str, float]
    assessment: Assessment
    today: Outcome = field(repr=False)  # this and the next three share a sample
    best: Outcome = field(repr=False)
    frontier: tuple[Outcome, ...] = field(repr=False)
    programmes: tuple[Programme, ...] = field(repr=False)  # today's, the chosen one, and then their frontier
    limits: tuple[Limit, ...] = field(repr=False)
    marginal_today: Mapping[str, Figure] = field(repr=False)
    marginal_optimal: Mapping[str, Figure] = field(repr=False)
    search_evaluations: int
    command: ClassVar = "optimize"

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

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON data."""
        programmes = [own.to_dict() for own in self.programmes]
        treaties = {"today": programmes[0], "chosen": programmes[1], "frontier": programmes[2:]} if programmes else None
        return {
            "format": RESULT_FORMAT,
            "measure": self.goal.measure.label,
            "limit": self.capital_limit,
            "feasible": self.is_feasible,
            "allocation": self.allocation,
            "choices": dict(self.choices),
            "limits": [limit.to_dict() for limit in self.limits],
            "assessment": self.assessment.to_dict(),
            "today": _point(self.today),
            "frontier": [_point(outcome) for outcome in self.frontier or (self.best,)],
            "programmes": treaties,
            "marginal_capital": {
                "today": figures_to_dict(self.marginal_today),
                "optimal": figures_to_dict(self.marginal_optimal),
            },
            "search_evaluations": self.search_evaluations,
            **warnings_to_dict(self.assessment.warnings),
            "inputs": resolved_inputs(self.portfolio),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each asset."""
        import pandas as pd

        today = self.today.allocation
        rows = [
            (name, today[name], share, self.marginal_optimal[name].value) for name, share in self.allocation.items()
        ]
        return pd.DataFrame(rows, columns=["asset", "today", "optimal", "marginal_capital"])
