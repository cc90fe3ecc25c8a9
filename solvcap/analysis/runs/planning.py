"""The engine's plan and targets, made from the user's run flags."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.model import SheetModel
from solvcap.balance_sheet.variants import is_elaborate
from solvcap.engine.problem import Options, Plan, Sampler, Target
from solvcap.errors import Fault, InputError
from solvcap.inputs.schema.simulation import Simulation
from solvcap.measures.distortions import MEAN, Measure

DEFAULT_PRECISION = 0.005
FIRST_STAGE = 65_536 + 16  # Replicates are of equal size, which may leave 15 evaluations unspent.
LEAST_FIRST_STAGE, FIRST_STAGE_NUMBERS = 24_576, 8_000_000  # These count evaluations, and scores in all.
MOST_EVALUATIONS = 2**23  # No more are spent on reaching a precision.
SAMPLE_NUMBERS = 50_000_000  # A sample that grows to reach a precision holds at most so many numbers.
MOST_SAMPLE_NUMBERS = 250_000_000  # This is the limit where the user sets the size.
PLAIN_SCORES, PLAIN_NUMBERS, PLAIN_SIZES = 1_800_000, 16_000_000, (256, 8192)  # The sizes are those of a replicate.
COSTLY_BUDGET = 4_000
COSTLY_CAP = 500_000


def plan_for_sheet(simulation: Simulation, width: int, first_stage: int = FIRST_STAGE) -> Plan:
    """Returns the plan for a built-in model with `width` output columns."""
    if simulation.factor_limit:
        raise InputError(Fault("is for a model of your own, not a balance sheet; remove it", "simulation.factor_limit"))
    if simulation.evaluations:
        if simulation.evaluations > (most := MOST_SAMPLE_NUMBERS // width):
            raise InputError(
                Fault(f"this model's sample would not fit in memory; give at most {most:,}", "evaluations")
            )
        return _plan(simulation, simulation.evaluations)
    cap = max(min(MOST_EVALUATIONS, SAMPLE_NUMBERS // width), FIRST_STAGE)
    if simulation.method in ("surrogate", "tilt"):
        cap = min(cap, COSTLY_CAP)  # They spend far more time on each evaluation than a built-in model does.
    # Under `surrogate`, a point that spans several strata is evaluated once, which leaves a little unspent.
    first = int(first_stage * 1.05) if simulation.method == "surrogate" else first_stage
    return replace(_plan(simulation, first), precision=simulation.precision or DEFAULT_PRECISION, cap=cap)


def with_plain_years(plan: Plan, model: SheetModel) -> Plan:
    """Returns the plan with plain years for the means. Plain Monte Carlo, the benchmark, is left as it is."""
    years = min(PLAIN_SCORES / model.dimension, PLAIN_NUMBERS / model.width, 2 * plan.evaluations)
    size = int(np.clip(2 ** math.floor(math.log2(years / Sampler.replicates)), *PLAIN_SIZES))
    return plan if plan.method == "crude" else replace(plan, plain_size=size)


def at_most(plan: Plan, evaluations: int, stream: int) -> Plan:
    """Returns the plan of a side run, which has a fixed budget and no precision of its own."""
    return replace(plan, evaluations=min(plan.evaluations, evaluations), precision=None, stream=stream)


def first_stage_of(model: SheetModel) -> int:
    """Returns the first stage's budget, which is smaller where a year takes long to settle."""
    if not is_elaborate(model.sheets[0]):
        return FIRST_STAGE
    return min(max(FIRST_STAGE_NUMBERS // model.dimension, LEAST_FIRST_STAGE), FIRST_STAGE)


def plan_for_costly_model(simulation: Simulation) -> Plan:
    plan = _plan(simulation, simulation.evaluations or COSTLY_BUDGET)
    return replace(plan, precision=simulation.precision, cap=COSTLY_CAP, is_costly=True)


def _plan(simulation: Simulation, evaluations: int) -> Plan:
    return Plan(str(simulation.method), simulation.seed, evaluations, Options(**dict(simulation.options)))


def target_for_costly_model(measures: Sequence[Measure], own_funds: float | None = None) -> Target:
    """Returns the target of a black box, which has no tail index, so that every measure is taken for finite."""
    return target_for(measures, math.inf, own_funds=own_funds)


def target_for(
    measures: Sequence[Measure], tail_index: float, exposure: Array | None = None, own_funds: float | None = None
) -> Target:
    finite = [measure for measure in measures if measure.distortion.is_finite(tail_index)]
    has_mean = MEAN.is_finite(tail_index)
    credits = tuple(measure.profit_credit if has_mean else 1.0 for measure in finite)
    return Target(tuple(measure.distortion for measure in finite), exposure, has_mean, own_funds, credits)
