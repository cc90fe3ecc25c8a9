"""The entries of `lines`, and the `operational` section."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from solvcap.balance_sheet.positions import Position, Side
from solvcap.calibration.event_tables import from_return_periods
from solvcap.calibration.triangles.chain_ladder import ChainLadder
from solvcap.distributions.continuous import lognormal_sigma
from solvcap.errors import InputError
from solvcap.inputs.document import entry, find_key, fold
from solvcap.inputs.schema.base import (
    SHARE_TOLERANCE,
    Amount,
    Breach,
    Keyword,
    Number,
    SignedAmount,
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
from solvcap.inputs.schema.metadata import (
    BY_5_PERCENT,
    NO_SENSITIVITY,
    Label,
    Parts,
    ReadAs,
    Sensitivity,
    Step,
    Trait,
    Unit,
    absolute,
)
from solvcap.inputs.schema.reinsurance import AnyTreaty, programme_breaches
from solvcap.inputs.schema.solvency_ii import LineFormulaSpec
from solvcap.inputs.schema.triangle_files import PaidTriangleFile, TriangleFile
from solvcap.instruments.base import Category, Instrument
from solvcap.instruments.provisions import payout_value, unit_best_estimate
from solvcap.market.data import LONGEST_MATURITY, Market
from solvcap.market.factors import RESERVE_ESTIMATE, Risk, RiskFactor
from solvcap.market.names import OPERATIONAL, LineNames
from solvcap.market.state import MarketState
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.underwriting.claims import Collective
from solvcap.underwriting.events import EventTable, LineEvents
from solvcap.underwriting.lines import Line
from solvcap.underwriting.treaties import Programme

DEFERRED = 0.2  # The sensitivity of a payout moves this share of each payment by a year.

SegmentName = Annotated[str, ReadAs(Literal[*SEGMENTS]), Keyword]
Attritional = Annotated[
    AnyAmount,
    Unit.AMOUNT,
    Step.RISKS,
    Parts(mean=[Unit.AMOUNT_OR_PERCENT, BY_5_PERCENT, Step.VOLUMES], mu=[Step.VOLUMES]),
    Label("Attritional claims, a year"),
]
Frequency = Annotated[AnyCount, Unit.COUNT, Label("Single claims, a year")]
LineFrequency = Annotated[Frequency, Parts(distribution=[Step.RISKS], variance=[Step.RISKS])]
Severity = Annotated[AnyAmount, Unit.AMOUNT, Step.RISKS, Label("Size of each")]
LossByReturnPeriod = Annotated[
    dict[Annotated[Number, Field(gt=1, le=1e6)], Amount], Step.RISKS, Label("Worst event, by return period in years")
]


def _adding_up(shares: list[float]) -> list[float]:
    if abs(sum(shares) - 1) > SHARE_TOLERANCE:
        raise ValueError(f"adds up to {sum(shares):.6g}; give each year's share, so that they add up to 1")
    return shares


def _deferred(payout: list[float], sign: int) -> list[float]:
    """Returns the payout with a part of each payment made a year later, or a year earlier if the sign is negative."""
    moved = [share * DEFERRED for share in payout]
    kept = [share - part for share, part in zip(payout, moved, strict=True)]
    if sign > 0:
        return [share + earlier for share, earlier in zip([*kept, 0], [0, *moved], strict=True)]
    return [share + later for share, later in zip([payout[0], *kept[1:]], [*moved[1:], 0], strict=True)]


Payout = Annotated[
    list[Annotated[Number, fraction(-1, 2)]],
    Field(min_length=1, max_length=LONGEST_MATURITY),
    AfterValidator(_adding_up),
    Unit.SHARE,
    Sensitivity(f"{DEFERRED:.0%} by ±1 year", _deferred),
]


class ReserveSpec(Spec):
    triangle: PaidTriangleFile | None = Field(default=None, description="gives the value, cv and payout left out")
    incurred: TriangleFile | None = Field(default=None, description="beside the paid triangle, gives the ultimates")
    value: Annotated[Amount | None, BY_5_PERCENT] = None
    recoverable: Amount | None = Field(default=None, description="the reinsurers' share; the value stays net")
    cv: Annotated[Volatility | None, Label("Variation in a year")] = None
    payout: Annotated[Payout | None, Label("Paid in each year")] = None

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
        """Returns the discounted value, the cv and the payout. The triangle gives those that the file leaves out."""
        value, cv, payout = self.value, self.cv, self.payout
        if self.triangle and (ladder := self.ladder(files)):
            if ladder.reserve <= 0:
                raise InputError(
                    f"{self.triangle.file} gives a reserve of {ladder.reserve:,.6g}; give a value and cv instead"
                )
            cv = ladder.one_year_standard_error / ladder.reserve if cv is None else cv
            payout = payout or list(ladder.payout)
            if value is None:
                value = ladder.reserve * payout_value(payout, MarketState(market)) / sum(payout)
        return value or 0.0, cv or 0.0, payout


class ProvisionSpec(Spec):
    value: SignedAmount = Field(description="net; it may be negative")
    recoverable: SignedAmount | None = Field(default=None, description="the reinsurers' share; the value stays net")


AnyReserve = Annotated[float | ReserveSpec, scalar_or(Amount, ReserveSpec)]
AnyProvision = Annotated[float | ProvisionSpec, scalar_or(SignedAmount, ProvisionSpec)]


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
    frequency: Frequency
    severity: Severity

    def build(self) -> Line | None:
        if (collective := self._collective()) is None:
            return None
        return Line(OPERATIONAL, collective=collective, inflation_sensitivity=0.0, risk=Risk.OPERATIONAL)


class LineSpec(SingleClaims):
    name: Text
    segment: SegmentName | None = None
    currency: Annotated[Text | None, Step.RESERVES] = Field(
        default=None, description="of the reserve; amounts stay in the home one"
    )
    premium: Annotated[Amount, BY_5_PERCENT] = 0.0
    expenses: Annotated[Amount, Unit.AMOUNT_OR_PERCENT, BY_5_PERCENT] = Field(
        default=0.0, description="an amount, or with a percent sign a share of the premium"
    )
    attritional: Annotated[Attritional | None, Trait.SOURCE_OF_CLAIMS] = None
    frequency: Annotated[LineFrequency | None, Trait.SOURCE_OF_CLAIMS] = None
    severity: Annotated[Severity | None, Trait.SOURCE_OF_CLAIMS] = None
    severity_uncertainty: Annotated[Volatility | None, Trait.ABOUT_CLAIMS, Label("Uncertainty of their size")] = Field(
        default=None, description="the cv of a factor on all single claims"
    )
    claims: LineClaimsFile | None = Field(default=None, description="a listing that gives the frequency and severity")
    events: Annotated[EventsFile | None, Step.RISKS, Trait.SOURCE_OF_CLAIMS] = None
    catastrophes: Annotated[LossByReturnPeriod | None, Trait.SOURCE_OF_CLAIMS] = Field(
        default=None, min_length=1, max_length=50, description="in place of events: one event's loss by return period"
    )
    reserve: Annotated[AnyReserve | None, Step.RESERVES] = None
    premium_provision: Annotated[AnyProvision | None, Step.RESERVES] = Field(
        default=None, description="net; it may be negative"
    )
    claims_payout: Annotated[Payout | None, NO_SENSITIVITY, Step.RESERVES, Label("New claims paid in each year")] = (
        Field(
            default=None,
            description="for the plan: the shares of a year's claims that are paid in it, the next, and so on",
        )
    )
    inflation_sensitivity: Annotated[Number, fraction(0, 10), Unit.NUMBER, absolute(0.25), Step.RISKS] | None = Field(
        default=None, description="by default 1"
    )
    reinsurance: Annotated[list[AnyTreaty], Step.REINSURANCE] = Field([], max_length=20)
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
        given = self.premium_provision
        return given if isinstance(given, ProvisionSpec) else ProvisionSpec(value=given or 0.0)

    @staticmethod
    def drivers(name: str, typed: Any) -> dict[str, str | None]:
        """Maps each driver that a line can have to None, or to why it lacks it. The entry is as typed."""
        names, given = LineNames(name), {fold(key) for key, value in typed.items() if value is not None}
        needs = (
            (names.severity, "severity_uncertainty", "severity_uncertainty" in given),
            (names.attritional, "random attritional", "attritional" in given),
            (names.frequency, "random frequency", "frequency" in given or "claims" in given),
            (names.reserve, "random reserve", isinstance(entry(typed, "reserve"), Mapping)),
        )
        lack = "that line has no {}; add one, or remove this entry"
        return {driver: None if is_given else lack.format(part) for driver, part, is_given in needs}

    def resolve(self, entry: dict[str, Any], market: Market, files: DataFiles) -> None:
        """Puts what data files gave in their place in this line's dumped entry, and gives each input one spelling."""
        if self.claims:
            fit = files(self.claims)
            entry |= {"frequency": fit.frequency, "severity": self.claims.severity_of(fit)}
            del entry["claims"]
        if self.events:
            entry["events"] = files(self.events)
        if isinstance(self.reserve, float):
            entry["reserve"] = {"value": self.reserve}
        elif self.reserve and self.reserve.triangle:
            fitted = dict(zip(("value", "cv", "payout"), self.reserve.fitted(market, files), strict=True))
            entry["reserve"] = fitted | ({"recoverable": self.reserve.recoverable} if self.reserve.recoverable else {})
        if "premium_provision" in entry and not self.provision.recoverable:
            entry["premium_provision"] = self.provision.value

    def event_table(self, files: DataFiles) -> EventTable | None:
        if self.catastrophes:
            return from_return_periods(self.name, self.catastrophes)
        return files(self.events) if self.events else None

    def build(self, files: DataFiles, events: LineEvents | None) -> Line:
        collective = self._collective()
        if self.claims:
            fit = files(self.claims)
            collective = Collective(*build_collective(fit.frequency, self.claims.severity_of(fit)))
        ladder = self.reserve.ladder(files) if isinstance(self.reserve, ReserveSpec) else None
        return Line(
            self.name,
            self.premium,
            self.expenses,
            self.attritional.build() if self.attritional else None,
            collective,
            Programme(tuple(treaty.build() for treaty in self.reinsurance)),
            events,
            claims_payout=tuple(self.claims_payout or (ladder.claims_payout if ladder else ())) or None,
            inflation_sensitivity=1.0 if self.inflation_sensitivity is None else self.inflation_sensitivity,
            severity_sigma=lognormal_sigma(self.severity_uncertainty or 0),
            segment=self.segment,
        )

    def provisions(self, line: Line, today: MarketState, files: DataFiles) -> Iterator[Position]:
        """Yields the line's reserve and its premium provision, which is paid in the same pattern."""
        names, currency, payout = line.names, today.market.currency(self.currency), None

        def owed(name: str, kind: str, value: float, ceded: float | None, unit: Instrument) -> Position:
            return Position(name, kind, -value, unit, Side.TECHNICAL_PROVISION, line=self.name, ceded=ceded or 0.0)

        if reserve := (ReserveSpec(value=self.reserve) if isinstance(self.reserve, float) else self.reserve):
            value, cv, payout = reserve.fitted(today.market, files)
            unit = replace(
                unit_best_estimate(Category.CLAIMS_RESERVE, payout, today),
                estimate=RiskFactor(RESERVE_ESTIMATE, names.reserve, lognormal_sigma(cv)),
                inflation_sensitivity=line.inflation_sensitivity,
                currency=currency,
            )
            yield owed(names.reserve, "reserve", value, reserve.recoverable, unit)
        if (provision := self.provision).value or provision.recoverable:
            unit = unit_best_estimate(Category.PREMIUM_PROVISION, payout, today)
            unit = replace(unit, unsimulated_currency=currency.name if currency else None)
            yield owed(names.premium_provision, "premium provision", provision.value, provision.recoverable, unit)


def _of_premium(amount: Any, info: ValidationInfo) -> Any:
    """Returns a percentage as that share of the line's premium, and anything else as it is."""
    if not is_percentage(amount) or "premium" not in info.data:  # A faulty premium has a message of its own.
        return amount
    if to_number(amount) and not info.data["premium"]:
        raise ValueError(
            f"{amount.strip()} is a share of the premium, and the line has none; add it, or give an amount"
        )
    return to_number(amount) * info.data["premium"]
