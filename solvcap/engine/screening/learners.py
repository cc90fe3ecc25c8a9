"""Surrogate classes on the independent scores, which fit in milliseconds and are nearly exact for few inputs."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import BSpline

from solvcap.arrays import Array
from solvcap.engine.problem import Predictor
from solvcap.engine.regression import Learner

SPLINE_RANGE = 8.0  # Beyond this score a curve is flat.
TABLE_CELLS = 4096  # A spline is read from a table of so many cells, by straight lines.
POINTS_PER_FEATURE = 4  # Fewer points for each feature would lead to overfitting.
MOST_SPLINED, MOST_PAIRED = 30, 14  # More inputs would make predictions slow.
FEATURES_PER_SPLINE = 24  # So many features must be free for one more input to get a spline.
MOST_SPLINE_FEATURES, KNOTS = 400, (8, 96)  # These limit all splines together, and each one.
SPLINE_PENALTY, OTHER_PENALTY = 1e-3, 1e-7  # Splines shrink to the polynomial where there are no points.
LOG_STEEPNESS = 20  # The log scale is straight within this part of the distance from the median to the focus.
# The trees are few and small, as the pool is large and the smooth fit has done most of the work.
TREES = {"max_iter": 60, "learning_rate": 0.2, "max_leaf_nodes": 16, "min_samples_leaf": 4}
TIE_BREAK = 1e-3  # This keeps the smooth fit's order where the trees are flat.


@dataclass(frozen=True, eq=False)
class Focus:
    """Where the fit matters: inputs by falling importance, and the loss around which errors count most."""

    inputs: Array
    centre: float
    scale: float

    def distance(self, losses: Array) -> Array:
        return np.clip((losses - self.centre) / self.scale, -1e100, 1e100)


@dataclass(frozen=True)
class Additive:
    """Weighted ridge regression on the inputs, with curves of single inputs and products of pairs if asked."""

    focus: Focus
    has_splines: bool = False
    has_pairs: bool = False
    is_logarithmic: bool = False  # Then it fits asinh of the loss, in which products become sums.

    def __call__(self, scores: Array, losses: Array) -> Predictor:
        room = max(len(losses) // POINTS_PER_FEATURE - scores.shape[1], 3)
        paired = self.focus.inputs[: min(MOST_PAIRED, int(room**0.5)) if self.has_pairs else 0]
        splined = self.focus.inputs[: min(MOST_SPLINED, max(room // FEATURES_PER_SPLINE, 1)) if self.has_splines else 0]
        squared = self.focus.inputs[: room // 2 if self.has_pairs or self.has_splines else 0]
        knots = int(np.clip(min(room, MOST_SPLINE_FEATURES) // (2 * max(len(splined), 1)), *KNOTS))
        first, second = np.triu_indices(len(paired), 1)
        products = scores[:, paired[first]] * scores[:, paired[second]]
        blocks = [np.ones((len(losses), 1)), scores, scores[:, squared] ** 2, products]
        blocks += [_looked_up(_spline_basis(knots), scores[:, column]).T for column in splined]
        by_block = [OTHER_PENALTY] * (len(blocks) - len(splined)) + [SPLINE_PENALTY] * len(splined)
        penalties = np.repeat(by_block, [block.shape[1] for block in blocks])
        coefficients = _ridge(np.hstack(blocks), *self._response(losses), penalties)
        constant, linear, squares, pairs, *curves = np.split(coefficients, np.cumsum([b.shape[1] for b in blocks[:-1]]))
        form = np.zeros((len(paired), len(paired)))
        form[first, second] = pairs
        tables = [curve @ _spline_basis(knots) for curve in curves]

        def predict(new: Array) -> Array:
            z = new.T
            fit = constant + linear @ z + squares @ z[squared] ** 2
            if len(paired) > 1:
                fit += np.einsum("in,in->n", z[paired], form @ z[paired])
            for column, table in zip(splined, tables, strict=True):
                fit += _looked_up(table, z[column])
            return fit

        return predict

    def _response(self, losses: Array) -> tuple[Array, Array]:
        """Returns what is fitted, and the root of each point's weight. Far losses count by their relative error."""
        distance = self.focus.distance(losses)
        if not self.is_logarithmic:
            return distance, 1 / np.hypot(1, distance)
        response = np.arcsinh(LOG_STEEPNESS * (distance + 1))  # The median is one scale below the focus.
        return response, 1 / np.hypot(1, response - np.arcsinh(LOG_STEEPNESS))


@dataclass(frozen=True)
class Boosted:
    """Gradient boosting (Friedman 2001) that starts from a smooth fit, for kinks and jumps."""

    focus: Focus
    smooth: Learner

    def __call__(self, scores: Array, losses: Array) -> Predictor:
        from sklearn.ensemble import HistGradientBoostingRegressor  # This import is slow, and seldom needed.

        smooth, inputs = self.smooth(scores, losses), self.focus.inputs[:MOST_SPLINED]
        guess, response = smooth(scores), np.arcsinh(self.focus.distance(losses))
        ranks, levels = np.sort(guess), np.sort(response)

        def start(guess: Array) -> Array:
            return np.interp(guess, ranks, levels)

        trees = HistGradientBoostingRegressor(**TREES, early_stopping=False, random_state=0)
        trees.fit(np.c_[scores[:, inputs], guess], response - start(guess))

        def predict(new: Array) -> Array:
            guess = smooth(new)
            return start(guess) + trees.predict(np.c_[new[:, inputs], guess]) + TIE_BREAK * np.arcsinh(guess)

        return predict


def smooth_learners(focus: Focus) -> dict[str, Learner]:
    return {
        "linear": Additive(focus),
        "interactions": Additive(focus, has_pairs=True),
        "splines": Additive(focus, has_splines=True),
        "splines_interactions": Additive(focus, has_splines=True, has_pairs=True),
        "log_splines_interactions": Additive(focus, has_splines=True, has_pairs=True, is_logarithmic=True),
    }


def _ridge(design: Array, response: Array, root_weights: Array, penalties: Array) -> Array:
    weighted = design * root_weights[:, None]
    return np.linalg.solve(weighted.T @ weighted + np.diag(penalties), weighted.T @ (response * root_weights))


@cache
def _spline_basis(intervals: int) -> Array:
    """Returns a table of cubic B-splines, as (splines, TABLE_CELLS + 1). Their knots are closer near the centre."""
    inner = 2 * np.sinh(np.linspace(-1, 1, intervals + 1) * np.arcsinh(SPLINE_RANGE / 2))
    grid = np.linspace(inner[0], inner[-1], TABLE_CELLS + 1)
    return BSpline.design_matrix(grid, np.pad(inner, 3, mode="edge"), 3).toarray().T


def _looked_up(table: Array, scores: Array) -> Array:
    position = np.clip((scores + SPLINE_RANGE) * (TABLE_CELLS / (2 * SPLINE_RANGE)), 0, TABLE_CELLS - 1e-9)
    cell = position.astype(np.intp)
    below = table.take(cell, axis=-1)
    return below + (position - cell) * (table.take(cell + 1, axis=-1) - below)
