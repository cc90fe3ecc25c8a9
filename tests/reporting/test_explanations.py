"""The figures of an assessment's sections, read back from the exhibits and set beside closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import solvcap
from tests.reporting.reading import Reader
from tests.support import ES, PAPER, VAR, constant, poisson

SCORE, SHORTFALL = stats.norm.isf(0.005), stats.norm.pdf(stats.norm.isf(0.01)) / 0.01


def normal(mean, sd):
    return {"distribution": "normal", "mean": mean, "sd": sd}


# The loss is normal, with a mean of -36. Its two parts have deviations of 30 and 40, and a correlation of a half.
SHEET = {
    "currency": "EUR m",
    "assets": [{"name": "Fund", "type": "bond", "value": 300, "return": normal(0.02, 0.1)}],
    "lines": [{"name": "Motor", "premium": 100, "attritional": normal(70, 40)}],
    "other_liabilities": 100,
    "dependence": {"correlations": [["Fund", "Motor.attritional", -0.5]]},
    "measures": [VAR, ES | {"profit_credit": 0.25}],
}
SD = math.sqrt(30**2 + 40**2 + 30 * 40)
SHARES = {"Fund": (30**2 + 600) / SD, "Motor underwriting": (40**2 + 600) / SD}  # These are of the deviation.
PROFITS = {"Fund": 6, "Motor underwriting": 30}


@pytest.fixture(scope="module")
def result():
    return solvcap.assess(SHEET, evaluations=8000)


@pytest.fixture(scope="module")
def report(result):
    return Reader(result)


def test_contributions_are_those_of_a_normal_loss(report):
    for label, multiple, credit in (("VaR 99.5%", SCORE, 1), (report.columns("Contributions to")[1], SHORTFALL, 0.25)):
        for name, share in SHARES.items():
            report.assert_near("Contributions to", name, label, multiple * share - credit * PROFITS[name])
        report.assert_near("Contributions to", "Capital", label, multiple * SD - credit * 36)
    bars = report.chart("What drives")["VaR 99.5%"]
    assert list(bars) == ["Motor underwriting", "Fund"]
    assert bars == pytest.approx({name: SCORE * share for name, share in SHARES.items()}, rel=0.03)


def test_stand_alone_risks_lead_to_the_capital(report):
    title = "Stand-alone capital"
    for label, multiple, credit in zip(report.columns(title)[::-1], (SHORTFALL, SCORE), (0.25, 1), strict=True):
        exact = {"Bond return": 30 * multiple, "Premium": 40 * multiple, "Diversification": multiple * (SD - 70)}
        exact |= {"Expected profit": -36 * credit, "Capital": multiple * SD - 36 * credit}
        assert report.table(title).keys() == exact.keys()
        for name, value in exact.items():
            report.assert_near(title, name, label, value)
    assert report.chart("From stand-alone")["VaR 99.5%"] == pytest.approx(exact, abs=1.5)
    report.assert_near("Resulting rank", "Fund", "Correlation", 6 / math.pi * math.asin(0.25))


def test_the_distribution_is_that_of_a_normal_loss(report):
    loss = stats.norm(-36, SD)
    table = report.table("Loss by return period")
    assert "1 in 200 years" in table
    for name, row in table.items():
        years = int(name.split()[2].replace(",", ""))
        assert row["Confidence level"] == pytest.approx(1 - 1 / years)
        report.assert_near("Loss by return period", name, "Loss", loss.isf(1 / years))
    curve = report.chart("Loss exceeded once")
    middle = {years: value for years, value in curve["Loss"].items() if 10 <= years <= 1000}
    assert middle == pytest.approx({years: loss.isf(1 / years) for years in middle}, abs=0.05 * SD)
    assert set(curve["Own funds"].values()) == {200}
    # A mark is the measure of the loss, before any profit is withheld.
    marks = [next(iter(points)) for points in list(report.chart("Distribution of").values())[1:]]
    assert marks == pytest.approx([SCORE * SD - 36, SHORTFALL * SD - 36], rel=0.01)
    edges, heights = map(np.array, zip(*report.chart("Distribution of")["Loss"].items(), strict=True))
    assert heights[:-1] == pytest.approx(np.diff(loss.cdf(edges)), abs=0.012)
    weights = list(report.chart("How each measure").values())[1]
    assert weights == pytest.approx({years: min(100 / years, 1) for years in weights})


def test_the_typical_year_is_the_normal_loss_given_its_quantile(result, report):
    title, loss = "The years behind VaR 99.5%", {name: SCORE * SHARES[name] - PROFITS[name] for name in SHARES}
    report.assert_near(title, "Fund", "All such years", -loss["Fund"] / 300)
    report.assert_near(title, "Motor underwriting result", "All such years", -loss["Motor underwriting"])
    # Given their sum, the gap between the two parts is normal too.
    gap = SCORE * (SHARES["Motor underwriting"] - SHARES["Fund"])
    spread = math.sqrt(30**2 + 40**2 - 1200 - (700 / SD) ** 2)
    causes = result.to_dict()["typical_year"]["by_cause"]
    assert causes[0]["share"]["value"] == pytest.approx(stats.norm.cdf(gap / spread), abs=0.08)
    assert report.table(title)["Share of such years"]["Led by Motor underwriting"] == causes[0]["share"]["value"]
    values = {own["name"]: own["value"] for own in causes[0]["values"]}
    assert (
        f"{causes[0]['share']['value']:.0%} of such years are led by Motor underwriting. On average: Motor "
        f"underwriting result -EUR {-values['Motor underwriting result']:.0f}m; Fund {values['Fund']:.0%}."
    ) in report.text("Typical bad year")


def test_a_year_is_described_by_its_own_line_and_not_by_a_namesake_or_a_profit():
    lines = [
        {"name": "Motor", "premium": 100, "attritional": normal(70, 40)},
        {"name": "Motor fleet", "premium": 900, "attritional": normal(100, 35)},
    ]
    text = Reader(solvcap.assess({"lines": lines, "measures": [VAR]}, evaluations=2000)).text("Typical bad year")
    assert "led by Motor underwriting. On average: Motor underwriting result -" in text
    lines[1]["attritional"] = normal(100, 1)
    text = Reader(solvcap.assess({"lines": lines, "measures": [VAR]}, evaluations=2000)).text("Typical bad year")
    assert "on average: Motor underwriting result -" in text


BOND = {"type": "bond", "maturity": 3, "coupon": 0.03}
INSURER = {
    "currency": "EUR m",
    "market": {"curve": {1: 0.02, 10: 0.03}, "rate_volatility": 0.008, "currencies": {"USD": {"volatility": 0.1}}},
    "assets": [
        BOND | {"name": "State", "value": 400, "rating": "AA", "sector": "government"},
        BOND | {"name": "Loan", "value": 60, "spread": 0.015, "rating": "BBB", "issuer": "Acme", "currency": "USD"},
        {"name": "Deposit", "type": "cash", "value": 30, "rate": 0.01, "rating": "BBB", "issuer": "ACME"},
        {"name": "Stake", "type": "stock", "value": 10, "drift": 0.06, "volatility": 0.25, "issuer": "Acme"},
        {"name": "Debtors", "type": "receivable", "value": 100, "overdue": 25},
    ],
    "lines": [
        {
            "name": "Motor",
            "segment": "other_motor",
            "currency": "USD",
            "premium": 200,
            "expenses": "25%",
            "attritional": {"distribution": "gamma", "mean": "60%", "cv": 0.1},
            "frequency": poisson(2),
            "severity": constant(8),
            "reserve": {"value": 250, "recoverable": 40, "cv": 0.07, "payout": [0.6, 0.4]},
            "premium_provision": 20,
            "reinsurance": [{"type": "xl", "retention": 5, "limit": 10, "premium": 7, "reinstatements": [0.5]}],
        }
    ],
    "other_liabilities": 35,
    "solvency_ii": {"tax_rate": 0.25, "foreseeable_dividends": 4, "given": {"risk_margin": 12, "market.spread": 3}},
    "dependence": {"correlations": [["Stake", "rates", 0.3]]},
    "scenarios": [{"name": "Dearer", "set": {"solvency_ii.given.market.spread": 5, "assets.Loan.spread": 0.02}}],
    "measures": [VAR],
}


@pytest.fixture(scope="module")
def insurer():
    return Reader(solvcap.assess(INSURER, evaluations=500, breakdown=False))


def test_the_balance_sheet_adds_up_to_own_funds(insurer):
    assert insurer.shown("Balance sheet at") == [
        ["State", "Bond", "400.0", "80.0%"],
        ["Loan", "Bond", "60.0", "12.0%"],
        ["Deposit", "Cash", "30.0", "6.0%"],
        ["Stake", "Stock", "10.0", "2.0%"],
        ["Debtors", "Receivable, 25% overdue", "100.0", ""],
        ["Motor", "Reserve, net of 40 recoverable", "-250.0", ""],
        ["Motor", "Premium provision", "-20.0", ""],
        ["Other liabilities", "Liability", "-35.0", ""],
        ["Risk margin", "Liability", "-12.0", ""],
        ["Foreseeable dividends", "Deduction", "-4.0", ""],
        ["Own funds", "", "279.0", ""],
    ]


def test_who_owes_the_assets_and_in_what_currency(insurer):
    assert insurer.table("Bonds and cash by rating") == {
        "AA": {"Government": 400, "Corporate": 0, "Bank": 0},
        "BBB": {"Government": 0, "Corporate": 60, "Bank": 30},
    }
    assert insurer.table("Largest issuers") == {"Acme": {"Value": 100, "Share of assets": pytest.approx(100 / 600)}}
    assert insurer.table("Foreign currencies")["USD"]["Assets less reserves"] == pytest.approx(60 - 250)


def test_the_assumptions_are_the_files(insurer):
    loan = insurer.table("Bonds", "Assumptions")["Loan"]
    assert [loan[key] for key in ("Value (EUR m)", "Maturity (years)", "Coupon", "Spread")] == [60, 3, 0.03, 0.015]
    assert insurer.shown("Equities and property") == [["Stake", "Stock", "10", "6%", "25%", "Acme"]]
    line = insurer.table("Lines of business")["Motor"]
    assert [line[f"{key} (EUR m)"] for key in ("Premium", "Expenses", "Premium provision")] == [200, 50, 20]
    claims = [row[2] for row in insurer.shown("Claims")]
    assert claims == ["Gamma: mean 120, cv 10%", "Poisson: mean 2", "Empirical: values (8)"]
    assert insurer.shown("Reserves") == [["Motor", "250", "40", "7%", "60%; 40%"]]
    treaty = insurer.table("Treaties", "Assumptions")["Motor"]
    assert [treaty[f"{key} (EUR m)"] for key in ("Retention", "Limit", "Premium")] == [5, 10, 7]
    assert treaty["Reinstatements"] == "50%"
    assert [row[1] for row in insurer.shown("Market", "Assumptions")] == ["1: 2%; 10: 3%", "0.8%", "volatility 10%"]
    assert [row[1] for row in insurer.shown("Solvency II", "Assumptions")] == ["25%", "4", "12", "3"]
    changes = "solvency_ii.given.market.spread = 5; assets.Loan.spread = 2%"
    assert insurer.shown("Scenarios", "Assumptions") == [["Dearer", changes]]
    assert insurer.chart("Correlations of")["Stake"] == {"Stake": 1, "Rates": 0.3}


def test_only_the_rates_among_the_parameters_of_a_return_are_percentages():
    bond = Reader(solvcap.assess(PAPER, evaluations=500, breakdown=False)).table("Bonds", "Assumptions")["Bond"]
    assert bond["Return"] == "beta: low -5%, high 5%, a 2, b 2"


@pytest.mark.parametrize(
    ("changes", "lacking"),
    [
        ({}, "operational risk, reinsurer default or tax"),
        (
            {
                "solvency_ii": None,
                "scenarios": None,
                "reinsurers": [{"name": "Re", "rating": "A"}],
                "operational": {"frequency": poisson(1), "severity": constant(1)},
                "assets.Loan.pool_default": {"probability": 0.01, "recovery": 0.4, "correlation": 0.1},
            },
            "risk margin or tax",
        ),
    ],
)
def test_the_limits_name_what_this_file_leaves_out(changes, lacking):
    result = solvcap.assess(solvcap.load(INSURER, set=changes), evaluations=500, breakdown=False)
    text = Reader(result).text("Limits")
    assert f"It has no {lacking}." in text
    assert ("never default" in text) == ("assets.Loan.pool_default" not in changes)
