"""Error bars of contributions and treaty effects where few scenarios carry them, and the reported gain."""

import re

import numpy as np
import pytest
from scipy import stats

import solvcap
from solvcap.measures.distortions import value_at_risk
from solvcap.measures.sampled_loss import Sample, SampledLoss
from tests.cases import CASE_STUDIES
from tests.exact_sheet import exact_figures
from tests.support import ES, VAR, assert_agrees, assessed, poisson

CASH = {"name": "Cash", "type": "cash", "value": 20, "rate": 0.02}


def stock(value):
    return {"name": "Eq", "type": "stock", "value": value, "drift": 0.06, "volatility": 0.2}


def claims(name, frequency, values, probabilities=(1,), **rest):
    severity = {"distribution": "empirical", "values": values, "probabilities": list(probabilities)}
    return {"name": name, "premium": 3, "frequency": frequency, "severity": severity, **rest}


def holds(figure, exact, error=0.0):
    return figure["interval"][0] - 2 * error <= exact <= figure["interval"][1] + 2 * error


def twelve_lines(reinsured=range(12)):
    layer = {"type": "xl", "retention": 10, "limit": 40, "premium": 2, "reinstatements": [1]}
    lines = [
        {
            "name": f"L{k}",
            "premium": 45,
            "attritional": {"distribution": "lognormal", "mean": 40, "cv": 0.2},
            "frequency": poisson(0.7 + k / 4),
            "severity": {"distribution": "pareto", "alpha": 1.5 + k % 5 / 4, "minimum": 2, "cap": 300},
            "reinsurance": [layer] if k in reinsured else [],
        }
        for k in range(12)
    ]
    return {"assets": [stock(200)], "lines": lines, "measures": [VAR, ES]}


@pytest.mark.parametrize("evaluations", [16_000, 200_000])
def test_var_contributions_of_lumpy_losses(evaluations):
    lines = [claims(f"S{k}", poisson(0.0004 * (1 + k % 3)), [60 + 15 * k]) for k in range(10)]
    sheet = {"assets": [CASH | {"value": 300}, stock(40)], "lines": lines, "measures": [VAR]}
    [var] = assessed(sheet, evaluations=evaluations)["measures"]
    parts = var["contributions"]
    assert_agrees(var, 66.077)
    assert_agrees(parts["S2.underwriting"], 24.82)
    assert_agrees(parts["S3.underwriting"], 48.11)
    assert parts["S3.underwriting"]["standard_error"] < 1200 / evaluations**0.5
    assert sum(part["value"] for part in parts.values()) == pytest.approx(var["value"])


def test_one_light_scenario_near_var_does_not_stand_for_its_cause():
    """Weighted years of a loss that is uniform on 0 to 1. A rare cause of 0.8 is met only well above VaR."""
    losses, weights, cause = np.linspace(1, 0, 16_000), np.full(16_000, 1e-3), np.zeros(16_000)
    cause[600:610] = 0.8

    def upper_end():
        order = np.random.default_rng(0).permutation(16_000)
        sample = Sample(np.column_stack([cause, losses - cause])[order], weights[order], np.arange(17) * 1000)
        return SampledLoss(sample, np.ones(2)).column_means(value_at_risk(0.9))[0].figure().interval[1]

    with_none = upper_end()
    cause[1600], weights[1600] = 0.8, 1e-7
    assert upper_end() >= with_none > 1e-4


@pytest.mark.parametrize("seed", [4, 5])
def test_var_between_uneven_atoms_reaches_the_one_below(seed):
    """By FFT, VaR is 98 with 0.4962% above it, and the losses 99 and 100 hardly occur."""
    books = [(1, [7, 30], [0.9, 0.1]), (0.03, [50, 80], [0.5, 0.5]), (0.5, [11], [1])]
    lines = [claims(name, poisson(mean), *sizes, premium=0) for name, (mean, *sizes) in zip("ABC", books, strict=True)]
    [var, _] = assessed({"lines": lines, "measures": [VAR, ES]}, evaluations=16_000, seed=seed)["measures"]
    assert var["interval"][0] <= 98 + 1e-9 < var["interval"][1]


def test_a_sole_contribution_on_a_lattice_has_the_error_of_var():
    deaths, shares = {"distribution": "binomial", "n": 40_000, "p": 0.003}, [0.4, 0.35, 0.15, 0.07, 0.027, 0.003]
    line = claims("Life", deaths, [0.05, 0.1, 0.25, 0.5, 1, 5], shares, premium=20)
    for seed in range(3):
        [var] = assessed({"assets": [CASH], "lines": [line], "measures": [VAR]}, evaluations=8000, seed=seed)[
            "measures"
        ]
        part = var["contributions"]["Life.underwriting"]
        assert part["standard_error"] == pytest.approx(var["standard_error"], rel=1e-6)
        assert_agrees(part, 13.05 + 0.4)


def test_a_contribution_reaches_its_value_at_the_other_atoms_that_var_may_be():
    """The first line's part of a total goes up and down like a saw."""
    lines = [claims("A", poisson(30), [1]), claims("B", poisson(4), [0.05])]
    sheet = {"assets": [], "lines": lines, "measures": [VAR]}
    exact = exact_figures(sheet, 0.05, 2**12, is_lattice=True)
    for seed in range(6):
        [var] = assessed(sheet, evaluations=4000, seed=seed)["measures"]
        for name, part in var["contributions"].items():
            assert_agrees(part, *exact[0, name])


@pytest.mark.parametrize(("method", "evaluations"), [("adaptive", 600), ("crude", 2000)])
def test_a_small_budget_draws_a_warning_whose_advice_is_enough(method, evaluations):
    sheet = twelve_lines() | {"lines": twelve_lines(reinsured=())["lines"][:6], "measures": [ES]}
    warnings = assessed(sheet, method=method, evaluations=evaluations)["warnings"]
    needed = int(re.search(r"about ([\d,]+) are needed", str(warnings))[1].replace(",", ""))
    assert evaluations < needed < 2_000_000
    assert "evaluations" not in str(assessed(sheet, method=method, evaluations=needed)["warnings"])


def test_the_gain_implies_the_variance_of_plain_sampling():
    """For a normal loss that is p (1 - p) / density² / n. With 16 replicates, 1 / error² is 15 / 13 too high."""
    [var] = CASE_STUDIES["normal"].estimate([VAR], method="adaptive", evaluations=4000)["measures"]
    plain = 0.005 * 0.995 / stats.norm.pdf(stats.norm.isf(0.005)) ** 2 / 4000
    assert var["gain"] * var["standard_error"] ** 2 * 15 / 13 == pytest.approx(plain, rel=0.06)


def test_an_extra_run_that_is_too_small_warns(monkeypatch):
    monkeypatch.setattr("solvcap.analysis.assess.breakdown.REINSURANCE_EVALUATIONS", 400)
    sheet = twelve_lines() | {"lines": twelve_lines()["lines"][:6]}
    warnings = solvcap.assess(sheet, evaluations=16_000).to_dict()["warnings"]
    assert re.search(r"treaty effects under .* `evaluations=\d+`", str(warnings))
