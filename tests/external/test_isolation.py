"""A model may start processes, raise what it likes, hang or crash, here and on Dask."""

import multiprocessing
import re
from contextlib import closing

import psutil
import pytest

import solvcap
from tests.external.support import Cluster, assert_exposure, quickly, wait_for, write

POOLS = """
import multiprocessing, os
from concurrent.futures import ProcessPoolExecutor
import basis

def one(z):
    return basis.EXPOSURE * z

def loss(s):
    open("basis.py", "w").write("EXPOSURE = 9")  # a spawned process must not pick this up
    context = multiprocessing.get_context({method!r})
    with context.Pool(1) as pool:
        first = pool.map(one, s.a)
    with ProcessPoolExecutor(1, context) as executor:
        second = list(executor.map(one, s.a, chunksize=1000))
    return [x + y for x, y in zip(first, second)]
"""


@pytest.mark.parametrize(
    ("where", "method"),
    [
        *(("locally", method) for method in multiprocessing.get_all_start_methods()),
        ("on Dask", None),
        ("on Dask", "spawn"),
    ],
    indirect=["where"],
)
@pytest.mark.slow(but=["locally-fork"])
def test_a_model_with_its_own_pool(project, where, method):
    write(project.folder, {"model.py": POOLS.format(method=method), "basis.py": "EXPOSURE = 50"})
    project.describe(python="model.py:loss", batch_size=5000, timeout=120)
    assert_exposure(quickly(project.path, **where), 100)


def test_a_model_that_uses_joblib(project):
    model = """
import joblib
def one(z): return 3 * z
def loss(s): return joblib.Parallel(2)(joblib.delayed(one)(z) for z in s.a)
"""
    write(project.folder, {"model.py": model})
    project.describe(python="model.py:loss", batch_size=5000, timeout=120)
    assert_exposure(quickly(project.path), 3)


@pytest.mark.parametrize("size", [1, 8])
def test_a_crash_is_blamed_on_its_own_scenario(project, size):
    model = "import os, time\ndef loss(s):\n    if s.a.max() > 1: os._exit(1)\n    time.sleep(0.1)\n    return s.a"
    write(project.folder, {"model.py": model})
    project.describe(python="model.py:loss", batch_size=size)
    with pytest.raises(solvcap.RunError, match="crashed its process") as caught:
        quickly(project.path, workers=2)
    assert float(re.search(r"on scenario \d+ \(a = (.*?),", str(caught.value))[1]) > 1


def test_an_exception_of_the_models_own_class_arrives_with_its_scenario(project, where):
    model = """
class NoPrice(Exception):
    def __init__(self, value, unit): super().__init__(f"no price at {value:.17g} {unit}")
def loss(s):
    if s.a.max() > 0: raise NoPrice(s.a.max(), "EUR")
    return s.a
"""
    write(project.folder, {"model.py": model})
    with pytest.raises(solvcap.RunError, match=r"^The model raised NoPrice: no price at (\S+) EUR, on .* \(a = \1,"):
        quickly(project.path, **where)


@pytest.mark.slow(but=["locally"])
def test_a_model_that_hangs_is_ended_with_what_it_started(project, where):
    model = """
import os, subprocess, sys
def loss(s):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    with open("pids", "a") as file: file.write(f"{os.getpid()} {child.pid} ")
    child.wait()
"""
    write(project.folder, {"model.py": model})
    project.describe(python="model.py:loss", timeout=1, batch_size=5000)
    with pytest.raises(solvcap.RunError, match="time limit of 1 seconds"):
        quickly(project.path, **where)
    wait_for(lambda: not any(map(is_running, (project.folder / "pids").read_text().split())))


def is_running(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_on_dask_a_killed_process_is_replaced_and_none_is_left(project, cluster):
    model = """
import os
def loss(s):
    is_first = not os.path.exists("pids")
    with open("pids", "a") as file: file.write(f"{os.getpid()} ")
    if is_first: os._exit(9)
    return s.a
"""
    write(project.folder, {"model.py": model})
    assert_exposure(quickly(project.path, scheduler=cluster.address), 1)
    wait_for(lambda: not any(map(is_running, (project.folder / "pids").read_text().split())))


def test_a_lost_scheduler_is_one_line(project):
    (project.folder / "hold").touch()
    with closing(Cluster(project.folder)) as cluster:
        process = project.start("--scheduler", cluster.address)
        wait_for((project.folder / "holding").exists)
        started = psutil.Process(cluster.worker.pid).children(recursive=True)
        cluster.scheduler.kill()
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert re.fullmatch(r"Error: The Dask scheduler at \S+ was lost\. .*resumes from them\.\n", errors), errors
    wait_for(lambda: not any(is_running(child.pid) for child in started))
