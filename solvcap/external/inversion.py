"""From stored factor values back to scores, for scenarios whose scores were not kept."""

import numpy as np
from scipy import stats

from solvcap.arrays import Array
from solvcap.distributions.base import MAX_SCORE, Distribution
from solvcap.external.factors import Factors

HALVINGS = 40  # of the range of scores, which leaves 1e-10
LEAST_ATOM = 1e-4  # a range of scores with one value


def scores_from_values(factors: Factors, values: Array) -> tuple[Array, bool]:
    """Scores that give these values, and whether they have the right joint distribution.

    They have not where the copula joins a factor with atoms, whose score within its atom depends on the others.
    """
    rng, copula = np.random.default_rng(0), factors.copula
    scores = np.zeros((len(values), factors.dimension))
    is_exact = True
    for index, (name, marginal) in enumerate(factors.marginals.items()):
        low, high = _range_of_scores(marginal, values[:, index])
        is_atom = high - low > LEAST_ATOM
        is_exact &= not (is_atom.any() and name in copula.drivers)
        scores[:, index] = (low + high) / 2
        # The model saw only the value, so any score within its atom is as good as the one that was drawn.
        scores[is_atom, index] = stats.truncnorm.ppf(rng.random(is_atom.sum()), low[is_atom], high[is_atom])
    if copula.drivers:
        rows = copula.rows_in(factors.names)
        joined = copula.t_value(scores[:, rows]) if copula.df else scores[:, rows]
        scores[:, rows] = joined @ np.linalg.pinv(copula.root, rcond=1e-6, hermitian=True)
        if copula.df:  # the common scale is drawn from its distribution given the factors
            rate = (copula.df + (scores[:, rows] ** 2).sum(axis=1)) / 2
            precision = rng.gamma((copula.df + len(rows)) / 2, 1 / rate)
            scores[:, rows] *= np.sqrt(precision)[:, None]
            scores[:, -1] = stats.norm.isf(stats.chi2.cdf(precision * copula.df, copula.df))
    return np.clip(scores, -MAX_SCORE, MAX_SCORE), is_exact


def _range_of_scores(marginal: Distribution, values: Array) -> tuple[Array, Array]:
    """The least and the greatest score that give each value, by bisection."""
    ends = []
    for is_below in (np.less, np.less_equal):
        low, high = np.full(len(values), -MAX_SCORE), np.full(len(values), MAX_SCORE)
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            rises = is_below(marginal.at_score(middle), values)
            low, high = np.where(rises, middle, low), np.where(rises, high, middle)
        ends.append(low)
    return ends[0], ends[1]
