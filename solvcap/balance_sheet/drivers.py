"""A balance sheet's inputs after its copula, for a surrogate to learn from."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.distributions.copulas import Copula

MIXING = ("copula", "mixing")


@dataclass(frozen=True, eq=False)
class Drivers:
    names: Sequence[Hashable]  # of the inputs, in order
    copula: Copula

    @property
    def loadings(self) -> Array:
        loadings = np.eye(max(len(self.names), 1))
        if self._rows:
            loadings[np.ix_(self._rows, self._rows)] = self.copula.root
        return loadings

    def joined(self, scores: Array) -> Array:
        joined = np.array(scores.T, order="C")
        if self._rows:
            mixing = joined[self.names.index(MIXING)] if self.copula.df else None
            joined[self._rows] = self.copula.join(joined[self._rows], mixing)
        return joined

    def value_at(self, factor: int, joined: Array) -> Array:
        return joined

    @cached_property
    def _rows(self) -> list[int]:
        """None where no part reads a joined driver."""
        return [self.names.index(driver) for driver in self.copula.drivers if set(self.copula.drivers) <= {*self.names}]
