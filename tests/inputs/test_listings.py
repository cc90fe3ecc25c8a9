"""Which column and which rows of a listing are the claims."""

import numpy as np
import pytest

import solvcap
from tests.inputs.readers import claims, warned

AMOUNTS = np.round(np.random.default_rng(5).lognormal(9, 1, 40))
DATES = [f"{2019 + k % 5}-{1 + k % 12:02}-15" for k in range(40)]
IDS = [f"K{k}" for k in range(40)]
OTHER = np.round(np.random.default_rng(6).uniform(1e5, 1e6, 40))


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"


def assert_right(result):
    assert result.fit.amounts == pytest.approx(np.sort(AMOUNTS))
    assert result.fit.frequency["mean"] == 8


@pytest.mark.parametrize(
    "text",
    [
        table("id,loss date,Insured value,Claim", IDS, DATES, OTHER, AMOUNTS),
        table("id,loss date,Paid,Outstanding,Total", IDS, DATES, 0.4 * AMOUNTS, 0.6 * AMOUNTS, AMOUNTS),
        table("date,Sum insured amount,Deductible,Loss", DATES, OTHER, OTHER / 100, AMOUNTS),
        table(",date,x", np.arange(40)[::-1] * 3, DATES, AMOUNTS),
        table("Unnamed: 0,ClaimNumber,LossDate,ClaimAmount", range(40), OTHER.astype(int), DATES, AMOUNTS),
        table("date,accident year,amount", ["2024-01-01"] * 40, [day[:4] for day in DATES], AMOUNTS),
        table("policy id,loss date,amount,currency", [1, 2] * 20, DATES, AMOUNTS, ["EUR", "eur"] * 20),
        table("claim no,loss date,amount", np.arange(40) // 5 + 1, DATES, AMOUNTS),
        table("id,date,amount", IDS, DATES, AMOUNTS) + f"Total,,{AMOUNTS.sum()}\n",
        table("Event,date,Insured Loss,Fatalities", IDS, DATES, AMOUNTS, OTHER // 9999),
        table("Event,date,Total Deaths,Damage", IDS, DATES, OTHER // 9999, AMOUNTS),
        table("date,Deductible amount,Loss ratio,Paid", DATES, OTHER, OTHER / 1e6, AMOUNTS),
        table("Policy No,Zip,date,x", OTHER, OTHER // 10, DATES, AMOUNTS),
        table("loss date,Incurred Year,Paid", DATES, [2019 + k % 5 for k in range(40)], AMOUNTS),
        table("date,Gesamt,Claim count", DATES, AMOUNTS, OTHER // 9999),
        table("date,EUR,Sum insured", DATES, AMOUNTS, OTHER),
        table("date,Amount paid,Vehicle group,Mileage", DATES, AMOUNTS, OTHER // 9999, OTHER // 9),
        table("date,Paid,Region,Report lag", DATES, AMOUNTS, OTHER // 9999, OTHER // 999),
        table("size,year", AMOUNTS, [f"{(97 + k % 5) % 100:02}" for k in range(40)]),
        table("AY,amount", [66 + k % 5 for k in range(40)], AMOUNTS),
        table("Loss month,amount", [day[:4] + day[5:7] for day in DATES], AMOUNTS),
    ],
    ids=lambda text: text.partition("\n")[0],
)
def test_clear_listings_are_read_with_no_warning(save, text):
    result = claims(save(text))
    assert_right(result)
    assert not result.file.warnings


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (
            table("date,Paid,Reserve", DATES, 0.4 * AMOUNTS, 0.6 * AMOUNTS),
            r"--column 'Paid\+Reserve'",
            {"column": "Paid+Reserve"},
        ),
        (
            table("date,Amount,Loss", DATES, OTHER, AMOUNTS),
            "'Amount', 'Loss'; choose with --column",
            {"column": "Loss"},
        ),
        (table("date,Loss,Loss", DATES, OTHER, AMOUNTS), "--column NUMBER", {"column": 3}),
        (table("date,Insured sum,x", DATES, OTHER, AMOUNTS), "'x', 'Insured sum'", {"column": "x"}),
        (table("date,Insured loss,Economic loss", DATES, AMOUNTS, OTHER), "--column NAME", {"column": 2}),
        (table("date,Loss after deductible,Paid", DATES, AMOUNTS, AMOUNTS / 2), "--column NAME", {"column": 2}),
        (table("date,Incurred net of deductible,Paid", DATES, AMOUNTS, AMOUNTS / 2), "--column NAME", {"column": 2}),
        (table("date,Amount above retention,Paid", DATES, AMOUNTS, AMOUNTS / 2), "--column NAME", {"column": 2}),
        (table("date,Incurred at 50%,Total fees", DATES, AMOUNTS, OTHER), "--column NAME", {"column": 2}),
        (table("Inception,x,amount", DATES[::-1], DATES, AMOUNTS), "--date-column", {"date_column": "x"}),
        (
            table("Policy No,Claim No,date,amount", IDS, [*IDS[:20], *["K47"] * 20], DATES, AMOUNTS),
            "'K47' is repeated with another 'Policy No'.*--id-column none",
            {"id_column": "none"},
        ),
        (
            table("Claim No,date,amount", [*IDS[:3], *["K7"] * 37], DATES, AMOUNTS),
            "has 4 usable claims.*40 rows are merged by their ids.*--id-column none",
            {"id_column": "none"},
        ),
        (table("date,a,b", DATES, AMOUNTS, OTHER), "--column NAME", {"column": "a"}),
        (table("start,end,amount", DATES, DATES[::-1], AMOUNTS), "--date-column", {"date_column": "start"}),
        (
            table("date,Currency code,amount", DATES, ["EUR", "JPY"] * 20, AMOUNTS),
            "mixes the currencies EUR, JPY",
            {"currency_column": "none"},
        ),
        (
            table("date,unit,amount", DATES, ["EUR", "JPY"] * 20, AMOUNTS),
            "--currency-column none",
            {"currency_column": "none"},
        ),
        (
            table("claim id,loss date,amount", ["A", "B"] * 20, DATES, AMOUNTS),
            "line 4.*--id-column none",
            {"id_column": "none"},
        ),
        (
            table("id,date,amount", IDS, DATES, AMOUNTS) + "Total,2023-12-31,9999999\n",
            "not the sum.*--totals skip",
            {"totals": "skip"},
        ),
        (
            table(
                "id,loss date,as at,amount",
                IDS * 2,
                DATES * 2,
                ["2025-12-31"] * 40 + ["2024-12-31"] * 40,
                [*AMOUNTS, *AMOUNTS / 2],
            ),
            "--repeats last",
            {"repeats": "last"},
        ),
    ],
    ids=lambda value: value.partition("\n")[0] if isinstance(value, str) else "",
)
def test_two_readings_ask_and_the_advice_gives_the_right_claims(save, text, message, options):
    with pytest.raises(solvcap.InputError, match=message):
        claims(save(text))
    assert_right(claims("data.csv", **options))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (
            table("claim id,loss date,amount", IDS * 3, DATES * 3, [*AMOUNTS, *AMOUNTS / 2, *-AMOUNTS / 2]),
            "120 rows make 40 claims",
        ),
        (table("Claim,date,paid", IDS * 2, DATES + ["2023-12-31"] * 40, [*AMOUNTS / 2] * 2), "80 rows make 40 claims"),
        (table("date,Incurred at 31/12/2024,Paid", DATES, AMOUNTS, AMOUNTS / 3), "not from 'Paid'"),
        (table("date,Incurred at year end,Paid", DATES, AMOUNTS, AMOUNTS / 3), "not from 'Paid'"),
        (table("date,Loss at 2024 prices,Floors", DATES, AMOUNTS, OTHER), "not from 'Floors'"),
        (table("date,Incurred 100%,Paid", DATES, AMOUNTS, AMOUNTS / 3), "from column 'Incurred 100%'"),
        (table("date,Incurred,Incurred prior year", DATES, AMOUNTS, OTHER), "not from 'Incurred prior year'"),
        (table("date,TotalClaimAmount (EUR),Floors", DATES, AMOUNTS, OTHER), "not from 'Floors'"),
        (table("date,Loss,ALAE", DATES, AMOUNTS, AMOUNTS / 10), "and not from 'ALAE'"),
        (table("date,Net loss,Gross", DATES, AMOUNTS / 2, AMOUNTS), "and not from 'Net loss'"),
        (table("date,ccy,Amount (EUR)", DATES, ["EUR", "JPY"] * 20, AMOUNTS), "taken to be in one currency"),
        (table("reported date,amount", DATES, AMOUNTS), "do not seem to be those of the loss"),
        (table("id,date,amount", IDS, DATES, AMOUNTS) + "Total,,1\n", "do not add up to them"),
        (table("id,date,amount", IDS, DATES, AMOUNTS) + "Average,,9\nMax,,99\n", "statistics on lines 42, 43"),
        (table("type,date,amount", ["Total"] * 3 + ["Partial"] * 37, DATES, AMOUNTS), "read as data"),
    ],
    ids=lambda value: value.partition("\n")[0],
)
def test_what_could_change_the_figure_is_warned_of(save, text, warning):
    result = claims(save(text))
    assert_right(result)
    assert warning in warned(result)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("date,Sum insured", DATES, OTHER), "'Sum insured' is something else"),
        (table("date,amount,x", DATES, ["12k"] * 40, OTHER), "line 2, column 'amount': '12k' is not a number"),
        (table("date,amount", DATES, [1e-308, *AMOUNTS[1:]]), "line 2, column 'amount'.*next to zero"),
        (
            table("x;amount", [f"{k + 1};{k * k}" for k in range(40)], AMOUNTS).replace(",", ";"),
            "3 cells under 2 headings",
        ),
    ],
    ids=["insured", "misspelt", "tiny", "row numbers"],
)
def test_refusals_name_the_cause(save, text, message):
    with pytest.raises(solvcap.InputError, match=message):
        claims(save(text))


@pytest.mark.parametrize(
    "heading", ["CLM_NO", "claim_nbr", "UCR", "N° sinistre", "Numero sinistro", "Schadenummer", "Dossier"]
)
def test_ids_in_other_words(save, heading):
    assert_right(claims(save(table(f"{heading},loss date,amount", IDS * 2, DATES * 2, [*AMOUNTS / 2] * 2))))


def test_a_column_that_behaves_like_ids_is_named(save):
    save(table("Akte,loss date,amount", IDS * 2, DATES * 2, [*AMOUNTS / 2] * 2))
    assert "--id-column 'Akte'" in warned(claims("data.csv"))
    assert_right(claims("data.csv", id_column="Akte"))


@pytest.mark.parametrize(
    ("heading", "late", "early"), [("Transaction Date", "2025-06-30", "2024-06-30"), ("Dev Year", 2, 1)]
)
def test_the_last_valuation_need_not_be_the_last_row(save, heading, late, early):
    columns = IDS * 2, DATES * 2, [late] * 40 + [early] * 40, [*AMOUNTS, *AMOUNTS / 2]
    assert_right(claims(save(table(f"Claim No,Loss Date,{heading},Incurred", *columns)), repeats="last"))


@pytest.mark.parametrize("placeholder", ["99999999", "999", "CL-9999", "00000", "-1", "XXXX", "Misc", "1.23457E+11"])
def test_a_placeholder_id_merges_nothing_and_is_named(save, placeholder):
    result = claims(save(table("ClaimNum,date,amount", [4711, 4718, 4725, *[placeholder] * 37], DATES, AMOUNTS)))
    assert_right(result)
    assert [warning.code for warning in result.file.warnings] == ["placeholder_ids"]


@pytest.mark.parametrize(
    "headings",
    [
        "Inc,Paid",
        "FGU,Paid",
        "Ground up,Loss to layer",
        "Current estimate,Initial loss estimate",
        "Incd,Incurred movement",
        "Insured damage,Economic loss",
        "Loss after deductible,Loss to layer",
        "Total incl. reserves,Paid",
        "Paid + Reserve,Paid",
    ],
)
def test_a_qualified_amount_is_not_taken_while_another_may_be_the_whole(save, headings):
    with pytest.raises(solvcap.InputError, match="choose with --column") as asked:
        claims(save(table(f"date,{headings}", DATES, AMOUNTS, AMOUNTS / 3)))
    assert "or add" not in str(asked.value)
    assert_right(claims("data.csv", column=2))


@pytest.mark.parametrize("options", [{}, {"id_column": "none"}])
@pytest.mark.parametrize(("whole", "part"), [("Gross", "Net"), ("Incurred", "Paid"), ("Ultimate", "Case reserve")])
def test_rows_of_a_whole_claim_and_of_its_part_are_not_added(save, whole, part, options):
    save(table("claim no,date,Basis,amount", IDS * 2, DATES * 2, [whole] * 40 + [part] * 40, [*AMOUNTS, *AMOUNTS / 3]))
    with pytest.raises(solvcap.InputError, match=f"--where Basis={whole}"):
        claims("data.csv", **options)
    assert_right(claims("data.csv", where={"Basis": whole}, **options))


def test_paid_and_outstanding_rows_of_a_claim_are_added(save):
    kinds = ["Paid"] * 40 + ["Outstanding"] * 40
    assert_right(claims(save(table("claim no,date,Type,amount", IDS * 2, DATES * 2, kinds, [*AMOUNTS / 2] * 2))))


@pytest.mark.parametrize("odd", ["Unallocated", "CLM-TBA", "#REF!", "N/K", "123456789", "TBA-2019", "K1111"])
def test_a_repeated_id_unlike_the_rest_asks_unless_its_rows_cannot_be_one_claim(save, odd):
    ids = [odd if k in (5, 10, 15) else f"K{4700 + k}" for k in range(40)]
    save(table("claim no,accident year,amount", ids, [day[:4] for day in DATES], AMOUNTS))
    with pytest.raises(solvcap.InputError, match=r"line 7.*is on 3 rows.*--id-column 'claim no'.*--id-column none"):
        claims("data.csv")
    assert_right(claims("data.csv", id_column="none"))
    merged = claims("data.csv", id_column="claim no")
    assert len(merged.fit.amounts) == 38
    assert f"'{odd}' has the most, 3" in warned(merged)
    assert_right(claims(save(table("claim no,loss date,amount", ids, DATES, AMOUNTS))))


def test_a_doubtful_id_among_payments_is_to_be_emptied(save):
    def listing(odd):
        ids = [*IDS[:37] * 2, odd, odd, odd]
        return table("claim no,date,amount", ids, [*DATES[:37], *DATES], [*AMOUNTS[:37] / 2] * 2 + [*AMOUNTS[37:]])

    with pytest.raises(solvcap.InputError, match="empty those cells"):
        claims(save(listing("NEW")))
    assert_right(claims(save(listing(""))))


@pytest.mark.parametrize(
    "ids", [[999, 9999, *range(37, 3800, 100)], [*"ABCDEFGHIJKLMNOPQRSTUVWXYZ", *(f"A{k}" for k in "ABCDEFGHIJKLMN")]]
)
def test_an_id_that_is_like_the_rest_in_form_and_rows_is_real(save, ids):
    assert_right(claims(save(table("claim no,loss date,amount", ids * 2, DATES * 2, [*AMOUNTS / 2] * 2))))


def test_endorsements_are_one_policy_but_serial_numbers_are_not(save):
    def listing(policies):
        return save(table("claim no,policy no,date,amount", IDS * 2, policies, DATES * 2, [*AMOUNTS / 2] * 2))

    assert_right(claims(listing([f"P{k % 40}/0{1 + k // 40}" for k in range(80)])))
    with pytest.raises(solvcap.InputError, match="repeated with another 'policy no'"):
        claims(listing([f"2019/{k}" for k in range(80)]))


def test_nines_are_a_real_id_in_a_run_of_ids(save):
    assert_right(claims(save(table("claim no,date,amount", [*range(980, 1020)] * 2, DATES * 2, [*AMOUNTS / 2] * 2))))


def test_a_column_of_years_that_cannot_be_read_is_named(save):
    result = claims(save(table("year,amount", range(500, 900, 10), AMOUNTS)))
    assert "Column 'year' holds nothing that reads as a date" in warned(result)


def test_placeholders_and_policy_references_merge_nothing(save):
    assert_right(claims(save(table("claim no,loss date,amount", ["TBA"] * 5 + IDS[5:], DATES, AMOUNTS))))
    assert_right(claims(save(table("Ref,loss date,amount", ["P1", "P2"] * 20, DATES, AMOUNTS))))
    assert_right(claims(save(table("date,amount", [f"15OCT{day[:4]}" for day in DATES], AMOUNTS))))
