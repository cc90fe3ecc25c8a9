"""The two methods that need no surrogate."""

from collections.abc import Sequence

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.fitting import FEW_INPUTS
from solvcap.engine.pilot import run_pilot
from solvcap.engine.problem import Meter, Plan, Sampler, Target

MAX_PILOT_NUMBERS = 16_000_000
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
        useful = min(1600 + 500 * box.dimension, 32_000, MAX_PILOT_NUMBERS // box.dimension)
        size = min(useful, int(plan.evaluations * (0.15 if box.dimension < 8 else 0.22) + 100), plan.evaluations // 3)
        with box.phase("pilot"):
            mixture = run_pilot(box, targets, size, plan.pilot_rounds, plan.generator(0), plan.scouts).mixture
        self._mixture = mixture.widened(WIDENING) if box.dimension < FEW_INPUTS else mixture

    def draw(self, size: int, rng: np.random.Generator, replicate: int) -> tuple[Array, Array]:
        return self._mixture.draw(size, rng)
