"""From the user's run flags to a plan for the engine."""

from collections.abc import Sequence

from solvcap.arrays import Array
from solvcap.engine.problem import Plan, Target
from solvcap.errors import Fault, InputError
from solvcap.inputs.schema.simulation import Simulation
from solvcap.measures.distortions import MEAN, Measure

DEFAULT_PRECISION = 0.005
FIRST_STAGE = 65_536 + 16  # replicates are of equal size, which may leave 15 evaluations unspent
MOST_EVALUATIONS = 2**23  # spent on reaching a precision
SAMPLE_NUMBERS = 50_000_000  # in a sample that grows to reach a precision
MOST_SAMPLE_NUMBERS = 250_000_000  # in one whose size the user sets
COSTLY_BUDGET = 4_000
COSTLY_CAP = 200_000


def plan_for_sheet(simulation: Simulation, width: int) -> Plan:
    """For a built-in model with `width` output columns."""
    method = simulation.method or "adaptive"
    if simulation.evaluations:
        if simulation.evaluations > (most := MOST_SAMPLE_NUMBERS // width):
            raise InputError(
                Fault(f"this model's sample would not fit in memory; give at most {most:,}", "evaluations")
            )
        return Plan(method, simulation.seed, simulation.evaluations)
    cap = max(min(MOST_EVALUATIONS, SAMPLE_NUMBERS // width), FIRST_STAGE)
    return Plan(method, simulation.seed, FIRST_STAGE, simulation.precision or DEFAULT_PRECISION, cap)


def plan_for_costly_model(simulation: Simulation) -> Plan:
    budget = simulation.evaluations or COSTLY_BUDGET
    method = simulation.method or "adaptive"
    return Plan(method, simulation.seed, budget, simulation.precision, COSTLY_CAP, is_costly=True)


def target_for(
    measures: Sequence[Measure], tail_index: float, exposure: Array | None = None, own_funds: float | None = None
) -> Target:
    finite = tuple(measure.distortion for measure in measures if measure.distortion.is_finite(tail_index))
    return Target(finite, exposure, MEAN.is_finite(tail_index), own_funds)
