"""`whatif` on any number, and on every assumption."""

import json
import math

import pytest
from scipy import stats

import solvcap
from solvcap.analysis.returns.command import draft_portfolio
from solvcap.inputs.assumptions import assumptions_of
from tests.support import ROOT, VAR, assert_agrees, constant, poisson

LINE = {"name": "L", "segment": "assistance", "premium": 100, "expenses": "20%"}
SHEET = {
    "assets": [
        {"name": "B", "type": "bond", "value": 300, "return": {"distribution": "normal", "mean": 0.02, "sd": 0.1}}
    ],
    "lines": [LINE | {"attritional": {"distribution": "normal", "mean": 70, "sd": 40}}],
    "measures": [VAR],
}
SCORE = stats.norm.isf(0.005)


def test_a_sweep_of_any_number_with_its_regulatory_ratio(cli, tmp_path):
    (tmp_path / "mine.yaml").write_text(json.dumps(SHEET | {"solvency_ii": {}}))
    sweeps = ("--vary", "lines.L.expenses=10%:30%:20%", "--vary", "lines.L.premium=100:200:100")
    cli("whatif", "mine.yaml", *sweeps, "--evaluations", 2000)
    rows = json.loads((tmp_path / "reports" / "mine-whatif.json").read_text())["scenarios"]
    assert rows[3]["set"] == {"lines.L.expenses": "30%", "lines.L.premium": 200}
    assert [row["measures"][0]["change"]["value"] for row in rows] == pytest.approx([-10, -100, 10, -60])
    assert rows[1]["solvency_ii"]["scr"] == pytest.approx(2 * rows[0]["solvency_ii"]["scr"])


def test_the_sensitivities_of_a_normal_loss():
    result = solvcap.whatif(SHEET, sensitivities=True, evaluations=6000)
    rows = {row["path"]: row for row in result.to_dict()["sensitivities"]}
    exact = {
        "lines.L.attritional.sd": SCORE * (math.hypot(30, 48) - 50),
        "assets.B.return.sd": SCORE * (math.hypot(36, 40) - 50),
        "lines.L.premium": -5,
        "lines.L.attritional.mean": 3.5,
        "assets.B.return.mean": -3,
        "lines.L.expenses": 1,
    }
    assert list(rows) == list(exact)
    for path, change in exact.items():
        assert_agrees(rows[path]["up"]["change"], change)
    assert len(result.to_frame()) == 12


def test_every_random_part_has_an_assumption():
    line = {"name": "L", "frequency": poisson(1), "severity": constant(5), "attritional": {"distribution": "uniform"}}
    paths = {own.path for own in assumptions_of(solvcap.load({"lines": [line]}))[1]}
    assert paths == {"lines.L.attritional", "lines.L.frequency.mean", "lines.L.severity.values"}


def test_what_returns_left_to_be_assumed_is_marked(tmp_path):
    (path := tmp_path / "mine.yaml").write_text(draft_portfolio([ROOT / "portfolios" / "data" / "returns.csv"]).text)
    sources = {own.path: own.source for own in assumptions_of(solvcap.load(path))[1]}
    line = "lines.Fire and property"
    expected = {"assets.Corporate bonds.maturity": "assumed", "assets.Listed equities.drift": "assumed"}
    expected |= {
        "assets.Listed equities.volatility": "derived",
        f"{line}.reserve.value": "read",
        "dependence": "assumed",
    }
    expected |= {
        f"{line}.reserve.cv": "derived",
        f"{line}.catastrophes": "assumed",
        "reinsurers.Reinsurers.rating": "assumed",
    }
    assert {path: sources[path] for path in expected} == expected
    assert None not in sources.values()
