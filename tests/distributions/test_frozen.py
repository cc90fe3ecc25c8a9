"""scipy's families as factors, far out in their tails."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy.stats._distr_params import distcont, distdiscrete

import solvcap
from solvcap.distributions.frozen import Frozen

DEPTHS = np.array([0.1, 2, 3.2, 4.1, 5.3, 6.4, 7.4, 7.6, 8.1, 8.7, 9.3, 10, 14, 20, 30])
TAKE_SECONDS = {"levy_stable", "studentized_range"}  # for any quantile, however near
FAMILIES = {
    name: shape for name, shape in distcont + distdiscrete if isinstance(name, str) and name not in TAKE_SECONDS
}


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_is_finite_rising_and_within_its_support(name):
    distribution = getattr(stats, name)(*FAMILIES[name])
    values = Frozen(distribution).at_score(np.concatenate([-DEPTHS[::-1], DEPTHS]))
    low, high = distribution.support()
    assert np.isfinite(values).all()
    assert (np.diff(values) >= 0).all()
    assert low <= values[0] <= values[-1] <= high


@pytest.mark.parametrize(
    ("distribution", "exact"),
    [
        (stats.f(2, 6), lambda p: 3 * (p ** (-1 / 3) - 1)),
        (stats.betaprime(1, 0.8), lambda p: p ** (-1 / 0.8) - 1),
        (stats.fisk(3), lambda p: (1 / p - 1) ** (1 / 3)),
        (stats.genlogistic(1), lambda p: np.log(1 / p - 1)),
        (stats.rice(0), lambda p: np.sqrt(-2 * np.log(p))),
        (stats.foldnorm(0), lambda p: -special.ndtri(p / 2)),
        (stats.pearson3(2), lambda p: -np.log(p) - 1),
    ],
)
def test_far_quantiles_that_scipy_loses_agree_with_closed_forms(distribution, exact):
    depths = DEPTHS[:-1]
    assert Frozen(distribution).at_score(depths) == pytest.approx(exact(special.ndtr(-depths)), rel=1e-3)


@pytest.mark.parametrize("mu", [0.005, 0.1, 0.3, 3])
def test_the_inverse_gaussian_has_the_right_probability_beyond_each_quantile(mu):
    distribution = stats.invgauss(mu)
    for depth, value in zip(DEPTHS, Frozen(distribution).at_score(DEPTHS), strict=True):
        beyond = integrate.quad(distribution.pdf, value, 20 * value + 100 * mu, epsabs=0, points=[2 * value])[0]
        assert -special.ndtri(beyond) == pytest.approx(depth, abs=0.005)


def test_a_value_does_not_depend_on_the_scores_asked_for_before_or_with_it():
    together = Frozen(stats.invgauss(0.3)).at_score(DEPTHS)
    alone = Frozen(stats.invgauss(0.3))
    assert [alone.at_score(np.array([depth]))[0] for depth in DEPTHS] == together.tolist()


def test_a_heavy_count_is_not_summed_term_by_term():
    values = Frozen(stats.zipf(2.5)).at_score(DEPTHS[4:-2])
    assert special.zeta(2.5, values + 1) / special.zeta(2.5) == pytest.approx(
        special.ndtr(-DEPTHS[4:-2]), rel=0.01, abs=0
    )
    assert (values == np.round(values)).all()


def test_a_rare_far_mode_is_kept():
    histogram = stats.rv_histogram(([1 - 1e-6, 0, 1e-6], [0, 1, 100, 101]), density=False)
    assert Frozen(histogram()).at_score(-special.ndtri(np.array([5e-7]))) == pytest.approx(100.5)


@pytest.mark.parametrize("method", ["surrogate", "adaptive"])
@pytest.mark.parametrize(("mu", "shortfall"), [(0.1, 216.1), (0.3, 338.5)])
def test_the_shortfall_of_an_inverse_gaussian(mu, shortfall, method):
    factor, measure = stats.invgauss(mu, scale=100 / mu), {"type": "es", "level": 0.99}
    result = solvcap.estimate(lambda x: x.sum(axis=1), [factor], [measure], method=method)
    assert result.measures[0].capital.value == pytest.approx(shortfall, rel=0.005)
