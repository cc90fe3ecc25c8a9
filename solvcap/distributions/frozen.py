"""Frozen scipy.stats distributions as marginals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.distributions.base import MAX_SCORE, Distribution
from solvcap.distributions.frozen_tail import Tail


@dataclass(frozen=True, eq=False)
class Frozen(Distribution):
    distribution: Any

    def at_score(self, score: Array) -> Array:
        if getattr(getattr(self.distribution, "dist", None), "name", "") == "norm":
            mean, sd = self._moments
            return mean + sd * score
        depth, is_upper = np.minimum(np.abs(score), MAX_SCORE), score > 0
        lower, upper = self._tails
        values = np.empty(score.shape)
        values[is_upper] = upper.at_depth(depth[is_upper])
        values[~is_upper] = lower.at_depth(depth[~is_upper])
        return values

    def survival(self, amount: Array) -> Array:
        return self.distribution.sf(amount)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return self.distribution.mean(), self.distribution.std()

    @cached_property
    def _tails(self) -> tuple[Tail, Tail]:
        return Tail(self.distribution, -1), Tail(self.distribution, 1)
