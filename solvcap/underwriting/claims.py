"""A line's claims under the collective model, drawn from a few inputs whatever their number.

The count comes first, then the largest claims in falling order, then all smaller ones as one amount given those. One
big claim is thus a shift of one input. Where nothing looks inside the total, one input stands for all of it.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy import fft, special

from solvcap.arrays import Array
from solvcap.distributions.base import Distribution, log_survival
from solvcap.distributions.compound import CompoundTotal, compound_total
from solvcap.distributions.discrete import Count, Poisson
from solvcap.distributions.tables import CheckedTable
from solvcap.market.names import LineNames
from solvcap.market.years import Years

FEWEST_KEPT = 8  # So many claims are drawn singly. Below them even a Pareto tail is light enough for four moments.
LEADING_RANKS = FEWEST_KEPT + 1  # The next input moves all smaller claims, and the rest are minor.
MAX_SINGLE_CLAIMS = 2000  # Each is an input, and time and memory grow with those.
MOST_KEPT_FOR_ATOMS = 64  # The sum of more claims than this is smooth whatever their atoms.
MOST_ARRIVALS = 20  # For more claims, a count and a total of the smaller ones take fewer inputs.
NEGLIGIBLE = 1e-8  # With this probability a year has a claim that should have been drawn singly and was not.
MULTIPLIER_SCORES = range(6)
KEPT_COUNTS = 1024


@dataclass(frozen=True)
class Collective:
    frequency: Count
    severity: Distribution

    @cached_property
    def total(self) -> CompoundTotal | None:
        return compound_total(self.frequency, self.severity)

    def max_count_above(self, amount: float, sigma: float = 0.0) -> int:
        """Returns the most claims in a year that exceed the amount, if a lognormal with this sigma multiplies all."""
        return _max_count_above(self, amount, sigma)

    def kept_for_atoms(self, lowest_atom: float, sigma: float = 0.0) -> int:
        """Returns how many claims to draw singly because they can sit on an atom, which a smooth sum would lose."""
        return min(self.max_count_above(lowest_atom * (1 - 1e-12), sigma), MOST_KEPT_FOR_ATOMS)


@lru_cache(KEPT_COUNTS)
def _max_count_above(collective: Collective, amount: float, sigma: float) -> int:
    """Returns the most over the multiplier's levels. A rare level need not be planned for in full."""
    counts = [0]
    for score in MULTIPLIER_SCORES if sigma else (0,):
        multiplier = math.exp(sigma * (score + 1))  # It stands for those up to the next score.
        if (share := float(collective.severity.survival(np.array(amount / multiplier)))) > 0:
            probability = NEGLIGIBLE / float(special.ndtr(-score)) if score else NEGLIGIBLE
            counts.append(collective.frequency.thinned(share).upper_limit(probability))
    return max(counts)


@dataclass(frozen=True)
class DrawnClaims:
    largest: Array  # The shape is (kept, n), in falling order and with zeros where the year has fewer.
    others: Array | None = None  # Each year has so many smaller claims.
    bound: Array | None = None  # This is the survival probability of each year's last kept claim.


@dataclass(frozen=True)
class LargestClaims:
    names: LineNames
    collective: Collective
    kept: int
    count_is_joined: bool

    @cached_property
    def _all_claims(self) -> int:
        return max(self.collective.frequency.upper_limit(NEGLIGIBLE**1.5), 1)

    @property
    def are_arrivals(self) -> bool:
        """True for a few Poisson claims, which need no count: their survival probabilities are a Poisson process."""
        is_poisson = isinstance(self.collective.frequency, Poisson)
        return is_poisson and not self.count_is_joined and self._all_claims <= MOST_ARRIVALS

    @property
    def size(self) -> int:
        """The number of claims that are drawn singly."""
        return self._all_claims if self.are_arrivals else min(self.kept, self._all_claims)

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        ranks = rank_inputs(self.names.line, self.size)
        return ranks if self.are_arrivals else (self.names.frequency, *ranks, self.names.smaller_claims)

    @property
    def minor_inputs(self) -> tuple[Hashable, ...]:
        return rank_inputs(self.names.line, self.size)[LEADING_RANKS:]

    def __call__(self, years: Years) -> DrawnClaims:
        frequency, severity = self.collective.frequency, self.collective.severity
        if self.are_arrivals:
            expected = max(frequency.expected, 1e-100)
            survival = arrival_times(years, self.names.line, self.size, expected) / expected
            amounts, occurs = np.zeros(survival.shape), survival < 1
            amounts[occurs] = severity.at_survival(survival[occurs])
            return DrawnClaims(amounts)
        # By Rényi (1953), the order statistics of n exponentials rise by independent gaps over n, n - 1, and so on.
        count, hazard = frequency.at_score(years.score(self.names.frequency)), np.zeros(years.count)
        amounts = np.zeros((self.size, years.count))
        for rank, scores in enumerate(_gap_scores(years, self.names.line, self.size)):
            hazard += exponential_gaps(scores) / np.maximum(count - rank, 1)
            survival = -np.expm1(-hazard)
            np.copyto(amounts[rank], severity.at_survival(survival), where=count > rank)
        return DrawnClaims(amounts, np.maximum(count - self.size, 0), survival)


@lru_cache(KEPT_COUNTS)
def rank_inputs(owner: Hashable, count: int) -> tuple[Hashable, ...]:
    return tuple((owner, "rank", rank) for rank in range(count))


def rank_shift(owner: Hashable, count: int, start: int, stop: int) -> dict[Hashable, float]:
    """Returns the unit shift of the inputs that shortens the gaps from `start` to `stop` alike."""
    shift = np.zeros(count)
    shift[start:stop] = (stop - start) ** -0.5
    if count > 2 * FEWEST_KEPT:
        shift[FEWEST_KEPT:] = fft.dct(shift[FEWEST_KEPT:], norm="ortho")
    return dict(zip(rank_inputs(owner, count), shift.tolist(), strict=True))


def exponential_gaps(scores: Array) -> Array:
    """Returns the standard exponential variable -log Φ(z) for each normal score z."""
    return _gap_table()(scores)


@cache
def _gap_table() -> CheckedTable:
    return CheckedTable(lambda scores: -log_survival(-scores), -5, 4, 0)


def arrival_times(years: Years, owner: Hashable, count: int, end: float) -> Array:
    """Returns (count, n) times of a Poisson process of rate 1. Those after the first beyond the end are infinite."""
    times, open_years = np.full((count, years.count), np.inf), np.arange(years.count)
    reached = np.zeros(years.count)
    for row, scores in zip(times, _gap_scores(years, owner, count), strict=True):
        row[open_years] = reached = reached + exponential_gaps(scores[open_years])
        open_years, reached = open_years[reached < end], reached[reached < end]
        if not len(open_years):
            break
    return times


def _gap_scores(years: Years, owner: Hashable, count: int) -> list[Array]:
    """Returns a row of scores for each exponential gap. A higher score is a shorter gap, and so a larger claim."""
    scores = [years.score(name) for name in rank_inputs(owner, count)]
    if count > 2 * FEWEST_KEPT:
        # In this orthogonal basis, "many large claims" is a shift of a few inputs, not a tiny one of each.
        scores[FEWEST_KEPT:] = fft.idct(scores[FEWEST_KEPT:], axis=0, norm="ortho")
    return scores
