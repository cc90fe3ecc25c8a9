"""The balance sheet as data."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from solvcap.balance_sheet.positions import Position
from solvcap.distributions.copulas import Copula
from solvcap.market.data import Market
from solvcap.market.factors import ALL_RISKS, Inputs, Risk, merged, moved_by
from solvcap.market.names import DEFAULTS, INFLATION
from solvcap.underwriting.lines import Line
from solvcap.underwriting.reinsurers import Panel
from solvcap.underwriting.treaties import Layer, Programme, Quote, SharedCover


@dataclass(frozen=True)
class Sheet:
    assets: tuple[Position, ...] = ()
    lines: tuple[Line, ...] = ()
    other_liabilities: float = 0.0
    copula: Copula = field(default_factory=Copula)
    market: Market = field(default_factory=Market)
    covers: tuple[SharedCover, ...] = ()
    panel: Panel = field(default_factory=Panel)
    operational: Line | None = None
    moving: frozenset[Risk] = ALL_RISKS  # the others are held still

    @property
    def liabilities(self) -> list[Position]:
        return [position for line in self.lines for position in line.liabilities]

    @property
    def positions(self) -> list[Position]:
        return [*self.assets, *self.liabilities]

    @property
    def sources_of_claims(self) -> list[Line]:
        return [*self.lines, self.operational] if self.operational else list(self.lines)

    @property
    def covered_lines(self) -> list[str]:
        """By a treaty over several."""
        covered = {name for cover in self.covers for name in cover.lines}
        return [line.name for line in self.lines if line.name in covered] if covered else []

    @property
    def layers(self) -> list[Layer]:
        own = [treaty for line in self.lines for treaty in line.programme.treaties if isinstance(treaty, Layer)]
        return [*own, *(cover.treaty for cover in self.covers)]

    @property
    def quotes(self) -> list[tuple[str, str, Quote]]:
        """Of each layer whose premium was worked out, after its lines and its name."""
        treaties = [(line.name, treaty) for line in self.lines for treaty in line.programme.treaties]
        treaties += [(", ".join(cover.lines), cover.treaty) for cover in self.covers]
        return [(lines, item.name, item.quote) for lines, item in treaties if isinstance(item, Layer) and item.quote]

    @property
    def recoverables(self) -> float:
        """On reserves and premium provisions together. Nothing is gained from the failure of a creditor."""
        return max(math.fsum(line.recoverable + line.provision_recoverable for line in self.lines), 0.0)

    @property
    def can_lose_to_reinsurers(self) -> bool:
        is_owed = self.recoverables or self.covers or any(line.programme.treaties for line in self.lines)
        return bool(is_owed) and self.panel.can_fail and Risk.REINSURER_DEFAULT in self.moving

    def inflation_of(self, line: Line) -> float:
        """The sigma of its effect on the year's claims."""
        is_moved = line.has_claims and Risk.INFLATION in self.moving
        return line.inflation_sensitivity * self.market.volatilities.inflation if is_moved else 0.0

    @property
    def drivers(self) -> Inputs:
        """The named inputs that move the loss."""
        return merged(self._drivers_by_part())

    @property
    def risks(self) -> list[Risk]:
        present = {risk for drivers in self._drivers_by_part() for risk in drivers.values()}
        present.update(*(line.moved_by(self.moving).risks for line in self.sources_of_claims))
        return [risk for risk in Risk if risk in present]

    def _drivers_by_part(self) -> Iterator[Inputs]:
        for position in self.positions:
            yield moved_by(position.terms.inputs(self.market), self.moving)
        for line in (line.moved_by(self.moving) for line in self.sources_of_claims):
            yield line.drivers
            if self.inflation_of(line):
                yield {INFLATION: Risk.INFLATION}
        if self.can_lose_to_reinsurers:
            yield {DEFAULTS: Risk.REINSURER_DEFAULT}

    @property
    def total_assets(self) -> float:
        return math.fsum(asset.value for asset in self.assets)

    @property
    def reserves(self) -> float:
        """With the premium provisions."""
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
    def duration_gap(self) -> float | None:
        """In years: the duration of all assets, less that of the liabilities times their share of the assets."""

        def weighted(positions: Sequence[Position]) -> float:
            return sum(position.value * position.duration(self.market.curve) for position in positions)

        return (weighted(self.assets) - weighted(self.liabilities)) / self.total_assets if self.total_assets else None

    @property
    def falling_rates_hurt(self) -> bool:
        """In the simulated year, at whose end each payment is a year nearer."""

        def exposure(positions: Sequence[Position]) -> float:
            pairs = ((position.value, position.terms.cash_flows) for position in positions)
            return sum(value * (flows.duration(self.market.curve) - 1) for value, flows in pairs if flows)

        return exposure(self.liabilities) > exposure(self.assets) + 1e-9 * self.total_assets

    @property
    def currency_positions(self) -> dict[str, float]:
        """Assets less reserves, in each foreign currency that something is held in."""
        net: dict[str, float] = {}
        for sign, positions in ((1, self.assets), (-1, self.liabilities)):
            for position in positions:
                for name, share in position.terms.currency_shares(self.market).items():
                    net[name] = net.get(name, 0.0) + sign * share * position.value
        return net

    @property
    def tradable_assets(self) -> list[Position]:
        return [asset for asset in self.assets if asset.is_tradable]

    @property
    def invested(self) -> float:
        """The total that an allocation shares out."""
        return math.fsum(asset.value for asset in self.tradable_assets)

    @property
    def allocation(self) -> dict[str, float]:
        total = self.invested or 1
        return {asset.name: asset.value / total for asset in self.tradable_assets}

    @property
    def tail_index(self) -> float:
        """The Pareto index of the loss: that of its heaviest part."""
        of_claims = self.tail_index_of([line.name for line in self.sources_of_claims])
        return min([of_claims, *(asset.tail_index for asset in self.assets)])

    def tail_index_of(self, names: Sequence[str]) -> float:
        wanted = set(names)
        lines = (line.moved_by(self.moving) for line in self.sources_of_claims if line.name in wanted)
        if self.can_lose_to_reinsurers:  # no cover is then sure to pay
            return min((replace(line, programme=Programme()).tail_index for line in lines), default=math.inf)
        return min(map(self._net_tail_index, lines), default=math.inf)

    def _net_tail_index(self, line: Line) -> float:
        if shared := [cover.treaty for cover in self.covers if line.name in cover.lines]:
            line = replace(line, programme=Programme((*line.programme.treaties, *shared)))
        return line.tail_index

    def reallocated(self, shares: Mapping[str, float]) -> "Sheet":
        """With every tradable asset at its given share of the same total."""
        total = self.invested
        assets = (replace(item, value=shares[item.name] * total) if item.is_tradable else item for item in self.assets)
        return replace(self, assets=tuple(assets))
