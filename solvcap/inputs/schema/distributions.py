"""The distributions of amounts and counts. A parameter with no unit of its own has that of the random quantity."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from solvcap.distributions import continuous, discrete
from solvcap.distributions.base import Distribution
from solvcap.distributions.composite import Above, Capped, Spliced
from solvcap.inputs.document import Document
from solvcap.inputs.schema.base import Breach, NonNegative, Number, Positive, Share, Spec, Whole, fraction, tagged
from solvcap.inputs.schema.faults import validate
from solvcap.inputs.schema.metadata import (
    BY_10_PERCENT,
    BY_20_PERCENT,
    BY_A_THIRD,
    NO_SENSITIVITY,
    Sensitivity,
    Unit,
    absolute,
)

MAX_CLAIMS_A_YEAR = 1e9
SUM_TOLERANCE = 1e-6

Size = Annotated[Positive, BY_10_PERCENT]
Threshold = Annotated[NonNegative, NO_SENSITIVITY]
Shape = Annotated[Number, Unit.NUMBER, absolute(0.05)]
Variation = Annotated[NonNegative, Unit.SHARE, BY_20_PERCENT]


class DistributionSpec(Spec):
    @abstractmethod
    def build(self) -> Distribution: ...

    @classmethod
    def can_mix(cls, old: Any, new: Any) -> bool:
        """Returns True if both give their level by one key, which can then change apart from the shape."""
        return bool(old and new and old.keys() & new.keys() & {"mean", "mu"})


class CountSpec(DistributionSpec):
    @abstractmethod
    def build(self) -> discrete.Count: ...


class Poisson(CountSpec):
    distribution: Literal["poisson"]
    mean: Annotated[NonNegative, Field(le=MAX_CLAIMS_A_YEAR), BY_10_PERCENT]

    def build(self) -> discrete.Count:
        return discrete.Poisson(self.mean)


class NegativeBinomial(CountSpec):
    distribution: Literal["negative_binomial"]
    mean: Annotated[Size, Field(le=MAX_CLAIMS_A_YEAR)]
    variance: Annotated[Positive, BY_20_PERCENT]

    def breaches(self) -> Iterator[Breach]:
        if self.variance <= self.mean:
            yield ("variance",), f"{self.variance:g} is not above the mean; raise it, or use poisson or binomial"
        elif self.variance > 1e10 * self.mean:
            yield ("variance",), f"{self.variance:g} is over 1e10 times the mean; lower it"

    def build(self) -> discrete.Count:
        return discrete.NegativeBinomial(self.mean, self.mean**2 / (self.variance - self.mean))


class Binomial(CountSpec):
    distribution: Literal["binomial"]
    n: Annotated[Whole, Field(le=MAX_CLAIMS_A_YEAR), NO_SENSITIVITY]
    p: Annotated[Share, BY_10_PERCENT]

    def build(self) -> discrete.Count:
        return discrete.Binomial(self.n, self.p)


class AmountSpec(DistributionSpec):
    cap: Annotated[Positive | None, BY_20_PERCENT] = Field(default=None, description="min(amount, cap)")
    above: Annotated[Positive | None, NO_SENSITIVITY] = Field(
        default=None, description="the amount, given that it exceeds this"
    )

    @abstractmethod
    def _plain(self) -> Distribution: ...

    def _parameter_breaches(self) -> Iterator[Breach]:
        yield from ()

    def breaches(self) -> Iterator[Breach]:
        yield from (breaches := list(self._parameter_breaches()))
        if not breaches and self.above and self._plain().survival(np.array(self.above)) < 1e-30:
            yield ("above",), f"the distribution has next to nothing above {self.above:g}; lower it"

    def build(self) -> Distribution:
        amount = Above(self._plain(), self.above) if self.above else self._plain()
        return Capped(amount, self.cap) if self.cap else amount


def _constant(value: float) -> Distribution:
    return discrete.Empirical((value,), (1.0,))


class Exponential(AmountSpec):
    distribution: Literal["exponential"]
    mean: Size

    def _plain(self) -> Distribution:
        return continuous.Weibull(1.0, self.mean)


class Gamma(AmountSpec):
    distribution: Literal["gamma"]
    mean: Size
    cv: Annotated[Variation, Field(le=100)]

    def _plain(self) -> Distribution:
        return continuous.Gamma(self.cv**-2, self.mean * self.cv**2) if self.cv > 1e-9 else _constant(self.mean)


class Lognormal(AmountSpec):
    distribution: Literal["lognormal"]
    mean: Size | None = None
    cv: Annotated[Variation, Field(le=1e5)] | None = None
    mu: Annotated[Number, Field(ge=-60, le=40), Unit.NUMBER, absolute(0.1)] | None = None
    sigma: Annotated[NonNegative, Field(le=6), Unit.NUMBER, BY_20_PERCENT] | None = None

    def _parameter_breaches(self) -> Iterator[Breach]:
        yield from self.one_of(("mean", "cv"), ("mu", "sigma"))

    def _plain(self) -> Distribution:
        if self.mean is not None:
            return continuous.Lognormal.from_moments(self.mean, self.cv) if self.cv else _constant(self.mean)
        assert self.mu is not None
        return continuous.Lognormal(self.mu, self.sigma) if self.sigma else _constant(float(np.exp(self.mu)))


class Weibull(AmountSpec):
    distribution: Literal["weibull"]
    shape: Annotated[Shape, Field(ge=0.05)]
    scale: Size

    def _plain(self) -> Distribution:
        return continuous.Weibull(self.shape, self.scale)


class Pareto(AmountSpec):
    distribution: Literal["pareto"]
    alpha: Annotated[Number, Field(ge=0.1), Unit.NUMBER, BY_10_PERCENT]
    minimum: Size

    def _plain(self) -> Distribution:
        return continuous.GeneralisedPareto.pareto(self.alpha, self.minimum)


class Tail(Spec):
    distribution: Literal["gpd"] = "gpd"
    shape: Annotated[Shape, Field(le=10)]
    scale: Size
    threshold: Threshold = 0.0
    probability: Annotated[Positive, fraction(0, 1, open_high=True), Unit.SHARE, BY_20_PERCENT] | None = Field(
        default=None, description="the share of amounts above the threshold; by default the body's own"
    )


class Gpd(AmountSpec):
    distribution: Literal["gpd"]
    shape: Annotated[Shape, Field(le=10)]
    scale: Size
    threshold: Threshold = 0.0

    def _plain(self) -> Distribution:
        return continuous.GeneralisedPareto(self.shape, self.scale, self.threshold)


def _scaled(values: list[float], sign: int) -> list[float]:
    return [BY_10_PERCENT.move(value, sign) for value in values]


class Empirical(AmountSpec):
    distribution: Literal["empirical"]
    values: Annotated[list[Number], Sensitivity(BY_10_PERCENT.words, _scaled)] = Field(min_length=1)
    probabilities: list[Share] | None = Field(default=None, description="equal, where left out")

    def _parameter_breaches(self) -> Iterator[Breach]:
        if self.probabilities is None:
            return
        if len(self.probabilities) != len(self.values):
            yield ("probabilities",), f"has {len(self.probabilities)} entries; give one for each of the values"
        elif abs(sum(self.probabilities) - 1) > SUM_TOLERANCE:
            yield ("probabilities",), f"add up to {sum(self.probabilities):.8g}; make them add up to 1"

    def _plain(self) -> Distribution:
        return discrete.Empirical(tuple(self.values), tuple(self.probabilities or [1.0] * len(self.values)))


BODIES = (Lognormal, Exponential, Gamma, Weibull, Pareto, Gpd, Empirical)
AnyBody = Annotated[AmountSpec, tagged("distribution", *BODIES)]


class SplicedAmount(AmountSpec):
    distribution: Literal["spliced"]
    body: AnyBody
    tail: Tail

    def _parameter_breaches(self) -> Iterator[Breach]:
        if self._body_share_above > 1 - 1e-9:
            yield ("tail", "threshold"), "leaves nothing of the body below it; raise it"
        elif self._body_share_above == 0 and self.tail.probability is None:
            yield ("tail", "probability"), "is missing, and the body has nothing above the threshold; add it"

    @property
    def _body_share_above(self) -> float:
        return float(self.body.build().survival(np.array(self.tail.threshold)))

    def _plain(self) -> Distribution:
        tail = continuous.GeneralisedPareto(self.tail.shape, self.tail.scale, self.tail.threshold)
        return Spliced(self.body.build(), tail, self.tail.probability or self._body_share_above)


class Normal(DistributionSpec):
    distribution: Literal["normal"]
    mean: Annotated[Number, BY_10_PERCENT]
    sd: Annotated[NonNegative, BY_20_PERCENT]

    def build(self) -> Distribution:
        return continuous.Normal(self.mean, self.sd) if self.sd else _constant(self.mean)


class StudentT(DistributionSpec):
    distribution: Literal["student_t"]
    df: Annotated[Number, Field(gt=1, le=1e6), Unit.NUMBER, BY_A_THIRD]
    location: Annotated[Number, NO_SENSITIVITY] = 0.0
    scale: Size = 1.0

    def build(self) -> Distribution:
        return continuous.StudentT(self.df, self.location, self.scale)


def _widened(interval: Mapping[str, Any], sign: int) -> dict[str, Any]:
    """Returns a uniform or beta distribution that is a fifth wider or narrower about its mean."""
    low, high = interval.get("low", 0), interval.get("high", 1)
    a, b = interval.get("a", 1), interval.get("b", 1)
    mean = low + (high - low) * a / (a + b)
    factor = 1 + sign * 0.2
    return {**interval, "low": mean + factor * (low - mean), "high": mean + factor * (high - mean)}


class Interval(DistributionSpec):
    low: Number = 0.0
    high: Number = 1.0
    markers: ClassVar = (Sensitivity("±20% in width", _widened),)

    def breaches(self) -> Iterator[Breach]:
        if self.high <= self.low:
            yield ("high",), f"{self.high:g} is not above low, {self.low:g}; raise it"


class Uniform(Interval):
    distribution: Literal["uniform"]

    def build(self) -> Distribution:
        return continuous.Uniform(self.low, self.high)


class Beta(Interval):
    distribution: Literal["beta"]
    a: Annotated[Positive, Unit.NUMBER]
    b: Annotated[Positive, Unit.NUMBER]

    def build(self) -> Distribution:
        return continuous.Beta(self.a, self.b, self.low, self.high)


COUNTS = (Poisson, NegativeBinomial, Binomial)
AMOUNTS = (*BODIES, SplicedAmount, Normal, StudentT, Uniform, Beta)
AnyCount = Annotated[CountSpec, tagged("distribution", *COUNTS)]
AnyAmount = Annotated[DistributionSpec, tagged("distribution", *AMOUNTS)]
AnyDistribution = Annotated[DistributionSpec, tagged("distribution", *AMOUNTS, *COUNTS)]


class _Entry(Spec):
    frequency: AnyCount | None = None
    severity: AnyAmount


def build_amount(severity: Mapping[str, Any]) -> Distribution:
    """Returns the distribution that a mapping describes, such as a fit gives."""
    return validate(_Entry, Document({"severity": severity})).severity.build()


def build_collective(frequency: Mapping[str, Any], severity: Mapping[str, Any]) -> tuple[discrete.Count, Distribution]:
    entry = validate(_Entry, Document({"frequency": frequency, "severity": severity}))
    assert entry.frequency
    return entry.frequency.build(), entry.severity.build()
