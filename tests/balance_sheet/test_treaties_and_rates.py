import numpy as np
import pytest
from scipy import stats

import solvcap
from solvcap.underwriting.settlement import Claims, Settlement
from solvcap.underwriting.treaties import ExcessOfLoss, Programme
from tests.support import ES, MULTILINE, ROOT, assert_agrees, assessed, one_claim, refusal

HEAVY = {"distribution": "pareto", "alpha": 0.6, "minimum": 1}


def reinsured(*treaties, severity=HEAVY):
    portfolio = one_claim(severity)
    portfolio["lines"][0]["reinsurance"] = list(treaties)
    return portfolio


def test_a_tower_with_reinstatements():
    claims = np.array([[80.0], [100], [55]])
    lower, upper = ExcessOfLoss("a", 20, 30, 3, 0, (1,)), ExcessOfLoss("b", 50, 50, 2, 0, (1,))
    for layers, recovery, premiums in (((lower,), 60, 6), ((upper,), 85, 4), ((upper, lower), 145, 10)):
        year = Settlement(Programme(layers), Claims(claims, np.zeros(1), lambda _: np.zeros(1)), 0)
        assert (year.net, year.premiums) == pytest.approx((235 - recovery, premiums))
        assert sum(cession.ceded for cession in year.cessions) == pytest.approx(recovery)
        assert sum(cession.premium for cession in year.cessions) == pytest.approx(premiums)
        assert year.cessions[0].gross == pytest.approx(235)


def test_every_position_is_worth_its_value_in_todays_market():
    sheet = solvcap.load(ROOT / "portfolios" / "from_data.yaml").sheet
    values = [position.instrument.local_value(sheet.state).item() for position in sheet.positions]
    assert values == pytest.approx([1] * len(values))


@pytest.mark.parametrize(
    ("treaties", "message"),
    [
        ([{"limit": 0}], "or the word unlimited"),
        ([{"limit": None}], "is blank"),
        ([{}], "limit: is missing"),
        ([{"limit": 30}, {"retention": 40, "limit": 10}], "overlaps 30 xs 20; start it at 50"),
        ([{"limit": "unlimited", "reinstatements": [1]}], "mean nothing"),
    ],
)
def test_bad_layers(treaties, message):
    assert message in refusal(reinsured(*({"type": "xl", "retention": 20, **terms} for terms in treaties)))


@pytest.mark.parametrize("kind", ["xl", "stop_loss"])
def test_an_unlimited_cover_makes_an_infinite_loss_finite_and_exact(kind):
    result = solvcap.assess(
        reinsured({"type": kind, "retention": 20, "limit": "Unlimited"}), evaluations=8000
    ).to_dict()
    assert [(measure["value"], measure["standard_error"]) for measure in result["measures"]] == [(20, 0)] * 4
    assert_agrees(result["expected_loss"], 1 + (20**0.4 - 1) / 0.4)
    assert result["breakdown"]["reinsurance"]["gross"]["ES 99%"]["infinite"]
    assert result["warnings"] == []


def test_a_layer_that_too_many_claims_reach_is_refused_unless_it_has_no_yearly_terms():
    layer = {"type": "xl", "retention": 1, "limit": 1}
    portfolio = reinsured(layer, severity={"distribution": "exponential", "mean": 1})
    portfolio["lines"][0]["frequency"] = {"distribution": "poisson", "mean": 100_000}
    assert_agrees(assessed(portfolio, evaluations=4000)["expected_loss"], 100_000 * (1 - np.exp(-1) + np.exp(-2)))
    layer["aggregate_deductible"] = 5
    assert "the limit is 2,000" in refusal(portfolio)


@pytest.mark.parametrize(("rate", "worth"), [(-0.005, 105.14), (0.03, 74.41)])
def test_discounting(rate, worth):
    today = solvcap.load(MULTILINE, set={"market.curve": rate}).sheet.state
    assert 100 * today.discount(np.array([10.0])).item() == pytest.approx(worth, abs=0.005)


def test_a_matched_reserve_has_no_interest_rate_risk():
    portfolio = {
        "market": {
            "curve": {1: 0.01, 5: 0.03},
            "rate_volatility": 0.01,
            "slope_volatility": 0.01,
            "spread_volatility": 0.01,
        },
        "assets": [{"name": "B", "type": "bond", "value": 500, "maturity": 3, "coupon": 0.1}],
        "lines": [{"name": "L", "reserve": {"value": 500, "cv": 0, "payout": [1 / 13, 1 / 13, 11 / 13]}}],
    }
    result = solvcap.assess(portfolio, evaluations=3000).to_dict()
    assert max(abs(measure["value"]) for measure in result["measures"]) < 1e-9
    assert abs(result["breakdown"]["stand_alone"][0]["risks"]["interest_rate"]["value"]) < 1e-9
    assert result["durations"]["loss_per_point"] == pytest.approx(0, abs=1e-9)
    assert [text.partition(":")[0] for text in result["warnings"]] == ["market.spread_volatility moves nothing"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {
                "dependence.correlations": [
                    ["Equities", "rates", 0.9],
                    ["Equities", "slope", 0.9],
                    ["rates", "slope", -0.9],
                ]
            },
            "nearest valid values are [Equities, rates, 0.499], [Equities, slope, 0.499], [rates, slope, -0.499]",
        ),
        ({"dependence.correlations": [["Equitis", "rates", 0.1]]}, "did you mean 'Equities'?"),
        ({"dependence.correlations": [["Government bonds", "Equities", 0.1]]}, "moves with rates"),
        ({"dependence.correlations": [["Liability.attritional", "Equities", 0.1]]}, "no random attritional"),
        ({"dependence.correlations": [["rates", "Equities", 0.1], ["Equities", "rates", 0.2]]}, "again"),
        ({"dependence.correlations": [["rates", "Equities"]]}, "has only 2 entries"),
        ({"dependence.df": None}, "a t copula needs it"),
        ({"market.curve": None}, "needs a yield curve"),
        ({"market.curve": 2.5}, "write 0.025"),
        ({"lines.Motor.reserve.payout": [0.5, 0.4]}, "adds up to 0.9"),
        ({"assets.Government bonds.coupon": None}, "coupon: is missing"),
    ],
)
def test_bad_balance_sheets(changes, message):
    assert message in refusal(MULTILINE, set=changes)


@pytest.mark.parametrize(
    "count", [{"distribution": "poisson", "mean": 0.02}, {"distribution": "binomial", "n": 100, "p": 0.0002}]
)
@pytest.mark.parametrize("reinstatements", [0, 1])
def test_the_rare_year_in_which_a_layer_runs_out_is_found(count, reinstatements):
    """The net loss is flat until the claim after the last reinstatement."""
    layer = {"type": "xl", "retention": 0, "limit": 1e5, "reinstatements": [0] * reinstatements}
    severity, noise = {"distribution": "empirical", "values": [1e5]}, {"distribution": "normal", "mean": 100, "sd": 10}
    line = {"name": "L", "attritional": noise, "frequency": count, "severity": severity, "reinsurance": [layer]}
    counts = stats.poisson(0.02) if count["distribution"] == "poisson" else stats.binom(100, 0.0002)
    through = counts.sf(np.arange(reinstatements + 1, 20))
    score = stats.norm.isf((0.01 - through[0]) / (1 - through[0]))
    exact = 100 + (1e5 * through.sum() + 10 * (1 - through[0]) * stats.norm.pdf(score)) / 0.01
    for seed in range(3):
        assert_agrees(
            assessed({"lines": [line], "measures": [ES]}, evaluations=20_000, seed=seed)["measures"][0], exact
        )
