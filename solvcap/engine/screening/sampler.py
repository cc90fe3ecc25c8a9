"""Drawing a pool, and picking one point from each stratum of it.

A pick carries its stratum's whole weight, so figures are unbiased whatever the surrogate says. Each replicate has a
pool and picks of its own, so the error bar holds the errors of both.
"""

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
NEGLECTED = 0.1  # a point picked at less than this share of the average rate
OUT_OF_PLACE = 0.02  # a point with less than this share of the weight of those ranked beside it
USELESS_RANK_ERROR, USELESS_MISS = 0.7, 0.3


class Screening(Sampler):
    replicates = 12
    criterion = "root mean square error of the held-out rank in the tail, in normal scores"

    def __init__(self, box: Meter, targets: Sequence[Target], plan: Plan) -> None:
        budget, dimension, target = plan.evaluations, box.dimension, targets[0]
        size = min(int(budget * (0.24 if dimension < 8 else 0.33)), 2400 + 150 * min(dimension, 40))
        with box.phase("pilot"):
            pilot = run_pilot(box, targets, size, min(plan.pilot_rounds, 3 if size < 2000 else 4), plan.generator(0))
        with box.phase("validation"):
            choice = choose_surrogate(pilot, target, plan.options["surrogate"], plan.options["folds"])
        self._mixture, self._predict, self.validation = pilot.mixture, choice.predictor, choice.validation
        truth = LossDistribution(target.losses(pilot.columns), pilot.weights)
        self._allocation = allocate(truth, target, choice.rank_error)
        self._tail = 1.2 * max(
            (distortion.reach for distortion in target.distortions if distortion.reach < 1), default=0
        )
        cost = (dimension + 1) * (4 if choice.name == BOOSTING else 1)
        self._factor = int(np.clip(POOL_NUMBERS / (cost * budget), *POOL_FACTORS))
        # How much of what matters, by the pilot's true losses, would the strata pass over?
        order = np.argsort(choice.predicted_survival)
        mass, ratios = (pilot.weights * pilot.importance)[order], np.exp(-self._mixture.log_ratio(pilot.scores))[order]
        missed = self._is_neglected(ratios, choice.predicted_survival[order], peers=9)
        miss = mass[missed].sum() / mass.sum() if mass.any() else 1.0
        self._second_look = min(NEGLECTED + 5 * miss, 1.0)
        self._is_useful = choice.rank_error < USELESS_RANK_ERROR and miss < USELESS_MISS
        self.surrogate = choice.name if self._is_useful else f"none ({choice.name} ranks too poorly; drawn as adaptive)"

    def draw(self, size: int, rng: np.random.Generator, replicate: int) -> tuple[Array, Array]:
        if not self._is_useful:
            return self._mixture.draw(size, rng)
        most = max(MOST_POOL_NUMBERS // len(self._mixture.gradient), 4 * size)
        pool, weights = self._mixture.draw(min(size * self._factor, most), rng)
        order = np.argsort(-self._predict(pool))
        weights = weights[order]
        survival = np.cumsum(weights)
        neglected = self._is_neglected(weights * len(weights), survival, peers=65)
        looks = min(int(np.ceil(size * self._second_look * neglected.mean())), size // 2)
        picks, pick_weights = self._from_strata(np.where(neglected, 0, weights), survival, size - looks, rng)
        if looks:
            rows = np.flatnonzero(neglected)
            more, more_weights = _evenly(weights[rows], looks, rng)
            picks, pick_weights = np.append(picks, rows[more]), np.append(pick_weights, more_weights)
        # A point that spans several strata is evaluated once.
        picks, position = np.unique(picks[pick_weights > 0], return_inverse=True)
        return pool[order[picks]], np.bincount(position, pick_weights[pick_weights > 0])

    def _is_neglected(self, ratios: Array, survival: Array, peers: int) -> Array:
        """Ranked points that the mixture favours but the strata pass over. They get a second look."""
        is_rare_pick = ratios * self._allocation.density(survival) < NEGLECTED
        is_out_of_place = ratios < OUT_OF_PLACE * ndimage.uniform_filter1d(ratios, peers)
        return is_rare_pick & ((survival > self._tail) | is_out_of_place)

    def _from_strata(
        self, weights: Array, survival: Array, count: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        ends = np.cumsum(weights)
        edges = np.interp(self._allocation.edges(count), np.append(0, survival), np.append(0, ends))
        edges[-1] = ends[-1]
        masses = np.diff(edges)
        picks = np.searchsorted(ends, edges[:-1] + masses * rng.random(count), side="right")
        return np.minimum(picks, len(ends) - 1), masses


def _evenly(weights: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Stratified picks, half by count and half by weight, with their Horvitz-Thompson weights."""
    chances = weights + weights.mean()
    ends = np.cumsum(chances)
    picks = np.minimum(np.searchsorted(ends, (np.arange(count) + rng.random(count)) * ends[-1] / count), len(ends) - 1)
    return picks, weights[picks] / chances[picks] * ends[-1] / count
