"""Each column's mean under a measure's scenario weights, with its error. For components, that is Euler's allocation.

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


def means_under(
    pooled: LossDistribution,
    sections: Sequence[LossDistribution],
    replicates: Sequence[slice],
    columns: Array,
    distortion: Distortion,
) -> list[Estimate]:
    """Σ x (g(S) - g(S before that scenario)), over the sorted losses."""
    anchor = columns[pooled.order[pooled.rank(min(distortion.reach, 0.5))]]  # so that a constant is exact
    shares = pooled.shares(distortion)
    rows = pooled.order[: len(shares)]
    by_replicate = []
    for section, own_rows in zip(sections, replicates, strict=True):
        own = section.shares(distortion)
        by_replicate.append(own @ (columns[own_rows][section.order[: len(own)]] - anchor))
    estimates = []
    for column, origin, own_means in zip(columns.T, anchor, np.transpose(by_replicate), strict=True):
        values = column[rows] - origin
        mean = float(shares @ values)
        estimates.append(Estimate(float(origin + mean), own_means - mean, float(skewness_of(shares * (values - mean)))))
    return estimates


def means_at_quantile(
    pooled: LossDistribution, bounds: Array, columns: Array, alpha: float, quantile: Estimate
) -> list[Estimate]:
    """The error has two parts: that of the means at the quantile, and their slope times the quantile's own."""
    fit = local_fit(pooled, columns, alpha, quantile.value)
    if not (fit.is_flat and quantile.deviations.any()):
        down, up = np.maximum(fit.unseen(alpha), fit.drift())
        means = _estimates(fit, bounds, np.outer(quantile.deviations, fit.slopes))
        return _reaching(means, np.array([fit.means - down, fit.means + up, *_along(fit, fit.slopes, quantile)]))
    # An atom has no slope, and yet the quantile may be another atom: as far off as the replicates put it.
    near = usual_window(pooled, alpha)
    start = min(near.start, tied_with(pooled, quantile.value + quantile.deviations.max()).start)
    stop = max(near.stop, tied_with(pooled, quantile.value + quantile.deviations.min()).stop)
    slopes = LocalFit(pooled, columns, slice(start, stop), quantile.value).slopes
    ends = np.array([*_along(fit, slopes, quantile), *_unlike_neighbours(fit, slopes, *quantile.figure().interval)])
    return _reaching(_estimates(fit, bounds, np.outer(quantile.deviations, slopes)), ends)


def _along(fit: LocalFit, slopes: Array, quantile: Estimate) -> Array:
    """The means at either end of the quantile's own leeway."""
    down, up = quantile.leeway
    return fit.means + np.outer([-down, 0, up], slopes)


def _unlike_neighbours(fit: LocalFit, slopes: Array, low: float, high: float) -> Iterator[Array]:
    """For each atom in the quantile's interval, its means where they are clearly off the line: round sums mix oddly."""
    pooled = fit.pooled
    rank, stop = tied_with(pooled, high).start, tied_with(pooled, low).stop
    while rank < stop:
        loss = float(pooled.losses[rank])
        other = LocalFit(pooled, fit.columns, tied_with(pooled, loss), loss)
        rank = other.ranks.stop
        if len(other.rows) >= FEWEST_TIED:
            noise = np.sqrt((fit.terms**2).sum(0) + (other.terms**2).sum(0))
            departure = np.abs(other.means - fit.means - slopes * (loss - fit.loss))
            yield np.where(departure > DISAGREEMENT * noise + rounding_at(pooled, loss), other.means, fit.means)


def means_at_edge(pooled: LossDistribution, bounds: Array, columns: Array, alpha: float, edge: Edge) -> list[Estimate]:
    """Those on the side of the jump that is reported, with leeway to reach those at either end."""
    lower, upper = alpha + edge.margin, max(alpha - edge.margin, 0.0)
    tail, loss = (alpha, pooled.quantile(alpha)) if edge.is_past else (lower, edge.foot)
    fits = [local_fit(pooled, columns, *place) for place in ((tail, loss), (lower, edge.low), (upper, edge.high))]
    return _reaching(_estimates(fits[0], bounds, 0.0), np.array([fit.means for fit in fits]))


def _reaching(means: Sequence[Estimate], others: Array) -> list[Estimate]:
    """With leeway to reach each row of other values that they may have."""
    return [
        replace(mean, leeway=(mean.value - float(least), float(most) - mean.value))
        for mean, least, most in zip(means, others.min(0), others.max(0), strict=True)
    ]


def _estimates(fit: LocalFit, bounds: Array, shifts: Array | float) -> list[Estimate]:
    """`shifts` are what each replicate's own quantile adds to its deviations."""
    count, terms = len(bounds) - 1, fit.terms
    replicate_of_row = np.searchsorted(bounds, fit.rows, side="right") - 1
    membership = replicate_of_row == np.arange(count)[:, None]
    deviations = count * (membership @ terms) + shifts
    return [
        Estimate(float(mean), spread, float(skewness))
        for mean, spread, skewness in zip(fit.means, deviations.T, skewness_of(terms), strict=True)
    ]
