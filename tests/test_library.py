"""The public functions and their results, as a notebook uses them."""

import doctest
import inspect
import json
import pickle
import re
import shutil

import openpyxl
import pytest
from scipy import stats

import solvcap
from solvcap.analysis.reportable import Result
from tests.support import PAPER, ROOT, VAR, one_claim

FUNCTIONS = [getattr(solvcap, name) for name in solvcap.__all__ if name.islower() and name[0] != "_"]


@pytest.mark.parametrize("function", [*FUNCTIONS, Result.write], ids=lambda function: function.__name__)
def test_each_docstring_explains_every_argument_and_its_example_runs(function, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "portfolios", tmp_path / "portfolios")
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(function)
    described = re.findall(r"(?m)^([\w, ]+) : ", text.partition("Parameters\n")[2].partition("Returns\n")[0])
    assert set(", ".join(described).split(", ")) == set(inspect.signature(function).parameters) - {"self"}
    example = doctest.DocTestParser().get_doctest(text, {"solvcap": solvcap}, function.__name__, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)


def test_a_result_writes_what_the_command_does(cli, tmp_path):
    result = solvcap.whatif(PAPER, set={"name": "=<b>", "assets.Stock.drift": 0}, evaluations=1000)
    paths = result.write(tmp_path / "mine", formats=["json", "xlsx", "html", "csv"])
    cli("whatif", PAPER, "--set", "name==<b>", "--set", "assets.Stock.drift=0", "--evaluations", 1000)
    assert {path.name for path in paths} == {
        "paper-whatif.csv",
        *(own.name for own in (tmp_path / "reports").iterdir()),
    }
    assert json.loads(paths[0].read_text()) == result.to_dict()
    sheets = [openpyxl.load_workbook(path).sheetnames for path in (paths[1], tmp_path / "reports" / paths[1].name)]
    assert sheets[0] == sheets[1]
    assert "=&lt;b&gt;" in result._repr_html_()
    with pytest.raises(solvcap.InputError, match="did you mean 'xlsx'"):
        result.write(tmp_path, "xls")


def test_an_estimate_has_reports_too(tmp_path):
    result = solvcap.estimate(lambda x: x[:, 0], [stats.norm()], [VAR], method="adaptive", evaluations=1000)
    assert [path.name for path in result.write(tmp_path)] == ["estimate.html", "estimate.xlsx", "estimate.json"]
    assert "VaR 99.5%" in result._repr_html_()


def test_a_warning_names_the_argument_or_the_flag(cli, tmp_path):
    sheet = one_claim({"distribution": "pareto", "alpha": 1.05, "minimum": 1}, measures=[{"type": "es", "level": 0.99}])
    (tmp_path / "heavy.yaml").write_text(json.dumps(sheet))
    assert "--evaluations" in cli("assess", "heavy.yaml", "--method=crude", "--evaluations=500", "--format=json").output
    warnings = "".join(solvcap.assess(sheet, method="crude", evaluations=500, breakdown=False).warnings)
    assert "`evaluations`" in warnings
    assert "--" not in warnings


def test_an_unknown_argument_is_refused():
    with pytest.raises(TypeError, match="evaluation"):
        solvcap.assess(PAPER, evaluation=1000)


PLANNER = ROOT / "tests" / "format_1" / "commands" / "planner.yaml"
EVERY_MEASURE = [VAR, {"type": "es", "level": 0.99}, {"type": "wang", "shift": 1}, {"type": "gini", "theta": 0.5}]
RESULTS = {
    "assess": lambda: solvcap.assess(ROOT / "portfolios" / "from_data.yaml", evaluations=1000, breakdown=False),
    "estimate": lambda: solvcap.estimate(lambda x: x[:, 0], [stats.norm()], EVERY_MEASURE, method="crude"),
    "scr": lambda: solvcap.scr(ROOT / "portfolios" / "solvency_ii.yaml"),
    "optimize": lambda: solvcap.optimize(PLANNER, evaluations=1000),
    "whatif": lambda: solvcap.whatif(PLANNER, sensitivities=True, evaluations=1000),
    "report": lambda: solvcap.report(PLANNER, against=PLANNER, evaluations=1000),
}


@pytest.mark.parametrize("command", RESULTS)
def test_a_pickled_result_is_whole(command, tmp_path):
    result = RESULTS[command]()
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == result.to_dict()
    [page] = copy.write(tmp_path / "copy", ["html"])
    assert page.stat().st_size == result.write(tmp_path / "first", ["html"])[0].stat().st_size


def test_a_pickled_portfolio_gives_the_same_figures():
    portfolio = solvcap.load(PLANNER)
    first, second = (
        solvcap.assess(each, evaluations=1000) for each in (portfolio, pickle.loads(pickle.dumps(portfolio)))
    )
    assert first.to_dict() == second.to_dict()
