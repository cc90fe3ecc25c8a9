"""Numbers in cells: decimal commas, thousands separators, currency signs, brackets and percentages."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import InputError
from solvcap.tables.cells import CURRENCY, Shown, Uncomputed
from solvcap.tables.grid import Grid

MISSING = {"", "-", "--", "–", "—", ".", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n", "<na>"}
DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?P<before>{CURRENCY})? ?(?P<open2>\()?(?P<sign2>[-+])?"
    rf"(?P<digits>[\d.,]*\d[.,]?|\d{{1,3}}(?:[ ']\d{{3}})+(?:[.,]\d*)?)(?P<exponent>[eE][-+]?\d{{1,3}})?"
    rf" ?(?P<unit>%|bps?\b)? ?(?P<after>{CURRENCY})?(?P<minus>-)?(?P<close>\))?"
)
PLAIN = re.compile(r"-?\d+(\.\d+)?")
GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{2}})*(?:\{mark}\d{{3}})+") for mark in ".,"}
TIDY = str.maketrans({"−": "-", "–": "-", "’": "'"})


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) < 5 and cell.lower() in MISSING


@lru_cache(maxsize=4096)
def _match(text: str) -> re.Match[str] | None:
    if len(text) >= 60:
        return None
    return DRESSED.fullmatch(unicodedata.normalize("NFKC", text).translate(TIDY).lstrip("'=").strip('"'))


def _readings(digits: str) -> dict[str, str]:
    """Returns the digits in Python's spelling, under each decimal mark for which they are valid."""
    readings = {}
    for decimal, thousands in ((".", ","), (",", ".")):
        whole, _, fraction = digits.replace(" ", "").replace("'", "").partition(decimal)
        if (fraction.isdecimal() or not fraction) and (thousands not in whole or GROUPED[thousands].fullmatch(whole)):
            readings[decimal] = f"{whole.replace(thousands, '') or 0}.{fraction or 0}"
    return readings


def looks_numeric(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float | Uncomputed) and not isinstance(cell, bool)
    return bool((match := _match(cell)) and _readings(match["digits"]))


def has_unit(cell: Any) -> bool:
    if isinstance(cell, Shown):
        return bool(cell.format.per_unit)
    return isinstance(cell, str) and bool((match := _match(cell)) and match["unit"])


def decimal_mark(grid: Grid, cells: Iterable[Any], context: Iterable[Any] = ()) -> str:
    """Returns the mark that the option, the cells, the rest of the table or a comma as delimiter shows, or asks."""
    if grid.options.decimal:
        return "," if grid.options.decimal == "comma" else "."
    ambiguous = None
    for group in (cells, context):
        for cell in group:
            if isinstance(cell, str) and not cell.isdecimal() and (match := _match(cell)):
                readings = _readings(match["digits"])
                if len(readings) == 1:
                    return next(iter(readings))
                if len(set(readings.values())) > 1 and group is cells:
                    ambiguous = ambiguous or cell
        if ambiguous is None:
            return "."
    if grid.delimiter == ",":
        return "."
    line = next((row.line for row in grid.rows if ambiguous in row.cells), None)
    cause = f"'{ambiguous}' is ambiguous: its mark may be a decimal or a thousands one"
    raise grid.ask(cause, "decimal", "point", "comma", line=line)


def to_float(cell: Any, decimal: str) -> float:
    """Returns the number, or NaN for a missing value. Raises ValueError for anything else."""
    if not isinstance(cell, str):
        if isinstance(cell, Uncomputed):
            raise ValueError(cell.refusal)
        value = float(cell) if looks_numeric(cell) else math.inf
    elif decimal == "." and PLAIN.fullmatch(cell):
        value = float(cell)
    elif is_missing(cell):
        return math.nan
    else:
        value = _dressed(cell, decimal)
    if not abs(value) < 1e18:
        raise ValueError(f"'{cell}' is not a usable number; correct it")
    return value


def plain_floats(cells: Sequence[Any], decimal: str) -> Array | None:
    """Returns a whole column at once if it holds only digits and decimal marks, as large files do."""
    plain = re.compile(rf"-?[0-9]{{1,17}}(\{decimal}[0-9]+)?")
    if set(map(type, cells)) != {str} or not all(map(plain.fullmatch, cells)):
        return None
    texts = cells if decimal == "." else "\n".join(cells).replace(decimal, ".").split("\n")
    return np.fromiter(map(float, texts), float, len(cells))


def readable_numbers(grid: Grid, cells: Sequence[Any]) -> Array:
    """Returns the cells as numbers, with 0 for any that is none. It serves checks, which must not stop a run."""
    try:
        decimal = decimal_mark(grid, cells, (cell for row in grid.rows[:50] for cell in row.cells))
    except InputError:
        decimal = "."
    if (values := plain_floats(cells, decimal)) is not None:
        return values
    values = np.zeros(len(cells))
    for index, cell in enumerate(cells):
        with suppress(ValueError):
            values[index] = to_float(cell, decimal)
    return np.nan_to_num(values)


def _dressed(cell: str, decimal: str) -> float:
    match = _match(cell)
    readings = _readings(match["digits"]) if match else {}
    if not match or not readings or bool(match["open"] or match["open2"]) != bool(match["close"]):
        raise ValueError(f"'{cell[:40]}' is not a number; correct it, or remove the row")
    if decimal not in readings:
        raise ValueError(
            f"'{cell}' does not have the decimal {'point' if decimal == '.' else 'comma'} of the rest; correct it"
        )
    is_negative = match["close"] or "-" in (match["sign"], match["sign2"], match["minus"])
    shift = {None: 0, "%": 2, "bp": 4, "bps": 4}[match["unit"]]
    value = float(f"{readings[decimal]}e{int((match['exponent'] or 'e0')[1:]) - shift}")
    return -value if is_negative else value


def currency_of(cell: Any) -> str | None:
    if isinstance(cell, Shown):
        return cell.format.currency
    match = _match(cell) if isinstance(cell, str) and not PLAIN.fullmatch(cell) else None
    return (match["before"] or match["after"]) if match else None
