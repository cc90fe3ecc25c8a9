"""The balance sheet: one list of positions in one state of the market, and the business of the coming year."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from solvcap.arrays import Array, share, stacked
from solvcap.balance_sheet.positions import Position, Side
from solvcap.distributions.copulas import Copula
from solvcap.instruments.base import Category, Exposures
from solvcap.instruments.durations import macaulay_weight, modified_weight, year_end_weight
from solvcap.market.data import Market
from solvcap.market.factors import (
    ALL_RISKS,
    EXCHANGE_RATE,
    FactorType,
    Inputs,
    Risk,
    RiskFactor,
    merged,
    moved_by,
)
from solvcap.market.names import DEFAULTS, INFLATION
from solvcap.market.shocks import shock_of
from solvcap.market.state import MarketState
from solvcap.underwriting.lines import Line
from solvcap.underwriting.reinsurers import Panel
from solvcap.underwriting.treaties import Layer, Programme, Quote, SharedCover


@dataclass(frozen=True)
class Sheet:
    """One balance sheet, or many where the quantities or the state are arrays. Figures that are floats need one.

    The simulation holds every risk still that is not `moving`.
    """

    positions: tuple[Position, ...] = ()
    lines: tuple[Line, ...] = ()
    state: MarketState = field(default_factory=MarketState)
    copula: Copula = field(default_factory=Copula)
    covers: tuple[SharedCover, ...] = ()
    panel: Panel = field(default_factory=Panel)
    operational: Line | None = None
    moving: frozenset[Risk] = ALL_RISKS

    @property
    def market(self) -> Market:
        return self.state.market

    @cached_property
    def assets(self) -> list[Position]:
        return self.on_side(Side.ASSET)

    @cached_property
    def tradable_assets(self) -> list[Position]:
        return [position for position in self.positions if position.is_tradable]

    @cached_property
    def with_cash_flows(self) -> list[Position]:
        return [position for position in self.positions if position.instrument.cash_flows(self.state)]

    def on_side(self, side: Side) -> list[Position]:
        return [position for position in self.positions if position.side is side]

    def provisions_of(self, line: Line) -> list[Position]:
        return self._by_line.get(line.name, [])

    def of_category(self, category: Category, line: Line | None = None) -> list[Position]:
        """Returns the positions of one of the formula's classes, of the whole sheet or of one line."""
        positions = self.provisions_of(line) if line else self.positions
        return [position for position in positions if self.exposures(position).category is category]

    def provision(self, line: Line, category: Category) -> Position | None:
        """Returns the line's claims reserve or its premium provision, if it has one."""
        return next(iter(self.of_category(category, line)), None)

    @cached_property
    def _by_line(self) -> dict[str | None, list[Position]]:
        by_line: dict[str | None, list[Position]] = {}
        for position in self.positions:
            by_line.setdefault(position.line, []).append(position)
        return by_line

    def values(self, positions: Sequence[Position]) -> Array:
        """Returns the (positions, n) signed values in money."""
        return stacked([position.quantity * position.instrument.present_value(self.state) for position in positions])

    def value(self, *positions: Position) -> float:
        """Returns the signed value of some positions together."""
        return math.fsum((item.quantity * item.instrument.present_value(self.state)).item() for item in positions)

    def amount(self, *positions: Position) -> float:
        """Returns the value of some positions as accounts show it, in which a liability counts as positive."""
        return math.fsum(self.value(item) * (1 if item.side is Side.ASSET else -1) for item in positions) + 0.0

    @cached_property
    def net_assets(self) -> Array:
        """The own funds of each balance sheet, before the formula's risk margin and deductions."""
        return self.values(self.positions).sum(axis=0)

    @property
    def own_funds(self) -> float:
        return self.net_assets.item()

    @property
    def total_assets(self) -> float:
        return self.value(*self.assets)

    def exposures(self, position: Position) -> Exposures:
        """Returns its class and debtors. Of many balance sheets, those of the one with no surprises stand for all."""
        return position.instrument.exposures(self.state.central)

    def feeling(self, factor_type: FactorType) -> list[Position]:
        """Returns the positions whose values depend on a factor of this type."""
        return [item for item in self.positions if factor_type in item.instrument.factor_types(self.state)]

    def factors(self, factor_type: FactorType) -> list[RiskFactor]:
        """Returns the factors of this type on which any position depends."""
        factors = (factor for item in self.feeling(factor_type) for factor in item.instrument.risk_factors(self.state))
        return list(dict.fromkeys(factor for factor in factors if factor.type is factor_type))

    def instant_loss(self, factor_type: FactorType, shocked: MarketState) -> Array:
        """Returns the fall in own funds in a state that differs from the sheet's only in factors of this type."""
        loss = np.zeros(1)
        for position in self.feeling(factor_type):
            value = position.instrument.present_value
            loss = loss + position.quantity * (value(self.state) - value(shocked))
        return loss

    def recoverable(self, position: Position) -> Array:
        """Returns the reinsurers' share of a technical provision, in money."""
        return position.ceded * position.instrument.present_value(self.state)

    @cached_property
    def recoverables(self) -> Array:
        """What reinsurers owe on all provisions. It is never negative, as nothing is gained when a creditor fails."""
        ceded = (position for position in self.positions if np.any(position.ceded))
        return np.maximum(sum(map(self.recoverable, ceded), np.zeros(1)), 0.0)

    @cached_property
    def invested(self) -> float:
        """The total that an allocation shares out."""
        return self.value(*self.tradable_assets)

    @property
    def allocation(self) -> dict[str, float]:
        return {asset.name: self.value(asset) / (self.invested or 1) for asset in self.tradable_assets}

    def reallocated(self, shares: Mapping[str, Any], total: Array | None = None) -> "Sheet":
        """Returns the sheet with every tradable asset at its share of a total, by default of the present one."""

        def traded(asset: Position) -> Position:
            amount = shares[asset.name] * (self.invested if total is None else total)
            price = asset.instrument.present_value(self.state)
            if price.size > 1:
                return replace(asset, quantity=share(amount, price))
            return replace(asset, quantity=amount / price.item() if price.item() else 0 * amount)

        return replace(self, positions=tuple(traded(item) if item.is_tradable else item for item in self.positions))

    def duration(self, position: Position) -> float:
        """Returns Macaulay's duration in years, which is 0 with no cash flows or no value."""
        price = position.instrument.present_value(self.state).item()
        return macaulay_weight(position.instrument, self.state) / price if price else 0.0

    def duration_weight(self, positions: Iterable[Position]) -> float:
        """Returns the sum of signed value times duration, which holds even for a position that is worth nothing."""
        return sum(position.quantity * macaulay_weight(position.instrument, self.state) for position in positions)

    @property
    def duration_gap(self) -> float | None:
        """The duration of all assets, less that of the liabilities times their share of the assets, in years."""
        return self.duration_weight(self.positions) / self.total_assets if self.total_assets else None

    @property
    def loss_per_point(self) -> float:
        """The fall in own funds, to first order, if all rates rise by one point today."""
        return sum(item.quantity * modified_weight(item.instrument, self.state) for item in self.positions) / 100

    def adverse_sign(self, factor: RiskFactor) -> int:
        """Returns the sign of the factor's move that loses money."""
        if factor.type.adverse_sign:
            return factor.type.adverse_sign
        falling_hurts = self.falling_rates_hurt if factor.type.is_shift else self.currency_positions[factor.name] >= 0
        return -1 if falling_hurts else 1

    @cached_property
    def falling_rates_hurt(self) -> bool:
        """This is judged at the end of the simulated year, when each payment is a year nearer."""
        gain = sum(item.quantity * year_end_weight(item.instrument, self.state) for item in self.positions)
        return gain < -1e-8 * abs(self.total_assets)

    @cached_property
    def currency_positions(self) -> dict[str, float]:
        """Assets less liabilities, in each foreign currency that something is held in."""
        names = (rate.name for rate in self.factors(EXCHANGE_RATE))
        doubled = {name: self.state.shocked(shock_of(EXCHANGE_RATE, 1.0, name)) for name in names}
        return {name: 0.0 - self.instant_loss(EXCHANGE_RATE, state).item() for name, state in doubled.items()}

    @property
    def sources_of_claims(self) -> list[Line]:
        return [*self.lines, self.operational] if self.operational else list(self.lines)

    @property
    def covered_lines(self) -> list[str]:
        """The names of the lines under a treaty over several."""
        covered = {name for cover in self.covers for name in cover.lines}
        return [line.name for line in self.lines if line.name in covered] if covered else []

    @property
    def layers(self) -> list[Layer]:
        treaties = (treaty for line in self.lines for treaty in line.programme.treaties)
        return [*(treaty for treaty in treaties if isinstance(treaty, Layer)), *(cover.treaty for cover in self.covers)]

    @property
    def quotes(self) -> list[tuple[str, str, Quote]]:
        """The lines, the name and the quote of each layer whose premium was worked out."""
        treaties = [(line.name, treaty) for line in self.lines for treaty in line.programme.treaties]
        treaties += [(", ".join(cover.lines), cover.treaty) for cover in self.covers]
        return [(lines, item.name, item.quote) for lines, item in treaties if isinstance(item, Layer) and item.quote]

    @property
    def is_reinsured(self) -> bool:
        return bool(self.covers or any(line.programme.treaties for line in self.lines) or self.recoverables.any())

    @property
    def can_lose_to_reinsurers(self) -> bool:
        return self.panel.can_fail and Risk.REINSURER_DEFAULT in self.moving and self.is_reinsured

    def inflation_of(self, line: Line) -> float:
        """Returns the sigma of inflation's effect on the line's claims of the coming year."""
        is_moved = line.has_claims and Risk.INFLATION in self.moving
        return line.inflation_sensitivity * self.market.volatilities.inflation if is_moved else 0.0

    @cached_property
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
            yield moved_by(position.instrument.inputs(self.state), self.moving)
        for line in (line.moved_by(self.moving) for line in self.sources_of_claims):
            yield line.drivers
            if self.inflation_of(line):
                yield {INFLATION: Risk.INFLATION}
        if self.can_lose_to_reinsurers:
            yield {DEFAULTS: Risk.REINSURER_DEFAULT}

    @property
    def tail_index(self) -> float:
        """The Pareto index of the loss, which is that of its heaviest part."""
        of_claims = self.tail_index_of([line.name for line in self.sources_of_claims])
        return min([of_claims, *(position.instrument.tail_index for position in self.positions if position.quantity)])

    def tail_index_of(self, names: Sequence[str]) -> float:
        wanted = set(names)
        lines = (line.moved_by(self.moving) for line in self.sources_of_claims if line.name in wanted)
        if self.can_lose_to_reinsurers:  # No cover is then sure to pay.
            return min((replace(line, programme=Programme()).tail_index for line in lines), default=math.inf)
        return min(map(self._net_tail_index, lines), default=math.inf)

    def _net_tail_index(self, line: Line) -> float:
        if shared := [cover.treaty for cover in self.covers if line.name in cover.lines]:
            line = replace(line, programme=Programme((*line.programme.treaties, *shared)))
        return line.tail_index
