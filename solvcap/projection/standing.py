"""Own funds at a year end, against what is required of them."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.cash_flows import CashFlows
from solvcap.balance_sheet.positions import Position
from solvcap.balance_sheet.reserves import BestEstimate
from solvcap.balance_sheet.sheet import Sheet
from solvcap.market.data import Curve
from solvcap.projection.new_claims import NewClaims
from solvcap.projection.plan import BusinessPlan
from solvcap.projection.year import State
from solvcap.solvency_ii.amounts import Amounts, column, stacked
from solvcap.solvency_ii.cover import Cover
from solvcap.solvency_ii.facts import Facts
from solvcap.solvency_ii.formula import evaluate
from solvcap.solvency_ii.rules import rules_on
from solvcap.solvency_ii.statement import Statement
from solvcap.underwriting.lines import Line


@dataclass(frozen=True, eq=False)
class Standing(Cover):
    own_funds: Array

    def toward(self, other: "Standing", share: Array) -> "Standing":
        return Standing(*(own + share * (getattr(other, name) - own) for name, own in vars(self).items()))


class Requirement(Protocol):
    def __call__(self, state: State, /) -> Standing: ...


@dataclass(frozen=True, eq=False)
class FixedCapital:
    """With no formula, the central path's capital stands for the SCR, and there is no MCR."""

    sheet: Sheet
    capitals: Sequence[float]  # by year, from 0

    def __call__(self, state: State) -> Standing:
        own_funds = state.net_assets(self.sheet)
        capital = np.array([max(self.capitals[state.year], 0.0)])
        return Standing(own_funds, capital, own_funds, np.zeros(1), own_funds)


@dataclass(frozen=True, eq=False)
class Formula:
    """`date` is that of the balance sheet, if the rules are to follow it."""

    today: Statement
    plan: BusinessPlan
    date: datetime.date | None
    _memos: dict[int, dict[str, Any]] = field(default_factory=dict)
    _sheets: dict[int, Sheet] = field(default_factory=dict)

    def __call__(self, state: State) -> Standing:
        memo = self._memos.setdefault(state.year, {})
        outcome = evaluate(
            self.sheet(state.year), self.facts(state.year), self._amounts(state), self.today.anchors, memo
        )
        return Standing(**vars(Cover.of(outcome)), own_funds=outcome.own_funds)

    def statement(self, state: State) -> Statement:
        return Statement(self.sheet(state.year), self.facts(state.year), self.today, self._amounts(state))

    def sheet(self, year: int) -> Sheet:
        """A reserve that is built up by a claims payout has the pattern of payments that is expected by then."""
        if year not in self._sheets:
            sheet, volumes = self.today.sheet, self.plan.volumes[:year].T
            lines = (_aged(*own, sheet.market.curve) for own in zip(self.plan.new_claims, volumes, strict=True))
            self._sheets[year] = replace(sheet, lines=tuple(lines))
        return self._sheets[year]

    def facts(self, year: int) -> Facts:
        """The foreseeable dividends are paid in the first year."""
        facts = replace(self.today.facts, foreseeable_dividends=0.0)
        if self.date is None:
            return facts
        return replace(facts, rules=rules_on(self.date + datetime.timedelta(round(365.25 * year))))

    def _amounts(self, state: State) -> Amounts:
        sheet, volumes = self.sheet(state.year), self.plan.volumes
        assets = state.assets(sheet)
        tradable = sum(value for value, asset in zip(assets, sheet.assets, strict=True) if asset.is_tradable)
        apart = state.invested - tradable  # money that no tradable asset holds, and an overdraft, bear no charge
        discount = state.market.discount[: len(Amounts.today(sheet).spot)]
        prior = volumes[state.year - 2] if state.year > 1 else np.ones(len(sheet.lines))
        return Amounts(
            stacked(assets),
            stacked([reserve.value for reserve in state.reserves]),
            column(state.provisions),
            column(volumes[state.year]),
            replace(state.market, discount=discount).spot,
            sheet.other_liabilities + state.deferred - apart,
            (column(volumes[state.year - 1]), column(prior)),
        )


def _aged(new: NewClaims, volumes: Array, curve: Curve) -> Line:
    line, payments = new.line, new.outstanding(volumes)
    if new.basis != "claims_payout" or payments.sum() <= 0:
        return line
    name = line.names.reserve
    reserve = line.reserve or Position(name, "reserve", 0.0, BestEstimate(name))
    flows = CashFlows.of_payout(payments.tolist(), curve)
    return replace(line, reserve=replace(reserve, terms=reserve.terms.with_flows(flows)))
