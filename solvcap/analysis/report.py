"""The command `solvcap report`, which runs all that a file holds for the board."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Unpack

from solvcap.analysis.assess.command import assess
from solvcap.analysis.compare.command import check_units, compare
from solvcap.analysis.compare.result import Movement
from solvcap.analysis.project.command import project
from solvcap.analysis.project.result import Projection
from solvcap.analysis.reportable import PortfolioResult
from solvcap.analysis.results import Assessment, RunRecord
from solvcap.analysis.runs.arguments import RunArguments, taking
from solvcap.analysis.stress.command import stress
from solvcap.analysis.stress.result import StressTest
from solvcap.analysis.validation.plausibility import is_repeated
from solvcap.analysis.whatif.command import whatif
from solvcap.analysis.whatif.result import Comparison
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.portfolio import Portfolio, Source, loaded
from solvcap.inputs.scenarios import named_scenarios
from solvcap.inputs.stresses import has_stresses
from solvcap.inputs.versions import Version, read_version
from solvcap.serialisation import JsonData


@dataclass(frozen=True, eq=False)
class BoardPack(PortfolioResult):
    """The results of several commands for one portfolio. `to_frame` has a row for each measure.

    A part is None where the file has nothing for it.
    """

    assessment: Assessment
    stress: StressTest | None = field(repr=False)
    projection: Projection | None = field(repr=False)
    whatif: Comparison | None = field(repr=False)
    change: Movement | None = field(repr=False)
    command: ClassVar = "report"
    json_keys = "_format *_parts warnings _diagnostics _inputs"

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

    @property
    def _parts(self) -> dict[str, JsonData | None]:
        """Returns each part's JSON without the inputs, which the pack holds once."""
        keys = ("assessment", "stress", "project", "whatif", "compare")
        parts = (self.assessment, self.stress, self.projection, self.whatif, self.change)
        return {
            key: JsonData(item for item in part.to_dict().items() if item[0] != "inputs") if part else None
            for key, part in zip(keys, parts, strict=True)
        }

    def _table(self) -> Any:
        return self.assessment._table()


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
    if against is not None:  # A fault in the earlier portfolio or in a scenario should cost no run.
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
