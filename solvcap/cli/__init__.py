"""The command line and its exit statuses. Commands import what they need when they run, so `--help` is instant."""

import atexit
import codecs
import gc
import io
import sys
from typing import Any

import click

from solvcap.cli import fit_commands, portfolio_commands, run_commands
from solvcap.errors import IS_COMMAND_LINE, AwaitingResults, InputError, RunError
from solvcap.version import __version__

FAILED, BAD_INPUT, WAITING = 1, 2, 3
OBJECTS_A_COLLECTION = 50_000


class App(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        _allow_any_text()
        _collect_less_often()
        token = IS_COMMAND_LINE.set(True)
        ctx.call_on_close(lambda: IS_COMMAND_LINE.reset(token))
        try:
            return super().invoke(ctx)
        except InputError as error:
            count = len(error.faults)
            listed = "".join(f"\n  {fault}" for fault in error.faults)
            click.echo(f"Error: {count} faults in the input:{listed}" if count > 1 else f"Error: {error}", err=True)
            ctx.exit(BAD_INPUT)
        except RunError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(FAILED)
        except AwaitingResults as request:
            click.echo(str(request), err=bool(ctx.meta.get("as_json")))
            ctx.exit(WAITING)
        except KeyboardInterrupt as interrupt:
            click.echo(" ".join(["\nInterrupted.", *getattr(interrupt, "__notes__", ())]), err=True)
            ctx.exit(FAILED)
        except MemoryError:
            click.echo("Error: out of memory. Ask for fewer --evaluations or a wider --precision.", err=True)
            ctx.exit(FAILED)


def _collect_less_often() -> None:
    """Tunes the garbage collector, whose passes over the libraries' objects take a tenth of a short run."""
    gc.set_threshold(OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)


def _allow_any_text() -> None:
    """Lets the output hold names in any script. An ASCII locale is nearly always an unset one, so it gets UTF-8."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding="utf-8" if is_ascii else stream.encoding, errors="backslashreplace")


@click.group(cls=App, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="solvcap")
def main() -> None:
    """Solvency capital for insurers, with honest error bars.

    Start with `solvcap init`, then `solvcap assess portfolio.yaml`.
    """


for command in (*run_commands.COMMANDS, fit_commands.fit, *portfolio_commands.COMMANDS):
    main.add_command(command)
