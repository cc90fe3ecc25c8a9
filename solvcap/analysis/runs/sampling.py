"""The step that hands a built-in model to the engine."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.model import SheetModel
from solvcap.distributions.copulas import Copula
from solvcap.engine.design_points import LEAST_SHARE, BlindSpot, HitCounter
from solvcap.engine.driver import Run, simulate
from solvcap.engine.problem import BlackBox, Plan, Progress, Target
from solvcap.engine.sobol import plain_points
from solvcap.errors import InputError, RunError
from solvcap.underwriting.drivers import Drivers
from solvcap.workers import TaskLost, Workers

MOST_INPUTS = 4000  # With more inputs, the pilots are too few to fit a mixture.
DESIGN_POINT_METHODS = ("adaptive", "surrogate")  # These methods aim at the design points.
FEWEST_MINOR = 24  # Drawing fewer inputs plainly would save no time.
MINOR_BLOCK, PLAIN_BLOCK = 2**21, 2**20  # These name the random streams of minor inputs and of plain years.
CHUNK = 8192  # A worker's task has so many scenarios.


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


def in_chunks(model: Callable[[Array], Array], rows: Array, workers: Workers) -> Array:
    """Returns the model's outputs, from the same chunks on any workers so that even the rounding is the same."""
    chunks = np.array_split(rows, math.ceil(len(rows) / CHUNK))
    starts, outputs = np.cumsum([0, *map(len, chunks)]), np.empty((0, 0))
    try:
        for index, result in workers.run(model, chunks):
            if not len(outputs):
                outputs = np.empty((len(rows), result.shape[1]), order="F")
            outputs[starts[index] : starts[index + 1]] = result
    except TaskLost as lost:
        raise RunError(f"The model {lost.how}. Try fewer workers.") from None
    return outputs


class _SampledModel:
    """The model as a function of its leading inputs. Minor ones are drawn plainly, which saves the sampler time."""

    def __init__(self, model: Model, workers: Workers, is_minor: Array, rng: np.random.Generator) -> None:
        self._model, self._workers, self._is_minor, self._rng = model, workers, is_minor, rng
        self.dimension = int((~is_minor).sum())

    def __call__(self, scores: Array) -> Array:
        if self._is_minor.any():
            whole = np.empty((self._model.dimension, len(scores)))
            whole[~self._is_minor] = scores.T
            for row in np.flatnonzero(self._is_minor):
                self._rng.standard_normal(out=whole[row])
            scores = whole.T
        return in_chunks(self._model, scores, self._workers)


def sample_model(
    model: Model, targets: Sequence[Target], plan: Plan, resources: Resources, guides: Iterable[int] = ()
) -> tuple[Run, tuple[BlindSpot, ...]]:
    """Returns the run and its blind spots. `guides` are the targets whose tails span the others', by default all."""
    if model.dimension > MOST_INPUTS:
        raise InputError(
            f"The model needs {model.dimension:,} random inputs, and the limit is {MOST_INPUTS:,}. Each claim that "
            "can reach a layer with reinstatements or an aggregate deductible is one: raise those retentions."
        )
    is_minor = model.is_minor
    is_minor = is_minor & (plan.method == "adaptive" and is_minor.sum() >= FEWEST_MINOR)
    source = _SampledModel(model, resources.workers, is_minor, plan.generator(MINOR_BLOCK))
    design_points = model.design_points[:, ~is_minor] if is_minor.any() else model.design_points
    factors = model.drivers() if isinstance(model, SheetModel) else Drivers(range(model.dimension), Copula())
    plan = replace(plan, design_points=design_points, factors=factors)
    box = HitCounter(source, design_points)

    def plain(replicates: int) -> Array:
        return source(plain_points(source.dimension, plan.plain_size, replicates, plan.generator(PLAIN_BLOCK)))

    aims = [targets[index] for index in guides]
    run = simulate(box, targets, plan, resources.progress, aims, plain=plain if plan.plain_size else None)
    return run, tuple(box.blind_spots(LEAST_SHARE if plan.method in DESIGN_POINT_METHODS else 0))
