"""The commands that help to write a portfolio file."""

import json
from pathlib import Path

import click

from solvcap.cli.options import command_line, load_portfolio, portfolio_options
from solvcap.errors import Fault, InputError


@click.command()
@click.argument("file", type=click.Path(path_type=Path), default="portfolio.yaml")
@click.option(
    "--returns",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="A workbook, CSV file or folder of Solvency II returns to write it from. May be repeated.",
)
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, where returns leave it open.")
def init(file: Path, returns: tuple[Path, ...], decimal: str | None) -> None:
    """Write a commented portfolio.yaml to start from: an example, or your insurer from its returns."""
    from solvcap.files import write_atomically
    from solvcap.reporting.render.page import template_folder

    if file.exists():
        raise InputError(Fault("exists already; move it, or name another file: solvcap init NAME.yaml", file=str(file)))
    draft = None
    if returns:
        from solvcap.analysis.qrts.command import draft_portfolio
        from solvcap.reporting.words import capitalised

        draft = draft_portfolio(returns, decimal, "" if file.stem == "portfolio" else capitalised(file.stem))
    try:
        write_atomically(file, draft.text.encode() if draft else (template_folder() / "portfolio.yaml").read_bytes())
    except OSError as error:
        raise InputError(Fault(f"cannot be written ({error.strerror}); choose another place", file=str(file))) from None
    if draft:
        click.echo(f"{draft.agreement}\n\nThe assumptions that matter most, for you to replace:")
        click.echo("".join(f"- {text}\n" for text in draft.assumptions))
        for warning in draft.warnings:
            click.echo(f"Warning: {warning}", err=True)
    click.echo(f"Written: {file}. Next: {command_line(['solvcap', 'assess', str(file)])}")


@click.command()
@portfolio_options
def check(file: Path, assignments: tuple[str, ...]) -> None:
    """List every fault of a portfolio file, and what is implausible in it. Your own model is not run."""
    from solvcap.analysis.check import check_warnings
    from solvcap.analysis.runs.pricing import with_prices
    from solvcap.reporting.numbers import money
    from solvcap.reporting.sections.formula import own_funds_shown

    portfolio = load_portfolio(file, assignments)
    warnings = check_warnings(portfolio)
    for record in portfolio.files:
        click.echo(f"{record.name}: {'; '.join(record.notes)}.")
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)
    funds = money(own_funds_shown(with_prices(portfolio)), portfolio.spec.currency)
    caveat = f" See the {'warning' if len(warnings) == 1 else f'{len(warnings)} warnings'} above." if warnings else ""
    click.echo(f"{file} is valid: {portfolio.name}, own funds {funds}.{caveat}")


@click.command()
def schema() -> None:
    """Print the JSON Schema of the portfolio file, for editors."""
    from solvcap.inputs.schema.portfolio import PortfolioFile

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    click.echo(json.dumps(dialect | PortfolioFile.model_json_schema(), indent=2))


COMMANDS = (init, check, schema)
