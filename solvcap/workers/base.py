"""The interface of all workers, and the scheduling that pools share."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any

from solvcap.errors import RunError

POLL_SECONDS = 0.5


class TaskLost(RunError):
    """A task gave no answer: it ran out of time, or took its process down."""

    def __init__(self, how: str, has_crashed: bool, index: int = 0) -> None:
        super().__init__(how, has_crashed, index)
        self.how, self.has_crashed, self.index = how, has_crashed, index


class Workers:
    """The workers that consist of this process alone."""

    def run(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], timeout: float | None = None
    ) -> Iterator[tuple[int, Any]]:
        """Yields each task's position and result as it finishes. After a failure, tasks under way still yield.

        Only isolated workers enforce the time limit.
        """
        for index, task in enumerate(tasks):
            yield index, function(task)

    def close(self) -> None:
        pass


class Pool(Workers):
    """Workers that each hold one task at a time, so that a failure leaves none queued."""

    count: int

    def _capacity(self) -> int:
        return self.count

    def _submit(self, function: Callable[[Any], Any], task: Any, timeout: float | None) -> Future[Any]:
        raise NotImplementedError

    def _check_alive(self) -> None:
        """Raises if the tasks under way can no longer finish."""

    def _explained(self, error: BaseException) -> BaseException:
        return error

    def run(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], timeout: float | None = None
    ) -> Iterator[tuple[int, Any]]:
        running: dict[Future[Any], int] = {}
        failure: BaseException | None = None
        started = 0
        while running or (started < len(tasks) and not failure):
            room = 0 if failure else self._capacity() - len(running)
            for index in range(started, min(started + room, len(tasks))):
                running[self._submit(function, tasks[index], timeout)] = index
                started = index + 1
            if not wait(running, timeout=POLL_SECONDS, return_when=FIRST_COMPLETED).done:
                self._check_alive()
            for future in [future for future in running if future.done()]:
                index = running.pop(future)
                error = CancelledError() if future.cancelled() else future.exception()
                if error is None:
                    yield index, future.result()
                elif not failure:
                    failure = self._explained(error)
                    if isinstance(failure, TaskLost):
                        failure.index = index
        if failure:
            raise failure
