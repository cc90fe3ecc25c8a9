"""Stresses of government spreads and of volume, and what a stress does to recoverables."""

import math

import pytest
from scipy import stats

import solvcap
from solvcap.inputs.stresses import gather_stresses, stressed_portfolio
from tests.orsa.test_stress import BOND, EXAMPLE, INSURER
from tests.reporting.reading import Reader
from tests.support import VAR, assert_agrees, constant

STATE = {"sector": "government", "rating": "AA"}
BONDS = {
    "market": {"curve": 0.02},
    "assets": [
        BOND | {"name": "Bund", "value": 100} | STATE,
        BOND | {"name": "BTP", "value": 200, "spread": 0.01} | STATE,
        BOND | {"name": "Corporate", "value": 400, "spread": 0.01, "rating": "A"},
    ],
    "measures": [VAR],
}
CLAIMS = {"distribution": "normal", "mean": "70%", "sd": 10}
LINE = {"name": "L", "segment": "fire_property", "premium": 100, "expenses": "25%", "attritional": CLAIMS}
WRITER = {"assets": [{"name": "C", "type": "cash", "value": 60, "rating": "AAA"}], "lines": [LINE], "measures": [VAR]}


def after(sheet, shock):
    portfolio = solvcap.load(sheet)
    return stressed_portfolio(portfolio, gather_stresses(portfolio, shock)[-1].event)


@pytest.mark.parametrize(
    ("shock", "widenings"),
    [
        ("government_spreads=1%", (0.01, 0.01, 0)),
        ("government_spreads=1%,spreads=2%", (0.01, 0.01, 0.02)),
        ("government_spreads=0,spreads=2%", (0, 0, 0.02)),
        ("spreads=2%", (0, 0.02, 0.02)),
    ],
)
def test_which_bonds_a_spread_moves(shock, widenings):
    expected = [value * math.exp(-4 * own) for value, own in zip((100, 200, 400), widenings, strict=True)]
    sheet = after(BONDS, shock).sheet
    assert list(map(sheet.value, sheet.assets)) == pytest.approx(expected)


def test_a_list_of_holdings_is_stressed_row_by_row_and_so_is_its_formula(tmp_path):
    def holdings(value):
        file = tmp_path / f"{value}.csv"
        rows = ["value,maturity,coupon,sector,rating", f"{value},4,0,government,AA", "300,2,0,corporate,BBB"]
        file.write_text("\n".join(rows))
        return BONDS | {"assets": [{"name": "B", "type": "bond", "holdings": {"file": str(file)}}], "solvency_ii": {}}

    found, alone = after(holdings(100), "government_spreads=5%"), solvcap.load(holdings(100 * math.exp(-0.2)))
    assert found.own_funds == pytest.approx(alone.own_funds)
    for part in ("market.spread", "market.interest"):
        assert found.solvency[part] == pytest.approx(alone.solvency[part])


def test_the_breaking_multiple_of_government_spreads():
    sheet = BONDS | {"assets": BONDS["assets"][:1], "other_liabilities": 30, "solvency_ii": {"mcr_floor": 50}}
    result = solvcap.stress(sheet, shock="government_spreads=1%", evaluations=1000)
    assert result.stresses[0].breaking_multiple.value == pytest.approx(-math.log(0.8) / 0.04)
    assert Reader(result).table("The shocks")["government_spreads=1%"] == {"Shock": "government spreads +1%"}


@pytest.mark.parametrize(
    ("assets", "shock", "key"),
    [
        (slice(2, 3), "government_spreads=1%", "government_spreads"),
        (slice(2), "government_spreads=1%,spreads=1%", "spreads"),
        (slice(3), "volume=10%", "volume"),
    ],
)
def test_a_shock_that_moves_nothing_is_named(assets, shock, key):
    result = solvcap.stress(BONDS | {"assets": BONDS["assets"][assets]}, shock=shock, evaluations=1000)
    idle = [own.path for own in result.warnings if own.code == "unused_shock"]
    assert idle == [f"stresses.{shock}.{key}"]


def test_volume_scales_the_simulated_capital_and_has_a_breaking_multiple():
    capital = 10 * stats.norm.ppf(0.995) - 5
    more, none = solvcap.stress(WRITER, shock=["volume=50%", "volume=-100%"], evaluations=4000).to_dict()["stresses"]
    assert_agrees(more["measures"][0], 1.5 * capital)
    low, high = more["breaking_multiple_interval"]
    assert more["breaking_multiple"] == pytest.approx((60 / capital - 1) / 0.5, abs=high - low)
    assert (more["own_funds_change"], none["measures"][0]["value"], none["breaking_multiple"]) == (0, 0, None)


def test_volume_scales_every_treaty_and_claim_alike():
    sheet = {key: INSURER[key] for key in ("lines", "market")} | {"measures": [VAR]}
    sheet["lines"] = [{key: own for key, own in INSURER["lines"][0].items() if key != "reserve"}]
    sheet["lines"][0] |= {"premium": 30, "severity": {"distribution": "lognormal", "mean": 20, "cv": 1}}
    data = solvcap.stress(sheet, shock="volume=30%", evaluations=4000).to_dict()
    assert data["stresses"][0]["expected_loss"]["value"] == pytest.approx(1.3 * data["base"]["expected_loss"]["value"])


@pytest.mark.parametrize("volume", [0.6, 1.4])
def test_the_formula_after_a_change_in_volume_keeps_last_years_premium(volume):
    def sheet(size, **facts):
        facts["catastrophe"] = {"largest_fire": 20 * size, "windstorm": {"DE": 9000 * size}}
        line = LINE | {"premium": 100 * size, "reserve": 40, "solvency_ii": facts}
        return WRITER | {"lines": [line], "solvency_ii": {"mcr_floor": 0}}

    found, alone = after(sheet(1), {"volume": volume - 1}).solvency, solvcap.load(sheet(volume, last_premium=100))
    assert found.to_dict()["modules"] == pytest.approx(alone.solvency.to_dict()["modules"])
    assert (found.mcr, found.under_other_rules.scr) == pytest.approx(
        (alone.solvency.mcr, alone.solvency.under_other_rules.scr)
    )


def test_the_regulatory_ratio_is_100_percent_at_the_breaking_volume():
    sheet = WRITER | {"solvency_ii": {"mcr_floor": 0}}
    multiple = solvcap.stress(sheet, shock="volume=50%", evaluations=1000).stresses[0].breaking_multiple.value
    assert after(sheet, {"volume": 0.5 * multiple}).solvency.ratio == pytest.approx(1)


def test_the_whole_example_takes_both_shocks():
    base, found = solvcap.load(EXAMPLE), after(EXAMPLE, "volume=20%,government_spreads=1%")
    assert found.solvency["non_life.catastrophe"] == pytest.approx(1.2 * base.solvency["non_life.catastrophe"])


def test_the_plan_grows_on_from_a_stressed_volume():
    line = LINE | {"attritional": constant(70), "claims_payout": [0.5, 0.5], "reserve": 0}
    sheet = WRITER | {"lines": [line], "plan": {"years": 2, "growth": 0.5}, "stresses": [{"name": "S", "volume": 1}]}
    [variant] = solvcap.project(sheet, evaluations=1000).variants
    assert [own.own_funds for own in variant.accounts] == pytest.approx([60, 70, 85])
    assert [own.balance_sheet["reserves"] for own in variant.accounts] == pytest.approx([0, -70, -105])


@pytest.mark.parametrize(
    ("shock", "growth"), [("reserves=20%", 1.2), ("inflation=3%", 1.03**2), ("rates=1%", (1.02 / 1.03) ** 2)]
)
def test_recoverables_move_with_their_reserve_and_so_does_a_failure(shock, growth):
    alone, failed = after(INSURER, shock), after(INSURER, f"{shock},default=R")
    assert alone.sheet.recoverables == pytest.approx(30 * growth)
    assert alone.own_funds - failed.own_funds == pytest.approx(0.6 * 0.75 * 30 * growth)
