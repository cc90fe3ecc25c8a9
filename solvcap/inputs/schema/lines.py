"""Entries of `lines`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from solvcap.balance_sheet.cash_flows import CashFlows
from solvcap.balance_sheet.currencies import held_in
from solvcap.balance_sheet.positions import Position
from solvcap.balance_sheet.reserves import BestEstimate
from solvcap.calibration.event_tables import from_return_periods
from solvcap.calibration.triangles.chain_ladder import ChainLadder
from solvcap.distributions.continuous import lognormal_sigma
from solvcap.errors import InputError
from solvcap.inputs.document import find_key
from solvcap.inputs.schema.base import (
    SHARE_TOLERANCE,
    Breach,
    Keyword,
    NonNegative,
    Number,
    Spec,
    Text,
    Volatility,
    distinct_keys,
    fraction,
    is_percentage,
    scalar_or,
    to_number,
)
from solvcap.inputs.schema.data_files import DataFiles, EventsFile, LineClaimsFile
from solvcap.inputs.schema.distributions import AnyAmount, AnyCount, StudentT, build_collective
from solvcap.inputs.schema.reinsurance import AnyTreaty, programme_breaches
from solvcap.inputs.schema.solvency_ii import LineFormulaSpec
from solvcap.inputs.schema.triangle_files import PaidTriangleFile, TriangleFile
from solvcap.market.data import LONGEST_MATURITY, Market
from solvcap.market.factors import Risk
from solvcap.market.names import OPERATIONAL, LineNames
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.underwriting.claims import Collective
from solvcap.underwriting.events import EventTable, LineEvents
from solvcap.underwriting.lines import Line
from solvcap.underwriting.treaties import Programme

if TYPE_CHECKING:
    SegmentName = str
else:
    SegmentName = Annotated[Literal[*SEGMENTS], Keyword]


def _adding_up(shares: list[float]) -> list[float]:
    if abs(sum(shares) - 1) > SHARE_TOLERANCE:
        raise ValueError(f"adds up to {sum(shares):.6g}; give each year's share, so that they add up to 1")
    return shares


Payout = Annotated[
    list[Annotated[Number, fraction(-1, 2)]],
    Field(min_length=1, max_length=LONGEST_MATURITY),
    AfterValidator(_adding_up),
]


class ReserveSpec(Spec):
    triangle: PaidTriangleFile | None = Field(default=None, description="gives the value, cv and payout left out")
    incurred: TriangleFile | None = Field(default=None, description="beside the paid triangle, gives the ultimates")
    value: NonNegative | None = None
    recoverable: NonNegative | None = Field(default=None, description="the reinsurers' share; the value stays net")
    cv: Volatility | None = None
    payout: Payout | None = None

    def breaches(self) -> Iterator[Breach]:
        if self.value is None and not self.triangle:
            yield ("value",), "is missing; add it, or a triangle"
        if self.incurred and not self.triangle:
            yield ("incurred",), "needs the payments too; add them as triangle"
        if self.incurred and self.triangle and (self.triangle.incurred_column or self.incurred.incurred_column):
            yield ("incurred",), "is given beside an incurred_column; keep one, and choose its amounts with column"

    def ladder(self, files: DataFiles) -> ChainLadder | None:
        if not self.triangle:
            return None
        return self.triangle.beside(self.incurred, files) if self.incurred else files(self.triangle)

    def fitted(self, market: Market, files: DataFiles) -> tuple[float, float, list[float] | None]:
        """The value, cv and payout."""
        value, cv, payout = self.value, self.cv, self.payout
        if self.triangle and (ladder := self.ladder(files)):
            if ladder.reserve <= 0:
                raise InputError(
                    f"{self.triangle.file} gives a reserve of {ladder.reserve:,.6g}; give a value and cv instead"
                )
            cv = ladder.one_year_standard_error / ladder.reserve if cv is None else cv
            payout = payout or list(ladder.payout)
            if value is None:
                discount = market.curve.discount(np.arange(1.0, len(payout) + 1))
                value = ladder.reserve * float(discount @ payout) / sum(payout)
        return value or 0.0, cv or 0.0, payout

    def build(
        self, driver: str, inflation_sensitivity: float, market: Market, files: DataFiles
    ) -> tuple[float, BestEstimate]:
        value, cv, payout = self.fitted(market, files)
        flows = CashFlows.of_payout(payout, market.curve) if payout else None
        return value, BestEstimate(driver, cv, flows, inflation_sensitivity)


class ProvisionSpec(Spec):
    value: Number = Field(description="net; it may be negative")
    recoverable: Number | None = Field(default=None, description="the reinsurers' share; the value stays net")


if TYPE_CHECKING:
    AnyReserve = float | ReserveSpec
    AnyProvision = float | ProvisionSpec
else:
    AnyReserve = scalar_or(NonNegative, ReserveSpec)
    AnyProvision = scalar_or(Number, ProvisionSpec)


class SingleClaims(Spec):
    """The rules for a frequency and a severity, wherever they stand."""

    if TYPE_CHECKING:
        frequency: AnyCount | None
        severity: AnyAmount | None

    def breaches(self) -> Iterator[Breach]:
        if self.severity and (
            isinstance(self.severity, StudentT) or self.severity.build().at_score(np.array(-4.5)) < 0
        ):
            yield ("severity",), "gives negative claims; use a distribution of amounts, such as gamma or lognormal"

    def _collective(self) -> Collective | None:
        if self.frequency and self.severity and self.frequency.build().expected > 0:
            return Collective(self.frequency.build(), self.severity.build())
        return None


class OperationalSpec(SingleClaims):
    frequency: AnyCount
    severity: AnyAmount

    def build(self) -> Line | None:
        if (collective := self._collective()) is None:
            return None
        return Line(OPERATIONAL, collective=collective, inflation_sensitivity=0.0, risk=Risk.OPERATIONAL)


class LineSpec(SingleClaims):
    name: Text
    segment: SegmentName | None = None
    currency: Text | None = Field(default=None, description="of the reserve; amounts stay in the home one")
    premium: NonNegative = 0.0
    expenses: NonNegative = Field(default=0.0, description="an amount, or with a percent sign a share of the premium")
    attritional: AnyAmount | None = None
    frequency: AnyCount | None = None
    severity: AnyAmount | None = None
    severity_uncertainty: Volatility | None = Field(default=None, description="the cv of a factor on all single claims")
    claims: LineClaimsFile | None = Field(default=None, description="a listing that gives the frequency and severity")
    events: EventsFile | None = None
    catastrophes: dict[Annotated[Number, Field(gt=1, le=1e6)], NonNegative] | None = Field(
        default=None, min_length=1, max_length=50, description="in place of events: one event's loss by return period"
    )
    reserve: AnyReserve | None = None
    premium_provision: AnyProvision | None = Field(default=None, description="net; it may be negative")
    claims_payout: Payout | None = Field(
        default=None, description="for the plan: the shares of a year's claims that are paid in it, the next, and so on"
    )
    inflation_sensitivity: Annotated[Number, fraction(0, 10)] | None = Field(default=None, description="by default 1")
    reinsurance: list[AnyTreaty] = Field([], max_length=20)
    solvency_ii: LineFormulaSpec | None = None

    _distinct = field_validator("catastrophes", mode="wrap")(distinct_keys)

    @field_validator("expenses", mode="before")
    @classmethod
    def _expense_ratio(cls, expenses: Any, info: ValidationInfo) -> Any:
        return _of_premium(expenses, info)

    @field_validator("attritional", mode="before")
    @classmethod
    def _loss_ratio(cls, attritional: Any, info: ValidationInfo) -> Any:
        if isinstance(attritional, Mapping) and (key := find_key(attritional, "mean")):
            return {**attritional, key: _of_premium(attritional[key], info)}
        return attritional

    def breaches(self) -> Iterator[Breach]:
        if self.frequency or self.severity:
            yield from self.one_of(("frequency", "severity"), ("claims",))
        yield from super().breaches()
        treaties = [treaty.build() for treaty in self.reinsurance]
        yield from programme_breaches(list(enumerate(treaties)))
        if self.solvency_ii and (exposures := self.solvency_ii.catastrophe):
            yield from ((("solvency_ii", "catastrophe", *at), text) for at, text in exposures.misplaced(self.segment))
        if losses := [loss for _, loss in sorted((self.catastrophes or {}).items())]:
            if self.events:
                yield ("catastrophes",), "stand in place of events; keep one or the other"
            if losses != sorted(losses) or not losses[-1]:
                yield ("catastrophes",), "must rise with the return period; write them like {20: 15, 200: 90}"
        sources = (self.frequency, self.severity, self.claims, self.events, self.catastrophes)
        if self.severity_uncertainty and not any(sources):
            fix = "give the line a frequency and a severity, or widen its attritional claims instead"
            yield ("severity_uncertainty",), f"needs single claims; {fix}"

    @property
    def provision(self) -> ProvisionSpec:
        """The premium provision in its long form."""
        own = self.premium_provision
        return own if isinstance(own, ProvisionSpec) else ProvisionSpec(value=own or 0.0)

    def event_table(self, files: DataFiles) -> EventTable | None:
        if self.catastrophes:
            return from_return_periods(self.name, self.catastrophes)
        return files(self.events) if self.events else None

    def build(self, market: Market, files: DataFiles, events: LineEvents | None) -> Line:
        collective, names = self._collective(), LineNames(self.name)
        if self.claims:
            fit = files(self.claims)
            collective = Collective(*build_collective(fit.frequency, self.claims.severity_of(fit)))
        sensitivity = 1.0 if self.inflation_sensitivity is None else self.inflation_sensitivity
        spec = ReserveSpec(value=self.reserve) if isinstance(self.reserve, float) else self.reserve
        currency = market.currency(self.currency)
        reserve = provision = flows = None
        if spec:
            value, terms = spec.build(names.reserve, sensitivity, market, files)
            reserve = Position(names.reserve, "reserve", value, held_in(terms, currency))
            flows = terms.flows
        if self.provision.value or self.provision.recoverable:
            terms = BestEstimate(names.premium_provision, flows=flows)
            provision = Position(names.premium_provision, "premium provision", self.provision.value, terms)
        ladder = spec.ladder(files) if spec else None
        claims_payout = tuple(self.claims_payout or (ladder.claims_payout if ladder else ()))
        return Line(
            self.name,
            self.premium,
            self.expenses,
            self.attritional.build() if self.attritional else None,
            collective,
            reserve,
            Programme(tuple(treaty.build() for treaty in self.reinsurance)),
            events,
            premium_provision=provision,
            recoverable=(spec.recoverable or 0.0) if spec else 0.0,
            provision_recoverable=self.provision.recoverable or 0.0,
            claims_payout=claims_payout or None,
            inflation_sensitivity=sensitivity,
            severity_sigma=lognormal_sigma(self.severity_uncertainty or 0),
            segment=self.segment,
            currency=currency.name if currency else None,
        )


def _of_premium(amount: Any, info: ValidationInfo) -> Any:
    if not is_percentage(amount) or "premium" not in info.data:  # a faulty premium has a message of its own
        return amount
    if to_number(amount) and not info.data["premium"]:
        raise ValueError(
            f"{amount.strip()} is a share of the premium, and the line has none; add it, or give an amount"
        )
    return to_number(amount) * info.data["premium"]
