"""The factors that drive a black box's capital, and where they stand in the years behind it.

A factor's share is its part of the rise in the capital when every factor's normal score z is spread a little wider. By
the likelihood-ratio method (Glynn 1990) its part is E[I(L) s], with I the measure's influence function and

    s = -1 - z d/dz log p(z),    which is z² - 1 for an independent factor.

Integrating by parts makes that the mean of z dL/dz over the bad years. So it is the Euler contribution where the loss
is linear in normal factors; it sees a factor that hurts on both sides; and it is zero for one that the model ignores,
however it is correlated. It needs no derivative of the model and no further evaluation.

A sample for a quantile has few scenarios beyond it, and a measure at a cap has no influence function. There the part is
the mean of s over the bad years themselves: how much likelier they become. For a linear loss the shares are the same.
"""

import numpy as np
from scipy import stats

from solvcap.analysis.explanations import (
    LEAST_CAUSE_SHARE,
    MOST_CAUSES,
    MOST_INDICATORS,
    FactorDriver,
    FactorDrivers,
    Indicator,
    KindOfYear,
    Side,
    TypicalYear,
)
from solvcap.analysis.runs.summary import Summary
from solvcap.arrays import Array
from solvcap.distributions.base import Distribution
from solvcap.distributions.copulas import Copula
from solvcap.external.factors import Factors
from solvcap.measures.distortions import Measure
from solvcap.measures.figures import Estimate, Figure

CLEAR = 3.0  # A share must be so many standard errors from zero. Among dozens of factors, two would occur by chance.
LEAST_SHARE = 0.01  # A factor is a driver from this share of the capital on.
LEAST_SIDE = 0.1  # One side of a driver hurts from this part of its share on.
HEAVY_TAIL_INDEX = 2.0  # Up to this index a factor's mean has no error bar, so its value at the mean score stands in.
LARGEST_T_SCORE = 12.0  # Beyond this score the t distribution's quantiles overflow, and nothing has any weight.


class FactorAnalysis:
    """The factors in the years that one measure weights."""

    def __init__(self, summary: Summary, measure: Measure, factors: Factors) -> None:
        assert summary.run.scores is not None
        self._label, self._factors, self._sampled = measure.label, factors, summary.sampled
        self._distortion = summary.run.sampler.estimator(measure.distortion)
        scores, count = summary.run.scores, len(factors.names)
        self._joined, self._values = factors.joined(scores)[:count].T, factors.values(scores)
        unlimited = factors.unlimited(scores)[:count]
        self._widening = _widening_scores(unlimited, factors.names, factors.copula).T
        self._shares = self._shares_of_the_rise()
        self._order = sorted(range(count), key=lambda k: -self._shares[k].value if self._shares else k)
        self._clear = [k for k in self._order if self._shares and _is_clear(self._shares[k], LEAST_SHARE)]

    def drivers(self) -> FactorDrivers:
        typical = self._typical(self._order, None)
        scores = self._sampled.column_means(self._distortion, self._joined[:, self._order])
        rows = [
            FactorDriver(
                name=self._factors.names[factor],
                share=self._shares[factor].figure() if self._shares else None,
                hurts_when=self._side(factor) if factor in self._clear else None,
                median=float(self._factors.value_at(factor, np.zeros(1))[0]),
                bad_year=value,
                bad_year_score=score.figure(),
            )
            for factor, value, score in zip(self._order, typical, scores, strict=True)
        ]
        return FactorDrivers(self._label, tuple(rows))

    def typical_year(self) -> TypicalYear:
        """Returns the means of all such years, and of those that each driver leads on either side."""
        shown = self._order[:MOST_INDICATORS]
        everything = Estimate(1.0, np.zeros(len(self._sampled.sample.replicates))).figure()
        kinds = [KindOfYear(None, everything, self._typical(shown, None))]
        for cause, years, share in self._causes()[:MOST_CAUSES]:
            kinds.append(KindOfYear(cause, share.figure(), self._typical(shown, (years, share))))
        indicators = tuple(Indicator(self._factors.names[factor], "factor") for factor in shown)
        return TypicalYear(self._label, indicators, tuple(kinds))

    def _shares_of_the_rise(self) -> list[Estimate]:
        """Returns each factor's share, or none where wider factors would not clearly raise the capital."""
        rises = self._rises(self._widening)
        total = sum(rises[1:], rises[0])
        return [rise / total for rise in rises] if _is_clear(total, 0) and np.ptp(self._sampled.losses) > 0 else []

    def _rises(self, widening: Array) -> list[Estimate]:
        sampled, influence = self._sampled, self._sampled.influence(self._distortion)
        if self._distortion.is_quantile or not influence.any():
            return sampled.column_means(self._distortion, widening)
        weights = sampled.sample.weights.copy()
        weights[sampled.pooled.order] *= influence / np.abs(influence).max()
        sums = np.array([weights[rows] @ widening[rows] for rows in sampled.sample.replicates])
        return [Estimate(float(column.mean()), column - column.mean()) for column in sums.T]

    def _side(self, factor: int) -> Side:
        """Returns the side that hurts. Widening one half of a factor has the score s there, and 0 on the other."""
        is_high = self._joined[:, factor] > 0
        low, high = self._rises(self._widening[:, [factor]] * np.column_stack([~is_high, is_high]))
        least = LEAST_SIDE * (low.value + high.value)
        if _is_clear(low, least) and _is_clear(high, least):
            return "either"
        return "high" if high.value > low.value else "low"

    def _causes(self) -> list[tuple[str, Array, Estimate]]:
        """Returns the kinds of year. Each year goes to the driver that is furthest out on a side that hurts."""
        signs = {"high": (1,), "low": (-1,), "either": (1, -1)}
        sides = [(factor, sign) for factor in self._clear for sign in signs[self._side(factor)]]
        if len(sides) < 2:
            return []
        leader = np.argmax([sign * self._joined[:, factor] for factor, sign in sides], axis=0)
        years = leader[:, None] == np.arange(len(sides))
        shares = self._sampled.column_means(self._distortion, years * 1.0)
        causes = [
            (f"{'high' if sign > 0 else 'low'} {self._factors.names[factor]}", years[:, index], shares[index])
            for index, (factor, sign) in enumerate(sides)
            if LEAST_CAUSE_SHARE <= shares[index].value <= 1 - LEAST_CAUSE_SHARE
        ]
        return sorted(causes, key=lambda cause: -cause[2].value)

    def _typical(self, factors: list[int], kind: tuple[Array, Estimate] | None) -> tuple[Figure, ...]:
        """Returns the factors' means over all bad years, or over one kind, which is given by its years and share."""
        marginals = list(self._factors.marginals.values())
        is_heavy = [marginals[factor].tail_index <= HEAVY_TAIL_INDEX for factor in factors]
        columns = np.where(is_heavy, self._joined[:, factors], self._values[:, factors])
        means = self._sampled.column_means(self._distortion, columns * kind[0][:, None] if kind else columns)
        figures = [(mean / kind[1] if kind else mean).figure() for mean in means]
        return tuple(
            _at_score(marginals[factor], figure) if heavy else figure
            for factor, figure, heavy in zip(factors, figures, is_heavy, strict=True)
        )


def _is_clear(estimate: Estimate, least: float) -> bool:
    return estimate.value > max(CLEAR * estimate.figure().standard_error, least)


def _at_score(marginal: Distribution, score: Figure) -> Figure:
    value, low, high = marginal.at_score(np.array([score.value, *score.interval])).tolist()
    slope = (high - low) / (np.ptp(score.interval) or 1)
    return Figure(value, float(slope * score.standard_error), (low, high))


def _widening_scores(joined: Array, names: list[str], copula: Copula) -> Array:
    """Returns the score s for each factor and scenario, as (factors, n).

    Under a Gaussian copula, -d/dz log p is R⁻¹z. Under a t copula with v degrees of freedom and rank r, x is the t
    quantile of z, and it is z + x'((v + r) R⁻¹x / (v + x R⁻¹x) - (v + 1) x / (v + x²)).
    """
    widening = joined**2 - 1
    if not copula.drivers:
        return widening
    rows = copula.rows_in(names)
    inverse = np.linalg.pinv(copula.matrix, rcond=1e-9, hermitian=True)
    ones = np.einsum("ij,ji->i", copula.matrix, inverse)[:, None]  # Perfectly correlated factors share a 1.
    if (df := copula.df) is None:
        widening[rows] = joined[rows] * (inverse @ joined[rows]) - ones
        return widening
    z = np.clip(joined[rows], -LARGEST_T_SCORE, LARGEST_T_SCORE)
    x = copula.t_value(z)
    slope, solved = np.exp(stats.norm.logpdf(z) - stats.t.logpdf(x, df)), inverse @ x
    joint = (df + ones.sum()) * solved / (df + (x * solved).sum(axis=0))
    widening[rows] = z * slope * joint + ones * (z * (z - slope * (df + 1) * x / (df + x**2)) - 1)
    return widening
