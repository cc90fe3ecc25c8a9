"""Fitting to the pilots the design points that a model gives: scores near which it knows of large losses.

A point says what one rare cause looks like, but not how much it matters, nor how bad the rest of the year must be for
it to reach the tail. The pilot points that went its way tell both.
"""

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.mixture import Mixture
from solvcap.engine.visits import on_the_way_of

PILOT_SHARE, MOST_PILOT_SHARE = 0.025, 0.3  # of a round, for each design point and for all
# A cause with this part of the tail is not much of a measure, but may be all of a component's contribution. It gets the
# full share, and a lesser one gets less by the root of its part, down to about a point in each replicate.
FULL_PART, FULL_SHARE, LEAST_SHARE = 1e-3, 0.025, 0.0015
MOST_FLOORS, MOST_SHARE = 0.3, 0.7  # of the sample: for those shares together, and with what the measures ask for
SHARE_STEPS = 12  # of a fixed-point iteration, by when the shares have settled
LARGEST_LOG_RATIO = 200  # so that its square does not overflow
# A point goes this part of the way to its points' mean along the gradient: the worst of them need no help from there.
LEAN = 0.6


def with_pilot_design_points(mixture: Mixture, design_points: Array) -> Mixture:
    return mixture.with_components(
        design_points, np.full(len(design_points), min(PILOT_SHARE, MOST_PILOT_SHARE / len(design_points)))
    )


def leaning(design_points: Array, gradient: Array, scores: Array, mass: Array) -> Array:
    """The points, moved along what each leaves of the gradient. `mass` is each point's weight times its importance."""
    across = gradient - design_points * (design_points @ gradient / (design_points**2).sum(1))[:, None]
    masses = on_the_way_of(design_points, scores) * mass
    means = (across * (masses @ scores)).sum(1) / np.maximum(masses.sum(1), 1e-300)
    return design_points + LEAN * np.maximum(means, 0)[:, None] * across


def with_sample_design_points(
    mixture: Mixture, design_points: Array, centres: Array, scores: Array, weights: Array, importance: Array
) -> Mixture:
    """With each design point at its centre, at the share that makes the variance least or at its floor."""
    mass = weights * importance
    parts = on_the_way_of(design_points, scores) @ mass / (mass.sum() or 1)
    floors = np.clip(FULL_SHARE * np.sqrt(parts / FULL_PART), LEAST_SHARE, FULL_SHARE)
    floors = capped(floors, MOST_FLOORS)
    shares = np.maximum(least_variance_shares(mixture, centres, scores, mass * importance), floors)
    return mixture.with_components(centres, capped(shares, MOST_SHARE))


def capped(shares: Array, most: float) -> Array:
    """Scaled down, if together they are more than `most`."""
    return shares * min(most / shares.sum(), 1)


def least_variance_shares(mixture: Mixture, centres: Array, scores: Array, moments: Array) -> Array:
    """Of round components at these centres, beside the mixture (He and Owen 2014).

    `moments` are the points' weights times their squared importance. A draw's second moment is the sum of each over
    the density's ratio to the original there, which is convex in the shares.
    """
    logs = np.vstack([mixture.log_ratio(scores), centres @ scores.T - (centres**2).sum(1)[:, None] / 2])
    ratios = np.exp(np.minimum(logs, LARGEST_LOG_RATIO))
    shares = np.append(0.5, np.full(len(centres), 0.5 / len(centres)))
    if not moments.any():
        return shares[1:]
    for _ in range(SHARE_STEPS):
        shares *= np.sqrt(ratios @ (moments / (shares @ ratios) ** 2))
        shares /= shares.sum()
    return shares[1:]
