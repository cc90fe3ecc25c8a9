"""Stages of independent replicates, and their pooling into one sample."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.evaluator import Evaluator, stacked_rounds
from solvcap.engine.problem import Plan, Sampler, Target
from solvcap.engine.rounds import StageRound
from solvcap.measures.sampled_loss import Sample

BLOCK_NUMBERS = 2**20  # So many scores are drawn and evaluated at a time, to stay in the processor's cache.
SMALLEST_BLOCK = 2048  # Fewer points would lose what stratification gains.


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
