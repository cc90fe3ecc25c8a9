"""Payments keep their true times, today and as they age in the plan."""

import numpy as np
import pytest
from scipy import stats

import solvcap
from tests.support import assert_agrees, assessed

RATE = 0.03


def holding(tmp_path, text, **rest):
    (tmp_path / "bonds.csv").write_text(text)
    bonds = {"name": "Bonds", "type": "bond", "holdings": {"file": str(tmp_path / "bonds.csv")}, "sector": "government"}
    market = {"curve": RATE, "rate_volatility": 0.01}
    return {"valuation_date": "2025-12-31", "market": market, "assets": [bonds], "solvency_ii": {}} | rest


def interest_charge(portfolio):
    return solvcap.scr(portfolio).to_dict()["solvency_ii"]["modules"]["market.interest"]


def test_a_bill_takes_the_shock_of_its_own_days(tmp_path):
    """Up to a year, the formula raises a rate by 70% of itself."""
    bills = holding(tmp_path, "value,coupon,maturity date\n10000000,0,2026-01-31\n10000000,0,2026-03-31\n")
    falls = [1e7 * (1 - ((1 + RATE) / (1 + 1.7 * RATE)) ** (days / 365.25)) for days in (31, 90)]
    assert interest_charge(bills) == pytest.approx(sum(falls), rel=1e-9)
    assert round(sum(falls)) == 66_725


def test_a_bond_between_year_ends_is_exposed_for_just_the_time_that_it_has_left(tmp_path):
    result = assessed(holding(tmp_path, "value,coupon,maturity\n100,0,2.25\n"), evaluations=4000)
    sigma = 1.25 * 0.01
    assert_agrees(result["measures"][0], 100 - 103 * np.exp(-sigma * stats.norm.ppf(0.995) - sigma**2 / 2))
    assert result["durations"]["assets"]["duration"] == pytest.approx(2.25)


def test_coupons_fall_a_whole_number_of_years_before_maturity(tmp_path):
    sheet = solvcap.load(holding(tmp_path, "value,coupon,maturity\n100,4%,2.25\n")).sheet
    times = np.array([0.25, 1.25, 2.25])
    values = np.array([4, 4, 104]) / (1 + RATE) ** times
    assert sheet.duration(sheet.assets[0]) == pytest.approx(times @ values / values.sum())


def test_a_leap_day_adds_no_coupon_to_a_bond_that_matures_on_an_anniversary(tmp_path):
    by_date = interest_charge(holding(tmp_path, "value,coupon,maturity date\n100,5%,2028-12-31\n"))
    assert by_date == pytest.approx(interest_charge(holding(tmp_path, "value,coupon,maturity\n100,5%,3\n")))


def test_pooling_many_dates_moves_a_shocked_value_by_next_to_nothing(tmp_path):
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.uniform(1, 9, 400), rng.uniform(0, 0.06, 400), rng.uniform(0.02, 30, 400)]).round(4)
    portfolio = holding(tmp_path, "value,coupon,maturity\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows))

    def price(coupon, maturity, rate):
        times = maturity - np.arange(np.ceil(maturity))
        return coupon * ((1 + rate) ** -times).sum() + (1 + rate) ** -maturity

    exact = sum(value * (price(*terms, RATE + 0.03) / price(*terms, RATE) - 1) for value, *terms in rows)
    [stress] = solvcap.stress(portfolio, shock={"rates": 0.03}, evaluations=1000).to_dict()["stresses"]
    assert stress["own_funds_change"] == pytest.approx(exact, rel=1e-4)


def insurer(maturity, bond, cash, reserve, payout):
    terms = {"coupon": RATE, "rating": "A", "fixed": True}
    return {
        "currency": "EUR m",
        "solvency_ii": {"rules": 2016},
        "market": {"curve": RATE, "rate_volatility": 0.007},
        "assets": [
            {"name": "Bond", "type": "bond", "value": bond, "maturity": maturity, **terms},
            {"name": "Cash", "type": "cash", "value": cash, "rate": RATE, "rating": "AA"},
        ],
        "lines": [
            {
                "name": "Liability",
                "segment": "general_liability",
                "premium": 100,
                "attritional": {"distribution": "lognormal", "mean": 95, "cv": 0.1},
                "reserve": {"value": reserve, "cv": 0.08, "payout": payout},
            }
        ],
    }


@pytest.mark.parametrize("refill", [1, 0])
def test_each_years_scr_is_that_of_a_file_with_that_years_balance_sheet(refill):
    payout = [0.2, 0.15, 0.1, 0.1, 0.1, 0.1, 0.1, 0.05, 0.05, 0.05]
    plan = insurer(6, 800, 700, 600, payout) | {"plan": {"years": 5, "refill": refill}}
    years = [year["central"] for year in solvcap.project(plan, evaluations=1000).to_dict()["years"]]
    for age, year in enumerate(years, 1):
        held, left = year["balance_sheet"], np.array(payout[0 if refill else age :])
        amounts = held["other_assets"], held["tradable_assets"], -held["reserves"]
        alone = solvcap.scr(insurer(6 - age, *amounts, (left / left.sum()).tolist())).to_dict()["solvency_ii"]
        for key in ("modules", "scr", "risk_margin", "eligible_own_funds"):
            assert year["solvency_ii"][key] == pytest.approx(alone[key])
    if refill:
        charges = [year["solvency_ii"]["modules"]["market.interest"] for year in years]
        assert charges == pytest.approx([21.4, 13.9, 5.1, 2.9, 15.8], abs=0.05)


def test_bonds_of_one_year_with_unlike_spreads_each_earn_their_own(tmp_path):
    (path := tmp_path / "bonds.csv").write_text("value,maturity,coupon,spread\n100,5.1,0%,8%\n100,5.9,0%,0.1%")
    sheet = solvcap.load(
        {"market": {"curve": 0.03}, "assets": [{"name": "B", "type": "bond", "holdings": str(path)}]}
    ).sheet
    instrument, state = sheet.positions[0].instrument, sheet.state
    for year in range(1, 6):
        instrument = instrument.roll_forward(state := state.a_year_on())[1]
        exact = 100 * 1.03**year * (np.exp(0.08 * year) + np.exp(0.001 * year))
        assert 200 * instrument.present_value(state) == pytest.approx(exact)
