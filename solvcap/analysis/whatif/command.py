"""The command `solvcap whatif`, which assesses scenarios beside a base on shared random numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from solvcap.analysis.assess.command import summarise
from solvcap.analysis.results import MeasureResult
from solvcap.analysis.runs.arguments import RunArguments, resources_for, simulation_for, taking
from solvcap.analysis.runs.planning import at_most, plan_for_sheet, with_plain_years
from solvcap.analysis.runs.pricing import priced_scenario, with_prices
from solvcap.analysis.runs.sampling import Resources
from solvcap.analysis.runs.sheet_run import SheetRun, run_sheets, spanning
from solvcap.analysis.runs.summary import Summary
from solvcap.analysis.whatif.result import Comparison, Outcome
from solvcap.analysis.whatif.sensitivities import sensitivities_of
from solvcap.balance_sheet.model import SheetModel
from solvcap.inputs.portfolio import Portfolio, Source, load_balance_sheet
from solvcap.inputs.scenarios import Scenario, gather
from solvcap.inputs.schema.simulation import Simulation
from solvcap.measures.distortions import MEAN


@taking(RunArguments)
def whatif(
    portfolio: Source,
    *,
    vary: Any = None,
    allocation: Any = None,
    set: Mapping[str, Any] | None = None,
    sensitivities: bool = False,
    **run: Unpack[RunArguments],
) -> Comparison:
    """Assess scenarios beside the portfolio as it is, each with its change from that.

    Parameters
    ----------
    portfolio : path, mapping or the result of `load`
        Its own scenarios are always included.
    vary : mapping, optional
        From one or two assets to (from, to, step) shares, or from the paths of numbers to such values.
    allocation : mapping, or a list of them, optional
        From assets to their shares.
    set : mapping, optional
        Changes by path, in those scenarios; on its own, it makes one scenario.
    sensitivities : bool
        Also move each assumption down and up by a step, and rank the changes in the headline capital.

    Returns
    -------
    The base and the scenarios, on shared random numbers.

    Examples
    --------
    >>> sweep = solvcap.whatif("portfolios/paper.yaml", vary={"Stock": (0, 1, 0.5)}, evaluations=2000)
    >>> sweep.to_frame().scenario.unique().tolist()
    ['Stock 0%', 'Stock 50%', 'Stock 100%']
    """
    portfolio = load_balance_sheet(portfolio)
    simulation = simulation_for(portfolio.spec.simulation, run)
    scenarios = gather(portfolio, vary, allocation, set, may_be_none=sensitivities)
    with resources_for(run) as resources:
        comparison, _ = beside_base(portfolio, scenarios.all, simulation, resources)
        ranked, spent = sensitivities_of(portfolio, simulation, resources) if sensitivities else (None, 0)
    return replace(comparison, swept=scenarios.swept, sensitivities=ranked, further_evaluations=spent)


def beside_base(
    base: Portfolio,
    scenarios: Sequence[Scenario],
    simulation: Simulation,
    resources: Resources,
    stream: int = 0,
    most_evaluations: int | None = None,
) -> tuple[Comparison, SheetRun]:
    """Assesses the base and the scenarios on one sample. Returns their comparison, and the run."""
    base = with_prices(base)
    moved = (replace(scenario, portfolio=priced_scenario(scenario.portfolio, base)) for scenario in scenarios)
    everything = [Scenario(base.name, base, {}), *moved]
    model = SheetModel([scenario.portfolio.sheet for scenario in everything])
    plan = replace(plan_for_sheet(simulation, model.width), stream=stream)
    plan = at_most(plan, most_evaluations, stream) if most_evaluations else plan
    plan = with_plain_years(plan, model)
    funds = [scenario.portfolio.own_funds for scenario in everything]
    run = run_sheets(model, [base.measures] * len(everything), plan, resources, spanning(model), funds)
    today, outcomes = run.summary(0), []
    for index, scenario in enumerate(everything):
        summary = run.summary(index)
        summary.anchor_to(today, base.measures if index else ())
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
