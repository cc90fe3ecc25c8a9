"""Entries of `assets`."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator
from pydantic_core import PydanticKnownError

from solvcap.balance_sheet.assets import CashFlowBond, FixedReturn, LognormalAsset, PoolDefault, RandomReturn
from solvcap.balance_sheet.market import LONGEST_MATURITY, Market, bond_payments, cash_flows
from solvcap.balance_sheet.year import Part
from solvcap.inputs.schema.base import (
    Breach,
    NonNegative,
    Number,
    Rate,
    Share,
    Spec,
    Text,
    Volatility,
    Whole,
    fraction,
    tagged,
)
from solvcap.inputs.schema.data_files import DataFiles, HoldingsFile, PricesFile
from solvcap.inputs.schema.distributions import AnyAmount


class AssetSpec(Spec):
    name: Text
    type: str

    @abstractmethod
    def build(self, market: Market, files: DataFiles) -> tuple[float, Part]:
        """The value today, and the loss per unit of it."""


class Stock(AssetSpec):
    type: Literal["stock", "property"]
    value: NonNegative
    prices: PricesFile | None = Field(default=None, description="a history that gives the drift or volatility left out")
    drift: Rate | None = Field(default=None, validate_default=True)
    volatility: Volatility | None = Field(default=None, validate_default=True)

    @field_validator("drift", "volatility")
    @classmethod
    def _given_or_fitted(cls, value: float | None, info: ValidationInfo) -> float | None:
        """A check of the field and not of the entry, so that it is listed along with the entry's other faults."""
        if value is None and info.data.get("prices", "faulty") is None:
            raise PydanticKnownError("missing")
        return value

    def build(self, market: Market, files: DataFiles) -> tuple[float, Part]:
        fitted = files(self.prices)[:2] if self.prices else (0.0, 0.0)
        drift, volatility = (
            fit if given is None else given for given, fit in zip((self.drift, self.volatility), fitted, strict=True)
        )
        return self.value, LognormalAsset(self.name, drift, volatility)


class Cash(AssetSpec):
    type: Literal["cash"]
    value: NonNegative
    rate: Rate = 0.0

    def build(self, market: Market, files: DataFiles) -> tuple[float, Part]:
        return self.value, FixedReturn(self.rate)


class PoolDefaultSpec(Spec):
    probability: Share
    recovery: Share
    correlation: Annotated[Number, fraction(0, 1, open_high=True)]


class Bond(AssetSpec):
    type: Literal["bond"]
    value: NonNegative | None = Field(default=None, description="with holdings, by default their sum")
    holdings: HoldingsFile | None = None
    return_: AnyAmount | None = Field(default=None, alias="return")
    maturity: Annotated[Whole, Field(ge=1, le=LONGEST_MATURITY)] | None = None
    coupon: Annotated[Number, fraction(0, 1, open_high=True)] | None = None
    spread: Rate | None = None
    pool_default: PoolDefaultSpec | None = None

    def breaches(self) -> Iterator[Breach]:
        yield from self.one_of(("return_",), ("maturity", "coupon"), ("holdings",))
        if self.value is None and not self.holdings:
            yield ("value",), "is missing; add it"
        if self.return_ and self.return_.build().tail_index <= 1:
            yield ("return",), "has an infinite mean; give it a cap or a lighter tail"
        if (self.return_ or self.holdings) and self.spread is not None:
            yield ("spread",), "needs a maturity and a coupon; remove it"

    def build(self, market: Market, files: DataFiles) -> tuple[float, Part]:
        default = PoolDefault(**dict(self.pool_default)) if self.pool_default else None
        if self.holdings:
            held = files(self.holdings)
            flows = cash_flows(bond_payments(held.maturities, held.coupons), held.values, held.spreads, market)
            value = float(held.values.sum()) * self.holdings.scale if self.value is None else self.value
            return value, CashFlowBond(flows, default)
        assert self.value is not None
        if self.return_:
            return self.value, RandomReturn(self.name, self.return_.build(), default)
        payments = bond_payments(np.array([self.maturity]), np.array([self.coupon]))
        return self.value, CashFlowBond(
            cash_flows(payments, np.ones(1), np.array([self.spread or 0.0]), market), default
        )


if TYPE_CHECKING:
    AnyAsset = AssetSpec
else:
    AnyAsset = tagged("type", Stock, Bond, Cash)
