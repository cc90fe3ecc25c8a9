"""Entries of `assets`."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, get_args

import numpy as np
from pydantic import Field, ValidationInfo, field_validator
from pydantic_core import PydanticKnownError

from solvcap.balance_sheet.assets.bond import CashFlowBond, PoolDefault, RandomReturn
from solvcap.balance_sheet.assets.cash import FixedReturn
from solvcap.balance_sheet.assets.stock import LognormalPrice
from solvcap.balance_sheet.cash_flows import CashFlows, bond_payments
from solvcap.balance_sheet.market import LONGEST_MATURITY, Market
from solvcap.balance_sheet.positions import Position, Terms
from solvcap.balance_sheet.risks import Risk
from solvcap.calibration.holdings import Holdings
from solvcap.inputs.document import entry, fold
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
    keys_that_need_a_curve: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def _define(self, market: Market, files: DataFiles) -> tuple[float, Terms]:
        """The value today, and the terms."""

    def build(self, market: Market, files: DataFiles) -> Position:
        return Position(self.name, self.type, *self._define(market, files))

    @classmethod
    def why_no_driver(cls, typed: Any) -> str | None:
        """If its name is none. This is asked of the entry as typed, so that all faults can be listed together."""
        return None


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

    def _define(self, market: Market, files: DataFiles) -> tuple[float, Terms]:
        fitted = files(self.prices)[:2] if self.prices else (0.0, 0.0)
        drift, volatility = (
            fit if given is None else given for given, fit in zip((self.drift, self.volatility), fitted, strict=True)
        )
        return self.value, LognormalPrice(
            self.name, Risk.EQUITY if self.type == "stock" else Risk.PROPERTY, drift, volatility
        )


class Cash(AssetSpec):
    type: Literal["cash"]
    value: NonNegative
    rate: Rate = 0.0

    def _define(self, market: Market, files: DataFiles) -> tuple[float, Terms]:
        return self.value, FixedReturn(self.rate)

    @classmethod
    def why_no_driver(cls, typed: Any) -> str | None:
        return "cash has no risk; remove this entry"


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
    keys_that_need_a_curve: ClassVar = ("maturity", "holdings")

    def breaches(self) -> Iterator[Breach]:
        yield from self.one_of(("return_",), ("maturity", "coupon"), ("holdings",))
        if self.value is None and not self.holdings:
            yield ("value",), "is missing; add it"
        if self.return_ and self.return_.build().tail_index <= 1:
            yield ("return",), "has an infinite mean; give it a cap or a lighter tail"
        if (self.return_ or self.holdings) and self.spread is not None:
            yield ("spread",), "needs a maturity and a coupon; remove it"

    def _define(self, market: Market, files: DataFiles) -> tuple[float, Terms]:
        pool = PoolDefault(**dict(self.pool_default)) if self.pool_default else None
        if self.return_:
            return self.value or 0.0, RandomReturn(pool, self.name, self.return_.build())
        if self.holdings:
            held = files(self.holdings)
            value = float(held.values.sum()) * self.holdings.scale if self.value is None else self.value
        else:
            value, held = (
                self.value or 0.0,
                Holdings(*np.array([[1.0, self.maturity, self.coupon, self.spread or 0]]).T),
            )
        payments = bond_payments(held.maturities, held.coupons)
        flows = CashFlows.of_holdings(payments, held.values, held.spreads, market.curve, market.volatilities.spreads)
        return value, CashFlowBond(pool, flows)

    @classmethod
    def why_no_driver(cls, typed: Any) -> str | None:
        if entry(typed, "return") is None:
            return "a bond given by cash flows moves with rates, slope, spreads and defaults; name one of those"
        return None


def spec_of(typed: Any) -> type[AssetSpec]:
    """By the entry's type, however faulty the rest of it is."""
    kind = fold(entry(typed, "type"))
    return next((spec for spec in TYPES if kind in get_args(spec.model_fields["type"].annotation)), AssetSpec)


TYPES = (Stock, Bond, Cash)
if TYPE_CHECKING:
    AnyAsset = AssetSpec
else:
    AnyAsset = tagged("type", *TYPES)
