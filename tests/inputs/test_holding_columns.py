"""A holdings file's labels count under any heading, and columns that disagree are settled by the law or asked about."""

import pytest

import solvcap
from solvcap.instruments.base import UNRATED
from tests.inputs.test_sectors import CORPORATE, EXEMPT, OTHER_STATE, portfolio, spread_charge
from tests.support import credit_of, refusal


def bonds(save, headings, *rows, **options):
    """Each row is a four-year bond with no coupon. Their values differ, so that none looks like a total."""
    lines = [f"{1 + k / 7},4,0,{row}" for k, row in enumerate(rows)]
    return portfolio(save("\n".join([f"value,maturity,coupon,{headings}", *lines])), spread_column="none", **options)


def coupons(data):
    return solvcap.load(data).sheet.assets[0].instrument.terms.coupons


def credit(data):
    return credit_of(solvcap.load(data))


def codes(data):
    return [warning.code for warning in solvcap.load(data).files[0].warnings]


@pytest.mark.parametrize(
    ("headings", "rows", "steps", "warning"),
    [
        (
            "S&P,Moody's,Fitch",
            ["AA,Baa1,BBB", "NR,A2,A", "AAA,Aa1,BB", "AA,Ba1,", "NR,WR,"],
            [3, 2, 1, 4, UNRATED],
            None,
        ),
        ("RTG_SP,RTG_MOODY,S&P outlook,Fitch ID", ["AA,Baa1,Stable,17", "A,A2,Negative,3"], [3, 2], None),
        ("S&P,Moody's,Internal rating", ["AA,A1,AAA"], [2], "column_chosen"),
        ("S&P,Moody's", ["#N/A N/A,Baa2", "A,#N/A Field Not Applicable"], [3, 2], None),
        ("S&P,Moody's", ["AA,good", "A,A2"], [1, 2], "unknown_rating"),
        ("Rating,S&P,Moody's", ["A,AA,Baa1"], [2], None),
        ("Rating 1,Rating 2,Rating 3", ["AA,A,BBB"], [2], None),
        ("Rating,CQS", ["AA,1", "BBB,"], [1, 3], None),
        ("Rating at purchase,Composite", ["AAA,BB", "AA,BBB"], [4, 3], None),
        ("Rating at purchase,Current rating", ["AAA,BB"], [4], None),
        ("Issuer rating,Issue rating", ["A,BBB"], [3], "column_chosen"),
        ("MSCI ESG Rating,BB_COMPOSITE", ["AAA,BB"], [4], None),
        ("Rating agency,Rating", ["S&P,BB"], [4], None),
        ("Grade", ["BB+", "A"], [4, 2], "column_chosen"),
        ("Rating,Today", ["AA,BB"], [1], "column_chosen"),
        ("Rating", ["good"], [UNRATED], "unknown_rating"),
        ("name,Tranche,Where,Code", ["AA,A,DE,A1", "BB,B,BE,B2"], [UNRATED, UNRATED], None),
    ],
)
def test_ratings(save, headings, rows, steps, warning):
    data = bonds(save, headings, *rows, country_column="none")
    assert credit(data).steps.tolist() == steps
    assert codes(data) == ([warning] if warning else [])


@pytest.mark.parametrize(
    "headings", ["Rating at purchase,Now", "Rating 2024,Rating 2025", "S&P 2024,S&P 2025", "Prior rating,Quality"]
)
def test_ratings_in_doubt_are_asked_about(save, headings):
    assert "'rating_column: " in refusal(bonds(save, headings, "AAA,BB"))
    assert credit(bonds(save, headings, "AAA,BB", rating_column=headings.split(",")[1])).steps.tolist() == [4]


G, V, C = "government", "covered", "corporate"


@pytest.mark.parametrize(
    ("headings", "rows", "sectors", "warning"),
    [
        ("Asset Class", ["Government", "Covered", "Corporate", "Bond"], [G, V, C, C], None),
        ("Bucket", ["Government", "Covered", "Corporate"], [G, V, C], "column_chosen"),
        ("Bucket", ["Government", "Government"], [C, C], "column_chosen"),
        ("Benchmark,Collateral type,Name", ["Bund,Government,Treasury"], [C], None),
        ("Sector,Sub-sector", ["Government,Treasury", "Government,Agency"], [G, C], "public_issuers"),
        ("Sector,Detail", ['Government,"Government Owned, No Guarantee"', "Government,Treasury"], [C, G], "column_chosen"),
        ("Sector,Sub-sector", ["Government,Export credit"], [G], "unknown_subsector"),
        ("Sector,Sub-sector", ["Government,Germany", "Government,Inflation-linked", "Government,Other"], [G] * 3, None),
        ("Sector,Asset Class,Type", ["Treasury,Fixed Income,Bullet", "Banks,Fixed Income,Callable"], [G, C], None),
        ("Sector,Type", ["Government,Treasury Inflation Protected", "Government,Senior unsecured"], [G, G], None),
        ("Sector,Type", ["Public administration,Government Bond", "Financials,Covered Bond"], [G, V], None),
        ("Sector,Industry", ["Supranational,Banks", "Government-Related,Supranational", "Other,Sovereign"], [G] * 3, None),
        ("Class 1,Class 2", ["Securitized,Covered", "Government-Related,Sovereign"], [V, C], "public_issuers"),
        ("Sector,Type", ["Covered,Senior unsecured", "Covered,Non-government", "Government,Not covered"], [C, V, G], None),
        ("Sector,Covered", ["Covered,N", "Covered,Y", "Banks,Yes", "Government,N"], [C, V, V, G], None),
    ],
)  # fmt: skip
def test_sectors(save, headings, rows, sectors, warning):
    data = bonds(save, headings, *rows)
    assert credit(data).sectors.tolist() == sectors
    assert codes(data) == ([warning] if warning else [])


@pytest.mark.parametrize(
    ("headings", "row", "option", "options"),
    [
        ("Sector,Asset Class", "Utilities,Government", "'sector_column: NAME'", {"sector_column": "Sector"}),
        ("Sector,Industry", "Government,Banks", "'sectors: {LABEL: corporate}'", {"sectors": {"Banks": C}}),
        ("Sector,Type", "Government,Local government", "{Local government: corporate}", {"sectors": {"Local government": C}}),
        ("Sector,CIC", "Government,DE13", "{CIC 13: corporate}", {"sectors": {"CIC 13": C}}),
    ],
)  # fmt: skip
def test_sectors_in_doubt_are_asked_about(save, headings, row, option, options):
    assert option in refusal(bonds(save, headings, row))
    assert credit(bonds(save, headings, row, **options)).sectors.tolist() == [C]


def test_the_assets_sector_holds_where_the_labels_say_nothing_against_it(save):
    data = bonds(save, "Type,Industry,Seniority", "Bullet,Banks,Senior unsecured")
    data["assets"][0]["sector"] = V
    assert credit(data).sectors.tolist() == [V]


@pytest.mark.parametrize(
    ("headings", "row", "charge", "warning"),
    [
        ("CNTRY_OF_RISK,ccy", "MX,EUR", CORPORATE, None),
        ("Domicile,ccy", "TUR,TRY", OTHER_STATE, None),
        ("Ctry,ccy", "UY,EUR", CORPORATE, None),
        ("Region,ccy", "Mexico,EUR", CORPORATE, "column_chosen"),
        ("Country of Issue,Country of Risk,ccy", "LU,MX,EUR", CORPORATE, None),
        ("Country,Country of Risk,ccy", "LU,DE,EUR", EXEMPT, None),
        ("Country,Country of Risk,ccy", ",MX,EUR", CORPORATE, None),
        ("Custody country,Callable,Region,ccy", "CH,NO,Europe,EUR", EXEMPT, None),
        ("Issuer,ccy", "United Mexican States,EUR", CORPORATE, None),
        ("Issuer,ccy", "Republic of Poland,EUR", CORPORATE, None),
        ("Issuer,ccy", "Republic of Italy,EUR", EXEMPT, None),
        ("Issuer", "US Treasury", OTHER_STATE, None),
        ("Émetteur,ccy", "Mexique,EUR", CORPORATE, None),
        ("Name,ccy", "Mexico 4% 2030,EUR", CORPORATE, None),
        ("Name,ISIN,ccy", "Italy 4% 2030,US465410BY32,EUR", EXEMPT, None),
        ("Name,ISIN", "T 4 1/4 05/15/35,US91282CNC19", CORPORATE, "unstated_currency"),
        ("ISIN,ccy", "XS2010026305,EUR", EXEMPT, None),
    ],
)
def test_countries(save, headings, row, charge, warning):
    data = bonds(save, f"sector,rating,{headings}", f"Government,BBB,{row}")
    assert spread_charge(data) == pytest.approx(charge)
    assert codes(data) == ([warning] if warning else [])


def test_two_countries_are_asked_about_only_for_a_government(save):
    headings = "sector,rating,Country,Country of Risk,ccy"
    assert "'country_column: NAME'" in refusal(bonds(save, headings, "Government,BBB,LU,MX,EUR"))
    settled = bonds(save, headings, "Government,BBB,LU,MX,EUR", country_column="Country of Risk")
    assert spread_charge(settled) == pytest.approx(CORPORATE)
    assert not codes(bonds(save, headings, "Banks,BBB,LU,MX,EUR"))


FIRMS = ["Alpha", "Beta", "Gamma", "Delta", "Omega"]


def template(save, *rows, more="", **options):
    headings = f"12_CIC_code,24_Market_valuation,39_Maturity_date,33_Coupon_rate,{more}"
    lines = [f"DE21,{100 + 7 * k},2035-12-31,{row}" for k, row in enumerate(rows)]
    return portfolio(save("\n".join([headings, *lines])), valuation_date="2025-12-31", spread_column="none", **options)


@pytest.mark.parametrize(
    "blank",
    ["Not applicable", "No group", "0", "n.a", "UNKNOWN", "LEI/None", "99999", "keine", "?", "#N/A Invalid Security"],
)
def test_a_placeholder_is_no_group(save, blank):
    data = template(save, *(f"0.03,{name},{blank},{blank}" for name in FIRMS), more="46_Issuer,49_Group,50_Code")
    assert credit(data).issuers.tolist() == FIRMS
    assert "issuers_in_doubt" not in codes(data)


def test_wide_groups_and_nameless_issuers_are_named(save):
    def warned(*rows):
        return " ".join(solvcap.load(bonds(save, "Issuer,Issuer group", *rows)).warnings)

    assert "'Solo' (5 issuers)" in warned(*(f"{name},Solo" for name in FIRMS))
    assert "issuers)" not in warned(*(f"Acme {name},Acme Group" for name in FIRMS))
    assert "placeholder such as 'Various'" in warned("Various,", "Alpha,")


def test_low_coupons_in_percent_are_not_taken_for_high_ones(save):
    with_yields = save("value,maturity,coupon,yield\n1,5,0.05,5.2%\n2,10,0.125,12.1%")
    assert coupons(portfolio(with_yields)) == pytest.approx([0.05, 0.125])
    assert "may be 0.125% or 12.5%" in refusal(template(save, "0.1", "0.01", "0.125"))
    assert "'unit: percent'" in refusal(portfolio(save("value,maturity,coupon\n1,4,0.01\n2,5,0.125")))
    assert coupons(template(save, "0.1,6.1", more="90_Modified_duration")) == pytest.approx([0.1])
    assert coupons(template(save, "0.1,10.4", more="Yield")) == pytest.approx([0.1])
    for duration in ("9.6", "0.2"):
        assert "may be 0.1% or 10%" in refusal(template(save, f"0.1,{duration}", more="90_Modified_duration"))
    assert coupons(template(save, "0.1", unit="fraction")).tolist() == [0.1]
    assert coupons(template(save, "0.1", "0.125", unit="percent")) == pytest.approx([0.001, 0.00125])


@pytest.mark.parametrize("rows", [["0.05", "0.01"], ["0.0725", "0.1"]])
def test_coupons_that_are_plainly_fractions_are_read(save, rows):
    assert coupons(template(save, *rows)).tolist() == list(map(float, rows))
