"""The Tripartite template and S.06.02 give the figures of the same bonds in a plain file."""

import openpyxl
import pytest

import solvcap
from solvcap.inputs.resolved import from_resolved, origin_of, resolved_inputs
from tests.support import credit_of, refusal

PLAIN = """issuer,market value,coupon,maturity date,sector,rating,spread,ccy
Republic,5100000,0.025,2032-08-15,government,0,0,EUR
Alpha Group,1970000,0.0325,2030-06-15,corporate,3,0.011,EUR
Alpha Group,600000,0.04,2029-06-15,corporate,unrated,0.02,USD
Beta Bank,1490000,0.0275,2031-03-20,covered,0,0.003,EUR
Mexico,900000,0.04,2033-01-15,corporate,3,0.015,EUR
Japan,700000,0.005,2031-06-20,government,2,0,JPY
"""
HEADINGS = (
    "4_Portfolio_currency_(B),6_Valuation_date,12_CIC_code_of_the_instrument,17_Instrument_name,21_Quotation_currency_(A),"
    "22_Market_valuation_in_quotation_currency_(A),24_Market_valuation_in_portfolio_currency_(B),33_Coupon_rate,"
    "38_Coupon_payment_frequency,39_Maturity_date,46_Issuer_name,49_Name_of_the_group_of_the_issuer,52_Issuer_country,"
    "54_Economic_sector,55_Covered_not_covered,59_Credit_quality_step,80_Issuer_name,130_Valuation_z_spread"
)
ROWS = """
EUR,2025-12-31,DE11,Republic 32,EUR,5100000,5100000,0.025,1,2032-08-15,Republic,,DE,O8411,NC,0,,0
EUR,2025-12-31,FR21,Alpha 30,EUR,1970000,1970000,0.0325,1,2030-06-15,Alpha SA,Alpha Group,FR,C2910,NC,3,,0.011
EUR,2025-12-31,US21,Alpha 29,USD,700000,600000,0.04,2,2029-06-15,Alpha Inc,Alpha Group,US,C2910,,9,,0.02
EUR,2025-12-31,DE26,Beta 31,EUR,1490000,1490000,0.0275,1,2031-03-20,Beta Bank,,DE,K6419,C,0,,0.003
EUR,2025-12-31,LU11,Mexico 33,EUR,900000,900000,0.04,1,2033-01-15,Mexico,,MX,O8411,NC,3,,0.015
EUR,2025-12-31,JP11,Japan 31,JPY,120000000,700000,0.005,2,2031-06-20,Japan,,JP,O8411,NC,2,,0
"""
NO_BONDS = """EUR,2025-12-31,DE31,Omega,EUR,800000,800000,,,,Omega AG,,DE,J6201,,,,
EUR,2025-12-31,LU42,Bond fund,EUR,50000,50000,,,,Manager,,LU,K6430,,,,
EUR,2025-12-31,XT71,Account,CHF,9000,9500,,,9999-12-31,Bank,,CH,K6419,,2,,
EUR,2025-12-31,XTD1,Swap,EUR,-1200,-1200,0.02,1,2035-01-01,Bank,,DE,K6419,,2,Other,
"""
CODES, NAMES = (",".join(heading.split("_", 1)[part] for heading in HEADINGS.split(",")) for part in (0, 1))
MARKET = {"curve": 0.03, "currencies": {"USD": {"volatility": 0.1}, "JPY": {"volatility": 0.1}}}


def portfolio(file, **options):
    bond = {"name": "B", "type": "bond", "holdings": {"file": file, **options}}
    return {"currency": "EUR", "valuation_date": "2025-12-31", "market": MARKET, "assets": [bond], "solvency_ii": {}}


def charges(data):
    result = solvcap.scr(data).to_dict()
    return {"own_funds": result["own_funds"], **result["solvency_ii"]["modules"]}


def warnings_of(data):
    return {own.code: own for record in solvcap.load(data).files for own in record.warnings}


@pytest.mark.parametrize(
    "headings",
    [HEADINGS, HEADINGS.replace("_", " ").upper(), CODES, NAMES.replace("_", " "), f"TPT V6\n{CODES}\n{NAMES}"],
    ids=["standard", "spaces", "numbers", "names", "both"],
)
def test_tpt_under_each_kind_of_heading(save, headings):
    data = portfolio(save(headings + ROWS))
    assert charges(data) == pytest.approx(charges(portfolio(save(PLAIN, "plain.csv"))))
    assert not warnings_of(data)


def test_rows_that_are_no_bonds_are_named_with_their_worth(save):
    data = portfolio(save(HEADINGS + ROWS + NO_BONDS + "Total,,,,,,11618300\n"))
    assert charges(data) == pytest.approx(charges(portfolio(save(PLAIN, "plain.csv"))))
    assert (
        "shares worth 800,000 (line 8); funds worth 50,000 (line 9); cash and deposits worth 9,500 (line 10); "
        "derivatives worth -1,200 (line 11)"
    ) in warnings_of(data)["holdings_left_out"]
    assert "has no bonds, but only shares worth 800,000" in refusal(portfolio(save(f"{HEADINGS}\n{NO_BONDS}")))


def test_a_stored_result_keeps_which_governments_are_charged(save):
    loaded = solvcap.load(portfolio(save(HEADINGS + ROWS)))
    inputs = resolved_inputs(loaded)
    assert charges(from_resolved(inputs["portfolio"], origin_of(inputs["tables"]))) == pytest.approx(charges(loaded))


def test_the_templates_own_date_and_currency_are_used_and_checked(save):
    data = portfolio(save(HEADINGS + ROWS))
    assert charges({key: own for key, own in data.items() if key != "valuation_date"}) == charges(data)
    assert "holdings_of_another_date" in warnings_of(data | {"valuation_date": "2026-06-30"})
    in_dollars = solvcap.load(portfolio(save(HEADINGS + ROWS.replace("\nEUR", "\nUSD"))))
    assert "has market values in USD" in " ".join(in_dollars.warnings)


@pytest.mark.parametrize(
    ("old", "new", "message", "options"),
    [
        ("DE11", "DE13", "'sectors: {CIC 13: corporate}'", {"sectors": {"CIC 13": "government"}}),
        (",0.025,", ",2.5,", "'unit: percent'", None),
        ("DE11", "Bond", "'Bond' is not a CIC", None),
        ("K6419,C", "K6419,maybe", "neither C for covered nor NC", None),
        ("31,DE11", "30,DE11", "holds the bonds of 2 dates", None),
        ("24_Market", "23_Clean", "mixes the currencies EUR, JPY, USD; add field 24", None),
    ],
)
def test_tpt_asks_where_it_is_in_doubt(save, old, new, message, options):
    file = save((HEADINGS + ROWS).replace(old, new))
    assert message in refusal(portfolio(file))
    if options:
        assert charges(portfolio(file, **options)) == pytest.approx(charges(portfolio(save(PLAIN, "plain.csv"))))


def test_headings_alone_are_refused(save):
    assert "no rows below them" in refusal(portfolio(save(HEADINGS)))


def test_a_plain_file_with_numbered_columns_is_no_template(save):
    file = save("1. Issuer,4. Market value,6. Maturity,12. Coupon,14. Sector\nA,100,4,0,Government")
    assert credit_of(solvcap.load(portfolio(file))).sectors.tolist() == ["government"]


def test_the_covered_flag_overrides_the_cic(save):
    flagged = portfolio(save(HEADINGS + ROWS.replace("K6419,C", "K6419,NC")))
    assert charges(flagged) == pytest.approx(charges(portfolio(save(PLAIN.replace("covered", "bank"), "plain.csv"))))


POSITIONS = [
    ["C0040", "C0090", "C0170"],
    ["ISIN/A", "Neither unit-linked nor index-linked", 700],
    ["ISIN/B", "Neither unit-linked nor index-linked", 500],
    ["ISIN/A", "Neither unit-linked nor index-linked", 300],
    ["ISIN/A", "Unit-linked or index-linked", 77],
    ["ISIN/C", "Neither unit-linked nor index-linked", 2000],
    ["ISIN/D", "Neither unit-linked nor index-linked", 40],
]
ASSETS = [
    ["C0040", "C0200", "C0230", "C0270", "C0280", "C0290", "C0320", "C0340", "C0360", "C0390"],
    ["ISIN/C", "Bund", "O84.1.1", "GERMANY", "EUR", "DE11", "AAA", "Credit quality step 0", 5.5, "2032-02-15"],
    ["ISIN/B", "Beta", "K64.1.9", "FRANCE", "EUR", "FR27", "AA", "", 3.6, "2029-12-31 00:00:00"],
    ["ISIN/A", "Alpha", "C29.1", "ITALY", "EUR", "IT21", "", "3 - Credit quality step 3", 4.4, "2030-12-31"],
    ["ISIN/D", "Omega", "J62", "SPAIN", "EUR", "ES31", "", "No rating available", "", ""],
]
LABELS = {
    "C0040": "Asset ID Code and Type of code", "C0090": "Asset held in unit linked and index linked contracts",
    "C0170": "Total Solvency II amount", "C0200": "Issuer Name", "C0230": "Issuer Sector", "C0270": "Issuer Country",
    "C0280": "Currency", "C0290": "CIC", "C0320": "External rating", "C0340": "Credit quality step", "C0360": "Duration",
    "C0390": "Maturity date",
}  # fmt: skip


def text(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def two_files(save):
    def prefixed(table, rows):
        return text([f'"S.06.02.01.0{table},{code}"' for code in rows[0]], *rows[1:])

    return {"file": save(prefixed(2, ASSETS)), "positions": save(prefixed(1, POSITIONS), "held.csv")}


def two_sheets(save):
    book = openpyxl.Workbook()
    for name, rows in (("held", POSITIONS), ("assets", ASSETS)):
        sheet = book.create_sheet(name)
        for row in ([LABELS[code] for code in rows[0]], *rows):
            sheet.append(row)
    book.save("book.xlsx")
    return {"file": "book.xlsx", "sheet": "assets", "positions": {"file": "book.xlsx", "sheet": "held"}}


def stacked(save):
    return {"file": save(text(["Positions held"], *POSITIONS, ["Information on assets"], *ASSETS))}


def side_by_side(save):
    return {"file": save(text(*(left + right for left, right in zip(POSITIONS, [*ASSETS, [], []], strict=True))))}


def merged_under_labels(save):
    by_code = {row[0]: row[1:] for row in ASSETS}
    heading, *rows = (row + by_code[row[0]] for row in POSITIONS)
    return {"file": save(text([LABELS[code] for code in heading], *rows))}


@pytest.mark.parametrize("layout", [two_files, two_sheets, stacked, side_by_side, merged_under_labels])
def test_s0602_is_charged_on_its_reported_durations(save, layout):
    data = portfolio(**layout(save))
    found = charges(data)
    assert found["own_funds"] == 3500
    # Art. 176(3) for step 3, and Art. 180(1) for a covered bond of step 1.
    assert found["market.spread"] == pytest.approx(1000 * 0.025 * 4.4 + 500 * 0.009 * 3.6)
    assert set(warnings_of(data)) == {"unit_linked_left_out", "holdings_left_out", "bonds_without_spread"}


def test_one_table_of_s0602_asks_for_the_other(save):
    assert "holds only the positions of S.06.02" in refusal(portfolio(save(text(*POSITIONS))))
    assert "'positions: {file: ...}'" in refusal(portfolio(save(text(*ASSETS))))


def test_a_perpetual_takes_its_duration_and_a_floater_is_warned_of(save):
    file = save("C0170,C0290,C0340,C0360,C0390\n100,FR28,3,4.5,9999-12-31\n")
    assert charges(portfolio(file))["market.spread"] == pytest.approx(100 * 0.025 * 4.5)
    floater = solvcap.load(portfolio(save("C0170,C0290,C0340,C0360,C0390\n100,FR21,3,0.2,2030-12-31\n")))
    assert "reported duration is 0.2 on average but 4.6" in " ".join(floater.warnings)


def test_a_column_of_cics_counts_in_any_file(save):
    file = save("CIC,value,maturity,coupon,rating\nDE11,100,4,0,BBB\nDE31,50,,,\nXL21,30,4,0,BBB")
    assert charges(portfolio(file))["market.spread"] == pytest.approx(30 * 0.025 * 4 / 1.03)


def test_unit_linked_assets_are_known_by_their_xbrl_codes_and_an_unknown_mark_is_asked_about(save):
    def marked(linked):
        codes = {"Unit-linked or index-linked": linked, "Neither unit-linked nor index-linked": "s2c_LB:x91"}
        positions = text(*([codes.get(cell, cell) for cell in row] for row in POSITIONS))
        return portfolio(file=save(text(*ASSETS)), positions=save(positions, "held.csv"))

    for mark in ("s2c_LB:x119", "1.0", "1 - Fonds- oder indexgebunden"):
        assert charges(marked(mark))["own_funds"] == 3500
    assert "'Fondsgebunden' does not say whether it is unit-linked" in refusal(marked("Fondsgebunden"))
