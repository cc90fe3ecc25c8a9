"""Advice that leans on credit says so, and ordinary advice does not."""

import pytest

import solvcap
from tests.support import ROOT, VAR

SPREAD, LOW, ISSUER = "spread_as_profit", "low_ratings", "issuer_concentration"
BOND = {"type": "bond", "maturity": 4, "coupon": 0.05}
POOL = {"probability": 0.05, "recovery": 0.4, "correlation": 0.1}


def insurer(**tempting):
    state = BOND | {"name": "State", "value": 400, "sector": "government", "issuer": "France", "rating": "AA"}
    return {
        "market": {"curve": 0.025, "rate_volatility": 0.006, "spread_volatility": 0.006},
        "assets": [state, {"name": "X", "value": 10, **tempting}],
        "lines": [{"name": "L", "premium": 100, "attritional": {"distribution": "normal", "mean": 95, "sd": 20}}],
        "measures": [VAR],
    }


def on_credit(warnings):
    return {own.code: own for own in warnings if own.code in (SPREAD, LOW, ISSUER)}


def test_an_optimum_in_one_junk_bond_has_all_three_warnings():
    sheet = insurer(**BOND | {"maturity": 1, "spread": 0.08, "rating": "CCC", "issuer": "Shaky plc"})
    result = solvcap.optimize(sheet, min_ratio=2, evaluations=500)
    found = on_credit(result.assessment.warnings)
    assert result.allocation["X"] == pytest.approx(1)
    assert f"X, {410 * 0.08:.1f} a year" in found[SPREAD]
    assert found[LOW].startswith("100% ")
    assert found[ISSUER].startswith("100% of the investments would be with one issuer, Shaky plc")
    assert {own.path for own in found.values()} == {"assets.X"}


def test_an_optimum_that_only_keeps_junk_is_questioned_too():
    sheet = insurer(**BOND, spread=0.08, rating="CCC")
    result = solvcap.optimize(sheet, min_ratio=2, bound={"X": (0, 10 / 410)}, evaluations=500)
    assert list(on_credit(result.assessment.warnings)) == [SPREAD]


@pytest.mark.parametrize(("most", "codes"), [(0.6, []), (1, [SPREAD])])
def test_an_ordinary_spread_is_questioned_only_if_the_optimum_goes_all_in(most, codes):
    sheet = insurer(**BOND, spread=0.01, rating="A")
    result = solvcap.optimize(sheet, min_ratio=2, bound={"X": (0, most)}, evaluations=500)
    assert list(on_credit(result.assessment.warnings)) == codes


@pytest.mark.parametrize(
    ("tempting", "share", "codes"),
    [
        (BOND | {"spread": 0.05}, 0.05, {SPREAD}),
        (BOND | {"spread": 0.015, "rating": "BB+"}, 0.3, {SPREAD, LOW}),
        (BOND | {"spread": 0.01, "rating": "A", "maturity": 1}, 0.3, {SPREAD}),
        (BOND | {"spread": 0.01, "rating": "A", "spread_volatility": 0}, 0.3, {SPREAD}),
        (BOND | {"spread": 0.01, "rating": "A"}, 1, set()),
        (BOND | {"spread": 0.01, "rating": "A", "issuer": "Big plc"}, 0.3, {ISSUER}),
        (BOND | {"spread": 0.01, "rating": "A", "issuer": "Big plc"}, 0.1, set()),
        (BOND | {"spread": 0.08, "rating": "B", "pool_default": POOL}, 0.08, set()),
        (BOND | {"spread": 0.08, "rating": "B", "pool_default": POOL}, 0.5, {LOW}),
        (BOND | {"spread": 0.08, "pool_default": POOL | {"probability": 0.001}}, 0.5, {SPREAD}),
        (BOND | {"spread": 0.09, "rating": "CCC", "sector": "government", "issuer": "Z"}, 0.5, {SPREAD, LOW, ISSUER}),
        (BOND | {"rating": "AAA", "sector": "government", "issuer": "Germany"}, 1, set()),
        ({"type": "cash", "rate": 0.09, "rating": "B", "issuer": "Bank"}, 0.5, {SPREAD, LOW, ISSUER}),
        ({"type": "cash", "rate": 0.03, "rating": "A", "issuer": "Bank"}, 0.2, set()),
        ({"type": "stock", "drift": 0.1, "volatility": 0.2, "issuer": "One plc"}, 0.2, {ISSUER}),
        (BOND | {"spread": 0.08, "rating": "CCC", "issuer": "Shaky plc"}, 10 / 410, set()),
    ],
)
def test_a_what_if_is_questioned_by_what_it_buys(tempting, share, codes):
    result = solvcap.whatif(insurer(**tempting), allocation={"X": share}, evaluations=500)
    assert set(on_credit(result.warnings)) == codes


def test_a_sweep_warns_once_and_adds_up_an_issuers_rows(tmp_path):
    rows = ["Shaky plc,40,3,0.09,0.06,B", "SHAKY  PLC,20,5,0.09,0.06,B", "Sound plc,40,3,0.03,0.005,AA"]
    (path := tmp_path / "bonds.csv").write_text("\n".join(["issuer,market value,maturity,coupon,spread,rating", *rows]))
    sheet = insurer(type="bond", holdings={"file": str(path), "spread_unit": "fraction"})
    warnings = solvcap.whatif(sheet, vary={"X": (0, 0.5, 0.1)}, evaluations=500).warnings
    found = on_credit(warnings)
    assert sum(text.startswith("X ") for text in warnings) == 3
    assert found[SPREAD].startswith(f"X 50%: The credit spread of X, {205 * 0.6 * 0.06:.2f} a year")
    assert found[LOW].startswith("X 50%: 30% ")
    assert found[ISSUER].startswith("X 50%: 30% ")


@pytest.mark.parametrize("name", ["multiline", "insurer", "solvency_ii", "captive", "from_data"])
@pytest.mark.slow(but=["multiline"])
def test_the_examples_are_not_questioned(name):
    path = ROOT / "portfolios" / f"{name}.yaml"
    assert not on_credit(solvcap.optimize(path, min_ratio=2, evaluations=500).assessment.warnings)
    assert not on_credit(solvcap.whatif(path, evaluations=500).warnings)
