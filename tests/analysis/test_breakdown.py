import numpy as np
import pytest
from scipy import stats

import solvcap
from tests.support import MULTILINE, VAR, assert_agrees, assessed

Z = stats.norm.isf(0.005)


@pytest.fixture(scope="module")
def result():
    return solvcap.assess(MULTILINE, evaluations=30_000).to_dict()


def test_the_headline_does_not_depend_on_the_breakdown(result):
    assert assessed(MULTILINE, evaluations=30_000)["measures"] == result["measures"]


def test_stand_alone_risks_have_their_closed_forms_and_add_up(result):
    alone = result["breakdown"]["stand_alone"][0]
    assert list(alone["risks"]) == ["equity", "property", "interest_rate", "spread", "premium", "reserve"]
    assert_agrees(alone["risks"]["equity"], 140 * np.exp(0.06) * (1 - np.exp(-0.02 - 0.2 * Z)))
    total = sum(risk["value"] for risk in alone["risks"].values()) - alone["diversification"]["value"]
    assert total + result["expected_loss"]["value"] == pytest.approx(result["measures"][0]["value"])


def test_stand_alone_default_risk_is_vasiceks():
    pool = {"probability": 0.01, "recovery": 0.4, "correlation": 0.2}
    bond = {"name": "B", "type": "bond", "value": 100, "maturity": 4, "coupon": 0.02, "pool_default": pool}
    result = solvcap.assess(
        {"market": {"curve": 0, "rate_volatility": 0.01}, "assets": [bond], "measures": [VAR]}, evaluations=9000
    )
    exact = 60 * (stats.norm.cdf((stats.norm.ppf(0.01) + 0.2**0.5 * Z) / 0.8**0.5) - 0.01)
    assert_agrees(result.to_dict()["breakdown"]["stand_alone"][0]["risks"]["default"], exact)


def test_gross_capital_and_a_treatys_saving_match_assessing_the_edited_file(result):
    effect, net = result["breakdown"]["reinsurance"], result["measures"][1]
    changes = {f"lines.{line}.reinsurance": [] for line in ("Motor", "Property", "Liability")}
    gross = assessed(solvcap.load(MULTILINE, set=changes), evaluations=30_000, seed=2)["measures"][1]
    assert_agrees(effect["gross"]["ES 99%"], gross["value"], gross["standard_error"])
    less = assessed(solvcap.load(MULTILINE, set={"lines.Property.reinsurance.2": None}), evaluations=30_000, seed=2)[
        "measures"
    ][1]
    error = np.hypot(less["standard_error"], net["standard_error"])
    assert_agrees(effect["treaties"][2]["capital_saved"]["ES 99%"], less["value"] - net["value"], error)


def test_the_expected_cost_of_a_quota_share(result):
    claim = stats.lognorm(np.sqrt(np.log(7.25)), scale=1.2 / np.sqrt(7.25))
    claims = 60 * (claim.expect(ub=50) + 50 * claim.sf(50))
    assert_agrees(result["breakdown"]["reinsurance"]["treaties"][3]["expected_cost"], 0.25 * (110 * 0.75 - claims))


def test_rank_correlations():
    stocks = [{"name": name, "type": "stock", "value": 1, "drift": 0, "volatility": 0.2} for name in "ABC"]
    result = solvcap.assess(
        {"assets": stocks, "dependence": {"correlations": [["A", "B", 0.6]]}}, evaluations=2000
    ).to_dict()
    for pair, exact in zip(result["breakdown"]["rank_correlations"], [6 / np.pi * np.arcsin(0.3), 0, 0], strict=True):
        assert_agrees(pair, exact)


def test_a_negative_provision_moves_against_its_reserve():
    line = {"name": "L", "premium_provision": -5, "reserve": {"value": 9, "payout": [0, 1]}}
    sheet = {"market": {"curve": 0, "rate_volatility": 0.01}, "lines": [line], "measures": [VAR]}
    [pair] = assessed(sheet, evaluations=2000, breakdown=True)["breakdown"]["rank_correlations"]
    assert pair["value"] == pytest.approx(-1)


def test_durations(result):
    worth = np.array([0.8, 0.2]) / [1.025, 1.025**2]
    assert result["durations"]["liabilities"]["items"]["Property.reserve"]["duration"] == pytest.approx(
        worth @ [1, 2] / worth.sum()
    )
    payments = np.array(result["durations"]["liabilities"]["cash_flows"])
    assert payments @ 1.025 ** -np.arange(1, 9) == pytest.approx(640)


def test_the_typical_year_of_a_single_bond_is_its_quantile():
    bond = {"name": "B", "type": "bond", "value": 100, "maturity": 10, "coupon": 0}
    result = assessed({"market": {"curve": 0, "rate_volatility": 0.01}, "assets": [bond], "measures": [VAR]})
    change, rates = result["typical_year"]["values"]
    assert_agrees(change, np.expm1(-0.09 * Z - 0.09**2 / 2))
    assert_agrees(rates, 0.01 * Z)


def test_years_led_by_a_large_claim_are_told_apart(result):
    by_cause = {
        kind["cause"]: {value["name"]: value["value"] for value in kind["values"]}
        for kind in result["typical_year"]["by_cause"]
    }
    assert by_cause["Property.underwriting"]["Property largest claim"] > 300  # through the top of the tower
    assert by_cause["Liability.reserve"]["Property largest claim"] < 100
