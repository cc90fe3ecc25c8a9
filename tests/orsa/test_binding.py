"""Every verdict goes by the requirement that binds. One stock has an SCR of 39% of its value, and the MCR is set."""

import math

import numpy as np
import pytest
from scipy import stats

import solvcap
from solvcap.solvency_ii.cover import Cover
from tests.orsa.test_projection import random_walk
from tests.reporting.reading import Reader
from tests.support import VAR, assert_agrees, constant

STOCK = {"name": "S", "type": "stock", "value": 100, "drift": 0.05, "volatility": 0.15}


def insurer(floor, **rest):
    """Its own funds are 70."""
    section = {"rules": 2016, "mcr_floor": floor}
    return {"assets": [STOCK], "other_liabilities": 30, "measures": [VAR], "solvency_ii": section, **rest}


@pytest.mark.parametrize(
    ("amounts", "required"),
    [
        ((150, 100, 150, 120), 120),
        ((150, 100, 150, 45), 100),
        ((110, 100, 76, 80), 80),  # tier 2 covers half of the SCR, but only a fifth of the smaller MCR
        ((350, 100, 316, 80), 100),  # the MCR has the smaller surplus, but the higher ratio
        ((-30, 100, -30, 45), 100),
        ((-30, 100, -30, 120), 120),
        ((50, 0, 50, 40), 40),
    ],
)
def test_which_requirement_binds(amounts, required):
    assert Cover(*map(np.array, amounts)).required == required


def test_the_json_keeps_each_ratio_and_names_the_one_that_binds():
    for floor, binding, ratio in ((56, "MCR", 1.25), (20, "SCR", 70 / 39)):
        found = solvcap.scr(insurer(floor)).to_dict()["solvency_ii"]
        assert (found["ratio"], found["mcr_ratio"]) == pytest.approx((70 / 39, 70 / floor))
        assert (found["binding"], found["binding_ratio"]) == (binding, pytest.approx(ratio))


def test_a_stress_breaks_the_mcr_first():
    result = solvcap.stress(insurer(56), shock="equity=-20%", evaluations=2000)
    data, page = result.to_dict(), Reader(result)
    assert data["stresses"][0]["breaking_multiple"] == pytest.approx(14 / 20)
    assert (data["breach"]["requirement"], data["breach"]["surplus"]) == ("MCR", pytest.approx(14))
    assert_agrees(data["breach"]["probability"], stats.norm.cdf((math.log(0.86) - 0.05 + 0.15**2 / 2) / 0.15))
    assert result.to_frame().ratio.tolist() == pytest.approx([50 / 56])
    assert "The ratio to the MCR is 125% today, and at worst 89%" in page.text()
    assert "It is below 100% under 'equity=-20%'." in page.text()
    assert "With the MCR as it is today, a loss above 14.0 " in page.text("Ways to breach")


def test_the_board_is_told_the_chance_of_falling_below_an_mcr_that_binds():
    assert (
        "With the MCR as it is today, a loss above 14.0 "
        in Reader(solvcap.report(insurer(56), evaluations=1000)).text()
    )


def test_a_stress_may_change_the_requirement_that_binds():
    result = solvcap.stress(insurer(30), shock="equity=-50%", evaluations=1000)
    assert "The ratio to the SCR is 179% today, and the ratio to the MCR is at worst 67%" in Reader(result).text()
    stresses = [{"name": "Crash", "equity": -0.5}, {"name": "Dip", "equity": -0.01}]
    board = Reader(solvcap.report(insurer(30, stresses=stresses, plan={"years": 1}), evaluations=1000)).text()
    assert "The ratio to the MCR is at worst 67%, under 'Crash'." in board
    assert result.to_dict()["stresses"][0]["breaking_multiple"] == pytest.approx(40 / 50)


def test_a_breach_of_the_mcr_counts_from_its_first_year_on():
    """The MCR of 40 is breached where the stock is below 92, as ruin would be with a debt of 92."""
    sheet, exact = random_walk(52, 3)
    sheet["solvency_ii"]["mcr_floor"] = 40
    result = solvcap.project(sheet, evaluations=4000)
    for year, of_scr, of_mcr in zip(result.to_dict()["years"], exact, random_walk(92, 3)[1], strict=True):
        assert_agrees(year["mcr_breach_probability"], of_mcr["ruin_probability"], 1e-6)
        assert_agrees(year["breach_probability"], of_mcr["ruin_probability"], 1e-6)
        assert_agrees(year["scr_breach_probability"], of_scr["breach_probability"], 1e-6)
    assert "the chance that own funds fall below the MCR is" in Reader(result).text()


@pytest.mark.parametrize(("above", "kept"), [(1.5, 75), (0.5, 50)])
def test_dividends_keep_the_ratio_to_the_mcr(above, kept):
    cash = {"name": "C", "type": "cash", "value": 48, "rate": 0.75, "rating": "AAA"}
    sheet = insurer(50, assets=[cash], other_liabilities=0, plan={"dividends": {"share": 1, "above_ratio": above}})
    central = solvcap.project(sheet, years=1, evaluations=1000).to_dict()["years"][0]["central"]
    assert (central["own_funds"], central["ratio"]) == pytest.approx((kept, kept / 50))


@pytest.mark.parametrize("command", ["scr", "assess", "stress", "project", "whatif", "report", "optimize"])
@pytest.mark.parametrize(("floor", "words"), [(20, "covered, at 350%"), (80, "88%")])
def test_the_first_page_gives_the_cover_of_the_mcr(command, floor, words):
    more = {"whatif": {"sensitivities": True}, "optimize": {"min_capital": True}}.get(command, {})
    sheet = insurer(floor, assets=[STOCK, {"name": "C", "type": "cash", "value": 0, "rating": "AAA"}])
    result = getattr(solvcap, command)(sheet, **more, **({} if command == "scr" else {"evaluations": 1000}))
    text = Reader(result).text()
    assert f"MCR of {floor}.00" in text
    assert words in text


def test_scenarios_and_comparisons_name_the_requirement():
    scenario = {"name": "Debt", "set": {"other_liabilities": 50}}
    result = solvcap.whatif(insurer(56, scenarios=[scenario]), evaluations=1000)
    assert "The MCR is not covered under 'Debt'." in Reader(result).text()
    change = solvcap.compare(insurer(56), insurer(56, other_liabilities=50), evaluations=1000)
    text = Reader(change).text()
    assert "the ratio to the SCR goes from 179% to 128% and the ratio to the MCR goes from 125% to 89%" in text
    assert "The MCR binds in both." in text
    assert "The ratio to the MCR is 125%." in Reader(solvcap.compare(insurer(56), insurer(56), evaluations=1000)).text()


def test_a_comparison_splits_the_ratio_to_the_mcr():
    """Own funds fall from 70 to 50, and the MCR rises from 40 to 56. The step is the mean over both orders."""
    result = solvcap.compare(insurer(40), insurer(56, other_liabilities=50), evaluations=1000)
    data, page = result.to_dict(), Reader(result)
    by_debt, total = -20 * (1 / 40 + 1 / 56) / 2, 50 / 56 - 70 / 40
    assert data["total"]["mcr_ratio_change"] == pytest.approx(total)
    changes = [step["mcr_ratio_change"] for step in data["steps"] if step["mcr_ratio_change"]]
    assert sorted(changes) == pytest.approx(sorted([by_debt, total - by_debt]))
    shown = [row["Ratio to the MCR"] for row in page.table("From the old to the new").values()]
    assert shown == pytest.approx([1.75, *(100 * own for own in changes), 50 / 56], abs=0.05)
    assert "The ratio to the MCR moves most with" in page.text()
    assert "Ratio to the MCR" not in Reader(solvcap.compare(insurer(20), insurer(25), evaluations=1000)).text()


@pytest.mark.parametrize(("floor", "is_feasible"), [(40, True), (56, False)])
def test_the_optimiser_keeps_the_ratio_to_both_requirements(floor, is_feasible):
    """No allocation moves own funds of 70, so an MCR of 56 cannot be covered 1.5 times."""
    cash = {"name": "C", "type": "cash", "value": 40, "rating": "AAA"}
    sheet = insurer(floor, assets=[STOCK | {"value": 60}, cash])
    data = solvcap.optimize(sheet, min_scr_ratio=1.5, evaluations=1000).to_dict()
    assert data["feasible"] is is_feasible
    assert data["limits"][0]["value"] == pytest.approx(70 / floor)
    assert any("ratio to the MCR of 150.0% cannot be met" in text for text in data["warnings"]) is not is_feasible


@pytest.mark.parametrize(("asked", "stock"), [(2.5, 70 / 2.5 / 0.39), (1.5, 100), (4, 50)])
def test_an_mcr_that_is_out_of_reach_leaves_the_limit_on_the_scr_in_force(asked, stock):
    """The bond bears next to no charge, and at least half is in the stock, so the ratio to the SCR is at most 359%."""
    other = {"name": "B", "type": "bond", "value": 40, "maturity": 1, "coupon": 0, "sector": "government"}
    sheet = insurer(56, assets=[STOCK | {"value": 60}, other], market={"curve": 0})
    result = solvcap.optimize(sheet, min_scr_ratio=asked, bound={"S": (0.5, 1)}, evaluations=1000)
    data = result.to_dict()
    assert data["allocation"]["S"] == pytest.approx(stock / 100, abs=1e-3)
    assert (data["assessment"]["solvency_ii"]["ratio"] >= asked) is (asked < 3.59)
    assert (data["feasible"], [own["met"] for own in data["limits"]]) == (False, [False, True])
    assert "no allocation improves its cover" in data["warnings"][0]
    assert Reader(result).table("Limits")["Ratio to the MCR, at least"]["Binds"] == "not met"


def test_treaty_terms_bring_an_mcr_that_is_out_of_reach_as_near_as_they_can():
    """Ceding costs profit, but it lowers the risk margin and so raises own funds."""
    line = {"name": "L", "segment": "assistance", "premium": 30, "attritional": constant(18), "premium_provision": 30}
    line |= {"reinsurance": [{"type": "quota_share", "share": 0.1}]}
    choose = {"lines.L.reinsurance.1.share": (0, 0.5)}
    sheet = insurer(56, lines=[line], market={"curve": 0}, other_liabilities=0)
    result = solvcap.optimize(sheet, min_scr_ratio=1.3, choose=choose, evaluations=1000)
    assert not result.is_feasible
    assert list(result.choices.values()) == pytest.approx([0.5], abs=0.01)


def test_a_sensitivity_is_that_of_the_binding_ratio():
    """An MCR at its floor stays there, so its ratio moves with own funds alone."""
    line = {"name": "L", "segment": "assistance", "reserve": {"value": 20, "cv": 0.1, "payout": [0.5, 0.5]}}
    result = solvcap.whatif(insurer(45, lines=[line], market={"curve": 0.02}), sensitivities=True, evaluations=1000)
    effects = [row["up"] for row in result.to_dict()["sensitivities"] if row["up"]]
    changes = [own["own_funds_change"] / 45 for own in effects]
    assert any(changes)
    assert [own["mcr_ratio_change"] for own in effects] == pytest.approx(changes)
    assert "Ratio to the MCR, down (points)" in next(iter(Reader(result).table("The assumptions").values()))
