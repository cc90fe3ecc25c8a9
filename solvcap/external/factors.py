"""The factors that a user's model takes: from independent scores to their values, and back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from solvcap.arrays import Array
from solvcap.diagnostics import Diagnostic
from solvcap.distributions.base import MAX_SCORE, Distribution
from solvcap.distributions.copulas import Copula
from solvcap.external.answers import Batch, call_function, counted_columns, left_out_warnings, without_total

HALVINGS = 40  # These halvings of the range of scores leave 1e-10.
LEAST_ATOM = 1e-4  # A value that spans so wide a range of scores is an atom.


@dataclass(frozen=True, eq=False)
class Factors:
    marginals: Mapping[str, Distribution]
    copula: Copula
    limit: float | None = None  # This limits the size of each factor's normal score.

    @property
    def names(self) -> list[str]:
        return list(self.marginals)

    @property
    def dimension(self) -> int:
        """The number of scores. A t copula takes one more than there are factors, which is the last."""
        return len(self.marginals) + (self.copula.df is not None)

    @property
    def loadings(self) -> Array:
        return self.copula.loadings(self._joined_rows, self.dimension)

    def joined(self, scores: Array) -> Array:
        """Returns each factor's normal score, as (dimension, n), from (n, dimension) independent scores."""
        joined = self.unlimited(scores)
        if self.limit is not None:
            limited = joined[: len(self.marginals)]
            np.clip(limited, -self.limit, self.limit, out=limited)
        return joined

    def unlimited(self, scores: Array) -> Array:
        """Returns `joined` as it would be with no limit."""
        joined = np.array(scores.T, order="C")
        if self.copula.drivers:
            joined[self._joined_rows] = self.copula.join(joined[self._joined_rows], scores[:, -1])
        return joined

    def value_at(self, factor: int, joined: Array) -> Array:
        """Returns a factor's values. A t copula's mixing score has no distribution, and stands for itself."""
        return self.marginals[self.names[factor]].at_score(joined) if factor < len(self.marginals) else joined

    def values(self, scores: Array, shift: float = 0.0) -> Array:
        """Returns (n, factors) values from (n, dimension) scores, with each factor's normal score shifted as given."""
        pairs = zip(self.marginals.values(), self.joined(np.clip(scores, -MAX_SCORE, MAX_SCORE)), strict=False)
        return np.column_stack([marginal.at_score(joined + shift) for marginal, joined in pairs])

    def scenarios(self, scores: Array, done: int) -> Batch:
        """Returns the scenarios, numbered from 1 through a run in which `done` came before."""
        return Batch(done + 1 + np.arange(len(scores)), self.names, self.values(scores))

    @cached_property
    def _joined_rows(self) -> list[int]:
        return self.copula.rows_in(self.names)


class ArrayModel:
    """The black box for a function of an (n, factors) array, which is called in this process."""

    def __init__(self, loss: Callable[[Array], Any], factors: Factors) -> None:
        self._loss, self._factors, self.dimension = loss, factors, factors.dimension
        self._done = 0
        self._components: tuple[str, ...] = ()
        self.warnings: list[Diagnostic] = []

    def __call__(self, scores: Array) -> Array:
        batch = self._factors.scenarios(scores, self._done)
        self._done += len(scores)
        answer = without_total(call_function(lambda batch: self._loss(batch.values.copy()), batch))
        counted = counted_columns(answer.components, is_confirmed=answer.is_confirmed)
        self.warnings = self.warnings or left_out_warnings(answer.components, counted)
        answer = answer.only(counted)
        self._components = self._components or answer.components
        if answer.components == self._components:
            return answer.losses
        # Only a surrogate reads the components, so any that change between calls just go in as their sum.
        return np.pad(answer.losses.sum(axis=1, keepdims=True), ((0, 0), (0, len(self._components) - 1)))


def scores_from_values(factors: Factors, values: Array) -> tuple[Array, bool]:
    """Returns scores that give these stored values, and whether they have the right joint distribution.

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
        if copula.df:  # The common scale is drawn from its distribution given the factors.
            rate = (copula.df + (scores[:, rows] ** 2).sum(axis=1)) / 2
            precision = rng.gamma((copula.df + len(rows)) / 2, 1 / rate)
            scores[:, rows] *= np.sqrt(precision)[:, None]
            scores[:, -1] = stats.norm.isf(stats.chi2.cdf(precision * copula.df, copula.df))
    return np.clip(scores, -MAX_SCORE, MAX_SCORE), is_exact


def _range_of_scores(marginal: Distribution, values: Array) -> tuple[Array, Array]:
    """Returns the least and the greatest score that give each value, by bisection."""
    ends = []
    for is_below in (np.less, np.less_equal):
        low, high = np.full(len(values), -MAX_SCORE), np.full(len(values), MAX_SCORE)
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            rises = is_below(marginal.at_score(middle), values)
            low, high = np.where(rises, middle, low), np.where(rises, high, middle)
        ends.append(low)
    return ends[0], ends[1]
