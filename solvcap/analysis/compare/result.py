"""The result of a comparison: two assessments and the steps between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from solvcap.analysis.compare.differences import Change
from solvcap.analysis.reportable import Result
from solvcap.analysis.results import MeasureResult, RunRecord
from solvcap.diagnostics import Diagnostic
from solvcap.measures.figures import INFINITE, Figure
from solvcap.serialisation import JsonData, Serialisable
from solvcap.solvency_ii.cover import Cover

ROUNDING = 1e-9


@dataclass(frozen=True)
class Side:
    """One of the two portfolios, as the JSON of its assessment."""

    data: Mapping[str, Any] = field(repr=False)
    path: Path | None

    @property
    def own_funds(self) -> float:
        return float(self.data["own_funds"])

    @property
    def capitals(self) -> dict[str, Figure]:
        return {
            measure["label"]: INFINITE
            if measure["value"] is None
            else Figure(measure["value"], measure["standard_error"], tuple(measure["interval"]))
            for measure in self.data["measures"]
        }

    def ratio(self, label: str) -> float | None:
        return next(measure.get("solvency_ratio") for measure in self.data["measures"] if measure["label"] == label)

    def regulatory(self, key: str) -> float | None:
        return self.data.get("solvency_ii", {}).get(key)

    @property
    def mcr_binds(self) -> bool:
        """True if the MCR binds. It is read from the amounts, since the results of earlier releases do not say."""
        amounts = [self.regulatory(key) for key in ("eligible_own_funds", "scr", "eligible_for_mcr", "mcr")]
        return None not in amounts and bool(Cover(*map(np.array, amounts)).mcr_binds)


@dataclass(frozen=True)
class MeasureChange(Serialisable):
    label: str
    change: Figure
    ratio_change: Figure | None
    order_effect: float = 0.0  # This is half the gap between the changes in the usual order and in the reverse.
    json_keys = "label change solvency_ratio_change=ratio_change order_effect"


@dataclass(frozen=True)
class Step(Serialisable):
    name: str
    own_funds_change: float
    measures: Sequence[MeasureChange]
    scr_change: float | None
    scr_ratio_change: float | None
    mcr_ratio_change: float | None

    def is_nil(self, rounding: float) -> bool:
        amounts = [self.own_funds_change, self.scr_change or 0, *(measure.change.value for measure in self.measures)]
        ratios = [self.scr_ratio_change or 0, self.mcr_ratio_change or 0]
        return max(map(abs, amounts)) <= rounding and max(map(abs, ratios)) < ROUNDING


@dataclass(frozen=True, eq=False)
class Movement(Result):
    """The result of a comparison. `to_frame` has a row for each step and measure."""

    old: Side
    new: Side
    steps: tuple[Step, ...] = field(repr=False)
    total: Step = field(repr=False)
    changes: tuple[Change, ...] = field(repr=False)
    warnings: tuple[Diagnostic, ...]
    run: RunRecord | None = None  # It is None where only totals are compared.
    measures: tuple[MeasureResult, ...] = field(default=(), repr=False)  # They are the new side's, for diagnostics.
    command: ClassVar = "compare"
    json_keys = "_format *_sides steps total changed_inputs=changes warnings _diagnostics"

    @property
    def moving_steps(self) -> list[Step]:
        rounding = ROUNDING * max(abs(self.old.own_funds), abs(self.new.own_funds))
        return [step for step in self.steps if not step.is_nil(rounding)]

    @property
    def mcr_binds(self) -> bool:
        """True if the MCR binds on either side."""
        return self.old.mcr_binds or self.new.mcr_binds

    @property
    def sources(self) -> list[Path | None]:
        return [self.new.path, self.old.path]

    @property
    def _sides(self) -> dict[str, JsonData]:
        return {"old": JsonData(self.old.data), "new": JsonData(self.new.data)}

    def _table(self) -> dict[str, list[Any]]:
        rows = [(step, measure) for step in self.steps for measure in step.measures]
        return {
            "step": [step.name for step, _ in rows],
            "own_funds_change": [step.own_funds_change for step, _ in rows],
            "label": [measure.label for _, measure in rows],
            "change": [measure.change.value for _, measure in rows],
            "standard_error": [measure.change.standard_error for _, measure in rows],
            "order_effect": [measure.order_effect for _, measure in rows],
            "scr_ratio_change": [step.scr_ratio_change for step, _ in rows],
            "mcr_ratio_change": [step.mcr_ratio_change for step, _ in rows],
        }
