"""A line of business, as data."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from solvcap.distributions.base import Distribution
from solvcap.distributions.composite import Scaled
from solvcap.market.factors import Inputs, Risk
from solvcap.market.names import LineNames
from solvcap.underwriting.claims import FEWEST_KEPT, Collective
from solvcap.underwriting.events import LineEvents
from solvcap.underwriting.treaties import Per, Programme


@dataclass(frozen=True)
class Line:
    """A line's business in the coming year. Its reserve and premium provision are positions that name it.

    `claims_payout` has the shares of a new year's claims that are paid in that year, the next, and so on.
    `severity_sigma` is that of a lognormal which multiplies all single claims of a year. `risk` is the type of risk
    of its claims other than events.
    """

    name: str
    premium: float = 0.0
    expenses: float = 0.0
    attritional: Distribution | None = None
    collective: Collective | None = None
    programme: Programme = field(default_factory=Programme)
    events: LineEvents | None = None
    claims_payout: tuple[float, ...] | None = None
    inflation_sensitivity: float = 1.0
    severity_sigma: float = 0.0
    segment: str | None = None
    risk: Risk = Risk.PREMIUM

    @property
    def names(self) -> LineNames:
        return LineNames(self.name)

    @property
    def has_claims(self) -> bool:
        return bool(self.attritional or self.collective or self.events)

    @property
    def kinds_of_loss(self) -> set[Per]:
        """The kinds of loss in its simulated year that a layer could see."""
        return {kind for kind, source in ((Per.RISK, self.collective), (Per.EVENT, self.events)) if source}

    @cached_property
    def for_the_year(self) -> "Line":
        """The line without what has no bearing on the year's underwriting result."""
        return replace(self, segment=None, claims_payout=None)

    def with_claims_times(self, factor: float) -> "Line":
        """Returns the line with all of the year's claims multiplied, before any treaty."""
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
        """Returns the line without the claims and the uncertainty of any other risk."""
        line = self if self.risk in risks else replace(self, attritional=None, collective=None)
        if line.events and Risk.CATASTROPHE not in risks:
            line = replace(line, events=None)
        elif line.events and Risk.SECONDARY_UNCERTAINTY not in risks:
            line = replace(line, events=replace(line.events, uncertainty=None))
        is_uncertain = Risk.SEVERITY in risks and (line.collective or line.events)
        return line if is_uncertain or not line.severity_sigma else replace(line, severity_sigma=0.0)

    @property
    def drivers(self) -> Inputs:
        """The drivers of the year's claims."""
        sources = {self.names.attritional: self.attritional, self.names.frequency: self.collective}
        drivers: dict[Hashable, Risk] = {driver: self.risk for driver, source in sources.items() if source}
        return drivers | ({self.names.severity: Risk.SEVERITY} if self.severity_sigma else {})

    @property
    def risks(self) -> set[Risk]:
        """The risks of the year's claims, but for inflation."""
        return {*self.drivers.values(), *(self.events.inputs.values() if self.events else ())}

    @cached_property
    def tail_index(self) -> float:
        """The Pareto index of the claims, net of reinsurance."""
        if self.programme.limits_the_year:
            return math.inf
        severity = self.collective.severity if self.collective and not self.programme.limits_each_claim else None
        return min((amount.tail_index for amount in (self.attritional, severity) if amount), default=math.inf)

    @property
    def unused_drivers(self) -> Mapping[str, str]:
        unused = {}
        if self.attritional and self.attritional.is_constant:
            unused[self.names.attritional] = "those claims are a constant"
        if self.collective is None or self.collective.frequency.is_constant:
            unused[self.names.frequency] = "the number of claims is a constant"
        if not self.severity_sigma:
            unused[self.names.severity] = "its severity_uncertainty is 0"
        return unused

    def claims_to_keep(self, count_is_joined: bool, inflation: float, shared_retentions: Iterable[float] = ()) -> int:
        """Returns how many of the largest claims are drawn one by one, or 0 if one input can stand for the total."""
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
