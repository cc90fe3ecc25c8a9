"""The settlement of some years' claims under a line's reinsurance programme.

What is retained is added up from the slices that no treaty takes. Subtracting a recovery from a huge claim would leave
only rounding. Claims have no dates, so what yearly terms withhold is spread over them in proportion.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.underwriting.treaties import (
    ExcessOfLoss,
    Layer,
    Per,
    Programme,
    QuotaShare,
    Treaty,
    after_stop_losses,
    outside,
)


@dataclass(frozen=True)
class Claims:
    single: Array  # These are the (claims, n) gross amounts that are drawn one by one.
    others: Array  # This is each year's total of all other claims, less what falls in the layers.
    others_in: Callable[[ExcessOfLoss], Array]  # This gives what they put in a layer. Both are before any quota share.
    first_event: int = 0  # At this row of `single`, claims end and events begin.


@dataclass(frozen=True)
class Cession:
    """One treaty's year."""

    treaty: Treaty
    gross: Array  # These claims come to the treaty.
    ceded: Array
    premium: Array  # This includes reinstatements, and is net of commission.


class Tower:
    """Layers side by side on some (claims, n) amounts: single claims, and events from the row `first_event` on."""

    def __init__(self, layers: Sequence[ExcessOfLoss], claims: Array, first_event: int) -> None:
        self._layers, self._all = layers, claims
        # Claims come in falling order, so few of the rows ever reach a layer.
        lowest = min((layer.retention for layer in layers), default=math.inf)
        self._rows = claims.max(axis=1) > lowest if layers else np.zeros(len(claims), dtype=bool)
        self._claims = claims[self._rows]
        first = int(self._rows[:first_event].sum())
        self._rows_of = {None: slice(None), Per.RISK: slice(first), Per.EVENT: slice(first, None)}
        self._yearly = {layer: layer.settle(self._seen(layer.per)) for layer in layers if layer.has_yearly_terms}

    def _seen(self, per: Per | None) -> Array:
        return self._claims[self._rows_of[per]]

    @cached_property
    def _outside(self) -> Array:
        if not any(layer.per for layer in self._layers):
            return outside(self._layers, self._claims)
        return np.vstack(
            [outside([item for item in self._layers if item.sees(kind)], self._seen(kind)) for kind in Per]
        )

    @cached_property
    def _outside_in_all(self) -> Array:
        return self._outside.sum(axis=0) + self._all[~self._rows].sum(axis=0)

    def kept(self, beside: Array) -> Array:
        """Returns the year's retained total, with some other amount added."""
        return sum((unrecovered for unrecovered, _ in self._yearly.values()), self._outside_in_all + beside)

    @property
    def kept_of_each(self) -> Array:
        if not self._rows.any():
            return self._all
        kept = self._all.copy()
        kept[self._rows] = self._outside
        for layer, (unrecovered, _) in self._yearly.items():
            if unrecovered.any():
                parts = layer.part_of(self._seen(layer.per))
                kept[np.flatnonzero(self._rows)[self._rows_of[layer.per]]] += parts * share_of(
                    unrecovered, parts.sum(axis=0)
                )
        return kept

    def ceded(self, layer: ExcessOfLoss) -> Array:
        return layer.recovered(self._in_layer(layer))

    def premium(self, layer: ExcessOfLoss) -> Array:
        reinstated = self._yearly[layer][1] if layer in self._yearly else np.zeros(self._claims.shape[1])
        return layer.premium * (1 + reinstated)

    def utilisations(self) -> list[Array]:
        """Returns the share that the years use of each amount at which a layer starts or stops paying."""
        utilisations = []
        for per in dict.fromkeys(layer.per for layer in self._layers):
            ends = _ends([layer for layer in self._layers if layer.per == per])
            utilisations += _utilisations(self._seen(per).max(axis=0, initial=0), ends)
        return utilisations + [
            use for layer in self._layers for use in _utilisations(self._in_layer(layer), layer.capacities)
        ]

    def _in_layer(self, layer: ExcessOfLoss) -> Array:
        return layer.in_layer(self._seen(layer.per))


class Settlement:
    def __init__(self, programme: Programme, claims: Claims, premium: float) -> None:
        self.claims, self._programme, self._premium = claims, programme, premium
        retained = programme.retained_share
        self._first = self._last = Tower(programme.gross_layers, claims.single, claims.first_event)
        if programme.net_layers:
            self._last = Tower(programme.net_layers, retained * self._first.kept_of_each, claims.first_event)
            self._before_stop_losses = self._last.kept(retained * claims.others)
        else:
            self._before_stop_losses = retained * self._first.kept(claims.others)
        self.net = after_stop_losses(programme.stop_losses, self._before_stop_losses)

    @property
    def premiums(self) -> Array:
        """The premiums of all treaties."""
        return sum(map(self._premium_of, self._programme.treaties), np.zeros(len(self.net)))

    @cached_property
    def net_of_each(self) -> Array:
        """The net amount of each single claim."""
        share = 1.0 if self._programme.net_layers else self._programme.retained_share
        if self._programme.stop_losses:
            return self._last.kept_of_each * (share * share_of(self.net, self._before_stop_losses))
        return self._last.kept_of_each if share == 1 else self._last.kept_of_each * share

    @cached_property
    def cessions(self) -> list[Cession]:
        """Each treaty's cession, in the order of the programme."""
        programme, retained = self._programme, self._programme.retained_share
        of_others = {layer: self.claims.others_in(layer) for layer in programme.layers}
        shared = self._first.kept(self.claims.others) + sum(of_others[layer] for layer in programme.net_layers)
        ceded = {layer: self._first.ceded(layer) + of_others[layer] for layer in programme.gross_layers}
        gross = shared + sum(ceded.values())

        def amounts(treaty: Treaty) -> tuple[Array, Array]:
            if isinstance(treaty, QuotaShare):
                return shared, treaty.share * shared
            if not isinstance(treaty, ExcessOfLoss):
                return self._before_stop_losses, treaty.recovered(self._before_stop_losses)
            if treaty.is_net:
                return retained * shared, self._last.ceded(treaty) + retained * of_others[treaty]
            return gross, ceded[treaty]

        return [Cession(treaty, *amounts(treaty), self._premium_of(treaty)) for treaty in programme.treaties]

    def utilisations(self) -> list[Array]:
        net_uses = self._last.utilisations() if self._programme.net_layers else []
        return [
            *self._first.utilisations(),
            *net_uses,
            *stop_loss_utilisations(self._programme, self._before_stop_losses),
        ]

    def _premium_of(self, treaty: Treaty) -> Array:
        if isinstance(treaty, ExcessOfLoss):
            return (self._last if treaty.is_net else self._first).premium(treaty)
        if isinstance(treaty, Layer):
            return np.full(len(self.net), treaty.premium)
        # The layers before a quota share protect it too, so it bears its share of all their premiums.
        layers = self._programme.gross_layers
        commission = treaty.commission * (self._premium - sum(layer.premium for layer in layers))
        premiums = sum(map(self._first.premium, layers), np.zeros(len(self.net)))
        return treaty.share * (self._premium - premiums - commission)


def share_of(part: Array, whole: Array) -> Array:
    """Returns the part over the whole, or 1 where the whole is zero."""
    return np.divide(part, whole, out=np.ones_like(part), where=whole != 0)


def stop_loss_utilisations(programme: Programme, claims: Array) -> list[Array]:
    return _utilisations(claims, _ends(programme.stop_losses))


def _utilisations(used: Array, capacities: Sequence[float]) -> list[Array]:
    return [used / capacity for capacity in capacities if 0 < capacity < math.inf]


def _ends(layers: Sequence[Layer]) -> list[float]:
    return sorted({end for layer in layers for end in (layer.retention, layer.top)})
