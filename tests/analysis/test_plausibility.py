"""Valid portfolios whose figures would mislead draw a warning, and sensible ones draw none."""

import html
import json
from pathlib import Path

import openpyxl
import pytest

import solvcap
from solvcap.analysis.check import check_warnings
from solvcap.analysis.validation.plausibility import input_warnings
from tests.support import ROOT, VAR

QUICK = {"evaluations": 2000}
CLAIMS = {"distribution": "lognormal", "mean": 70, "cv": 0.2}
SENSIBLE = {
    "market": {"curve": 0.02, "rate_volatility": 0.01, "spread_volatility": 0.005},
    "assets": [
        {"name": "Stock", "type": "stock", "value": 100, "drift": "5%", "volatility": "20%"},
        {"name": "Bond", "type": "bond", "value": 200, "maturity": 5, "coupon": "3%", "spread": "1%"},
    ],
    "lines": [
        {
            "name": "Motor",
            "premium": 100,
            "expenses": 28,
            "attritional": CLAIMS,
            "reserve": {"value": 120, "cv": "10%", "payout": ["60%", "40%"]},
        }
    ],
    "measures": [VAR],
}
POOL = {"probability": 0.01, "recovery": 0.4, "correlation": 0.2}
NO_FLOWS = {"assets.Bond.maturity": 1, "market.spread_volatility": 0, "lines.Motor.reserve.payout": [1, 0]}
SINGLE_CLAIMS = {"lines.Motor.frequency": {"distribution": "poisson", "mean": "10%"}, "lines.Motor.severity": CLAIMS}


def doubts(changes):
    return list(input_warnings(solvcap.load(SENSIBLE, set=changes)))


def correlated(driver):
    return {"dependence.correlations": [["Stock", driver, 0.3]]}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"other_liabilities": 200}, "Own funds are negative (-20)"),
        ({"lines.Motor.attritional": None}, "lines.Motor has a premium of 100 and no claims"),
        ({"lines.Motor.attritional": {"distribution": "empirical", "values": [0]}}, "and no claims"),
        ({**SINGLE_CLAIMS, "lines.Motor.attritional": None, "lines.Motor.frequency.mean": 0}, "and no claims"),
        ({"assets.Bond.spread": None, "assets.Bond.value": 201}, "market.spread_volatility moves nothing"),
        (NO_FLOWS, "market.rate_volatility moves nothing"),
        ({**NO_FLOWS, "market.rate_volatility": 0, "market.slope_volatility": 0.01}, "slope_volatility moves nothing"),
        ({"lines.Motor.reserve.value": 0}, "lines.Motor.reserve.cv moves nothing"),
        ({"assets.Bond.pool_default": POOL | {"recovery": 1}}, "pool_default.correlation moves nothing"),
        (correlated("slope"), "market.slope_volatility is 0 or left out"),
        (correlated("defaults"), "no bond has a pool_default"),
        ({**correlated("rates"), "assets.Stock.volatility": 0}, "'Stock' moves nothing"),
        ({**correlated("Motor.reserve"), "lines.Motor.reserve.cv": None}, "its cv is 0"),
        ({**correlated("Motor.attritional"), "lines.Motor.attritional.cv": 0}, "those claims are a constant"),
        ({**SINGLE_CLAIMS, **correlated("Motor.frequency"), "lines.Motor.frequency.mean": 0}, "number of claims"),
        ({"dependence": {"copula": "t", "df": 4, "drivers": ["Stock", "slope"]}}, "'slope' moves nothing"),
        ({"market.curve": 0.04}, "market values are held fixed (Bond, Motor.reserve)"),
        ({"Market": SENSIBLE["market"] | {"curve": {1: 0.02, 5: 0.03}}}, "The curve was changed"),
        ({"market.curve": 0.04, "assets.Bond.value": 182}, "held fixed (Motor.reserve)"),
        ({"assets.2.spread": 0.03}, "The spread of Bond was changed, but its market value is held fixed"),
    ],
)
def test_each_doubt_about_the_inputs(changes, expected):
    [warning] = doubts(changes)
    assert expected in warning


@pytest.mark.parametrize(
    "path",
    [
        "other_liabilities",
        "assets.Bond.value",
        *(f"lines.Motor.{key}" for key in ("premium", "reserve", "reserve.value")),
        *(f"lines.Motor.severity.{key}" for key in ("cap", "above", "body.mean", "tail.threshold", "tail.scale")),
        *(f"lines.Motor.reinsurance.1.{key}" for key in ("retention", "limit", "premium", "aggregate_deductible")),
    ],
)
def test_a_percent_sign_on_an_amount(path):
    tail = {"threshold": 90, "shape": "20%", "scale": 5, "probability": "5%"}
    changes = SINGLE_CLAIMS | {
        "lines.Motor.severity": {"distribution": "spliced", "body": CLAIMS, "tail": tail},
        "lines.Motor.reinsurance": [{"type": "xl", "retention": 50, "limit": 50, "reinstatements": ["100%"]}],
    }
    assert doubts(changes) == []
    expected = f"{path} is an amount, so 2500% is read as 25 "
    assert any(text.startswith(expected) for text in doubts(changes | {path: "2500%"}))


def test_shares_of_the_premium_draw_no_warning():
    assert doubts({"lines.Motor.expenses": "28%", "lines.Motor.attritional.mean": "70%"}) == []


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"market.curve": "2%", "assets.Bond.spread": 0.01},
        {"market.rate_volatility": 0.02},
        {"market.curve": 0.04, "assets.Bond.value": 182, "lines.Motor.reserve.value": 117},
        {"assets.Bond.spread": 0.03, "assets.Bond.value": 182},
        {"assets.Stock.value": 0, **correlated("spreads")},
        {"assets.Bond.pool_default": POOL, **correlated("defaults")},
        {"lines.Motor.premium": 0, "lines.Motor.attritional": None},
        {"assets.Stock.value": 0.7, "assets.Bond.value": 0.1, "lines.Motor.reserve.value": 0.8},
    ],
)
def test_no_false_alarm(changes):
    assert doubts(changes) == []


@pytest.mark.parametrize("path", [*sorted(ROOT.glob("portfolios/**/*.yaml")), ROOT / "templates" / "portfolio.yaml"])
def test_the_examples_draw_no_doubt(path):
    portfolio = solvcap.load(path)
    assert check_warnings(portfolio) == portfolio.warnings


@pytest.mark.parametrize(("profit", "is_doubted"), [(-50, False), (12, False), (14, True), (40, True)])
def test_profit_that_offsets_more_than_half_of_the_capital(profit, is_doubted):
    """The capital above the mean is 25.76."""
    line = {"name": "L", "premium": 100 + profit, "attritional": {"distribution": "normal", "mean": 100, "sd": 10}}
    portfolio = solvcap.load({"lines": [line]})
    for warnings in (solvcap.assess(portfolio, breakdown=False, **QUICK).warnings, check_warnings(portfolio)):
        assert [text.startswith("Expected profit of") for text in warnings] == [True] * is_doubted


def test_check_never_runs_a_model(cli):
    Path("model.py").write_text("open('ran', 'w')\ndef loss(x): return x.a")
    factors = {
        "a": {"distribution": "normal", "mean": "5%", "sd": 1},
        "b": {"distribution": "normal", "mean": 0, "sd": 0},
    }
    model = {"own_funds": -5, "model": {"python": "model.py:loss", "factors": factors}}
    Path("p.yaml").write_text(json.dumps(model | {"dependence": {"correlations": [["a", "b", 0.5]]}}))
    deficit, idle = cli("check", "p.yaml").stderr.splitlines()
    assert "Own funds are negative" in deficit
    assert "'b' moves nothing" in idle
    assert not Path("ran").exists()


@pytest.mark.parametrize("command", [["assess"], ["whatif"], ["optimize", "--min-capital"]])
def test_every_medium_has_the_warnings(cli, command):
    Path("p.yaml").write_text(json.dumps(SENSIBLE))
    changes = ["market.curve=4%", "lines.Motor.premium=170", "assets.Stock.value=10%", "other_liabilities=90"]
    flags = ["p.yaml", *(word for change in changes for word in ("--set", change))]
    terminal = cli(*command, *flags, "--evaluations", 2000).output
    [data], [page], [book] = (list(Path("reports").glob(f"*.{kind}")) for kind in ("json", "html", "xlsx"))
    media = [
        cli("check", *flags).stderr,
        terminal,
        " ".join(json.loads(data.read_text())["warnings"]),
        html.unescape(page.read_text(encoding="utf-8").partition('class="cards"')[0]),
        " ".join(str(row[0].value) for row in openpyxl.load_workbook(book).worksheets[0]["A1:A14"]),
    ]
    for text in media:
        for expected in ("Own funds are negative", "is an amount", "held fixed", "Expected profit of"):
            assert expected in text
    assert "sound" not in terminal


def test_the_scenarios_of_a_file_are_questioned():
    portfolio = SENSIBLE | {"scenarios": [{"name": "Rates up", "set": {"market.curve": 0.03}}]}
    for warnings in (solvcap.whatif(portfolio, **QUICK).warnings, check_warnings(solvcap.load(portfolio))):
        [warning] = warnings
        assert warning.startswith("Rates up: The curve was changed")


def test_a_sweep_gives_each_warning_once():
    changes = {"market.curve": 0.03, "lines.Motor.premium": 190}
    curve, profit = solvcap.whatif(SENSIBLE, vary={"Stock": (0, 0.5, 0.1)}, set=changes, **QUICK).warnings
    assert curve.startswith("6 scenarios")
    assert "more than half" in profit


def test_a_percent_sign_on_the_capital_limit():
    warnings = solvcap.optimize(SENSIBLE, max_capital="150%", **QUICK).to_dict()["warnings"]
    assert "`max_capital` is an amount, so 150% is read as 1.5" in warnings[0]


def test_each_allocation_has_a_hash_of_its_own():
    allocations = [{"Stock": 0.1}, {"Stock": 0.2}, {"Bond": 0.75}, {"Stock": 0.25}]
    result = solvcap.whatif(SENSIBLE, allocation=allocations, **QUICK).to_dict()
    base, *hashes = (row["run"]["input_sha256"] for row in (result["base"], *result["scenarios"]))
    assert base == solvcap.load(SENSIBLE).input_sha256
    assert len({base, *hashes}) == 4
    assert (
        hashes[3] == solvcap.load(SENSIBLE, set={"assets.Stock.value": 75.0, "assets.Bond.value": 225.0}).input_sha256
    )

    best = solvcap.optimize(SENSIBLE, min_capital=True, **QUICK)
    assert best.today.assessment.run.input_sha256 == base
    assert best.run.input_sha256 == best.best.assessment.run.input_sha256 != base
