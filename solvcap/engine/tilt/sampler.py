"""Pivots, surrogate and tilts put together."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.engine.pilot import run_pilot
from solvcap.engine.problem import Meter, Plan, Sampler, Target
from solvcap.engine.regression import Predictor
from solvcap.engine.tilt import chains
from solvcap.engine.tilt.chains import Nodes
from solvcap.engine.tilt.individual import Origins, with_better_quantiles
from solvcap.engine.tilt.learners import choose_learner
from solvcap.engine.tilt.levels import as_partition_sum, plan_tilts
from solvcap.errors import Fault, InputError
from solvcap.measures.distortions import Distortion, power_tail
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.reading import Sample

ORIGINAL_SHARE = 0.08  # untilted draws: they bound the weights and carry the body; a poor fit gets more
NODES_A_DRAW = 4
EXPLORATION_STEP = 5  # each round of exploration aims at a tail this many times thinner
MOST_DENSITY_INPUTS = 10
GOOD_FIT = 0.005  # a validation error, as a share of the variance


class _SurrogateBox:
    def __init__(self, predict: Predictor, dimension: int) -> None:
        self._predict, self.dimension = predict, dimension

    def __call__(self, scores: Array) -> Array:
        return self._predict(scores)[:, None]


class Tilt(Sampler):
    criterion = "mean squared error of the held-out loss"

    def __init__(self, box: Meter, targets: Sequence[Target], plan: Plan) -> None:
        self._box, self._target, self._options = box, targets[0], plan.options
        self._origins: list[list[Origins]] = [[] for _ in range(self.replicates)]
        distortions = self._target.distortions or (power_tail(0.99),)
        self._sums = {
            distortion: as_partition_sum(distortion, plan.options.cells, plan.options.partition)
            for distortion in (distortion for target in targets for distortion in target.distortions)
            if plan.options.estimator == "partition" and not distortion.is_quantile
        }
        reach, rounds, rng = min(d.reach for d in distortions), plan.options.exploration, plan.generator(0)
        total = plan.options.pivots or int(min(max(2000, 15 / reach), plan.evaluations * 3 / 11) + 0.5)
        self._check_sizes(plan, total)
        explored = total // 3 // rounds if rounds else 0
        scores = rng.standard_normal((total - rounds * explored, box.dimension))
        losses, weights = self._target.losses(box(scores)), np.full(len(scores), 1 / len(scores))
        _refuse_heavy_tail(losses, distortions)
        for left in range(rounds, 0, -1):
            aim = power_tail(1 - min(reach * EXPLORATION_STEP**left, 0.3))
            self._calibrate(scores, losses, weights, (aim,), rng)
            with box.phase("exploration"):
                new = self._tilted(explored, rng)[0]
                scores, losses = np.vstack([scores, new]), np.append(losses, self._target.losses(box(new)))
                weights = self._pivot_weights(scores, weights, rng)
        self._calibrate(scores, losses, weights, distortions, rng)

    def draw(self, size: int, rng: np.random.Generator, replicate: int) -> tuple[Array, Array]:
        original = rng.standard_normal((math.ceil(size * self._original_share), self._box.dimension))
        states, levels, counts, log_constants = self._tilted(size - len(original), rng)
        scores = np.vstack([original, states])
        predictions = self._predict(scores)
        self._origins[replicate].append(
            Origins(np.append(np.full(len(original), -1), levels), predictions, log_constants)
        )
        return scores, 1 / (len(original) + self._tilted_density(predictions, counts, log_constants))

    def finish(self, sample: Sample) -> Sample:
        if self._options.quantiles == "pooled":
            return sample
        parts = [part for replicate in self._origins for part in replicate]
        origins = Origins(
            np.concatenate([part.levels for part in parts]),
            np.concatenate([part.predictions for part in parts]),
            special.logsumexp([part.log_constants for part in parts], axis=0) - math.log(len(parts)),
        )
        losses = self._target.losses(sample.columns)
        return with_better_quantiles(sample, losses, origins, self._tilts.levels, self._tilts.rates)

    def estimator(self, distortion: Distortion) -> Distortion:
        return self._sums.get(distortion, distortion)

    def _calibrate(
        self, scores: Array, losses: Array, weights: Array, distortions: Sequence[Distortion], rng: np.random.Generator
    ) -> None:
        box, options = self._box, self._options
        with box.phase("validation"):
            if options.surrogate == "exact":
                self.surrogate, predict = "exact", lambda new: self._target.losses(box.box(new))
            else:
                self.surrogate, learner, self.validation = choose_learner(
                    scores, losses, options.surrogate, options.folds
                )
                predict = learner(scores, losses)
        # exp(theta h) has no normalising constant under a heavy tail, so h is bounded a little beyond the pivots.
        pivots = LossDistribution(losses, weights)
        top = 2 * pivots.losses[0] - pivots.losses[min(10, len(losses) - 1)]
        self._predict: Predictor = lambda new: np.clip(predict(new), pivots.losses[-1], top) - top
        # A good surrogate knows far quantiles better than the few pivots out there do.
        unexplained = min((row.error for row in self.validation), default=0) / (losses.var() or 1)
        is_good = unexplained <= GOOD_FIT
        self._original_share = min(ORIGINAL_SHARE + unexplained, 0.6)
        trusts_surrogate = options.calibration == "surrogate" or (options.calibration == "auto" and is_good)
        with box.phase("tilts"):
            guide = [Target(tuple(distortions), has_mean=False)]
            pilot = run_pilot(_SurrogateBox(self._predict, box.dimension), guide, 3000 + 60 * box.dimension, 3, rng)
            self._mixture = pilot.mixture
            predicted = LossDistribution(pilot.columns[:, 0], pilot.weights)
            self._tilts = plan_tilts(predicted if trusts_surrogate else pivots, distortions, options)
        reach = max(distortion.reach for distortion in distortions)
        level = options.conditional_level or max(1 - 2 * reach, 0)
        self._floor = predicted.quantile(1 - level) if options.conditional != "none" and level else -math.inf

    def _tilted(self, size: int, rng: np.random.Generator) -> tuple[Array, Array, Array, Array]:
        """Draws from the tilted mixture, the level of each, the counts that weight them, and the log constants."""
        rates, shares, options = self._tilts.rates, self._tilts.shares, self._options
        if options.components == "random":
            counts, expected = rng.multinomial(size, shares), size * shares
        else:
            counts = expected = np.diff(np.floor(np.cumsum(shares) * size + rng.random()), prepend=0).astype(int)
        levels = np.repeat(np.arange(len(rates)), counts)
        floor = self._floor if options.conditional == "direct" else -math.inf
        with self._box.phase("normaliser"):
            nodes = self._simulated_nodes(size, rng)
        with self._box.phase("chains"):
            rows = nodes.resample(rates, counts, floor, rng)
            start = nodes.scores[rows], nodes.predictions[rows]
            states, predictions = chains.metropolis(self._predict, *start, rates[levels], floor, options.steps, rng)
        if options.conditional == "indirect":
            states, levels = states[predictions >= self._floor], levels[predictions >= self._floor]
            expected = np.bincount(levels, minlength=len(rates))
        with self._box.phase("normaliser"):
            if options.normaliser == "quadrature":
                nodes = chains.quadrature_nodes(self._predict, self._box.dimension, rng)
            elif options.normaliser == "density":
                nodes = chains.density_nodes(self._predict, states, max(size, 500), rng)
            return states, levels, expected, nodes.log_constants(rates, self._floor)

    def _simulated_nodes(self, size: int, rng: np.random.Generator) -> Nodes:
        scores, weights = self._mixture.draw(max(NODES_A_DRAW * size, 2048), rng)
        return Nodes(scores, weights, self._predict(scores))

    def _tilted_density(self, predictions: Array, counts: Array, log_constants: Array) -> Array:
        """The tilted draws' expected number per unit of the original distribution."""
        logs = np.outer(predictions, self._tilts.rates) - log_constants
        return (np.exp(np.minimum(logs, 600)) @ counts) * (predictions >= self._floor)

    def _pivot_weights(self, scores: Array, earlier: Array, rng: np.random.Generator) -> Array:
        """Weights of the pivots together with the last round of exploration.

        Earlier rounds' density is known only at their own points, so new points take it from those of nearest rank.
        """
        predictions, old = self._predict(scores), len(earlier)
        order = np.argsort(predictions[:old])
        density = np.append(1 / earlier, np.interp(predictions[old:], predictions[order], 1 / earlier[order]))
        log_constants = self._simulated_nodes(2000, rng).log_constants(self._tilts.rates, self._floor)
        return 1 / (
            density + self._tilted_density(predictions, (len(scores) - old) * self._tilts.shares, log_constants)
        )

    def _check_sizes(self, plan: Plan, pivots: int) -> None:
        most = {"quadrature": max(chains.QUADRATURE_POINTS), "density": MOST_DENSITY_INPUTS}.get(
            plan.options.normaliser
        )
        faults = []
        if most and self._box.dimension > most:
            faults.append(("normaliser", f"works for at most {most} inputs, not {self._box.dimension}; use simulation"))
        if pivots > 0.8 * plan.evaluations - 20:
            faults.append(("pivots", f"leaves too little of {plan.evaluations:,} evaluations; lower it"))
        if plan.options.exploration >= plan.pilot_rounds:
            faults.append(
                ("exploration", f"takes too many rounds for this model; give at most {plan.pilot_rounds - 1}")
            )
        if faults:
            raise InputError(*(Fault(message, f"simulation.options.{field}") for field, message in faults))


def _refuse_heavy_tail(losses: Array, distortions: Sequence[Distortion]) -> None:
    """Beyond its bound the tilt is plain sampling, whose variance is infinite once a Pareto shape reaches c / 2."""
    top = np.sort(losses)[-(len(losses) // 10) - 1 :]
    excess = top[1:] - top[0]
    if len(np.unique(excess)) < 0.9 * len(excess) or len(excess) < 20:  # atoms or too few pivots: no shape to be read
        return
    moment = np.mean(excess * (1 - (np.arange(len(excess)) + 0.65) / len(excess)))
    shape = 2 - excess.mean() / (excess.mean() - 2 * moment)  # by probability-weighted moments
    power = min(distortion.tail_power for distortion in distortions)
    if shape - 1.5 / math.sqrt(len(excess)) > power / 2:
        message = (
            f"the loss has a heavy tail (Pareto shape about {shape:.2f}), for which tilt cannot give these measures an "
            "honest error bar; use adaptive or surrogate"
        )
        raise InputError(Fault(message, "method"))
