"""How often a run has been to the places where the model knows of large losses.

Replicates can show only the error of what they have met. So where a run has seldom been to such a place, and the place
matters, its intervals are too narrow.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.engine.problem import BlackBox

# A design point is the mean of the years that it stands for, and they begin about this much nearer to the origin.
NEAR_EDGE = 0.5
FEWEST_VISITS = 25  # A design point needs this many hits, of which only some reach the tail.
# The model is asked at these distances beyond a point, since a cover that has only just run out costs nothing yet.
DEPTHS = (0.3, 1.0)


@dataclass(frozen=True, eq=False)
class BlindSpot:
    """A kind of year that the sample has met too seldom."""

    probability: float  # This is roughly that of a half-space.
    columns: Array  # These are the model's outputs in a typical year of the kind.
    shortfall: float  # So many times more evaluations would meet it often enough.


class Visited:
    """A black box that counts the scenarios which lie in each design point's direction."""

    def __init__(self, box: BlackBox, design_points: Array) -> None:
        self._box, self._design_points, self.dimension = box, design_points, box.dimension
        self._visits, self._evaluations = np.zeros(len(design_points)), 0

    def __call__(self, scores: Array) -> Array:
        seldom = self._visits < FEWEST_VISITS
        self._visits[seldom] += on_the_way_of(self._design_points[seldom], scores).sum(1)
        self._evaluations += len(scores)
        return self._box(scores)

    def blind_spots(self, least_share: float) -> Iterator[BlindSpot]:
        """Yields the kinds of year with too few hits. The method gives any design point `least_share` of the sample."""
        seldom = self._visits < FEWEST_VISITS
        if not seldom.any():
            return
        design_points, distances = self._design_points[seldom], np.linalg.norm(self._design_points[seldom], axis=1)
        by_chance = self._evaluations * special.ndtr(NEAR_EDGE - distances)
        # A small count may be twice its mean by luck, so a run of this size can rely on only half of it.
        visits = self._visits[seldom]
        aimed = np.maximum(visits, min(least_share * self._evaluations, FEWEST_VISITS)) / 2 if least_share else 0
        shortfalls = FEWEST_VISITS / np.maximum(aimed, np.minimum(by_chance, np.maximum(visits, 1)))
        for depth in DEPTHS:
            years = self._box(design_points * (1 + depth / distances[:, None]))
            probabilities = special.ndtr(NEAR_EDGE - depth - distances)
            yield from map(BlindSpot, probabilities.tolist(), years, shortfalls.tolist())


def on_the_way_of(design_points: Array, scores: Array) -> Array:
    """Returns whether each scenario is as far in each design point's direction as the years that it stands for."""
    distances = np.linalg.norm(design_points, axis=1, keepdims=True)
    return design_points @ scores.T > distances * (distances - NEAR_EDGE)
