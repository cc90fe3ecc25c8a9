"""The manual's commands and code work as they are written."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile

import pytest

import solvcap
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def checkout(cli, tmp_path):
    shutil.copytree(ROOT / "portfolios", tmp_path / "portfolios")


@pytest.mark.usefixtures("checkout")
@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/tutorial.md",
        "docs/what-if.md",
        "docs/data-files.md",
        "docs/triangles.md",
        "docs/solvency-ii.md",
        "docs/orsa.md",
    ],
)
@pytest.mark.slow(but=["what-if", "data-files", "triangles", "solvency-ii"])
def test_the_commands(cli, page):
    commands = re.findall(
        r"(?m)(?:^ *|&& )solvcap ((?:init|assess|scr|check|whatif|optimize|stress|project|compare|report|fit)\b.*)$",
        (ROOT / page).read_text(encoding="utf-8"),
    )
    assert commands
    for command in commands:
        assert "trusted" not in cli(*shlex.split(command)).output


@pytest.mark.usefixtures("checkout")
def test_the_python_example():
    [code] = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "reference.md").read_text(encoding="utf-8"))
    names = {}
    exec(code, names)
    assert names["best"].to_dict()["feasible"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", ["captive", "from_data", "paper"])
def test_the_examples_are_solvent(name):
    result = solvcap.assess(ROOT / "portfolios" / f"{name}.yaml", evaluations=5000, breakdown=False)
    assert result.to_dict()["measures"][0]["solvency_ratio"] > 1


def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    for arguments in (["init"], ["assess", "portfolio.yaml", "--evaluations", "2000"]):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        subprocess.run([sys.executable, "-m", "solvcap", *arguments], cwd=tmp_path, env=environment, check=True)
    assert "My insurer" in (tmp_path / "reports" / "portfolio.html").read_text(encoding="utf-8")
