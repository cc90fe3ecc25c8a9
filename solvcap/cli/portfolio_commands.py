"""The commands that help to write a portfolio file."""

import json
from pathlib import Path

import click

from solvcap.cli.options import load_portfolio, portfolio_options
from solvcap.cli.quoting import command_line
from solvcap.errors import Fault, InputError


@click.command()
@click.argument("file", type=click.Path(path_type=Path), default="portfolio.yaml")
def init(file: Path) -> None:
    """Write a commented portfolio.yaml to start from."""
    from solvcap.files import write_atomically
    from solvcap.reporting.templates import template_folder

    if file.exists():
        raise InputError(Fault("exists already; move it, or name another file: solvcap init NAME.yaml", file=str(file)))
    try:
        write_atomically(file, (template_folder() / "portfolio.yaml").read_bytes())
    except OSError as error:
        raise InputError(Fault(f"cannot be written ({error.strerror}); choose another place", file=str(file))) from None
    click.echo(f"Written: {file}. Next: {command_line(['solvcap', 'assess', str(file)])}")


@click.command()
@portfolio_options
def check(file: Path, assignments: tuple[str, ...]) -> None:
    """List every fault of a portfolio file, and what is implausible in it. Your own model is not run."""
    from solvcap.analysis.check import check_warnings
    from solvcap.reporting.numbers import exact, money

    portfolio = load_portfolio(file, assignments)
    warnings = check_warnings(portfolio)
    for record in portfolio.files:
        click.echo(f"{record.name}: {'; '.join(record.notes)}.")
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)
    funds = money(exact(portfolio.own_funds), portfolio.spec.currency)
    caveat = f" See the {'warning' if len(warnings) == 1 else f'{len(warnings)} warnings'} above." if warnings else ""
    click.echo(f"{file} is valid: {portfolio.name}, own funds {funds}.{caveat}")


@click.command()
def schema() -> None:
    """Print the JSON Schema of the portfolio file, for editors."""
    from solvcap.inputs.schema.portfolio import PortfolioFile

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    click.echo(json.dumps(dialect | PortfolioFile.model_json_schema(), indent=2))


COMMANDS = (init, check, schema)
