"""Layers on the net, treaties over several lines, and premiums that are worked out."""

import numpy as np
import pytest
from scipy import stats

import solvcap
from solvcap.underwriting.treaties import slices_within, within
from tests.support import ES, VAR, assert_agrees, assessed, constant, count_of, poisson

HALF = {"type": "quota_share", "share": 0.5}


def layer(retention, limit, **terms):
    return {"type": "xl", "retention": retention, "limit": limit, **terms}


def sure_claims(name, count, amount, *treaties):
    return {"name": name, "frequency": count_of(count), "severity": constant(amount), "reinsurance": list(treaties)}


def run(*lines, evaluations=2000, breakdown=False, **sheet):
    return assessed({"lines": lines, "measures": [VAR], **sheet}, evaluations=evaluations, breakdown=breakdown)


def contributions(result):
    return {name: figure["value"] for name, figure in result["measures"][0]["contributions"].items()}


@pytest.mark.parametrize(
    ("treaties", "capital", "is_warned"),
    [
        ([HALF, layer(5, 50, premium=2)], 21, True),
        ([HALF, layer(5, 50, premium=2, basis="gross")], 21, False),
        ([HALF, layer(5, 50, premium=2, basis="net")], -3, False),
        ([layer(10, 100, premium=8, reinstatements=[1]), HALF | {"share": 1}], 0, False),
        ([layer(10, 100, premium=8, reinstatements=[1]), HALF | {"commission": 0.25}], 1.5, False),
        ([layer(10, 40, aggregate_deductible=20), HALF, layer(30, 10, basis="net")], 25, False),
    ],
)
def test_the_order_of_treaties(treaties, capital, is_warned):
    result = run(sure_claims("L", 1, 110, *treaties) | {"premium": 20}, evaluations=300)
    assert result["measures"][0]["value"] == pytest.approx(capital)
    assert ("add basis: net" in str(result["warnings"])) == is_warned


def test_slices_of_slices():
    rng = np.random.default_rng(0)
    for _ in range(50):
        outer, inner = (tuple(map(tuple, np.append(np.sort(rng.random(5)), np.inf).reshape(3, 2))) for _ in range(2))
        amounts = 3 * rng.random(20)
        assert within(slices_within(outer, inner), amounts) == pytest.approx(within(inner, within(outer, amounts)))


def test_a_shared_layer_sees_the_sum_of_an_events_net_losses(tmp_path):
    lines = []
    for name, loss in (("A", 80), ("B", 50), ("C", 7)):
        (path := tmp_path / f"{name}.csv").write_text(f"id,rate,loss\n1,0.02,{loss}\n")
        lines.append({"name": name, "events": str(path), "reinsurance": [HALF] if name == "A" else []})
    cover = layer(30, 100, name="cat", lines=["A", "B"], premium=5, reinstatements=[1])
    result = run(*lines, reinsurance=[cover], breakdown=True)
    assert contributions(result)["reinsurance.cat"] == pytest.approx(5 + 3 - 60)
    assert result["measures"][0]["value"] == pytest.approx(45)
    effect = result["breakdown"]["reinsurance"]["treaties"][-1]
    assert (effect["line"], effect["capital_saved"]["VaR 99.5%"]["value"]) == ("A, B", pytest.approx(52))
    assert_agrees(effect["expected_cost"], 5 + 0.02 * (3 - 60), 0.001)


def test_shared_treaties_never_recover_one_loss_twice():
    stop = {"type": "stop_loss", "name": "stop", "retention": 50, "limit": 500, "lines": ["A"]}
    treaties = [stop, layer(60, 500, name="first"), layer(40, 500, name="second", lines=["A"])]
    result = run(sure_claims("A", 2, 100), sure_claims("B", 1, 70), reinsurance=treaties, evaluations=300)
    recoveries = [-contributions(result)[f"reinsurance.{name}"] for name in ("first", "second", "stop")]
    assert recoveries == pytest.approx([90, 40, 30])


def test_a_shared_stop_loss_that_runs_out_in_rare_years():
    lines = [{"name": f"L{k}", "attritional": {"distribution": "normal", "mean": 100, "sd": 10}} for k in range(4)]
    result = run(
        *lines, reinsurance=[{"type": "stop_loss", "retention": 400, "limit": 80}], measures=[ES], evaluations=6000
    )
    assert_agrees(result["measures"][0], 400 + 20 * (stats.norm.pdf(4) - 4 * stats.norm.sf(4)) / 0.01)
    assert result["measures"][0]["standard_error"] < 0.001


def test_a_loading_holds_the_expected_reinstatement_premiums():
    treaty = layer(10, 50, reinstatements=[1], premium={"loading": "30%"})
    line = {"name": "L", "frequency": poisson(0.2), "severity": constant(100), "reinsurance": [treaty]}
    # With fewer evaluations, one scenario can weigh as much as the tail, and VaR is rightly put in doubt.
    result, counts = run(line, breakdown=True, evaluations=16_000), stats.poisson(0.2)
    [quote], recoveries = result["priced_treaties"], 50 * (counts.sf(0) + counts.sf(1))
    assert_agrees(quote["premium"], 1.3 * recoveries / (1 + counts.sf(0)))
    assert_agrees(result["breakdown"]["reinsurance"]["treaties"][0]["expected_cost"], 0.3 * recoveries)
    # VaR lies on an atom, so the premium's error is all that it has.
    assert_agrees(result["measures"][0], 100 + 2.6 * recoveries / (1 + counts.sf(0)))
    assert 0 < result["measures"][0]["standard_error"] < 0.1


def test_a_distortion_prices_a_shared_stop_loss_in_every_scenario():
    lines = [
        {"name": name, "attritional": {"distribution": "normal", "mean": 50, "sd": sd}} for name, sd in ("A3", "B4")
    ]
    price = {"measure": {"type": "wang", "shift": 0.25}}
    cover = {"type": "stop_loss", "retention": 105, "limit": "unlimited", "premium": price}
    sheet = {"lines": lines, "reinsurance": [cover], "measures": [VAR]}
    result = solvcap.whatif(sheet, set={"reinsurance.1.retention": 110}, evaluations=2000).to_dict()
    for outcome, score in ((result["base"], 0.75), (result["scenarios"][0], 1.75)):
        premium = 5 * (stats.norm.pdf(score) - score * stats.norm.sf(score))
        assert_agrees(outcome["measures"][0], 101.25 + 5 * score + premium)


def with_one_event(tmp_path, rate, **line):
    (path := tmp_path / "events.csv").write_text(f"id,rate,loss\n1,{rate},50\n")
    return {"lines": [{"name": "L", "events": str(path), **line}], "measures": [ES]}


def test_a_treaty_that_a_later_one_would_replace_at_the_same_price_has_no_effect(tmp_path):
    priced = {"premium": {"loading": 0.3}}
    sheet = with_one_event(tmp_path, 0.2, reinsurance=[layer(10, 40, **priced)])
    result = solvcap.assess(sheet | {"reinsurance": [layer(10, 200, **priced)]}, evaluations=8000).to_dict()
    first = result["breakdown"]["reinsurance"]["treaties"][0]
    for figure in (first["expected_cost"], *first["capital_saved"].values()):
        assert_agrees(figure, 0)
        assert figure["standard_error"] < 1  # at a frozen price, both would be 10.4 in size


def test_a_catastrophe_alone_meets_a_stop_loss_on_top_of_the_usual_claims(tmp_path):
    cover = {"type": "stop_loss", "retention": 110, "limit": 200}
    usual = {"distribution": "gamma", "mean": 100, "cv": 0.01}
    result = solvcap.assess(with_one_event(tmp_path, 0.02, attritional=usual, reinsurance=[cover]), evaluations=4000)
    alone = result.to_dict()["breakdown"]["stand_alone"][0]["risks"]["catastrophe"]
    assert_agrees(alone, 10 * np.exp(-0.02), 1e-3)
