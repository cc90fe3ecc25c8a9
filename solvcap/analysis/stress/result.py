"""The result of a stress test."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from solvcap.analysis.explanations import KindOfYear, TypicalYear
from solvcap.analysis.reportable import PortfolioResult
from solvcap.analysis.results import Assessment, RunRecord
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.stresses import Stress
from solvcap.measures.figures import Figure, independent_product
from solvcap.serialisation import Serialisable, plain


def ratio_of(assessment: Assessment) -> float | None:
    """Returns the ratio to the requirement that binds, or with no formula the simulated ratio."""
    if statement := assessment.portfolio.solvency:
        return statement.binding_ratio
    ratio = assessment.measures[0].solvency_ratio
    return ratio.value if ratio else None


@dataclass(frozen=True)
class Stressed(Serialisable):
    stress: Stress
    assessment: Assessment
    own_funds_change: float
    breaking_multiple: Figure | None
    json_keys = """*assessment stress.name shock=stress.definition own_funds_change
        breaking_multiple=breaking_multiple.value breaking_multiple_interval=breaking_multiple.interval"""


@dataclass(frozen=True)
class Breach(Serialisable):
    """A loss within the year that is larger than today's surplus."""

    requirement: str  # It is the first to be breached: "SCR", "MCR", or with no formula "capital".
    surplus: float
    chance: Figure
    year: TypicalYear | None
    json_keys = "requirement surplus probability=chance _ways"

    @property
    def ways(self) -> list[tuple[KindOfYear, Figure]]:
        """Returns each leading cause of a breach, with its probability."""
        kinds = self.year.kinds[1:] if self.year else ()
        return [(kind, independent_product(self.chance, kind.share)) for kind in kinds]

    @property
    def _ways(self) -> list[dict[str, Any]]:
        causes = self.year.by_cause if self.year else []
        return [cause | {"probability": figure} for cause, (_, figure) in zip(causes, self.ways, strict=True)]


@dataclass(frozen=True, eq=False)
class StressTest(PortfolioResult):
    """The result of a stress test. `to_frame` has a row for each stress."""

    base: Assessment
    stresses: tuple[Stressed, ...] = field(repr=False)
    breach: Breach | None = field(repr=False)
    warnings: tuple[Diagnostic, ...]
    further_evaluations: int  # These were spent on the reverse stress tests.
    command: ClassVar = "stress"
    json_keys = "_format _base stresses breach further_evaluations warnings _diagnostics _inputs"

    @property
    def portfolio(self) -> Portfolio:
        return self.base.portfolio

    @property
    def run(self) -> RunRecord:
        return self.base.run

    @property
    def _base(self) -> dict[str, Any]:
        return plain(self.base) | {"own_funds_change": 0.0, "breaking_multiple": None}

    def _table(self) -> list[dict[str, Any]]:
        return [
            {
                "stress": row.stress.name,
                "own_funds": row.assessment.own_funds,
                "own_funds_change": row.own_funds_change,
                "capital": row.assessment.measures[0].capital.value,
                "standard_error": row.assessment.measures[0].capital.standard_error,
                "ratio": ratio_of(row.assessment),
                "breaking_multiple": row.breaking_multiple.value if row.breaking_multiple else None,
            }
            for row in self.stresses
        ]
