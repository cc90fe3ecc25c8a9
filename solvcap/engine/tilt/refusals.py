"""Runs that `tilt` refuses, since it could not finish them or give them an honest error bar."""

import math
from collections.abc import Sequence

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.problem import Plan
from solvcap.engine.tilt.normalisers import MOST_DENSITY_INPUTS, QUADRATURE_POINTS
from solvcap.errors import Fault, InputError
from solvcap.measures.distortions import Distortion

MOST_INPUTS = {"quadrature": max(QUADRATURE_POINTS), "density": MOST_DENSITY_INPUTS}
MOST_PIVOT_SHARE, SPARE_EVALUATIONS = 0.8, 20  # so that every replicate still gets some draws
TAIL_ONE_IN = 10  # of the pivots: the usual threshold for a fit to excesses
FEWEST_EXCESSES, DISTINCT_SHARE = 20, 0.9  # with fewer, or with atoms among them, there is no shape to be read
PLOTTING_OFFSET = 0.65  # Hosking and Wallis's plotting position (j - 0.35) / n, for j counted from 0
SHAPE_MARGIN = 1.5  # over the root of the count: about one and a half standard errors, against false refusals


def refuse_sizes(plan: Plan, dimension: int, pivots: int) -> None:
    faults = []
    if dimension > (most := MOST_INPUTS.get(plan.options.normaliser, dimension)):
        faults.append(("normaliser", f"works for at most {most} inputs, not {dimension}; use simulation"))
    if pivots > MOST_PIVOT_SHARE * plan.evaluations - SPARE_EVALUATIONS:
        faults.append(("pivots", f"leaves too little of {plan.evaluations:,} evaluations; lower it"))
    if plan.options.exploration >= plan.pilot_rounds:
        faults.append(("exploration", f"takes too many rounds for this model; give at most {plan.pilot_rounds - 1}"))
    if faults:
        raise InputError(*(Fault(message, f"simulation.options.{field}") for field, message in faults))


def refuse_heavy_tail(losses: Array, distortions: Sequence[Distortion]) -> None:
    """Beyond its bound the tilt is plain sampling.

    Where g(u) falls like u^c, that has an infinite variance once the loss's Pareto shape reaches c / 2.
    """
    top = np.sort(losses)[-(len(losses) // TAIL_ONE_IN) - 1 :]
    excess = top[1:] - top[0]
    if len(np.unique(excess)) < DISTINCT_SHARE * len(excess) or len(excess) < FEWEST_EXCESSES:
        return
    shape = _pareto_shape(excess)
    power = min(distortion.tail_power for distortion in distortions)
    if shape - SHAPE_MARGIN / math.sqrt(len(excess)) > power / 2:
        message = (
            f"the loss has a heavy tail (Pareto shape about {shape:.2f}), for which tilt cannot give these measures an "
            "honest error bar; use adaptive or surrogate"
        )
        raise InputError(Fault(message, "method"))


def _pareto_shape(excess: Array) -> float:
    """Of rising excesses, by probability-weighted moments (Hosking and Wallis 1987).

    The shape is 2 - m0 / (m0 - 2 m1), where m0 = E[X] and m1 = E[X (1 - F(X))].
    """
    moment = np.mean(excess * (1 - (np.arange(len(excess)) + PLOTTING_OFFSET) / len(excess)))
    return float(2 - excess.mean() / (excess.mean() - 2 * moment))
