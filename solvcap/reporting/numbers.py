"""Numbers as they are shown: rounded to what their error supports."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from solvcap.measures.figures import Figure

MOST_DIGITS = 5  # An estimate shows no more digits, however precise it is.
MOST_INPUT_DIGITS = 6
LEAST_PROBABILITY, REMOTE = 1e-6, "< 0.0001%"
AWAY_FROM_ZERO = 1 + 1e-15  # This factor rounds a half as a spreadsheet does.
SUM_ABOVE = "SUM({above})"  # This is a formula for the workbook.
CURRENCY_LABEL = re.compile(
    r"(?P<name>[kmMT]?[A-Z]{3}|[€£$¥]) ?(?P<unit>k|m|mn|bn|thousand|million|billion|['’]?000s?)?"
)


@dataclass(frozen=True)
class Number:
    """A value with the way to show it, in every medium."""

    value: float
    decimals: int = 0  # They count after a percentage is multiplied by 100, and are negative to round to tens.
    style: Literal["plain", "percent", "scientific"] = "plain"
    prefix: Literal["", "±", "+"] = ""  # "+" shows the sign of positive values too.
    # The workbook uses these two. In a formula, {0}, {1}, ... are the row's cells and {above} is the column above.
    name: str = ""
    formula: str = ""
    is_probability: bool = False

    @property
    def is_remote(self) -> bool:
        """Returns whether it is a probability below one in a million, for which no model's digits can be trusted."""
        return self.is_probability and 0 < self.value < LEAST_PROBABILITY

    def __str__(self) -> str:
        if not math.isfinite(self.value):
            return "infinite"
        if self.is_remote:
            return REMOTE
        if self.style == "scientific":
            return f"{self.prefix}{self.value:.{self.decimals}e}"
        value = self.value * (100 if self.style == "percent" else 1)
        shown = round(value * AWAY_FROM_ZERO, self.decimals) + 0.0
        if self.prefix == "±" and shown == 0 and value > 0:
            shown = 10.0**-self.decimals  # An error is never rounded away.
        prefix = "" if self.prefix == "+" and shown <= 0 else self.prefix
        return f"{prefix}{shown:,.{max(self.decimals, 0)}f}{'%' if self.style == 'percent' else ''}"

    def named(self, name: str = "", formula: str = "") -> "Number":
        return replace(self, name=name, formula=formula)

    def signed(self) -> "Number":
        return replace(self, prefix="+")


def decimals_for(figures: Iterable[Figure], scale: float = 1.0) -> int:
    """Returns the decimals that show the largest half-width to one digit, or to two if it starts with 1 or 2."""
    finite = [figure for figure in figures if not figure.infinite]
    error = scale * max((figure.half_width for figure in finite), default=0)
    size = scale * max((abs(figure.value) for figure in finite), default=0)
    most = MOST_DIGITS - 1 - math.floor(math.log10(size or 1))
    if error == 0:
        return max(exact(scale * figure.value).decimals for figure in finite) if finite else 0
    return min(-math.floor(math.log10(error / 3)), most)


def exact(value: float, style: Literal["plain", "percent"] = "plain") -> Number:
    """Returns an input as a whole number, or with as many decimals as it needs up to six significant digits."""
    shown = value * (100 if style == "percent" else 1)
    most = max(MOST_INPUT_DIGITS - 1 - math.floor(math.log10(abs(shown) or 1)), 0) if math.isfinite(shown) else 0
    needed = next(places for places in range(most + 1) if round(shown, places) == round(shown, most))
    return Number(value, needed, style)


def amount(figure: Figure, decimals: int | None = None) -> Number:
    return Number(figure.value, decimals_for([figure]) if decimals is None else decimals)


def margin(figure: Figure, decimals: int | None = None) -> Number | None:
    """Returns the 95% half-width, or None for an infinite figure."""
    return None if figure.infinite else replace(amount(figure, decimals), value=figure.half_width, prefix="±")


def margin_text(figure: Figure) -> str:
    return str(margin(figure) or "")


def with_margin(figure: Figure, decimals: int | None = None) -> tuple[Number, Number | None]:
    return amount(figure, decimals), margin(figure, decimals)


def with_margins(figures: Iterable[Figure], decimals: int | None = None) -> list[Number | None]:
    """Returns the cells for `margin_columns`: each figure's value, followed by its half-width."""
    return [cell for figure in figures for cell in with_margin(figure, decimals)]


def change_with_margin(figure: Figure, decimals: int | None = None) -> tuple[Number, Number | None]:
    return amount(figure, decimals).signed(), margin(figure, decimals)


def percent(figure: Figure, most_decimals: int = 1) -> Number:
    return Number(figure.value, min(max(decimals_for([figure], 100), 0), most_decimals), "percent")


def percent_margin(figure: Figure, most_decimals: int = 1) -> Number:
    return replace(percent(figure, most_decimals), value=figure.half_width, prefix="±")


def percent_with_margin(figure: Figure | None, most_decimals: int = 1) -> tuple[Number | str, Number | None]:
    return (percent(figure, most_decimals), percent_margin(figure, most_decimals)) if figure else ("none", None)


def points(change: float | None) -> Number | None:
    """Returns a change in a ratio, in percentage points."""
    return None if change is None else Number(100 * change, 1, prefix="+")


def two_digit_percent(value: float) -> Number:
    """Returns a share as a percentage with two significant digits, or in scientific form if it is tiny."""
    if 0 < value < LEAST_PROBABILITY:
        return Number(value, 1, "scientific")
    return Number(value, max(-1 - math.floor(math.log10(value)), 0) if value else 0, "percent")


def roughly(value: float, digits: int = 2) -> Number:
    return Number(value, digits - 1 - math.floor(math.log10(abs(value) or 1)))


def places_for(size: float, digits: int = 4) -> int:
    """Returns the decimals that show an amount of this size to so many digits, and never fewer than none."""
    return max(roughly(size, digits).decimals, 0)


def money(number: Number, currency: str | None) -> str:
    """Returns an amount as text, like EUR 360m. A label that names no currency follows the number."""
    if not (currency and math.isfinite(number.value)):
        return str(number)
    if not (label := CURRENCY_LABEL.fullmatch(currency)):
        return f"{number} {currency}"
    sign, digits = re.split(r"(?=\d)", str(number), maxsplit=1)
    name, unit = label["name"], label["unit"] or ""
    if "000" in unit:
        unit = "thousand"
    before = f"{name} " if name.isalpha() else name
    after = f" {unit}" if len(unit) > 2 else unit
    return f"{sign}{before}{digits}{after}"


def with_unit(subtitle: str, currency: str | None) -> str:
    return f"{subtitle}. Amounts in {currency}" if currency else subtitle


def in_currency(label: str, currency: str | None) -> str:
    return f"{label} ({currency})" if currency else label


def probability(value: float) -> Number:
    return replace(two_digit_percent(value), is_probability=True)


def probability_range(figure: Figure) -> str:
    """Returns the 95% interval as text, or nothing where its ends would look the same."""
    low, high = map(probability, figure.interval)
    if high.is_remote or not figure.half_width:
        return ""
    if low.is_remote or not low.value:
        return f"up to {high}"
    first, last = (str(_probability_within(figure, end)) for end in figure.interval)
    return "" if first == last else f"{first} to {last}"


def probability_with_range(figure: Figure) -> Number:
    """Returns the value, with as many digits as `probability_range` shows."""
    return _probability_within(figure, figure.value) if probability_range(figure) else probability(figure.value)


def _probability_within(figure: Figure, value: float) -> Number:
    """Returns the value with a further digit if the figure's interval needs one, so that it is never shown outside."""
    low, high = map(probability, figure.interval)
    number = probability(value)
    return replace(number, decimals=number.decimals + (str(low) == str(high)))


def probability_in_words(figure: Figure) -> str:
    low, high = figure.interval
    if not high:
        return "nil"
    if low == 1:
        return "100%"
    if high < LEAST_PROBABILITY:
        return "below one in a million"
    if low < LEAST_PROBABILITY:
        return f"at most {probability(high)}"
    ends = probability_range(figure)
    return f"{probability_with_range(figure)} ({ends})" if ends else str(probability(figure.value))
