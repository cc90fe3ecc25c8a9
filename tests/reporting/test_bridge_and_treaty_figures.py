"""The figures in the report's bridge from the SCR, and in its tables of reinsurance, against closed forms."""

import math
import re

import pytest
from scipy import stats

import solvcap
from tests.reporting.reading import Reader
from tests.support import ES, VAR, count_of

Z = stats.norm.ppf(0.995)


def assert_shown(row, column, exact):
    """The cell after a figure is its 95% half-width, so this allows about 4.5 standard errors."""
    assert row[column] == pytest.approx(exact, abs=2.2 * (row[column + 1] or 0) + 1e-6)


@pytest.fixture(scope="module")
def bridge():
    """The stock is wilder than the formula's 39%, and the receivable bears a charge but no simulated risk."""
    assets = [
        {"name": "Stock", "type": "stock", "value": 100, "drift": 0.05, "volatility": 0.35},
        {"name": "Debtors", "type": "receivable", "value": 60},
    ]
    head = {"currency": "EUR m", "valuation_date": "2026-12-31", "measures": [VAR]}
    section = {"tax_rate": 0.2, "tax_capacity": 3}
    return Reader(solvcap.assess(head | {"assets": assets, "solvency_ii": section}, evaluations=4000))


BASIC = math.sqrt(39**2 + 9**2 + 0.5 * 39 * 9)
PROFIT, CAPITAL = 100 * math.expm1(0.05), -100 * math.expm1(0.05 - 0.35**2 / 2 - 0.35 * Z)


def test_the_steps_of_the_bridge(bridge):
    expected = {
        "Equity": ("both", 39, CAPITAL + PROFIT),
        "Diversification": ("both", BASIC - 48, 0),
        "Expected profit": ("simulation only", 0, -PROFIT),
        "Tax relief": ("formula only", -3, 0),
        "Default on receivables": ("formula only", 9, 0),
        "Capital": (None, BASIC - 3, CAPITAL),
    }
    rows = bridge.rows("Each risk under the formula")
    assert [row[0] for row in rows] == list(expected)
    for row, (held_by, formula, simulated) in zip(rows, expected.values(), strict=True):
        assert (row[1], row[2], row[5]) == (held_by, pytest.approx(formula), pytest.approx(row[3] - formula))
        assert_shown(row, 3, simulated)
    [bars] = bridge.chart("From the SCR to").values()
    assert list(bars.values()) == pytest.approx([BASIC - 3, *(row[5] for row in rows[:-1]), rows[-1][3]])


def test_the_sentences_of_the_bridge(bridge):
    text, table = bridge.text("Formula and simulation"), bridge.table("Each risk under the formula")
    simulated = table["Equity"]["Simulated"]
    assert f"Equity: EUR 39.00m by the formula, and EUR {simulated:.2f}m simulated. The file's stocks are more" in text
    assert "Default on receivables: EUR 9.00m in the SCR, and nothing like it in the simulation." in text
    assert "Tax relief lowers the SCR by EUR 3.00m." in text
    assert f"moves the simulated capital by EUR {-table['Expected profit']['Simulated']:.2f}m" in text
    assert text.index("Equity:") < text.index("Default on receivables:") < text.index("Tax relief lowers")
    years = 1 / stats.norm.cdf((math.log(1 - (BASIC - 3) / 100) - 0.05 + 0.35**2 / 2) / 0.35)
    middle, least, most = map(float, re.search(r"once in ([\d.]+) years \(95%: ([\d.]+) to ([\d.]+)", text).groups())
    assert least <= middle <= most
    assert middle == pytest.approx(years, abs=1.2 * (most - least) + 0.1)  # and for the rounding of the three


@pytest.fixture(scope="module")
def treaties():
    """One claim, uniform up to 100. The layer takes 30 in the tail, and 10.5 on average."""
    line = {"name": "L", "premium": 60, "frequency": count_of(1), "reserve": {"value": 0, "recoverable": 8}}
    line["severity"] = {"distribution": "uniform", "low": 0, "high": 100}
    line["premium_provision"] = {"value": 0, "recoverable": 4}
    line["reinsurance"] = [
        {"type": "xl", "name": "Layer", "retention": 50, "limit": 30, "premium": {"loading": 1}},
        {"type": "quota_share", "name": "Share", "share": 0.2, "commission": 0.25},
    ]
    panel = [
        {"name": "R", "rating": "A", "share": 0.75, "recovery": 1},
        {"name": "Q", "rating": "BBB", "share": 0.25, "recovery": 1},
    ]
    assets = [{"name": "Cash", "type": "cash", "value": 100}]
    portfolio = {"assets": assets, "lines": [line], "reinsurers": panel, "measures": [VAR, ES]}
    return Reader(solvcap.assess(portfolio, evaluations=4000))


def loss(recovered, premium, share, claim=99.5):
    """The VaR and the ES are both at a claim of 99.5."""
    return (1 - share) * (claim - recovered) + premium + share * 0.75 * (60 - premium) - 60


def test_capital_gross_and_net(treaties):
    for row in treaties.rows("Capital gross and net"):
        for column, exact in ((1, loss(0, 0, 0)), (3, loss(30, 21, 0.2)), (5, loss(0, 0, 0) - loss(30, 21, 0.2))):
            assert_shown(row, column, exact)


def test_what_each_treaty_costs_and_saves(treaties):
    layer, share = treaties.rows("What each treaty costs")
    assert (layer[:2], share[:2]) == (["L", "Layer"], ["L", "Share"])
    for row, (in_the_tail, on_average, premium, ceded) in ((layer, (0, 0, 0, 0.2)), (share, (30, 10.5, 21, 0))):
        assert_shown(row, 2, loss(10.5, 21, 0.2, claim=50) - loss(on_average, premium, ceded, claim=50))
        for column in (4, 6):
            assert_shown(row, column, loss(in_the_tail, premium, ceded) - loss(30, 21, 0.2))


def test_the_price_and_the_panel(treaties):
    [price] = treaties.rows("Premiums worked out")
    assert price[:3] == ["L", "Layer", "loading 100%"]
    for column, exact in ((3, 10.5), (5, 21), (7, 21)):
        assert_shown(price, column, exact)
    assert treaties.rows("Reinsurers") == [["R", "step 2", 0.0005, 0.75, 1, 9], ["Q", "step 3", 0.0024, 0.25, 1, 3]]
