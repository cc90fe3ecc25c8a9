"""A line of business, as data."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from solvcap.balance_sheet.positions import Position
from solvcap.distributions.base import Distribution
from solvcap.distributions.composite import Scaled
from solvcap.market.factors import Inputs, Risk
from solvcap.market.names import LineNames
from solvcap.underwriting.claims import FEWEST_KEPT, Collective
from solvcap.underwriting.events import LineEvents
from solvcap.underwriting.treaties import Per, Programme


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
    premium_provision: Position | None = None
    recoverable: float = 0.0  # the reinsurers' share of the reserve, which is net of it
    provision_recoverable: float = 0.0  # the same of the premium provision; negative where more is still to be ceded
    claims_payout: tuple[float, ...] | None = None  # of a new year's claims, from that year on; for the plan
    inflation_sensitivity: float = 1.0
    severity_sigma: float = 0.0  # of the lognormal that multiplies all single claims of a year
    segment: str | None = None
    currency: str | None = None  # a foreign one, in which the standard formula takes both provisions to be
    risk: Risk = Risk.PREMIUM  # of its claims other than events

    @property
    def names(self) -> LineNames:
        return LineNames(self.name)

    @property
    def has_claims(self) -> bool:
        return bool(self.attritional or self.collective or self.events)

    @property
    def kinds_of_loss(self) -> set[Per]:
        """Those of its simulated year that a layer could see."""
        return {kind for kind, source in ((Per.RISK, self.collective), (Per.EVENT, self.events)) if source}

    @property
    def liabilities(self) -> list[Position]:
        return [position for position in (self.reserve, self.premium_provision) if position]

    @cached_property
    def for_the_year(self) -> "Line":
        """Without what has no bearing on the year's underwriting result."""
        line = replace(self, reserve=None, premium_provision=None, recoverable=0.0, provision_recoverable=0.0)
        return replace(line, segment=None, currency=None, claims_payout=None)

    def with_claims_times(self, factor: float) -> "Line":
        """The year's claims, before any treaty."""
        if factor == 1:
            return self
        claims = self.collective
        return replace(
            self,
            attritional=Scaled(self.attritional, factor) if self.attritional else None,
            collective=Collective(claims.frequency, Scaled(claims.severity, factor)) if claims else None,
            events=self.events.times(factor) if self.events else None,
        )

    def moved_by(self, risks: frozenset[Risk]) -> "Line":
        """Without the claims and the uncertainty of any other risk."""
        line = self if self.risk in risks else replace(self, attritional=None, collective=None)
        if line.events and Risk.CATASTROPHE not in risks:
            line = replace(line, events=None)
        elif line.events and Risk.SECONDARY_UNCERTAINTY not in risks:
            line = replace(line, events=replace(line.events, uncertainty=None))
        is_uncertain = Risk.SEVERITY in risks and (line.collective or line.events)
        return line if is_uncertain or not line.severity_sigma else replace(line, severity_sigma=0.0)

    @property
    def drivers(self) -> Inputs:
        """Of the year's claims."""
        sources = {self.names.attritional: self.attritional, self.names.frequency: self.collective}
        drivers: dict[Hashable, Risk] = {driver: self.risk for driver, source in sources.items() if source}
        return drivers | ({self.names.severity: Risk.SEVERITY} if self.severity_sigma else {})

    @property
    def risks(self) -> set[Risk]:
        """Of the year's claims, but for inflation."""
        return {*self.drivers.values(), *(self.events.inputs.values() if self.events else ())}

    @cached_property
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
        if not self.severity_sigma:
            idle[self.names.severity] = "its severity_uncertainty is 0"
        return idle

    def claims_to_keep(self, count_is_joined: bool, inflation: float, shared_retentions: Iterable[float] = ()) -> int:
        """How many of the largest claims are drawn one by one; none where one input can stand for the total."""
        collective, programme, sigma = (
            self.collective,
            self.programme.for_single_claims,
            inflation + self.severity_sigma,
        )
        if collective is None:
            return 0
        # Yearly terms, and layers over several lines, need every claim that reaches them.
        reaching = [collective.max_count_above(programme.gross_of(retention), sigma) for retention in shared_retentions]
        if not (count_is_joined or programme.layers or any(reaching)) and collective.total:
            return 0
        kept = [collective.kept_for_atoms(atom) for atom in collective.severity.atoms[:1]]
        for layer in programme.layers:
            # A retention is an atom of the net claim.
            kept.append(collective.kept_for_atoms(programme.least_claim_for(layer), sigma))
            if layer.has_yearly_terms:
                kept.append(collective.max_count_above(programme.least_claim_for(layer), sigma))
        return max([FEWEST_KEPT, *kept, *reaching])
