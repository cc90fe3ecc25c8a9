"""Ages and origins in less usual spellings, and triangles that do not fit each other."""

import json

import pytest

from tests.inputs.readers import events
from tests.inputs.test_workbooks import workbook
from tests.triangles import LAGS, MONTHS, PAID, YEARLY, YEARS, csv, figures, long, warned, wide
from tests.triangles import fit as fit

DAYS = [365, 730, 1095, 1460, 1825]
QUARTERS = ["2023Q4", "2024Q1", "2024Q2", "2024Q3", "2024Q4"]
SPLIT = ["2023,4", "2024,1", "2024,2", "2024,3", "2024,4"]
WITHIN_A_YEAR = (*YEARLY[:2], YEARLY[1])


@pytest.fixture
def fit_book(cli, save):
    def fit_book(rows, status=0, **styles):
        result = cli("fit", "triangle", save(workbook(rows, **styles), "t.xlsx"), "--json", status=status)
        return result.output if status else json.loads(result.stdout)

    return fit_book


def sheet(origins=YEARS, lags=MONTHS):
    return [["origin", *lags], *([origin, *row] for origin, row in zip(origins, PAID, strict=True))]


@pytest.mark.parametrize(
    "text",
    [
        wide(lags=DAYS),
        wide(lags=DAYS, corner=""),
        wide(lags=range(360, 1801, 360)),
        long("origin,age,paid", lambda i, j, amount: (2020 + i, DAYS[j], amount)),
    ],
)
def test_years_of_days(fit, text):
    assert figures(fit(text)) == list(YEARLY)


@pytest.mark.parametrize(
    "text",
    [
        wide(QUARTERS, range(90, 451, 90)),
        wide([f"2024-0{k}" for k in LAGS], [f"{30 * k} days" for k in LAGS]),
        wide(SPLIT, LAGS, corner="Accident year,Accident quarter"),
        wide(SPLIT, LAGS, corner="Year,Month").replace("2023,4", "2023,12"),
        wide(["2023,Q4", "2024,Q1", ",Q2", ",Q3", ",Q4"], LAGS, corner="Year,"),
        wide(["Nov,2023", "Dec,2023", "Jan,2024", "Feb,2024", "Mar,2024"], LAGS, corner="Month,Year"),
        wide([2023.75, 2024.0, 2024.25, 2024.5, 2024.75], LAGS),
        wide(["Nov", "Dec", "Jan", "Feb", "Mar"], LAGS),
    ],
)
def test_short_periods(fit, text):
    assert figures(fit(text)) == list(WITHIN_A_YEAR)


def test_amounts_that_look_like_days_are_amounts(fit):
    assert fit("30,60,90\n40,80\n50\n")["reserve"] == pytest.approx(40 + 100)


@pytest.mark.parametrize("corner", ["AY", "", "Jaar"])
@pytest.mark.parametrize("ages", [[12, 24, 36, 48, 120], range(100, 501, 100), [f"{7 * k} days" for k in LAGS]])
def test_other_ages_are_refused_by_name(fit, ages, corner):
    assert f"has the ages {ages[0]}, {ages[1]}" in fit(wide(lags=ages, corner=corner), status=2)


def test_a_month_after_years_ends_a_part_year(fit):
    rows = [[year, *[""] * k, *row, row[-1] + 10] for k, (year, row) in enumerate(zip(YEARS, PAID, strict=True))]
    by_month, by_half = (fit(csv([["AY", *YEARS, last], *rows])) for last in ("Jun-25", "2025 H1"))
    assert by_month["reserve"] == by_half["reserve"]


@pytest.mark.parametrize("code", ['"Q"0', '0" months"'])
def test_a_period_in_a_number_format(fit_book, code):
    assert figures(fit_book(sheet(LAGS, LAGS), formats=[code])) == list(WITHIN_A_YEAR)


def test_an_error_in_a_cell_is_named(fit_book):
    rows = sheet()
    rows[4][2] = "#N/A"
    assert "holds '#N/A' (cell C5)" in fit_book(rows, status=2)


def test_totals_with_no_stored_value_are_left_out(fit_book, save):
    result = fit_book([*sheet(), ["Total", *(f"=SUM({k}2:{k}6)" for k in "BCDEF")]])
    assert figures(result) == list(YEARLY)
    assert "line 7 have no stored value" in warned(result)
    rows = [["event id", "rate", "loss"], [1, 0.1, 20], [2, 0.1, 50], ["Total", "=SUM(B2:B3)", "=SUM(C2:C3)"]]
    assert events(save(workbook(rows), "e.xlsx")).files[0].notes[-1].endswith("yearly mean of 7")


@pytest.mark.parametrize(("factor", "scale"), [(1100, "0.001"), (0.0011, "1000")])
def test_incurred_claims_in_another_unit_are_refused(fit, save, factor, scale):
    incurred = save(wide(rows=[[amount * factor for amount in row] for row in PAID]), "i.csv")
    assert f"scale: {scale}" in fit(wide(), "--incurred", incurred, status=2)


def test_lines_of_business_are_not_months(fit):
    rows = [[year, line, *row] for line in ("Marine", "General") for year, row in zip(YEARS, PAID, strict=True)]
    assert "holds 2 triangles" in fit(csv([["AY", "Line", *MONTHS], *rows]), status=2)
