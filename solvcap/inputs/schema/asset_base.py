"""What every entry of `assets` has."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

from pydantic import Field

from solvcap.balance_sheet.currencies import held_in
from solvcap.balance_sheet.positions import Classification, Position, Terms
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.schema.base import Flag, Spec, Text
from solvcap.inputs.schema.data_files import DataFiles
from solvcap.market.data import Market


class AssetSpec(Spec):
    name: Text
    type: str
    currency: Text | None = Field(default=None, description="one of market.currencies; amounts stay in the home one")
    fixed: Flag | None = Field(default=None, description="never traded, and outside the shares of an allocation")
    can_be_traded: ClassVar = True
    keys_that_need_a_curve: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def _define(self, market: Market, files: DataFiles) -> tuple[float, Terms]:
        """The value today, and the terms. Those with cash flows see to the currency themselves."""

    def _classify(self, market: Market, files: DataFiles) -> Classification:
        return Classification()

    def doubts(self, market: Market, files: DataFiles) -> Iterator[Diagnostic]:
        """Warns about the asset's data files, in the light of the portfolio."""
        yield from ()

    def _doubt(self, code: str, predicate: str) -> Diagnostic:
        return Diagnostic(code, f"assets.{self.name} {predicate}", f"assets.{self.name}")

    def build(self, market: Market, files: DataFiles) -> Position:
        value, terms = self._define(market, files)
        terms = terms if terms.cash_flows else held_in(terms, market.currency(self.currency))
        is_tradable = self.can_be_traded and not self.fixed
        return Position(self.name, self.type, value, terms, is_tradable, self._classify(market, files))

    @classmethod
    def why_no_driver(cls, typed: Any) -> str | None:
        """If its name is none. This is asked of the entry as typed, so that all faults can be listed together."""
        return None
