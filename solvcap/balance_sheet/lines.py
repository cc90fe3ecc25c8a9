"""A line of business, as data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from solvcap.balance_sheet.claims import FEWEST_KEPT, Collective
from solvcap.balance_sheet.events import LineEvents
from solvcap.balance_sheet.names import LineNames
from solvcap.balance_sheet.positions import Position
from solvcap.balance_sheet.risks import Inputs, Risk
from solvcap.balance_sheet.treaties import Programme
from solvcap.distributions.base import Distribution


@dataclass(frozen=True)
class Line:
    name: str
    premium: float = 0.0
    expenses: float = 0.0
    attritional: Distribution | None = None
    collective: Collective | None = None
    reserve: Position | None = None
    programme: Programme = field(default_factory=Programme)
    events: LineEvents | None = None

    @property
    def names(self) -> LineNames:
        return LineNames(self.name)

    @property
    def has_claims(self) -> bool:
        return bool(self.attritional or self.collective or self.events)

    @property
    def liabilities(self) -> list[Position]:
        return [self.reserve] if self.reserve else []

    @property
    def drivers(self) -> Inputs:
        """Of the year's claims."""
        sources = {self.names.attritional: self.attritional, self.names.frequency: self.collective}
        return {driver: Risk.PREMIUM for driver, source in sources.items() if source}

    @property
    def risks(self) -> set[Risk]:
        return {Risk.PREMIUM} if self.has_claims else set()

    @property
    def tail_index(self) -> float:
        """Net of reinsurance."""
        if self.programme.limits_the_year:
            return math.inf
        severity = self.collective.severity if self.collective and not self.programme.limits_each_claim else None
        return min((amount.tail_index for amount in (self.attritional, severity) if amount), default=math.inf)

    @property
    def idle_drivers(self) -> Mapping[str, str]:
        idle = {}
        if self.attritional and self.attritional.is_constant:
            idle[self.names.attritional] = "those claims are a constant"
        if self.collective is None or self.collective.frequency.is_constant:
            idle[self.names.frequency] = "the number of claims is a constant"
        return idle

    def claims_to_keep(self, count_is_joined: bool) -> int:
        """How many of the largest claims are drawn one by one; none where one input can stand for the total."""
        collective, layers = self.collective, self.programme.layers
        if collective is None or (not count_is_joined and not layers and collective.total):
            return 0
        # A retention is an atom of the net claim. Yearly terms need every claim that reaches them.
        atoms = [*collective.severity.atoms[:1], *(layer.retention for layer in layers)]
        reaching = [collective.most_above(layer.retention) for layer in layers if layer.has_yearly_terms]
        return max([FEWEST_KEPT, *map(collective.kept_for_atoms, atoms), *reaching])
