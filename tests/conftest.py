import os

# Tests run in parallel processes, where threads in BLAS would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner

from solvcap.cli import main


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the slow tests in place of the others")


def pytest_collection_modifyitems(config, items):
    wanted = config.getoption("--slow")
    config.hook.pytest_deselected(items=[item for item in items if _is_slow(item) != wanted])
    items[:] = [item for item in items if _is_slow(item) == wanted]


def _is_slow(item):
    mark, case = item.get_closest_marker("slow"), item.name.partition("[")[2]
    return mark is not None and not any(word in case for word in mark.kwargs.get("but", ()))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _failed_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _failed_if_skipped_in_ci((yield))


def _failed_if_skipped_in_ci(report):
    """A check that CI skips protects nothing, and nobody would notice."""
    is_ci = os.environ.get("CI", "").lower() in ("true", "1")
    if is_ci and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"No test may skip in CI. {report.longrepr[-1]}"
    return report


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and fails on a traceback or an unexpected exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, prog_name="solvcap")
        assert result.exit_code == status, result.output
        return result

    return run
