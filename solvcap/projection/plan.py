"""What management intends, and what each year's claims add to a line's reserve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.positions import Position, Side
from solvcap.balance_sheet.sheet import Sheet
from solvcap.diagnostics import Diagnostic
from solvcap.errors import rounded
from solvcap.instruments.base import Category
from solvcap.instruments.provisions import BestEstimate, payout_value
from solvcap.market.factors import Risk
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.underwriting.lines import Line

# A warning needs an effect of this share of a year's claims, or of own funds.
NOTICEABLE = 0.05
# Less than this share of what the reserve's own pace, or a long-tailed segment, would leave unpaid is implausible.
TOO_LITTLE = 0.5
# A reserve counts as built up by the plan once it is this many times today's.
BUILT_UP = 2.0
FIX = "Give the line a claims_payout: the shares of a year's claims that are paid in that year, the next, and so on."


@dataclass(frozen=True, eq=False)
class NewClaims:
    """A line's expected net `claims` of a year at the file's volume, and those of their `payments` that are reserved.

    The payments are nominal, and are due one year after the year end and later. `scheduled` and `undated` describe
    today's reserve. `reserve` is the position that takes the new claims, and `renews` is true if the premium provision
    is renewed. `discount` is that on the first year's unpaid claims at its end, at forward rates.
    """

    line: Line
    basis: Literal["claims_payout", "refill", "level", "capped"]
    claims: float
    payments: Array
    renews: bool
    scheduled: Array
    undated: float
    opening_value: float
    reserve: Position
    discount: float

    @classmethod
    def of(cls, sheet: Sheet, line: Line, claims: float, refill: float | None) -> "NewClaims":
        """Reserves by the file's refill, or else by the claims' payout, or else so as to keep the reserve level."""
        claims, renews = max(claims, 0.0), bool(line.premium or line.has_claims)
        reserve = _reserve_of(sheet, line)
        assert isinstance(reserve.instrument, BestEstimate)
        legs = reserve.instrument.cash_flows(sheet.state)
        scheduled = -reserve.quantity * legs[0].nominal(sheet.state)[:, 0] if legs else np.zeros(0)
        undated = -reserve.quantity * reserve.instrument.undated_value(sheet.state).item()
        level = -np.diff(scheduled, append=0)
        basis: Literal["claims_payout", "refill", "level", "capped"]
        if refill is not None:
            basis, payments, renews = "refill", refill * level, refill > 0
        elif line.claims_payout:
            basis, payments = "claims_payout", claims * np.array(line.claims_payout[1:])
        elif level.sum() > claims:
            basis, payments = "capped", level * claims / level.sum()
        else:
            basis, payments = "level", level * renews
        discount = float(payments.sum()) - payout_value(payments.tolist(), sheet.state.a_year_on())
        return cls(line, basis, claims, payments, renews, scheduled, undated, -sheet.value(reserve), reserve, discount)

    def undated_growth(self, volume: float, next_volume: float) -> float:
        """Returns what a reserve with no payout gains in a year. It is never paid, so it only follows the volume."""
        if self.basis == "claims_payout" or not self.renews:
            return 0.0
        most = math.inf if self.basis == "refill" else self.claims * volume
        return min(self.undated * (next_volume - volume), most)

    @property
    def unpaid(self) -> float:
        """What is unpaid of a year's claims at its end."""
        return float(self.payments.sum())

    @property
    def unpaid_share(self) -> float | None:
        return self.unpaid / self.claims if self.claims else None

    @property
    def is_nominal(self) -> bool:
        """Only under a claims payout are the claims the sum of their payments, and not discounted already."""
        return self.basis == "claims_payout"

    def warnings(self, sheet: Sheet, volume: float, largest_reserve: float) -> Iterator[Diagnostic]:
        """Takes the line's volume over all years of the plan, and its largest reserve on the central path."""
        yield from self._payment_warnings(sheet, volume)
        today, path = self.opening_value, f"lines.{self.line.name}.reserve"
        has_cv = Risk.RESERVE in self.reserve.instrument.inputs(sheet.state).values()
        if not has_cv and largest_reserve > BUILT_UP * today:
            text = (
                f"{path} has no cv, but the plan builds it up from {rounded(today, 3)} to "
                f"{rounded(largest_reserve, 3)}, so all of that is simulated with no reserve risk. Give it a "
                f"variation, like reserve: {{value: {today:.10g}, cv: 0.1}}."
            )
            yield Diagnostic("new_reserve_without_risk", text, path)

    def _payment_warnings(self, sheet: Sheet, volume: float) -> Iterator[Diagnostic]:
        line, path, discount = self.line, f"lines.{self.line.name}", self.discount
        is_material = abs(discount) > NOTICEABLE * self.claims and abs(discount) * volume > NOTICEABLE * sheet.own_funds
        claims, reserved = rounded(self.claims, 3), self.unpaid
        if self.basis == "refill" and reserved > (1 + NOTICEABLE) * self.claims:
            text = (
                f"plan.refill reserves {rounded(reserved, 3)} a year in {line.name}, whose expected net claims are "
                f"only {claims}, so the plan takes in cash that nobody pays. Lower it, or remove it."
            )
            yield Diagnostic("refill_above_claims", text, "plan.refill")
        elif self.basis in ("level", "capped") and self.renews and (fault := self._implausibility()):
            yield Diagnostic("implausible_claims_payout", f"{path}: {fault}. {FIX}", f"{path}.claims_payout")
        elif is_material and not self.is_nominal:
            fix = f"Remove plan.refill. {FIX}" if self.basis == "refill" else FIX
            text = (
                f"{path}: the plan takes a year's expected net claims of {claims} as discounted already, and so pays "
                f"{rounded(self.claims + discount, 3)} for them in all. If they are not, own funds after year 1 are "
                f"too {'low' if discount > 0 else 'high'}. {fix}"
            )
            yield Diagnostic("claims_taken_as_discounted", text, f"{path}.claims_payout")

    def _implausibility(self) -> str | None:
        """Returns what is implausible about the payout that a level reserve implies for new claims."""
        line, today, claims = self.line, self.scheduled, rounded(self.claims, 3)
        if self.basis == "capped" and today[0] > (1 + NOTICEABLE) * self.claims:
            return (
                f"the reserve pays {rounded(today[0], 3)} next year, but expected net claims are only {claims}. The "
                "plan reserves all of those and no more, so the reserve runs down"
            )
        if self.payments.min(initial=0) < -NOTICEABLE * self.claims:
            return "the reserve's payments rise at first, so the plan keeps it level with negative ones on new claims"
        slow_share = 1 - today[0] / today.sum() if today.sum() else 0.0
        is_long_tailed = line.segment is not None and SEGMENTS[line.segment].is_long_tailed
        size = self.opening_value
        is_small = is_long_tailed and size < TOO_LITTLE * self.claims
        if is_small or self.unpaid < TOO_LITTLE * slow_share * self.claims:
            return (
                f"expected net claims of {claims} a year never add to a reserve of {rounded(size, 3)}, as if "
                f"{1 - (self.unpaid_share or 0):.0%} of them were paid in their own year. If they take longer, the "
                "plan's reserve is too small, and its ratios too high"
            )
        return None


def _reserve_of(sheet: Sheet, line: Line) -> Position:
    """Returns the line's reserve, or if that is nothing an empty one that bears the same risks."""
    reserve = sheet.provision(line, Category.CLAIMS_RESERVE)
    if reserve and reserve.quantity:
        return reserve
    empty = BestEstimate(
        category=Category.CLAIMS_RESERVE, payments=np.empty((0, 1)), inflation_sensitivity=line.inflation_sensitivity
    )
    if reserve and isinstance(reserve.instrument, BestEstimate):
        empty = replace(reserve.instrument, payments=empty.payments, undated=0.0)
    return Position(line.names.reserve, "reserve", -1.0, empty, Side.TECHNICAL_PROVISION, line=line.name)


@dataclass(frozen=True, eq=False)
class BusinessPlan:
    """`volumes` is (years + 1, lines): each year's business over the file's, and last that of the year after the plan.

    Dividends are `dividend_share` of the profit after tax, as far as they leave the ratio above `dividend_ratio`.
    """

    volumes: Array
    new_claims: tuple[NewClaims, ...]
    tax_rate: float
    dividend_share: float
    dividend_ratio: float

    @property
    def years(self) -> int:
        return len(self.volumes) - 1

    def taxed(self, profit: Array, carried: Array) -> tuple[Array, Array]:
        """Returns the tax on a year's profit after the losses that were carried into it, and those carried on."""
        return self.tax_rate * np.maximum(profit - carried, 0), np.maximum(carried - profit, 0)
