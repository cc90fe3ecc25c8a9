"""Reverse stress tests: the multiple of each stress that takes the ratio to 100%, and the causes of a breach."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import optimize

from solvcap.analysis.assess.typical_year import add_indicators, typical_year
from solvcap.analysis.runs.planning import at_most, plan_for_sheet
from solvcap.analysis.runs.sampling import Resources, sample_model
from solvcap.analysis.runs.sheet_run import run_sheets, spanning
from solvcap.analysis.runs.summary import Summary
from solvcap.analysis.stress.result import Breach
from solvcap.balance_sheet.model import SheetModel
from solvcap.balance_sheet.stress import StressEvent, stressed
from solvcap.engine.problem import Target
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.simulation import Simulation
from solvcap.inputs.stresses import stressed_portfolio
from solvcap.measures.distortions import Measure, power_tail
from solvcap.measures.estimator import FEWEST_EFFECTIVE, effective_count
from solvcap.measures.figures import Figure
from solvcap.solvency_ii.statement import Statement
from solvcap.solvency_ii.volumes import Growth

STEPS = 14  # The first crossing is bracketed on this many points, since the formula has kinks and a jump.
STREAM, EVALUATIONS = 400, 12_000
MOST_ROUNDS = 4
SETTLED = 0.03  # Within this share of a simulated multiple, the capital is taken as linear.
BREACH_STREAM, BREACH_EVALUATIONS = 450, 16_384
RAREST, LIKELIEST = 1e-10, 0.5  # A breach whose probability is outside these has no typical year worth showing.


def regulatory_multiple(base: Portfolio, event: StressEvent) -> Figure | None:
    """Returns the least multiple of the shock that leaves no Solvency II surplus, or None if there is none."""

    def surplus(multiple: float) -> float:
        assert base.formula_inputs
        scaled = event.times(multiple)
        return Statement(
            stressed(base.sheet, scaled), base.formula_inputs, base.solvency, Growth(1 + scaled.volume)
        ).surplus()

    found = _first_root(surplus, event.largest_multiple())
    return None if found is None else Figure(found, 0.0, (found, found))


def simulated_multiples(
    base: Portfolio,
    events: Sequence[StressEvent],
    capitals: Sequence[Figure],
    simulation: Simulation,
    resources: Resources,
) -> tuple[list[Figure | None], int]:
    """Returns each shock's least multiple that leaves own funds at the simulated capital, and the evaluations spent.

    `capitals` are today's and then those after each stress. Own funds are exact at any multiple. The capital is
    interpolated between the multiples at which it is known, and simulated anew at each guess, for all on one sample.
    """
    if any(capital.infinite for capital in capitals):
        return [None] * len(events), 0
    known = [{0.0: capitals[0], 1.0: capital} for capital in capitals[1:]]
    funds = [_own_funds(base, event) for event in events]
    guesses = list(map(_guess, funds, events, known))
    evaluations = 0
    for round_ in range(MOST_ROUNDS):
        wanted = {
            index: multiple
            for index, guess in enumerate(guesses)
            if (multiple := _worth_simulating(base, events[index], known[index], guess))
        }
        if not wanted:
            break
        sheets = [stressed_portfolio(base, events[k].times(multiple)).sheet for k, multiple in wanted.items()]
        model = SheetModel(sheets)
        plan = at_most(plan_for_sheet(simulation, model.width), EVALUATIONS, STREAM + round_)
        run = run_sheets(model, [base.measures[:1]] * len(wanted), plan, resources, spanning(model))
        evaluations += run.run.evaluations
        for position, (index, multiple) in enumerate(wanted.items()):
            known[index][multiple] = run.summary(position).capital(base.measures[0]).figure()
            guesses[index] = _guess(funds[index], events[index], known[index])
    return guesses, evaluations


def _worth_simulating(
    base: Portfolio, event: StressEvent, known: dict[float, Figure], guess: Figure | None
) -> float | None:
    """Returns the multiple to simulate next, or None if one close enough is known.

    It is the guess. With no guess it is the largest multiple, unless that leaves ample own funds.
    """
    multiple = guess.value if guess else event.largest_multiple()
    ample = min(base.own_funds, 2 * known[0].value)
    if guess is None and stressed(base.sheet, event.times(multiple)).own_funds >= ample:
        return None
    near = max(SETTLED * multiple, guess.half_width if guess else 0)
    return None if any(abs(multiple - other) <= near for other in known) else multiple


def _own_funds(base: Portfolio, event: StressEvent) -> Callable[[float], float]:
    """Returns own funds as a function of the multiple. It is cached, as every search tries the same multiples."""
    return cache(lambda multiple: stressed(base.sheet, event.times(multiple)).own_funds)


def _guess(own_funds: Callable[[float], float], event: StressEvent, known: dict[float, Figure]) -> Figure | None:
    """Returns the multiple at which own funds meet the interpolated capital, with the error that this brings."""

    def surplus(multiple: float, shift: float = 0.0) -> float:
        return own_funds(multiple) - max(_capital_at(multiple, known) + shift, 0)

    found = _first_root(surplus, event.largest_multiple())
    if found is None:
        return None
    nearest = known[min(known, key=lambda other: abs(other - found))]
    if not (found and nearest.half_width):
        return Figure(found, 0.0, (found, found))
    ends = (
        _first_root(partial(surplus, shift=sign * nearest.half_width), event.largest_multiple()) for sign in (1, -1)
    )
    low, high = (event.largest_multiple() if end is None else end for end in ends)
    return Figure(found, (high - low) / 2 * nearest.standard_error / nearest.half_width, (low, high))


def _capital_at(multiple: float, known: dict[float, Figure]) -> float:
    """Interpolates the capital. Beyond the largest known multiple, it extends the line from today's through that."""
    points = sorted(known)
    values = [known[point].value for point in points]
    beyond = max(multiple - points[-1], 0) * (values[-1] - values[0]) / points[-1]
    return float(np.interp(multiple, points, values)) + beyond


def _first_root(surplus: Callable[[float], float], largest: float) -> float | None:
    """Returns the least multiple up to `largest` that leaves no surplus, which is zero if there is none today."""
    if surplus(0) <= 0:
        return 0.0
    low = 0.0
    for high in np.geomspace(min(0.5, largest), largest, STEPS).tolist():
        if surplus(high) <= 0:
            return float(optimize.brentq(surplus, low, high, rtol=1e-7))
        low = high
    return None


def breach_causes(
    portfolio: Portfolio, capital: Figure, simulation: Simulation, resources: Resources
) -> tuple[Breach | None, int]:
    """Returns the probability and causes of a year's loss above today's surplus, and the evaluations spent.

    `capital` is the simulated capital, which is the requirement where there is no formula.
    """
    statement = portfolio.solvency
    if statement is None and capital.infinite:
        return None, 0
    requirement, surplus = "capital", portfolio.own_funds - max(capital.value, 0)
    if statement:
        surplus = statement.surplus()
        requirement = "MCR" if surplus < statement.eligible - statement.scr else "SCR"
    model = SheetModel([portfolio.sheet])
    indicators = add_indicators(model, portfolio.sheet)
    plan = at_most(plan_for_sheet(simulation, model.width), BREACH_EVALUATIONS, BREACH_STREAM)
    plan = replace(plan, method="adaptive")
    target = Target((), model.exposure(0), has_mean=False, aimed_level=surplus)
    run, _ = sample_model(model, [target], plan, resources)
    summary = Summary(run, plan, run.sampled(0), float("inf"))
    probability = summary.sampled.exceedance(surplus)
    if not statement and capital.half_width:  # The surplus is itself uncertain.
        low, high = (summary.sampled.exceedance(surplus + sign * capital.half_width).interval for sign in (1, -1))
        widening = (high[1] - low[0]) / (probability.interval[1] - probability.interval[0] or 1)
        probability = Figure(probability.value, probability.standard_error * widening, (low[0], high[1]))
    pooled = summary.sampled.pooled
    breaches = pooled.weights[: pooled.count_above(surplus)]
    year = None
    if RAREST < probability.value < LIKELIEST and effective_count(breaches) >= FEWEST_EFFECTIVE:
        beyond = Measure("a breach", {}, power_tail(1 - probability.value))
        mean = summary.measure(beyond, model.components[0], is_headline=True)
        year = typical_year(summary, mean, model.components[0], indicators, names_sole_cause=True)
    return Breach(requirement, surplus, probability, year), run.evaluations
