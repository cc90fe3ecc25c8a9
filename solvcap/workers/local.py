"""Workers on this machine."""

import os
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import Any

from solvcap.errors import RunError
from solvcap.workers.base import Pool
from solvcap.workers.isolation import Hosts
from solvcap.workers.processes import prepare_worker


class LocalWorkers(Pool):
    """For solvcap's own code."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool: Any = None

    def _capacity(self) -> int:
        return self._count

    def _submit(self, function: Callable[[Any], Any], task: Any, timeout: float | None) -> Future[Any]:
        if self._pool is None:
            import loky  # unlike multiprocessing, it does not run the user's script again in each worker

            self._pool = loky.ProcessPoolExecutor(self._count, initializer=prepare_worker, initargs=(os.getpid(),))
        try:
            return self._pool.submit(function, task)
        except BrokenExecutor as error:
            raise self._explained(error) from None

    def _explained(self, error: BaseException) -> BaseException:
        if isinstance(error, BrokenExecutor):  # it fails every task under way, so none can be blamed
            return RunError("A worker process was killed, or ran out of memory. Run again, with fewer workers.")
        return error

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)


class IsolatedWorkers(Pool):
    """For the user's code. Each task has a process to itself, so a crash is known to be its own."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._hosts = Hosts()
        self._threads = ThreadPoolExecutor(count)

    def _capacity(self) -> int:
        return self._count

    def _submit(self, function: Callable[[Any], Any], task: Any, timeout: float | None) -> Future[Any]:
        return self._threads.submit(self._hosts.call, function, task, timeout)

    def close(self) -> None:
        self._hosts.close()
        self._threads.shutdown(cancel_futures=True)
