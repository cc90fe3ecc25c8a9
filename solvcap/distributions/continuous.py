"""Continuous distributions."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.distributions.base import Distribution, log_survival
from solvcap.distributions.tables import CheckedTable


@dataclass(frozen=True)
class Normal(Distribution):
    mean: float
    sd: float

    def at_score(self, score: Array) -> Array:
        return self.mean + self.sd * score

    def survival(self, amount: Array) -> Array:
        return special.ndtr((self.mean - amount) / self.sd)


@dataclass(frozen=True)
class Lognormal(Distribution):
    mu: float
    sigma: float

    @classmethod
    def from_moments(cls, mean: float, cv: float) -> "Lognormal":
        sigma = lognormal_sigma(cv)
        return cls(math.log(mean) - math.log1p(cv**2) / 2, sigma)

    def at_score(self, score: Array) -> Array:
        return np.exp(self.mu + self.sigma * score)

    def survival(self, amount: Array) -> Array:
        return special.ndtr((self.mu - np.log(np.maximum(amount, 1e-300))) / self.sigma)


@dataclass(frozen=True)
class Weibull(Distribution):
    """The Weibull distribution, which with shape 1 is the exponential."""

    shape: float
    scale: float

    def at_score(self, score: Array) -> Array:
        return self.scale * (-log_survival(score)) ** (1 / self.shape)

    def survival(self, amount: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(-((np.maximum(amount, 0) / self.scale) ** self.shape))

    @property
    def is_light_tailed(self) -> bool:
        return self.shape >= 1


@dataclass(frozen=True)
class GeneralisedPareto(Distribution):
    shape: float
    scale: float
    threshold: float

    @classmethod
    def pareto(cls, alpha: float, minimum: float) -> "GeneralisedPareto":
        return cls(1 / alpha, minimum / alpha, minimum)

    def at_score(self, score: Array) -> Array:
        return self._at_hazard(-log_survival(score))

    def at_survival(self, probability: Array) -> Array:
        return self._at_hazard(-np.log(np.maximum(probability, 1e-200)))

    def survival(self, amount: Array) -> Array:
        excess = np.maximum(amount - self.threshold, 0) / self.scale
        if self.shape == 0:
            return np.exp(-excess)
        with np.errstate(divide="ignore"):
            return np.exp(-np.log1p(np.maximum(self.shape * excess, -1)) / self.shape)

    @property
    def tail_index(self) -> float:
        return 1 / self.shape if self.shape > 0 else math.inf

    def _at_hazard(self, hazard: Array) -> Array:
        if self.shape == 0:
            return self.threshold + self.scale * hazard
        # Amounts stop at e^230 = 1e100 scales, so that their squares still fit in a float.
        return self.threshold + self.scale * np.expm1(np.minimum(self.shape * hazard, 230)) / self.shape


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    def at_score(self, score: Array) -> Array:
        return self.low + (self.high - self.low) * special.ndtr(score)

    def survival(self, amount: Array) -> Array:
        return np.clip((self.high - amount) / (self.high - self.low), 0, 1)


class Tabulated(Distribution):
    """A distribution whose exact quantiles are slow, and so are read from a checked spline."""

    @abstractmethod
    def _lower(self, probability: Array) -> Array:
        """Returns the value with this probability below it."""

    @abstractmethod
    def _upper(self, probability: Array) -> Array:
        """Returns the value with this probability above it."""

    def at_score(self, score: Array) -> Array:
        return self._table(score)

    def _exact(self, score: Array) -> Array:
        score = np.asarray(score, dtype=float)
        tail, upper = np.asarray(special.ndtr(-np.abs(score))), score > 0
        values = np.empty(score.shape)
        values[upper], values[~upper] = self._upper(tail[upper]), self._lower(tail[~upper])
        return values

    @cached_property
    def _table(self) -> CheckedTable:
        spread = float(np.ptp(self._exact(np.array([-2.0, 2.0]))))
        return CheckedTable(self._exact, -8, 8, 1e-8 * spread)


@dataclass(frozen=True)
class Gamma(Tabulated):
    shape: float
    scale: float

    def at_score(self, score: Array) -> Array:
        return np.maximum(super().at_score(score), 0)

    def _lower(self, probability: Array) -> Array:
        return self.scale * special.gammaincinv(self.shape, probability)

    def _upper(self, probability: Array) -> Array:
        return self.scale * special.gammainccinv(self.shape, probability)

    def survival(self, amount: Array) -> Array:
        return special.gammaincc(self.shape, np.maximum(amount, 0) / self.scale)

    @property
    def is_light_tailed(self) -> bool:
        return True


@dataclass(frozen=True)
class Beta(Tabulated):
    a: float
    b: float
    low: float
    high: float

    def at_score(self, score: Array) -> Array:
        return np.clip(super().at_score(score), self.low, self.high)

    def _lower(self, probability: Array) -> Array:
        return self.low + (self.high - self.low) * beta_quantile(self.a, self.b, probability)

    def _upper(self, probability: Array) -> Array:
        return self.high - (self.high - self.low) * beta_quantile(self.b, self.a, probability)

    def survival(self, amount: Array) -> Array:
        return special.betainc(self.b, self.a, np.clip((self.high - amount) / (self.high - self.low), 0, 1))


@dataclass(frozen=True)
class StudentT(Tabulated):
    df: float
    location: float
    scale: float

    def _lower(self, probability: Array) -> Array:
        return self.location - self._distance(probability)

    def _upper(self, probability: Array) -> Array:
        return self.location + self._distance(probability)

    def _distance(self, probability: Array) -> Array:
        # This goes through the beta function, since stdtrit gives up in the far tail.
        share = np.maximum(beta_quantile(self.df / 2, 0.5, 2 * probability), 1e-200)
        return self.scale * np.sqrt(self.df * (1 - share) / share)

    def survival(self, amount: Array) -> Array:
        return special.stdtr(self.df, (self.location - amount) / self.scale)

    @property
    def tail_index(self) -> float:
        return self.df


def lognormal_sigma(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))


def beta_quantile(a: Array | float, b: Array | float, probability: Array) -> Array:
    exact = special.betaincinv(a, b, probability)
    if not np.isnan(exact).any():
        return exact
    with np.errstate(divide="ignore", over="ignore"):  # The root finder fails for some tiny probabilities.
        leading_term = np.exp((np.log(probability * a) + special.betaln(a, b)) / a)
    return np.where(np.isnan(exact), leading_term, exact)
