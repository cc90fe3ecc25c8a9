"""A progress bar for long runs, on a terminal only."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

QUIET_SECONDS = 1.0


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    counts = TextColumn("{task.completed:,.0f} of {task.total:,.0f} evaluations")
    columns = BarColumn(), counts, TimeRemainingColumn(), TextColumn("left")
    bar = Progress(*columns, console=Console(stderr=True), transient=True, speed_estimate_period=86_400)
    task = bar.add_task("", total=1)

    def show(done: int, planned: int) -> None:
        bar.update(task, completed=done, total=max(planned, done + 1))

    # On a timer, since a costly model may take long over its first batch.
    timer = threading.Timer(QUIET_SECONDS, bar.start)
    timer.start()
    try:
        yield show
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
