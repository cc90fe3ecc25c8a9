"""Means from plain quasi-random years, which know the body of a loss far better than a sample aimed at its tail.

Each year's deviation from the centre is split at a high loss: the plain years give the part up to that, and the
weighted sample the rest. So a rare large loss is not left to the few plain years that have one.
"""

import numpy as np

from solvcap.arrays import Array
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.figures import Estimate

PLAIN_YEARS_BEYOND = 32  # the split


def split_means(
    pooled: LossDistribution, bounds: Array, columns: Array, plain_losses: Array, plain_columns: Array
) -> list[Estimate]:
    """Of each column. `bounds` part the weighted rows into replicates, and the plain rows are in as many equal runs."""
    count = len(bounds) - 1
    row = np.argpartition(plain_losses, len(plain_losses) // 2)[len(plain_losses) // 2]
    origin, centre = plain_columns[row], plain_losses[row]
    split = max(pooled.quantile(PLAIN_YEARS_BEYOND / len(plain_losses)), centre)

    def beyond(losses: Array, values: Array) -> Array:
        return (values - origin) * ((losses - split) / (losses - centre))[:, None]

    means = np.array([own.mean(axis=0) for own in np.split(plain_columns - origin, count)])
    rows = np.flatnonzero(plain_losses > split)
    size = len(plain_losses) // count
    np.subtract.at(means, rows // size, beyond(plain_losses[rows], plain_columns[rows]) / size)
    above = pooled.count_above(split)
    rows = pooled.order[:above]
    weighted = beyond(pooled.losses[:above], columns[rows]) * (count * pooled.weights[:above, None])
    np.add.at(means, np.searchsorted(bounds, rows, side="right") - 1, weighted)
    return [Estimate(float(own + mean.mean()), mean - mean.mean()) for own, mean in zip(origin, means.T, strict=True)]


def with_mean(weights: Array, losses: Array, start: int, mean: float) -> Array:
    """Those from `start` on, tilted linearly in the loss to give this mean; as they are, if one would turn negative."""
    own, lower = weights[start:], losses[start:]
    centred = lower - np.average(lower, weights=own) if own.any() else lower
    if not (spread := own @ centred**2):
        return weights
    tilted = own * (1 + centred * (mean - weights @ losses) / spread)
    return np.concatenate([weights[:start], tilted]) if (tilted >= 0).all() else weights
