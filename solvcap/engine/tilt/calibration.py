"""From the pivots to a surrogate and its tilts: the part of Algorithm 1 between its two samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.meter import Meter
from solvcap.engine.options import Options
from solvcap.engine.pilot import Pilots, SurrogateBox
from solvcap.engine.problem import Predictor, Target, Validation
from solvcap.engine.tilt.learners import choose_learner
from solvcap.engine.tilt.levels import plan_tilts
from solvcap.engine.tilt.tilted import TiltedMixture
from solvcap.measures.distortions import Distortion
from solvcap.measures.estimator import LossDistribution

# Untilted draws bound the weights and carry the body. A poor fit gets more, but the tail keeps a fair part.
ORIGINAL_SHARE, MOST_ORIGINAL_SHARE = 0.08, 0.6
GOOD_FIT = 0.005  # with no more of the variance unexplained, a surrogate knows far quantiles better than the pivots do
BOUND_RANK = 10  # the bound lies as far above the largest pivot as this one lies below it: a gap that no freak decides
# The pilots on the surrogate cost no evaluations, so they are ample for fitting a mixture in that many inputs.
COVER_POINTS, COVER_POINTS_AN_INPUT, COVER_ROUNDS = 3000, 60, 3
CONDITIONAL_MARGIN = 2  # condition on a tail this many times the one measured, since the surrogate errs at its edge


@dataclass(frozen=True, eq=False)
class Pivots:
    """The evaluations from which the surrogate is learnt. They are not in the final sample."""

    scores: Array
    losses: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class Calibration:
    surrogate: str
    validation: tuple[Validation, ...]
    original_share: float
    tilted: TiltedMixture


def calibrate(
    box: Meter,
    target: Target,
    pivots: Pivots,
    distortions: Sequence[Distortion],
    options: Options,
    rng: np.random.Generator,
) -> Calibration:
    """Tilts that aim at `distortions`. The paper reads quantiles from the pivots; a good surrogate does better."""
    with box.phase("validation"):
        name, unbounded, validation = _surrogate(box, target, pivots, options)
    observed = LossDistribution(pivots.losses, pivots.weights)
    predict = _bounded(unbounded, observed)
    unexplained = min((row.error for row in validation), default=0) / (pivots.losses.var() or 1)
    is_trusted = unexplained <= GOOD_FIT if options.calibration == "auto" else options.calibration == "surrogate"
    with box.phase("tilts"):
        aim = Target(tuple(distortions), has_mean=False)
        size = COVER_POINTS + COVER_POINTS_AN_INPUT * box.dimension
        pilot = Pilots(SurrogateBox(predict, box.dimension), [aim], rng).walk(size, COVER_ROUNDS).result()
        predicted = LossDistribution(pilot.columns[:, 0], pilot.weights)
        tilts = plan_tilts(predicted if is_trusted else observed, distortions, options)
    tilted = TiltedMixture(predict, tilts, _floor(predicted, distortions, options), pilot.mixture, options)
    return Calibration(name, validation, min(ORIGINAL_SHARE + unexplained, MOST_ORIGINAL_SHARE), tilted)


def _surrogate(
    box: Meter, target: Target, pivots: Pivots, options: Options
) -> tuple[str, Predictor, tuple[Validation, ...]]:
    if options.surrogate == "exact":  # the model itself, past the meter
        return "exact", lambda scores: target.losses(box.free(scores)), ()
    name, learner, validation = choose_learner(pivots.scores, pivots.losses, options.surrogate, options.folds)
    return name, learner(pivots.scores, pivots.losses), validation


def _bounded(predict: Predictor, observed: LossDistribution) -> Predictor:
    """exp(theta h) has no normalising constant under a heavy tail, so h is bounded a little beyond the pivots.

    The bound is subtracted, so that the exponential is at most 1.
    """
    losses = observed.losses
    top = 2 * losses[0] - losses[min(BOUND_RANK, len(losses) - 1)]
    return lambda scores: np.clip(predict(scores), losses[-1], top) - top


def _floor(predicted: LossDistribution, distortions: Sequence[Distortion], options: Options) -> float:
    """The surrogate's quantile q(v) of the appendix on conditional sampling."""
    reach = max(distortion.reach for distortion in distortions)
    level = options.conditional_level or max(1 - CONDITIONAL_MARGIN * reach, 0)
    return predicted.quantile(1 - level) if options.conditional != "none" and level else -math.inf
