"""`solvcap.optimize`: the best allocation within a capital limit, and the efficient frontier."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from solvcap.analysis.assess.command import assess_sheet
from solvcap.analysis.doubts.plausibility import PROFIT_DOUBT
from solvcap.analysis.optimize.result import Optimum
from solvcap.analysis.optimize.search import AllocationSearch, feasible, most_profitable
from solvcap.analysis.results import Assessment
from solvcap.analysis.runs.planning import plan_for_sheet
from solvcap.analysis.runs.pricing import with_prices
from solvcap.analysis.runs.sampling import Resources
from solvcap.analysis.runs.sheet_run import SheetRun, run_sheets, spanning
from solvcap.analysis.whatif.command import compare
from solvcap.arrays import Array
from solvcap.balance_sheet.model import SheetModel
from solvcap.balance_sheet.sheet import Sheet
from solvcap.engine.mixture import Mixture
from solvcap.engine.problem import Progress
from solvcap.errors import Fault, InputError
from solvcap.inputs.goals import Goal, read_goal
from solvcap.inputs.misreadings import percent_amount
from solvcap.inputs.portfolio import Portfolio, Source, load_balance_sheet
from solvcap.inputs.scenarios import Scenario, asset_values, reallocated
from solvcap.inputs.schema.simulation import Simulation
from solvcap.measures.figures import Figure
from solvcap.solvency_ii.preset import directions
from solvcap.workers import open_workers

FRONTIER_POINTS = 11
RETURN_POINTS = 2**15
# Random streams. The final assessment has stream 0, like any other.
WIDE, CLOSE, FRONTIER, RETURNS = 101, 102, 103, 104


def optimize(
    portfolio: Source,
    *,
    min_capital: bool = False,
    max_capital: float | None = None,
    min_ratio: float | None = None,
    measure: str | Mapping[str, Any] | None = None,
    bound: Any = None,
    method: str | None = None,
    precision: float | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Optimum:
    """Find the allocation with the least capital, or with the highest expected profit within a limit.

    `measure` is like "es:0.99", and by default the headline. `bound` maps assets to (low, high) shares.
    """
    portfolio = load_balance_sheet(portfolio)
    simulation = portfolio.spec.simulation.overridden(
        "adaptive", method=method, precision=precision, evaluations=evaluations, seed=seed
    )
    portfolio = with_prices(portfolio) if portfolio.facts else portfolio  # whose own funds hang on the premiums
    goal = read_goal(portfolio, min_capital, max_capital, min_ratio, measure, bound)
    with open_workers(workers, scheduler) as pool:
        result = _optimum(with_prices(portfolio), goal, simulation, Resources(pool, progress))
    if warning := percent_amount("--max-capital", max_capital):
        return replace(result, assessment=replace(result.assessment, warnings=(warning, *result.assessment.warnings)))
    return result


def _optimum(portfolio: Portfolio, goal: Goal, simulation: Simulation, resources: Resources) -> Optimum:
    search = _Search(portfolio, goal, simulation, resources)
    frontier = search.frontier()
    best, is_feasible = search.best(frontier)

    today = replace(portfolio, measures=(goal.measure,))
    scenarios = [_scenario(today, "Optimum", best)]
    scenarios += [_scenario(today, f"Frontier {k}", shares) for k, shares in enumerate(frontier, 1)]
    comparison, run = compare(today, scenarios, simulation, resources, FRONTIER)
    values = asset_values(scenarios[0].portfolio.sheet)
    measures = (goal.measure, *(other for other in portfolio.measures if other.label != goal.measure.label))
    # The document stays the user's, since some warnings are about what was typed in it.
    chosen = replace(portfolio.with_changes(values), measures=measures, document=portfolio.document, base=portfolio)
    assessment = assess_sheet(chosen, simulation, resources, breakdown=False)
    warnings = [*_warnings(goal, is_feasible, assessment), *assessment.warnings]
    if not any(text.startswith(PROFIT_DOUBT) for text in warnings):
        warnings += [f"Today: {text}" for text in comparison.base.assessment.warnings if text.startswith(PROFIT_DOUBT)]
    assessment = replace(assessment, warnings=tuple(warnings))
    marginals = (_marginal_capital(run, index, goal) for index in (0, 1))
    return Optimum(
        goal,
        is_feasible,
        assessment,
        comparison,
        next(marginals),
        next(marginals),
        search.evaluations + run.run.evaluations,
    )


class _Search:
    def __init__(self, portfolio: Portfolio, goal: Goal, simulation: Simulation, resources: Resources) -> None:
        self._portfolio, sheet = portfolio, portfolio.sheet
        self._by_directions: dict[tuple[float, ...], Array] = {}  # an allocation for each copula of a preset
        self._sheet, self._goal, self._simulation, self._resources = sheet, goal, simulation, resources
        self._bounds = np.array(list(goal.bounds.values()))
        if not goal.measure.distortion.is_finite(_moved(sheet, self._bounds[:, 1]).tail_index):
            raise InputError(
                Fault(f"{goal.measure.label} is infinite here; cap the heavy tail, or choose another", "measure")
            )
        self._returns = self._expected_returns()
        self._today = feasible(np.array(list(sheet.allocation.values())), self._bounds)
        self._richest = most_profitable(self._returns, self._bounds)
        self._capitals = np.empty(0)  # along the frontier
        self.evaluations = RETURN_POINTS

    def frontier(self) -> list[Array]:
        """From the least capital to the most profit, on a sample that covers the corners of the bounds."""
        corners = [feasible(2 * row, self._bounds) for row in np.eye(len(self._bounds))]
        search = self._search([self._today, self._richest, *corners], WIDE)
        safest_corner = min(corners, key=search.capital)
        points = [search.least_capital([self._today, safest_corner, feasible(np.zeros(len(corners)), self._bounds)])]
        if self._returns @ (self._richest - points[0]) < 1e-7:
            return points
        for left in range(FRONTIER_POINTS - 1, 0, -1):
            step = points[-1] + (self._richest - points[-1]) / left
            points.append(search.least_capital([step], step) if left > 1 else self._richest)
        self._capitals = np.array([search.capital(point) for point in points])
        return points

    def best(self, frontier: Sequence[Array]) -> tuple[Array, bool]:
        """Solved again on a sample for the stretch of the frontier where the answer lies."""
        limit = self._goal.limit
        above = 0 if limit is None else int(np.sum(self._capitals <= limit))
        near = list(frontier[max(above - 1, 0) : above + 1])
        search = self._search([*near, frontier[0]] if above < 2 else near, CLOSE)
        safest = frontier[0]
        if above < 2 or limit is None or search.capital(safest) > limit:
            safest = search.least_capital([safest])
        if limit is None or search.capital(safest) > limit:
            return safest, limit is None
        return search.most_profit(limit, safest, [*near, self._today]), True

    def _search(self, allocations: Sequence[Array], stream: int) -> AllocationSearch:
        for shares in allocations:
            self._by_directions.setdefault(self._directions(shares), shares)
        own = set(map(self._directions, allocations))
        allocations = [*allocations, *(shares for signs, shares in self._by_directions.items() if signs not in own)]
        signs = np.array([self._directions(shares) for shares in allocations])

        def sheet_for(shares: Array) -> int:
            return int(np.argmax(signs @ self._directions(shares)))

        model = SheetModel([self._portfolio.with_sheet(_moved(self._sheet, shares)).sheet for shares in allocations])
        guides = spanning(model)
        plan = replace(plan_for_sheet(self._simulation, model.width), stream=stream)
        measures = [[self._goal.measure] if index in guides else [] for index in range(len(allocations))]
        run = run_sheets(model, measures, plan, self._resources, guides)
        self.evaluations += run.run.evaluations
        return AllocationSearch(run, self._goal.measure, self._returns, self._bounds, sheet_for)

    def _directions(self, shares: Array) -> tuple[float, ...]:
        return directions(_moved(self._sheet, shares)) if self._portfolio.spec.dependence.preset else ()

    def _expected_returns(self) -> Array:
        """From untilted Sobol points: a tail sample is too noisy to rank assets whose returns are close."""
        assets = Sheet(tuple(self._sheet.tradable_assets), market=self._sheet.market)
        model = SheetModel([replace(assets, copula=self._sheet.copula.restricted_to(assets.drivers))])
        origin = np.zeros((1, model.dimension))
        rng = np.random.default_rng([self._simulation.seed, RETURNS])
        losses = model(Mixture(origin, origin + 1, np.ones(1), origin[0]).points(RETURN_POINTS, rng)).mean(axis=0)
        return -losses[[part.column for part in model.components[0]]]


def _moved(sheet: Sheet, shares: Array) -> Sheet:
    return sheet.reallocated(dict(zip(sheet.allocation, shares.tolist(), strict=True)))


def _scenario(portfolio: Portfolio, name: str, shares: Array) -> Scenario:
    return Scenario(
        name, reallocated(portfolio, dict(zip(portfolio.sheet.allocation, shares.tolist(), strict=True))), {}
    )


def _marginal_capital(run: SheetRun, index: int, goal: Goal) -> dict[str, Figure]:
    """The change in capital for each further unit of an asset."""
    means = run.summary(index).means_under(goal.measure)
    return {part.name: means[part.column].figure() for part in run.model.components[index] if part.name in goal.bounds}


def _warnings(goal: Goal, is_feasible: bool, assessment: Assessment) -> Iterator[str]:
    capital, ratio = assessment.measures[0].capital, assessment.measures[0].solvency_ratio
    if goal.limit is None:
        return
    if not is_feasible:
        reached = f"a capital of {capital.value:,.6g}" + (f", a solvency ratio of {ratio.value:.1%}" if ratio else "")
        asked = f"solvency ratio of {goal.ratio:.1%}" if goal.ratio else f"capital limit of {goal.limit:,.10g}"
        yield f"The {asked} cannot be met within the bounds. The nearest that can is this allocation, with {reached}."
    elif capital.value - goal.limit > max(2 * capital.half_width, (assessment.run.precision or 0) * abs(goal.limit)):
        yield "On a fresh sample the allocation exceeds the limit by more than its error. Run with a finer --precision."
