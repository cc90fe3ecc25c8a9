"""The keys and methods that every entry of `assets` has."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar

from pydantic import Field

from solvcap.balance_sheet.positions import Position, Side
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.schema.base import Flag, Spec, Text
from solvcap.inputs.schema.data_files import DataFiles
from solvcap.inputs.schema.metadata import Label
from solvcap.instruments.base import Instrument
from solvcap.market.data import Market
from solvcap.market.state import MarketState


class AssetSpec(Spec):
    name: Text
    type: str
    currency: Text | None = Field(default=None, description="one of market.currencies; amounts stay in the home one")
    fixed: Annotated[Flag | None, Label("Never traded")] = Field(
        default=None, description="never traded, and outside the shares of an allocation"
    )
    table_title: ClassVar[str]  # The reports list the assets of this type under it.
    examples: ClassVar[tuple[dict[str, Any], ...]]  # The contract test takes these entries through every command.
    side: ClassVar = Side.ASSET
    can_be_traded: ClassVar = True
    exclusive_keys: ClassVar[tuple[str, ...]] = ()  # Each of these belongs to another way of describing the asset.
    keys_that_need_a_curve: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def instrument(self, today: MarketState, files: DataFiles) -> Instrument:
        """Returns a unit of it, of any size. The entry's `currency` is applied to that afterwards."""

    def quantity(self, price: float, market: Market, files: DataFiles) -> float:
        """Returns the number of units that are held or owed. A type that has no `value` must override it."""
        return dict(self)["value"] / price

    @property
    def sets_its_currencies(self) -> bool:
        """This is true where each of the instrument's legs has a currency of its own."""
        return False

    def warnings(self, market: Market, files: DataFiles) -> Iterator[Diagnostic]:
        """Yields warnings about the asset's data files, in the light of the portfolio."""
        yield from ()

    def _warning(self, code: str, predicate: str) -> Diagnostic:
        return Diagnostic(code, f"assets.{self.name} {predicate}", f"assets.{self.name}")

    def build(self, today: MarketState, files: DataFiles) -> Position:
        instrument = self.instrument(today, files)
        if (currency := today.market.currency(self.currency)) and not self.sets_its_currencies:
            instrument = replace(instrument, currency=currency)
        quantity = self.quantity(instrument.present_value(today).item(), today.market, files)
        if self.side is not Side.ASSET:
            return Position(self.name, self.type, -quantity, instrument, self.side)
        return Position(self.name, self.type, quantity, instrument, is_tradable=self.can_be_traded and not self.fixed)

    def resolve(self, entry: dict[str, Any], value: float, market: Market, files: DataFiles) -> None:
        """Puts what data files gave in their place in this asset's dumped entry. `value` is its value on the sheet."""
        if "value" in type(self).model_fields:
            entry["value"] = value

    @classmethod
    def can_mix(cls, old: Any, new: Any) -> bool:
        is_same_type = bool(old and new) and old["type"] == new["type"]
        return is_same_type and all((key in old) == (key in new) for key in cls.exclusive_keys)

    @classmethod
    def why_no_driver(cls, typed: Any) -> str | None:
        """Returns why the asset's name is no driver, or None if it is one. The entry is as typed, and may be faulty."""
        return "it has no risk of its own; name the drivers of the market that move it"
