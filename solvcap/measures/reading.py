"""Figures with errors, read from a weighted sample made of independent replicates."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.measures.distortions import Distortion, smoothed_quantile
from solvcap.measures.edges import Edge, find_edge
from solvcap.measures.estimator import LossDistribution, effective_count
from solvcap.measures.figures import Estimate, Figure

# Below this many effective exceedances, replicates are too skewed for a t interval.
FEW_EXCEEDANCES = 30
CHANGE_WINDOW = 0.25


@dataclass(frozen=True)
class Sample:
    """What every method returns. Each replicate is a run of rows whose weights add up to about one."""

    columns: Array  # (n, k) outputs of the black box
    weights: Array  # (n,)
    bounds: Array  # replicate r is rows bounds[r]:bounds[r + 1]

    @property
    def replicates(self) -> list[slice]:
        return [slice(start, stop) for start, stop in pairwise(self.bounds)]


def total_loss(columns: Array, exposure: Array) -> Array:
    """Column by column, since a matrix product may round equal rows differently and so break up an atom."""
    losses = np.zeros(len(columns))
    for column in np.flatnonzero(exposure):
        losses += exposure[column] * columns[:, column]
    # A perfect hedge leaves only rounding, which is no risk.
    typical_parts = np.abs(exposure) @ np.median(np.abs(columns[:: len(columns) // 64 + 1]), axis=0)
    return np.full_like(losses, np.median(losses)) if np.ptp(losses) < 1e-11 * typical_parts else losses


class Reading:
    """The loss `columns @ exposure` of one sample."""

    def __init__(self, sample: Sample, exposure: Array) -> None:
        self.sample = sample
        self.losses = total_loss(sample.columns, exposure)
        self.pooled = LossDistribution(self.losses, sample.weights / len(sample.replicates))
        self._estimates: dict[Distortion, Estimate] = {}
        self._edges: dict[Distortion, Edge | None] = {}
        self._influences: dict[Distortion, Array] = {}

    @cached_property
    def _sections(self) -> list[LossDistribution]:
        return [LossDistribution(self.losses[rows], self.sample.weights[rows]) for rows in self.sample.replicates]

    def measure(self, distortion: Distortion) -> Estimate:
        if distortion not in self._estimates:
            self._estimates[distortion] = self._estimate(distortion)
        return self._estimates[distortion]

    def _estimate(self, distortion: Distortion) -> Estimate:
        if edge := self.edge(distortion):
            value = self.pooled.measure(distortion) if edge.is_past else edge.foot
            return Estimate(value, np.zeros(len(self._sections)), leeway=(value - edge.low, edge.high - value))
        value = self.pooled.measure(distortion)
        by_replicate = np.array([section.measure(distortion) for section in self._sections])
        return Estimate(value, by_replicate - value, self._skewness(distortion))

    def edge(self, distortion: Distortion) -> Edge | None:
        """The jump in the loss that a quantile's level cannot be told from."""
        if distortion.is_quantile and distortion not in self._edges:
            self._edges[distortion] = find_edge(self.pooled, self._sections, distortion.reach)
        return self._edges.get(distortion)

    def anchor_to(self, base: "Reading", quantile: Distortion, most_error: float) -> None:
        """Read a quantile as the base's plus a smoothed change, where this loss differs only a little from the base's.

        The difference of two sample quantiles is mostly the noise of single scenarios changing places. Smoothing has
        nearly the same bias in both, which cancels; at an atom, or for a large change, it would not.
        """
        alpha = quantile.reach
        for reading in (self, base):
            near = reading.pooled.losses[
                reading.pooled.rank(alpha * (1 - CHANGE_WINDOW)) : reading.pooled.rank(alpha * (1 + CHANGE_WINDOW))
            ]
            if len(near) < FEW_EXCEEDANCES or not np.diff(near).all() or reading.edge(quantile):
                return
        ranks, kernel = quantile_window(base.pooled, alpha)
        rows = base.pooled.order[ranks]
        if np.sqrt(kernel @ (self.losses[rows] - base.losses[rows]) ** 2) < np.ptp(near) / 2:
            smooth = smoothed_quantile(alpha, CHANGE_WINDOW)
            anchored = base.measure(quantile) + (self.measure(smooth) - base.measure(smooth))
            if anchored.figure().half_width <= most_error:
                self._estimates[quantile] = anchored

    def influence(self, distortion: Distortion) -> Array:
        """Of each pooled loss, in falling order."""
        if distortion not in self._influences:
            self._influences[distortion] = self.pooled.influence(distortion)
        return self._influences[distortion]

    def _skewness(self, distortion: Distortion) -> float:
        upper = slice(self.pooled.rank(min(distortion.reach, 0.5)))
        terms = self.pooled.weights[upper] * self.influence(distortion)[upper]
        if not terms.any():
            return 0.0
        terms /= terms.max()
        squares = terms * terms
        return float(squares @ terms / squares.sum() ** 1.5)

    def exceedance(self, loss: float) -> Figure:
        """The probability of a larger loss."""
        value = float(self.pooled.exceedance(loss))
        figure = Estimate(value, np.array([section.exceedance(loss) for section in self._sections]) - value).figure()
        low, high = figure.interval
        count = self.pooled.count_above(loss)
        weights = self.pooled.weights
        if effective_count(weights[:count]) < FEW_EXCEEDANCES and self.pooled.losses[0] > self.pooled.losses[-1]:
            # Fay and Feuer's gamma limit for a weighted count: it allows for one more hit, as heavy as any nearby.
            heaviest = weights[: count + FEW_EXCEEDANCES].max()
            mean, spread = value / heaviest + 1, np.sum((weights[:count] / heaviest) ** 2) + 1
            high = max(high, float(special.gammaincinv(mean**2 / spread, 0.975) * spread / mean * heaviest))
        return Figure(value, figure.standard_error, (max(low, 0.0), min(high, 1.0)))

    def column_means(self, distortion: Distortion, columns: Array | None = None) -> list[Estimate]:
        """Each column's mean under the measure's own scenario weights. Times the exposure, its Euler contribution."""
        columns = self.sample.columns if columns is None else columns
        if edge := self.edge(distortion):
            return self._means_at_edge(edge, distortion.reach, columns)
        if distortion.is_quantile:
            values, deviations = self._means_at_quantile(self.measure(distortion), distortion.reach, columns)
        else:
            anchor = columns[self.pooled.order[self.pooled.rank(min(distortion.reach, 0.5))]]
            shares = np.zeros(len(self.losses))
            pooled_shares = self.pooled.shares(distortion)
            shares[self.pooled.order[: len(pooled_shares)]] = pooled_shares
            pooled, by_replicate = np.zeros(len(anchor)), []
            for section, rows in zip(self._sections, self.sample.replicates, strict=True):
                centred, own = columns[rows] - anchor, section.shares(distortion)
                own_shares = np.zeros(len(centred))
                own_shares[section.order[: len(own)]] = own
                pooled += shares[rows] @ centred
                by_replicate.append(own_shares @ centred)
            values, deviations = anchor + pooled, np.array(by_replicate) - pooled
        return [Estimate(float(value), spread) for value, spread in zip(values, deviations.T, strict=True)]

    def _means_at_edge(self, edge: Edge, alpha: float, columns: Array) -> list[Estimate]:
        """Those on the side of the jump that is reported, with leeway to reach those at either end."""
        lower, upper = alpha + edge.margin, max(alpha - edge.margin, 0.0)
        exact = np.zeros(len(self._sections))
        loss, tail = (self.pooled.quantile(alpha), alpha) if edge.is_past else (edge.foot, lower)
        values, deviations = self._means_at_quantile(Estimate(loss, exact), tail, columns)
        at_low, _ = self._means_at_quantile(Estimate(edge.low, exact), lower, columns)
        at_high, _ = self._means_at_quantile(Estimate(edge.high, exact), upper, columns)
        ends = np.array([values, at_low, at_high])
        return [
            Estimate(float(value), spread, leeway=(float(value - least), float(most - value)))
            for value, spread, least, most in zip(values, deviations.T, ends.min(0), ends.max(0), strict=True)
        ]

    def _means_at_quantile(self, quantile: Estimate, alpha: float, columns: Array) -> tuple[Array, Array]:
        """Local linear regression on the loss. Unlike a kernel average, its contributions add up to the quantile."""
        ranks, kernel = quantile_window(self.pooled, alpha)
        rows = self.pooled.order[ranks]
        anchor = columns[rows[0]]
        near, offset = columns[rows] - anchor, self.pooled.losses[ranks] - quantile.value
        mean, mean_offset = kernel @ near, kernel @ offset
        offset = offset - mean_offset
        spread = kernel @ offset**2
        slope = (kernel * offset) @ near / spread if spread > 0 else np.zeros_like(mean)
        count = len(quantile.deviations)
        membership = np.searchsorted(self.sample.bounds, rows, side="right") - 1 == np.arange(count)[:, None]
        deviations = count * (membership * kernel) @ (near - mean - np.outer(offset, slope))
        return anchor + mean - slope * mean_offset, deviations + np.outer(quantile.deviations, slope)


def quantile_window(distribution: LossDistribution, alpha: float) -> tuple[slice, Array]:
    """The sorted losses around a quantile, and their weights: all of an atom, or else a window of probability."""
    rank = distribution.rank(alpha)
    quantile = distribution.losses[rank]
    start, stop = distribution.count_above(quantile), distribution.count_above(quantile, or_equal=True)
    if stop - start < 8:
        # The window narrows faster than is best for the mean squared error, so that its bias stays below the noise.
        nearby = distribution.rank(alpha * 1.5) - distribution.rank(alpha / 1.5) + 1
        ratio = 1 + min(1.0, 2.0 * nearby**-0.25)
        start, stop = distribution.rank(alpha / ratio), distribution.rank(alpha * ratio) + 1
        start, stop = max(min(start, rank - 4), 0), max(stop, rank + 5)
    weights = distribution.weights[start:stop]
    return slice(start, stop), weights / weights.sum()
