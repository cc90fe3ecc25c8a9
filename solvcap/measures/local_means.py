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
FEWEST_A_SIDE = 4  # scenarios, so that even a tiny sample gives a line
FEWEST_IN_WINDOW = 12  # effective scenarios; a narrower window could not tell its own error
MOST_HALVINGS = 8  # a cause that changes faster than that is a jump
HIGHEST_BEND = 3  # a cubic shows one cause giving way to another, which is straight on average
DEGENERATE = 1e-6  # a power of the scaled loss that adds less than this to the lower ones adds nothing
UNSEEN_HITS = 3.0  # what was met 0 times is expected at most so often, with 95% confidence
LEAST_WEIGHT = 0.5  # of a usual scenario in the window; a kind that has less there counts as not met
STRAY_REACH = 4.0  # times the tail probability, within which the scenarios below a window are looked at
STRAY_WIDTHS = 4.0  # of the window, in loss. One that lies further off counts the less: it tells of other losses
DISAGREEMENT = 3.5  # standard errors; by chance, one comparison in 2,000
FALSE_BENDS = 0.25  # the chance of seeing a bend in a straight window, which costs only a halving
DRIFT = 1.5  # standard errors. A false alarm, in one mean of seven, only lengthens one arm of its interval


class _Line(NamedTuple):
    means: Array
    slopes: Array
    residuals: Array  # (scenarios, columns)


@dataclass(frozen=True, eq=False)
class LocalFit:
    """Of the columns on the loss, over some ranks of the sorted losses."""

    pooled: LossDistribution
    columns: Array
    ranks: slice
    loss: float
    around: tuple["LocalFit", "LocalFit"] | None = None  # over the next wider and the next narrower window

    @property
    def rows(self) -> Array:
        return self.pooled.order[self.ranks]

    @cached_property
    def kernel(self) -> Array:
        weights = self.pooled.weights[self.ranks]
        return weights / weights.sum()

    @cached_property
    def is_flat(self) -> bool:
        """Whether the window is a single atom, which has no slope."""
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
        """Of each scenario in the line's value at the loss."""
        return self.kernel - self._slope_weights * (self.kernel @ self._offsets)

    @cached_property
    def _line(self) -> _Line:
        anchor = self.columns[self.rows[0]]  # so that a constant is exact
        near = self.columns[self.rows] - anchor
        level, slopes = self.weights @ near, self._slope_weights @ near
        return _Line(anchor + level, slopes, near - level - np.outer(self._offsets, slopes))

    @property
    def means(self) -> Array:
        return self._line.means

    @property
    def slopes(self) -> Array:
        return self._line.slopes

    @property
    def terms(self) -> Array:
        """(scenarios, columns): each one's part of the means' error."""
        return self.weights[:, None] * self._line.residuals

    def unseen(self, alpha: float) -> Array:
        """(2, columns): how far down and up a kind of scenario could take the means that the window happens to lack.

        Such a scenario lies beyond both the values and the residuals in the window. It counts as at least a usual
        scenario of the window, in a window just wide enough to hold it; but not as more than all such together.
        """
        pooled = self.pooled
        unseen = np.zeros((2, len(self.means)))
        if self.is_flat:
            return unseen
        ranks = slice(max(pooled.rank(STRAY_REACH * alpha) + 1, self.ranks.stop))
        mass = np.maximum(2 * np.abs(pooled.survival[ranks] - alpha), pooled.weights[self.ranks].sum())
        offsets = pooled.losses[ranks] - self.loss
        mass *= np.maximum(np.abs(offsets) / (STRAY_WIDTHS * np.ptp(self._offsets)), 1)
        own_shares = pooled.weights[ranks] / mass
        shares = np.maximum(own_shares, self.kernel @ pooled.weights[self.ranks] / mass)
        for index, (column, slope) in enumerate(zip(self.columns.T, self.slopes, strict=True)):
            values = column[pooled.order[ranks]].astype(float)
            for side, sign in enumerate((-1, 1)):
                signed, line = sign * values, sign * slope
                top = self._top(signed[self.ranks])
                stray = np.flatnonzero(signed > top)
                if len(stray):
                    top_off_line = self._top(signed[self.ranks] - line * self._offsets)
                    beyond = np.clip(signed[stray] - line * offsets[stray] - top_off_line, 0, signed[stray] - top)
                    unseen[side, index] = UNSEEN_HITS * min(np.max(shares[stray] * beyond), own_shares[stray] @ beyond)
        return np.where(unseen > rounding_at(pooled, self.loss) * np.abs(self.slopes), unseen, 0)

    def drift(self) -> Array:
        """(2, columns): how much further down and up the narrower window's interval reaches, for means that drift."""
        if not self.around:
            return np.zeros((2, len(self.means)))
        wider, narrower = self.around
        [drifts], [errors] = wider._differences(wider._against(narrower)[None, :])
        own, other = (np.linalg.norm(fit.terms, axis=0) for fit in (self, narrower))
        reach = np.outer([-1, 1], narrower.means - self.means) + 2 * (other - own)
        return np.where(np.outer([1, -1], drifts) > DRIFT * errors + wider._rounding, np.maximum(reach, 0), 0)

    def _top(self, values: Array) -> float:
        """The largest of the window's values, but for scenarios too light to stand for their kind."""
        rows = np.flatnonzero(values >= values[self._heavy].max())
        order = rows[np.argsort(-values[rows])]
        return float(values[order[np.searchsorted(np.cumsum(self.kernel[order]), self._least_weight)]])

    @cached_property
    def _least_weight(self) -> float:
        return LEAST_WEIGHT * float(self.kernel @ self.kernel)

    @cached_property
    def _heavy(self) -> Array:
        return np.flatnonzero(self.kernel >= self._least_weight)

    def is_straight(self, narrower: Sequence["LocalFit"]) -> bool:
        """Whether no column bends within the window, and all means agree with those of the narrower windows."""
        offsets = self._offsets / (np.abs(self._offsets).max() or 1)
        root = np.sqrt(self.kernel)[:, None]
        basis, sizes = np.linalg.qr(root * offsets[:, None] ** np.arange(HIGHEST_BEND + 1))
        # A window of two or three atoms has no room for a bend of a higher order.
        contrasts = list((root * basis).T[2:][np.abs(sizes.diagonal()[2:]) > DEGENERATE])
        contrasts += map(self._against, narrower)
        differences, errors = self._differences(np.reshape(contrasts, (-1, len(offsets))))
        comparisons = max(int(np.sum(errors > self._rounding)), 1)
        allowed = min(-special.ndtri(FALSE_BENDS / 2 / comparisons), DISAGREEMENT)
        return bool(np.all(np.abs(differences) <= allowed * errors + self._rounding))

    def _against(self, narrower: "LocalFit") -> Array:
        """The weights that give this window's means less a narrower one's."""
        contrast, start = self.weights.copy(), self.ranks.start
        contrast[narrower.ranks.start - start : narrower.ranks.stop - start] -= narrower.weights
        return contrast

    def _differences(self, contrasts: Array) -> tuple[Array, Array]:
        """Weighted sums of residuals, and their errors: the larger of scenario by scenario and from the whole window.

        A rare large value where the contrast is strong fools the second, and its absence there the first.
        """
        residuals = self._line.residuals
        squares = residuals**2
        spread = self.weights**2 @ squares / (self.weights @ self.weights)
        variances = np.maximum(contrasts**2 @ squares, np.outer((contrasts**2).sum(1), spread))
        return contrasts @ residuals, np.sqrt(variances)

    @property
    def _rounding(self) -> Array:
        return TIE_TOLERANCE * (np.abs(self.means) + np.abs(self.slopes) * np.ptp(self._offsets))


def local_fit(pooled: LossDistribution, columns: Array, alpha: float, loss: float) -> LocalFit:
    """At a loss whose tail probability is alpha, over the window that the rule picks."""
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
    fits = [LocalFit(pooled, columns, window, loss) for window in windows]
    for step, fit in enumerate(fits[:-1], 1):
        if fit.is_straight(fits[step:]):
            return replace(fits[step], around=(fit, fits[step + 1])) if step + 1 < len(fits) else fits[step]
    return fits[-1]


def usual_window(pooled: LossDistribution, alpha: float) -> slice:
    """The ranks around a quantile that serve where the loss is smooth."""
    return _window(pooled, alpha, _usual_ratio(pooled, alpha))


def _usual_ratio(pooled: LossDistribution, alpha: float) -> float:
    nearby = pooled.rank(alpha * NEARBY) - pooled.rank(alpha / NEARBY) + 1
    return min(WIDEST, 1 + WIDTH * nearby**-0.25)


def _window(pooled: LossDistribution, alpha: float, ratio: float) -> slice:
    """Of whole atoms."""
    rank = pooled.rank(alpha)
    start = max(min(pooled.rank(alpha / ratio), rank - FEWEST_A_SIDE), 0)
    last = min(max(pooled.rank(alpha * ratio), rank + FEWEST_A_SIDE), len(pooled.losses) - 1)
    return slice(tied_with(pooled, pooled.losses[start]).start, tied_with(pooled, pooled.losses[last]).stop)
