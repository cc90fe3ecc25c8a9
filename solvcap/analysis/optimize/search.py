"""The optimiser's search: a wide sample for the frontiers and a first answer, then a close one for the answer."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import qmc

from solvcap.analysis.optimize.curves import SCR_SURPLUS, Curve, Curves
from solvcap.analysis.optimize.sample import RETURN_POINTS, DecisionSample, directions_at, expected_profits
from solvcap.analysis.optimize.solver import Solution, solve
from solvcap.analysis.optimize.space import Space
from solvcap.analysis.runs.planning import at_most, plan_for_sheet
from solvcap.analysis.runs.sampling import Resources
from solvcap.arrays import Array
from solvcap.balance_sheet.model import SheetModel
from solvcap.engine.problem import Plan
from solvcap.errors import Fault, InputError
from solvcap.inputs.goals import Goal
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.simulation import Simulation

WIDE, CLOSE = 101, 102  # These number the random streams.
WIDE_EVALUATIONS, CLOSE_GROWTH = 20_000, 2
FRONTIER_POINTS, PROGRAMME_POINTS = 11, 7
SCANNED_TERMS = {1: 16, 2: 32}  # So many points are tried before any solve, by the number of terms.
MOST_SCANNED, MOST_STARTS = 64, 3
NEARBY = 0.15  # A close sample also covers this share of the way to other decisions.
SAME_COVER = 1e-4  # A gain in the MCR's surplus below this share of the SCR is not worth any profit.


class Search:
    """The optimisation problems of one goal, on a portfolio whose treaties are priced."""

    def __init__(self, portfolio: Portfolio, goal: Goal, simulation: Simulation, resources: Resources) -> None:
        self._portfolio, self._goal, self._resources = portfolio, goal, resources
        self._is_precision_asked = simulation.precision is not None
        space = self.space = Space(portfolio.sheet, goal)
        self._today = space.nearest(space.today)
        profits = self._profits = expected_profits(portfolio.sheet, simulation.seed)
        self._richest = self._with_shares_of(space.furthest(profits, space.shares))
        self._corners = [self._with_shares_of(space.furthest(row, space.shares)) for row in np.eye(len(profits))]
        most_held = np.max([corner[space.shares] for corner in self._corners or [self._today]], axis=0)
        if not goal.measure.distortion.is_finite(portfolio.sheet.reallocated(space.allocation(most_held)).tail_index):
            fix = "cap the heavy tail, or choose another"
            raise InputError(Fault(f"{goal.measure.label} is infinite here; {fix}", "measure"))
        self._programmes = self._scanned_terms()
        self._plan = plan_for_sheet(simulation, SheetModel([portfolio.sheet]).width)
        self.evaluations = RETURN_POINTS
        wide = at_most(self._plan, simulation.evaluations or WIDE_EVALUATIONS, WIDE)
        extremes = self._programmes[: 2 * len(goal.choices) + 2]
        self._wide = self._sample([self._today, self._richest, *self._corners, *extremes], wide)
        self._close = self._wide

    def _with_shares_of(self, decision: Array) -> Array:
        return self.space.decision(decision[self.space.shares], self._today[self.space.terms])

    def _scanned_terms(self) -> list[Array]:
        """Returns today's allocation under the extreme terms, and then under Sobol points that fill their ranges."""
        space, count = self.space, len(self._goal.choices)
        if not count:
            return []
        is_more_cover = np.array([choice.term in ("limit", "share") for choice in self._goal.choices]) * 1.0
        extremes = [is_more_cover, 1 - is_more_cover, *(np.abs(is_more_cover - row) for row in np.eye(count))]
        extremes += [np.abs(1 - is_more_cover - row) for row in np.eye(count)]
        inner = qmc.Sobol(count, scramble=False).random(SCANNED_TERMS.get(count, MOST_SCANNED))
        found = (space.nearest(space.decision(self._today[space.shares], terms)) for terms in (*extremes, *inner))
        return list({tuple(decision): decision for decision in found}.values())

    def _sample(self, around: Sequence[Array], plan: Plan) -> DecisionSample:
        around = [*around, *self._other_copulas(around)]
        sample = DecisionSample(self._portfolio, self._goal, self.space, self._profits, around, plan, self._resources)
        self.evaluations += sample.evaluations
        return sample

    def _other_copulas(self, around: Sequence[Array]) -> list[Array]:
        """Returns a decision for each copula that `around` lacks. A preset's depends on which market moves hurt."""
        signs = partial(directions_at, self._portfolio, self.space)
        covered = set(map(signs, around))
        by_signs = {signs(decision): decision for decision in (self._today, *self._corners)}
        return [decision for key, decision in by_signs.items() if key not in covered]

    def frontier(self) -> list[Array]:
        """Returns allocations from the least capital to the most profit, with today's treaties as far as allowed."""
        if not self.space.can_trade:
            return []
        space = self.space.holding(self.space.terms, self._today)
        curves = Curves(self._wide, space, self._goal, None)
        least, profit = curves.capital_below(0.0), self._wide.profit
        starts = [self._today, max(self._corners, key=least.exact), np.mean(self._corners, axis=0)]
        points = [solve(space, least, [], starts, 1 if self._wide.is_convex else MOST_STARTS).decision]
        if curves.profit_above(profit(points[0])).exact(self._richest) < 1e-7:
            return points
        for left in range(FRONTIER_POINTS - 1, 1, -1):
            step = points[-1] + (self._richest - points[-1]) / left
            points.append(solve(space, least, [curves.profit_above(profit(step))], [step, self._richest]).decision)
        return [*points, self._richest]

    def programme_frontier(self) -> list[Array]:
        """Returns treaty terms from the least capital to the least cost, with today's allocation."""
        if not self._programmes:
            return []
        space, capital = self.space.holding(self.space.shares, self._today), self._wide.capital
        curves = Curves(self._wide, space, self._goal, None)
        figures = np.array([(capital(terms), self._wide.profit(terms)) for terms in self._programmes])
        safest, cheapest = (self._programmes[index] for index in (np.argmin(figures[:, 0]), np.argmax(figures[:, 1])))
        points = [solve(space, curves.capital_below(0.0), [], [safest]).decision]
        for level in np.linspace(capital(points[0]), capital(cheapest), PROGRAMME_POINTS)[1:].tolist():
            start = self._programmes[np.argmax(np.where(figures[:, 0] <= level, figures[:, 1], -np.inf))]
            found = solve(space, curves.profit_above(0.0), [curves.capital_below(level)], [start, *points]).decision
            points += [found] if self._wide.profit(found) > self._wide.profit(points[-1]) else []
        return points

    def best(self, candidates: Sequence[Array]) -> Solution:
        """Solves on the wide sample from the best known decisions, and again on a close one around that answer."""
        known = [self._today, *candidates, *self._programmes]
        first = self._solved(self._wide, self.space, self._goal, known, MOST_STARTS)
        others = (self._today, *self._programmes[:2], *([self._richest, candidates[0]] if self.space.can_trade else []))
        around = [first.decision, *(first.decision + NEARBY * (other - first.decision) for other in others)]
        plan = replace(self._plan, stream=CLOSE)
        if plan.precision and not self._is_precision_asked:
            plan = replace(plan, cap=min(plan.cap, CLOSE_GROWTH * plan.evaluations))
        self._close = self._sample(around, plan)
        return self._solved(self._close, self.space, self._goal, around, 1)

    def again(self, solution: Solution, goal: Goal, margin: float = 0.0) -> Solution:
        """Solves again on the close sample, under other limits or with a margin on the regulatory surplus."""
        space = self.space if goal is self._goal else Space(self._portfolio.sheet, goal)
        return self._solved(self._close, space, goal, [space.nearest(solution.decision)], 1, margin)

    @property
    def curves(self) -> Curves:
        return Curves(self._close, self.space, self._goal, self._portfolio.solvency)

    def gain(self, first: Solution, second: Solution) -> float:
        """Returns what the second solution gains over the first, in expected profit or in capital saved."""
        if self._goal.seeks_least_capital:
            return self._close.capital(first.decision) - self._close.capital(second.decision)
        return self._close.profit(second.decision) - self._close.profit(first.decision)

    def capital(self, solution: Solution) -> float:
        return self._close.capital(solution.decision)

    def _solved(
        self,
        sample: DecisionSample,
        space: Space,
        goal: Goal,
        known: Sequence[Array],
        starts: int,
        margin: float = 0.0,
    ) -> Solution:
        curves = Curves(sample, space, goal, self._portfolio.solvency, margin)
        starts = 1 if sample.is_convex and not goal.min_scr_ratio else starts

        def best(objective: Curve, regimes: Sequence[Sequence[Curve]], *more: Array) -> Solution:
            solutions = (solve(space, objective, limits, [*more, *known], starts) for limits in regimes)
            return max(solutions, key=lambda solution: solution.rank)

        found = best(curves.objective, curves.regimes())
        if found.slack >= 0 or not goal.min_scr_ratio or (cover := curves.mcr_cover()).exact(found.decision) >= 0:
            return found
        # The MCR's floor can put its cover out of reach. The other limits must not be given up along with it.
        others = curves.regimes([SCR_SURPLUS])
        found = best(curves.objective, others, found.decision)
        if found.slack >= 0:
            safest = best(cover, others, found.decision)
            if (least := min(safest.value - SAME_COVER, 0)) > cover.exact(found.decision):
                found = best(curves.objective, [[*rest, curves.mcr_cover(least)] for rest in others], safest.decision)
        return replace(found, slack=min(found.slack, cover.exact(found.decision)))
