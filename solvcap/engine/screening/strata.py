"""Where along the surrogate's ranking the true evaluations go, after Neyman's allocation (1934)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from solvcap.arrays import Array
from solvcap.engine.importance import LIKELY_RUIN, REMOTE_RUIN
from solvcap.engine.problem import Target
from solvcap.measures.distortions import MEAN, value_at_risk
from solvcap.measures.estimator import LossDistribution

STEP = 0.005  # of the grid of normal scores on which strata are planned
LEAST_BLUR = 0.012  # in normal scores; a pool's own quantiles are no surer than this
WIDE_BLUR, WIDE_SHARE = 3, 0.15  # a surrogate's errors have long tails, so this share is spread so many times wider
# Beside the 1 that the measures share, the claims of the mean and of the probability of ruin.
BODY_SHARE, RUIN_SHARE = 0.14, 0.03
LOWEST_SCORE = -4.5  # below it, one stratum holds the best years
SHALLOWEST_END, END_MARGIN = 1e-6, 0.5  # strata reach at least this probability, and half a score past the pilots
KNOT_STEP, LOWEST_KNOT = 0.5, -4  # of the scores at which the pilots give the loss's slope
LEAST_SLOPE = 0.02  # of the usual one


@dataclass(frozen=True, eq=False)
class Allocation:
    """The share of the strata that lies above each survival probability of the ranking."""

    survival: Array
    share: Array

    def edges(self, count: int) -> Array:
        return np.interp(np.linspace(0, 1, count + 1), self.share, self.survival)

    def density(self, survival: Array) -> Array:
        """Strata per unit of probability, relative to an even cut."""
        middles = (self.survival[1:] + self.survival[:-1]) / 2
        return np.interp(survival, middles, np.diff(self.share) / np.diff(self.survival))


def allocate(truth: LossDistribution, target: Target, rank_error: float, ranked: LossDistribution) -> Allocation:
    """Each measure gets an equal claim, placed where its weight lies and widened by the surrogate's error.

    With m = dg times the slope of the loss, strata in proportion to m are best against the surrogate's noise, and in
    proportion to its root against the spread within a stratum. Its fourth root keeps the last stratum from being wide.
    The slope is that of `ranked`: the best guess of the loss along the ranking.
    """
    deepest = float(-special.ndtri(np.clip(truth.survival[0], 1e-150, SHALLOWEST_END))) + END_MARGIN
    scores = np.arange(deepest, LOWEST_SCORE, -STEP)
    survival = np.concatenate([[0], special.ndtr(-scores), [1]])
    slope = _slope(ranked, np.append(scores, scores[-1]))
    blur = max(rank_error, LEAST_BLUR) / STEP
    claims = [(1 / len(target.distortions), distortion) for distortion in target.distortions]
    claims.append((BODY_SHARE, MEAN))
    ruin = 0.0 if target.ruin_level is None else float(truth.exceedance(target.ruin_level))
    if REMOTE_RUIN < ruin < LIKELY_RUIN:
        claims.append((RUIN_SHARE, value_at_risk(1 - ruin)))
    shares = 1e-9 * np.diff(survival)
    for claim, distortion in claims:
        steps = np.maximum(np.diff(distortion.g(survival)), 0)
        mass = steps * (slope if distortion is not MEAN or target.has_mean else 1)
        width = blur if distortion.reach < 1 else 1
        near, far = (ndimage.gaussian_filter1d(mass, times * width) for times in (1, WIDE_BLUR))
        mass = (1 - WIDE_SHARE) * near + WIDE_SHARE * far
        shares += claim * sum(mass**power / np.sum(mass**power) for power in (1, 1 / 2, 1 / 4))
    return Allocation(survival, np.append(0, np.cumsum(shares)) / shares.sum())


def _slope(ranked: LossDistribution, scores: Array) -> Array:
    """How fast the loss rises with the score, coarsely. A floor keeps some strata on atoms and caps."""
    knots = np.arange(LOWEST_KNOT, max(-special.ndtri(max(ranked.survival[0], 1e-150)), 1) + KNOT_STEP, KNOT_STEP)
    rises = np.diff([ranked.quantile(special.ndtr(-knot)) for knot in knots])
    floor = LEAST_SLOPE * np.median(rises[rises > 0]) if rises.any() else 1.0
    smooth = ndimage.maximum_filter1d(np.maximum(rises, floor), 2)
    return np.exp(np.interp(scores, knots[:-1] + KNOT_STEP / 2, np.log(smooth)))
