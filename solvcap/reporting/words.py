"""Names and inputs, as a reader would say them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from solvcap.market.names import OPERATIONAL, REINSURER_DEFAULT
from solvcap.reporting.numbers import exact

PART = re.compile(r"\.(underwriting|reserve|premium_provision|attritional|frequency|severity)\b")
SHARES = {"drift", "rate", "coupon", "spread", "cv", "probability", "recovery", "share", "commission", "loading", "p"}
SHARES |= {"severity_uncertainty", "tax_rate", "growth", "above_ratio", "symmetric_adjustment", "target_ratio", "level"}
SHARES |= {"payout", "reinstatements", "curve", "regions", "probabilities", "profit_credit", "allocation", "refill"}
SHARES |= {"premium_sigma", "reserve_sigma", "return", "claims_payout"}
SHAPES = {"df", "a", "b", "alpha", "shape", "mu"}  # These parameters of a return are plain numbers.
MOST_LISTED = 30


def readable(text: str) -> str:
    """Of a component or a driver, or of words that hold some."""
    text = PART.sub(lambda part: f" {part[1].replace('_', ' ')}", text)
    if text in (OPERATIONAL, REINSURER_DEFAULT):
        return capitalised(text)
    return f"Treaty {text.removeprefix('reinsurance.')}" if text.startswith("reinsurance.") else text


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def quoted(name: str) -> str:
    """A name of the user's, which could otherwise run into its sentence."""
    return f"'{name}'"


def listed(items: Sequence[str], conjunction: str) -> str:
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else items[0]


def key_in_words(key: str) -> str:
    if key != key.lower():  # a name of the user's
        return key
    return key.replace("_", " ").replace("solvency ii", "Solvency II")


def is_share(path: Sequence[str]) -> bool:
    """A rate or a share, by its key; or an entry of a table of them, or a parameter of a return."""
    if tuple(path[:1]) == ("given",) or tuple(path[:2]) == ("solvency_ii", "given"):
        return False  # These are amounts, though one is named spread.
    if path[-1] in SHARES or path[-1].endswith("volatility"):
        return True
    return (
        len(path) > 1
        and path[-2] in ("curve", "regions", "growth", "refill", "allocation", "return")
        and path[-1] not in SHAPES
    )


def value_in_words(path: Sequence[str], value: Any, most: int = MOST_LISTED) -> str:
    """`path` has the keys that lead to it, and `most` is how many entries of a list are shown."""
    if isinstance(value, Mapping):
        kind = value.get("distribution") or value.get("type")
        entries = [(str(key), own) for key, own in value.items() if key not in ("distribution", "type")]
        words = [
            f"{key_in_words(key)}{':' if key[:1].isdecimal() else ''} {_nested([*path, key], own)}"
            for key, own in entries
        ]
        separator = "; " if any("," in own or ":" in own for own in words) else ", "
        start = f"{key_in_words(kind)}: " if kind else ""
        return start + _some(words, most, separator)
    if isinstance(value, list | tuple):
        return _some([_nested(path, own) for own in value], most, "; ") or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        if path[-1] in ("rules", "valuation_date"):
            return str(value)
        if not is_share(path):
            return str(exact(value))
        return str(exact(float(f"{value:.4g}") if abs(value) < 0.9 else value, "percent"))
    return "" if value is None else str(value)


def _nested(path: Sequence[str], value: Any) -> str:
    return f"({value_in_words(path, value)})" if isinstance(value, Mapping | list) else value_in_words(path, value)


def _some(words: Sequence[str], most: int, separator: str) -> str:
    return separator.join([*words[:most], *([f"... {len(words):,} in all"] if len(words) > most else [])])
