"""Dates in cells, in the usual spellings."""

import datetime
import re
import unicodedata
from contextlib import suppress
from typing import Any

# These are the first letters of each month in English, German, French, Spanish, Italian and Dutch.
MONTHS = (
    "jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mag mei", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "oct okt ott", "nov", "dec dez dic",
)  # fmt: skip
TIME = re.compile(r"(?:T|,? +(?:at )?)\d{1,2}:\d{2}.*$|(?<=\d)T\d{4,6}Z?$")
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
EXCEL_EPOCH, EXCEL_SERIALS = datetime.date(1899, 12, 30), (10_000, 80_000)
YEARS = (1800, 2300)


def readings(cell: Any) -> dict[str, datetime.date]:
    """Returns the date under each valid order, "dmy" and "mdy". A bare year or month stands for its first day."""
    if isinstance(cell, datetime.date):
        return dict.fromkeys(("dmy", "mdy"), datetime.date(cell.year, cell.month, cell.day))
    found = {}
    for order, (year, month, day) in _candidates(str(cell)).items():
        with suppress(ValueError):
            if YEARS[0] <= full_year(year) <= YEARS[1]:
                found[order] = datetime.date(full_year(year), month, day)
    return found


def full_year(year: int) -> int:
    """Returns a year of two digits as POSIX reads it, from 1969 to 2068."""
    return year if year >= 100 else year + (2000 if year < 69 else 1900)


def is_spelt_as_date(cell: Any) -> bool:
    """Tells whether a cell is plainly a date. A bare number may be one too, but only a heading can say so."""
    is_number = isinstance(cell, int | float) or re.fullmatch(r"[\d ]*[.,]?\d*", str(cell))
    return not is_number and bool(readings(cell))


def _candidates(text: str) -> dict[str, tuple[int, int, int]]:
    def either(year: int, month: int, day: int) -> dict[str, tuple[int, int, int]]:
        return dict.fromkeys(("dmy", "mdy"), (year, month, day))

    text = unicodedata.normalize("NFKD", TIME.sub("", text[:80])).encode("ascii", "ignore").decode().lower().strip("' ")
    if unix := re.fullmatch(r"([12]\d{9})(\d{3})?(\.0)?", text):  # These are seconds or milliseconds since 1970.
        day = datetime.datetime.fromtimestamp(int(unix[1]), datetime.UTC).date()
        return either(day.year, day.month, day.day)
    if bare := re.fullmatch(r"(\d{4,8})([.,]\d+)?", text):
        number = int(bare[1])
        if EXCEL_SERIALS[0] <= number <= EXCEL_SERIALS[1]:
            day = EXCEL_EPOCH + datetime.timedelta(number)
            return either(day.year, day.month, day.day)
        if len(bare[1]) == 8:
            return either(number // 10_000, number // 100 % 100, number % 100)
        return either(number, 1, 1) if len(bare[1]) == 4 and not (bare[2] or "").strip(".,0") else {}
    if quarter := re.fullmatch(r"(\d{4})[ -]?q([1-4])|q([1-4])[ /-]?(\d{4})", text):
        return either(int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]) - 2, 1)
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", "", WEEKDAY.sub("", text))
    words, digits = re.findall(r"[a-z]+", text), re.findall(r"\d+", text)
    parts = list(map(int, digits))
    if not digits or len(words) > 1 or max(map(len, digits)) > 4:
        return {}
    if words:
        month = next((k for k, names in enumerate(MONTHS, 1) if words[0].startswith(tuple(names.split()))), 0)
        if len(parts) == 1:
            return either(parts[0], month, 1)
        if len(parts) > 2:
            return {}
        return either(parts[0], month, parts[1]) if len(digits[0]) == 4 else either(parts[1], month, parts[0])
    if len(parts) == 2 and 4 in map(len, digits):
        return either(max(parts), min(parts), 1)
    if len(parts) != 3 or len(digits[2]) == 3:
        return {}
    if len(digits[0]) == 4:
        return either(*parts)
    day_first = {"dmy": (parts[2], parts[1], parts[0])}
    return day_first if "." in text else day_first | {"mdy": (parts[2], parts[0], parts[1])}
