"""The region in which a joint jump happens, as one more factor for the regression.

A product of smooth curves blurs a jump's edges. Once probes have named its factors, the edges can be read from the
points directly, and the regression need only find the height.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.problem import FactorMap

FEWEST_HITS = 3
MOST_MISFITS = 0.2  # With more points on the wrong side of the edges for each hit, the excess is no jump.
SWEEPS = 3  # Each sweep over the factors sets one edge at a time, with the others held.


@dataclass(frozen=True, eq=False)
class Region:
    """The scenarios in which each of some factors, times its sign, is beyond its edge."""

    factors: Array
    signs: Array
    edges: Array
    outer_edges: Array  # The jump surely lies within these.

    def margin(self, joined: Array) -> Array:
        return np.min(joined[self.factors] * self.signs[:, None] - self.edges[:, None], axis=0)

    def is_beside(self, joined: Array) -> Array:
        """Returns which scenarios lie outside it, but where no point has shown that the loss does not jump."""
        is_within = np.all(joined[self.factors] * self.signs[:, None] > self.outer_edges[:, None], axis=0)
        return is_within & (self.margin(joined) <= 0)


def fitted_region(factors: Array, signs: Array, joined: Array, is_hit: Array) -> Region | None:
    """Returns the edges that put the fewest points on the wrong side, each at the first point that did not jump.

    A region that is too large costs some precision, which shows. A sliver that is left out would rarely be picked.
    """
    scores = joined[factors] * signs[:, None]
    near = np.all(scores > 0, axis=0)
    scores, is_hit = scores[:, near], is_hit[near]
    if is_hit.sum() < FEWEST_HITS:
        return None
    edges = np.quantile(scores[:, is_hit], 0.1, axis=1)
    for axis in list(range(len(factors))) * SWEEPS:
        within = np.all(np.delete(scores > edges[:, None], axis, axis=0), axis=0)
        order = np.argsort(-scores[axis, within])
        ranked = np.append(scores[axis, within][order], 0)
        if len(order):
            last = int(np.argmax(np.cumsum(np.where(is_hit[within][order], 1, -1))))
            edges[axis] = ranked[last + 1]
    is_inside = np.all(scores > edges[:, None], axis=0)
    hits = np.sum(is_inside & is_hit)
    is_around = np.all(scores > edges[:, None] / 2, axis=0)
    is_jump = hits >= FEWEST_HITS and np.sum((is_inside != is_hit) & is_around) <= MOST_MISFITS * hits
    if not is_jump:
        return None
    return Region(factors, signs, edges, np.minimum(edges, _outer_edges(scores, is_inside & is_hit, is_hit)))


def _outer_edges(scores: Array, is_sure: Array, is_hit: Array) -> Array:
    """Returns how far out each edge may be. A miss tells of one only if its other factors are as far out as a hit."""
    is_far_enough = scores >= scores[:, is_sure].min(axis=1, keepdims=True)
    lacks_one = ~is_hit & ((~is_far_enough).sum(axis=0) == 1)
    return np.max(scores * (lacks_one & ~is_far_enough), axis=1)


@dataclass(frozen=True, eq=False)
class WithRegions:
    """A model's factors, and after them one for each region, which is 1 inside it and 0 outside."""

    factors: FactorMap
    regions: Sequence[Region]

    @property
    def loadings(self) -> Array:
        return self.factors.loadings

    def joined(self, scores: Array) -> Array:
        joined = self.factors.joined(scores)
        return np.vstack([joined, *((region.margin(joined) > 0) * 1.0 for region in self.regions)])

    def value_at(self, factor: int, joined: Array) -> Array:
        return self.factors.value_at(factor, joined) if factor < len(self.loadings) else np.clip(joined, 0, 1)
