"""From independent scores to the factors that a user's model takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.distributions.base import MAX_SCORE, Distribution
from solvcap.distributions.copulas import Copula
from solvcap.external.answers import Batch


@dataclass(frozen=True, eq=False)
class Factors:
    marginals: Mapping[str, Distribution]
    copula: Copula
    limit: float | None = None  # on the size of each factor's own normal score

    @property
    def names(self) -> list[str]:
        return list(self.marginals)

    @property
    def dimension(self) -> int:
        """A t copula takes one more score, the last."""
        return len(self.marginals) + (self.copula.df is not None)

    @property
    def loadings(self) -> Array:
        return self.copula.loadings(self._joined_rows, self.dimension)

    def joined(self, scores: Array) -> Array:
        """(n, dimension) independent scores to each factor's own normal score, (dimension, n)."""
        joined = self.unlimited(scores)
        if self.limit is not None:
            own = joined[: len(self.marginals)]
            np.clip(own, -self.limit, self.limit, out=own)
        return joined

    def unlimited(self, scores: Array) -> Array:
        """`joined`, as it would be with no limit."""
        joined = np.array(scores.T, order="C")
        if self.copula.drivers:
            joined[self._joined_rows] = self.copula.join(joined[self._joined_rows], scores[:, -1])
        return joined

    def value_at(self, factor: int, joined: Array) -> Array:
        """A t copula's own score has no distribution, and stands for itself."""
        return self.marginals[self.names[factor]].at_score(joined) if factor < len(self.marginals) else joined

    def values(self, scores: Array) -> Array:
        """(n, dimension) scores to (n, factors) values."""
        pairs = zip(self.marginals.values(), self.joined(scores), strict=False)
        return np.column_stack([marginal.at_score(joined) for marginal, joined in pairs])

    def scenarios(self, scores: Array, done: int) -> Batch:
        """Numbered from 1 through a run, of which `done` came before."""
        return Batch(done + 1 + np.arange(len(scores)), self.names, self.values(np.clip(scores, -MAX_SCORE, MAX_SCORE)))

    def range_of_values(self, scores: Array, margin: float) -> tuple[Array, Array]:
        """The factors' values with each one's normal score lower by the margin, and with it higher."""
        pairs = list(zip(self.marginals.values(), self.joined(np.clip(scores, -MAX_SCORE, MAX_SCORE)), strict=False))
        low, high = (
            np.column_stack([marginal.at_score(joined + shift) for marginal, joined in pairs])
            for shift in (-margin, margin)
        )
        return low, high

    @cached_property
    def _joined_rows(self) -> list[int]:
        return self.copula.rows_in(self.names)
