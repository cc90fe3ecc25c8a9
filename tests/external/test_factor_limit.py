import numpy as np
import pandas as pd
import pytest
from scipy import stats

import solvcap
from tests.external.handoff import exchanged
from tests.external.support import SCORE
from tests.support import ES, PAPER, VAR, assert_agrees


def limited(loss, factors, limit, **flags):
    flags = {"method": "adaptive", "factor_limit": limit} | flags
    return solvcap.estimate(loss, factors, [VAR, ES], **flags).to_dict()


@pytest.mark.parametrize("method", ["adaptive", "surrogate", "tilt"])
def test_no_scenario_passes_the_limit_and_five_costs_nothing(method):
    def fragile(x):
        assert np.abs(x).max() <= 5
        return x.sum(axis=1)

    result = limited(fragile, [stats.norm()] * 2, 5, correlation=[[1, 0.5], [0.5, 1]], method=method)
    assert_agrees(result["measures"][0], 3**0.5 * SCORE)
    cut = result["factor_limit"]
    assert cut["probability"] == pytest.approx(4 * stats.norm.sf(5))
    assert cut["measures"][1]["weight"] == pytest.approx(cut["probability"] / 0.01)
    assert result["warnings"] == []


def test_the_bounds_on_var_are_the_quantiles_on_either_side():
    result = limited(lambda x: x[:, 0], [stats.norm()], 3.2)
    cut = 2 * stats.norm.sf(3.2)
    assert result["factor_limit"]["measures"][0]["bounds"] == pytest.approx(
        stats.norm.isf([0.005 + cut, 0.005 - cut]), abs=0.01
    )
    assert "With no limit, VaR 99.5% would be from" in result["warnings"][-1]


def test_a_limit_inside_the_level_leaves_var_unbounded():
    result = limited(lambda x: x[:, 0], [stats.norm()], 2)
    assert result["measures"][0]["value"] == 2
    assert result["factor_limit"]["measures"][0]["bounds"][1] is None
    assert "or any more" in result["warnings"][-1]


def test_a_heavy_tail_that_is_cut_off_is_warned_of():
    result = limited(lambda x: x[:, 0], [stats.pareto(1.5)], 5)
    true = 3 * 0.01 ** (-1 / 1.5)
    assert result["measures"][1]["interval"][1] < true
    assert [row["material"] for row in result["factor_limit"]["measures"]] == [False, True]
    assert "ES 99% puts a weight of up to 5.7e-05" in result["warnings"][-1]
    added = float(result["warnings"][-1].split("would add ")[1].split(". ")[0])
    cut = stats.norm.sf(5)
    gap = cut * 2 * cut ** (-1 / 1.5) / 0.01  # the mean excess is twice the loss at the limit
    assert gap < added < 2 * gap


@pytest.mark.parametrize("place", ["model", "simulation"])
def test_the_limit_holds_after_a_t_copula_and_tells_runs_apart(project, place):
    project.describe(exchange="handoff")
    project.change({"dependence": {"copula": "t", "df": 3, "correlations": [["a", "b", 0.8]]}})
    project.set_in(place, factor_limit=3)
    result, _ = exchanged(project.path, lambda s: (s["a"] + s["b"]).to_frame("loss"))
    scenarios = pd.concat(map(pd.read_csv, project.folder.glob("handoff/scenarios-*.csv")))
    assert scenarios[["a", "b"]].abs().max().tolist() == [3, 3]
    assert result["factor_limit"]["limit"] == 3
    project.set_in(place, factor_limit=4)
    with pytest.raises(solvcap.InputError, match="stale"):
        solvcap.assess(project.path)


def test_limits_that_cannot_be_meant_are_refused(project):
    with pytest.raises(solvcap.InputError, match="factor_limit"):
        limited(lambda x: x[:, 0], [stats.norm()], 0)
    with pytest.raises(solvcap.InputError, match="not a balance sheet"):
        solvcap.assess(solvcap.load(PAPER, set={"simulation.factor_limit": 5}))
    project.describe(exchange="handoff", factor_limit=5)
    project.set_in("simulation", factor_limit=4)
    with pytest.raises(solvcap.InputError, match="keep one"):
        solvcap.assess(project.path)
