"""What the labels of origins and of development stand for: 2023, 4Q23, 2023-H1, Jan-24, a date, 12m, One year later."""

import calendar
import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

from solvcap.inputs.calibration.triangles.model import YEAR
from solvcap.inputs.tables import dates

FIRST_YEAR, LAST_YEAR = 1800, 2300
NUMBER_WORDS = (
    "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve", "thirteen",
    "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen", "twenty",
)  # fmt: skip
UNIT_WORDS = {
    6: r"half|halbjahr|semest|semi.?annual|(?<![a-z])hy?(?![a-z])",
    3: r"quarter|quartal|qtr|trimest|kwartaal|(?<![a-z])[adu]?q(?![a-z])",
    1: r"month|monat|maand|mois|mths?|(?<![a-z])(m|mos?)(?![a-z])",
    12: r"year|jahr|jaar|annual|ann[eé]e|(?<![a-z])([adu]?y|yrs?)(?![a-z])",
}
PART_LETTERS = {"q": 3, "qtr": 3, "quarter": 3, "t": 3, "k": 3, "h": 6, "hy": 6, "hj": 6, "s": 6, "m": 1}
_LETTER, _GAP = rf"(?P<letter>{'|'.join(PART_LETTERS)})", r"[-\s/_.'’]*"
PARTS_OF_A_YEAR = [
    re.compile(rf"(?<!\d)(?P<year>\d{{4}}|\d\d){_GAP}{_LETTER}\s?(?P<part>\d\d?)(?!\d)"),
    re.compile(rf"(?<!\d)(?P<part>\d){_GAP}{_LETTER}{_GAP}(?P<year>\d{{4}}|\d\d)(?!\d)"),
    re.compile(rf"(?<![a-z\d]){_LETTER}(?P<part>\d)[-\s/_.'’]+(?:[fac]y)?(?P<year>\d{{4}}|\d\d)(?!\d)"),
    re.compile(rf"(?<![a-z\d]){_LETTER}(?P<part>\d)(?P<year>\d{{4}})(?!\d)"),
    re.compile(rf"(?<!\d)(?P<year>\d{{4}})[-\s/_]+(?P<part>\d){_LETTER}$"),
]
YEAR_AND_NUMBER = re.compile(r"((?:19|20)\d\d)[-/._ ]?(\d\d?)")
FINANCIAL_YEAR = re.compile(r"\D*(\d{4}|\d\d) ?[-/–] ?(\d{4}|\d\d)\D*")
END_OF_FIRST_YEAR = re.compile(r"\b(end of|year.end|same year|initial|original)")


@dataclass(frozen=True)
class Mark:
    """A time in the calendar, or else a count: a lag, an age or the number of an origin."""

    number: float  # the count; in the calendar, the month in which it starts, from January of year 0
    months: int | None = None  # the length of the period or of the unit, where the label gives it
    is_calendar: bool = False
    date: datetime.date | None = None  # where the label is a date or a month, which is read as its first day

    @property
    def is_month_end(self) -> bool:
        """Allowing for the last working day."""
        return self.date is not None and self.date.day > calendar.monthrange(self.date.year, self.date.month)[1] - 4


def read_marks(labels: Sequence[str], order: str | None = None) -> list[Mark | None]:
    """The labels of one axis, which are read together: only its neighbours tell whether 2011-12 is a month."""
    texts = [" ".join(label.casefold().split()) for label in labels]
    known = _financial_years(texts) or _numbered_parts(texts)
    readings = [
        [known.get(text) or _mark(text, day_order) for text in texts]
        for day_order in ([order] if order else ["dmy", "mdy"])
    ]
    return max(readings, key=_fitness)


def unit_in(text: str) -> int | None:
    """The period that a heading names."""
    return next((months for months, words in UNIT_WORDS.items() if re.search(words, text.casefold())), None)


def month_name(end: float) -> str:
    """The month that ends at this time, as 2024-06."""
    year, month = divmod(int(end) - 1, YEAR)
    return f"{year}-{month + 1:02}"


def _fitness(marks: Sequence[Mark | None]) -> tuple[int, int]:
    """Periods fall in different months, and on their first or last days."""
    found = [mark for mark in marks if mark]
    on_edges = sum(mark.is_month_end or (mark.date is not None and mark.date.day == 1) for mark in found)
    return len({mark.number for mark in found}), on_edges


def _full_year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else datetime.datetime.strptime(digits, "%y").year


def _financial_years(texts: Sequence[str]) -> dict[str, Mark]:
    matches = {text: match for text in texts if (match := FINANCIAL_YEAR.fullmatch(text))}
    if len(matches) < 2 or any((int(match[2]) - int(match[1])) % 100 != 1 for match in matches.values()):
        return {}
    return {text: Mark(YEAR * _full_year(match[1]), YEAR, True) for text, match in matches.items()}


def _numbered_parts(texts: Sequence[str]) -> dict[str, Mark]:
    """202401 and 2024-1: months, unless the count starts again after 2 or 4."""
    matches = {text: match for text in texts if (match := YEAR_AND_NUMBER.fullmatch(text))}
    parts = {int(match[2]) for match in matches.values()}
    if not parts or not parts <= set(range(1, YEAR + 1)):
        return {}
    several_years = len({match[1] for match in matches.values()}) > 1
    if several_years and parts in ({1, 2}, {1, 2, 3, 4}):
        months = YEAR // len(parts)
        return {text: Mark(YEAR * int(m[1]) + months * (int(m[2]) - 1), months, True) for text, m in matches.items()}
    return {text: _dated(datetime.date(int(match[1]), int(match[2]), 1)) for text, match in matches.items()}


def _dated(date: datetime.date) -> Mark:
    return Mark(YEAR * date.year + date.month - 1, None, True, date)


def _mark(text: str, order: str) -> Mark | None:
    if text.startswith("#div"):  # a spreadsheet's error, with a 0 in it
        return None
    for pattern in PARTS_OF_A_YEAR:
        if match := pattern.search(text):
            months, part = PART_LETTERS[match["letter"]], int(match["part"])
            if 1 <= part <= YEAR // months:
                return Mark(YEAR * _full_year(match["year"]) + months * (part - 1), months, True)
    spelt = text.upper()  # for the T between a date and its time
    if dates.is_spelt_as_date(spelt) or re.fullmatch(r"\d{5}|\d{8}", text):
        date = dates.readings(spelt).get(order)
        return _dated(date) if date else None
    if (number := _number_in(text)) is None:
        return None
    if FIRST_YEAR < number < LAST_YEAR and number.is_integer():
        return Mark(YEAR * number, YEAR, True)
    return Mark(number, unit_in(text) if number else None)


def _number_in(text: str) -> float | None:
    if re.fullmatch(r"\d(\.\d+)?e\+?\d\d?|\d\d?[.,]\d\d?", text):
        return float(text.replace(",", "."))
    # A spreadsheet may have dressed a year as 2,001.00.
    plain = re.sub(r"(?<=\d)[.,]0+$|(?<=^\d)[.,' \u00a0\u202f](?=\d{3}([.,]0+)?$)", "", text)
    found = re.findall(r"\d+", plain)
    if len(found) == 1 or (len(found) == 2 and len(found[0]) == 4):
        return float(found[0]) if len(found[0]) < 10 else None
    if not found and unit_in(text):
        spelt = [NUMBER_WORDS.index(word) + 1 for word in re.findall("[a-z]+", text) if word in NUMBER_WORDS]
        if spelt:
            return float(sum(spelt))
        if END_OF_FIRST_YEAR.search(text):
            return 0.0
    return None
