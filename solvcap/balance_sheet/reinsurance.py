"""Treaties. They apply in a fixed order: excess of loss, quota share, stop loss.

What is retained is added up from the slices that no treaty takes. Subtracting a recovery from a huge claim would leave
only rounding.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array


@dataclass(frozen=True)
class Layer:
    name: str
    retention: float
    limit: float
    premium: float = 0.0

    @property
    def top(self) -> float:
        return self.retention + self.limit


@dataclass(frozen=True)
class ExcessOfLoss(Layer):
    aggregate_deductible: float = 0.0
    reinstatements: tuple[float, ...] | None = None  # None: free and unlimited

    @property
    def has_yearly_terms(self) -> bool:
        return self.aggregate_deductible > 0 or self.reinstatements is not None

    def in_layer(self, claims: Array) -> Array:
        """The year's total, from (claims, n) gross amounts."""
        return np.clip(claims - self.retention, 0, self.limit).sum(axis=0)

    @property
    def yearly_capacities(self) -> list[float]:
        """The totals in the layer at which the aggregate deductible and the last reinstatement are used up."""
        limits = math.inf if self.reinstatements is None else 1 + len(self.reinstatements)
        return [self.aggregate_deductible, self.aggregate_deductible + limits * self.limit]

    def settle(self, claims: Array) -> tuple[Array, Array]:
        """Of (claims, n) gross amounts: what falls in the layer but is not recovered, and the further premium."""
        in_layer = self.in_layer(claims)
        unrecovered = np.minimum(in_layer, self.aggregate_deductible)
        premium, claimed = np.zeros_like(in_layer), in_layer - unrecovered
        if self.reinstatements is not None:
            unrecovered += np.maximum(claimed - self.limit * (1 + len(self.reinstatements)), 0)
            for used, rate in enumerate(self.reinstatements):
                premium += rate * self.premium * np.clip(claimed / self.limit - used, 0, 1)
        return unrecovered, premium


@dataclass(frozen=True)
class StopLoss(Layer):
    pass


@dataclass(frozen=True)
class QuotaShare:
    name: str
    share: float
    commission: float = 0.0


Treaty = ExcessOfLoss | QuotaShare | StopLoss


def outside(layers: Sequence[Layer], amounts: Array) -> Array:
    """The part of each amount that lies in none of the layers."""
    kept, floor = np.zeros_like(amounts), 0.0
    for layer in sorted(layers, key=lambda layer: layer.retention):
        kept += (
            np.clip(amounts - floor, 0, max(layer.retention - floor, 0))
            if floor
            else np.minimum(amounts, layer.retention)
        )
        floor = layer.top
    return kept + np.maximum(amounts - floor, 0) if layers else amounts


@dataclass(frozen=True)
class Programme:
    treaties: tuple[Treaty, ...] = ()

    @property
    def layers(self) -> list[ExcessOfLoss]:
        return [treaty for treaty in self.treaties if isinstance(treaty, ExcessOfLoss)]

    @property
    def stop_losses(self) -> list[StopLoss]:
        return [treaty for treaty in self.treaties if isinstance(treaty, StopLoss)]

    @property
    def limits_each_claim(self) -> bool:
        return any(math.isinf(layer.limit) for layer in self.layers)

    @property
    def limits_the_year(self) -> bool:
        return any(
            treaty.share == 1
            if isinstance(treaty, QuotaShare)
            else isinstance(treaty, StopLoss) and math.isinf(treaty.limit)
            for treaty in self.treaties
        )

    def without(self, treaty: Treaty) -> "Programme":
        return Programme(tuple(other for other in self.treaties if other is not treaty))

    def retained_of_smaller(self, claims: Array) -> Array:
        """Of claims that are not drawn one by one, which therefore never reach a layer with yearly terms."""
        return outside(
            [layer for layer in self.layers if not layer.has_yearly_terms or math.isinf(layer.limit)], claims
        )

    def net_cost(self, claims: Array, other_claims: Array, premium: float) -> Array:
        """Net claims plus the net cost of reinsurance, from (claims, n) gross amounts and a total of others."""
        remaining, cost = self._before_stop_losses(claims, other_claims, premium)
        return outside(self.stop_losses, remaining) + cost + sum(treaty.premium for treaty in self.stop_losses)

    def uses(self, claims: Array, other_claims: Array) -> list[Array]:
        """Each amount at which a treaty starts or stops paying, as the share of it that the years use."""
        largest, remaining = claims.max(axis=0, initial=0), self._before_stop_losses(claims, other_claims, 0)[0]
        amounts = [(largest, _ends(self.layers)), (remaining, _ends(self.stop_losses))]
        amounts += [(layer.in_layer(claims), layer.yearly_capacities) for layer in self.layers]
        return [used / capacity for used, capacities in amounts for capacity in capacities if 0 < capacity < math.inf]

    def _before_stop_losses(self, claims: Array, other_claims: Array, premium: float) -> tuple[Array, Array]:
        """The claims that remain, and the cost of the treaties so far."""
        remaining = outside(self.layers, claims).sum(axis=0) + other_claims
        layer_premiums = sum(layer.premium for layer in self.layers)
        cost = np.full(len(remaining), float(layer_premiums))
        for layer in self.layers:
            if layer.has_yearly_terms:
                unrecovered, further_premium = layer.settle(claims)
                remaining, cost = remaining + unrecovered, cost + further_premium
        for treaty in self.treaties:
            if isinstance(treaty, QuotaShare):
                remaining = remaining * (1 - treaty.share)
                cost += treaty.share * (premium - layer_premiums) * (1 - treaty.commission)
        return remaining, cost


def _ends(layers: Sequence[Layer]) -> list[float]:
    return sorted({end for layer in layers for end in (layer.retention, layer.top)})
