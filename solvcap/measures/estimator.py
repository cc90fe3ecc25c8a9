"""The weighted empirical distribution of a loss, and what a distortion makes of it."""

from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.measures.distortions import LEVEL_TOLERANCE, Distortion

FEWEST_EFFECTIVE = 25  # scenarios behind a measure whose error bar can be trusted
USUAL_TOTALS = (0.6, 3)  # weights that add up to less or more are not probabilities with noise, but on another scale
# A quantile's slope is taken over tail probabilities within this factor, and that of g within this one.
QUANTILE_SPAN, DISTORTION_SPAN = 1.25, 1.02


class LossDistribution:
    """Losses sorted downward, with their accumulated weights.

    `survival[i]` is the probability of the i + 1 largest losses. Weights in the upper half stay as they are, since
    scaling would add the body's noise to the tail; the lower half is scaled so that the total is one. Weights whose
    total is far from one are taken as relative.
    """

    def __init__(self, losses: Array, weights: Array, *, relative: bool = False) -> None:
        self.order = np.argsort(-losses)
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
        """The position of the lower quantile at level 1 - tail_probability."""
        position = np.searchsorted(self.survival, tail_probability * LEVEL_TOLERANCE, side="right")
        return min(int(position), len(self.losses) - 1)

    def quantile(self, tail_probability: float) -> float:
        return float(self.losses[self.rank(tail_probability)])

    def count_above(self, loss: float, *, or_equal: bool = False) -> int:
        return int(np.searchsorted(self._negated, -loss, side="right" if or_equal else "left"))

    def exceedance(self, losses: Array | float) -> Array:
        """The probability of a loss above each of these."""
        counts = np.searchsorted(self._negated, -np.asarray(losses))
        return np.where(counts > 0, self.survival[counts - 1], 0.0)

    def measure(self, distortion: Distortion) -> float:
        if distortion.is_quantile:
            return self.quantile(distortion.reach)
        steps = self._steps(distortion, self.rank(distortion.reach) + 1)
        # Summing around a central loss makes a constant exact, and a shift of the loss an exact shift of the measure.
        centre = self.quantile(min(distortion.reach, 0.5))
        return centre + float(steps @ (self.losses[: len(steps)] - centre))

    def shares(self, distortion: Distortion) -> Array:
        """Each of the largest losses' share of the measure. Equal losses divide theirs by weight."""
        count = self.count_above(self.quantile(distortion.reach), or_equal=True)
        steps, losses, weights = self._steps(distortion, count), self.losses[:count], self.weights[:count]
        is_new = np.concatenate([[True], losses[1:] != losses[:-1]])
        if is_new.all():
            return steps
        tie = np.cumsum(is_new) - 1
        return np.bincount(tie, steps)[tie] * weights / np.maximum(np.bincount(tie, weights), 1e-300)[tie]

    def influence(self, distortion: Distortion) -> Array:
        """By how much the measure moves per unit of probability taken from the median to each sorted loss.

        That is the integral of g'(S(x)) dx from the median to the loss. For a quantile it is one over the density.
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
    def _negated(self) -> Array:
        return -self.losses

    def _steps(self, distortion: Distortion, count: int) -> Array:
        return np.diff(distortion.g(self.survival[:count]), prepend=0.0)


def effective_count(weights: Array) -> float:
    """How many equally weighted points these are worth (Kish 1965): (Σ w)² / Σ w²."""
    largest = weights.max(initial=0.0)
    if largest <= 0:
        return 0.0
    scaled = weights / largest
    return float(scaled.sum() ** 2 / (scaled @ scaled))
