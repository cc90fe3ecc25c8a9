import numpy as np
import pytest
from scipy import stats

import solvcap
from solvcap.reporting.sections.summary import verdict
from tests.support import VAR, assert_agrees, assessed

Z = stats.norm.isf(0.005)
NO_CREDIT = VAR | {"profit_credit": 0}


def line(name, premium, sd):
    return {"name": name, "premium": premium, "attritional": {"distribution": "normal", "mean": 100, "sd": sd}}


@pytest.mark.parametrize(("premium", "credit", "profit"), [(120, 0, 0), (120, 0.25, 4.5), (90, 0, -12)])
def test_capital_and_contributions(premium, credit, profit):
    sheet = {"lines": [line("A", premium, 4), line("B", 98, 3)], "measures": [VAR | {"profit_credit": credit}]}
    result = assessed(sheet | {"assets": [{"name": "C", "type": "other", "value": 30}]}, evaluations=4000)
    [row] = result["measures"]
    assert_agrees(row, 5 * Z - profit)
    assert_agrees(row["contributions"]["B.underwriting"], 9 / 5 * Z + 2 * (credit if profit >= 0 else 1))
    assert_agrees(row["contributions_above_mean"]["A.underwriting"], 16 / 5 * Z)
    assert sum(part["value"] for part in row["contributions"].values()) == pytest.approx(row["value"])
    assert (row["solvency_ratio"], row["profit_credit"]) == (pytest.approx(30 / row["value"]), credit)
    assert not result["warnings"]


def test_a_profitable_line_that_leads_the_bad_years_is_named():
    result = solvcap.assess({"lines": [line("A", 140, 10), line("B", 99, 2)]}, evaluations=3000, breakdown=False)
    assert result.to_dict()["measures"][0]["contributions"]["A.underwriting"]["value"] < 0
    assert "driven by A underwriting" in verdict(result)[1]


def test_more_premium_saves_no_capital():
    sheet = {"lines": [line("A", 110, 4)], "measures": [NO_CREDIT, VAR]}
    [scenario] = solvcap.whatif(sheet, set={"lines.A.premium": 115}, evaluations=2000).to_dict()["scenarios"]
    assert [row["change"]["value"] for row in scenario["measures"]] == pytest.approx([0, -5], abs=1e-6)


def test_the_optimiser_keeps_the_limit_with_no_credit_and_trades_nothing_that_is_fixed():
    assets = [
        {"name": "Offices", "type": "cash", "value": 70, "rate": 0.2, "fixed": "true"},
        {"name": "S", "type": "stock", "value": 10, "drift": 0.08, "volatility": 0.2},
        {"name": "Debtors", "type": "receivable", "value": 500},
        {"name": "C", "type": "cash", "value": 90, "rate": 0.02},
    ]
    sheet = {"assets": assets, "measures": [NO_CREDIT]}
    result = solvcap.optimize(sheet, max_capital=20, measure="var:0.995", evaluations=4000).to_dict()
    per_unit = np.exp(0.08) * (1 - np.exp(-0.02 - 0.2 * Z))
    assert result["allocation"] == pytest.approx({"S": 0.2 / per_unit, "C": 1 - 0.2 / per_unit}, abs=0.003)
    assert result["assessment"]["own_funds"] == pytest.approx(670)
    assert_agrees(result["marginal_capital"]["optimal"]["S"], per_unit)
    with pytest.raises(solvcap.InputError, match="never traded"):
        solvcap.whatif(sheet, allocation={"Debtors": 0.1})


def test_a_black_box():
    [row] = solvcap.estimate(lambda x: x[:, 0] - 9, [stats.norm()], [NO_CREDIT], evaluations=1000).to_dict()["measures"]
    assert_agrees(row, Z)
