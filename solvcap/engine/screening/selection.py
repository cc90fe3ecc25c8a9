"""Choosing the surrogate by k-fold validation, judged by how well it ranks the scenarios that matter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.engine.pilot import Pilot
from solvcap.engine.problem import Target, Validation
from solvcap.engine.regression import Learner, Predictor, cross_predict, users_learner
from solvcap.engine.screening.learners import Boosted, Focus, smooth_learners
from solvcap.measures.estimator import LossDistribution

BOOSTING = "boosting"
WORTH_BOOSTING = 0.1  # the rank error above which trees are tried
SIMPLER_WINS_WITHIN = 0.9


@dataclass(frozen=True, eq=False)
class Choice:
    name: str
    predictor: Predictor
    rank_error: float
    predicted_survival: Array  # of each pilot point, by its held-out prediction
    validation: tuple[Validation, ...]


def choose_surrogate(pilot: Pilot, target: Target, wanted: Any, folds: int) -> Choice:
    """`wanted` is "auto", the name of a class, or the user's regressor."""
    losses = target.losses(pilot.columns)
    truth = LossDistribution(losses, pilot.weights)
    focus = _focus(pilot, truth, target)
    learners = smooth_learners(focus)
    if not isinstance(wanted, str):
        learners = {type(wanted).__name__: users_learner(wanted)}
    elif wanted in learners:
        learners = {wanted: learners[wanted]}
    # A true loss on an atom is ranked rightly anywhere within the atom.
    highest, lowest = _score(truth.exceedance(losses)), _score(truth.exceedance(np.nextafter(losses, -np.inf)))
    mass = pilot.weights * pilot.importance + 1e-300

    def judge(learner: Learner) -> tuple[float, Array]:
        ranked = LossDistribution(cross_predict(learner, pilot.scores, losses, folds), pilot.weights)
        survival = np.empty(len(losses))
        survival[ranked.order] = (ranked.survival + np.append(0, ranked.survival[:-1])) / 2
        miss = _score(survival) - np.clip(_score(survival), lowest, highest)
        return float(np.sqrt(np.average(np.minimum(miss**2, 9), weights=mass))), survival

    results = {name: judge(learner) for name, learner in learners.items()}
    best = _simplest_of_the_best(results)
    if wanted == BOOSTING or (wanted == "auto" and results[best][0] > WORTH_BOOSTING):
        learners[BOOSTING] = Boosted(focus, learners[best])
        results[BOOSTING] = judge(learners[BOOSTING])
        best = BOOSTING if wanted == BOOSTING else _simplest_of_the_best(results)
    table = tuple(Validation(name, error) for name, (error, _) in results.items())
    return Choice(best, learners[best](pilot.scores, losses), *results[best], table)


def _simplest_of_the_best(results: dict[str, tuple[float, Array]]) -> str:
    least = min(error for error, _ in results.values())
    return next(name for name, (error, _) in results.items() if error * SIMPLER_WINS_WITHIN <= least)


def _score(survival: Array) -> Array:
    return -special.ndtri(np.clip(survival, 1e-300, 1 - 1e-12))


def _focus(pilot: Pilot, truth: LossDistribution, target: Target) -> Focus:
    reach = min([0.1, *(distortion.reach for distortion in target.distortions)])
    centre = truth.quantile(reach)
    spreads = (
        centre - truth.quantile(0.5),
        truth.losses[min(10, len(truth.losses) - 1)] - centre,
        np.ptp(truth.losses),
        1,
    )
    return Focus(pilot.mixture.by_importance, centre, float(next(spread for spread in spreads if spread > 0)))
