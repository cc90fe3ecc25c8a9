import csv
import json
import shutil
import sys

import pytest
from scipy import stats

import solvcap
from tests.support import assert_agrees, assessed, refusal

COMMAND = [sys.executable, "-S", "program.py", "{scenarios}", "{results}"]


def test_a_python_model_gives_the_closed_form_by_the_surrogate_method(unbroken):
    score = stats.norm.isf(0.005)
    assert unbroken["run"]["method"] == "surrogate"
    assert_agrees(unbroken["measures"][0], 5 * score)
    assert_agrees(unbroken["measures"][0]["contributions"]["first"], 9 / 5 * score)
    assert_agrees(unbroken["ruin_probability"], stats.norm.sf(4))


def test_no_code_runs_without_permission(cli, project):
    (project.folder / "model.py").write_text("open('ran', 'w')")
    for model in ({"python": "model.py:loss"}, {"command": [sys.executable, "model.py", "{scenarios}", "{results}"]}):
        project.describe(**model)
        cli("check", "p.yaml")
        assert "--allow-code" in cli("assess", "p.yaml", status=2).output
        assert "no assets" in cli("whatif", "p.yaml", status=2).output
    assert sorted(path.name for path in project.folder.iterdir()) == ["model.py", "p.yaml", "program.py"]


def test_a_command_is_retried_sees_no_shell_and_gives_the_same_figures(cli, project, unbroken):
    project.describe(command=[*COMMAND, "; touch hacked", "$(touch hacked)"], batch_size=200)
    (project.folder / "flaky").touch()
    assert json.loads(cli("assess", "p.yaml", "--allow-code", "--json").stdout)["measures"] == unbroken["measures"]
    assert not (project.folder / "hacked").exists()
    assert "Factors" in (project.folder / "reports" / "p.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            "if s.a.max() > 3: raise ValueError('no price')\n    return s.a",
            r"ValueError: no price, on scenario \d+ \(a = [3-9]",
        ),
        ("return s.a.where(s.b < 2)", r"NaN for scenario \d+ \(a = .*, b = [2-9]"),
        ("return s.a[1:]", "wrong length"),
        ("import time; time.sleep(60)", r"time limit of 0.5 seconds, on scenarios 1 to"),
        ("import os; os._exit(9)", "crashed its process"),
    ],
)
@pytest.mark.slow(but=["return", "raise", "crashed"])
def test_a_failing_function_stops_the_run(project, body, message):
    (project.folder / "model.py").write_text(f"def loss(s):\n    {body}\n")
    project.describe(python="model.py:loss", timeout=0.5 if "sleep" in body else 60)
    with pytest.raises(solvcap.RunError, match=message):
        solvcap.assess(project.path, allow_code=True)


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (
            "import sys; sys.exit('bad licence')",
            r"exit status 1 on scenarios 1 to .* each of 2 tries.\nIt printed: bad licence",
        ),
        ("import time; time.sleep(60)", "time limit of 1 seconds"),
        ("pass", "wrote no results file"),
        ("import sys; open(sys.argv[2], 'w').write('id,loss\\n1,0.5\\n')", "missing ids: 2, 3"),
    ],
)
def test_a_failing_command_stops_the_run(project, program, message):
    (project.folder / "program.py").write_text(program)
    project.describe(command=COMMAND, timeout=1 if "sleep" in program else 60, retries=1)
    with pytest.raises(solvcap.RunError, match=message):
        solvcap.assess(project.path, allow_code=True)


def answer(folder, number, edit=lambda lines: lines):
    """As from a German Excel: the scenarios with columns added, sorted, with semicolons and decimal commas."""
    rows = list(csv.reader((folder / f"scenarios-{number}.csv").read_text().splitlines()))[1:]
    lines = [
        ";".join([n, a, b, repr(3 * float(a)), repr(4 * float(b))]).replace(".", ",")
        for n, a, b in sorted(rows, key=lambda row: row[1])
    ]
    (folder / f"results-{number}.csv").write_text(
        "\r\n".join(["ID;a;b;first;second", *edit(lines)]), encoding="utf-8-sig"
    )
    return [line.partition(";")[0] for line in lines]


def test_an_exchange_takes_four_rounds_and_names_bad_ids(cli, project, unbroken):
    project.describe(exchange="handoff/")
    folder = project.folder / "handoff"
    for number in range(1, 5):
        assert f"results-{number}.csv" in cli("assess", "p.yaml", status=3).output
        if number == 2:
            ids = answer(folder, 2, lambda lines: [*lines[1:], lines[1]])
            output = cli("assess", "p.yaml", status=2).output
            assert f"duplicate ids: {ids[1]}" in output
            assert f"missing ids: {ids[0]}" in output
        answer(folder, number)
    assert json.loads(cli("assess", "p.yaml", "--json").stdout)["measures"] == unbroken["measures"]
    assert "stale ids" in cli("assess", "p.yaml", "--seed", 2, status=2).output
    shutil.rmtree(folder)
    assert json.loads(cli("assess", "p.yaml", "--json").stdout)["measures"] == unbroken["measures"]


def test_a_corrected_results_file_is_read_again(project):
    project.describe(exchange="x")
    with pytest.raises(solvcap.AwaitingResults):
        solvcap.assess(project.path, method="crude")
    ids = answer(project.folder / "x", 1)
    assert assessed(project.path, method="crude")["measures"][0]["value"] > 9
    (project.folder / "x" / "results-1.csv").write_text("id,second,first\n" + "".join(f"{n},2,5\n" for n in ids))
    assert assessed(project.path, method="crude")["measures"][0]["contributions"]["first"]["value"] == 5


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({}, "give either python, or command, or exchange"),
        ({"python": "gone.py:loss"}, "there is no file"),
        ({"python": "model.py"}, "like model.py:loss"),
        ({"command": "Rscript model.R"}, "must be a list"),
        ({"command": ["Rscript", "{scenarios}"]}, 'has no "{results}"'),
    ],
)
def test_bad_model_sections(project, model, message):
    project.describe(**model)
    assert message in refusal(project.path)


def test_an_id_and_a_total_are_no_components(project, unbroken):
    columns = "id=range(len(s)), first=3 * s.a, second=4 * s.b, total=3 * s.a + 4 * s.b"
    (project.folder / "model.py").write_text(
        f"import pandas\ndef loss(s):\n    return pandas.DataFrame(dict({columns}))"
    )
    assert assessed(project.path, allow_code=True)["measures"] == unbroken["measures"]
