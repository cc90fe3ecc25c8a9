"""`solvcap.whatif`: scenarios beside a base, on shared random numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from solvcap.analysis.assess.command import summarise
from solvcap.analysis.results import MeasureResult
from solvcap.analysis.runs.planning import plan_for_sheet
from solvcap.analysis.runs.pricing import priced_scenario, with_prices
from solvcap.analysis.runs.sampling import Resources
from solvcap.analysis.runs.sheet_run import SheetRun, run_sheets, spanning
from solvcap.analysis.runs.summary import Summary
from solvcap.analysis.whatif.result import Comparison, Outcome
from solvcap.balance_sheet.model import SheetModel
from solvcap.engine.problem import Progress
from solvcap.inputs.portfolio import Portfolio, Source, load_balance_sheet
from solvcap.inputs.scenarios import Scenario, gather
from solvcap.inputs.schema.simulation import Simulation
from solvcap.measures.distortions import MEAN
from solvcap.workers import open_workers


def whatif(
    portfolio: Source,
    *,
    vary: Any = None,
    allocation: Any = None,
    set: Mapping[str, Any] | None = None,
    method: str | None = None,
    precision: float | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Assess scenarios beside the portfolio as it is, each with its change from that.

    `vary` maps one or two assets to (from, to, step) shares. `allocation` is a mapping of assets to shares, or a list
    of such. `set` changes other inputs by path in those scenarios. The file's own scenarios are always included.
    """
    portfolio = load_balance_sheet(portfolio)
    simulation = portfolio.spec.simulation.overridden(
        "adaptive", method=method, precision=precision, evaluations=evaluations, seed=seed
    )
    scenarios = gather(portfolio, vary, allocation, set)
    with open_workers(workers, scheduler) as pool:
        comparison, _ = compare(portfolio, scenarios.all, simulation, Resources(pool, progress))
    return replace(comparison, swept=scenarios.swept)


def compare(
    base: Portfolio, scenarios: Sequence[Scenario], simulation: Simulation, resources: Resources, stream: int = 0
) -> tuple[Comparison, SheetRun]:
    base = with_prices(base)
    moved = (replace(scenario, portfolio=priced_scenario(scenario.portfolio, base)) for scenario in scenarios)
    everything = [Scenario(base.name, base, {}), *moved]
    model = SheetModel([scenario.portfolio.sheet for scenario in everything])
    plan = replace(plan_for_sheet(simulation, model.width), stream=stream)
    funds = [scenario.portfolio.own_funds for scenario in everything]
    run = run_sheets(model, [base.measures] * len(everything), plan, resources, spanning(model), funds)
    today, outcomes = run.summary(0), []
    for index, scenario in enumerate(everything):
        summary = run.summary(index)
        for distortion in (measure.distortion for measure in base.measures if index and measure.distortion.is_quantile):
            size = max(abs(summary.estimate(distortion).value), summary.reading.pooled.interquartile_range)
            summary.reading.anchor_to(
                today.reading, distortion, 0.99 * plan.precision * size if plan.precision else math.inf
            )
        result = summarise(scenario.portfolio, summary, model.components[index])
        measures = tuple(_compared(row, summary, today) for row in result.measures)
        outcomes.append(Outcome(scenario, replace(result, measures=measures), today.less(MEAN, summary, MEAN).figure()))
    return Comparison(outcomes[0], tuple(outcomes[1:])), run


def _compared(row: MeasureResult, summary: Summary, today: Summary) -> MeasureResult:
    capital = summary.capital(row.measure)
    has_return = 0 < capital.value < math.inf and math.isfinite(summary.mean.value)
    return replace(
        row,
        change=summary.change(row.measure, today).figure(),
        return_on_capital=(summary.mean / capital * -1.0).figure() if has_return else None,
    )
