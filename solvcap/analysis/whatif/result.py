"""Scenarios beside their base, and their JSON."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from solvcap.analysis.reportable import Result
from solvcap.analysis.results import Assessment, RunRecord
from solvcap.analysis.validation.credit import credit_warnings
from solvcap.analysis.validation.plausibility import PROFIT_OFFSETS_CAPITAL, is_repeated
from solvcap.diagnostics import Diagnostic, warnings_to_dict
from solvcap.inputs.assumptions import Assumption
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.resolved import resolved_inputs
from solvcap.inputs.scenarios import Scenario
from solvcap.measures.figures import INFINITE, Figure
from solvcap.version import RESULT_FORMAT

if TYPE_CHECKING:
    import pandas as pd

MOST_SCENARIO_WARNINGS, MOST_NAMED = 10, 3  # so that a sweep's warnings fit on a screen
SHARED_PROFIT_WARNING = (
    "Expected profit offsets more than half of the capital above the mean, which is unusual. Check premiums, expenses, "
    "claims and returns, and that no risk is left out."
)


@dataclass(frozen=True)
class Outcome:
    scenario: Scenario
    assessment: Assessment
    profit_change: Figure

    @property
    def allocation(self) -> dict[str, float]:
        return self.scenario.portfolio.sheet.allocation

    def to_dict(self) -> dict[str, Any]:
        own = {"name": self.scenario.name, "allocation": self.allocation, "set": dict(self.scenario.changes)}
        profit = {
            "expected_profit": (-self.assessment.expected_loss).to_dict(),
            "expected_profit_change": self.profit_change.to_dict(),
        }
        return self.assessment.to_dict() | own | profit


@dataclass(frozen=True)
class Effect:
    """Of one step in an assumption."""

    value: Any  # that it takes
    change: Figure  # in the headline capital
    own_funds_change: float
    scr_ratio_change: float | None
    mcr_ratio_change: float | None

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "change": self.change.to_dict()}


@dataclass(frozen=True)
class Sensitivity:
    assumption: Assumption
    down: Effect | None
    up: Effect | None

    @property
    def size(self) -> float:
        changes = (effect.change for effect in (self.down, self.up) if effect)
        return max(math.inf if change.infinite else abs(change.value) for change in changes)

    def to_dict(self) -> dict[str, Any]:
        own = {key: getattr(self.assumption, key) for key in ("path", "label", "value", "step", "source")}
        effects = {key: effect.to_dict() if effect else None for key, effect in (("down", self.down), ("up", self.up))}
        return own | {"assumed": self.assumption.source == "assumed"} | effects


@dataclass(frozen=True)
class Comparison(Result):
    """The result of a what-if run."""

    base: Outcome
    outcomes: tuple[Outcome, ...] = field(repr=False)
    swept: tuple[str, ...] = ()
    sensitivities: tuple[Sensitivity, ...] | None = field(default=None, repr=False)
    further_evaluations: int = 0  # of those
    command: ClassVar = "whatif"

    @property
    def portfolio(self) -> Portfolio:
        return self.base.assessment.portfolio

    @property
    def run(self) -> RunRecord:
        return self.base.assessment.run

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        own = self.base.assessment.warnings
        others = [(row.scenario.name, row.assessment.warnings) for row in self.outcomes]
        return (*own, *self._credit_warnings(), *scenario_warnings(own, others))

    def _credit_warnings(self) -> list[Diagnostic]:
        """Each kind is given once, for the scenario that has most of it."""
        today = self.portfolio.sheet
        found = [
            (own, row.scenario) for row in self.outcomes for own in credit_warnings(row.scenario.portfolio.sheet, today)
        ]
        worst: dict[str, Diagnostic] = {}
        for doubt, scenario in sorted(found, key=lambda pair: -pair[0].size):
            worst.setdefault(doubt.warning.code, doubt.warning.under(scenario.name))
        return list(worst.values())

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON data."""
        scenarios = [outcome.to_dict() for outcome in self.outcomes]
        ranked = {
            "sensitivities": [row.to_dict() for row in self.sensitivities or ()],
            "further_evaluations": self.further_evaluations,
        }
        return {
            "format": RESULT_FORMAT,
            "base": self.base.to_dict(),
            "scenarios": scenarios,
            **({} if self.sensitivities is None else ranked),
            **warnings_to_dict(self.warnings),
            "inputs": resolved_inputs(self.portfolio),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each scenario and measure; with only sensitivities, one for each of their steps."""
        import pandas as pd

        if not self.outcomes:
            rows = [
                (
                    row.assumption.path,
                    row.assumption.source,
                    side,
                    effect.value,
                    effect.change.value,
                    effect.change.standard_error,
                )
                for row in self.sensitivities or ()
                for side, effect in (("down", row.down), ("up", row.up))
                if effect
            ]
            return pd.DataFrame(rows, columns=["path", "source", "side", "value", "change", "change_standard_error"])
        frames = []
        for outcome in self.outcomes:
            changes = [row.change or INFINITE for row in outcome.assessment.measures]
            frame = outcome.assessment.to_frame().assign(
                change=[change.value for change in changes],
                change_standard_error=[change.standard_error for change in changes],
                expected_profit=-outcome.assessment.expected_loss.value,
            )
            frame.insert(0, "scenario", outcome.scenario.name)
            frames.append(frame)
        return pd.concat(frames, ignore_index=True)


def scenario_warnings(
    base: Sequence[Diagnostic], scenarios: Sequence[tuple[str, Sequence[Diagnostic]]]
) -> list[Diagnostic]:
    """What named scenarios add to the base's warnings. One that several of them share is given once."""
    found = [(name, text) for name, texts in scenarios for text in texts if not is_repeated(text, base)]
    is_shared = sum(warning.code == PROFIT_OFFSETS_CAPITAL for _, warning in found) > 1
    names: dict[Diagnostic, list[str]] = {}
    for name, warning in found:
        key = (
            warning.reworded(SHARED_PROFIT_WARNING) if is_shared and warning.code == PROFIT_OFFSETS_CAPITAL else warning
        )
        names.setdefault(key, []).append(name)
    lines = [warning.under(_listed(sharing)) for warning, sharing in names.items()]
    if (more := len(lines) - MOST_SCENARIO_WARNINGS) > 0:
        rest = Diagnostic("more_warnings", f"{more} more are in the scenarios of whatif's JSON.")
        return [*lines[:MOST_SCENARIO_WARNINGS], rest]
    return lines


def _listed(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMED:
        return f"{len(names)} scenarios, from {names[0]} to {names[-1]}"
    return "; ".join(names)
