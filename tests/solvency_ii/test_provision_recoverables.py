"""The reinsurers' share of a premium provision counts wherever a reserve's does."""

import math

import numpy as np
import pytest

import solvcap
from solvcap.analysis.qrts.command import draft_portfolio
from solvcap.balance_sheet.stress import StressEvent, stressed
from solvcap.inputs.yaml_reader import parse
from solvcap.market.factors import INTEREST_RATES
from solvcap.market.shocks import shock_of
from solvcap.projection.paths import NextYear
from tests.orsa.test_projection import projector_of
from tests.solvency_ii.test_formula import STOCK, figures, insurer
from tests.solvency_ii.test_qrts import CELLS, MADE_UP, a_sheet_each
from tests.support import assert_agrees, assessed


def fronting(provision, reserve=0, rating="A"):
    line = {"name": "L", "segment": "legal_expenses", "premium_provision": provision}
    line["reserve"] = {"value": 200, "recoverable": reserve, "payout": [0, 1]}
    return insurer(line, assets=[STOCK], market={"curve": 0.02}, reinsurers=[{"name": "R", "rating": rating}])


@pytest.mark.parametrize("net", [30, 0, -10])
def test_default_and_operational_risk_count_it(net):
    found = figures(fronting({"value": net, "recoverable": 80}))
    # It saves no underwriting charge, since a premium provision is in no volume measure.
    assert found["modules"]["default"] == pytest.approx(3 * math.sqrt(0.0005 * 0.9995) * 0.5 * 80)
    assert found["modules"]["operational"] == pytest.approx(0.03 * (200 + net + 80))
    assert found["risk_margin"] > figures(fronting(net))["risk_margin"]


def test_a_failure_costs_its_unpaid_part_on_the_stressed_curve():
    sheet = solvcap.load(fronting({"value": 30, "recoverable": 80}, reserve=20)).sheet
    moved, failed = (
        stressed(sheet, StressEvent(shock_of(INTEREST_RATES, 0.01), default=own)).own_funds for own in ({}, {"R": 1})
    )
    assert moved - failed == pytest.approx(0.5 * 100 * (1.02 / 1.03) ** 2)


@pytest.mark.parametrize(("on_reserve", "owed"), [(50, 30), (5, 0)])
def test_a_negative_one_is_set_off_but_never_makes_a_gain(on_reserve, owed):
    sheet = solvcap.load(fronting({"value": 30, "recoverable": -20}, reserve=on_reserve)).sheet
    assert sheet.own_funds - stressed(sheet, StressEvent(default={"R": 1})).own_funds == pytest.approx(owed / 2)


@pytest.mark.parametrize("net", [30, 0])
def test_the_simulation_and_the_plan_lose_it(net):
    portfolio = fronting({"value": net, "recoverable": 80}, rating="B") | {"assets": [], "market": {"curve": 0}}
    assert_agrees(assessed(portfolio, evaluations=2000)["measures"][0], 40)
    projector = projector_of(solvcap.load(portfolio), 2)
    scores = np.random.default_rng(0).standard_normal((500, projector.roll_forward.one_year.model.dimension))
    assert set(NextYear(projector.roll_forward, [projector.roll_forward.today])(scores)[:, 0].round(6)) == {0, 40}


def test_it_can_be_set_on_a_plain_number_and_is_a_change_of_reserves():
    changed = solvcap.load(fronting(30), set={"lines.L.premium_provision.recoverable": 80})
    assert (changed.sheet.amount(*changed.sheet.provisions_of(changed.sheet.lines[0])), changed.sheet.recoverables) == (
        230,
        80,
    )
    changes = solvcap.compare(fronting(30), changed, evaluations=1000).to_dict()["changed_inputs"]
    assert [(change["path"], change["step"]) for change in changes] == [("lines.L.premium_provision", "reserves")]


def test_returns_give_all_the_recoverables_of_their_balance_sheet(tmp_path):
    sheet = solvcap.load(parse(draft_portfolio([MADE_UP]).text, "").data).sheet
    assert sheet.recoverables == 71_700
    assert sheet.own_funds - stressed(sheet, StressEvent(default={"Reinsurers": 1})).own_funds == pytest.approx(35_850)
    # The reinsurers' rows may stand in place of the net ones.
    cells = {key: value for key, value in CELLS.items() if key[:2] != ("S.17.01", "R0150") and key[1] != "R0270"}
    for (template, row, column), net in CELLS.items():
        if (template, row) == ("S.17.01", "R0150"):
            cells[template, "R0140", column] = CELLS[template, "R0060", column] - net
    text = draft_portfolio(a_sheet_each(tmp_path, cells)).text
    assert solvcap.load(parse(text, "").data).sheet.recoverables == 71_700
