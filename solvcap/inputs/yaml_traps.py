"""Where YAML reads something other than what was meant: a comma inside a number, and a backslash inside a path."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from ruamel.yaml import nodes

PIECE = re.compile(r"[-+−]?[\d.]*\d\s*%?")  # a number, or part of one
ONE_NUMBER = re.compile(
    r"""[-+−]? (?: [1-9]\d{0,2} (?:,\d{3})+ (?:\.\d+)?       # 1,250.5
                 | [1-9]\d? (?:,\d{2})+ ,\d{3} (?:\.\d+)?    # 1,25,000
                 | (?: \d+ | [1-9]\d{0,2} (?:\.\d{3})+ ) ,\d+  # 2,5 and 1.250,5
               ) \s*%?""",
    re.VERBOSE,
)
THOUSANDS_IN_A_ROW = re.compile(r"[1-9]\d?,\d{3}(?:\.\d+)?(?:,[1-9]\d?,\d{3}(?:\.\d+)?)+")  # 1,500,2,500
LEADING_ZERO = re.compile(r"(?<![\d.])\d+,0\d")  # 1,000 and 0,05
DECIMAL_PERCENT = re.compile(r"(?<![\d.])\d+,\d+\s*%")  # 12,5%
DECIMAL_FRACTION = re.compile(r"(?<![\d.])[01],(?:[2-9]|\d\d+)(?![\d.])")  # 0,5 where 5 makes no sense
LISTS_OF_FRACTIONS = ("payout", "claims_payout", "probabilities", "reinstatements", "correlations", "points")

PATH_KEYS = ("file", "triangle", "claims", "events", "holdings", "prices", "python", "exchange", "store", "depends")
LOOKS_LIKE_A_PATH = re.compile(r"(?:[\w-]+=)?(?:(?:[A-Za-z]:|\.{1,2})\\.*|[\w\\/ .-]*\.\w{1,7}(?::\w+)?)")
CONTROL_ESCAPES = "0abtnvfreN_LP"
BACKSLASH_FAULT = (
    "has a backslash inside double quotes, where YAML reads it as an escape (\\n is a new line, \\t a tab); "
    "write a path with forward slashes, or in single quotes"
)


def split_numbers(items: Sequence[Any], key: str) -> Iterator[str]:
    """What may be single numbers in a list in brackets. [1,2,3] and [100,200,500] have no other sensible reading."""
    runs: list[list[Any]] = []
    for item in items:
        if runs and _may_be_joined(runs[-1][-1], item):
            runs[-1].append(item)
        else:
            runs.append([item])
    texts = [",".join(item.value for item in run) for run in runs if len(run) > 1]
    # A writer who puts a space after some commas and not after others means two things by them.
    is_spacing_mixed = any(
        before[-1].end_mark.index + 1 < after[0].start_mark.index for before, after in pairwise(runs)
    )
    if is_spacing_mixed and all(ONE_NUMBER.fullmatch(text) for text in texts):
        yield from texts
        return
    for text in texts:
        is_fraction = key in LISTS_OF_FRACTIONS and DECIMAL_FRACTION.search(text)
        if (
            is_fraction
            or LEADING_ZERO.search(text)
            or DECIMAL_PERCENT.search(text)
            or THOUSANDS_IN_A_ROW.fullmatch(text)
        ):
            yield text


def rejoined(pairs: Sequence[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """A mapping in braces, where `{value: 1,000}` has a key 000 with no value, with such numbers put together again.

    The schema then refuses them by their own key, and with the real cause.
    """
    joined: list[tuple[Any, Any]] = []
    for key, value in pairs:
        if joined and value.value == "" and _may_be_joined(joined[-1][1], key):
            joined[-1] = (joined[-1][0], _join(joined[-1][1], key))
        elif joined and joined[-1][1].value == "" and _may_be_joined(joined[-1][0], key):
            joined[-1] = (_join(joined[-1][0], key), value)
        else:
            joined.append((key, value))
    return joined


def is_garbled_path(typed: str, key: str) -> bool:
    """Whether this text between double quotes is a path of which YAML has made something else."""
    is_garbled = any(letter in CONTROL_ESCAPES for letter in re.findall(r"\\(.)", typed))
    return is_garbled and (key in PATH_KEYS or bool(LOOKS_LIKE_A_PATH.fullmatch(typed)))


def _may_be_joined(left: Any, right: Any) -> bool:
    """Two unquoted numbers with nothing but a comma between them."""
    if not all(isinstance(node, nodes.ScalarNode) and not node.style for node in (left, right)):
        return False
    are_numbers = PIECE.fullmatch(left.value.rpartition(",")[2]) and PIECE.fullmatch(right.value)
    return bool(are_numbers) and left.end_mark.index + 1 == right.start_mark.index


def _join(left: Any, right: Any) -> Any:
    return nodes.ScalarNode(left.tag, f"{left.value},{right.value}", left.start_mark, right.end_mark)
