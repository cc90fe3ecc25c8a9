"""Puts names and inputs into the words of a reader."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from solvcap.inputs.schema.metadata import PERCENTAGES, SchemaField, Unit
from solvcap.inputs.schema.portfolio import SCHEMA
from solvcap.market.names import OPERATIONAL, REINSURER_DEFAULT
from solvcap.reporting.numbers import exact

PART = re.compile(r"\.(underwriting|reserve|premium_provision|attritional|frequency|severity)\b")
MOST_LISTED = 30


def readable(text: str) -> str:
    """Returns the name of a component or a driver, or a text that holds some, without dots and underscores."""
    text = PART.sub(lambda part: f" {part[1].replace('_', ' ')}", text)
    if text in (OPERATIONAL, REINSURER_DEFAULT):
        return capitalised(text)
    return f"Treaty {text.removeprefix('reinsurance.')}" if text.startswith("reinsurance.") else text


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def quoted(name: str) -> str:
    """Returns a name of the user's in quotes, since it could otherwise run into its sentence."""
    return f"'{name}'"


def listed(items: Sequence[str], conjunction: str) -> str:
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else items[0]


def key_in_words(key: str) -> str:
    if key != key.lower():  # It is a name of the user's.
        return key
    return key.replace("_", " ").replace("solvency ii", "Solvency II")


def is_share(path: Sequence[str]) -> bool:
    """Returns True if the input at this path is shown in percent."""
    return SCHEMA.at(*path).unit in PERCENTAGES


def value_in_words(path: Sequence[str], value: Any, most: int = MOST_LISTED) -> str:
    """Returns the value of the input at a path, in its unit. `most` is how many entries of a list are shown."""
    return in_words(SCHEMA.at(*path), value, most)


def in_words(field: SchemaField, value: Any, most: int = MOST_LISTED) -> str:
    """Returns a value of this field, in its unit."""
    if isinstance(value, Mapping):
        kind = value.get("distribution") or value.get("type")
        entries = [(str(key), item) for key, item in value.items() if key not in ("distribution", "type")]
        words = [
            f"{key_in_words(key)}{':' if key[:1].isdecimal() else ''} {_nested(field.form_of(value).at(key), item)}"
            for key, item in entries
        ]
        separator = "; " if any("," in part or ":" in part for part in words) else ", "
        start = f"{key_in_words(kind)}: " if kind else ""
        return start + _some(words, most, separator)
    if isinstance(value, list | tuple):
        return _some([_nested(field.at(index), item) for index, item in enumerate(value)], most, "; ") or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float) or field.unit is Unit.TEXT:
        return "" if value is None else str(value)
    if field.unit not in PERCENTAGES:
        return str(exact(value))
    return str(exact(float(f"{value:.4g}") if abs(value) < 0.9 else value, "percent"))


def _nested(field: SchemaField, value: Any) -> str:
    return f"({in_words(field, value)})" if isinstance(value, Mapping | list) else in_words(field, value)


def _some(words: Sequence[str], most: int, separator: str) -> str:
    return separator.join([*words[:most], *([f"... {len(words):,} in all"] if len(words) > most else [])])
