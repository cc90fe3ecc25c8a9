"""Paths of a plan that are resampled from a pool of single years.

The years of a plan are independent and alike, so the engine samples one year, into a pool for each replicate. With the
pool sorted by its loss, one score picks a year, and the plan is a black box of one input a year. Replicates share
no years, so their spread holds the error of both samples.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import special

from solvcap.analysis.project.central import Central
from solvcap.analysis.runs.planning import target_for
from solvcap.analysis.runs.sampling import CHUNK, Resources, in_chunks, sample_model
from solvcap.analysis.runs.summary import Summary
from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.engine.driver import LEAST_GROWTH, Run, growth_for
from solvcap.engine.evaluator import Evaluator
from solvcap.engine.problem import Plan, Target
from solvcap.engine.samplers import Adaptive
from solvcap.inputs.portfolio import Portfolio
from solvcap.instruments.base import Category
from solvcap.measures.distortions import MEAN, power_tail
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.sampled_loss import Sample
from solvcap.projection.paths import PlanModel, RankedYear
from solvcap.workers.base import Pool as WorkerPool

POOLED_YEARS = 3  # A pool has this many years for each path, but never more than plain paths would draw.
STREAM = 310
MOST_STAGES = 3
# A bad run of years is made of one very bad year, or of several that are less so.
LADDER = (MEAN, power_tail(0.9), power_tail(0.999))


class Pool:
    """The years of a sample, or of one replicate, in order of their loss."""

    def __init__(self, sample: Sample, rows: slice) -> None:
        losses = LossDistribution(sample.columns[rows, -1], sample.weights[rows], relative=rows == slice(None))
        self._rows, self.survival = losses.order + (rows.start or 0), losses.survival

    def rows_at(self, scores: Array) -> Array:
        """Returns the sample's row for each normal score. A higher score picks a larger loss."""
        return self._rows[np.searchsorted(self.survival, special.ndtr(-scores))]


@dataclass(frozen=True, eq=False)
class _Picked:
    """The plan as a black box of the scores that pick its years."""

    model: PlanModel
    years: Sample
    resources: Resources

    @property
    def dimension(self) -> int:
        return self.model.projector.plan.years

    def __call__(self, scores: Array) -> Array:
        return self.paths(Pool(self.years, slice(None)).rows_at(scores))

    def paths(self, rows: Array) -> Array:
        drawn = self.years.columns[rows].reshape(len(rows), -1)
        return in_chunks(self.model.of_drawn_years, drawn, self.resources.workers)


class PooledPaths:
    """A sample of paths, in `run`. No probability below `resolution` can be told from zero."""

    def __init__(
        self,
        portfolio: Portfolio,
        central: Central,
        model: PlanModel,
        targets: Sequence[Target],
        plan: Plan,
        resources: Resources,
    ) -> None:
        self._portfolio, self._model, self._plan, self._resources = portfolio, model, plan, resources
        self._year = RankedYear(central.projector.roll_forward, _ranking_sheets(central))
        picked = self._pooled(plan.evaluations, 0)
        pilots = Evaluator(picked)
        sampler = Adaptive(pilots, targets, plan)
        sizes = [(plan.evaluations - pilots.evaluations) // sampler.replicates]
        samples, piloted = [self._stage(picked, sampler, sizes[0], 0)], pilots.evaluations
        del picked, pilots  # A pool is as large as the sample, and each stage has its own.
        while True:
            evaluations = piloted + sum(sizes) * sampler.replicates
            self.run = Run(_merged(samples, sizes), targets, sampler, evaluations, {})
            size = min(math.ceil(sum(sizes) * (self._growth() - 1)), (plan.cap - evaluations) // sampler.replicates)
            if size < LEAST_GROWTH * sum(sizes) or len(sizes) == MOST_STAGES:
                break
            samples.append(self._stage(self._pooled(size * sampler.replicates, len(sizes)), sampler, size, len(sizes)))
            sizes.append(size)

    def _pooled(self, paths: int, stage: int) -> _Picked:
        portfolio, projector, year = self._portfolio, self._model.projector, self._year
        tail_index = portfolio.sheet.tail_index
        target = target_for(portfolio.measures, tail_index, np.eye(year.width)[-1])
        target = replace(target, distortions=(*target.distortions, *LADDER), profit_credits=())
        evaluations = paths * min(POOLED_YEARS, projector.plan.years)
        plan = replace(self._plan, evaluations=evaluations, precision=None, stream=STREAM + stage)
        run, spots = sample_model(year, [replace(target, ruin_level=portfolio.own_funds)], plan, self._resources)
        if not stage:
            sampled = run.sampled(0)
            summary = Summary(run, plan, sampled, tail_index, blind_spots=spots)
            warnings = summary.warnings([summary.measure(portfolio.measures[0])])
            self.warnings = [warning.reworded(f"For one year, {warning}") for warning in warnings]
            self.resolution = float(sampled.pooled.weights[0]) if np.ptp(sampled.losses) else 0.0
        return _Picked(self._model, run.sample, self._resources)

    def _stage(self, picked: _Picked, sampler: Adaptive, size: int, stage: int) -> Sample:
        rows, weights = [], []
        for replicate, pool_rows in enumerate(picked.years.replicates):
            scores, drawn_weights = sampler.draw(size, self._plan.generator(stage + 1, replicate), replicate)
            rows.append(Pool(picked.years, pool_rows).rows_at(scores))
            weights.append(drawn_weights)
        picks, progress = np.concatenate(rows), self._resources.progress
        columns = np.empty((len(picks), self._model.width), order="F")
        # The chunks are the same on any workers, but only several workers gain by having several chunks in memory.
        batch = CHUNK * (4 if isinstance(self._resources.workers, WorkerPool) else 1)
        whole = len(picks) // CHUNK * CHUNK
        for start, stop in pairwise(sorted({*range(0, whole, batch), whole, len(picks)})):
            columns[start:stop] = picked.paths(picks[start:stop])
            if progress:
                progress(stop, len(picks))
        return Sample(columns, np.concatenate(weights), np.cumsum([0, *map(len, weights)]))

    def _growth(self) -> float:
        if (precision := self._plan.precision) is None:
            return 1.0
        growths = (
            growth_for(self.run.sampled(index), distortion, credit, precision, 1.0)
            for index, target in enumerate(self.run.targets)
            for distortion, credit in target.with_credits()
        )
        return max(growths, default=1)


def _ranking_sheets(central: Central) -> list[Sheet]:
    """Returns the sheets whose loss ranks the pool's years.

    Today's is joined by a later one where a claims payout builds up a reserve, whose risk today's would hardly show.
    """
    today, is_built_up = (
        central.projector.roll_forward.today,
        any(new.is_nominal for new in central.projector.plan.new_claims),
    )
    later = [end.sheet for end in central.years[:-1] if is_built_up]
    largest = max([today, *later], key=lambda sheet: sheet.amount(*sheet.of_category(Category.CLAIMS_RESERVE)))
    return [today] if largest is today else [today, largest]


def _merged(samples: Sequence[Sample], sizes: Sequence[int]) -> Sample:
    """Returns the stages as one sample, in which each has its size's share of every replicate's weight."""
    if len(samples) == 1:
        return samples[0]
    count = len(samples[0].replicates)
    parts = [
        (stage, stage.replicates[k], size) for k in range(count) for stage, size in zip(samples, sizes, strict=True)
    ]
    columns = np.concatenate([stage.columns[rows].T for stage, rows, _ in parts], axis=1).T
    weights = np.concatenate([stage.weights[rows] * size / sum(sizes) for stage, rows, size in parts])
    return Sample(columns, weights, np.sum([stage.bounds for stage in samples], axis=0))
