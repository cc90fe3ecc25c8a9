"""One year of the plan, from an opening balance sheet to the closing one, before tax and dividends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.positions import Position
from solvcap.balance_sheet.sheet import Sheet
from solvcap.projection.draws import Draws, OneYear
from solvcap.projection.markets import PathMarket, PathYear
from solvcap.projection.new_claims import NewClaims, added, scheduled_payments, unscheduled_reserve
from solvcap.projection.plan import BusinessPlan
from solvcap.underwriting.lines import Line


@dataclass(frozen=True, eq=False)
class Reserve:
    value: Array
    payments: Array  # (years, n), nominal
    unscheduled: Array  # the part of the value that has no payout, and so is never paid


@dataclass(frozen=True, eq=False)
class State:
    """The balance sheet at the end of a year of the plan, or of year 0."""

    year: int
    market: PathMarket
    invested: Array  # in the tradable assets together; a shortfall is borrowed, free of interest
    fixed: Sequence[Array]  # the other assets, in order
    reserves: Sequence[Reserve]
    provisions: Array  # (lines,), the same on every path
    deferred: Array  # the discount on year 1's claims, which is no part of own funds until year 2

    @classmethod
    def today(cls, sheet: Sheet, years: int) -> "State":
        flows = (position.terms.cash_flows for position in sheet.positions)
        lengths = [
            *(len(item.nominal) for item in flows if item),
            *(len(own.claims_payout or ()) for own in sheet.lines),
        ]
        horizon = max([1, *lengths]) + years
        market = PathMarket(sheet.market.curve.discount(np.arange(1.0, horizon + 1))[:, None], np.zeros(1))
        fixed = [np.array([asset.value]) for asset in sheet.assets if not asset.is_tradable]
        reserves = list(map(_reserve_today, sheet.lines))
        return cls(0, market, np.array([sheet.invested]), fixed, reserves, _provisions(sheet), np.zeros(1))

    def assets(self, sheet: Sheet) -> list[Array]:
        shares, fixed, invested = sheet.allocation, iter(self.fixed), np.maximum(self.invested, 0)
        return [shares[asset.name] * invested if asset.is_tradable else next(fixed) for asset in sheet.assets]

    def net_assets(self, sheet: Sheet) -> Array:
        owed = sum(reserve.value for reserve in self.reserves) + self.provisions.sum() + sheet.other_liabilities
        return self.invested + sum(self.fixed) - owed - self.deferred


@dataclass(frozen=True, eq=False)
class Result:
    """A year's profit by its sources, and the cash that insurance brought in."""

    investments: Array
    underwriting: Array
    reserves: Array  # their unwinding and revaluation, with the premium provisions', and `discounting`
    discounting: Array  # the gain from reserving new claims at their present value, which `assess` does not count
    other: Array  # operational losses, and the default of reinsurers
    new_business_cash: Array  # the underwriting result, but for what is still unpaid at the year end
    payments: Array  # of opening reserves and premium provisions

    @property
    def profit(self) -> Array:
        return self.investments + self.underwriting + self.reserves + self.other


def run_year(one_year: OneYear, plan: BusinessPlan, opening: State, draws: Draws) -> tuple[Result, State]:
    sheet, move = one_year.sheet, PathYear(draws.factors, opening.market)
    volumes, later = plan.volumes[opening.year], plan.volumes[min(opening.year + 1, plan.years)]
    nothing = np.zeros(1)
    gains, invested, fixed = nothing, opening.invested, []
    for asset, value, correction in zip(sheet.assets, opening.assets(sheet), draws.corrections, strict=True):
        growth, paid_out = _growth(asset, opening, move, draws)
        gains = gains + value * (growth * correction - 1)
        if asset.is_tradable:
            invested = invested + value * (growth * correction - 1)
        else:
            invested = invested + value * correction * paid_out
            fixed.append(value * correction * (growth - paid_out))

    reserves = []
    reserved = discount = paid = run_off = recoverables = nothing
    for index, (line, reserve) in enumerate(zip(sheet.lines, opening.reserves, strict=True)):
        payment, left = _run_off(line, reserve, move, draws)
        new = plan.new_claims[index]
        refilled = _refilled(left, new, move, volumes[index], later[index])
        reserves.append(refilled)
        reserved = reserved + refilled.value - left.value
        if new.is_nominal:
            discount = discount + volumes[index] * new.unpaid - (refilled.value - left.value)
        paid = paid + payment
        run_off = run_off + reserve.value - payment - left.value
        of_today = reserve.value / line.reserve.value if line.reserve and line.reserve.value else 1
        recoverables = recoverables + line.recoverable * of_today
        if provision := line.premium_provision:
            worth = opening.provisions[index] * provision.terms.value(move)
            paid = paid + worth
            run_off = run_off + opening.provisions[index] - worth
            size = opening.provisions[index] / provision.value if provision.value else volumes[index]
            recoverables = recoverables + line.provision_recoverable * size

    amounts = one_year.multiples(volumes)[:, None] * draws.amounts
    provisions = _provisions(sheet) * later * np.array([own.renews for own in plan.new_claims])
    underwriting = -amounts[one_year.underwriting].sum(axis=0)
    due = np.maximum(recoverables, 0) + amounts[one_year.recoveries].sum(axis=0)
    unpaid = amounts[one_year.unpaid].sum(axis=0) * due
    other = -amounts[one_year.operational].sum(axis=0) - unpaid
    new_business = underwriting + reserved + discount + provisions.sum()
    # Year 1 must end with the own funds of the one-year model, which takes new claims at their nominal amount.
    deferred = nothing if opening.year else discount
    discounting = discount - deferred + opening.deferred
    result = Result(gains, underwriting, run_off + discounting, discounting, other, new_business, paid)
    invested = invested + new_business - paid + other
    return result, State(opening.year + 1, move.closing, invested, fixed, reserves, provisions, deferred)


def _growth(asset: Position, opening: State, move: PathYear, draws: Draws) -> tuple[Array, Array]:
    """Of a unit, and the part of that which is paid out: bonds that cannot be traded are held until they mature."""
    if asset.is_tradable or not asset.terms.cash_flows:
        return asset.terms.value(move), np.zeros(1)
    if (flows := asset.terms.cash_flows.aged(opening.year, move.market.curve)) is None:
        return np.ones(1), np.ones(1)
    terms = asset.terms.with_flows(flows)
    return terms.value(move), terms.value(PathYear(draws.factors, opening.market, slice(1)))


def _reserve_today(line: Line) -> Reserve:
    value = np.array([line.reserve.value if line.reserve else 0.0])
    return Reserve(value, scheduled_payments(line)[:, None], np.array([unscheduled_reserve(line)]))


def _provisions(sheet: Sheet) -> Array:
    return np.array([line.premium_provision.value if line.premium_provision else 0.0 for line in sheet.lines])


def _run_off(line: Line, reserve: Reserve, move: PathYear, draws: Draws) -> tuple[Array, Reserve]:
    """The year's payment, and what is left of the opening reserve."""
    factor = line.reserve.terms.value(draws.factors) if line.reserve else np.ones(1)
    payments = reserve.payments * factor
    if line.reserve is None or line.reserve.terms.cash_flows:  # with no payout, the factor has the inflation in it
        payments = payments * move.inflated(len(payments), line.inflation_sensitivity)
    return payments[:1].sum(axis=0), _valued(payments[1:], reserve.unscheduled * factor, move)


def _refilled(left: Reserve, new: NewClaims, move: PathYear, volume: float, next_volume: float) -> Reserve:
    unscheduled = np.maximum(left.unscheduled + new.unscheduled(volume, next_volume), 0)
    return _valued(added(left.payments, volume * new.payments[:, None]), unscheduled, move)


def _valued(payments: Array, unscheduled: Array, move: PathYear) -> Reserve:
    """At the year end."""
    return Reserve(unscheduled + (payments * move.prices[1 : len(payments) + 1]).sum(axis=0), payments, unscheduled)
