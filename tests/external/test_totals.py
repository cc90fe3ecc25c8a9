"""Which of a model's columns make up the loss."""

import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from scipy import stats

import solvcap
from tests.external.handoff import exchanged
from tests.external.support import assert_exposure, quickly
from tests.support import VAR

MODEL = """
import pandas as pd

def loss(x):
    with open("calls.log", "a") as log:
        log.write("x\\n" * len(x))
    a, b = 3 * x["a"], 4 * x["b"]
    return pd.DataFrame(COLUMNS)
"""


def returning(project, columns):
    (project.folder / "model.py").write_text(MODEL.replace("COLUMNS", columns))
    return project.path


def is_left_out(result, name):
    return any(f"left out: {name}." in text for text in result["warnings"])


@pytest.mark.parametrize("total", ["loss", "Total Loss"])
def test_a_loss_column_is_the_whole_loss(project, total):
    result = quickly(returning(project, f"{{'{total}': a + b, 'gross': 2 * (a + b)}}"))
    assert_exposure(result, 5)
    assert is_left_out(result, "gross")


def test_listing_the_columns_afterwards_costs_no_evaluation(project):
    assert_exposure(quickly(returning(project, "{'loss': a, 'expenses': b}")), 3)
    calls = len(project.calls)
    for listed, exposure in ((["loss"], 3), (["loss", "expenses"], 5)):
        result = quickly(solvcap.load(project.path, set={"model.components": listed}))
        assert result["measures"][0]["value"] == pytest.approx(
            exposure * 2.5758, abs=4.5 * result["measures"][0]["standard_error"]
        )
        assert not is_left_out(result, "expenses")
    assert len(project.calls) == calls


def test_a_released_sample_that_added_the_columns_is_read_as_the_loss_alone(project):
    returning(project, "{'loss': a + b, 'gross': 2 * (a + b)}")
    store = project.folder / "p.evaluations.sqlite"
    quickly(project.path, evaluations=200)
    assert_exposure(quickly(solvcap.load(project.path, set={"model.components": ["loss", "gross"]})), 15)
    with closing(sqlite3.connect(store)) as database, database:
        database.executescript(
            "DROP TABLE rounds; DROP TABLE scenarios; DELETE FROM notes WHERE kind = 'course';"
            "UPDATE samples SET details = json_remove(details, '$.columns')"
        )
    calls = len(project.calls)
    assert_exposure(quickly(project.path), 5)
    assert len(project.calls) == calls


def test_a_loss_that_is_one_part_of_a_total_is_a_component(project):
    result = quickly(returning(project, "{'loss': a, 'expenses': b, 'total': a + b}"))
    assert_exposure(result, 5)
    assert list(result["measures"][0]["contributions"]) == ["loss", "expenses"]


def test_two_totals_that_nothing_adds_up_to_are_asked_about(project):
    with pytest.raises(solvcap.InputError, match=r"components: \[total\]"):
        quickly(returning(project, "{'loss': a, 'total': a + b}"))


@pytest.mark.parametrize("first_to_differ", [45, 900])
def test_a_total_that_fails_to_add_up_only_later_is_the_loss(project, first_to_differ):
    """A cover that seldom pays leaves the gross loss equal to the net one in most batches."""
    is_later = f"(len(open('calls.log').readlines()) > {first_to_differ})"
    result = quickly(returning(project, f"{{'loss': a + b, 'gross': a + b + 50 * {is_later}}}"))
    assert_exposure(result, 5)
    assert is_left_out(result, "gross")
    assert len(project.calls) == result["run"]["evaluations"]


def test_estimate_takes_the_loss_column_too():
    def loss(x):
        return pd.DataFrame({"loss": x.sum(axis=1), "gross": 2 * x.sum(axis=1)})

    result = solvcap.estimate(loss, [stats.norm(0, 3), stats.norm(0, 4)], [VAR], method="adaptive").to_dict()
    assert_exposure(result, 5)
    assert is_left_out(result, "gross")


def test_in_a_results_file_a_total_outranks_a_loss_that_is_part_of_it(project):
    def answer(x):
        return pd.DataFrame({"loss": 3 * x["a"], "expenses": 4 * x["b"], "total": 3 * x["a"] + 4 * x["b"]})

    project.describe(exchange="handoff")
    assert_exposure(exchanged(project.path, answer, method="adaptive", evaluations=2000)[0], 5)
    project.describe(exchange="other/handoff")
    with pytest.raises(solvcap.AwaitingResults):
        solvcap.assess(project.path)
    scenarios = pd.read_csv(project.folder / "other/handoff/scenarios-1.csv")
    answer(scenarios).drop(columns="expenses").assign(id=scenarios["id"]).to_csv(
        project.folder / "other/handoff/results-1.csv", index=False
    )
    with pytest.raises(solvcap.InputError, match=r"components: \[total\]"):
        solvcap.assess(project.path)


def test_in_results_files_a_total_may_fail_to_add_up_only_in_a_later_round(project):
    def answer(x):
        loss = 3 * x["a"] + 4 * x["b"]
        return pd.DataFrame({"loss": loss, "gross": loss + (project.folder / "handoff/results-1.csv").exists()})

    project.describe(exchange="handoff")
    assert_exposure(exchanged(project.path, answer, method="adaptive", evaluations=2000)[0], 5)
