"""Showing and saving a finished result."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click
from rich.console import Console

from solvcap.cli.options import Output
from solvcap.errors import RunError
from solvcap.reporting.exhibits import Report
from solvcap.reporting.output import save, to_json
from solvcap.reporting.render.scenarios import render_scenarios
from solvcap.reporting.render.terminal import print_report

PIPED_WIDTH = 250  # so that a pipe never gets a wrapped number or name


def publish(report: Report, data: Mapping[str, Any], output: Output, stem: str) -> None:
    """Files first, so that a closed pipe loses nothing; a file that fails does not stop the others."""
    written: list[Path] = []
    problems = []
    for kind, path in output.paths(stem).items():
        try:
            saved = save(path, _render(kind, report, data, output.template))
        except RunError as error:
            problems.append(str(error))
            continue
        written += [saved.path] if saved.path else []
        problems += [saved.problem] if saved.problem else []
    if output.as_json:
        click.echo(to_json(data), nl=False)
        for warning in data.get("warnings", ()):
            click.echo(f"Warning: {warning}", err=True)
    else:
        print_report(report, Console(width=None if sys.stdout.isatty() else PIPED_WIDTH))
    if written:
        click.echo(("" if output.as_json else "\n") + "Written: " + ", ".join(map(str, written)), err=output.as_json)
    if problems:
        raise RunError("\n".join(problems))


def _render(kind: str, report: Report, data: Mapping[str, Any], template: Path | None) -> bytes:
    if kind == "html":
        from solvcap.reporting.render.page import render_page

        return render_page(report, template)
    if kind == "xlsx":
        from solvcap.reporting.render.workbook import render_workbook

        return render_workbook(report)
    if kind == "csv" and report.scenarios:
        return render_scenarios(report.scenarios())
    return to_json(data).encode()
