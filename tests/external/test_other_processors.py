"""A run goes on from what it asked for, wherever the sampler would now draw something else."""

import shutil
import sqlite3
from contextlib import closing, contextmanager

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import solvcap
from solvcap.analysis.own_model.migration import LEAST_FRESH
from solvcap.engine.problem import Plan
from solvcap.external.factors import Factors
from tests.external.handoff import answer_waiting, exchanged
from tests.external.support import SCORE
from tests.support import assert_agrees, assessed

SLOPES = np.array([3, 2, 2, 2, 1, 1, 1, 1])  # so that the loss has a standard deviation of 5
FACTORS = {f"f{k}": {"distribution": "normal", "mean": 0, "sd": 1} for k in range(len(SLOPES))}


def linear(scenarios):
    return (scenarios[list(FACTORS)] @ SLOPES).to_frame("loss")


def assert_right(result):
    assert_agrees(result["measures"][0], 5 * SCORE)
    assert_agrees(result["measures"][1], 5 * stats.norm.pdf(stats.norm.isf(0.01)) / 0.01)


@contextmanager
def elsewhere(*, stream=0):
    """Factors round otherwise there. With a stream, every draw differs too, as once two fits have parted."""
    values, generator = Factors.values, Plan.generator
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Factors, "values", lambda *arguments: values(*arguments) * (1 + 1e-7))
        if stream:
            patch.setattr(Plan, "generator", lambda self, *block: generator(self, stream, *block))
        yield


def hand_in(project, rounds, **flags):
    for _ in range(rounds):
        with pytest.raises(solvcap.AwaitingResults):
            solvcap.assess(project.path, **flags)
        answer_waiting(project.folder / "handoff", linear)


def files(project):
    return {file.name: file.read_bytes() for file in project.folder.glob("handoff/*.csv")}


def drop_rounds(project):
    """Leaves the store as a release that kept no rounds would have."""
    with closing(sqlite3.connect(project.folder / "p.evaluations.sqlite")) as database, database:
        database.executescript("DROP TABLE rounds; DROP TABLE scenarios; DELETE FROM notes WHERE kind = 'course'")


@pytest.fixture
def project(project):
    project.describe(exchange="handoff", factors=FACTORS)
    return project


@pytest.mark.parametrize(("method", "rounds"), [("surrogate", 3), ("adaptive", 4), ("crude", 1), ("tilt", 2)])
def test_results_that_are_all_in_give_the_same_figures_anywhere(project, method, rounds):
    unbroken, sizes = exchanged(project.path, linear, method=method)
    assert len(sizes) >= rounds
    with closing(sqlite3.connect(project.folder / "p.evaluations.sqlite")) as database, database:
        database.executescript("DELETE FROM samples; DELETE FROM evaluations")
    before = files(project)
    with elsewhere(stream=7):
        result = assessed(project.path, method=method)
    assert files(project) == before
    for new, old in zip(result["measures"], unbroken["measures"], strict=True):
        assert (new["value"], new["standard_error"]) == pytest.approx((old["value"], old["standard_error"]))


@pytest.mark.parametrize("method", ["surrogate", "adaptive", "tilt"])
@pytest.mark.slow(but=["adaptive"])
def test_a_run_that_moves_to_another_machine_in_every_round_pays_only_its_budget(project, method):
    paid, result = 0, None
    for stream in range(1, 6):
        with elsewhere(stream=stream):
            try:
                result = assessed(project.path, method=method)
            except solvcap.AwaitingResults:
                paid += answer_waiting(project.folder / "handoff", linear)
    assert result["run"]["evaluations"] == paid <= 800
    assert_right(result)
    with elsewhere(stream=9):
        raised, [further] = exchanged(project.path, linear, method=method, evaluations=1600)
    assert raised["run"]["evaluations"] == paid + further <= 1600
    assert_right(raised)


def test_scenarios_that_are_out_stay_as_they_were_written(project):
    hand_in(project, 1)
    with pytest.raises(solvcap.AwaitingResults):
        solvcap.assess(project.path)
    before = files(project)
    (project.folder / "handoff/scenarios-2.csv").unlink()
    with elsewhere(stream=7), pytest.raises(solvcap.AwaitingResults, match="Round 2"):
        solvcap.assess(project.path)
    assert files(project) == before


def test_a_change_of_measure_or_own_funds_in_mid_run_loses_nothing(project):
    hand_in(project, 2, method="adaptive")
    project.change({"own_funds": 11, "measures": [{"type": "var", "level": 0.95}]})
    result, rounds = exchanged(project.path, linear, method="adaptive")
    assert (len(rounds), result["run"]["evaluations"] <= 800) == (2, True)
    assert_agrees(result["measures"][0], 5 * stats.norm.isf(0.05))
    assert not any("aimed at other measures" in text for text in result["warnings"])


def test_a_corrected_pilot_round_leaves_the_later_ones_good(project):
    first, _ = exchanged(project.path, linear, method="adaptive")
    (project.folder / "handoff/results-1.csv").unlink()
    answer_waiting(project.folder / "handoff", lambda scenarios: -linear(scenarios))
    result, rounds = exchanged(project.path, linear, method="adaptive")
    assert (rounds, result["measures"]) == ([], first["measures"])


def test_a_store_without_rounds_is_matched_within_rounding(project):
    hand_in(project, 4, method="adaptive")
    drop_rounds(project)
    with elsewhere():
        result, rounds = exchanged(project.path, linear, method="adaptive")
    assert rounds == []
    assert not any("without their weights" in text for text in result["warnings"])
    assert_right(result)


@pytest.mark.parametrize("is_lost", [False, True])
def test_evaluations_that_cannot_be_weighed_are_learnt_from_and_that_is_said(project, is_lost):
    hand_in(project, 4, method="adaptive")
    before = files(project)
    (project.folder / "p.evaluations.sqlite").unlink() if is_lost else drop_rounds(project)
    with elsewhere(stream=7):
        result, [further] = exchanged(project.path, linear, method="adaptive")
    assert further <= LEAST_FRESH
    assert before.items() < files(project).items()
    assert f"{result['run']['evaluations'] - further} evaluations came without their weights" in " ".join(
        result["warnings"]
    )
    assert result["run"]["method"] == "surrogate"
    assert_right(result)
    assert result["measures"][0]["standard_error"] < 0.01 * 5 * SCORE
    raised, [more] = exchanged(project.path, linear, method="adaptive", evaluations=2000)
    assert raised["run"]["evaluations"] == result["run"]["evaluations"] + more
    assert_right(raised)


def test_a_scenarios_file_that_a_release_wrote_over_hides_no_results(project):
    """On another processor the second release drew round 2 anew, wrote its file, and called the results stale."""
    hand_in(project, 1, method="adaptive")
    store = project.folder / "p.evaluations.sqlite"
    after_one = store.read_bytes()
    with elsewhere(stream=3), pytest.raises(solvcap.AwaitingResults):
        solvcap.assess(project.path, method="adaptive")
    stray = files(project)["scenarios-2.csv"]
    store.write_bytes(after_one)
    (project.folder / "handoff/scenarios-2.csv").unlink()
    hand_in(project, 3, method="adaptive")
    handed_in = sum(len(text.splitlines()) - 1 for name, text in files(project).items() if "results" in name)
    (project.folder / "handoff/scenarios-2.csv").write_bytes(stray)
    drop_rounds(project)
    with elsewhere(stream=7):
        result, [further] = exchanged(project.path, linear, method="adaptive")
    assert result["run"]["evaluations"] == handed_in + further
    assert_right(result)


def test_results_of_another_version_of_the_model_are_not_taken_in(project):
    hand_in(project, 2)
    project.set_in("model", version="2")
    with pytest.raises(solvcap.InputError, match="stale"):
        solvcap.assess(project.path)


def rewrite(project, pattern, change, **saving):
    for file in project.folder.glob(f"handoff/{pattern}.csv"):
        change(pd.read_csv(file)).to_csv(file, index=False, **saving)


def test_a_correction_reaches_an_old_sample_whose_losses_are_tied(project):
    def whole(scenarios):
        return linear(scenarios).round()

    before, _ = exchanged(project.path, whole, method="adaptive")
    drop_rounds(project)
    rewrite(project, "results-4", lambda table: table.assign(loss=table["loss"] + 2 * table["loss"].between(10, 16)))
    with elsewhere(stream=7):
        result, rounds = exchanged(project.path, whole, method="adaptive")
    assert (rounds, result["measures"][0]["value"]) == ([], before["measures"][0]["value"] + 2)


def test_a_correction_reaches_every_plan_though_the_folder_is_cleared(project):
    small, _ = exchanged(project.path, linear, method="adaptive")
    exchanged(project.path, linear, method="adaptive", evaluations=1200)
    rewrite(project, "results-*", lambda table: table.assign(loss=2 * table["loss"]))
    assessed(project.path, method="adaptive", evaluations=1200)
    shutil.rmtree(project.folder / "handoff")
    doubled = assessed(project.path, method="adaptive")["measures"][1]["value"]
    assert doubled == pytest.approx(2 * small["measures"][1]["value"])


def test_a_failed_try_elsewhere_does_not_bind_the_run(project):
    hand_in(project, 2, method="adaptive")
    drop_rounds(project)
    (project.folder / "handoff/scenarios-2.csv").unlink()
    with elsewhere(stream=7), pytest.raises(solvcap.InputError, match="stale"):
        solvcap.assess(project.path, method="adaptive")
    result, rounds = exchanged(project.path, linear, method="adaptive")
    assert len(rounds) == 2
    assert_right(result)


def test_a_scenarios_file_that_is_written_over_still_vouches_for_its_results(project):
    hand_in(project, 1, method="adaptive")
    (project.folder / "p.evaluations.sqlite").unlink()
    with pytest.raises(solvcap.InputError, match="stale"):
        solvcap.assess(project.path, method="adaptive", seed=2)
    with elsewhere(stream=7), pytest.raises(solvcap.AwaitingResults, match="Round 2"):
        solvcap.assess(project.path, method="adaptive")


def test_scenarios_that_a_spreadsheet_has_saved_again_are_the_same_ones(project):
    hand_in(project, 4, method="adaptive")
    drop_rounds(project)
    rewrite(project, "scenarios-*", lambda table: table, float_format="%.15g")
    result, rounds = exchanged(project.path, linear, method="adaptive")
    assert (rounds, result["run"]["evaluations"] <= 800) == ([], True)


def test_scenarios_beyond_a_new_limit_show_no_false_noise(project):
    exchanged(project.path, linear, method="adaptive")
    (project.folder / "p.evaluations.sqlite").unlink()
    project.set_in("model", factor_limit=3)
    assert exchanged(project.path, linear, method="adaptive")[0]["inner_noise"]["standard_deviation"]["value"] == 0


def test_a_scenarios_file_that_is_put_back_rescues_its_results(project):
    """Other own funds steer round 2 elsewhere but leave some of its scenarios, as another processor does."""
    hand_in(project, 2, method="adaptive")
    drop_rounds(project)
    request = project.folder / "handoff/scenarios-2.csv"
    written = request.read_bytes()
    request.unlink()
    project.change({"own_funds": 14})
    with pytest.raises(solvcap.InputError, match="put its scenarios file back"):
        solvcap.assess(project.path, method="adaptive")
    request.write_bytes(written)
    with pytest.raises(solvcap.AwaitingResults, match="Round 3"):
        solvcap.assess(project.path, method="adaptive")


@pytest.mark.parametrize("kept", ["*", "4"])
def test_a_correction_reaches_a_run_without_rounds_whose_scenarios_files_are_gone(project, kept):
    before, _ = exchanged(project.path, linear, method="adaptive")
    drop_rounds(project)
    for file in set(project.folder.glob("handoff/*")) - set(project.folder.glob(f"handoff/results-{kept}.csv")):
        file.unlink()
    rewrite(project, "results-*", lambda table: table.assign(loss=table["loss"] + 10))
    with elsewhere(stream=7):
        result = assessed(project.path, method="adaptive")
    assert result["measures"][0]["value"] == pytest.approx(before["measures"][0]["value"] + 10)


def test_a_correction_counts_though_its_scenarios_file_was_sorted_and_rounded(project):
    before, _ = exchanged(project.path, linear, method="crude", evaluations=3000)
    rewrite(project, "scenarios-*", lambda table: table[::-1], float_format="%.5f")
    rewrite(project, "results-*", lambda table: table.assign(loss=table["loss"] + 10))
    result = assessed(project.path, method="crude", evaluations=3000)
    assert result["measures"][0]["value"] == pytest.approx(before["measures"][0]["value"] + 10)


def test_a_correction_that_lacks_its_first_and_last_rows_is_refused(project):
    exchanged(project.path, linear, method="adaptive")
    drop_rounds(project)
    rewrite(project, "results-4", lambda table: table.sort_values("id")[1:-1])
    with pytest.raises(solvcap.InputError, match="2 missing ids"):
        solvcap.assess(project.path, method="adaptive")


def test_a_correction_under_a_raised_budget_keeps_the_smaller_run_without_rounds(project):
    small, _ = exchanged(project.path, linear, method="adaptive")
    exchanged(project.path, linear, method="adaptive", evaluations=1200)
    drop_rounds(project)
    rewrite(project, "results-*", lambda table: table.assign(loss=table["loss"] + 10))
    with elsewhere(stream=7):
        assessed(project.path, method="adaptive", evaluations=1200)
        result = assessed(project.path, method="adaptive")
    assert result["measures"][0]["value"] == pytest.approx(small["measures"][0]["value"] + 10)
