"""From stored factor values back to scores, for a sample whose scores were not kept and cannot be drawn again."""

import numpy as np
from scipy import stats

from solvcap.arrays import Array
from solvcap.distributions.base import MAX_SCORE, Distribution
from solvcap.external.factors import Factors
from solvcap.external.store import Store

HALVINGS = 40  # of the range of scores, which leaves 1e-10
LEAST_ATOM = 1e-4  # a range of scores with one value


def scores_from_values(factors: Factors, store: Store, losses: Array, evaluations: int) -> Array | None:
    """Scores that give the sample's factors, with the right joint distribution. None where that cannot be had."""
    values = _values_of_last_round(factors, store, losses, evaluations)
    if values is None:
        return None
    rng, copula = np.random.default_rng(0), factors.copula
    scores = np.zeros((len(values), factors.dimension))
    for index, (name, marginal) in enumerate(factors.marginals.items()):
        low, high = _range_of_scores(marginal, values[:, index])
        is_atom = high - low > LEAST_ATOM
        if is_atom.any() and name in copula.drivers:
            return None
        scores[:, index] = (low + high) / 2
        # The model saw only the value, so any score within its atom is as good as the one that was drawn.
        scores[is_atom, index] = stats.truncnorm.ppf(rng.random(is_atom.sum()), low[is_atom], high[is_atom])
    if copula.drivers:
        rows = copula.rows_in(factors.names)
        linear = scores[:, rows]
        if copula.df:  # a t copula's common scale is taken at its median, which gives the same factors
            scale = np.sqrt(stats.chi2.median(copula.df) / copula.df)
            linear = copula.t_value(linear) * scale
        scores[:, rows] = linear @ np.linalg.pinv(copula.root, rcond=1e-6, hermitian=True)
    return scores


def _values_of_last_round(factors: Factors, store: Store, losses: Array, evaluations: int) -> Array | None:
    """A sample of one stage is the last scenarios of its run. Other runs use the same ids, so the losses must match."""
    first = evaluations - len(losses) + 1
    stored = store.evaluations_between(factors.names, first, evaluations)
    if stored is None:
        return None
    batch, answer = stored
    is_match = (answer.losses == losses[batch.ids - first]).all(axis=1)
    return batch.values[is_match] if np.array_equal(batch.ids[is_match] - first, np.arange(len(losses))) else None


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
