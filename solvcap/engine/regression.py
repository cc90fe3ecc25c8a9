"""The fitting and cross-validation of surrogates, which both machine-learning methods share."""

import warnings
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.problem import Predictor
from solvcap.errors import RunError


class Learner(Protocol):
    def __call__(self, scores: Array, losses: Array, /) -> Predictor: ...


class SurrogateBox:
    """A surrogate in the model's place, on which pilot rounds cost nothing."""

    def __init__(self, predict: Predictor, dimension: int) -> None:
        self._predict, self.dimension = predict, dimension

    def __call__(self, scores: Array) -> Array:
        return self._predict(scores)[:, None]


def cross_predict(learner: Learner, scores: Array, losses: Array, folds: int) -> Array:
    """Returns each point's loss as predicted without its fold."""
    predictions = np.empty(len(losses))
    # These are the folds of scikit-learn's KFold, without the second that it takes to import.
    for rows in np.array_split(np.random.RandomState(0).permutation(len(losses)), min(folds, len(losses))):
        is_test = np.isin(np.arange(len(losses)), rows)
        predictions[is_test] = learner(scores[~is_test], losses[~is_test])(scores[is_test])
    return predictions


def fitted(regressor: Any, scores: Array, losses: Array) -> Any:
    """Returns a fitted copy. A fit that stops short of convergence is judged by its validation error like any other."""
    from sklearn.base import clone
    from sklearn.exceptions import ConvergenceWarning

    copy = clone(regressor, safe=False)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        copy.fit(scores, losses)
    return copy


def users_learner(regressor: Any) -> Learner:
    """Returns a learner from any object that has `fit` and `predict`."""

    def guarded(step: Callable[[], Any]) -> Any:
        try:
            return step()
        except Exception as error:
            raise RunError(f"The surrogate raised {type(error).__name__}: {error}") from error

    def learn(scores: Array, losses: Array) -> Predictor:
        model = guarded(lambda: fitted(regressor, scores, losses))
        return lambda new: guarded(lambda: np.nan_to_num(np.array(model.predict(new), dtype=float).reshape(len(new))))

    return learn
