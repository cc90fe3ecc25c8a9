"""The places where work runs: this process, local ones, or a Dask cluster."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from solvcap.errors import Fault, InputError
from solvcap.workers.base import TaskLost, Workers
from solvcap.workers.cluster import DaskWorkers
from solvcap.workers.isolation import IsolatedWorkers
from solvcap.workers.local import LocalWorkers

__all__ = ["TaskLost", "Workers", "open_workers"]

MOST_WORKERS = 256
MOST_WINDOWS_WORKERS = 61  # Windows cannot wait on more processes at once.


@contextmanager
def open_workers(count: int | None, scheduler: str | None, *, isolated: bool = False) -> Iterator[Workers]:
    """Yields the workers. `isolated` ones are new processes for this run alone, so a hang or crash can be caught."""
    if count is not None and (isinstance(count, bool) or not isinstance(count, int) or not 1 <= count <= MOST_WORKERS):
        raise InputError(Fault(f"{count} is not a number of processes; give 1 to {MOST_WORKERS}", "workers"))
    if count and scheduler:
        raise InputError(Fault("cannot be given together with a scheduler, which has its own; keep one", "workers"))
    count = min(count or 1, MOST_WINDOWS_WORKERS if sys.platform == "win32" else MOST_WORKERS)
    workers: Workers
    if scheduler:
        workers = DaskWorkers(scheduler, isolated)
    elif isolated:
        workers = IsolatedWorkers(count)
    else:
        workers = LocalWorkers(count) if count > 1 else Workers()
    try:
        yield workers
    finally:
        workers.close()
