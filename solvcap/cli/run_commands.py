"""The commands that write reports. Each calls the Python function of its name."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

import solvcap
from solvcap.cli.options import file_argument, load_portfolio, portfolio_options, repeating_command, run_options

RUN_CODE = ("assess", "report")  # The others take a balance sheet, which has no code to run.


def _run(name: str, flags: dict[str, Any], *others: Path | None) -> None:
    """Runs a command on one portfolio. `others` are further files that it reads."""
    file = flags.pop("file")
    portfolio = load_portfolio(file, flags.pop("assignments", ()))
    sources = [file, *(record.path for record in portfolio.files), *filter(None, others)]
    _publish(name, lambda **arguments: getattr(solvcap, name)(portfolio, **arguments), flags, sources)


def _publish(name: str, analyse: Callable[..., Any], flags: dict[str, Any], sources: Sequence[Path]) -> None:
    """Runs an analysis and writes its reports, which are named after the first of `sources` and may replace none."""
    from solvcap.cli.console import progress_bar, publish
    from solvcap.reporting.publishing import Output, report_of
    from solvcap.reporting.render.page import check_templates

    output = Output.of_command(name, sources[0], flags.pop("out"), flags.pop("formats"), flags.pop("template"))
    as_json = click.get_current_context().meta["as_json"] = flags.pop("as_json")
    if output.template:
        check_templates(output.template)
    output.check(sources)
    if name not in RUN_CODE:
        del flags["allow_code"]
    with progress_bar() as progress:
        result = analyse() if name == "scr" else analyse(progress=progress, **flags)
    run = getattr(result, "run", None)
    publish(report_of(result, repeating_command(run.seed if run else None)), result, output, as_json=as_json)


@click.command()
@portfolio_options
@run_options
def assess(**flags: Any) -> None:
    """Estimate the capital of a portfolio, and write reports."""
    _run("assess", flags)


@click.command()
@file_argument
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=FROM:TO:STEP",
    help="Sweep an asset's share, or a number by its path; twice for a grid.",
)
@click.option("--allocation", multiple=True, metavar="ASSET=SHARE,...", help="One more allocation to assess.")
@click.option(
    "--set", multiple=True, metavar="PATH=VALUE", help="Change an input in the scenarios, but not in the base."
)
@click.option("--sensitivities", is_flag=True, help="Move each assumption by a step, and rank the changes in capital.")
@run_options
def whatif(**flags: Any) -> None:
    """Compare other allocations and scenarios with today's.

    With no flag and no scenarios in the file, it sweeps the largest stock holding.
    """
    from solvcap.inputs.edits import parse_assignment

    _run("whatif", flags | {"set": dict(map(parse_assignment, flags["set"]))})


@click.command()
@portfolio_options
@click.option("--min-capital", is_flag=True, help="Seek the least capital, and not the highest expected profit.")
@click.option("--max-capital", metavar="X", help="Keep the simulated capital within this.")
@click.option("--min-ratio", metavar="R", help="Keep at least this ratio of own funds to it.")
@click.option("--min-scr-ratio", metavar="R", help="Keep at least this ratio to the SCR, and to the MCR.")
@click.option("--max-turnover", metavar="SHARE", help="Sell at most this share of the tradable assets; 0 for none.")
@click.option("--duration-gap", metavar="LOW:HIGH", help="Keep the gap within these years.")
@click.option(
    "--bound", multiple=True, metavar="A+B=LOW:HIGH", help="Keep the share of an asset, or of a group, within these."
)
@click.option("--choose", multiple=True, metavar="PATH=LOW:HIGH", help="Also choose this term of a treaty.")
@click.option("--measure", metavar="es:0.99", help="The measure of capital.  [default: the file's first]")
@run_options
def optimize(**flags: Any) -> None:
    """Find the best allocation and reinsurance within your limits.

    A limit that is left out comes from the file's limits.
    """
    _run("optimize", flags)


@click.command()
@portfolio_options
@run_options
def scr(**flags: Any) -> None:
    """Compute the Solvency II standard formula, and write reports.

    The flags for sampling have no effect: nothing is simulated but a premium that is given as a rule.
    """
    _run("scr", flags)


@click.command()
@portfolio_options
@click.option("--shock", multiple=True, metavar="rates=1%,equity=-20%", help="One more stress. May be repeated.")
@run_options
def stress(**flags: Any) -> None:
    """Shock today's balance sheet, and find what would break the ratio.

    With no --shock and no stresses in the file, it runs the sensitivities that insurers publish.
    """
    _run("stress", flags)


@click.command()
@portfolio_options
@click.option("--years", metavar="N", help="The length of the plan, up to 10.  [default: the file's, or 5]")
@run_options
def project(**flags: Any) -> None:
    """Simulate the years of the business plan, with the chances of a breach and of ruin."""
    _run("project", flags)


@click.command()
@click.argument("old", type=click.Path(path_type=Path))
@click.argument("new", type=click.Path(path_type=Path))
@run_options
def compare(old: Path, new: Path, **flags: Any) -> None:
    """Explain the change from OLD to NEW, each a portfolio or a result's JSON."""
    _publish("compare", lambda **arguments: solvcap.compare(old, new, **arguments), flags, [new, old])


@click.command()
@portfolio_options
@click.option(
    "--against", type=click.Path(path_type=Path), metavar="OLD", help="An earlier portfolio, or its result's JSON."
)
@run_options
def report(**flags: Any) -> None:
    """Write one report for the board, from all that the file holds."""
    _run("report", flags, flags["against"])


COMMANDS = (assess, scr, stress, project, whatif, optimize, compare, report)
