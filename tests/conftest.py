import os

# Tests run in parallel processes, where threads in BLAS would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner

from solvcap.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and fails on a traceback or an unexpected exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, prog_name="solvcap")
        assert result.exit_code == status, result.output
        return result

    return run
