"""`solvcap.assess`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from solvcap.analysis.assess.breakdown import with_breakdown
from solvcap.analysis.assess.bridge import bridge
from solvcap.analysis.assess.durations import durations
from solvcap.analysis.assess.profile import loss_profile
from solvcap.analysis.assess.typical_year import add_gauges, typical_year
from solvcap.analysis.doubts.plausibility import input_doubts, profit_doubts
from solvcap.analysis.results import Assessment, WeightedScenarios
from solvcap.analysis.runs.arguments import RunArguments, resources_for, simulation_for, taking
from solvcap.analysis.runs.planning import first_stage_of, plan_for_sheet, with_plain_years
from solvcap.analysis.runs.pricing import with_prices
from solvcap.analysis.runs.sampling import Resources
from solvcap.analysis.runs.sheet_run import run_sheets
from solvcap.analysis.runs.summary import Summary
from solvcap.balance_sheet.model import Component, SheetModel
from solvcap.inputs.portfolio import Portfolio, Source, loaded
from solvcap.inputs.schema.simulation import Simulation


@taking(RunArguments)
def assess(
    portfolio: Source,
    *,
    options: Mapping[str, Any] | None = None,
    breakdown: bool = True,
    allow_code: bool = False,
    **run: Unpack[RunArguments],
) -> Assessment:
    """Estimate the portfolio's measures of the one-year loss.

    Parameters
    ----------
    portfolio : path, mapping or the result of `load`
    options : mapping, optional
        Variants of the surrogate and tilt methods.
    breakdown : bool
        False skips the extra runs for the stand-alone and gross figures, and the bridge.
    allow_code : bool
        Let the file's own model run.

    Returns
    -------
    The capital under each measure, with its error, its contributions and the solvency ratio.

    Examples
    --------
    >>> result = solvcap.assess("portfolios/paper.yaml", evaluations=4000)
    >>> result.to_frame().label.tolist()[:2]
    ['VaR 99.5%', 'ES 99%']
    """
    portfolio = loaded(portfolio)
    if portfolio.spec.model:
        simulation = simulation_for(portfolio.spec.simulation, run, "surrogate", options)
        return _assess_model(portfolio, simulation, allow_code, run)
    simulation = simulation_for(portfolio.spec.simulation, run, options=options)
    with resources_for(run) as resources:
        return assess_sheet(portfolio, simulation, resources, breakdown)


def _assess_model(portfolio: Portfolio, simulation: Simulation, allow_code: bool, run: RunArguments) -> Assessment:
    # Imported here, since a balance sheet needs none of it.
    from solvcap.analysis.own_model.explanation import explained
    from solvcap.analysis.own_model.run import check_permission, run_own_model

    check_permission(portfolio, allow_code)
    with resources_for(run, isolated=bool(portfolio.spec.model and portfolio.spec.model.python)) as resources:
        own = run_own_model(portfolio, simulation, resources.workers, resources.progress)
    result = explained(_with_sample(own.portfolio, own.summary, own.components), own.summary, own.factors)
    return replace(result, warnings=(*result.warnings, *own.warnings), run=replace(result.run, built_on=own.built_on))


def assess_sheet(portfolio: Portfolio, simulation: Simulation, resources: Resources, breakdown: bool) -> Assessment:
    portfolio = with_prices(portfolio)
    sheet = portfolio.sheet
    model = SheetModel([sheet])
    gauges = add_gauges(model, sheet)
    plan = with_plain_years(plan_for_sheet(simulation, model.width, first_stage_of(model)), model)
    summary = run_sheets(model, [portfolio.measures], plan, resources, own_funds=[portfolio.own_funds]).summary(0)
    result = _with_sample(portfolio, summary, model.components[0])
    year = typical_year(summary, result.measures[0], model.components[0], gauges)
    result = replace(result, typical_year=year, durations=durations(sheet))
    if not breakdown:
        return result
    result = with_breakdown(result, model, summary, resources)
    return replace(result, bridge=bridge(result, portfolio.solvency, summary.reading)) if portfolio.solvency else result


def _with_sample(portfolio: Portfolio, summary: Summary, components: Sequence[Component]) -> Assessment:
    scenarios = WeightedScenarios(summary.reading, components, portfolio.measures)
    result = summarise(portfolio, summary, components, ranks_drivers=True)
    return replace(result, profile=loss_profile(summary.reading), scenarios=scenarios)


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
