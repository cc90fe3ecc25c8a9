"""Polynomials that are fitted to the whole budget and then simulated in the model's place.

`stepwise` is the proxy of least-squares Monte Carlo, and `sparse_chaos` is OpenTURNS's polynomial chaos with LARS.
A term is a sorted tuple of (input, degree) pairs, and stands for a product of Hermite polynomials.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations, islice, product

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy import linalg, special, stats
from sklearn.linear_model import lars_path_gram

from benchmarks import plain

MOST_DEGREE = 6
MOST_PROXY_TERMS = 300
MOST_CHAOS_CANDIDATES, MOST_CHAOS_TERMS = 1300, 500
COLLINEAR = 1e-9  # the share of a term's squared length that must be new
TAIL_SHARE, BODY_THINNING = 0.03, 50  # of the simulated years, all the worst are kept, and one in so many others


class Terms:
    """The values of terms at (n, d) inputs."""

    def __init__(self, inputs):
        norms = np.sqrt(special.factorial(np.arange(MOST_DEGREE + 1)))
        self._powers = np.ascontiguousarray((hermevander(inputs, MOST_DEGREE) / norms).transpose(1, 2, 0))

    def __call__(self, term):
        return math.prod((self._powers[pair] for pair in term), start=self._powers[0, 0])


def _with_degree(term, index, change):
    degrees = dict(term)
    degrees[index] = degrees.get(index, 0) + change
    return tuple(sorted(pair for pair in degrees.items() if pair[1]))


def stepwise(inputs, losses):
    """Forward selection by AIC. A term is a candidate once its derivatives are in (the principle of marginality)."""
    values, (count, dimension) = Terms(inputs), inputs.shape
    chosen, basis = [()], np.empty((MOST_PROXY_TERMS, count))  # orthonormal rows that span the chosen terms
    basis[0], residual = count**-0.5, losses - losses.mean()
    candidates, columns = [], np.empty((4 * MOST_PROXY_TERMS + dimension**2, count))  # each of length 1
    unexplained, products = np.empty(0), np.empty(0)  # of each: its squared length off the basis; times the residual
    while (size := len(chosen)) < MOST_PROXY_TERMS:
        children = [_with_degree(chosen[-1], index, 1) for index in range(dimension)]
        children = [term for term in children if sum(degree for _, degree in term) <= MOST_DEGREE]
        children = [term for term in children if all(_with_degree(term, index, -1) in chosen for index, _ in term)]
        for term in children[: len(columns) - len(candidates)]:
            column = columns[len(candidates)] = values(term) / np.linalg.norm(values(term))
            unexplained = np.append(unexplained, 1 - np.sum((basis[:size] @ column) ** 2))
            products = np.append(products, column @ residual)
            candidates.append(term)
        falls = np.where(unexplained > COLLINEAR, products**2 / np.maximum(unexplained, COLLINEAR), 0)
        best = int(np.argmax(falls))
        if falls[best] <= (residual @ residual) * -np.expm1(-2 / count):  # n log(RSS) + 2 terms would not fall
            break
        new = columns[best]
        for _ in range(2):  # the second pass removes what rounding left
            new = new - (basis[:size] @ new) @ basis[:size]
        basis[size] = new = new / np.linalg.norm(new)
        overlaps, step = columns[: len(candidates)] @ new, new @ residual
        unexplained, products, residual = unexplained - overlaps**2, products - step * overlaps, residual - step * new
        chosen.append(candidates[best])
    return chosen


@cache
def chaos_terms(dimension, norm, most=MOST_CHAOS_CANDIDATES):
    """The terms of least (sum of degree ** norm): the hyperbolic enumeration, which favours few inputs a term."""
    shapes = [shape for size in (1, 2, 3) for shape in product(range(1, MOST_DEGREE + 1), repeat=size)]
    shapes = sorted((shape for shape in shapes if sum(shape) <= MOST_DEGREE), key=lambda s: np.power(s, norm).sum())
    terms = (
        tuple(zip(inputs, shape, strict=True))
        for shape in shapes
        for inputs in combinations(range(dimension), len(shape))
    )
    return [(), *islice(terms, most - 1)]


def sparse_chaos(inputs, losses, candidates):
    """The terms on the LARS path up to the least corrected leave-one-out error, as OpenTURNS chooses them.

    Its own routine takes 90 s for 325 candidates at 4,000 points. Here scikit-learn gives the path, and one QR
    factorisation gives every step's error. A test holds the two together on a small problem.
    """
    values, count = Terms(inputs), len(losses)
    design = np.array([values(term) for term in candidates]).T
    centred = design[:, 1:] - design[:, 1:].mean(axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    with warnings.catch_warnings(action="ignore"):
        path = lars_path_gram(centred.T @ losses, centred.T @ centred, n_samples=count, max_iter=MOST_CHAOS_TERMS)[1]
    order = np.append(0, np.add(path, 1))
    q, r = linalg.qr(design[:, order], mode="economic")
    residuals = losses[:, None] - np.cumsum(q * (losses @ q), axis=1)
    left_out = np.mean((residuals / np.maximum(1 - np.cumsum(q**2, axis=1), COLLINEAR)) ** 2, axis=0)
    traces = np.cumsum(np.sum(linalg.solve_triangular(r, np.eye(len(r))) ** 2, axis=0))
    corrected = left_out * count / (count - np.arange(1, len(r) + 1)) * (1 + traces)
    return [candidates[index] for index in order[: np.argmin(corrected) + 1]]


def least_squares(terms, inputs, losses):
    values = Terms(inputs)
    design = np.array([values(term) for term in terms]).T
    lengths = np.linalg.norm(design, axis=0)
    coefficients = linalg.lstsq(design / lengths, losses, lapack_driver="gelsy")[0] / lengths

    def predict(new):
        blocks = map(Terms, np.array_split(new, len(new) // 4000 + 1))
        return np.concatenate([sum(map(np.multiply, coefficients, map(block, terms))) for block in blocks])

    return predict


class Pool:
    """Simulated years of a model. A polynomial is judged against the model on the same years, so that the noise of
    its own simulation, which costs nothing to remove, is not held against it."""

    def __init__(self, model, evaluations, years, rng):
        self.loss, self.factors, correlation = model
        self.evaluations, self.root = evaluations, np.linalg.cholesky(correlation)
        self.values = plain.factor_values(self.factors, None)
        kept, every, floor = [], [], None
        for _ in range(years // plain.CHUNK):
            joined = rng.standard_normal((plain.CHUNK, len(self.factors))) @ self.root.T
            every.append(losses := self.loss(self.values(joined)))
            floor = np.quantile(losses, 1 - TAIL_SHARE) if floor is None else floor
            rows = (losses > floor) | (np.arange(plain.CHUNK) % BODY_THINNING == 0)
            kept.append((joined[rows], np.where(losses[rows] > floor, 1, BODY_THINNING) / years))
        self.losses = np.concatenate(every)
        self.joined, self.weights = map(np.concatenate, zip(*kept, strict=True))
        self.truth = self.measures(self.loss(self.values(self.joined)))

    def inputs(self, kind, joined):
        if kind == "factors":
            low, middle, high = self.values(np.outer([-1, 0, 1], np.ones(len(self.factors))))
            return (self.values(joined) - middle) / (high - low) * 2
        return joined if kind == "factors' scores" else linalg.solve_triangular(self.root, joined.T, lower=True).T

    def measures(self, losses):
        order = np.argsort(-losses)
        survival = np.cumsum(self.weights[order])
        es = np.diff(np.minimum(survival / plain.ES_TAIL, 1), prepend=0) @ losses[order]
        return np.array([losses[order[np.searchsorted(survival, plain.VAR_TAIL)]], es])


@dataclass(frozen=True)
class Polynomial:
    inputs: str  # "factors", "factors' scores" or "independent scores"
    design: Callable  # from the pool, Sobol points and `width` to the factors' scores at the fitting points
    width: float
    norm: float | None = None  # of a chaos; a proxy has none

    def __str__(self):
        return f"{self.inputs}, {self.design.__name__} {self.width}" + (f", q {self.norm}" if self.norm else "")

    def errors(self, pool, seed):
        count, dimension = pool.evaluations, len(pool.factors)
        sobol = stats.qmc.Sobol(dimension, seed=seed).random_base2(math.ceil(math.log2(count)))[:count]
        joined = self.design(pool, np.clip(sobol, 1e-10, 1 - 1e-10), self.width)
        inputs, losses = pool.inputs(self.inputs, joined), pool.loss(pool.values(joined))
        terms = (
            sparse_chaos(inputs, losses, chaos_terms(dimension, self.norm)) if self.norm else stepwise(inputs, losses)
        )
        simulated = pool.inputs(self.inputs, pool.joined)
        if self.inputs == "factors" and self.width > 1:  # or one far Pareto draw, to the sixth power, would decide ES
            simulated = np.clip(simulated, inputs.min(axis=0), inputs.max(axis=0))
        return pool.measures(least_squares(terms, inputs, losses)(simulated)) - pool.truth


def cube(pool, sobol, width):
    """Each factor is uniform between its values at scores of minus and plus `width`."""
    scores = np.linspace(-width, width, 2001)
    tables = pool.values(np.outer(scores, np.ones(len(pool.factors)))).T
    shares = (tables - tables[:, :1]) / np.ptp(tables, axis=1, keepdims=True)
    return np.column_stack([np.interp(points, share, scores) for points, share in zip(sobol.T, shares, strict=True)])


def normal(pool, sobol, width):
    """The factors' own joint distribution, with every score `width` times as far out."""
    return width * special.ndtri(sobol) @ pool.root.T


_WIDENED = list(product(("factors", "factors' scores"), [normal], (1.0, 1.4)))
SETTINGS = {
    "OpenTURNS chaos, LARS": [
        *(Polynomial(*setting, 0.5) for setting in _WIDENED),
        *(Polynomial(inputs, normal, 1.4, 0.75) for inputs in ("factors", "factors' scores")),
        Polynomial("independent scores", normal, 1.0, 0.75),
    ],
    "proxy, on a cube": [Polynomial("factors", cube, width) for width in (2.6, 3.3, 4.0)],
    "proxy, best design": [Polynomial(*setting) for setting in _WIDENED],
}
