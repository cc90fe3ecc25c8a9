"""The command `solvcap check`, which gives an assessment's warnings about the inputs at little cost."""

from solvcap.analysis.runs.planning import plan_for_sheet
from solvcap.analysis.runs.pricing import priced_scenario, with_prices
from solvcap.analysis.runs.sampling import Resources
from solvcap.analysis.runs.sheet_run import run_sheets, spanning
from solvcap.analysis.validation.plausibility import input_warnings, profit_warnings
from solvcap.analysis.whatif.result import scenario_warnings
from solvcap.balance_sheet.model import SheetModel
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.goals import check_limits
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.scenarios import named_scenarios
from solvcap.inputs.schema.simulation import Simulation
from solvcap.workers import open_workers

EVALUATIONS = 4096  # These give the expected profit's share of the capital to about a point.
SEED = 1


def check_warnings(portfolio: Portfolio) -> tuple[Diagnostic, ...]:
    """Returns the warnings about the portfolio and its scenarios. A user's own model is never run."""
    if portfolio.spec.model:
        return (*input_warnings(portfolio), *portfolio.warnings)
    scenarios = named_scenarios(portfolio)
    check_limits(portfolio)
    portfolio = with_prices(portfolio)
    variants = [portfolio, *(priced_scenario(scenario.portfolio, portfolio) for scenario in scenarios)]
    model = SheetModel([variant.sheet for variant in variants])
    plan = plan_for_sheet(Simulation(method="adaptive", seed=SEED, evaluations=EVALUATIONS), model.width)
    measures = [portfolio.measures] * len(variants)
    with open_workers(None, None) as pool:
        run = run_sheets(model, measures, plan, Resources(pool, None), spanning(model))
    warnings = []
    for index, variant in enumerate(variants):
        summary = run.summary(index)
        results = [summary.measure(measure) for measure in portfolio.measures]
        profit = profit_warnings(variant, summary.mean.figure(), results)
        warnings.append((*input_warnings(variant), *profit, *variant.warnings))
    others = [(scenario.name, texts) for scenario, texts in zip(scenarios, warnings[1:], strict=True)]
    return (*warnings[0], *scenario_warnings(warnings[0], others))
