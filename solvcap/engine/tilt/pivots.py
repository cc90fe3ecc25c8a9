"""The pivots (Algorithm 1's plain sample, and section 3.3's exploration), and the tilts calibrated on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.evaluator import Evaluator
from solvcap.engine.pilot import Pilots
from solvcap.engine.problem import Options, Plan, Predictor, Target, Validation
from solvcap.engine.regression import SurrogateBox
from solvcap.engine.rounds import PilotRound
from solvcap.engine.tilt.learners import choose_learner
from solvcap.engine.tilt.levels import plan_tilts
from solvcap.engine.tilt.tilted import MOST_DENSITY_INPUTS, QUADRATURE_POINTS, TiltedMixture, simulated_nodes
from solvcap.errors import Fault, InputError
from solvcap.measures.distortions import Distortion, power_tail
from solvcap.measures.estimator import LossDistribution

# Untilted draws bound the weights and carry the body. A poor fit gets more, but the tail keeps a fair part.
ORIGINAL_SHARE, MOST_ORIGINAL_SHARE = 0.08, 0.6
GOOD_FIT = 0.005  # A surrogate that leaves less of the variance unexplained knows far quantiles better than the pivots.
BOUND_RANK = 10  # The bound lies as far above the largest pivot as the one of this rank lies below it.
# The pilots on the surrogate cost no evaluations, so they are ample for fitting a mixture in that many inputs.
COVER_POINTS, COVER_POINTS_PER_INPUT, COVER_ROUNDS = 3000, 60, 3
CONDITIONAL_MARGIN = 2  # The tail conditioned on is so many times the one measured, as the surrogate errs at its edge.
# The paper's studies take 2,000 pivots, and 7,500 of 27,500 evaluations for a tail of 0.002, which puts 15 in it.
USUAL_PIVOTS, PIVOTS_IN_THE_TAIL, MOST_PIVOT_SHARE = 2000, 15, 3 / 11
EXPLORED_ONE_IN = 3  # The other pivots stay plain, to fit the body and to bound the weights.
EXPLORATION_STEP = 5  # Each round aims at a tail this many times thinner, which the round before has reached.
THICKEST_AIM = 0.3  # A tilt toward a thicker tail would hardly differ from plain sampling.
WEIGHTING_DRAWS = 2000  # The pivots' weights only steer, so the constants of a sample of this size serve.
MOST_INPUTS = {"quadrature": max(QUADRATURE_POINTS), "density": MOST_DENSITY_INPUTS}
LARGEST_PIVOT_SHARE, SPARE_EVALUATIONS = 0.8, 20  # Every replicate then still gets some draws.
TAIL_ONE_IN = 10  # The largest tenth of the pivots is the usual choice for a fit to excesses.
FEWEST_EXCESSES, DISTINCT_SHARE = 20, 0.9  # With fewer excesses, or atoms among them, no shape can be read.
PLOTTING_OFFSET = 0.65  # Hosking and Wallis's plotting position is (j - 0.35) / n, where j counts from 1.
SHAPE_MARGIN = 1.5  # Over the root of the count, this is about one and a half standard errors.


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
    box: Evaluator,
    target: Target,
    pivots: Pivots,
    distortions: Sequence[Distortion],
    options: Options,
    rng: np.random.Generator,
) -> Calibration:
    """Returns a surrogate with tilts that aim at `distortions`: the part of Algorithm 1 between its two samples.

    The paper reads quantiles from the pivots, but a good surrogate does better.
    """
    with box.phase("validation"):
        name, unbounded, validation = _surrogate(box, target, pivots, options)
    observed = LossDistribution(pivots.losses, pivots.weights)
    predict = _bounded(unbounded, observed)
    unexplained = min((row.error for row in validation), default=0) / (pivots.losses.var() or 1)
    is_trusted = unexplained <= GOOD_FIT if options.calibration == "auto" else options.calibration == "surrogate"
    with box.phase("tilts"):
        aim = Target(tuple(distortions), has_mean=False)
        size = COVER_POINTS + COVER_POINTS_PER_INPUT * box.dimension
        pilot = Pilots(SurrogateBox(predict, box.dimension), [aim], rng).walk(size, COVER_ROUNDS).result()
        predicted = LossDistribution(pilot.columns[:, 0], pilot.weights)
        tilts = plan_tilts(predicted if is_trusted else observed, distortions, options)
    tilted = TiltedMixture(predict, tilts, _floor(predicted, distortions, options), pilot.mixture, options)
    return Calibration(name, validation, min(ORIGINAL_SHARE + unexplained, MOST_ORIGINAL_SHARE), tilted)


def _surrogate(
    box: Evaluator, target: Target, pivots: Pivots, options: Options
) -> tuple[str, Predictor, tuple[Validation, ...]]:
    if options.surrogate == "exact":  # This is the model itself, whose evaluations are then not counted.
        return "exact", lambda scores: target.losses(box.free(scores)), ()
    name, learner, validation = choose_learner(pivots.scores, pivots.losses, options.surrogate, options.folds)
    return name, learner(pivots.scores, pivots.losses), validation


def _bounded(predict: Predictor, observed: LossDistribution) -> Predictor:
    """Returns h bounded a little beyond the pivots, as exp(theta h) has no normalising constant under a heavy tail.

    The bound is subtracted, so that the exponential is at most 1.
    """
    losses = observed.losses
    top = 2 * losses[0] - losses[min(BOUND_RANK, len(losses) - 1)]
    return lambda scores: np.clip(predict(scores), losses[-1], top) - top


def _floor(predicted: LossDistribution, distortions: Sequence[Distortion], options: Options) -> float:
    """Returns the surrogate's quantile q(v) of the appendix on conditional sampling."""
    reach = max(distortion.reach for distortion in distortions)
    level = options.conditional_level or max(1 - CONDITIONAL_MARGIN * reach, 0)
    return predicted.quantile(1 - level) if options.conditional != "none" and level else -math.inf


def draw_pivots(
    box: Evaluator, target: Target, distortions: Sequence[Distortion], plan: Plan, rng: np.random.Generator
) -> Pivots:
    reach = min(distortion.reach for distortion in distortions)
    rounds = plan.options.exploration
    total = plan.options.pivots or _usual_count(reach, plan.evaluations)
    refuse_sizes(plan, box.dimension, total)
    explored = total // EXPLORED_ONE_IN // rounds if rounds else 0
    plain, columns = box.ask(PilotRound(rng.standard_normal((total - rounds * explored, box.dimension))))
    pivots = Pivots(plain.scores, target.losses(columns), np.full(len(columns), 1 / len(columns)))
    refuse_heavy_tail(pivots.losses, distortions)
    for left in range(rounds, 0, -1):
        if not box.takes_pilots:
            break
        aim = power_tail(1 - min(reach * EXPLORATION_STEP**left, THICKEST_AIM))
        tilted = calibrate(box, target, pivots, (aim,), plan.options, rng).tilted
        with box.phase("exploration"):
            new, columns = box.ask(PilotRound(tilted.draw(explored, box, rng).scores))
            scores, losses = np.vstack([pivots.scores, new.scores]), np.append(pivots.losses, target.losses(columns))
            pivots = Pivots(scores, losses, _joint_weights(tilted, scores, pivots.weights, rng))
    return pivots


def _usual_count(reach: float, evaluations: int) -> int:
    return int(min(max(USUAL_PIVOTS, PIVOTS_IN_THE_TAIL / reach), evaluations * MOST_PIVOT_SHARE) + 0.5)


def _joint_weights(tilted: TiltedMixture, scores: Array, earlier: Array, rng: np.random.Generator) -> Array:
    """Returns 1 / (the earlier rounds' density + the last round's), for the earlier points and then the new ones.

    The earlier density is known only at its own points, so a new point takes it from those of nearest prediction.
    """
    predictions = tilted.predict(scores)
    old, tilts = len(earlier), tilted.tilts
    order = np.argsort(predictions[:old])
    density = np.append(1 / earlier, np.interp(predictions[old:], predictions[order], 1 / earlier[order]))
    nodes = simulated_nodes(tilted.predict, tilted.cover, WEIGHTING_DRAWS, rng)
    counts = (len(scores) - old) * tilts.shares
    return 1 / (density + tilted.density(predictions, counts, nodes.log_constants(tilts.rates, tilted.floor)))


def refuse_sizes(plan: Plan, dimension: int, pivots: int) -> None:
    faults = []
    if dimension > (most := MOST_INPUTS.get(plan.options.normaliser, dimension)):
        faults.append(("normaliser", f"works for at most {most} inputs, not {dimension}; use simulation"))
    if pivots > LARGEST_PIVOT_SHARE * plan.evaluations - SPARE_EVALUATIONS:
        faults.append(("pivots", f"leaves too little of {plan.evaluations:,} evaluations; lower it"))
    if plan.options.exploration >= plan.pilot_rounds:
        faults.append(("exploration", f"takes too many rounds for this model; give at most {plan.pilot_rounds - 1}"))
    if faults:
        raise InputError(*(Fault(message, f"simulation.options.{field}") for field, message in faults))


def refuse_heavy_tail(losses: Array, distortions: Sequence[Distortion]) -> None:
    """Raises for a tail under which the method cannot give an honest error bar.

    Beyond its bound the tilt is plain sampling. Where g(u) falls like u^c, that has an infinite variance once the
    loss's Pareto shape reaches c / 2.
    """
    top = np.sort(losses)[-(len(losses) // TAIL_ONE_IN) - 1 :]
    excess = top[1:] - top[0]
    if len(np.unique(excess)) < DISTINCT_SHARE * len(excess) or len(excess) < FEWEST_EXCESSES:
        return
    shape = _pareto_shape(excess)
    power = min(distortion.tail_power for distortion in distortions)
    if shape - SHAPE_MARGIN / math.sqrt(len(excess)) > power / 2:
        message = (
            f"the loss has a heavy tail (Pareto shape about {shape:.2f}), for which tilt cannot give these measures an "
            "honest error bar; use adaptive or surrogate"
        )
        raise InputError(Fault(message, "method"))


def _pareto_shape(excess: Array) -> float:
    """Returns the Pareto shape of rising excesses, by probability-weighted moments (Hosking and Wallis 1987).

    The shape is 2 - m0 / (m0 - 2 m1), where m0 = E[X] and m1 = E[X (1 - F(X))].
    """
    moment = np.mean(excess * (1 - (np.arange(len(excess)) + PLOTTING_OFFSET) / len(excess)))
    return float(2 - excess.mean() / (excess.mean() - 2 * moment))
