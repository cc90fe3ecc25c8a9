"""Worker processes on this machine, none of which may outlive its run."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from solvcap.errors import RunError
from solvcap.workers.base import Pool

WATCH_SECONDS = 0.2


class LocalWorkers(Pool):
    """Processes on this machine that run solvcap's own code."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: Any = None

    def _submit(self, function: Callable[[Any], Any], task: Any, timeout: float | None) -> Future[Any]:
        if self._pool is None:
            import loky  # Unlike multiprocessing, loky does not run the user's script again in each worker.

            self._pool = loky.ProcessPoolExecutor(self.count, initializer=prepare_worker, initargs=(os.getpid(),))
        try:
            return self._pool.submit(function, task)
        except BrokenExecutor as error:
            raise self._explained(error) from None

    def _explained(self, error: BaseException) -> BaseException:
        if isinstance(error, BrokenExecutor):  # It fails every task under way, so none can be blamed.
            return RunError("A worker process was killed, or ran out of memory. Run again, with fewer workers.")
        return error

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)


def prepare_worker(parent: int) -> None:
    """Prepares a new worker process, so that it ends with its parent."""
    signal.signal(signal.SIGINT, lambda *_: None)  # The parent handles Ctrl-C.
    os.dup2(2, 1)  # What a model prints must not end up in the JSON.
    import psutil

    def end_with_parent() -> None:
        try:
            with contextlib.suppress(psutil.Error):
                watched = psutil.Process(parent)
                while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
                    time.sleep(WATCH_SECONDS)
            kill_descendants(os.getpid())
        finally:
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def kill_descendants(pid: int) -> None:
    import psutil

    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()


def end(process: "subprocess.Popen[bytes]") -> None:
    """Kills the process and all that it started, if it still runs."""
    if process.poll() is None:
        kill_descendants(process.pid)
        process.kill()
        process.wait()
