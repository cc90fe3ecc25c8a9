"""Every import of our own modules is one that the import contracts can see."""

import ast
import pickle
import subprocess
import sys

import solvcap
from tests.support import ROOT

BY_NAME = {"import_module", "__import__"}
# The top of the package and the command line are above every layer.
ABOVE_THE_LAYERS = ("__init__.py", "cli/")
USERS_MODEL = "importlib.import_module(MODULE)"


def imports_by_name(source):
    """Yields each mention of a function that imports a module by its name, except to load the user's model."""
    for node in ast.walk(ast.parse(source.replace(USERS_MODEL, "None"))):
        if BY_NAME & {getattr(node, key, None) for key in ("id", "attr", "name")}:
            yield ast.unparse(node)


def test_no_layer_imports_a_module_by_its_name():
    package = ROOT / "solvcap"
    files = {file.relative_to(package).as_posix(): file for file in package.rglob("*.py")}
    found = {
        name: list(imports_by_name(file.read_text(encoding="utf-8")))
        for name, file in files.items()
        if not name.startswith(ABOVE_THE_LAYERS)
    }
    assert {name: mentions for name, mentions in found.items() if mentions} == {}


def test_the_check_sees_each_spelling():
    for source in ("from importlib import import_module as load", "importlib.import_module(x)", "__import__('a')"):
        assert list(imports_by_name(source))


def test_a_result_writes_its_reports_in_a_process_that_only_unpickled_it(tmp_path):
    result = solvcap.scr(ROOT / "portfolios" / "solvency_ii.yaml")
    code = "import pickle, sys; pickle.load(sys.stdin.buffer).write(sys.argv[1], 'html')"
    subprocess.run([sys.executable, "-c", code, tmp_path], input=pickle.dumps(result), cwd=ROOT, check=True)
    assert (tmp_path / "solvency_ii-scr.html").exists()
