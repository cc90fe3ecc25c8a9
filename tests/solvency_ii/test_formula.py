"""The formula on whole portfolios: treaties, given amounts, arrays, the bridge, and bad input."""

import math
from dataclasses import replace

import numpy as np
import pytest

import solvcap
from solvcap.inputs.schema.solvency_ii import euros_per_unit
from solvcap.market.state import YearScores
from solvcap.solvency_ii.formula import evaluate
from solvcap.solvency_ii.tree import CATASTROPHE, MODULES, NATURAL
from solvcap.solvency_ii.volumes import Growth
from tests.support import ROOT, VAR, assert_agrees, refusal, scaled

EXAMPLE = ROOT / "portfolios" / "solvency_ii.yaml"
CASH = {"name": "Cash", "type": "cash", "value": 500, "rating": "AAA"}
STOCK = {"name": "Stock", "type": "stock", "value": 100, "drift": 0.05, "volatility": 0.2}
CLAIMS = {"attritional": {"distribution": "gamma", "mean": 60, "cv": 0.1}}
FIRE = {"name": "Fire", "segment": "fire_property", "premium": 100, **CLAIMS}


def insurer(*lines, section=None, **rest):
    head = {"currency": "EUR m", "valuation_date": "2026-12-31", "assets": [CASH, STOCK], "measures": [VAR]}
    return head | {"lines": list(lines), "solvency_ii": section or {}} | rest


def figures(portfolio, **changes):
    return solvcap.scr(solvcap.load(portfolio, set=changes)).to_dict()["solvency_ii"]


def storm(loss, *treaties):
    exposure = {"catastrophe": {"windstorm": {"DE": {"specified_loss": loss}}, "largest_fire": 0}}
    return FIRE | {"solvency_ii": exposure, "catastrophes": {200: loss}, "reinsurance": list(treaties)}


def layer(retention, limit, **terms):
    return {"type": "xl", "retention": retention, "limit": limit, **terms}


@pytest.mark.parametrize(
    ("treaties", "net"),
    [
        ([], 120),
        ([{"type": "quota_share", "share": 0.25, "commission": 0.3}], 90),
        # 80 then 40 cost 20 each, and a reinstatement of 80 in 90; 100 then 20 would cost the same.
        ([layer(20, 90, premium=9, reinstatements=[1])], 40 + 8),
        # With no reinstatement, 50 in all is recovered.
        ([layer(10, 50, premium=5, reinstatements=[])], 70),
        # 100 then 20 leave 40 + 20; 80 then 40 would leave 30 + 30.
        ([layer(30, 60)], 60),
    ],
)
def test_a_storm_passes_through_the_treaties(treaties, net):
    assert figures(insurer(storm(100, *treaties)))["modules"][NATURAL] == pytest.approx(net)


def test_a_layer_over_two_lines_sees_the_sum_of_their_net_losses():
    halved = storm(100, {"type": "quota_share", "share": 0.5}) | {"name": "Homes"}
    sheet = insurer(storm(50), halved, reinsurance=[layer(20, 90, premium=9, reinstatements=[1])])
    assert figures(sheet)["modules"][NATURAL] == pytest.approx(48)


def test_a_small_insurer_by_hand():
    line = FIRE | {"reserve": {"value": 50, "recoverable": 10, "payout": [1]}}
    line["reinsurance"] = [{"type": "quota_share", "share": 0.2}]
    section = {"given": {"non_life.catastrophe": 0}, "foreseeable_dividends": 7, "own_shares": 2}
    sheet = insurer(line, section=section, market={"curve": 0}, reinsurers=[{"name": "R", "rating": "A"}])
    result = solvcap.scr(sheet | {"assets": [STOCK], "other_liabilities": 11}).to_dict()
    found, modules = result["solvency_ii"], result["solvency_ii"]["modules"]

    def underwriting(premium, reserve):
        return 3 * math.sqrt((0.064 * premium) ** 2 + 0.064 * premium * 0.1 * reserve + (0.1 * reserve) ** 2)

    def default(mitigation):
        return 3 * math.sqrt(0.0005 * 0.9995) * 0.5 * (10 + mitigation / 2)

    net, saved = underwriting(80, 50), underwriting(100, 60) - underwriting(80, 50)
    assert [modules[name] for name in ("market", "non_life", "default")] == pytest.approx([39, net, default(saved)])
    basic = math.sqrt(39**2 + net**2 + default(saved) ** 2 + 39 * (net + default(saved)) / 2 + net * default(saved))
    assert found["scr"] == pytest.approx(basic + 3)
    in_run_off = default(saved * 15 / net)
    margin = 0.06 * (math.sqrt(15**2 + in_run_off**2 + 15 * in_run_off) + 0.03 * 60)
    assert result["own_funds"] == pytest.approx(100 - 50 - margin - 11 - 7 - 2)
    assert found["mcr"] == pytest.approx(max(0.094 * 50 + 0.075 * 80, found["scr"] / 4))
    assert found["missing"] == []


@pytest.mark.parametrize(
    ("terms", "factor"),
    [
        ({"sector": "government", "rating": "BBB"}, 0),
        ({"sector": "government", "rating": "BBB", "currency": "USD"}, 0.014 * 4 / 1.02),
        ({"sector": "covered", "rating": "AAA"}, 0.007 * 4 / 1.02),
        ({"sector": "covered", "rating": "A"}, 0.014 * 4 / 1.02),
        ({}, 0.03 * 4 / 1.02),
    ],
)
def test_spread_risk_goes_by_sector_rating_and_modified_duration(terms, factor):
    bond = {"name": "B", "type": "bond", "value": 100, "maturity": 4, "coupon": 0, **terms}
    market = {"curve": 0.02, "currencies": {"USD": {"volatility": 0.1}}}
    assert figures(insurer(assets=[bond], market=market))["modules"]["market.spread"] == pytest.approx(100 * factor)


def test_one_issuer_in_two_assets_has_their_mean_step_rounded_up():
    bond = {"type": "bond", "value": 50, "maturity": 4, "coupon": 0}
    assets = [
        bond | {"name": "A", "issuer": "Acme", "rating": "A"},
        bond | {"name": "B", "issuer": "ACME", "rating": "BBB"},
    ]
    assets.append(bond | {"name": "State", "value": 900, "issuer": "Austria", "sector": "government"})
    found = figures(insurer(assets=assets, market={"curve": 0}))
    assert found["modules"]["market.concentration"] == pytest.approx(0.27 * (100 - 15))


def test_restricted_tier_1_beyond_its_limit_falls_to_tier_2():
    section = {"subordinated": {"tier_1_restricted": 200}, "given": {"market": 1000, "default": 0}}
    tiers = figures(insurer(section=section))["eligible_by_tier"]
    assert list(tiers.values()) == pytest.approx([400, 100, 100, 0])


def test_what_the_business_implies_is_named_until_it_is_given():
    sheet = insurer(FIRE | {"premium_provision": -5, "reserve": {"value": 9, "recoverable": 1}})
    result = solvcap.scr(sheet).to_dict()
    missing = ["default.type_1", "non_life.lapse", NATURAL, "non_life.catastrophe.man_made.fire"]
    assert result["solvency_ii"]["missing"] == missing
    assert sum("The SCR is too low" in text for text in result["warnings"]) == 4
    assert figures(sheet, **{"solvency_ii.given.non_life.catastrophe": 30})["missing"] == missing[:2]


def test_a_given_amount_moves_with_its_twin_or_else_with_a_volume():
    sheet = insurer(FIRE, section={"given": {"market": 50, "non_life.catastrophe": 30}})
    changes = {"assets.Stock.value": 150, "lines.Fire.premium": 120}
    sheet["scenarios"] = [{"name": "Anew", "set": changes | {"solvency_ii.given.market": 51}}]
    result = solvcap.whatif(sheet, set=changes, evaluations=1000).to_dict()
    base, moved, anew = (own["solvency_ii"] for own in (result["base"], *result["scenarios"]))
    assert base["given"]["market"] == {"amount": 50, "computed": 39, "moves_with": "computed"}
    assert base["given"]["non_life.catastrophe"] == {"amount": 30, "computed": None, "moves_with": "net premiums"}
    assert [moved["modules"][name] for name in base["given"]] == pytest.approx([75, 36])
    assert anew["modules"]["market"] == 51
    assert figures(sheet, **changes)["modules"]["market"] == 50  # a changed file is no scenario


def scenario(portfolio, **changes):
    base = solvcap.load(portfolio)
    return replace(base.with_changes(changes), base=base).solvency


REINSURED = {"name": "L", "segment": "legal_expenses", "premium": 100, "reserve": {"value": 50, "recoverable": 400}}


def test_a_twin_that_lacks_its_main_input_does_not_lever_the_given_amount():
    sheet = insurer(REINSURED, assets=[CASH | {"value": 5}], section={"given": {"default": 20}})
    assert scenario(sheet, **{"assets.Cash.value": 50})["default"] == pytest.approx(20 * 450 / 405)


def test_new_risk_is_added_to_a_given_amount_whose_twin_was_zero():
    sheet = insurer(assets=[CASH, STOCK | {"value": 0}], section={"given": {"market": 5}})
    assert scenario(sheet, **{"assets.Stock.value": 100})["market"] == pytest.approx(5 + 39)


def test_a_small_twin_that_levers_the_given_amount_is_named():
    sheet = insurer(section={"given": {"market": 400}})
    assert "10.3 times the computed one" in "".join(scenario(sheet, **{"assets.Stock.value": 200}).warnings())


def test_a_given_catastrophe_follows_the_exposed_lines_and_their_treaties():
    sheet = insurer(
        FIRE | {"catastrophes": {20: 10, 200: 50, 1000: 90}}, REINSURED, section={"given": {CATASTROPHE: 40}}
    )
    cases = [{"lines.L.premium": 50}, {"lines.Fire.premium": 150}, {"lines.Fire.reinsurance": [layer(5, 500)]}]
    assert [scenario(sheet, **case)[CATASTROPHE] for case in cases] == pytest.approx([40, 60, 4], rel=0.02)


@pytest.mark.parametrize("name", ["default", "default.type_1"])
def test_the_risk_margin_holds_a_given_default_charge(name):
    computed = figures(insurer(REINSURED, assets=[STOCK], reinsurers=[{"name": "R", "rating": "BB"}]))
    given = figures(insurer(REINSURED, assets=[STOCK], section={"given": {name: computed["modules"]["default"]}}))
    assert given["risk_margin"] == pytest.approx(computed["risk_margin"], rel=0.06)


def test_cash_in_a_currency_matches_both_provisions_of_a_line():
    line = REINSURED | {"currency": "USD", "premium_provision": 50}
    assets, market = [CASH | {"value": 100, "currency": "USD"}], {"currencies": {"USD": {"volatility": 0.1}}}
    assert figures(insurer(line, assets=assets, market=market))["modules"]["market.currency"] == 0


def test_a_foreign_premium_provision_bears_currency_risk_with_no_reserve():
    line = {key: value for key, value in FIRE.items() if key != "reserve"} | {
        "currency": "USD",
        "premium_provision": 50,
    }
    market = {"currencies": {"USD": {"volatility": 0.1}}}
    assert figures(insurer(line, market=market))["modules"]["market.currency"] == pytest.approx(0.25 * 50)


def test_a_weak_state_and_a_changed_file_get_warnings():
    bond = {"name": "B", "type": "bond", "value": 9, "maturity": 4, "coupon": 0, "sector": "government", "rating": "B"}
    sheet = insurer(assets=[bond], market={"curve": 0}, section={"given": {"market": 4}})
    first, second = solvcap.scr(solvcap.load(sheet, set={"solvency_ii.rules": 2027})).warnings
    assert "rated below BBB" in first
    assert "stay as they are" in second


def test_the_other_rules_are_those_that_the_date_would_select():
    today, later = figures(EXAMPLE), figures(EXAMPLE, valuation_date="2027-01-30")
    assert (today["rules"], later["rules"], figures(EXAMPLE, valuation_date="2027-01-29")["rules"]) == (
        2016,
        2027,
        2016,
    )
    assert today["other_rules"] == pytest.approx({key: later[key] for key in today["other_rules"]})


def test_many_balance_sheets_at_once_are_each_as_it_is_alone():
    portfolio, rng = solvcap.load(EXAMPLE, set={"solvency_ii.given.health": 40}), np.random.default_rng(0)
    sheet, anchors = portfolio.sheet, portfolio.solvency.scaling_bases
    multiples, volumes = (rng.uniform(0.2, 3, (len(rows), 5)) for rows in (sheet.positions, sheet.lines))
    scores = 2 * rng.standard_normal(5)

    def outcome(columns):
        state = sheet.state.a_year_on(YearScores({"rates": scores[columns]}, drawn={"rates"}))
        sheets = replace(scaled(sheet, multiples[:, columns]), state=state)
        return evaluate(sheets, portfolio.formula_inputs, Growth(volumes[:, columns]), anchors)

    together = outcome(slice(None))
    for k in range(5):
        alone = outcome([k])
        pairs = [(together.charges[name], alone.charges[name]) for name in MODULES]
        for many, single in [*pairs, (together.mcr, alone.mcr), (together.eligible.for_scr, alone.eligible.for_scr)]:
            assert np.broadcast_to(many, 5)[k] == pytest.approx(single[0])


def test_twice_the_insurer_has_twice_the_charges():
    portfolio = solvcap.load(
        insurer(storm(100) | {"reserve": {"value": 80, "payout": [0.5, 0.5]}}, market={"curve": 0.02})
    )
    doubled, twice = scaled(portfolio.sheet, [2] * len(portfolio.sheet.positions)), np.array([[2.0]])
    larger = evaluate(doubled, portfolio.formula_inputs, Growth(twice, (twice, twice)))
    assert [larger.scr[0], larger.own_funds[0]] == pytest.approx([2 * portfolio.solvency.scr, 2 * portfolio.own_funds])


@pytest.mark.parametrize(
    ("credit", "given"), [(1, {}), (0, {"market": 50, "non_life": 70, "life": 5, "add_on": 9, "health": 4})]
)
def test_the_bridge_adds_up(credit, given):
    section = {"given": given, "tax_rate": 0.2, "tax_capacity": 5}
    sheet = insurer(storm(100) | {"reserve": {"value": 80, "cv": 0.1}}, section=section)
    result = solvcap.assess(sheet | {"measures": [VAR | {"profit_credit": credit}]}, evaluations=2000).to_dict()
    found, steps = result["solvency_ii"], result["solvency_ii"]["bridge"]["steps"]
    assert sum(step["formula"] for step in steps) == pytest.approx(found["scr"])
    assert found["scr"] + sum(step["change"]["value"] for step in steps) == pytest.approx(
        result["measures"][0]["value"]
    )
    assert result["measures"][0]["solvency_ratio"] == pytest.approx(
        result["own_funds"] / result["measures"][0]["value"]
    )
    assert result["own_funds"] == pytest.approx(520 - found["risk_margin"])


def test_the_return_period_of_the_scr_of_one_stock():
    found = solvcap.assess(insurer(assets=[STOCK]), evaluations=4000).to_dict()["solvency_ii"]
    score = (math.log(0.61) - 0.05 + 0.02) / 0.2
    assert_agrees(found["probability_above_scr"], math.erfc(-score / math.sqrt(2)) / 2)


def test_a_curve_of_catastrophes_has_its_losses_at_their_return_periods():
    events = solvcap.load({"lines": [{"name": "L", "catastrophes": {50: 20, 200: 50, 1000: 90}}]}).sheet.lines[0].events
    rates = np.diff(events.occurrences.cumulative_rates, prepend=0)
    for loss, years in ((20, 50), (35, 100), (50, 200), (90, 1000)):
        assert -np.expm1(-rates @ (events.losses[:-1] >= loss)) == pytest.approx(1 / years, rel=0.005)


@pytest.mark.parametrize(
    ("label", "euros"),
    [("EUR", 1), ("€m", 1e6), ("kEUR", 1e3), ("EUR '000", 1e3), ("Mio. EUR", 1e6), ("USD m", None), ("EUR lakh", None)],
)
def test_the_unit_in_a_label(label, euros):
    assert euros_per_unit(label) == euros


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("solvency_ii.rules", 2025, "give 2016"),
        ("solvency_ii.symmetric_adjustment", "12%", "beyond the limit of 10%"),
        ("solvency_ii.given", {"non_life.catastrophy": 4}, "did you mean 'non_life.catastrophe'"),
        ("solvency_ii.given", {"tax_adjustment": 4}, "write -4"),
        ("lines.Liability.segment", None, "is missing; the standard formula needs one of"),
        ("lines.Liability.solvency_ii.reserve_sigma", "triangle", "reserve.triangle"),
        ("lines.Liability.solvency_ii.regions", {"DE": 1}, "not a number"),
        ("lines.Liability.solvency_ii.catastrophe.largest_fire", 5, "move it to a line of fire_property"),
        ("lines.Property.solvency_ii.catastrophe.flood", {"US": 5}, "use outside_europe"),
        ("lines.Property.catastrophes", {10: 50, 200: 20}, "must rise"),
        ("currency", "CHF m", "euros_per_unit"),
    ],
)
def test_a_fault_has_its_fix(path, value, words):
    assert words in refusal(EXAMPLE, set={path: value})


def test_the_command(cli):
    output = cli("scr", EXAMPLE, "--format", "json").output
    for words in ("a ratio of 236%", "The rules of 2027 would make it", "is unverified", "solvency_ii-scr.json"):
        assert words in output
    assert "solvency_ii: is missing" in cli("scr", ROOT / "portfolios" / "paper.yaml", status=2).output
