"""Runs that the first release finished or began lose nothing that was paid for."""

import json
import shutil

import pytest

from tests.external.handoff import answer_waiting, exchanged
from tests.support import ROOT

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
