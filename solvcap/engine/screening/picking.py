"""Picking the points of a ranked pool that the true model is run on: double sampling for stratification (Neyman 1938).

A pick carries its stratum's whole weight, so figures are unbiased whatever the surrogate says. Points that the mixture
favours and the strata pass over get a second look, since the surrogate may be wrong about just those.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from solvcap.arrays import Array
from solvcap.engine.mixture import Mixture
from solvcap.engine.pilot import Pilot
from solvcap.engine.problem import Target
from solvcap.engine.screening.selection import Choice
from solvcap.engine.screening.strata import allocate
from solvcap.measures.estimator import LossDistribution, effective_count

NEGLECTED = 0.1  # a point picked at less than this share of the average rate
# A surrogate that errs by more than this puts bad years among the harmless ones, so the share rises with its error.
SOUND_RANK_ERROR, NEGLECTED_PER_ERROR = 0.05, 2.5
USELESS_RANK_ERROR = 0.55  # beyond it, the mixture alone does better
LOOKS_PER_MISS = 5  # the second look grows by this much with the share of the importance that the strata missed
MOST_LOOKS = 0.4  # of the picks, for either kind of second look
TAIL_MARGIN = 1.2  # the ranked tail is taken this much thicker than the measures'
# A point in the tail is out of place if it is this much lighter than its NEIGHBOURS, for each unit of rank error.
OUT_OF_PLACE_PER_ERROR, OUT_OF_PLACE_RANGE, NEIGHBOURS = 5, (0.02, 0.5), 65
HEAVY_TAIL = 10  # the loss of one year in a million over that of one in a hundred
# Surrogates rank little beyond this survival probability, so at most this share of what matters may lie there.
RANKED_SURVIVAL, MOST_REMOTE = 1e-14, 0.003
USELESS_MISS = 0.3  # of the importance; beyond it, the mixture alone does better

# A fit hugs the jumps that it has seen. Of n of them, each edge so placed leaves out a share of about 1 / (n + 1).
EDGES_OF_A_JUMP = 2
RATE_FOR_MANY_WAYS = 0.5  # the least at which any point is picked, where the loss leaps in many ways


@dataclass(frozen=True, eq=False)
class KnownJumps:
    """What the picks must allow for, where the pilots have met jumps."""

    # The loss as the surrogate has it. A few hits misjudge how often it jumps, and so where the strata must be fine.
    predicted: LossDistribution
    has_no_edges: Array  # for each pilot point, whether it is a jump whose region is unknown
    has_many_ways: bool  # then the pilots have hardly seen them all


class Picker:
    def __init__(
        self, pilot: Pilot, target: Target, choice: Choice, mixture: Mixture, jumps: KnownJumps | None
    ) -> None:
        truth = LossDistribution(target.losses(pilot.columns), pilot.weights)
        self._allocation = allocate(truth, target, choice.rank_error, jumps.predicted if jumps else truth)
        self._tail = TAIL_MARGIN * max((part.reach for part in target.distortions if part.reach < 1), default=0)
        self._out_of_place = _out_of_place(truth, choice.rank_error)
        doubt = max(choice.rank_error - SOUND_RANK_ERROR, 0)
        self._least_rate = min(NEGLECTED + NEGLECTED_PER_ERROR * doubt, 1.0)
        if jumps and jumps.has_many_ways:
            self._least_rate = max(self._least_rate, RATE_FOR_MANY_WAYS)
        mass = pilot.weights * pilot.importance
        miss = self._missed_share(mass, np.exp(-mixture.log_ratio(pilot.scores)), choice.predicted_survival, jumps)
        self._second_look = min(self._least_rate + LOOKS_PER_MISS * miss, 1.0)
        is_in_range = mass[truth.order][truth.survival < RANKED_SURVIVAL].sum() <= MOST_REMOTE * mass.sum()
        self.is_useful = choice.rank_error < USELESS_RANK_ERROR and miss < USELESS_MISS and is_in_range

    def __call__(self, weights: Array, is_doubted: Array, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """From the weights of a pool in falling order of prediction: at most `size` positions, and their weights.

        Doubted points lie beside a jump's edges. Those that the strata would pass over are picked at the average rate.
        """
        survival = np.cumsum(weights)
        in_body, in_tail = self._neglected(weights * len(weights), survival, self._least_rate)
        beside_jumps = is_doubted & (weights * len(weights) * self._allocation.density(survival) < 1)
        in_body, in_tail = in_body & ~beside_jumps, in_tail | beside_jumps
        body_looks = math.ceil(size * min(self._second_look * in_body.mean(), MOST_LOOKS))
        tail_looks = math.ceil(size * min(in_tail.mean(), MOST_LOOKS))
        stratified = np.where(in_body | in_tail, 0, weights)
        parts = [self._from_strata(stratified, survival, size - body_looks - tail_looks, rng)]
        for group, looks in ((in_body, body_looks), (in_tail, tail_looks)):
            if looks:
                parts.append(_evenly(np.flatnonzero(group), weights, looks, rng))
        picks, pick_weights = map(np.concatenate, zip(*parts, strict=True))
        # A point that spans several strata is evaluated once.
        picks, position = np.unique(picks[pick_weights > 0], return_inverse=True)
        return picks, np.bincount(position, pick_weights[pick_weights > 0])

    def _missed_share(self, mass: Array, ratios: Array, survival: Array, jumps: KnownJumps | None) -> float:
        """How much of what matters, by the pilots' true losses, the strata would pass over."""
        order = np.argsort(survival)
        is_missed, _ = self._neglected(ratios[order], survival[order], NEGLECTED)
        miss = mass[order][is_missed].sum() / mass.sum() if mass.any() else 1.0
        if jumps and (unplaced := mass[jumps.has_no_edges]).any():
            miss += EDGES_OF_A_JUMP * unplaced.sum() / mass.sum() / (effective_count(unplaced) + 1)
        return miss

    def _neglected(self, ratios: Array, survival: Array, least_rate: float) -> tuple[Array, Array]:
        """Ranked points that the mixture favours but the strata pass over: in the body, and in the tail.

        Both get a second look. One in the tail that is far lighter than its neighbours may be far worse than they are.
        """
        rates, in_body = ratios * self._allocation.density(survival), survival > self._tail
        is_light = ratios < self._out_of_place * ndimage.uniform_filter1d(ratios, NEIGHBOURS)
        return in_body & (rates < least_rate), ~in_body & is_light & (rates < 1)

    def _from_strata(
        self, weights: Array, survival: Array, count: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        ends = np.cumsum(weights)
        edges = np.interp(self._allocation.edges(count), np.append(0, survival), np.append(0, ends))
        edges[-1] = ends[-1]
        masses = np.diff(edges)
        picks = np.searchsorted(ends, edges[:-1] + masses * rng.random(count), side="right")
        return np.minimum(picks, len(ends) - 1), masses


def _out_of_place(truth: LossDistribution, rank_error: float) -> float:
    """The share of its neighbours' weight below which a point in the tail gets a second look."""
    median = truth.quantile(0.5)
    if truth.quantile(1e-6) - median > HEAVY_TAIL * (truth.quantile(0.01) - median):
        # Under a heavy tail, one misranked point far out matters however good the ranking is on average.
        return max(OUT_OF_PLACE_RANGE)
    return float(np.clip(OUT_OF_PLACE_PER_ERROR * rank_error, *OUT_OF_PLACE_RANGE))


def _evenly(rows: Array, weights: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Stratified picks, half by count and half by weight, with their Horvitz-Thompson weights."""
    chances = weights[rows] + weights[rows].mean()
    ends = np.cumsum(chances)
    picks = np.minimum(np.searchsorted(ends, (np.arange(count) + rng.random(count)) * ends[-1] / count), len(ends) - 1)
    return rows[picks], weights[rows[picks]] / chances[picks] * ends[-1] / count
