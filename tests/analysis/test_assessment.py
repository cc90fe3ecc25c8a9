import json

import numpy as np
import pytest
from scipy import stats

import solvcap
from tests.support import ES, PAPER, VAR, assert_agrees, assessed, definitions, one_claim, reference


def normal_loss(mean, sd, name="B"):
    """A bond worth 1000 whose loss is normal."""
    returns = {"distribution": "normal", "mean": -mean / 1000, "sd": sd / 1000}
    return {"name": name, "type": "bond", "value": 1000, "return": returns}


@pytest.mark.parametrize(("method", "evaluations"), [("adaptive", 30_000), ("crude", 400_000)])
@pytest.mark.slow(but=["adaptive"])
def test_every_measure_of_the_papers_insurer(method, evaluations):
    exact = reference("paper")
    portfolio = solvcap.load(PAPER, set={"measures": definitions(exact["measures"])})
    result = assessed(portfolio, method=method, evaluations=evaluations)
    assert result["run"]["evaluations"] <= evaluations
    assert_agrees(result["expected_loss"], exact["expected_loss"])
    for figure, expected in zip(result["measures"], exact["measures"], strict=True):
        assert_agrees(figure, expected["value"])
        assert sum(part["value"] for part in figure["contributions"].values()) == pytest.approx(figure["value"])
        assert figure["solvency_ratio"] == pytest.approx(1000 / figure["value"])
        assert figure["above_mean"] == pytest.approx(figure["value"] - result["expected_loss"]["value"])


@pytest.mark.slow
def test_contributions_and_ruin_of_normal_losses_with_honest_intervals():
    portfolio = solvcap.load(
        {"assets": [normal_loss(0, 30, "A"), normal_loss(0, 40, "B")], "other_liabilities": 1820, "measures": [VAR, ES]}
    )
    scores = stats.norm.isf(0.005), stats.norm.pdf(stats.norm.isf(0.01)) / 0.01
    exact = [score * 30**2 / 50 for score in scores] + [stats.norm.sf(180 / 50), 50 * scores[0]]
    runs, hits = 60, np.zeros(4)
    for seed in range(runs):
        result = assessed(portfolio, evaluations=6000, seed=seed)
        figures = [measure["contributions"]["A"] for measure in result["measures"]]
        figures += [result["ruin_probability"], result["measures"][0]]
        hits += [f["interval"][0] <= value <= f["interval"][1] for f, value in zip(figures, exact, strict=True)]
    assert hits.min() >= stats.binom.ppf(0.001, runs, 0.95)


def test_negative_capital_has_no_solvency_ratio():
    measure = assessed({"assets": [normal_loss(-100, 1)]})["measures"][0]
    assert measure["value"] == pytest.approx(-97.42, abs=0.01)
    assert measure["solvency_ratio"] is None


def test_infinite_measures_follow_from_the_parameters():
    result = assessed(one_claim({"distribution": "pareto", "alpha": 0.9, "minimum": 1}))
    assert_agrees(result["measures"][0], 0.005 ** (-1 / 0.9))
    assert [measure.get("infinite", False) for measure in result["measures"]] == [False, True, True, False]
    assert result["expected_loss"]["infinite"]
    assert result["measures"][1]["value"] is None
    json.dumps(result, allow_nan=False)


@pytest.mark.parametrize("alpha", [1.3, 2.0, 2.2, 3.0])
def test_pareto_tails_near_the_edge_of_finiteness(alpha):
    result = assessed(one_claim({"distribution": "pareto", "alpha": alpha, "minimum": 1}))
    assert_agrees(result["expected_loss"], alpha / (alpha - 1))
    for measure in result["measures"][1:]:
        power = alpha * measure.get("gamma", 1)
        if power <= 1:
            assert measure["infinite"]
        else:
            assert_agrees(measure, 0.01 ** (-1 / alpha) * power / (power - 1))


def test_a_constant_loss_is_exact_and_raises_no_alarm():
    result = assessed({"assets": [{"name": "C", "type": "cash", "value": 100, "rate": 0.03}]})
    assert {(measure["value"], measure["standard_error"]) for measure in result["measures"]} == {(-3, 0)}
    assert result["ruin_probability"] == {"value": 0, "standard_error": 0, "interval": [0, 0]}
    assert result["warnings"] == []


@pytest.mark.parametrize(("funds", "probability"), [(1, 1), (100, 0)])
def test_certain_and_impossible_ruin(funds, probability):
    cash = [{"name": "C", "type": "cash", "value": funds}]
    result = assessed(one_claim({"distribution": "uniform", "low": 10, "high": 20}, assets=cash))
    assert result["ruin_probability"]["value"] == probability
    assert result["warnings"] == []


def test_atoms_are_exact():
    severity = {"distribution": "empirical", "values": [0, 100], "probabilities": [0.98, 0.02]}
    measures = [{"type": kind, "level": 0.95} for kind in ("var", "es")]
    result = assessed(one_claim(severity, measures=measures))
    assert result["measures"][0]["value"] == 0
    assert_agrees(result["measures"][1], 40)
    assert result["warnings"] == []


def test_a_seed_fixes_the_figures():
    first, again, other = (assessed(PAPER, evaluations=3000, seed=seed) for seed in (0, 0, 7))
    assert first == again
    assert first["measures"] != other["measures"]


@pytest.mark.parametrize("precision", [None, 0.0002])
def test_the_precision_is_reached(precision):
    result = assessed(PAPER, precision=precision)
    assert result["run"]["evaluations"] >= 65_536
    for measure in result["measures"]:
        assert measure["interval"][1] - measure["value"] <= (precision or 0.005) * measure["value"]
    assert result["warnings"] == []


def test_warnings_give_a_remedy(monkeypatch):
    assert any(
        "cannot be trusted" in text and "adaptive" in text
        for text in assessed(PAPER, method="crude", evaluations=500)["warnings"]
    )
    monkeypatch.setattr("solvcap.analysis.runs.planning.MOST_EVALUATIONS", 100_000)
    result = assessed(PAPER, precision=1e-6)
    assert result["run"]["evaluations"] <= 100_000
    assert "did not reach the precision" in result["warnings"][0]
    assert "`evaluations`" in result["warnings"][0]


def test_the_frame_holds_the_same_figures():
    result = solvcap.assess(PAPER, evaluations=2000)
    assert result.to_frame()["value"].tolist() == [measure["value"] for measure in result.to_dict()["measures"]]
