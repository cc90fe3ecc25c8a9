"""The likeliest ways to breach within a year, from a sample that is aimed at it."""

from dataclasses import replace

from solvcap.analysis.assess.typical_year import add_gauges, typical_year
from solvcap.analysis.runs.planning import at_most, plan_for_sheet
from solvcap.analysis.runs.sampling import Resources, sample_model
from solvcap.analysis.runs.summary import Summary
from solvcap.analysis.stress.result import Breach
from solvcap.balance_sheet.model import SheetModel
from solvcap.engine.problem import Target
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.simulation import Simulation
from solvcap.measures.distortions import Measure, power_tail
from solvcap.measures.estimator import FEWEST_EFFECTIVE, effective_count
from solvcap.measures.figures import Figure

STREAM, EVALUATIONS = 450, 16_384
RAREST, LIKELIEST = 1e-10, 0.5  # beyond these, a breach has no typical year worth telling


def ways_to_breach(
    portfolio: Portfolio, capital: Figure, simulation: Simulation, resources: Resources
) -> tuple[Breach | None, int]:
    """A breach is a year's loss above today's surplus. `capital` is the simulated one, which serves with no formula."""
    statement = portfolio.solvency
    if statement is None and capital.infinite:
        return None, 0
    requirement, surplus = "capital", portfolio.own_funds - max(capital.value, 0)
    if statement:
        surplus = statement.surplus()
        requirement = "MCR" if surplus < statement.eligible - statement.scr else "SCR"
    model = SheetModel([portfolio.sheet])
    gauges = add_gauges(model, portfolio.sheet)
    plan = replace(at_most(plan_for_sheet(simulation, model.width), EVALUATIONS, STREAM), method="adaptive")
    target = Target((), model.exposure(0), has_mean=False, aimed_level=surplus)
    run, _ = sample_model(model, [target], plan, resources)
    summary = Summary(run, plan, run.reading(0), float("inf"))
    chance = summary.reading.exceedance(surplus)
    if not statement and capital.half_width:  # the surplus is itself uncertain
        low, high = (summary.reading.exceedance(surplus + sign * capital.half_width).interval for sign in (1, -1))
        widening = (high[1] - low[0]) / (chance.interval[1] - chance.interval[0] or 1)
        chance = Figure(chance.value, chance.standard_error * widening, (low[0], high[1]))
    pooled = summary.reading.pooled
    breaches = pooled.weights[: pooled.count_above(surplus)]
    year = None
    if RAREST < chance.value < LIKELIEST and effective_count(breaches) >= FEWEST_EFFECTIVE:
        beyond = Measure("a breach", {}, power_tail(1 - chance.value))
        mean = summary.measure(beyond, model.components[0], is_headline=True)
        year = typical_year(summary, mean, model.components[0], gauges, names_sole_cause=True)
    return Breach(requirement, surplus, chance, year), run.evaluations
