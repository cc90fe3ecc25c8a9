"""The command `solvcap fit`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from solvcap.cli.options import file_argument, json_option, out_option, stacked

table_options = stacked(
    file_argument,
    click.option("--column", metavar="NAME", help="The column of amounts."),
    click.option("--where", multiple=True, metavar="COLUMN=VALUE", help="Keep only these rows."),
    click.option("--scale", metavar="X", help="Multiply the amounts by this."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--encoding", metavar="NAME", help="Such as cp1250; UTF-8 and UTF-16 are recognised."),
    click.option("--delimiter", metavar="NAME", help="comma, semicolon, tab or bar."),
    click.option("--decimal", metavar="MARK", help="point or comma, where 1.234 could be either."),
    click.option("--dates", metavar="ORDER", help="dmy or mdy, where 01/02/2024 could be either."),
    click.option("--hidden-rows", metavar="WHAT", help="keep or skip a workbook's hidden rows."),
    click.option("--totals", metavar="WHAT", help="keep or skip rows that may be totals or data."),
    json_option,
)


def _as_in_a_portfolio(flags: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in flags.items() if value is not None}
    return given | {"file": str(flags["file"]), "where": _conditions(flags["where"])}


def _conditions(texts: Sequence[str]) -> dict[str, str]:
    conditions: dict[str, str] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals:
            raise click.BadParameter("needs the form COLUMN=VALUE", param_hint="--where")
        if conditions.setdefault(column, value) != value:
            raise click.BadParameter(f"names the column '{column}' twice; give it one value", param_hint="--where")
    return conditions


@click.group()
def fit() -> None:
    """Show what solvcap makes of a data file."""


@fit.command()
@table_options
@click.option("--origin-column", metavar="NAME", help="The column of origins.")
@click.option("--development-column", metavar="NAME", help="The column of lags or dates, if each row is one cell.")
@click.option("--origins", metavar="WAY", help="down or across, if no label shows how the origins run.")
@click.option("--origin-period", metavar="NAME", help="year, half, quarter or month, if no label shows it.")
@click.option("--development-period", metavar="NAME", help="The same for the lags.")
@click.option("--valuation", metavar="DATE", help="The last year, quarter or month that is known; the rest is cut.")
@click.option("--basis", metavar="NAME", help="paid, incurred or case, if the headings mislead.")
@click.option("--incurred", metavar="FILE", help="An incurred triangle, which then gives the ultimates.")
@click.option("--incurred-column", metavar="NAME", help="The same from a column, or a titled triangle, of the file.")
@click.option("--incurred-sheet", metavar="NAME", help="The same from a sheet of the workbook.  [default: --sheet]")
@click.option("--tail", metavar="FACTOR", help="The development beyond the last lag, such as 1.05.")
@click.option("--first-factor", metavar="FACTOR", help="Takes a part-year newest origin to its first year end.")
@click.option("--blanks", metavar="WHAT", help="zero, if nothing was paid where an increment is blank or has no row.")
@click.option("--incremental/--cumulative", default=None, help="What the values are, if the file does not show it.")
def triangle(as_json: bool, **flags: Any) -> None:
    """Chain-ladder reserve, its errors and its payout."""
    from solvcap.analysis.fit import fit_triangle
    from solvcap.cli.console import publish
    from solvcap.reporting.documents import triangle_report
    from solvcap.reporting.publishing import Output

    result = fit_triangle(_as_in_a_portfolio(flags))
    publish(triangle_report(result), result, Output(Path(), "", ()), as_json=as_json)


@fit.command()
@table_options
@click.option("--date-column", metavar="NAME", help="The column of dates or years.")
@click.option(
    "--id-column", metavar="NAME", help="The column of claim ids; rows that share one are one claim. none for no ids."
)
@click.option("--currency-column", metavar="NAME", help="The column of currencies; none if all amounts are in one.")
@click.option("--repeats", metavar="WHAT", help="add the rows of one claim, or take the last.")
@click.option("--years", metavar="N", help="The years that the listing covers.")
@click.option("--threshold", metavar="U", help="Where the generalised Pareto tail starts.  [default: the top tenth]")
@click.option("--reporting-threshold", metavar="X", help="Smaller claims are not listed.")
@click.option("--inflation", metavar="RATE", help="Index claims at this yearly rate to the year after the last.")
@click.option("--family", metavar="NAME", help="Take this severity in place of the best by AIC.")
@click.option("--cap", metavar="X", help="The most that one claim can cost.")
@out_option
def claims(as_json: bool, out: Path, **flags: Any) -> None:
    """Frequency and severity from a listing of claims."""
    from solvcap.analysis.fit import fit_claims
    from solvcap.cli.console import publish
    from solvcap.reporting.documents import claims_report
    from solvcap.reporting.publishing import Output

    output = Output(out, f"{Path(flags['file'].name.removesuffix('.gz')).stem}-claims", ("html",))
    output.check([flags["file"]])
    result = fit_claims(_as_in_a_portfolio(flags))
    publish(claims_report(result), result, output, as_json=as_json)
