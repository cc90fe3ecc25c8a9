"""`solvcap.estimate`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from solvcap.analysis.own_model.explanation import explained
from solvcap.analysis.results import Estimation
from solvcap.analysis.runs.planning import plan_for_costly_model, target_for_costly_model
from solvcap.analysis.runs.summary import Summary
from solvcap.arrays import Array
from solvcap.engine.driver import simulate
from solvcap.errors import Fault, InputError
from solvcap.external.answers import ArrayModel
from solvcap.external.factors import Factors
from solvcap.inputs.black_box import read_correlation, read_factors, read_measures
from solvcap.inputs.schema.simulation import Simulation


def estimate(
    loss: Callable[[Array], Any],
    factors: Sequence[Any],
    measures: Sequence[Mapping[str, Any]] | None = None,
    correlation: Any = None,
    *,
    method: str | None = None,
    precision: float | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    factor_limit: float | None = None,
) -> Estimation:
    """Estimate measures of `loss`, which maps an (n, d) array of factors to n losses.

    `factors` are d frozen `scipy.stats` distributions, `measures` are mappings as in a portfolio file, and
    `correlation` is the matrix of a Gaussian copula. `options` are variants of the surrogate and tilt methods.
    `factor_limit` holds each factor within that many standard deviations of its normal score.
    """
    if not callable(loss):
        raise InputError(Fault("must be a function from an (n, d) array to n losses", "loss"))
    marginals, wanted = read_factors(factors), read_measures(measures)
    copula = read_correlation(correlation, list(marginals))
    flags = {"method": method, "precision": precision, "evaluations": evaluations, "seed": seed}
    simulation = Simulation().overridden("surrogate", options, factor_limit=factor_limit, **flags)
    joint = Factors(marginals, copula, simulation.factor_limit)
    plan = replace(plan_for_costly_model(simulation), factors=joint)
    summary = Summary.of_black_box(simulate(ArrayModel(loss, joint), [target_for_costly_model(wanted)], plan), plan)
    results = tuple(summary.measure(measure) for measure in wanted)
    result = Estimation(results, summary.mean.figure(), tuple(summary.warnings(results)), summary.record(None, results))
    return explained(result, summary, joint)
