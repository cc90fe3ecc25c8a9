"""The mean of each column given that the loss is at a quantile: for components, Euler's allocation of VaR.

It is read from a straight line, fitted by weighted least squares to the scenarios in a window around the quantile.
Unlike a kernel average, such means add up to the quantile, whatever the window. A line is biased where the causes of
a loss change quickly with its size, so the window is chosen from the sample, by Lepski's (1990) rule: the widest that
shows no bend, and whose means agree with those of all narrower ones. A bias near the noise passes that test, so half of
that window is used, which has a quarter of the bias; and where a mean still drifts with the window, its interval
reaches as far as that of the next narrower one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.measures.edges import FEWEST_TIED, TIE_TOLERANCE, rounding_at, tied_with
from solvcap.measures.estimator import LossDistribution, effective_count

# The usual window spans tail probabilities within a factor 1 + WIDTH / m^(1/4), where m scenarios lie within a factor
# NEARBY. It narrows faster than is best for the mean squared error, so that its bias stays below the noise.
WIDTH, NEARBY, WIDEST = 2.0, 1.5, 2.0
FEWEST_PER_SIDE = 4  # Each side of a window has this many scenarios, so that even a tiny sample gives a line.
FEWEST_IN_WINDOW = 12  # A window with fewer effective scenarios could not tell its own error.
MOST_HALVINGS = 8  # A cause that changes within a narrower window is a jump.
HIGHEST_BEND = 3  # A cubic shows one cause giving way to another, which is straight on average.
DEGENERATE = 1e-6  # A power of the scaled loss that adds less than this to the lower ones adds nothing.
UNSEEN_HITS = 3.0  # By the rule of three, what was never met is expected at most this often, with 95% confidence.
LEAST_WEIGHT = 0.5  # A kind of scenario with less than this share of a usual one's weight counts as not met.
STRAY_REACH = 4.0  # Scenarios below a window are looked at up to this multiple of the tail probability.
STRAY_WIDTHS = 4.0  # A scenario that is further off than this many widths of the window counts for less.
DISAGREEMENT = 3.5  # Means differ by this many standard errors in one comparison of 2,000.
FALSE_BENDS = 0.25  # A straight window seems bent with this probability, which costs only a halving.
DRIFT = 1.5  # A mean drifts if it moves by this many standard errors. A false alarm only lengthens its interval.


class _Line(NamedTuple):
    means: Array
    slopes: Array
    residuals: Array  # The shape is (columns, scenarios).


@dataclass(frozen=True, eq=False)
class LocalFit:
    """A weighted straight-line regression of the columns on the loss, over some ranks of the sorted losses."""

    pooled: LossDistribution
    columns: Array
    ranks: slice
    loss: float
    values: Array  # These are the columns at those ranks, with the shape (columns, scenarios).
    around: tuple["LocalFit", "LocalFit"] | None = None  # These fits have the next wider and narrower windows.

    @classmethod
    def over(cls, pooled: LossDistribution, columns: Array, ranks: slice, loss: float) -> "LocalFit":
        rows = pooled.order[ranks]
        return cls(pooled, columns, ranks, loss, np.array([column[rows] for column in columns.T], dtype=float))

    def narrowed(self, ranks: slice) -> "LocalFit":
        start = self.ranks.start
        return replace(self, ranks=ranks, values=self.values[:, ranks.start - start : ranks.stop - start])

    @property
    def rows(self) -> Array:
        return self.pooled.order[self.ranks]

    @cached_property
    def kernel(self) -> Array:
        weights = self.pooled.weights[self.ranks]
        return weights / weights.sum()

    @cached_property
    def is_flat(self) -> bool:
        """True where the window is a single atom, which has no slope."""
        return bool(np.ptp(self.pooled.losses[self.ranks]) <= 2 * rounding_at(self.pooled, self.loss))

    @cached_property
    def _offsets(self) -> Array:
        return np.zeros(len(self.rows)) if self.is_flat else self.pooled.losses[self.ranks] - self.loss

    @cached_property
    def _slope_weights(self) -> Array:
        centred = self._offsets - self.kernel @ self._offsets
        return self.kernel * centred / (self.kernel @ centred**2 or 1)

    @cached_property
    def weights(self) -> Array:
        """Each scenario's weight in the line's value at the loss."""
        return self.kernel - self._slope_weights * (self.kernel @ self._offsets)

    @cached_property
    def _line(self) -> _Line:
        anchor = self.values[:, 0]  # Summing around it makes a constant exact.
        near = self.values - anchor[:, None]
        level, slopes = near @ self.weights, near @ self._slope_weights
        for values, mean, slope in zip(near, level, slopes, strict=True):
            values -= mean + slope * self._offsets
        return _Line(anchor + level, slopes, near)

    @property
    def means(self) -> Array:
        return self._line.means

    @property
    def slopes(self) -> Array:
        return self._line.slopes

    @property
    def terms(self) -> Array:
        """Each scenario's part of the means' error, with the shape (columns, scenarios)."""
        return self.weights * self._line.residuals

    @property
    def errors(self) -> Array:
        return np.linalg.norm(self.terms, axis=1)

    def unseen(self, alpha: float) -> Array:
        """Returns how far down and up a kind of scenario that the window lacks could take the means, as (2, columns).

        Such a scenario lies beyond both the values and the residuals in the window. It counts as at least a usual
        scenario of the window, in a window just wide enough to hold it; but not as more than all such together.
        """
        pooled = self.pooled
        unseen = np.zeros((2, len(self.means)))
        if self.is_flat:
            return unseen
        stop = max(pooled.rank(STRAY_REACH * alpha) + 1, self.ranks.stop)
        mass = np.maximum(2 * np.abs(pooled.survival[:stop] - alpha), pooled.weights[self.ranks].sum())
        offsets = pooled.losses[:stop] - self.loss
        mass *= np.maximum(np.abs(offsets) / (STRAY_WIDTHS * np.ptp(self._offsets)), 1)
        usual_weight, is_near = self.kernel @ pooled.weights[self.ranks], pooled.rank_of_row < stop
        for index, (column, values, slope) in enumerate(zip(self.columns.T, self.values, self.slopes, strict=True)):
            for side, sign in enumerate((-1, 1)):
                top = self._top(sign * values)
                rows = np.flatnonzero((column > top if sign > 0 else column < -top) & is_near)
                if len(rows):
                    signed, ranks = sign * column[rows].astype(float), pooled.rank_of_row[rows]
                    line = sign * slope * offsets[ranks] + self._top(sign * (values - slope * self._offsets))
                    shifts, weights = np.clip(signed - line, 0, signed - top) / mass[ranks], pooled.weights[ranks]
                    largest = np.max(np.maximum(weights, usual_weight) * shifts)
                    unseen[side, index] = UNSEEN_HITS * min(largest, weights @ shifts)
        return np.where(unseen > rounding_at(pooled, self.loss) * np.abs(self.slopes), unseen, 0)

    def drift(self) -> Array:
        """Returns how much further down and up the narrower window's interval reaches, for the means that drift."""
        if not self.around:
            return np.zeros((2, len(self.means)))
        wider, narrower = self.around
        [drifts], [errors] = wider._differences(wider._against(narrower)[None, :])
        reach = np.outer([-1, 1], narrower.means - self.means) + 2 * (narrower.errors - self.errors)
        return np.where(np.outer([1, -1], drifts) > DRIFT * errors + wider._rounding, np.maximum(reach, 0), 0)

    def _top(self, values: Array) -> float:
        """Returns the largest of the window's values, but for scenarios too light to stand for their kind."""
        heaviest = float(values.take(self._heavy).max())
        rows = np.flatnonzero(values > heaviest)
        order = rows[np.argsort(-values[rows])]
        rank = self.kernel[order].cumsum().searchsorted(self._least_weight)
        return float(values[order[rank]]) if rank < len(order) else heaviest

    @cached_property
    def _least_weight(self) -> float:
        return LEAST_WEIGHT * float(self.kernel @ self.kernel)

    @cached_property
    def _heavy(self) -> Array:
        return np.flatnonzero(self.kernel >= self._least_weight)

    def is_straight(self, narrower: Sequence["LocalFit"]) -> bool:
        """Returns whether no column bends within the window, and all means agree with those of narrower windows."""
        offsets = self._offsets / (np.abs(self._offsets).max() or 1)
        root = np.sqrt(self.kernel)[:, None]
        basis, sizes = np.linalg.qr(root * np.polynomial.polynomial.polyvander(offsets, HIGHEST_BEND))
        # A window of two or three atoms has no room for a bend of a higher order.
        contrasts = list((root * basis).T[2:][np.abs(sizes.diagonal()[2:]) > DEGENERATE])
        contrasts += map(self._against, narrower)
        differences, errors = self._differences(np.reshape(contrasts, (-1, len(offsets))))
        comparisons = max(int(np.sum(errors > self._rounding)), 1)
        allowed = min(-special.ndtri(FALSE_BENDS / 2 / comparisons), DISAGREEMENT)
        return bool(np.all(np.abs(differences) <= allowed * errors + self._rounding))

    def _against(self, narrower: "LocalFit") -> Array:
        """Returns the weights that give this window's means less a narrower one's."""
        contrast, start = self.weights.copy(), self.ranks.start
        contrast[narrower.ranks.start - start : narrower.ranks.stop - start] -= narrower.weights
        return contrast

    def _differences(self, contrasts: Array) -> tuple[Array, Array]:
        """Returns weighted sums of the residuals and their standard errors, each as (contrasts, columns).

        An error is the larger of two: one scenario by scenario, and one from the window's pooled variance. A rare large
        value where the contrast is strong fools the second, and its absence there the first.
        """
        residuals = self._line.residuals.T
        squares = residuals**2
        spread = self.weights**2 @ squares / (self.weights @ self.weights)
        variances = np.maximum(contrasts**2 @ squares, np.outer((contrasts**2).sum(1), spread))
        return contrasts @ residuals, np.sqrt(variances)

    @property
    def _rounding(self) -> Array:
        return TIE_TOLERANCE * (np.abs(self.means) + np.abs(self.slopes) * np.ptp(self._offsets))


def local_fit(pooled: LossDistribution, columns: Array, alpha: float, loss: float) -> LocalFit:
    """Returns the fit at a loss whose tail probability is alpha, over the window that Lepski's rule picks."""
    ratio = _usual_ratio(pooled, alpha)
    windows = [_window(pooled, alpha, ratio**2)]
    for halvings in range(MOST_HALVINGS):
        window = _window(pooled, alpha, ratio ** (0.5**halvings))
        if halvings and effective_count(pooled.weights[window]) < FEWEST_IN_WINDOW:
            break
        if window != windows[-1]:
            windows.append(window)
    atom = tied_with(pooled, pooled.quantile(alpha))
    if atom.stop - atom.start >= FEWEST_TIED and atom != windows[-1]:
        windows.append(atom)
    fits = list(map(LocalFit.over(pooled, columns, windows[0], loss).narrowed, windows))
    for step, fit in enumerate(fits[:-1], 1):
        if fit.is_straight(fits[step:]):
            return replace(fits[step], around=(fit, fits[step + 1])) if step + 1 < len(fits) else fits[step]
    return fits[-1]


def usual_window(pooled: LossDistribution, alpha: float) -> slice:
    """Returns the ranks around a quantile that serve where the loss is smooth."""
    return _window(pooled, alpha, _usual_ratio(pooled, alpha))


def _usual_ratio(pooled: LossDistribution, alpha: float) -> float:
    nearby = pooled.rank(alpha * NEARBY) - pooled.rank(alpha / NEARBY) + 1
    return min(WIDEST, 1 + WIDTH * nearby**-0.25)


def _window(pooled: LossDistribution, alpha: float, ratio: float) -> slice:
    """Returns the ranks whose tail probabilities lie within this ratio of alpha, widened to whole atoms."""
    rank = pooled.rank(alpha)
    start = max(min(pooled.rank(alpha / ratio), rank - FEWEST_PER_SIDE), 0)
    last = min(max(pooled.rank(alpha * ratio), rank + FEWEST_PER_SIDE), len(pooled.losses) - 1)
    return slice(tied_with(pooled, pooled.losses[start]).start, tied_with(pooled, pooled.losses[last]).stop)
