"""The panel of reinsurers, and the years in which some of them fail.

Given the common factor they fail independently. So they are put in a row, the costliest first, each as long as its
hazard -log(1 - p), and a Poisson process runs along the row: a reinsurer that it hits has failed. One input then says
whether any has, however many they are, and a sampler can aim at that.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.distributions.base import log_survival
from solvcap.market.factors import Inputs, Risk
from solvcap.market.names import DEFAULTS, REINSURER_DEFAULT
from solvcap.market.years import Years

ASSET_CORRELATION = 0.25
FACTOR_GRID = np.linspace(-6, 9, 301)


@dataclass(frozen=True)
class Reinsurer:
    name: str
    step: int  # This is its credit quality step, or UNRATED.
    probability: float  # This is its probability of default within the year.
    share: float
    recovery: float
    has_pledged_assets: bool = False  # The standard formula asks whether 60% or more of its assets are pledged.

    @property
    def unpaid(self) -> float:
        """The share of all recoveries that its default costs: its share times its loss given default."""
        return self.share * (1 - self.recovery)


@dataclass(frozen=True)
class Panel:
    reinsurers: tuple[Reinsurer, ...] = ()

    @cached_property
    def _row(self) -> list[Reinsurer]:
        return sorted((reinsurer for reinsurer in self.reinsurers if reinsurer.unpaid), key=lambda item: -item.unpaid)

    @property
    def can_fail(self) -> bool:
        return bool(self._row)

    @property
    def _gaps(self) -> list[Hashable]:
        return [(REINSURER_DEFAULT, "gap", rank) for rank in range(len(self._row))]

    @property
    def inputs(self) -> Inputs:
        return dict.fromkeys([DEFAULTS, *self._gaps], Risk.REINSURER_DEFAULT)

    def __call__(self, years: Years) -> Array:
        """Returns the share of the recoveries that stays unpaid in each year."""
        ends = self._ends(years.score(DEFAULTS))
        costs = np.array([reinsurer.unpaid for reinsurer in self._row])
        unpaid, open_years, reached = np.zeros(years.count), np.arange(years.count), np.zeros(years.count)
        for gap in self._gaps:
            reached = reached - log_survival(-years.score(gap)[open_years])
            hit = (ends[:, open_years] <= reached).sum(axis=0)
            open_years, hit = open_years[hit < len(costs)], hit[hit < len(costs)]
            unpaid[open_years] += costs[hit]
            reached = ends[hit, open_years]
        return unpaid

    def first_failures(self) -> list[dict[Hashable, float]]:
        """Returns the mean inputs of the years in which each reinsurer is the first to fail, the gravest first."""
        density = np.exp(-(FACTOR_GRID**2) / 2)
        # The first gap is short enough for one of the first k where its score is above this.
        least = -special.ndtri(np.clip(-np.expm1(-self._ends(FACTOR_GRID)), 1e-300, 1 - 1e-12))
        probabilities = np.diff(special.ndtr(-least), axis=0, prepend=0) * density
        moments = np.diff(np.exp(-(least**2) / 2), axis=0, prepend=0) @ density / math.sqrt(2 * math.pi)
        totals = probabilities.sum(axis=1)
        order = np.argsort(-totals * np.array([reinsurer.unpaid for reinsurer in self._row]) ** 2)
        return [
            {DEFAULTS: probabilities[k] @ FACTOR_GRID / totals[k], self._gaps[0]: moments[k] / totals[k]} for k in order
        ]

    def _ends(self, factor: Array) -> Array:
        """Returns where each reinsurer's stretch of the row ends, as (reinsurers, n).

        Given the factor z, one defaults with the probability Φ((Φ⁻¹(p) + √rho z) / √(1 - rho)) (Vasicek 2002).
        """
        shift, hazards = math.sqrt(ASSET_CORRELATION) * factor, {}
        for probability in {reinsurer.probability for reinsurer in self._row}:
            hazards[probability] = -log_survival(
                (special.ndtri(probability) + shift) / math.sqrt(1 - ASSET_CORRELATION)
            )
        return np.cumsum([hazards[reinsurer.probability] for reinsurer in self._row], axis=0)
