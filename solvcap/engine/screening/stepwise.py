"""The stepwise regression as a surrogate: on the model's factors, and with a fit for each of its components."""

from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.problem import FactorMap, Target
from solvcap.engine.screening.learners import Focus
from solvcap.engine.stepwise.curves import Curves, cells_of
from solvcap.engine.stepwise.model import Fitting, Model, likeliest_factors
from solvcap.engine.stepwise.terms import Points

MOST_PARTS = 10  # the largest components get a fit each, and the rest share one
MOST_RIDGED = 2  # parts, those with the largest errors; ridges take most of the time
TOLERANCE = 0.003  # of the focus's scale. The pool's own error hides a surrogate's that is this small
MOST_POINTS = 2400  # beyond these a fit takes longer than it is worth
BLOCK = 8192  # points predicted together, so that they stay in the cache
CANCELLING = 2.0  # the spread of the components if they were independent, over that of their sum


@dataclass(frozen=True, eq=False)
class Stepwise:
    """A fitted surrogate. It predicts the loss's distance from the focus."""

    factors: FactorMap
    focus: Focus
    exposures: Array  # (parts, columns)
    models: tuple[Model, ...]
    allowed: tuple[list[int], ...]  # each model's factors

    def __call__(self, scores: Array) -> Array:
        blocks = (cells_of(self.factors.joined(scores[k : k + BLOCK])) for k in range(0, len(scores), BLOCK))
        return np.concatenate([sum(model(cells) for model in self.models) for cells in blocks])

    @classmethod
    def fitted(cls, factors: FactorMap, focus: Focus, target: Target, scores: Array, columns: Array) -> "Stepwise":
        exposures, cells = _parts(target.exposure_to(columns), columns), cells_of(factors.joined(scores))
        allowed = tuple(likeliest_factors(cells, columns @ exposure) for exposure in exposures)
        blank = cls(factors, focus, exposures, (Model(Curves(factors)),) * len(exposures), allowed)
        fittings = blank._fittings(scores, columns)
        return blank._improved(fittings, [fitting.additive() for fitting in fittings])

    def refitted(self, scores: Array, columns: Array) -> "Stepwise":
        """The whole search again on more points, starting from this fit."""
        fittings = self._fittings(scores, columns)
        return self._improved(fittings, [fit.resumed(model) for fit, model in zip(fittings, self.models, strict=True)])

    def settled(self, scores: Array, columns: Array) -> "Stepwise":
        """A few more steps, on more points."""
        pairs = zip(self._fittings(scores, columns), self.models, strict=True)
        return replace(self, models=tuple(fitting.settled(model) for fitting, model in pairs))

    def _improved(self, fittings: list[Fitting], models: list[Model]) -> "Stepwise":
        models = [fit.with_products(model, 1) for fit, model in zip(fittings, models, strict=True)]
        errors = np.array([fit.error(model) for fit, model in zip(fittings, models, strict=True)])
        for rank, part in enumerate(np.argsort(-errors)):
            if fittings[part].is_close(models[part]):
                continue
            if rank < MOST_RIDGED and errors[part] > errors.max() / 2:
                models[part] = fittings[part].with_ridges(models[part])
            elif errors[part] > errors.max() / 5:
                models[part] = fittings[part].with_products(models[part], 2)
        return replace(self, models=tuple(models))

    def _fittings(self, scores: Array, columns: Array) -> list[Fitting]:
        scores, columns = scores[-MOST_POINTS:], columns[-MOST_POINTS:]
        cells, parts = cells_of(self.factors.joined(scores)), self.exposures @ columns.T
        weights = 1 / np.hypot(1, self.focus.distance(parts.sum(0)))  # far losses count by their relative error
        parts[0] -= self.focus.centre
        shared = {
            tuple(allowed): Points(self.models[0].curves, cells, allowed) for allowed in {*map(tuple, self.allowed)}
        }
        return [
            Fitting(shared[tuple(allowed)], np.clip(part / self.focus.scale, -1e12, 1e12), weights, TOLERANCE)
            for part, allowed in zip(parts, self.allowed, strict=True)
        ]


def _parts(exposure: Array, columns: Array) -> Array:
    """A component depends on fewer factors than the whole, so it is learnt from fewer points.

    Components that largely cancel, as a gross loss and its recovery do, are fitted as their sum.
    """
    low, high = np.quantile(columns * exposure, [0.02, 0.98], axis=0)
    if np.linalg.norm(high - low) > CANCELLING * np.ptp(np.quantile(columns @ exposure, [0.02, 0.98])):
        return exposure[None, :]
    largest = [k for k in np.argsort(low - high, kind="stable")[: MOST_PARTS - 1] if high[k] > low[k]]
    parts = np.eye(len(exposure))[largest] * exposure
    rest = exposure - parts.sum(0)
    return np.vstack([parts, rest]) if rest.any() or not largest else parts
