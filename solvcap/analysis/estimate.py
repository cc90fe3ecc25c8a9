"""The function `solvcap.estimate`, which measures any loss function of random factors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from solvcap.analysis.own_model.explanation import explained
from solvcap.analysis.results import Estimation
from solvcap.analysis.runs.arguments import SamplingArguments, simulation_for, taking
from solvcap.analysis.runs.planning import plan_for_costly_model, target_for_costly_model
from solvcap.analysis.runs.summary import Summary
from solvcap.arrays import Array
from solvcap.distributions.copulas import Copula
from solvcap.distributions.frozen import Frozen
from solvcap.engine.driver import simulate
from solvcap.errors import Fault, InputError
from solvcap.external.factors import ArrayModel, Factors
from solvcap.inputs.schema.dependence import inconsistency
from solvcap.inputs.schema.measures import read_measures
from solvcap.inputs.schema.model import MAX_FACTORS
from solvcap.inputs.schema.simulation import Simulation


@taking(SamplingArguments)
def estimate(
    loss: Callable[[Array], Any],
    factors: Sequence[Any],
    measures: Sequence[Mapping[str, Any]] | None = None,
    correlation: Any = None,
    *,
    options: Mapping[str, Any] | None = None,
    factor_limit: float | None = None,
    **run: Unpack[SamplingArguments],
) -> Estimation:
    """Estimate measures of the loss of any function of random factors.

    Parameters
    ----------
    loss : callable
        From an (n, d) array of factors to n losses.
    factors : sequence
        d frozen `scipy.stats` distributions.
    measures : sequence of mappings, optional
        As in a portfolio file.
    correlation : (d, d) array, optional
        Of a Gaussian copula.
    options : mapping, optional
        Variants of the surrogate and tilt methods.
    factor_limit : float, optional
        Holds each factor within that many standard deviations of its normal score.

    Returns
    -------
    Each measure with its error, and the factors that drive the first. By default from 4,000 evaluations.

    Examples
    --------
    >>> from scipy import stats
    >>> var = [{"type": "var", "level": 0.995}]
    >>> result = solvcap.estimate(lambda x: x.sum(axis=1), [stats.norm(0, 3), stats.norm(0, 4)], var, evaluations=2000)
    >>> round(result.to_dict()["measures"][0]["value"], 1)
    12.9
    """
    if not callable(loss):
        raise InputError(Fault("must be a function from an (n, d) array to n losses", "loss"))
    marginals, wanted = read_factors(factors), read_measures(measures)
    copula = read_correlation(correlation, list(marginals))
    simulation = simulation_for(Simulation(), run, "surrogate", options, factor_limit=factor_limit)
    joint = Factors(marginals, copula, simulation.factor_limit)
    plan = replace(plan_for_costly_model(simulation), factors=joint)
    model = ArrayModel(loss, joint)
    summary = Summary.of_black_box(simulate(model, [target_for_costly_model(wanted)], plan), plan)
    results = tuple(summary.measure(measure) for measure in wanted)
    warnings = (*model.warnings, *summary.warnings(results))
    result = Estimation(results, summary.mean.figure(), warnings, summary.record(None, results))
    return explained(result, summary, joint)


def read_factors(factors: Any) -> dict[str, Frozen]:
    """Returns the checked argument `factors`, with a name for each."""
    if not isinstance(factors, Sequence) or not 1 <= len(factors) <= MAX_FACTORS:
        raise InputError(Fault(f"must be a list of 1 to {MAX_FACTORS} frozen scipy.stats distributions", "factors"))
    faults = []
    for index, factor in enumerate(factors):
        try:
            is_usable = np.ndim(median := factor.isf(0.5)) == 0 and np.isfinite(median)
        except (AttributeError, TypeError):
            is_usable = False
        if not is_usable:
            message = "is not one frozen distribution with valid parameters; give one like scipy.stats.norm(0, 1)"
            faults.append(Fault(message, f"factors[{index}]"))
    if faults:
        raise InputError(*faults)
    return {f"factors[{index}]": Frozen(factor) for index, factor in enumerate(factors)}


def read_correlation(correlation: Any, drivers: Sequence[str]) -> Copula:
    """Returns the Gaussian copula of the checked argument `correlation`."""
    if correlation is None:
        return Copula()
    size = len(drivers)
    try:
        matrix = np.array(correlation, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    is_square = matrix.shape == (size, size) and np.isfinite(matrix).all()
    if not (is_square and np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise InputError(Fault(f"must be a symmetric {size} by {size} matrix with ones on its diagonal", "correlation"))
    pairs = zip(*np.nonzero(np.triu(matrix, 1)), strict=True)
    copula = Copula(tuple(drivers), tuple((drivers[i], drivers[j], float(matrix[i, j])) for i, j in pairs))
    if message := inconsistency(copula):
        raise InputError(Fault(message, "correlation"))
    return copula
