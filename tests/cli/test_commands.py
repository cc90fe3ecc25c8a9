import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import PAPER, ROOT

QUICK = ("--evaluations", "2000")


def test_init_check_assess(cli):
    cli("init")
    assert "exists already" in cli("init", status=2).output
    assert "is valid" in cli("check", "portfolio.yaml").output
    cli("assess", "portfolio.yaml")
    assert sorted(os.listdir("reports")) == ["portfolio.html", "portfolio.json", "portfolio.xlsx"]


def test_standard_output_holds_the_json_alone(cli):
    result = json.loads(cli("assess", PAPER, *QUICK, "--json", "--format", "json", "--seed", "0").stdout)
    assert result == json.loads(Path("reports/paper.json").read_text())
    assert result["run"]["seed"] == 0
    assert result["run"]["input_sha256"] == hashlib.sha256(PAPER.read_bytes()).hexdigest()


def test_set_changes_the_run(cli):
    output = cli("assess", PAPER, *QUICK, "--json", "--format", "json", "--set", "assets.Stock.value=26.25").stdout
    assert json.loads(output)["own_funds"] == 500


def test_the_schema_describes_the_file(cli):
    assert {"assets", "lines", "measures"} <= json.loads(cli("schema").stdout)["properties"].keys()


@pytest.mark.parametrize(
    "flags",
    [
        ("--set", "oops"),
        ("--format", "pdf"),
        ("--precision", "0"),
        ("--evaluations", "3"),
        ("--out", PAPER),
        ("--method", "x"),
    ],
)
def test_bad_flags_exit_with_2_and_write_nothing(cli, flags):
    cli("assess", PAPER, *flags, status=2)
    assert os.listdir() == []


def test_a_missing_file(cli):
    assert "nowhere.yaml: cannot be read" in cli("assess", "nowhere.yaml", status=2).output


def test_a_report_that_cannot_be_replaced_is_saved_beside_it(cli, monkeypatch):
    Path("reports").mkdir()
    Path("reports/paper.xlsx").write_text("open in Excel")
    replace = os.replace

    def locked(source, target):
        if Path(target).name == "paper.xlsx":
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    output = cli("assess", PAPER, *QUICK, status=1).output
    assert "close it" in output
    assert "paper-2.xlsx" in output
    assert Path("reports/paper.xlsx").read_text() == "open in Excel"
    assert sorted(os.listdir("reports")) == ["paper-2.xlsx", "paper.html", "paper.json", "paper.xlsx"]


def test_help_imports_nothing_heavy():
    code = "import sys, solvcap.cli; print({'numpy', 'scipy', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).strip() == "set()"


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_progress_bar_shows_on_a_terminal_only():
    code = (
        "import time, solvcap.cli.console as p; p.QUIET_SECONDS = 0\n"
        "with p.progress_bar() as show: show and (show(1000, 4000), time.sleep(0.5))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=ROOT, check=True).stderr == b""
    reader, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    subprocess.run([sys.executable, "-c", code], stderr=terminal, cwd=ROOT, env=environment, check=True)
    assert b"1,000 of 4,000 evaluations" in os.read(reader, 65536)


@pytest.mark.parametrize("command", ["claims", "triangle"])
def test_two_values_for_one_column_are_refused(cli, command):
    output = cli("fit", command, "data.csv", "--where", "line=a", "--where", "line=b", status=2).output
    assert "names the column 'line' twice" in output
