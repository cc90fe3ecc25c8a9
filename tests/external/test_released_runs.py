"""Runs that a release finished or began lose nothing that was paid for.

Whether a release's draws can be repeated depends on the processor, so these tests hold either way.
"""

import json
import shutil

import numpy as np
import pytest

import solvcap
from solvcap.analysis.own_model.migration import LEAST_FRESH
from solvcap.analysis.own_model.run import run_own_model
from tests.external.handoff import answer_waiting, exchanged, two_parts
from tests.support import ROOT, assert_agrees, assessed

RELEASES = {"first": ROOT / "tests/format_1/runs", "second": ROOT / "tests/format_1/second_release/runs"}


def named(pattern):
    return [f"{release}/{path.stem}" for release, runs in RELEASES.items() for path in sorted(runs.glob(pattern))]


def unpacked(name, folder):
    """The portfolio, and the release's result."""
    release, run = name.split("/")
    shutil.unpack_archive(RELEASES[release] / f"{run}.zip", folder)
    return folder / "p.yaml", json.loads((folder / "finished.json").read_text())


def paid(folder):
    """The scenarios that the model has been asked for."""
    if (folder / "calls.log").exists():
        return len((folder / "calls.log").read_text())
    return sum(len(file.read_text().splitlines()) - 1 for file in folder.glob("handoff/scenarios-*.csv"))


def assert_like(result, released):
    for new, old in zip(result["measures"], released["measures"], strict=True):
        assert_agrees(new, old["value"], old["standard_error"])


@pytest.mark.parametrize("name", named("*finished*"))
def test_a_finished_run_is_read_with_no_new_evaluation(name, tmp_path):
    path, released = unpacked(name, tmp_path)
    before = paid(tmp_path)
    result, rounds = exchanged(path, allow_code=True)
    assert (rounds, paid(tmp_path), result["run"]["evaluations"]) == ([], before, released["run"]["evaluations"])
    assert [row["value"] for row in result["measures"]] == pytest.approx([row["value"] for row in released["measures"]])
    assert result["factor_drivers"]["factors"][0]["name"] == "f0"


@pytest.mark.parametrize("name", named("*round*") + named("*stopped*"))
@pytest.mark.slow(but=["round-4", "stopped", "raised", "second/few"])
def test_a_half_finished_run_goes_on_from_what_was_paid_for(name, tmp_path):
    path, released = unpacked(name, tmp_path)
    answer_waiting(tmp_path / "handoff")
    handed_in, before = {file: file.read_bytes() for file in tmp_path.glob("handoff/*")}, paid(tmp_path)
    result, rounds = exchanged(path, allow_code=True)
    assert all(file.read_bytes() == content for file, content in handed_in.items())
    assert result["run"]["evaluations"] == paid(tmp_path)
    assert_like(result, released)
    if budget := solvcap.load(path).spec.simulation.evaluations:
        assert paid(tmp_path) <= max(budget, before + LEAST_FRESH)
        assert len(handed_in) / 2 + len(rounds) <= max(4, len(handed_in) / 2 + 1)
    is_rebuilt = result["measures"][0]["value"] == pytest.approx(released["measures"][0]["value"], rel=1e-3)
    assert is_rebuilt or paid(tmp_path) > before or "came without their weights" in " ".join(result["warnings"])
    assert exchanged(path, allow_code=True) == (result, [])


@pytest.mark.parametrize("name", named("*asked*"))
def test_scenarios_that_are_out_with_the_model_are_still_waited_for(name, tmp_path):
    path, _ = unpacked(name, tmp_path)
    files = {file: file.read_bytes() for file in tmp_path.glob("handoff/*")}
    with pytest.raises(solvcap.AwaitingResults, match=f"Round {name.split('-')[-2]} of at most 4"):
        solvcap.assess(path)
    assert {file: file.read_bytes() for file in tmp_path.glob("handoff/*")} == files


@pytest.mark.parametrize("name", named("*finished*"))
@pytest.mark.slow(but=["few", "second/ten-adaptive"])
def test_a_finished_run_is_built_on_twice(name, tmp_path):
    path, released = unpacked(name, tmp_path)
    for budget in (900, 1200):
        result, rounds = exchanged(path, allow_code=True, evaluations=budget)
        assert len(rounds) <= 1
        assert 0.95 * budget < result["run"]["evaluations"] == paid(tmp_path) <= budget
    assert_like(result, released)


def test_another_plan_beside_a_released_one_is_a_new_run(tmp_path):
    path, released = unpacked("second/ten-surrogate-stopped-python", tmp_path)
    new = assessed(path, allow_code=True, method="crude")
    assert (new["run"]["method"], new["run"]["evaluations"]) == ("crude", 600)
    before = paid(tmp_path)
    assert_like(assessed(path, allow_code=True), released)
    assert paid(tmp_path) - before <= LEAST_FRESH


def test_the_factors_of_a_sample_without_scores_are_those_that_were_run(tmp_path):
    """The first release kept no scores. The sample's losses follow from the factors that are found for it."""
    portfolio = solvcap.load(unpacked("first/ten-adaptive-finished", tmp_path)[0])
    own = run_own_model(portfolio, portfolio.spec.simulation, None, None)
    linear = own.factors.values(own.summary.run.scores) @ np.linspace(3, 1, 10)
    assert linear == pytest.approx(own.summary.run.sample.columns[:, 0], abs=1e-5)


def test_a_released_run_whose_results_are_corrected_gives_the_corrected_figures(tmp_path):
    path, released = unpacked("first/few-surrogate-finished", tmp_path)
    for file in tmp_path.glob("handoff/results-*.csv"):
        file.unlink()

    def doubled(scenarios):
        return 2 * two_parts(scenarios)

    answer_waiting(tmp_path / "handoff", doubled)
    result, rounds = exchanged(path, doubled)
    assert sum(rounds) <= LEAST_FRESH
    assert_agrees(
        result["measures"][0], 2 * released["measures"][0]["value"], 2 * released["measures"][0]["standard_error"]
    )
