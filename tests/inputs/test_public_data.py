"""Published figures from files as their owners saved them. docs/data-files.md credits each."""

import csv
import json

import numpy as np
import pytest

import solvcap
from solvcap.analysis.fit import fit_triangle
from tests.support import ES, MULTILINE, VAR, assert_agrees, assessed, public_data, refusal

RAA, GENINS = (52_135.23, 26_909.01, 25_181.95), (18_680_855.61, 2_447_094.86, 1_778_967.66)


@pytest.mark.parametrize(
    ("name", "flags", "figures"),
    [
        ("mw2008.csv", (), (2_237_826.11, 108_401.39, 81_080.55)),
        ("genins.csv", (), GENINS),
        ("raa.csv", (), RAA),
        ("stacked_triangles.csv", ("--where", "lob=RAA"), RAA),
        ("stacked_triangles.csv", ("--where", "LOB=genins", "--incremental"), GENINS),
    ],
)
def test_published_reserves(cli, name, flags, figures):
    result = json.loads(cli("fit", "triangle", public_data(name), "--json", *flags).stdout)
    keys = ("reserve", "mack_standard_error", "one_year_standard_error")
    assert [result[key] for key in keys] == pytest.approx(figures, abs=0.006)
    assert sum(result["payout"]) == pytest.approx(1)


def test_a_stack_asks_which_triangle(cli):
    assert "--where lob=ABC" in cli("fit", "triangle", public_data("stacked_triangles.csv"), status=2).output


@pytest.mark.slow
def test_every_schedule_p_company_gives_figures_or_a_reason():
    path = public_data("schedule_p_medmal.csv")
    companies = {row["GRCODE"] for row in csv.DictReader(path.read_text().splitlines())}
    fitted, reasons = [], []
    for company in companies:
        try:
            fitted.append(fit_triangle({"file": str(path), "where": {"GRCODE": company}, "valuation": 1997}).to_dict())
        except solvcap.InputError as error:
            reasons.append(str(error))
    json.dumps(fitted, allow_nan=False)
    assert len(companies) == 34
    assert len(fitted) > len(reasons)
    assert all("only zeros" in reason or "has no factor" in reason for reason in reasons), reasons
    uncut = {"file": str(path), "where": {"GRCODE": "669"}}
    assert "--valuation 1997" in refusal(MULTILINE, set={"lines.Motor.reserve": {"triangle": uncut}})
    incurred = {**uncut, "valuation": 1997, "column": "IncurLoss_F2"}
    assert "labelled as incurred" in refusal(MULTILINE, set={"lines.Motor.reserve": {"triangle": incurred}})


def test_danish_fire_losses(cli):
    result = json.loads(
        cli("fit", "claims", public_data("danish_fire.csv"), "--years", 11, "--threshold", 10, "--json").stdout
    )
    assert (result["claims"], result["frequency"]["mean"], result["tail"]["exceedances"]) == (2167, 197, 109)
    assert (result["tail"]["shape"], result["tail"]["scale"]) == pytest.approx((0.4970, 6.975), abs=6e-4)


def test_hurricane_event_table():
    result = assessed(
        {"lines": [{"name": "Wind", "events": {"file": public_data("us_hurricane_elt.csv.gz")}}], "measures": [VAR, ES]}
    )
    assert "6.89289 events a year, with a yearly mean of 6,309,377" in result["files"][0]["read_as"][-1]
    assert_agrees(result["expected_loss"], 6_309_377)
    for figure, exact in zip(result["measures"], (26_617_900, 27_840_200), strict=True):
        assert_agrees(figure, exact, 100)


@pytest.mark.parametrize(
    "options", [{"column": "Euro", "sheet": "RFR_spot_no_VA"}, {"column": "eur"}, {"column": "Germany"}]
)
def test_eiopa_curve(options):
    curve = {"file": public_data("EIOPA_RFR_20251231_Term_Structures.xlsx"), **options}
    rates = np.array(solvcap.load(MULTILINE, set={"market.curve": curve}).sheet.market.curve.rates)
    assert len(rates) == 150
    assert rates[[0, 4, 9]] == pytest.approx([0.02076, 0.02479, 0.02863])


@pytest.mark.parametrize(
    ("options", "message"),
    [({"column": "Euro", "sheet": "Spot_NO_VA_shock_UP"}, "stale"), ({"column": "Swedn"}, "'Sweden'")],
)
def test_eiopa_refusals(options, message):
    curve = {"file": public_data("EIOPA_RFR_20251231_Term_Structures.xlsx"), **options}
    assert message in refusal(MULTILINE, set={"market.curve": curve})
