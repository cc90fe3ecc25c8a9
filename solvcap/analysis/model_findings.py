"""What a run finds out about a user's own model, and its JSON."""

from dataclasses import dataclass
from typing import Any

from solvcap.analysis.explanations import Side
from solvcap.measures.figures import Figure, figures_to_dict, optional_to_dict


@dataclass(frozen=True)
class FactorDriver:
    name: str
    share: Figure | None  # absent where no factor clearly moves the capital
    hurts_when: Side | None  # absent where this one does not
    median: float
    bad_year: Figure
    bad_year_score: Figure  # its mean normal score in those years

    def to_dict(self) -> dict[str, Any]:
        role = {
            "name": self.name,
            "share": optional_to_dict(self.share),
            "hurts_when": self.hurts_when,
            "median": self.median,
        }
        return role | figures_to_dict({"bad_year": self.bad_year, "bad_year_score": self.bad_year_score})


@dataclass(frozen=True)
class FactorDrivers:
    """Under one measure, from the largest share down."""

    label: str
    factors: tuple[FactorDriver, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"label": self.label, "factors": [factor.to_dict() for factor in self.factors]}


@dataclass(frozen=True)
class NoiseBias:
    label: str
    bias: Figure
    inner_simulation_factor: float  # how many times more would make it negligible; 1 if it is

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "bias": self.bias.to_dict(),
            "inner_simulation_factor": self.inner_simulation_factor,
        }


@dataclass(frozen=True)
class InnerNoise:
    repeats: int
    standard_deviation: Figure  # of one answer
    shift: float  # by which all repeats moved together, where that is clear
    biases: tuple[NoiseBias, ...]  # none where there is no noise

    def to_dict(self) -> dict[str, Any]:
        noise = {"repeats": self.repeats, "standard_deviation": self.standard_deviation.to_dict(), "shift": self.shift}
        return noise | {"measures": [row.to_dict() for row in self.biases]}


@dataclass(frozen=True)
class CutOffEffect:
    label: str
    is_material: bool
    bounds: tuple[float, float | None] | None = None  # of a quantile with no limit; it may have no upper one
    weight: float | None = None  # that any other measure puts on the years that were altered

    def to_dict(self) -> dict[str, Any]:
        bounds = list(self.bounds) if self.bounds else None
        return {"label": self.label, "bounds": bounds, "weight": self.weight, "material": self.is_material}


@dataclass(frozen=True)
class CutOff:
    limit: float
    probability: float  # at most, that some factor is beyond the limit
    further_loss: float  # a plausible one in those years, by which a weight is judged
    effects: tuple[CutOffEffect, ...]

    def to_dict(self) -> dict[str, Any]:
        cut = {"limit": self.limit, "probability": self.probability, "further_loss": self.further_loss}
        return cut | {"measures": [effect.to_dict() for effect in self.effects]}
