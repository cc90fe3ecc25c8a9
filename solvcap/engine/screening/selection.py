"""The choice of the surrogate, by how well it ranks the held-out scenarios that matter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.engine.evaluator import stacked_rounds
from solvcap.engine.pilot import Pilot
from solvcap.engine.problem import Plan, Predictor, Target, Validation
from solvcap.engine.regression import Learner, cross_predict, users_learner
from solvcap.engine.screening.learners import Boosted, Focus, smooth_learners
from solvcap.engine.screening.stepwise import Stepwise
from solvcap.engine.stepwise.curves import Curves
from solvcap.engine.stepwise.regions import Region, WithRegions
from solvcap.measures.estimator import LossDistribution

BOOSTING, STEPWISE = "boosting", "stepwise"
# Above these rank errors, in normal scores, the slower classes are tried and the stepwise search is repeated.
WORTH_STEPWISE, WORTH_BOOSTING, WORTH_REFITTING = 0.012, 0.1, 0.03
SIMPLER_WINS_WITHIN = 0.9
HOPELESS = 3.0  # A class with so many times the best error is not tried again on more points.
LARGEST_MISS = 3.0  # A point that is further off, in normal scores, is simply in the wrong place.
FEWEST_FOR_STEPWISE = 100  # The stepwise search needs so many points.


@dataclass(frozen=True, eq=False)
class Choice:
    name: str
    predictor: Predictor  # It predicts something that rises with the loss.
    rank_error: float
    predicted_survival: Array  # Each pilot point has one, from its held-out prediction if it has that.
    validation: tuple[Validation, ...]

    @property
    def is_nearly_exact(self) -> bool:
        """True for a quick learner that leaves nothing for the slower ones to explain."""
        return self.name != STEPWISE and self.rank_error <= WORTH_STEPWISE


class RankScore(NamedTuple):
    rank_error: float
    predicted_survival: Array


class RankScorer:
    """The rank error: the root mean square difference of predicted and true ranks, in normal scores, by importance."""

    def __init__(self, pilot: Pilot, target: Target) -> None:
        self.losses, self._weights = target.losses(pilot.columns), pilot.weights
        self.truth = LossDistribution(self.losses, pilot.weights)
        # A true loss on an atom is ranked rightly anywhere within the atom.
        self._highest = _score(self.truth.exceedance(self.losses))
        self._lowest = _score(self.truth.exceedance(np.nextafter(self.losses, -np.inf)))
        self._mass = pilot.weights * pilot.importance + 1e-300

    def __call__(self, predictions: Array, rows: Array | slice = slice(None)) -> RankScore:
        """Returns the rank error over some rows, and each point's predicted survival probability."""
        ranked = LossDistribution(predictions, self._weights)
        survival = np.empty(len(predictions))
        survival[ranked.order] = (ranked.survival + np.append(0, ranked.survival[:-1])) / 2
        miss = _score(survival) - np.clip(_score(survival), self._lowest, self._highest)
        squares = np.minimum(miss**2, LARGEST_MISS**2)
        return RankScore(float(np.sqrt(np.average(squares[rows], weights=self._mass[rows]))), survival)


class Selection:
    """The search for the best surrogate. It may be asked again as the pilots grow, and goes on from what it found."""

    def __init__(self, target: Target, plan: Plan, curves: Curves) -> None:
        self._curves = curves
        self._target, self._plan, self._wanted = target, plan, plan.options.surrogate
        self._errors: dict[str, float] = {}
        self._stepwise: Stepwise | None = None

    def choose(
        self, pilot: Pilot, extra: list[tuple[Array, Array]], regions: list[Region], *, is_final: bool
    ) -> Choice:
        """Returns the best surrogate. `extra` are scores and columns with no weights, which are only learnt from."""
        scorer, folds = RankScorer(pilot, self._target), self._plan.options.folds
        focus = Focus(pilot.mixture.by_importance, *self._target.focus(scorer.truth))
        learners = self._quick_learners(focus)

        def validated(learner: Learner) -> RankScore:
            return scorer(cross_predict(learner, pilot.scores, scorer.losses, folds))

        rank_scores = {name: validated(learner) for name, learner in learners.items()}
        smooth = _simplest_of_the_best(rank_scores) if rank_scores else None
        smooth_error = rank_scores[smooth].rank_error if smooth else np.inf
        points = len(scorer.losses) + sum(len(scores) for scores, _ in extra)
        if self._tries_stepwise(smooth_error, points):
            # The search takes seconds, so it gets only one fold. That is the same each time, so it stays unseen.
            is_held_out = np.arange(len(scorer.losses)) % folds == 0
            training = stacked_rounds([*extra, (pilot.scores[~is_held_out], pilot.columns[~is_held_out])])
            self._stepwise = self._fitted_stepwise(focus, regions, *training)
            rank_scores[STEPWISE] = scorer(self._stepwise(pilot.scores), is_held_out)
        best = _simplest_of_the_best(rank_scores)
        is_poor = best != STEPWISE and rank_scores[best].rank_error > WORTH_BOOSTING
        is_worth_boosting = self._wanted == "auto" and is_final and is_poor
        if smooth and (self._wanted == BOOSTING or is_worth_boosting):
            learners[BOOSTING] = Boosted(focus, learners[smooth])
            rank_scores[BOOSTING] = validated(learners[BOOSTING])
            best = BOOSTING if self._wanted == BOOSTING else _simplest_of_the_best(rank_scores)
        self._errors |= {name: rank_score.rank_error for name, rank_score in rank_scores.items()}
        table = tuple(Validation(name, error) for name, error in self._errors.items())
        if best != STEPWISE:
            return Choice(best, learners[best](pilot.scores, scorer.losses), *rank_scores[best], table)
        assert self._stepwise
        everything = stacked_rounds([*extra, (pilot.scores, pilot.columns)])
        return Choice(
            best, self._stepwise.settled(*everything) if is_final else self._stepwise, *rank_scores[best], table
        )

    def _quick_learners(self, focus: Focus) -> dict[str, Learner]:
        if not isinstance(self._wanted, str):
            return {type(self._wanted).__name__: users_learner(self._wanted)}
        learners = smooth_learners(focus)
        if self._wanted in (*learners, STEPWISE):
            return {name: learner for name, learner in learners.items() if name == self._wanted}
        least = min(self._errors.values(), default=0)
        hopeless = HOPELESS * least if self._errors.get(STEPWISE) == least else np.inf
        return {name: learner for name, learner in learners.items() if self._errors.get(name, 0) <= hopeless}

    def _tries_stepwise(self, least_error: float, points: int) -> bool:
        is_auto = self._wanted == "auto" and points >= FEWEST_FOR_STEPWISE
        return self._wanted == STEPWISE or (is_auto and least_error > WORTH_STEPWISE)

    def _fitted_stepwise(self, focus: Focus, regions: list[Region], scores: Array, columns: Array) -> Stepwise:
        if regions:  # Their edges move with every new point, so an earlier fit is of no use.
            curves = Curves(WithRegions(self._curves.factors, regions))
            return Stepwise.fitted(curves, focus, self._target, scores, columns)
        if self._stepwise is None:
            return Stepwise.fitted(self._curves, focus, self._target, scores, columns)
        if self._errors[STEPWISE] > WORTH_REFITTING:
            return self._stepwise.refitted(scores, columns)
        return self._stepwise.settled(scores, columns)


def _simplest_of_the_best(rank_scores: dict[str, RankScore]) -> str:
    least = min(rank_score.rank_error for rank_score in rank_scores.values())
    return next(
        name for name, rank_score in rank_scores.items() if rank_score.rank_error * SIMPLER_WINS_WITHIN <= least
    )


def _score(survival: Array) -> Array:
    return -special.ndtri(np.clip(survival, 1e-300, 1 - 1e-12))
