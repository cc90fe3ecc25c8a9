"""Properties of `compare`'s steps, on seeded random portfolios."""

import copy

import numpy as np
import pytest

import solvcap
from tests.support import ES

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))]


def insurer(seed):
    draw = np.random.default_rng(seed).uniform

    def line(name, segment):
        payout = draw(0.1, 1, 4)
        return {
            "name": name,
            "segment": segment,
            "premium": draw(90, 110),
            "expenses": draw(20, 30),
            "attritional": {"distribution": "gamma", "mean": draw(50, 60), "cv": draw(0.1, 0.2)},
            "reserve": {
                "value": draw(100, 200),
                "recoverable": draw(10, 40),
                "cv": draw(0.05, 0.1),
                "payout": (payout / payout.sum()).tolist(),
            },
            "premium_provision": {"value": draw(10, 30), "recoverable": draw(1, 5)},
        }

    motor = line("Motor", "other_motor") | {"premium_provision": draw(-20, -10)}
    motor["frequency"] = {"distribution": "negative_binomial", "mean": draw(1, 2), "variance": draw(3, 4)}
    motor["severity"] = {"distribution": "exponential", "mean": draw(2, 4)}
    bond = {"type": "bond", "coupon": 0.03, "rating": "A"}
    return {
        "valuation_date": "2026-06-30",
        "market": {"curve": {1: draw(0.01, 0.02), 10: draw(0.03, 0.04)}, "rate_volatility": 0.01},
        "assets": [
            bond | {"name": "State", "value": draw(300, 400), "maturity": 9, "sector": "government"},
            bond | {"name": "Firms", "value": draw(150, 250), "maturity": 4, "spread": draw(0.005, 0.015)},
            {"name": "Shares", "type": "stock", "value": draw(40, 80), "drift": 0.06, "volatility": draw(0.15, 0.25)},
        ],
        "lines": [motor, line("Liability", "general_liability")],
        "reinsurance": [
            {
                "name": "Whole",
                "type": "stop_loss",
                "lines": ["Motor", "Liability"],
                "retention": 140,
                "limit": 20,
                "premium": 1,
            }
        ],
        "reinsurers": [{"name": "Re", "rating": "A"}],
        "dependence": {"correlations": [["Liability.reserve", "Motor.reserve", 0.4], ["Shares", "rates", 0.2]]},
        "solvency_ii": {"symmetric_adjustment": 0.0},
        "measures": [ES],
    }


def changed(data, changes):
    return copy.deepcopy(solvcap.load(data, set=changes).document.data)


def price(curve, payments, spread=0.0):
    years = np.arange(1, len(payments) + 1)
    rates = np.interp(years, *zip(*sorted((float(key), rate) for key, rate in curve.items()), strict=True))
    return float(np.sum(payments * (1 + rates) ** -years * np.exp(-spread * years)))


def bond_price(curve, maturity, coupon, spread):
    return price(curve, coupon + np.eye(maturity)[-1], spread)


def marked_to_market(data, rise, widening):
    """With every value worked out here on the new curve, by the textbook."""
    new = copy.deepcopy(data)
    before = data["market"]["curve"]
    after = new["market"]["curve"] = {key: rate + rise for key, rate in before.items()}
    for bond in (asset for asset in new["assets"] if "maturity" in asset):
        bond["value"] /= bond_price(before, bond["maturity"], bond["coupon"], bond.get("spread", 0))
        if "spread" in bond:
            bond["spread"] += widening
        bond["value"] *= bond_price(after, bond["maturity"], bond["coupon"], bond.get("spread", 0))
    for line in new["lines"]:
        growth = price(after, line["reserve"]["payout"]) / price(before, line["reserve"]["payout"])
        for key in ("reserve", "premium_provision"):
            if isinstance(line[key], dict):
                line[key] |= {name: growth * line[key][name] for name in ("value", "recoverable")}
            else:
                line[key] *= growth
    return new


def without_liability(data):
    new = copy.deepcopy(data)
    del new["lines"][1], new["dependence"]["correlations"][0], new["reinsurance"][0]["lines"][1]
    return new


def steps_of(old, new):
    """The changes in own funds, capital and the SCR, by step. They must add up to the gap between the two ends."""
    result = solvcap.compare(old, new, evaluations=500).to_dict()
    steps = {
        step["name"]: np.array([step["own_funds_change"], step["measures"][0]["change"]["value"], step["scr_change"]])
        for step in result["steps"]
    }
    ends = [
        [own["own_funds"], own["measures"][0]["value"], own["solvency_ii"]["scr"]]
        for own in (result["old"], result["new"])
    ]
    assert sum(steps.values()) == pytest.approx(np.subtract(*ends[::-1]), abs=1e-6)
    assert not any("need each other" in text for text in result["warnings"])
    return steps


def moving(old, new):
    return [name for name, changes in steps_of(old, new).items() if np.abs(changes).max() > 1e-6]


KINDS = [
    ("markets", {"market.curve": 0.05, "assets.Firms.spread": 0.02}),
    ("markets", {"solvency_ii.symmetric_adjustment": 0.05}),
    ("assets", {"assets.State.value": 200, "assets.Firms.maturity": 6, "other_liabilities": 15}),
    ("volumes", {"lines.Motor.premium": 130, "lines.Motor.frequency.mean": 2.5, "lines.Motor.attritional.mean": 70}),
    ("reserves", {"lines.Motor.reserve.value": 90, "lines.Liability.premium_provision": 5}),
    ("reinsurance", {"reinsurance.Whole.retention": 120, "reinsurers.Re.rating": "BB"}),
    ("risk parameters", {"lines.Motor.frequency.variance": 9, "lines.Motor.solvency_ii": {"premium_sigma": 0.15}}),
    ("dependence", {"dependence.correlations": [["Shares", "Motor.reserve", -0.5]]}),
    ("rules", {"valuation_date": "2027-12-31"}),
]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("step", "changes"), KINDS, ids=[next(iter(changes)) for _, changes in KINDS])
def test_a_change_of_one_kind_falls_wholly_in_its_step(seed, step, changes):
    assert moving(insurer(seed), changed(insurer(seed), changes)) == [step]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_pure_move_of_rates_and_spreads_is_all_the_markets(seed):
    rise, widening = np.random.default_rng(seed).uniform(-0.004, 0.02, 2)
    assert moving(insurer(seed), marked_to_market(insurer(seed), rise, widening)) == ["markets"]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_line_comes_and_goes_under_volumes_with_its_correlations_and_its_cover(seed):
    both, one = insurer(seed), without_liability(insurer(seed))
    assert moving(both, one) == moving(one, both) == ["volumes"]


def test_a_pure_move_in_a_holdings_file_is_all_the_markets(tmp_path):
    """Each bond has a widening of its own, so the mix within the file changes too."""
    bonds = [("A", 2, 0.02, 0.01, 0.002), ("A", 9, 0.04, 0.015, 0.01), ("B", 6, 0.03, 0.02, 0.03), ("C", 5, 0.01, 0, 0)]
    sides = [insurer(0), marked_to_market(insurer(0), 0.01, 0)]
    for is_new, data in enumerate(sides):
        rows = ["issuer,market value,maturity,coupon,spread"]
        for issuer, maturity, coupon, spread, widening in bonds:
            spread += is_new * widening
            value = 50 * bond_price(data["market"]["curve"], maturity, coupon, spread)
            rows.append(f"{issuer},{value},{maturity},{coupon},{spread}")
        (path := tmp_path / f"{is_new}.csv").write_text("\n".join(rows))
        data["assets"][1] = {
            "name": "Firms",
            "type": "bond",
            "holdings": {"file": str(path), "spread_unit": "fraction"},
        }
    assert moving(*sides) == ["markets"]


def test_a_purchase_that_hides_a_fall_in_price_is_still_a_purchase():
    old, new = insurer(0), marked_to_market(insurer(0), 0.01, 0)
    fall = old["assets"][1]["value"] - new["assets"][1]["value"]
    new["assets"][1]["value"] += fall
    bought = steps_of(old, new)["assets"][0]
    assert bought == pytest.approx(fall * (1 + old["assets"][1]["value"] / (old["assets"][1]["value"] - fall)) / 2)


def test_values_that_ignore_a_new_curve_are_named():
    stale, marked = changed(insurer(0), {"market.curve": 0.05}), marked_to_market(insurer(0), 0.01, 0)
    found = [solvcap.compare(insurer(0), new, evaluations=500).warnings for new in (stale, marked)]
    codes = [[warning.code for warning in warnings] for warnings in found]
    assert ["values_not_revalued" in own for own in codes] == [True, False]


def sold_out(data):
    return data | {"assets": data["assets"][1:]}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "path", ["assets.State.value", "lines.Motor.reserve.value", "lines.Motor.frequency.mean", "sold", "correlation"]
)
def test_a_hair_more_of_any_input_moves_no_step(seed, path):
    old = insurer(seed)
    new = changed(old, {"market.curve": 0.05, "lines.Motor.frequency.variance": 9})
    if path == "sold":
        new, nudged = sold_out(new), changed(new, {"assets.State.value": 1e-6})
    elif path == "correlation":
        new = without_liability(new)
        nudged = changed(new, {"dependence.correlations.1.3": 0.2 + 1e-6})
    else:
        values = {
            "assets.State.value": old["assets"][0]["value"],
            "lines.Motor.reserve.value": old["lines"][0]["reserve"]["value"],
            "lines.Motor.frequency.mean": old["lines"][0]["frequency"]["mean"],
        }
        nudged = changed(new, {path: values[path] + 1e-6})
    first, second = (solvcap.compare(old, own, evaluations=2000).steps for own in (new, nudged))
    for one, other in zip(first, second, strict=True):
        assert (one.own_funds_change, one.scr_change) == pytest.approx(
            (other.own_funds_change, other.scr_change), abs=1e-4
        )
        ours, theirs = one.measures[0].change, other.measures[0].change
        assert abs(ours.value - theirs.value) <= 4.5 * np.hypot(ours.standard_error, theirs.standard_error) + 1e-3
