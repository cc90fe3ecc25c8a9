"""The flags that several commands share, and the command line that repeats a run."""

import re
import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from solvcap.inputs.portfolio import Portfolio

Decorator = Callable[[Any], Any]
PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")


def _parse_formats(ctx: click.Context, parameter: click.Parameter, text: str) -> tuple[str, ...]:
    from solvcap.reporting.publishing import read_formats

    try:
        return read_formats(text)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def stacked(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


file_argument = click.argument("file", type=click.Path(path_type=Path))
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print the JSON, and nothing else, to standard output."
)
out_option = click.option(
    "--out", type=click.Path(path_type=Path), default="reports", show_default=True, help="Folder for the reports."
)
portfolio_options = stacked(
    file_argument,
    click.option(
        "--set",
        "assignments",
        multiple=True,
        metavar="PATH=VALUE",
        help="Change an input, as in assets.Stock.volatility=0.25.",
    ),
)
# Numbers stay text here: the schema reads them, so that 0.5% and 1e5 mean what they do in the file.
run_options = stacked(
    click.option(
        "--method",
        metavar="NAME",
        help="adaptive, surrogate, tilt or crude.  [default: adaptive; surrogate for your own model]",
    ),
    click.option(
        "--precision",
        metavar="SHARE",
        help="The 95% half-width for every measure.  [default: 0.005; for your own model, 4,000 evaluations]",
    ),
    click.option("--evaluations", metavar="N", help="A budget of model evaluations, in place of a precision."),
    click.option("--seed", metavar="N", help="The same seed gives the same figures.  [default: 1]"),
    click.option("--workers", type=int, metavar="N", help="Evaluate the model in this many local processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Evaluate the model on this Dask cluster."),
    click.option("--allow-code", is_flag=True, help="Let the file's model run its Python function or command."),
    out_option,
    click.option(
        "--format",
        "formats",
        default="html,xlsx,json",
        show_default=True,
        callback=_parse_formats,
        help="The reports to write; csv adds the weighted scenarios of an assessment, or else the main table.",
    ),
    click.option(
        "--template",
        type=click.Path(path_type=Path, exists=True, file_okay=False),
        metavar="DIR",
        help="Files that replace the page's own, such as theme.css.",
    ),
    json_option,
)


def load_portfolio(file: Path, assignments: tuple[str, ...]) -> "Portfolio":
    from solvcap.inputs.edits import parse_assignment
    from solvcap.inputs.portfolio import load

    return load(file, set=dict(map(parse_assignment, assignments)))


def repeating_command(seed: int | None) -> str:
    """Returns the current command with its seed spelt out, and without the flags that change no figure."""
    ctx = click.get_current_context()
    words = ["solvcap", str(ctx.info_name)]
    for parameter in ctx.command.params:
        value = seed if parameter.name == "seed" else ctx.params.get(str(parameter.name))
        if parameter.name in ("out", "formats", "as_json", "template", "workers", "scheduler"):
            continue
        for item in value if isinstance(value, tuple) else [value]:
            if isinstance(parameter, click.Argument):
                words.append(f"./{item}" if str(item).startswith("-") else str(item))
            elif item is not None and item is not False:
                words += [parameter.opts[0]] if item is True else [parameter.opts[0], str(item)]
    return command_line(words)


def command_line(words: Sequence[str]) -> str:
    """Returns the words as a line that can be pasted into the user's shell."""
    line = " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)
    return line.encode(errors="surrogateescape").decode(errors="replace")


def _for_windows(word: str) -> str:
    """Quotes a word in double quotes, the only kind that both cmd and PowerShell know."""
    if PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word)  # Backslashes are escapes only before a quote.
    return '"' + escaped.replace('"', '""') + '"'
