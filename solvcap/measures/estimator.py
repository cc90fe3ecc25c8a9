"""The weighted empirical distribution of a loss, from which every capital figure is estimated.

Numbered equations are those of Bettels and Weber, arXiv 2408.02401.
"""

from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.measures.distortions import LEVEL_TOLERANCE, Distortion

FEWEST_EFFECTIVE = 25  # An error bar is trusted only if the measure rests on this many effective scenarios.
USUAL_TOTALS = (0.6, 3)  # Weights whose total is outside this range are taken as relative, not as probabilities.
# Slopes are central differences over tail probabilities within these factors, for the quantile function and for g.
QUANTILE_SPAN, DISTORTION_SPAN = 1.25, 1.02


class LossDistribution:
    """The losses in falling order, with their weights and survival probabilities.

    `survival[i]` is the probability of the i + 1 largest losses. Weights in the upper half stay as they are, since
    scaling would add the body's noise to the tail; the lower half is scaled so that the total is one. Weights whose
    total is far from one are taken as relative.
    """

    def __init__(self, losses: Array, weights: Array, *, relative: bool = False, order: Array | None = None) -> None:
        """`order` saves the sort, where the rows are already known in falling order of loss."""
        self.order = np.argsort(-losses) if order is None else order
        self.losses = losses[self.order]
        self.weights = weights[self.order]
        survival = np.cumsum(self.weights)
        total = survival[-1]
        if relative or not USUAL_TOTALS[0] < total < USUAL_TOTALS[1]:
            survival /= total
        else:
            body = survival[np.searchsorted(survival, 0.5) :]
            body[:] = 0.5 + (body - 0.5) * (0.5 / (total - 0.5))
        self.survival = np.minimum(survival, 1, out=survival)
        self.survival[-1] = 1

    def rank(self, tail_probability: float) -> int:
        """Returns the position among the sorted losses of the quantile at this tail probability."""
        position = self.survival.searchsorted(tail_probability * LEVEL_TOLERANCE, side="right")
        return min(int(position), len(self.losses) - 1)

    def quantile(self, tail_probability: float) -> float:
        """Returns the weighted quantile inf{x: Σ w_i 1(L_i > x) <= tail_probability}.

        This is equation (2), after Glynn (1996). The weight w_i is the likelihood ratio over the sample size.
        """
        return float(self.losses[self.rank(tail_probability)])

    def count_above(self, loss: float, *, or_equal: bool = False) -> int:
        return int(self._negated.searchsorted(-loss, side="right" if or_equal else "left"))

    def exceedance(self, losses: Array | float) -> Array:
        """Returns the probability of a loss strictly above each of these."""
        counts = np.searchsorted(self._negated, -np.asarray(losses))
        return np.where(counts > 0, self.survival[counts - 1], 0.0)

    def measure(self, distortion: Distortion) -> float:
        """Returns the distortion risk measure of the loss, in the loss's own unit.

        With the losses L_1 >= L_2 >= ... and their survival probabilities S_i = w_1 + ... + w_i, it is

            Σ L_i (g(S_i) - g(S_(i-1))),    where S_0 = 0.

        That is the mixture of quantiles ∫ q(1 - u) dg(u) of equation (1) and Theorem A.5, with `quantile` for q. The
        integral of a step function is exact, so it has none of the bias of the partition sum of equation (5).
        """
        if distortion.is_quantile:
            return self.quantile(distortion.reach)
        steps = self._steps(distortion, self.rank(distortion.reach) + 1)
        # Summing around a central loss makes a constant exact, and a shift of the loss an exact shift of the measure.
        centre = self.quantile(min(distortion.reach, 0.5))
        return centre + float(steps @ (self.losses[: len(steps)] - centre))

    def shares(self, distortion: Distortion) -> Array:
        """Returns the weight g(S_i) - g(S_(i-1)) of each of the largest losses. Equal ones divide theirs by weight."""
        count = self.count_above(self.quantile(distortion.reach), or_equal=True)
        steps, losses, weights = self._steps(distortion, count), self.losses[:count], self.weights[:count]
        is_new = np.concatenate([[True], losses[1:] != losses[:-1]])
        if is_new.all():
            return steps
        tie = np.cumsum(is_new) - 1
        return np.bincount(tie, steps)[tie] * weights / np.maximum(np.bincount(tie, weights), 1e-300)[tie]

    def influence(self, distortion: Distortion) -> Array:
        """Returns the measure's influence function (Hampel 1974) at each sorted loss, relative to the median's.

        It is the change in the measure per unit of probability that is moved from the median to the loss: the integral
        of g'(S(x)) dx between the two. Above a quantile it is one over the density, as in Theorem 2.1.
        """
        influence = np.zeros(len(self.losses))
        alpha = distortion.reach
        if distortion.is_quantile:
            rise = self.quantile(alpha / QUANTILE_SPAN) - self.quantile(alpha * QUANTILE_SPAN)
            slope = rise / (alpha * (QUANTILE_SPAN - 1 / QUANTILE_SPAN))
            influence[: self.count_above(self.quantile(alpha))] = slope
            return influence
        count = self.rank(alpha)
        survival = np.maximum(self.survival[:count], 1e-280)
        low, high = survival / DISTORTION_SPAN, np.minimum(survival * DISTORTION_SPAN, 1)
        rises = (distortion.g(high) - distortion.g(low)) / (high - low) * -np.diff(self.losses[: count + 1])
        middle = min(self.rank(0.5), count)
        influence[:middle] = np.cumsum(rises[:middle][::-1])[::-1]
        influence[middle + 1 : count + 1] = -np.cumsum(rises[middle:])
        influence[count + 1 :] = influence[count]
        return influence

    @property
    def interquartile_range(self) -> float:
        return self.quantile(0.25) - self.quantile(0.75)

    @cached_property
    def rank_of_row(self) -> Array:
        ranks = np.empty(len(self.order), dtype=np.int32)
        ranks[self.order] = np.arange(len(ranks))
        return ranks

    @cached_property
    def _negated(self) -> Array:
        return -self.losses

    def _steps(self, distortion: Distortion, count: int) -> Array:
        heights = distortion.g(self.survival[:count])
        steps = heights.copy()
        steps[1:] -= heights[:-1]
        return steps


def effective_count(weights: Array) -> float:
    """Returns the effective sample size (Σ w)² / Σ w² of weighted points (Kish 1965)."""
    largest = weights.max(initial=0.0)
    if largest <= 0:
        return 0.0
    scaled = weights / largest
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def mean_ranks(values: Array) -> Array:
    """Returns ranks from 1, with ties averaged, as `scipy.stats.rankdata` does without its slow import."""
    _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[groups]
