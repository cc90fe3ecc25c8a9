"""Plain simulation of a black box, with no use of solvcap."""

import numpy as np
from scipy import special

VAR_TAIL, ES_TAIL = 0.005, 0.01
CHUNK = 100_000
# Quantile functions are tabulated, since scipy's are slow; linear interpolation errs by about 1e-7 of its scale.
SCORES = np.linspace(-8.5, 8.5, 2**14 + 1)


def as_function_of_scores(loss, factors, correlation):
    """The loss as a function of (n, d) independent standard normals."""
    values = factor_values(factors, correlation)
    return lambda scores: loss(values(scores))


def factor_values(factors, correlation):
    """The function from (n, d) independent standard normals to the factors, under a Gaussian copula."""
    root = np.eye(len(factors)) if correlation is None else np.linalg.cholesky(correlation)
    tails = special.ndtr(-np.abs(SCORES))
    tables = np.array([np.where(SCORES > 0, factor.isf(tails), factor.ppf(tails)) for factor in factors])
    columns = np.arange(len(factors))

    def values(scores):
        position = np.clip((scores @ root.T - SCORES[0]) / (SCORES[1] - SCORES[0]), 0, len(SCORES) - 1.001)
        cell = position.astype(int)
        return tables[columns, cell] + (position - cell) * (tables[columns, cell + 1] - tables[columns, cell])

    return values


def simulated(function, dimension, years, rng):
    sizes = np.diff([*range(0, years, CHUNK), years])
    return np.concatenate([function(rng.standard_normal((size, dimension))) for size in sizes])


def var_and_es(losses):
    """VaR 99.5% and ES 99% of equally likely losses, along the last axis."""
    years = losses.shape[-1]
    worst = -np.sort(-losses)[..., : round(years * ES_TAIL)]
    return np.stack([worst[..., round(years * VAR_TAIL)], worst.mean(axis=-1)], axis=-1)


def reference_values(losses, evaluations):
    """VaR and ES, their standard errors, and the RMSE of plain runs of `evaluations` years cut from these losses."""
    truth = var_and_es(losses)
    runs = var_and_es(losses[: len(losses) // evaluations * evaluations].reshape(-1, evaluations))
    crude = np.sqrt(np.mean((runs - truth) ** 2, axis=0))
    return truth, crude / np.sqrt(len(runs)), crude
