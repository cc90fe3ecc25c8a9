"""The parts of a board pack, and their JSON."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from solvcap.analysis.compare.result import Movement
from solvcap.analysis.doubts.plausibility import is_repeated
from solvcap.analysis.project.result import Projection
from solvcap.analysis.reportable import Result
from solvcap.analysis.results import Assessment, RunRecord
from solvcap.analysis.stress.result import StressTest
from solvcap.analysis.whatif.result import Comparison
from solvcap.diagnostics import Diagnostic, warnings_to_dict
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.resolved import resolved_inputs
from solvcap.version import RESULT_FORMAT

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class BoardPack(Result):
    """The results of several commands for one portfolio. Each part is absent where the file has nothing for it."""

    assessment: Assessment
    stress: StressTest | None = field(repr=False)
    projection: Projection | None = field(repr=False)
    whatif: Comparison | None = field(repr=False)
    change: Movement | None = field(repr=False)
    command: ClassVar = "report"

    @property
    def portfolio(self) -> Portfolio:
        return self.assessment.portfolio

    @property
    def run(self) -> RunRecord:
        return self.assessment.run

    @property
    def sources(self) -> list[Path | None]:
        return [*super().sources, *(self.change.sources if self.change else ())]

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        texts: list[Diagnostic] = []
        for part in (self.assessment, self.stress, self.projection, self.whatif, self.change):
            texts += [text for text in (part.warnings if part else ()) if not is_repeated(text, texts)]
        return tuple(texts)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON data."""
        parts = {
            "assessment": self.assessment,
            "stress": self.stress,
            "project": self.projection,
            "whatif": self.whatif,
            "compare": self.change,
        }
        data: dict[str, Any] = {"format": RESULT_FORMAT}
        for key, part in parts.items():
            data[key] = {name: own for name, own in part.to_dict().items() if name != "inputs"} if part else None
        return data | {**warnings_to_dict(self.warnings), "inputs": resolved_inputs(self.portfolio)}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each measure."""
        return self.assessment.to_frame()
