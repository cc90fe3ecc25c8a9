"""A weighted sample made of independent replicates, and the estimates of one loss in it."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.measures.contributions import means_at_edge, means_at_quantile, means_under, split_means
from solvcap.measures.distortions import MEAN, Distortion, smoothed_quantile
from solvcap.measures.edges import Edge, atoms_within_error, find_edge
from solvcap.measures.estimator import LossDistribution, effective_count
from solvcap.measures.figures import Estimate, Figure, skewness_of
from solvcap.measures.local_means import usual_window

# Below this many effective exceedances, replicates are too skewed for a t interval.
FEW_EXCEEDANCES = 30
CHANGE_WINDOW = 0.25  # A change in VaR is smoothed over this share of the tail probability on either side.
HEDGED = 1e-11  # A loss that varies by less than this share of its parts is only rounding.
TYPICAL_ROWS = 64  # This many rows are enough to tell the size of those parts.


@dataclass(frozen=True)
class Sample:
    """The output of every sampling method. Each replicate is a run of rows whose weights add up to about one."""

    columns: Array  # The black box's outputs have the shape (n, k).
    weights: Array
    bounds: Array  # Replicate r has the rows bounds[r]:bounds[r + 1].
    plain: Array | None = None  # These further years have equal weights and serve for means.

    @property
    def replicates(self) -> list[slice]:
        return [slice(start, stop) for start, stop in pairwise(self.bounds)]


def total_loss(columns: Array, exposure: Array) -> Array:
    """Returns `columns @ exposure`, added column by column: a matrix product may round equal rows differently."""
    losses = np.zeros(len(columns))
    for column in np.flatnonzero(exposure):
        losses += exposure[column] * columns[:, column]
    # A perfect hedge leaves only rounding, which is no risk.
    typical_parts = np.abs(exposure) @ np.median(np.abs(columns[:: len(columns) // TYPICAL_ROWS + 1]), axis=0)
    return np.full_like(losses, np.median(losses)) if np.ptp(losses) < HEDGED * typical_parts else losses


class SampledLoss:
    """The loss `columns @ exposure` in one sample, with its measures and their errors."""

    def __init__(self, sample: Sample, exposure: Array) -> None:
        self.sample, self.exposure = sample, exposure
        self.losses = total_loss(sample.columns, exposure)
        self.pooled = LossDistribution(self.losses, sample.weights / len(sample.replicates))
        self._estimates: dict[Distortion, Estimate] = {}
        self._edges: dict[Distortion, Edge | None] = {}
        self._influences: dict[Distortion, Array] = {}

    @cached_property
    def _sections(self) -> list[LossDistribution]:
        """The loss distribution of each replicate. Their order is read off the pooled one, which is quicker."""
        sample, order = self.sample, self.pooled.order
        replicate_of_row = np.repeat(np.arange(len(sample.replicates), dtype=np.uint16), np.diff(sample.bounds))
        order = order[np.argsort(replicate_of_row[order], kind="stable")]
        return [
            LossDistribution(self.losses[rows], sample.weights[rows], order=order[rows] - rows.start)
            for rows in sample.replicates
        ]

    def measure(self, distortion: Distortion) -> Estimate:
        if distortion not in self._estimates:
            self._estimates[distortion] = self._estimate(distortion)
        return self._estimates[distortion]

    def capital(self, distortion: Distortion, profit_credit: float) -> Estimate:
        estimate, withheld = self.measure(distortion), self.withheld(profit_credit)
        return estimate.plus(self.measure(MEAN) * -withheld) if withheld else estimate

    def withheld(self, profit_credit: float) -> float:
        """Returns the share of the mean that is taken off a measure. An expected loss always counts in full."""
        return 1 - profit_credit if profit_credit < 1 and self.measure(MEAN).value < 0 else 0.0

    @cached_property
    def plain_losses(self) -> Array | None:
        return None if self.sample.plain is None else total_loss(self.sample.plain, self.exposure)

    def _estimate(self, distortion: Distortion) -> Estimate:
        if distortion == MEAN and (plain := self.plain_losses) is not None and np.ptp(self.losses):
            return split_means(self.pooled, self.sample.bounds, self.losses[:, None], plain, plain[:, None])[0]
        if edge := self.edge(distortion):
            value = self.pooled.measure(distortion) if edge.is_past else edge.foot
            return Estimate(value, np.zeros(len(self._sections)), leeway=(value - edge.low, edge.high - value))
        value = self.pooled.measure(distortion)
        by_replicate = np.array([section.measure(distortion) for section in self._sections])
        estimate = Estimate(value, by_replicate - value, self._skewness(distortion))
        if distortion.is_quantile and (atoms := atoms_within_error(self.pooled, self._sections, distortion.reach)):
            low, high = estimate.figure().interval
            return replace(estimate, leeway=(max(low - min(atoms), 0.0), max(max(atoms) - high, 0.0)))
        return estimate

    def edge(self, distortion: Distortion) -> Edge | None:
        """Returns the jump in the loss that a quantile's level cannot be told from, if there is one."""
        if distortion.is_quantile and distortion not in self._edges:
            self._edges[distortion] = find_edge(self.pooled, self._sections, distortion.reach)
        return self._edges.get(distortion)

    def anchor_to(self, base: "SampledLoss", quantile: Distortion, most_error: float) -> None:
        """Estimates a quantile as the base's plus a smoothed change, if this loss differs little from the base's.

        The difference of two sample quantiles is mostly the noise of single scenarios changing places. Smoothing has
        nearly the same bias in both, which cancels; at an atom, or for a large change, it would not.
        """
        alpha = quantile.reach
        if not (self._is_smooth_at(quantile) and base._is_smooth_at(quantile)):
            return
        ranks = usual_window(base.pooled, alpha)
        rows, kernel = base.pooled.order[ranks], base.pooled.weights[ranks] / base.pooled.weights[ranks].sum()
        if np.sqrt(kernel @ (self.losses[rows] - base.losses[rows]) ** 2) < np.ptp(base._losses_near(alpha)) / 2:
            smooth = smoothed_quantile(alpha, CHANGE_WINDOW)
            anchored = base.measure(quantile) + (self.measure(smooth) - base.measure(smooth))
            if anchored.figure().half_width <= most_error:
                self._estimates[quantile] = anchored

    def _is_smooth_at(self, quantile: Distortion) -> bool:
        """Returns whether the quantile has enough losses around it, with no ties among them and no edge."""
        near = self._losses_near(quantile.reach)
        return len(near) >= FEW_EXCEEDANCES and bool(np.diff(near).all()) and not self.edge(quantile)

    def _losses_near(self, alpha: float) -> Array:
        pooled = self.pooled
        return pooled.losses[pooled.rank(alpha * (1 - CHANGE_WINDOW)) : pooled.rank(alpha * (1 + CHANGE_WINDOW))]

    def influence(self, distortion: Distortion) -> Array:
        """Returns the measure's influence function at each pooled loss, in falling order."""
        if distortion is MEAN:
            return self.pooled.losses - self.pooled.quantile(0.5)
        if distortion not in self._influences:
            self._influences[distortion] = self.pooled.influence(distortion)
        return self._influences[distortion]

    def _skewness(self, distortion: Distortion) -> float:
        upper = slice(self.pooled.rank(min(distortion.reach, 0.5)))
        return skewness_of(self.pooled.weights[upper] * self.influence(distortion)[upper])

    def exceedance(self, loss: float) -> Figure:
        """Returns the probability of a larger loss."""
        value = float(self.pooled.exceedance(loss))
        figure = Estimate(value, np.array([section.exceedance(loss) for section in self._sections]) - value).figure()
        low, high = figure.interval
        count = self.pooled.count_above(loss)
        weights = self.pooled.weights
        if effective_count(weights[:count]) < FEW_EXCEEDANCES and self.pooled.losses[0] > self.pooled.losses[-1]:
            # The gamma limit of Fay and Feuer (1997) for a weighted count allows for one more hit, as heavy as any
            # near.
            heaviest = weights[: count + FEW_EXCEEDANCES].max()
            mean, spread = value / heaviest + 1, np.sum((weights[:count] / heaviest) ** 2) + 1
            high = max(high, float(special.gammaincinv(mean**2 / spread, 0.975) * spread / mean * heaviest))
        return Figure(value, figure.standard_error, (max(low, 0.0), min(high, 1.0)))

    def shift_by(self, distortion: Distortion, loss: float, probability: float) -> float:
        """Returns what years of this loss and probability would add to a measure, if the sample lacks them."""
        pooled = self.pooled
        if distortion.is_quantile:
            is_beyond = loss > pooled.quantile(distortion.reach)
            shift = pooled.quantile(distortion.reach - probability) - pooled.quantile(distortion.reach)
            return shift if is_beyond and not self.edge(distortion) else 0.0
        return self.share_of(distortion, loss, probability) * (loss - pooled.quantile(min(distortion.reach, 0.5)))

    def share_of(self, distortion: Distortion, loss: float, probability: float) -> float:
        """Returns the weight g(S + p) - g(S) that a measure gives to such years. VaR gives them none."""
        if distortion.is_quantile:
            return 0.0
        survival = float(self.pooled.exceedance(loss))
        return float(np.diff(distortion.g(np.array([survival, min(survival + probability, 1)])))[0])

    def less(self, distortion: Distortion, other: "SampledLoss", subtracted: Distortion) -> Estimate:
        """Returns a measure of this loss less one of another in the same sample, with the difference's skewness."""
        if other is self:
            terms = (self.influence(distortion) - self.influence(subtracted)) * self.pooled.weights
        else:
            ranks = other.pooled.rank_of_row[self.pooled.order]
            terms = (self.influence(distortion) - other.influence(subtracted)[ranks]) * self.pooled.weights
        return replace(self.measure(distortion) - other.measure(subtracted), skewness=skewness_of(terms))

    def column_means(self, distortion: Distortion, columns: Array | None = None) -> list[Estimate]:
        """Returns each column's mean under the measure's weights. Times the exposure, it is the Euler contribution."""
        sample = self.sample
        if distortion == MEAN and columns is None and sample.plain is not None and self.plain_losses is not None:
            return split_means(self.pooled, sample.bounds, sample.columns, self.plain_losses, sample.plain)
        columns = sample.columns if columns is None else columns
        if edge := self.edge(distortion):
            return means_at_edge(self.pooled, self.sample.bounds, columns, distortion.reach, edge)
        if distortion.is_quantile:
            quantile = self.measure(distortion)
            return means_at_quantile(self.pooled, self.sample.bounds, columns, distortion.reach, quantile)
        return means_under(self.pooled, self._sections, columns, distortion)
