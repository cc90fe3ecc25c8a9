"""Drawing a pool, and picking one point from each stratum of it.

A pick carries its stratum's whole weight, so figures are unbiased whatever the surrogate says. Each replicate has a
pool and picks of its own, so the error bar holds the errors of both.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from solvcap.arrays import Array
from solvcap.engine.pilot import run_pilot
from solvcap.engine.problem import Meter, Plan, Sampler, Target
from solvcap.engine.screening.selection import BOOSTING, choose_surrogate
from solvcap.engine.screening.strata import allocate
from solvcap.measures.estimator import LossDistribution

POOL_FACTORS = (30, 250)
POOL_NUMBERS = 8_000_000  # in all pools together, where the factors allow
MOST_POOL_NUMBERS = 2**23  # in one pool
WIDENING = 0.8
NEGLECTED = 0.1  # a point picked at less than this share of the average rate
OUT_OF_PLACE_PER_ERROR = 5
HEAVY_TAIL = 10  # the loss of one year in a million over that of one in a hundred
NEIGHBOURS = 65
# Surrogates rank little beyond this survival probability, so at most this share of what matters may lie there.
RANKED_SURVIVAL, MOST_REMOTE = 1e-14, 0.003
USELESS_RANK_ERROR, USELESS_MISS = 0.7, 0.3


class Screening(Sampler):
    replicates = 12
    criterion = "root mean square error of the held-out rank in the tail, in normal scores"

    def __init__(self, box: Meter, targets: Sequence[Target], plan: Plan) -> None:
        budget, dimension, target = plan.evaluations, box.dimension, targets[0]
        size = min(int(budget * (0.24 if dimension < 8 else 0.33)), 2400 + 150 * min(dimension, 40))
        with box.phase("pilot"):
            pilot = run_pilot(
                box, targets, size, min(plan.pilot_rounds, 3 if size < 2000 else 4), plan.generator(0), plan.scouts
            )
        with box.phase("validation"):
            choice = choose_surrogate(pilot, target, plan.options.surrogate, plan.options.folds)
        self._predict, self.validation = choice.predictor, choice.validation
        # Pool points are cheap. A wider pool has no rare heavy points, whose skew would make intervals too narrow.
        self._mixture = pilot.mixture.widened(1 + WIDENING / dimension)
        truth = LossDistribution(target.losses(pilot.columns), pilot.weights)
        self._allocation = allocate(truth, target, choice.rank_error)
        self._tail = 1.2 * max(
            (distortion.reach for distortion in target.distortions if distortion.reach < 1), default=0
        )
        cost = (dimension + 1) * (4 if choice.name == BOOSTING else 1)
        self._factor = int(np.clip(POOL_NUMBERS / (cost * budget), *POOL_FACTORS))
        # Under a heavy tail, one misranked point far out matters however good the ranking is on average.
        median = truth.quantile(0.5)
        is_heavy = truth.quantile(1e-6) - median > HEAVY_TAIL * (truth.quantile(0.01) - median)
        self._out_of_place = float(np.clip(OUT_OF_PLACE_PER_ERROR * choice.rank_error + is_heavy, 0.02, 0.5))
        # How much of what matters, by the pilot's true losses, would the strata pass over?
        order = np.argsort(choice.predicted_survival)
        mass = (pilot.weights * pilot.importance)[order]
        ratios = np.exp(-self._mixture.log_ratio(pilot.scores))[order]
        missed = self._neglected(ratios, choice.predicted_survival[order])[0]
        miss = mass[missed].sum() / mass.sum() if mass.any() else 1.0
        self._second_look = min(NEGLECTED + 5 * miss, 1.0)
        remote = (pilot.weights * pilot.importance)[truth.order][truth.survival < RANKED_SURVIVAL].sum()
        is_in_range = remote <= MOST_REMOTE * mass.sum()
        self._is_useful = choice.rank_error < USELESS_RANK_ERROR and miss < USELESS_MISS and is_in_range
        self.surrogate = (
            choice.name if self._is_useful else f"none ({choice.name} cannot rank this tail; drawn as adaptive)"
        )

    def draw(self, size: int, rng: np.random.Generator, replicate: int) -> tuple[Array, Array]:
        if not self._is_useful:
            return self._mixture.draw(size, rng)
        most = max(MOST_POOL_NUMBERS // len(self._mixture.gradient), 4 * size)
        pool, weights = self._mixture.draw(min(size * self._factor, most), rng)
        order = np.argsort(-self._predict(pool))
        weights = weights[order]
        survival = np.cumsum(weights)
        groups = self._neglected(weights * len(weights), survival)
        looks = [
            math.ceil(size * min(rate * group.mean(), 0.4))
            for group, rate in zip(groups, (self._second_look, 1), strict=True)
        ]
        parts = [self._from_strata(np.where(groups[0] | groups[1], 0, weights), survival, size - sum(looks), rng)]
        parts += [
            _evenly(np.flatnonzero(group), weights, count, rng)
            for group, count in zip(groups, looks, strict=True)
            if count
        ]
        picks, pick_weights = map(np.concatenate, zip(*parts, strict=True))
        # A point that spans several strata is evaluated once.
        picks, position = np.unique(picks[pick_weights > 0], return_inverse=True)
        return pool[order[picks]], np.bincount(position, pick_weights[pick_weights > 0])

    def _neglected(self, ratios: Array, survival: Array) -> tuple[Array, Array]:
        """Ranked points that the mixture favours but the strata pass over: in the body, and in the tail.

        Both get a second look. One in the tail that is far lighter than its neighbours may be far worse than they are.
        """
        rates, in_body = ratios * self._allocation.density(survival), survival > self._tail
        is_light = ratios < self._out_of_place * ndimage.uniform_filter1d(ratios, NEIGHBOURS)
        return in_body & (rates < NEGLECTED), ~in_body & is_light & (rates < 1)

    def _from_strata(
        self, weights: Array, survival: Array, count: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        ends = np.cumsum(weights)
        edges = np.interp(self._allocation.edges(count), np.append(0, survival), np.append(0, ends))
        edges[-1] = ends[-1]
        masses = np.diff(edges)
        picks = np.searchsorted(ends, edges[:-1] + masses * rng.random(count), side="right")
        return np.minimum(picks, len(ends) - 1), masses


def _evenly(rows: Array, weights: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Stratified picks, half by count and half by weight, with their Horvitz-Thompson weights."""
    chances = weights[rows] + weights[rows].mean()
    ends = np.cumsum(chances)
    picks = np.minimum(np.searchsorted(ends, (np.arange(count) + rng.random(count)) * ends[-1] / count), len(ends) - 1)
    return rows[picks], weights[rows[picks]] / chances[picks] * ends[-1] / count
