"""A larger budget or a tighter precision pays only for what the store lacks."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from scipy import stats

import solvcap
from solvcap.analysis.own_model.run import run_own_model
from solvcap.analysis.runs.planning import plan_for_costly_model, target_for_costly_model
from solvcap.engine.driver import simulate
from solvcap.engine.samplers import Crude
from solvcap.inputs.schema.simulation import Simulation
from tests.external.handoff import answer_waiting, exchanged
from tests.external.support import SCORE
from tests.support import ES, VAR, assert_agrees, assessed

SHORTFALL = stats.norm.pdf(stats.norm.isf(0.01)) / 0.01


def normal_loss(scenarios):
    return (3 * scenarios["a"] + 4 * scenarios["b"]).to_frame("loss")


def assert_right(result):
    assert_agrees(result["measures"][0], 5 * SCORE)
    assert_agrees(result["measures"][1], 5 * SHORTFALL)


@pytest.mark.parametrize("method", ["surrogate", "adaptive", "crude", "tilt"])
@pytest.mark.slow(but=["adaptive", "crude"])
def test_an_exchange_that_is_raised_twice_takes_one_round_each_time(project, method):
    project.describe(exchange="handoff")
    first, rounds = exchanged(project.path, normal_loss, method=method, evaluations=1000)
    assert len(rounds) <= 4
    spent = sum(rounds)
    for budget in (2000, 3000):
        result, [paid] = exchanged(project.path, normal_loss, method=method, evaluations=budget)
        assert result["run"]["built_on"] == spent
        spent += paid
        assert 0.9 * budget < result["run"]["evaluations"] == spent <= budget
        assert_right(result)
    assert result["measures"][1]["standard_error"] < first["measures"][1]["standard_error"]
    assert exchanged(project.path, normal_loss, method=method, evaluations=1000) == (first, [])
    assert exchanged(project.path, normal_loss, method=method, evaluations=3000) == (result, [])


def test_the_further_round_is_counted_and_needs_no_earlier_files(project):
    project.describe(exchange="handoff")
    exchanged(project.path, normal_loss)
    shutil.rmtree(project.folder / "handoff")
    with pytest.raises(solvcap.AwaitingResults, match="Round 5 of at most 5"):
        solvcap.assess(project.path, evaluations=1600)
    assert answer_waiting(project.folder / "handoff", normal_loss) < 850
    assert_right(assessed(project.path, evaluations=1600))


def test_a_raise_builds_on_a_run_with_other_measures_and_own_funds(project):
    assessed(project.path, allow_code=True)
    changed = solvcap.load(project.path, set={"own_funds": 12, "measures": [VAR, ES, {"type": "wang", "shift": 1}]})
    result = assessed(changed, allow_code=True, evaluations=1600)
    assert len(project.calls) == result["run"]["evaluations"] <= 1600
    assert_right(result)
    assert_agrees(result["measures"][2], 5)
    assert "aimed at other measures" in result["warnings"][-1]


def test_a_tighter_precision_builds_on_the_store(project):
    loose = assessed(project.path, allow_code=True, method="adaptive", precision=0.005)
    tight = assessed(project.path, allow_code=True, method="adaptive", precision=0.0015)
    assert tight["run"]["built_on"] == loose["run"]["evaluations"] < tight["run"]["evaluations"] == len(project.calls)
    assert tight["warnings"] == []
    assert_right(tight)


def test_a_raise_of_a_small_run_searches_for_the_jump_that_it_missed(project):
    def loss(scenarios):
        return (scenarios[list("abcd")].sum(axis=1) + 400 * ((scenarios["e"] > 2) & (scenarios["f"] > 2.9))).to_frame(
            "loss"
        )

    project.describe(
        exchange="handoff", factors={name: {"distribution": "normal", "mean": 0, "sd": 1} for name in "abcdef"}
    )
    first, rounds = exchanged(project.path, loss, evaluations=300, seed=1)
    assert first["measures"][1]["interval"][1] < 2 * SHORTFALL + 1  # the jump adds 1.7
    raised, [paid] = exchanged(project.path, loss, evaluations=4000, seed=1)
    assert sum(rounds) + paid == raised["run"]["evaluations"] <= 4000
    assert "the loss jumps" in " ".join(raised["warnings"])


def test_results_of_another_budget_name_the_way_back(project):
    project.describe(exchange="handoff")
    first, _ = exchanged(project.path, normal_loss)
    with pytest.raises(solvcap.InputError, match="undo that change"):
        solvcap.assess(project.path, evaluations=600)
    assert assessed(project.path)["measures"] == first["measures"]


def test_a_raise_too_small_for_a_stage_costs_nothing(project):
    project.describe(exchange="handoff")
    first, _ = exchanged(project.path, normal_loss)
    result, rounds = exchanged(project.path, normal_loss, evaluations=810)
    assert (rounds, result["measures"]) == ([], first["measures"])


def test_a_far_larger_budget_starts_afresh_with_pilots_to_match(project):
    assessed(project.path, allow_code=True, method="adaptive", evaluations=200)
    assert "built_on" not in assessed(project.path, allow_code=True, method="adaptive", evaluations=5000)["run"]


@pytest.mark.parametrize("method", ["crude", "tilt"])
def test_a_new_exchange_whose_store_is_lost_is_not_taken_for_the_first_release(project, method):
    project.describe(exchange="handoff")
    first, _ = exchanged(project.path, normal_loss, method=method)
    (project.folder / "p.evaluations.sqlite").unlink()
    again, rounds = exchanged(project.path, normal_loss, method=method)
    assert (rounds, again["measures"], again["inner_noise"]) == ([], first["measures"], first["inner_noise"])


def test_a_stored_run_keeps_its_doubts(project):
    project.describe(exchange="handoff")
    exchanged(project.path, normal_loss)
    with closing(sqlite3.connect(project.folder / "p.evaluations.sqlite")) as database, database:
        details = json.loads(database.execute("SELECT details FROM samples").fetchone()[0])
        assert details["doubts"] == []
        database.execute(
            "UPDATE samples SET details = ?",
            (json.dumps(details | {"doubts": ["A doubt."], "doubt_codes": ["a_code"]}),),
        )
    portfolio = solvcap.load(project.path)
    restored = run_own_model(portfolio, portfolio.spec.simulation.overridden("surrogate"), None, None)
    assert [(doubt.code, doubt) for doubt in restored.summary.run.sampler.warnings] == [("a_code", "A doubt.")]


def test_stages_are_pooled_by_size_times_worth(monkeypatch):
    def box(scores):
        return scores.copy()

    def improve(self, scores, columns):
        assert np.array_equal(scores, columns)
        learnt.append(len(scores))
        return 3.0

    box.dimension, learnt, history = 1, [], None
    monkeypatch.setattr(Crude, "improve", improve)
    for budget in (808, 1608, 2008):  # 8 are repeats
        learnt.clear()
        plan = plan_for_costly_model(Simulation(method="crude", evaluations=budget))
        run = simulate(box, [target_for_costly_model([])], plan, history=history)
        history = run.history
    assert learnt == [800, 800]
    worth = np.repeat([1, 3, 9], [50, 50, 25])
    assert run.sample.weights == pytest.approx(np.tile(worth / worth.sum(), 16))
    assert np.array_equal(run.scores, run.sample.columns)
