"""Each column's mean under a measure's scenario weights. For components, that is the Euler allocation (Tasche 2007).

A small component's mean may rest on a few scenarios where the measure rests on thousands, so each has a skewness of its
own, which lengthens its interval on the side where more such scenarios would take it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from solvcap.arrays import Array
from solvcap.measures.distortions import Distortion
from solvcap.measures.edges import FEWEST_TIED, Edge, rounding_at, tied_with
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.figures import Estimate, skewness_of
from solvcap.measures.local_means import DISAGREEMENT, LocalFit, local_fit, usual_window

PLAIN_YEARS_BEYOND = 32  # The loss is split at the quantile that this many plain years pass.


def means_under(
    pooled: LossDistribution, sections: Sequence[LossDistribution], columns: Array, distortion: Distortion
) -> list[Estimate]:
    """Returns Σ x_i (g(S_i) - g(S_(i-1))) for each column x, with the rows in falling order of the total loss.

    `sections` are the loss distributions of the replicates, whose rows follow each other in `columns`.
    """
    shares = _shares_by_row(pooled, distortion)
    section_shares = np.concatenate([_shares_by_row(section, distortion) for section in sections])
    rows = np.flatnonzero((shares != 0) | (section_shares != 0))  # Rows that are read in order stay in the cache.
    shares, section_shares = shares[rows], section_shares[rows]
    starts = rows.searchsorted(np.cumsum([0, *(len(section.losses) for section in sections[:-1])]))
    anchor = pooled.order[pooled.rank(min(distortion.reach, 0.5))]  # Summing around it makes a constant exact.
    estimates = []
    for column in columns.T:
        values = column[rows].astype(float, copy=False)
        values -= column[anchor]
        mean = float(shares @ values)
        deviations = np.add.reduceat(section_shares * values, starts) - mean
        values -= mean
        values *= shares
        estimates.append(Estimate(float(column[anchor] + mean), deviations, skewness_of(values)))
    return estimates


def _shares_by_row(distribution: LossDistribution, distortion: Distortion) -> Array:
    by_row, shares = np.zeros(len(distribution.losses)), distribution.shares(distortion)
    by_row[distribution.order[: len(shares)]] = shares
    return by_row


def means_at_quantile(
    pooled: LossDistribution, bounds: Array, columns: Array, alpha: float, quantile: Estimate
) -> list[Estimate]:
    """Returns E[x | L = VaR] for each column x, from the local linear fit of `local_means`.

    The error has two parts: that of the means at the quantile, and their slope times the quantile's error.
    """
    fit = local_fit(pooled, columns, alpha, quantile.value)
    if not (fit.is_flat and quantile.deviations.any()):
        down, up = np.maximum(fit.unseen(alpha), fit.drift())
        means = _estimates(fit, bounds, np.outer(quantile.deviations, fit.slopes))
        return _reaching(means, np.array([fit.means - down, fit.means + up, *_along(fit, fit.slopes, quantile)]))
    # An atom has no slope, and yet the quantile may be another atom: as far off as the replicates put it.
    near = usual_window(pooled, alpha)
    start = min(near.start, tied_with(pooled, quantile.value + quantile.deviations.max()).start)
    stop = max(near.stop, tied_with(pooled, quantile.value + quantile.deviations.min()).stop)
    slopes = LocalFit.over(pooled, columns, slice(start, stop), quantile.value).slopes
    ends = np.array([*_along(fit, slopes, quantile), *_unlike_neighbours(fit, slopes, *quantile.figure().interval)])
    return _reaching(_estimates(fit, bounds, np.outer(quantile.deviations, slopes)), ends)


def _along(fit: LocalFit, slopes: Array, quantile: Estimate) -> Array:
    """Returns the means at the quantile and at either end of its leeway."""
    down, up = quantile.leeway
    return fit.means + np.outer([-down, 0, up], slopes)


def _unlike_neighbours(fit: LocalFit, slopes: Array, low: float, high: float) -> Iterator[Array]:
    """Yields the means of each atom in the quantile's interval, where they are clearly off the fitted line."""
    pooled = fit.pooled
    rank, stop = tied_with(pooled, high).start, tied_with(pooled, low).stop
    while rank < stop:
        loss = float(pooled.losses[rank])
        other = LocalFit.over(pooled, fit.columns, tied_with(pooled, loss), loss)
        rank = other.ranks.stop
        if len(other.rows) >= FEWEST_TIED:
            noise = np.hypot(fit.errors, other.errors)
            departure = np.abs(other.means - fit.means - slopes * (loss - fit.loss))
            yield np.where(departure > DISAGREEMENT * noise + rounding_at(pooled, loss), other.means, fit.means)


def means_at_edge(pooled: LossDistribution, bounds: Array, columns: Array, alpha: float, edge: Edge) -> list[Estimate]:
    """Returns the means on the reported side of a jump in the loss, with leeway to reach those at either end."""
    lower, upper = alpha + edge.margin, max(alpha - edge.margin, 0.0)
    tail, loss = (alpha, pooled.quantile(alpha)) if edge.is_past else (lower, edge.foot)
    fits = [local_fit(pooled, columns, *place) for place in ((tail, loss), (lower, edge.low), (upper, edge.high))]
    return _reaching(_estimates(fits[0], bounds, 0.0), np.array([fit.means for fit in fits]))


def _reaching(means: Sequence[Estimate], others: Array) -> list[Estimate]:
    """Returns the means with enough leeway to reach each row of other values that they may have."""
    return [
        replace(mean, leeway=(mean.value - float(least), float(most) - mean.value))
        for mean, least, most in zip(means, others.min(0), others.max(0), strict=True)
    ]


def _estimates(fit: LocalFit, bounds: Array, shifts: Array | float) -> list[Estimate]:
    """Returns the fit's means as estimates. `shifts` are what each replicate's quantile adds to its deviations."""
    count, terms = len(bounds) - 1, fit.terms
    replicate_of_row = np.searchsorted(bounds, fit.rows, side="right") - 1
    membership = replicate_of_row == np.arange(count)[:, None]
    deviations = count * (membership @ terms.T) + shifts
    rows = zip(fit.means.tolist(), deviations.T, map(skewness_of, terms), strict=True)
    return [Estimate(*row) for row in rows]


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
