"""The parts of a result that explain its capital, for a balance sheet and for a user's own model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from solvcap.measures.figures import Figure
from solvcap.serialisation import Serialisable, plain

Side = Literal["high", "low", "either"]
Unit = Literal["change", "yield", "amount", "factor"]
MOST_INDICATORS, MOST_CAUSES, LEAST_CAUSE_SHARE = 14, 3, 0.1  # These limit what a typical bad year shows.


@dataclass(frozen=True)
class StandAlone(Serialisable):
    """Each risk's capital alone, under one measure. Less diversification, plus the expected loss, they make the total.

    Each risk is measured above its own mean. Where the mean is infinite, none is taken off and none is added.
    """

    label: str
    risks: Mapping[str, Figure]
    diversification: Figure | None
    within: Mapping[str, Figure]  # These risks are a part of another one.
    json_keys = "label risks diversification within?"


@dataclass(frozen=True)
class RiskContributions(Serialisable):
    """The part of one measure's capital that is due to each risk that lies inside the components."""

    label: str
    risks: Mapping[str, Figure]


@dataclass(frozen=True)
class TreatyEffect(Serialisable):
    """What one treaty costs and saves, against the same balance sheet without it."""

    line: str
    treaty: str
    expected_cost: Figure | None  # It is None where the expected recovery is infinite.
    capital_saved: Mapping[str, Figure]  # It has each measure that is finite with the treaty, by label.


@dataclass(frozen=True)
class ReinsuranceEffect(Serialisable):
    """The capital with no treaties and what they save, each by the measure's label."""

    gross: Mapping[str, Figure]
    capital_saved: Mapping[str, Figure]
    treaties: tuple[TreatyEffect, ...]


@dataclass(frozen=True)
class RankCorrelation(Serialisable):
    first: str
    second: str
    spearman: Figure
    json_keys = "components *spearman"

    @property
    def components(self) -> tuple[str, str]:
        return self.first, self.second


@dataclass(frozen=True)
class Breakdown(Serialisable):
    """The results of the extra runs of an assessment."""

    stand_alone: tuple[StandAlone, ...]
    risk_contributions: tuple[RiskContributions, ...]
    reinsurance: ReinsuranceEffect | None
    rank_correlations: tuple[RankCorrelation, ...]
    evaluations: int


@dataclass(frozen=True)
class BridgeStep(Serialisable):
    name: str
    held_by: Literal["both", "formula", "simulation"]
    formula: float
    simulated: Figure
    json_keys = "name held_by formula simulated change"

    @property
    def change(self) -> Figure:
        low, high = (end - self.formula for end in self.simulated.interval)
        return Figure(self.simulated.value - self.formula, self.simulated.standard_error, (low, high))


@dataclass(frozen=True)
class Bridge(Serialisable):
    """The steps from the SCR to the simulated capital under the measure with this label."""

    label: str
    steps: tuple[BridgeStep, ...]
    chance_above_scr: Figure
    json_keys = "_bridge probability_above_scr=chance_above_scr scr_return_period"

    @property
    def scr_return_period(self) -> float | None:
        return 1 / self.chance_above_scr.value if self.chance_above_scr.value else None

    @property
    def _bridge(self) -> dict[str, Any]:
        return {"label": self.label, "steps": self.steps}


@dataclass(frozen=True)
class Indicator:
    """The name and unit of a scenario indicator.

    A `change` is a share of today's value, a `yield` a change in a rate, and a `factor` is in its own unit.
    """

    name: str
    unit: Unit


@dataclass(frozen=True)
class KindOfYear:
    """The bad years that have one leading cause: their share of all such years, and the mean of each indicator."""

    cause: str | None  # It is the component or factor that is furthest out, or None for all the years together.
    share: Figure
    values: tuple[Figure, ...]


@dataclass(frozen=True)
class TypicalYear(Serialisable):
    """Averages over the years that the headline measure weights: all of them, then those of each leading cause."""

    label: str
    indicators: tuple[Indicator, ...]
    kinds: tuple[KindOfYear, ...]
    json_keys = "label _values by_cause"

    @property
    def by_cause(self) -> list[dict[str, Any]]:
        return [{"cause": kind.cause, "share": kind.share, "values": self._named(kind)} for kind in self.kinds[1:]]

    @property
    def _values(self) -> list[dict[str, Any]]:
        return self._named(self.kinds[0])

    def _named(self, kind: KindOfYear) -> list[dict[str, Any]]:
        return [vars(indicator) | plain(mean) for indicator, mean in zip(self.indicators, kind.values, strict=True)]


@dataclass(frozen=True)
class FlowSide(Serialisable):
    """The assets, or the reserves, that are given by cash flows."""

    value: float
    duration: float | None
    items: Mapping[str, tuple[float, float]]  # Each position has its value and its duration in years.
    payments: tuple[float, ...]  # They are nominal, and fall at the year ends 1, 2 and so on.
    json_keys = "value duration _items cash_flows=payments"

    @property
    def _items(self) -> dict[str, Any]:
        return {name: {"value": value, "duration": duration} for name, (value, duration) in self.items.items()}


@dataclass(frozen=True)
class Durations(Serialisable):
    assets: FlowSide
    liabilities: FlowSide
    loss_per_point: float  # Own funds fall by this, to first order, if all rates rise by one point today.
    gap: float | None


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
