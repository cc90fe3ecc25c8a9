"""What a programme makes of some years' claims.

What is retained is added up from the slices that no treaty takes. Subtracting a recovery from a huge claim would leave
only rounding.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.treaties import ExcessOfLoss, Layer, Programme, Treaty, outside


@dataclass(frozen=True)
class Claims:
    single: Array  # (claims, n) gross amounts, drawn one by one
    others: Array  # (n,) the total of all others, less what falls in the layers
    others_in: Callable[[ExcessOfLoss], Array]  # what they put in a layer


@dataclass(frozen=True)
class Cession:
    """One treaty's year."""

    treaty: Treaty
    gross: Array  # the claims that come to it
    ceded: Array
    premium: Array  # with reinstatements, and less commission


class Tower:
    """Layers that all see the same (claims, n) amounts."""

    def __init__(self, layers: Sequence[ExcessOfLoss], claims: Array) -> None:
        self.layers, self.claims = layers, claims
        self._yearly = {layer: layer.settle(claims) for layer in layers if layer.has_yearly_terms}

    def kept(self, beside: Array) -> Array:
        """The year's total that stays, with some other amount."""
        total = outside(self.layers, self.claims).sum(axis=0) + beside
        return sum((unrecovered for unrecovered, _ in self._yearly.values()), total)

    def ceded(self, layer: ExcessOfLoss) -> Array:
        return layer.in_layer(self.claims) - (self._yearly[layer][0] if layer in self._yearly else 0)

    def further_premium(self, layer: ExcessOfLoss) -> Array:
        return layer.premium * self._yearly[layer][1] if layer in self._yearly else np.zeros(self.claims.shape[1])


class Settlement:
    def __init__(self, programme: Programme, claims: Claims, premium: float) -> None:
        self.claims, self._programme, self._premium = claims, programme, premium
        self._tower = Tower(programme.layers, claims.single)
        self._before_share = self._tower.kept(claims.others)
        self._before_stop_losses = programme.retained_share * self._before_share
        self.net = outside(programme.stop_losses, self._before_stop_losses)

    @property
    def premiums(self) -> Array:
        """Of all treaties."""
        return sum(map(self._premium_of, self._programme.treaties), np.zeros(len(self.net)))

    @cached_property
    def cessions(self) -> list[Cession]:
        programme, cessions = self._programme, []
        recoveries = [self._tower.ceded(layer) + self.claims.others_in(layer) for layer in programme.layers]
        gross = self._before_share + sum(recoveries)
        amounts: list[tuple[Treaty, Array, Array]] = [
            (layer, gross, ceded) for layer, ceded in zip(programme.layers, recoveries, strict=True)
        ]
        if share := programme.quota_share:
            amounts.append((share, self._before_share, share.share * self._before_share))
        for layer in programme.stop_losses:
            amounts.append((layer, self._before_stop_losses, layer.part_of(self._before_stop_losses)))
        for treaty, subject, ceded in amounts:
            cessions.append(Cession(treaty, subject, ceded, self._premium_of(treaty)))
        return cessions

    def uses(self) -> list[Array]:
        """Each amount at which a treaty starts or stops paying, as the share of it that the years use."""
        programme, single = self._programme, self.claims.single
        amounts = [(single.max(axis=0, initial=0), _ends(programme.layers))]
        amounts += [(self._before_stop_losses, _ends(programme.stop_losses))]
        amounts += [(layer.in_layer(single), layer.yearly_capacities) for layer in programme.layers]
        return [used / capacity for used, capacities in amounts for capacity in capacities if 0 < capacity < math.inf]

    def _premium_of(self, treaty: Treaty) -> Array:
        if isinstance(treaty, ExcessOfLoss):
            return treaty.premium + self._tower.further_premium(treaty)
        if isinstance(treaty, Layer):
            return np.full(len(self.net), treaty.premium)
        subject = self._premium - sum(layer.premium for layer in self._programme.layers)
        return np.full(len(self.net), treaty.share * subject * (1 - treaty.commission))


def _ends(layers: Sequence[Layer]) -> list[float]:
    return sorted({end for layer in layers for end in (layer.retention, layer.top)})
