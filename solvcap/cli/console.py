"""What a command shows in the terminal: its progress, and then its result."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from solvcap.errors import RunError
from solvcap.reporting.exhibits import Report
from solvcap.reporting.publishing import Output, to_json
from solvcap.reporting.render.terminal import print_report

PIPED_WIDTH = 250  # At this width, a pipe never gets a wrapped number or name.
QUIET_SECONDS = 1.0


def publish(report: Report, result: Any, output: Output, *, as_json: bool) -> None:
    """Writes the report's files and then prints it. In that order, a closed pipe loses nothing."""
    data = result.to_dict()
    written, problems = output.write(report, result, data)
    if as_json:
        click.echo(to_json(data), nl=False)
        for warning in data.get("warnings", ()):
            click.echo(f"Warning: {warning}", err=True)
    else:
        print_report(report, Console(width=None if sys.stdout.isatty() else PIPED_WIDTH))
    if written:
        click.echo(("" if as_json else "\n") + "Written: " + ", ".join(map(str, written)), err=as_json)
    if problems:
        raise RunError("\n".join(problems))


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    """Yields a callback that shows a progress bar once a run has taken a while, or None outside a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    counts = TextColumn("{task.completed:,.0f} of {task.total:,.0f} evaluations")
    columns = BarColumn(), counts, TimeRemainingColumn(), TextColumn("left")
    bar = Progress(*columns, console=Console(stderr=True), transient=True, speed_estimate_period=86_400)
    task = bar.add_task("", total=1)

    def show(done: int, planned: int) -> None:
        bar.update(task, completed=done, total=max(planned, done + 1))

    # A timer starts the bar, since a costly model may take long over its first batch.
    timer = threading.Timer(QUIET_SECONDS, bar.start)
    timer.start()
    try:
        yield show
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
