"""VaR at a level on, or near, the edge of an atom."""

import numpy as np
import pytest
from scipy import stats

import solvcap
from solvcap.measures.distortions import value_at_risk
from solvcap.measures.sampled_loss import Sample, SampledLoss
from tests.support import assessed

TEN = {"distribution": "empirical", "values": list(range(1, 11))}
ONE_IN_200 = {"distribution": "binomial", "n": 1, "p": 0.005}


def portfolio(level, assets=(), **line):
    return {"assets": list(assets), "lines": [{"name": "L", **line}], "measures": [{"type": "var", "level": level}]}


def assert_gives_the_reason(result):
    [warning] = result["warnings"]
    assert "edge of a jump" in warning
    assert "evaluations" not in warning


@pytest.mark.parametrize(("method", "seeds"), [("adaptive", 10), ("crude", 10), ("surrogate", 1), ("tilt", 1)])
@pytest.mark.slow(but=["adaptive", "surrogate", "crude"])
def test_the_lower_quantile_with_both_ends(method, seeds):
    for seed in range(seeds):
        result = assessed(portfolio(0.8, attritional=TEN), method=method, evaluations=4000, seed=seed)
        [measure] = result["measures"]
        assert (measure["value"], measure["interval"]) == (8, [8, 9])
        part = measure["contributions"]["L.underwriting"]
        assert [part["value"], *part["interval"]] == pytest.approx([8, 8, 9], rel=1e-12)
        assert_gives_the_reason(result)


@pytest.mark.parametrize(
    "severity", [{"distribution": "empirical", "values": [100]}, {"distribution": "exponential", "mean": 50}]
)
def test_a_one_in_200_event_does_not_use_up_the_cap(severity):
    result = assessed(portfolio(0.995, frequency=ONE_IN_200, severity=severity))
    assert result["measures"][0]["value"] == 0
    assert result["run"]["evaluations"] < 300_000
    assert_gives_the_reason(result)


def test_a_gap_with_no_atom():
    """Half of the level's years have the event, and half do not: VaR is 50, where the loss almost never lies."""
    returns = {"distribution": "normal", "mean": 0, "sd": 0.02}
    bond = {"name": "B", "type": "bond", "value": 100, "return": returns}
    event = {"distribution": "empirical", "values": [100]}
    result = assessed(portfolio(0.995, [bond], frequency=ONE_IN_200, severity=event), evaluations=8000)
    [measure] = result["measures"]
    assert measure["interval"][0] < 50 < measure["interval"][1]
    assert sum(part["value"] for part in measure["contributions"].values()) == pytest.approx(measure["value"])
    assert_gives_the_reason(result)


@pytest.mark.parametrize(("level", "exact"), [(0.79, 8), (0.81, 9), (0.85, 9)])
def test_a_level_beside_the_edge_is_exact(level, exact):
    result = assessed(portfolio(level, attritional=TEN))
    assert result["measures"][0]["interval"] == [exact, exact]
    assert result["warnings"] == []


def test_a_small_sample_that_leans_past_the_edge_does_not_report_the_lower_end():
    claims = {"distribution": "empirical", "values": [0, 100], "probabilities": [0.992, 0.008]}
    results = [
        assessed(portfolio(0.995, attritional=claims), method="crude", evaluations=20_000, seed=s) for s in range(9)
    ]
    assert [result["measures"][0]["value"] for result in results] == [100] * 9


def test_a_black_box():
    measures = [{"type": "var", "level": 0.9}]
    result = solvcap.estimate(lambda x: np.floor(10 * x[:, 0]), [stats.uniform()], measures, precision=0.01).to_dict()
    assert result["measures"][0]["value"] == 8
    assert result["run"]["evaluations"] < 20_000
    assert_gives_the_reason(result)


@pytest.mark.parametrize("method", ["adaptive", "crude"])
def test_a_smooth_heavy_tail_has_no_edge(method):
    heavy = portfolio(0.995, attritional={"distribution": "pareto", "alpha": 0.9, "minimum": 1})
    for seed in range(10):
        assert "edge" not in str(assessed(heavy, method=method, evaluations=3000, seed=seed)["warnings"])


@pytest.mark.slow
def test_the_interval_holds_among_many_atoms_that_are_each_drawn_a_few_times():
    """A table of 10,000 years has such atoms. Around this level, they lie unevenly."""
    rng, runs, draws = np.random.default_rng(3), 300, 32_000
    worst = [110.5, 109.7, 106.2, 104, 103.7, 103.1, 99.8, 97.8, 97.7, 96.6, 96.4, 96, 95.4]
    values = np.concatenate([np.linspace(160, 111, 45), worst, np.linspace(95, 80, 142), np.linspace(79, 0, 9800)])
    covered = 0
    for _ in range(runs):
        sample = Sample(rng.choice(values, (draws, 1)), np.full(draws, 16 / draws), np.arange(17) * (draws // 16))
        low, high = SampledLoss(sample, np.ones(1)).measure(value_at_risk(0.99481)).figure().interval
        covered += low <= values[51] <= high
    assert covered / runs > 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs)
