"""The stepwise regression as a surrogate: on the model's factors, and with a fit for each of its components."""

from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.problem import FactorMap, Target
from solvcap.engine.screening.learners import Focus
from solvcap.engine.stepwise.curves import Curves, cells_of
from solvcap.engine.stepwise.model import Fitting, Model, likeliest_factors
from solvcap.engine.stepwise.terms import Points

MOST_PARTS = 10  # The largest components get a fit each, and the rest share one.
MOST_RIDGED = 2  # Only so many parts get ridges, which take most of the time.
WORTH_PRODUCTS, WORTH_RIDGES = 0.25, 0.5  # A part gets that work from this share of the largest error on.
# Wide pilot points lie where no pool does, and their misfit would crowd out the rest. A point counts as wide if its
# squared length, less that of a shift into the tail, is over USUAL_SQUARE for each input.
TAIL_SQUARE, USUAL_SQUARE, WIDE_POWER = 12.0, 1.3, 1.5
TOLERANCE = 0.003  # The pool's own error hides a surrogate's that is below this share of the focus's scale.
MOST_POINTS = 2400  # With more points a fit takes longer than it is worth.
BLOCK = 8192  # So many points are predicted together, to stay in the cache.
CANCELLING = 2.0  # Components cancel if their spread under independence is so many times that of their sum.


@dataclass(frozen=True, eq=False)
class Stepwise:
    """A fitted surrogate. It predicts the loss's distance from the focus."""

    factors: FactorMap
    focus: Focus
    exposures: Array  # The shape is (parts, columns).
    models: tuple[Model, ...]
    allowed: tuple[list[int], ...]  # Each model may use these factors.

    def __call__(self, scores: Array) -> Array:
        blocks = (cells_of(self.factors.joined(scores[k : k + BLOCK])) for k in range(0, len(scores), BLOCK))
        return np.concatenate([sum(model(cells) for model in self.models) for cells in blocks])

    @classmethod
    def fitted(cls, curves: Curves, focus: Focus, target: Target, scores: Array, columns: Array) -> "Stepwise":
        exposures = _parts(target.exposure_to(columns), columns)
        cells = cells_of(curves.factors.joined(scores))
        allowed = tuple(likeliest_factors(cells, columns @ exposure) for exposure in exposures)
        blank = cls(curves.factors, focus, exposures, (Model(curves),) * len(exposures), allowed)
        fittings = blank._fittings(scores, columns)
        return blank._improved(fittings, [fitting.additive() for fitting in fittings])

    def refitted(self, scores: Array, columns: Array) -> "Stepwise":
        """Returns the result of the whole search on more points, starting from this fit."""
        fittings = self._fittings(scores, columns)
        return self._improved(fittings, [fit.resumed(model) for fit, model in zip(fittings, self.models, strict=True)])

    def settled(self, scores: Array, columns: Array) -> "Stepwise":
        """Returns this fit after a few more steps on more points."""
        fittings = self._fittings(scores, columns)
        models = [fitting.resumed(model) for fitting, model in zip(fittings, self.models, strict=True)]
        for part in _worth_work(fittings, models, WORTH_PRODUCTS):
            models[part] = fittings[part].settled(models[part])
        return replace(self, models=tuple(models))

    def _improved(self, fittings: list[Fitting], models: list[Model]) -> "Stepwise":
        for part in _worth_work(fittings, models, WORTH_PRODUCTS):
            models[part] = fittings[part].with_products(models[part], 1)
        ridged = _worth_work(fittings, models, WORTH_RIDGES)[:MOST_RIDGED]
        for part in _worth_work(fittings, models, WORTH_PRODUCTS):
            fitting, model = fittings[part], models[part]
            models[part] = fitting.with_ridges(model) if part in ridged else fitting.with_products(model, 2)
        return replace(self, models=tuple(models))

    def _fittings(self, scores: Array, columns: Array) -> list[Fitting]:
        scores, columns = scores[-MOST_POINTS:], columns[-MOST_POINTS:]
        cells = cells_of(self.factors.joined(scores))
        parts = self.exposures @ columns.T
        weights = 1 / np.hypot(1, self.focus.distance(parts.sum(0)))  # Far losses count by their relative error.
        squares = (np.sum(scores**2, axis=1) - TAIL_SQUARE) / scores.shape[1]
        weights /= np.maximum(squares / USUAL_SQUARE, 1) ** WIDE_POWER
        parts[0] -= self.focus.centre
        curves = self.models[0].curves
        shared = {allowed: Points(curves, cells, allowed) for allowed in set(map(tuple, self.allowed))}
        return [
            Fitting(shared[tuple(allowed)], np.clip(part / self.focus.scale, -1e12, 1e12), weights, TOLERANCE)
            for part, allowed in zip(parts, self.allowed, strict=True)
        ]


def _worth_work(fittings: list[Fitting], models: list[Model], share: float) -> list[int]:
    """Returns the parts whose error is at least this share of the largest and not negligible, the worst first."""
    errors = np.array([fitting.error(model) for fitting, model in zip(fittings, models, strict=True)])
    return [int(part) for part in np.argsort(-errors) if errors[part] > max(share * errors.max(), 1.5 * TOLERANCE)]


def _parts(exposure: Array, columns: Array) -> Array:
    """Returns the exposures of the parts to fit. A component has fewer factors than the whole, so needs fewer points.

    Components that largely cancel, as a gross loss and its recovery do, are fitted as their sum.
    """
    low, high = np.quantile(columns * exposure, [0.02, 0.98], axis=0)
    if np.linalg.norm(high - low) > CANCELLING * np.ptp(np.quantile(columns @ exposure, [0.02, 0.98])):
        return exposure[None, :]
    largest = [k for k in np.argsort(low - high, kind="stable")[: MOST_PARTS - 1] if high[k] > low[k]]
    parts = np.eye(len(exposure))[largest] * exposure
    rest = exposure - parts.sum(0)
    return np.vstack([parts, rest]) if rest.any() or not largest else parts
