import json
import os
import subprocess
import sys
from contextlib import closing

import pytest

from tests.external.support import Cluster
from tests.support import ES, ROOT, VAR

# Both programs log every scenario that they finish, and obey files that tests put beside them.
MODEL = """
import os, pathlib, time
import pandas as pd

def loss(scenarios):
    log = pathlib.Path("calls.log")
    if os.path.exists("hold") and log.exists() and len(log.read_text().split()) >= 300:
        pathlib.Path("holding").touch()
        while os.path.exists("hold"):
            time.sleep(0.02)
    print("chatter")
    with log.open("a") as file:
        file.write("".join(f"{value!r}\\n" for value in scenarios["a"]))
    return pd.DataFrame({"first": 3 * scenarios["a"], "second": 4 * scenarios["b"]}).sort_values("first")
"""
PROGRAM = """
import csv, os, sys
if os.path.exists("flaky"):
    os.remove("flaky")
    sys.exit("licence server busy")
rows = list(csv.DictReader(open(sys.argv[1])))
with open(sys.argv[2], "w") as file:
    file.write("id,first,second\\n")
    file.writelines(f"{row['id']},{3 * float(row['a'])!r},{4 * float(row['b'])!r}\\n" for row in reversed(rows))
"""


class Project:
    """A folder with a model whose loss is normal with a standard deviation of 5."""

    def __init__(self, folder):
        self.folder, self.path = folder, folder / "p.yaml"
        folder.mkdir(exist_ok=True)
        (folder / "model.py").write_text(MODEL)
        (folder / "program.py").write_text(PROGRAM)
        self.describe(python="model.py:loss")

    def describe(self, **model):
        factors = {name: {"distribution": "normal", "mean": 0, "sd": 1} for name in "ab"}
        portfolio = {"own_funds": 20, "model": {"factors": factors, **model}, "measures": [VAR, ES]}
        self.path.write_text(json.dumps(portfolio | {"simulation": {"evaluations": 800}}))

    def change(self, sections):
        self.path.write_text(json.dumps(json.loads(self.path.read_text()) | sections))

    def set_in(self, section, **values):
        self.change({section: json.loads(self.path.read_text())[section] | values})

    def start(self, *flags):
        command = [
            sys.executable,
            "-m",
            "solvcap",
            "assess",
            "p.yaml",
            "--allow-code",
            "--json",
            "--format",
            "json",
            *flags,
        ]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, cwd=self.folder, env=os.environ | {"PYTHONPATH": str(ROOT)}, **pipes)

    @property
    def calls(self):
        log = self.folder / "calls.log"
        return log.read_text().split() if log.exists() else []


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The result of an undisturbed run with one worker."""
    return json.loads(Project(tmp_path_factory.mktemp("unbroken")).start().communicate()[0])


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """Shared, as a real one is: its worker outlives many models."""
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as started:
        yield started


@pytest.fixture(params=["locally", "on Dask"])
def where(request):
    """The arguments of `assess` for each place where a model can run."""
    return {"scheduler": request.getfixturevalue("cluster").address} if request.param == "on Dask" else {}
