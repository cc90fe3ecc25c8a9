"""`solvcap stress`."""

import json
import math

import pytest
from scipy import stats

import solvcap
from solvcap.balance_sheet.stress import StressEvent, stressed
from solvcap.inputs.stresses import gather_stresses
from solvcap.market.factors import INTEREST_RATES
from solvcap.market.shocks import shock_of
from tests.support import MULTILINE, ROOT, VAR, assert_agrees, assessed, constant, poisson

EXAMPLE = ROOT / "portfolios" / "solvency_ii.yaml"
STOCK = {"name": "S", "type": "stock", "value": 100, "drift": 0.05, "volatility": 0.15}
BOND = {"name": "B", "type": "bond", "value": 200, "maturity": 4, "coupon": 0}
LINE = {
    "name": "L",
    "frequency": poisson(1),
    "severity": constant(5),
    "reserve": {"value": 50, "recoverable": 30, "payout": [0, 1]},
    "reinsurance": [{"type": "xl", "retention": 10, "limit": 40, "premium": 4, "reinstatements": [1]}],
}
INSURER = {
    "market": {"curve": 0.02, "currencies": {"USD": {"volatility": 0.1}}},
    "assets": [STOCK | {"currency": "USD"}, BOND, BOND | {"name": "Corporate", "spread": 0.01}],
    "lines": [LINE],
    "reinsurers": [
        {"name": "R", "rating": "A", "share": 0.6, "recovery": 0.25},
        {"name": "Q", "rating": "AA", "share": 0.4},
    ],
}


@pytest.mark.parametrize(
    ("shock", "change"),
    [
        ("rates=1%", 400 * ((1.02 / 1.03) ** 4 - 1) - 50 * ((1.02 / 1.03) ** 2 - 1)),
        ("spreads=2%", 200 * math.expm1(-0.08)),
        ("equity=-20%,currency.USD=-10%", -28),
        ("inflation=3%,reserves=10%", -50 * (1.03**2 * 1.1 - 1)),
        ("claim.L=30", -10 - 2),
        ("claim.L=70,default=R", -30 - 4 - 0.6 * 0.75 * (30 + 40)),
    ],
)
def test_each_shock_by_hand(shock, change):
    portfolio = solvcap.load(INSURER)
    [stress] = gather_stresses(portfolio, shock)
    assert stressed(portfolio.sheet, stress.event).own_funds - portfolio.own_funds == pytest.approx(change)


def test_a_small_stress_agrees_with_the_durations():
    sheet = solvcap.load(MULTILINE).sheet
    assert sheet.own_funds - stressed(sheet, StressEvent(shock_of(INTEREST_RATES, 1e-6))).own_funds == pytest.approx(
        sheet.loss_per_point * 1e-4, rel=1e-4
    )


def test_a_failed_reinsurer_is_replaced_by_one_like_it():
    sheet = solvcap.load(INSURER).sheet
    assert stressed(sheet, StressEvent(default={"R": 1})).recoverables == pytest.approx(sheet.recoverables)


def test_a_zero_stress_changes_nothing():
    result = solvcap.stress(solvcap.load(EXAMPLE, set={"stresses": []}), shock={"rates": 0}, evaluations=2000).to_dict()
    base, [same] = result["base"], result["stresses"]
    assert (same["own_funds_change"], same["breaking_multiple"]) == (0, None)
    assert same["solvency_ii"] == base["solvency_ii"]
    assert same["measures"][0]["value"] == base["measures"][0]["value"]


def test_the_stressed_capital_is_that_of_the_stressed_file():
    sheet = INSURER | {"market": INSURER["market"] | {"rate_volatility": 0.02}, "measures": [VAR]}
    [found] = solvcap.stress(sheet, shock={"rates": 0.03, "equity": -0.5}, evaluations=4000).to_dict()["stresses"]
    changes = {f"assets.{name}.value": 200 * (1.02 / 1.05) ** 4 for name in ("B", "Corporate")}
    changes |= {"market.curve": 0.05, "assets.S.value": 50, "lines.L.reserve.value": 50 * (1.02 / 1.05) ** 2}
    changed = assessed(solvcap.load(sheet, set=changes), evaluations=4000)
    assert found["own_funds"] == pytest.approx(changed["own_funds"])
    assert_agrees(found["measures"][0], changed["measures"][0]["value"], changed["measures"][0]["standard_error"])


@pytest.mark.parametrize("has_formula", [True, False])
def test_the_breaking_multiple_and_the_chance_of_a_breach_of_one_stock(has_formula):
    section = {"solvency_ii": {"rules": 2016, "mcr_floor": 0}} if has_formula else {}
    sheet = {"assets": [STOCK], "other_liabilities": 30, "measures": [VAR], **section}
    result = solvcap.stress(sheet, shock="equity=-20%", evaluations=4000).to_dict()
    drift = 0.05 - 0.15**2 / 2
    kept = 0.61 if has_formula else math.exp(drift + 0.15 * stats.norm.ppf(0.005))
    low, high = result["stresses"][0]["breaking_multiple_interval"]
    exact = (1 - 0.3 / kept) / 0.2
    assert result["stresses"][0]["breaking_multiple"] == pytest.approx(exact, abs=high - low + 1e-6)
    assert high - low < 0.05
    assert_agrees(result["breach"]["probability"], stats.norm.cdf((math.log(1.3 - kept) - drift) / 0.15))
    assert result["breach"]["ways"][0]["probability"]["value"] == pytest.approx(
        result["breach"]["probability"]["value"]
    )


def test_the_usual_stresses_are_those_that_the_portfolio_can_feel():
    names = [stress.name for stress in gather_stresses(solvcap.load(INSURER), None)]
    assert len(names) == 10
    assert not any("Property" in name for name in names)
    assert [stress.name for stress in gather_stresses(solvcap.load({"assets": [STOCK]}), None)] == ["Equities -25%"]


def test_the_command_on_any_number_of_workers(cli, tmp_path):
    (tmp_path / "mine.yaml").write_text(json.dumps(INSURER | {"other_liabilities": 350, "target_ratio": "150%"}))
    shocks = ["equity=-40%", "property=-10%"]
    output = cli(
        "stress", "mine.yaml", *(f"--shock={own}" for own in shocks), "--evaluations=20000", "--workers=2"
    ).output
    alone = solvcap.stress("mine.yaml", shock=shocks, evaluations=20_000)
    assert json.loads((tmp_path / "reports" / "mine-stress.json").read_text()) == alone.to_dict()
    assert "'property' changes no value" in output
    assert alone.to_frame()["own_funds_change"].tolist() == pytest.approx([-40, 0])


@pytest.mark.parametrize(
    ("shock", "words"),
    [
        ("rates", "rates=1%,equity=-20%"),
        ("equities=-20%", "did you mean 'equity'"),
        ("rates=2", "2%"),
        ("claim.Fire=3", "'Fire' is not a line"),
        ("claim.L=3%", "is an amount"),
        ("default=Nobody", "among the reinsurers"),
        ("rates=1%,rates=2%", "twice"),
    ],
)
def test_a_fault_has_its_fix(shock, words):
    with pytest.raises(solvcap.InputError) as caught:
        solvcap.stress(INSURER, shock=shock)
    assert words in str(caught.value)
