"""The keys of a real insurer's balance sheet: how they are read, refused and doubted."""

import numpy as np
import pytest

import solvcap
from solvcap.analysis.validation.plausibility import input_warnings
from solvcap.calibration.ratings import credit_step
from tests.support import MULTILINE, ROOT, VAR, assert_agrees, assessed, credit_of, refusal, reserve_in

INSURER = ROOT / "portfolios" / "insurer.yaml"
BONDS = """issuer,market value,maturity date,coupon,spread,rating,sector,ccy
Bund,55,2030-12-31,0,0,AAA,Government,EUR
Acme,30,2030-12-31,0,0,Baa2,Industrials,USD
Bank,20,2030-12-31,0,0,,Covered bond,
"""


def with_holdings(tmp_path, text=BONDS, **rest):
    (path := tmp_path / "bonds.csv").write_text(text)
    market = {"curve": 0, "currencies": {"USD": {"volatility": 0.1}}}
    bond = {"name": "B", "type": "bond", "holdings": str(path), "rating": "AA"}
    return {"valuation_date": "2026-12-31", "market": market, "assets": [bond], "measures": [VAR], **rest}


@pytest.mark.parametrize(
    ("step", "ratings"),
    [
        (0, "AAA Aaa 0"),
        (1, "AA+ aa- Aa3"),
        (2, "A A- A1"),
        (3, "BBB− Baa1 CQS3"),
        (4, "BB Ba2"),
        (5, "B+ B3"),
        (6, "CCC Ca D"),
    ],
)
def test_ratings(step, ratings):
    assert {credit_step(rating) for rating in ratings.split()} == {step}


def test_holdings_give_ratings_sectors_issuers_and_currencies_row_by_row(tmp_path):
    portfolio = solvcap.load(with_holdings(tmp_path))
    credit = credit_of(portfolio)
    assert credit.steps.tolist() == [0, 3, 1]
    assert credit.sectors.tolist() == ["government", "corporate", "covered"]
    assert credit.issuers.tolist() == ["Bund", "Acme", "Bank"]
    result = assessed(portfolio, evaluations=2000)
    assert_agrees(result["measures"][0], 30 * (1 - np.exp(-0.005 - 0.25758293)))
    assert result["durations"]["assets"]["duration"] == pytest.approx(4, abs=0.01)
    assert "taken to be in the home currency" in result["warnings"][0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("USD", "JPY", "in JPY, which the market does not have"),
        ("market value", "market value local", "mixes the currencies"),
    ],
)
def test_holdings_in_a_currency_that_is_unknown_or_not_converted(tmp_path, old, new, message):
    assert message in refusal(with_holdings(tmp_path, BONDS.replace(old, new), currency="EUR m"))


@pytest.mark.parametrize(("date", "is_warned"), [("2023-12-31", False), ("1999-12-31", True)])
def test_the_valuation_date_cuts_a_triangle_that_it_fits(tmp_path, date, is_warned):
    rows = [f"{year},100,150,150,150" for year in range(2020, 2024)]
    if is_warned:
        rows = [row.rsplit(",", k)[0] + "," * k for k, row in enumerate(rows)]
    (path := tmp_path / "t.csv").write_text("\n".join(["origin,1,2,3,4", *rows]))
    portfolio = solvcap.load({"valuation_date": date, "lines": [{"name": "L", "reserve": {"triangle": str(path)}}]})
    assert portfolio.own_funds == pytest.approx(-50)
    assert ("does not fit this triangle" in str(portfolio.warnings)) == is_warned


def test_a_rating_on_no_scale_is_named(tmp_path):
    assert "such as 'brAA'" in str(solvcap.load(with_holdings(tmp_path, BONDS.replace("Baa2", "brAA"))).warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [("sd,exposure\n1,0.1,100,20,90", "is below the event's mean"), ("sd\n1,0.1,100,-20", "is negative")],
)
def test_bad_deviations(tmp_path, text, message):
    (path := tmp_path / "e.csv").write_text(f"id,rate,loss,{text}\n")
    assert message in refusal({"lines": [{"name": "L", "events": str(path)}]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("loss,sd,exposure\n1,0.1,100,500,200", "vary more than their exposure"),
        ("net loss,gross sd\n1,0.1,9,5", "unclear"),
    ],
)
def test_doubtful_deviations(tmp_path, text, message):
    (path := tmp_path / "e.csv").write_text(f"id,rate,{text}\n")
    assert message in str(solvcap.load({"lines": [{"name": "L", "events": str(path)}]}).warnings)


@pytest.fixture(scope="module")
def insurer():
    return solvcap.load(INSURER)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"valuation_date": "31.12.2026"}, "write it like 2026-12-31"),
        ({"assets.Cash.rating": "good"}, "'good' is no rating"),
        ({"assets.Cash.currency": "CHF"}, "'CHF' is not in market.currencies"),
        ({"assets.Cash.name": "inflation"}, "already the name of a driver"),
        ({"assets.Offices.class": "type_2"}, "belongs to a stock"),
        ({"assets.Offices.fixed": "maybe"}, "neither true nor false"),
        ({"assets.Receivables.overdue": 1e4}, "more than the value"),
        ({"market.currencies.EUR.volatility": 0.1}, "is the home currency"),
        ({"lines.Motor.segment": "motor liabilty"}, "did you mean 'motor_liability'"),
        ({"lines.Motor.premium": None}, "is a share of the premium, and the line has none"),
        ({"lines.Health.severity_uncertainty": 0.1}, "needs single claims"),
        ({"lines.Motor.reinsurance.1.premium": {"loading": 30}}, "write 0.3 or 30%"),
        ({"lines.Motor.reinsurance.1.premium": {}}, "give either loading, or measure"),
        ({"reinsurance.Storm.lines": ["Moter"]}, "did you mean 'Motor'"),
        ({"reinsurance.Storm.lines": ["Health"]}, "needs events"),
        ({"reinsurance.Storm.type": "quota_share"}, "is not allowed here"),
        (
            {
                "reinsurance.Storm.retention": 0,
                "reinsurance.Storm.per": "risk",
                "lines.Motor.frequency": {"distribution": "poisson", "mean": 5000},
            },
            "the limit is 2,000",
        ),
        ({"reinsurers.1.share": 0.9}, "the shares add up to 1.4"),
        ({"reinsurers.1.rating": None}, "rating: is missing"),
        ({"operational.severity": {"distribution": "normal", "mean": 0, "sd": 1}}, "gives negative claims"),
        ({"dependence.correlations": [["Health.severity", "inflation", 0.1]]}, "has no severity_uncertainty"),
        ({"measures.1.profit_credit": 50}, "write 0.5 or 50%"),
        (
            {
                "lines.Motor.severity": {"distribution": "pareto", "alpha": 0.9, "minimum": 1},
                "lines.Motor.reinsurance.1": {
                    "type": "xl",
                    "retention": 5,
                    "limit": "unlimited",
                    "premium": {"loading": 0},
                },
            },
            "premium: is infinite",
        ),
    ],
)
def test_bad_entries(insurer, changes, message):
    assert message in refusal(insurer, set=changes)


def test_a_fault_has_its_line(tmp_path):
    (path := tmp_path / "p.yaml").write_text("lines: [{name: L}]\nreinsurance:\n- {type: xl, retention: 1, limit: 2}\n")
    assert "line 3, reinsurance.1: needs single claims" in refusal(path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "[]"),
        ({"reinsurers.1.share": 0.1}, "add up to 60.0%"),
        ({"market.currencies.CHF.volatility": 0.1}, "CHF moves nothing"),
        ({"lines.Health.segment": None}, "no segment: Health"),
        ({"lines.Health.premium_provision": "5%"}, "is an amount"),
        ({"market.inflation_volatility": 0}, "inflation_sensitivity moves nothing"),
    ],
)
def test_doubts(insurer, changes, message):
    assert message in str(list(input_warnings(solvcap.load(insurer, set=changes))))


@pytest.mark.parametrize("name", ["inflation", "operational", "Motor.severity"])
def test_a_later_name_is_free_in_a_file_without_that_risk(name):
    assert name in solvcap.load(MULTILINE, set={"assets.Cash.name": name}).sheet.allocation


@pytest.mark.parametrize(("rating", "step"), [("A++", 1), ("B++", 3), ("AA (low)", 1), ("AA-u", 1), ("A+ (stable)", 2)])
def test_ratings_with_remarks_and_of_other_agencies(rating, step):
    assert credit_step(rating) == step


def test_sectors_that_are_negated_and_issuers_with_no_group(tmp_path):
    text = """issuer group,issuer name,market value,maturity,coupon,sector
    ,Acme,1,2,0,Non-covered
    Big,Small,1,2,0,Government (non-EEA)
    ,EIB,1,2,0,Supranational
    """
    credit = credit_of(solvcap.load(with_holdings(tmp_path, text)))
    assert credit.issuers.tolist() == ["Acme", "Big", "EIB"]
    assert credit.sectors.tolist() == ["corporate", "government", "government"]


@pytest.mark.parametrize(
    ("heading", "code", "rest", "words"),
    [
        ("market value", "USD", {"currency": "EUR m", "market": {"curve": 0}}, "in USD, with no currency risk"),
        ("market value (USD)", "EUR", {"currency": "EUR m"}, "in USD, which are counted as EUR"),
        ("market value", "GBP", {}, "in GBP, which is taken for the home currency"),
    ],
)
def test_a_currency_of_the_holdings_is_never_dropped_in_silence(tmp_path, heading, code, rest, words):
    sheet = with_holdings(tmp_path, f"{heading},maturity,coupon,ccy\n5,2,0,{code}\n6,3,0,{code}\n", **rest)
    assert words in str(solvcap.load(sheet).warnings)


def with_events(tmp_path, *tables):
    for index, text in enumerate(tables):
        (tmp_path / f"{index}.csv").write_text(text)
    return {"lines": [{"name": f"L{k}", "events": str(tmp_path / f"{k}.csv")} for k in range(len(tables))]}


@pytest.mark.parametrize(("other", "is_shared"), [("101.0", True), ("0101", True), ("102", False)])
def test_event_ids_as_pandas_saves_them(tmp_path, other, is_shared):
    sheet = with_events(tmp_path, "id,rate,loss\n101,0.01,50\n", f"id,rate,loss\n{other},0.01,50\n")
    portfolio = solvcap.load(sheet | {"reinsurance": [{"type": "xl", "retention": 60, "limit": 50}]})
    assert ("no id in common" not in str(list(input_warnings(portfolio)))) == is_shared


def test_a_total_deviation_beside_one_of_its_parts(tmp_path):
    sheet = with_events(tmp_path, "id,rate,loss,sd independent,total sd\n7,0.05,100,30,70\n")
    assert solvcap.load(sheet).sheet.lines[0].events.uncertainty.variances[0] == pytest.approx(70**2)


def test_provisions_and_recoverables_that_nothing_moves():
    line = {"name": "L", "currency": "USD", "reserve": {"value": 9, "recoverable": 2}, "premium_provision": 5}
    market = {"curve": 0, "rate_volatility": 0.01, "currencies": {"USD": {"volatility": 0.1}}}
    doubts = str(list(input_warnings(solvcap.load({"market": market, "lines": [line]}))))
    for words in ("recoverable moves nothing", "does not move with the curve", "does not move with USD"):
        assert words in doubts


def test_a_path_leads_into_a_short_form(tmp_path):
    sheet = with_events(tmp_path, "id,rate,loss,sd\n7,0.05,100,30\n")
    sheet["lines"][0] |= {"reserve": 50, "reinsurance": [{"type": "xl", "retention": 5, "limit": 9, "premium": 1}]}
    changes = {"events.secondary_uncertainty": False, "reserve.recoverable": 4, "reinsurance.1.premium.loading": 0.2}
    portfolio = solvcap.load(sheet, set={f"lines.L0.{path}": value for path, value in changes.items()})
    [line], reserve = portfolio.sheet.lines, reserve_in(portfolio)
    assert (line.events.uncertainty, reserve.value, reserve.recoverable) == (None, 50, 4)
    assert line.programme.treaties[0].price.multiple == 1.2
    assert "lists no measures" in refusal(sheet, set={"measures.1.profit_credit": 0})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"assets.1.sector": "sovereign"}, "government, covered"),
        ({"lines.1.segment": "Motor"}, "motor_liability, other"),
    ],
)
def test_another_word_for_a_choice_is_not_taken_for_a_slip(change, words):
    assert words in refusal(INSURER, set=change)
