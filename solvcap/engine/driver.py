"""Runs a method: pilots, then stages of independent replicates until the budget or the precision is reached."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.problem import BlackBox, Meter, Plan, Progress, Sampler, Target
from solvcap.measures.distortions import Distortion
from solvcap.measures.reading import Reading, Sample

# By name, so that scikit-learn is imported only by the methods that use it.
METHODS = {
    "adaptive": "samplers.Adaptive",
    "crude": "samplers.Crude",
    "surrogate": "screening.sampler.Screening",
    "tilt": "tilt.sampler.Tilt",
}
BLOCK_NUMBERS = 2**20  # scores drawn and evaluated at a time
MAX_STAGES = 5
PLANNING_MARGIN = 1.3  # the variance that a stage is planned from is itself uncertain
USUAL_LARGEST = 0.3  # the share of the variance that the furthest replicate has by chance
# A level that is only near a jump in the loss gets this many first stages to settle. One that is on it never would.
EDGE_GROWTH = 4
KEPT_READINGS = 4_000_000  # sorted losses held on to between the precision check and the results


@dataclass(frozen=True, eq=False)
class Run:
    sample: Sample
    targets: Sequence[Target]
    sampler: Sampler
    evaluations: int
    seconds: Mapping[str, float]
    _readings: dict[int, Reading] = field(default_factory=dict)

    def reading(self, index: int) -> Reading:
        """The loss of one of the targets."""
        if index in self._readings:
            return self._readings[index]
        reading = Reading(self.sample, self.targets[index].exposure_to(self.sample.columns))
        if len(self._readings) * len(reading.losses) < KEPT_READINGS:
            self._readings[index] = reading
        return reading


def relative_error(reading: Reading, distortion: Distortion) -> float:
    """The 95% half-width over the larger of the measure's size and the interquartile range of the loss."""
    figure = reading.measure(distortion).figure()
    if figure.half_width == 0:
        return 0.0
    return figure.half_width / max(abs(figure.value), reading.pooled.interquartile_range, figure.half_width)


def simulate(
    box: BlackBox,
    targets: Sequence[Target],
    plan: Plan,
    progress: Progress | None = None,
    guides: Sequence[Target] | None = None,
) -> Run:
    """One sample for all the targets. The method is fitted to `guides`, where a few of them span the rest."""
    meter = Meter(box, plan.evaluations, progress)
    module, name = METHODS[plan.method].rsplit(".", 1)
    sampler: Sampler = getattr(import_module(f"solvcap.engine.{module}"), name)(meter, guides or targets, plan)
    pilot_rounds = meter.rounds
    parts: list[list[tuple[Array, Array]]] = [[] for _ in range(sampler.replicates)]
    size, drawn = (plan.evaluations - meter.evaluations) // sampler.replicates, 0
    most_at_edge = EDGE_GROWTH * size
    for stage in range(1, min(MAX_STAGES, plan.max_rounds - pilot_rounds) + 1):
        meter.planned = meter.evaluations + size * sampler.replicates
        with meter.phase("sampling"):
            for replicate, columns, weights in _stage(meter, sampler, plan, stage, size):
                parts[replicate].append((columns, weights))
            drawn += size
            run = Run(sampler.finish(_assemble(parts, drawn)), targets, sampler, meter.evaluations, meter.seconds)
        if plan.precision is None:
            break
        with meter.phase("estimation"):
            growth = max(_growth(run, index, plan.precision, most_at_edge / drawn) for index in range(len(targets)))
        # The next stage is planned in one go: stopping at the first lucky interval would make intervals too narrow.
        size = min(math.ceil(drawn * (growth - 1)), (plan.cap - meter.evaluations) // sampler.replicates)
        if size < drawn / 20:
            break
    return run


def _growth(run: Run, index: int, precision: float, at_edge: float) -> float:
    """How many times larger the sample must be for one target; 1 if it is large enough."""
    reading, growth = run.reading(index), 1.0
    for distortion in map(run.sampler.estimator, run.targets[index].distortions):
        excess = (relative_error(reading, distortion) / precision) ** 2
        if excess > 1 and reading.edge(distortion):
            growth = max(growth, at_edge)
        elif excess > 1:
            # A freak scenario's part of the variance falls with the square of the size, and the rest with the size.
            squares = reading.measure(distortion).deviations ** 2
            freak = np.clip((squares.max() / squares.sum() - USUAL_LARGEST) / (1 - USUAL_LARGEST), 0, 1)
            steady = PLANNING_MARGIN * excess * (1 - freak) / 2
            growth = max(growth, steady + math.sqrt(steady**2 + PLANNING_MARGIN * excess * freak))
    return growth


def _stage(meter: Meter, sampler: Sampler, plan: Plan, stage: int, size: int) -> Iterator[tuple[int, Array, Array]]:
    """Blocks of `size` points for each replicate, with weights that add up to about the block's size."""
    blocks = math.ceil(size / max(BLOCK_NUMBERS // meter.dimension, 2048))
    sizes = np.diff(np.linspace(0, size, blocks + 1).astype(int))
    waiting: list[tuple[int, Array, Array]] = []
    for replicate in range(sampler.replicates):
        for block, count in enumerate(sizes):
            scores, weights = sampler.draw(int(count), plan.generator(stage, replicate, block), replicate)
            waiting.append((replicate, scores, weights * count))
            is_last = replicate == sampler.replicates - 1 and block == blocks - 1
            if is_last or (not plan.is_costly and sum(item[1].size for item in waiting) >= BLOCK_NUMBERS / 2):
                columns = meter(np.concatenate([item[1].T for item in waiting], axis=1).T)
                pieces = np.split(columns, np.cumsum([len(item[2]) for item in waiting])[:-1])
                yield from ((item[0], piece, item[2]) for item, piece in zip(waiting, pieces, strict=True))
                waiting = []


def _assemble(parts: list[list[tuple[Array, Array]]], drawn: int) -> Sample:
    """One sample from each replicate's blocks, which are then left as views of it so that it is held only once."""
    columns = np.asfortranarray(np.concatenate([block.T for part in parts for block, _ in part], axis=1).T)
    weights = np.concatenate([block for part in parts for _, block in part])
    bounds = np.cumsum([0] + [sum(len(block) for _, block in part) for part in parts])
    sample = Sample(columns, weights / drawn, bounds)
    parts[:] = [[(columns[rows], weights[rows])] for rows in sample.replicates]
    return sample
