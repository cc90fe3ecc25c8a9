"""The lines' exposures, the scenarios that the formula makes of them, and what one costs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvcap.arrays import Array, share
from solvcap.balance_sheet.known_claims import KnownClaims, Outlay, outlay
from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii.inputs import CatastropheExposures, FormulaInputs
from solvcap.solvency_ii.segments import SEGMENTS, Module
from solvcap.underwriting.lines import Line
from solvcap.underwriting.treaties import Per

ONCE_IN_200 = 1 / 200

# These are gross losses by line, for each balance sheet.
Losses = Mapping[str, Array]
# These are alternatives, of which the one that costs most net counts.
Scenario = Sequence[KnownClaims]


@dataclass(frozen=True, eq=False)
class Part:
    """A charge of the formula: the aggregate of its scenarios' costs, which are independent if it has no matrix."""

    scenarios: Sequence[Scenario]
    correlations: Array | None = None


def events(losses: Losses, multiples: Sequence[float] = (1.0,)) -> KnownClaims:
    """Returns one event after another, each a multiple of these losses."""
    return KnownClaims({name: np.outer(multiples, loss) for name, loss in losses.items()})


def risks(losses: Losses, multiples: Sequence[float] = (1.0,)) -> KnownClaims:
    """Returns one single claim after another, each a multiple of these losses."""
    return replace(events(losses, multiples), per=Per.RISK)


def small_claims(losses: Losses, multiple: float = 1.0) -> KnownClaims:
    """Returns claims of which none reaches a layer."""
    return KnownClaims(small=losses).times(multiple)


def worst_risk(losses: Losses) -> Scenario:
    """Returns the alternatives of risks that are each in one line."""
    return [risks({name: loss}) for name, loss in losses.items()]


@dataclass(frozen=True, eq=False)
class Book:
    sheet: Sheet
    formula_inputs: FormulaInputs
    volumes: Array  # These are the (lines, n) multiples of the exposures, and of the treaties with them.

    @cached_property
    def exposures(self) -> list[CatastropheExposures]:
        return [self.formula_inputs.of(line.name).exposures for line in self.sheet.lines]

    def by_line(self, amount: Callable[[Line, CatastropheExposures], float | None]) -> dict[str, Array]:
        """Returns an amount of each line times its volume, and leaves out a line where it is zero or None."""
        rows = zip(self.sheet.lines, self.exposures, self.volumes, strict=True)
        return {line.name: size * volume for line, exposure, volume in rows if (size := amount(line, exposure))}

    def settle(self, claims: KnownClaims) -> tuple[Array, Outlay]:
        """Returns the claims' cost, and their outlay at today's size. Treaties grow as the lines that are hit do."""
        weights = np.array([(line.premium or 1e-100) * (line.name in claims.lines) for line in self.sheet.lines])
        growth = weights @ self.volumes / weights.sum() if weights.any() else np.zeros(1)
        today = outlay(self.sheet, claims.times(share(np.ones(1), growth)))
        return growth * today.cost, today

    def cost(self, claims: KnownClaims) -> Array:
        return self.settle(claims)[0]

    def exposed_premiums(self) -> Array | None:
        """Returns the premiums of the non-life lines with events, times the share of a large event that they keep."""
        losses = self.by_line(lambda line, _: _large_event(line))
        premiums = total(self.by_line(lambda line, _: line.premium if line.name in losses else None))
        return premiums * share(self.cost(events(losses)), total(losses)) if premiums.any() else None


def total(losses: Losses) -> Array:
    return sum(losses.values(), np.zeros(1))


def _large_event(line: Line) -> float:
    is_non_life = line.segment and SEGMENTS[line.segment].module is Module.NON_LIFE
    return line.events.loss_at_rate(ONCE_IN_200) if line.events and is_non_life else 0.0
