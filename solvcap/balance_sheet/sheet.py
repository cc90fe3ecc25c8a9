"""The balance sheet as data."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from solvcap.balance_sheet.lines import Line
from solvcap.balance_sheet.market import Market
from solvcap.balance_sheet.positions import Position
from solvcap.balance_sheet.risks import ALL_RISKS, Inputs, Risk, moved_by
from solvcap.distributions.copulas import Copula


@dataclass(frozen=True)
class Sheet:
    assets: tuple[Position, ...] = ()
    lines: tuple[Line, ...] = ()
    other_liabilities: float = 0.0
    copula: Copula = field(default_factory=Copula)
    market: Market = field(default_factory=Market)
    moving: frozenset[Risk] = ALL_RISKS  # the others are held still

    @property
    def liabilities(self) -> list[Position]:
        return [position for line in self.lines for position in line.liabilities]

    @property
    def positions(self) -> list[Position]:
        return [*self.assets, *self.liabilities]

    @property
    def drivers(self) -> Inputs:
        """The named inputs that move the loss."""
        drivers: dict[Hashable, Risk] = {}
        for position in self.positions:
            drivers |= position.terms.inputs(self.market)
        for line in self.lines:
            drivers |= line.drivers
        return moved_by(drivers, self.moving)

    @property
    def risks(self) -> list[Risk]:
        present = set(self.drivers.values()).union(*(line.risks for line in self.lines))
        return [risk for risk in Risk if risk in present & self.moving]

    @property
    def total_assets(self) -> float:
        return math.fsum(asset.value for asset in self.assets)

    @property
    def reserves(self) -> float:
        return math.fsum(position.value for position in self.liabilities)

    @property
    def own_funds(self) -> float:
        return self.total_assets - self.reserves - self.other_liabilities

    @property
    def loss_per_point(self) -> float:
        """Of own funds, to first order, if all rates rise by one point today."""

        def fall(positions: Sequence[Position]) -> float:
            pairs = ((position.value, position.terms.cash_flows) for position in positions)
            return sum(value * flows.modified_duration(self.market.curve) for value, flows in pairs if flows) / 100

        return fall(self.assets) - fall(self.liabilities)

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
