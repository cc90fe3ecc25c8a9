"""What differs on Windows, with the platform mocked."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import loky
import pytest

from solvcap.cli.options import command_line
from solvcap.external.commands import find_program
from solvcap.workers import open_workers
from tests.external.support import assert_exposure, quickly, write


@pytest.fixture
def windows(monkeypatch):
    """For solvcap alone: libraries would reach for Windows' own calls."""
    for module in ("cli.options", "external.commands", "workers"):
        monkeypatch.setattr(f"solvcap.{module}.sys", SimpleNamespace(platform="win32"))


@pytest.mark.parametrize(
    ("word", "file"),
    [("model.exe", "model.exe"), ("model", "model.bat"), ("bin/model", "bin/model.exe"), ("gulp", "tools/gulp.cmd")],
)
def test_a_program_is_found_from_the_models_folder(windows, tmp_path, monkeypatch, word, file):
    monkeypatch.setenv("PATH", str(tmp_path / "tools"))
    write(tmp_path, {file: "", "tools/model.exe": ""})
    assert find_program(word, tmp_path) == str(tmp_path / file)


@pytest.mark.skipif(os.name == "nt", reason="stands a POSIX script in for the program")
def test_the_program_that_is_found_is_run_and_hashed(windows, project):
    project.describe(command=["model", "{scenarios}", "{results}"], batch_size=5000)
    for scale, exposure in ((3, 5), (0, 4)):
        text = (project.folder / "program.py").read_text().replace("{3 *", f"{{{scale} *")
        write(project.folder, {"model.bat": f"#!{sys.executable} -S\n{text}"})
        (project.folder / "model.bat").chmod(0o755)
        assert_exposure(quickly(project.path), exposure)


def test_workers_keep_to_lokys_cap(windows, monkeypatch):
    asked = []
    monkeypatch.setattr(loky, "ProcessPoolExecutor", lambda count, **_: asked.append(count) or ThreadPool())
    with open_workers(100, None) as workers:
        assert dict(workers.run(abs, [-1, -2])) == {0: 1, 1: 2}
    assert asked == [loky.process_executor._MAX_WINDOWS_WORKERS]


class ThreadPool(ThreadPoolExecutor):
    def shutdown(self, kill_workers):
        super().shutdown()


@pytest.mark.parametrize(
    ("word", "shown"),
    [
        (r"C:\Modelle\Schäden.yaml", r"C:\Modelle\Schäden.yaml"),
        ("Bond fund=20%,Cash=80%", '"Bond fund=20%,Cash=80%"'),
        ("a=1,b=2", '"a=1,b=2"'),
        ("R&D.yaml", '"R&D.yaml"'),
        ("My models\\", '"My models\\\\"'),
        ('name="A"', '"name=""A"""'),
        ("", '""'),
    ],
)
def test_printed_commands_are_quoted_for_cmd_and_powershell(windows, word, shown):
    assert command_line(["solvcap", word]) == f"solvcap {shown}"


def test_init_prints_a_command_for_windows(windows, cli):
    assert 'Next: solvcap assess "my book.yaml"' in cli("init", "my book.yaml").output
