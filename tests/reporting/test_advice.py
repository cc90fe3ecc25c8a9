"""The figures in the reports of `whatif`, `optimize` and `compare`, set beside closed forms and the JSON."""

import math
import re

import numpy as np
import pytest
from scipy import optimize, stats

import solvcap
from tests.reporting.reading import Reader
from tests.support import VAR, count_of

SCORE, CAPITAL = stats.norm.isf(0.005), "Capital under VaR 99.5%"
SHEET = {
    "assets": [
        {"name": "Cash", "type": "cash", "value": 200, "rate": 0.01, "rating": "A"},
        {"name": "Fund", "type": "bond", "value": 200, "return": {"distribution": "normal", "mean": 0.05, "sd": 0.15}},
    ],
    "lines": [
        {
            "name": "L",
            "segment": "assistance",
            "premium": 100,
            "attritional": {"distribution": "normal", "mean": 80, "sd": 40},
        }
    ],
    "other_liabilities": 100,
    "measures": [VAR],
}
FORMULA = SHEET | {"solvency_ii": {"rules": 2016}}


def profit(share):
    return 24 + 16 * share


def capital(share, sd=40):
    return SCORE * math.hypot(60 * share, sd) - profit(share)


def numbers(text, start):
    """Those of the sentence that starts so, as they are shown."""
    sentence = re.split(r"\.(?: |$)", text[text.index(start) + len(start) :])[0]
    return [float(own.replace(",", "")) for own in re.findall(r"[-+]?\d[\d,]*\.?\d*", sentence)]


def assert_outcome(report, name, share):
    exact = {"Capital": capital(share), "Solvency ratio": 300 / capital(share), "Expected profit": profit(share)}
    exact |= {"Return on capital": profit(share) / capital(share)}
    for column, value in (exact | ({} if name == "Today" else {"Change": capital(share) - capital(0.5)})).items():
        report.assert_near(CAPITAL, name, column, value)


def test_a_sweep():
    report = Reader(solvcap.whatif(SHEET, vary={"Fund": (0, 1, 0.25)}, evaluations=8000))
    shares = {"Today": 0.5} | {f"Fund {share:.0%}": share for share in (0, 0.25, 0.5, 0.75, 1)}
    for name, share in shares.items():
        assert_outcome(report, name, share)
        assert report.table("Shares of the assets")[name] == pytest.approx({"Cash": 1 - share, "Fund": share})
    ends = [capital(0), 30_000 / capital(0), 0, capital(1), 30_000 / capital(1), 100]
    assert numbers(report.text(), "Over the 5 scenarios") == pytest.approx(ends, rel=0.015)
    capitals = {share: capital(share) for share in shares.values()}
    assert report.chart("Capital against")["VaR 99.5%"] == pytest.approx(capitals, rel=0.015)
    assert report.chart("Capital against")["Today"] == pytest.approx({0.5: capital(0.5)}, rel=0.015)
    ratios = {share: 300 / own for share, own in capitals.items()}
    assert report.chart("Solvency ratio against")["VaR 99.5%"] == pytest.approx(ratios, rel=0.015)
    frontier = report.chart("Expected profit against")["Frontier of the sweep"]
    exact = [(capital(share), profit(share)) for share in sorted(capitals)]
    assert np.array(list(frontier.items())) == pytest.approx(np.array(exact), rel=0.015)


def test_a_grid_has_its_first_input_across():
    vary = {"Fund": (0, 1, 0.5), "lines.L.attritional.sd": (20, 40, 20)}
    rows = Reader(solvcap.whatif(SHEET, vary=vary, evaluations=8000)).table("VaR 99.5% by the share of Fund")
    for row, sd in zip(rows.values(), (20, 40), strict=True):
        assert row == pytest.approx({f"{share:.0%}": capital(share, sd) for share in (0, 0.5, 1)}, abs=2)


def test_scenarios_beside_their_regulatory_figures():
    changes = {"Lean": {"lines.L.premium": 200}, "Poor": {"other_liabilities": 380}}
    sheet = FORMULA | {"scenarios": [{"name": name, "set": own} for name, own in changes.items()]}
    result = solvcap.report(sheet, evaluations=2000)
    today, report = solvcap.load(sheet).solvency, Reader(result.whatif)
    for name, own in changes.items():
        alone = solvcap.load(FORMULA, set=own).solvency
        exact = [alone.eligible, alone.scr, alone.scr - today.scr, alone.ratio, alone.mcr_ratio]
        assert list(report.table("Solvency II")[name].values()) == pytest.approx(exact)
    assert report.chart("Change in VaR")["Change"] == pytest.approx({"Lean": -100, "Poor": 0}, abs=1e-6)
    assert "is not covered under 'Poor'." in report.text()
    ratios = [round(100 * solvcap.load(FORMULA, set=own).solvency.binding_ratio) for own in changes.values()]
    assert numbers(Reader(result).text(), "capital changes by") == pytest.approx([-100, ratios[0], 0, ratios[1]])


def test_sensitivities():
    report = Reader(solvcap.whatif(FORMULA, sensitivities=True, evaluations=8000))
    title, claims, fund = "The assumptions that", "L attritional standard deviation", "Fund return standard deviation"
    exact = {
        claims: [SCORE * (math.hypot(30, sd) - 50) for sd in (32, 48)],
        fund: [SCORE * (math.hypot(sd, 40) - 50) for sd in (24, 36)],
        "L premium": [5, -5],
        "L attritional mean": [-4, 4],
    }
    table, bars = report.table(title), report.chart("What moves")
    assert list(table)[:4] == list(exact)
    for name, (down, up) in exact.items():
        report.assert_near(title, name, "Capital, down", down)
        report.assert_near(title, name, "Capital, up", up)
        assert [own[name] for own in bars.values()] == [table[name]["Capital, down"], table[name]["Capital, up"]]
    assert [(table[name]["Today"], table[name]["Step"]) for name in (claims, fund)] == [("40", "±20%"), ("15%", "±20%")]
    ratios = [solvcap.load(FORMULA, set={"lines.L.premium": own}).solvency.ratio for own in (95, 100, 105)]
    assert list(table["L premium"].values())[-2:] == pytest.approx([100 * (own - ratios[1]) for own in ratios[::2]])
    sizes = [exact[claims][1], 20, exact[fund][1], 20, 5, 5]
    assert numbers(report.text(), "moves the capital most for") == pytest.approx(sizes, abs=0.9)


def test_the_optimum():
    result = solvcap.optimize(SHEET, max_capital=130, max_turnover=0.45, evaluations=8000)
    report, share = Reader(result), result.allocation["Fund"]
    best, relaxed = (optimize.brentq(lambda own, most=most: capital(own) - most, 0, 1) for most in (130, 136.5))
    assert share == pytest.approx(best, abs=0.02)
    assert f"130 under VaR 99.5% comes from Fund {share:.1%}, Cash {1 - share:.1%}." in report.text()
    changes = [capital(share) - capital(0.5), profit(share) - profit(0.5)]
    assert numbers(report.text(), "Against today") == pytest.approx(changes, rel=0.05)
    assert "These limits bind: Capital." in report.text()
    fund = report.table("Allocation")["Fund"]
    assert [fund[key] for key in ("Today", "Optimum", "Buy or sell")] == pytest.approx([0.5, share, 400 * share - 200])
    for column, held in (("Marginal capital today", 0.5), ("At the optimum", share)):
        report.assert_near("Allocation", "Fund", column, SCORE * 0.15 * 60 * held / math.hypot(60 * held, 40) - 0.05)
        report.assert_near("Allocation", "Cash", column, -0.01)
    limit, turnover = (list(row.values()) for row in report.table("Limits").values())
    earns = pytest.approx(profit(relaxed) - profit(best), rel=0.05)
    assert limit == [130, pytest.approx(130, rel=1e-3), "yes", 136.5, earns]
    assert turnover == [0.45, pytest.approx(share - 0.5), "no", None, None]
    shares = report.table("Shares of the assets")
    for name in ("Today", "Frontier 1", "Frontier 6", "Frontier 11"):
        assert_outcome(report, name, shares[name]["Fund"])
    assert shares["Frontier 11"]["Fund"] == pytest.approx(0.95)
    chart = report.chart("Expected profit against")
    assert list(*chart["Optimum"].items()) == pytest.approx([capital(share), profit(share)], rel=0.015)
    assert list(chart["Limit"]) == [130]


def test_the_chosen_terms():
    """One exponential claim of mean 10, under an unlimited layer that costs half as much again as it pays."""
    layer = {"type": "xl", "retention": 20, "limit": "unlimited", "premium": {"loading": 0.5}}
    line = {"name": "L", "premium": 15, "frequency": count_of(1), "reinsurance": [layer]}
    line["severity"] = {"distribution": "exponential", "mean": 10}
    sheet = {"assets": [{"name": "Cash", "type": "cash", "value": 100}], "lines": [line], "measures": [VAR]}
    result = solvcap.optimize(sheet, max_capital=16, choose="lines.L.reinsurance.1.retention=10:40", evaluations=2000)
    report, [chosen] = Reader(result), result.choices.values()
    assert chosen - 15 + 15 * math.exp(-chosen / 10) == pytest.approx(16, abs=0.05)
    assert list(*(row.values() for row in report.table("Treaty terms").values())) == [10, 40, 20, chosen]
    assert f" {chosen:.1f}." in report.text()
    for name, row in report.table("Programmes").items():
        retention = next(iter(row.values()))
        report.assert_near("Programmes", name, "Cost", 5 * math.exp(-retention / 10))
        report.assert_near("Programmes", name, "Capital", retention - 15 + 15 * math.exp(-retention / 10))
    today = report.table("Programmes")["Today"]
    assert report.chart("The cost of reinsurance")["Today"] == {today["Capital"]: today["Cost"]}


def test_the_movement():
    changes = {"assets.Fund.value": 300, "lines.L.premium": 110}
    sides = [solvcap.load(FORMULA, set=own) for own in ({}, changes)]
    report, title = Reader(solvcap.compare(*sides, evaluations=8000)), "From the old to the new"
    assets = SCORE * (math.hypot(45, 40) - 50) - 5
    capitals = {"Old": capital(0.5), "Assets": assets, "Volumes": -10, "New": capital(0.5) + assets - 10}
    table = report.table(title)
    assert list(table) == list(capitals)
    for name, value in capitals.items():
        report.assert_near(title, name, "Capital", value)
    alone = [solvcap.load(FORMULA, set=dict([own])).solvency for own in changes.items()]
    for column, key, scale in (("Own funds", "own_funds", 1), ("SCR", "scr", 1), ("Solvency II ratio", "ratio", 100)):
        old, new, first, second = (getattr(own, key) for own in (*(side.solvency for side in sides), *alone))
        steps = [scale * (first - old + new - second) / 2, scale * (second - old + new - first) / 2]
        assert [row[column] for row in table.values()] == pytest.approx([old, *steps, new])
    old, *steps, new = (row["Simulated ratio"] for row in table.values())
    assert (old, old + sum(steps) / 100) == pytest.approx((sides[0].own_funds / table["Old"]["Capital"], new))
    assert report.chart("The change in VaR")["VaR 99.5%"] == {name: row["Capital"] for name, row in table.items()}
    text = report.text()
    levels = [sides[0].own_funds, sides[1].own_funds, 99.5, capitals["Old"], capitals["New"]]
    assert numbers(text, "Own funds go") == pytest.approx(levels, rel=0.015)
    ratios = [old, new, *(getattr(own.solvency, key) for key in ("ratio", "mcr_ratio") for own in sides)]
    assert numbers(text, "The simulated ratio goes") == pytest.approx([100 * own for own in ratios], abs=0.51)
    assert re.search(r"The capital moves most with assets \(.*\) and volumes", text)
    assert numbers(text, "The capital moves most") == pytest.approx([assets, -10], rel=0.05)
    assert numbers(text, "Own funds move most with assets") == pytest.approx([table["Assets"]["Own funds"]], abs=0.06)
    assert report.shown("Every changed input") == [
        ["Assets, Fund, value", "200", "300", "assets"],
        ["Lines, L, premium", "100", "110", "volumes"],
    ]
