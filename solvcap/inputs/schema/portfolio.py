"""The top level of the portfolio file, and the rules that span its sections."""

import math
import re
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, Field, field_validator

from solvcap.errors import suggest
from solvcap.inputs.schema.asset_base import AssetSpec
from solvcap.inputs.schema.assets import AnyAsset
from solvcap.inputs.schema.base import SHARE_TOLERANCE, Amount, Breach, Date, Share, SignedAmount, Spec, Text, Whole
from solvcap.inputs.schema.dependence import DependenceSpec
from solvcap.inputs.schema.lines import LineSpec, OperationalSpec
from solvcap.inputs.schema.market import MarketSpec
from solvcap.inputs.schema.measures import MeasureList
from solvcap.inputs.schema.metadata import NO_SENSITIVITY, SchemaField, Step, Unit
from solvcap.inputs.schema.model import ModelSpec
from solvcap.inputs.schema.plan import LimitsSpec, PlanSpec, Ratio
from solvcap.inputs.schema.reinsurance import AnySharedTreaty, ReinsurerSpec, programme_breaches
from solvcap.inputs.schema.simulation import Simulation
from solvcap.inputs.schema.solvency_ii import SolvencySpec
from solvcap.inputs.schema.stresses import StressSpec
from solvcap.solvency_ii.rules import Rules, rules_on
from solvcap.tables.units import CURRENCY_CODES, SYMBOLS

FORMAT = 1
MAX_ASSETS = 200
MAX_LINES = 100
MAX_REINSURERS = 50
SETTING = (Step.NONE, NO_SENSITIVITY)  # These mark what moves neither the own funds nor the capital of a balance sheet.
# A file with a model may have these keys. All others belong to a balance sheet.
BESIDE_A_MODEL = {"format", "name", "currency", "valuation_date", "model", "own_funds", "dependence", "measures"}
BESIDE_A_MODEL |= {"target_ratio", "simulation"}
HOME_CURRENCY = re.compile(rf"(?i)(?<![a-z])[kmt]?({CURRENCY_CODES})(?:k|m|bn|o|os)?(?![a-z])")


def _check_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this solvcap reads format {FORMAT}, not {version}; upgrade solvcap, or correct the number")
    return version


class ScenarioSpec(Spec):
    name: Text
    allocation: dict[Text, Share] = Field(default_factory=dict, description="shares of the assets that can be traded")
    set: dict[Text, Any] = Field(default_factory=dict, description="other inputs by path")


class PortfolioFile(MeasureList):
    """A solvcap portfolio: a balance sheet or a model, and the risk measures wanted of it."""

    format: Annotated[Whole, AfterValidator(_check_format), Unit.TEXT, *SETTING] = FORMAT
    name: Annotated[Text | None, *SETTING] = None
    currency: Annotated[Text | None, *SETTING] = None
    valuation_date: Annotated[Date | None, Step.RULES] = Field(
        default=None, description="the default for data files; it selects the rules"
    )
    assets: Annotated[list[AnyAsset], Step.ASSETS] = Field([], max_length=MAX_ASSETS)
    lines: Annotated[list[LineSpec], Step.VOLUMES] = Field([], max_length=MAX_LINES)
    other_liabilities: Annotated[Amount, Step.ASSETS] = 0.0
    reinsurance: Annotated[list[AnySharedTreaty], Step.REINSURANCE] = Field(
        [], max_length=20, description="treaties over several lines"
    )
    reinsurers: Annotated[list[ReinsurerSpec], Step.REINSURANCE] = Field([], max_length=MAX_REINSURERS)
    operational: Annotated[OperationalSpec | None, Step.RISKS] = None
    market: Annotated[MarketSpec, Step.RISKS] = Field(default_factory=MarketSpec)
    dependence: Annotated[DependenceSpec, Step.DEPENDENCE] = Field(default_factory=DependenceSpec)
    solvency_ii: Annotated[SolvencySpec | None, Step.RULES, NO_SENSITIVITY] = None
    model: Annotated[ModelSpec | None, Unit.NUMBER, *SETTING] = None
    own_funds: Annotated[SignedAmount | None, *SETTING] = None
    scenarios: Annotated[list[ScenarioSpec], *SETTING] = Field([], max_length=100)
    stresses: Annotated[list[StressSpec], *SETTING] = Field([], max_length=100)
    plan: Annotated[PlanSpec, *SETTING] = Field(default_factory=PlanSpec)
    limits: Annotated[LimitsSpec, *SETTING] = Field(default_factory=LimitsSpec, description="for the optimiser")
    target_ratio: Annotated[Ratio | None, *SETTING] = Field(default=None, description="the firm's own, for charts")
    simulation: Annotated[Simulation, Unit.NUMBER, *SETTING] = Field(default_factory=Simulation)

    @field_validator("solvency_ii", mode="before")
    @classmethod
    def _empty_section(cls, section: Any) -> Any:
        return {} if section is None else section

    @property
    def rules(self) -> Rules:
        return self.solvency_ii.rules_on(self.valuation_date) if self.solvency_ii else rules_on(self.valuation_date)

    @property
    def home_currency(self) -> str | None:
        """The ISO code of the home currency, if the label for amounts names one."""
        label = self.currency or ""
        if code := HOME_CURRENCY.search(label):
            return code[1].upper()
        return next((code for symbol, code in SYMBOLS.items() if symbol in label), None)

    @property
    def names_to_stress(self) -> tuple[list[str], list[str], list[str]]:
        """The names of the lines, of the currencies and of the reinsurers."""
        return [line.name for line in self.lines], list(self.market.currencies), [item.name for item in self.reinsurers]

    @property
    def own_target(self) -> float | None:
        """The ratio that the firm wants to keep."""
        return self.target_ratio or (self.plan.dividends.above_ratio if self.plan.dividends else None)

    def breaches(self) -> Iterator[Breach]:
        yield from self._kind_breaches()
        for index, stress in enumerate(self.stresses):
            yield from ((("stresses", index, *at), text) for at, text in stress.unknown_names(*self.names_to_stress))
        yield from ((("plan", *at), text) for at, text in self.plan.unknown_names(self.names_to_stress[0]))
        yield from self._currency_breaches()
        yield from self._shared_treaty_breaches()
        if (total := math.fsum(reinsurer.share for reinsurer in self.reinsurers)) > 1 + SHARE_TOLERANCE:
            yield ("reinsurers",), f"the shares add up to {total:g}; give each one's share, so that they add up to 1"

    def _currency_breaches(self) -> Iterator[Breach]:
        foreign = {name.upper(): name for name in self.market.currencies}
        if self.home_currency in foreign:
            place = ("market", "currencies", foreign[self.home_currency])
            yield place, f"is the home currency, by the label '{self.currency}'; list only the foreign ones"
        for section in (*POSITION_SECTIONS, "lines"):
            for index, name in enumerate(entry.currency for entry in getattr(self, section)):
                if name and name.upper() not in (*foreign, self.home_currency):
                    fix = f"add it there, like {name}: {{volatility: 10%}}, or leave this out for the home currency"
                    yield (section, index, "currency"), f"'{name}' is not in market.currencies; {fix}"

    def _shared_treaty_breaches(self) -> Iterator[Breach]:
        names = [line.name for line in self.lines]
        for index, treaty in enumerate(self.reinsurance):
            if not names:
                yield ("reinsurance", index), "has no lines to cover; add some, or remove it"
            for name in (name for name in treaty.lines or () if name not in names):
                yield ("reinsurance", index, "lines"), f"'{name}' is not a line; {suggest(name, names)}"
        covers = [treaty.over(names) for treaty in self.reinsurance]
        for lines in dict.fromkeys(cover.lines for cover in covers):
            yield from programme_breaches([(k, cover.treaty) for k, cover in enumerate(covers) if cover.lines == lines])

    def _kind_breaches(self) -> Iterator[Breach]:
        """Yields breaches unless the file holds either a balance sheet or a model."""
        if self.model:
            if self.own_funds is None:
                yield ("own_funds",), "is missing; a model needs it for the solvency ratio"
            for name in sorted(self.model_fields_set - BESIDE_A_MODEL):
                yield (name,), "belongs to a balance sheet, and this file has a model; keep one or the other"
            if self.dependence.preset:
                yield ("dependence", "preset"), "knows the drivers of a balance sheet only; give matrices instead"
        elif self.own_funds is not None:
            yield (
                ("own_funds",),
                "follows from the balance sheet; remove it, or give a model in place of assets and lines",
            )
        elif not (self.lines or self.operational or any(getattr(self, section) for section in POSITION_SECTIONS)):
            yield (), "describes nothing to assess; add assets or lines ('solvcap init' writes an example)"


SCHEMA = SchemaField(PortfolioFile)
_ENTRIES = {key: field.item for key, field in SCHEMA.fields.items() if field.item and field.item.spec}
# The entries of the first sections must each have a name, and those of the second each make a position.
NAMED_SECTIONS = [
    key
    for key, item in _ENTRIES.items()
    if "name" in item.spec.model_fields and item.spec.model_fields["name"].is_required()
]
POSITION_SECTIONS = [key for key, item in _ENTRIES.items() if issubclass(item.spec, AssetSpec)]
