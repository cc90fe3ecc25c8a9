"""Printing a command so that it can be pasted into the user's shell."""

import re
import shlex
import sys
from collections.abc import Sequence

PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")


def command_line(words: Sequence[str]) -> str:
    line = " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)
    return line.encode(errors="surrogateescape").decode(errors="replace")


def _for_windows(word: str) -> str:
    """Double quotes are the only kind that both cmd and PowerShell know."""
    if PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word)  # backslashes count as escapes only before a quote
    return '"' + escaped.replace('"', '""') + '"'
