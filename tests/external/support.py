import json
import os
import subprocess
import sys
import time

import pytest
from scipy import stats

from solvcap.workers.local import end
from tests.support import ROOT, assessed

SCORE = stats.norm.isf(0.005)


def quickly(portfolio, **flags):
    return assessed(portfolio, **{"allow_code": True, "method": "adaptive", "evaluations": 2000} | flags)


def assert_exposure(result, exposure):
    """That the loss was a standard normal times this."""
    assert result["measures"][0]["value"] == pytest.approx(exposure * SCORE, rel=0.03)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


class Cluster:
    """A Dask scheduler and its workers on this machine: by default one, under its nanny."""

    def __init__(self, folder, workers=(("--nthreads", "2"),)):
        self._folder, card = folder, folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", card)
        self._processes = [self.scheduler]
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        self.address = json.loads(card.read_text())["address"]
        self._processes += [self._start("worker", self.address, *flags) for flags in workers]
        self.worker = self._processes[1]

    def _start(self, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        command = [sys.executable, "-m", "dask", *arguments, *local]
        return subprocess.Popen(command, cwd=self._folder, env=environment, stderr=subprocess.DEVNULL)

    def close(self):
        for process in self._processes:
            end(process)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
