"""The optimiser's limits and treaty terms, against fine grids."""

import json
import math
from itertools import product

import numpy as np
import pytest
from scipy import stats

import solvcap
from solvcap.analysis.optimize.curves import Curve
from solvcap.analysis.optimize.solver import solve
from solvcap.analysis.optimize.space import Space
from solvcap.inputs.goals import read_goal
from solvcap.solvency_ii.formula import evaluate
from tests.support import ES, ROOT, constant, count_of

NAMES = ("Cash", "Long bonds", "Stock")
INSURER = {
    "valuation_date": "2026-06-30",
    "currency": "EUR m",
    "market": {"curve": 0.03, "rate_volatility": 0.01},
    "assets": [
        {"name": "Cash", "type": "cash", "value": 300, "rate": 0.01, "rating": "A"},
        {"name": "Long bonds", "type": "bond", "value": 250, "maturity": 10, "coupon": 0, "sector": "government"},
        {"name": "Stock", "type": "stock", "value": 50, "drift": 0.07, "volatility": 0.2},
        {"name": "Debtors", "type": "receivable", "value": 40},
    ],
    "lines": [
        {"name": "L", "segment": "other_motor", "reserve": {"value": 300, "cv": 0.05, "payout": [0, 0, 0, 0, 1]}}
    ],
    "solvency_ii": {},
    "measures": [ES],
}
RETURNS = 600 * np.array([0.01, 0.03, math.expm1(0.07)])
TODAY = np.array([300, 250, 50]) / 600


@pytest.fixture(scope="module")
def grid():
    """Shares in steps of half a point, with the regulatory ratio of each."""
    shares = np.array([(a, b, 200 - a - b) for a, b in product(range(201), repeat=2) if a + b <= 200]) / 200
    portfolio = solvcap.load(INSURER)
    sheets = portfolio.sheet.reallocated(dict(zip(portfolio.sheet.allocation, shares.T, strict=True)))
    outcome = evaluate(sheets, portfolio.formula_inputs)
    return shares, outcome.eligible.for_scr / outcome.scr


def gap(shares):
    return (600 * shares[..., 1] * 10 - 300 * 5) / 640


@pytest.mark.parametrize(
    ("limits", "kept", "binding"),
    [
        ({}, lambda shares: True, ["min_scr_ratio"]),
        ({"max_turnover": 0.1}, lambda shares: np.abs(shares - TODAY).sum(axis=-1) <= 0.2 + 1e-6, ["max_turnover"]),
        (
            {"duration_gap": (-2, -0.5)},
            lambda shares: np.abs(gap(shares) + 1.25) <= 0.75 + 1e-6,
            ["min_scr_ratio", "duration_gap"],
        ),
        (
            {"bound": "Long bonds+Stock=0:0.45"},
            lambda shares: shares[..., 0] >= 0.55 - 1e-6,
            ["min_scr_ratio", "bound"],
        ),
    ],
)
@pytest.mark.slow(but=["limits0", "limits3"])
def test_the_optimum_under_the_regulatory_ratio_is_that_of_a_grid(grid, limits, kept, binding):
    shares, ratios = grid
    result = solvcap.optimize(INSURER, min_scr_ratio=2.5, evaluations=2000, **limits).to_dict()
    found = np.array([result["allocation"][name] for name in NAMES])
    on_grid = (shares @ RETURNS)[(ratios >= 2.5) & kept(shares)].max()
    assert on_grid - 1e-3 <= found @ RETURNS <= on_grid + 0.25
    assert kept(found)
    assert result["assessment"]["solvency_ii"]["ratio"] >= 2.5
    assert [own["name"] for own in result["limits"] if own["binds"]] == binding
    relaxed = (shares @ RETURNS)[(ratios >= 2.4) & kept(shares)].max()
    assert result["limits"][0]["earns"] == pytest.approx(relaxed - on_grid, abs=0.15)


def test_a_ratio_that_cannot_be_met_gives_the_highest(grid):
    result = solvcap.optimize(INSURER, min_scr_ratio=9, evaluations=1000).to_dict()
    assert not result["feasible"]
    assert result["assessment"]["solvency_ii"]["ratio"] == pytest.approx(grid[1].max(), rel=0.01)


def space_of(source, **limits):
    portfolio = solvcap.load(source)
    unset = dict.fromkeys(
        ("max_capital", "min_ratio", "min_scr_ratio", "max_turnover", "duration_gap", "bound", "choose")
    )
    return Space(portfolio.sheet, read_goal(portfolio, True, None, **unset | limits))


@pytest.mark.parametrize("end", [-2, 3])
def test_the_duration_gap_counts_bonds_that_are_not_traded(end):
    held = {"name": "Held", "type": "bond", "value": 160, "maturity": 8, "coupon": 0, "fixed": True}
    sheet = INSURER | {"assets": [*INSURER["assets"], held], "other_liabilities": 10}
    sheet["lines"] = [{"name": "L", "segment": "other_motor", "reserve": {"value": 700, "payout": [0, 0, 0, 0, 1]}}]
    space = space_of(sheet, duration_gap=(-2, 3))
    long_bonds = space.furthest(np.array([0, end, 0]), space.shares)[1]
    assert (600 * long_bonds * 10 + 160 * 8 - 700 * 5) / 800 == pytest.approx(end)


@pytest.mark.parametrize("steepness", [30, 60, 120])
def test_a_solve_goes_on_when_two_trial_steps_end_in_the_same_corner(steepness):
    """Each full step reaches the bound and is cut back. The top of 5x - exp(k(x - 0.9)) has a closed form."""

    def value(own):
        return 5 * own[0] - math.exp(steepness * (own[0] - 0.9))

    def gradient(own):
        return np.array([5 - steepness * math.exp(steepness * (own[0] - 0.9)), 0, 0])

    found = solve(space_of(INSURER), Curve(value, value, gradient), [], [np.array([0.0, 1.0, 0.0])])
    assert found.decision[0] == pytest.approx(0.9 + math.log(5 / steepness) / steepness, abs=1e-3)


def one_claim(**treaty):
    """An exponential claim of mean 10 each year, under a priced layer and a quota share."""
    layer = {"type": "xl", "retention": 20, "limit": "unlimited", "premium": {"loading": 0.5}} | treaty
    line = {
        "name": "L",
        "premium": 15,
        "frequency": count_of(1),
        "severity": {"distribution": "exponential", "mean": 10},
    }
    line["reinsurance"] = [layer, {"type": "quota_share", "share": 0.1, "commission": 0.1}]
    return {"assets": [{"name": "Cash", "type": "cash", "value": 100}], "lines": [line], "measures": [ES]}


def exact_figures(retention, share):
    """The profit, and the ES, of that."""
    recoveries = 10 * np.exp(-retention / 10)
    net, var = 15 - 1.5 * recoveries, stats.expon.isf(0.01, scale=10)
    tail = np.where(retention < var, retention, var + 10 - 100 * recoveries)
    kept = net * (1 - 0.9 * share)
    return kept - (1 - share) * (10 - recoveries), (1 - share) * tail - kept


@pytest.mark.slow
def test_the_chosen_terms_are_those_of_a_grid():
    paths = {"lines.L.reinsurance.xl.retention": (5, 60), "lines.L.reinsurance.2.share": (0, 0.6)}
    result = solvcap.optimize(one_claim(), max_capital=9, choose=paths, evaluations=8000).to_dict()
    profits, capitals = exact_figures(*np.meshgrid(np.linspace(5, 60, 551), np.linspace(0, 0.6, 301)))
    profit, capital = exact_figures(*result["choices"].values())
    assert capital == pytest.approx(9, abs=0.1)
    assert profit == pytest.approx(profits[capitals <= 9].max(), abs=0.02)
    for point in (*result["programmes"]["frontier"], result["programmes"]["today"]):
        profit, capital = exact_figures(*(point["choices"].values() or (20, 0.1)))
        assert point["cost"]["value"] == pytest.approx(5 - profit, abs=0.06)
        assert not point["choices"] or profit > profits[capitals <= capital + 1e-3].max() - 0.05


def test_a_fixed_premium_behind_a_chosen_term_is_named():
    sheet = one_claim()
    sheet["lines"][0]["reinsurance"].append({"name": "Cheap", "type": "stop_loss", "retention": 25, "limit": 900})
    result = solvcap.optimize(sheet, max_capital=50, choose="lines.L.reinsurance.1.retention=5:30", evaluations=500)
    assert "The premium of Cheap is fixed" in result.assessment.warnings[0]
    assert [(own.name, own.limit) for own in result.limits if own.binds] == [("choose", 30)]


def test_the_command_with_the_files_limits_and_both_kinds_of_decision(cli, tmp_path):
    layers = [{"type": "xl", "retention": size, "limit": 10, "premium": {"loading": 0.5}} for size in (10, 30)]
    line = {"name": "M", "segment": "assistance", "premium": 30, "frequency": count_of(1), "reinsurance": layers}
    limits = {
        "min_scr_ratio": "230%",
        "bound": {"Stock": [0, 0.1]},
        "choose": {"lines.M.reinsurance.1.retention": "5:50"},
    }
    sheet = INSURER | {"lines": [*INSURER["lines"], line | {"severity": constant(18)}], "limits": limits}
    (tmp_path / "mine.yaml").write_text(json.dumps(sheet | {"reinsurers": [{"name": "R", "rating": "A"}]}))
    output = cli("optimize", "mine.yaml", "--evaluations", 1000).output
    result = json.loads((tmp_path / "reports" / "mine-optimize.json").read_text())
    assert 18 - 0.01 <= result["choices"]["lines.M.reinsurance.1.retention"] <= 20 + 1e-12
    assert result["assessment"]["solvency_ii"]["ratio"] >= 2.3
    assert "These limits bind" in output
    assert "No limit was set on the shares" not in output


@pytest.mark.parametrize(
    ("portfolio", "arguments", "message"),
    [
        (
            one_claim(premium=3),
            {"choose": "lines.L.reinsurance.1.retention=5:9"},
            "premium of unlimited xs 20 is fixed",
        ),
        (one_claim(), {"choose": "lines.L.premium=5:9"}, "is no term of a treaty"),
        (one_claim(), {"choose": "lines.L.reinsurance.2.limit=5:9"}, "choose from share"),
        (one_claim(), {"choose": "lines.X.reinsurance.1.limit=5:9"}, "names no single entry"),
        (one_claim(), {"choose": "lines.L.reinsurance.2.share=0:60"}, "from 0 to 1"),
        (INSURER, {"duration_gap": "20:30"}, "cannot be kept, whatever the capital: the duration gap"),
        (INSURER, {"duration_gap": "3"}, "LOW:HIGH"),
        (INSURER, {"max_turnover": 20}, "20%"),
        (INSURER, {"bound": "Cash+Debtors=0:1"}, "never traded"),
        (ROOT / "portfolios" / "paper.yaml", {"min_scr_ratio": 2}, "add a solvency_ii section"),
    ],
)
def test_a_fault_has_its_fix(portfolio, arguments, message):
    with pytest.raises(solvcap.InputError, match=message):
        solvcap.optimize(portfolio, max_capital=100, **arguments)
