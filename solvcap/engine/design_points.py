"""Design points: scores near which a model knows of large losses, as when a cover runs out.

A design point says what one rare cause looks like, but not how much it matters, nor how bad the rest of the year must
be for it to reach the tail. The pilot scenarios that lie in its direction tell both. Replicates show only the error of
what they have met, so the hits near each point are counted too: with few hits, an interval may be too narrow.
"""

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.mixture import Mixture
from solvcap.engine.visits import on_the_way_of

PILOT_SHARE, MOST_PILOT_SHARE = 0.025, 0.3  # These shares of a pilot round go to each design point, and to all.
# A cause with this part of the tail is not much of a measure, but may be all of a component's contribution. It gets the
# full share, and a lesser one gets less by the root of its part, down to about a point in each replicate.
FULL_PART, FULL_SHARE, LEAST_SHARE = 1e-3, 0.025, 0.0015
MOST_FLOORS, MOST_SHARE = 0.3, 0.7  # The floors may take the first share of the sample, and all points the second.
SHARE_STEPS = 12  # A fixed-point iteration has settled the shares after so many steps.
LARGEST_LOG_RATIO = 200  # The square of a larger ratio could overflow.
# A point moves this part of the way to its hits' mean along the gradient, as the worst of them need no help there.
LEAN = 0.6


def with_pilot_design_points(mixture: Mixture, design_points: Array) -> Mixture:
    share = min(PILOT_SHARE, MOST_PILOT_SHARE / len(design_points))
    return mixture.with_components(design_points, np.full(len(design_points), share))


def leaning(design_points: Array, gradient: Array, scores: Array, mass: Array) -> Array:
    """Returns the design points, moved along the gradient. `mass` is each scenario's weight times its importance."""
    across = gradient - design_points * (design_points @ gradient / (design_points**2).sum(1))[:, None]
    masses = on_the_way_of(design_points, scores) * mass
    means = (across * (masses @ scores)).sum(1) / np.maximum(masses.sum(1), 1e-300)
    return design_points + LEAN * np.maximum(means, 0)[:, None] * across


def sample_shares(
    design_points: Array, centres: Array, scores: Array, log_ratios: Array, weights: Array, importance: Array
) -> Array:
    """Returns each design point's share of the sample: the one that makes the variance least, or its floor."""
    mass = weights * importance
    parts = on_the_way_of(design_points, scores) @ mass / (mass.sum() or 1)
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
