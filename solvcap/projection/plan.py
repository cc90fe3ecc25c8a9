"""What management intends."""

from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.projection.new_claims import NewClaims


@dataclass(frozen=True, eq=False)
class BusinessPlan:
    volumes: Array  # (years + 1, lines): each year's over the file's, and last that of the year after the plan
    new_claims: tuple[NewClaims, ...]  # for each line
    tax_rate: float
    dividend_share: float
    dividend_ratio: float  # which they may not take the insurer below

    @property
    def years(self) -> int:
        return len(self.volumes) - 1

    def taxed(self, profit: Array, carried: Array) -> tuple[Array, Array]:
        """The tax on a year's profit after the losses that were carried into it, and those that are carried on."""
        return self.tax_rate * np.maximum(profit - carried, 0), np.maximum(carried - profit, 0)
