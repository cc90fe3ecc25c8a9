"""Workers on a Dask cluster."""

import contextlib
import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from functools import partial
from typing import Any

from solvcap.errors import Fault, InputError, RunError
from solvcap.workers.base import POLL_SECONDS, Pool, TaskLost
from solvcap.workers.isolation import Hosts

CONNECT_SECONDS, WORKER_WAIT_SECONDS = 10, 60
COUNT_SECONDS = 1  # The workers are counted again after this long.
IDLE_SECONDS = 600  # After this long a worker ends the hosts of a run, which may have been killed.
CRASH_RETRIES = 2  # A cluster kills processes for reasons of its own.
NOISY_LOGS = ("distributed.client", "distributed.batched", "distributed.core", "tornado.application")


class DaskWorkers(Pool):
    def __init__(self, address: str, isolated: bool) -> None:
        self._address, self._isolated = address, isolated
        self._run = uuid.uuid4().hex  # This tells the run's hosts from others on the same workers.
        with contextlib.ExitStack() as stack:
            stack.enter_context(_quiet_logs())
            self._client = _connect(address)
            stack.callback(self._close_client)
            self._cleanup = stack.pop_all()
        self._executor = self._client.get_executor(pure=False)
        self._threads = 0
        self._counted_at = -float("inf")

    def _capacity(self) -> int:
        """Returns the threads as workers come and go. The scheduler hands a lost worker's task to another."""
        start = time.monotonic()
        while not self._threads or time.monotonic() - self._counted_at > COUNT_SECONDS:
            try:
                self._threads = sum(self._ask(self._client.nthreads).values())
            except Exception:
                raise self._lost() from None
            self._counted_at = time.monotonic()
            if not self._threads:
                if time.monotonic() - start > WORKER_WAIT_SECONDS:
                    raise RunError("The Dask scheduler has no workers. Start some with 'dask worker ADDRESS'.")
                time.sleep(COUNT_SECONDS / 5)
        return self._threads

    def _ask(self, question: Callable[[], Any]) -> Any:
        answer = _in_background(question)
        while not wait([answer], POLL_SECONDS).done:
            self._check_alive()
        return answer.result()

    def _check_alive(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _submit(self, function: Callable[[Any], Any], task: Any, timeout: float | None) -> Future[Any]:
        # The time is kept on the worker, since a task may wait in the queue of a shared cluster.
        call = partial(_in_host, self._run, function, task, timeout) if self._isolated else partial(function, task)
        try:
            return self._executor.submit(call)
        except Exception:
            if self._client.status == "running":
                raise
            raise self._lost() from None

    def _explained(self, error: BaseException) -> BaseException:
        if isinstance(error, RunError):
            return error
        if isinstance(error, CancelledError) or self._client.status != "running":
            return self._lost()
        if type(error).__name__ == "KilledWorker":
            return RunError("The Dask workers that took a batch died, one after another. See their logs.")
        return RunError(
            f"A Dask worker failed with {type(error).__name__}: {error}. Each needs this version of solvcap installed."
        )

    def _lost(self) -> RunError:
        return RunError(f"The Dask scheduler at {self._address} was lost. Start it again.")

    def close(self) -> None:
        with self._cleanup, contextlib.suppress(Exception):
            if self._isolated and self._client.status == "running":
                end = partial(self._client.run, _end_run, self._run, on_error="ignore")
                wait([_in_background(end)], CONNECT_SECONDS)

    def _close_client(self) -> None:
        wait([_in_background(self._client.close)], CONNECT_SECONDS)


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """Makes the call in a thread, since it would never return if the client lost its scheduler meanwhile."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            Fault('needs Dask; install solvcap with its extra, as in pip install ".[dask]"', "scheduler")
        ) from None
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(Fault(f"is no address ({error}); give one like tcp://127.0.0.1:8786", "scheduler")) from None
    except OSError:
        raise RunError(f"No Dask scheduler answers at {address}. Start one with 'dask scheduler'.") from None


@contextlib.contextmanager
def _quiet_logs() -> Iterator[None]:
    """Silences Dask's client, which logs pages of tracebacks for what solvcap reports in a line."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    for name in NOISY_LOGS:
        logging.getLogger(name).addFilter(drop)
    try:
        yield
    finally:
        for name in NOISY_LOGS:
            logging.getLogger(name).removeFilter(drop)


# The rest runs on the workers, which outlive a run and may serve several at once.
_HOSTS: dict[str, Hosts] = {}
_TIMERS: dict[str, threading.Timer] = {}
_LOCK = threading.Lock()


def _in_host(run: str, function: Callable[[Any], Any], task: Any, timeout: float | None) -> Any:
    with _LOCK:
        hosts = _HOSTS.setdefault(run, Hosts())
    try:
        for _ in range(CRASH_RETRIES):
            try:
                return hosts.call(function, task, timeout)
            except TaskLost as lost:
                if not lost.has_crashed:
                    raise
        return hosts.call(function, task, timeout)
    finally:
        _restart_idle_timer(run)


def _restart_idle_timer(run: str) -> None:
    with _LOCK:
        if timer := _TIMERS.pop(run, None):
            timer.cancel()
        if run in _HOSTS:
            timer = _TIMERS[run] = threading.Timer(IDLE_SECONDS, _HOSTS[run].end_idle)
            timer.daemon = True
            timer.start()


def _end_run(run: str) -> None:
    with _LOCK:
        hosts = _HOSTS.pop(run, None)
    _restart_idle_timer(run)
    if hosts:  # This is called on the worker's event loop, which must not wait.
        threading.Thread(target=hosts.close, daemon=True).start()
