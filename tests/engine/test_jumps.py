"""A large loss that the model has returned is never forgotten."""

import numpy as np
import pytest
from scipy import stats

import solvcap
from solvcap.engine.crosscheck import disagreement
from solvcap.engine.mixture import first_mixture
from solvcap.engine.pilot import Pilot
from solvcap.engine.problem import Target
from solvcap.engine.stepwise.regions import fitted_region
from solvcap.measures.distortions import power_tail
from solvcap.measures.sampled_loss import Sample
from tests.cases import NORMAL, Case
from tests.reference.costly_models import MODELS
from tests.support import ES, VAR, assert_agrees


def jump(ordinary, edges, height):
    """A normal loss of standard deviation 10, and a jump where further factors are all beyond their edges."""
    chance = NORMAL.sf(np.abs(edges)).prod()

    def loss(x):
        is_beyond = x[:, ordinary:] * np.sign(edges) > np.abs(edges)
        return x[:, :ordinary].sum(1) * 10 / ordinary**0.5 + height * is_beyond.all(1)

    def survival(y):
        return (1 - chance) * NORMAL.sf(y / 10) + chance * NORMAL.sf((y - height) / 10)

    return Case(loss, [NORMAL] * (ordinary + len(edges)), survival=survival)


@pytest.mark.parametrize(("method", "seed"), [("surrogate", 3), ("adaptive", 26)])
def test_a_jump_that_needs_two_factors(method, seed):
    case = jump(8, [1.7, 1.7], 100)
    assert case.exact(ES) == pytest.approx(41.809, abs=5e-4)
    result = case.estimate([VAR, ES], method=method, evaluations=4000, seed=seed)
    assert result["run"]["evaluations"] <= 4000
    assert_agrees(result["measures"][1], 41.809)
    assert result["measures"][1]["standard_error"] < {"surrogate": 0.3, "adaptive": 1.2}[method]  # crude's is 7


def test_a_jump_that_only_the_final_sample_meets_gets_a_warning():
    rounds = []

    def loss(x):
        rounds.append(len(x))
        return x.sum(1) + 100 * (len(rounds) == 5) * (np.arange(len(x)) == 7)

    result = solvcap.estimate(loss, [NORMAL] * 4, [ES], method="adaptive")
    assert "the pilot rounds did not meet" in " ".join(result.warnings)
    assert "`evaluations=16000`" in " ".join(result.warnings)


def test_a_jump_with_more_causes_than_design_points_gets_a_warning():
    def any_three_default(x):
        return x[:, :6].sum(1) * 10 / 6**0.5 + 300 * ((x[:, 6:] < 0.02).sum(1) >= 3)

    result = solvcap.estimate(any_three_default, [NORMAL] * 6 + [stats.uniform()] * 8, [ES], method="adaptive", seed=3)
    assert "the loss jumps" in " ".join(result.warnings)


@pytest.mark.parametrize(("factors", "evaluations", "is_warned"), [(5, 1000, True), (5, 2000, False), (3, 1000, False)])
def test_a_budget_too_small_to_search_names_a_larger_one(factors, evaluations, is_warned):
    result = solvcap.estimate(lambda x: x.sum(1), [NORMAL] * factors, [ES], method="adaptive", evaluations=evaluations)
    assert ("`evaluations=4000`" in " ".join(result.warnings)) == is_warned


def test_a_pareto_tail_is_no_jump():
    factors = [stats.pareto(2.2)] * 3 + [NORMAL] * 3
    for seed in range(3):
        assert not solvcap.estimate(lambda x: x.sum(1), factors, [VAR, ES], method="adaptive", seed=seed).warnings


def rare_default(x):
    return 10 * x[:, :4].sum(1) + x[:, 4] * (20 + 4000 * x[:, 5])


# Seed 3 first meets the jump beyond the range of the fit; 8 and 16 see it too seldom to place its edges.
@pytest.mark.parametrize("seed", [3, 8, 16])
def test_a_small_run_that_has_seen_a_jump_is_right_or_warns(seed):
    factors = [*[NORMAL] * 4, stats.bernoulli(0.02), stats.bernoulli(0.002)]
    result = solvcap.estimate(rare_default, factors, [VAR, ES], evaluations=1000, seed=seed).to_dict()
    if "the loss jumps" not in " ".join(result["warnings"]):
        assert_agrees(result["measures"][1], 70.68)  # of a mixture of three normal distributions


def test_strata_are_fine_where_the_loss_jumps_though_the_pilots_misjudge_how_often():
    factors = [*[NORMAL] * 4, stats.bernoulli(0.02), stats.bernoulli(0.002)]
    result = solvcap.estimate(rare_default, factors, [VAR, ES], evaluations=2000, seed=6).to_dict()
    assert_agrees(result["measures"][1], 70.68)


def test_a_jump_in_a_narrow_band_is_looked_for_beyond_where_it_was_seen():
    case = Case(lambda x: 10 * x[:, :3].sum(1) + 1500 * ((np.abs(x[:, 3]) < 0.1) & (x[:, 4] > 2.5)), [NORMAL] * 5)
    assert_agrees(case.estimate([VAR, ES], seed=2)["measures"][1], 118.354)  # of a mixture of two normal distributions


def test_a_steep_smooth_loss_is_no_jump():
    """About one run in twenty warns of a jump all the same, and the processor's rounding decides which."""
    loss, factors, correlation = MODELS["life_proxy"](7)
    runs = (solvcap.estimate(loss, factors, [VAR, ES], correlation, method="adaptive", seed=seed) for seed in range(8))
    assert sum(any("jump" in warning.code for warning in run.warnings) for run in runs) <= 2


def test_a_catastrophe_and_a_default_together():
    peril, default = stats.pareto(2.5, scale=10), 0.01

    def loss(x):
        return np.where(x[:, 1] < default, x[:, 0], np.minimum(x[:, 0], 20)) + 0 * x[:, 2:].sum(1)

    result = solvcap.estimate(loss, [peril, stats.uniform(), *[NORMAL] * 3], [ES], method="adaptive").to_dict()
    assert_agrees(result["measures"][0], 20 + default * peril.expect(lambda x: x - 20, lb=20) / 0.01)


def test_a_region_holds_the_whole_jump_and_a_slope_has_none():
    joined = 2 * np.random.default_rng(0).standard_normal((4, 3000))
    factors, signs = np.array([1, 3]), np.array([1, -1])
    region = fitted_region(factors, signs, joined, (joined[1] > 1.5) & (joined[3] < -2))
    assert np.all((region.edges <= [1.5, 2]) & (region.edges > [1.35, 1.85]))
    assert fitted_region(factors, signs, joined, joined[0] + joined[1] - joined[3] > 5) is None


def test_the_outer_edges_hold_a_jump_that_few_points_have_met():
    rng, edges, regions = np.random.default_rng(0), np.array([1.5, 1.7, 1.2]), []
    for _ in range(40):
        joined = 2 + rng.standard_normal((3, 40))
        regions.append(fitted_region(np.arange(3), np.ones(3), joined, np.all(joined > edges[:, None], axis=0)))
    assert any(np.any(region.edges > edges) for region in regions if region)
    assert all(np.all(region.outer_edges <= edges) for region in regions if region)


@pytest.mark.parametrize("is_forgotten", [False, True])
def test_pilots_that_disagree_with_the_sample_warn(is_forgotten):
    rng = np.random.default_rng(1)

    def losses(count, chance):
        return (rng.standard_normal(count) + 50 * (rng.random(count) < chance))[:, None]

    pilot = Pilot(np.zeros((2000, 1)), losses(2000, 0.004), np.full(2000, 1 / 2000), np.ones(2000), first_mixture(1))
    final = losses(64_000, 0 if is_forgotten else 0.004)
    sample = Sample(final, np.full(64_000, 1 / 4000), np.arange(17) * 4000)
    assert bool(disagreement(pilot, sample, Target((power_tail(0.99),)))) == is_forgotten
