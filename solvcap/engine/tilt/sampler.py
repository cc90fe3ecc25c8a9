"""Algorithm 1 as a sampler: pivots, then a calibration, then tilted draws with some original ones among them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.engine.evaluator import Evaluator
from solvcap.engine.problem import Plan, Sampler, Target
from solvcap.engine.tilt.levels import NO_LEVEL, Origins, as_partition_sum, with_better_quantiles
from solvcap.engine.tilt.pivots import calibrate, draw_pivots
from solvcap.measures.distortions import Distortion, power_tail
from solvcap.measures.sampled_loss import Sample

FALLBACK_LEVEL = 0.99  # The tilts aim at this ES where every measure that was asked for is infinite.


class Tilt(Sampler):
    criterion = "mean squared error of the held-out loss"

    def __init__(self, box: Evaluator, targets: Sequence[Target], plan: Plan) -> None:
        self._box, self._target, self._options = box, targets[0], plan.options
        self._origins: list[list[Origins]] = [[] for _ in range(self.replicates)]
        self._sums = {
            distortion: as_partition_sum(distortion, plan.options.cells, plan.options.partition)
            for target in targets
            for distortion in target.distortions
            if plan.options.estimator == "partition" and not distortion.is_quantile
        }
        distortions = self._target.distortions or (power_tail(FALLBACK_LEVEL),)
        rng = plan.generator(0)
        pivots = draw_pivots(box, self._target, distortions, plan, rng)
        calibration = calibrate(box, self._target, pivots, distortions, plan.options, rng)
        self.surrogate, self.validation = calibration.surrogate, calibration.validation
        self._tilted, self._original_share = calibration.tilted, calibration.original_share

    def draw(self, size: int, rng: np.random.Generator, replicate: int) -> tuple[Array, Array]:
        """Returns draws with the weights 1 / (N_0 + Σ N_i exp(theta_i h) / z_i), where N_0 draws are untilted.

        That is the mixture's likelihood ratio of section 2.4, over the number of draws.
        """
        original = rng.standard_normal((math.ceil(size * self._original_share), self._box.dimension))
        draws = self._tilted.draw(size - len(original), self._box, rng)
        scores = np.vstack([original, draws.scores])
        predictions = self._tilted.predict(scores)
        levels = np.append(np.full(len(original), NO_LEVEL), draws.levels)
        self._origins[replicate].append(Origins(levels, predictions, draws.log_constants))
        return scores, 1 / (len(original) + self._tilted.density(predictions, draws.counts, draws.log_constants))

    def finish(self, sample: Sample, *, is_as_drawn: bool) -> Sample:
        """Applies option 1 if it is asked for. That needs each point's level, which only these draws have."""
        if self._options.quantiles == "pooled" or not is_as_drawn:
            return sample
        parts = [part for replicate in self._origins for part in replicate]
        origins = Origins(
            np.concatenate([part.levels for part in parts]),
            np.concatenate([part.predictions for part in parts]),
            special.logsumexp([part.log_constants for part in parts], axis=0) - math.log(len(parts)),
        )
        losses, tilts = self._target.losses(sample.columns), self._tilted.tilts
        return with_better_quantiles(sample, losses, origins, tilts.levels, tilts.rates)

    def estimator(self, distortion: Distortion) -> Distortion:
        return self._sums.get(distortion, distortion)
