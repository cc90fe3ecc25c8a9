import functools

import numpy as np
import pytest
from scipy import stats
from sklearn.tree import DecisionTreeRegressor

import solvcap
from solvcap.engine.tilt.levels import Origins, with_better_quantiles
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.sampled_loss import Sample
from tests.cases import AWKWARD, CASE_STUDIES
from tests.support import ES, PAPER, VAR, assert_agrees, assessed, definitions, reference

EXACT = reference("case_studies")


@pytest.mark.parametrize("method", ["tilt", "surrogate"])
@pytest.mark.parametrize("name", CASE_STUDIES)
@pytest.mark.slow(but=["chi_square", "normal"])
def test_the_papers_case_studies(name, method):
    entries = EXACT[name][4:8]
    result = CASE_STUDIES[name].estimate(definitions(entries), method=method, evaluations=5000)
    assert result["run"]["evaluations"] <= 5000
    for figure, entry in zip(result["measures"], entries, strict=True):
        assert_agrees(figure, entry["value"], 2e-8)  # the sine's reference comes from a grid


@pytest.mark.parametrize("method", ["tilt", "surrogate"])
def test_the_insurer_and_what_the_run_reports(method):
    result = assessed(PAPER, method=method, evaluations=4000)
    for figure, entry in zip(result["measures"], reference("paper")["measures"], strict=False):
        assert_agrees(figure, entry["value"])
    assert_agrees(result["expected_loss"], reference("paper")["expected_loss"])
    run = result["run"]
    assert run["surrogate"] in [row["surrogate"] for row in run["validation"]]
    overhead = sum(run["seconds"].values()) - run["seconds"]["model"]
    assert run["gain"] > 10
    assert run["break_even_seconds"] * run["evaluations"] * (run["gain"] - 1) == pytest.approx(overhead)


@functools.cache
def tilted(**options):
    options = {"surrogate": "polynomial", **options}
    measures = [VAR, ES, {"type": "power_tail", "level": 0.99, "gamma": 2}]
    return CASE_STUDIES["product_mean_2"].estimate(measures, method="tilt", evaluations=6000, options=options)


@pytest.mark.parametrize(
    "options",
    [
        *({"surrogate": name} for name in ("linear", "linear_svm", "polynomial_svm", "gaussian_svm", "knn")),
        {"surrogate": DecisionTreeRegressor(random_state=0)},
        {"surrogate": "exact", "cells": 9},
        {"partition": "g_inverse", "cells": 7},
        {"calibration": "pivots"},
        {"allocation": "individual"},
        {"components": "random"},
        {"normaliser": "quadrature"},
        {"normaliser": "density"},
        {"exploration": 1},
        {"exploration": 2},
        {"conditional": "direct"},
        {"conditional": "indirect", "conditional_level": 0.95},
        {"steps": 40, "pivots": 800},
    ],
    ids=str,
)
@pytest.mark.slow(but=["'linear'", "normaliser"])
def test_each_variant_of_tilt_changes_the_run_and_stays_right(options):
    result = tilted(**options)
    assert result["measures"][1]["value"] != tilted()["measures"][1]["value"]
    assert_agrees(result["measures"][1], EXACT["product_mean_2"][5]["value"])
    assert result["measures"][1]["gain"] > 3


def test_the_better_of_pooled_and_individual_quantiles_is_right():
    result = tilted(quantiles="better", cells=3)
    assert_agrees(result["measures"][1], EXACT["product_mean_2"][5]["value"])


def test_an_individual_quantile_replaces_a_noisier_pooled_one():
    """Level 0's draws are tilted by 2.3, but the pool weights them erratically."""
    rng = np.random.default_rng(3)
    losses = 2.3 + rng.standard_normal(4000)
    ratios = np.exp(2.3**2 / 2 - 2.3 * losses)
    sample = Sample(losses[:, None], ratios * rng.exponential(size=4000) / 2000, np.array([0, 2000, 4000]))
    origins = Origins(np.zeros(4000, int), losses, np.array([2.3**2 / 2]))
    better = with_better_quantiles(sample, losses, origins, np.array([0.01]), np.array([2.3]))
    individual = LossDistribution(losses, ratios / 4000).quantile(0.01)
    assert LossDistribution(losses, better.weights / 2).quantile(0.01) == individual
    assert LossDistribution(losses, sample.weights / 2).quantile(0.01) != individual


def test_the_partition_sum_is_the_sum_of_quantiles():
    options = {"estimator": "partition", "cells": 5}
    result = CASE_STUDIES["normal"].estimate([ES], method="tilt", evaluations=8000, options=options)
    assert_agrees(result["measures"][0], stats.norm.isf([0.001, 0.002, 0.004, 0.006, 0.008]).mean())
    assert "partition sums" in result["warnings"][0]


def test_validation_stops_at_overfitting():
    errors = [
        row["error"]
        for row in CASE_STUDIES["chi_square"].estimate([ES], method="tilt", options={"surrogate": "knn"})["run"][
            "validation"
        ]
    ]
    assert np.all(np.diff(errors[:-1]) < 0)
    assert errors[-1] > 0.98 * errors[-2]


def test_tilt_refuses_a_heavy_tail_but_gives_its_quantile():
    case = AWKWARD["Pareto tails"]
    with pytest.raises(solvcap.InputError, match=r"heavy tail.*use adaptive"):
        case.estimate([{"type": "power_tail", "level": 0.99, "gamma": 0.6}], method="tilt", evaluations=8000)
    assert_agrees(case.estimate([VAR], method="tilt", evaluations=4000)["measures"][0], case.exact(VAR))


@pytest.mark.parametrize("method", ["tilt", "surrogate"])
def test_a_constant_loss(method):
    result = solvcap.estimate(lambda x: np.full(len(x), 7.0), [stats.norm()], method=method, evaluations=500).to_dict()
    assert {(figure["value"], figure["standard_error"]) for figure in result["measures"]} == {(7, 0)}
    assert result["warnings"] == []


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("tilt", {"surrogate": "splines"}, "no class of tilt"),
        ("surrogate", {"cells": 5}, "belongs to the tilt method"),
        ("adaptive", {"folds": 5}, "for the surrogate and tilt methods"),
        ("tilt", {"normaliser": "quadrature"}, "at most 4 inputs"),
        ("tilt", {"surrogate": 3}, "fit and predict"),
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(solvcap.InputError, match=message):
        AWKWARD["lognormal"].estimate([ES], method=method, options=options)
