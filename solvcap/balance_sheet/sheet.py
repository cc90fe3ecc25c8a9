"""The balance sheet as data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from solvcap.balance_sheet.assets import Asset
from solvcap.balance_sheet.lines import Line
from solvcap.balance_sheet.market import Market
from solvcap.distributions.copulas import Copula


@dataclass(frozen=True)
class Sheet:
    assets: tuple[Asset, ...] = ()
    lines: tuple[Line, ...] = ()
    other_liabilities: float = 0.0
    copula: Copula = field(default_factory=Copula)
    market: Market = field(default_factory=Market)

    @property
    def drivers(self) -> set[Any]:
        """The named inputs that move the loss."""
        return set().union(*(asset.unit_loss.inputs for asset in self.assets), *(line.drivers for line in self.lines))

    @property
    def total_assets(self) -> float:
        return math.fsum(asset.value for asset in self.assets)

    @property
    def reserves(self) -> float:
        return math.fsum(line.reserve.value for line in self.lines if line.reserve)

    @property
    def own_funds(self) -> float:
        return self.total_assets - self.reserves - self.other_liabilities

    @property
    def allocation(self) -> dict[str, float]:
        return {asset.name: asset.value / (self.total_assets or 1) for asset in self.assets}

    @property
    def tail_index(self) -> float:
        """The Pareto index of the loss: that of its heaviest part."""
        indices = [asset.tail_index for asset in self.assets] + [line.tail_index for line in self.lines]
        return min(indices, default=math.inf)

    def reallocated(self, shares: Mapping[str, float]) -> "Sheet":
        """With every asset at its given share of the same total."""
        total = self.total_assets
        return replace(self, assets=tuple(replace(asset, value=shares[asset.name] * total) for asset in self.assets))
