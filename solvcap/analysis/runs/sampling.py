"""Handing a built-in model to the engine."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.model import SheetModel
from solvcap.engine.driver import Run, simulate
from solvcap.engine.problem import Plan, Progress, Target
from solvcap.engine.scouts import LEAST_SHARE
from solvcap.engine.visits import BlindSpot, Visited
from solvcap.errors import InputError, RunError
from solvcap.workers import TaskLost, Workers

MOST_INPUTS = 4000  # beyond these the pilots are too few to fit a mixture
SCOUTING = ("adaptive", "surrogate")  # the methods that aim at the scouts
CHUNK = 8192  # scenarios in one task for a worker


@dataclass(frozen=True)
class Resources:
    workers: Workers
    progress: Progress | None


IN_PROCESS = Resources(Workers(), None)


@dataclass(frozen=True)
class _InChunks:
    """The same chunks on any workers, so that not even the rounding depends on them."""

    model: SheetModel
    workers: Workers

    @property
    def dimension(self) -> int:
        return self.model.dimension

    def __call__(self, scores: Array) -> Array:
        chunks = np.array_split(scores, math.ceil(len(scores) / CHUNK))
        try:
            results = dict(self.workers.run(self.model, chunks))
        except TaskLost as lost:
            raise RunError(f"The model {lost.how}. Try fewer workers.") from None
        return np.concatenate([results[index].T for index in range(len(chunks))], axis=1).T


def sample_model(
    model: SheetModel, targets: Sequence[Target], plan: Plan, resources: Resources, guides: Iterable[int] = ()
) -> tuple[Run, tuple[BlindSpot, ...]]:
    """`guides` are the targets whose tails span the others', by default all."""
    if model.dimension > MOST_INPUTS:
        raise InputError(
            f"The model needs {model.dimension:,} random inputs, and the limit is {MOST_INPUTS:,}. Each claim that "
            "can reach a layer with reinstatements or an aggregate deductible is one: raise those retentions."
        )
    plan = replace(plan, scouts=model.scouts, factors=model.drivers())
    box = Visited(_InChunks(model, resources.workers), model.scouts)
    run = simulate(box, targets, plan, resources.progress, [targets[index] for index in guides])
    return run, tuple(box.blind_spots(LEAST_SHARE if plan.method in SCOUTING else 0))
