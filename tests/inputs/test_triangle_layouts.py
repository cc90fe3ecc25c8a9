"""Whatever its layout, a triangle gives the right figures, or a refusal whose advice does."""

import re

import pytest

from tests.support import refusal
from tests.triangles import LAGS, MONTHS, PAID, YEARLY, YEARS, csv, figures, increments, long, turned, warned, wide
from tests.triangles import fit as fit

LATER = ["At end of year", "One year later", "Two years later", "Three years later", "Four years later"]
HIGHER = [[amount + 500 for amount in row] for row in PAID]
HUMP = [[100, 300, 420, 450, 430], [110, 310, 450, 480], [120, 350, 470], [130, 360], [140]]


def with_column(text, cells, *, first=False):
    lines = zip(text.splitlines(), cells, strict=True)
    return csv([cell, line] if first else [line, cell] for line, cell in lines)


def dated(i, j, amount):
    return 2020 + i, j, amount


CLEAN = {
    "annual report": turned(lags=LATER, corner="Accident year"),
    "no-break spaces": turned(lags=LATER).replace(" ", "\u00a0"),
    "ages down the side": turned(origins=[f"Year {k}" for k in LAGS], lags=MONTHS),
    "calendar years down the side": csv(
        [["", *YEARS], *([2020 + c, *(PAID[i][c - i] for i in range(c + 1))] for c in range(5))]
    ),
    "premium after": with_column(wide(), ["Premium 2024", *[5000] * 5]),
    "premium before": with_column(wide(), ["Premium", 2000, 2050, 2100, 2150, 2200], first=True),
    "index": with_column(wide(), ["", 0, 1, 2, 3, 4], first=True),
    "long with an index": long("id,origin,dev,loss", lambda i, j, amount: (5 * i + j, *dated(i, j, amount))),
    "long with a premium amount": long("AY,lag,loss,premium amount", lambda *cell: (*dated(*cell), 5000 + cell[0])),
    "long with one valuation date": long("AY,lag,paid,Valuation date", lambda *cell: (*dated(*cell), "2024-12-31")),
    "long with the lag first": long("", lambda i, j, amount: (j + 1, 2020 + i, amount)),
    "lined up with tabs": long("paid,,origin,dev", lambda i, j, amount: (amount, 2020 + i, j)).replace(",", "\t"),
    "an unnamed total": wide() + ",6050,8500,7450,5100,2450\n",
    "financial years": wide(["2008-09", "2009-10", "2010-11", "2011-12", "2012-13"]),
    "years with two digits": wide(["98", "99", "00", "01", "02"]),
    "relative years": wide(["N-4", "N-3", "N-2", "N-1", "N"]),
    "an open last lag": wide(lags=[1, 2, 3, 4, "5+"]),
    "a year to come, in zeros": wide(fill=0) + "2025,0,0,0,0,0\n",
    "increments and zeros": wide(rows=increments(PAID), fill=0),
    "a title that only looks like a date": "Marine 2024: paid as reported to the regulator\n" + wide(),
    "a title with the year end": "Paid at 31 December 2024, printed 15/03/2025\n" + wide(),
}


@pytest.mark.parametrize("layout", CLEAN)
def test_layouts_that_need_no_option_and_no_warning(fit, layout):
    result = fit(CLEAN[layout])
    assert figures(result) == list(YEARLY)
    assert result["warnings"] == []


WARNED = {
    "Line 9 ('Reserve') is left out": wide() + ",,,,,\nNotes,see,the,memo,,\nReserve,3335,,,,\n",
    "Line 7 ('Total') is left out": wide() + "Total,6000,8500,7450,5100,2450\n",
    "Line 7 ('Diagonal') is left out": wide() + "Diagonal,1400,2450,2750,2700,2450\n",
    "Line 2 ('Prior') is left out": wide(["Prior", "N-4", "N-3", "N-2", "N-1", "N"], rows=[[*[""] * 4, 9], *PAID]),
    "Column 'Tail' is left out": with_column(wide(), ["Tail", *[1.05] * 5]),
    "not from 'recoveries'": long("origin,dev,paid,recoveries", lambda *cell: (*dated(*cell), cell[2] // 10)),
    "no origin between 2019 and 2021": wide([2019, 2021, 2022, 2023, 2024]),
    "'Prior' is developed as one origin": wide(["Prior", 2021, 2022, 2023, 2024]),
    "taken as years": wide(LAGS, LAGS, corner=""),
    "'Paid' is used": "Incurred\n" + wide(rows=HIGHER) + "\nPaid\n" + wide(),
    "2 'Link ratios'": wide() + "\nLink ratios\nAY,12-24,24-36,36-48\n2020,1.8,1.2,1.1\n2021,1.9,1.2\n",
}


@pytest.mark.parametrize("warning", WARNED)
def test_what_is_left_out_or_assumed_gets_a_warning(fit, warning):
    result = fit(WARNED[warning])
    assert figures(result) == list(YEARLY)
    assert warning in warned(result)


ASKED = {
    "--origins across": turned(LAGS, LAGS),
    "--origin-column 2": long("", lambda i, j, amount: (j + 1, i + 1, amount)),
    "--origin-column AY": long("AY,UWY,dev,value", lambda i, j, amount: (2020 + i, 2020 + i - j % 2, j, amount)),
    "--origin-column b --development-column c": long("a,b,c,d", lambda *cell: ("x", *dated(*cell))),
    "--column net_paid": long("AY,dev,gross_paid,net_paid", lambda i, j, amount: (2020 + i, j, 2 * amount, amount)),
    "--column Motor": "Fire\n" + wide(rows=HIGHER) + "\nMotor\n" + wide(),
    "--where lob=Motor": with_column(
        wide() + wide(rows=HIGHER).partition("\n")[2], ["lob", *["Motor"] * 5, *["Fire"] * 5], first=True
    ),
    "--origin-period year": "Quarterly pack\n" + wide(LAGS, LAGS, corner=""),
    "--development-period year": wide(lags=[f"Q{k}" for k in LAGS]),
    "--valuation 2024": "As at 30 June 2024\n" + wide(lags=LAGS),
}


@pytest.mark.parametrize("flags", ASKED)
def test_two_readings_are_put_to_the_user(fit, flags):
    message = fit(ASKED[flags], status=2)
    assert all(flag in message for flag in re.findall(r"--[a-z-]+", flags))
    assert figures(fit(ASKED[flags], *flags.split())) == list(YEARLY)


@pytest.mark.parametrize("title", ["", "Claims paid in each development year\n"])
def test_increments_with_a_long_tail(fit, title):
    text = title + wide(rows=HUMP)
    assert "--incremental" in fit(text, status=2)
    assert fit(text, "--incremental")["reserve"] == pytest.approx(5202.89, abs=0.006)
    assert fit("Cumulative\n" + wide(rows=HUMP))["reserve"] == pytest.approx(574.83, abs=0.006)


def test_rising_rows_may_be_increments_if_a_heading_suggests_it(fit):
    assert "'Payments during the year'" in fit("Payments during the year\n" + wide(), status=2)
    assert "no row ever falls" in warned(fit(wide(), "--incremental"))


@pytest.mark.parametrize(
    "title", ["Reported claims", "Case outstanding", "Case reserves", "Paid + case", "Paid and incurred", "Unpaid"]
)
def test_only_payments_make_a_reserve(fit, title):
    for text in (f"{title}\n{wide()}", long(f"{title}\norigin,dev,value", dated), long(f"origin,dev,{title}", dated)):
        assert "IBNR" in warned(fit(text))
        message = refusal({"lines": [{"name": "L", "reserve": {"triangle": "t.csv"}}]})
        assert f"('{title}'); a reserve needs a triangle of net payments" in message
        assert fit(text, "--basis", "paid")["warnings"] == []


def test_an_empty_corner_leaves_the_known_pairs(fit):
    rows = [["", "", *PAID[0][2:]], ["", *PAID[1][1:]], *PAID[2:]]
    result = fit(wide(rows=rows))
    assert result["reserve"] == pytest.approx(3348.24, abs=0.006)
    assert "2020, 2021 are blank" in warned(result)
    assert "totals are unknown" in fit(wide(rows=rows), "--incremental", status=2)


def test_zeros_stand_for_the_future_of_a_book_in_run_off(fit):
    assert fit(wide(YEARS[:4], rows=PAID[:4], fill=0))["reserve"] == pytest.approx(1244.37, abs=0.006)
    result = fit(wide(YEARS[:4], rows=increments(PAID[:4]), fill=0))
    assert result["reserve"] == pytest.approx(1244.37, abs=0.006)
    assert "Zeros after 2024 are taken as the future" in warned(result)


REFUSED = {
    "line 3: origin 2021, development 48 comes to 1e-308": wide().replace("2700", "1e-308"),
    "line 6: origin 2024, development 24 lies beyond": wide().replace("1400,", "1400,2000"),
    "line 4: origin 2022, development 12 is blank": wide().replace("1250", ""),
    "line 1, column '#DIV/0!': has values but no development": wide(lags=["#DIV/0!", 24, 36, 48, 60]),
    "line 1, column 'First': has values but no development": wide(lags=["First", 24, 36, 48, 60]),
    "steps are uneven": wide(lags=[12, 24, 36, 60, 72]),
    "line 3: origin 2020, development 2021-09-30 is out of step": long(
        "origin,valuation,paid", lambda i, j, amount: (2020 + i, f"{2020 + i + j}-12-31", amount)
    ).replace("2021-12-31", "2021-09-30"),
    "not successive periods": wide([2022, 2023, "2024Q1", "2024Q2", "2024Q3"]),
    "add the origins up to years": wide(["4Q23", "1Q24", "2Q24", "3Q24", "4Q24"]),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_cause(fit, cause):
    assert cause in fit(REFUSED[cause], status=2)


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("2750", "275000", "origin 2022, development 36 (line 4) is 125 times"),
        ("2400,2450", "2400,2900", "still grow by 21%"),
        ("2400,2450", "2400,2340", "payout is negative in year 4"),
    ],
)
def test_odd_development_gets_a_warning(fit, old, new, warning):
    assert warning in warned(fit(wide().replace(old, new)))
