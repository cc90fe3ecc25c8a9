"""What the formula needs to know beside the balance sheet."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from solvcap.solvency_ii.rules import Rules


@dataclass(frozen=True)
class Insured:
    """What is insured against one peril in one country."""

    basis: Literal["sum_insured", "zone_weighted", "specified_loss"]
    amount: float


@dataclass(frozen=True)
class LiabilityGroup:
    share: float  # This is a share of the line's premium.
    limit: float | None  # This is the largest of any policy, or None if some are unlimited.


@dataclass(frozen=True)
class CatastropheExposures:
    """One line's gross exposures to catastrophes. None stands for what the file does not give.

    `natural` is by peril and country. `outside_europe` has premiums by peril, and `spread_outside_europe` their factor
    DIV. `vehicles` counts those with a limit above the threshold, and then the others.
    """

    natural: Mapping[str, Mapping[str, Insured]] = field(default_factory=dict)
    outside_europe: Mapping[str, float] = field(default_factory=dict)
    spread_outside_europe: float = 1.0
    vehicles: tuple[float, float] | None = None
    largest_fire: float | None = None
    largest_vessel: float | None = None
    largest_platform: float | None = None
    largest_aircraft: float | None = None
    transport_premium: float | None = None
    liability: Mapping[str, LiabilityGroup] | None = None
    largest_credits: tuple[float, ...] | None = None
    np_credit_premium: float = 0.0
    # These three hold losses: by country, before the share of people affected; by country; and in all.
    mass_accident: Mapping[str, float] | None = None
    accident_concentration: Mapping[str, float] | None = None
    pandemic: float | None = None


@dataclass(frozen=True)
class LineInputs:
    """What the formula needs of one line. Past premiums are earned and gross, and by default follow next year's."""

    last_premium: float | None = None
    prior_premium: float | None = None
    last_net_premium: float | None = None
    last_net_written: float | None = None
    future_premiums: float = 0.0
    multi_year_premiums: float = 0.0
    future_profit: float | None = None
    regions: Mapping[int, float] = field(default_factory=dict)
    premium_sigma: float | None = None
    reserve_sigma: float | None = None
    exposures: CatastropheExposures = field(default_factory=CatastropheExposures)


NOTHING_GIVEN = LineInputs()


@dataclass(frozen=True)
class Tiers:
    """Own funds other than unrestricted tier 1.

    `tier_3` is subordinated debt, and net deferred tax assets are tier 3 too. Ancillary funds are off the balance
    sheet.
    """

    restricted: float = 0.0
    tier_2: float = 0.0
    tier_3: float = 0.0
    deferred_tax: float = 0.0
    ancillary_2: float = 0.0
    ancillary_3: float = 0.0


@dataclass(frozen=True)
class FormulaInputs:
    rules: Rules
    lines: Mapping[str, LineInputs] = field(default_factory=dict)
    euros_per_unit: float | None = None
    symmetric_adjustment: float | None = None  # This is before its limits.
    tax_rate: float = 0.0
    tax_capacity: float = 0.0
    foreseeable_dividends: float = 0.0
    own_shares: float = 0.0
    intangible_assets: float = 0.0
    tiers: Tiers = field(default_factory=Tiers)
    mcr_floor: float | None = None
    overrides: Mapping[str, float] = field(default_factory=dict)
    rates_fall: bool | None = None  # It forces the move that is charged; None takes the one that hurts more.

    def of(self, line: str) -> LineInputs:
        return self.lines.get(line, NOTHING_GIVEN)
