"""Columns that are no part of the loss, but describe a year."""

from dataclasses import dataclass

from solvcap.arrays import Array
from solvcap.balance_sheet.risks import Inputs, Risk
from solvcap.balance_sheet.underwriting import Settled
from solvcap.balance_sheet.year import Years


@dataclass(frozen=True)
class YieldMove:
    driver: str
    risk: Risk
    volatility: float

    @property
    def inputs(self) -> Inputs:
        return {self.driver: self.risk}

    def __call__(self, years: Years) -> Array:
        return self.volatility * years.score(self.driver)


@dataclass(frozen=True)
class LargestClaim:
    """Gross."""

    settled: Settled

    @property
    def inputs(self) -> Inputs:
        return self.settled.inputs

    def __call__(self, years: Years) -> Array:
        return years.shared(self.settled).claims.single.max(axis=0)
