"""Lines of business: the year's underwriting result, and the reserve."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.claims import FEWEST_KEPT, Collective, LargestClaims, SmallerClaims
from solvcap.balance_sheet.events import LineEvents
from solvcap.balance_sheet.market import CashFlows
from solvcap.balance_sheet.reinsurance import Programme
from solvcap.balance_sheet.year import Years
from solvcap.distributions.base import Distribution
from solvcap.distributions.continuous import Lognormal


@dataclass(frozen=True)
class ReserveRisk:
    """A reserve's loss per unit of its value."""

    driver: str
    cv: float = 0.0
    flows: CashFlows | None = None

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        return ((self.driver,) if self.cv else ()) + (self.flows.inputs if self.flows else ())

    def __call__(self, years: Years) -> Array:
        growth = self.flows(years) if self.flows else np.ones(years.count)
        if self.cv:
            growth *= Lognormal.from_moments(1, self.cv).at_score(years.score(self.driver))
        return growth - 1


@dataclass(frozen=True)
class Reserve:
    value: float
    unit_loss: ReserveRisk


@dataclass(frozen=True)
class Line:
    name: str
    premium: float = 0.0
    expenses: float = 0.0
    attritional: Distribution | None = None
    collective: Collective | None = None
    reserve: Reserve | None = None
    programme: Programme = field(default_factory=Programme)
    events: LineEvents | None = None

    @property
    def has_claims(self) -> bool:
        return bool(self.attritional or self.collective or self.events)

    @property
    def drivers(self) -> set[Hashable]:
        own = {f"{self.name}.attritional": self.attritional, f"{self.name}.frequency": self.collective}
        return {driver for driver, source in own.items() if source} | set(
            self.reserve.unit_loss.inputs if self.reserve else ()
        )

    @property
    def tail_index(self) -> float:
        """Net of reinsurance."""
        if self.programme.limits_the_year:
            return math.inf
        severity = self.collective.severity if self.collective and not self.programme.limits_each_claim else None
        return min((amount.tail_index for amount in (self.attritional, severity) if amount), default=math.inf)

    def claims_to_keep(self, count_is_joined: bool) -> int:
        """How many of the largest claims are drawn one by one; none where one input can stand for the total."""
        collective, layers = self.collective, self.programme.layers
        if collective is None or (not count_is_joined and not layers and collective.total):
            return 0
        # A retention is an atom of the net claim. Yearly terms need every claim that reaches them.
        atoms = [*collective.severity.atoms[:1], *(layer.retention for layer in layers)]
        reaching = [collective.most_above(layer.retention) for layer in layers if layer.has_yearly_terms]
        return max([FEWEST_KEPT, *map(collective.kept_for_atoms, atoms), *reaching])


@dataclass(frozen=True)
class Underwriting:
    line: Line
    kept: int
    count_is_joined: bool

    @cached_property
    def largest(self) -> LargestClaims | None:
        if self.line.collective is None or not self.kept:
            return None
        return LargestClaims(self.line.name, self.line.collective, self.kept, self.count_is_joined)

    @cached_property
    def _smaller(self) -> SmallerClaims:
        assert self.line.collective
        return SmallerClaims(self.line.collective.severity, self.line.programme.retained_of_smaller)

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        line = self.line
        total = ((line.name, "total"),) if line.collective else ()
        attritional = (f"{line.name}.attritional",) if line.attritional else ()
        events = line.events.occurrences.inputs if line.events else ()
        return attritional + events + (self.largest.inputs if self.largest else total)

    @property
    def draws_single_claims(self) -> bool:
        return bool(self.largest or self.line.events)

    def single_claims(self, years: Years) -> Array:
        """(claims, n): the gross claims that are drawn one by one."""
        claims = years.shared(self.largest).largest if self.largest else np.empty((0, years.count))
        return np.vstack([claims, self.line.events.claims(years)]) if self.line.events else claims

    def other_claims(self, years: Years) -> Array:
        """The total of those that are not drawn one by one, net of the layers that they reach."""
        line, others = self.line, np.zeros(years.count)
        if line.attritional:
            others += line.attritional.at_score(years.score(f"{line.name}.attritional"))
        if self.largest:
            if (drawn := years.shared(self.largest)).others is not None:
                others += self._smaller.total(drawn, years.score((line.name, "smaller claims")))
        elif line.collective and line.collective.total:
            others += line.collective.total.at_score(years.score((line.name, "total")))
        return others

    def __call__(self, years: Years) -> Array:
        line = self.line
        cost = line.programme.net_cost(self.single_claims(years), self.other_claims(years), line.premium)
        return cost + (line.expenses - line.premium)


@dataclass(frozen=True)
class LargestClaim:
    """The year's largest gross claim, to describe a scenario."""

    underwriting: Underwriting

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        return self.underwriting.inputs

    def __call__(self, years: Years) -> Array:
        return self.underwriting.single_claims(years).max(axis=0)
