"""The best allocation beside today's, and its JSON."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from solvcap.analysis.explanations import figures_to_dict
from solvcap.analysis.results import Assessment, RunRecord
from solvcap.analysis.whatif.result import Comparison, Outcome
from solvcap.inputs.goals import Goal
from solvcap.measures.figures import Figure
from solvcap.version import RESULT_FORMAT

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Optimum:
    """The result of an optimisation. Its public methods are `to_dict` and `to_frame`."""

    goal: Goal
    is_feasible: bool
    assessment: Assessment
    comparison: Comparison  # today as the base; the optimum, then the frontier
    marginal_today: Mapping[str, Figure]
    marginal_optimal: Mapping[str, Figure]
    search_evaluations: int

    @property
    def run(self) -> RunRecord:
        return self.assessment.run

    @property
    def allocation(self) -> dict[str, float]:
        return self.comparison.outcomes[0].allocation

    @property
    def frontier(self) -> tuple[Outcome, ...]:
        return self.comparison.outcomes[1:]

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON data."""

        def point(outcome: Outcome) -> dict[str, Any]:
            figures = {
                "capital": outcome.assessment.measures[0].capital,
                "expected_profit": -outcome.assessment.expected_loss,
            }
            return {"allocation": outcome.allocation, **figures_to_dict(figures)}

        return {
            "format": RESULT_FORMAT,
            "measure": self.goal.measure.label,
            "limit": self.goal.limit,
            "feasible": self.is_feasible,
            "allocation": self.allocation,
            "assessment": self.assessment.to_dict(),
            "today": point(self.comparison.base),
            "frontier": [point(outcome) for outcome in self.frontier],
            "marginal_capital": {
                "today": figures_to_dict(self.marginal_today),
                "optimal": figures_to_dict(self.marginal_optimal),
            },
            "search_evaluations": self.search_evaluations,
            "warnings": list(self.assessment.warnings),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each asset."""
        import pandas as pd

        today = self.comparison.base.allocation
        rows = [
            (name, today[name], share, self.marginal_optimal[name].value) for name, share in self.allocation.items()
        ]
        return pd.DataFrame(rows, columns=["asset", "today", "optimal", "marginal_capital"])
