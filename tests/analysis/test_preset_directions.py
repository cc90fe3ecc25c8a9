"""The preset's correlations turn on which move of rates hurts, and so on the allocation."""

import pytest

import solvcap
from tests.support import VAR, assert_agrees, assessed

STOCK = {"name": "Stock", "type": "stock", "drift": 0.07, "volatility": 0.2}


def insurer(assets, reserve, years, measure=VAR):
    line = {
        "name": "L",
        "segment": "motor_liability",
        "reserve": {"value": reserve, "cv": 0.02, "payout": [1 / years] * years},
    }
    market, dependence = {"curve": 0.02, "rate_volatility": 0.01}, {"preset": "solvency_ii"}
    return {"market": market, "assets": assets, "lines": [line], "dependence": dependence, "measures": [measure]}


def test_a_bond_that_is_repaid_within_the_year_is_as_good_as_cash():
    safe = [{"type": "cash", "rate": 0.02}, {"type": "bond", "maturity": 1, "coupon": 0.02}]
    sheets = (insurer([STOCK | {"value": 50}, {"name": "Safe", "value": 1000, **terms}], 200, 8) for terms in safe)
    cash, bond = (assessed(sheet, evaluations=4000)["measures"][0] for sheet in sheets)
    assert_agrees(bond, cash["value"], cash["standard_error"])


def mismatched(bonds):
    assets = [
        {"name": "Bonds", "type": "bond", "value": bonds, "maturity": 8, "coupon": 0.02, "spread": 0.003},
        STOCK | {"value": 150},
        {"name": "Cash", "type": "cash", "value": 850 - bonds, "rate": 0.025},
    ]
    return insurer(assets, 700, 10, {"type": "es", "level": 0.99, "profit_credit": 0})


def test_the_optimum_keeps_its_limit_on_the_other_side_of_a_match():
    best = solvcap.optimize(mismatched(520), max_capital=100, bound={"Bonds": (0, 0.35)}, evaluations=4000).to_dict()
    assert best["assessment"]["measures"][0]["value"] == pytest.approx(100, rel=0.02)


def test_the_least_capital_is_not_above_todays():
    best = solvcap.optimize(mismatched(520), min_capital=True, bound={"Stock": (0.15, 1)}, evaluations=4000).to_dict()
    assert best["assessment"]["measures"][0]["value"] < best["today"]["capital"]["value"]
