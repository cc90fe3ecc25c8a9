"""`whatif` on any number, and on every assumption."""

import json
import math
from dataclasses import replace
from unittest import mock

import pytest
from scipy import stats

import solvcap
from solvcap.analysis.qrts.command import draft_portfolio
from solvcap.inputs.assumptions import assumptions_of
from solvcap.inputs.schema.lines import LineSpec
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


def many_lines(count):
    claims = {"distribution": "normal", "mean": 70, "sd": 40 / math.sqrt(count)}
    return SHEET | {"lines": [LINE | {"name": f"L{k}", "attritional": claims} for k in range(count)], "solvency_ii": {}}


def test_a_step_in_one_line_builds_that_line_alone():
    portfolio = solvcap.load(many_lines(12))
    with mock.patch.object(LineSpec, "build", autospec=True, side_effect=LineSpec.build) as build:
        _, assumptions = assumptions_of(portfolio)
    assert build.call_count == 12 + 2 * sum(own.path.startswith("lines") for own in assumptions)


def test_each_step_is_the_portfolio_that_a_fresh_load_gives():
    base, assumptions = assumptions_of(solvcap.load(ROOT / "portfolios" / "insurer.yaml"))
    fresh = replace(base, origin=replace(base.origin, known_lines=None))
    for variant in (own for assumption in assumptions for own in assumption.moved if own and own.changes):
        assert variant.sheet == fresh.with_changes(variant.changes).sheet


@pytest.mark.slow
def test_the_sensitivities_of_many_lines_need_few_samples():
    result = solvcap.whatif(many_lines(60), sensitivities=True, evaluations=4000).to_dict()
    rows = {row["path"]: row for row in result["sensitivities"]}
    assert result["further_evaluations"] <= 4 * 4000
    for name in ("L0", "L31", "L59"):
        assert_agrees(rows[f"lines.{name}.attritional.sd"]["up"]["change"], SCORE * (math.sqrt(2500 + 704 / 60) - 50))
        assert_agrees(rows[f"lines.{name}.attritional.mean"]["down"]["change"], -3.5)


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
