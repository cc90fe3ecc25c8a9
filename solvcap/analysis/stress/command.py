"""`solvcap.stress`: today's balance sheet after each of some shocks, and what it would take to breach."""

from typing import Any, Unpack

from solvcap.analysis.runs.arguments import RunArguments, resources_for, simulation_for, taking
from solvcap.analysis.runs.pricing import with_prices
from solvcap.analysis.stress.result import Stressed, StressTest
from solvcap.analysis.stress.reverse import breach_causes, regulatory_multiple, simulated_multiples
from solvcap.analysis.validation.layers import claim_warnings
from solvcap.analysis.validation.plausibility import NEGATIVE_OWN_FUNDS, PROFIT_OFFSETS_CAPITAL
from solvcap.analysis.validation.unused_inputs import shock_warnings
from solvcap.analysis.whatif.command import beside_base
from solvcap.analysis.whatif.result import scenario_warnings
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.portfolio import Source, load_balance_sheet
from solvcap.inputs.scenarios import Scenario
from solvcap.inputs.stresses import gather_stresses, stressed_portfolio


@taking(RunArguments)
def stress(portfolio: Source, *, shock: Any = None, **run: Unpack[RunArguments]) -> StressTest:
    """Revalue the portfolio under each stress, and assess it anew on shared random numbers.

    Parameters
    ----------
    portfolio : path, mapping or the result of `load`
    shock : mapping, or a list of them, optional
        Like `{"rates": 0.01, "equity": -0.2}`, beside the file's own `stresses`. With neither, the sensitivities that
        insurers publish are run.

    Returns
    -------
    The base, each stress with its breaking multiple, and the likeliest ways to breach within a year.

    Examples
    --------
    >>> crash = solvcap.stress("portfolios/paper.yaml", shock={"equity": -0.2}, evaluations=2000)
    >>> crash.to_frame().own_funds_change.round(2).tolist()
    [-105.25]
    """
    portfolio = load_balance_sheet(portfolio, "has no positions to revalue; use 'solvcap assess --set' to vary it")
    simulation = simulation_for(portfolio.spec.simulation, run)
    stresses, base = gather_stresses(portfolio, shock), with_prices(portfolio)
    scenarios = [Scenario(item.name, stressed_portfolio(base, item.event), {}) for item in stresses]
    events = [item.event for item in stresses]
    with resources_for(run) as resources:
        comparison, _ = beside_base(base, scenarios, simulation, resources)
        today, *after = (outcome.assessment for outcome in (comparison.base, *comparison.outcomes))
        capitals = [assessment.measures[0].capital for assessment in (today, *after)]
        if base.solvency:
            multiples, spent = [regulatory_multiple(base, each) for each in events], 0
        else:
            multiples, spent = simulated_multiples(base, events, capitals, simulation, resources)
        breach, further = breach_causes(base, capitals[0], simulation, resources)
    changes = [assessment.own_funds - today.own_funds for assessment in after]
    results = tuple(map(Stressed, stresses, after, changes, multiples))
    others = [(row.stress.name, list(filter(_is_about_the_input, row.assessment.warnings))) for row in results]
    warnings = (
        *shock_warnings(base.sheet, stresses),
        *claim_warnings(base, stresses),
        *today.warnings,
        *scenario_warnings(today.warnings, others),
    )
    return StressTest(today, results, breach, warnings, spent + further)


def _is_about_the_input(warning: Diagnostic) -> bool:
    """Returns false for warnings that only restate a stress's result, such as a deficit."""
    return warning.code not in (PROFIT_OFFSETS_CAPITAL, NEGATIVE_OWN_FUNDS)
