"""Entries of a line's `reinsurance`."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema

from solvcap.balance_sheet.treaties import ExcessOfLoss, Layer, QuotaShare, StopLoss, Treaty
from solvcap.inputs.document import fold
from solvcap.inputs.schema.base import Breach, NonNegative, Number, Share, Spec, Text, fraction, tagged, to_number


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


class TreatySpec(Spec):
    name: Text | None = None

    @abstractmethod
    def build(self) -> Treaty: ...


class LayerSpec(TreatySpec):
    retention: NonNegative
    limit: Limit
    premium: NonNegative = 0.0

    @property
    def _size(self) -> str:
        return f"{'unlimited' if math.isinf(self.limit) else f'{self.limit:,.12g}'} xs {self.retention:,.12g}"


class ExcessOfLossSpec(LayerSpec):
    type: Literal["xl"]
    aggregate_deductible: NonNegative = 0.0
    reinstatements: list[Annotated[Number, fraction(0, 10)]] | None = Field(
        default=None,
        max_length=100,
        description="the price of each, as a share of the premium; left out, free and unlimited",
    )

    def breaches(self) -> Iterator[Breach]:
        if math.isinf(self.limit) and self.reinstatements:
            yield ("reinstatements",), "mean nothing on an unlimited layer; remove them, or give a limit"

    def build(self) -> Treaty:
        rates = None if self.reinstatements is None or math.isinf(self.limit) else tuple(self.reinstatements)
        return ExcessOfLoss(
            self.name or self._size, self.retention, self.limit, self.premium, self.aggregate_deductible, rates
        )


class QuotaShareSpec(TreatySpec):
    type: Literal["quota_share"]
    share: Share
    commission: Share = 0.0

    def build(self) -> Treaty:
        return QuotaShare(self.name or f"quota share {self.share * 100:.10g}%", self.share, self.commission)


class StopLossSpec(LayerSpec):
    type: Literal["stop_loss"]

    def build(self) -> Treaty:
        return StopLoss(self.name or f"stop loss {self._size}", self.retention, self.limit, self.premium)


if TYPE_CHECKING:
    AnyTreaty = TreatySpec
else:
    AnyTreaty = tagged("type", ExcessOfLossSpec, QuotaShareSpec, StopLossSpec)


def programme_breaches(treaties: Sequence[Treaty]) -> Iterator[Breach]:
    for kind in (ExcessOfLoss, StopLoss):
        layers: list[tuple[int, Layer]] = [(k, treaty) for k, treaty in enumerate(treaties) if isinstance(treaty, kind)]
        for (_, lower), (index, upper) in pairwise(sorted(layers, key=lambda pair: pair[1].retention)):
            if upper.retention < lower.top * (1 - 1e-12):
                fix = "remove one" if math.isinf(lower.top) else f"start it at {lower.top:,.12g} or above"
                yield ("reinsurance", index, "retention"), f"the layer {upper.name} overlaps {lower.name}; {fix}"
    shares = [index for index, treaty in enumerate(treaties) if isinstance(treaty, QuotaShare)]
    for index in shares[1:]:
        yield ("reinsurance", index), "is a second quota share; give one, with the whole share that is ceded"
