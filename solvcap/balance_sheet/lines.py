"""Lines of business: the year's underwriting result, and the reserve."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.claims import FEWEST_KEPT, Collective, LargestClaims, SmallerClaims
from solvcap.balance_sheet.year import Part, Years


@dataclass(frozen=True)
class Reserve:
    value: float
    unit_loss: Part


@dataclass(frozen=True)
class Line:
    name: str
    premium: float
    expenses: float
    collective: Collective | None = None
    reserve: Reserve | None = None

    @property
    def tail_index(self) -> float:
        return self.collective.severity.tail_index if self.collective else math.inf

    def claims_to_keep(self, count_is_joined: bool) -> int:
        """How many of the largest claims are drawn one by one; none where one input can stand for the total."""
        if self.collective is None or (not count_is_joined and self.collective.total):
            return 0
        atoms = self.collective.severity.atoms[:1]
        return max([FEWEST_KEPT, *map(self.collective.kept_for_atoms, atoms)])


@dataclass(frozen=True)
class Underwriting:
    line: Line
    kept: int
    count_is_joined: bool

    @cached_property
    def _largest(self) -> LargestClaims | None:
        if self.line.collective is None or not self.kept:
            return None
        return LargestClaims(self.line.name, self.line.collective, self.kept, self.count_is_joined)

    @cached_property
    def _smaller(self) -> SmallerClaims:
        assert self.line.collective
        return SmallerClaims(self.line.collective.severity, lambda claims: claims)

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        if self._largest:
            return self._largest.inputs
        return ((self.line.name, "total"),) if self.line.collective else ()

    def __call__(self, years: Years) -> Array:
        line, claims = self.line, np.zeros(years.count)
        if self._largest:
            drawn = years.shared(self._largest)
            claims += drawn.largest.sum(0)
            if drawn.others is not None:
                claims += self._smaller.total(drawn, years.score((line.name, "smaller claims")))
        elif line.collective and line.collective.total:
            claims += line.collective.total.at_score(years.score((line.name, "total")))
        return claims + (line.expenses - line.premium)
