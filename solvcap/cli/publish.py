"""Showing and saving a finished result."""

import sys
from typing import Any

import click
from rich.console import Console

from solvcap.errors import RunError
from solvcap.reporting.exhibits import Report
from solvcap.reporting.output import Output, to_json
from solvcap.reporting.publishing import save_reports
from solvcap.reporting.render.terminal import print_report

PIPED_WIDTH = 250  # so that a pipe never gets a wrapped number or name


def publish(report: Report, result: Any, output: Output, stem: str, *, as_json: bool) -> None:
    """Files first, so that a closed pipe loses nothing."""
    data = result.to_dict()
    published = save_reports(report, result, data, output, stem)
    if as_json:
        click.echo(to_json(data), nl=False)
        for warning in data.get("warnings", ()):
            click.echo(f"Warning: {warning}", err=True)
    else:
        print_report(report, Console(width=None if sys.stdout.isatty() else PIPED_WIDTH))
    if published.written:
        click.echo(("" if as_json else "\n") + "Written: " + ", ".join(map(str, published.written)), err=as_json)
    if published.problems:
        raise RunError("\n".join(published.problems))
