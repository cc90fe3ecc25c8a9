"""A line's year: its claims are drawn, and settled under its treaties."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.claims import LargestClaims
from solvcap.balance_sheet.lines import Line
from solvcap.balance_sheet.risks import Inputs, Risk
from solvcap.balance_sheet.settlement import Claims, Settlement
from solvcap.balance_sheet.smaller_claims import SmallerClaims, smaller_claims
from solvcap.balance_sheet.treaties import ExcessOfLoss
from solvcap.balance_sheet.year import Years


@dataclass(frozen=True)
class Settled:
    """The source of a line's settlement, which several parts may share."""

    line: Line
    kept: int
    count_is_joined: bool

    @cached_property
    def largest(self) -> LargestClaims | None:
        if self.line.collective is None or not self.kept:
            return None
        return LargestClaims(self.line.names, self.line.collective, self.kept, self.count_is_joined)

    @property
    def inputs(self) -> Inputs:
        line = self.line
        names: list[Hashable] = [line.names.attritional] if line.attritional else []
        if line.events:
            names += line.events.occurrences.inputs
        if line.collective:
            names += self.largest.inputs if self.largest else [line.names.total]
        return dict.fromkeys(names, Risk.PREMIUM)

    @property
    def draws_single_claims(self) -> bool:
        return bool(self.largest or self.line.events)

    def __call__(self, years: Years) -> Settlement:
        claims = Claims(self._single(years), self._others(years), partial(self._others_in, years))
        return Settlement(self.line.programme, claims, self.line.premium)

    def _single(self, years: Years) -> Array:
        claims = years.shared(self.largest).largest if self.largest else np.empty((0, years.count))
        return np.vstack([claims, self.line.events.claims(years)]) if self.line.events else claims

    def _others(self, years: Years) -> Array:
        line, others = self.line, np.zeros(years.count)
        if line.attritional:
            others += line.attritional.at_score(years.score(line.names.attritional))
        if self.largest:
            if (drawn := years.shared(self.largest)).others is not None:
                others += self._smaller.total(drawn, years.score(line.names.smaller_claims))
        elif line.collective and line.collective.total:
            others += line.collective.total.at_score(years.score(line.names.total))
        return others

    def _others_in(self, years: Years, layer: ExcessOfLoss) -> Array:
        collective, slices = self.line.collective, self.line.programme.slices_of_smaller(layer)
        if not (collective and slices and self.largest) or (drawn := years.shared(self.largest)).others is None:
            return np.zeros(years.count)
        total = smaller_claims(collective.severity, slices).total(drawn, years.score(self.line.names.smaller_claims))
        return np.maximum(total, 0)

    @cached_property
    def _smaller(self) -> SmallerClaims:
        assert self.line.collective
        return smaller_claims(self.line.collective.severity, self.line.programme.slices_of_smaller(None))


@dataclass(frozen=True)
class Underwriting:
    """Net claims, expenses and the cost of reinsurance, less the premium."""

    settled: Settled

    @property
    def inputs(self) -> Inputs:
        return self.settled.inputs

    def __call__(self, years: Years) -> Array:
        settlement, line = years.shared(self.settled), self.settled.line
        return settlement.net + settlement.premiums + (line.expenses - line.premium)
