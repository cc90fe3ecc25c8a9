import pytest

import solvcap
from tests.support import reserve_in
from tests.triangles import fit as fit

WIDE = "100,150,170,175\n110,170,190\n120,175\n130\n"
RESERVE = 190 * (175 / 170 - 1) + 175 * (360 / 320 * 175 / 170 - 1) + 130 * (495 / 330 * 360 / 320 * 175 / 170 - 1)
CELLS = [(2020 + i, j, value) for i, row in enumerate(WIDE.split()) for j, value in enumerate(row.split(","))]


SHAPES = {
    "bare": WIDE,
    "header only": "1,2,3,4\n" + WIDE,
    "labels only": "2020,100,150,170,175\n2021,110,170,190\n2022,120,175\n2023,130\n",
    "months, a title and totals": "Paid\n,Development\nAY,12m,24m,36m,48m,Latest\nAY2020,100,150,170,175,175\nAY2021,110,170,190,,190\nAY2022,120,175,NA,NA,175\nAY2023,130,,,,130\nTotal,460,495,360,175,670\n",
    "spanning words": "origin,development\n,1.2E+01,2.4E+01,3.6E+01,4.8E+01\n2020,100,150,170,175\n2021,110,170,190\n2022,120,175\n2023,130\n",
    "calendar years": ",2020,2021,2022,2023\n2020,100,150,170,175\n2021,,110,170,190\n2022,,,120,175\n2023,,,,130\n",
    "newest first": "year,0,1,2,3\n2023,130\n2022,120,175\n2021,110,170,190\n2020,100,150,170,175\n",
    "transposed": "lag,2020,2021,2022,2023\n1,100,110,120,130\n2,150,170,175\n3,170,190\n4,175\n",
    "no corner": "1,2,3,4\n2020,100,150,170,175\n2021,110,170,190\n2022,120,175\n2023,130\n",
    "zeros for the future": "100,150,170,175\n110,170,190,0\n120,175,0,0\n130,0,0,0\n",
    "incremental": "Source: reserving document\n100,50,20,5\n110,60,20\n120,55\n130\n",
    "long, months": "Paid,Accident Year,Age\n" + "".join(f"{v},{o},{12 * j + 12}\n" for o, j, v in reversed(CELLS)),
    "long, dates": "origin,valuation,value\n" + "".join(f"{o}-01-01,{o + j}-12-31,{v}\n" for o, j, v in CELLS),
    "long, no header": "".join(f"{o},{j},{v}\n" for o, j, v in CELLS),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_reserve(fit, shape):
    assert fit(SHAPES[shape])["reserve"] == pytest.approx(RESERVE)


def test_triangles_that_are_not_square(fit):
    assert fit("100,150,180\n200,300,360\n100,150\n100\n")["reserve"] == pytest.approx(30 + 80)
    assert fit("100,150,180,198\n200,300,360\n100,150\n")["reserve"] == pytest.approx(36 + 48)


def test_zero_is_a_value(fit):
    result = fit("0,50,60\n100,150\n120\n")
    assert result["reserve"] == pytest.approx(198)
    assert any("left out of the variances" in warning for warning in result["warnings"])


def test_a_blank_inside_is_refused_and_a_fall_is_kept(fit):
    assert "line 2: origin 2, development 2 is blank" in fit(WIDE.replace("110,170", "110,"), status=2)
    assert "origin 2, development 3 is blank" in fit(WIDE.replace(",190", ""), status=2)
    assert fit("100,150,140\n100,150\n100\n")["reserve"] == pytest.approx(-10 + 40)


def test_a_column_that_lost_its_heading_is_not_dropped(fit):
    assert "no development year above" in fit("AY,n/a,24,36,48\n" + SHAPES["labels only"], status=2)


def test_a_triangle_with_no_noise_has_no_error(fit):
    result = fit("100,200,200,200\n110,220,220\n120,240\n130\n")
    assert (result["reserve"], result["mack_standard_error"], result["one_year_standard_error"]) == (130, 0, 0)


def test_doubt_about_increments_is_put_to_the_user(fit):
    assert "--incremental" in fit("100,80,60\n110,85\n120\n", status=2)
    assert fit("100,80,60\n110,85\n120\n", "--incremental")["reserve"] > 0


def test_a_reserve_from_a_triangle_is_discounted(fit):
    result = fit(WIDE)
    portfolio = solvcap.load({"market": {"curve": 0.03}, "lines": [{"name": "L", "reserve": {"triangle": "t.csv"}}]})
    reserve = reserve_in(portfolio)
    assert reserve.value == pytest.approx(sum(RESERVE * share / 1.03**t for t, share in enumerate(result["payout"], 1)))
    assert reserve.cv == pytest.approx(result["one_year_standard_error"] / RESERVE)
    assert "net of reinsurance" in " ".join(portfolio.files[0].notes)


@pytest.mark.parametrize(
    ("title", "warning"),
    [
        ("Gross paid claims", "labelled as gross"),
        ("Claim counts", "does not suggest"),
        ("Source: case study 3", ""),
        ("Excludes outstanding claims", ""),
    ],
)
def test_a_title_is_heeded_but_not_misread(save, title, warning):
    save(f"{title}\nYear incurred,1,2,3,4\n2021,10,18,22,23\n2022,11,20,25\n2023,12,21\n2024,13")
    warnings = solvcap.load({"lines": [{"name": "L", "reserve": {"triangle": "data.csv"}}]}).files[0].warnings
    assert warning in " ".join(warnings) if warning else not warnings
