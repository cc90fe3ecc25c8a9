"""The result of a projection."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from solvcap.analysis.project.accounts import Accounts
from solvcap.analysis.reportable import PortfolioResult
from solvcap.analysis.results import MeasureResult, RunRecord
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.portfolio import Portfolio
from solvcap.measures.figures import Figure
from solvcap.projection.paths import SOURCES
from solvcap.projection.plan import NewClaims
from solvcap.serialisation import Serialisable, plain

# These items of the central path's result make up each of the `SOURCES` of a simulated path's result.
SOURCE_ITEMS = (
    ("investments",),
    ("premiums", "expenses", "claims_and_reinsurance"),
    ("unwinding_of_reserves", "discount_on_new_claims"),
    ("operational_and_default",),
)


@dataclass(frozen=True)
class BreachProbabilities(Serialisable):
    """The probabilities that ruin, or a breach, has happened by a year end."""

    ruin: Figure
    breach: Figure  # This is a breach of either requirement.
    scr_breach: Figure | None
    mcr_breach: Figure | None
    json_keys = """ruin_probability=ruin breach_probability=breach scr_breach_probability=scr_breach
        mcr_breach_probability=mcr_breach"""


@dataclass(frozen=True)
class PlanYear(Serialisable):
    """One year end. `own_funds` and `ratio` hold quantiles by level."""

    central: Accounts
    chances: BreachProbabilities
    own_funds: Mapping[float, Figure]
    mean_own_funds: Figure
    ratio: Mapping[float, Figure] | None  # It is None where no capital is required.
    json_keys = "*_distributions *chances central"

    @property
    def _distributions(self) -> dict[str, Any]:
        own_funds = {"quantiles": self.own_funds, "mean": self.mean_own_funds}
        return {"own_funds": own_funds, "ratio": {"quantiles": self.ratio} if self.ratio else None}


@dataclass(frozen=True)
class BreachYear(Serialisable):
    """One year's means over the paths that breach at some time."""

    first_breach: Figure  # This share of those paths first breach in this year.
    own_funds: Figure
    ratio: Figure
    results: Mapping[str, Figure]
    json_keys = "first_breach own_funds ratio result=results"


@dataclass(frozen=True)
class Variant(Serialisable):
    """The plan after a stress, or under a scenario."""

    name: str
    kind: str
    accounts: tuple[Accounts, ...]  # They start with today's.
    chances: BreachProbabilities  # They cover the whole plan.
    json_keys = "name kind _central *chances"

    @property
    def _central(self) -> list[dict[str, Any]]:
        return [{"year": k, "own_funds": end.own_funds, "ratio": end.ratio} for k, end in enumerate(self.accounts)]


@dataclass(frozen=True, eq=False)
class Projection(PortfolioResult):
    """The result of a projection. `to_frame` has a row for each year end."""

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
    further_evaluations: int  # These were spent on the central path and the variants.
    command: ClassVar = "project"
    json_keys = """_format portfolio.name currency portfolio.own_funds solvency_ii=portfolio.solvency? measures _years
        typical_breach variants further_evaluations warnings _diagnostics run portfolio.files _inputs"""

    @property
    def central_path(self) -> list[Accounts]:
        """Returns the central path's accounts, starting with today's."""
        return [self.today, *(year.central for year in self.years)]

    @property
    def shortfalls(self) -> dict[str, float]:
        """Returns, by source, how much less the paths that breach earn over the plan than the central path."""
        years = list(zip(self.typical_breach, self.central_path[1:], strict=False))
        return {
            source: sum(sum(end.result[item] for item in items) - mean.results[source].value for mean, end in years)
            for source, items in zip(SOURCES, SOURCE_ITEMS, strict=True)
        }

    @property
    def _years(self) -> list[dict[str, Any]]:
        return [{"year": number, **plain(year)} for number, year in enumerate(self.years, 1)]

    def _table(self) -> list[dict[str, Any]]:
        return [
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
