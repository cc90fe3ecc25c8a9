"""Entries of `lines`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from solvcap.balance_sheet.cash_flows import CashFlows
from solvcap.balance_sheet.claims import MOST_KEPT, Collective
from solvcap.balance_sheet.events import LineEvents
from solvcap.balance_sheet.lines import Line
from solvcap.balance_sheet.market import LONGEST_MATURITY, Market
from solvcap.balance_sheet.names import LineNames
from solvcap.balance_sheet.positions import Position
from solvcap.balance_sheet.reserves import BestEstimate
from solvcap.balance_sheet.treaties import ExcessOfLoss, Programme
from solvcap.errors import InputError
from solvcap.inputs.schema.base import Breach, NonNegative, Number, Spec, Text, Volatility, fraction, scalar_or
from solvcap.inputs.schema.data_files import DataFiles, EventsFile, LineClaimsFile
from solvcap.inputs.schema.distributions import AnyAmount, AnyCount, StudentT, build_collective
from solvcap.inputs.schema.reinsurance import AnyTreaty, programme_breaches
from solvcap.inputs.schema.triangle_files import PaidTriangleFile, TriangleFile

PAYOUT_TOLERANCE = 0.0051  # patterns are often typed in rounded percentages


class ReserveSpec(Spec):
    triangle: PaidTriangleFile | None = Field(default=None, description="gives the value, cv and payout left out")
    incurred: TriangleFile | None = Field(default=None, description="beside the paid triangle, gives the ultimates")
    value: NonNegative | None = None
    cv: Volatility | None = None
    payout: list[Annotated[Number, fraction(-1, 2)]] | None = Field(
        default=None, min_length=1, max_length=LONGEST_MATURITY
    )

    def breaches(self) -> Iterator[Breach]:
        if self.value is None and not self.triangle:
            yield ("value",), "is missing; add it, or a triangle"
        if self.incurred and not self.triangle:
            yield ("incurred",), "needs the payments too; add them as triangle"
        if self.incurred and self.triangle and (self.triangle.incurred_column or self.incurred.incurred_column):
            yield ("incurred",), "is given beside an incurred_column; keep one, and choose its amounts with column"
        if self.payout and abs(sum(self.payout) - 1) > PAYOUT_TOLERANCE:
            yield ("payout",), f"adds up to {sum(self.payout):.6g}; give each year's share, so that they add up to 1"

    def build(self, driver: str, market: Market, files: DataFiles) -> Position:
        value, cv, payout = self.value, self.cv, self.payout
        if self.triangle:
            ladder = self.triangle.beside(self.incurred, files) if self.incurred else files(self.triangle)
            if ladder.reserve <= 0:
                raise InputError(
                    f"{self.triangle.file} gives a reserve of {ladder.reserve:,.6g}; give a value and cv instead"
                )
            cv = ladder.one_year_standard_error / ladder.reserve if cv is None else cv
            payout = payout or list(ladder.payout)
            if value is None:
                discount = market.curve.discount(np.arange(1.0, len(payout) + 1))
                value = ladder.reserve * float(discount @ payout) / sum(payout)
        flows = CashFlows.of_payout(payout, market.curve) if payout else None
        return Position(driver, "reserve", value or 0.0, BestEstimate(driver, cv or 0.0, flows))


if TYPE_CHECKING:
    AnyReserve = float | ReserveSpec
else:
    AnyReserve = scalar_or(NonNegative, ReserveSpec)


class LineSpec(Spec):
    name: Text
    premium: NonNegative = 0.0
    expenses: NonNegative = 0.0
    attritional: AnyAmount | None = None
    frequency: AnyCount | None = None
    severity: AnyAmount | None = None
    claims: LineClaimsFile | None = Field(default=None, description="a listing that gives the frequency and severity")
    events: EventsFile | None = None
    reserve: AnyReserve | None = None
    reinsurance: list[AnyTreaty] = Field([], max_length=20)

    def breaches(self) -> Iterator[Breach]:
        if self.frequency or self.severity:
            yield from self.one_of(("frequency", "severity"), ("claims",))
        if self.severity and (
            isinstance(self.severity, StudentT) or self.severity.build().at_score(np.array(-4.5)) < 0
        ):
            yield ("severity",), "gives negative claims; use a distribution of amounts, such as gamma or lognormal"
        treaties = [treaty.build() for treaty in self.reinsurance]
        yield from programme_breaches(treaties)
        for index, treaty in enumerate(treaties):
            if isinstance(treaty, ExcessOfLoss):
                yield from ((("reinsurance", index), message) for message in self._layer_faults(treaty))

    def _layer_faults(self, layer: ExcessOfLoss) -> Iterator[str]:
        if not (self.frequency or self.severity or self.claims or self.events):
            yield "needs single claims; give the line a frequency and a severity, or use a stop_loss"
        elif (
            layer.has_yearly_terms and (claims := self._collective()) and claims.most_above(layer.retention) > MOST_KEPT
        ):
            yield (
                f"up to {claims.most_above(layer.retention):,} claims a year reach it, and the limit is {MOST_KEPT:,} "
                "for a layer with reinstatements or an aggregate deductible; raise the retention, or drop those terms"
            )

    def _collective(self) -> Collective | None:
        if self.frequency and self.severity and self.frequency.build().expected > 0:
            return Collective(self.frequency.build(), self.severity.build())
        return None

    def build(self, market: Market, files: DataFiles, events: LineEvents | None) -> Line:
        collective = self._collective()
        if self.claims:
            fit = files(self.claims)
            collective = Collective(*build_collective(fit.frequency, self.claims.severity_of(fit)))
        reserve = ReserveSpec(value=self.reserve) if isinstance(self.reserve, float) else self.reserve
        return Line(
            self.name,
            self.premium,
            self.expenses,
            self.attritional.build() if self.attritional else None,
            collective,
            reserve.build(LineNames(self.name).reserve, market, files) if reserve else None,
            Programme(tuple(treaty.build() for treaty in self.reinsurance)),
            events,
        )
