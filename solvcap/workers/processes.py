"""Seeing to it that no process outlives its run."""

import contextlib
import os
import signal
import subprocess
import threading
import time

WATCH_SECONDS = 0.2


def prepare_worker(parent: int) -> None:
    """Called in a new worker process."""
    signal.signal(signal.SIGINT, lambda *_: None)  # the parent handles Ctrl-C
    os.dup2(2, 1)  # what a model prints must not end up in the JSON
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
    """Kill it and all that it started, if it still runs."""
    if process.poll() is None:
        kill_descendants(process.pid)
        process.kill()
        process.wait()
