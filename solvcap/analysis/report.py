"""`solvcap.report`: all that a file holds, for the board."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

from solvcap.analysis.assess.command import assess
from solvcap.analysis.compare.command import check_units, compare
from solvcap.analysis.compare.result import Movement
from solvcap.analysis.project.command import project
from solvcap.analysis.project.result import Projection
from solvcap.analysis.reportable import Result
from solvcap.analysis.results import Assessment, RunRecord
from solvcap.analysis.runs.arguments import RunArguments, taking
from solvcap.analysis.stress.command import stress
from solvcap.analysis.stress.result import StressTest
from solvcap.analysis.validation.plausibility import is_repeated
from solvcap.analysis.whatif.command import whatif
from solvcap.analysis.whatif.result import Comparison
from solvcap.diagnostics import Diagnostic, warnings_to_dict
from solvcap.inputs.portfolio import Portfolio, Source, loaded
from solvcap.inputs.resolved import resolved_inputs
from solvcap.inputs.scenarios import named_scenarios
from solvcap.inputs.stresses import has_stresses
from solvcap.inputs.versions import Version, read_version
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


@taking(RunArguments)
def report(
    portfolio: Source, *, against: Any = None, allow_code: bool = False, **run: Unpack[RunArguments]
) -> BoardPack:
    """Run the assessment, the stresses, the plan, the scenarios and the sensitivities, for one report.

    Parameters
    ----------
    portfolio : path, mapping or the result of `load`
        It is projected if it has a `plan`. A model of your own is only assessed.
    against : portfolio, result, or the path of either, optional
        An earlier one, from which the change is explained.
    allow_code : bool
        Let the file's own model run.

    Returns
    -------
    All those results. `write` makes one page and one workbook of them.

    Examples
    --------
    >>> pack = solvcap.report("portfolios/paper.yaml", evaluations=2000)
    >>> [path.name for path in pack.write("reports", formats="html")]
    ['paper-report.html']
    """
    portfolio = loaded(portfolio)
    is_sheet = not portfolio.spec.model
    if against is not None:  # a fault in these should cost no run
        check_units(read_version(against), Version(None, portfolio, None))
    named_scenarios(portfolio)
    assessment = assess(portfolio, allow_code=allow_code, **run)
    return BoardPack(
        assessment,
        stress(portfolio, **run) if is_sheet and has_stresses(portfolio) else None,
        project(portfolio, **run) if "plan" in portfolio.spec.model_fields_set else None,
        whatif(portfolio, sensitivities=True, **run) if is_sheet else None,
        None if against is None else compare(against, portfolio if is_sheet else assessment, **run),
    )
