"""Every registered type of position goes through every command, which must all tell the same story of it."""

import subprocess
import sys
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

import solvcap
from solvcap.balance_sheet.model import SheetModel
from solvcap.balance_sheet.positions import Side
from solvcap.inputs.schema.assets import TYPES
from solvcap.instruments.base import Category
from solvcap.market.factors import FACTOR_TYPES
from solvcap.market.shocks import shock_of
from solvcap.market.state import YearScores
from solvcap.projection.paths import NextYear
from solvcap.solvency_ii.formula import evaluate
from tests.orsa.test_projection import projector_of
from tests.support import ROOT

EXAMPLES = [entry for spec in TYPES for entry in spec.examples]
QUICK = {"evaluations": 2000}
NAME = "The position"
MARKET = {
    "curve": {1: 0.02, 10: 0.035},
    "rate_volatility": 0.01,
    "slope_volatility": 0.003,
    "spread_volatility": 0.006,
    "inflation_volatility": 0.01,
    "currencies": {"USD": {"volatility": 0.1}},
}
LINE = {
    "name": "Legal",
    "segment": "legal_expenses",
    "premium": 100,
    "attritional": {"distribution": "lognormal", "mean": 92, "cv": 0.1},
    "reserve": {"value": 150, "cv": 0.1, "payout": [0.5, 0.3, 0.2], "recoverable": 30},
    "premium_provision": 20,
}
every_type = pytest.mark.parametrize("entry", EXAMPLES, ids=lambda entry: entry["type"])


def portfolio(entry, market=None, **changes):
    return {
        "currency": "EUR m",
        "market": MARKET | (market or {}),
        "assets": [
            {"name": NAME, **entry, **changes},
            {"name": "Bank", "type": "cash", "value": 400, "rate": 0.02, "rating": "AA"},
            {"name": "Shares", "type": "stock", "value": 60, "drift": 0.06, "volatility": 0.2},
        ],
        "lines": [LINE],
        "reinsurers": [{"name": "Re", "rating": "A"}],
        "other_liabilities": 25,
        "measures": [{"type": "es", "level": 0.99}],
        "dependence": {"preset": "solvency_ii"},
        "solvency_ii": {"rules": 2016},
        "plan": {"years": 2, "tax_rate": 0.2, "dividends": {"share": 0.5, "above_ratio": 1.2}},
    }


def size_key(entry):
    return "value" if "value" in entry else "notional"


def test_every_registered_type_has_an_example():
    registered = {tag for spec in TYPES for tag in get_args(spec.model_fields["type"].annotation)}
    assert {entry["type"] for entry in EXAMPLES} == registered


def sheet_and_position(entry):
    loaded = solvcap.load(portfolio(entry, currency="USD", fixed=True))
    return loaded, next(position for position in loaded.sheet.positions if position.name == NAME)


class RecordedScores(dict):
    def __missing__(self, driver):
        return self.setdefault(driver, np.array([-1.0, 1.5]))


@every_type
def test_it_declares_just_the_risk_factors_that_move_it(entry):
    loaded, position = sheet_and_position(entry)
    instrument, today = position.instrument, loaded.sheet.state
    for factor_type in (factor_type for factor_type in FACTOR_TYPES.values() if factor_type.can_be_stressed):
        moved = instrument.present_value(today.shocked(shock_of(factor_type, 0.01))) - instrument.present_value(today)
        # A swap at par is worth nothing in any currency.
        is_excused = factor_type.key == "currency" and abs(instrument.present_value(today).item()) < 1e-12
        assert (abs(moved.item()) > 1e-12) == (factor_type in instrument.factor_types(today)) or is_excused, factor_type
    year_end = today.a_year_on(YearScores(read := RecordedScores()))
    instrument.roll_forward(year_end)[1].present_value(year_end)
    assert set(read) == set(instrument.inputs(today))


@every_type
def test_a_stress_and_the_formula_revalue_it_as_it_values_itself(entry):
    """On a flat curve of 1%, the formula's rise is one point at every maturity."""
    data = portfolio(entry, {"curve": 0.01}) | {"lines": [], "reinsurers": [], "plan": {}}
    sheet = solvcap.load(data).sheet
    [position] = [position for position in sheet.positions if position.name == NAME]
    shocked = replace(sheet.state, market=solvcap.load(data, set={"market.curve": 0.02}).sheet.market)
    change = position.quantity * position.instrument.present_value(shocked).item() - sheet.value(position)
    without_risk_margin = {key: section for key, section in data.items() if key != "solvency_ii"}
    [stress] = solvcap.stress(without_risk_margin, shock={"rates": 0.01}, **QUICK).to_dict()["stresses"]
    assert stress["own_funds_change"] == pytest.approx(change, abs=1e-9)
    assert solvcap.load(data).solvency.outcome.rate_losses[0] == pytest.approx(-change, abs=1e-9)
    assert sheet.loss_per_point == pytest.approx(-change, rel=0.2, abs=1e-9)


@every_type
def test_the_plans_first_year_is_the_simulated_year(entry):
    roll_forward = projector_of(sheet_and_position(entry)[0], 2).roll_forward
    model = SheetModel([roll_forward.one_year.sheet])
    scores = np.random.default_rng(0).standard_normal((50, model.dimension))
    losses = NextYear(roll_forward, [roll_forward.today])(scores)[:, 0]
    assert losses == pytest.approx(model(scores) @ model.exposure(0), abs=1e-9)


@every_type
def test_each_path_of_a_long_plan_reconciles_and_has_the_scr_of_its_own_sheet(entry):
    """Twelve years take any example past its maturity."""
    loaded, years = sheet_and_position(entry)[0], 12
    projector = projector_of(loaded, years)
    one_year = projector.roll_forward.one_year
    scores = np.random.default_rng(1).standard_normal((years, 3, one_year.dimension))
    together, alone = (projector.years(map(one_year.drawn, part)) for part in (scores, scores[:, -1:]))
    net_assets = loaded.sheet.own_funds
    for paths, path in zip(together, alone, strict=True):
        net_assets = net_assets + paths.result.profit - paths.tax - paths.dividends
        assert paths.sheet.net_assets == pytest.approx(net_assets)
        assert paths.solvency.scr[-1] == pytest.approx(projector.requirement.statement(path.sheet).scr, rel=1e-3)


@every_type
def test_dated_payments_earn_the_forward_rate_and_their_spread_until_all_are_paid(entry):
    loaded, position = sheet_and_position(entry)
    instrument, state = position.instrument, loaded.sheet.state
    for _ in range(12 * bool(instrument.cash_flows(state))):
        growth = np.exp(entry.get("spread", 0)) / state.discount(np.ones(1)).item()
        opening, state = instrument.present_value(state), state.a_year_on()
        cash, instrument = instrument.roll_forward(state)
        assert cash + instrument.present_value(state) == pytest.approx(opening * growth, abs=1e-9)
    assert not instrument.cash_flows(state)


@every_type
def test_it_needs_a_curve_if_rates_move_it(entry):
    loaded, position = sheet_and_position(entry)
    bare = {"assets": [{"name": NAME, **entry}]}
    if position in loaded.sheet.feeling(FACTOR_TYPES["rates"]):
        with pytest.raises(solvcap.InputError, match="needs a yield curve"):
            solvcap.load(bare)
    else:
        assert solvcap.load(bare).own_funds == pytest.approx(loaded.sheet.value(position))


@every_type
def test_a_spread_is_simulated_charged_and_put_down_to_markets_when_it_widens(entry):
    loaded, position = sheet_and_position(entry)
    assert ("spreads" in position.instrument.inputs(loaded.sheet.state)) == ("spread" in entry)
    if "spread" in entry:
        # The charge of Art. 176 for a BBB bond, from its modified duration by revaluation.
        price, widened = (
            position.instrument.present_value(
                loaded.sheet.state.shocked(shock_of(FACTOR_TYPES["spreads"], size))
            ).item()
            for size in (0, 1e-6)
        )
        duration = (1 - widened / price) / 1e-6 / 1.04
        charge = entry["value"] * (0.125 + 0.015 * (duration - 5))
        assert loaded.solvency.outcome.charges["market.spread"] == pytest.approx(charge, rel=0.005)

        loss = entry["value"] * ((widened / price) ** 1000 - 1)
        later = portfolio(entry, spread=entry["spread"] + 0.001, value=entry["value"] + loss)
        steps = solvcap.compare(portfolio(entry), later, **QUICK).to_dict()["steps"]
        assert {step["name"]: step["own_funds_change"] for step in steps}["markets"] == pytest.approx(loss, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "risk"),
    [
        (lambda _: {"credit": None}, "credit"),
        (lambda _: {"category": Category.OTHER}, "credit"),
        (lambda _: {"category": Category.OTHER, "credit": None}, "spread"),
        (lambda credit: {"credit": replace(credit, spread_durations=None)}, "spread"),
    ],
)
def test_a_bond_that_is_half_wired_into_the_formula_is_an_error(changes, risk, monkeypatch):
    loaded, position = sheet_and_position(next(entry for entry in EXAMPLES if "coupon" in entry))
    whole = loaded.sheet.exposures(position)
    monkeypatch.setattr(type(position.instrument), "exposures", lambda *_: replace(whole, **changes(whole.credit)))
    with pytest.raises(NotImplementedError, match=f"{NAME} leave its {risk} risk"):
        evaluate(loaded.sheet, loaded.formula_inputs)


def test_a_technical_provision_that_no_module_charges_is_an_error():
    loaded, position = sheet_and_position(EXAMPLES[0])
    sheet = replace(loaded.sheet, positions=(replace(position, side=Side.TECHNICAL_PROVISION),))
    assert sheet.exposures(position).category is Category.EQUITY
    with pytest.raises(NotImplementedError, match=NAME):
        evaluate(sheet, loaded.formula_inputs)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--slow"]], ids=["quick", "others"])
def test_a_new_hedge_liability_and_note_need_no_further_wiring(flags):
    chosen = ["-p", "tests.further_types", "-p", "no:cacheprovider", "-k", "swap or loan or floater"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", __file__, *chosen, *flags],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout


@every_type
@pytest.mark.parametrize("variant", ["held", "foreign", "zero"])
@pytest.mark.slow(but=["held-bond0"])
def test_every_command_starts_from_the_same_own_funds_and_adds_up(entry, variant, tmp_path):
    changes = {"held": {}, "foreign": {"currency": "USD", "fixed": True}, "zero": {size_key(entry): 0}}[variant]
    data = portfolio(entry, **changes)
    formula = solvcap.scr(data).to_dict()
    pack = solvcap.report(data, **QUICK)
    parts = pack.to_dict()
    advice = solvcap.optimize(data, min_capital=True, min_scr_ratio=1.2, **QUICK).to_dict()
    for result in (parts["assessment"], parts["stress"]["base"], parts["whatif"]["base"]):
        assert result["own_funds"] == pytest.approx(formula["own_funds"])
        assert result["solvency_ii"]["scr"] == pytest.approx(formula["solvency_ii"]["scr"])
    assert advice["today"]["scr_ratio"] == pytest.approx(formula["solvency_ii"]["ratio"])

    [measure] = parts["assessment"]["measures"]
    assert sum(part["value"] for part in measure["contributions"].values()) == pytest.approx(measure["value"])
    funds = parts["project"]["own_funds"]
    assert funds == pytest.approx(formula["own_funds"])
    for year in (year["central"] for year in parts["project"]["years"]):
        funds += sum(year["result"].values())
        assert funds == pytest.approx(year["own_funds"])
        assert funds == pytest.approx(sum(year["balance_sheet"].values()))
        assert funds == pytest.approx(year["solvency_ii"]["eligible_own_funds"])
    pack.write(tmp_path)
    assert NAME in next(tmp_path.glob("*.html")).read_text(encoding="utf-8")


@every_type
@pytest.mark.slow(but=["bond0"])
def test_the_steps_of_a_comparison_add_up(entry):
    key = size_key(entry)
    old, new = portfolio(entry), portfolio(entry, {"curve": 0.04}, **{key: entry[key] * 0.8})
    change = solvcap.compare(old, new, **QUICK).to_dict()
    before, after = (solvcap.scr(side).to_dict() for side in (old, new))
    assert sum(step["own_funds_change"] for step in change["steps"]) == pytest.approx(
        after["own_funds"] - before["own_funds"]
    )
    assert sum(step["scr_change"] for step in change["steps"]) == pytest.approx(
        after["solvency_ii"]["scr"] - before["solvency_ii"]["scr"]
    )
    assert any(NAME in changed["path"] for changed in change["changed_inputs"])
