"""The fit of the mixture to weighted points by EM (Dempster, Laird and Rubin 1977), with guards against overfitting.

It maximises Σ weight × log(mixture density), which is the cross-entropy method's objective. With a few hundred
effective points in many inputs most estimated shifts are noise, so they are shrunk, variances stay at 1 or above, and
held-out points choose the number of components.
"""

import math
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.mixture import LARGEST_EXPONENT, Mixture
from solvcap.measures.estimator import effective_count

ORIGINAL_SHARE = 0.1  # At least this share stays on the original distribution, so that no weight is above ten.
EXPLORER_SHARE = 0.03  # This is enough for a few points far out on each input.
MAX_COMPONENTS = 48  # Each component costs time for every point that is ever drawn.
POINTS_PER_COMPONENT = 6  # A component needs this many effective points.
LEAST_COMPONENT_SHARE = 1e-3  # A component with a smaller share is dropped.
EM_STEPS, FIRST_STEPS, LAST_STEPS = 6, 2, 3  # More steps gave no gain.
SHARE_STEPS = 5  # These steps of EM fit the original's share alone.
NOISE_FACTOR = 1.5  # Chance gives squared shifts of up to this many sampling variances, times log(inputs).
NARROWEST = 0.5  # This is the least standard deviation of a component along its shift.
NARROWED_LENGTH = 1.5  # A shorter shift marks no edge of a tail to narrow toward.
WIDTH_CAUTION = 10  # So many sampling variances are added to a squared width, as too narrow is the worse error.
FEW_INPUTS = 6  # With fewer inputs, stratification does better with smooth weights than with narrow components.
WORTHWHILE_GAIN = 0.01  # More components must gain this much held-out log-likelihood per unit of weight.
FEWEST_TO_HOLD_OUT = 12  # With fewer points, none is held out.
IMPATIENT_INPUTS = 4  # With fewer inputs, the first doubling that gains nothing ends the search.
FITTED_POINTS, FITTED_PER_INPUT, MOST_FITTED = 700, 120, 6000  # Further points are thinned out, for speed.
KEPT_WHEN_FEW = 100  # Where the points are few, only those that are this many times too light are thinned.


@dataclass(frozen=True)
class Components:
    means: Array
    variances: Array
    shares: Array


class WeightedPoints:
    def __init__(self, scores: Array, weights: Array, gradients: Array) -> None:
        self.scores = np.asfortranarray(scores)  # Matrix products are quicker with each input's values side by side.
        self.squares, self.weights, self.gradients = self.scores**2, weights / weights.sum(), gradients

    def part(self, rows: Array) -> "WeightedPoints":
        return WeightedPoints(self.scores[rows], self.weights[rows], self.gradients)

    def ratios(self, fit: Components) -> Array:
        """Returns each component's share times its density over the standard normal's, as (components, n)."""
        precision = 1 / fit.variances
        offsets = np.log(fit.shares) - (np.log(fit.variances) + fit.means**2 * precision).sum(1) / 2
        is_scaled = (precision != 1).any(axis=0)  # Few inputs are.
        logs = (fit.means * precision) @ self.scores.T
        logs += (0.5 - precision[:, is_scaled] / 2) @ self.squares.T[is_scaled]
        logs += offsets[:, None]
        return np.exp(np.clip(logs, -LARGEST_EXPONENT, LARGEST_EXPONENT, out=logs), out=logs)

    def log_likelihood(self, fit: Components) -> float:
        return float(self.weights @ np.log(ORIGINAL_SHARE + self.ratios(fit).sum(0)))

    def improve(self, fit: Components, steps: int = EM_STEPS) -> Components:
        for _ in range(steps):
            fit = self.components_of(self.memberships(fit))
        return fit

    def memberships(self, fit: Components) -> Array:
        """Does the E step. The original distribution takes its part, so that no component is spent on the body."""
        ratios = self.ratios(fit)
        return ratios * (self.weights / (ORIGINAL_SHARE + ratios.sum(0)))

    def components_of(self, memberships: Array) -> Components:
        """Does the M step. Means and variances that are within noise of the original's are shrunk to it."""
        totals = memberships.sum(1)
        kept = totals > LEAST_COMPONENT_SHARE * totals.sum()
        memberships = memberships[kept] / totals[kept, None]
        noise = (memberships**2).sum(1, keepdims=True) * NOISE_FACTOR * max(1.0, math.log(self.scores.shape[1]))
        means = memberships @ self.scores
        variances = np.maximum(memberships @ self.squares - means**2, 1)
        variances = 1 + _shrink(variances - 1, 2 * noise * variances)
        return Components(self._denoised(means, noise * variances), variances, totals[kept] / totals[kept].sum())

    def _denoised(self, means: Array, noise: Array) -> Array:
        """Shrinks the means toward zero, or toward a loss's gradient where that saves many small shifts."""
        along = means @ self.gradients.T
        best = np.argmax(np.abs(along), axis=1)
        anchors = along[np.arange(len(means)), best][:, None] * self.gradients[best]
        left_by_anchor = np.minimum((means - anchors) ** 2, 2 * noise).sum(1)
        anchors[left_by_anchor >= np.minimum(means**2, 2 * noise).sum(1)] = 0
        return anchors + _shrink(means - anchors, noise)

    def with_more_components(self, fit: Components, rng: np.random.Generator) -> Components:
        """Returns twice as many components, with the new ones at points that the present ones serve worst."""
        threshold = math.sqrt(NOISE_FACTOR * math.log(1 + self.scores.shape[1]))
        ratios = self.ratios(fit)
        covered = ORIGINAL_SHARE + ratios.sum(0)
        count = len(fit.shares)
        seeds = []
        for _ in range(min(max(count, 2), MAX_COMPONENTS - count)):
            need = self.weights / np.sqrt(covered)
            point = rng.choice(len(need), p=need / need.sum())
            score, parent = self.scores[point], fit.means[np.argmax(ratios[:, point])]
            # Small inputs are noise: keep the parent's where the point agrees with it, and else only the large.
            seed = np.where(np.abs(score) > threshold, score, np.where(np.abs(score - parent) < 1, parent, 0))
            covered = covered + np.exp(np.minimum(self.scores @ seed - seed @ seed / 2, LARGEST_EXPONENT)) / (2 * count)
            seeds.append(seed)
        shares = np.append(fit.shares, np.full(len(seeds), 0.5 / len(seeds)))
        variances = np.vstack([fit.variances, np.ones_like(seeds)])
        return Components(np.vstack([fit.means, seeds]), variances, shares / shares.sum())


def fit_mixture(scores: Array, weights: Array, gradients: Array, rng: np.random.Generator) -> Mixture:
    """Returns a mixture that is close to the weighted points. The losses rise along the unit `gradients`."""
    rows, weights = _thinned(weights, min(MOST_FITTED, FITTED_POINTS + FITTED_PER_INPUT * scores.shape[1]), rng)
    points = WeightedPoints(scores[rows], weights, gradients)
    best = points.components_of(points.weights[None, :])
    if len(rows) >= FEWEST_TO_HOLD_OUT:
        # Every third point, in order of weight, is held out: both parts then get some of the heavy ones.
        held_out = np.argsort(np.argsort(-weights)) % 3 == 2
        training, test = points.part(~held_out), points.part(held_out)
        best = trial = training.improve(best, FIRST_STEPS)
        best_score, misses = test.log_likelihood(best), 0
        patience = 1 if scores.shape[1] < IMPATIENT_INPUTS else 2
        most_components = min(MAX_COMPONENTS, effective_count(weights) / POINTS_PER_COMPONENT)
        while misses < patience and len(trial.shares) < most_components:
            trial = training.improve(training.with_more_components(trial, rng))
            score = test.log_likelihood(trial)
            if score > best_score + WORTHWHILE_GAIN:
                best, best_score, misses = trial, score, 0
            else:
                misses += 1
        best = points.improve(best, LAST_STEPS)
    original = np.zeros((1, scores.shape[1]))
    return Mixture(
        np.vstack([original, best.means]),
        np.vstack([original + 1, np.sqrt(best.variances)]),
        _shares_with_original(points, best),
        gradients[0],
        np.append(1, _widths(points, best)),
    )


def _widths(points: WeightedPoints, fit: Components) -> Array:
    """Returns each component's width along its shift, where a tail is narrower than the original distribution."""
    memberships = points.memberships(fit)
    memberships /= memberships.sum(1, keepdims=True)
    lengths = np.maximum(np.linalg.norm(fit.means * np.sqrt(fit.variances), axis=1), 1e-9)
    along = (fit.means @ points.scores.T - (fit.means**2).sum(1, keepdims=True)) / lengths[:, None]
    spread = np.sqrt((memberships * along**2).sum(1) + WIDTH_CAUTION * (memberships**2).sum(1))
    is_narrowed = (lengths > NARROWED_LENGTH) & (points.scores.shape[1] >= FEW_INPUTS)
    return np.where(is_narrowed, np.clip(spread, NARROWEST, 1), 1)


def _shares_with_original(points: WeightedPoints, fit: Components) -> Array:
    """Returns the shares, in which the original gets more than its least if the body matters to a measure."""
    fitted = points.ratios(fit).sum(0)
    original = ORIGINAL_SHARE
    for _ in range(SHARE_STEPS):
        original = max(float(points.weights @ (original / (original + (1 - original) * fitted))), ORIGINAL_SHARE)
    return np.append(original, fit.shares * (1 - original)) * (1 - EXPLORER_SHARE)


def _shrink(values: Array, noise: Array) -> Array:
    """Applies Breiman's (1995) non-negative garrote, x max(1 - noise / x², 0)."""
    return values * np.maximum(1 - noise / np.maximum(values**2, 1e-300), 0)


def _thinned(weights: Array, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Returns about `size` rows and their weights: all heavy points, and light ones at random with a raised weight."""
    floor = weights.sum() / (size if np.count_nonzero(weights) > size else KEPT_WHEN_FEW * size)
    rows = np.flatnonzero(weights > floor * rng.random(len(weights)))
    return rows, np.maximum(weights[rows], floor)
