"""Own funds against both requirements, and which of the two binds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from solvcap.arrays import Array

if TYPE_CHECKING:
    from solvcap.solvency_ii.formula import Outcome


@dataclass(frozen=True, eq=False)
class Cover:
    """Each requirement has eligible own funds of its own. The MCR binds only where its floor lifts it."""

    for_scr: Array
    scr: Array
    for_mcr: Array
    mcr: Array

    @staticmethod
    def of(outcome: "Outcome") -> "Cover":
        return Cover(outcome.eligible.for_scr, outcome.scr, outcome.eligible.for_mcr, outcome.mcr)

    def scr_surplus(self, ratio: float = 1.0) -> Array:
        return self.for_scr - ratio * self.scr

    def mcr_surplus(self, ratio: float = 1.0) -> Array:
        return self.for_mcr - ratio * self.mcr

    def surplus(self, ratio: float = 1.0) -> Array:
        """Returns what can be lost before the ratio to either requirement falls to this one."""
        return np.minimum(self.scr_surplus(ratio), self.mcr_surplus(ratio))

    @property
    def mcr_binds(self) -> Array:
        """The requirement with the lower ratio binds, and after a breach the one with the larger shortfall.

        Ratios would mislead there: a deficit is always a larger multiple of the smaller requirement.
        """
        has_lower_ratio = self.for_mcr * self.scr < self.for_scr * self.mcr
        return np.where(self.surplus() > 0, has_lower_ratio, self.mcr_surplus() < self.scr_surplus())

    @property
    def eligible(self) -> Array:
        return np.where(self.mcr_binds, self.for_mcr, self.for_scr)

    @property
    def required(self) -> Array:
        return np.where(self.mcr_binds, self.mcr, self.scr)
