import numpy as np
import pytest
from scipy import special, stats

import solvcap
from solvcap.distributions.copulas import Copula
from solvcap.distributions.frozen import Frozen
from solvcap.external.factors import Factors, scores_from_values
from tests.external.handoff import exchanged
from tests.external.support import SCORE
from tests.support import ES, VAR, assert_agrees

NORMAL = stats.norm()


def drivers(loss, factors, measure=VAR, **flags):
    """In the order of the factors, and the whole result."""
    result = solvcap.estimate(loss, factors, [measure], **{"method": "adaptive"} | flags).to_dict()
    return sorted(result["factor_drivers"]["factors"], key=lambda row: row["name"]), result


@pytest.mark.parametrize(("measure", "depth"), [(VAR, SCORE), (ES, NORMAL.pdf(NORMAL.isf(0.01)) / 0.01)])
@pytest.mark.parametrize("method", ["adaptive", "surrogate"])
def test_a_linear_loss_gives_euler_shares_and_none_to_a_correlated_bystander(measure, depth, method):
    matrix, exposure = np.array([[1, -0.3, 0.7], [-0.3, 1, 0], [0.7, 0, 1]]), np.array([3.0, -2, 0])
    rows, _ = drivers(lambda x: x @ exposure, [stats.norm(5, 2)] * 3, measure, correlation=matrix, method=method)
    variance = exposure @ matrix @ exposure
    for row, own, covariance in zip(rows, exposure, matrix @ exposure, strict=True):
        assert_agrees(row["share"], own * covariance / variance)
        assert row["share"]["standard_error"] < 0.04
        assert_agrees(row["bad_year"], 5 + 2 * depth * covariance / variance**0.5)
        assert row["median"] == 5
    assert [row["hurts_when"] for row in rows] == ["high", "low", None]


def test_a_factor_that_hurts_on_both_sides_is_seen_and_its_years_are_split():
    rows, result = drivers(lambda x: x[:, 0] ** 2, [NORMAL] * 2)
    assert_agrees(rows[0]["share"], 1)
    assert [row["hurts_when"] for row in rows] == ["either", None]
    kinds = {kind["cause"]: kind for kind in result["typical_year"]["by_cause"]}
    for cause, sign in (("high factors[0]", 1), ("low factors[0]", -1)):
        assert_agrees(kinds[cause]["share"], 0.5)
        assert kinds[cause]["values"][0]["value"] == pytest.approx(sign * NORMAL.isf(0.0025), rel=0.02)


def test_factors_that_matter_only_together_share_alike():
    rows, _ = drivers(lambda x: x[:, 0] * x[:, 1], [NORMAL] * 3, ES)
    for row, share in zip(rows, (0.5, 0.5, 0), strict=True):
        assert_agrees(row["share"], share)


def test_a_loss_at_its_cap_has_drivers_and_a_constant_has_none():
    rows, _ = drivers(lambda x: np.minimum(x[:, 1], 2), [NORMAL] * 2)
    assert_agrees(rows[1]["share"], 1)
    assert_agrees(rows[1]["bad_year"], NORMAL.pdf(2) / NORMAL.sf(2))
    rows, _ = drivers(lambda x: np.ones(len(x)), [NORMAL] * 2)
    assert [(row["share"], row["hurts_when"]) for row in rows] == [(None, None)] * 2


def test_shares_under_a_t_copula_agree_with_derivatives_on_plain_draws(project):
    project.describe(exchange="handoff")
    changes = {"dependence": {"copula": "t", "df": 4, "correlations": [["a", "b", 0.4]]}, "measures": [ES]}
    project.change(changes)
    result, _ = exchanged(project.path, lambda s: (s["a"] + 3 * s["b"]).to_frame("loss"), evaluations=3000)
    draws = stats.multivariate_t(shape=[[1, 0.4], [0.4, 1]], df=4, seed=1).rvs(400_000)
    parts = special.ndtri(special.stdtr(4, draws)) * [1, 3]
    bad = parts[parts.sum(axis=1) > np.quantile(parts.sum(axis=1), 0.99)].mean(axis=0)
    [second, first] = result["factor_drivers"]["factors"]
    assert_agrees(first["share"], bad[0] / bad.sum(), 0.002)
    assert_agrees(second["bad_year"], bad[1] / 3, 0.01)


def test_a_factor_with_no_mean_is_shown_at_its_mean_score(project):
    factors = {"a": {"distribution": "pareto", "alpha": 0.9, "minimum": 1}}
    project.describe(exchange="handoff", factors=factors)
    project.change({"measures": [ES]})
    result, _ = exchanged(project.path, lambda s: np.log(s["a"]).to_frame("loss"))
    score = NORMAL.pdf(NORMAL.isf(0.01)) / 0.01
    assert_agrees(result["factor_drivers"]["factors"][0]["bad_year"], NORMAL.sf(score) ** (-1 / 0.9))


def test_scores_are_found_again_from_stored_values():
    marginals = {"a": Frozen(stats.lognorm(1)), "b": Frozen(NORMAL), "c": Frozen(stats.poisson(0.3))}
    factors = Factors(marginals, Copula(("a", "b"), (("a", "b", 0.5),), df=4))
    values = factors.values(np.random.default_rng(1).standard_normal((2000, 4)))
    scores, is_exact = scores_from_values(factors, values)
    assert is_exact
    assert factors.values(scores) == pytest.approx(values, rel=1e-5, abs=1e-6)
    assert all(stats.kstest(column, "norm").pvalue > 0.001 for column in scores.T)
    assert not scores_from_values(Factors(marginals, Copula(("a", "c"), (("a", "c", 0.5),))), values)[1]
