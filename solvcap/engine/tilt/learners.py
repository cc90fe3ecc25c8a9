"""The paper's hypothesis classes, and its k-fold choice among them (the appendix on tools from machine learning)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.linear_model import LinearRegression
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.svm import SVR, LinearSVR

from solvcap.arrays import Array
from solvcap.engine.problem import Predictor, Validation
from solvcap.engine.regression import Learner, cross_predict, fitted, users_learner

MOST_FEATURES, MOST_SVM_FEATURES = 400, 100  # beyond these a degree counts as infeasible
MOST_DEGREE, MOST_NEIGHBOURS = 12, 30  # they end a search whose error keeps falling a little
POINTS_A_NEIGHBOUR = 3  # so that every fold's training set has more points than k
MOST_SVM_POINTS = 1500  # a support vector machine's time grows faster than the square of its points
# For losses of variance 1. The tubes are narrow and the kernel's penalty is high, since a model's losses have no noise.
# The iterations are capped for time; validation judges a fit that stops short.
LINEAR_SVM = {"epsilon": 0.01, "C": 1.0, "max_iter": 300}
GAUSSIAN_SVM = {"epsilon": 0.03, "C": 30.0, "max_iter": 30_000}
KERNEL_ROWS = 500  # at a time, so that the kernel matrix stays in the cache
EXACT = 1e-16  # a mean squared error this share of the variance cannot be bettered
IMPROVEMENT = 0.98  # a more flexible class must cut the error to this share, or it counts as overfitting


@dataclass(frozen=True)
class Standardised:
    """A scikit-learn regressor fitted to losses of mean 0 and variance 1."""

    regressor: Any
    most_points: int | None = None

    def __call__(self, scores: Array, losses: Array) -> Predictor:
        if self.most_points and len(losses) > self.most_points:  # all of the largest, and an even share of the rest
            order, third = np.argsort(-losses), self.most_points // 3
            rows = order[np.r_[:third, np.linspace(third, len(order) - 1, 2 * third).astype(int)]]
            scores, losses = scores[rows], losses[rows]
        mean, sd = losses.mean(), losses.std() or 1.0
        model = fitted(self.regressor, scores, (losses - mean) / sd)
        predict = _kernel_predictor(model) if isinstance(model, SVR) and len(model.support_) else model.predict
        return lambda new: mean + sd * predict(new)


def _kernel_predictor(model: SVR) -> Predictor:
    """What `predict` gives, the sum of c_j exp(-gamma |x - x_j|^2) plus a constant, several times sooner."""

    def predict(new: Array) -> Array:
        chunks = np.array_split(new, len(new) // KERNEL_ROWS + 1)
        sums = [rbf_kernel(chunk, model.support_vectors_, model.gamma) @ model.dual_coef_[0] for chunk in chunks]
        return np.concatenate(sums) + model.intercept_[0]

    return predict


def _linear_svm() -> LinearSVR:
    return LinearSVR(**LINEAR_SVM, random_state=0)


def _polynomials(
    name: str, model: Callable[[], Any], dimension: int, limit: int, points: int | None
) -> Iterator[tuple[str, Learner]]:
    for degree in range(2, MOST_DEGREE + 1):
        if math.comb(dimension + degree, degree) > limit:
            return
        pipeline = make_pipeline(PolynomialFeatures(degree, include_bias=False), StandardScaler(), model())
        yield f"{name} (degree {degree})", Standardised(pipeline, points)


def _families(dimension: int, points: int) -> dict[str, Iterator[tuple[str, Learner]]]:
    """Each class's members, in the order in which they are tried."""
    gaussian = SVR(**GAUSSIAN_SVM, gamma=1 / dimension)
    neighbours = range(1, min(MOST_NEIGHBOURS, points // POINTS_A_NEIGHBOUR) + 1)
    return {
        "linear": iter([("linear", Standardised(LinearRegression()))]),
        "polynomial": _polynomials("polynomial", LinearRegression, dimension, MOST_FEATURES, None),
        "linear_svm": iter([("linear_svm", Standardised(_linear_svm(), MOST_SVM_POINTS))]),
        "polynomial_svm": _polynomials("polynomial_svm", _linear_svm, dimension, MOST_SVM_FEATURES, MOST_SVM_POINTS),
        "gaussian_svm": iter([("gaussian_svm", Standardised(gaussian, MOST_SVM_POINTS))]),
        "knn": ((f"knn (k {k})", Standardised(KNeighborsRegressor(k))) for k in neighbours),
    }


def choose_learner(
    scores: Array, losses: Array, wanted: Any, folds: int
) -> tuple[str, Learner, tuple[Validation, ...]]:
    """The learner of least mean squared error on held-out folds. Among equals the earlier class wins.

    `wanted` is "auto", the name of a class, or the user's regressor. As in the paper's table of classes, a degree or k
    rises until overfitting is seen or the fit is infeasible.
    """
    families = _families(scores.shape[1], len(losses))
    if not isinstance(wanted, str):
        chosen = [iter([(type(wanted).__name__, users_learner(wanted))])]
    else:
        chosen = list(families.values()) if wanted == "auto" else [families[wanted]]
    floor = EXACT * losses.var()
    tried: list[tuple[float, str, Learner]] = []
    for family in chosen:
        previous = math.inf
        for name, learner in family:
            error = max(float(np.mean((cross_predict(learner, scores, losses, folds) - losses) ** 2)), floor)
            tried.append((error, name, learner))
            if error >= IMPROVEMENT * previous or error == floor:
                break
            previous = error
        if tried and tried[-1][0] == floor:
            break
    if not tried:  # no polynomial is feasible in this many inputs
        return choose_learner(scores, losses, wanted.replace("polynomial", "linear"), folds)
    _, name, learner = min(tried, key=lambda row: row[0])
    return name, learner, tuple(Validation(name, error) for error, name, _ in tried)
