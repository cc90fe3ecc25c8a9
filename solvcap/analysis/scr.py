"""The command `solvcap scr`, which computes the standard formula alone."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from solvcap.analysis.reportable import PortfolioResult
from solvcap.analysis.validation.plausibility import input_warnings
from solvcap.diagnostics import Diagnostic
from solvcap.errors import InputError
from solvcap.inputs.portfolio import Portfolio, Source, loaded
from solvcap.solvency_ii.statement import Statement
from solvcap.solvency_ii.tree import MODULES
from solvcap.version import __version__


@dataclass(frozen=True, eq=False)
class FormulaResult(PortfolioResult):
    """The Solvency II figures of one portfolio. `to_frame` has a row for each module and sub-module."""

    portfolio: Portfolio = field(repr=False)
    statement: Statement = field(repr=False)
    warnings: tuple[Diagnostic, ...]
    command: ClassVar = "scr"
    json_keys = """_format portfolio.name currency portfolio.own_funds solvency_ii=statement warnings _diagnostics _run
        portfolio.files _inputs"""

    @property
    def _run(self) -> dict[str, Any]:
        return {"input_sha256": self.portfolio.input_sha256, "version": __version__}

    def _table(self) -> list[dict[str, Any]]:
        given = self.statement.formula_inputs.overrides
        return [{"module": name, "amount": self.statement[name], "given": name in given} for name in MODULES]


def scr(portfolio: Source) -> FormulaResult:
    """Compute the Solvency II standard formula. Nothing is simulated, but for a treaty's premium that is a rule.

    Parameters
    ----------
    portfolio : path, mapping or the result of `load`
        With a `solvency_ii` section.

    Returns
    -------
    The SCR with its modules, the MCR, eligible own funds and the ratios.

    Examples
    --------
    >>> f"{solvcap.scr('portfolios/solvency_ii.yaml').to_dict()['solvency_ii']['ratio']:.0%}"
    '236%'
    """
    portfolio = loaded(portfolio)
    if any(layer.price for layer in portfolio.sheet.layers):
        from solvcap.analysis.runs.pricing import with_prices  # The sampler is slow to import.

        portfolio = with_prices(portfolio)
    if portfolio.solvency is None:
        fix = "it needs a balance sheet" if portfolio.spec.model else "add it, even as solvency_ii: {}"
        raise InputError(portfolio.document.fault(("solvency_ii",), f"is missing, so there is no formula; {fix}"))
    return FormulaResult(portfolio, portfolio.solvency, (*input_warnings(portfolio), *portfolio.warnings))
