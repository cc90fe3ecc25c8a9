"""A line's `solvency_ii.catastrophe` section, which holds its exposures to the formula's catastrophes."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator

from solvcap.inputs.schema.base import (
    SHARE_TOLERANCE,
    Amount,
    Breach,
    Keyword,
    NonNegative,
    Positive,
    Share,
    Spec,
    Text,
    distinct_keys,
    refuse_repeats,
    scalar_or,
)
from solvcap.inputs.schema.metadata import NO_SENSITIVITY, ReadAs, Unit
from solvcap.solvency_ii.catastrophe import health
from solvcap.solvency_ii.catastrophe.countries import known_countries
from solvcap.solvency_ii.catastrophe.man_made import LIABILITY
from solvcap.solvency_ii.inputs import CatastropheExposures, Insured, LiabilityGroup
from solvcap.solvency_ii.tree import PERILS

OTHER_CODES = {"UK": "GB", "EL": "GR"}


def _code(typed: str) -> str:
    return OTHER_CODES.get(typed.upper(), typed.upper())


def _to_country(typed: str) -> str:
    code = _code(typed)
    if code not in known_countries():
        fix = "write its two ISO letters, like DE; for perils beyond Europe, use outside_europe"
        raise ValueError(f"'{typed}' is not a country of the formula; {fix}")
    return code


Count = Annotated[NonNegative, Unit.COUNT, NO_SENSITIVITY]
Country = Annotated[Text, AfterValidator(_to_country)]


class InsuredSpec(Spec):
    zone_weighted: Amount | None = Field(default=None, description="sums insured, weighted and aggregated by zone")
    specified_loss: Amount | None = None

    def breaches(self) -> Iterator[Breach]:
        yield from self.one_of(("zone_weighted",), ("specified_loss",))


ByCountry = dict[Country, Annotated[float | InsuredSpec, scalar_or(Amount, InsuredSpec)]]
Group = Annotated[str, ReadAs(Literal[*LIABILITY]), Keyword]


def _insured(given: float | InsuredSpec) -> Insured:
    if not isinstance(given, InsuredSpec):
        return Insured("sum_insured", given)
    if given.specified_loss is None:
        return Insured("zone_weighted", given.zone_weighted or 0.0)
    return Insured("specified_loss", given.specified_loss)


class OutsideEuropeSpec(Spec):
    """Next year's gross premiums."""

    windstorm: Amount = 0.0
    earthquake: Amount = 0.0
    flood: Amount = 0.0
    hail: Amount = 0.0
    diversification: Annotated[Share, Unit.FRACTION] = Field(
        default=1.0, description="the sum of the squared shares of their regions"
    )


class VehiclesSpec(Spec):
    high_limit: Count = Field(default=0.0, description="those whose limit is above EUR 24m, or 32.4m from 2027")
    other: Count = 0.0


class LiabilitySpec(Spec):
    share: Share = Field(default=1.0, description="of the line's premium")
    limit: Annotated[Positive | None, Unit.AMOUNT, NO_SENSITIVITY] = Field(
        default=None, description="the largest of any policy; left out, unlimited"
    )


class BenefitsSpec(Spec):
    death: Amount = 0.0
    permanent_disability: Amount = 0.0
    twelve_month_disability: Amount = 0.0
    medical_treatment: Amount = 0.0

    @property
    def loss(self) -> float:
        return health.accident_loss(dict(self))


class BuildingSpec(BenefitsSpec):
    """A building that holds many insured people. Its benefits are the means for one person."""

    people: Count


class PandemicSpec(Spec):
    income_benefits: Amount = 0.0
    people: Count = Field(default=0.0, description="with medical cover")
    hospital_cost: Amount = 0.0
    consultation_cost: Amount = 0.0
    other_cost: Amount = 0.0

    @property
    def loss(self) -> float:
        costs = self.hospital_cost, self.consultation_cost, self.other_cost
        return health.pandemic_loss(self.income_benefits, self.people, *costs)


class ExposuresSpec(Spec):
    """Gross of reinsurance."""

    windstorm: ByCountry | None = None
    earthquake: ByCountry | None = None
    flood: ByCountry | None = None
    hail: ByCountry | None = None
    subsidence: ByCountry | None = None
    outside_europe: OutsideEuropeSpec | None = None
    vehicles: VehiclesSpec | None = None
    largest_fire: Amount | None = Field(default=None, description="the sum insured within 200 m")
    largest_vessel: Amount | None = None
    largest_platform: Amount | None = None
    largest_aircraft: Amount | None = None
    transport_premium: Amount | None = Field(default=None, description="for neither marine nor aviation")
    liability: dict[Group, LiabilitySpec] | None = None
    largest_credits: list[Amount] | None = Field(default=None, max_length=100)
    np_credit_premium: Amount | None = Field(default=None, description="for non-proportional credit reinsurance")
    mass_accident: dict[Country, BenefitsSpec] | None = None
    accident_concentration: dict[Text, BuildingSpec] | None = None
    pandemic: PandemicSpec | None = None

    _distinct = field_validator(*PERILS, "liability", "mass_accident", mode="wrap")(distinct_keys)

    @field_validator("accident_concentration")
    @classmethod
    def _distinct_countries(cls, buildings: dict[str, BuildingSpec] | None) -> dict[str, BuildingSpec] | None:
        refuse_repeats((code, _code(code)) for code in buildings or ())
        return buildings

    def breaches(self) -> Iterator[Breach]:
        if (total := sum(group.share for group in (self.liability or {}).values())) > 1 + SHARE_TOLERANCE:
            yield ("liability",), f"the shares add up to {total:g}; give each group its share of the line's premium"

    def misplaced(self, segment: str | None) -> Iterator[Breach]:
        """Yields a breach for each key that the formula does not apply to the segment."""
        for key, segments in SEGMENTS_OF.items():
            if getattr(self, key) is not None and segment and segment not in segments:
                yield (key,), f"does not apply to {segment}; move it to a line of {' or '.join(segments)}"

    def build(self) -> CatastropheExposures:
        perils: Mapping[str, ByCountry | None] = {peril: getattr(self, peril) for peril in PERILS}
        outside = dict(self.outside_europe) if self.outside_europe else {}
        spread = outside.pop("diversification", 1.0)
        by_peril = {
            peril: {country: _insured(given) for country, given in countries.items()}
            for peril, countries in perils.items()
            if countries is not None
        }
        groups = accidents = buildings = None
        if self.liability is not None:
            groups = {name: LiabilityGroup(group.share, group.limit) for name, group in self.liability.items()}
        if self.mass_accident is not None:
            accidents = {code: benefits.loss for code, benefits in self.mass_accident.items()}
        if self.accident_concentration is not None:
            buildings = {_code(code): site.people * site.loss for code, site in self.accident_concentration.items()}
        return CatastropheExposures(
            natural=by_peril,
            outside_europe=outside,
            spread_outside_europe=spread,
            vehicles=(self.vehicles.high_limit, self.vehicles.other) if self.vehicles else None,
            largest_fire=self.largest_fire,
            largest_vessel=self.largest_vessel,
            largest_platform=self.largest_platform,
            largest_aircraft=self.largest_aircraft,
            transport_premium=self.transport_premium,
            liability=groups,
            largest_credits=None if self.largest_credits is None else tuple(self.largest_credits),
            np_credit_premium=self.np_credit_premium or 0.0,
            mass_accident=accidents,
            accident_concentration=buildings,
            pandemic=self.pandemic.loss if self.pandemic else None,
        )


_PROPERTY = ("fire_property", "marine_aviation_transport")
_CARRIAGE = ("marine_aviation_transport", "np_marine_aviation_transport")
_HEALTH = ("medical_expense", "income_protection", "np_health")
SEGMENTS_OF = {
    **dict.fromkeys(("windstorm", "earthquake"), _PROPERTY),
    **dict.fromkeys(("flood", "hail", "outside_europe"), (*_PROPERTY, "other_motor")),
    **dict.fromkeys(("subsidence", "largest_fire"), ("fire_property",)),
    **dict.fromkeys(("largest_vessel", "largest_platform", "largest_aircraft", "transport_premium"), _CARRIAGE),
    "vehicles": ("motor_liability",),
    "liability": ("general_liability", "np_casualty"),
    "largest_credits": ("credit_surety",),
    "np_credit_premium": ("credit_surety", "np_property"),
    **dict.fromkeys(("mass_accident", "pandemic"), _HEALTH),
    "accident_concentration": ("workers_compensation", "income_protection", "np_health"),
}
