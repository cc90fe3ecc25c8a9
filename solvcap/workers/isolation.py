"""Hosts: new Python processes that run the user's code for one run, here or beside a Dask worker.

A host has imported nothing of an earlier model, and can be killed. It is a plain subprocess, since a worker of loky or
of Dask does not let a model start a multiprocessing pool in the usual way. Calls and replies are pickled over pipes.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from solvcap.errors import RunError
from solvcap.workers.base import Pool, TaskLost
from solvcap.workers.local import end, kill_descendants, prepare_worker

START_UP_SECONDS = 5  # A host's first task is allowed this on top of the time limit.
EXIT_SECONDS = 2  # A host is given this long to end by itself.
PROGRAM = "import sys; sys.path[:] = sys.argv[2:]; from solvcap.workers.isolation import serve; serve()"


class IsolatedWorkers(Pool):
    """Workers for the user's code. Each task has a process to itself, so a crash is known to be its own."""

    def __init__(self, count: int) -> None:
        self.count, self._hosts, self._threads = count, Hosts(), ThreadPoolExecutor(count)

    def _submit(self, function: Callable[[Any], Any], task: Any, timeout: float | None) -> Future[Any]:
        return self._threads.submit(self._hosts.call, function, task, timeout)

    def close(self) -> None:
        self._hosts.close()
        self._threads.shutdown(cancel_futures=True)


class Hosts:
    """The hosts of one run. Several threads may call at once, and each gets its own."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Host] = []
        self._busy: set[_Host] = set()
        self._is_closed = False

    def call(self, function: Callable[[Any], Any], task: Any, timeout: float | None) -> Any:
        with self._lock:
            if self._is_closed:
                raise RunError("The run has ended.")
            host = self._idle.pop() if self._idle else _Host()
            self._busy.add(host)
        try:
            return host.call(function, task, timeout)
        finally:
            with self._lock:
                self._busy.discard(host)
                if host.is_alive:
                    self._idle.append(host)

    def end_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for host in idle:
            host.dismiss()
        for host in idle:
            host.stop(EXIT_SECONDS)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            busy = list(self._busy)
        for host in busy:
            host.stop()
        self.end_idle()


class _Host:
    def __init__(self) -> None:
        command = [sys.executable, "-c", PROGRAM, str(os.getpid()), *map(os.path.abspath, sys.path)]
        try:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=_environment(), start_new_session=True
            )
        except OSError as error:
            raise RunError(f"No process can be started for the model ({error}). Use fewer workers.") from None
        self._allowance = START_UP_SECONDS
        self._replies: queue.SimpleQueue[tuple[Any, RunError | None] | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._process.returncode is None

    def call(self, function: Callable[[Any], Any], task: Any, timeout: float | None) -> Any:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # The listener reports a host that has gone.
            pickle.dump((function, task), self._process.stdin)
            self._process.stdin.flush()
        allowance, self._allowance = self._allowance, 0
        try:
            reply = self._replies.get(timeout=timeout + allowance if timeout else None)
        except queue.Empty:
            self.stop()
            raise TaskLost(f"did not answer within the time limit of {timeout:g} seconds", has_crashed=False) from None
        if reply is None:
            self.stop(EXIT_SECONDS)
            how = f"crashed its process (exit status {self._process.returncode}), or ran out of memory"
            raise TaskLost(how, has_crashed=True)
        result, error = reply
        if error:
            raise error
        return result

    def dismiss(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def stop(self, patience: float = 0) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        end(self._process)
        if sys.platform != "win32":
            with contextlib.suppress(OSError):  # A crash leaves the model's pool behind, in the host's group.
                os.killpg(self._process.pid, signal.SIGKILL)
        self.dismiss()

    def _listen(self) -> None:
        assert self._process.stdout
        try:
            with self._process.stdout as replies, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
                while True:
                    self._replies.put(pickle.load(replies))
        finally:
            self._replies.put(None)


def _environment() -> dict[str, str]:
    """Returns an environment in which the model's own processes find this solvcap, even in a checkout."""
    root = Path(__file__).parents[2]
    if root.name in ("site-packages", "dist-packages"):
        return dict(os.environ)
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(root)]))}


def serve() -> None:
    """Answers calls until the host is dismissed. This is the host's main program."""
    calls, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    if sys.platform != "win32":  # A forked pool that held the pipe open would hide a crash.
        pipe = replies.fileno()
        os.register_at_fork(after_in_child=lambda: os.dup2(nowhere, pipe))
    prepare_worker(int(sys.argv[1]))
    del sys.argv[1:]
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            reply = _reply(*pickle.load(calls))
            sys.stdout.flush()
            pickle.dump(reply, replies)
            replies.flush()
    if sys.platform == "win32":  # Windows has no process group to kill.
        kill_descendants(os.getpid())


def _reply(function: Callable[[Any], Any], task: Any) -> tuple[Any, RunError | None]:
    """Returns the result, or an error as plain text, since its class may exist only in this process."""
    try:
        return function(task), None
    except BaseException as error:
        plain = RunError(str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}")
        plain.add_note("".join(traceback.format_exception(error)))
        return None, plain
