"""Runs that the first release finished or began lose nothing that was paid for."""

import json
import shutil

import pytest

import solvcap
from tests.external.handoff import answer_waiting, exchanged
from tests.support import ROOT, assert_agrees, assessed

RUNS = ROOT / "tests" / "format_1" / "runs"


def named(pattern):
    return sorted(path.stem for path in RUNS.glob(f"{pattern}.zip"))


def unpacked(name, folder):
    """The portfolio, and the release's result."""
    shutil.unpack_archive(RUNS / f"{name}.zip", folder)
    return folder / "p.yaml", json.loads((folder / "finished.json").read_text())


def paid(folder):
    """The scenarios that the model has been asked for."""
    if (folder / "calls.log").exists():
        return len((folder / "calls.log").read_text())
    return sum(len(file.read_text().splitlines()) - 1 for file in folder.glob("handoff/scenarios-*.csv"))


def assert_same_figures(result, released):
    assert result["run"]["evaluations"] == released["run"]["evaluations"]
    for new, old in zip(result["measures"], released["measures"], strict=True):
        assert new["value"] == pytest.approx(old["value"], rel=1e-6)


@pytest.mark.parametrize("name", named("*finished*"))
def test_a_finished_run_is_read_with_no_new_evaluation(name, tmp_path):
    path, released = unpacked(name, tmp_path)
    before = paid(tmp_path)
    result, rounds = exchanged(path, allow_code=True)
    assert (rounds, paid(tmp_path)) == ([], before)
    assert_same_figures(result, released)


@pytest.mark.parametrize("name", named("*round*"))
def test_a_half_finished_exchange_goes_on_from_what_was_handed_in(name, tmp_path):
    path, released = unpacked(name, tmp_path)
    answer_waiting(tmp_path / "handoff")
    handed_in = {file: file.read_bytes() for file in tmp_path.glob("handoff/*")}
    result, _ = exchanged(path)
    assert all(file.read_bytes() == content for file, content in handed_in.items())
    assert len(list(tmp_path.glob("handoff/scenarios-*.csv"))) <= 4
    assert paid(tmp_path) == released["run"]["evaluations"]
    assert_same_figures(result, released)


def test_a_stopped_function_goes_on_from_its_stored_batches(tmp_path):
    path, released = unpacked("ten-surrogate-stopped-python", tmp_path)
    assert 300 < paid(tmp_path) < 500
    result, _ = exchanged(path, allow_code=True)
    assert paid(tmp_path) == released["run"]["evaluations"]
    assert_same_figures(result, released)


@pytest.mark.parametrize("name", named("*finished*"))
@pytest.mark.slow(but=["few"])
def test_a_finished_run_is_built_on_twice(name, tmp_path):
    path, released = unpacked(name, tmp_path)
    for budget in (900, 1200):
        result, rounds = exchanged(path, allow_code=True, evaluations=budget)
        assert len(rounds) <= 1
        assert 0.95 * budget < result["run"]["evaluations"] == paid(tmp_path) <= budget
    for new, old in zip(result["measures"], released["measures"], strict=True):
        assert_agrees(new, old["value"], old["standard_error"])


def test_another_plan_on_an_old_store_is_a_new_run(tmp_path):
    path, _ = unpacked("ten-surrogate-stopped-python", tmp_path)
    new = assessed(path, allow_code=True, method="adaptive")
    before = paid(tmp_path)
    assert exchanged(path, allow_code=True)[0]["run"]["evaluations"] == 594  # the release's run is still known
    assert paid(tmp_path) - before < 300
    (tmp_path / "p.evaluations.sqlite").unlink()
    assert new == assessed(path, allow_code=True, method="adaptive")
    assert "inner_noise" in new


@pytest.mark.parametrize("name", ["few-surrogate-finished", "ten-adaptive-finished"])
def test_a_finished_run_shows_its_factors_even_if_it_cannot_be_drawn_again(name, tmp_path):
    """Other own funds would have steered the pilots elsewhere, so the factors come from the stored values."""
    replayed = assessed(unpacked(name, tmp_path / "same")[0])["factor_drivers"]["factors"]
    changed = solvcap.load(unpacked(name, tmp_path / "other")[0], set={"own_funds": 25})
    inverted = assessed(changed)["factor_drivers"]["factors"]
    assert (replayed[0]["name"], replayed[0]["hurts_when"]) == ("f0", "high")
    for first, second in zip(replayed, inverted, strict=True):
        assert first["share"]["value"] == pytest.approx(second["share"]["value"], abs=1e-6)
        assert first["bad_year"]["value"] == pytest.approx(second["bad_year"]["value"], abs=1e-6)


def test_a_half_finished_exchange_survives_a_change_of_measure_that_is_undone(tmp_path):
    path, released = unpacked("few-adaptive-round-4-answered", tmp_path)
    with pytest.raises(solvcap.InputError, match="stale"):
        solvcap.assess(solvcap.load(path, set={"measures": [{"type": "es", "level": 0.9}]}))
    result, rounds = exchanged(path)
    assert rounds == []
    assert_same_figures(result, released)
