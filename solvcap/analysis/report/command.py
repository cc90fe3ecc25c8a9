"""`solvcap.report`: all that a file holds, for the board."""

from typing import Any, Unpack

from solvcap.analysis.assess.command import assess
from solvcap.analysis.compare.command import check_units, compare
from solvcap.analysis.project.command import project
from solvcap.analysis.report.result import BoardPack
from solvcap.analysis.runs.arguments import RunArguments, taking
from solvcap.analysis.stress.command import stress
from solvcap.analysis.whatif.command import whatif
from solvcap.inputs.portfolio import Source, loaded
from solvcap.inputs.scenarios import named_scenarios
from solvcap.inputs.stresses import has_stresses
from solvcap.inputs.versions import Version, read_version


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
