"""Pegged currencies and the types of equity, and the warnings that `scr` gives without a run."""

import math
import subprocess
import sys

import pytest

import solvcap
from solvcap.analysis.validation.plausibility import input_warnings
from tests.solvency_ii.test_formula import CASH, EXAMPLE, FIRE, STOCK, figures, insurer

# Regulation (EU) 2015/2017, Art. 1 and 2, in per cent; and two pairs that it does not name.
SHOCKS = """EUR DKK 0.39, EUR BGN 1.81, EUR XOF 2.18, EUR XAF 1.96, EUR KMF 2.00, DKK BGN 2.24, DKK XOF 2.62,
DKK XAF 2.40, DKK KMF 2.44, BGN XOF 4.06, BGN XAF 3.85, BGN KMF 3.89, XOF XAF 4.23, XOF KMF 4.27, XAF KMF 4.04,
EUR USD 25, DKK SEK 25"""


@pytest.mark.parametrize(("first", "second", "shock"), [entry.split() for entry in SHOCKS.split(",")])
def test_a_peg_holds_both_ways(first, second, shock):
    for home, foreign in ((first, second), (second, first)):
        market, assets = {"currencies": {foreign: {"volatility": 0.01}}}, [CASH | {"value": 100, "currency": foreign}]
        found = figures(insurer(assets=assets, market=market, currency=f"{home} m"))
        assert found["modules"]["market.currency"] == pytest.approx(float(shock))


@pytest.mark.parametrize("kind", ["strategic", "long_term"])
def test_a_holding_at_22_per_cent_is_of_either_type(kind):
    def result(name, beside="type_2"):
        assets = [STOCK | {"class": name}, STOCK | {"name": "Other", "value": 50, "class": beside}]
        found = solvcap.scr(insurer(assets=assets))
        return found.statement["market.equity"], [warning.code for warning in found.warnings]

    apart = pytest.approx(math.sqrt(22**2 + 24.5**2 + 1.5 * 22 * 24.5))
    assert result(f"{kind}_type_2") == (pytest.approx(46.5), [])
    assert result(f"{kind}_type_1") == (apart, [])
    assert result(kind) == (apart, ["equity_type_assumed"])
    assert result(kind, beside="type_1") == (pytest.approx(22 + 19.5), [])


def test_scr_gives_every_warning_that_needs_no_run():
    line = {key: value for key, value in FIRE.items() if key != "attritional"} | {"reserve": 900}
    portfolio = solvcap.load(insurer(line, market={"inflation_volatility": 0, "rate_volatility": 0.01, "curve": 0}))
    doubts = list(input_warnings(portfolio))
    assert [doubt.code for doubt in doubts] == ["negative_own_funds", "premium_without_claims", "unused_input"]
    assert list(solvcap.scr(portfolio).warnings[:3]) == doubts


def test_scr_imports_neither_the_sampler_nor_scipy_stats():
    script = (
        "import sys, solvcap; solvcap.scr(sys.argv[1]); print({'solvcap.engine', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, EXAMPLE], text=True).strip() == "set()"
