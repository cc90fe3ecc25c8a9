"""Assets. Each part gives the loss per unit of value, so that one evaluation serves every allocation."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.balance_sheet.market import CashFlows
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
class PoolDefault:
    """Vasicek's loss of a pool of many small issuers."""

    probability: float
    recovery: float
    correlation: float

    def lost_share(self, score: Array) -> Array:
        shifted = special.ndtri(self.probability) + math.sqrt(self.correlation) * score
        return (1 - self.recovery) * special.ndtr(shifted / math.sqrt(1 - self.correlation))


@dataclass(frozen=True)
class RandomReturn:
    driver: str
    distribution: Distribution
    default: PoolDefault | None = None

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        return (self.driver, "defaults") if self.default else (self.driver,)

    def __call__(self, years: Years) -> Array:
        returns = self.distribution.at_score(years.score(self.driver))
        return (1 + returns) * self.default.lost_share(years.score("defaults")) - returns if self.default else -returns


@dataclass(frozen=True)
class CashFlowBond:
    flows: CashFlows
    default: PoolDefault | None = None

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        return self.flows.inputs + (("defaults",) if self.default else ())

    def __call__(self, years: Years) -> Array:
        surviving = 1 - self.default.lost_share(years.score("defaults")) if self.default else 1
        return 1 - self.flows(years) * surviving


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
