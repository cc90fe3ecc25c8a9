import io

import numpy as np
import openpyxl
import pytest

import solvcap
from tests.inputs.readers import curve, warned
from tests.support import public_data

YEARS, RATES = (1, 2, 5, 10), (0.041, 0.042, 0.043, 0.045)
ECB = "KEY,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\nX.SR_1Y,SR_1Y,2024-12-30,2.1\nX.PY_1Y,PY_1Y,2024-12-30,9\nX.SR_5Y6M,SR_5Y6M,2024-12-30,2.3\n"


def points(portfolio):
    return (*portfolio.sheet.market.curve.maturities, *portfolio.sheet.market.curve.rates)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Date,1Y,2Y,5Y,10Y\n2024-12-31,4.1,4.2,4.3,4.5", {"unit": "percent"}),
        ("Spot rates\n12M;24M;5Y;10Y\n4,1%;4,2%;4,3%;4,5%", {}),
        ("Maturity,1,2,5,10\nRate (%),4.1,4.2,4.3,4.5", {}),
        ("1,2,5,10\n0.041,0.042,0.043,0.045", {}),
        ("Currency,1,2,5,10\nEUR,0.041,0.042,0.043,0.045\nUSD,0.01,0.01,0.01,0.01", {"column": "EUR"}),
        (",rate\n1,0.041\n2,0.042\n5,0.043\n10,0.045", {}),
        (",Laufzeit in Jahren,Zins\n0,1,0.041\n1,2,0.042\n2,5,0.043\n3,10,0.045", {}),
        (",n,r\n0,1,0.041\n1,2,0.042\n2,5,0.043\n3,10,0.045", {}),
        ("1,0.041\n2,0.042\n5,0.043\n10,0.045", {}),
        (
            "date,tenor,Spot,1Y forward,5Y forward\n"
            + "".join(f"2024-12-31,{y},{r},0.01,0.02\n" for y, r in zip(YEARS, RATES, strict=True)),
            {},
        ),
        ("Currency,Y1,Y2,Y5,Y10\nEUR,0.041,0.042,0.043,0.045", {}),
        ("Date,Year 1,Year 2,Year 5,Year 10\n2025-12-31,0.041,0.042,0.043,0.045", {}),
        ("Year,Rate1,Rate2,Rate3\n1,0,0.041,0\n2,0,0.042,0\n5,0,0.043,0\n10,0,0.045,0", {"column": "Rate2"}),
        ("months,years,rate\n12,1,0.041\n24,2,0.042\n60,5,0.043\n120,10,0.045", {}),
    ],
    ids=lambda value: value.partition("\n")[0] if isinstance(value, str) else "",
)
def test_layouts(save, text, options):
    portfolio = curve(save(text), **options)
    assert points(portfolio) == pytest.approx((*YEARS, *RATES))
    assert not portfolio.files[0].warnings


@pytest.mark.parametrize(
    ("text", "message", "options", "right"),
    [
        (
            "maturity,rate\n1,-0.25\n5,-0.02\n10,0.27",
            "-25.0% to 27.0%.*'unit: percent'",
            {"unit": "percent"},
            (1, 5, 10, -0.0025, -0.0002, 0.0027),
        ),
        ("maturity,rate\n1,0.02\n10,0.24", "'unit: percent'", {"unit": "percent"}, (1, 10, 0.0002, 0.0024)),
        (
            "term,rate\n12,4.1%\n24,4.2%\n60,4.3%\n120,4.5%",
            "'maturity_unit: months'",
            {"maturity_unit": "months"},
            (*YEARS, *RATES),
        ),
        (
            "Date,1Y,2Y\n2024-12-31,1%,2%\n2024-11-30,3%,4%",
            "where: {Date: 2024-12-31}",
            {"where": {"Date": "2024-12-31"}},
            (1, 2, 0.01, 0.02),
        ),
        (
            "ccy,term,rate\nEUR,1,1%\nEUR,2,2%\nUSD,1,3%\nUSD,2,4%",
            "where: {ccy: EUR}",
            {"where": {"ccy": "USD"}},
            (1, 2, 0.03, 0.04),
        ),
        (
            ECB + ECB.partition("\n")[2].replace("-30", "-27"),
            "where: {TIME_PERIOD: 2024-12-30}",
            {"where": {"TIME_PERIOD": "2024-12-30"}, "compounding": "annual"},
            (1, 5.5, 0.021, 0.023),
        ),
    ],
    ids=["negative", "low", "months", "days across", "stacked", "ecb days"],
)
def test_two_readings_ask_and_the_advice_gives_the_right_curve(save, text, message, options, right):
    with pytest.raises(solvcap.InputError, match=message):
        curve(save(text))
    assert points(curve("data.csv", **options)) == pytest.approx(right)


@pytest.mark.parametrize(
    "text", [ECB, "DATE,Spot (YC.B.SV_C_YM.SR_1Y),Spot (YC.B.SV_C_YM.SR_5Y6M)\n2024-12-30,2.1,2.3"]
)
def test_the_ecbs_rates_are_continuously_compounded_percentages(save, text):
    today = curve(save(text)).sheet.state
    years = np.array([1, 5.5])
    assert today.discount(years)[:, 0] == pytest.approx(np.exp(-years * [0.021, 0.023]))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("term,Par yield\n1,1%\n2,2%", {}, "par yields"),
        ("Type,1Y,2Y\nPar yield,1%,2%", {}, "par yields"),
        (ECB.replace("SR_", "PY_"), {}, "par yields"),
        ("term,Spot with spread,Fee\n1,1%,2%\n2,2%,3%", {}, "'Fee', 'Spot with spread'; choose with 'column"),
        ("term,Spot with spread,Swap rate\n1,1%,2%\n2,2%,3%", {}, "choose with 'column"),
        ("term,value\n1,0.98\n2,0.95\n5,0.88", {}, "discount factors"),
        ("Date,1 Yr,10 Yr\n2024-12-31,4.1,4.5", {"column": "10 Yr", "unit": "percent"}, "only one of them"),
        (",rate\n0,0.01\n1,0.02\n2,0.03", {}, "no column of maturities"),
    ],
    ids=["par", "par across", "par ecb", "ruled out", "less telling", "factors", "one maturity", "index"],
)
def test_refusals_name_the_cause(save, text, options, message):
    with pytest.raises(solvcap.InputError, match=message):
        curve(save(text), **options)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Date,1 Yr,2 Yr,10 Yr\n2024-12-31,4.1%,4.2%,4.5%", "par yields"),
        ("Par curve\nterm,rate\n1,1%\n2,2%", "par yields"),
        ("term,swap rate\n1,1%\n2,2%", "par yields"),
        ("term,rate\n1,0.12\n2,0.13", "unusual"),
        ("term,rate\n1,0.021\n2,0.022\n3,0.023\n4,0.024\n5,0.025\n6,0.062", "on line 7"),
    ],
)
def test_doubtful_curves_are_questioned(save, text, warning):
    assert warning in warned(curve(save(text)))


@pytest.mark.parametrize(
    ("column", "rate"),
    [
        ("Euro", 1),
        ("EUR", 1),
        ("GBP", 2),
        ("GB", 2),
        ("uk", 2),
        ("AUT", 3),
        ("AUS", 4),
        ("AUD", 4),
        ("CHE", 5),
        ("CHN", 6),
    ],
)
def test_eiopas_codes(save, column, rate):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "RFR_spot_no_VA"
    book.active.append([None, "Main menu", "Euro", "United Kingdom", "Austria", "Australia", "Switzerland", "China"])
    book.active.append([None, None, *(f"{code}_31_3_2020_SWP" for code in ("EUR", "GB", "AT", "AU", "CH", "CN"))])
    book.active.append([None, "LLP", *[20] * 6])
    book.active.append([None, 1, *(np.arange(1, 7) / 1000)])
    book.save(buffer)
    assert points(curve(save(buffer.getvalue(), "e.xlsx"), column=column)) == (1, rate / 1000)


def test_numbered_headings_are_a_curve_across_the_top(save):
    save("Currency,Year,Month,Values0,Values1,Values2\nEUR,2025,12,0.021,0.022,0.024\nCHF,2025,12,0.002,0.003,0.004")
    portfolio = curve("data.csv", where={"Currency": "EUR"})
    assert points(portfolio) == pytest.approx((1, 2, 3, 0.021, 0.022, 0.024))
    assert "'Values0' to 'Values2' are read as the maturities 1 to 3" in warned(portfolio)


def test_eiopas_workbook_of_2016():
    portfolio = curve(public_data("EIOPA_RFR_20160131_Term_Structures.xlsx"), column="Euro")
    assert portfolio.sheet.market.curve.rates[0] == pytest.approx(-0.00254)
    assert not portfolio.files[0].warnings


@pytest.mark.parametrize(
    ("text", "discount"),
    [
        ("Compounding,Continuous\nMaturity,Zero rate (%)\n1,2\n5,3", np.exp(-0.15)),
        ("Maturity,Rate (%),Compounding\n1,2,Continuous\n5,3,Continuous", np.exp(-0.15)),
        ('Maturity,"Zero rate (%, semi-annual)"\n1,2\n5,3', 1.015**-10),
        ("Date,SVENY01,SVENY05,SVENPY05\n2025-12-31,2,3,9", np.exp(-0.15)),
        ("Maturity,Base (%),Rate up (%),Inflation rate (%)\n1,2,3,1\n5,3,4,1", 1.03**-5),
    ],
    ids=["title", "column", "semiannual", "fed", "shocked"],
)
def test_what_a_file_says_of_its_rates_counts(save, text, discount):
    assert curve(save(text)).sheet.state.discount(np.array([5.0])).item() == pytest.approx(discount)


@pytest.mark.parametrize("text", ["Type,Maturity,Rate (%)\nForward,1,2\nForward,2,3", "DATE,DGS1,DGS5\n2025-12-31,2,3"])
def test_other_kinds_of_rate_are_refused_wherever_the_file_names_them(save, text):
    with pytest.raises(solvcap.InputError, match="not spot rates"):
        curve(save(text))


def test_a_currency_heads_spot_rates_beside_forward_ones_but_not_beside_an_unknown_heading(save):
    rows = "\n1,0.021,0.031\n2,0.022,0.032"
    assert points(curve(save(f"Maturity,EUR,Forward rate{rows}"))) == pytest.approx((1, 2, 0.021, 0.022))
    with pytest.raises(solvcap.InputError, match="more than one column"):
        curve(save(f"Maturity,EUR,Swiss{rows}"))
