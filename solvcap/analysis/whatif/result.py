"""The result of a what-if run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from solvcap.analysis.reportable import PortfolioResult
from solvcap.analysis.results import Assessment, MeasureResult, RunRecord
from solvcap.analysis.validation.credit import credit_warnings
from solvcap.analysis.validation.plausibility import PROFIT_OFFSETS_CAPITAL, is_repeated
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.assumptions import Assumption
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.scenarios import Scenario
from solvcap.measures.figures import INFINITE, Figure
from solvcap.serialisation import Serialisable
from solvcap.solvency_ii.statement import Statement

MOST_SCENARIO_WARNINGS, MOST_NAMED = 10, 3  # With these, a sweep's warnings fit on a screen.
SHARED_PROFIT_WARNING = (
    "Expected profit offsets more than half of the capital above the mean, which is unusual. Check premiums, expenses, "
    "claims and returns, and that no risk is left out."
)


@dataclass(frozen=True)
class Outcome(Serialisable):
    scenario: Scenario
    assessment: Assessment
    profit_change: Figure
    json_keys = """*assessment scenario.name allocation set=scenario.changes expected_profit
        expected_profit_change=profit_change"""

    @property
    def allocation(self) -> dict[str, float]:
        return self.scenario.portfolio.sheet.allocation

    @property
    def headline(self) -> MeasureResult:
        return self.assessment.measures[0]

    @property
    def statement(self) -> Statement | None:
        return self.assessment.portfolio.solvency

    @property
    def expected_profit(self) -> Figure:
        return -self.assessment.expected_loss

    @property
    def frontier_point(self) -> dict[str, Any]:
        """Returns the few figures by which the optimiser's JSON describes an outcome."""
        figures = {"capital": self.headline.capital, "expected_profit": self.expected_profit}
        ratios = {"scr_ratio": self.statement.ratio, "mcr_ratio": self.statement.mcr_ratio} if self.statement else {}
        return {"allocation": self.allocation, **figures, **ratios}


@dataclass(frozen=True)
class Effect(Serialisable):
    """The effect of one step in an assumption: the `value` that it takes, and the `change` in the headline capital."""

    value: Any
    change: Figure
    own_funds_change: float
    scr_ratio_change: float | None
    mcr_ratio_change: float | None


@dataclass(frozen=True)
class Sensitivity(Serialisable):
    assumption: Assumption
    down: Effect | None
    up: Effect | None
    json_keys = """assumption.path assumption.label assumption.value assumption.step assumption.source
        assumed=is_assumed down up"""

    @property
    def size(self) -> float:
        changes = (effect.change for effect in (self.down, self.up) if effect)
        return max(math.inf if change.infinite else abs(change.value) for change in changes)

    @property
    def is_assumed(self) -> bool:
        return self.assumption.source == "assumed"


@dataclass(frozen=True)
class Comparison(PortfolioResult):
    """The result of a what-if run.

    `to_frame` has a row for each scenario and measure, or with only sensitivities, one for each of their steps.
    """

    base: Outcome
    outcomes: tuple[Outcome, ...] = field(repr=False)
    swept: tuple[str, ...] = ()
    sensitivities: tuple[Sensitivity, ...] | None = field(default=None, repr=False)
    further_evaluations: int = 0  # These were spent on the sensitivities.
    command: ClassVar = "whatif"
    json_keys = "_format base scenarios=outcomes *_sensitivities warnings _diagnostics _inputs"

    @property
    def portfolio(self) -> Portfolio:
        return self.base.assessment.portfolio

    @property
    def run(self) -> RunRecord:
        return self.base.assessment.run

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        of_base = self.base.assessment.warnings
        others = [(row.scenario.name, row.assessment.warnings) for row in self.outcomes]
        return (*of_base, *self._credit_warnings(), *scenario_warnings(of_base, others))

    def _credit_warnings(self) -> list[Diagnostic]:
        """Returns each kind of credit warning once, for the scenario that has most of it."""
        scenarios, today = [outcome.scenario for outcome in self.outcomes], self.portfolio.sheet
        found = [(item, each.name) for each in scenarios for item in credit_warnings(each.portfolio.sheet, today)]
        worst: dict[str, Diagnostic] = {}
        for item, name in sorted(found, key=lambda pair: -pair[0].size):
            worst.setdefault(item.warning.code, item.warning.under(name))
        return list(worst.values())

    @property
    def efficient_outcomes(self) -> list[Outcome]:
        """Returns the swept outcomes that no other beats on both capital and profit, from the least capital up."""
        efficient: list[Outcome] = []
        swept = [outcome for outcome in self.outcomes if outcome.scenario.point]
        for outcome in sorted(swept, key=lambda outcome: outcome.headline.capital.value):
            if not efficient or outcome.expected_profit.value > efficient[-1].expected_profit.value:
                efficient.append(outcome)
        return efficient

    @property
    def _sensitivities(self) -> dict[str, Any]:
        keys = () if self.sensitivities is None else ("sensitivities", "further_evaluations")
        return {key: getattr(self, key) for key in keys}

    def _table(self) -> Any:
        if self.outcomes:
            return [
                {"scenario": outcome.scenario.name, **row, **_change_columns(measure.change or INFINITE)}
                | {"expected_profit": outcome.expected_profit.value}
                for outcome in self.outcomes
                for row, measure in zip(outcome.assessment._table(), outcome.assessment.measures, strict=True)
            ]
        rows = [
            {"path": row.assumption.path, "source": row.assumption.source, "side": side, "value": effect.value}
            | _change_columns(effect.change)
            for row in self.sensitivities or ()
            for side, effect in (("down", row.down), ("up", row.up))
            if effect
        ]
        return rows or {name: [] for name in ("path", "source", "side", "value", "change", "change_standard_error")}


def _change_columns(change: Figure) -> dict[str, float]:
    return {"change": change.value, "change_standard_error": change.standard_error}


def scenario_warnings(
    base: Sequence[Diagnostic], scenarios: Sequence[tuple[str, Sequence[Diagnostic]]]
) -> list[Diagnostic]:
    """Returns what the named scenarios add to the base's warnings. One that several share is given once."""
    found = [(name, text) for name, texts in scenarios for text in texts if not is_repeated(text, base)]
    is_shared = sum(warning.code == PROFIT_OFFSETS_CAPITAL for _, warning in found) > 1
    names: dict[Diagnostic, list[str]] = {}
    for name, warning in found:
        if is_shared and warning.code == PROFIT_OFFSETS_CAPITAL:
            warning = warning.reworded(SHARED_PROFIT_WARNING)
        names.setdefault(warning, []).append(name)
    lines = [warning.under(_listed(sharing)) for warning, sharing in names.items()]
    if (more := len(lines) - MOST_SCENARIO_WARNINGS) > 0:
        rest = Diagnostic("more_warnings", f"{more} more are in the scenarios of whatif's JSON.")
        return [*lines[:MOST_SCENARIO_WARNINGS], rest]
    return lines


def _listed(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMED:
        return f"{len(names)} scenarios, from {names[0]} to {names[-1]}"
    return "; ".join(names)
