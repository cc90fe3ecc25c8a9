"""The ways in which a run can end without a result, and helpers for the text of messages."""

import re
from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches

IS_COMMAND_LINE = ContextVar("is_command_line", default=False)


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: where it is, and a message that gives the rule and the fix."""

    message: str
    field: str = ""
    file: str = ""
    line: int | None = None

    def __str__(self) -> str:
        place = [self.file, f"line {self.line}" if self.line else "", self.field]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(ValueError):
    """Bad input. `faults` lists everything that was found wrong."""

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(Fault(fault) if isinstance(fault, str) else fault for fault in faults)
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class RunError(RuntimeError):
    """The input was valid, but the run could not be finished."""


class AwaitingResults(Exception):
    """The run goes on once the user has put a results file in the exchange folder. The message says how."""


def as_called(text: str) -> str:
    """Returns the message as it is on the command line, and otherwise with arguments in place of its flags."""
    if IS_COMMAND_LINE.get():
        return text

    def argument(flag: re.Match[str]) -> str:
        name, value = flag[1].replace("-", "_"), flag[2]
        if value is None:
            return f"`{name}`"
        return f"`{name}={value}`" if value.isdecimal() else f'`{name}="{value}"`'

    return re.sub(r"(?<!\S)--([a-z][a-z-]+)(?: (\d+|adaptive)\b)?", argument, text)


def rounded(value: float, digits: int = 2) -> str:
    """Returns the value to so many significant digits, and never with an exponent."""
    return f"{Decimal(f'{value:.{digits}g}'):,f}"


def suggest(word: str, choices: Iterable[str], likeness: float = 0.6) -> str:
    """Returns the fix for an unknown word: the nearest choice, or else the list of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if close := get_close_matches(word.casefold(), by_folded, n=1, cutoff=likeness):
        return f"did you mean '{by_folded[close[0]]}'?"
    names = list(by_folded.values())
    if not names:
        return "there is none to choose from"
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
