"""The commands that simulate."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from solvcap.cli.options import Output, load_portfolio, portfolio_options, repeating_command, run_options


def _run(analyse: Callable[..., Any], present: Callable[..., Any], suffix: str, flags: dict[str, Any]) -> None:
    from solvcap.cli.progress import progress_bar
    from solvcap.cli.publish import publish
    from solvcap.reporting.output import check_destination

    file: Path = flags.pop("file")
    portfolio = load_portfolio(file, flags.pop("assignments"))
    output = Output(*(flags.pop(name) for name in ("out", "formats", "as_json")))
    check_destination(output.paths(file.stem + suffix).values(), [file])
    with progress_bar() as progress:
        result = analyse(portfolio, progress=progress, **flags)
    publish(present(result, repeating_command(result.run.seed)), result.to_dict(), output, file.stem + suffix)


@click.command()
@portfolio_options
@run_options
def assess(**flags: Any) -> None:
    """Estimate the capital of a portfolio, and write reports."""
    from solvcap.analysis import assessment
    from solvcap.reporting.documents import assessment_report

    _run(assessment.assess, assessment_report, "", flags)


COMMANDS = (assess,)
