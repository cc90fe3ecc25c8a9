"""In CI a test that would skip fails."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

SKIPS = {
    "test_marked.py": "import pytest\n@pytest.mark.skip(reason='no data')\ndef test_it(): pass\n",
    "test_called.py": "import pytest\ndef test_it(): pytest.skip('no data')\n",
    "test_module.py": "import pytest\npytest.skip('no data', allow_module_level=True)\n",
}


@pytest.mark.parametrize(("ci", "status", "outcome"), [("true", 1, "1 failed, 2 errors"), ("", 0, "3 skipped")])
def test_every_kind_of_skip(tmp_path, ci, status, outcome):
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    for name, code in SKIPS.items():
        (tmp_path / name).write_text(code)
    command = [sys.executable, "-m", "pytest", "-q", "-rs", "--continue-on-collection-errors"]
    environment = os.environ | {"CI": ci, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == status
    assert outcome in done.stdout
    assert "no data" in done.stdout
