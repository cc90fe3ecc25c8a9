"""Reinsurance treaties. They inure in a fixed order: gross layers, quota share, net layers, stop loss."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property, reduce
from itertools import pairwise
from typing import Self, TypeVar, cast

import numpy as np

from solvcap.arrays import Array
from solvcap.measures.distortions import Distortion
from solvcap.measures.figures import Estimate

Slices = tuple[tuple[float, float], ...]  # These are rising stretches of an amount, each from and to.


class Per(StrEnum):
    """The two kinds of loss that a layer can see."""

    RISK = "risk"  # A risk's loss is a single claim.
    EVENT = "event"  # An event's loss is the sum of the many claims of one catastrophe.


@dataclass(frozen=True)
class PremiumPrinciple:
    """The rule that sets a layer's expected premiums to a multiple of a measure of its recoveries."""

    label: str
    multiple: float
    parameters: str  # These are the measure's, as JSON.
    distortion: Distortion = field(compare=False)


@dataclass(frozen=True, eq=False)
class Quote:
    """The result of applying a premium principle to a simulation."""

    price: PremiumPrinciple
    premium: Estimate  # This is paid up front.
    expected_premiums: Estimate
    expected_recoveries: Estimate


@dataclass(frozen=True)
class Layer:
    name: str
    retention: float
    limit: float
    premium: float = 0.0
    price: PremiumPrinciple | None = field(default=None, kw_only=True)  # This is set until the premium is worked out.
    quote: Quote | None = field(default=None, kw_only=True, compare=False)  # This is set from then on.
    # Other losses have left this much of its yearly capacity, in each year that is settled.
    allowance: Array | None = field(default=None, kw_only=True, compare=False)

    @property
    def top(self) -> float:
        return self.retention + self.limit

    @property
    def yearly_capacity(self) -> float:
        """The most that it pays in a year."""
        return self.limit

    def paying_at_most(self, amounts: Array) -> Self:
        return replace(self, allowance=self.allowed(amounts))

    def allowed(self, recoveries: Array) -> Array:
        return recoveries if self.allowance is None else np.minimum(recoveries, self.allowance)

    def sees(self, kind: Per) -> bool:
        return True

    def part_of(self, amounts: Array) -> Array:
        return _part(amounts, self.retention, self.limit)


@dataclass(frozen=True)
class ExcessOfLoss(Layer):
    aggregate_deductible: float = 0.0
    reinstatements: tuple[float, ...] | None = None  # None stands for free and unlimited reinstatements.
    is_net: bool = False  # A net layer comes after the quota share.
    per: Per | None = None  # With None, the layer sees both kinds of loss.

    @property
    def has_yearly_terms(self) -> bool:
        return self.aggregate_deductible > 0 or self.reinstatements is not None or self.allowance is not None

    @property
    def yearly_capacity(self) -> float:
        limits = math.inf if self.reinstatements is None else 1 + len(self.reinstatements)
        return limits * self.limit

    def sees(self, kind: Per) -> bool:
        return self.per in (None, kind)

    def in_layer(self, claims: Array) -> Array:
        """Returns each year's total in the layer, from (claims, n) gross amounts."""
        return self.part_of(claims).sum(axis=0)

    @property
    def capacities(self) -> list[float]:
        """The totals in the layer at which the aggregate deductible and the last reinstatement are used up."""
        return [self.aggregate_deductible, self.aggregate_deductible + self.yearly_capacity]

    def recovered(self, in_layer: Array) -> Array:
        first, last = self.capacities
        return self.allowed(np.clip(in_layer - first, 0, last - first))

    def settle(self, claims: Array) -> tuple[Array, Array]:
        """Returns what of (claims, n) gross amounts is in the layer but not recovered, and the further premiums."""
        in_layer = self.in_layer(claims)
        unrecovered = np.minimum(in_layer, self.aggregate_deductible)
        premium, claimed = np.zeros_like(in_layer), in_layer - unrecovered
        if self.yearly_capacity < math.inf or self.allowance is not None:
            most = self.allowed(np.array(self.yearly_capacity))
            unrecovered += np.maximum(claimed - most, 0)
            limits_used = np.minimum(claimed, most) / self.limit
            for used, rate in enumerate(self.reinstatements or ()):
                premium += rate * np.clip(limits_used - used, 0, 1)
        return unrecovered, premium


@dataclass(frozen=True)
class StopLoss(Layer):
    def recovered(self, claims: Array) -> Array:
        return self.allowed(self.part_of(claims))


@dataclass(frozen=True)
class QuotaShare:
    name: str
    share: float
    commission: float = 0.0


Treaty = ExcessOfLoss | QuotaShare | StopLoss
AnyTreaty = TypeVar("AnyTreaty", bound=Treaty)


@dataclass(frozen=True)
class SharedCover:
    """A treaty over several lines."""

    lines: tuple[str, ...]
    treaty: ExcessOfLoss | StopLoss


def without_premium(treaty: AnyTreaty) -> AnyTreaty:
    return cast(AnyTreaty, replace(treaty, premium=0.0)) if isinstance(treaty, Layer) else treaty


def inuring_rank(treaty: Treaty) -> int:
    """Returns the treaty's place in the order in which treaties apply."""
    if isinstance(treaty, ExcessOfLoss):
        return 2 if treaty.is_net else 0
    return 3 if isinstance(treaty, Layer) else 1


def adjacent_layers(treaties: Sequence[Treaty]) -> list[tuple[int, int]]:
    """Returns the positions of each layer and of the next above it on the same claims. Those two may not overlap."""
    towers: dict[tuple[int, Per], list[tuple[float, int]]] = {}
    for index, treaty in enumerate(treaties):
        if isinstance(treaty, Layer):
            for kind in filter(treaty.sees, Per):
                towers.setdefault((inuring_rank(treaty), kind), []).append((treaty.retention, index))
    pairs = (pairwise(index for _, index in sorted(tower)) for tower in towers.values())
    return list(dict.fromkeys(pair for tower in pairs for pair in tower))


def gaps_between(layers: Sequence[Layer]) -> Slices:
    gaps, floor = [], 0.0
    for layer in sorted(layers, key=lambda layer: layer.retention):
        gaps.append((floor, max(layer.retention, floor)))
        floor = layer.top
    return (*gaps, (floor, math.inf))


def within(slices: Slices, amounts: Array) -> Array:
    """Returns the part of each amount that lies in the slices. A slice from zero takes a negative amount too."""
    reachable = [(low, high) for low, high in slices if low < math.inf]
    parts = [_part(amounts, low, high - low) if low else np.minimum(amounts, high) for low, high in reachable]
    return reduce(np.add, parts) if parts else np.zeros_like(amounts)


def _part(amounts: Array, low: float, width: float) -> Array:
    part = amounts - low
    return np.minimum(np.maximum(part, 0, out=part), width, out=part)


def slices_within(outer: Slices, inner: Slices) -> Slices:
    """Returns the slices of an amount that are the `inner` slices of what its `outer` ones add up to."""
    slices, before = [], 0.0
    for low, high in (pair for pair in outer if pair[0] < pair[1]):
        for start, stop in inner:
            if max(start, before) < min(stop, before + high - low):
                slices.append((low + max(start - before, 0), min(low + stop - before, high)))
        before += high - low
    return tuple(slices)


def outside(layers: Sequence[Layer], amounts: Array) -> Array:
    return within(gaps_between(layers), amounts) if layers else amounts


def after_stop_losses(layers: Sequence[StopLoss], claims: Array) -> Array:
    withheld = (layer.part_of(claims) - layer.recovered(claims) for layer in layers if layer.allowance is not None)
    return sum(withheld, outside(layers, claims))


@dataclass(frozen=True)
class Programme:
    treaties: tuple[Treaty, ...] = ()

    @property
    def layers(self) -> list[ExcessOfLoss]:
        return [treaty for treaty in self.treaties if isinstance(treaty, ExcessOfLoss)]

    @property
    def gross_layers(self) -> list[ExcessOfLoss]:
        return [layer for layer in self.layers if not layer.is_net]

    @property
    def net_layers(self) -> list[ExcessOfLoss]:
        return [layer for layer in self.layers if layer.is_net]

    @property
    def stop_losses(self) -> list[StopLoss]:
        return [treaty for treaty in self.treaties if isinstance(treaty, StopLoss)]

    @property
    def quota_share(self) -> QuotaShare | None:
        return next((treaty for treaty in self.treaties if isinstance(treaty, QuotaShare)), None)

    @property
    def retained_share(self) -> float:
        return 1 - self.quota_share.share if self.quota_share else 1.0

    @cached_property
    def for_single_claims(self) -> "Programme":
        """The programme without the layers that see only events."""
        return Programme(tuple(item for item in self.treaties if not isinstance(item, Layer) or item.sees(Per.RISK)))

    @property
    def limits_each_claim(self) -> bool:
        return any(math.isinf(layer.limit) for layer in self.for_single_claims.layers)

    @property
    def limits_the_year(self) -> bool:
        return not self.retained_share or any(math.isinf(layer.limit) for layer in self.stop_losses)

    def without(self, treaty: Treaty) -> "Programme":
        return Programme(tuple(other for other in self.treaties if other is not treaty))

    def least_claim_for(self, layer: ExcessOfLoss) -> float:
        """Returns the smallest gross claim that can reach the layer."""
        return self.gross_of(layer.retention) if layer.is_net else layer.retention

    def gross_of(self, amount: float) -> float:
        """Returns the amount before the quota share."""
        return amount / self.retained_share if self.retained_share else math.inf

    def slices_of_smaller(self, taken_by: ExcessOfLoss | None) -> Slices:
        """Returns the slices that a layer, or none, takes of a claim that is too small to be drawn singly."""
        layers, net_layers = self.for_single_claims.layers, self.for_single_claims.net_layers
        reached = [layer for layer in layers if not layer.has_yearly_terms or math.isinf(layer.limit)]
        if taken_by is not None and taken_by not in reached:
            return ()
        if taken_by is not None and not taken_by.is_net:
            return ((taken_by.retention, taken_by.top),)
        left = gaps_between([item for item in reached if not item.is_net])
        if not net_layers or not self.retained_share:
            return () if taken_by else left
        net = ((taken_by.retention, taken_by.top),) if taken_by else gaps_between([k for k in reached if k.is_net])
        return slices_within(left, tuple((self.gross_of(low), self.gross_of(high)) for low, high in net))
