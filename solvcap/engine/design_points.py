"""Design points: scores near which a model knows of large losses, as when a cover runs out.

A design point says what one rare cause looks like, but not how much it matters, nor how bad the rest of the year must
be for it to reach the tail. The pilot scenarios that lie in its direction tell both. Replicates show only the error of
what they have met, so the hits near each point are counted too: with few hits, an interval may be too narrow.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.engine.mixture import Mixture
from solvcap.engine.problem import BlackBox

PILOT_SHARE, MOST_PILOT_SHARE = 0.025, 0.3  # These shares of a pilot round go to each design point, and to all.
# A cause with this part of the tail is not much of a measure, but may be all of a component's contribution. It gets the
# full share, and a lesser one gets less by the root of its part, down to about a point in each replicate.
FULL_PART, FULL_SHARE, LEAST_SHARE = 1e-3, 0.025, 0.0015
MOST_FLOORS, MOST_SHARE = 0.3, 0.7  # The floors may take the first share of the sample, and all points the second.
SHARE_STEPS = 12  # A fixed-point iteration has settled the shares after so many steps.
LARGEST_LOG_RATIO = 200  # The square of a larger ratio could overflow.
# A point moves this part of the way to its hits' mean along the gradient, as the worst of them need no help there.
LEAN = 0.6
# A design point is the mean of the years that it stands for, and they begin about this much nearer to the origin.
NEAR_EDGE = 0.5
FEWEST_HITS = 25  # A design point needs this many hits, of which only some reach the tail.
# The model is asked at these distances beyond a point, since a cover that has only just run out costs nothing yet.
DEPTHS = (0.3, 1.0)


def with_pilot_design_points(mixture: Mixture, design_points: Array) -> Mixture:
    share = min(PILOT_SHARE, MOST_PILOT_SHARE / len(design_points))
    return mixture.with_components(design_points, np.full(len(design_points), share))


def along_gradient(design_points: Array, gradient: Array, scores: Array, mass: Array) -> Array:
    """Returns the design points, moved along the gradient. `mass` is each scenario's weight times its importance."""
    across = gradient - design_points * (design_points @ gradient / (design_points**2).sum(1))[:, None]
    masses = hits_of(design_points, scores) * mass
    means = (across * (masses @ scores)).sum(1) / np.maximum(masses.sum(1), 1e-300)
    return design_points + LEAN * np.maximum(means, 0)[:, None] * across


def sample_shares(
    design_points: Array, centres: Array, scores: Array, log_ratios: Array, weights: Array, importance: Array
) -> Array:
    """Returns each design point's share of the sample: the one that makes the variance least, or its floor."""
    mass = weights * importance
    parts = hits_of(design_points, scores) @ mass / (mass.sum() or 1)
    floors = capped(np.clip(FULL_SHARE * np.sqrt(parts / FULL_PART), LEAST_SHARE, FULL_SHARE), MOST_FLOORS)
    shares = least_variance_shares(log_ratios, centres, scores, mass * importance)
    return capped(np.maximum(shares, floors), MOST_SHARE)


def capped(shares: Array, most: float) -> Array:
    """Returns the shares, scaled down if together they are more than `most`."""
    return shares * min(most / shares.sum(), 1)


def least_variance_shares(log_ratios: Array, centres: Array, scores: Array, moments: Array) -> Array:
    """Returns the best shares for unit normals at these centres, beside a mixture with these `log_ratios`.

    `moments` are the scenarios' weights times their squared importance. A draw's second moment is the sum of each over
    the density's ratio to the original there, which is convex in the shares (He and Owen 2014).
    """
    logs = np.vstack([log_ratios, centres @ scores.T - (centres**2).sum(1)[:, None] / 2])
    ratios = np.exp(np.minimum(logs, LARGEST_LOG_RATIO))
    shares = np.append(0.5, np.full(len(centres), 0.5 / len(centres)))
    if not moments.any():
        return shares[1:]
    for _ in range(SHARE_STEPS):
        shares *= np.sqrt(ratios @ (moments / (shares @ ratios) ** 2))
        shares /= shares.sum()
    return shares[1:]


@dataclass(frozen=True, eq=False)
class BlindSpot:
    """A kind of year that the sample has met too seldom."""

    probability: float  # This is roughly that of a half-space.
    columns: Array  # These are the model's outputs in a typical year of the kind.
    shortfall: float  # So many times more evaluations would meet it often enough.


class HitCounter:
    """A black box that counts the scenarios which lie in each design point's direction."""

    def __init__(self, box: BlackBox, design_points: Array) -> None:
        self._box, self._design_points, self.dimension = box, design_points, box.dimension
        self._hits, self._evaluations = np.zeros(len(design_points)), 0

    def __call__(self, scores: Array) -> Array:
        seldom = self._hits < FEWEST_HITS
        self._hits[seldom] += hits_of(self._design_points[seldom], scores).sum(1)
        self._evaluations += len(scores)
        return self._box(scores)

    def blind_spots(self, least_share: float) -> Iterator[BlindSpot]:
        """Yields the kinds of year with too few hits. The method gives any design point `least_share` of the sample."""
        seldom = self._hits < FEWEST_HITS
        if not seldom.any():
            return
        design_points, distances = self._design_points[seldom], np.linalg.norm(self._design_points[seldom], axis=1)
        unaimed = self._evaluations * special.ndtr(NEAR_EDGE - distances)
        # A small count may be twice its mean by luck, so a run of this size can rely on only half of it.
        hits = self._hits[seldom]
        aimed = np.maximum(hits, min(least_share * self._evaluations, FEWEST_HITS)) / 2 if least_share else 0
        shortfalls = FEWEST_HITS / np.maximum(aimed, np.minimum(unaimed, np.maximum(hits, 1)))
        for depth in DEPTHS:
            years = self._box(design_points * (1 + depth / distances[:, None]))
            probabilities = special.ndtr(NEAR_EDGE - depth - distances)
            yield from map(BlindSpot, probabilities.tolist(), years, shortfalls.tolist())


def hits_of(design_points: Array, scores: Array) -> Array:
    """Returns whether each scenario is as far in each design point's direction as the years that it stands for."""
    distances = np.linalg.norm(design_points, axis=1, keepdims=True)
    return design_points @ scores.T > distances * (distances - NEAR_EDGE)
