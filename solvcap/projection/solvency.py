"""Own funds at a year end of the plan, against what is required of them."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from solvcap.arrays import Array, column
from solvcap.balance_sheet.sheet import Sheet
from solvcap.projection.plan import BusinessPlan
from solvcap.solvency_ii.cover import Cover
from solvcap.solvency_ii.formula import evaluate
from solvcap.solvency_ii.inputs import FormulaInputs
from solvcap.solvency_ii.rules import rules_on
from solvcap.solvency_ii.statement import Statement
from solvcap.solvency_ii.volumes import Growth


@dataclass(frozen=True, eq=False)
class SolvencyPosition(Cover):
    own_funds: Array

    def toward(self, other: "SolvencyPosition", share: Array) -> "SolvencyPosition":
        """Returns the position that lies this share of the way to the other."""
        return SolvencyPosition(*(start + share * (getattr(other, name) - start) for name, start in vars(self).items()))


class Requirement(Protocol):
    def __call__(self, sheet: Sheet, /) -> SolvencyPosition: ...


@dataclass(frozen=True, eq=False)
class FixedCapital:
    """With no formula, the central path's capital in each year from 0 stands for the SCR, and there is no MCR."""

    capitals: Sequence[float]

    def __call__(self, sheet: Sheet) -> SolvencyPosition:
        own_funds, capital = sheet.net_assets, np.array([max(self.capitals[sheet.state.time], 0.0)])
        return SolvencyPosition(own_funds, capital, own_funds, np.zeros(1), own_funds)


@dataclass(frozen=True, eq=False)
class Formula:
    """The standard formula of each year's sheet. `date` is today's, if the rules are to follow the calendar."""

    today: Statement
    plan: BusinessPlan
    date: datetime.date | None
    _memos: dict[int, dict[str, Any]] = field(default_factory=dict)

    def __call__(self, sheet: Sheet) -> SolvencyPosition:
        year = sheet.state.time
        memo = self._memos.setdefault(year, {})
        outcome = evaluate(sheet, self._inputs(year), self._growth(year), self.today.scaling_bases, memo)
        return SolvencyPosition(**vars(Cover.of(outcome)), own_funds=outcome.own_funds)

    def statement(self, sheet: Sheet) -> Statement:
        return Statement(sheet, self._inputs(sheet.state.time), self.today, self._growth(sheet.state.time))

    def _inputs(self, year: int) -> FormulaInputs:
        """The foreseeable dividends are paid in the first year."""
        formula_inputs = replace(self.today.formula_inputs, foreseeable_dividends=0.0)
        if self.date is None:
            return formula_inputs
        return replace(formula_inputs, rules=rules_on(self.date + datetime.timedelta(round(365.25 * year))))

    def _growth(self, year: int) -> Growth:
        volumes = self.plan.volumes
        prior = volumes[year - 2] if year > 1 else np.ones_like(volumes[0])
        return Growth(column(volumes[year]), (column(volumes[year - 1]), column(prior)))
