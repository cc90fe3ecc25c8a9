"""`solvcap project`."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import solvcap
from solvcap.projection.draws import OneYear
from solvcap.projection.paths import NextYear
from solvcap.projection.projector import Projector
from solvcap.projection.solvency import Formula
from solvcap.projection.year import RollForward
from tests import plain_projection
from tests.balance_sheet.test_against_simulator import BATCHES, mixed_portfolio, random_portfolio
from tests.support import ES, ROOT, VAR, assert_agrees, constant, count_of, refusal

EXAMPLE = ROOT / "portfolios" / "solvency_ii.yaml"


def projector_of(portfolio, years):
    plan = portfolio.spec.plan.build(portfolio.sheet, years, [0.6 * own.premium for own in portfolio.sheet.lines])
    formula = Formula(portfolio.solvency, plan, portfolio.spec.valuation_date) if portfolio.solvency else None
    declared = portfolio.formula_inputs.foreseeable_dividends if formula else 0
    return Projector(RollForward(OneYear(portfolio.sheet), plan), formula, declared)


@pytest.mark.parametrize("seed", range(2))
def test_the_first_year_is_the_one_year_model_scenario_by_scenario(seed, tmp_path):
    sheet = mixed_portfolio(seed, tmp_path)
    for treaty in (*sheet["reinsurance"], *(own for line in sheet["lines"] for own in line["reinsurance"])):
        if isinstance(treaty.get("premium"), dict):
            treaty["premium"] = 1
    projector = projector_of(solvcap.load(sheet | {"plan": {"growth": 0.1}}), 3)
    model = projector.roll_forward.one_year.model
    scores = 1.5 * np.random.default_rng(seed).standard_normal((300, model.dimension))
    losses = model(scores) @ model.exposure(0)
    assert NextYear(projector.roll_forward, [projector.roll_forward.today])(scores)[:, 0] == pytest.approx(
        losses, abs=1e-9 * losses.std()
    )


def test_a_plan_by_hand():
    """The first year loses 10, and each later one earns what the cash and the growth give."""
    line = {"name": "L", "premium": 100, "expenses": 60, "attritional": constant(60)}
    plan = {"years": 3, "growth": [-0.75, 0], "tax_rate": 0.25, "dividends": {"share": 0.5, "above_ratio": 0}}
    sheet = {"assets": [{"name": "C", "type": "cash", "value": 100, "rate": 0.1}], "lines": [line], "plan": plan}
    result = solvcap.project(sheet | {"measures": [VAR]}, evaluations=1000).to_dict()
    # Year 2: 9 - 5, all set against the loss. Year 3: 9.2 - 5, untaxed too, with 1.8 of the loss still left.
    assert [year["own_funds"]["mean"]["value"] for year in result["years"]] == pytest.approx([90, 92, 94.1])
    longer = solvcap.project(sheet, years=4, evaluations=1000).to_dict()["years"][3]
    profit = 9.41 - 5
    tax = 0.25 * (profit - 1.8)
    assert longer["central"]["result"]["tax"] == pytest.approx(-tax)
    assert longer["own_funds"]["quantiles"]["0.005"]["value"] == pytest.approx(94.1 + (profit - tax) / 2)
    assert result["measures"][0]["value"] == pytest.approx(10)
    assert result["years"][2]["ruin_probability"]["value"] == 0


def test_reserves_run_off_by_their_payout_and_new_claims_keep_them_level():
    reserve = {"value": 100 / 1.05 + 50 / 1.05**2, "payout": [2 / 3, 1 / 3]}
    lines = [
        {"name": "Open", "premium": 120, "attritional": constant(120), "reserve": reserve},
        {"name": "Shut", "reserve": reserve},
    ]
    sheet = {"assets": [{"name": "C", "type": "cash", "value": 400, "rate": 0.05}], "market": {"curve": 0.05}}
    years = solvcap.project(sheet | {"lines": lines}, years=2, evaluations=1000).to_dict()["years"]
    left = [-year["central"]["balance_sheet"]["reserves"] - reserve["value"] for year in years]
    assert left == pytest.approx([50 / 1.05, 0], abs=1e-9)
    assert years[1]["central"]["own_funds"] == pytest.approx((400 - 2 * reserve["value"]) * 1.05**2)


def central_years(sheet, **plan):
    result = solvcap.project(sheet | {"plan": plan, "measures": [VAR]}, evaluations=1000).to_dict()
    return result, [year["central"] for year in result["years"]]


def test_a_fixed_bond_matures_and_so_keeps_matching_its_reserve():
    bond = {"name": "B", "type": "bond", "value": 100, "maturity": 3, "coupon": 0, "fixed": True}
    sheet = {
        "assets": [bond, {"name": "C", "type": "cash", "value": 5}],
        "market": {"curve": 0.04, "rate_volatility": 0.01},
    }
    result, years = central_years(
        sheet | {"lines": [{"name": "L", "reserve": {"value": 100, "payout": [0, 0, 1]}}]}, years=4
    )
    assert [year["balance_sheet"]["other_assets"] for year in years] == pytest.approx([104, 108.16, 0, 0])
    assert [own["value"] for own in result["years"][3]["own_funds"]["quantiles"].values()] == pytest.approx([5] * 6)


def test_a_shared_treaty_recovers_what_each_line_has_grown_to():
    lines = [
        {"name": name, "premium": premium, "frequency": count_of(1), "severity": constant(size)}
        for name, premium, size in (("A", 90, 1), ("B", 10, 200))
    ]
    cover = {"type": "xl", "retention": 10, "limit": "unlimited"}
    _, years = central_years({"lines": lines, "reinsurance": [cover]}, years=3, growth={"B": [0.5, -1]})
    assert [year["result"]["claims_and_reinsurance"] for year in years] == pytest.approx([-11, -16, -1])


def test_no_dividend_is_paid_below_the_mcr():
    line = {"name": "L", "segment": "assistance", "premium": 3, "attritional": constant(2.5)}
    sheet = {
        "assets": [{"name": "C", "type": "cash", "value": 2, "rating": "AAA"}],
        "lines": [line],
        "currency": "EUR m",
    }
    _, years = central_years(sheet | {"solvency_ii": {}}, years=3, dividends={"share": 1})
    assert [year["own_funds"] for year in years] == pytest.approx([2.5, 2.7, 2.7])


def test_a_closed_book_pays_its_premium_provision_off():
    sheet = {"assets": [{"name": "C", "type": "cash", "value": 60}], "lines": [{"name": "L", "premium_provision": 50}]}
    balance = central_years(sheet, years=1)[1][0]["balance_sheet"]
    assert (balance["tradable_assets"], balance["premium_provisions"]) == (10, 0)


def random_walk(debt, years=4, volatility=0.12):
    """One stock, and the exact chances by each year end of its value below the debt, and below the debt and its SCR."""
    stock = {"name": "S", "type": "stock", "value": 100, "drift": 0.04, "volatility": volatility}
    sheet = {"assets": [stock], "other_liabilities": debt, "plan": {"years": years}, "measures": [ES]}

    def below(level, year):
        times = np.arange(1, year + 1)
        limits = times * (0.04 - volatility**2 / 2) - math.log(level / 100)
        covariance = volatility**2 * np.minimum.outer(times, times)
        return 1 - stats.multivariate_normal(cov=covariance, seed=0, abseps=1e-6, releps=1e-6).cdf(limits)

    chances = {"ruin_probability": debt, "breach_probability": debt / 0.61}
    exact = [{key: below(level, year) for key, level in chances.items()} for year in range(1, years + 1)]
    return sheet | {"solvency_ii": {"rules": 2016, "mcr_floor": 0}}, exact


def test_a_random_walk_has_the_chances_of_the_multivariate_normal():
    sheet, exact = random_walk(52)
    years = solvcap.project(sheet, evaluations=8000).to_dict()["years"]
    for found, chances in list(zip(years, exact, strict=True))[1:]:
        for key, chance in chances.items():
            assert_agrees(found[key], chance, 1e-6)
            assert found[key]["standard_error"] < 0.15 * chance
    spread = 0.12 * math.sqrt(4)
    for level in (0.05, 0.5, 0.95):
        value = 100 * math.exp(0.16 - spread**2 / 2 + spread * stats.norm.ppf(level))
        assert_agrees(years[3]["own_funds"]["quantiles"][str(level)], value - 52)
        assert_agrees(years[3]["ratio"]["quantiles"][str(level)], (value - 52) / (0.39 * value))


def planned_portfolio(seed):
    sheet, rng = random_portfolio(seed), np.random.default_rng([2, seed])
    many, rare = sheet["lines"]
    size = many["premium"] / 1.6
    for asset in sheet["assets"]:
        asset["value"] *= 2.8 * size / (31 * sheet["assets"][2]["value"] / 5) if asset["name"] != "C" else 1
    sheet["market"] |= {"inflation_volatility": rng.uniform(0.01, 0.03), "currencies": {"USD": {"volatility": 0.1}}}
    sheet["assets"][0]["currency"] = rare["currency"] = "USD"
    many["premium"], many["reserve"]["recoverable"] = 1.75 * size, size
    many["claims_payout"] = [0.1, 0.2, 0.3, 0.2, 0.1, 0.1]
    dividends = {"share": rng.uniform(0.3, 1), "above_ratio": 1.2}
    return sheet | {
        "other_liabilities": sheet["assets"][2]["value"] + 0.3 * size,
        "reinsurers": [{"name": "X", "rating": "B", "share": 1}],
        "plan": {"years": 3, "growth": rng.uniform(-0.1, 0.2), "tax_rate": 0.3, "dividends": dividends},
    }


def assert_agrees_with_the_plain_projection(seed):
    sheet, rng = planned_portfolio(seed), np.random.default_rng(seed)
    result = solvcap.project(sheet, evaluations=12_000).to_dict()
    capitals = [year["central"]["capital"]["value"] for year in result["years"]]
    claims = plain_projection.expected_net_claims(sheet, 40_000, rng)
    batches = [np.array(list(plain_projection.project(sheet, capitals, claims, 3000, rng))) for _ in range(BATCHES)]

    def agrees(figure, statistic):
        by_batch = [statistic(paths[:, 0], paths[:, 1]) for paths in batches]
        pooled = np.concatenate(batches, axis=2)
        assert_agrees(figure, statistic(pooled[:, 0], pooled[:, 1]), np.std(by_batch, ddof=1) / np.sqrt(BATCHES))

    def frozen_at_ruin(funds):
        is_ruined = (funds < 0).any(axis=0)
        return funds[np.where(is_ruined, (funds < 0).argmax(axis=0), -1), np.arange(funds.shape[1])]

    last = result["years"][-1]
    assert 1e-3 < last["ruin_probability"]["value"] < last["breach_probability"]["value"] <= 1
    agrees(result["measures"][0], lambda _, lost: np.quantile(lost.max(axis=0), 0.99))
    agrees(last["ruin_probability"], lambda funds, _: (funds < 0).any(axis=0).mean())
    agrees(last["breach_probability"], lambda funds, _: (capitals > funds.T).any(axis=1).mean())
    agrees(last["own_funds"]["mean"], lambda funds, _: frozen_at_ruin(funds).mean())
    for level in (0.05, 0.25, 0.95):
        figure = last["own_funds"]["quantiles"][str(level)]
        agrees(figure, lambda funds, _, level=level: np.quantile(frozen_at_ruin(funds), level))


def test_a_random_portfolio_agrees_with_a_plain_projection():
    assert_agrees_with_the_plain_projection(1)


def test_own_funds_reconcile_on_every_path():
    portfolio, rng = solvcap.load(EXAMPLE), np.random.default_rng(0)
    projector = projector_of(portfolio, 4)
    draws = [
        projector.roll_forward.one_year.drawn(2 * rng.standard_normal((200, projector.roll_forward.one_year.dimension)))
        for _ in range(4)
    ]
    expected = portfolio.sheet.own_funds - portfolio.formula_inputs.foreseeable_dividends
    for end in projector.years(draws):
        expected = expected + end.result.profit - end.tax - end.dividends
        assert end.sheet.net_assets == pytest.approx(expected)
        after = projector.requirement(end.sheet)
        assert end.solvency.own_funds == pytest.approx(after.own_funds)
        assert end.solvency.required == pytest.approx(after.required, rel=1e-3)
        assert (after.eligible / after.required)[end.dividends > 0].min() > 1.8 - 1e-3


def test_the_formula_of_a_later_year_is_that_of_its_balance_sheet():
    line = {"name": "L", "segment": "legal_expenses", "premium": 100, "expenses": 20, "attritional": constant(70)}
    stock = {"name": "S", "type": "stock", "value": 300, "drift": 0, "volatility": 0.2}
    sheet = {"assets": [stock], "lines": [line | {"reserve": {"value": 80, "payout": [0.5, 0.5]}}], "solvency_ii": {}}
    sheet |= {"market": {"curve": 0}, "valuation_date": "2025-12-31", "currency": "EUR m", "plan": {"growth": 0.5}}
    first, second = (own["central"] for own in solvcap.project(sheet, years=2, evaluations=1000).to_dict()["years"])
    assert [own["solvency_ii"]["rules"] for own in (first, second)] == [2016, 2027]
    later = {"valuation_date": "2027-12-31", "assets.S.value": second["balance_sheet"]["tradable_assets"]}
    later |= {"lines.L.premium": 225, "lines.L.solvency_ii": {"last_premium": 150, "prior_premium": 100}}
    later |= {"lines.L.reserve.value": -second["balance_sheet"]["reserves"]}
    later |= {"lines.L.reserve.payout": [0.4, 0.6]}  # Year 1's claims left 40 to pay, and year 2's half as much again.
    alone = solvcap.scr(solvcap.load(sheet, set=later)).to_dict()["solvency_ii"]
    assert second["solvency_ii"]["modules"] == pytest.approx(alone["modules"])
    assert second["solvency_ii"]["mcr"] == pytest.approx(alone["mcr"])


def test_the_command_on_any_number_of_workers(cli, tmp_path):
    sheet = random_walk(52, 1)[0] | {"stresses": [{"name": "Crash", "equity": -0.2}], "name": "<b>"}
    (tmp_path / "walk.yaml").write_text(json.dumps(sheet))
    alone = solvcap.project("walk.yaml", years=2, evaluations=10_000)
    output = cli("project", "walk.yaml", "--years", 2, "--evaluations", 10_000, "--workers", 2).output
    stored = json.loads((tmp_path / "reports" / "walk-project.json").read_text())
    assert stored == alone.to_dict()
    assert "Within 2 years" in output
    assert "<b>" not in (tmp_path / "reports" / "walk-project.html").read_text()
    assert alone.to_frame()["year"].tolist() == [1, 2]
    assert_agrees(stored["variants"][0]["ruin_probability"], random_walk(65, 2)[1][1]["ruin_probability"])


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("plan.years", 11, "10"),
        ("plan.growth", {"Propety": 0.1}, "did you mean 'Property'"),
        ("plan.growth", 3, "3%"),
        ("plan.dividends", {"above_ratio": 1.5}, "share"),
    ],
)
def test_a_fault_has_its_fix(path, value, words):
    assert words in refusal(EXAMPLE, set={path: value})
