"""OpenTURNS's samplers of rare events, tuned for VaR 99.5% and ES 99%.

They estimate the probability of passing a threshold, so they are given these favours:

- Each is told the true VaR 99%. That is its threshold, and ES is read as the mean excess over it.
- An importance sampler spends whatever its steps leave of the budget on its final distribution.
- A run that would pass the budget starts again with smaller steps, and is not charged for the attempt.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import openturns as ot

from benchmarks.plain import ES_TAIL, VAR_TAIL

FIRST_TUNING_SEED = 1000  # apart from the seeds that are reported
TUNING_SEEDS = (2, 5, 8)  # more for each round, after which the better third of the settings go on
SHRINKAGE, MOST_ATTEMPTS = 0.75, 8
LARGEST_SHIFT = 6.0

ot.TBB.Disable()
ot.Log.Show(ot.Log.NONE)


@dataclass(frozen=True, eq=False)
class Problem:
    loss: Callable  # of (n, dimension) independent standard normals
    dimension: int
    evaluations: int
    threshold: float  # VaR 99%
    truth: np.ndarray  # VaR 99.5% and ES 99%


class Budgeted:
    """The loss as an event of OpenTURNS, which refuses to pass the budget."""

    def __init__(self, problem):
        self.problem, self.left = problem, problem.evaluations
        function = ot.PythonFunction(problem.dimension, 1, func_sample=lambda scores: self(scores)[:, None])
        loss = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(problem.dimension)))
        self.event = ot.ThresholdEvent(loss, ot.Greater(), problem.threshold)

    def __call__(self, scores):
        self.left -= len(scores)
        if self.left < 0:
            raise RuntimeError("the budget is spent")
        return self.problem.loss(np.array(scores))


def _run(algorithm, size):
    algorithm.setBlockSize(size)
    algorithm.setMaximumOuterSampling(1)
    algorithm.run()


def _importance_sample(algorithm, model, size):
    _run(algorithm, size)
    result = algorithm.getResult()
    final, points = result.getAuxiliaryDistribution(), result.getAuxiliaryInputSample()
    losses = np.ravel(result.getAuxiliaryOutputSample())
    if model.left:
        more = final.getSample(model.left)
        points.add(more)
        losses = np.append(losses, model(more))
    tail = losses > np.quantile(losses, 0.5) if np.median(losses) < model.problem.threshold else slice(None)
    points = ot.Sample(np.array(points)[tail])  # a kernel mixture's density is slow, and only the tail needs it
    log_ratios = np.ravel(ot.Normal(points.getDimension()).computeLogPDF(points) - final.computeLogPDF(points))
    return losses[tail], np.exp(log_ratios) / len(losses)


def nais(model, level, size):
    return _importance_sample(ot.NAIS(model.event, level), model, size)


def cross_entropy(model, level, size):
    return _importance_sample(ot.StandardSpaceCrossEntropyImportanceSampling(model.event, level), model, size)


def shifted_cross_entropy(model, level, size):
    """Only the means are learnt, which is steadier among many inputs."""
    count = model.problem.dimension
    family, means = ot.JointDistribution([ot.Normal()] * count), list(range(0, 2 * count, 2))
    bounds = ot.Interval([-LARGEST_SHIFT] * count, [LARGEST_SHIFT] * count)
    algorithm = ot.PhysicalSpaceCrossEntropyImportanceSampling(model.event, family, means, [0.0] * count, bounds, level)
    return _importance_sample(algorithm, model, size)


def subset_sample(model, level, size, proposal_range):
    """Each step stands for the losses between its threshold and the next. The first takes Sobol points."""
    algorithm = ot.SubsetSampling(model.event, proposal_range, level)
    first = ot.LowDiscrepancyExperiment(ot.SobolSequence(), ot.Normal(model.problem.dimension), size)
    first.setRandomize(True)
    algorithm.setInitialExperiment(first)
    algorithm.setKeepSample(True)
    _run(algorithm, size)
    ceilings = [*list(algorithm.getThresholdPerStep())[:-1], np.inf]
    chances = [1.0, *list(algorithm.getProbabilityEstimatePerStep())[:-1]]
    losses, weights = [], []
    for step, (ceiling, chance) in enumerate(zip(ceilings, chances, strict=True)):
        outputs = np.ravel(algorithm.getOutputSample(step))
        losses.append(outputs[outputs <= ceiling])
        weights.append(np.full(len(losses[-1]), chance / len(outputs)))
    return np.concatenate(losses), np.concatenate(weights)


@dataclass(frozen=True)
class Setting:
    sampler: Callable
    level: float  # the share of a step's points that the next one learns from
    steps: int  # a step takes the budget over this
    more: tuple = ()

    def __str__(self):
        return ", ".join([f"level {self.level}", f"steps of 1/{self.steps}", *(f"range {each}" for each in self.more)])

    def errors(self, problem, seed):
        """Of VaR and ES in one run. They are infinite if every attempt fails."""
        ot.RandomGenerator.SetSeed(seed)
        for attempt in range(MOST_ATTEMPTS):
            size = int(problem.evaluations / self.steps * SHRINKAGE**attempt) // 20 * 20  # whole numbers of chains
            try:
                losses, weights = self.sampler(Budgeted(problem), self.level, size, *self.more)
            except (RuntimeError, TypeError, ValueError):  # how OpenTURNS passes on a spent budget or a collapsed fit
                continue
            order = np.argsort(-losses)
            var = losses[order[min(np.searchsorted(np.cumsum(weights[order]), VAR_TAIL), len(order) - 1)]]
            es = problem.threshold + weights @ np.maximum(losses - problem.threshold, 0) / ES_TAIL
            return np.array([var, es]) - problem.truth
        return np.full(2, np.inf)


def _grid(sampler, levels, steps):
    return [Setting(sampler, *pair) for pair in product(levels, steps)]


SETTINGS = {
    "NAIS": _grid(nais, (0.1, 0.25), (3, 6)),
    "cross-entropy": _grid(cross_entropy, (0.05, 0.1, 0.2, 0.35), (3, 4, 6, 10)),
    "cross-entropy, means only": _grid(shifted_cross_entropy, (0.03, 0.1), (3, 6, 12)),
    "subset sampling": [
        Setting(subset_sample, level, steps, (proposal_range,))
        for level, steps in ((0.05, 2), (0.1, 2), (0.2, 3), (0.25, 4))
        for proposal_range in (1.0, 2.0, 3.0)
    ],
}


def tuned(settings, problem, rounds=TUNING_SEEDS):
    """The setting with the least product of the two RMSEs, by successive halving."""
    errors, seed = {setting: [] for setting in settings}, FIRST_TUNING_SEED
    for count in rounds:
        if len(settings) == 1:
            break
        for setting in settings:
            errors[setting] += [setting.errors(problem, seed + k) for k in range(count)]
        settings = sorted(settings, key=lambda setting: np.mean(np.square(errors[setting]), axis=0).prod())
        settings, seed = settings[: -(-len(settings) // 3)], seed + count
    return settings[0]
