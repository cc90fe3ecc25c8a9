"""Pilot rounds that walk into the tail, as in the cross-entropy method (Rubinstein 1997).

Each round is drawn from the mixture fitted to all earlier ones. Every point is weighted against all rounds' mixtures
together (Cornuet, Marin, Mira and Robert 2012), so early points keep their use.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.engine.design_points import along_gradient, sample_shares, with_pilot_design_points
from solvcap.engine.evaluator import Evaluator
from solvcap.engine.fitting import fit_mixture
from solvcap.engine.jumps import JumpSearch
from solvcap.engine.mixture import Mixture, explorer_ratio, first_mixture
from solvcap.engine.problem import BlackBox, Plan, Target
from solvcap.engine.rounds import PilotRound, Probing
from solvcap.measures.distortions import MEAN, Distortion
from solvcap.measures.estimator import LossDistribution

MAX_GRADIENT_INPUTS = 200  # With more inputs, the regression would cost more than the rest of a round.
PILOT_EXPLORERS = 0.15  # This share of a later round has one input far out.
ENOUGH_POINTS, ENOUGH_PER_INPUT, ENOUGH_ONE_IN = 40, 0.5, 12  # A tail needs so many effective points to be fitted.
# Figures that need an honest error bar but no set precision claim this much of the sample, beside a measure's 1.
MEAN_PRIORITY = 0.08
WITHHELD_PRIORITY = 0.6  # The mean claims this much where a measure takes no credit for it, and so bears its error.
RUIN_PRIORITY = 0.08
LEAST_PRIORITY = 0.08  # One loss among several claims this much, however precise it is already.
STEPPING_STONE_PRIORITY = 2.0  # The deepest tail with enough points claims this, until the wanted one has enough.
REMOTE_RUIN, LIKELY_RUIN = 1e-8, 0.1  # A rarer ruin is not worth aiming at, and a likelier one needs no aim.
LIKELY_LEVEL, REMOTE_STONE = 0.5, 1e-6  # These do the same for an aimed level and the last step toward it.
QUANTILE_MARGIN = 1.2  # A quantile's tail is taken this much thicker, since a pilot knows it only roughly.


@dataclass(frozen=True, eq=False)
class Pilot:
    scores: Array
    columns: Array
    weights: Array  # These weight all rounds as one sample.
    importance: Array  # This says how much each point matters to the measures.
    mixture: Mixture


class Pilots:
    """The pilot rounds of a run. The model may name design points near its large losses, or `search` finds them."""

    def __init__(
        self,
        box: BlackBox,
        targets: Sequence[Target],
        rng: np.random.Generator,
        design_points: Array | None = None,
        search: JumpSearch | None = None,
    ) -> None:
        self._box = box if isinstance(box, Evaluator) else Evaluator(box)
        self._targets, self._rng, self.search = targets, rng, search
        self.has_exact_weights = True
        self._design_points = self._centres = np.empty((0, box.dimension)) if design_points is None else design_points
        self._rounds: list[tuple[Mixture, float]] = []  # Each round has a mixture, and a size in units.
        self._unit = 0  # The unit is the size of the first round.
        self._outputs: list[Array] = []
        self._scores, self._density = np.empty((0, box.dimension)), np.empty(0)
        self._importance, self._explorer = np.empty(0), np.empty(0)
        self.fitted = first_mixture(box.dimension)

    @classmethod
    def under(cls, plan: Plan, box: BlackBox, targets: Sequence[Target]) -> "Pilots":
        has_search = plan.is_costly and box.dimension > 1
        search = JumpSearch(plan.factors, targets[0]) if has_search and plan.factors else None
        return cls(box, targets, plan.generator(0), plan.design_points, search)

    def draw(self, size: int, mixture: Mixture | None = None, *, is_last: bool = False) -> None:
        """Runs a round of `size` evaluations and any wide points, by default from the mixture fitted so far."""
        if not self._box.takes_pilots:
            return
        mixture = mixture or self.fitted
        mixture = mixture.exploring(PILOT_EXPLORERS) if self._rounds else mixture
        if len(self._design_points):
            mixture = with_pilot_design_points(mixture, self._centres)
        count = size
        probings: tuple[Probing, ...] = ()
        if self.search:
            probings, probes = self.search.probes(size)
            wide = self.search.wide_points(size, is_first=not self._rounds, is_last=is_last)
            count += wide - len(probes)
            mixture = self.search.for_pilot(mixture, wide / count)
        mixture = mixture.rounded_to(count)
        new = mixture.points(count, self._rng)
        self._learn(*self._box.ask(PilotRound(np.vstack([new, probes]) if probings else new, mixture, probings)))

    def catch_up(self) -> None:
        """Learns from any further pilot rounds that a stored run has."""
        while isinstance(stored := self._box.upcoming, PilotRound):
            self._learn(*self._box.ask(stored))

    def _learn(self, asked: PilotRound, answers: Array) -> None:
        count = asked.drawn
        new = asked.scores[:count]
        mixture = asked.mixture or self._estimated_mixture(new, answers)
        self._outputs.append(answers[:count])
        self._unit = self._unit or count
        explorer = explorer_ratio(new)
        earlier = sum((drawn * np.exp(old.log_ratio(new, explorer)) for old, drawn in self._rounds), np.zeros(count))
        self._scores = np.vstack([self._scores, new])
        self._explorer = np.append(self._explorer, explorer)
        latest = np.exp(mixture.log_ratio(self._scores, self._explorer))
        self._density = np.append(self._density, earlier) + count / self._unit * latest
        self._rounds.append((mixture, count / self._unit))
        if self.search:
            self.search.learn(self._scores, np.vstack(self._outputs), self._weights, asked, answers)
        self._fit()

    def _estimated_mixture(self, scores: Array, columns: Array) -> Mixture:
        """Fits a mixture to scenarios whose density was not stored. Rough weights in a pilot cost only precision."""
        self.has_exact_weights = False
        weights = np.full(len(scores), 1 / len(scores))
        distributions = [LossDistribution(target.losses(columns), weights) for target in self._targets]
        return fit_mixture(scores, weights, _gradients(scores, distributions), self._rng)

    @property
    def _weights(self) -> Array:
        return 1 / (self._unit * self._density)

    def walk(self, size: int, rounds: int) -> "Pilots":
        for done in range(rounds):
            self.draw(size // rounds, is_last=done == rounds - 1)
        return self

    def result(self, mixture: Mixture | None = None) -> Pilot:
        """Returns the pilot sample and the mixture to draw from, by default the fitted one, with the design points."""
        mixture = mixture or self.fitted
        columns, weights = np.vstack(self._outputs), self._weights
        if len(self._design_points):
            ratio = mixture.log_ratio(self._scores, self._explorer)
            shares = sample_shares(self._design_points, self._centres, self._scores, ratio, weights, self._importance)
            mixture = mixture.with_components(self._centres, shares)
        if self.search:
            mixture = self.search.for_sample(mixture, self._scores, columns, weights * self._importance**2)
        return Pilot(self._scores, columns, weights, self._importance, mixture)

    def _fit(self) -> None:
        columns, weights, dimension = np.vstack(self._outputs), self._weights, self._box.dimension
        distributions = [LossDistribution(target.losses(columns), weights) for target in self._targets]
        enough = min(ENOUGH_POINTS + ENOUGH_PER_INPUT * dimension, len(weights) / ENOUGH_ONE_IN)
        self._importance = importance_of(distributions, self._targets, enough)
        if not self._importance.any():  # The loss has been constant so far, so the search goes on.
            self.fitted = first_mixture(dimension)
            return
        # No single point may steer the fit.
        mass = np.minimum(weights * self._importance, weights @ self._importance / enough)
        self.fitted = fit_mixture(self._scores, mass, _gradients(self._scores, distributions), self._rng)
        self._centres = along_gradient(self._design_points, self.fitted.gradient, self._scores, mass)


def _gradients(scores: Array, distributions: Sequence[LossDistribution]) -> Array:
    """Returns the unit direction of each loss's regression on the inputs. Ranks stand in, as tails may be heavy."""
    count, dimension = scores.shape
    levels = -special.ndtri((np.arange(count) + 0.5) / count)
    responses = np.empty((len(distributions), count))
    for response, distribution in zip(responses, distributions, strict=True):
        response[distribution.order] = levels
    means = scores.mean(0)
    moments = responses @ scores - np.outer(responses.sum(1), means)
    kept = np.sort(np.argsort(-(moments**2).sum(0))[: max(1, min(MAX_GRADIENT_INPUTS, count // 3))])
    design = scores if len(kept) == dimension else scores[:, kept]
    gram = design.T @ design - count * np.outer(means[kept], means[kept])
    gradients = np.zeros((len(distributions), dimension))
    gradients[:, kept] = np.linalg.solve(gram + np.eye(len(kept)), moments[:, kept].T).T
    return gradients / np.maximum(np.linalg.norm(gradients, axis=1, keepdims=True), 1e-300)


def importance_of(distributions: Sequence[LossDistribution], targets: Sequence[Target], enough: float) -> Array:
    """Returns each point's importance to the measures. A tail is aimed at once it has `enough` effective points.

    The error of a measure is, to first order, the mean of its influence function over the sample (Hampel 1974). The
    density that makes that error least is the original one times the influence's size. For several measures it is the
    original times the root of the sum of their squared influences, each scaled to a mean size of one.
    """
    parts = [_squared_importance(*pair, enough) for pair in zip(distributions, targets, strict=True)]
    return np.sqrt(_priorities(distributions, targets) ** 2 @ np.array(parts))


def _priorities(distributions: Sequence[LossDistribution], targets: Sequence[Target]) -> Array:
    """Returns each loss's claim on the sample, which goes by its variance relative to its size."""
    if len(targets) == 1:
        return np.ones(1)
    if any(target.priority for target in targets):
        return np.array([target.priority or 1.0 for target in targets])
    errors = np.zeros(len(targets))
    for index, (losses, target) in enumerate(zip(distributions, targets, strict=True)):
        for distortion in target.distortions:
            size = max(abs(losses.measure(distortion)), losses.interquartile_range, 1e-300)
            errors[index] = max(errors[index], min(losses.weights @ np.abs(losses.influence(distortion)) / size, 1))
    return np.maximum((errors / (errors.max() or 1)) ** 2, LEAST_PRIORITY)


def _squared_importance(distribution: LossDistribution, target: Target, enough: float) -> Array:
    """Returns the sum of the squares of the measures' influence functions, each scaled to a mean size of one."""
    parts = [(1.0, _influence(distribution, distortion)) for distortion in target.distortions]
    if target.has_mean:
        withheld = 1 - min(target.profit_credits, default=1)
        parts.append((max(MEAN_PRIORITY, WITHHELD_PRIORITY * withheld), np.abs(distribution.influence(MEAN))))
    if target.ruin_level is not None and REMOTE_RUIN < distribution.exceedance(target.ruin_level) < LIKELY_RUIN:
        parts.append((RUIN_PRIORITY, (distribution.losses > target.ruin_level) * 1.0))
    # Until enough points lie in the tail that is asked for, aim as well at the deepest tail that has enough.
    weights = distribution.weights
    filled = np.cumsum(weights) ** 2 >= enough * np.cumsum(weights**2) + 1e-300
    rung = int(np.argmax(filled))
    is_short = distribution.survival[rung] > min((distortion.reach for distortion in target.distortions), default=1)
    if target.aimed_level is not None:
        if REMOTE_RUIN < distribution.exceedance(target.aimed_level) < LIKELY_LEVEL:
            parts.append((1.0, (distribution.losses > target.aimed_level) * 1.0))
        is_short |= distribution.losses[rung] < target.aimed_level and distribution.survival[rung] > REMOTE_STONE
    if is_short:
        parts.append((STEPPING_STONE_PRIORITY, _beyond(distribution, distribution.losses[rung])))
    total = np.zeros(len(weights))
    for priority, influence in parts:
        if (size := weights @ influence) > 0:
            total[distribution.order] += np.minimum(priority * influence / size, 1e150) ** 2
    return total


def _influence(distribution: LossDistribution, distortion: Distortion) -> Array:
    if distortion.is_quantile:
        return _beyond(distribution, distribution.quantile(distortion.reach * QUANTILE_MARGIN))
    influence = np.abs(distribution.influence(distortion))
    return influence if influence.any() else _beyond(distribution, distribution.quantile(distortion.reach))


def _beyond(distribution: LossDistribution, loss: float) -> Array:
    """Returns 1 for the larger losses or, where none is larger, for those at a cap. A constant loss gets none."""
    losses = distribution.losses
    return ((losses > loss) if losses[0] > loss else (losses == loss) & (losses > losses[-1])) * 1.0
