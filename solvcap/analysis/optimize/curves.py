"""The optimiser's objectives and nonlinear constraints, each scaled to about one for the solver's tolerances."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from solvcap.analysis.optimize.sample import DecisionSample
from solvcap.analysis.optimize.space import Space
from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.inputs.goals import Goal
from solvcap.market.factors import INTEREST_RATES
from solvcap.solvency_ii.cover import Cover
from solvcap.solvency_ii.formula import evaluate
from solvcap.solvency_ii.statement import Statement

SHARE_STEP = 1e-6
ROWS = SCR_SURPLUS, MCR_SURPLUS, FALL_LESS_RISE, OWN_FUNDS = range(4)
REQUIREMENTS = SCR_SURPLUS, MCR_SURPLUS


@dataclass(frozen=True)
class Curve:
    """A function of a decision, which is maximised as an objective and kept from zero up as a constraint.

    The solver follows the smooth approximation, and its answer is checked on the exact function.
    """

    exact: Callable[[Array], float]
    smooth: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    # An edge bounds the region where the other constraints hold, and is never traded against them.
    is_edge: bool = False


class FormulaFunctions:
    """The standard formula's figures, one for each of `ROWS`, as functions of a decision."""

    def __init__(self, today: Statement, sample: DecisionSample, space: Space, ratio: float) -> None:
        self._today, self._sample, self._space, self._ratio = today, sample, space, ratio
        self._memo: Callable[[Any], dict[str, Any]] = lru_cache(16)(lambda terms: {})
        self._at, self._slopes = lru_cache(64)(self._values_at), lru_cache(4)(self._slopes_at)

    def value(self, row: int, decision: Array, rates_fall: bool | None = None) -> float:
        return float(self._at(tuple(decision), rates_fall)[row])

    def gradient(self, row: int, decision: Array, rates_fall: bool | None = None) -> Array:
        return self._slopes(tuple(decision), rates_fall)[row]

    def _values(self, decision: Array, shares: Array, rates_fall: bool | None) -> Array:
        """Returns a (rows, n) array for an (assets, n) array of shares, under the decision's treaty terms."""
        sheet: Sheet = self._sample.settled(decision).sheet
        if len(shares):
            sheet = sheet.reallocated(dict(zip(sheet.allocation, shares, strict=True)))
        formula_inputs, memo = (
            replace(self._today.formula_inputs, rates_fall=rates_fall),
            self._memo(tuple(decision[self._space.terms])),
        )
        outcome = evaluate(sheet, formula_inputs, scaling_bases=self._today.scaling_bases, memo=memo)
        (rise, fall), cover = outcome.rate_losses, Cover.of(outcome)
        rows = (cover.scr_surplus(self._ratio), cover.mcr_surplus(self._ratio), fall - rise, outcome.own_funds)
        return np.array([np.broadcast_to(row, shares.shape[1]) for row in rows])

    def _values_at(self, decision: tuple[float, ...], rates_fall: bool | None) -> Array:
        point = np.array(decision)
        return self._values(point, point[self._space.shares, None], rates_fall)[:, 0]

    def _slopes_at(self, decision: tuple[float, ...], rates_fall: bool | None) -> Array:
        point, here, space = np.array(decision), self._at(decision, rates_fall), self._space
        slopes, shares = np.zeros((len(ROWS), len(point))), point[space.shares]
        if len(shares):
            moved = self._values(point, shares[:, None] + SHARE_STEP * np.eye(len(shares)), rates_fall)
            slopes[:, space.shares] = (moved - here[:, None]) / SHARE_STEP
        for column, (other, step) in enumerate(self._sample.nudged(point), space.terms.start):
            slopes[:, column] = (self._at(tuple(other), rates_fall) - here) / step
        return slopes


class Curves:
    """The objective and constraints of a goal. `margin` is an amount that is held back from the regulatory surplus."""

    def __init__(
        self,
        sample: DecisionSample,
        space: Space,
        goal: Goal,
        formula: Statement | None,
        margin: float = 0.0,
    ) -> None:
        self._sample, self._goal, self._formula, self._margin = sample, goal, formula, margin
        self._functions = FormulaFunctions(formula, sample, space, goal.min_scr_ratio or 0) if formula else None
        self._own_funds, self._can_trade = formula.own_funds if formula else space.sheet.own_funds, space.can_trade
        middle = space.nearest(space.today)
        slopes = sample.profit_gradient(middle)
        spread = max(np.ptp(slopes[space.shares]) if space.can_trade else 0, np.abs(slopes[space.terms]).max(initial=0))
        self._profit_scale = float(spread) or 1.0
        sizes = (abs(sample.capital(middle)), 0.1 * np.abs(sample.capital_gradient(middle)).max())
        self._capital_scale = float(max(sizes)) or 1.0

    @property
    def objective(self) -> Curve:
        return self.capital_below(0.0) if self._goal.seeks_least_capital else self.profit_above(0.0)

    def profit_above(self, least: float) -> Curve:
        def value(decision: Array) -> float:
            return (self._sample.profit(decision) - least) / self._profit_scale

        return Curve(value, value, lambda decision: self._sample.profit_gradient(decision) / self._profit_scale)

    def capital_below(self, most: float) -> Curve:
        return self._capital_within(lambda _: most)

    def _capital_within(self, most: Callable[[Array], float]) -> Curve:
        sample, scale = self._sample, self._capital_scale
        return Curve(
            lambda decision: (most(decision) - sample.capital(decision)) / scale,
            lambda decision: (most(decision) - sample.capital(decision, smooth=True)) / scale,
            lambda decision: -sample.capital_gradient(decision) / scale,
        )

    def capital_limit(self, decision: Array) -> float | None:
        """Returns the most capital allowed. It depends on the decision, as treaties move the risk margin."""
        if self._functions and self._goal.choices and self._goal.min_ratio:
            return self._goal.capital_limit(self._functions.value(OWN_FUNDS, decision))
        return self._goal.capital_limit(self._own_funds)

    def surpluses(self, decision: Array) -> Array:
        """Returns the surplus of eligible own funds at the goal's ratio, for the SCR and for the MCR."""
        assert self._functions
        return np.array([self._functions.value(row, decision) for row in REQUIREMENTS])

    def mcr_cover(self, least: float = 0.0) -> Curve:
        """Returns the constraint on the ratio to the MCR. A `least` below zero relaxes it."""
        cover = self._of_formula(MCR_SURPLUS, None, 1, self._margin)
        return replace(cover, exact=lambda at: cover.exact(at) - least, smooth=lambda at: cover.smooth(at) - least)

    def regimes(self, requirements: Sequence[int] = REQUIREMENTS) -> list[list[Curve]]:
        """Returns sets of constraints, of which a decision must keep any one.

        The formula jumps where a fall in rates starts to cost more than a rise, and is smooth on either side.
        """
        limits = []
        if self._goal.capital_limit(self._own_funds) is not None:
            limits.append(self._capital_within(lambda decision: self.capital_limit(decision) or 0.0))
        if not (self._formula and self._goal.min_scr_ratio):
            return [limits]
        if not (self._can_trade and any(item.is_tradable for item in self._formula.sheet.feeling(INTEREST_RATES))):
            return [[*limits, *self._requirements(requirements, None)]]
        regimes = []
        for rates_fall in (self._formula.rates_fall, not self._formula.rates_fall):
            edge = replace(self._of_formula(FALL_LESS_RISE, rates_fall, 1 if rates_fall else -1, 0.0), is_edge=True)
            regimes.append([*limits, *self._requirements(requirements, rates_fall), edge])
        return regimes

    def _requirements(self, rows: Sequence[int], rates_fall: bool | None) -> list[Curve]:
        """Returns a constraint for each requirement, since the lesser of the two surpluses has a kink."""
        return [self._of_formula(row, rates_fall, 1, self._margin) for row in rows]

    def _of_formula(self, row: int, rates_fall: bool | None, sign: float, margin: float) -> Curve:
        functions, scale = self._functions, (self._formula.scr if self._formula else 0) or 1.0
        assert functions

        def value(decision: Array) -> float:
            return (sign * functions.value(row, decision, rates_fall) - margin) / scale

        return Curve(value, value, lambda decision: sign * functions.gradient(row, decision, rates_fall) / scale)
