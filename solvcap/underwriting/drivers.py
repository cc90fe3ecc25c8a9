"""A balance sheet's factors, for a surrogate to learn from: its drivers after the copula, and its largest claims."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.distributions.base import log_survival
from solvcap.distributions.copulas import Copula
from solvcap.market.years import Years
from solvcap.underwriting.claims import FEWEST_KEPT, rank_inputs

MIXING = ("copula", "mixing")


def joined_years(copula: Copula, independent: Mapping[Hashable, Array], count: int) -> Years:
    joined = dict(independent)
    if copula.drivers:
        inputs = np.array([independent[driver] for driver in copula.drivers])
        joined.update(zip(copula.drivers, copula.join(inputs, independent.get(MIXING)), strict=True))
    return Years(joined, count)


@dataclass(frozen=True, eq=False)
class Drivers:
    names: Sequence[Hashable]  # These name the inputs, in order.
    copula: Copula

    @property
    def loadings(self) -> Array:
        return self.copula.loadings(self._rows, max(len(self.names), 1))

    def joined(self, scores: Array) -> Array:
        joined = np.array(scores.T, order="C")
        if self._rows:
            mixing = joined[self.names.index(MIXING)] if self.copula.df else None
            joined[self._rows] = self.copula.join(joined[self._rows], mixing)
        for rows in self._ranks:
            # A claim's size follows from the sum of the gaps before it, whose cube root is nearly normal.
            counts = np.arange(2, len(rows) + 1)[:, None]
            roots = np.cbrt(np.cumsum(-log_survival(-joined[rows]), axis=0)[1:] / counts)
            # This is Wilson and Hilferty (1931).
            joined[rows[1:]] = (1 - 1 / (9 * counts) - roots) * 3 * np.sqrt(counts)
        return joined

    def value_at(self, factor: int, joined: Array) -> Array:
        return joined

    @cached_property
    def _rows(self) -> list[int]:
        """The positions of the copula's drivers, or none where no part reads one."""
        return self.copula.rows_in(self.names) if set(self.copula.drivers) <= set(self.names) else []

    @cached_property
    def _ranks(self) -> list[list[int]]:
        """The inputs of the largest claims, for each source of single claims."""
        owners = [name[0] for name in self.names if isinstance(name, tuple) and name == rank_inputs(name[0], 1)[0]]
        inputs = (rank_inputs(owner, FEWEST_KEPT) for owner in owners)
        return [[self.names.index(name) for name in names if name in self.names] for names in inputs]
