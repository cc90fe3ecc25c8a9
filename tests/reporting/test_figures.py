"""The figures in the board pack's sentences and tables, for an insurer that is simple enough to work out by hand."""

import re

import numpy as np
import pytest
from scipy import stats

import solvcap
from tests.reporting.reading import Reader
from tests.support import VAR

# Nothing but the claims is random. Each year earns 10 on underwriting, and own funds of 100 earn 5%.
INSURER = {
    "market": {"curve": 0.05},
    "assets": [
        {"name": "Cash", "type": "cash", "value": 100, "rate": 0.05},
        {"name": "Bond", "type": "bond", "value": 100, "maturity": 4, "coupon": 0},
    ],
    "lines": [
        {
            "name": "Motor",
            "premium": 200,
            "expenses": 50,
            "attritional": {"distribution": "normal", "mean": 140, "sd": 25},
            "reserve": {"value": 100, "payout": [1]},
            "claims_payout": [0.25, 0.75],
        }
    ],
    "measures": [VAR],
    "target_ratio": 1.5,
    "stresses": [
        {"name": "Mild", "reserves": 0.1},
        {"name": "Severe", "reserves": 0.6},
        {"name": "Middling", "reserves": 0.35},
    ],
    "plan": {"years": 2, "tax_rate": 0.2, "dividends": {"share": 0.5, "above_ratio": 0}},
}
CAPITAL = 25 * stats.norm.ppf(0.995) - 15
BY_STRESS = {"Mild": 90, "Severe": 40, "Middling": 65}  # own funds, which earn 5% of themselves


def near(value):
    """Sampled figures here are good to well within 1%."""
    return pytest.approx(value, rel=0.01)


def numbers(text, start, count):
    """The first few after some words, with a percentage as a fraction."""
    found = re.findall(r"-?\d[\d,]*\.?\d*%?", text[text.index(start) + len(start) :])[:count]
    return [float(own.rstrip("%.").replace(",", "")) / (100 if own.endswith("%") else 1) for own in found]


def ratio(own_funds, deferred=0):
    """The assets behind the deferred discount earn 5% too."""
    return own_funds / (25 * stats.norm.ppf(0.995) - 10 - 0.05 * (own_funds + deferred))


@pytest.fixture(scope="module")
def pack():
    return solvcap.report(INSURER, evaluations=8000)


@pytest.fixture(scope="module")
def page(pack):
    return Reader(pack)


def test_the_verdict_and_its_cards(page):
    text = page.text()
    assert numbers(text, "Own funds of", 4) == near([100, CAPITAL, 0.995, 100 / CAPITAL])
    assert "100 cover the capital" in text
    assert "The solvency ratio is at or above the firm's target of 150%." in text
    assert numbers(text, "The next year is expected to bring a profit of", 1) == near([15])
    assert list(page.cards().values()) == near([100, CAPITAL, 100 / CAPITAL])


def test_the_capital_table_and_the_year_ahead(page):
    row = page.table("Capital under each measure")["VaR 99.5%"]
    assert row == near({"Capital": CAPITAL, "Solvency ratio": 100 / CAPITAL, "Above the mean": CAPITAL + 15})
    mean, ruin = page.table("The year ahead").values()
    assert mean["Estimate"] == near(-15)
    assert ruin["95% from"] < ruin["Estimate"] < ruin["to"]
    assert ruin["Estimate"] == pytest.approx(stats.norm.sf(115 / 25), abs=2 * (ruin["to"] - ruin["95% from"]))


def test_a_shortfall_is_called_one():
    text = Reader(solvcap.report(INSURER | {"other_liabilities": 60, "stresses": []}, evaluations=2000)).text()
    assert "Own funds of 40 do not cover the capital" in text
    assert "The solvency ratio is below the firm's target" in text
    assert "It is below 100% before any stress." in text


def test_the_worst_stress_is_the_one_that_is_named(page):
    text = page.text()
    assert numbers(text, "The solvency ratio is at worst", 1) == near([ratio(40)])
    assert "under 'Severe'. It is below 100% under 'Severe'." in text
    assert "It is below the target of 150% under 'Severe' and 'Middling'." in text


def test_the_table_and_the_chart_of_stresses(page):
    table, chart = page.table("After each stress"), page.chart("The solvency ratio under each stress")["Ratio"]
    breaking = 100 - (25 * stats.norm.ppf(0.995) - 10) / 1.05  # the loss that leaves own funds at the capital
    for name, funds in BY_STRESS.items():
        expected = [funds, funds - 100, funds / ratio(funds), ratio(funds), breaking / (100 - funds)]
        assert list(table[name].values()) == near(expected)
    assert list(chart) == ["Today", "Mild", "Middling", "Severe"]
    assert list(chart.values()) == near([ratio(own) for own in (100, 90, 65, 40)])
    assert page.table("The shocks")["Severe"] == {"Shock": "reserves +60%"}


def test_the_way_to_a_breach(page):
    loss, chance = numbers(page.text("Ways to breach"), "a loss above", 2)
    assert loss == near(100 - CAPITAL)
    assert chance == pytest.approx(stats.norm.sf((115 - CAPITAL) / 25), rel=0.06)  # it is shown to two digits


def test_the_central_plan_reconciles(page):
    """Each year leaves 105 of claims to pay, at a discount of 5, and year 2 gains that of both years.

    Profits are thus 15 and 25.55; a fifth is tax, and half of the rest is paid out.
    """
    balance, result = page.table("Balance sheet"), page.table("Profit and loss")
    assert list(balance["Own funds"].values()) == near([100, 106, 116.22])
    assert list(balance["Reserves"].values()) == near([-100, -100, -100])
    assert list(balance["Tradable assets"].values()) == near([200, 211, 216.22])
    assert list(balance["Deferred discount"].values()) == near([0, -5, 0])
    second = {name: row["Year 2"] for name, row in result.items()}
    assert list(second.values()) == near([106, 200, -50, -140, 10, 10.55, -5, -5.11, -10.22, 116.22])
    flows = {name: row["Year 1"] for name, row in page.table("Expected cash flows").items()}
    assert list(flows.values())[:-1] == near([200, -50, -35, -105, -3, -6])
    assert list(flows.values())[-1] == pytest.approx(1, abs=0.1)
    capital = page.table("Capital for the year ahead")
    assert list(capital["Simulated ratio"].values()) == near([ratio(100), ratio(106, 5), ratio(116.22)])
    liquidity = page.chart("Expected cash flows against liquid assets")
    assert [series["Year 1"] for series in liquidity.values()] == near([200, 199, 200])


def test_the_plans_sentences_and_tables(pack, page):
    first, last = (year.chances for year in pack.projection.years)
    assert numbers(page.text(), "own funds go to", 2) == near([116.22, ratio(116.22)])
    breach = numbers(page.text(), "Within 2 years, the chance that own funds fall below the capital is", 1)
    ruin = numbers(page.text(), "and that of ruin", 1)
    assert [*breach, *ruin] == pytest.approx([last.breach.value, last.ruin.value], rel=0.05)
    table = page.table("The chances of a breach and of ruin")
    assert table["Year 1"]["Below the capital"] == pytest.approx(
        stats.norm.sf((115 - 106 / ratio(106, 5)) / 25), abs=4.5 * first.breach.standard_error
    )
    assert (table["Year 2"]["Below the capital"], table["Year 2"]["Ruin"]) == (last.breach.value, last.ruin.value)
    assert table["Year 2"]["Central ratio"] == near(ratio(116.22))


def test_the_capital_to_last_the_plan_is_that_of_a_plain_walk(page):
    surprises = 25 * stats.norm.rvs(size=(2, 2_000_000), random_state=0)
    first = 15 + surprises[0]
    second = 15 + 0.05 * (205 + first - 0.6 * first.clip(0)) + surprises[1]
    earned = np.cumsum([first, second], axis=0)
    losses = 0.2 * np.maximum.accumulate(earned.clip(0)) - earned
    shown = page.table("Capital needed to last the plan")["VaR 99.5%"]["Capital"]
    assert shown == near(np.quantile(losses.max(axis=0), 0.995))


def test_the_plan_under_stress(page):
    """The severe stress leaves 40, and its loss of 60 shelters the first year's profit of 12 from tax."""
    row = page.table("The central ratio at each year end")["Severe"]
    assert (row["Today"], row["Year 1"]) == near((ratio(40), ratio(46, 5)))
    chances = [own["Ruin"] for own in page.table("The chances within the plan").values()]
    assert chances[0] < chances[1] < chances[3] < chances[2]


def test_the_plans_quantiles_are_in_their_columns(pack):
    page = Reader(pack.projection)
    row, fan = page.table("Own funds")["Year 1"], page.chart("Own funds")
    for name, level in (("0.5%", 0.005), ("5%", 0.05), ("95%", 0.95)):
        profit = 15 + 25 * stats.norm.ppf(level)
        error = 4.5 * pack.projection.years[0].own_funds[level].standard_error
        assert row[name] == fan[name][1] == pytest.approx(100 + profit * (0.4 if profit > 0 else 1), abs=error)


def test_durations_and_payments(page):
    text = page.text("Cash flows")
    assert numbers(text, "would lower own funds by about", 1) == [round((400 - 100) / 1.05 / 100, 1)]
    assert "The duration gap, over all assets, is +1.5 years." in text
    durations = page.table("Durations")
    assert [list(durations[name].values()) for name in ("Bond", "Motor reserve")] == [near([100, 4]), near([100, 1])]
    payments = page.chart("Expected payments by year")
    assert list(payments["Bonds"].values()) == near([0, 0, 0, 100 * 1.05**4])
    assert list(payments["Reserves"].values()) == near([105, 0, 0, 0])
