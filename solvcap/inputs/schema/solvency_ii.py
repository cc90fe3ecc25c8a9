"""The `solvency_ii` sections of the file and of a line."""

import datetime
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, field_validator

from solvcap.errors import suggest
from solvcap.inputs.document import fold
from solvcap.inputs.schema.base import (
    SHARE_TOLERANCE,
    Amount,
    Breach,
    Number,
    Positive,
    Share,
    SignedAmount,
    Spec,
    Whole,
    distinct_keys,
    fraction,
    refuse_repeats,
    scalar_or,
    to_number,
)
from solvcap.inputs.schema.exposures import ExposuresSpec
from solvcap.inputs.schema.metadata import NO_SENSITIVITY, Step, Trait, Unit
from solvcap.solvency_ii.inputs import CatastropheExposures, FormulaInputs, LineInputs, Tiers
from solvcap.solvency_ii.market import symmetric_adjustment
from solvcap.solvency_ii.rules import RULES, Rules, rules_on
from solvcap.solvency_ii.tree import CAN_BE_GIVEN

FROM_TRIANGLE = "triangle"
REGIONS = 18
SCALES = {
    1.0: r"",
    1e3: r"k|t|ths?|thousands?|tsd|tausend|mila|migliaia|milliers|'?000s?",
    1e6: r"m|mn|mm|mio|mln|millions?|millionen|milioni|millones",
    1e9: r"bn|mrd|billions?",
}


def euros_per_unit(label: str | None) -> float | None:
    """Returns the euros in one unit of a label such as EUR m, kEUR or € thousand, or None if it does not say."""
    if not (euro := re.fullmatch(r"(.*?)(?:euros?|eur|€)(.*)", (label or "").casefold())):
        return None
    words = re.sub(r"\b(in|of|di|de)\b|[\s.,()]", "", f"{euro[1]} {euro[2]}".replace("’", "'"))
    return next((scale for scale, pattern in SCALES.items() if re.fullmatch(pattern, words)), None)


def _to_rules(year: int) -> int:
    if year not in RULES:
        raise ValueError(f"{year} names no rules; give 2016 for those until 29 January 2027, or 2027")
    return year


def _to_region(number: int) -> int:
    if not 1 <= number <= REGIONS:
        raise ValueError(f"{number} is not a region; give its number in Annex III, from 1 to {REGIONS}")
    return number


def _to_sigma(typed: Any) -> float | str:
    if fold(typed) == FROM_TRIANGLE:
        return FROM_TRIANGLE
    try:
        if 0 <= (sigma := to_number(typed)) <= 1:
            return sigma
    except ValueError:
        pass
    raise ValueError(f"is {typed}; give a share such as 7%, or the word {FROM_TRIANGLE}")


OwnFundsItem = Annotated[Amount, Step.ASSETS]
AnySigma = Annotated[float | str, BeforeValidator(_to_sigma), WithJsonSchema({"type": ["number", "string"]})]


class LineFormulaSpec(Spec):
    last_premium: Amount | None = Field(default=None, description="gross, earned last year; by default premium")
    prior_premium: Amount | None = Field(default=None, description="gross, earned the year before that")
    last_net_premium: Amount | None = Field(default=None, description="earned; by default in next year's ratio")
    last_net_written: Amount | None = Field(default=None, description="by default as that earned")
    future_premiums: Amount = Field(default=0.0, description="net, of existing contracts, earned after next year")
    multi_year_premiums: Amount = Field(default=0.0, description="the same of next year's multi-year contracts")
    future_profit: SignedAmount | None = Field(default=None, description="expected in future premiums")
    regions: dict[Annotated[Whole, AfterValidator(_to_region)], Share] = Field(default_factory=dict)
    premium_sigma: Annotated[Share | None, Step.RISKS] = Field(
        default=None, description="an approved one of the insurer's own"
    )
    reserve_sigma: Annotated[AnySigma | None, Unit.SHARE, NO_SENSITIVITY, Step.RISKS] = Field(
        default=None, description="likewise, or the word triangle"
    )
    catastrophe: Annotated[ExposuresSpec | None, Trait.ROW_FOR_EACH_KEY] = None

    _distinct = field_validator("regions", mode="wrap")(distinct_keys)

    def breaches(self) -> Iterator[Breach]:
        if self.regions and abs((total := sum(self.regions.values())) - 1) > SHARE_TOLERANCE:
            yield ("regions",), f"the shares add up to {total:g}; make them add up to 1"

    @classmethod
    def can_mix(cls, old: Any, new: Any) -> bool:
        """Returns True, since leaving this section out is the same as leaving it empty."""
        return True

    def build(self, fitted_sigma: float | None) -> LineInputs:
        given = {name: value for name, value in self if name not in ("catastrophe", "reserve_sigma")}
        sigma = fitted_sigma if isinstance(self.reserve_sigma, str) else self.reserve_sigma
        return LineInputs(
            **given,
            reserve_sigma=sigma,
            exposures=self.catastrophe.build() if self.catastrophe else CatastropheExposures(),
        )


class IndexSpec(Spec):
    index: Positive = Field(description="EIOPA's equity index today")
    mean: Positive = Field(description="its mean over 36 months")
    markers: ClassVar = (Unit.NUMBER,)


AnyAdjustment = Annotated[float | IndexSpec, scalar_or(Annotated[Number, fraction(-0.13, 0.13), Unit.SHARE], IndexSpec)]


class AncillarySpec(Spec):
    tier_2: Amount = 0.0
    tier_3: Amount = 0.0


class SubordinatedSpec(AncillarySpec):
    tier_1_restricted: Amount = 0.0


class SolvencySpec(Spec):
    rules: Annotated[Whole, AfterValidator(_to_rules), Unit.TEXT] | None = Field(
        default=None, description="2016 or 2027"
    )
    euros_per_unit: Annotated[Positive | None, Unit.NUMBER] = Field(
        default=None, description="by default from the currency label"
    )
    symmetric_adjustment: Annotated[AnyAdjustment | None, Step.MARKETS] = None
    tax_rate: Share = 0.0
    tax_capacity: Amount = Field(default=0.0, description="the most relief that can be justified")
    foreseeable_dividends: OwnFundsItem = 0.0
    own_shares: OwnFundsItem = 0.0
    subordinated: Annotated[SubordinatedSpec, Step.ASSETS] = Field(
        default_factory=SubordinatedSpec, description="not in other_liabilities"
    )
    ancillary: Annotated[AncillarySpec, Step.ASSETS] = Field(
        default_factory=AncillarySpec, description="approved, and off the balance sheet"
    )
    deferred_tax_assets: OwnFundsItem = Field(default=0.0, description="net; they are among the assets, and tier 3")
    intangible_assets: OwnFundsItem = Field(default=0.0, description="they are among the assets")
    mcr_floor: Amount | None = Field(default=None, description="the absolute one; by default from the segments")
    given: Annotated[dict[str, SignedAmount], Step.GIVEN, Trait.DOTTED_KEYS, Trait.ROW_FOR_EACH_KEY] = Field(
        default_factory=dict, description="amounts in place of computed ones"
    )

    @field_validator("given", mode="before")
    @classmethod
    def _with_dots(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        amounts = dict(_flattened(given, ()))
        names = {keys: ".".join(fold(part) for key in keys for part in key.split(".")) for keys in amounts}
        refuse_repeats((": ".join(keys), name) for keys, name in names.items())
        return {names[keys]: amount for keys, amount in amounts.items()}

    def breaches(self) -> Iterator[Breach]:
        for name, amount in self.given.items():
            if name not in CAN_BE_GIVEN:
                yield ("given", name), f"is no part of the formula; {suggest(name, CAN_BE_GIVEN)}"
            elif name == "tax_adjustment" and amount > 0:
                yield ("given", name), f"lowers the SCR, and so is zero or negative; write {-amount:.12g}"
            elif name != "tax_adjustment" and amount < 0:
                yield ("given", name), "is negative; give 0 or more"

    def rules_on(self, date: datetime.date | None) -> Rules:
        return RULES[self.rules] if self.rules else rules_on(date)

    def build(self, date: datetime.date | None, label: str | None, lines: Mapping[str, LineInputs]) -> FormulaInputs:
        adjustment = self.symmetric_adjustment
        if isinstance(adjustment, IndexSpec):
            adjustment = symmetric_adjustment(adjustment.index, adjustment.mean)
        debt, ancillary = self.subordinated, self.ancillary
        tiers = Tiers(
            debt.tier_1_restricted,
            debt.tier_2,
            debt.tier_3,
            self.deferred_tax_assets,
            ancillary.tier_2,
            ancillary.tier_3,
        )
        return FormulaInputs(
            self.rules_on(date),
            lines,
            self.euros_per_unit or euros_per_unit(label),
            adjustment,
            self.tax_rate,
            self.tax_capacity,
            self.foreseeable_dividends,
            self.own_shares,
            self.intangible_assets,
            tiers,
            self.mcr_floor,
            self.given,
        )


def _flattened(given: Mapping[Any, Any], above: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yields each amount of a nested mapping, after the keys that lead to it."""
    for key, value in given.items():
        keys = (*above, str(key))
        if isinstance(value, Mapping):
            yield from _flattened(value, keys)
        else:
            yield keys, value
