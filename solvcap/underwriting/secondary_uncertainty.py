"""Secondary uncertainty: what an event costs varies from one occurrence to the next."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.distributions.base import MAX_SCORE
from solvcap.distributions.continuous import beta_quantile
from solvcap.market.years import Years

# A beta distribution's variance stays below mean × (exposure - mean), where it would have only its two ends.
MOST_VARIANCE = 0.99
LEAST_CV = 1e-4  # A smaller deviation is rounding.


@dataclass(frozen=True, eq=False)
class Deviations:
    """The standard deviations of each event's loss, and its exposure. An infinite exposure stands for none."""

    independent: Array
    correlated: Array
    exposures: Array

    def variances(self, means: Array) -> Array:
        with np.errstate(invalid="ignore"):
            most = np.nan_to_num(MOST_VARIANCE * means * (self.exposures - means), posinf=np.inf)
        return np.minimum((self.independent + self.correlated) ** 2, np.maximum(most, 0))


@dataclass(frozen=True)
class SecondaryUncertainty:
    """One line's uncertainty. An occurrence has a score that all lines share and, if several do, one for each line."""

    catalogue: Hashable
    line: str | None
    count: int
    digest: str
    deviations: Deviations = field(compare=False)
    variances: Array = field(compare=False)

    @cached_property
    def shared_inputs(self) -> tuple[Hashable, ...]:
        return tuple((self.catalogue, "size", rank) for rank in range(self.count))

    @cached_property
    def line_inputs(self) -> tuple[Hashable, ...]:
        return () if self.line is None else tuple((self.line, "event size", rank) for rank in range(self.count))

    def drawn(self, means: Array, events: Array, years: Years) -> Array:
        """Returns the losses, from the (count, n) mean losses and positions of the events that occur."""
        varies = self.variances[events] > (LEAST_CV * means) ** 2
        events, mean = events[varies], means[varies]
        scores = _stacked(self.shared_inputs, varies, years)
        if self.line_inputs:
            independent, correlated = self.deviations.independent[events], self.deviations.correlated[events]
            line_scores = _stacked(self.line_inputs, varies, years)
            scores = (correlated * scores + independent * line_scores) / np.hypot(correlated, independent)
        losses = means.copy()
        losses[varies] = _quantiles(mean, self.variances[events], self.deviations.exposures[events], scores)
        return losses


def _stacked(names: tuple[Hashable, ...], wanted: Array, years: Years) -> Array:
    return np.concatenate([years.score(name)[row] for name, row in zip(names, wanted, strict=True)])


def _quantiles(means: Array, variances: Array, exposures: Array, scores: Array) -> Array:
    """Returns quantiles of a beta from 0 to the exposure, or of a gamma where there is none, by the nearer tail."""
    tails, losses = special.ndtr(-np.minimum(np.abs(scores), MAX_SCORE)), np.empty(len(means))
    for is_upper in (False, True):
        rows = np.flatnonzero(((scores > 0) == is_upper) & np.isinf(exposures))
        quantile = special.gammainccinv if is_upper else special.gammaincinv
        losses[rows] = variances[rows] / means[rows] * quantile(means[rows] ** 2 / variances[rows], tails[rows])

        rows = np.flatnonzero(((scores > 0) == is_upper) & np.isfinite(exposures))
        top, ratio = exposures[rows], means[rows] / exposures[rows]
        size = ratio * (1 - ratio) * top**2 / variances[rows] - 1
        a, b = ratio * size, (1 - ratio) * size
        losses[rows] = top * (1 - beta_quantile(b, a, tails[rows]) if is_upper else beta_quantile(a, b, tails[rows]))
    return losses
