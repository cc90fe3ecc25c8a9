"""The strata of a ranked pool, and the choice of the points in them that the true model is run on.

A pick carries its stratum's whole weight, so figures are unbiased whatever the surrogate says. Points that the mixture
favours and the strata pass over get a second look, since the surrogate may be wrong about just those.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from solvcap.arrays import Array
from solvcap.engine.mixture import Mixture
from solvcap.engine.pilot import LIKELY_RUIN, REMOTE_RUIN, Pilot
from solvcap.engine.problem import Target
from solvcap.engine.screening.selection import Choice
from solvcap.measures.distortions import MEAN, value_at_risk
from solvcap.measures.estimator import LossDistribution, effective_count

STEP = 0.005  # Strata are planned on a grid of normal scores with this step.
LEAST_BLUR = 0.012  # A pool's own quantiles are no surer than this, in normal scores.
WIDE_BLUR, WIDE_SHARE = 3, 0.15  # A surrogate's errors have long tails, so this share is spread so many times wider.
# The mean and the probability of ruin claim these shares, beside the 1 that the measures share.
BODY_SHARE, RUIN_SHARE = 0.14, 0.03
LOWEST_SCORE = -4.5  # Below this score, one stratum holds the best years.
SHALLOWEST_END, END_MARGIN = 1e-6, 0.5  # Strata reach at least this probability, and half a score past the pilots.
KNOT_STEP, LOWEST_KNOT = 0.5, -4  # The pilots give the loss's slope at these scores.
LEAST_SLOPE = 0.02  # No slope is below this share of the usual one.
NEGLECTED = 0.1  # A point is neglected if it is picked at less than this share of the average rate.
# A surrogate that errs by more than this puts bad years among the harmless ones, so the share rises with its error.
SOUND_RANK_ERROR, NEGLECTED_PER_ERROR = 0.05, 2.5
USELESS_RANK_ERROR = 0.55  # Beyond this rank error, the mixture alone does better.
LOOKS_PER_MISS = 5  # The second look grows by this much with the share of the importance that the strata missed.
MOST_LOOKS = 0.4  # Either kind of second look takes at most this share of the picks.
TAIL_MARGIN = 1.2  # The ranked tail is taken this much thicker than the measures' own.
# A point in the tail is out of place if it is this much lighter than its NEIGHBOURS, for each unit of rank error.
OUT_OF_PLACE_PER_ERROR, OUT_OF_PLACE_RANGE, NEIGHBOURS = 5, (0.02, 0.5), 65
HEAVY_TAIL = 10  # In a heavy tail, the loss of one year in a million is so many times that of one in a hundred.
# Surrogates rank little beyond this survival probability, so at most this share of what matters may lie there.
RANKED_SURVIVAL, MOST_REMOTE = 1e-14, 0.003
USELESS_MISS = 0.3  # If the strata miss more of the importance, the mixture alone does better.

# A fit hugs the jumps that it has seen. Of n of them, each edge so placed leaves out a share of about 1 / (n + 1).
EDGES_OF_A_JUMP = 2
RATE_FOR_MANY_WAYS = 0.5  # Where the loss jumps in many ways, every point is picked at this rate at least.


@dataclass(frozen=True, eq=False)
class Allocation:
    """The share of the strata that lies above each survival probability of the ranking."""

    survival: Array
    share: Array

    def edges(self, count: int) -> Array:
        return np.interp(np.linspace(0, 1, count + 1), self.share, self.survival)

    def density(self, survival: Array) -> Array:
        """Returns the strata per unit of probability, relative to an even cut."""
        middles = (self.survival[1:] + self.survival[:-1]) / 2
        return np.interp(survival, middles, np.diff(self.share) / np.diff(self.survival))


def allocate(truth: LossDistribution, target: Target, rank_error: float, ranked: LossDistribution) -> Allocation:
    """Returns Neyman's (1934) allocation, with an equal claim for each measure, blurred by the surrogate's error.

    With m = dg times the slope of the loss, strata in proportion to m are best against the surrogate's noise, and in
    proportion to its root against the spread within a stratum. Its fourth root keeps the last stratum from being wide.
    The slope is that of `ranked`: the best guess of the loss along the ranking.
    """
    deepest = float(-special.ndtri(np.clip(truth.survival[0], 1e-150, SHALLOWEST_END))) + END_MARGIN
    scores = np.arange(deepest, LOWEST_SCORE, -STEP)
    survival = np.concatenate([[0], special.ndtr(-scores), [1]])
    slope = _slope(ranked, np.append(scores, scores[-1]))
    blur = max(rank_error, LEAST_BLUR) / STEP
    claims = [(1 / len(target.distortions), distortion) for distortion in target.distortions]
    claims.append((BODY_SHARE, MEAN))
    ruin = 0.0 if target.ruin_level is None else float(truth.exceedance(target.ruin_level))
    if REMOTE_RUIN < ruin < LIKELY_RUIN:
        claims.append((RUIN_SHARE, value_at_risk(1 - ruin)))
    shares = 1e-9 * np.diff(survival)
    for claim, distortion in claims:
        steps = np.maximum(np.diff(distortion.g(survival)), 0)
        mass = steps * (slope if distortion is not MEAN or target.has_mean else 1)
        width = blur if distortion.reach < 1 else 1
        near, far = (ndimage.gaussian_filter1d(mass, times * width) for times in (1, WIDE_BLUR))
        mass = (1 - WIDE_SHARE) * near + WIDE_SHARE * far
        shares += claim * sum(mass**power / np.sum(mass**power) for power in (1, 1 / 2, 1 / 4))
    return Allocation(survival, np.append(0, np.cumsum(shares)) / shares.sum())


def _slope(ranked: LossDistribution, scores: Array) -> Array:
    """Returns roughly how fast the loss rises with the score. A floor keeps some strata on atoms and caps."""
    knots = np.arange(LOWEST_KNOT, max(-special.ndtri(max(ranked.survival[0], 1e-150)), 1) + KNOT_STEP, KNOT_STEP)
    rises = np.diff([ranked.quantile(special.ndtr(-knot)) for knot in knots])
    floor = LEAST_SLOPE * np.median(rises[rises > 0]) if rises.any() else 1.0
    smooth = ndimage.maximum_filter1d(np.maximum(rises, floor), 2)
    return np.exp(np.interp(scores, knots[:-1] + KNOT_STEP / 2, np.log(smooth)))


@dataclass(frozen=True, eq=False)
class KnownJumps:
    """What the picks must allow for, where the pilots have met jumps."""

    # This is the loss as the surrogate has it, since a few hits misjudge how often it jumps.
    predicted: LossDistribution
    has_no_edges: Array  # This says of each pilot point whether it is a jump whose region is unknown.
    has_many_ways: bool  # Then the pilots have hardly seen them all.


class Picker:
    def __init__(
        self, pilot: Pilot, target: Target, choice: Choice, mixture: Mixture, jumps: KnownJumps | None
    ) -> None:
        truth = LossDistribution(target.losses(pilot.columns), pilot.weights)
        self._allocation = allocate(truth, target, choice.rank_error, jumps.predicted if jumps else truth)
        self._tail = TAIL_MARGIN * max((part.reach for part in target.distortions if part.reach < 1), default=0)
        self._out_of_place = _out_of_place(truth, choice.rank_error)
        self._least_rate = min(NEGLECTED + NEGLECTED_PER_ERROR * max(choice.rank_error - SOUND_RANK_ERROR, 0), 1.0)
        if jumps and jumps.has_many_ways:
            self._least_rate = max(self._least_rate, RATE_FOR_MANY_WAYS)
        mass = pilot.weights * pilot.importance
        miss = self._missed_share(mass, np.exp(-mixture.log_ratio(pilot.scores)), choice.predicted_survival, jumps)
        self._second_look = min(self._least_rate + LOOKS_PER_MISS * miss, 1.0)
        is_in_range = mass[truth.order][truth.survival < RANKED_SURVIVAL].sum() <= MOST_REMOTE * mass.sum()
        self.is_useful = choice.rank_error < USELESS_RANK_ERROR and miss < USELESS_MISS and is_in_range

    def __call__(
        self, weights: Array, is_beside_jump: Array, size: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Returns at most `size` positions and their weights, from a pool's weights in falling order of prediction.

        Points beside the edge of a jump are picked at the average rate if the strata would pass over them.
        """
        survival = np.cumsum(weights)
        in_body, in_tail = self._neglected(weights * len(weights), survival, self._least_rate)
        beside_jumps = is_beside_jump & (weights * len(weights) * self._allocation.density(survival) < 1)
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
        """Returns how much of what matters, by the pilots' true losses, the strata would pass over."""
        order = np.argsort(survival)
        is_missed, _ = self._neglected(ratios[order], survival[order], NEGLECTED)
        miss = mass[order][is_missed].sum() / mass.sum() if mass.any() else 1.0
        if jumps and (unplaced := mass[jumps.has_no_edges]).any():
            miss += EDGES_OF_A_JUMP * unplaced.sum() / mass.sum() / (effective_count(unplaced) + 1)
        return miss

    def _neglected(self, ratios: Array, survival: Array, least_rate: float) -> tuple[Array, Array]:
        """Returns which ranked points the mixture favours but the strata pass over, in the body and in the tail.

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
    """Returns the share of its neighbours' weight below which a point in the tail gets a second look."""
    median = truth.quantile(0.5)
    if truth.quantile(1e-6) - median > HEAVY_TAIL * (truth.quantile(0.01) - median):
        # Under a heavy tail, one misranked point far out matters however good the ranking is on average.
        return max(OUT_OF_PLACE_RANGE)
    return float(np.clip(OUT_OF_PLACE_PER_ERROR * rank_error, *OUT_OF_PLACE_RANGE))


def _evenly(rows: Array, weights: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Returns stratified picks, half by count and half by weight, with their Horvitz-Thompson weights."""
    probabilities = weights[rows] + weights[rows].mean()
    ends = np.cumsum(probabilities)
    picks = np.minimum(np.searchsorted(ends, (np.arange(count) + rng.random(count)) * ends[-1] / count), len(ends) - 1)
    return rows[picks], weights[rows[picks]] / probabilities[picks] * ends[-1] / count
