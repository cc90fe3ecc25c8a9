"""The sum of the claims that are not drawn one by one, as one amount."""

from functools import lru_cache

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.distributions.base import Distribution
from solvcap.underwriting.claims import MAX_SINGLE_CLAIMS, DrawnClaims
from solvcap.underwriting.treaties import Slices, within

CELLS_PER_SCORE, CELLS_BY_FACTOR = 1024, 128
FACTOR_SCORES = np.linspace(-7, 7, 57)
KEPT_TABLES = 256  # The extra runs of an assessment ask for the same lines again.


class SmallerClaims:
    """The sum of some slices of the smaller claims, from its first four moments given their number and bound.

    Where a lognormal factor with this sigma multiplies the claims, the moments are tabulated for its values too.
    """

    def __init__(self, severity: Distribution, slices: Slices, sigma: float = 0.0) -> None:
        jumps = np.clip(-special.ndtri(severity.survival(severity.atoms)), -7, 9)
        edges = np.union1d(np.arange(-7, 9, 1 / (CELLS_BY_FACTOR if sigma else CELLS_PER_SCORE)), jumps)
        lower, upper = special.ndtr(edges), special.ndtr(-edges)
        masses = np.where(edges[1:] < 0, np.diff(lower), -np.diff(upper))
        median, amounts = severity.at_score(np.zeros(1)), severity.at_score((edges[1:] + edges[:-1]) / 2)
        self._scores, self._logs = edges[1:], sigma * FACTOR_SCORES if sigma else np.zeros(1)
        # The moments are per unit of the factor, which leaves a table that changes slowly with it.
        tables = [
            _moments(within(slices, factor * amounts) / factor, within(slices, factor * median) / factor, masses)
            for factor in np.exp(self._logs)
        ]
        self._moments = np.hstack(tables)
        self._lattice = None if sigma else _lattice(np.unique(within(slices, amounts)))

    def total(self, claims: DrawnClaims, score: Array, factor: Array | None = None) -> Array:
        total = np.zeros(len(score))
        if claims.others is None or claims.bound is None:
            return total
        some = claims.others > 0
        count, position = claims.others[some], _position(-special.ndtri(claims.bound[some]), self._scores)
        if factor is None:
            mean, sd, skewness, kurtosis = self._between(*position)
        else:
            table, part = _position(np.log(factor[some]), self._logs)
            below, above = (self._between(position[0] + k * len(self._scores), position[1]) for k in (table, table + 1))
            mean, sd, skewness, kurtosis = below + part * (above - below)
        shaped = _with_moments(score[some], skewness / np.sqrt(count), kurtosis / count)
        total[some] = count * mean + np.sqrt(count) * sd * shaped
        if self._lattice:  # A total of claims that take a few round values can take only some values itself.
            least, step = self._lattice
            total[some] = count * least + step * np.round((total[some] - count * least) / step)
        return total if factor is None else total * factor

    def _between(self, cell: Array, part: Array) -> Array:
        below, above = self._moments.take(cell, axis=1), self._moments.take(cell + 1, axis=1)
        return below + part * (above - below)


def _position(values: Array, grid: Array) -> tuple[Array, Array]:
    """Returns each value's cell, and how far through the cell it lies."""
    position = np.interp(values, grid, np.arange(len(grid)))
    cell = np.minimum(position, len(grid) - 2).astype(np.intp)
    return cell, position - cell


def _moments(amounts: Array, centre: Array, masses: Array) -> Array:
    """Returns the mean, standard deviation, skewness and excess kurtosis of the amounts up to each."""
    values = np.minimum(amounts - centre, 1e70)
    squares = values * values
    powers = (values, squares, squares * values, squares * squares)
    m1, m2, m3, m4 = (np.cumsum(masses * power) / np.cumsum(masses) for power in powers)
    is_spread = m2 - m1**2 > 1e-6 * m2 + 1e-100
    variance = np.where(is_spread, m2 - m1**2, 1)
    skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
    kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2 - 3
    return np.vstack([m1 + centre, is_spread * np.array([np.sqrt(variance), skewness, kurtosis])])


smaller_claims = lru_cache(KEPT_TABLES)(SmallerClaims)


def _lattice(values: Array) -> tuple[float, float] | None:
    """Returns the least of some rising values, and the largest step on which all of them lie."""
    if not 1 < len(values) <= MAX_SINGLE_CLAIMS:
        return None
    unit = 10.0 ** np.ceil(np.log10(values[-1] - values[0]) - 6)
    multiples = (values - values[0]) / unit
    if not np.allclose(multiples, np.round(multiples), rtol=0, atol=1e-4):
        return None
    return float(values[0]), float(np.gcd.reduce(np.round(multiples).astype(np.int64)) * unit)


def _with_moments(z: Array, skewness: Array, excess_kurtosis: Array) -> Array:
    """Returns Fleishman's (1978) cubic in Hermite form, a z + b (z² - 1) + c (z³ - 3z), of mean 0 and variance 1."""
    b = np.clip(skewness / 6, -0.45, 0.45)
    c = np.clip(excess_kurtosis / 24 - 2 * b**2, -0.03, 0.03)
    b *= 1 + 2 / 3 * b**2 - 6 * c
    bounded = np.clip(z, -7, 7)  # Far out, the cubic term would turn the curve round.
    return np.sqrt(1 - 2 * b**2 - 6 * c**2) * z + b * (z**2 - 1) + c * bounded * (bounded**2 - 3)
