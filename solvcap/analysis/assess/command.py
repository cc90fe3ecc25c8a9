"""The command `solvcap assess`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from solvcap.analysis.assess.breakdown import with_breakdown
from solvcap.analysis.assess.bridge import bridge
from solvcap.analysis.assess.typical_year import add_indicators, typical_year
from solvcap.analysis.exposures import durations
from solvcap.analysis.results import Assessment, LossProfile, WeightedScenarios
from solvcap.analysis.runs.arguments import RunArguments, resources_for, simulation_for, taking
from solvcap.analysis.runs.planning import first_stage_of, plan_for_sheet, with_plain_years
from solvcap.analysis.runs.pricing import with_prices
from solvcap.analysis.runs.sampling import Resources
from solvcap.analysis.runs.sheet_run import run_sheets
from solvcap.analysis.runs.summary import Summary
from solvcap.analysis.validation.plausibility import input_warnings, profit_warnings
from solvcap.balance_sheet.model import Component, SheetModel
from solvcap.inputs.portfolio import Portfolio, Source, loaded
from solvcap.inputs.schema.simulation import Simulation
from solvcap.measures.distortions import value_at_risk
from solvcap.measures.estimator import effective_count
from solvcap.measures.sampled_loss import SampledLoss

RETURN_PERIODS = (2, 10, 20, 50, 100, 200, 500, 1000, 10_000)
FEWEST_FOR_PERIOD = 20  # A return period is shown only with this many effective scenarios beyond it.
CURVE_POINTS, BINS, BINNED_TAILS = 80, 40, (0.995, 0.0005)  # These shape the charts.
BINNED_BODY = 0.03  # Bands with a higher exceedance probability are counted on the plain years.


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
    # These are imported here, since a balance sheet needs none of them.
    from solvcap.analysis.own_model.explanation import explained
    from solvcap.analysis.own_model.run import check_permission, run_own_model

    check_permission(portfolio, allow_code)
    with resources_for(run, isolated=bool(portfolio.spec.model and portfolio.spec.model.python)) as resources:
        found = run_own_model(portfolio, simulation, resources.workers, resources.progress)
    result = explained(_with_sample(found.portfolio, found.summary, found.components), found.summary, found.factors)
    return replace(
        result, warnings=(*result.warnings, *found.warnings), run=replace(result.run, built_on=found.built_on)
    )


def assess_sheet(portfolio: Portfolio, simulation: Simulation, resources: Resources, breakdown: bool) -> Assessment:
    portfolio = with_prices(portfolio)
    sheet = portfolio.sheet
    model = SheetModel([sheet])
    indicators = add_indicators(model, sheet)
    plan = with_plain_years(plan_for_sheet(simulation, model.width, first_stage_of(model)), model)
    summary = run_sheets(model, [portfolio.measures], plan, resources, own_funds=[portfolio.own_funds]).summary(0)
    result = _with_sample(portfolio, summary, model.components[0])
    year = typical_year(summary, result.measures[0], model.components[0], indicators)
    result = replace(result, typical_year=year, durations=durations(sheet))
    if not breakdown:
        return result
    result = with_breakdown(result, model, summary, resources)
    return replace(result, bridge=bridge(result, portfolio.solvency, summary.sampled)) if portfolio.solvency else result


def _with_sample(portfolio: Portfolio, summary: Summary, components: Sequence[Component]) -> Assessment:
    scenarios = WeightedScenarios(summary.sampled, components, portfolio.measures)
    result = summarise(portfolio, summary, components, ranks_drivers=True)
    return replace(result, profile=loss_profile(summary.sampled), scenarios=scenarios)


def summarise(
    portfolio: Portfolio, summary: Summary, components: Sequence[Component], *, ranks_drivers: bool = False
) -> Assessment:
    own_funds = portfolio.own_funds
    measures = tuple(
        summary.measure(measure, components, own_funds, is_headline=ranks_drivers and index == 0)
        for index, measure in enumerate(portfolio.measures)
    )
    expected_loss = summary.mean.figure()
    of_inputs = (*input_warnings(portfolio), *profit_warnings(portfolio, expected_loss, measures))
    return Assessment(
        measures=measures,
        expected_loss=expected_loss,
        warnings=(*of_inputs, *portfolio.warnings, *summary.warnings(measures)),
        run=summary.record(portfolio.input_sha256, measures),
        portfolio=portfolio,
        name=portfolio.name,
        own_funds=own_funds,
        ruin_probability=summary.sampled.exceedance(own_funds + 1e-12 * abs(own_funds)),  # Rounding is no ruin.
    )


def loss_profile(sampled: SampledLoss) -> LossProfile:
    """Returns the losses by return period, the exceedance curve and the histogram that a report shows."""
    pooled = sampled.pooled
    counts = {years: effective_count(pooled.weights[: pooled.rank(1 / years)]) for years in RETURN_PERIODS}
    periods = [years for years, count in counts.items() if count >= FEWEST_FOR_PERIOD] or [2]
    table = {years: sampled.measure(value_at_risk(1 - 1 / years)).figure() for years in periods}
    curve = np.geomspace(2, max(periods[-1], 10), CURVE_POINTS)
    low, high = map(pooled.quantile, BINNED_TAILS)
    edges = np.linspace(low, high, BINS + 1) if high > low else low + np.array([-0.5, 0.5])
    edges[0] = np.nextafter(edges[0], -math.inf)
    above = pooled.exceedance(edges)
    probabilities = -np.diff(above)
    if (plain := sampled.plain_losses) is not None:
        counted = -np.diff(np.searchsorted(np.sort(-plain), -edges)) / len(plain)
        probabilities = np.where(above[:-1] > BINNED_BODY, counted, probabilities)
    return LossProfile(table, curve, np.array([pooled.quantile(1 / years) for years in curve]), edges, probabilities)
