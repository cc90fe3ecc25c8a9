"""From independent scores to the factors that a user's model takes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.distributions.base import Distribution
from solvcap.distributions.copulas import Copula


@dataclass(frozen=True, eq=False)
class Factors:
    marginals: Mapping[str, Distribution]
    copula: Copula

    @property
    def names(self) -> list[str]:
        return list(self.marginals)

    @property
    def dimension(self) -> int:
        """A t copula takes one more score, the last."""
        return len(self.marginals) + (self.copula.df is not None)

    def values(self, scores: Array) -> Array:
        """(n, dimension) scores to (n, factors) values."""
        by_name = dict(zip(self.marginals, scores.T, strict=False))
        if drivers := self.copula.drivers:
            joined = self.copula.join(np.array([by_name[name] for name in drivers]), scores[:, -1])
            by_name.update(zip(drivers, joined, strict=True))
        return np.column_stack([marginal.at_score(by_name[name]) for name, marginal in self.marginals.items()])
