"""How the plan reserves each year's claims, and how it treats expected profit and a stress's tax."""

import math

import numpy as np
import pytest
from scipy import stats

import solvcap
from tests.reporting.reading import Reader
from tests.support import VAR, assert_agrees, constant, count_of, refusal

CASH = {"name": "C", "type": "cash", "value": 700, "rating": "AAA"}
FIFTHS = [0.2] * 5
PLAN_CODES = {
    "implausible_claims_payout",
    "refill_above_claims",
    "new_reserve_without_risk",
    "claims_taken_as_discounted",
    "tradable_assets_run_out",
    "unused_input",
}


def insurer(reserve, claims=72, plan=None, **keys):
    line = {"name": "L", "premium": 100, "expenses": 25, "attritional": constant(claims), **keys}
    line |= {"reserve": reserve} if reserve else {}
    return {"assets": [CASH], "lines": [line], "measures": [VAR], "plan": {"years": 5, **(plan or {})}}


def planned(sheet):
    result = solvcap.project(sheet, evaluations=1000)
    reserves = [-year.central.balance_sheet["reserves"] for year in result.years]
    return result, reserves, {own.code for own in result.warnings} & PLAN_CODES


def test_a_young_reserve_grows_by_its_claims_payout():
    result, reserves, codes = planned(insurer({"value": 10, "cv": 0.1, "payout": FIFTHS}, claims_payout=FIFTHS))
    assert reserves == pytest.approx([8 + 57.6, 6 + 100.8, 4 + 129.6, 2 + 144, 144])
    assert [year.central.own_funds for year in result.years] == pytest.approx([693, 696, 699, 702, 705])
    assert not codes
    row = Reader(result).table("How a year's claims are reserved")["L"]
    assert list(row.values())[:3] == pytest.approx([72, 57.6, 0.2])


@pytest.mark.parametrize(("reserve", "old"), [(None, 0), (10, 10), ({"value": 0, "cv": 0}, 0)])
def test_new_claims_are_discounted_and_grow_whatever_the_old_reserve_is(reserve, old):
    sheet = insurer(reserve, plan={"growth": 0.5, "years": 2}, claims_payout=[0.5, 0.25, 0.25])
    _, reserves, codes = planned(sheet | {"market": {"curve": 0.04}})
    new = 18 / 1.04 + 18 / 1.04**2
    assert reserves == pytest.approx([old + new, old + 18 / 1.04 + 1.5 * new])
    assert codes == {"new_reserve_without_risk"}


@pytest.mark.parametrize(
    ("reserve", "is_doubted"),
    [(1, True), ({"value": 20, "payout": [1]}, True), ({"value": 1, "cv": 0.1}, False), (500, False)],
)
def test_a_reserve_with_no_cv_is_doubted_where_the_plan_builds_it_up(reserve, is_doubted):
    codes = planned(insurer(reserve, plan={"years": 2}, claims_payout=[0.1, 0.3, 0.6]))[2]
    assert ("new_reserve_without_risk" in codes) is is_doubted


@pytest.mark.parametrize("curve", [0.04, -0.01, {1: 0.01, 5: 0.06}])
def test_each_year_pays_its_share_and_the_run_off_just_the_claims(curve):
    """Two years are written, the second half as large again, and the cash earns nothing."""
    shares, plan = [0.1, 0.2, 0, 0.7], {"years": 6, "growth": [0.5, -1]}
    result = planned(insurer(None, plan=plan, claims_payout=shares) | {"market": {"curve": curve}})[0]
    flows = [year.central.cash_flows for year in result.years]
    paid = [-own["new_claims_and_reinsurance"] - own["opening_provisions"] for own in flows]
    assert paid == pytest.approx([*np.convolve([72, 108], shares), 0])
    assert result.years[-1].central.own_funds == pytest.approx(700 + 2.5 * 3)


def test_business_that_breaks_even_never_loses_where_the_assets_earn_the_curve():
    """From year 2 on, own funds are the assets less the present value of what is unpaid."""
    sheet = insurer(None, claims=75, plan={"years": 7}, claims_payout=[0, 0, 0, 0, 1])
    result = planned(sheet | {"assets": [CASH | {"value": 0.01, "rate": 0.04}], "market": {"curve": 0.04}})[0]
    funds, gain = [year.central.own_funds for year in result.years], 75 * (1 - 1.04**-4)
    later = [0.01 * 1.04**year + gain * (1.04**year - 1) / 0.04 for year in range(2, 8)]
    assert funds == pytest.approx([0.0104, *later])
    assert funds == sorted(funds)
    assert [year.central.balance_sheet["deferred_discount"] for year in result.years[:2]] == pytest.approx([-gain, 0])
    assert Reader(result).table("How a year's claims are reserved")["L"]["Discount"] == pytest.approx(gain, abs=0.01)


def test_the_discount_leaves_the_formula_a_best_estimate_and_the_capital_as_in_assess():
    claims = {"distribution": "normal", "mean": 72, "sd": 10}
    sheet = insurer(None, plan={"years": 2}, attritional=claims, claims_payout=[0, 1], segment="motor_liability")
    sheet |= {"solvency_ii": {"rules": 2016}, "currency": "EUR m", "market": {"curve": 0.04}}
    for year, deferred in zip(planned(sheet)[0].years, (72 - 72 / 1.04, 0), strict=True):
        central = year.central
        later = {"assets.C.value": central.balance_sheet["tradable_assets"], "other_liabilities": deferred}
        later |= {"lines.L.reserve": {"value": 72 / 1.04, "payout": [1]}}
        alone = solvcap.scr(solvcap.load(sheet, set=later)).statement
        assert (central.ratio, central.own_funds) == pytest.approx((alone.ratio, alone.own_funds), rel=1e-3)
        assert_agrees(central.capital.to_dict(), 10 * stats.norm.ppf(0.995) - 3 + 72 - 72 / 1.04)


@pytest.mark.parametrize("plan", [{}, {"refill": 1}])
@pytest.mark.parametrize(("curve", "cash", "is_doubted"), [(0.01, 100, False), (0.06, 700, False), (0.06, 200, True)])
def test_a_level_reserve_takes_its_claims_as_discounted_and_says_so(plan, curve, cash, is_doubted):
    reserve = {"value": 60 / (1 + curve) + 40 / (1 + curve) ** 2, "payout": [0.6, 0.4]}
    sheet = insurer(reserve, plan={"years": 2, **plan})
    result, reserves, codes = planned(sheet | {"assets": [CASH | {"value": cash}], "market": {"curve": curve}})
    assert reserves == pytest.approx([reserve["value"]] * 2)
    assert result.years[-1].central.own_funds == pytest.approx(cash + 6 - reserve["value"] * (1 + 2 * curve))
    assert codes == ({"claims_taken_as_discounted"} if is_doubted else set())
    assert any("pays 77.5 for them in all" in text for text in result.warnings) is is_doubted


def test_a_reserve_that_starts_at_zero_has_its_variation_once_it_is_built_up():
    result, _, codes = planned(insurer({"value": 0, "cv": 0.1}, plan={"years": 2}, claims_payout=[0, 1]))
    sigma = math.sqrt(math.log(1.01))
    worse = 72 * math.expm1(sigma * stats.norm.ppf(0.95) - sigma**2 / 2)
    assert_agrees(result.years[1].own_funds[0.05].to_dict(), 706 - worse)
    assert not codes


def test_the_sample_is_aimed_at_a_reserve_that_is_yet_to_be_built_up():
    """Year 1 risks only the stock. Ruin needs year 2's reserve of 72 to more than double, which is lognormal."""
    stock = {"name": "S", "type": "stock", "value": 0.001, "drift": 0, "volatility": 0.2, "fixed": True}
    sheet = insurer({"value": 0, "cv": 0.2}, plan={"years": 2}, claims_payout=[0, 1])
    result = solvcap.project(sheet | {"assets": [CASH | {"value": 70}, stock]}, evaluations=4000)
    sigma = math.sqrt(math.log(1.04))
    exact, ruin = stats.norm.sf(math.log(148 / 72) / sigma + sigma / 2), result.years[1].chances.ruin
    assert_agrees(ruin.to_dict(), exact)
    assert 0 < ruin.standard_error < 0.2 * exact


def test_the_claims_that_are_reserved_are_net_of_every_treaty():
    """Of a claim of 100, the line's layer takes 20, the quota share 40 and the layer over all lines 10."""
    treaties = [{"type": "xl", "retention": 80, "limit": 50}, {"type": "quota_share", "share": 0.5}]
    line = {"name": "L", "premium": 200, "frequency": count_of(1), "severity": constant(100), "reinsurance": treaties}
    lines = [line | {"claims_payout": [0, 1]}, {"name": "M", "premium": 1, "attritional": constant(1)}]
    sheet = {"assets": [CASH], "lines": lines, "reinsurance": [{"type": "xl", "retention": 30, "limit": 50}]}
    assert planned(sheet | {"plan": {"years": 1}})[1] == pytest.approx([30])


def test_the_formula_of_a_grown_reserve_is_that_of_its_balance_sheet():
    sheet = insurer({"value": 10, "payout": FIFTHS}, claims_payout=FIFTHS, segment="motor_liability")
    sheet |= {"solvency_ii": {"rules": 2016}, "currency": "EUR m", "market": {"curve": 0}}
    last = planned(sheet)[0].years[-1].central
    later = {"assets.C.value": 849, "lines.L.reserve": {"value": 144, "payout": [0.4, 0.3, 0.2, 0.1]}}
    alone = solvcap.scr(solvcap.load(sheet, set=later)).statement
    assert (last.ratio, last.own_funds, last.statement.scr) == pytest.approx((alone.ratio, alone.own_funds, alone.scr))


def test_a_small_premium_cannot_refill_a_large_reserve():
    result, reserves, codes = planned(insurer({"value": 500, "payout": FIFTHS}, claims=1, premium=26))
    assert reserves == pytest.approx([401, 302, 203, 104, 5])
    assert [sum(year.central.cash_flows.values()) for year in result.years] == pytest.approx([-99] * 5)
    assert "implausible_claims_payout" in codes


def test_a_reserve_with_no_payout_grows_by_no_more_than_the_claims():
    assert planned(insurer(500, claims=1, premium=26, plan={"growth": 1, "years": 2}))[1] == pytest.approx([501, 503])


@pytest.mark.parametrize(("refill", "last", "expected"), [(1, 500, {"refill_above_claims"}), (0, 0, set())])
def test_a_refill_that_is_given_keeps_its_meaning(refill, last, expected):
    sheet = insurer({"value": 500, "payout": FIFTHS}, claims=1, premium=26, plan={"refill": refill}, claims_payout=[1])
    _, reserves, codes = planned(sheet)
    assert (reserves[-1], codes) == (pytest.approx(last), expected | {"unused_input"})


@pytest.mark.parametrize(
    ("reserve", "segment", "is_doubted"),
    [
        ({"value": 10, "payout": FIFTHS}, None, True),
        ({"value": 144, "payout": [0.1, 0.4, 0.3, 0.2]}, None, True),
        (None, "general_liability", True),
        (10, "motor_liability", True),
        ({"value": 144, "payout": [0.4, 0.3, 0.2, 0.1]}, "motor_liability", False),
        ({"value": 15, "payout": [0.9, 0.1]}, "other_motor", False),
        (None, "fire_property", False),
    ],
)
def test_a_level_reserve_is_doubted_where_it_implies_an_implausible_payout(reserve, segment, is_doubted):
    codes = planned(insurer(reserve, plan={"years": 1}, **({"segment": segment} if segment else {})))[2]
    assert ("implausible_claims_payout" in codes) is is_doubted


def test_a_triangle_gives_the_claims_payout(tmp_path):
    file = tmp_path / "paid.csv"
    file.write_text("year,12,24,36,48\n2021,50,80,100,100\n2022,100,160,200,\n2023,150,240,,\n2024,200,,,\n")
    sheet = insurer({"triangle": str(file)})
    assert solvcap.load(sheet).sheet.lines[0].claims_payout == pytest.approx((0.5, 0.3, 0.2))
    assert planned(sheet)[1][-1] == pytest.approx(72 * (0.5 + 0.2))
    assert solvcap.load(sheet, set={"lines.L.claims_payout": [1]}).sheet.lines[0].claims_payout == (1,)


def test_the_later_quarters_of_a_year_have_paid_less_by_its_end(tmp_path):
    """Each quarter pays a quarter of its claims in each of four quarters."""
    origins = [f"{year}Q{quarter}" for year in (2023, 2024) for quarter in range(1, 5)]
    rows = [[name, *(str(25 * min(age, 4)) for age in range(1, 9 - index))] for index, name in enumerate(origins)]
    file = tmp_path / "paid.csv"
    file.write_text(
        "\n".join(["origin,3,6,9,12,15,18,21,24", *(",".join(row + [""] * (9 - len(row))) for row in rows)])
    )
    payout = solvcap.load(insurer({"triangle": str(file)})).sheet.lines[0].claims_payout
    assert payout == pytest.approx((10 / 16, 6 / 16))


def test_a_claims_payout_must_add_up():
    assert "lines.L.claims_payout: adds up to 0.8" in refusal(insurer(10, claims_payout=[0.5, 0.3]))


@pytest.mark.parametrize("tax_rate", [0, 0.3])
def test_no_profit_credit_takes_out_every_years_expected_profit(tax_rate):
    """Each year earns 100 less normal claims of 60, and a plain walk gives the largest cumulative loss."""
    claims = {"distribution": "normal", "mean": 60, "sd": 10}
    measures = [VAR | {"profit_credit": credit} for credit in (0, 0.9, 1)]
    sheet = insurer(None, plan={"tax_rate": tax_rate}, attritional=claims, expenses=0) | {"measures": measures}
    found = solvcap.project(sheet, evaluations=8000).to_dict()["measures"]
    surprises = 10 * np.random.default_rng(0).standard_normal((20, 20_000, 5))
    for measure, credit in zip(found, (0, 0.9, 1), strict=True):
        earned = np.cumsum(40 * credit + surprises, axis=2)
        taxed = tax_rate * np.maximum.accumulate(np.maximum(earned, 0), axis=2)
        largest = (taxed - earned).max(axis=2)
        error = np.quantile(largest, 0.995, axis=1).std(ddof=1) / math.sqrt(20)
        assert_agrees(measure, np.quantile(largest, 0.995), error)
    assert_agrees(
        solvcap.project(sheet, years=1, evaluations=2000).to_dict()["measures"][0], 10 * stats.norm.ppf(0.995)
    )


def test_profit_that_is_taken_out_earns_nothing_later():
    """The stock is expected to earn a fifth a year. With that sold each year, the stake stays at 100 on average."""
    stock = {"name": "S", "type": "stock", "value": 100, "drift": math.log(1.2), "volatility": 0.1}
    sheet = {"assets": [stock], "measures": [VAR | {"profit_credit": 0}], "plan": {"years": 3}}
    value, lowest = 100.0, np.inf
    for scores in np.random.default_rng(0).standard_normal((3, 20, 20_000)):
        value = value * 1.2 * np.exp(0.1 * scores - 0.005) - 20
        lowest = np.minimum(lowest, value)
    error = np.quantile(lowest, 0.005, axis=1).std(ddof=1) / math.sqrt(20)
    found = solvcap.project(sheet, evaluations=4000).to_dict()["measures"][0]
    assert_agrees(found, 100 - np.quantile(lowest, 0.005), error)


@pytest.mark.parametrize(
    ("shock", "own_funds"),
    [
        ({"claim": {"L": 50}}, [550, 590, 621]),  # 10 of the loss is left for the second year
        ({"reserves": -0.5}, [650, 663, 691]),  # the gain of 50 is taxed with the first year's 40
    ],
)
def test_a_stress_is_carried_into_the_plans_tax(shock, own_funds):
    sheet = insurer(100, claims=35, plan={"years": 2, "tax_rate": 0.3}) | {"stresses": [{"name": "S", **shock}]}
    [variant] = solvcap.project(sheet, evaluations=1000).to_dict()["variants"]
    assert [year["own_funds"] for year in variant["central"]] == pytest.approx(own_funds)
