"""Black boxes with known answers: the paper's case studies, and awkward ones. The benchmarks use them too."""

from dataclasses import dataclass
from itertools import pairwise, takewhile

import numpy as np
from scipy import integrate, optimize, stats

import solvcap

NORMAL = stats.norm()


@dataclass(frozen=True)
class Case:
    loss: object
    factors: list
    correlation: object = None
    survival: object = None  # of the loss, in closed form
    span: tuple = (-50, 200)  # holds every quantile that is asked for

    def estimate(self, measures, **flags):
        return solvcap.estimate(self.loss, self.factors, measures, self.correlation, **flags).to_dict()

    def exact(self, measure):
        """VaR or a power-tail measure, by quadrature of the survival function."""
        alpha = 1 - measure["level"]
        var = optimize.bisect(lambda x: 1 if self.survival(x) > alpha else -1, *self.span, xtol=1e-12)
        if measure["type"] == "var":
            return var
        edges = var + np.append(0, np.geomspace(1e-3, 1e30, 250))

        def distorted(x):
            return (self.survival(x) / alpha) ** measure.get("gamma", 1)

        stretches = takewhile(lambda ends: distorted(ends[0]) > 0, pairwise(edges))
        return var + sum(integrate.quad(distorted, low, high)[0] for low, high in stretches)


def total(x):
    return x.sum(axis=1)


def product(x):
    return x.prod(axis=1)


def pair(correlation):
    return [[1, correlation], [correlation, 1]]


CASE_STUDIES = {
    "normal": Case(total, [NORMAL], survival=NORMAL.sf),
    "sum_of_normals": Case(total, [NORMAL] * 2, pair(0.3), stats.norm(0, 2.6**0.5).sf),
    "product_mean_2": Case(product, [stats.norm(2, 1)] * 2, pair(-0.3)),
    "product_mean_0": Case(product, [NORMAL] * 2, pair(-0.3)),
    "chi_square": Case(lambda x: total(x**2), [NORMAL] * 4, survival=stats.chi2(4).sf),
    "sine": Case(lambda x: x[:, 0] * np.sin(2.5 * np.pi * x[:, 0]), [stats.uniform()]),
    "logistic": Case(lambda x: x[:, 0] + np.log(-np.expm1(-x[:, 0])), [stats.expon()], survival=stats.logistic.sf),
}

JUMP = 2e-4
AWKWARD = {
    "six tail regions": Case(
        lambda x: np.abs(x).max(axis=1),
        [NORMAL] * 3,
        survival=lambda y: -np.expm1(3 * np.log1p(-2 * NORMAL.sf(max(y, 1e-9)))),
    ),
    "rare jump": Case(
        lambda x: x[:, 0] + 50 * (x[:, 1] > NORMAL.isf(JUMP)),
        [NORMAL] * 5,
        survival=lambda y: (1 - JUMP) * NORMAL.sf(y) + JUMP * NORMAL.sf(y - 50),
    ),
    "100 factors": Case(lambda x: total(x) / 10, [NORMAL] * 100, survival=NORMAL.sf),
    "Pareto tails": Case(
        lambda x: x.max(axis=1),
        [stats.pareto(1.8)] * 3,
        survival=lambda y: -np.expm1(3 * np.log1p(-(max(y, 1 + 1e-9) ** -1.8))),
        span=(0, 1e6),
    ),
    "atom and cap": Case(
        lambda x: np.clip(total(x) / 2, 1, 3), [NORMAL] * 4, survival=lambda y: 1 if y < 1 else NORMAL.sf(y) * (y < 3)
    ),
    "lognormal": Case(lambda x: np.exp(total(x) / 2), [NORMAL] * 9, survival=stats.lognorm(1.5).sf, span=(0, 1e6)),
}
