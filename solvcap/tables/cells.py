"""Workbook cells that say more than their stored value, and what a number format shows."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

QUOTED = re.compile(r'"([^"]*)"|\\(.)|\[\$([^-\]]*)[^\]]*\]')
PADDING = re.compile(r"[_*].|\[[^\]]*\]")
CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹]|EUR|USD|GBP|CHF|DKK|SEK|NOK|PLN|CZK|JPY|CAD|AUD|kr\.?|zł|Fr\.)"


@dataclass(frozen=True)
class Format:
    """What a number format adds to the digits."""

    per_unit: int = 0  # A rate's stored value is divided by this to give a fraction. Other numbers have 0.
    currency: str | None = None
    suffix: str = ""  # This is any other text, such as "months".
    hidden_zeros: int = 0  # This is 3 where 1,234,000 is shown as 1,234, with nothing to say so.


class Shown(float):
    """A number with its format. A rate holds the fraction, whatever the heading says."""

    __slots__ = ("format", "is_merged")
    format: Format
    is_merged: bool  # Such a number belongs to a cell that starts in a row above.

    def __new__(cls, value: float, format: Format, is_merged: bool = False) -> Self:
        cell = super().__new__(cls, value)
        cell.format, cell.is_merged = format, is_merged
        return cell


@dataclass(frozen=True)
class Uncomputed:
    """A formula that a program wrote and no spreadsheet has worked out. It stops a run that needs its value."""

    reference: str

    def __str__(self) -> str:
        return "=formula"

    @property
    def refusal(self) -> str:
        return (
            f"cell {self.reference} holds a formula with no stored value; open the workbook in Excel or LibreOffice, "
            "recalculate it (Ctrl+Alt+F9 or Ctrl+Shift+F9) and save it"
        )


def as_shown(value: Any, code: str | None) -> Any:
    """Returns a cell's value under its number format."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not (found := _format(code or "")):
        return value
    return Shown(value / (found.per_unit or 1), found)


def continued(value: Any) -> Any:
    """Returns a merged cell's value as it stands in the rows below its first."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    return Shown(value, value.format if isinstance(value, Shown) else Format(), is_merged=True)


@lru_cache(maxsize=1024)
def _format(code: str) -> Format | None:
    positive = code.split(";")[0]
    literal = "".join("".join(groups) for groups in QUOTED.findall(positive)).strip()
    bare = PADDING.sub("", QUOTED.sub("", positive))
    # A bare % multiplies by 100 for display, so the cell holds the fraction. One in quotes is only a label.
    per_unit = 1 if "%" in bare else {"%": 100, "bp": 10_000, "bps": 10_000}.get(literal.lower(), 0)
    sign = re.search(CURRENCY, literal + bare)
    suffix = re.sub(CURRENCY, "", literal).strip("() ").lower()
    commas = re.search(r"[0#?](,+)(?![0#?,])", bare)
    found = Format(per_unit, sign[0] if sign else None, suffix, 3 * len(commas[1]) if commas and not suffix else 0)
    return found if found != Format() else None
