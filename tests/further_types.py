"""A pytest plugin that registers three types which the product lacks, each by an instrument, a spec and one entry.

A par swap is worth nothing, a loan is a liability, and a floating-rate note has a debtor and coupons that follow rates.
"""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np

from solvcap.balance_sheet.positions import Side
from solvcap.inputs.schema import assets
from solvcap.inputs.schema.asset_base import AssetSpec
from solvcap.inputs.schema.base import Amount, Rate, Rating, Text, step_of, tagged
from solvcap.inputs.schema.bonds import Maturity, Spread
from solvcap.instruments.base import Category, Credit, Exposures
from solvcap.instruments.cash_flows import CashFlowInstrument
from solvcap.market.legs import Leg
from solvcap.market.state import WITH_SPREAD


@dataclass(frozen=True, eq=False, kw_only=True)
class Bullet(CashFlowInstrument):
    maturity: int
    rate: float

    def legs(self, state):
        times = np.arange(1.0, self.maturity + 1)
        return [Leg(times, self.rate + (times == self.maturity))]

    def exposures(self, state):
        return Exposures(Category.OTHER)


@dataclass(frozen=True, eq=False, kw_only=True)
class ReceiverSwap(Bullet):
    """It is a fixed bond, less a floating note that is worth 1 just after each of its payments."""

    fixing: object

    def legs(self, state):
        is_running = self.age < self.maturity
        floating = Leg(np.array([self.age + 1.0]), -np.ones(1), scale=1 + self.fixing)
        return [*super().legs(state), floating] if is_running else []

    def age_one_year(self, state):
        cash = (self.rate - self.fixing) * (self.age < self.maturity)
        return np.atleast_1d(cash), replace(self, age=self.age + 1, fixing=state.spot(np.ones(1))[0])


@dataclass(frozen=True, eq=False, kw_only=True)
class Floater(CashFlowInstrument):
    """This year's coupon is the `fixing` and the margin, and later ones follow the forward rates."""

    maturity: int
    margin: float
    spread: float
    credit: Credit
    fixing: np.ndarray

    def legs(self, state):
        if self.age >= self.maturity:
            return []
        times = np.arange(1.0, self.maturity - self.age + 1)
        discount = state.discount(times)
        rates = np.vstack(np.broadcast_arrays(self.fixing, *(discount[:-1] / discount[1:] - 1)))
        return [Leg(times + self.age, rates + self.margin + (times == times[-1])[:, None], self.spread, WITH_SPREAD)]

    def age_one_year(self, state):
        cash = (self.fixing + self.margin) * (self.age < self.maturity) + (self.age + 1 == self.maturity)
        return cash, replace(self, age=self.age + 1, fixing=state.spot(np.ones(1))[0])

    def exposures(self, state):
        return self.exposures_as_a_bond(self.credit, state)


class Note(AssetSpec):
    type: Literal["floater"]
    value: Amount
    maturity: Maturity
    margin: Rate
    spread: Spread
    rating: Rating | None = None
    issuer: Text | None = None
    table_title: ClassVar = "Floating-rate notes"
    examples: ClassVar = (
        {"type": "floater", "value": 200, "maturity": 7, "margin": 0.01, "spread": 0.012, "rating": "BBB"},
    )
    keys_that_need_a_curve: ClassVar = ("maturity",)

    def instrument(self, today, files):
        credit, fixing = Credit.of_one(step_of(self.rating), "corporate", self.issuer), today.spot(np.ones(1))[0]
        return Floater(maturity=self.maturity, margin=self.margin, spread=self.spread, credit=credit, fixing=fixing)


class Swap(AssetSpec):
    type: Literal["swap"]
    notional: Amount
    maturity: Maturity
    table_title: ClassVar = "Swaps"
    examples: ClassVar = ({"type": "swap", "notional": 300, "maturity": 8},)
    can_be_traded: ClassVar = False
    keys_that_need_a_curve: ClassVar = ("maturity",)

    def instrument(self, today, files):
        discount = today.discount(np.arange(1.0, self.maturity + 1))[:, 0]
        par = (1 - discount[-1]) / discount.sum()
        return ReceiverSwap(maturity=self.maturity, rate=par, fixing=today.spot(np.ones(1))[0])

    def quantity(self, price, market, files):
        return self.notional


class Loan(AssetSpec):
    type: Literal["loan"]
    value: Amount
    maturity: Maturity
    rate: Rate
    table_title: ClassVar = "Loans"
    examples: ClassVar = ({"type": "loan", "value": 80, "maturity": 9, "rate": 0.05},)
    side: ClassVar = Side.OTHER_LIABILITY
    keys_that_need_a_curve: ClassVar = ("maturity",)

    def instrument(self, today, files):
        return Bullet(maturity=self.maturity, rate=self.rate)


assets.TYPES = (*assets.TYPES, Swap, Loan, Note)
assets.AnyAsset = Annotated[AssetSpec, tagged("type", *assets.TYPES)]
