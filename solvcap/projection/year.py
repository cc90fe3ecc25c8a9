"""One year of the plan, from an opening balance sheet to the closing one, before tax and dividends."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvcap.arrays import Array, share
from solvcap.balance_sheet.positions import Position, Side, amount_owed
from solvcap.balance_sheet.sheet import Sheet
from solvcap.instruments.base import Category, Exposures
from solvcap.instruments.provisions import BestEstimate
from solvcap.instruments.simple import FixedAmount
from solvcap.market.state import MarketState
from solvcap.projection.draws import Draws, OneYear
from solvcap.projection.plan import BusinessPlan

# A plan's sheets end with two further positions. The first is money that no tradable asset holds, and so also an
# overdraft, which is free of interest. The second is the discount on year 1's claims, which is deferred to year 2.
UNINVESTED, DEFERRED_DISCOUNT = -2, -1


@dataclass(frozen=True, eq=False)
class YearResult:
    """A year's profit by its sources, and the cash that insurance brought in.

    `reserves` is the unwinding and revaluation of technical provisions, with `discounting`: the gain from reserving new
    claims at their present value. `other` is operational losses and the default of reinsurers. `new_business_cash` is
    the underwriting result but for what is still unpaid, and `payments` are those on the opening provisions.
    """

    investments: Array
    underwriting: Array
    reserves: Array
    discounting: Array
    other: Array
    new_business_cash: Array
    payments: Array

    @property
    def profit(self) -> Array:
        return self.investments + self.underwriting + self.reserves + self.other


@dataclass(frozen=True, eq=False)
class RollForward:
    """Each instrument ages itself. Tradable assets and premium provisions are then renewed on today's terms."""

    one_year: OneYear
    plan: BusinessPlan

    @cached_property
    def today(self) -> Sheet:
        """Today's sheet, in which every line has a position for its new claims."""
        sheet, further = self.one_year.sheet, [amount_owed("Overdraft", 0.0), amount_owed("Deferred discount", 0.0)]
        held = set(map(id, sheet.positions))
        reserves = [new.reserve for new in self.plan.new_claims if id(new.reserve) not in held]

        def opening(position: Position) -> Position:
            """A wholly ceded reserve has no net amount for its recoverable to follow, so that stays as it is."""
            if position.quantity or sheet.exposures(position).category is not Category.CLAIMS_RESERVE:
                return position
            ceded = sheet.recoverable(position).item()
            return replace(position, instrument=FixedAmount(Exposures(Category.CLAIMS_RESERVE)), ceded=ceded)

        return replace(sheet, positions=(*map(opening, sheet.positions), *reserves, *further))

    def invested(self, sheet: Sheet) -> Array:
        """Returns the money in the tradable assets, less any overdraft."""
        return sheet.values([*sheet.tradable_assets, sheet.positions[UNINVESTED]]).sum(axis=0)

    def paying(self, sheet: Sheet, amount: Array) -> Sheet:
        """Returns the sheet after a payment, with the tradable assets back at today's shares."""
        total = self.invested(sheet) - amount
        shares = self._allocation
        positions = list(sheet.reallocated(shares, np.maximum(total, 0)).positions)
        uninvested = np.minimum(total, 0) if any(shares.values()) else total
        positions[UNINVESTED] = replace(positions[UNINVESTED], quantity=uninvested)
        return replace(sheet, positions=tuple(positions))

    def year(self, opening: Sheet, draws: Draws) -> tuple[YearResult, Sheet]:
        """Returns the year's result and the closing sheet, in which all that can be invested is still cash."""
        year, state = opening.state.time, opening.state.a_year_on(draws.scores)
        volumes, next_volumes = self.plan.volumes[year], self.plan.volumes[min(year + 1, self.plan.years)]
        gains = {side: np.zeros(1) for side in Side}
        cash = dict(gains)
        positions = []
        for position in opening.positions:
            gain, paid, aged = self._aged(position, opening, state, draws.corrections.get(position.name, 1.0))
            gains[position.side], cash[position.side] = gains[position.side] + gain, cash[position.side] + paid
            positions.append(aged)
        reserved, discount = self._reserve_new_claims(positions, state, volumes, next_volumes)
        renewed = self._renew_premium_provisions(positions, state, next_volumes)

        parts = self.one_year
        amounts = parts.multiples(volumes)[:, None] * draws.amounts
        underwriting = -amounts[parts.underwriting].sum(axis=0)
        due = opening.recoverables + amounts[parts.recoveries].sum(axis=0)
        other = -amounts[parts.operational].sum(axis=0) - amounts[parts.unpaid].sum(axis=0) * due
        new_business = underwriting + reserved + discount + renewed
        # Year 1 must end with the own funds of the one-year model, which takes new claims at their nominal amount.
        deferred = np.zeros(1) if year else discount
        discounting = discount - deferred - opening.positions[DEFERRED_DISCOUNT].quantity
        positions[DEFERRED_DISCOUNT] = replace(positions[DEFERRED_DISCOUNT], quantity=-deferred)
        money = positions[UNINVESTED].quantity + sum(cash.values()) + new_business + other
        positions[UNINVESTED] = replace(positions[UNINVESTED], quantity=money)
        result = YearResult(
            investments=gains[Side.ASSET] + gains[Side.OTHER_LIABILITY],
            underwriting=underwriting,
            reserves=gains[Side.TECHNICAL_PROVISION] + discounting,
            discounting=discounting,
            other=other,
            new_business_cash=new_business,
            payments=-cash[Side.TECHNICAL_PROVISION],
        )
        return result, replace(opening, positions=tuple(positions), state=state)

    def _aged(
        self, position: Position, opening: Sheet, state: MarketState, correction: float
    ) -> tuple[Array, Array, Position]:
        """Returns a position's gain, the cash that it brings and what is left. One that is renewed is sold for cash."""
        paid, instrument = position.instrument.roll_forward(state)
        quantity, price = position.quantity * correction, instrument.present_value(state)
        proceeds = quantity * (paid + price)
        gain = proceeds - position.quantity * position.instrument.present_value(opening.state)
        if position.is_tradable or position.name in self._premium_provisions:
            return gain, proceeds, replace(position, quantity=0.0)
        return gain, quantity * paid, replace(position, quantity=quantity, instrument=instrument)

    def _reserve_new_claims(
        self, positions: list[Position], state: MarketState, volumes: Array, next_volumes: Array
    ) -> tuple[Array, Array]:
        """Adds each line's unpaid claims to its reserve. Returns their present value, and the gain from discounting."""
        reserved = discount = np.zeros(1)
        for line, row in self._reserve_rows.items():
            new, reserve = self.plan.new_claims[line], positions[row]
            assert isinstance(reserve.instrument, BestEstimate)
            units, undated = -reserve.quantity, new.undated_growth(volumes[line], next_volumes[line])
            refilled = reserve.instrument.with_new_claims(state, volumes[line] * new.payments / units, undated / units)
            positions[row] = replace(reserve, instrument=refilled)
            added = units * (refilled.present_value(state) - reserve.instrument.present_value(state))
            reserved = reserved + added
            if new.is_nominal:
                discount = discount + volumes[line] * new.unpaid - added
        return reserved, discount

    def _renew_premium_provisions(self, positions: list[Position], state: MarketState, volumes: Array) -> float:
        """Sets each to today's amount times next year's volume, and returns their sum."""
        total, today = 0.0, self.today
        for line, row in self._premium_provisions.values():
            provision, volume = today.positions[row], volumes[line] * self.plan.new_claims[line].renews
            price = provision.instrument.present_value
            units = volume * share(price(today.state), price(state))
            positions[row] = replace(provision, quantity=provision.quantity * units, ceded=provision.ceded * units)
            total -= volume * today.value(provision)
        return total

    @cached_property
    def _allocation(self) -> dict[str, float]:
        return self.today.allocation

    @cached_property
    def _reserve_rows(self) -> dict[int, int]:
        """The row of the position that takes each line's new claims, by the line's number."""
        rows = {id(position): row for row, position in enumerate(self.today.positions)}
        return {line: rows[id(new.reserve)] for line, new in enumerate(self.plan.new_claims)}

    @cached_property
    def _premium_provisions(self) -> dict[str, tuple[int, int]]:
        """The line's number and the position's row, by the position's name."""
        sheet, lines = self.today, {line.name: number for number, line in enumerate(self.today.lines)}
        return {
            position.name: (lines[position.line], row)
            for row, position in enumerate(sheet.positions)
            if position.line and sheet.exposures(position).category is Category.PREMIUM_PROVISION
        }
