"""The command `solvcap optimize`, which finds the best allocation and treaty terms within limits, and the frontiers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from solvcap.analysis.assess.command import assess_sheet
from solvcap.analysis.optimize.limits import limits_of
from solvcap.analysis.optimize.result import Limit, Optimum, Programme
from solvcap.analysis.optimize.search import Search
from solvcap.analysis.optimize.solver import Solution
from solvcap.analysis.results import Assessment
from solvcap.analysis.runs.arguments import RunArguments, resources_for, simulation_for, taking
from solvcap.analysis.runs.pricing import priced_scenario, with_prices
from solvcap.analysis.runs.sampling import Resources
from solvcap.analysis.runs.sheet_run import SheetRun
from solvcap.analysis.validation.credit import credit_warnings
from solvcap.analysis.validation.plausibility import PROFIT_OFFSETS_CAPITAL, is_repeated
from solvcap.analysis.whatif.command import beside_base
from solvcap.arrays import Array
from solvcap.balance_sheet.variants import gross
from solvcap.diagnostics import Diagnostic
from solvcap.errors import as_called, rounded
from solvcap.inputs.goals import Goal, read_goal
from solvcap.inputs.portfolio import Portfolio, Source, load_balance_sheet
from solvcap.inputs.scenarios import Scenario, asset_values, reallocated
from solvcap.inputs.schema.simulation import Simulation
from solvcap.inputs.validation_warnings import percent_amount
from solvcap.measures.distortions import MEAN
from solvcap.measures.figures import Figure

FRONTIER, FRONTIER_EVALUATIONS = 103, 32_000  # The first numbers a random stream. The final assessment has stream 0.
MOST_CHECKS = 4
CHECK_MARGIN = 2e-5  # This share of the SCR is held back, and ten times more at each further check.


@taking(RunArguments)
def optimize(
    portfolio: Source,
    *,
    min_capital: bool = False,
    max_capital: float | None = None,
    min_ratio: float | None = None,
    min_scr_ratio: float | None = None,
    max_turnover: float | None = None,
    duration_gap: Any = None,
    bound: Any = None,
    choose: Any = None,
    measure: str | Mapping[str, Any] | None = None,
    **run: Unpack[RunArguments],
) -> Optimum:
    """Find the allocation and the treaty terms with the highest expected profit within some limits.

    A limit that is left out comes from the file's `limits`.

    Parameters
    ----------
    portfolio : path, mapping or the result of `load`
    min_capital : bool
        Seek the least capital instead.
    max_capital : float, optional
        A limit on the simulated capital.
    min_ratio : float, optional
        A limit on own funds over that.
    min_scr_ratio : float, optional
        A limit on the ratio to the SCR, and on that to the MCR.
    max_turnover : float, optional
        The share of the tradable assets that may be sold. At 0, only the treaties change.
    duration_gap : (low, high), optional
        In years.
    bound : mapping, optional
        From an asset, or a group like "A+B", to its (low, high) share.
    choose : mapping, optional
        From the path of a treaty's term to its (low, high) value.
    measure : str or mapping, optional
        Like "es:0.99"; by default the headline.

    Returns
    -------
    The optimum, assessed on a fresh sample, with the limits that bind and the frontiers.

    Examples
    --------
    >>> best = solvcap.optimize("portfolios/paper.yaml", max_capital=200, measure="es:0.99", evaluations=2000)
    >>> best.to_dict()["feasible"]
    True
    """
    portfolio = load_balance_sheet(portfolio)
    simulation = simulation_for(portfolio.spec.simulation, run)
    limits = {"max_capital": max_capital, "min_ratio": min_ratio, "min_scr_ratio": min_scr_ratio}
    limits |= {"max_turnover": max_turnover, "duration_gap": duration_gap, "bound": bound, "choose": choose}
    goal = read_goal(portfolio, min_capital, measure, **limits)
    with resources_for(run) as resources:
        result = _optimum(with_prices(portfolio), goal, simulation, resources)
    if warning := percent_amount(as_called("--max-capital"), max_capital):
        return replace(result, assessment=replace(result.assessment, warnings=(warning, *result.assessment.warnings)))
    return result


def _optimum(portfolio: Portfolio, goal: Goal, simulation: Simulation, resources: Resources) -> Optimum:
    search = Search(portfolio, goal, simulation, resources)
    frontier, programmes = search.frontier(), search.programme_frontier()
    solution, chosen, is_feasible = _checked(search, search.best([*frontier, *programmes]), portfolio, goal)
    today = replace(portfolio, measures=(goal.measure,))
    choices = _choices(search, goal, solution.decision)

    scenarios = [Scenario("Optimum", replace(chosen, measures=today.measures), choices)]
    for k, decision in enumerate(frontier, 1):
        scenarios.append(Scenario(f"Frontier {k}", reallocated(today, search.space.allocation(decision)), {}))
    if goal.choices:
        named = {f"Programme {k}": decision for k, decision in enumerate(programmes, 1)}
        for name, decision in {"The chosen terms": solution.decision, **named}.items():
            terms = _choices(search, goal, decision)
            scenarios.append(Scenario(name, replace(today.with_changes(terms), measures=today.measures), terms))
        scenarios.append(Scenario("No reinsurance", replace(today, sheet=gross(today.sheet), formula_inputs=None), {}))
    most = simulation.evaluations or (None if simulation.precision else FRONTIER_EVALUATIONS)
    comparison, run = beside_base(today, scenarios, simulation, resources, FRONTIER, most)
    outcomes, first = [comparison.base, *comparison.outcomes], 2 + len(frontier)
    costed = [
        Programme(outcomes[k], run.summary(k).less(MEAN, run.summary(len(scenarios)), MEAN).figure())
        for k in ((0, *range(first, len(scenarios))) if goal.choices else ())
    ]

    measures = (goal.measure, *(other for other in portfolio.measures if other.label != goal.measure.label))
    assessment = assess_sheet(replace(chosen, measures=measures), simulation, resources, breakdown=False)
    limits = tuple(limits_of(search, solution, goal, portfolio, chosen, is_feasible=is_feasible))
    warnings = [*_limit_warnings(goal, is_feasible, limits, assessment), *_treaty_warnings(search, solution, goal)]
    if search.space.can_trade:
        warnings += [item.warning for item in credit_warnings(chosen.sheet)]
    warnings += assessment.warnings
    of_profit = (warning for warning in comparison.base.assessment.warnings if warning.code == PROFIT_OFFSETS_CAPITAL)
    warnings += [warning.under("Today") for warning in of_profit if not is_repeated(warning, warnings)]
    return Optimum(
        goal,
        is_feasible,
        choices,
        replace(assessment, warnings=tuple(warnings)),
        replace(comparison.base, assessment=replace(comparison.base.assessment, portfolio=portfolio)),
        outcomes[1],
        tuple(outcomes[2:first]),
        tuple(costed),
        limits,
        _marginal_capital(run, 0, goal),
        _marginal_capital(run, 1, goal),
        search.evaluations + run.run.evaluations,
    )


def _choices(search: Search, goal: Goal, decision: Array) -> dict[str, float]:
    return dict(zip((choice.path for choice in goal.choices), search.space.values(decision), strict=True))


def _checked(search: Search, solution: Solution, portfolio: Portfolio, goal: Goal) -> tuple[Solution, Portfolio, bool]:
    """Checks the solution on the formula itself, with the premiums that any other command gives the chosen terms.

    If a ratio is missed, the search is repeated with a margin. Returns the solution, its portfolio, and its
    feasibility.
    """
    for check in range(MOST_CHECKS):
        values = asset_values(portfolio.sheet.reallocated(search.space.allocation(solution.decision)))
        changed = portfolio.with_changes(values | _choices(search, goal, solution.decision))
        # The document stays the user's, since some warnings are about what was typed in it.
        chosen = priced_scenario(replace(changed, document=portfolio.document), portfolio)
        if not (goal.min_scr_ratio and chosen.solvency):
            return solution, chosen, solution.slack >= 0
        cover, sought = chosen.solvency.cover, search.curves.surpluses(solution.decision)
        surpluses = np.ravel([cover.scr_surplus(goal.min_scr_ratio), cover.mcr_surplus(goal.min_scr_ratio)])
        errors = (sought - surpluses)[(sought >= 0) & (surpluses < 0)]  # The search took these ratios as kept.
        if not errors.size or check == MOST_CHECKS - 1:
            break
        solution = search.again(solution, goal, errors.max() + CHECK_MARGIN * 10**check * chosen.solvency.scr)
    return solution, chosen, bool(solution.slack >= 0 and surpluses.min() >= 0)


def _marginal_capital(run: SheetRun, index: int, goal: Goal) -> dict[str, Figure]:
    """Returns the change in capital for one more unit of each tradable asset."""
    means, tradable = run.summary(index).means_under(goal.measure), run.model.sheets[index].allocation
    return {part.name: means[part.column].figure() for part in run.model.components[index] if part.name in tradable}


def _treaty_warnings(search: Search, solution: Solution, goal: Goal) -> Iterator[Diagnostic]:
    sheet = search.space.sheet
    if names := dict.fromkeys(layer.name for choice in goal.choices for layer in choice.fixed_layers_behind(sheet)):
        yield Diagnostic(
            "fixed_premium_behind_choice",
            f"The premium of {', '.join(names)} is fixed, but the chosen terms change what it pays, so the answer "
            "may lean on cover that would cost more. Price it by a rule, like premium: {loading: 30%}.",
        )
    if search.space.is_against_a_layer(solution.decision):
        yield Diagnostic(
            "chosen_layer_blocked",
            "A chosen layer ends where the next begins, and may not overlap it. To go further, choose that one's "
            "retention too.",
        )


def _limit_warnings(
    goal: Goal, is_feasible: bool, limits: Sequence[Limit], assessment: Assessment
) -> Iterator[Diagnostic]:
    capital, limit = assessment.measures[0].capital, goal.capital_limit(assessment.own_funds)
    tolerance = max(2 * capital.half_width, (assessment.run.precision or 0) * abs(limit or 0))
    if not is_feasible:
        yield Diagnostic("limits_not_met", _nearest_in_words(goal, limits, assessment))
    elif limit is not None and capital.value - limit > tolerance:
        text = "On a fresh sample the answer exceeds the limit by more than its error. Run with a finer --precision."
        yield Diagnostic("limit_exceeded_on_fresh_sample", as_called(text))


def _nearest_in_words(goal: Goal, limits: Sequence[Limit], assessment: Assessment) -> str:
    capital, ratio = assessment.measures[0].capital, assessment.measures[0].solvency_ratio
    statement = assessment.portfolio.solvency
    mcr_binds = statement is not None and statement.binding == "MCR"
    regulatory = "ratio to the MCR" if mcr_binds else "Solvency II ratio"
    names = {
        "max_capital": "capital limit of {:,.10g}",
        "min_ratio": "solvency ratio of {:.1%}",
        "min_scr_ratio": regulatory + " of {:.1%}",
    }
    missed = [limit for limit in limits if not limit.met] or [limit for limit in limits if limit.name in names]
    reached = [f"a capital of {rounded(capital.value, 6)}"]
    reached += [f"a solvency ratio of {ratio.value:.1%}"] if ratio else []
    if statement and statement.binding_ratio:
        reached += [f"a ratio to the SCR of {statement.ratio:.1%}"] if mcr_binds and statement.ratio else []
        reached += [f"a {regulatory} of {statement.binding_ratio:.1%}"]
    unmet = " and the ".join(names[limit.name].format(limit.limit) for limit in missed)
    text = f"The {unmet} cannot be met within the bounds. "
    text += f"The nearest that can be reached is this, with {', '.join(reached)}."
    is_at_floor = statement is not None and statement.mcr <= statement.outcome.mcr_floor
    if statement and is_at_floor and goal.min_scr_ratio and statement.cover.mcr_surplus(goal.min_scr_ratio) < 0:
        text += " The MCR is at its floor, so no allocation improves its cover."
    return text
