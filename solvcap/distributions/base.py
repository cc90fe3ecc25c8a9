"""The interface of a marginal distribution, which maps a standard normal score to an amount."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from solvcap.arrays import Array

# Scores beyond this (a probability of 5e-198) are read as this.
MAX_SCORE = 30.0
FAR_SCORES = np.array([-8.0, 8.0])  # Nothing beyond these scores matters to a figure.


class Distribution(ABC):
    """A distribution whose quantiles are found through the nearer tail, since 1 - p rounds to 1 above a score of 8."""

    @abstractmethod
    def at_score(self, score: Array) -> Array:
        """Returns the quantile at the level Φ(score)."""

    @abstractmethod
    def survival(self, amount: Array) -> Array:
        """Returns the probability of a value above the amount."""

    def at_survival(self, probability: Array) -> Array:
        """Returns the value that is passed with this probability."""
        return self.at_score(np.clip(-special.ndtri(probability), -MAX_SCORE, MAX_SCORE))

    @property
    def tail_index(self) -> float:
        """The alpha for which the survival function falls like x^-alpha. It is infinite for every lighter tail."""
        return math.inf

    @property
    def is_constant(self) -> bool:
        low, high = self.at_score(FAR_SCORES)
        return bool(low == high)

    @property
    def is_light_tailed(self) -> bool:
        """True if the distribution has a density whose tail falls at least exponentially."""
        return False

    @property
    def atoms(self) -> Array:
        """The values that have a probability of their own, in rising order."""
        return np.empty(0)


def log_survival(score: Array) -> Array:
    """Returns log(1 - Φ(score)), which is minus the cumulative hazard."""
    return special.log_ndtr(np.clip(-score, -MAX_SCORE, MAX_SCORE))
