"""The commands that write reports."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from solvcap.cli.options import Output, file_argument, load_portfolio, portfolio_options, repeating_command, run_options

if TYPE_CHECKING:
    from solvcap.inputs.portfolio import Portfolio


def _opened(suffix: str, flags: dict[str, Any]) -> tuple["Portfolio", Output, str]:
    """The portfolio, and where its reports go and under which name. It takes their flags out."""
    from solvcap.reporting.output import check_destination
    from solvcap.reporting.templates import check_templates

    file: Path = flags.pop("file")
    portfolio = load_portfolio(file, flags.pop("assignments", ()))
    output = Output(*(flags.pop(name) for name in ("out", "formats", "as_json", "template")))
    if output.template:
        check_templates(output.template)
    click.get_current_context().meta["as_json"] = output.as_json
    check_destination(output.paths(file.stem + suffix).values(), [file, *(record.path for record in portfolio.files)])
    return portfolio, output, file.stem + suffix


def _run(analyse: Callable[..., Any], present: Callable[..., Any], suffix: str, flags: dict[str, Any]) -> None:
    from solvcap.cli.progress import progress_bar
    from solvcap.cli.publish import publish

    portfolio, output, stem = _opened(suffix, flags)
    with progress_bar() as progress:
        result = analyse(portfolio, progress=progress, **flags)
    publish(present(result, repeating_command(result.run.seed)), result.to_dict(), output, stem)


def _refuse_csv(flags: dict[str, Any]) -> None:
    if "csv" in flags["formats"]:
        raise click.BadParameter(
            "csv holds the sample of one assessment; use it with assess or optimize", param_hint="--format"
        )


@click.command()
@portfolio_options
@run_options
def assess(**flags: Any) -> None:
    """Estimate the capital of a portfolio, and write reports."""
    from solvcap.analysis.assess import command
    from solvcap.reporting.documents import assessment_report

    _run(command.assess, assessment_report, "", flags)


@click.command()
@file_argument
@click.option("--vary", multiple=True, metavar="ASSET=FROM:TO:STEP", help="Sweep an asset's share; twice for a grid.")
@click.option("--allocation", multiple=True, metavar="ASSET=SHARE,...", help="One more allocation to assess.")
@click.option(
    "--set", multiple=True, metavar="PATH=VALUE", help="Change an input in the scenarios, but not in the base."
)
@run_options
def whatif(**flags: Any) -> None:
    """Compare other allocations and scenarios with today's.

    With no flag and no scenarios in the file, it sweeps the largest stock holding.
    """
    from solvcap.analysis.whatif import command
    from solvcap.inputs.edits import parse_assignment
    from solvcap.reporting.documents import whatif_report

    _refuse_csv(flags)
    del flags["allow_code"]  # a balance sheet has no code to run
    _run(command.whatif, whatif_report, "-whatif", flags | {"set": dict(map(parse_assignment, flags["set"]))})


@click.command()
@portfolio_options
@click.option("--min-capital", is_flag=True, help="Seek the least capital.")
@click.option("--max-capital", metavar="X", help="Seek the highest expected profit with at most this capital.")
@click.option("--min-ratio", metavar="R", help="Seek the highest expected profit with at least this solvency ratio.")
@click.option("--measure", metavar="es:0.99", help="The measure of capital.  [default: the file's first]")
@click.option("--bound", multiple=True, metavar="ASSET=LOW:HIGH", help="Keep an asset's share within these.")
@run_options
def optimize(**flags: Any) -> None:
    """Find the best asset allocation, and the efficient frontier."""
    from solvcap.analysis.optimize import command
    from solvcap.reporting.documents import optimum_report

    del flags["allow_code"]
    _run(command.optimize, optimum_report, "-optimize", flags)


@click.command()
@portfolio_options
@run_options
def scr(**flags: Any) -> None:
    """Compute the Solvency II standard formula, and write reports.

    Nothing is simulated, so the flags for sampling have no effect.
    """
    from solvcap.analysis import scr as command
    from solvcap.cli.publish import publish
    from solvcap.reporting.scr_report import scr_report

    _refuse_csv(flags)
    portfolio, output, stem = _opened("-scr", flags)
    result = command.scr(portfolio)
    publish(scr_report(result, repeating_command(None)), result.to_dict(), output, stem)


@click.command()
@portfolio_options
@click.option("--shock", multiple=True, metavar="rates=1%,equity=-20%", help="One more stress. May be repeated.")
@run_options
def stress(**flags: Any) -> None:
    """Shock today's balance sheet, and find what would break the ratio.

    With no --shock and no stresses in the file, it runs the sensitivities that insurers publish.
    """
    from solvcap.analysis.stress import command
    from solvcap.reporting.documents import stress_report

    _refuse_csv(flags)
    del flags["allow_code"]
    _run(command.stress, stress_report, "-stress", flags)


@click.command()
@portfolio_options
@click.option("--years", metavar="N", help="The length of the plan, up to 10.  [default: the file's, or 5]")
@run_options
def project(**flags: Any) -> None:
    """Simulate the years of the business plan, with the chances of a breach and of ruin."""
    from solvcap.analysis.project import command
    from solvcap.reporting.documents import projection_report

    _refuse_csv(flags)
    del flags["allow_code"]
    _run(command.project, projection_report, "-project", flags)


COMMANDS = (assess, scr, stress, project, whatif, optimize)
