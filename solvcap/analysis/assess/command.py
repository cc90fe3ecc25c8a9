"""`solvcap.assess`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from solvcap.analysis.assess.breakdown import with_breakdown
from solvcap.analysis.assess.bridge import bridge
from solvcap.analysis.assess.durations import durations
from solvcap.analysis.assess.typical_year import add_gauges, typical_year
from solvcap.analysis.doubts.plausibility import input_doubts, profit_doubts
from solvcap.analysis.own_model.explanation import explained
from solvcap.analysis.own_model.run import check_permission, run_own_model
from solvcap.analysis.results import Assessment, WeightedScenarios
from solvcap.analysis.runs.planning import first_stage_of, plan_for_sheet
from solvcap.analysis.runs.pricing import with_prices
from solvcap.analysis.runs.sampling import Resources
from solvcap.analysis.runs.sheet_run import run_sheets
from solvcap.analysis.runs.summary import Summary
from solvcap.balance_sheet.model import Component, SheetModel
from solvcap.engine.problem import Progress
from solvcap.inputs.portfolio import Portfolio, Source, loaded
from solvcap.inputs.schema.simulation import Simulation
from solvcap.workers import open_workers


def assess(
    portfolio: Source,
    *,
    method: str | None = None,
    precision: float | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    breakdown: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> Assessment:
    """Estimate the portfolio's measures. An argument that is left out comes from its `simulation` section.

    `breakdown=False` skips the extra runs for stand-alone and gross figures. `allow_code` lets
    the file's own model run. `progress` is called with the evaluations done and planned.
    """
    portfolio = loaded(portfolio)
    model = portfolio.spec.model
    flags = {"method": method, "precision": precision, "evaluations": evaluations, "seed": seed}
    simulation = portfolio.spec.simulation.overridden("surrogate" if model else "adaptive", options, **flags)
    check_permission(portfolio, allow_code)
    with open_workers(workers, scheduler, isolated=bool(model and model.python)) as pool:
        if not model:
            return assess_sheet(portfolio, simulation, Resources(pool, progress), breakdown)
        run = run_own_model(portfolio, simulation, pool, progress)
    result = explained(_with_sample(run.portfolio, run.summary, run.components), run.summary, run.factors)
    return replace(result, warnings=(*result.warnings, *run.warnings), run=replace(result.run, built_on=run.built_on))


def assess_sheet(portfolio: Portfolio, simulation: Simulation, resources: Resources, breakdown: bool) -> Assessment:
    portfolio = with_prices(portfolio)
    sheet = portfolio.sheet
    model = SheetModel([sheet])
    gauges = add_gauges(model, sheet)
    plan = plan_for_sheet(simulation, model.width, first_stage_of(model))
    summary = run_sheets(model, [portfolio.measures], plan, resources, own_funds=[portfolio.own_funds]).summary(0)
    result = _with_sample(portfolio, summary, model.components[0])
    year = typical_year(summary, result.measures[0], model.components[0], gauges)
    result = replace(result, typical_year=year, durations=durations(sheet))
    if not breakdown:
        return result
    result = with_breakdown(result, sheet, plan, resources)
    return replace(result, bridge=bridge(result, portfolio.solvency, summary.reading)) if portfolio.solvency else result


def _with_sample(portfolio: Portfolio, summary: Summary, components: Sequence[Component]) -> Assessment:
    scenarios = WeightedScenarios(summary.reading, components)
    return replace(
        summarise(portfolio, summary, components, ranks_drivers=True), profile=summary.profile(), scenarios=scenarios
    )


def summarise(
    portfolio: Portfolio, summary: Summary, components: Sequence[Component], *, ranks_drivers: bool = False
) -> Assessment:
    own_funds = portfolio.own_funds
    measures = tuple(
        summary.measure(measure, components, own_funds, is_headline=ranks_drivers and index == 0)
        for index, measure in enumerate(portfolio.measures)
    )
    expected_loss = summary.mean.figure()
    doubts = (*input_doubts(portfolio), *profit_doubts(portfolio, expected_loss, measures))
    return Assessment(
        measures=measures,
        expected_loss=expected_loss,
        warnings=(*doubts, *portfolio.warnings, *summary.warnings(measures)),
        run=summary.record(portfolio.input_sha256, measures),
        portfolio=portfolio,
        name=portfolio.name,
        own_funds=own_funds,
        ruin_probability=summary.reading.exceedance(own_funds + 1e-12 * abs(own_funds)),  # beyond rounding
    )
