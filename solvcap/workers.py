"""Where work runs: in this process, in local ones, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from functools import partial
from typing import Any

from solvcap.errors import Fault, InputError, RunError

MOST_WORKERS = 256
START_UP_SECONDS = 5  # allowed on top of a time limit for a worker's first task
CONNECT_SECONDS, WORKER_WAIT_SECONDS = 10, 60


class TaskLost(RunError):
    """A task gave no answer: it ran out of time, or took its process down."""

    def __init__(self, index: int, how: str) -> None:
        super().__init__(index, how)
        self.index, self.how = index, how


class Workers:
    """This process alone. It cannot enforce a time limit."""

    def run(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], timeout: float | None = None
    ) -> Iterator[tuple[int, Any]]:
        """Each task's position and result, as they finish. After a failure, tasks under way still yield theirs."""
        for index, task in enumerate(tasks):
            yield index, function(task)

    def close(self) -> None:
        pass


class _Pool(Workers):
    """Keeps one task with each worker, so that a failure leaves none queued."""

    def _capacity(self) -> int:
        raise NotImplementedError

    def _submit(self, function: Callable[[Any], Any], task: Any, timeout: float | None) -> tuple[Future[Any], float]:
        """The future, and the time at which to give up on it."""
        raise NotImplementedError

    def _explained(self, error: BaseException, index: int) -> BaseException:
        raise NotImplementedError

    def run(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], timeout: float | None = None
    ) -> Iterator[tuple[int, Any]]:
        running: dict[Future[Any], tuple[int, float]] = {}
        failure: BaseException | None = None
        started = 0
        while running or (started < len(tasks) and not failure):
            room = 0 if failure else self._capacity() - len(running)
            for index in range(started, min(started + room, len(tasks))):
                future, deadline = self._submit(function, tasks[index], timeout)
                running[future], started = (index, deadline), index + 1
            wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
            for future, (index, deadline) in list(running.items()):
                if future.done():
                    del running[future]
                    if (
                        error := RunError("The task was cancelled.") if future.cancelled() else future.exception()
                    ) is None:
                        yield index, future.result()
                    else:
                        failure = failure or self._explained(error, index)
                elif time.monotonic() > deadline:
                    del running[future]
                    failure = failure or TaskLost(index, _timed_out(timeout))
        if failure:
            raise failure


def _timed_out(timeout: float | None) -> str:
    return f"did not answer within the time limit of {timeout:g} seconds"


class LocalWorkers(_Pool):
    def __init__(self, count: int) -> None:
        self._count, self._submitted = count, 0
        self._pool: Any = None

    def _capacity(self) -> int:
        return self._count

    def _submit(self, function: Callable[[Any], Any], task: Any, timeout: float | None) -> tuple[Future[Any], float]:
        if self._pool is None:
            import loky  # unlike multiprocessing, it does not run the user's script again in each worker

            self._pool = loky.ProcessPoolExecutor(self._count, initializer=_prepare_worker, initargs=(os.getpid(),))
        self._submitted += 1
        allowance = START_UP_SECONDS * (self._submitted <= 2 * self._count)
        return self._pool.submit(function, task), time.monotonic() + (timeout or float("inf")) + allowance

    def _explained(self, error: BaseException, index: int) -> BaseException:
        return (
            TaskLost(index, "crashed its process, or ran out of memory") if isinstance(error, BrokenExecutor) else error
        )

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)


def _prepare_worker(parent: int) -> None:
    import psutil

    def end_with_parent() -> None:
        try:
            watched = psutil.Process(parent)
            while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)  # the parent handles Ctrl-C
    os.dup2(2, 1)  # what a model prints must not end up in the JSON
    threading.Thread(target=end_with_parent, daemon=True).start()


class DaskWorkers(_Pool):
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                Fault('needs Dask; install solvcap with its extra, as in pip install ".[dask]"', "scheduler")
            ) from None
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except ValueError as error:
            raise InputError(
                Fault(f"is no address ({error}); give one like tcp://127.0.0.1:8786", "scheduler")
            ) from None
        except OSError:
            raise RunError(f"No Dask scheduler answers at {address}. Start one with 'dask scheduler'.") from None
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._checked = 0, -float("inf")

    def _capacity(self) -> int:
        """Asked anew every second, as workers come and go. The scheduler hands a lost worker's task to another."""
        start = time.monotonic()
        while not self._threads or time.monotonic() - self._checked > 1:
            try:
                self._threads, self._checked = sum(self._client.nthreads().values()), time.monotonic()
            except Exception as error:
                raise RunError(f"The Dask scheduler was lost ({error}). Start it again.") from None
            if not self._threads:
                if time.monotonic() - start > WORKER_WAIT_SECONDS:
                    raise RunError("The Dask scheduler has no workers. Start some with 'dask worker ADDRESS'.")
                time.sleep(0.2)
        return self._threads

    def _submit(self, function: Callable[[Any], Any], task: Any, timeout: float | None) -> tuple[Future[Any], float]:
        # Timed on the worker, since a task may wait in the queue of a shared cluster.
        return self._executor.submit(partial(_within, timeout, function, task)), float("inf")

    def _explained(self, error: BaseException, index: int) -> BaseException:
        if isinstance(error, TaskLost):
            return TaskLost(index, error.how)
        if isinstance(error, RunError):
            return error
        return TaskLost(
            index, f"was lost on the cluster ({type(error).__name__}: {error}; each worker needs solvcap installed)"
        )

    def close(self) -> None:
        self._client.close()


def _within(timeout: float | None, function: Callable[[Any], Any], task: Any) -> Any:
    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(function(task))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    if not wait([outcome], timeout).done:
        raise TaskLost(0, _timed_out(timeout))
    return outcome.result()


@contextmanager
def open_workers(count: int | None, scheduler: str | None, *, isolated: bool = False) -> Iterator[Workers]:
    """`isolated` asks for another process even for one worker, so that a hang or a crash can be caught."""
    if count is not None and (isinstance(count, bool) or not isinstance(count, int) or not 1 <= count <= MOST_WORKERS):
        raise InputError(Fault(f"{count} is not a number of processes; give 1 to {MOST_WORKERS}", "workers"))
    if count and scheduler:
        raise InputError(Fault("cannot be given together with a scheduler, which has its own; keep one", "workers"))
    workers = (
        DaskWorkers(scheduler) if scheduler else LocalWorkers(count or 1) if isolated or (count or 1) > 1 else Workers()
    )
    try:
        yield workers
    finally:
        workers.close()
