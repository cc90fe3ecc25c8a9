"""Forward and backward selection of products of curves, as in Friedman's MARS (1991).

A term is kept if it lowers the sum of squares by some multiple of the residual variance. Terms enter in batches, from
a shortlist that is ranked by plain correlation, since the exact gain of every candidate would cost too much.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import linalg

from solvcap.arrays import Array
from solvcap.engine.stepwise.curves import DAMPED, SCORE, Curves

# Each part is a factor and one of its shapes. The empty term is the constant.
Term = tuple[tuple[int, int], ...]

ENTRY_GAIN = 11.0  # The best of a few thousand useless candidates gains about so many residual variances.
EXIT_LOSS = 6.0  # This is lower, so that a term does not leave as soon as it has entered.
BROAD_SHAPES = SCORE + 2  # These are the first shapes of each factor, up to its squared score.
SHORTLIST = 260  # The shortlist has so many single curves, and as many products.
BATCH = 45  # So many terms may enter between two full fits.
MOST_PARTS = 3  # This is enough for a jump that needs three factors.
MOST_PARENTS = 120  # Only so many terms are tried as the first part of a product, for speed.
MOST_VARIED, VARIATIONS = 24, 6  # So many parts of products are each tried with so many other shapes.
FEWEST_POINTS = 4.0  # A term must rest on so many effective points, or it would only hide an outlier.
COLLINEAR = 1e-5  # This share of a candidate's square must be new, within single precision.
SHRINKAGE = 3e-3  # This ridge penalty keeps a term that is tiny at every point from a huge coefficient.
DAMPING = 1e-9  # This keeps the normal equations solvable.


class Points:
    """Every shape of some factors, at the training points. `factors` are those that may enter a term."""

    def __init__(self, curves: Curves, cells: Array, factors: Sequence[int]) -> None:
        self.curves, self.cells, self.factors = curves, cells, list(factors)
        self.count = cells.shape[1]
        self.shapes = np.array([curves.of(factor).take(cells[factor], axis=1) for factor in factors])
        self.squares = self.shapes * self.shapes
        self.coarse = self.shapes[:, : curves.coarse].reshape(-1, self.count)
        self.coarse_squares = self.coarse * self.coarse
        self.position = {factor: position for position, factor in enumerate(self.factors)}

    def columns(self, terms: Sequence[Term]) -> Array:
        """Returns the terms' values, as (terms, n)."""
        columns = np.ones((len(terms), self.count), dtype=np.float32)
        for column, term in zip(columns, terms, strict=True):
            for factor, shape in term:
                column *= self.shapes[self.position[factor], shape]
        return columns


class LeastSquares:
    """The regression of a response on (columns, n) values, both already weighted."""

    def __init__(self, design: Array, response: Array) -> None:
        self.norms = np.maximum(np.linalg.norm(design.astype(float), axis=1), 1e-12)
        self._design = design / self.norms[:, None]
        gram = self._design @ self._design.T
        self._root = linalg.solve_triangular(
            np.linalg.cholesky(gram + np.diag(DAMPING + SHRINKAGE / self.norms**2)), np.eye(len(gram)), lower=True
        )
        self.basis = self._root @ self._design  # Its rows are orthonormal.
        along = self.basis @ response
        self._scaled = along @ self._root
        self.coefficients = self._scaled / self.norms
        self.residuals = response - along @ self.basis
        self.variance = float(self.residuals @ self.residuals) / max(len(response) - len(gram), 1)

    @property
    def deleted_residuals(self) -> Array:
        """Each point's residual in the fit without it."""
        return self.residuals / np.maximum(1 - np.einsum("pn,pn->n", self.basis, self.basis), 0.02)

    def needed(self, removable: int, least_variance: float) -> list[int]:
        """Returns which of the first `removable` columns stay, once the weakest have gone one by one."""
        inverse, scaled = self._root.T @ self._root, self._scaled.copy()
        kept = np.ones(removable, dtype=bool)
        while True:
            losses = scaled[:removable] ** 2 / np.maximum(inverse.diagonal()[:removable], 1e-300)
            losses[~kept] = np.inf
            losses[0] = np.inf  # The constant stays.
            weakest = int(np.argmin(losses))
            if losses[weakest] > EXIT_LOSS * max(self.variance, least_variance):
                return np.flatnonzero(kept).tolist()
            column = inverse[weakest] / inverse[weakest, weakest]
            scaled -= column * scaled[weakest]
            inverse -= np.outer(column, inverse[weakest])
            kept[weakest] = False


def further_terms(
    points: Points, terms: Sequence[Term], fit: LeastSquares, weights: Array, least_variance: float, has_products: bool
) -> list[Term]:
    """Returns the next batch of terms. `weights` are the roots that the fit's rows were multiplied by."""
    weights, residuals = weights.astype(np.float32), fit.residuals.astype(np.float32)
    shortlist = list(_single_curves(points, weights, residuals))
    if has_products:
        shortlist += _products(points, terms, weights, residuals)
        shortlist += _variations(points, terms, weights, residuals)
    known = set(terms)
    shortlist = [term for term in dict.fromkeys(shortlist) if term not in known]
    if not shortlist:
        return []
    candidates = points.columns(shortlist) * weights
    peaks = np.maximum(np.abs(candidates).max(axis=1), 1e-6)
    candidates /= peaks[:, None]
    squares = candidates * candidates
    sizes = squares.sum(1)
    is_usable = sizes**2 > FEWEST_POINTS * np.einsum("cn,cn->c", squares, squares)
    basis = fit.basis.astype(np.float32)
    candidates -= (candidates @ basis.T) @ basis
    left = np.einsum("cn,cn->c", candidates, candidates) + SHRINKAGE / peaks**2
    along = candidates @ residuals
    chosen: list[Term] = []
    overlaps = np.empty((0, len(shortlist)), dtype=np.float32)
    unexplained, freedom = float(fit.residuals @ fit.residuals), points.count - len(basis)
    while len(chosen) < BATCH and freedom > points.count / 2:
        gains = np.where(is_usable & (left > COLLINEAR * sizes), along**2 / np.maximum(left, 1e-12), 0)
        best = int(np.argmax(gains))
        if gains[best] <= ENTRY_GAIN * max(unexplained / freedom, least_variance):
            break
        # This is a Gram-Schmidt step, on the inner products alone.
        overlap = (candidates @ candidates[best] - overlaps[:, best] @ overlaps) / np.sqrt(left[best])
        along = along - overlap * (along[best] / np.sqrt(left[best]))
        left = left - overlap**2
        overlaps = np.vstack([overlaps, overlap])
        is_usable[best] = False
        unexplained -= float(gains[best])
        freedom -= 1
        chosen.append(shortlist[best])
    return chosen


def _best(scores: Array, count: int) -> Iterator[tuple[int, ...]]:
    order = np.argsort(-scores, axis=None, kind="stable")[:count]
    return zip(*(axis.tolist() for axis in np.unravel_index(order, scores.shape)), strict=True)


def _single_curves(points: Points, weights: Array, residuals: Array) -> Iterator[Term]:
    shapes, squares = points.shapes, weights * weights
    spreads = points.squares @ squares - (shapes @ squares) ** 2 / squares.sum()
    scores = (shapes @ (weights * residuals)) ** 2 / np.maximum(spreads, 1e-12)
    # A broad shape is nearly in the fit already, so its plain correlation understates it.
    scores[:, :BROAD_SHAPES] = np.inf
    best = _best(scores, SHORTLIST + len(shapes) * BROAD_SHAPES)
    return (((points.factors[factor], shape),) for factor, shape in best)


def _products(points: Points, terms: Sequence[Term], weights: Array, residuals: Array) -> list[Term]:
    """Returns the best products of a coarse curve with a term of the fit, with a part of one, or with a factor."""
    parents: list[Term] = [((factor, DAMPED),) for factor in points.factors]
    parents += [term[:k] + term[k + 1 :] for term in terms for k in range(len(term)) if len(term) > 1]
    parents += [term for term in terms if 0 < len(term) < MOST_PARTS]
    parents = list(dict.fromkeys(parents))[: len(points.factors) + MOST_PARENTS]
    first = points.columns(parents) * weights
    first /= np.maximum(np.abs(first).max(axis=1, keepdims=True), 1e-30)
    scores = ((first * residuals) @ points.coarse.T) ** 2 / np.maximum((first * first) @ points.coarse_squares.T, 1e-12)
    products = []
    for parent, index in _best(scores, SHORTLIST):
        factor, shape = divmod(index, points.curves.coarse)
        products.append(tuple(sorted((*parents[parent], (points.factors[factor], shape)))))
    return products


def _variations(points: Points, terms: Sequence[Term], weights: Array, residuals: Array) -> list[Term]:
    """Returns products with one part in a finer shape, which finds where a joint jump has its edges."""
    parts = dict.fromkeys(
        (term[:k] + term[k + 1 :], term[k][0]) for term in terms if len(term) > 1 for k in range(len(term))
    )
    if not parts:
        return []
    rests = points.columns([rest for rest, _ in parts]) * weights
    rests /= np.maximum(np.abs(rests).max(axis=1, keepdims=True), 1e-30)
    # The parts under which the residuals are largest come first.
    order = np.argsort(-((rests * rests) @ residuals**2) / np.maximum(np.einsum("pn,pn->p", rests, rests), 1e-12))
    variations = []
    for index in order[:MOST_VARIED]:
        rest, factor = list(parts)[index]
        column = rests[index]
        shapes, squares = points.shapes[points.position[factor]], points.squares[points.position[factor]]
        scores = (shapes @ (column * residuals)) ** 2 / np.maximum(squares @ (column * column), 1e-12)
        variations += [tuple(sorted((*rest, (factor, shape)))) for (shape,) in _best(scores, VARIATIONS)]
    return variations
