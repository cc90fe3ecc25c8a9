"""Treaties of a line and over several lines, and the reinsurers behind them."""

import json
import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator

from solvcap.inputs.document import fold
from solvcap.inputs.schema.base import (
    BY_1_LETTER,
    Amount,
    Breach,
    Flag,
    Keyword,
    NonNegative,
    Number,
    Rating,
    Share,
    Spec,
    Text,
    fraction,
    scalar_or,
    step_of,
    tagged,
    to_number,
)
from solvcap.inputs.schema.measures import AnyMeasure
from solvcap.inputs.schema.metadata import BY_10_POINTS, NO_SENSITIVITY, Unit
from solvcap.instruments.base import UNRATED
from solvcap.measures.distortions import MEAN
from solvcap.solvency_ii.credit import default_probability
from solvcap.underwriting.reinsurers import Reinsurer
from solvcap.underwriting.treaties import (
    ExcessOfLoss,
    Layer,
    Per,
    PremiumPrinciple,
    QuotaShare,
    SharedCover,
    StopLoss,
    Treaty,
    adjacent_layers,
)

HIGHEST_RATIO = 20
MOST_WRITTEN_OUT = 6  # A message writes out at most this many reinstatements.


def _to_limit(value: Any) -> float:
    if fold(value) == "unlimited":
        return math.inf
    try:
        if (limit := to_number(value)) > 0:
            return limit
    except ValueError:
        pass
    raise ValueError(f"is {'blank' if value is None else value}; give an amount above 0, or the word unlimited")


Limit = Annotated[float, BeforeValidator(_to_limit), WithJsonSchema({"type": ["number", "string"]})]


class PriceSpec(Spec):
    loading: Annotated[Number, fraction(-1, 9), Unit.SHARE, BY_10_POINTS] | None = Field(
        default=None, description="on the expected recoveries"
    )
    measure: AnyMeasure | None = Field(default=None, description="of the year's recoveries")

    def breaches(self) -> Iterator[Breach]:
        yield from self.one_of(("loading",), ("measure",))
        if self.measure and self.measure.profit_credit is not None:
            yield ("measure", "profit_credit"), "has no meaning in a price; remove it"

    def build(self) -> PremiumPrinciple:
        if self.measure:
            measure = self.measure.build()
            return PremiumPrinciple(measure.label, 1.0, json.dumps(measure.parameters), measure.distortion)
        assert self.loading is not None
        return PremiumPrinciple(f"loading {self.loading * 100:.6g}%", 1 + self.loading, "", MEAN)


class TreatySpec(Spec):
    name: Text | None = None

    @abstractmethod
    def build(self) -> Treaty: ...


class LayerSpec(TreatySpec):
    retention: Amount
    limit: Annotated[Limit, Unit.AMOUNT, NO_SENSITIVITY]
    premium: Annotated[float | PriceSpec, scalar_or(Amount, PriceSpec)] = 0.0

    @property
    def _size(self) -> str:
        return f"{'unlimited' if math.isinf(self.limit) else f'{self.limit:,.12g}'} xs {self.retention:,.12g}"

    @property
    def _premium(self) -> dict[str, Any]:
        return {"price": self.premium.build()} if isinstance(self.premium, PriceSpec) else {"premium": self.premium}


class _ExcessOfLossSpec(LayerSpec):
    type: Literal["xl"]
    per: Annotated[Literal["risk", "event"], Keyword] | None = Field(
        default=None, description="whether it sees only single claims or only events; by default both"
    )
    aggregate_deductible: Amount = 0.0
    reinstatements: list[Annotated[Number, fraction(0, 10), Unit.SHARE, NO_SENSITIVITY]] | None = Field(
        default=None,
        max_length=100,
        description="the price of each, as a share of the premium; left out, free and unlimited",
    )

    @field_validator("reinstatements", mode="before")
    @classmethod
    def _prices_not_a_count(cls, typed: Any) -> Any:
        if not isinstance(typed, str | int | float):
            return typed
        count = int(typed) if str(typed) in map(str, range(MOST_WRITTEN_OUT + 1)) else 2
        raise ValueError(
            "must be a list with the price of each reinstatement, as a share of the premium, and not their number; "
            f"for {f'{count} at 100%' if count else 'none'}, write [{', '.join(['100%'] * count)}]. "
            "Leave it out if they are free and unlimited"
        )

    def breaches(self) -> Iterator[Breach]:
        if math.isinf(self.limit) and self.reinstatements:
            yield ("reinstatements",), "mean nothing on an unlimited layer; remove them, or give a limit"

    def build(self, *, is_net: bool = False) -> ExcessOfLoss:
        rates = None if self.reinstatements is None or math.isinf(self.limit) else tuple(self.reinstatements)
        terms = {"aggregate_deductible": self.aggregate_deductible, "reinstatements": rates, **self._premium}
        name = self.name or (f"{self._size}, net" if is_net else self._size)
        return ExcessOfLoss(
            name, self.retention, self.limit, is_net=is_net, per=Per(self.per) if self.per else None, **terms
        )


class ExcessOfLossSpec(_ExcessOfLossSpec):
    basis: Annotated[Literal["gross", "net"], Keyword] | None = Field(
        default=None, description="net sees claims after the quota share; by default gross"
    )

    def build(self, *, is_net: bool = False) -> ExcessOfLoss:
        return super().build(is_net=self.basis == "net")


class QuotaShareSpec(TreatySpec):
    type: Literal["quota_share"]
    share: Share
    commission: Share = 0.0

    def build(self) -> Treaty:
        return QuotaShare(self.name or f"quota share {self.share * 100:.10g}%", self.share, self.commission)


class StopLossSpec(LayerSpec):
    type: Literal["stop_loss"]

    def build(self) -> StopLoss:
        return StopLoss(self.name or f"stop loss {self._size}", self.retention, self.limit, **self._premium)


class SharedSpec(TreatySpec):
    lines: list[Text] | None = Field(default=None, min_length=1, description="by default all")

    @abstractmethod
    def build(self) -> ExcessOfLoss | StopLoss: ...

    def over(self, lines: Sequence[str]) -> SharedCover:
        return SharedCover(tuple(name for name in lines if self.lines is None or name in self.lines), self.build())


class SharedExcessOfLossSpec(_ExcessOfLossSpec, SharedSpec):
    pass


class SharedStopLossSpec(StopLossSpec, SharedSpec):
    pass


AnyTreaty = Annotated[TreatySpec, tagged("type", ExcessOfLossSpec, QuotaShareSpec, StopLossSpec)]
AnySharedTreaty = Annotated[SharedSpec, tagged("type", SharedExcessOfLossSpec, SharedStopLossSpec)]


class ReinsurerSpec(Spec):
    name: Text
    rating: Annotated[Rating, BY_1_LETTER]
    share: Share = Field(default=1.0, description="of all treaties and recoverables")
    recovery: Annotated[Share, BY_10_POINTS] = 0.5
    solvency_ratio: Annotated[NonNegative | None, Unit.NUMBER, NO_SENSITIVITY] = Field(
        default=None, description="gives an unrated one its chance of default"
    )
    pledged: Flag | None = Field(default=None, description="whether it has pledged 60% or more of its assets")

    def breaches(self) -> Iterator[Breach]:
        if self.solvency_ratio is not None and step_of(self.rating) != UNRATED:
            yield ("solvency_ratio",), "is for an unrated reinsurer; remove it"
        elif (self.solvency_ratio or 0) > HIGHEST_RATIO:
            yield ("solvency_ratio",), f"is above {HIGHEST_RATIO:.0%}; write it like 180% or 1.8"

    def build(self) -> Reinsurer:
        step = step_of(self.rating)
        probability = default_probability(step, self.solvency_ratio)
        return Reinsurer(self.name, step, probability, self.share, self.recovery, bool(self.pledged))


def programme_breaches(treaties: Sequence[tuple[int, Treaty]]) -> Iterator[Breach]:
    """Yields the overlaps among treaties that cover the same claims. Each treaty comes with its index in the list."""
    layers = [(index, treaty) for index, treaty in treaties if isinstance(treaty, Layer)]
    for below, above in adjacent_layers([layer for _, layer in layers]):
        (_, lower), (index, upper) = layers[below], layers[above]
        if upper.retention < lower.top * (1 - 1e-12):
            fix = "remove one" if math.isinf(lower.top) else f"start it at {lower.top:,.12g} or above"
            if any(isinstance(layer, ExcessOfLoss) and not layer.per for layer in (lower, upper)):
                fix += ", or say per: risk of one and per: event of the other"
            yield ("reinsurance", index, "retention"), f"the layer {upper.name} overlaps {lower.name}; {fix}"
    shares = [index for index, treaty in treaties if isinstance(treaty, QuotaShare)]
    for index in shares[1:]:
        yield ("reinsurance", index), "is a second quota share; give one, with the whole share that is ceded"
