"""Catastrophe scenarios: the treaties that they share, which layers see them, and where and on what they fall."""

import math

import numpy as np
import pytest

import solvcap
from solvcap.solvency_ii.caveats import assumptions
from solvcap.solvency_ii.tree import CATASTROPHE, NATURAL, PERILS, children
from tests.solvency_ii.test_formula import CLAIMS, figures, insurer, layer
from tests.support import constant, poisson, refusal

MAN_MADE, HEALTH = f"{CATASTROPHE}.man_made", "health.catastrophe"
SINGLE = {"frequency": poisson(1), "severity": constant(1)}


def line(segment, *treaties, name="L", premium=100, **exposures):
    own = {"name": name, "segment": segment, "premium": premium, **CLAIMS, **SINGLE, "reinsurance": list(treaties)}
    return own | {"solvency_ii": {"catastrophe": exposures}}


def losses(**by_country):
    return {country: {"specified_loss": loss} for country, loss in by_country.items()}


def charges(*lines, names, **rest):
    modules = figures(insurer(*lines, **rest))["modules"]
    return [modules[name] for name in names]


def codes(*lines, **rest):
    return [warning.code for warning in solvcap.scr(insurer(*lines, **rest)).warnings]


QUAKE, FIRE = f"{NATURAL}.earthquake", f"{MAN_MADE}.fire"
GERMAN = {peril: losses(DE=loss) for peril, loss in zip(PERILS, (120, 70, 110, 80), strict=False)}


@pytest.mark.parametrize("shared", [False, True])
def test_perils_and_fire_share_a_layer_in_proportion(shared):
    treaty = layer(10, 110, reinstatements=[1], premium=8)
    own, over = ([], [treaty]) if shared else ([treaty], [])
    portfolio = insurer(line("fire_property", *own, **GERMAN, largest_fire=40), reinsurance=over)
    gross, alone = np.array([144, 70, 121, 96, 40]), np.array([124, 60, 101, 76, 30])
    recovered = alone * 220 / 391
    found = figures(portfolio)["modules"]
    net = gross - recovered + 8 * recovered / 110
    assert [found[name] for name in (*children(NATURAL)[:4], FIRE)] == pytest.approx(net)
    assert found[CATASTROPHE] > 112.8  # the split that suits the insurer best, with no reinstatement premium
    note = "would together recover 391 from 110 xs 10{}, which can pay 220 in a year. So each gets 56%"
    assert note.format("" if shared else " of L") in "".join(assumptions(solvcap.load(portfolio).solvency))


@pytest.mark.parametrize(
    ("treaties", "net"),
    [
        ([layer(10, 100)], [10, 10]),
        ([layer(10, 100, reinstatements=[0])], [10, 10]),
        ([layer(10, 100, reinstatements=[])], [100 - 75, 40 - 25]),
        ([layer(10, 100, reinstatements=[], aggregate_deductible=5)], [100 - 85 / 1.1, 40 - 25 / 1.1]),
        ([{"type": "stop_loss", "retention": 10, "limit": 100}], [25, 15]),
        # What the first layer cannot pay goes on to the treaties behind it, of which the last is overdrawn in turn.
        ([layer(10, 100, reinstatements=[]), {"type": "quota_share", "share": 0.2}], [20, 12]),
        ([{"type": "stop_loss", "retention": 10, "limit": 16}, layer(10, 100, reinstatements=[])], [13, 11]),
        # Each has a layer of its own.
        ([layer(10, 100, reinstatements=[], per=per) for per in ("risk", "event")], [10, 10]),
    ],
)
def test_an_earthquake_and_a_fire_under_each_kind_of_capacity(treaties, net):
    book = line("fire_property", *treaties, earthquake=losses(DE=100), largest_fire=40)
    assert charges(book, names=[QUAKE, FIRE]) == pytest.approx(net)


def test_countries_and_the_world_beyond_share_a_layer():
    exposures = {"earthquake": losses(DE=50, CY=50), "outside_europe": {"earthquake": 50 / 1.2}}
    [found] = charges(line("fire_property", layer(0, 60, reinstatements=[]), **exposures), names=[QUAKE])
    assert found == pytest.approx(math.sqrt(3) * 30)


def test_health_and_man_made_share_a_cover_over_their_lines():
    lines = [
        line("workers_compensation", name="W", accident_concentration={"DE": {"people": 600, "death": 1}}),
        line("marine_aviation_transport", name="M", largest_aircraft=40, largest_vessel=40, largest_platform=40),
    ]
    names = [f"{HEALTH}.accident_concentration", f"{MAN_MADE}.aviation", f"{MAN_MADE}.marine"]
    found = charges(*lines, names=names, reinsurance=[layer(0, 90, reinstatements=[])])
    assert found == pytest.approx([30, 20, math.hypot(20, 20)])


def test_small_claims_draw_on_a_stop_loss_too():
    lines = [line("miscellaneous", name="M"), line("credit_surety", name="C", premium=120, largest_credits=[0])]
    cover = {"type": "stop_loss", "retention": 20, "limit": 100}
    found = charges(*lines, names=[f"{CATASTROPHE}.other", f"{MAN_MADE}.credit"], reinsurance=[cover])
    assert found == pytest.approx([40 - 20 / 1.2, 120 - 100 / 1.2])


def test_a_risk_that_a_cut_makes_the_worst_is_cut_in_its_turn():
    """Alone, the fire in B costs 10 and that in A nothing. With A's layer shared, A's costs more."""
    first = line("fire_property", layer(0, 60, reinstatements=[]), name="A", earthquake=losses(DE=60), largest_fire=60)
    first["solvency_ii"]["catastrophe"]["subsidence"] = losses(FR=60)
    found = charges(
        first, line("fire_property", name="B", largest_fire=10), names=[QUAKE, f"{NATURAL}.subsidence", FIRE]
    )
    assert found == pytest.approx([40, 40, 40])


def test_a_storm_passes_a_layer_per_risk():
    book = line(
        "fire_property", layer(2, 38, per="risk"), windstorm=losses(DE=120), flood=losses(DE=60), largest_fire=40
    )
    cover = layer(20, 60, reinstatements=[1], premium=5, per="event")
    found = charges(book, names=[f"{NATURAL}.windstorm", f"{NATURAL}.flood", FIRE], reinsurance=[cover])
    assert found == pytest.approx([60 + 20 + 5, 40 + 5 * 26 / 60, 2])
    assert codes(book, reinsurance=[cover]) == ["layer_in_formula_only", "formula_part_missing"]  # the reinsurers
    del book["reinsurance"][0]["per"]
    assert "layer_sees_claims_and_events" in codes(book)
    assert "layer_priced_at_nothing" in codes(book, reinsurance=[cover | {"premium": {"loading": 0}}])


@pytest.mark.parametrize(
    ("segment", "exposures", "name", "per"),
    [
        ("motor_liability", {"vehicles": {"high_limit": 1e5}}, f"{MAN_MADE}.motor", "risk"),
        ("general_liability", {}, f"{MAN_MADE}.liability", "risk"),
        ("marine_aviation_transport", {"largest_vessel": 9}, f"{MAN_MADE}.marine", "risk"),
        ("marine_aviation_transport", {"largest_aircraft": 9}, f"{MAN_MADE}.aviation", "risk"),
        ("credit_surety", {"largest_credits": [900]}, f"{MAN_MADE}.credit", "risk"),
        ("np_property", {}, f"{CATASTROPHE}.non_proportional", "event"),
        ("fire_property", {"outside_europe": {"hail": 50}}, NATURAL, "event"),
        ("income_protection", {"mass_accident": {"DE": {"death": 1e6}}}, HEALTH, "event"),
        ("workers_compensation", {"accident_concentration": {"DE": {"people": 90, "death": 1}}}, HEALTH, "event"),
    ],
)
def test_each_scenario_is_of_one_kind(segment, exposures, name, per):
    def charge(*treaties):
        return charges(line(segment, *treaties, **exposures), names=[name])[0]

    other = "risk" if per == "event" else "event"
    assert charge(layer(1, 500, per=per)) == charge(layer(1, 500)) < charge(layer(1, 500, per=other)) == charge()


@pytest.mark.parametrize(
    ("segment", "exposures", "expected"),
    [
        ("np_property", {"np_credit_premium": 20}, [200, 50, 0]),
        ("credit_surety", {"np_credit_premium": 20}, [0, 50, 80]),
        ("np_marine_aviation_transport", {"largest_vessel": 10}, [0, 0, 0]),
        ("np_marine_aviation_transport", {"largest_vessel": 10, "transport_premium": 8}, [0, 20, 0]),
        ("np_marine_aviation_transport", {"transport_premium": 0}, [0, 0, 0]),
        ("np_marine_aviation_transport", {}, [0, 250, 0]),
        ("marine_aviation_transport", {"transport_premium": 8}, [0, 8, 0]),
    ],
)
def test_each_part_of_a_premium_is_charged_once(segment, exposures, expected):
    names = [f"{CATASTROPHE}.non_proportional", f"{CATASTROPHE}.other", f"{MAN_MADE}.credit"]
    assert charges(line(segment, **exposures), names=names) == pytest.approx(expected)


def test_a_part_above_its_premium_is_doubted():
    assert codes(line("np_property", np_credit_premium=120)) == ["part_exceeds_premium"]


@pytest.mark.parametrize(
    ("peril", "code", "host", "per_unit"),
    [
        ("windstorm", "MC", "FR", 0.0012 * 1.2),
        ("subsidence", "AD", "FR", 0.0005),
        ("earthquake", "SM", "IT", 0.0077),
        ("hail", "VA", "IT", 0.0005 * 1.2),
        ("flood", "LI", "CH", 0.003 * 1.1),
    ],
)
def test_a_microstate_is_one_region_with_its_neighbour(peril, code, host, per_unit):
    book = line("fire_property", **{peril: {code: {"zone_weighted": 1000}, host: {"zone_weighted": 3000}}})
    assert charges(book, names=[NATURAL]) == pytest.approx([4000 * per_unit])
    assert "uncharged_exposure" not in codes(book)


@pytest.mark.parametrize(("code", "host"), [("MC", "FR"), ("AD", "FR"), ("RE", "FR"), ("GP", "FR"), ("VA", "IT")])
def test_a_mass_accident_takes_in_microstates_and_french_islands(code, host):
    book = line("income_protection", mass_accident={code: {"death": 1e5}, host: {"death": 3e5}})
    assert charges(book, names=[HEALTH]) == pytest.approx([0.0005 * 0.1 * 4e5])


def test_no_country_is_a_silent_zero():
    book = line("fire_property", hail={"GB": 100, "DK": 100, "DE": 100}, largest_fire=1)
    [warning] = solvcap.scr(insurer(book)).warnings
    assert (warning.code, warning.path) == ("uncharged_exposure", "lines.L.solvency_ii.catastrophe.hail")
    assert "no charge in GB, DK" in warning
    assert "leaves out GB, so give that premium under outside_europe" in warning
    assert "uncharged_exposure" in codes(line("income_protection", mass_accident={"LI": {"death": 1}}))
    assert "is not a country of the formula" in refusal(insurer(line("fire_property", flood={"GI": 1})))
