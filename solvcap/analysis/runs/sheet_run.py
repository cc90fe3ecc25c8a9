"""One sample for one or more balance sheets."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvcap.analysis.runs.planning import target_for
from solvcap.analysis.runs.summary import Summary
from solvcap.arrays import Array
from solvcap.balance_sheet.model import SheetModel
from solvcap.engine.driver import Run, simulate
from solvcap.engine.problem import Plan, Progress
from solvcap.engine.scouts import LEAST_SHARE
from solvcap.engine.visits import BlindSpot, Visited
from solvcap.errors import InputError, RunError
from solvcap.measures.distortions import Measure
from solvcap.workers import TaskLost, Workers

MOST_INPUTS = 4000  # beyond these the pilots are too few to fit a mixture
SCOUTING = ("adaptive", "surrogate")  # the methods that aim at the scouts
ALLOCATION_GUIDES, MOST_GUIDES = 7, 16  # sheets that the sampler is fitted to; each adds a sort to every pilot round
CHUNK = 8192  # scenarios in one task for a worker


@dataclass(frozen=True)
class Resources:
    workers: Workers
    progress: Progress | None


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


@dataclass(frozen=True)
class SheetRun:
    model: SheetModel
    run: Run
    plan: Plan
    blind_spots: tuple[BlindSpot, ...] = ()

    def summary(self, index: int) -> Summary:
        tail_index = self.model.sheets[index].tail_index
        return Summary(self.run, self.plan, self.run.reading(index), tail_index, blind_spots=self.blind_spots)


def run_sheets(
    model: SheetModel,
    measures: Sequence[Sequence[Measure]],
    plan: Plan,
    resources: Resources,
    guides: Iterable[int] = (),
    wants_ruin: bool = True,
) -> SheetRun:
    """`measures` has an entry for each sheet. `guides` are the sheets whose tails span the others', by default all."""
    if model.dimension > MOST_INPUTS:
        raise InputError(
            f"The model needs {model.dimension:,} random inputs, and the limit is {MOST_INPUTS:,}. Each claim that "
            "can reach a layer with reinstatements or an aggregate deductible is one: raise those retentions."
        )
    targets = [
        target_for(wanted, sheet.tail_index, model.exposure(index), sheet.own_funds if wants_ruin else None)
        for index, (sheet, wanted) in enumerate(zip(model.sheets, measures, strict=True))
    ]
    scouts = model.scouts()
    plan = replace(plan, scouts=scouts, factors=model.drivers())
    box = Visited(_InChunks(model, resources.workers), scouts)
    run = simulate(box, targets, plan, resources.progress, [targets[index] for index in guides])
    return SheetRun(model, run, plan, tuple(box.blind_spots(LEAST_SHARE if plan.method in SCOUTING else 0)))


def spanning(model: SheetModel) -> list[int]:
    """The base, the sheets furthest from those already chosen, and those with parts of their own."""
    exposures = np.array([model.exposure(index) for index in range(len(model.sheets))])
    places = np.sqrt(exposures)  # the tail changes fastest where a holding is small
    chosen, distances = [0], np.abs(places - places[0]).sum(1)
    while len(chosen) < ALLOCATION_GUIDES and distances.max() > 0:
        chosen.append(int(np.argmax(distances)))
        distances = np.minimum(distances, np.abs(places - places[chosen[-1]]).sum(1))
    while len(chosen) < MOST_GUIDES and (unseen := ~exposures[chosen].any(0) & exposures.any(0)).any():
        chosen.append(int(np.argmax(np.abs(exposures[:, unseen]).sum(1))))
    return chosen
