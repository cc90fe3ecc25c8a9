"""The stepwise regression's fitting schedule and predictions. The model is

response = Σ coefficient × (product of up to three curves) + Σ height × softplus(direction · inputs).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.stepwise import ridges
from solvcap.engine.stepwise.curves import DAMPED, Curves
from solvcap.engine.stepwise.terms import LeastSquares, Points, Term, further_terms

MOST_FACTORS = 48  # The search slows down with the square of the factors that one response may depend on.
MOST_CURVED_INPUTS = 8  # The effects of so many factors may be further inputs of the ridges.
RIDGES_PER_TRY, MOST_RIDGES = 4, 12  # The time of a step grows with the square of their number.
POINTS_PER_WEIGHT = 3  # Each weight of the ridges needs so many points.
RIDGE_STEPS = 24  # New ridges take so many steps, and later passes a half or a quarter of them.
WORTH_RIDGES = 0.85  # Further ridges must cut the error to this share.
HUBER = 2.0  # Residuals beyond this many typical ones count by their size, not their square.


@dataclass(frozen=True, eq=False)
class Model:
    curves: Curves
    terms: tuple[Term, ...] = ((),)
    coefficients: Array | None = None  # Those of the terms come first, and then those of the ridges.
    inputs: tuple[tuple[int, Array], ...] = ()  # Each input of the ridges is a factor with a table over its cells.
    directions: Array | None = None

    def ridge_inputs(self, cells: Array) -> Array:
        rows = [table.take(cells[factor]) for factor, table in self.inputs]
        return np.array([*rows, np.ones(cells.shape[1], dtype=np.float32)])

    def ridge_values(self, cells: Array) -> Array:
        if self.directions is None:
            return np.empty((0, cells.shape[1]), dtype=np.float32)
        return ridges.softplus(self.directions.astype(np.float32) @ self.ridge_inputs(cells))

    @cached_property
    def grouped(self) -> dict[Term, dict[int, Array]]:
        """The terms that differ only in the shape of their last factor, added up to one table."""
        assert self.coefficients is not None
        groups: dict[Term, dict[int, Array]] = {}
        for term, coefficient in zip(self.terms[1:], self.coefficients[1:], strict=False):
            factor, shape = term[-1]
            tables = groups.setdefault(term[:-1], {})
            tables[factor] = tables.get(factor, 0) + np.float32(coefficient) * self.curves.of(factor)[shape]
        return groups

    def __call__(self, cells: Array) -> Array:
        assert self.coefficients is not None
        total = self.coefficients[0] + self.coefficients[len(self.terms) :] @ self.ridge_values(cells)
        for parent, tables in self.grouped.items():
            part = sum(table.take(cells[factor]) for factor, table in tables.items())
            for factor, shape in parent:
                part *= self.curves.of(factor)[shape].take(cells[factor])
            total += part
        return total


def likeliest_factors(cells: Array, response: Array) -> list[int]:
    """Returns all factors if they are few, or else those whose score or its square goes most with the response."""
    if len(cells) <= MOST_FACTORS:
        return list(range(len(cells)))
    ranks = np.argsort(np.argsort(response, kind="stable")) / len(response) - 0.5
    scores = cells - cells.mean(axis=1, keepdims=True)
    squares = scores**2 - np.mean(scores**2, axis=1, keepdims=True)
    responses = np.array([ranks, np.maximum(ranks - 0.4, 0)]).T
    fits = [
        (part @ (responses / responses.std(axis=0))) ** 2 / np.sum(part**2, axis=1, keepdims=True)
        for part in (scores, squares)
    ]
    return sorted(np.argsort(-np.nan_to_num(np.max(fits, axis=(0, 2))))[:MOST_FACTORS].tolist())


class Fitting:
    """The fit of one response at some points. `weights` are square roots, and errors below `tolerance` are left."""

    def __init__(self, points: Points, response: Array, weights: Array, tolerance: float) -> None:
        self._points, self._response = points, response
        self._given_weights = self._weights = weights
        self._least_variance = tolerance**2

    def additive(self, passes: int = 4) -> Model:
        return self._with_terms(Model(self._points.curves), passes, has_products=False)

    def with_products(self, model: Model, passes: int) -> Model:
        return self._with_terms(model, passes, has_products=True)

    def with_ridges(self, model: Model) -> Model:
        """Adds ridges before most products, since many products would otherwise stand in for them."""
        ridged = self._with_ridges(model)
        if ridged.directions is None:
            return self.with_products(ridged, 3)
        for _ in range(2):
            if self.is_close(ridged):
                break
            ridged = self._refined(self.with_products(ridged, 2), RIDGE_STEPS // 2)
        return self.with_products(ridged, 1)

    def is_close(self, model: Model) -> bool:
        return self.error(model) ** 2 <= 2 * self._least_variance

    def settled(self, model: Model) -> Model:
        """Returns the model after a few more steps."""
        return self.with_products(self._refined(model, RIDGE_STEPS // 4), 1)

    def resumed(self, model: Model) -> Model:
        """Returns the terms of a fit to other points, with weights and coefficients for these."""
        for _ in range(2):
            self._reweigh(model)
        return replace(model, coefficients=self._fit(model).coefficients)

    def residuals(self, model: Model) -> Array:
        """Returns each point's leave-one-out residual."""
        return self._fit(model).deleted_residuals / self._weights

    def error(self, model: Model) -> float:
        """Returns the root mean square residual, raised for what was fitted as in generalised cross-validation."""
        fit = self._fit(model)
        weights = 0 if model.directions is None else model.directions.size / 2
        freedom = max(1 - (2 * len(model.terms) + weights) / self._points.count, 0.1)
        return float(np.sqrt(np.mean(fit.residuals**2))) / freedom

    def _fit(self, model: Model) -> LeastSquares:
        design = np.vstack([self._points.columns(model.terms), model.ridge_values(self._points.cells)])
        return LeastSquares(design * self._weights, self._response * self._weights)

    def _reweigh(self, model: Model) -> None:
        """Applies Huber's weights, so that a few outliers do not decide every term."""
        sizes = np.abs(self.residuals(model)) * self._given_weights
        limit = HUBER * max(float(np.quantile(sizes, 0.75)), np.sqrt(self._least_variance))
        self._weights = self._given_weights * np.sqrt(limit / np.maximum(sizes, limit))

    def _with_terms(self, model: Model, passes: int, has_products: bool) -> Model:
        for _ in range(passes):
            fit = self._fit(model)
            new = further_terms(self._points, model.terms, fit, self._weights, self._least_variance, has_products)
            model = replace(model, terms=(*model.terms, *new))
            kept = (self._fit(model) if new else fit).needed(len(model.terms), self._least_variance)
            model = replace(model, terms=tuple(model.terms[index] for index in kept))
            self._reweigh(model)
            if not new:
                break
        return replace(model, coefficients=self._fit(model).coefficients)

    def _with_ridges(self, model: Model) -> Model:
        if model.directions is None:
            model = replace(model, inputs=self._ridge_inputs(model))
        else:
            model = self._refined(model, RIDGE_STEPS)
        inputs = model.ridge_inputs(self._points.cells).astype(float)
        slope = LeastSquares(inputs * self._weights, self._response * self._weights).coefficients[:-1]
        most = min(MOST_RIDGES, self._points.count // (POINTS_PER_WEIGHT * len(inputs)))
        while len(inputs) > 2 and not self.is_close(model):
            room = most - (0 if model.directions is None else len(model.directions))
            if room <= 0:
                break
            residuals = self._fit(model).residuals
            new = ridges.new_directions(inputs, self._weights, residuals, slope, min(RIDGES_PER_TRY, room))
            directions = new if model.directions is None else np.vstack([model.directions, new])
            trial = self._refined(replace(model, directions=directions), RIDGE_STEPS)
            if self.error(trial) > WORTH_RIDGES * self.error(model):
                return min(trial, model, key=self.error)
            model = trial
            self._reweigh(model)
        return model

    def _ridge_inputs(self, model: Model) -> tuple[tuple[int, Array], ...]:
        """Returns the factors in use, and the effects of the most curved ones, since a cover sees a net loss."""
        curves, cells = model.curves, self._points.cells
        used = sorted({factor for term in model.terms for factor, _ in term})
        inputs = [(factor, curves.of(factor)[DAMPED]) for factor in used]
        bends = {}
        for factor, effect in model.grouped.get((), {}).items():
            line = np.array([np.ones(self._points.count), curves.of(factor)[DAMPED, cells[factor]]])
            bends[factor] = LeastSquares(line * self._weights, effect[cells[factor]] * self._weights).variance
        for factor in sorted(bends, key=lambda factor: -bends[factor])[:MOST_CURVED_INPUTS]:
            if bends[factor] > self.error(model) ** 2:
                inputs.append((factor, model.grouped[()][factor]))
        return tuple((factor, self._standardised(table, cells[factor])) for factor, table in inputs)

    def _standardised(self, table: Array, cells: Array) -> Array:
        mean = np.average(table[cells], weights=self._weights**2)
        spread = np.sqrt(np.average((table[cells] - mean) ** 2, weights=self._weights**2))
        return ((table - mean) / (spread or 1)).astype(np.float32)

    def _refined(self, model: Model, steps: int) -> Model:
        if model.directions is None:
            return model
        # A ridge and its mirror image differ by a plane, so with every input's line in the fit either will do.
        lines = (((factor, DAMPED),) for factor, _ in model.inputs)
        model = replace(model, terms=tuple(dict.fromkeys([*model.terms, *lines])))
        linear = self._fit(replace(model, directions=None))
        inputs = model.ridge_inputs(self._points.cells)
        assert model.directions is not None
        directions = ridges.refined(model.directions, inputs, self._weights, linear, self._least_variance, steps)
        return replace(model, directions=directions)
