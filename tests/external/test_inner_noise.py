import zlib

import numpy as np
import pytest
from scipy import stats

import solvcap
from tests.external.handoff import exchanged
from tests.external.support import SCORE
from tests.support import ES, VAR, assert_agrees

DEPTHS = np.array([SCORE, stats.norm.pdf(stats.norm.isf(0.01)) / 0.01])


def with_noise(noise, **flags):
    """A normal loss with a standard deviation of 5, plus what `noise` makes of it and a generator."""
    rng = np.random.default_rng(5)

    def loss(x):
        return x @ [3, 4] + noise(x @ [3, 4], rng)

    return solvcap.estimate(loss, [stats.norm()] * 2, [VAR, ES], **{"method": "adaptive"} | flags).to_dict()


def normal_noise(size):
    return lambda losses, rng: size * rng.standard_normal(len(losses))


@pytest.mark.parametrize("method", ["adaptive", "surrogate", "tilt", "crude"])
def test_the_noise_and_its_bias_agree_with_the_closed_form(method):
    result = with_noise(normal_noise(2), method=method)
    noise = result["inner_noise"]
    assert noise["repeats"] == 24
    assert result["run"]["evaluations"] <= 4000
    assert_agrees(noise["standard_deviation"], 2)
    for row, depth in zip(noise["measures"], DEPTHS, strict=True):
        assert_agrees(row["bias"], depth * (np.hypot(5, 2) - 5))
    assert "inner noise" in result["warnings"][-1]


@pytest.mark.parametrize("size", [0.3, 2.5])
def test_the_bias_is_that_of_the_measured_noise(size):
    noise = with_noise(normal_noise(size), evaluations=16_000)["inner_noise"]
    total, measured = np.hypot(5, size), noise["standard_deviation"]["value"]
    biases = [row["bias"]["value"] for row in noise["measures"]]
    assert biases == pytest.approx(DEPTHS * (total - np.sqrt(total**2 - measured**2)), rel=0.15)


def test_the_advised_inner_simulation_makes_the_bias_small_beside_the_error_bar():
    result = with_noise(normal_noise(2))
    times = max(row["inner_simulation_factor"] for row in result["inner_noise"]["measures"])
    for figure, bias in zip(result["measures"], DEPTHS * (np.hypot(5, 2 / times**0.5) - 5), strict=True):
        assert bias < figure["standard_error"]
    assert with_noise(normal_noise(0.02))["warnings"] == []


@pytest.mark.parametrize("method", ["adaptive", "surrogate", "crude"])
def test_a_deterministic_model_has_no_noise(method):
    result = with_noise(lambda losses, rng: 1e6 + np.exp(losses / 4) + 50 * (losses > 12), method=method)
    assert (result["inner_noise"]["standard_deviation"]["value"], result["inner_noise"]["measures"]) == (0, [])
    assert not any("noise" in warning for warning in result["warnings"])


def test_noise_that_is_only_in_the_tail_is_found():
    result = with_noise(lambda losses, rng: (losses > 8) * rng.standard_normal(len(losses)))
    assert_agrees(result["inner_noise"]["standard_deviation"], 1)


def test_a_model_that_seeds_itself_from_its_inputs_shows_its_noise():
    def noise(losses, rng):
        return np.array([np.random.default_rng(zlib.crc32(np.round(loss, 11))).normal() for loss in losses])

    assert_agrees(with_noise(noise)["inner_noise"]["standard_deviation"], 1)


def test_noise_that_a_whole_call_shares_is_named_as_such():
    assert "all moved by about" in with_noise(lambda losses, rng: rng.normal())["warnings"][-1]


def test_an_exchange_measures_noise_within_four_rounds_and_its_store_keeps_it(project):
    project.describe(exchange="handoff")
    rng = np.random.default_rng(1)
    result, rounds = exchanged(project.path, lambda s: (s["a"] + rng.standard_normal(len(s))).to_frame("loss"))
    assert len(rounds) == 4
    assert sum(rounds) <= 800
    assert "inner noise" in result["warnings"][-1]
    assert solvcap.assess(project.path).to_dict() == result
