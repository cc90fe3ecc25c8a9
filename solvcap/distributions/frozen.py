"""Frozen scipy.stats distributions as marginals."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.distributions.base import Distribution

# Every scipy quantile function still works at this score.
SAFE_SCORE = 7.5


@dataclass(frozen=True, eq=False)
class Frozen(Distribution):
    distribution: Any

    def at_score(self, score: Array) -> Array:
        if getattr(getattr(self.distribution, "dist", None), "name", "") == "norm":
            return self.distribution.mean() + self.distribution.std() * score
        values = self._quantile(score)
        # Some families give NaN, infinity or the wrong end far out, which shows as a value inside the safe range.
        low, high = self._quantile(np.array([-SAFE_SCORE, SAFE_SCORE]))
        failed = ~np.isfinite(values)
        too_high = (score > SAFE_SCORE) & (failed | (values < high))
        too_low = (score < -SAFE_SCORE) & (failed | (values > low))
        return np.where(too_high, high, np.where(too_low, low, values))

    def survival(self, amount: Array) -> Array:
        return self.distribution.sf(amount)

    def _quantile(self, score: Array) -> Array:
        tail, upper = special.ndtr(-np.abs(score)), score > 0
        if hasattr(self.distribution, "pmf"):  # the search for a discrete quantile may never end further out
            tail = np.maximum(tail, 1e-15)
        values = np.empty(score.shape)
        with warnings.catch_warnings(action="ignore"):
            values[upper], values[~upper] = self.distribution.isf(tail[upper]), self.distribution.ppf(tail[~upper])
        return values
