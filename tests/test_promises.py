"""Programs written against a release keep working, and what users stored with it still opens."""

import inspect
import json
import shutil
from functools import partial

import click
import pytest

import solvcap
from solvcap.analysis.compare.intermediate import IntermediatePortfolios
from solvcap.cli import main
from solvcap.inputs.resolved import resolved_inputs
from tests.support import ROOT, assert_agrees, assert_has_the_keys_of

FORMAT_1 = ROOT / "tests" / "format_1"
STOPPING = "method precision evaluations seed"
SIGNATURES = {
    "load": "source * set",
    "assess": f"portfolio * {STOPPING} options breakdown workers scheduler allow_code progress",
    "estimate": f"loss factors measures correlation * {STOPPING} options factor_limit",
    "scr": "portfolio *",
    "whatif": f"portfolio * vary allocation set sensitivities {STOPPING} workers scheduler progress",
    "compare": f"old new * {STOPPING} workers scheduler progress",
    "report": f"portfolio * against allow_code {STOPPING} workers scheduler progress",
    "stress": f"portfolio * shock {STOPPING} workers scheduler progress",
    "project": f"portfolio * years {STOPPING} workers scheduler progress",
    "optimize": f"portfolio * min_capital max_capital min_ratio min_scr_ratio max_turnover duration_gap measure "
    f"bound choose {STOPPING} workers scheduler progress",
}
RUN = f"{STOPPING} workers scheduler allow-code out format template json"
TABLE = "column where scale sheet encoding delimiter decimal dates hidden-rows totals json"
FLAGS = {
    "assess": f"set {RUN}",
    "scr": f"set {RUN}",
    "whatif": f"vary allocation set sensitivities {RUN}",
    "optimize": f"set min-capital max-capital min-ratio min-scr-ratio max-turnover duration-gap measure bound "
    f"choose {RUN}",
    "compare": RUN,
    "report": f"against set {RUN}",
    "stress": f"shock set {RUN}",
    "project": f"years set {RUN}",
    "fit triangle": f"{TABLE} valuation incremental origin-column development-column origins origin-period "
    "development-period basis incurred incurred-column incurred-sheet tail first-factor blanks",
    "fit claims": f"{TABLE} date-column id-column currency-column repeats years threshold "
    "reporting-threshold inflation family cap out",
    "check": "set",
    "init": "returns decimal",
    "schema": "",
}


def test_the_public_names():
    assert set(solvcap.__all__) == {*SIGNATURES, "AwaitingResults", "InputError", "RunError", "__version__"}


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_public_arguments(name):
    parameters = inspect.signature(getattr(solvcap, name)).parameters.values()
    positional, keywords = (part.split() for part in SIGNATURES[name].split("*"))
    assert [p.name for p in parameters if p.kind is not p.KEYWORD_ONLY] == positional
    assert {p.name for p in parameters if p.kind is p.KEYWORD_ONLY} == set(keywords)


@pytest.mark.parametrize("name", FLAGS)
def test_the_public_flags(name):
    command = main
    for word in name.split():
        command = command.commands[word]
    assert {p.opts[0][2:] for p in command.params if isinstance(p, click.Option)} == set(FLAGS[name].split())


def test_a_format_1_portfolio_gives_the_keys_and_figures_of_its_stored_result():
    stored = json.loads((FORMAT_1 / "balance_sheet.json").read_text())
    new = solvcap.assess(FORMAT_1 / "balance_sheet.yaml").to_dict()
    assert_has_the_keys_of(stored, new)
    for figure, old in zip(new["measures"], stored["measures"], strict=True):
        assert_agrees(figure, old["value"], old["standard_error"])


def test_a_format_1_store_gives_its_figures_with_no_new_evaluation(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "stored")
    stored = json.loads((folder / "model.json").read_text())
    new = solvcap.assess(folder / "model.yaml").to_dict()
    assert new["measures"][0]["value"] == pytest.approx(stored["measures"][0]["value"], rel=1e-12)
    assert not (folder / "handoff").exists()


STORED = {
    "insurer-scr": solvcap.scr,
    "returns-scr": solvcap.scr,
    "planner-report": partial(solvcap.report, evaluations=1000),
    "planner-optimize": partial(solvcap.optimize, evaluations=1000),
    "planner-compare": partial(solvcap.compare, FORMAT_1 / "commands" / "planner-report.json", evaluations=1000),
}


@pytest.mark.parametrize("name", STORED)
def test_each_command_reads_its_format_1_portfolio_and_keeps_its_keys(name):
    stored = json.loads((FORMAT_1 / "commands" / f"{name}.json").read_text())
    new = STORED[name](FORMAT_1 / "commands" / f"{name.split('-')[0]}.yaml").to_dict()
    assert_has_the_keys_of(stored, new)
    if name.endswith("scr"):
        for key in ("scr", "mcr", "ratio"):
            assert new["solvency_ii"][key] == pytest.approx(stored["solvency_ii"][key])


@pytest.mark.parametrize("name", ["insurer", "returns"])
def test_stored_inputs_are_still_those_of_their_portfolio(name):
    stored = json.loads((FORMAT_1 / "commands" / f"{name}-scr.json").read_text())["inputs"]
    portfolio = solvcap.load(FORMAT_1 / "commands" / f"{name}.yaml")
    assert IntermediatePortfolios(stored, resolved_inputs(portfolio), portfolio.origin).steps == []
