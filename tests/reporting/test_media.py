"""One run with awkward names, as the terminal, the JSON, the page and the workbook show it."""

import html
import json
import os
import re
import subprocess
import sys

import openpyxl
import pytest

from solvcap.measures.figures import Figure
from solvcap.reporting.numbers import with_margin
from tests.support import ROOT

NAMES = ["=1+1", "Motor/TPL", "Łódź <b>", "</script>", "[red]", "<r>&</r>"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("media")
    portfolio = {
        "name": " ".join(NAMES),
        "assets": [{"name": name, "type": "stock", "value": 900, "drift": 0, "volatility": 0.2} for name in NAMES],
        "lines": [
            {
                "name": "L",
                "frequency": {"distribution": "poisson", "mean": 1},
                "severity": {"distribution": "pareto", "alpha": 1.8, "minimum": 1},
            }
        ],
        "measures": [{"type": "var", "level": 0.995, "label": name} for name in NAMES] + [{"type": "maxvar", "n": 2}],
    }
    (folder / "p.yaml").write_text(json.dumps(portfolio, ensure_ascii=False), encoding="utf-8")
    ascii_locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "solvcap", "assess", "p.yaml", "--evaluations", "9000", "--out", "."]
    done = subprocess.run(command, cwd=folder, env=os.environ | ascii_locale, capture_output=True, check=True)
    page = (folder / "p.html").read_text(encoding="utf-8")
    return {
        "terminal": done.stdout.decode(),
        "json": json.loads((folder / "p.json").read_text()),
        "page": [html.unescape(cell) for cell in re.findall(r"<td[^>]*>([^<]*)</td>", page)],
        "book": openpyxl.load_workbook(folder / "p.xlsx"),
    }


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text(run, name):
    assert f"\n{name} " in run["terminal"]
    assert name in run["page"]
    cells = [
        cell for sheet in run["book"] for row in sheet.iter_rows() for cell in row if str(cell.value).strip() == name
    ]
    assert {cell.data_type for cell in cells} == {"s"}


def test_all_media_show_the_same_figures(run):
    def named(name):
        [(sheet, cell)] = run["book"].defined_names[name].destinations
        return run["book"][sheet][cell].value

    value = run["json"]["measures"][0]["value"]
    shown = run["page"][1]
    assert float(shown.replace(",", "")) == round(value, len(shown.partition(".")[2]))
    assert shown in run["terminal"].split()
    assert named("capital_1") == pytest.approx(value, rel=1e-14)
    assert named("capital_7") == "infinite"
    assert run["page"][run["page"].index("MAXVAR, n 2") + 1] == "infinite"
    assert re.search(r"MAXVAR, n 2 +infinite", run["terminal"])


@pytest.mark.parametrize(
    ("value", "half_width", "shown"),
    [
        (235.0451, 0.11, ("235.05", "±0.11")),
        (235.0451, 4.2, ("235", "±4")),
        (1_234_567_890, 6e6, ("1,235,000,000", "±6,000,000")),
        (-0.001, 0.5, ("0.0", "±0.5")),
        (40.0, 0, ("40", "±0")),
    ],
)
def test_rounding_follows_the_error(value, half_width, shown):
    figure = Figure(value, half_width / 2, (value - half_width, value + half_width))
    assert tuple(map(str, with_margin(figure))) == shown
