"""The years of a plan, and their JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from solvcap.analysis.project.accounts import Accounts
from solvcap.analysis.reportable import Result
from solvcap.analysis.results import MeasureResult, RunRecord
from solvcap.diagnostics import Diagnostic, warnings_to_dict
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.resolved import resolved_inputs
from solvcap.measures.figures import Figure, figures_to_dict
from solvcap.projection.new_claims import NewClaims
from solvcap.version import RESULT_FORMAT

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class BreachProbabilities:
    """That it has happened by a year end."""

    ruin: Figure
    breach: Figure  # of either requirement
    scr_breach: Figure | None
    mcr_breach: Figure | None

    def to_dict(self) -> dict[str, Any]:
        return {f"{name}_probability": figure.to_dict() if figure else None for name, figure in vars(self).items()}


@dataclass(frozen=True)
class PlanYear:
    central: Accounts
    chances: BreachProbabilities
    own_funds: Mapping[float, Figure]  # quantiles
    mean_own_funds: Figure
    ratio: Mapping[float, Figure] | None  # absent where no capital is required

    def to_dict(self) -> dict[str, Any]:
        def quantiles(figures: Mapping[float, Figure]) -> dict[str, Any]:
            return {"quantiles": {str(level): figure.to_dict() for level, figure in figures.items()}}

        return {
            "own_funds": quantiles(self.own_funds) | {"mean": self.mean_own_funds.to_dict()},
            "ratio": quantiles(self.ratio) if self.ratio else None,
            **self.chances.to_dict(),
            "central": self.central.to_dict(),
        }


@dataclass(frozen=True)
class BreachYear:
    """Means over the paths that breach at some time."""

    first_breach: Figure  # the share of them whose first is in this year
    own_funds: Figure
    ratio: Figure
    results: Mapping[str, Figure]

    def to_dict(self) -> dict[str, Any]:
        figures = {"first_breach": self.first_breach, "own_funds": self.own_funds, "ratio": self.ratio}
        return figures_to_dict(figures) | {"result": figures_to_dict(self.results)}


@dataclass(frozen=True)
class Variant:
    """The plan after a stress, or under a scenario."""

    name: str
    kind: str
    accounts: tuple[Accounts, ...]  # by year from 0
    chances: BreachProbabilities  # by the last year

    def to_dict(self) -> dict[str, Any]:
        years = [{"year": k, "own_funds": own.own_funds, "ratio": own.ratio} for k, own in enumerate(self.accounts)]
        return {"name": self.name, "kind": self.kind, "central": years, **self.chances.to_dict()}


@dataclass(frozen=True, eq=False)
class Projection(Result):
    """The result of a projection."""

    portfolio: Portfolio = field(repr=False)
    today: Accounts = field(repr=False)
    years: tuple[PlanYear, ...] = field(repr=False)
    measures: tuple[MeasureResult, ...]
    typical_breach: tuple[BreachYear, ...] = field(repr=False)
    variants: tuple[Variant, ...] = field(repr=False)
    new_claims: tuple[NewClaims, ...] = field(repr=False)
    underwriting_error: float
    warnings: tuple[Diagnostic, ...]
    run: RunRecord
    further_evaluations: int  # of the central path and the variants
    command: ClassVar = "project"

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON data."""
        portfolio = self.portfolio
        return {
            "format": RESULT_FORMAT,
            "name": portfolio.name,
            "currency": portfolio.spec.currency,
            "own_funds": portfolio.own_funds,
            **({"solvency_ii": portfolio.solvency.to_dict()} if portfolio.solvency else {}),
            "measures": [measure.to_dict() for measure in self.measures],
            "years": [{"year": k, **year.to_dict()} for k, year in enumerate(self.years, 1)],
            "typical_breach": [year.to_dict() for year in self.typical_breach],
            "variants": [variant.to_dict() for variant in self.variants],
            "further_evaluations": self.further_evaluations,
            **warnings_to_dict(self.warnings),
            "run": self.run.to_dict(),
            "files": [record.to_dict() for record in portfolio.files],
            "inputs": resolved_inputs(portfolio),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each year end."""
        import pandas as pd

        rows = [
            {
                "year": index,
                "central_own_funds": year.central.own_funds,
                "central_ratio": year.central.ratio,
                **{f"own_funds_{level}": figure.value for level, figure in year.own_funds.items()},
                **{f"ratio_{level}": figure.value for level, figure in (year.ratio or {}).items()},
                **{f"{name}_probability": figure.value for name, figure in vars(year.chances).items() if figure},
            }
            for index, year in enumerate(self.years, 1)
        ]
        return pd.DataFrame(rows)
