"""Handing a built-in model to the engine."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.model import SheetModel
from solvcap.distributions.copulas import Copula
from solvcap.engine.design_points import LEAST_SHARE
from solvcap.engine.driver import Run, simulate
from solvcap.engine.problem import BlackBox, Plan, Progress, Target
from solvcap.engine.sobol import plain_points
from solvcap.engine.visits import BlindSpot, Visited
from solvcap.errors import InputError, RunError
from solvcap.underwriting.drivers import Drivers
from solvcap.workers import TaskLost, Workers

MOST_INPUTS = 4000  # beyond these the pilots are too few to fit a mixture
DESIGN_POINT_SEARCH = ("adaptive", "surrogate")  # the methods that aim at the design points
FEWEST_MINOR = 24  # inputs; to draw fewer plainly would save no time
MINOR_BLOCK, PLAIN_BLOCK = 2**21, 2**20  # their random stream, and that of the plain years
CHUNK = 8192  # scenarios in one task for a worker


class Model(BlackBox, Protocol):
    @property
    def design_points(self) -> Array: ...

    @property
    def is_minor(self) -> Array: ...


@dataclass(frozen=True)
class Resources:
    workers: Workers
    progress: Progress | None


IN_PROCESS = Resources(Workers(), None)


@dataclass(frozen=True)
class _InChunks:
    model: Model
    workers: Workers

    @property
    def dimension(self) -> int:
        return self.model.dimension

    def __call__(self, scores: Array) -> Array:
        return in_chunks(self.model, scores, self.workers)


def in_chunks(model: Callable[[Array], Array], rows: Array, workers: Workers) -> Array:
    """The same chunks on any workers, so that not even the rounding depends on them."""
    chunks = np.array_split(rows, math.ceil(len(rows) / CHUNK))
    try:
        results = dict(workers.run(model, chunks))
    except TaskLost as lost:
        raise RunError(f"The model {lost.how}. Try fewer workers.") from None
    return np.concatenate([results[index].T for index in range(len(chunks))], axis=1).T


class _WithPlainInputs:
    """The model as a function of its leading inputs alone, since a sampler's time grows with their number."""

    def __init__(self, box: BlackBox, is_minor: Array, rng: np.random.Generator) -> None:
        self._box, self._is_minor, self._rng = box, is_minor, rng
        self.dimension = int((~is_minor).sum())

    def __call__(self, scores: Array) -> Array:
        whole = np.empty((self._box.dimension, len(scores)))
        whole[~self._is_minor] = scores.T
        for row in np.flatnonzero(self._is_minor):
            self._rng.standard_normal(out=whole[row])
        return self._box(whole.T)


def sample_model(
    model: Model, targets: Sequence[Target], plan: Plan, resources: Resources, guides: Iterable[int] = ()
) -> tuple[Run, tuple[BlindSpot, ...]]:
    """`guides` are the targets whose tails span the others', by default all."""
    if model.dimension > MOST_INPUTS:
        raise InputError(
            f"The model needs {model.dimension:,} random inputs, and the limit is {MOST_INPUTS:,}. Each claim that "
            "can reach a layer with reinstatements or an aggregate deductible is one: raise those retentions."
        )
    source: BlackBox = _InChunks(model, resources.workers)
    design_points, is_minor = model.design_points, model.is_minor
    if plan.method == "adaptive" and is_minor.sum() >= FEWEST_MINOR:
        source, design_points = (
            _WithPlainInputs(source, is_minor, plan.generator(MINOR_BLOCK)),
            design_points[:, ~is_minor],
        )
    factors = model.drivers() if isinstance(model, SheetModel) else Drivers(range(model.dimension), Copula())
    plan = replace(plan, design_points=design_points, factors=factors)
    box = Visited(source, design_points)

    def plain(replicates: int) -> Array:
        return source(plain_points(source.dimension, plan.plain_size, replicates, plan.generator(PLAIN_BLOCK)))

    aims = [targets[index] for index in guides]
    run = simulate(box, targets, plan, resources.progress, aims, plain=plain if plan.plain_size else None)
    return run, tuple(box.blind_spots(LEAST_SHARE if plan.method in DESIGN_POINT_SEARCH else 0))
