"""`solvcap compare`, and the resolved inputs behind it."""

import copy
import json
import math
import shutil

import numpy as np
import pytest
from scipy import stats

import solvcap
from solvcap.analysis.compare.intermediate import IntermediatePortfolios
from solvcap.analysis.runs.pricing import with_free_layers
from solvcap.balance_sheet.model import SheetModel
from solvcap.inputs.resolved import from_resolved, origin_of, resolved_inputs
from tests.support import MULTILINE, ROOT, VAR, assert_agrees

PORTFOLIOS = ROOT / "portfolios"
SHEET = {
    "assets": [{"name": "B", "type": "bond", "value": 300, "return": {"distribution": "normal", "mean": 0, "sd": 0.1}}],
    "lines": [{"name": "L", "premium": 100, "attritional": {"distribution": "normal", "mean": 70, "sd": 40}}],
    "measures": [VAR],
}
SCORE = stats.norm.isf(0.005)


def intermediate(old, new):
    old, new = solvcap.load(old), solvcap.load(new)
    return IntermediatePortfolios(resolved_inputs(old), resolved_inputs(new), new.origin)


@pytest.mark.parametrize("name", ["from_data", "insurer", "solvency_ii", "captive"])
def test_resolved_inputs_are_the_same_portfolio_with_no_files(name):
    portfolio = solvcap.load(PORTFOLIOS / f"{name}.yaml")
    inputs = json.loads(json.dumps(resolved_inputs(portfolio), allow_nan=False))
    again = from_resolved(inputs["portfolio"], origin_of(inputs["tables"]))
    first, second = (SheetModel([with_free_layers(own.sheet)]) for own in (portfolio, again))
    scores = 2 * np.random.default_rng(0).standard_normal((50, first.dimension))
    assert second(scores) @ second.exposure(0) == pytest.approx(first(scores) @ first.exposure(0))
    assert (again.files, again.own_funds) == ((), pytest.approx(portfolio.own_funds))
    assert resolved_inputs(again) == inputs


def test_two_steps_share_what_they_do_only_together():
    new = solvcap.load(SHEET, set={"assets.B.value": 600, "lines.L.attritional.sd": 10})
    result = solvcap.compare(SHEET, new, evaluations=8000).to_dict()
    steps = {step["name"]: step for step in result["steps"]}
    first, last = SCORE * (math.hypot(60, 40) - 50), SCORE * (math.hypot(60, 10) - math.hypot(30, 10))
    assert_agrees(steps["assets"]["measures"][0]["change"], (first + last) / 2)
    assert steps["assets"]["measures"][0]["order_effect"] == pytest.approx((last - first) / 2, abs=0.5)
    assert [name for name, step in steps.items() if step["measures"][0]["change"]["value"]] == [
        "assets",
        "risk parameters",
    ]
    assert [own["path"] for own in result["changed_inputs"]] == ["assets.B.value", "lines.L.attritional.sd"]


@pytest.mark.parametrize(
    ("path", "value", "step"),
    [
        ("market.curve", 0.03, "markets"),
        ("assets.Equities.value", 100, "assets"),
        ("lines.Motor.premium", 320, "volumes"),
        ("lines.Motor.reserve.value", 320, "reserves"),
        ("lines.Motor.reinsurance.1.retention", 8, "reinsurance"),
        ("lines.Motor.reserve.cv", 0.1, "risk parameters"),
        ("dependence.df", 4, "dependence"),
        ("valuation_date", "2027-12-31", "rules"),
    ],
)
def test_each_input_has_its_step(path, value, step):
    assert intermediate(MULTILINE, solvcap.load(MULTILINE, set={path: value})).steps == [step]


def test_a_lines_own_sigma_is_a_risk_parameter():
    path = PORTFOLIOS / "solvency_ii.yaml"
    new = solvcap.load(path, set={"lines.Motor liability.solvency_ii.reserve_sigma": 0.07})
    assert intermediate(path, new).steps == ["risk parameters"]


def test_the_curve_explains_its_part_of_a_change_in_value():
    bond = {"name": "B", "type": "bond", "value": 100, "maturity": 5, "coupon": 0}
    old, new = (
        {"assets": [bond | {"value": value}], "market": {"curve": rate}} for value, rate in ((100, 0.02), (99, 0.03))
    )
    assert intermediate(old, new)(["markets"]).own_funds == pytest.approx(100 * (1.02 / 1.03) ** 5)


def test_wider_spreads_in_a_holdings_file_are_the_markets(tmp_path):
    sides = []
    for name, spread in (("old", 0.01), ("new", 0.03)):
        rows = [f"{issuer},{100 * math.exp(-5 * spread)},5,0,{spread}" for issuer in "AB"]
        (path := tmp_path / f"{name}.csv").write_text("\n".join(["issuer,market value,maturity,coupon,spread", *rows]))
        holdings = {"file": str(path), "spread_unit": "fraction"}
        sides.append({"assets": [{"name": "B", "type": "bond", "holdings": holdings}], "market": {"curve": 0}})
    assert intermediate(*sides)(["markets"]).own_funds == pytest.approx(200 * math.exp(-0.15))


def test_a_given_amount_that_stays_has_a_step_of_its_own():
    stock = {"name": "S", "type": "stock", "value": 100, "drift": 0.05, "volatility": 0.2}
    old = {"assets": [stock], "solvency_ii": {"given": {"market": 40}}, "measures": [VAR]}
    new = solvcap.load(old, set={"assets.S.value": 200, "assets.S.drift": 0.06})
    steps = {
        step["name"]: step["scr_change"] for step in solvcap.compare(old, new, evaluations=1000).to_dict()["steps"]
    }
    assert (steps["assets"], steps["risk parameters"], steps["given amounts"]) == pytest.approx((30, 0, -30))


def test_a_portfolio_against_itself_under_other_names_gives_zeros():
    text = json.dumps(solvcap.load(MULTILINE).document.data).replace("Motor", "Cars").replace("Equities", "Shares")
    result = solvcap.compare(MULTILINE, json.loads(text), evaluations=1000).to_dict()
    assert [(own["old"], own["new"]) for own in result["changed_inputs"]] == [("Equities", "Shares"), ("Motor", "Cars")]
    for step in result["steps"]:
        assert step["own_funds_change"] == 0
        assert {(own["change"]["value"], own["change"]["standard_error"]) for own in step["measures"]} == {(0, 0)}


def test_the_steps_add_up_when_everything_changes():
    old = solvcap.load(PORTFOLIOS / "solvency_ii.yaml", set={"solvency_ii.given.health": 30, "stresses": []})
    data = copy.deepcopy(old.document.data)
    data["lines"][1] = {"name": "Travel", "segment": "assistance", "premium": 40, "reserve": 9}
    data["reinsurance"][0]["lines"], data["lines"][0]["reserve"] = ["Property"], {"value": 250, "cv": 0.2}
    del data["assets"][6], data["lines"][0]["solvency_ii"]["reserve_sigma"]
    changes = {"market.curve": 0.04, "valuation_date": "2027-12-31", "dependence.copula": "t", "dependence.df": 5}
    new = solvcap.load(data, set=changes | {"solvency_ii.given.health": 35})
    result = solvcap.compare(old, new, evaluations=1000).to_dict()
    steps, ends = result["steps"], (result["old"], result["new"])
    assert ends[1]["solvency_ii"] == new.solvency.to_dict()
    for found, values in (
        ([step["own_funds_change"] for step in steps], [old.own_funds, new.own_funds]),
        ([step["scr_ratio_change"] for step in steps], [old.solvency.ratio, new.solvency.ratio]),
        ([step["measures"][1]["change"]["value"] for step in steps], [own["measures"][1]["value"] for own in ends]),
        (
            [step["measures"][0]["solvency_ratio_change"]["value"] for step in steps],
            [own["measures"][0]["solvency_ratio"] for own in ends],
        ),
    ):
        assert sum(found) == pytest.approx(values[1] - values[0])
    assert len(steps) == 9
    assert not any("need each other" in text for text in result["warnings"])


def test_last_quarters_result_is_compared_after_its_data_files_have_changed(cli, tmp_path):
    events = tmp_path / "events.csv"
    events.write_text("id,rate,loss\n1,0.01,100\n2,0.1,10\n")
    (tmp_path / "mine.yaml").write_text(
        json.dumps({"lines": [{"name": "L", "events": "events.csv"}], "measures": [VAR | {"level": 0.999}]})
    )
    solvcap.assess("mine.yaml", evaluations=2000, breakdown=False).write("old", "json")
    events.write_text("id,rate,loss\n1,0.01,150\n2,0.1,10\n")
    assert "from 100 to 150" in cli("compare", "old/mine.json", "mine.yaml", "--evaluations", 8000).output
    assert (tmp_path / "reports" / "mine-compare.xlsx").exists()


def test_a_result_of_the_first_release_gets_the_totals_and_a_note(cli, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "format_1", tmp_path / "stored")
    output = cli("compare", folder / "balance_sheet.json", folder / "balance_sheet.yaml", "--evaluations", 2000).output
    [step] = json.loads((tmp_path / "reports" / "balance_sheet-compare.json").read_text())["steps"]
    assert "Only the totals can be compared" in output
    assert_agrees(step["measures"][0]["change"], 0)


def test_what_cannot_be_compared(cli, tmp_path):
    (tmp_path / "cut.json").write_text('{"format": 1,\n')
    assert "is not valid JSON" in cli("compare", "cut.json", MULTILINE, status=2).output
    with pytest.raises(solvcap.InputError, match="one unit"):
        solvcap.compare(MULTILINE, solvcap.load(MULTILINE, set={"currency": "EUR thousand"}))


def test_a_new_asset_may_be_named_file():
    new = SHEET | {"assets": [*SHEET["assets"], {"name": "file", "type": "cash", "value": 5}]}
    assert [change.path for change in intermediate(SHEET, new).changes] == [("assets", "file")]
