"""A line's year: its claims are drawn, and settled under its treaties."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from solvcap.arrays import Array
from solvcap.distributions.base import Distribution
from solvcap.market.factors import Inputs, Risk
from solvcap.market.names import INFLATION
from solvcap.market.years import Years
from solvcap.underwriting.claims import DrawnClaims, LargestClaims
from solvcap.underwriting.lines import Line
from solvcap.underwriting.settlement import Claims, Settlement
from solvcap.underwriting.smaller_claims import smaller_claims
from solvcap.underwriting.treaties import ExcessOfLoss, Programme, without_premium


@dataclass(frozen=True)
class _Amount:
    """A drawn amount that the variants of a line share."""

    distribution: Distribution
    driver: Hashable

    def __call__(self, years: Years) -> Array:
        return self.distribution.at_score(years.score(self.driver))


@dataclass(frozen=True)
class Settled:
    """The source of a line's settlement, which several parts may share."""

    line: Line
    kept: int
    count_is_joined: bool
    inflation: float = 0.0  # This is the sigma of inflation's effect on these claims.

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Leaves out the hash, which is another in each process."""
        return Settled, (self.line, self.kept, self.count_is_joined, self.inflation)

    @cached_property
    def _hash(self) -> int:
        return hash((self.line, self.kept, self.count_is_joined, self.inflation))

    @cached_property
    def largest(self) -> LargestClaims | None:
        if self.line.collective is None or not self.kept:
            return None
        return LargestClaims(self.line.names, self.line.collective, self.kept, self.count_is_joined)

    @cached_property
    def inputs(self) -> Inputs:
        line = self.line
        inputs: dict[Hashable, Risk] = {line.names.attritional: line.risk} if line.attritional else {}
        if line.events:
            inputs |= line.events.inputs
        if line.collective:
            inputs |= dict.fromkeys(self.largest.inputs if self.largest else [line.names.total], line.risk)
        return inputs | self.multipliers

    @property
    def minor_inputs(self) -> set[Hashable]:
        """The inputs of small claims and events, which few years have and which hardly move the loss."""
        return {name for source in (self.largest, self.line.events) if source for name in source.minor_inputs}

    @property
    def first_event(self) -> int:
        """The row of the single claims at which the events begin."""
        return self.largest.size if self.largest else 0

    @property
    def multipliers(self) -> dict[Hashable, Risk]:
        """The drivers that move all of the year's claims together."""
        drivers: dict[Hashable, Risk] = {INFLATION: Risk.INFLATION} if self.inflation else {}
        return drivers | ({self.line.names.severity: Risk.SEVERITY} if self.line.severity_sigma else {})

    @property
    def draws_single_claims(self) -> bool:
        return bool(self.largest or self.line.events)

    def __call__(self, years: Years) -> Settlement:
        line, inflation = self.line, years.lognormal(INFLATION, self.inflation)
        factor = inflation * years.lognormal(line.names.severity, line.severity_sigma)
        single = years.shared(self.largest).largest if self.largest else np.empty((0, years.count))
        if line.events:
            single = np.vstack([single, years.shared(line.events)])
        others = np.zeros(years.count)
        if line.attritional:
            others += inflation * years.shared(_Amount(line.attritional, line.names.attritional))
        drawn = years.shared(self.largest) if self.largest else None
        score = years.score(line.names.smaller_claims) if drawn and drawn.others is not None else None
        smaller = partial(self._smaller, drawn, score, factor)
        others += smaller(None)
        if line.collective and not drawn and line.collective.total:
            others += factor * line.collective.total.at_score(years.score(line.names.total))
        claims = Claims(single * factor if self.multipliers else single, others, smaller, self.first_event)
        return Settlement(line.programme, claims, line.premium)

    def _smaller(
        self, drawn: DrawnClaims | None, score: Array | None, factor: Array, taken_by: ExcessOfLoss | None
    ) -> Array:
        """Returns what a layer, or with None the insurer, takes of the claims that are not drawn one by one."""
        collective, slices = self.line.collective, self.line.programme.slices_of_smaller(taken_by)
        is_out_of_reach = taken_by is not None and not self._smaller_reach_layers
        if not (collective and drawn and slices) or score is None or is_out_of_reach:
            return np.zeros(1)
        if self.multipliers and self._smaller_reach_layers:
            total = smaller_claims(collective.severity, slices, self._sigma).total(drawn, score, factor)
        else:
            total = factor * smaller_claims(collective.severity, slices).total(drawn, score)
        return total if taken_by is None else np.maximum(total, 0)

    @cached_property
    def without_premiums(self) -> "Settled":
        """The same claims and recoveries."""
        programme = Programme(tuple(map(without_premium, self.line.programme.treaties)))
        return replace(self, line=replace(self.line, premium=0.0, expenses=0.0, programme=programme))

    @property
    def _sigma(self) -> float:
        """The most that the sigma of the factor on single claims can be, since its two drivers may be joined."""
        return self.inflation + self.line.severity_sigma

    @cached_property
    def _smaller_reach_layers(self) -> bool:
        collective, programme = self.line.collective, self.line.programme.for_single_claims
        if not (collective and programme.layers):
            return False
        return (
            collective.max_count_above(min(map(programme.least_claim_for, programme.layers)), self._sigma) > self.kept
        )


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
