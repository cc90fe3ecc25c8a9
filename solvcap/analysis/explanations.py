"""The parts of an assessment that explain its capital, and their JSON."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from solvcap.measures.figures import Figure, figures_to_dict, optional_to_dict

Side = Literal["high", "low", "either"]
Unit = Literal["change", "yield", "amount", "factor"]
MOST_INDICATORS, MOST_CAUSES, LEAST_CAUSE_SHARE = 14, 3, 0.1  # of a typical year


@dataclass(frozen=True)
class StandAlone:
    """Under one measure: the risks, less the diversification benefit, plus the expected loss, make the capital.

    Each risk is measured above its own mean. Where the mean is infinite, none is taken off and none is added.
    """

    label: str
    risks: Mapping[str, Figure]
    diversification: Figure | None
    within: Mapping[str, Figure]  # risks that are a part of another one

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "risks": figures_to_dict(self.risks),
            "diversification": optional_to_dict(self.diversification),
            **({"within": figures_to_dict(self.within)} if self.within else {}),
        }


@dataclass(frozen=True)
class RiskContributions:
    """Under one measure: how much of the capital is owed to each risk that lies inside the components."""

    label: str
    risks: Mapping[str, Figure]

    def to_dict(self) -> dict[str, Any]:
        return {"label": self.label, "risks": figures_to_dict(self.risks)}


@dataclass(frozen=True)
class TreatyEffect:
    """Against the same balance sheet without this one treaty."""

    line: str
    treaty: str
    expected_cost: Figure | None  # absent where the expected recovery is infinite
    capital_saved: Mapping[str, Figure]  # by measure; none for a measure that is infinite even with the treaty

    def to_dict(self) -> dict[str, Any]:
        figures = {
            "expected_cost": optional_to_dict(self.expected_cost),
            "capital_saved": figures_to_dict(self.capital_saved),
        }
        return {"line": self.line, "treaty": self.treaty, **figures}


@dataclass(frozen=True)
class ReinsuranceEffect:
    gross: Mapping[str, Figure]  # by measure
    capital_saved: Mapping[str, Figure]
    treaties: tuple[TreatyEffect, ...]

    def to_dict(self) -> dict[str, Any]:
        figures = {"gross": figures_to_dict(self.gross), "capital_saved": figures_to_dict(self.capital_saved)}
        return {**figures, "treaties": [treaty.to_dict() for treaty in self.treaties]}


@dataclass(frozen=True)
class RankCorrelation:
    first: str
    second: str
    spearman: Figure

    def to_dict(self) -> dict[str, Any]:
        return {"components": [self.first, self.second], **self.spearman.to_dict()}


@dataclass(frozen=True)
class Breakdown:
    """What the extra runs found."""

    stand_alone: tuple[StandAlone, ...]
    risk_contributions: tuple[RiskContributions, ...]
    reinsurance: ReinsuranceEffect | None
    rank_correlations: tuple[RankCorrelation, ...]
    evaluations: int

    def to_dict(self) -> dict[str, Any]:
        return {
            "stand_alone": [row.to_dict() for row in self.stand_alone],
            "risk_contributions": [row.to_dict() for row in self.risk_contributions],
            "reinsurance": self.reinsurance.to_dict() if self.reinsurance else None,
            "rank_correlations": [pair.to_dict() for pair in self.rank_correlations],
            "evaluations": self.evaluations,
        }


@dataclass(frozen=True)
class BridgeStep:
    name: str
    held_by: Literal["both", "formula", "simulation"]
    formula: float
    simulated: Figure

    @property
    def change(self) -> Figure:
        low, high = (end - self.formula for end in self.simulated.interval)
        return Figure(self.simulated.value - self.formula, self.simulated.standard_error, (low, high))

    def to_dict(self) -> dict[str, Any]:
        figures = figures_to_dict({"simulated": self.simulated, "change": self.change})
        return {"name": self.name, "held_by": self.held_by, "formula": self.formula, **figures}


@dataclass(frozen=True)
class Bridge:
    """The SCR plus the steps' changes is the capital under the measure with this label."""

    label: str
    steps: tuple[BridgeStep, ...]
    chance_above_scr: Figure

    def to_dict(self) -> dict[str, Any]:
        chance = self.chance_above_scr
        return {
            "bridge": {"label": self.label, "steps": [step.to_dict() for step in self.steps]},
            "probability_above_scr": chance.to_dict(),
            "scr_return_period": 1 / chance.value if chance.value else None,
        }


@dataclass(frozen=True)
class Indicator:
    """Something that describes a year.

    A `change` is a share of today's value, a `yield` a change in a rate, and a `factor` is in its own unit.
    """

    name: str
    unit: Unit


@dataclass(frozen=True)
class KindOfYear:
    cause: str | None  # the component or factor that is furthest out; None for all such years together
    share: Figure
    values: tuple[Figure, ...]  # one for each indicator


@dataclass(frozen=True)
class TypicalYear:
    """Averages over the years that the headline measure weights: all of them, then those of each leading cause."""

    label: str
    indicators: tuple[Indicator, ...]
    kinds: tuple[KindOfYear, ...]

    def to_dict(self) -> dict[str, Any]:
        def values(kind: KindOfYear) -> list[dict[str, Any]]:
            pairs = zip(self.indicators, kind.values, strict=True)
            return [{"name": indicator.name, "unit": indicator.unit, **value.to_dict()} for indicator, value in pairs]

        causes = [
            {"cause": kind.cause, "share": kind.share.to_dict(), "values": values(kind)} for kind in self.kinds[1:]
        ]
        return {"label": self.label, "values": values(self.kinds[0]), "by_cause": causes}


@dataclass(frozen=True)
class FlowSide:
    """The assets, or the reserves, that are given by cash flows."""

    value: float
    duration: float | None
    items: Mapping[str, tuple[float, float]]  # each one's value and duration
    payments: tuple[float, ...]  # nominal, at year ends 1, 2, ...

    def to_dict(self) -> dict[str, Any]:
        items = {name: {"value": value, "duration": duration} for name, (value, duration) in self.items.items()}
        return {"value": self.value, "duration": self.duration, "items": items, "cash_flows": list(self.payments)}


@dataclass(frozen=True)
class Durations:
    assets: FlowSide
    liabilities: FlowSide
    loss_per_point: float  # of own funds, to first order, if all rates rise by one point today
    gap: float | None

    def to_dict(self) -> dict[str, Any]:
        sides = {"assets": self.assets.to_dict(), "liabilities": self.liabilities.to_dict()}
        return {**sides, "loss_per_point": self.loss_per_point, "gap": self.gap}
