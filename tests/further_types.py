"""A pytest plugin that registers two types which the product lacks, each by an instrument, a spec and one entry.

A par swap is worth nothing and a loan is a liability, so between them they try what no registered asset does.
"""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np

from solvcap.balance_sheet.positions import Side
from solvcap.inputs.schema import assets
from solvcap.inputs.schema.asset_base import AssetSpec
from solvcap.inputs.schema.base import Amount, Rate, tagged
from solvcap.inputs.schema.bonds import Maturity
from solvcap.instruments.base import Category, Exposures
from solvcap.instruments.cash_flows import CashFlowInstrument
from solvcap.market.legs import Leg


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


class Swap(AssetSpec):
    type: Literal["swap"]
    notional: Amount
    maturity: Maturity
    table_title: ClassVar = "Swaps"
    examples: ClassVar = ({"type": "swap", "notional": 300, "maturity": 8},)
    can_be_traded: ClassVar = False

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

    def instrument(self, today, files):
        return Bullet(maturity=self.maturity, rate=self.rate)


assets.TYPES = (*assets.TYPES, Swap, Loan)
assets.AnyAsset = Annotated[AssetSpec, tagged("type", *assets.TYPES)]
