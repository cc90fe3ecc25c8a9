"""A label lowers a bond's charge only if it is known as a whole."""

import pytest

import solvcap
from solvcap.calibration.holdings.sectors import sector_of_label
from tests.support import refusal

LABELS = {
    "government": "Government|GOVT|Govt. bonds|Sovereigns|Treasury|Treasury bills|T-Bill|Central government|Euro Govt"
    "|EEA government|Government - Germany|French government bonds|US Treasury|UK Gilts|Supranational|Staatsanleihen"
    "|Emprunts d'État|Titoli di Stato|Bonos del Estado|Staatsobligaties|Government (non-EEA)|GovernmentBond",
    "covered": "Covered|Covered bonds|Mortgage covered|Pfandbriefe|Öffentlicher Pfandbrief|Obligations foncières"
    "|Cédulas hipotecarias|Securitized - Covered|Public sector covered bond",
    "corporate": "Industrials|Real Estate|Regional banks|Government Owned, No Guarantee|Not covered|Non-covered|Uncovered"
    "|NonGovernment|Non-Govt|ex-government|Not government guaranteed|Government, not guaranteed|Government-Related"
    "|Government agency|Quasi-sovereign|Sub-sovereign|State-owned|Local Authority|Nicht gedeckt|Municipal|Non-sovereign",
    None: "Regional government|Local government|Government guaranteed|Foreign government|Covered call|Covered: no"
    "|Corporate treasury|Staatsnah|Government/Corporate|Sovereign wealth fund|Government services|Non-EEA covered",
}
# The charges of a four-year BBB bond on a curve of 0: Art. 176(3), Art. 180(3) and Art. 180(2).
CORPORATE, OTHER_STATE, EXEMPT = 4 * 0.025, 4 * 0.014, 0


@pytest.mark.parametrize("sector", LABELS)
def test_each_label_has_its_sector(sector):
    found = {label: sector_of_label(label).name for label in LABELS[sector].split("|")}
    assert {label: own for label, own in found.items() if own != sector} == {}


def portfolio(file, asset=(), **options):
    bond = {"name": "B", "type": "bond", "holdings": {"file": file, **options}, **dict(asset)}
    return {"currency": "EUR", "market": {"curve": 0}, "assets": [bond], "solvency_ii": {}}


def one_bond(save, **cells):
    return save(f"value,maturity,coupon,rating,{','.join(cells)}\n1,4,0,BBB,{','.join(cells.values())}")


def spread_charge(data):
    return solvcap.scr(data).to_dict()["solvency_ii"]["modules"]["market.spread"]


@pytest.mark.parametrize(
    ("cells", "charge", "warning"),
    [
        ({"sector": '"Government Owned, No Guarantee"'}, CORPORATE, None),
        ({"sector": "Agency"}, CORPORATE, "public_issuers"),
        ({"sector": "Government"}, EXEMPT, None),
        ({"sector": "Government", "ccy": "USD"}, OTHER_STATE, None),
        ({"sector": "US Treasury"}, OTHER_STATE, None),
        ({"sector": "Government (non-EEA)"}, CORPORATE, "unstated_currency"),
        ({"sector": "Government (non-EEA)", "ccy": "MXN"}, OTHER_STATE, None),
        ({"sector": "Government", "country": "Italia", "ccy": "EUR"}, EXEMPT, None),
        ({"sector": "Government", "country": "PL", "ccy": "PLN"}, EXEMPT, None),
        ({"sector": "Government", "country": "PL", "ccy": "EUR"}, CORPORATE, None),
        ({"sector": "Government", "country": "IT", "ccy": "USD"}, CORPORATE, None),
        ({"sector": "Government", "country": "Mexico", "ccy": "EUR"}, CORPORATE, None),
        ({"sector": "Government", "country": "Mexico", "ccy": "USD"}, CORPORATE, None),
        ({"sector": "Government", "country": "MEX", "ccy": "MXN"}, OTHER_STATE, None),
        ({"sector": "Government", "country": "Atlantis", "ccy": "EUR"}, CORPORATE, "unknown_country"),
        ({"sector": "Supranational", "country": "US", "ccy": "EUR"}, EXEMPT, None),
    ],
    ids=str,
)
def test_only_a_member_state_in_its_own_currency_is_exempt(save, cells, charge, warning):
    data = portfolio(one_bond(save, **cells), spread_column="none")
    assert spread_charge(data) == pytest.approx(charge)
    assert [own.code for own in solvcap.load(data).files[0].warnings] == ([warning] if warning else [])


def test_a_files_countries_hold_under_the_assets_sector(save):
    file = one_bond(save, country="BR", ccy="EUR")
    assert spread_charge(portfolio(file, {"sector": "government"})) == pytest.approx(CORPORATE)
    assert spread_charge(portfolio(file, {"sector": "government"}, country_column="none")) == EXEMPT


def test_an_unknown_label_is_asked_about_and_the_option_settles_it(save):
    file = one_bond(save, sector="Regional government")
    assert "'sectors: {Regional government: corporate}'" in refusal(portfolio(file))
    for sector, charge in (("government", EXEMPT), ("corporate", CORPORATE)):
        assert spread_charge(portfolio(file, sectors={"regional Government": sector})) == pytest.approx(charge)
