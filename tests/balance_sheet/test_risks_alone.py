"""Each risk by itself, against a closed form."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import solvcap
from tests.support import ES, VAR, assert_agrees, assessed, constant, count_of, poisson

NORMAL = stats.norm()
Z = NORMAL.isf(0.005)
USD = {"currencies": {"USD": {"volatility": 0.1}}}


def index(sigma, score=Z):
    return np.exp(sigma * score - sigma**2 / 2)


def run(measures=(VAR,), evaluations=3000, breakdown=False, **sheet):
    return assessed({"measures": list(measures), **sheet}, evaluations=evaluations, breakdown=breakdown)


def headline(**sheet):
    return run(**sheet)["measures"][0]


def assert_stands_alone(result, risk, exact):
    assert_agrees(result["breakdown"]["stand_alone"][0]["risks"][risk], exact)


def in_bad_year(result, name):
    return next(value for value in result["typical_year"]["values"] if value["name"] == name)


def test_a_foreign_asset_and_a_matching_reserve():
    cash = {"name": "C", "type": "cash", "value": 100, "rate": 0.02, "currency": "USD"}
    result = run(market=USD, assets=[cash], breakdown=True)
    assert_agrees(result["measures"][0], 100 - 102 * index(0.1, -Z))
    assert_stands_alone(result, "currency", 102 * (1 - index(0.1, -Z)))
    assert_agrees(result["breakdown"]["risk_contributions"][0]["risks"]["currency"], 102 * (1 - index(0.1, -Z)))
    assert_agrees(in_bad_year(result, "USD"), index(0.1, -Z) - 1)
    line = {"name": "L", "currency": "usd", "reserve": 102}
    assert headline(market=USD, assets=[cash], lines=[line])["value"] == pytest.approx(-2)


def test_a_bonds_own_spread_volatility():
    bond = {"name": "B", "type": "bond", "value": 100, "maturity": 6, "coupon": 0, "spread_volatility": 0.02}
    market = {"curve": 0, "spread_volatility": 0.005}
    assert_agrees(headline(market=market, assets=[bond | {"spread": 0.01}]), 100 - 100 * np.exp(0.01) * index(0.1, -Z))


def test_inflation_of_a_reserve_and_of_the_years_claims():
    line = {"name": "L", "inflation_sensitivity": 1.5, "attritional": constant(40), "premium": 40}
    line["reserve"] = {"value": 100, "payout": [0.25, 0, 0.75]}
    result = run(market={"inflation_volatility": 0.02}, lines=[line], breakdown=True)
    exact = 65 * index(0.03) + 75 * index(0.09) - 140
    assert_agrees(result["measures"][0], exact)
    assert_agrees(result["measures"][0]["contributions"]["L.underwriting"], 40 * index(0.03) - 40)
    assert_stands_alone(result, "inflation", exact)
    assert_agrees(in_bad_year(result, "Claims inflation"), 0.02 * Z)


def test_a_premium_provision_lowers_own_funds_and_moves_with_the_curve_alone():
    line = {"name": "L", "premium_provision": -50, "reserve": {"value": 0, "payout": [0, 0, 1], "recoverable": 7}}
    result = run(market={"curve": 0.02, "rate_volatility": 0.01, "inflation_volatility": 0.1}, lines=[line])
    assert result["own_funds"] == 50
    assert_agrees(result["measures"][0]["contributions"]["L.premium_provision"], 50 - 51 * index(0.02, -Z))


def test_uncertain_severity_spares_attritional_claims():
    line = {"name": "L", "attritional": constant(9), "frequency": count_of(5), "severity": constant(10)}
    result = run(lines=[line | {"severity_uncertainty": 0.3}], breakdown=True)
    sizes = index(np.sqrt(np.log(1.09)))
    assert_agrees(result["measures"][0], 9 + 50 * sizes)
    assert_stands_alone(result, "severity", 50 * sizes - 50)
    assert_agrees(in_bad_year(result, "L claim sizes"), sizes - 1)


@pytest.mark.parametrize("terms", [{}, {"basis": "net", "retention": 0.5}])
def test_uncertain_severity_comes_before_a_layer_that_countless_claims_reach(terms):
    layer = {"type": "xl", "retention": 1, "limit": "unlimited", **terms}
    line = {"name": "L", "frequency": count_of(10**8), "severity": {"distribution": "exponential", "mean": 1}}
    line |= {"severity_uncertainty": 0.2, "reinsurance": [layer, {"type": "quota_share", "share": 0.5}]}
    mean = index(np.sqrt(np.log(1.04)))
    assert_agrees(headline(lines=[line]), 0.5e8 * mean * -np.expm1(-1 / mean), 1e4)


@pytest.mark.parametrize(
    ("columns", "cells", "loss"),
    [
        ("STDDEVI,STDDEVC,EXPVALUE", "30,50,1000", stats.beta(1.30625, 11.75625, scale=1000)),
        ("sd", "80", stats.gamma(1.5625, scale=64)),
        ("CV", "0.8", stats.gamma(1.5625, scale=64)),
    ],
)
def test_secondary_uncertainty(tmp_path, columns, cells, loss):
    (path := tmp_path / "e.csv").write_text(f"EVENTID,RATE,PERSPVALUE,{columns}\n1,0.05,100,{cells}\n")
    masses = np.diff(loss.cdf(np.arange(2**14) / 4 + 1 / 8), prepend=0)
    total = np.fft.irfft(np.exp(0.05 * (np.fft.rfft(masses) - 1))).cumsum()
    result = run(lines=[{"name": "L", "events": str(path)}], evaluations=6000, breakdown=columns == "sd")
    assert_agrees(result["measures"][0], exact := np.searchsorted(total, 0.995) / 4, 0.1)
    assert not result["warnings"]
    if columns == "sd":
        assert list(result["breakdown"]["stand_alone"][0]["risks"]) == ["catastrophe"]
        assert_stands_alone(result, "catastrophe", exact - 5)
        assert headline(lines=[{"name": "L", "events": {"file": path, "secondary_uncertainty": "no"}}])["value"] == 100


def test_catastrophes_stand_apart_from_premium_risk(tmp_path):
    (path := tmp_path / "e.csv").write_text("id,rate,loss\n1,0.02,110\n")
    line = {"name": "L", "attritional": {"distribution": "normal", "mean": 50, "sd": 4}, "events": str(path)}
    result = run(lines=[line], breakdown=True)
    assert_stands_alone(result, "premium", 4 * Z)
    assert_stands_alone(result, "catastrophe", 110 - 2.2)
    assert_agrees(result["breakdown"]["risk_contributions"][0]["risks"]["catastrophe"], 110)


def test_operational_losses():
    losses = {"frequency": poisson(2), "severity": {"distribution": "exponential", "mean": 3}}
    counts = np.arange(1, 40)
    exact = optimize.brentq(lambda x: stats.poisson.pmf(counts, 2) @ stats.gamma.sf(x / 3, counts) - 0.005, 0, 99)
    result = run(operational=losses, assets=[{"name": "R", "type": "receivable", "value": 9}], breakdown=True)
    assert list(result["measures"][0]["contributions"]) == ["operational"]
    assert_agrees(result["measures"][0], exact)
    assert_stands_alone(result, "operational", exact - 6)


def test_two_reinsurers_fail_together_through_one_factor():
    panel = [{"name": "A", "rating": "BB", "share": 0.6}, {"name": "B", "rating": 5, "share": 0.4, "recovery": 0}]
    line = {"name": "L", "reserve": {"value": 0, "recoverable": 800}, "attritional": constant(400)}
    line["reinsurance"] = [{"type": "quota_share", "share": 0.5}]

    def given(factor, chance):
        return NORMAL.cdf((NORMAL.ppf(chance) + 0.5 * factor) / 0.75**0.5)

    both = integrate.quad(lambda z: NORMAL.pdf(z) * given(z, 0.012) * given(z, 0.042), -9, 9)[0]
    result = run([ES], lines=[line], reinsurers=panel, evaluations=6000, breakdown=True)
    mean, shortfall = 300 * 0.012 + 400 * 0.042, 400 + 300 * both / 0.01
    assert_agrees(result["expected_loss"], 200 + mean)
    assert_agrees(result["measures"][0]["contributions"]["reinsurer default"], shortfall)
    assert_stands_alone(result, "reinsurer_default", shortfall - mean)


def catastrophe_and_default(rating, chance, rate):
    """A sheet whose tail is a reinsurer's failure after a catastrophe, with its VaR 99.5% and ES 99%."""
    cover = {"type": "xl", "retention": 10, "limit": "unlimited"}
    line = {"name": "L", "attritional": {"distribution": "normal", "mean": 0, "sd": 10}, "reinsurance": [cover]}
    line |= {"frequency": poisson(rate), "severity": constant(10 + 1 / (chance * rate))}
    sheet = {"lines": [line], "reinsurers": [{"name": "R", "rating": rating}], "measures": [VAR, ES]}
    counts = np.arange(12)
    masses = np.outer([1 - chance, chance], stats.poisson.pmf(counts, rate)).ravel()
    centres = np.outer([10, 10 + 0.5 / (chance * rate)], counts).ravel()

    def quantile(tail):
        return optimize.brentq(lambda x: masses @ NORMAL.sf((x - centres) / 10) - tail, 0, 1e3)

    scores = (quantile(0.01) - centres) / 10
    shortfall = quantile(0.01) + masses @ (10 * (NORMAL.pdf(scores) - scores * NORMAL.sf(scores))) / 0.01
    return sheet, (quantile(0.005), shortfall)


@pytest.mark.parametrize(("rating", "chance", "rate"), [("BBB", 0.0024, 0.05), ("AA", 0.0001, 0.004)])
def test_a_reinsurer_that_fails_after_a_catastrophe(rating, chance, rate):
    sheet, exact = catastrophe_and_default(rating, chance, rate)
    result = assessed(sheet, evaluations=12_000)
    for figure, value in zip(result["measures"], exact, strict=True):
        assert_agrees(figure, value)
    assert result["measures"][1]["standard_error"] < 3  # those years add 50


def test_ratios_are_shares_of_the_premium_as_it_is_set():
    attritional = {"distribution": "normal", "mean": "63%", "sd": 5}
    sheet = {
        "lines": [{"name": "L", "premium": 100, "expenses": "25 %", "attritional": attritional}],
        "measures": [VAR],
    }
    result = assessed(solvcap.load(sheet, set={"lines.L.premium": 200}), evaluations=3000)
    assert_agrees(result["measures"][0], 5 * Z - 24)
    assert "is an amount" not in str(result["warnings"])
