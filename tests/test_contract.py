"""Every registered type of position goes through every command, which must all tell the same story of it."""

from typing import get_args

import pytest

import solvcap
from solvcap.inputs.schema.assets import TYPES

EXAMPLES = [
    {"type": "stock", "value": 200, "drift": 0.06, "volatility": 0.2},
    {"type": "property", "value": 200, "drift": 0.03, "volatility": 0.1, "issuer": "The tower"},
    {"type": "bond", "value": 200, "maturity": 7, "coupon": 0.04, "spread": 0.01, "rating": "BBB"},
    {"type": "bond", "value": 200, "return": {"distribution": "normal", "mean": 0.03, "sd": 0.05}},
    {"type": "cash", "value": 200, "rate": 0.02, "rating": "A"},
    {"type": "receivable", "value": 200, "overdue": 20},
    {"type": "other", "value": 200},
]
QUICK = {"evaluations": 2000}
NAME = "The position"
MARKET = {
    "curve": {1: 0.02, 10: 0.035},
    "rate_volatility": 0.01,
    "slope_volatility": 0.003,
    "spread_volatility": 0.006,
    "inflation_volatility": 0.01,
    "currencies": {"USD": {"volatility": 0.1}},
}
LINE = {
    "name": "Legal",
    "segment": "legal_expenses",
    "premium": 100,
    "attritional": {"distribution": "lognormal", "mean": 92, "cv": 0.1},
    "reserve": {"value": 150, "cv": 0.1, "payout": [0.5, 0.3, 0.2], "recoverable": 30},
    "premium_provision": 20,
}
every_type = pytest.mark.parametrize("entry", EXAMPLES, ids=lambda entry: entry["type"])


def portfolio(entry, market=None, **changes):
    return {
        "currency": "EUR m",
        "market": MARKET | (market or {}),
        "assets": [
            {"name": NAME, **entry, **changes},
            {"name": "Bank", "type": "cash", "value": 400, "rate": 0.02, "rating": "AA"},
            {"name": "Shares", "type": "stock", "value": 60, "drift": 0.06, "volatility": 0.2},
        ],
        "lines": [LINE],
        "reinsurers": [{"name": "Re", "rating": "A"}],
        "other_liabilities": 25,
        "measures": [{"type": "es", "level": 0.99}],
        "dependence": {"preset": "solvency_ii"},
        "solvency_ii": {"rules": 2016},
        "plan": {"years": 2, "tax_rate": 0.2, "dividends": {"share": 0.5, "above_ratio": 1.2}},
    }


def size_key(entry):
    return "value" if "value" in entry else "notional"


def test_every_registered_type_has_an_example():
    registered = {tag for spec in TYPES for tag in get_args(spec.model_fields["type"].annotation)}
    assert {entry["type"] for entry in EXAMPLES} == registered


@every_type
@pytest.mark.parametrize("variant", ["held", "foreign", "zero"])
@pytest.mark.slow(but=["held-bond0"])
def test_every_command_starts_from_the_same_own_funds_and_adds_up(entry, variant, tmp_path):
    changes = {"held": {}, "foreign": {"currency": "USD", "fixed": True}, "zero": {size_key(entry): 0}}[variant]
    data = portfolio(entry, **changes)
    formula = solvcap.scr(data).to_dict()
    pack = solvcap.report(data, **QUICK)
    parts = pack.to_dict()
    advice = solvcap.optimize(data, min_capital=True, min_scr_ratio=1.2, **QUICK).to_dict()
    for result in (parts["assessment"], parts["stress"]["base"], parts["whatif"]["base"]):
        assert result["own_funds"] == pytest.approx(formula["own_funds"])
        assert result["solvency_ii"]["scr"] == pytest.approx(formula["solvency_ii"]["scr"])
    assert advice["today"]["scr_ratio"] == pytest.approx(formula["solvency_ii"]["ratio"])

    [measure] = parts["assessment"]["measures"]
    assert sum(part["value"] for part in measure["contributions"].values()) == pytest.approx(measure["value"])
    funds = parts["project"]["own_funds"]
    assert funds == pytest.approx(formula["own_funds"])
    for year in (year["central"] for year in parts["project"]["years"]):
        funds += sum(year["result"].values())
        assert funds == pytest.approx(year["own_funds"])
        assert funds == pytest.approx(sum(year["balance_sheet"].values()))
        assert funds == pytest.approx(year["solvency_ii"]["eligible_own_funds"])
    pack.write(tmp_path)
    assert NAME in next(tmp_path.glob("*.html")).read_text(encoding="utf-8")


@every_type
@pytest.mark.slow(but=["bond0"])
def test_the_steps_of_a_comparison_add_up(entry):
    key = size_key(entry)
    old, new = portfolio(entry), portfolio(entry, {"curve": 0.04}, **{key: entry[key] * 0.8})
    change = solvcap.compare(old, new, **QUICK).to_dict()
    before, after = (solvcap.scr(side).to_dict() for side in (old, new))
    assert sum(step["own_funds_change"] for step in change["steps"]) == pytest.approx(
        after["own_funds"] - before["own_funds"]
    )
    assert sum(step["scr_change"] for step in change["steps"]) == pytest.approx(
        after["solvency_ii"]["scr"] - before["solvency_ii"]["scr"]
    )
    assert any(NAME in changed["path"] for changed in change["changed_inputs"])
