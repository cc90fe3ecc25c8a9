"""The lines' exposures, and what a loss to some of them costs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.known_claims import net_cost
from solvcap.balance_sheet.lines import Line
from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii.facts import Exposures, Facts

Losses = Mapping[str, Array]  # by line, gross


@dataclass(frozen=True, eq=False)
class Book:
    sheet: Sheet
    facts: Facts
    volumes: Array  # (lines, n) multiples of the exposures

    @property
    def exposures(self) -> list[Exposures]:
        return [self.facts.of(line.name).exposures for line in self.sheet.lines]

    def by_line(self, amount: Callable[[Line, Exposures], float | None]) -> dict[str, Array]:
        rows = zip(self.sheet.lines, self.exposures, self.volumes, strict=True)
        return {line.name: size * volume for line, own, volume in rows if (size := amount(line, own))}

    def premiums(self, segment: str) -> dict[str, Array]:
        return self.by_line(lambda line, _: line.premium * (line.segment == segment))

    def events(self, losses: Losses, multiples: Sequence[float] = (1.0,)) -> Array:
        """One event after another, each a multiple of these losses."""
        return net_cost(self.sheet, single={name: np.outer(multiples, loss) for name, loss in losses.items()})

    def small_claims(self, losses: Losses, multiple: float = 1.0) -> Array:
        """Of which none reaches a layer."""
        return net_cost(self.sheet, small={name: multiple * loss for name, loss in losses.items()})

    def worst(self, losses: Losses) -> Array:
        """Of risks that are each in one line, the one that costs most net."""
        return stacked([np.zeros(1), *(self.events({name: loss}) for name, loss in losses.items())]).max(axis=0)


def stacked(charges: Sequence[Array]) -> Array:
    return np.array(np.broadcast_arrays(*charges)) if charges else np.zeros((0, 1))


def total(losses: Losses) -> Array:
    return sum(losses.values(), np.zeros(1))
