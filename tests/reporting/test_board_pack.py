"""`solvcap report`, and how figures and names are written for readers."""

import html
import json
import math
import re

import openpyxl
import pytest

import solvcap
from solvcap.reporting.numbers import Number, money, probability
from solvcap.reporting.sections.formula import ratio_cell
from tests.support import ES, PAPER, VAR, assert_agrees, constant, poisson

STOCK = {"name": "Shares", "type": "stock", "value": 300, "drift": 0.05, "volatility": 0.2}
LINE = {"name": "Property", "segment": "assistance", "premium": 100, "reserve": {"value": 80, "cv": 0.1}}
INSURER = {
    "currency": "EUR m",
    "valuation_date": "2026-12-31",
    "assets": [STOCK],
    "lines": [LINE | {"attritional": {"distribution": "gamma", "mean": 90, "cv": 0.3}}],
    "measures": [VAR],
    "solvency_ii": {},
    "plan": {"years": 2},
    "scenarios": [{"name": "Calmer", "set": {"assets.Shares.volatility": 0.1}}],
}


def test_one_page_and_one_workbook_hold_all_that_the_file_does(cli, tmp_path):
    (tmp_path / "now.yaml").write_text(json.dumps(INSURER))
    solvcap.scr(INSURER | {"assets": [STOCK | {"value": 250}]}).write("then", "json")
    output = cli("report", "now.yaml", "--against", "then/portfolio-scr.json", "--evaluations", 1000).output
    data = json.loads((tmp_path / "reports" / "now-report.json").read_text())
    assert all(data[key] for key in ("assessment", "stress", "project", "whatif", "compare", "inputs"))
    assert "Own funds have changed by +EUR 50.0m" in output
    page = (tmp_path / "reports" / "now-report.html").read_text(encoding="utf-8").partition("<footer>")[0]
    titles = re.findall("<h2>(.*?)</h2>", page)
    assert {"The change", "Formula and simulation", "Stresses", "The plan", "Scenarios", "Sensitivities"} < set(titles)
    assert {"Appendix: Sampling", "Appendix: Assumptions"} < set(titles)
    assert "Property underwriting" in page
    assert data["compare"]["old"]["run"]["input_sha256"] in page
    assert not re.search(r"Property\.(underwriting|reserve)|\d EUR m", page)
    book = openpyxl.load_workbook(tmp_path / "reports" / "now-report.xlsx", data_only=True)
    [(sheet, cell)] = book.defined_names["capital"].destinations
    assert (sheet, book[sheet][cell].value) == (
        "Conclusions",
        pytest.approx(data["assessment"]["measures"][0]["value"]),
    )
    rows = {row[0]: row[1:4] for row in book["Central plan"].iter_rows(values_only=True)}
    today, first, second = rows["Own funds"]
    assert rows["Opening own funds"] == (None, pytest.approx(today), pytest.approx(first))
    assert rows["Closing own funds"] == (None, pytest.approx(first), pytest.approx(second))


@pytest.mark.parametrize(
    ("number", "label", "words"),
    [
        (Number(360), "EUR m", "EUR 360m"),
        (Number(-1.25, 2), "€m", "-€1.25m"),
        (Number(4500, prefix="+"), "PLN thousand", "+PLN 4,500 thousand"),
        (Number(14.25, 1), "EUR m", "EUR 14.3m"),  # as the workbook shows it
        (Number(7), "kEUR", "kEUR 7"),
        (Number(450), "SEK '000", "SEK 450 thousand"),
        (Number(7), "units of account", "7 units of account"),
    ],
)
def test_an_amount_with_its_currency(number, label, words):
    assert money(number, label) == words


def test_a_remote_chance_keeps_its_value_but_is_not_spelt_out():
    assert [(str(own), own.value) for own in map(probability, (3e-9, 0.0123, 0))] == [
        ("< 0.0001%", 3e-9),
        ("1.2%", 0.0123),
        ("0%", 0),
    ]


def test_the_expected_loss_is_far_more_exact_than_var():
    result = solvcap.assess(PAPER, breakdown=False).to_dict()
    assert_agrees(result["expected_loss"], -1.5 - 526.25 * math.expm1(0.02))
    assert result["expected_loss"]["standard_error"] < result["measures"][0]["standard_error"] / 5


def test_a_loss_too_rare_for_the_plain_years_counts_in_the_mean():
    line = {"name": "L", "frequency": poisson(2e-6), "severity": constant(1e6)}
    result = solvcap.assess({"assets": [STOCK], "lines": [line], "measures": [ES]}, evaluations=8000, breakdown=False)
    assert_agrees(result.to_dict()["expected_loss"], 2 - 300 * math.expm1(0.05))
    assert result.expected_loss.standard_error < 0.2


def test_a_pack_does_not_replace_the_result_that_it_is_compared_with(tmp_path):
    portfolio = {"assets": [STOCK], "measures": [VAR]}
    earlier = tmp_path / "portfolio-report.json"
    earlier.write_text(json.dumps(solvcap.assess(portfolio, evaluations=1000, breakdown=False).to_dict()))
    pack = solvcap.report(portfolio, against=earlier, evaluations=1000)
    with pytest.raises(solvcap.InputError, match="would replace an input file"):
        pack.write(tmp_path, "json")


@pytest.mark.parametrize(("ratio", "words"), [(0.994, "99%"), (0.997, "99.7%"), (0.9997, "99.97%"), (1.003, "100%")])
def test_a_ratio_is_not_rounded_up_to_cover(ratio, words):
    assert str(ratio_cell(ratio)) == words


def test_the_conclusions_on_an_insolvent_insurer_say_each_thing_once(tmp_path):
    insolvent = INSURER | {"other_liabilities": 400, "target_ratio": 1.5}
    pack = solvcap.report(insolvent, evaluations=1000)
    assert sum("Own funds are negative" in text for text in pack.warnings) == 1
    page = html.unescape(pack.write(tmp_path, "html")[0].read_text(encoding="utf-8"))
    assert "The Solvency II ratio is below the firm's target of 150%." in page
    assert "It is below 100% before any stress." in page
    assert "solvcap.report(..., evaluations=1000, seed=1)" in page


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda: solvcap.load(PAPER, set=["a=1"]), "set"),
        (lambda: solvcap.assess(PAPER, progress=True), "progress"),
        (lambda: solvcap.scr(INSURER).write(None), "folder"),
        (lambda: solvcap.scr(INSURER).write("reports", None), "formats"),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(call, argument):
    with pytest.raises(solvcap.InputError, match=f"^{argument}: "):
        call()
