"""Means from plain quasi-random years, which know the body of a loss far better than a sample aimed at its tail.

Each year's deviation from the centre is split at a high loss: the plain years give the part up to that, and the
weighted sample the rest. So a rare large loss is not left to the few plain years that have one.
"""

import numpy as np

from solvcap.arrays import Array
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.figures import Estimate

PLAIN_YEARS_BEYOND = 32  # The loss is split at the quantile that this many plain years pass.


def split_means(
    pooled: LossDistribution, bounds: Array, columns: Array, plain_losses: Array, plain_columns: Array
) -> list[Estimate]:
    """Returns each column's mean, from plain quasi-random years for the body and the weighted sample for the tail.

    Each year's deviation from the median year is split at a high loss: the plain years give the part up to that, and
    the weighted sample the rest. So a rare large loss is not left to the few plain years that have one. `bounds` part
    the weighted rows into replicates, and the plain rows are in as many equal runs.
    """
    count = len(bounds) - 1
    row = np.argpartition(plain_losses, len(plain_losses) // 2)[len(plain_losses) // 2]
    origin, centre = plain_columns[row], plain_losses[row]
    split = max(pooled.quantile(PLAIN_YEARS_BEYOND / len(plain_losses)), centre)

    def beyond(losses: Array, values: Array) -> Array:
        return (values - origin) * ((losses - split) / (losses - centre))[:, None]

    means = np.array([replicate.mean(axis=0) for replicate in np.split(plain_columns - origin, count)])
    rows = np.flatnonzero(plain_losses > split)
    size = len(plain_losses) // count
    np.subtract.at(means, rows // size, beyond(plain_losses[rows], plain_columns[rows]) / size)
    above = pooled.count_above(split)
    rows = pooled.order[:above]
    weighted = beyond(pooled.losses[:above], columns[rows]) * (count * pooled.weights[:above, None])
    np.add.at(means, np.searchsorted(bounds, rows, side="right") - 1, weighted)
    return [Estimate(float(base + mean.mean()), mean - mean.mean()) for base, mean in zip(origin, means.T, strict=True)]


def with_mean(weights: Array, losses: Array, start: int, mean: float) -> Array:
    """Returns the weights, tilted linearly in the loss from `start` on to give this mean, unless one turns negative."""
    body, lower = weights[start:], losses[start:]
    centred = lower - np.average(lower, weights=body) if body.any() else lower
    if not (spread := body @ centred**2):
        return weights
    tilted = body * (1 + centred * (mean - weights @ losses) / spread)
    return np.concatenate([weights[:start], tilted]) if (tilted >= 0).all() else weights
