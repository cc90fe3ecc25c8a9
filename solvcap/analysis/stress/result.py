"""Stresses beside their base, and their JSON."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from solvcap.analysis.explanations import KindOfYear, TypicalYear
from solvcap.analysis.reportable import Result
from solvcap.analysis.results import Assessment, RunRecord
from solvcap.diagnostics import Diagnostic, warnings_to_dict
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.resolved import resolved_inputs
from solvcap.inputs.stresses import Stress
from solvcap.measures.figures import Figure, independent_product
from solvcap.version import RESULT_FORMAT

if TYPE_CHECKING:
    import pandas as pd


def ratio_of(assessment: Assessment) -> float | None:
    """The ratio to the requirement that binds, or with no formula the simulated one."""
    if statement := assessment.portfolio.solvency:
        return statement.binding_ratio
    ratio = assessment.measures[0].solvency_ratio
    return ratio.value if ratio else None


@dataclass(frozen=True)
class Stressed:
    stress: Stress
    assessment: Assessment
    own_funds_change: float
    breaking_multiple: Figure | None

    def to_dict(self) -> dict[str, Any]:
        multiple = self.breaking_multiple
        return self.assessment.to_dict() | {
            "name": self.stress.name,
            "shock": self.stress.definition,
            "own_funds_change": self.own_funds_change,
            "breaking_multiple": multiple.value if multiple else None,
            "breaking_multiple_interval": list(multiple.interval) if multiple else None,
        }


@dataclass(frozen=True)
class Breach:
    """A loss within the year that is larger than today's surplus."""

    requirement: str  # which such a loss breaches first: "SCR", "MCR", or with no formula "capital"
    surplus: float
    chance: Figure
    year: TypicalYear | None

    @property
    def ways(self) -> list[tuple[KindOfYear, Figure]]:
        """Each leading cause, with its probability."""
        return [
            (kind, independent_product(self.chance, kind.share)) for kind in (self.year.kinds[1:] if self.year else ())
        ]

    def to_dict(self) -> dict[str, Any]:
        causes = self.year.to_dict()["by_cause"] if self.year else []
        ways = [cause | {"probability": chance.to_dict()} for cause, (_, chance) in zip(causes, self.ways, strict=True)]
        figures = {"surplus": self.surplus, "probability": self.chance.to_dict()}
        return {"requirement": self.requirement, **figures, "ways": ways}


@dataclass(frozen=True, eq=False)
class StressTest(Result):
    """The result of a stress test."""

    base: Assessment
    stresses: tuple[Stressed, ...] = field(repr=False)
    breach: Breach | None = field(repr=False)
    warnings: tuple[Diagnostic, ...]
    further_evaluations: int  # of the reverse stresses
    command: ClassVar = "stress"

    @property
    def portfolio(self) -> Portfolio:
        return self.base.portfolio

    @property
    def run(self) -> RunRecord:
        return self.base.run

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON data."""
        return {
            "format": RESULT_FORMAT,
            "base": self.base.to_dict() | {"own_funds_change": 0.0, "breaking_multiple": None},
            "stresses": [row.to_dict() for row in self.stresses],
            "breach": self.breach.to_dict() if self.breach else None,
            "further_evaluations": self.further_evaluations,
            **warnings_to_dict(self.warnings),
            "inputs": resolved_inputs(self.portfolio),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each stress."""
        import pandas as pd

        rows = [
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
        return pd.DataFrame(rows)
