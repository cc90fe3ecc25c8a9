"""What each year's claims add to a line's reserve, and what is doubtful about that."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.diagnostics import Diagnostic
from solvcap.errors import rounded
from solvcap.market.data import Curve
from solvcap.market.factors import Risk
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.underwriting.lines import Line

NOTICEABLE = 0.05  # of a year's claims, or of own funds
TOO_LITTLE = 0.5  # of what the reserve's own pace, or a long-tailed segment, would leave unpaid
BUILT_UP = 2.0  # times today's reserve
FIX = "Give the line a claims_payout: the shares of a year's claims that are paid in that year, the next, and so on."


@dataclass(frozen=True, eq=False)
class NewClaims:
    """Amounts are at the file's volumes."""

    line: Line
    basis: Literal["claims_payout", "refill", "level", "capped"]
    claims: float  # expected in a year, net of reinsurance
    payments: Array  # nominal, due one year after the year end and later
    renews: bool  # whether the premium provision does

    @classmethod
    def of(cls, line: Line, claims: float, refill: float | None) -> "NewClaims":
        """By a refill that the file gives, or else by the claims' payout, or else to keep the reserve level."""
        claims, is_open = max(claims, 0.0), bool(line.premium or line.has_claims)
        level = -np.diff(scheduled_payments(line), append=0)
        if refill is not None:
            return cls(line, "refill", claims, refill * level, refill > 0)
        if line.claims_payout:
            return cls(line, "claims_payout", claims, claims * np.array(line.claims_payout[1:]), is_open)
        if level.sum() > claims:
            return cls(line, "capped", claims, level * claims / level.sum(), is_open)
        return cls(line, "level", claims, level * is_open, is_open)

    def unscheduled(self, volume: float, next_volume: float) -> float:
        """What a reserve with no payout gains in a year. It is never paid, so it only follows the volume."""
        if self.basis == "claims_payout" or not self.renews:
            return 0.0
        most = math.inf if self.basis == "refill" else self.claims * volume
        return min(unscheduled_reserve(self.line) * (next_volume - volume), most)

    def outstanding(self, volumes: Array) -> Array:
        """The payments that are expected after some years at these volumes. Those with no date come first."""
        payments = scheduled_payments(self.line)
        for volume in volumes:
            payments = added(payments[1:], volume * self.payments)
        return added(payments, np.array([unscheduled_reserve(self.line)]))

    @property
    def unpaid(self) -> float:
        """Of a year's claims, at its end."""
        return float(self.payments.sum())

    @property
    def unpaid_share(self) -> float | None:
        return self.unpaid / self.claims if self.claims else None

    @property
    def is_nominal(self) -> bool:
        """Whether the claims are the sum of their payments. The other rules take them as discounted already."""
        return self.basis == "claims_payout"

    def discount(self, curve: Curve) -> float:
        """On the first year's unpaid claims at its end, at forward rates."""
        factors = curve.discount(np.arange(1.0, len(self.payments) + 2))
        return float(self.payments @ (1 - factors[1:] / factors[0]))

    def doubts(self, sheet: Sheet, volume: float, largest_reserve: float) -> Iterator[Diagnostic]:
        """From the line's volume over all years of the plan, and its largest reserve on the central path."""
        yield from self._doubts_of_payments(sheet, volume)
        reserve, path = self.line.reserve, f"lines.{self.line.name}.reserve"
        today = reserve.value if reserve else 0.0
        has_cv = reserve is not None and Risk.RESERVE in reserve.terms.inputs(sheet.market).values()
        if not has_cv and largest_reserve > BUILT_UP * today:
            text = (
                f"{path} has no cv, but the plan builds it up from {rounded(today, 3)} to "
                f"{rounded(largest_reserve, 3)}, so all of that is simulated with no reserve risk. Give it a "
                f"variation, like reserve: {{value: {today:.10g}, cv: 0.1}}."
            )
            yield Diagnostic("new_reserve_without_risk", text, path)

    def _doubts_of_payments(self, sheet: Sheet, volume: float) -> Iterator[Diagnostic]:
        line, path, discount = self.line, f"lines.{self.line.name}", self.discount(sheet.market.curve)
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
        """Of the payout that a level reserve implies for new claims."""
        line, today, claims = self.line, scheduled_payments(self.line), rounded(self.claims, 3)
        if self.basis == "capped" and today[0] > (1 + NOTICEABLE) * self.claims:
            return (
                f"the reserve pays {rounded(today[0], 3)} next year, but expected net claims are only {claims}. The "
                "plan reserves all of those and no more, so the reserve runs down"
            )
        if self.payments.min(initial=0) < -NOTICEABLE * self.claims:
            return "the reserve's payments rise at first, so the plan keeps it level with negative ones on new claims"
        flows = line.reserve.terms.cash_flows if line.reserve else None
        slow_share = 1 - flows.nominal[0] / flows.nominal.sum() if flows else 0.0
        is_long_tailed = line.segment is not None and SEGMENTS[line.segment].is_long_tailed
        size = line.reserve.value if line.reserve else 0.0
        is_small = is_long_tailed and size < TOO_LITTLE * self.claims
        if is_small or self.unpaid < TOO_LITTLE * slow_share * self.claims:
            return (
                f"expected net claims of {claims} a year never add to a reserve of {rounded(size, 3)}, as if "
                f"{1 - (self.unpaid_share or 0):.0%} of them were paid in their own year. If they take longer, the "
                "plan's reserve is too small, and its ratios too high"
            )
        return None


def scheduled_payments(line: Line) -> Array:
    """Of today's reserve, nominal; none where it has no payout."""
    flows = line.reserve.terms.cash_flows if line.reserve else None
    return line.reserve.value * flows.nominal if line.reserve and flows else np.zeros(0)


def unscheduled_reserve(line: Line) -> float:
    return line.reserve.value if line.reserve and not line.reserve.terms.cash_flows else 0.0


def added(first: Array, second: Array) -> Array:
    """Two schedules of payments, by year along the first axis, of which either may be the longer."""
    total = np.zeros((max(len(first), len(second)), *np.broadcast_shapes(first.shape[1:], second.shape[1:])))
    total[: len(first)] += first
    total[: len(second)] += second
    return total
