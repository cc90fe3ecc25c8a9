"""Assets. Each part gives the loss per unit of value, so that one evaluation serves every allocation."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.year import Part, Years
from solvcap.distributions.base import Distribution
from solvcap.distributions.continuous import StudentT


@dataclass(frozen=True)
class LognormalAsset:
    driver: str
    drift: float
    volatility: float

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        return (self.driver,)

    def __call__(self, years: Years) -> Array:
        return 1 - np.exp(self.drift - self.volatility**2 / 2 + self.volatility * years.score(self.driver))


@dataclass(frozen=True)
class FixedReturn:
    rate: float
    inputs: tuple[Hashable, ...] = ()

    def __call__(self, years: Years) -> Array:
        return np.full(years.count, -self.rate)


@dataclass(frozen=True)
class RandomReturn:
    driver: str
    distribution: Distribution

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        return (self.driver,)

    def __call__(self, years: Years) -> Array:
        return -self.distribution.at_score(years.score(self.driver))


@dataclass(frozen=True)
class Asset:
    name: str
    kind: str
    value: float
    unit_loss: Part

    @property
    def tail_index(self) -> float:
        """Only a Student t return can lose without a light-tailed bound."""
        returns = getattr(self.unit_loss, "distribution", None)
        return returns.df if isinstance(returns, StudentT) and self.value else math.inf
