"""What runs is what was hashed, and the report gives that hash."""

import hashlib
import json
import os
import py_compile
import sys

import pytest

import solvcap
from tests.external.support import assert_exposure, quickly, write

COMMAND = [sys.executable, "-S", "run.py", "{scenarios}", "{results}"]
PROGRAM = """
import csv, sys
{}
rows = list(csv.DictReader(open(sys.argv[1])))
open(sys.argv[2], "w").write("id,loss\\n" + "".join(f"{{r['id']}},{{EXPOSURE * float(r['a'])}}\\n" for r in rows))
open("calls.log", "a").write("x\\n" * len(rows))
"""
LOSS = "\ndef loss(s):\n    return EXPOSURE * s.a\n"
IMPORTS = {
    "beside": ("from assumptions import EXPOSURE", "assumptions.py", {}),
    "deep in a package": (
        "from basis import EXPOSURE",
        "basis/life/rates.py",
        {"basis/__init__.py": "from .life.rates import EXPOSURE"},
    ),
    "by name": ("import importlib; EXPOSURE = importlib.import_module('assumptions').EXPOSURE", "assumptions.py", {}),
    "from another folder": ("import sys; sys.path.append('lib'); from rates import EXPOSURE", "lib/rates.py", {}),
}


def digest(text):
    return hashlib.sha256(text.encode()).hexdigest()


def hashes(result):
    return {entry["file"]: entry["sha256"] for entry in result["files"]}


def edit_behind_the_cache(path, text):
    """With the size and the time that the cached bytecode remembers."""
    py_compile.compile(str(path), invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP)
    before = path.stat()
    path.write_text(text)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize(
    ("where", "kind"),
    [*(("locally", kind) for kind in IMPORTS), ("on Dask", "deep in a package"), ("on Dask", "from another folder")],
    indirect=["where"],
)
@pytest.mark.slow(but=["locally-beside"])
def test_an_edited_module_is_the_one_that_runs(project, where, kind):
    statement, module, others = IMPORTS[kind]
    write(project.folder, {"model.py": statement + LOSS, module: "EXPOSURE = 100", **others})
    portfolio = solvcap.load(project.path, set={"own_funds": 1000})
    assert quickly(portfolio, **where)["measures"][0]["solvency_ratio"] == pytest.approx(3.88, rel=0.02)
    edit_behind_the_cache(project.folder / module, "EXPOSURE = 500")
    result = quickly(portfolio, **where)
    assert result["measures"][0]["solvency_ratio"] == pytest.approx(0.776, rel=0.02)
    assert hashes(result)[module] == digest("EXPOSURE = 500")
    assert quickly(portfolio) == result


@pytest.mark.slow
def test_two_models_with_modules_of_one_name_share_a_worker_at_once(project, cluster):
    runs = {}
    for exposure in (1, 7):
        other = type(project)(project.folder / str(exposure))
        write(other.folder, {"model.py": "from basis import EXPOSURE" + LOSS, "basis.py": f"EXPOSURE = {exposure}"})
        runs[exposure] = other.start("--scheduler", cluster.address, "--method", "adaptive", "--evaluations", "2000")
    for exposure, process in runs.items():
        assert_exposure(json.loads(process.communicate(timeout=120)[0]), exposure)


def test_a_function_edited_during_the_run_goes_on_as_it_was_hashed(project):
    model = (
        "def loss(s):\n    open('late.py', 'w').write('EXPOSURE = 9')\n    import late\n    return late.EXPOSURE * s.a"
    )
    write(project.folder, {"model.py": model, "late.py": "EXPOSURE = 2"})
    result = solvcap.assess(project.path, allow_code=True, method="adaptive", evaluations=2000)
    write(project.folder, {"model.py": "gone"})
    assert_exposure(result.to_dict(), 2)
    assert hashes(result.to_dict()) == {"late.py": digest("EXPOSURE = 2"), "model.py": digest(model)}
    assert result.portfolio.model_files == hashes(result.to_dict())


@pytest.mark.parametrize("command", [COMMAND, [*COMMAND[:2], "-m", "run", *COMMAND[3:]]])
def test_a_command_runs_no_stale_bytecode(project, command):
    write(project.folder, {"run.py": PROGRAM.format("from basis import EXPOSURE"), "basis.py": "EXPOSURE = 1"})
    project.describe(command=command, batch_size=5000)
    assert_exposure(quickly(project.path), 1)
    edit_behind_the_cache(project.folder / "basis.py", "EXPOSURE = 5")
    assert_exposure(quickly(project.path), 5)


@pytest.mark.parametrize("name", ["run.py", "exposure.txt", "table.txt"])
def test_a_command_whose_files_are_edited_stops_and_stores_no_mixture(project, name):
    original = {"run.py": PROGRAM.format("EXPOSURE = int(open('exposure.txt').read()) * int(open('table.txt').read())")}
    original |= {"exposure.txt": "1", "table.txt": "1"}
    write(project.folder, original)
    project.describe(command=[*COMMAND, "exposure.txt"], depends=["table.txt"], batch_size=500)
    edits = [{name: PROGRAM.format("EXPOSURE = 30") if name == "run.py" else "30"}]
    with pytest.raises(solvcap.RunError, match=f"{name} changed during the run"):
        quickly(project.path, progress=lambda done, _: done and edits and write(project.folder, edits.pop()))
    write(project.folder, original)
    assert_exposure(quickly(project.path), 1)


@pytest.mark.parametrize("exists", [False, True])
def test_a_file_that_the_command_writes_is_no_part_of_the_model(project, exists):
    write(project.folder, {"run.py": PROGRAM.format("EXPOSURE = 1; open('trace.txt', 'a').write('ran')")})
    if exists:
        write(project.folder, {"trace.txt": "last week"})
    project.describe(command=[*COMMAND, "--trace=trace.txt"], batch_size=5000)
    first, calls = quickly(project.path), len(project.calls)
    assert "trace.txt" not in hashes(first)
    assert (quickly(project.path), len(project.calls)) == (first, calls)
    write(project.folder, {"trace.txt": "edited"})
    assert "trace.txt has changed since the command last wrote it" in quickly(project.path)["warnings"][-1]
    assert len(project.calls) == calls


def test_a_model_deleted_after_loading_is_bad_input(project):
    portfolio = solvcap.load(project.path)
    (project.folder / "model.py").unlink()
    with pytest.raises(solvcap.InputError, match="there is no file"):
        quickly(portfolio)
