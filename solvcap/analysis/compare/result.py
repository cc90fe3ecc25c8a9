"""Two portfolios and the steps between them, and their JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from solvcap.analysis.compare.differences import Change
from solvcap.analysis.reportable import Result
from solvcap.analysis.results import MeasureResult, RunRecord
from solvcap.diagnostics import Diagnostic, warnings_to_dict
from solvcap.measures.figures import INFINITE, Figure, optional_to_dict
from solvcap.solvency_ii.cover import Cover
from solvcap.version import RESULT_FORMAT

if TYPE_CHECKING:
    import pandas as pd

ROUNDING = 1e-9


@dataclass(frozen=True)
class Side:
    """One of the two, by the JSON of its assessment."""

    data: Mapping[str, Any] = field(repr=False)
    path: Path | None

    @property
    def own_funds(self) -> float:
        return float(self.data["own_funds"])

    @property
    def capitals(self) -> dict[str, Figure]:
        return {
            own["label"]: INFINITE
            if own["value"] is None
            else Figure(own["value"], own["standard_error"], tuple(own["interval"]))
            for own in self.data["measures"]
        }

    def ratio(self, label: str) -> float | None:
        return next(own.get("solvency_ratio") for own in self.data["measures"] if own["label"] == label)

    def regulatory(self, key: str) -> float | None:
        return self.data.get("solvency_ii", {}).get(key)

    @property
    def mcr_binds(self) -> bool:
        """It is read from the amounts, since the results of earlier releases do not say."""
        amounts = [self.regulatory(key) for key in ("eligible_own_funds", "scr", "eligible_for_mcr", "mcr")]
        return None not in amounts and bool(Cover(*map(np.array, amounts)).mcr_binds)


@dataclass(frozen=True)
class MeasureChange:
    label: str
    change: Figure
    ratio_change: Figure | None
    order_effect: float = 0.0  # half the gap between the change in the usual order and in the reverse

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "change": self.change.to_dict(),
            "solvency_ratio_change": optional_to_dict(self.ratio_change),
            "order_effect": self.order_effect,
        }


@dataclass(frozen=True)
class Step:
    name: str
    own_funds_change: float
    measures: Sequence[MeasureChange]
    scr_change: float | None
    scr_ratio_change: float | None
    mcr_ratio_change: float | None

    def is_nil(self, rounding: float) -> bool:
        amounts = [self.own_funds_change, self.scr_change or 0, *(own.change.value for own in self.measures)]
        ratios = [self.scr_ratio_change or 0, self.mcr_ratio_change or 0]
        return max(map(abs, amounts)) <= rounding and max(map(abs, ratios)) < ROUNDING

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "measures": [own.to_dict() for own in self.measures]}


@dataclass(frozen=True, eq=False)
class Movement(Result):
    """The result of a comparison."""

    old: Side
    new: Side
    steps: tuple[Step, ...] = field(repr=False)
    total: Step = field(repr=False)
    changes: tuple[Change, ...] = field(repr=False)
    warnings: tuple[Diagnostic, ...]
    run: RunRecord | None = None  # none where both are stored totals
    measures: tuple[MeasureResult, ...] = field(default=(), repr=False)  # the new portfolio's, for their diagnostics
    command: ClassVar = "compare"

    @property
    def moving_steps(self) -> list[Step]:
        rounding = ROUNDING * max(abs(self.old.own_funds), abs(self.new.own_funds))
        return [step for step in self.steps if not step.is_nil(rounding)]

    @property
    def mcr_binds(self) -> bool:
        """On either side."""
        return self.old.mcr_binds or self.new.mcr_binds

    @property
    def sources(self) -> list[Path | None]:
        return [self.new.path, self.old.path]

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON data."""
        return {
            "format": RESULT_FORMAT,
            "old": dict(self.old.data),
            "new": dict(self.new.data),
            "steps": [step.to_dict() for step in self.steps],
            "total": self.total.to_dict(),
            "changed_inputs": [change.to_dict() for change in self.changes],
            **warnings_to_dict(self.warnings),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each step and measure."""
        import pandas as pd

        columns = ["step", "own_funds_change", "label", "change", "standard_error", "order_effect"]
        columns += ["scr_ratio_change", "mcr_ratio_change"]
        rows = [
            (
                step.name,
                step.own_funds_change,
                own.label,
                own.change.value,
                own.change.standard_error,
                own.order_effect,
                step.scr_ratio_change,
                step.mcr_ratio_change,
            )
            for step in self.steps
            for own in step.measures
        ]
        return pd.DataFrame(rows, columns=columns)
