"""A layer that is `per: risk` sees only single claims, and one that is `per: event` only events."""

import math

import numpy as np
import pytest

import solvcap
from solvcap.analysis.validation.layers import layer_warnings
from solvcap.analysis.validation.plausibility import input_warnings
from solvcap.balance_sheet.stress import stressed
from solvcap.inputs.stresses import gather_stresses
from solvcap.underwriting.settlement import Claims, Settlement
from solvcap.underwriting.treaties import ExcessOfLoss, Per, Programme
from tests.balance_sheet.test_against_simulator import assert_agrees_with_the_simulator, mixed_portfolio
from tests.support import VAR, assert_agrees, assessed, constant, count_of, poisson, refusal

CASH = {"name": "Cash", "type": "cash", "value": 500}
BOTH = {"name": "L", "frequency": poisson(2), "severity": constant(30), "catastrophes": {20: 10, 200: 100}}


def xl(per, retention, limit, **terms):
    return {"type": "xl", "retention": retention, "limit": limit, **({"per": per} if per else {}), **terms}


def insurer(*treaties, line=BOTH, shared=False):
    own, over = ((), treaties) if shared else (treaties, ())
    return {
        "assets": [CASH],
        "lines": [line | {"reinsurance": list(own)}],
        "reinsurance": list(over),
        "measures": [VAR],
    }


def test_a_year_by_hand():
    """Claims of 30 and 12, and an event of 100. The first layer is used up, and the last sees all three."""
    risk = ExcessOfLoss("a", 5, 15, 2, 0, (), per=Per.RISK)
    event = ExcessOfLoss("b", 10, 40, 8, 0, (0.5,), per=Per.EVENT)
    claims = Claims(np.array([[30.0], [12], [100]]), np.zeros(1), lambda _: np.zeros(1), 2)
    year = Settlement(Programme((risk, event, ExcessOfLoss("c", 90, 50))), claims, 0)
    assert [cession.ceded[0] for cession in year.cessions] == pytest.approx([15, 40, 10])
    assert (year.net[0], year.premiums[0]) == pytest.approx((142 - 65, 2 + 12))
    assert year.net_of_each[:, 0] == pytest.approx([30 - 15 * 15 / 22, 12 - 15 * 7 / 22, 50])


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.slow(but=["0"])
def test_against_the_plain_simulator(seed, tmp_path):
    """Each layer gets a twin of the other kind on the same stretch, with its own yearly terms and price."""
    portfolio = mixed_portfolio(seed, tmp_path)
    for owner in (*portfolio["lines"], portfolio):
        layers = [treaty for treaty in owner["reinsurance"] if treaty["type"] == "xl"]
        twins = [
            own | {"per": "event", "name": f"twin {k}", "retention": 0.9 * own["retention"]}
            for k, own in enumerate(layers)
        ]
        for own in layers:
            own["per"] = "risk"
        owner["reinsurance"] = [*twins[-1:], *owner["reinsurance"]]
    portfolio["reinsurance"][1]["retention"] /= 3
    assert_agrees_with_the_simulator(portfolio, seed)


@pytest.mark.parametrize("shared", [False, True])
def test_a_price_comes_from_the_losses_that_the_layer_sees(shared):
    priced = {"premium": {"loading": 0}}
    treaties = xl("risk", 20, 500, name="R", **priced), xl("event", 100, 500, name="E", **priced)
    line = BOTH | {"catastrophes": {10: 150}}
    quotes = assessed(insurer(*treaties, line=line, shared=shared), evaluations=1000)["priced_treaties"]
    assert_agrees(quotes[0]["expected_recoveries"], 2 * 10)
    assert_agrees(quotes[1]["expected_recoveries"], -math.log(0.9) * 50)


@pytest.mark.parametrize("shared", [False, True])
def test_an_unlimited_layer_per_event_leaves_a_heavy_tail_as_it_is(shared):
    line = BOTH | {"severity": {"distribution": "pareto", "alpha": 1.5, "minimum": 1}}
    sheets = (solvcap.load(insurer(xl(per, 5, "unlimited"), line=line, shared=shared)).sheet for per in Per)
    assert [sheet.tail_index for sheet in sheets] == [math.inf, 1.5]


def test_the_sampler_finds_the_years_that_use_up_a_layer_per_risk():
    """Only a year with five claims or more passes four limits, and the wide layer on events must not hide that."""
    line = BOTH | {"frequency": poisson(0.3), "catastrophes": {200: 1}}
    portfolio = insurer(xl("risk", 0, 30, reinstatements=[0] * 3), xl("event", 0, 1000), line=line)
    beyond = sum(30 * (k - 4) * math.exp(-0.3) * 0.3**k / math.factorial(k) for k in range(5, 30))
    result = assessed(portfolio | {"measures": [{"type": "es", "level": 0.99}]}, evaluations=4000)
    assert_agrees(result["measures"][0], beyond / 0.01)
    assert result["measures"][0]["standard_error"] < 0.2 * beyond / 0.01


@pytest.mark.parametrize("shared", [False, True])
def test_layers_overlap_only_on_the_same_kind(shared):
    solvcap.load(insurer(xl("risk", 5, 40), xl("event", 20, 100), shared=shared))
    assert "overlaps" in refusal(insurer(xl("event", 5, 40), xl("event", 20, 100), shared=shared))
    assert refusal(insurer(xl(None, 5, 40), xl(None, 20, 100), shared=shared)).count("say per: risk of one") == 1
    assert "overlaps" in refusal(insurer(xl("risk", 5, 40), xl(None, 20, 100), shared=shared))


def test_the_optimiser_may_move_a_layer_through_one_of_the_other_kind():
    """Cover at cost is always worth having, so the lowest retention has the least capital."""
    treaties = xl("event", 5, 15, premium=1), xl("risk", 20, 100, premium={"loading": 0})
    choose = {"lines.L.reinsurance.2.retention": (2, 25)}
    line = BOTH | {"catastrophes": {200: 10}}
    result = solvcap.optimize(
        insurer(*treaties, line=line), choose=choose, min_capital=True, evaluations=2000
    ).to_dict()
    assert result["choices"]["lines.L.reinsurance.2.retention"] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("line", "shock", "cost"),
    [
        (BOTH, "claim.L=60,per=risk", 5 + 15),
        (BOTH, "claim.L=60,per=event", 30),
        (BOTH, "claim.L=60", 30),
        ({"name": "L", "frequency": count_of(1), "severity": constant(1)}, "claim.L=60", 20),
    ],
)
@pytest.mark.parametrize("shared", [False, True])
def test_the_claim_of_a_stress(line, shock, cost, shared):
    portfolio = solvcap.load(insurer(xl("risk", 5, 40), xl("event", 30, 100), line=line, shared=shared))
    [stress] = gather_stresses(portfolio, shock)
    for own in (stress.event, stress.event.times(2).times(0.5)):
        assert 500 - stressed(portfolio.sheet, own).own_funds == pytest.approx(cost)


def test_a_stress_says_when_its_claim_could_be_of_either_kind():
    portfolio = insurer(xl("risk", 5, 40), xl("event", 30, 100))
    result = solvcap.stress(portfolio, shock=["claim.L=60", "claim.L=60,per=risk", "claim.L=4"], evaluations=1000)
    [doubt] = (text for text in result.warnings if text.code == "claim_of_either_kind")
    assert "claim.L=60: the claim is taken as per event. As per risk it would cost 10 less" in doubt


@pytest.mark.parametrize(("size", "per"), [(30, Per.EVENT), (300, Per.RISK)])
def test_the_usual_largest_claim_knows_its_kind(size, per):
    portfolio = solvcap.load(insurer(xl("risk", 5, 40), line=BOTH | {"severity": constant(size)}))
    assert gather_stresses(portfolio, None)[-1].event.per is per


@pytest.mark.parametrize(
    ("per", "line", "expected"),
    [
        (None, BOTH, ["layer_sees_claims_and_events"]),
        ("risk", BOTH, []),
        (None, {"name": "L", "catastrophes": {200: 9}}, []),
        ("risk", {"name": "L", "catastrophes": {200: 9}}, ["unused_layer"]),
    ],
)
@pytest.mark.parametrize("shared", [False, True])
def test_warnings(per, line, expected, shared):
    assert [
        doubt.code for doubt in layer_warnings(solvcap.load(insurer(xl(per, 5, 9), line=line, shared=shared)))
    ] == expected


@pytest.mark.parametrize(
    ("count", "advice"), [(2, "[100%, 100%]"), (0, "for none, write []"), ("unlimited", "Leave it")]
)
def test_a_count_of_reinstatements_is_told_what_the_list_holds(count, advice):
    message = refusal(insurer(xl("risk", 5, 9, reinstatements=count)))
    assert "the price of each reinstatement" in message
    assert advice in message


@pytest.mark.parametrize(
    ("typed", "is_doubted"),
    [([2], True), (["3"], True), (["200%"], False), ([1], False), ([1.5], False), ([2, 2], False)],
)
@pytest.mark.parametrize("shared", [False, True])
def test_a_lone_whole_number_may_be_meant_as_a_count(typed, is_doubted, shared):
    doubts = input_warnings(solvcap.load(insurer(xl("risk", 5, 9, reinstatements=typed), shared=shared)))
    assert [doubt.code for doubt in doubts] == ["reinstatements_as_count"] * is_doubted


def with_exposures(layer, exposures, shared, **keys):
    line = {"name": "L", "segment": "fire_property", "premium": 50, "attritional": constant(30), **keys}
    sheet = insurer(layer, line=line | {"solvency_ii": {"catastrophe": exposures}}, shared=shared)
    return sheet | {"solvency_ii": {"rules": 2016}, "currency": "EUR m", "measures": [VAR]}


QUAKE, FIRE = {"earthquake": {"DE": {"specified_loss": 100}}}, {"largest_fire": 100}


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(("per", "exposures"), [("event", QUAKE), ("risk", FIRE), (None, QUAKE)])
def test_a_layer_that_only_the_formula_reaches(per, exposures, shared):
    """It leaves 30 of the loss of 100. In the simulation its premium of 4 comes off a sure profit of 20."""
    sheet = with_exposures(xl(per, 20, 70, premium=4), exposures, shared)
    result = assessed(sheet, evaluations=1000)
    assert result["solvency_ii"]["modules"]["non_life.catastrophe"] == pytest.approx(30)
    assert result["measures"][0]["value"] == pytest.approx(-16)
    assert "layer_in_formula_only" in [own["code"] for own in result["diagnostics"]]


def test_a_layer_is_doubted_where_only_the_other_kind_is_simulated():
    sheet = with_exposures(xl("event", 20, 70), QUAKE, False, frequency=poisson(2), severity=constant(30))
    assert [doubt.code for doubt in layer_warnings(solvcap.load(sheet))] == ["layer_in_formula_only"]


@pytest.mark.parametrize("shared", [False, True])
def test_a_layer_that_nothing_reaches_is_refused_with_the_remedy_of_its_kind(shared):
    assert "needs events; give the line events" in refusal(with_exposures(xl("event", 20, 70), FIRE, shared))
    assert "needs single claims; give the line a freq" in refusal(with_exposures(xl("risk", 20, 70), QUAKE, shared))
