"""The detection of input columns that are repeated in the results, as when losses are added to the scenarios file."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvcap.arrays import Array
from solvcap.external.answers import Answer, Batch, adds_up, is_total

WINDOWS_PAGES = [f"cp{number}" for number in (437, 850, 874, 932, 936, 949, 950, *range(1250, 1259))]
CODE_PAGES = ["utf-8", "ascii", "mac_roman", *WINDOWS_PAGES]
RESULT_WORDS = re.compile(r"(?i)gross|brutto|(?<![a-z])net|loss(?!.?ratio)|verlust|underwriting|retained")
MOST_DIGITS = 12
FEWEST_ROWS = 20  # With so many rows, a column can be seen to be a copy by its values alone.


def is_same_name(column: str, factor: str) -> bool:
    """Returns whether the names are the same but for case and punctuation."""
    return column == factor or (_letters(factor) != "" and _letters(column) == _letters(factor))


def is_garbled_name(column: str, factor: str) -> bool:
    """Returns whether the column has the factor's name after a trip through the wrong encoding."""
    if factor.isascii() or is_same_name(column, factor):
        return False
    intact = _ascii_letters(factor)
    return _letters(column) in _garblings(factor) or (intact != "" and _ascii_letters(column) == intact)


@lru_cache(maxsize=8192)
def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFC", name).casefold())


@lru_cache(maxsize=8192)
def _ascii_letters(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "", name).lower()


@lru_cache(maxsize=4096)
def _garblings(name: str) -> set[str]:
    pairs = [("utf-8", page) for page in CODE_PAGES] + [(page, "cp1252") for page in CODE_PAGES]
    return {_letters(name.encode(written, "replace").decode(read, "replace")) for written, read in pairs}


def is_rounding_of(column: Array, values: Array) -> bool:
    """Returns whether the column is the values, to as many decimals or significant digits as it shows."""
    return bool(np.all(np.abs(column - values) <= _rounding_error(column)))


def _rounding_error(column: Array) -> Array:
    size = 10.0 ** np.floor(np.log10(np.where(column == 0, 1e-200, np.abs(column))))
    error = 1e-6 * np.abs(column)  # This is the error of single precision.
    for unit in (np.ones(len(column)), size):
        for digits in range(MOST_DIGITS):
            steps = column / unit * 10.0**digits
            if np.allclose(steps, np.round(steps), rtol=1e-13, atol=0):
                error = np.maximum(error, 0.5001 * unit / 10.0**digits)
                break
    return error


def is_alike(column: Array, values: Array) -> bool:
    """Returns whether the values are close enough for a column that also bears the factor's name."""
    is_close = np.all(np.abs(column - values) <= 0.01 * np.abs(values) + 0.1 * values.std())
    return bool(is_close) or is_rounding_of(column, values)


def namesakes(names: Sequence[str], columns: Sequence[Array], batch: Batch) -> dict[int, int]:
    """Returns for each factor the column that bears its name, whole or garbled, and at best has its values."""
    found: dict[int, int] = {}
    for factor, name in enumerate(batch.names):
        named = [
            k for k, other in enumerate(names) if _letters(other) == _letters(name) or is_garbled_name(other, name)
        ]
        named = sorted(set(named) - set(found.values()), key=lambda k: (names[k] != name, k))
        alike = [k for k in named if is_alike(columns[k], batch.values[:, factor])]
        if named:
            found[factor] = (alike or named)[0]
    return found


def without_repeated_inputs(answer: Answer, batch: Batch) -> Answer:
    """Returns a function's answer without the factors, if it is the scenarios with a column of total losses added."""
    columns = dict(zip(answer.components, answer.losses.T, strict=True))
    if not all(np.array_equal(columns.pop(name, ()), batch.values[:, k]) for k, name in enumerate(batch.names)):
        return answer
    total = next(filter(is_total, columns), None)
    if total is None:
        return answer
    parts = [name for name in columns if name != total]
    is_split = parts and adds_up(np.sum([columns[name] for name in parts], axis=0), columns[total])
    return answer.only(parts if is_split else [total])


@dataclass(frozen=True)
class Copy:
    """A component that repeats what the model was given."""

    component: str
    factor: str | None  # This is None where it repeats the ids.
    is_ambiguous: bool  # This is false where its name or the other columns speak for a part of the loss.

    def __str__(self) -> str:
        return f"'{self.component}' repeats " + (f"the factor '{self.factor}'" if self.factor else "the ids")


def find_copies(scenarios: Batch, answer: Answer) -> list[Copy]:
    """Returns the components whose values repeat an input. A loss may well equal a factor, so none is dropped."""
    if len(scenarios.ids) < FEWEST_ROWS:
        return []
    in_order = np.sort(scenarios.values, axis=0)
    repeated: dict[str, str | None] = {}
    for name, column in zip(answer.components, answer.losses.T, strict=True):
        if np.mean(np.diff(column) == 1) > 0.9:
            repeated[name] = None
        elif np.ptp(column) > 0:
            factor = _repeated_factor(column, scenarios.values)
            if factor is None and len(np.unique(column)) > len(column) / 2:  # It may have been sorted on its own.
                factor = _repeated_factor(np.sort(column), in_order)
            if factor is not None:
                repeated[name] = scenarios.names[factor]
    others = [name for name in answer.components if name not in repeated]
    is_plain_sum = not others and len(set(repeated.values()) - {None}) == len(repeated)
    is_split_by_factor = any(name in scenarios.names for name in others)
    copies = []
    for name, source in repeated.items():
        if source is None or is_garbled_name(name, source):
            is_part = False
        elif is_same_name(name, source):
            is_part = is_plain_sum or is_split_by_factor
        else:
            is_part = is_plain_sum or bool(RESULT_WORDS.search(name) and not RESULT_WORDS.search(source))
        copies.append(Copy(name, source, not is_part))
    return [] if is_plain_sum and not any(copy.is_ambiguous for copy in copies) else copies


def _repeated_factor(column: Array, values: Array) -> int | None:
    error = _rounding_error(column)
    is_near = np.abs(values[:FEWEST_ROWS] - column[:FEWEST_ROWS, None]) <= error[:FEWEST_ROWS, None]
    candidates = np.flatnonzero(is_near.all(axis=0))
    return next((int(k) for k in candidates if np.all(np.abs(values[:, k] - column) <= error)), None)
