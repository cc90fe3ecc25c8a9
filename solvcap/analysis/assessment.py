"""`solvcap.assess`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from solvcap.analysis.planning import plan_for_sheet, target_for
from solvcap.analysis.results import Assessment
from solvcap.analysis.summary import Summary
from solvcap.balance_sheet.model import Component, SheetModel, exposure_of
from solvcap.engine.driver import simulate
from solvcap.engine.problem import Progress
from solvcap.inputs.portfolio import Portfolio, Source, load


def assess(
    portfolio: Source,
    *,
    method: str | None = None,
    precision: float | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    breakdown: bool = True,
    progress: Progress | None = None,
) -> Assessment:
    """Estimate the portfolio's measures. An argument that is left out comes from its `simulation` section.

    `breakdown=False` skips the extra runs for stand-alone and gross figures. `progress` is called with the
    evaluations done and planned.
    """
    portfolio = load(portfolio)
    simulation = portfolio.spec.simulation.overridden(
        "adaptive", options, method=method, precision=precision, evaluations=evaluations, seed=seed
    )
    sheet = portfolio.sheet
    model = SheetModel([sheet])
    components = model.components[0]
    plan = plan_for_sheet(simulation, model.width)
    target = target_for(portfolio.measures, sheet.tail_index, exposure_of(components, model.width), sheet.own_funds)
    run = simulate(model, [target], plan, progress)
    summary = Summary(run, plan, run.reading(0), sheet.tail_index)
    return replace(summarise(portfolio, summary, components), profile=summary.profile())


def summarise(portfolio: Portfolio, summary: Summary, components: Sequence[Component]) -> Assessment:
    own_funds = portfolio.own_funds
    measures = tuple(summary.measure(measure, components, own_funds) for measure in portfolio.measures)
    return Assessment(
        measures=measures,
        expected_loss=summary.mean.figure(),
        warnings=(*portfolio.warnings, *summary.warnings(measures)),
        run=summary.record(portfolio.input_sha256, measures),
        portfolio=portfolio,
        name=portfolio.name,
        own_funds=own_funds,
        ruin_probability=summary.reading.exceedance(own_funds),
    )
