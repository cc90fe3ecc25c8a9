"""The two methods that need no surrogate."""

from collections.abc import Sequence

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.crosscheck import Crosscheck
from solvcap.engine.fitting import FEW_INPUTS
from solvcap.engine.meter import Meter
from solvcap.engine.pilot import Pilots
from solvcap.engine.problem import Plan, Sampler, Target
from solvcap.measures.reading import Sample

MANY_INPUTS = 8
FEW_INPUTS_SHARE, MANY_INPUTS_SHARE, MOST_SHARE = 0.15, 0.22, 1 / 3  # of the budget, for the pilots
EXTRA_PILOTS = 100  # so that a small budget still has a few points in each round
USEFUL_PILOTS, USEFUL_AN_INPUT, MOST_PILOTS = 1600, 500, 32_000  # more no longer improve the mixture
MAX_PILOT_NUMBERS = 16_000_000  # scores, for memory
# With few inputs a wider mixture costs no precision, and has fewer of the rare heavy points that skew an estimate.
WIDENING = 1.2


class Crude(Sampler):
    """Plain Monte Carlo."""

    def __init__(self, box: Meter, targets: Sequence[Target], plan: Plan) -> None:
        self._dimension = box.dimension

    def draw(self, size: int, rng: np.random.Generator, replicate: int) -> tuple[Array, Array]:
        return rng.standard_normal((self._dimension, size)).T, np.full(size, 1 / size)


class Adaptive(Sampler):
    """Importance sampling from a mixture that pilot rounds have fitted to the measures."""

    def __init__(self, box: Meter, targets: Sequence[Target], plan: Plan) -> None:
        useful = min(USEFUL_PILOTS + USEFUL_AN_INPUT * box.dimension, MOST_PILOTS, MAX_PILOT_NUMBERS // box.dimension)
        share = FEW_INPUTS_SHARE if box.dimension < MANY_INPUTS else MANY_INPUTS_SHARE
        size = min(useful, int(plan.evaluations * share + EXTRA_PILOTS), int(plan.evaluations * MOST_SHARE + 1e-6))
        with box.phase("pilot"):
            pilots = Pilots.under(plan, box, targets).walk(size, plan.pilot_rounds)
            pilots.catch_up()
            mixture = pilots.result().mixture
        if plan.is_costly:  # on balance sheets it gains little, and costs some contributions
            mixture = mixture.merged()
        self._mixture = mixture.widened(WIDENING) if box.dimension < FEW_INPUTS else mixture
        self.knows_jumps = pilots.search is not None
        # A balance sheet says where its rare losses lie, so only a black box is checked against its pilots.
        self._check = Crosscheck(box, pilots, targets[0]) if plan.is_costly else None

    def finish(self, sample: Sample, *, is_as_drawn: bool) -> Sample:
        self.doubts = self._check(sample) if self._check else ()
        return sample

    def draw(self, size: int, rng: np.random.Generator, replicate: int) -> tuple[Array, Array]:
        return self._mixture.draw(size, rng)
