"""Published triangles, with a tail and with incurred claims. Other figures are from chainladder-python 0.10.1."""

from pathlib import Path

import openpyxl
import pytest

import solvcap
from tests.support import refusal, reserve_in
from tests.triangles import csv, figures, long, warned, wide
from tests.triangles import fit as fit

# Merz and Wüthrich (2008), "Modelling the claims development result for solvency purposes".
MERZ_WUTHRICH = [
    [2202584, 3210449, 3468122, 3545070, 3621627, 3644636, 3669012, 3674511, 3678633],
    [2350650, 3553023, 3783846, 3840067, 3865187, 3878744, 3898281, 3902425],
    [2321885, 3424190, 3700876, 3798198, 3854755, 3878993, 3898825],
    [2171487, 3165274, 3395841, 3466453, 3515703, 3548422],
    [2140328, 3157079, 3399262, 3500520, 3585812],
    [2290664, 3338197, 3550332, 3641036],
    [2148216, 3219775, 3428335],
    [2143728, 3158581],
    [2144738],
]
PUBLISHED = wide(range(2001, 2010), range(9), MERZ_WUTHRICH)
# Quarg and Mack (2004), "Munich chain ladder".
PAID = [
    [576, 1804, 1970, 2024, 2074, 2102, 2131],
    [866, 1948, 2162, 2232, 2284, 2348],
    [1412, 3758, 4252, 4416, 4494],
    [2286, 5292, 5724, 5850],
    [1868, 3778, 4648],
    [1442, 4010],
    [2044],
]
INCURRED = [
    [978, 2104, 2134, 2144, 2174, 2182, 2174],
    [1844, 2552, 2466, 2480, 2508, 2454],
    [2904, 4354, 4698, 4600, 4644],
    [3502, 5958, 6070, 6142],
    [2812, 4882, 4852],
    [2642, 4406],
    [5022],
]
PAID_TEXT, INCURRED_TEXT = (wide(range(2001, 2008), range(7), rows) for rows in (PAID, INCURRED))
ULTIMATE, PAID_TO_DATE, MACK = 33_070.8539, 25_525, 995.2784


def reserve_of(**reserve):
    return reserve_in(solvcap.load({"lines": [{"name": "L", "reserve": reserve}]}))


def test_the_published_reserve_and_errors(fit):
    assert figures(fit(PUBLISHED)) == [2_237_826.11, 108_401.39, 81_080.55]


def test_scale_multiplies(fit):
    assert figures(fit(PUBLISHED, "--scale", 0.001)) == [2237.826, 108.401, 81.081]
    assert reserve_of(triangle={"file": "t.csv", "scale": 0.001}).value == pytest.approx(2237.82611)


@pytest.mark.parametrize("valuation", ["2007", "2007-12-31", "2007Q4"])
def test_the_valuation_year_is_the_last_that_is_kept(fit, valuation):
    result = fit(PUBLISHED, "--valuation", valuation)
    latest = [3669012, 3878744, 3854755, 3466453, 3399262, 3338197, 2148216]
    assert [origin["latest"] for origin in result["origins"]] == latest


def test_a_tail_raises_the_reserve_and_both_errors(fit):
    result = fit(PUBLISHED, "--tail", 1.05)
    assert (result["reserve"], result["mack_standard_error"]) == pytest.approx((3_899_057.7623, 164_837.2871))
    assert 81_080.55 * 1.05 < result["one_year_standard_error"] < result["mack_standard_error"]
    assert sum(result["payout"]) == pytest.approx(1)
    assert "write 1.05" in fit(PUBLISHED, "--tail", "5%", status=2)


def test_a_tail_is_paid_as_the_last_year_fades(fit):
    # The last year pays 50 of 200, so a tail of 50 goes on as 25, 12.5, ...
    result = fit("100,150,200\n100,150\n100\n", "--tail", 1.25)
    payments = [share * result["reserve"] for share in result["payout"]]
    assert result["reserve"] == pytest.approx(50 + 100 + 150)
    assert payments[:3] == pytest.approx([25 + 50 + 50, 12.5 + 25 + 50, 6.25 + 12.5 + 25])


def with_column(name, amount):
    return long(f"origin,dev,paid,{name}", lambda i, j, paid: (2001 + i, j, paid, amount(INCURRED[i][j], paid)), PAID)


SIDE_BY_SIDE = csv([left, "", right] for left, right in zip(PAID_TEXT.split(), INCURRED_TEXT.split(), strict=True))
ONE_FILE = {
    "columns": (with_column("incurred", lambda incurred, _: incurred), "incurred"),
    "case reserves": (with_column("case outstanding", lambda incurred, paid: incurred - paid), "case outstanding"),
    "one below the other": (f"Paid\n{PAID_TEXT}\nIncurred\n{INCURRED_TEXT}", "incurred"),
    "side by side": ("Paid" + "," * 9 + f"Incurred\n{SIDE_BY_SIDE}", "incurred"),
}


@pytest.mark.parametrize("layout", ONE_FILE)
def test_the_ultimate_is_from_incurred_claims_and_the_reserve_is_what_is_unpaid(fit, layout):
    text, name = ONE_FILE[layout]
    result = fit(text, "--incurred-column", name)
    assert (result["reserve"], result["mack_standard_error"]) == pytest.approx((ULTIMATE - PAID_TO_DATE, MACK))
    assert result["warnings"] == []
    assert reserve_of(triangle={"file": "t.csv", "incurred_column": name}).value == pytest.approx(result["reserve"])
    alone = fit(text)
    assert alone["reserve"] == pytest.approx(5938.2105)
    assert "--incurred-column" in warned(alone)


def test_incurred_claims_in_a_file_or_on_a_sheet_of_their_own(fit, cli):
    Path("i.csv").write_text(INCURRED_TEXT)
    result = fit(PAID_TEXT, "--incurred", "i.csv", "--tail", 1.1)
    assert result["reserve"] == pytest.approx(1.1 * ULTIMATE - PAID_TO_DATE)
    assert [file["file"] for file in result["files"]] == ["t.csv", "i.csv"]
    reserve = reserve_of(triangle="t.csv", incurred="i.csv")
    assert reserve.value == pytest.approx(ULTIMATE - PAID_TO_DATE)
    assert reserve.cv * reserve.value == pytest.approx(fit(INCURRED_TEXT)["one_year_standard_error"])

    book = openpyxl.Workbook()
    for name, text in (("Paid", PAID_TEXT), ("Incurred", INCURRED_TEXT)):
        sheet = book.create_sheet(name)
        for line in text.split():
            sheet.append([int(cell) if cell.isdecimal() else cell for cell in line.split(",")])
    book.save("b.xlsx")
    assert "7,545.85" in cli("fit", "triangle", "b.xlsx", "--sheet", "Paid", "--incurred-sheet", "Incurred").output


def test_a_reserve_from_incurred_claims_is_paid_by_the_paid_pattern(fit):
    Path("i.csv").write_text("200,200,200\n300,300\n400\n")
    # 50%, 80% and 100% are paid, so the newest origin pays 60% of its reserve next year.
    result = fit("100,160,200\n100,160\n100\n", "--incurred", "i.csv")
    assert [share * result["reserve"] for share in result["payout"]] == pytest.approx([140 + 180, 120])


def test_paid_and_incurred_must_be_a_pair(fit):
    def message(text, **incurred):
        Path("i.csv").write_text(text)
        reserve = {"triangle": "t.csv", "incurred": {"file": "i.csv", **incurred}}
        return refusal({"lines": [{"name": "L", "reserve": reserve}]})

    fit(PAID_TEXT)
    assert "same origins and valuation date" in message(INCURRED_TEXT, valuation=2006)
    assert "same amounts" in message(PAID_TEXT)
    assert "labelled as paid" in message(f"Paid claims\n{INCURRED_TEXT}")
    assert "needs the payments" in refusal({"lines": [{"name": "L", "reserve": {"incurred": "i.csv", "value": 1}}]})
