"""The figures in the sentences and tables of the standard formula, for an insurer that is worked out by hand."""

import math
from types import SimpleNamespace

import pytest

import solvcap
from solvcap.reporting.sections.formula_tree import INDENT
from solvcap.reporting.sections.qrts import template_sheets
from tests.reporting.reading import Reader, plain

LINE = {
    "name": "Fire",
    "segment": "fire_property",
    "premium": 100,
    "attritional": {"distribution": "gamma", "mean": 90, "cv": 0.1},
    "reserve": 50,
    "solvency_ii": {"catastrophe": {"windstorm": {"DE": {"specified_loss": 100}}, "largest_fire": 50}},
}
SECTION = {
    "symmetric_adjustment": {"index": 148, "mean": 100},  # 20% before its limit
    "tax_rate": 0.2,
    "tax_capacity": 40,
    "foreseeable_dividends": 7,
    "own_shares": 2,
    "deferred_tax_assets": 20,
    "subordinated": {"tier_1_restricted": 300, "tier_2": 60, "tier_3": 10},
    "ancillary": {"tier_2": 30, "tier_3": 5},
}
INSURER = {
    "currency": "EUR m",
    "valuation_date": "2026-12-31",
    "assets": [
        {"name": "Stock", "type": "stock", "value": 1000, "drift": 0.05, "volatility": 0.2},
        {"name": "Offices", "type": "property", "value": 400, "drift": 0.03, "volatility": 0.1},
    ],
    "lines": [LINE],
    "solvency_ii": SECTION,
}


def by_hand(fall, premium_sigma, cost_of_capital):
    own = SimpleNamespace(equity=1000 * fall, margin=cost_of_capital * (3 * 0.1 * 50 + 0.03 * 50))
    own.market = math.sqrt(own.equity**2 + 100**2 + 1.5 * own.equity * 100)
    own.volumes = 3 * math.sqrt((100 * premium_sigma) ** 2 + 100 * premium_sigma * 5 + 5**2)
    own.non_life = math.sqrt(own.volumes**2 + 130**2 + 0.5 * own.volumes * 130)
    own.basic = math.sqrt(own.market**2 + own.non_life**2 + 0.5 * own.market * own.non_life)
    own.scr = own.basic + 3 - 40
    own.mcr = own.scr / 4
    own.funds = 1400 - 50 - own.margin - 9
    own.first = own.funds - 300 - 60 - 30
    own.restricted = own.first / 4
    own.second = 60 + 300 - own.restricted + 30
    own.eligible = own.first + own.restricted + own.second + 35
    own.for_mcr = own.first + own.restricted + 0.2 * own.mcr
    return own


OLD, NEW = by_hand(0.49, 0.064, 0.06), by_hand(0.52, 0.08, 0.0475)
DATES = {"2026-12-31": OLD, "2027-12-31": NEW}


def read(**changes):
    return Reader(solvcap.scr(solvcap.load(INSURER, set=changes)))


def column(table, name):
    return {row.replace(INDENT, ">"): cells[name] for row, cells in table.items()}


def test_the_first_sentences_and_cards():
    report, old, new = read(), OLD.eligible / OLD.scr, NEW.eligible / NEW.scr
    assert report.text().startswith(
        f"Under Solvency II, eligible own funds of EUR {OLD.eligible:,.1f}m cover the SCR of EUR {OLD.scr:.1f}m: a "
        f"ratio of {old:.0%}. The rules of 2027 would make it {new:.0%} (market risk +EUR "
        f"{NEW.market - OLD.market:.1f}m). The MCR of EUR {OLD.mcr:.1f}m is covered, at {OLD.for_mcr / OLD.mcr:.0%}."
    )
    assert list(report.cards().values()) == pytest.approx([OLD.funds, OLD.scr, old, OLD.for_mcr / OLD.mcr])
    later = read(valuation_date="2027-12-31").text()
    assert f"a ratio of {new:.0%}. The rules of 2027 bring it there from {old:.0%} (market risk +EUR" in later


@pytest.mark.parametrize("date", DATES)
def test_each_set_of_rules_has_its_own_column_whichever_is_in_force(date):
    table = read(valuation_date=date).table("What the rules of 2027 change")

    def figures(own):
        amounts = {"Market": own.market, "Non-life": own.non_life, "SCR": own.scr, "MCR": own.mcr}
        amounts |= {"Risk margin": own.margin, "Eligible own funds": own.eligible}
        return amounts | {"Ratio to the SCR": own.eligible / own.scr, "Ratio to the MCR": own.for_mcr / own.mcr}

    assert column(table, "2016") == pytest.approx(figures(OLD))
    assert column(table, "2027") == pytest.approx(figures(NEW))
    assert column(table, "Change") == pytest.approx(
        {name: figures(NEW)[name] - old for name, old in figures(OLD).items()}
    )


@pytest.mark.parametrize(("date", "own"), DATES.items())
def test_the_tree_and_its_waterfall(date, own):
    report = read(valuation_date=date)
    market = {"Market": own.market, ">Equity": own.equity, ">Property": 100}
    non_life = {"Non-life": own.non_life, ">Premium and reserve": own.volumes, ">Catastrophe": 130}
    non_life |= {">>Natural": 120, ">>>Windstorm": 120, ">>Man-made": 50, ">>>Fire": 50}
    last = {"Operational": 3, "Tax adjustment": -40, "SCR": own.scr}
    tree = column(report.table(f"The SCR under the rules of {2016 if own is OLD else 2027}"), "Charge")
    assert list(tree) == [*market, *non_life, "Basic SCR", *last]
    assert tree == pytest.approx(market | non_life | {"Basic SCR": own.basic} | last)
    steps = {"Market": own.market, "Non-life": own.non_life, "Diversification": own.basic - own.market - own.non_life}
    assert report.chart("From the modules")["SCR"] == pytest.approx(steps | last)


def test_a_given_amount_stands_beside_the_computed_one():
    report = read(**{"solvency_ii.given.market": 700})
    tree = report.table("The SCR under")
    assert tree["Market"] == {"Charge": 700, "Basis": "given", "Computed": pytest.approx(OLD.market)}
    assert tree[f"{INDENT}Equity"] == {"Charge": None, "Basis": None, "Computed": pytest.approx(490)}
    assert list(report.table("Given amounts")["Market"].values())[:2] == pytest.approx([700, OLD.market])
    assert report.table("What the rules")["Market"]["2027"] == pytest.approx(700 * NEW.market / OLD.market)


def test_the_tiers_and_the_segments():
    report = read()
    tiers = report.table("Own funds by tier")
    for name, expected in {
        "Basic": [OLD.first, 300, 60, 30, OLD.funds],
        "Ancillary": [None, None, 30, 5, 35],
        "Eligible for the SCR": [OLD.first, OLD.restricted, OLD.second, 35, OLD.eligible],
        "Eligible for the MCR": [OLD.first, OLD.restricted, 0.2 * OLD.mcr, None, OLD.for_mcr],
    }.items():
        assert list(column(tiers, name).values()) == pytest.approx(expected), name
    [segment] = report.rows("Premium and reserve risk by segment")
    assert segment[1:] == pytest.approx([100, 0.064, 50, 0.1, 1, OLD.volumes])


def test_the_assumptions_show_what_is_ceded():
    line = {"premium_provision": {"value": 9, "recoverable": 4}, "catastrophes": {200: 90}}
    line["reinsurance"] = [{"type": "xl", "per": "event", "retention": 10, "limit": 50}]
    report = read(**{f"lines.Fire.{key}": value for key, value in line.items()})
    assert list(report.table("Lines of business")["Fire"].values())[-2:] == [9, 4]
    assert report.table("Treaties")["Fire"]["Type"] == "Excess of loss per event"


def test_the_cells_of_the_templates():
    cells = {}
    for section in template_sheets(solvcap.load(INSURER)):
        for codes, *rows in (table.rows for table in section.exhibits):
            for row in rows:
                pairs = zip(codes, map(plain, row), strict=True)
                cells |= {(section.title, row[1], code): value for code, value in pairs if code and value is not None}

    def of(template, column):
        return {row: value for (name, row, code), value in cells.items() if (name, code) == (template, column)}

    totals = {"R0140": 370, "R0160": 20, "R0290": OLD.funds, "R0400": 35, "R0500": OLD.funds + 35}
    totals |= {"R0510": OLD.funds - 30, "R0540": OLD.eligible, "R0550": OLD.for_mcr, "R0580": OLD.scr, "R0600": OLD.mcr}
    assert of("S.23.01", "C0010") == pytest.approx(
        totals | {"R0620": OLD.eligible / OLD.scr, "R0640": OLD.for_mcr / OLD.mcr}
    )
    restricted = {"R0140": 300, "R0290": 300, "R0500": 300, "R0510": 300}
    assert of("S.23.01", "C0030") == pytest.approx(restricted | {"R0540": OLD.restricted, "R0550": OLD.restricted})
    second = {"R0140": 60, "R0290": 60, "R0400": 30, "R0500": 90, "R0510": 60}
    assert of("S.23.01", "C0040") == pytest.approx(second | {"R0540": OLD.second, "R0550": 0.2 * OLD.mcr})
    assert of("S.23.01", "C0050") == pytest.approx(
        {"R0140": 10, "R0160": 20, "R0290": 30, "R0400": 5, "R0500": 35, "R0540": 35}
    )
    assert of("S.23.01", "C0060") == pytest.approx({"R0700": 1350 - OLD.margin - 370, "R0710": 2, "R0720": 7})
    modules = {"R0010": OLD.market, "R0020": 0, "R0030": 0, "R0040": 0, "R0050": OLD.non_life, "R0070": 0}
    assert of("S.25.01", "C0110") == pytest.approx(
        modules | {"R0060": OLD.basic - OLD.market - OLD.non_life, "R0100": OLD.basic}
    )
    assert of("S.25.01", "C0100") == pytest.approx(
        {"R0130": 3, "R0150": -40, "R0200": OLD.scr, "R0210": 0, "R0220": OLD.scr}
    )
    assert (of("S.28.01", "C0020"), of("S.28.01", "C0030")) == ({"R0080": 50}, {"R0080": 100})
    minimum = {"R0300": 0.094 * 50 + 0.075 * 100, "R0310": OLD.scr, "R0320": 0.45 * OLD.scr, "R0330": OLD.mcr}
    assert of("S.28.01", "C0070") == pytest.approx(minimum | {"R0340": OLD.mcr, "R0350": 2.7, "R0400": OLD.mcr})
