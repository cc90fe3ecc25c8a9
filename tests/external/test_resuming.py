import json
import os
import signal
import sqlite3
from contextlib import closing

import pytest
from scipy import stats

import solvcap
from tests.external.support import Cluster, wait_for
from tests.support import MULTILINE, assert_agrees, assessed

posix_only = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")


def finish(process):
    output, errors = process.communicate(timeout=240)
    assert process.returncode == 0, errors
    return json.loads(output)


@posix_only
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
@pytest.mark.slow(but=["SIGKILL"])
def test_a_killed_run_resumes_and_repeats_nothing(project, unbroken, how):
    (project.folder / "hold").touch()
    process = project.start()
    wait_for((project.folder / "holding").exists)
    process.send_signal(getattr(signal, how))
    errors = process.communicate(timeout=60)[1]  # returns only once the worker has gone too
    assert how == "SIGKILL" or ("same command resumes" in errors and "Traceback" not in errors)
    assert 300 <= len(project.calls) < 800
    (project.folder / "hold").unlink()
    assert finish(project.start("--workers", "2"))["measures"] == unbroken["measures"]
    assert len(project.calls) == unbroken["run"]["evaluations"]


def test_a_full_disk_loses_only_the_batch_in_hand(project, unbroken, monkeypatch):
    connect = sqlite3.connect

    def nearly_full(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute("PRAGMA max_page_count = 23")
        return database

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", nearly_full)
        with pytest.raises(solvcap.RunError, match="disk is full"):
            solvcap.assess(project.path, allow_code=True)
    assert len(project.calls) > 100
    assert assessed(project.path, allow_code=True)["measures"] == unbroken["measures"]
    assert len(project.calls) <= unbroken["run"]["evaluations"] + 40


@pytest.mark.slow
def test_two_runs_share_one_store(project, unbroken):
    for process in [project.start(), project.start()]:
        assert finish(process)["measures"] == unbroken["measures"]
    with closing(sqlite3.connect(project.folder / "p.evaluations.sqlite")) as database:
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        assert database.execute("SELECT count(*) FROM evaluations").fetchone() == (unbroken["run"]["evaluations"],)


@pytest.mark.slow
def test_further_measures_cost_nothing_but_any_change_starts_afresh(project):
    (project.folder / "helper.py").write_text("SCALE = 1")
    with (project.folder / "model.py").open("a") as file:
        file.write("import helper\n")

    def new_calls(changes=None, **flags):
        before = len(project.calls)
        result = assessed(solvcap.load(project.path, set=changes), allow_code=True, **flags)
        return len(project.calls) - before, result

    first, result = new_calls()
    assert new_calls() == (0, result)
    calls, result = new_calls({"measures": [{"type": "wang", "shift": 1}, {"type": "var", "level": 0.95}]})
    assert calls == 0
    assert_agrees(result["measures"][0], 5)
    assert_agrees(result["measures"][1], 5 * stats.norm.isf(0.05))
    assert "aimed at other measures" in result["warnings"][-1]
    assert new_calls(seed=2)[0] > 0.9 * first
    assert new_calls({"model.factors.b.sd": 2})[0] > 0.9 * first
    (project.folder / "helper.py").write_text("SCALE = 2")
    assert new_calls()[0] == first


@pytest.mark.parametrize(
    ("statement", "message"), [("user_version = 2", "upgrade solvcap"), ("application_id = 7", "another program")]
)
def test_a_store_of_another_kind_is_left_alone(project, statement, message):
    project.describe(exchange="x")
    with pytest.raises(solvcap.AwaitingResults):
        solvcap.assess(project.path)
    with closing(sqlite3.connect(project.folder / "p.evaluations.sqlite")) as database:
        database.execute(f"PRAGMA {statement}")
    with pytest.raises(solvcap.InputError, match=message):
        solvcap.assess(project.path)


def test_a_locked_store_is_named_as_such(project, monkeypatch):
    monkeypatch.setattr("solvcap.external.store.BUSY_SECONDS", 0.05)
    with closing(sqlite3.connect(project.folder / "p.evaluations.sqlite", isolation_level=None)) as browser:
        browser.execute("BEGIN EXCLUSIVE")
        with pytest.raises(solvcap.RunError, match=r"locked by another program\. Close") as caught:
            solvcap.assess(project.path, allow_code=True)
    assert "disk" not in str(caught.value).replace(str(project.folder), "")


def test_a_sample_too_large_for_a_row_is_rebuilt_from_its_evaluations(project, unbroken, monkeypatch):
    connect = sqlite3.connect

    def with_short_rows(*arguments, **options):
        database = connect(*arguments, **options)
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 5000)
        return database

    monkeypatch.setattr(sqlite3, "connect", with_short_rows)
    for _ in range(2):
        assert assessed(project.path, allow_code=True)["measures"] == unbroken["measures"]
    assert len(project.calls) == unbroken["run"]["evaluations"]


@pytest.mark.parametrize("seed", [0, 7])
@pytest.mark.slow(but=["7"])
def test_a_balance_sheet_gives_the_same_figures_on_two_workers(seed):
    assert assessed(MULTILINE, evaluations=14_000, seed=seed, workers=2) == assessed(
        MULTILINE, evaluations=14_000, seed=seed
    )


@posix_only
@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(project, unbroken):
    with closing(Cluster(project.folder, [("--nthreads", "1", "--no-nanny")] * 2)) as cluster:
        with pytest.importorskip("distributed").Client(cluster.address) as client:
            client.wait_for_workers(2, timeout=120)
            (project.folder / "hold").touch()
            run = project.start("--scheduler", cluster.address)
            wait_for(lambda: (project.folder / "holding").exists() and all(client.processing().values()))
        cluster.worker.kill()
        (project.folder / "hold").unlink()
        assert finish(run)["measures"] == unbroken["measures"]


def test_a_measure_with_less_profit_credit_is_not_said_to_be_from_another_run(project):
    project.change({"measures": [{"type": "var", "level": 0.995, "profit_credit": 0}]})
    for _ in ("sampled", "restored"):
        warnings = assessed(project.path, allow_code=True, method="adaptive")["warnings"]
        assert not any("aimed at other measures" in text for text in warnings)
