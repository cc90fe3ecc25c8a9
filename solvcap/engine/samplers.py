"""The two sampling methods that need no surrogate."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.crosscheck import crosscheck
from solvcap.engine.evaluator import Evaluator
from solvcap.engine.fitting import FEW_INPUTS
from solvcap.engine.pilot import Pilots
from solvcap.engine.problem import Plan, Sampler, Target
from solvcap.measures.sampled_loss import Sample

MANY_INPUTS = 8
FEW_INPUTS_SHARE, MANY_INPUTS_SHARE, MOST_SHARE = 0.15, 0.22, 1 / 3  # The pilots get these shares of the budget.
EXTRA_PILOTS = 100  # These give a small budget a few points in each round.
USEFUL_PILOTS, USEFUL_PER_INPUT, MOST_PILOTS = 1600, 500, 32_000  # More pilots no longer improve the mixture.
MAX_PILOT_NUMBERS = 16_000_000  # More scores would take too much memory.
# With few inputs a wider mixture costs no precision, and has fewer of the rare heavy points that skew an estimate.
WIDENING = 1.2


class Crude(Sampler):
    """Plain Monte Carlo: n independent draws, each with the weight 1 / n."""

    def __init__(self, box: Evaluator, targets: Sequence[Target], plan: Plan) -> None:
        self._dimension = box.dimension

    def draw(self, size: int, rng: np.random.Generator, replicate: int) -> tuple[Array, Array]:
        return rng.standard_normal((self._dimension, size)).T, np.full(size, 1 / size)


class Adaptive(Sampler):
    """Adaptive importance sampling from a defensive mixture of normals (Owen and Zhou 2000).

    Pilot rounds fit the mixture's density q to the measures. Each of n draws z then has the weight φ(z) / (n q(z)), the
    likelihood ratio in equation (2) of Bettels and Weber, arXiv 2408.02401.
    """

    def __init__(self, box: Evaluator, targets: Sequence[Target], plan: Plan) -> None:
        useful = min(USEFUL_PILOTS + USEFUL_PER_INPUT * box.dimension, MOST_PILOTS, MAX_PILOT_NUMBERS // box.dimension)
        share = FEW_INPUTS_SHARE if box.dimension < MANY_INPUTS else MANY_INPUTS_SHARE
        size = min(useful, int(plan.evaluations * share + EXTRA_PILOTS), int(plan.evaluations * MOST_SHARE + 1e-6))
        with box.phase("pilot"):
            pilots = Pilots.under(plan, box, targets).walk(size, plan.pilot_rounds)
            pilots.catch_up()
            mixture = pilots.result().mixture
        if plan.is_costly:  # On balance sheets merging gains little, and costs some contributions their precision.
            mixture = mixture.merged()
        self._mixture = mixture.widened(WIDENING) if box.dimension < FEW_INPUTS else mixture
        self.knows_jumps = pilots.search is not None
        # A balance sheet says where its rare losses lie, so only a black box is checked against its pilots.
        self._crosscheck = partial(crosscheck, box, pilots, targets[0]) if plan.is_costly else None

    def finish(self, sample: Sample, *, is_as_drawn: bool) -> Sample:
        self.warnings = self._crosscheck(sample) if self._crosscheck else ()
        return sample

    def draw(self, size: int, rng: np.random.Generator, replicate: int) -> tuple[Array, Array]:
        return self._mixture.draw(size, rng)
