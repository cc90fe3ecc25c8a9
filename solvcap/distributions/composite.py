"""Distributions made from others."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.distributions.base import Distribution
from solvcap.distributions.continuous import GeneralisedPareto


@dataclass(frozen=True)
class Capped(Distribution):
    amount: Distribution
    cap: float

    def at_score(self, score: Array) -> Array:
        return np.minimum(self.amount.at_score(score), self.cap)

    def at_survival(self, probability: Array) -> Array:
        return np.minimum(self.amount.at_survival(probability), self.cap)

    def survival(self, amount: Array) -> Array:
        return np.where(amount < self.cap, self.amount.survival(amount), 0.0)

    @property
    def atoms(self) -> Array:
        return np.append(self.amount.atoms[self.amount.atoms < self.cap], self.cap)


@dataclass(frozen=True)
class Scaled(Distribution):
    amount: Distribution
    factor: float  # This is above zero.

    def at_score(self, score: Array) -> Array:
        return self.factor * self.amount.at_score(score)

    def at_survival(self, probability: Array) -> Array:
        return self.factor * self.amount.at_survival(probability)

    def survival(self, amount: Array) -> Array:
        # Dividing must not take an amount on an atom to just below it.
        return self.amount.survival(amount / self.factor * (1 + 1e-15 * np.sign(amount)))

    @property
    def tail_index(self) -> float:
        return self.amount.tail_index

    @property
    def is_light_tailed(self) -> bool:
        return self.amount.is_light_tailed

    @property
    def atoms(self) -> Array:
        return self.factor * self.amount.atoms


@dataclass(frozen=True)
class Spliced(Distribution):
    """The tail with probability `tail_share`, and otherwise the body, given that it stays below the tail."""

    body: Distribution
    tail: GeneralisedPareto
    tail_share: float

    def at_score(self, score: Array) -> Array:
        return self.at_survival(special.ndtr(-score))

    def at_survival(self, probability: Array) -> Array:
        into_body = np.clip((probability - self.tail_share) / (1 - self.tail_share), 0, 1)
        body = np.minimum(self.body.at_survival(self._cut + (1 - self._cut) * into_body), self.tail.threshold)
        tail = self.tail.at_survival(np.minimum(probability / self.tail_share, 1))
        return np.where(probability < self.tail_share, tail, body)

    def survival(self, amount: Array) -> Array:
        body = np.maximum(self.body.survival(amount) - self._cut, 0) / (1 - self._cut)
        return self.tail_share * self.tail.survival(amount) + (1 - self.tail_share) * body

    @property
    def tail_index(self) -> float:
        return self.tail.tail_index

    @property
    def atoms(self) -> Array:
        return self.body.atoms[self.body.atoms <= self.tail.threshold]

    @property
    def _cut(self) -> float:
        return float(self.body.survival(np.array(self.tail.threshold)))


@dataclass(frozen=True)
class Above(Distribution):
    """An amount, given that it is above a floor such as a reporting threshold."""

    amount: Distribution
    floor: float

    def at_score(self, score: Array) -> Array:
        return self.at_survival(special.ndtr(-score))

    def at_survival(self, probability: Array) -> Array:
        return np.maximum(self.amount.at_survival(probability * self._share), self.floor)

    def survival(self, amount: Array) -> Array:
        return np.minimum(self.amount.survival(amount) / self._share, 1)

    @property
    def tail_index(self) -> float:
        return self.amount.tail_index

    @property
    def atoms(self) -> Array:
        return self.amount.atoms[self.amount.atoms > self.floor]

    @property
    def _share(self) -> float:
        return max(float(self.amount.survival(np.array(self.floor))), math.ulp(0))
