import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import CubicSpline

from solvcap.distributions.compound import compound_total
from solvcap.distributions.continuous import Gamma, Weibull
from solvcap.distributions.copulas import Copula
from solvcap.distributions.discrete import Binomial, NegativeBinomial, Poisson
from solvcap.distributions.frozen import Frozen
from solvcap.distributions.tables import cubic_spline
from solvcap.inputs.document import Document
from solvcap.inputs.schema.base import Spec
from solvcap.inputs.schema.distributions import AnyDistribution
from solvcap.inputs.schema.faults import validate


class Holder(Spec):
    held: AnyDistribution


def build(name, **parameters):
    return validate(Holder, Document({"held": {"distribution": name, **parameters}})).held.build()


TWINS = [
    (build("poisson", mean=5), stats.poisson(5)),
    (build("poisson", mean=1e5), stats.poisson(1e5)),
    (build("negative_binomial", mean=8, variance=14), stats.nbinom(64 / 6, 8 / 14)),
    (build("binomial", n=30, p=0.2), stats.binom(30, 0.2)),
    (build("exponential", mean=10), stats.expon(scale=10)),
    (build("gamma", mean=95, cv=0.1), stats.gamma(100, scale=0.95)),
    (build("gamma", mean=2, cv=2), stats.gamma(0.25, scale=8)),
    (build("lognormal", mu=1, sigma=2), stats.lognorm(2, scale=np.e)),
    (build("weibull", shape=0.7, scale=3), stats.weibull_min(0.7, scale=3)),
    (build("pareto", alpha=1.3, minimum=6), stats.pareto(1.3, scale=6)),
    (build("gpd", shape=0.5, scale=7, threshold=10), stats.genpareto(0.5, 10, 7)),
    (build("gpd", shape=0, scale=7, threshold=1), stats.expon(1, 7)),
    (build("gpd", shape=-0.3, scale=7, threshold=0), stats.genpareto(-0.3, 0, 7)),
    (build("exponential", mean=10, above=4), stats.expon(4, 10)),
    (build("normal", mean=-3, sd=2), stats.norm(-3, 2)),
    (build("student_t", df=3, location=1, scale=2), stats.t(3, 1, 2)),
    (build("uniform", low=2, high=5), stats.uniform(2, 3)),
    (build("beta", a=2, b=5, low=-1, high=3), stats.beta(2, 5, -1, 4)),
]


@pytest.mark.parametrize(("ours", "theirs"), TWINS, ids=lambda value: type(value).__name__)
def test_quantiles_and_survival_match_scipy(ours, theirs):
    scores = np.random.default_rng(1).uniform(-4, 5, 200)
    quantiles = theirs.isf(stats.norm.sf(scores))
    assert ours.at_score(scores) == pytest.approx(quantiles, rel=1e-6, abs=1e-6)
    assert ours.survival(quantiles) == pytest.approx(theirs.sf(quantiles), rel=1e-6)
    extremes = ours.at_score(np.linspace(-30, 30, 241))
    assert np.isfinite(extremes).all()
    assert (np.diff(extremes) >= -1e-6).all()


def test_lognormal_by_moments_has_the_right_median():
    assert build("lognormal", mean=100, cv=0.5).at_score(np.zeros(1)) == pytest.approx(89.44, abs=0.005)


def test_far_tail_quantiles():
    assert build("lognormal", mu=0, sigma=1).at_score(np.array([9.0])) == pytest.approx(8103.08, abs=0.005)
    assert Frozen(stats.lognorm(1)).at_score(np.array([9.0])) == pytest.approx(8103.08, abs=0.005)
    assert build("poisson", mean=5).at_survival(np.array([1e-18])) == 35
    assert Frozen(stats.poisson(5)).at_score(np.array([12.0])) >= stats.poisson(5).isf(1e-13)


def test_cap_empirical_and_spliced():
    assert build("pareto", alpha=1, minimum=1, cap=50).at_survival(np.array([0.1, 0.001])) == pytest.approx([10, 50])
    listed = build("empirical", values=[100, 0, 7], probabilities=[0.02, 0.9, 0.08])
    assert listed.at_survival(np.array([0.5, 0.05, 0.01])).tolist() == [0, 7, 100]
    body = {"distribution": "exponential", "mean": 2}
    spliced = build("spliced", body=body, tail={"shape": 0.5, "scale": 7, "threshold": 4, "probability": 0.1})
    in_body = stats.truncexpon(2, scale=2).ppf(0.5 / 0.9)
    assert spliced.at_survival(np.array([0.5, 0.01])) == pytest.approx([in_body, stats.genpareto(0.5, 4, 7).isf(0.1)])


@pytest.mark.parametrize(
    ("frequency", "twin"),
    [
        (Poisson(5), stats.poisson(5)),
        (Poisson(0.01), stats.poisson(0.01)),
        (Poisson(300), stats.poisson(300)),
        (NegativeBinomial(8, 2), stats.nbinom(2, 0.2)),
        (Binomial(3, 1), stats.binom(3, 1)),
    ],
)
@pytest.mark.parametrize(("severity", "shape"), [(Weibull(1, 10), 1), (Gamma(4, 10), 4)])
def test_compound_total_matches_the_gamma_series_into_the_far_tail(frequency, twin, severity, shape):
    scores = np.array([2.5, 3, 5, 7, 9])
    totals = compound_total(frequency, severity).at_score(scores)
    counts = np.arange(1, 3000)[:, None]
    exact = (twin.pmf(counts) * stats.gamma.sf(totals, counts * shape, scale=10)).sum(0)
    assert stats.norm.isf(exact) == pytest.approx(scores, rel=3e-5)


def test_a_t_copula_has_normal_margins_and_joint_tails():
    inputs = np.random.default_rng(2).standard_normal((3, 400_000))
    joined = Copula(("a", "b"), (("a", "b", 0.5),), 4).join(inputs[:2], inputs[2])
    assert stats.kstest(joined[0], "norm").pvalue > 0.001
    corner = np.full(2, stats.t.ppf(0.01, 4))
    exact = stats.multivariate_t(shape=[[1, 0.5], [0.5, 1]], df=4, seed=0).cdf(corner, maxpts=200_000)
    assert (joined > stats.norm.isf(0.01)).all(0).mean() == pytest.approx(exact, abs=4 * np.sqrt(exact / 400_000))


def test_the_spline_is_scipys_to_the_bit():
    values = np.random.default_rng(0).standard_normal(129)
    assert (cubic_spline(values) == CubicSpline(np.arange(129), values).c).all()
