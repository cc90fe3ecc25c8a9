"""What a triangle lacks, what stands beside it, and which column or sheet it is."""

import json

import openpyxl
import pytest

from tests.triangles import MONTHS, PAID, YEARLY, YEARS, csv, figures, increments, long, warned, wide
from tests.triangles import fit as fit

SPARSE = [[1000, 1800, 1800, 2400, 2450], [1100, 2050, 2500, 2500], [0, 2200, 2750], [1300, 2450], [1400]]
RESULTS = [[row[-1], 0.9, row[-1] + 99, 99, 9, "#DIV/0!", 1, 2, 3] for row in PAID]
RESULT_NAMES = ["Latest", "Dev", "Ultimate", "IBNR", "SE", "CoV", "Low", "Mid", "High"]


def same(result):
    return [result[key] for key in ("reserve", "mack_standard_error", "one_year_standard_error")]


def extract(rows):
    """A row for each increment that is not zero."""
    cells = [(2020 + i, j, paid) for i, row in enumerate(increments(rows)) for j, paid in enumerate(row) if paid]
    return csv([("accident year", "lag", "incremental paid"), *cells])


@pytest.mark.parametrize("fill", ["", "-", "#N/A", 0])
@pytest.mark.parametrize("kind", ["cumulative", "incremental"])
def test_years_before_a_line_began_change_nothing(fit, kind, fill):
    rows = [[fill] * 7, [fill] * 6, *(PAID if kind == "cumulative" else increments(PAID))]
    result = fit(wide(range(2018, 2025), range(12, 85, 12), rows), f"--{kind}")
    assert result["reserve"] == pytest.approx(YEARLY[0], abs=0.006)
    assert fill == 0 or (figures(result) == YEARLY and "no values, and so no reserve: 2018, 2019" in warned(result))


def test_years_after_a_line_ended_change_nothing(fit):
    result = fit(wide(rows=[*PAID[:4], []]))
    assert figures(result) == same(fit(wide(YEARS[:4], rows=PAID[:4])))
    assert "no reserve: 2024" in warned(result)


@pytest.mark.parametrize("rows", [[*PAID[:2], [], *PAID[3:]], [*PAID[:4], ["#N/A"]]], ids=["between", "error"])
def test_any_other_empty_origin_is_refused(fit, rows):
    assert "inside the triangle" in fit(wide(rows=rows), status=2)


def test_an_increment_with_no_row_is_zero(fit):
    result = fit(extract(SPARSE))
    assert figures(result) == same(fit(wide(rows=SPARSE)))
    assert "read as zero: 3, the first at origin 2020, development 2" in warned(result)
    assert "read as zero" not in warned(fit(extract(SPARSE), "--blanks", "zero"))


def test_increments_that_may_be_unknown_are_asked_about(fit):
    late = [[0, *PAID[0][1:]], *PAID[1:]]
    pivot = [[paid or "" for paid in row] for row in increments(SPARSE)]
    for text, rows in ((extract(late), late), (wide(rows=pivot, corner="Incremental"), SPARSE)):
        assert "--blanks zero" in fit(text, status=2)
        assert figures(fit(text, "--blanks", "zero")) == same(fit(wide(rows=rows)))


def test_a_missing_cumulative_value_is_never_zero(fit):
    text = long("origin,lag,paid", lambda i, j, paid: (2020 + i, j, paid)).replace("2021,1,2050\n", "")
    assert "is blank inside the triangle" in fit(text, status=2)
    assert "a blank is no zero" in fit(text, "--blanks", "zero", status=2)


LABELLED = csv([["Origin", *RESULT_NAMES], *([year, *row] for year, row in zip(YEARS, RESULTS, strict=True))])


@pytest.mark.parametrize(
    "text",
    [
        csv(PAID) + "\n" + csv([RESULT_NAMES, *RESULTS]),
        wide() + "\nResults\n" + LABELLED + "\nTotal,1,2,3,4\n",
        wide() + LABELLED,
        csv([["Year", "Ultimate", "Reserve"], *([year, 7, 9] for year in YEARS)]) + "\n" + wide(),
    ],
    ids=["bare", "titled", "no gap", "above"],
)
def test_a_table_of_results_is_left_out(fit, text):
    result = fit(text)
    assert figures(result) == YEARLY
    assert "as their headings are no lags" in warned(result)


@pytest.mark.parametrize("names", ["Accident Year Month,Calendar Year Month", "origin_yyyymm,valuation_yyyymm"])
def test_months_under_plain_headings(fit, names):
    text = long(f"{names},Paid", lambda i, j, paid: (202505 + i, 202505 + i + j, paid))
    assert fit(text)["reserve"] == pytest.approx(YEARLY[0], abs=0.006)


@pytest.mark.parametrize("other", ["Premium", "Incurred"])
def test_a_column_is_not_chosen_because_another_is_ruled_out(fit, other):
    text = long(f"origin,lag,{other},x", lambda i, j, paid: (2020 + i, j, 5000 + j * (other != "Premium"), paid))
    assert "choose with --column" in fit(text, status=2)
    assert figures(fit(text, "--column", "x")) == YEARLY


@pytest.mark.parametrize(
    "headings", ["Recoveries paid,Gross", "Paid ALAE,Indemnity", "Ceded paid,Retained", "Ceded paid,Gross incurred"]
)
def test_a_part_of_the_payments_is_not_taken_for_all(fit, headings):
    text = long(f"origin,lag,{headings}", lambda i, j, paid: (2020 + i, j, paid // 10, paid))
    assert "choose with --column" in fit(text, status=2)
    assert figures(fit(text, "--column", "4")) == YEARLY


def test_a_titled_part_of_the_payments_is_not_taken_for_all(fit):
    text = f"Paid ALAE\n{wide(rows=SPARSE)}\nIndemnity\n{wide()}"
    assert "choose by title" in fit(text, status=2)
    assert figures(fit(text, "--column", "Indemnity")) == YEARLY


@pytest.mark.parametrize(
    "headings",
    ["Claim count,x", "Premium,Gross", "Incurred,Direct paid", "Motor IBNR,Motor paid", "Bulk,Net paid loss & ALAE"],
)
def test_payments_that_have_no_rival_are_read(fit, headings):
    assert figures(fit(long(f"origin,lag,{headings}", lambda i, j, paid: (2020 + i, j, 5000 + j, paid)))) == YEARLY


@pytest.mark.parametrize("first", [1, 20, 97, 2020])
def test_calendar_years_may_have_two_digits(fit, first):
    def cell(i, j, paid):
        return first + i if first > 100 else f"{(first + i) % 100:02}", f"{(first + i + j) % 100:02}", paid

    assert figures(fit(long("AY,CY,paid", cell))) == YEARLY


def test_a_column_that_names_claims_is_chosen(fit):
    text = long("origin,lag,Premium,Cumulative loss", lambda i, j, paid: (2020 + i, j, 5000, paid))
    assert figures(fit(text)) == YEARLY


@pytest.mark.parametrize("other", ["Claim counts", "Incurred"])
def test_a_triangle_is_not_chosen_because_another_is_ruled_out(fit, other):
    text = f"Motor\n{wide()}\n{other}\n{wide(rows=[[2 * paid for paid in row] for row in PAID])}"
    assert "choose by title or number" in fit(text, status=2)
    assert figures(fit(text, "--column", "Motor")) == YEARLY


def workbook(name, **scales):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, scale in scales.items():
        sheet = book.create_sheet(title)
        for row in [
            ["AY", *MONTHS],
            *([year, *(scale * x for x in row)] for year, row in zip(YEARS, PAID, strict=True)),
        ]:
            sheet.append(row)
    book.save(name)
    return name


@pytest.mark.parametrize(
    ("sheets", "flags", "warning"),
    [
        ({"Fire": 3, "Motor": 2}, [], None),
        ({"Motor": 3, "Other": 2}, ["--incurred-sheet", "Other"], None),
        ({"Fire": 2}, [], "There is no sheet 'Motor'"),
    ],
)
def test_the_sheet_reaches_the_incurred_workbook(cli, sheets, flags, warning):
    files = workbook("a.xlsx", Fire=5, Motor=1), "--incurred", workbook("b.xlsx", **sheets)
    result = json.loads(cli("fit", "triangle", *files, "--sheet", "Motor", "--json", *flags).stdout)
    paid = sum(row[-1] for row in PAID)
    assert result["reserve"] == pytest.approx(2 * (paid + YEARLY[0]) - paid, abs=0.02)
    assert warning in warned(result) if warning else not result["warnings"]


@pytest.mark.parametrize("file", ["a.xlsx", "b.xlsx"])
def test_the_question_names_the_flag_that_reaches_the_incurred_workbook(cli, file):
    workbook("a.xlsx", Fire=5, Motor=1), workbook("b.xlsx", Fire=2, Marine=3)
    output = cli("fit", "triangle", "a.xlsx", "--sheet", "Motor", "--incurred", file, status=2).output
    assert "choose one with --incurred-sheet NAME" in output


def test_lags_may_be_counted_from_the_year_n(fit):
    assert figures(fit(wide(lags=["N", "N+1", "N+2", "N+3", "N+4"]))) == YEARLY
