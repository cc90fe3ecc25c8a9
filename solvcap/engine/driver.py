"""The steps of a run: pilots, then stages of independent replicates until the budget or precision is reached."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.evaluator import Evaluator, Repeats, repeats_within, stacked_rounds
from solvcap.engine.jumps import FEWEST_INPUTS_FOR_WIDE, SEARCHED_BUDGET, WIDE_SCALE
from solvcap.engine.problem import BlackBox, Plan, Progress, Sampler, Target
from solvcap.engine.rounds import Journal, PilotRound, StageRound
from solvcap.engine.samplers import Adaptive, Crude
from solvcap.measures.distortions import Distortion
from solvcap.measures.sampled_loss import Sample, SampledLoss

# By name, so that scikit-learn is imported only by the methods that use it.
MAX_STAGES = 5  # Two stages are usual. A run that needs more than this has a variance that keeps growing.
LEAST_GROWTH = 1 / 20  # A smaller stage would narrow the interval by under 2.5%.
SMALLEST_STAGE = 8  # Fewer points in a replicate cannot cover both the body and the tail.
PLANNING_MARGIN = 1.3  # The variance that a stage is planned from is itself uncertain.
USUAL_LARGEST = 0.3  # The furthest replicate has this share of the variance by chance.
# A level that is only near a jump in the loss gets this many first stages to settle. One that is on it never would.
EDGE_GROWTH = 4
LATE_WIDE_SHARE = 0.1  # This share of a further stage seeks jumps, if the pilots have hardly done so.
KEPT_LOSSES = 4_000_000  # So many sorted losses are kept between the precision check and the results.
BLOCK_NUMBERS = 2**20  # So many scores are drawn and evaluated at a time, to stay in the processor's cache.
SMALLEST_BLOCK = 2048  # Fewer points would lose what stratification gains.


@dataclass(frozen=True)
class History:
    """The shape of a finished run that a larger one goes on from."""

    budget: int  # The pilots were planned for this budget and precision.
    precision: float | None
    sizes: Sequence[int]  # These are the sizes of a replicate in each stage.


@dataclass(frozen=True, eq=False)
class Run:
    sample: Sample
    targets: Sequence[Target]
    sampler: Sampler
    evaluations: int
    seconds: Mapping[str, float]
    scores: Array | None = None  # The sample's scores are kept only for a costly model.
    repeats: Repeats | None = None
    history: History | None = None
    _sampled: dict[int, SampledLoss] = field(default_factory=dict)

    def sampled(self, index: int) -> SampledLoss:
        """Returns the sampled loss of one of the targets."""
        if index in self._sampled:
            return self._sampled[index]
        sampled = SampledLoss(self.sample, self.targets[index].exposure_to(self.sample.columns))
        if len(self._sampled) * len(sampled.losses) < KEPT_LOSSES:
            self._sampled[index] = sampled
        return sampled


def relative_error(sampled: SampledLoss, distortion: Distortion, profit_credit: float) -> float:
    """Returns the 95% half-width over the larger of the measure's size and the loss's interquartile range."""
    figure = sampled.capital(distortion, profit_credit).figure()
    if figure.half_width == 0:
        return 0.0
    return figure.half_width / max(abs(figure.value), sampled.pooled.interquartile_range, figure.half_width)


def simulate(
    box: BlackBox | Journal,
    targets: Sequence[Target],
    plan: Plan,
    progress: Progress | None = None,
    guides: Sequence[Target] | None = None,
    history: History | None = None,
    plain: Callable[[int], Array] | None = None,
) -> Run:
    """Returns one sample for all the targets. The method is fitted to `guides`, where a few of them span the rest.

    With a `history`, that run's stages come first, and further stages then meet the plan. `plain` gives the plain years
    for so many replicates.
    """
    evaluator = Evaluator(box, plan.evaluations, progress)
    first_plan = replace(plan, evaluations=history.budget, precision=history.precision) if history else plan
    sampler = _sampler_class(plan.method)(evaluator, guides or targets, first_plan)
    while isinstance(unused := evaluator.upcoming, PilotRound):  # This method cannot learn from these stored scenarios.
        evaluator.ask(unused)
    driver = _Driver(evaluator, sampler, targets, first_plan, plain(sampler.replicates) if plain else None)
    if history:
        return driver.extended(history, plan)
    return driver.first_run()


def _sampler_class(method: str) -> Callable[..., Sampler]:
    """Returns a method's sampler. Those that learn are imported on demand, as scikit-learn is slow to load."""
    if method == "surrogate":
        from solvcap.engine.screening.sampler import Screening

        return Screening
    if method == "tilt":
        from solvcap.engine.tilt.sampler import Tilt

        return Tilt
    return {"adaptive": Adaptive, "crude": Crude}[method]


class Block(NamedTuple):
    """Some points of one replicate. Their weights add up to about their number times their worth."""

    columns: Array
    weights: Array
    scores: Array  # These have no columns unless the model is costly.


class Stages:
    """The stages of a run, pooled by inverse-variance weighting.

    Stage s has n_s points in each replicate, each worth c_s, and gets the share n_s c_s / Σ n c of the weight. A share
    is fixed before its stage is drawn, so no stage favours itself.
    """

    def __init__(self, evaluator: Evaluator, sampler: Sampler, plan: Plan, target: Target) -> None:
        self._evaluator, self._sampler, self._plan, self._target = evaluator, sampler, plan, target
        self._replicates: list[list[Block]] = [[] for _ in range(sampler.replicates)]
        self._last: list[Block] = []
        self._worth, self._total = 1.0, 0.0
        self.sizes: list[int] = []
        self.is_as_drawn = True  # This holds until a stored stage takes the place of other draws.

    @property
    def drawn(self) -> float:
        """The size of a replicate so far, in points that are worth as much as the latest."""
        return self._total / self._worth

    def improve(self) -> None:
        """Lets the sampler learn from the last stage."""
        scores, columns = stacked_rounds([(block.scores, block.columns) for block in self._last])
        self._worth *= self._sampler.improve(scores, columns)

    def add(self, size: int) -> None:
        self.sizes.append(size)
        for replicate, block in self._in_one_round(size) if self._plan.is_costly else self._block_by_block(size):
            self._replicates[replicate].append(block)
        self._total += self.sizes[-1] * self._worth

    def pooled(self) -> tuple[Sample, Array]:
        """Returns the sample and its scores. The blocks become views of these, so that they are held only once."""
        blocks = [block for replicate in self._replicates for block in replicate]
        columns = np.asfortranarray(np.concatenate([block.columns.T for block in blocks], axis=1).T)
        weights = np.concatenate([block.weights for block in blocks])
        scores = np.concatenate([block.scores for block in blocks])
        bounds = np.cumsum([0] + [sum(len(block.weights) for block in replicate) for replicate in self._replicates])
        sample = Sample(columns, weights / self._total, bounds)
        self._replicates = [[Block(columns[rows], weights[rows], scores[rows])] for rows in sample.replicates]
        return sample, scores

    def _draws(self, size: int) -> Iterator[tuple[int, Array, Array]]:
        """Yields each block's replicate, scores and weights."""
        blocks = math.ceil(size / max(BLOCK_NUMBERS // self._evaluator.dimension, SMALLEST_BLOCK))
        counts = np.diff(np.linspace(0, size, blocks + 1).astype(int))
        for replicate in range(self._sampler.replicates):
            for block, count in enumerate(counts):
                rng = self._plan.generator(len(self.sizes), replicate, block)
                scores, weights = self._sampler.draw(int(count), rng, replicate)
                yield replicate, scores, weights * count * self._worth

    def _in_one_round(self, size: int) -> Iterator[tuple[int, Block]]:
        replicates, scores, weights = zip(*self._draws(size), strict=True)
        counts = np.bincount(np.repeat(replicates, list(map(len, weights))))
        drawn = _joined(scores)
        proposed = StageRound(drawn, np.concatenate(weights), counts, size, self._worth)
        stage, columns = self._evaluator.ask_stage(proposed, self._target)
        asked = stage.scores[: len(columns)]
        self.is_as_drawn &= asked.shape == drawn.shape and np.allclose(asked, drawn)
        self.sizes[-1], self._worth = stage.size, stage.worth
        pieces = (np.split(part, np.cumsum(stage.counts)[:-1]) for part in (columns, stage.weights, asked))
        self._last = [Block(*parts) for parts in zip(*pieces, strict=True)]
        return enumerate(self._last)

    def _block_by_block(self, size: int) -> Iterator[tuple[int, Block]]:
        waiting: list[tuple[int, Array, Array]] = []
        for draw in self._draws(size):
            waiting.append(draw)
            if sum(scores.size for _, scores, _ in waiting) >= BLOCK_NUMBERS / 2:
                yield from self._evaluated(waiting)
                waiting = []
        if waiting:
            yield from self._evaluated(waiting)

    def _evaluated(self, waiting: list[tuple[int, Array, Array]]) -> Iterator[tuple[int, Block]]:
        columns = self._evaluator(_joined([scores for _, scores, _ in waiting]))
        pieces = np.split(columns, np.cumsum([len(weights) for _, _, weights in waiting])[:-1])
        for (replicate, _, weights), piece in zip(waiting, pieces, strict=True):
            yield replicate, Block(piece, weights, np.empty((len(weights), 0)))


def _joined(blocks: Sequence[Array]) -> Array:
    """Stacks blocks of scores, with each input's values side by side in memory, as a model reads them."""
    return np.concatenate([scores.T for scores in blocks], axis=1).T


class _Driver:
    """A run after its pilots."""

    def __init__(
        self, evaluator: Evaluator, sampler: Sampler, targets: Sequence[Target], plan: Plan, plain: Array | None
    ) -> None:
        self._evaluator, self._sampler, self._targets = evaluator, sampler, targets
        self._plan, self._plain = plan, plain
        self._stages = Stages(evaluator, sampler, plan, targets[0])
        # Repeats go with the first stage, which is the last round that is sure to come.
        evaluator.wanted_repeats = repeats_within(plan.evaluations) if plan.is_costly else 0

    def first_run(self) -> Run:
        plan = self._plan
        rounds_left = plan.max_rounds - self._evaluator.rounds
        self._add(self._size_within(plan.evaluations))
        return self._refined(plan, min(MAX_STAGES, rounds_left) - 1)

    def extended(self, history: History, plan: Plan) -> Run:
        for size in history.sizes:
            self._add(size)
        if plan.precision is None and (size := self._size_within(plan.evaluations)) >= SMALLEST_STAGE:
            self._add(size)
        return self._refined(plan, min(MAX_STAGES, plan.max_rounds))

    def _refined(self, plan: Plan, most_stages: int) -> Run:
        """Adds stages by Stein's (1945) two-stage rule, which plans each in one go from the variance so far.

        Stopping at the first lucky interval instead would make intervals too narrow.
        """
        before = len(self._stages.sizes)
        while isinstance(stored := self._evaluator.upcoming, StageRound):
            self._add(stored.size)
        run = self._run()
        if plan.precision is None:
            return run
        for _ in range(most_stages - (len(self._stages.sizes) - before)):
            drawn = self._stages.drawn
            with self._evaluator.phase("estimation"):
                growth = self._growth(run, plan.precision)
            size = min(math.ceil(drawn * (growth - 1)), self._size_within(plan.cap))
            if size < drawn * LEAST_GROWTH:
                break
            self._add(size)
            run = self._run()
        return run

    def _growth(self, run: Run, precision: float) -> float:
        """Returns how many times larger the sample must be for every measure of every target."""
        at_edge = EDGE_GROWTH * self._stages.sizes[0] / self._stages.drawn
        growths = [1.0]
        for index, target in enumerate(self._targets):
            if not target.distortions:
                continue
            sampled = run.sampled(index)
            for wanted, credit in target.with_credits():
                growths.append(growth_for(sampled, self._sampler.estimator(wanted), credit, precision, at_edge))
        return max(growths)

    def _size_within(self, evaluations: int) -> int:
        left = evaluations - self._evaluator.evaluations - self._evaluator.wanted_repeats
        return int(left / (1 + self._wide_share)) // self._sampler.replicates

    @property
    def _wide_share(self) -> float:
        is_unsearched = self._plan.evaluations < SEARCHED_BUDGET and self._evaluator.dimension >= FEWEST_INPUTS_FOR_WIDE
        return LATE_WIDE_SHARE if is_unsearched and self._sampler.knows_jumps and self._stages.sizes else 0.0

    def _add(self, size: int) -> None:
        evaluator = self._evaluator
        size = evaluator.upcoming.size if isinstance(evaluator.upcoming, StageRound) else size
        is_first = not self._stages.sizes
        points = size * self._sampler.replicates
        wide = int(points * self._wide_share)
        rng = self._plan.generator(len(self._stages.sizes) + 1)
        evaluator.wide = WIDE_SCALE * rng.standard_normal((wide, evaluator.dimension))
        evaluator.planned = evaluator.evaluations + points + wide + evaluator.wanted_repeats
        if self._plan.is_costly and not is_first:
            self._stages.improve()
        with evaluator.phase("sampling"):
            self._stages.add(size)

    def _run(self) -> Run:
        evaluator, plan = self._evaluator, self._plan
        with evaluator.phase("sampling"):
            sample, scores = self._stages.pooled()
            sample = replace(self._sampler.finish(sample, is_as_drawn=self._stages.is_as_drawn), plain=self._plain)
        history = History(plan.evaluations, plan.precision, tuple(self._stages.sizes))
        kept = scores if plan.is_costly else None
        return Run(
            sample,
            self._targets,
            self._sampler,
            evaluator.evaluations,
            evaluator.seconds,
            kept,
            evaluator.repeats,
            history,
        )


def growth_for(sampled: SampledLoss, distortion: Distortion, credit: float, precision: float, at_edge: float) -> float:
    """Returns the factor k on the sample's size at which one measure reaches the precision, or 1 if it has.

    With e the variance over the one allowed, k solves e ((1 - f) / k + f / k²) = 1. The share f that comes from one
    outlier falls with the square of the size, since its weight is diluted and it is not likely to recur.
    """
    excess = (relative_error(sampled, distortion, credit) / precision) ** 2
    if excess <= 1:
        return 1.0
    if sampled.edge(distortion):
        return at_edge
    squares = sampled.capital(distortion, credit).deviations ** 2
    outlier = np.clip((squares.max() / squares.sum() - USUAL_LARGEST) / (1 - USUAL_LARGEST), 0, 1)
    steady = PLANNING_MARGIN * excess * (1 - outlier) / 2
    return steady + math.sqrt(steady**2 + PLANNING_MARGIN * excess * outlier)
