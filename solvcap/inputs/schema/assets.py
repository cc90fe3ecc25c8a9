"""Entries of `assets`."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from solvcap.balance_sheet.assets import FixedReturn, LognormalAsset, RandomReturn
from solvcap.balance_sheet.year import Part
from solvcap.inputs.schema.base import Breach, NonNegative, Rate, Spec, Text, Volatility, tagged
from solvcap.inputs.schema.distributions import AnyAmount


class AssetSpec(Spec):
    name: Text
    type: str

    @abstractmethod
    def build(self) -> tuple[float, Part]:
        """The value today, and the loss per unit of it."""


class Stock(AssetSpec):
    type: Literal["stock", "property"]
    value: NonNegative
    drift: Rate
    volatility: Volatility

    def build(self) -> tuple[float, Part]:
        return self.value, LognormalAsset(self.name, self.drift, self.volatility)


class Cash(AssetSpec):
    type: Literal["cash"]
    value: NonNegative
    rate: Rate = 0.0

    def build(self) -> tuple[float, Part]:
        return self.value, FixedReturn(self.rate)


class Bond(AssetSpec):
    type: Literal["bond"]
    value: NonNegative
    return_: AnyAmount = Field(alias="return")

    def breaches(self) -> Iterator[Breach]:
        if self.return_.build().tail_index <= 1:
            yield ("return",), "has an infinite mean; give it a cap or a lighter tail"

    def build(self) -> tuple[float, Part]:
        return self.value, RandomReturn(self.name, self.return_.build())


if TYPE_CHECKING:
    AnyAsset = AssetSpec
else:
    AnyAsset = tagged("type", Stock, Bond, Cash)
