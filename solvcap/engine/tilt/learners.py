"""The paper's hypothesis classes, and its k-fold choice among them (appendix A.6)."""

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

MOST_FEATURES, MOST_SVM_FEATURES = 400, 100  # A degree with more features counts as infeasible.
MOST_DEGREE, MOST_NEIGHBOURS = 12, 30  # These end a search whose error keeps falling a little.
POINTS_PER_NEIGHBOUR = 3  # Every fold's training set then has more points than k.
MOST_SVM_POINTS = 1500  # A support vector machine's time grows faster than the square of its points.
# Losses have variance 1 and no noise, so the tubes are narrow and the kernel's penalty is high. The iterations are
# capped for time, and validation judges a fit that stops short.
LINEAR_SVM = {"epsilon": 0.01, "C": 1.0, "max_iter": 300}
GAUSSIAN_SVM = {"epsilon": 0.03, "C": 30.0, "max_iter": 30_000}
KERNEL_ROWS = 500  # So many rows are predicted at a time, so that the kernel matrix stays in the cache.
EXACT = 1e-16  # A mean squared error of this share of the variance cannot be bettered.
IMPROVEMENT = 0.98  # A more flexible class must cut the error to this share, or it counts as overfitting.


@dataclass(frozen=True)
class Standardised:
    """A scikit-learn regressor fitted to losses of mean 0 and variance 1."""

    regressor: Any
    most_points: int | None = None

    def __call__(self, scores: Array, losses: Array) -> Predictor:
        if self.most_points and len(losses) > self.most_points:  # All the largest stay, and an even share of the rest.
            order, third = np.argsort(-losses), self.most_points // 3
            rows = order[np.r_[:third, np.linspace(third, len(order) - 1, 2 * third).astype(int)]]
            scores, losses = scores[rows], losses[rows]
        mean, sd = losses.mean(), losses.std() or 1.0
        model = fitted(self.regressor, scores, (losses - mean) / sd)
        predict = _kernel_predictor(model) if isinstance(model, SVR) and len(model.support_) else model.predict
        return lambda new: mean + sd * predict(new)


def _kernel_predictor(model: SVR) -> Predictor:
    """Returns Σ c_j exp(-gamma |x - x_j|²) plus a constant, as `predict` does but several times sooner."""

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
    """Returns each class's members, in the order in which they are tried."""
    gaussian = SVR(**GAUSSIAN_SVM, gamma=1 / dimension)
    neighbours = range(1, min(MOST_NEIGHBOURS, points // POINTS_PER_NEIGHBOUR) + 1)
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
    """Returns the learner of least mean squared error on held-out folds. Among equals the earlier class wins.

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
    if not tried:  # No polynomial is feasible in this many inputs.
        return choose_learner(scores, losses, wanted.replace("polynomial", "linear"), folds)
    _, name, learner = min(tried, key=lambda row: row[0])
    return name, learner, tuple(Validation(name, error) for error, name, _ in tried)
