"""The lines' exposures, and what a loss to some of them costs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.known_claims import net_cost
from solvcap.balance_sheet.lines import Line
from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii.amounts import share, stacked
from solvcap.solvency_ii.facts import Exposures, Facts
from solvcap.solvency_ii.segments import SEGMENTS, Module

ONCE_IN_200 = 1 / 200

Losses = Mapping[str, Array]  # by line, gross


@dataclass(frozen=True, eq=False)
class Book:
    sheet: Sheet
    facts: Facts
    volumes: Array  # (lines, n) multiples of the exposures, and of the treaties with them

    @property
    def exposures(self) -> list[Exposures]:
        return [self.facts.of(line.name).exposures for line in self.sheet.lines]

    def by_line(self, amount: Callable[[Line, Exposures], float | None]) -> dict[str, Array]:
        """An amount of each line, times its volumes. A line is left out where that amount is zero or None."""
        rows = zip(self.sheet.lines, self.exposures, self.volumes, strict=True)
        return {line.name: size * volume for line, own, volume in rows if (size := amount(line, own))}

    def premiums(self, segment: str) -> dict[str, Array]:
        return self.by_line(lambda line, _: line.premium if line.segment == segment else None)

    def events(self, losses: Losses, multiples: Sequence[float] = (1.0,)) -> Array:
        """One event after another, each a multiple of these losses."""
        return self.cost({name: np.outer(multiples, loss) for name, loss in losses.items()}, {})

    def small_claims(self, losses: Losses, multiple: float = 1.0) -> Array:
        """Of which none reaches a layer."""
        return self.cost({}, {name: multiple * loss for name, loss in losses.items()})

    def cost(self, single: Losses, small: Losses) -> Array:
        """The treaties have grown as the lines that are hit have, by their premiums."""
        hit = {*single, *small}
        weights = np.array([(line.premium or 1e-100) if line.name in hit else 0.0 for line in self.sheet.lines])
        if not weights.any():
            return np.zeros(1)
        index = weights @ self.volumes / weights.sum()
        today = ({name: share(loss, index) for name, loss in losses.items()} for losses in (single, small))
        return index * net_cost(self.sheet, *today)

    def exposed_premiums(self) -> Array | None:
        """Of the non-life lines that have events, times the share of a large event that their treaties leave."""
        losses = self.by_line(lambda line, _: _large_event(line))
        premiums = total(self.by_line(lambda line, _: line.premium if line.name in losses else None))
        kept = premiums * share(self.events(losses), total(losses))
        return kept if premiums.any() else None

    def worst(self, losses: Losses) -> Array:
        """Of risks that are each in one line, the one that costs most net."""
        return stacked([np.zeros(1), *(self.events({name: loss}) for name, loss in losses.items())]).max(axis=0)


def _large_event(line: Line) -> float:
    is_non_life = line.segment and SEGMENTS[line.segment].module is Module.NON_LIFE
    return line.events.loss_at_rate(ONCE_IN_200) if line.events and is_non_life else 0.0


def total(losses: Losses) -> Array:
    return sum(losses.values(), np.zeros(1))
