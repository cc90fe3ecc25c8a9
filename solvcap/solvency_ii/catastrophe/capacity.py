"""The net charges, when all scenarios together may recover no more from a treaty than it can pay in a year.

That is Guideline 15 of EIOPA's on outwards reinsurance. Its answer to question 2307 forbids giving the capacity to
whichever scenario suits the insurer, so each one gets the same fraction of what it would recover alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array, share, stacked
from solvcap.balance_sheet.known_claims import KnownClaims, Place
from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii.catastrophe.book import Book, Part
from solvcap.underwriting.treaties import Layer, Programme, inuring_rank

ROUNDING = 1e-9


@dataclass(frozen=True)
class Shortfall:
    """A treaty that the scenarios would together overdraw."""

    line: str | None
    treaty: Layer
    wanted: float


@dataclass(frozen=True)
class NetCharges:
    charges: Mapping[str, Array]
    shortfalls: Sequence[Shortfall]  # These are those of the first balance sheet.


class _Draw:
    """Some claims, settled under what they are allowed of each treaty."""

    def __init__(self, book: Book, claims: KnownClaims) -> None:
        self._book, self._claims = book, claims
        self.cost, self._outlay = book.settle(claims)

    def recovery(self, place: Place) -> Array:
        return self._outlay.recoveries.get(place, np.zeros(1))

    def cut(self, place: Place, fraction: Array) -> None:
        if place in self._outlay.recoveries:
            sheet = _paying_at_most(
                self._book.sheet, place, np.where(fraction < 1, fraction * self.recovery(place), np.inf)
            )
            self._book = replace(self._book, sheet=sheet)
            self.cost, self._outlay = self._book.settle(self._claims)


def net_charges(book: Book, parts: Mapping[str, Part]) -> NetCharges:
    by_part = {
        name: [[_Draw(book, claims) for claims in scenario] for scenario in part.scenarios]
        for name, part in parts.items()
    }
    scenarios = [scenario for of_part in by_part.values() for scenario in of_part if scenario]
    layers = _layers_in_order(book.sheet)
    shortfalls: dict[Place, Shortfall] = {}
    # A cut leaves more for the treaties that follow, and may make another alternative the worst. So look again.
    while overdrawn := _first_overdrawn(layers, scenarios):
        place, wanted, is_over = overdrawn
        if is_over[0]:
            shortfalls.setdefault(place, Shortfall(place[0], layers[place], float(wanted[0])))
        fraction = share(np.array(layers[place].yearly_capacity), wanted * is_over, otherwise=1.0)
        for draw in (draw for scenario in scenarios for draw in scenario):
            draw.cut(place, fraction)
    charges = {}
    for name, of_part in by_part.items():
        costs = stacked([stacked([np.zeros(1), *(draw.cost for draw in scenario)]).max(axis=0) for scenario in of_part])
        between = parts[name].correlations
        charges[name] = np.sqrt((costs * (costs if between is None else between @ costs)).sum(axis=0))
    return NetCharges(charges, list(shortfalls.values()))


def _first_overdrawn(
    layers: Mapping[Place, Layer], scenarios: Sequence[Sequence[_Draw]]
) -> tuple[Place, Array, Array] | None:
    """Returns the first treaty that is overdrawn, what each balance sheet wants of it, and in which it is."""
    limited = {place: layer for place, layer in layers.items() if layer.yearly_capacity < np.inf}
    worst = [stacked([draw.cost for draw in scenario]).argmax(axis=0) for scenario in scenarios if limited]
    for place, layer in limited.items():
        wanted = np.zeros(1)
        for scenario, chosen in zip(scenarios, worst, strict=True):
            wanted = wanted + sum(draw.recovery(place) * (chosen == index) for index, draw in enumerate(scenario))
        if (is_over := wanted > layer.yearly_capacity * (1 + ROUNDING)).any():
            return place, wanted, is_over
    return None


def _layers_in_order(sheet: Sheet) -> dict[Place, Layer]:
    """Returns the layers in the order in which they apply."""
    owners = [*((line.name, line.programme.treaties) for line in sheet.lines), (None, [c.treaty for c in sheet.covers])]
    return {
        (owner, index): treaty
        for owner, treaties in owners
        for index, treaty in sorted(enumerate(treaties), key=lambda pair: inuring_rank(pair[1]))
        if isinstance(treaty, Layer)
    }


def _paying_at_most(sheet: Sheet, place: Place, amount: Array) -> Sheet:
    owner, index = place
    if owner is None:
        covers = list(sheet.covers)
        covers[index] = replace(covers[index], treaty=covers[index].treaty.paying_at_most(amount))
        return replace(sheet, covers=tuple(covers))
    line = next(line for line in sheet.lines if line.name == owner)
    treaties = list(line.programme.treaties)
    layer = treaties[index]
    assert isinstance(layer, Layer)
    treaties[index] = layer.paying_at_most(amount)
    limited = replace(line, programme=Programme(tuple(treaties)))
    return replace(sheet, lines=tuple(limited if other is line else other for other in sheet.lines))
