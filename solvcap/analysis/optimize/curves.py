"""The objectives and the limits that are not linear. Each is scaled to be near one, as the solver's tolerances need."""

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
from solvcap.solvency_ii.amounts import Amounts
from solvcap.solvency_ii.cover import Cover
from solvcap.solvency_ii.formula import evaluate
from solvcap.solvency_ii.statement import Statement

SHARE_STEP = 1e-6
ROWS = SCR_SURPLUS, MCR_SURPLUS, LEAD_OF_A_FALL, OWN_FUNDS = range(4)
REQUIREMENTS = SCR_SURPLUS, MCR_SURPLUS


@dataclass(frozen=True)
class Curve:
    """More is better, and as a limit it is kept from zero up. The solver follows the smooth twin."""

    exact: Callable[[Array], float]
    smooth: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    is_edge: bool = False  # of the region in which the other limits are right, and so never traded against them


class Regulation:
    """The standard formula of a decision."""

    def __init__(self, today: Statement, sample: DecisionSample, space: Space, ratio: float) -> None:
        self._today, self._sample, self._space, self._ratio = today, sample, space, ratio
        self._amounts = Amounts.today(today.sheet)
        self._tradable = [k for k, asset in enumerate(today.sheet.assets) if asset.is_tradable and today.sheet.invested]
        self._memo: Callable[[Any], dict[str, Any]] = lru_cache(16)(lambda terms: {})
        self._at, self._slopes = lru_cache(64)(self._values_at), lru_cache(4)(self._slopes_at)

    def value(self, what: int, decision: Array, rates_fall: bool | None = None) -> float:
        return float(self._at(tuple(decision), rates_fall)[what])

    def gradient(self, what: int, decision: Array, rates_fall: bool | None = None) -> Array:
        return self._slopes(tuple(decision), rates_fall)[what]

    def _values(self, decision: Array, shares: Array, rates_fall: bool | None) -> Array:
        """(ROWS, n) for (assets, n) shares."""
        sheet: Sheet = self._sample.settled(decision).sheet
        assets = np.repeat(self._amounts.assets, shares.shape[1], axis=1)
        assets[self._tradable] = sheet.invested * shares
        facts, memo = replace(self._today.facts, rates_fall=rates_fall), self._memo(tuple(decision[self._space.terms]))
        outcome = evaluate(sheet, facts, replace(self._amounts, assets=assets), self._today.anchors, memo)
        (rise, fall), cover = outcome.rate_losses, Cover.of(outcome)
        rows = (cover.scr_surplus(self._ratio), cover.mcr_surplus(self._ratio), fall - rise, outcome.own_funds)
        return np.array([np.broadcast_to(row, shares.shape[1]) for row in rows])

    def _values_at(self, decision: tuple[float, ...], rates_fall: bool | None) -> Array:
        own = np.array(decision)
        return self._values(own, own[self._space.shares, None], rates_fall)[:, 0]

    def _slopes_at(self, decision: tuple[float, ...], rates_fall: bool | None) -> Array:
        own, here, space = np.array(decision), self._at(decision, rates_fall), self._space
        slopes, shares = np.zeros((len(ROWS), len(own))), own[space.shares]
        if len(shares):
            moved = self._values(own, shares[:, None] + SHARE_STEP * np.eye(len(shares)), rates_fall)
            slopes[:, space.shares] = (moved - here[:, None]) / SHARE_STEP
        for column, (other, step) in enumerate(self._sample.nudged(own), space.terms.start):
            slopes[:, column] = (self._at(tuple(other), rates_fall) - here) / step
        return slopes


class Curves:
    """`margin` is an amount that is held back from the regulatory surplus."""

    def __init__(
        self,
        sample: DecisionSample,
        space: Space,
        goal: Goal,
        formula: Statement | None,
        margin: float = 0.0,
    ) -> None:
        self._sample, self._goal, self._formula, self._margin = sample, goal, formula, margin
        self._regulation = Regulation(formula, sample, space, goal.min_scr_ratio or 0) if formula else None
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
        """Treaties move the risk margin, and so the own funds behind a ratio."""
        if self._regulation and self._goal.choices and self._goal.min_ratio:
            return self._goal.capital_limit(self._regulation.value(OWN_FUNDS, decision))
        return self._goal.capital_limit(self._own_funds)

    def surpluses(self, decision: Array) -> Array:
        """Of eligible own funds, over what the ratio to the SCR needs and over what that to the MCR does."""
        assert self._regulation
        return np.array([self._regulation.value(what, decision) for what in REQUIREMENTS])

    def mcr_cover(self, least: float = 0.0) -> Curve:
        """The MCR's half of the regulatory limit. A `least` below zero relaxes it."""
        own = self._of_formula(MCR_SURPLUS, None, 1, self._margin)
        return replace(own, exact=lambda at: own.exact(at) - least, smooth=lambda at: own.smooth(at) - least)

    def regimes(self, requirements: Sequence[int] = REQUIREMENTS) -> list[list[Curve]]:
        """Sets of limits, of which a decision must keep any one: the formula is smooth on either side of its jump."""
        limits = []
        if self._goal.capital_limit(self._own_funds) is not None:
            limits.append(self._capital_within(lambda own: self.capital_limit(own) or 0.0))
        if not (self._formula and self._goal.min_scr_ratio):
            return [limits]
        if not (self._can_trade and any(asset.terms.cash_flows for asset in self._formula.sheet.tradable_assets)):
            return [[*limits, *self._requirements(requirements, None)]]
        regimes = []
        for rates_fall in (self._formula.rates_fall, not self._formula.rates_fall):
            edge = replace(self._of_formula(LEAD_OF_A_FALL, rates_fall, 1 if rates_fall else -1, 0.0), is_edge=True)
            regimes.append([*limits, *self._requirements(requirements, rates_fall), edge])
        return regimes

    def _requirements(self, rows: Sequence[int], rates_fall: bool | None) -> list[Curve]:
        """They are two limits, since the lesser of the two surpluses has a kink."""
        return [self._of_formula(what, rates_fall, 1, self._margin) for what in rows]

    def _of_formula(self, what: int, rates_fall: bool | None, sign: float, margin: float) -> Curve:
        regulation, scale = self._regulation, (self._formula.scr if self._formula else 0) or 1.0
        assert regulation

        def value(decision: Array) -> float:
            return (sign * regulation.value(what, decision, rates_fall) - margin) / scale

        return Curve(value, value, lambda decision: sign * regulation.gradient(what, decision, rates_fall) / scale)
