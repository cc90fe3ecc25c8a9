"""The risk measures, as entries of `measures` and as rules for a treaty's price."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field

from solvcap.inputs.document import Document, fold, plain
from solvcap.inputs.schema.base import (
    NUMBER_SCHEMA,
    Breach,
    NonNegative,
    Number,
    Positive,
    Share,
    Spec,
    Text,
    tagged,
    to_number,
)
from solvcap.inputs.schema.faults import validate
from solvcap.inputs.schema.metadata import NO_SENSITIVITY, Step, Unit, absolute
from solvcap.measures import distortions
from solvcap.measures.distortions import Distortion, Measure

DEFAULT_MEASURES = (
    {"type": "var", "level": 0.995},
    {"type": "es", "level": 0.99},
    {"type": "power_tail", "level": 0.99, "gamma": 0.5},
    {"type": "power_tail", "level": 0.99, "gamma": 2},
)
MAX_MEASURES = 50


def _to_level(value: Any) -> float:
    try:
        level = to_number(value)
    except ValueError:
        level = math.nan
    if 0.5 <= level <= 1 - 1e-12:
        return level
    meant = 1 - level if 0 < level < 0.5 else level / 100 if 50 <= level < 100 else 0.995
    raise ValueError(f"{value} is not a confidence level from 0.5 to below 1; did you mean {meant:.10g}?")


Level = Annotated[float, BeforeValidator(_to_level), NUMBER_SCHEMA, Unit.SHARE]
Probability = Annotated[Share, Unit.FRACTION]
Power = Annotated[Number, Field(ge=0.01, le=1e6)]


def _percent(level: float) -> str:
    return f"{level * 100:.10g}%"


class MeasureSpec(Spec):
    label: Text | None = None
    profit_credit: Share | None = Field(
        default=None, description="the share of expected profit that counts; by default 1"
    )

    @abstractmethod
    def _define(self) -> tuple[str, Distortion]:
        """Returns the default label and the distortion."""

    def build(self) -> Measure:
        label, distortion = self._define()
        credit = 1.0 if self.profit_credit is None else self.profit_credit
        if credit < 1:
            label += f", {_percent(credit)} profit credit" if credit else ", no profit credit"
        parameters = self.model_dump(mode="json", exclude={"label", "profit_credit"})
        return Measure(self.label or label, parameters, distortion, credit)


class ValueAtRisk(MeasureSpec):
    type: Literal["var"]
    level: Level

    def _define(self) -> tuple[str, Distortion]:
        return f"VaR {_percent(self.level)}", distortions.value_at_risk(self.level)


class ExpectedShortfall(MeasureSpec):
    type: Literal["es", "tvar", "avar", "cvar"]
    level: Level

    def _define(self) -> tuple[str, Distortion]:
        name = {"es": "ES", "tvar": "TVaR", "avar": "AVaR", "cvar": "CVaR"}[self.type]
        return f"{name} {_percent(self.level)}", distortions.power_tail(self.level)


class PowerTail(MeasureSpec):
    type: Literal["power_tail"]
    level: Level
    gamma: Power

    def _define(self) -> tuple[str, Distortion]:
        label = f"Power tail {_percent(self.level)}, gamma {self.gamma:g}"
        return label, distortions.power_tail(self.level, self.gamma)


class RangeValueAtRisk(MeasureSpec):
    type: Literal["rvar"]
    level: Level
    upper_level: Level

    def breaches(self) -> Iterator[Breach]:
        if self.upper_level <= self.level:
            yield ("upper_level",), f"{self.upper_level:g} is not above level, {self.level:g}; raise it"

    def _define(self) -> tuple[str, Distortion]:
        label = f"RVaR {_percent(self.level)} to {_percent(self.upper_level)}"
        return label, distortions.range_value_at_risk(self.level, self.upper_level)


class Wang(MeasureSpec):
    type: Literal["wang"]
    shift: Annotated[NonNegative, Field(le=6), absolute(0.05)]

    def _define(self) -> tuple[str, Distortion]:
        return f"Wang, shift {self.shift:g}", distortions.wang(self.shift)


class PowerTransform(MeasureSpec):
    type: Literal["proportional_hazard", "dual_power"]
    gamma: Annotated[Power, Field(ge=1)]

    def _define(self) -> tuple[str, Distortion]:
        if self.type == "dual_power":
            return f"Dual power, gamma {self.gamma:g}", distortions.dual_power(self.gamma)
        return f"Proportional hazard, gamma {self.gamma:g}", distortions.proportional_hazard(self.gamma)


class MinMax(MeasureSpec):
    type: Literal["minvar", "maxvar", "minmaxvar", "maxminvar"]
    n: Annotated[Power, Field(ge=1)]

    def _define(self) -> tuple[str, Distortion]:
        family = {
            "minvar": distortions.dual_power,
            "maxvar": distortions.proportional_hazard,
            "minmaxvar": distortions.minmaxvar,
            "maxminvar": distortions.maxminvar,
        }[self.type]
        return f"{self.type.upper()}, n {self.n:g}", family(self.n)


class Gini(MeasureSpec):
    type: Literal["gini"]
    theta: Annotated[Share, Unit.NUMBER]

    def _define(self) -> tuple[str, Distortion]:
        return f"Gini, theta {self.theta:g}", distortions.gini(self.theta)


class ExponentialTransform(MeasureSpec):
    type: Literal["exponential"]
    r: NonNegative

    def _define(self) -> tuple[str, Distortion]:
        return f"Exponential, r {self.r:g}", distortions.exponential(self.r)


class InverseS(MeasureSpec):
    type: Literal["inverse_s"]
    delta: Annotated[Number, Field(gt=0, lt=1)]
    beta: NonNegative  # Below zero, the distortion would fall around delta.

    def _define(self) -> tuple[str, Distortion]:
        return f"Inverse S, delta {self.delta:g}, beta {self.beta:g}", distortions.inverse_s(self.delta, self.beta)


class BetaFamily(MeasureSpec):
    type: Literal["beta"]
    a: Positive
    b: Positive

    def _define(self) -> tuple[str, Distortion]:
        return f"Beta, a {self.a:g}, b {self.b:g}", distortions.beta_family(self.a, self.b)


class Custom(MeasureSpec):
    type: Literal["custom"]
    points: list[tuple[Probability, Probability]] = Field(
        min_length=1, description="[u, g] pairs; [0, 0] and [1, 1] are implied"
    )

    @property
    def _all_points(self) -> list[tuple[float, float]]:
        return list(dict.fromkeys([(0.0, 0.0), *self.points, (1.0, 1.0)]))

    def breaches(self) -> Iterator[Breach]:
        for before, after in pairwise(self._all_points):
            if after[0] <= before[0] or after[1] < before[1]:
                rule = "from [0, 0] to [1, 1], u must rise and g must not fall"
                yield ("points",), f"{list(after)} cannot follow {list(before)}; {rule}"

    def _define(self) -> tuple[str, Distortion]:
        return "Custom", distortions.piecewise_linear(self._all_points)


AnyMeasure = Annotated[MeasureSpec, tagged("type", *MeasureSpec.__subclasses__()), Unit.NUMBER, NO_SENSITIVITY]


def parameter_names(kind: str) -> list[str]:
    """Returns the parameters of a type of measure in their order, or none if the type is unknown."""
    specs = (
        spec for spec in MeasureSpec.__subclasses__() if fold(kind) in get_args(spec.model_fields["type"].annotation)
    )
    return [name for spec in specs for name in spec.model_fields if name not in ("type", *MeasureSpec.model_fields)]


class MeasureList(Spec):
    measures: Annotated[list[AnyMeasure], Step.NONE] = Field(
        list(DEFAULT_MEASURES), min_length=1, max_length=MAX_MEASURES, validate_default=True
    )


def build_measures(specs: Sequence[MeasureSpec]) -> tuple[Measure, ...]:
    """Returns the measures, and numbers any labels that repeat, since the reports tell measures apart by them."""
    measures: list[Measure] = []
    for position, spec in enumerate(specs, 1):
        measure = spec.build()
        is_taken = any(measure.label == earlier.label for earlier in measures)
        measures.append(replace(measure, label=f"{measure.label} ({position})") if is_taken else measure)
    return tuple(measures)


def read_measures(measures: Any) -> tuple[Measure, ...]:
    """Returns the measures that are given in Python or by a flag, or the default ones for None."""
    data = {} if measures is None else {"measures": plain(measures)}
    return build_measures(validate(MeasureList, Document(data)).measures)
