"""`solvcap.scr`: the standard formula alone."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from solvcap.analysis.reportable import Result
from solvcap.analysis.validation.plausibility import input_warnings
from solvcap.diagnostics import Diagnostic, warnings_to_dict
from solvcap.errors import InputError
from solvcap.inputs.portfolio import Portfolio, Source, loaded
from solvcap.inputs.resolved import resolved_inputs
from solvcap.solvency_ii.statement import Statement
from solvcap.solvency_ii.tree import MODULES
from solvcap.version import RESULT_FORMAT, __version__

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class FormulaResult(Result):
    """The Solvency II figures of one portfolio."""

    portfolio: Portfolio = field(repr=False)
    statement: Statement = field(repr=False)
    warnings: tuple[Diagnostic, ...]
    command: ClassVar = "scr"

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON data."""
        portfolio = self.portfolio
        return {
            "format": RESULT_FORMAT,
            "name": portfolio.name,
            "currency": portfolio.spec.currency,
            "own_funds": portfolio.own_funds,
            "solvency_ii": self.statement.to_dict(),
            **warnings_to_dict(self.warnings),
            "run": {"input_sha256": portfolio.input_sha256, "version": __version__},
            "files": [record.to_dict() for record in portfolio.files],
            "inputs": resolved_inputs(portfolio),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each module and each of its parts."""
        import pandas as pd

        rows = [(name, self.statement[name], name in self.statement.facts.given) for name in MODULES]
        return pd.DataFrame(rows, columns=["module", "amount", "given"])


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
        from solvcap.analysis.runs.pricing import with_prices  # the sampler is slow to import

        portfolio = with_prices(portfolio)
    if portfolio.solvency is None:
        fix = "it needs a balance sheet" if portfolio.spec.model else "add it, even as solvency_ii: {}"
        raise InputError(portfolio.document.fault(("solvency_ii",), f"is missing, so there is no formula; {fix}"))
    return FormulaResult(portfolio, portfolio.solvency, (*input_warnings(portfolio), *portfolio.warnings))
