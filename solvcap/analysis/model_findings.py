"""What a run finds out about a user's own model."""

from dataclasses import dataclass

from solvcap.analysis.explanations import Side
from solvcap.measures.figures import Figure
from solvcap.serialisation import Serialisable


@dataclass(frozen=True)
class FactorDriver(Serialisable):
    name: str
    share: Figure | None  # It is None where no factor clearly moves the capital.
    hurts_when: Side | None  # It is None where this factor does not clearly move the capital.
    median: float
    bad_year: Figure
    bad_year_score: Figure  # This is the factor's mean normal score in the bad years.


@dataclass(frozen=True)
class FactorDrivers(Serialisable):
    """The factors' shares in one measure, from the largest down."""

    label: str
    factors: tuple[FactorDriver, ...]


@dataclass(frozen=True)
class NoiseBias(Serialisable):
    label: str
    bias: Figure
    inner_simulation_factor: float  # So many times the inner simulations would make the bias negligible.


@dataclass(frozen=True)
class InnerNoise(Serialisable):
    repeats: int
    standard_deviation: Figure  # This is the noise in one answer.
    shift: float  # All repeats moved together by this much. It is zero unless that is clear.
    biases: tuple[NoiseBias, ...]
    json_keys = "repeats standard_deviation shift measures=biases"


@dataclass(frozen=True)
class CutOffEffect(Serialisable):
    label: str
    is_material: bool
    bounds: tuple[float, float | None] | None = None  # They hold for a quantile of the unlimited model.
    weight: float | None = None  # Any other measure puts this weight on the years that were altered.
    json_keys = "label bounds weight material=is_material"


@dataclass(frozen=True)
class CutOff(Serialisable):
    limit: float
    probability: float  # This is an upper bound on the probability that some factor is beyond the limit.
    further_loss: float  # A weight is judged by this plausible further loss in those years.
    effects: tuple[CutOffEffect, ...]
    json_keys = "limit probability further_loss measures=effects"
