"""What the labels of origins and of development stand for: 2023, 4Q23, 2023-H1, Jan-24, a date, 12m, One year later."""

import calendar
import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from solvcap.calibration.triangles.model import PERIOD_NAMES, YEAR
from solvcap.tables import dates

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
MONTH = r"(jan(uary?)?|feb(ruary?)?|mar(ch|s)?|märz|apr(il)?|ma[iy]|ju[nl][eiy]?|juin|aug(ust)?|sept?(ember|embre)?"
MONTH += r"|o[ck]t(ober)?|nov(ember)?|de[cz](ember)?)"
DECIMAL_YEAR = re.compile(r"(19|20)\d\d([.,]\d+)?")
DECIMAL_SLACK = 0.05  # The label 2024.08 is this many months from February.
DAYS = re.compile(r"(?<![a-z])(days?|tagen?|jours?|dagen)(?![a-z])|(?<=\d) ?d$")
MONTH_LENGTHS, DAYS_SLACK = (365.25 / 12, 30, 364 / 12), 2.5
END_OF_FIRST_YEAR = re.compile(r"\b(end of|year.end|same year|initial|original)")


@dataclass(frozen=True)
class Mark:
    """A time in the calendar, or else a count: a lag, an age or the number of an origin."""

    number: float  # This is the count or, in the calendar, the first month, counted from January of year 0.
    months: int | None = None  # This is the length of the period or of the unit, where the label gives it.
    is_calendar: bool = False
    date: datetime.date | None = None  # A label that is a month stands for its first day.

    @property
    def is_month_end(self) -> bool:
        """Tells whether the date ends its month, allowing for the last working day."""
        return self.date is not None and self.date.day > calendar.monthrange(self.date.year, self.date.month)[1] - 4


def read_marks(labels: Sequence[str], order: str | None = None) -> list[Mark | None]:
    """Reads the labels of one axis together, since only its neighbours tell whether 2011-12 is a month."""
    texts = [" ".join(label.casefold().split()) for label in labels]
    known = _financial_years(texts) or _decimal_years(texts) or _numbered_parts(texts) or ages_in_days(texts)
    known |= {text: Mark(0) for text in ("n", "t") if f"{text}+1" in (other.replace(" ", "") for other in texts)}
    orders = [order] if order else ["dmy", "mdy"]
    return max(([known.get(text) or _mark(text, order) for text in texts] for order in orders), key=_fitness)


def unit_in(text: str) -> int | None:
    """Returns the months in the period that a heading names."""
    return next((months for months, words in UNIT_WORDS.items() if re.search(words, text.casefold())), None)


def month_number(text: str) -> int | None:
    """Returns the number of a month that is named with no year."""
    is_month = re.fullmatch(rf"({MONTH}|[^\W\d]{{3}})\.?", text.casefold())  # Marine only starts like a month.
    date = dates.readings(f"{text} 2000").get("dmy") if is_month else None
    return date.month if date else None


def ages_in_days(labels: Sequence[str]) -> dict[str, Mark]:
    """Returns ages in days as months. Bare numbers are days only if they start like 30, 60, 90 or 365, 730, 1095."""
    spelt = [text for text in labels if DAYS.search(text.casefold()) and re.search(r"\d", text)]
    bare = [text for text in labels if re.fullmatch(r"\D{0,12}\d[\d.,]*", text)]
    days = {text: number for text in spelt or bare if (number := _number_in(text.casefold())) is not None}
    for length in MONTH_LENGTHS:
        months = {text: round(number / length) for text, number in days.items()}
        if any(abs(days[text] - count * length) > (DAYS_SLACK if count else 0) for text, count in months.items()):
            continue
        first = sorted(set(months.values()) - {0})[:3]
        is_even = bool(first) and first[0] in PERIOD_NAMES and first == [first[0] * k for k in (1, 2, 3)]
        if spelt or is_even:
            return {text: Mark(count, 1) for text, count in months.items()}
    return {}


def month_name(end: float) -> str:
    """Returns the month that ends at this time, spelt like 2024-06."""
    year, month = divmod(int(end) - 1, YEAR)
    return f"{year}-{month + 1:02}"


def _fitness(marks: Sequence[Mark | None]) -> tuple[int, int]:
    """Scores a reading, in which periods should fall in different months, and on their first or last days."""
    found = [mark for mark in marks if mark]
    on_edges = sum(mark.is_month_end or (mark.date is not None and mark.date.day == 1) for mark in found)
    return len({mark.number for mark in found}), on_edges


def _financial_years(texts: Sequence[str]) -> dict[str, Mark]:
    matches = {text: match for text in texts if (match := FINANCIAL_YEAR.fullmatch(text))}
    if len(matches) < 2 or any((int(match[2]) - int(match[1])) % 100 != 1 for match in matches.values()):
        return {}
    return {text: Mark(YEAR * dates.full_year(int(match[1])), YEAR, True) for text, match in matches.items()}


def _decimal_years(texts: Sequence[str]) -> dict[str, Mark]:
    """Reads 2023.0, 2023.25 and 2023.5, as R's time series have them."""
    starts = {text: YEAR * float(text.replace(",", ".")) for text in texts if DECIMAL_YEAR.fullmatch(text)}
    if len(starts) <= max(len(set(texts)) / 2, 2) or any(abs(s - round(s)) > DECIMAL_SLACK for s in starts.values()):
        return {}
    months = min((b - a for a, b in pairwise(sorted({round(start) for start in starts.values()}))), default=YEAR)
    if months == YEAR or months not in PERIOD_NAMES:
        return {}
    return {text: Mark(round(start), months, True) for text, start in starts.items()}


def _numbered_parts(texts: Sequence[str]) -> dict[str, Mark]:
    """Reads 202401 and 2024-1 as months, unless the count starts again after 2 or 4."""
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
    if text.startswith("#div"):  # This error of a spreadsheet has a 0 in it.
        return None
    for pattern in PARTS_OF_A_YEAR:
        if match := pattern.search(text):
            months, part = PART_LETTERS[match["letter"]], int(match["part"])
            if 1 <= part <= YEAR // months:
                return Mark(YEAR * dates.full_year(int(match["year"])) + months * (part - 1), months, True)
    spelt = text.upper()  # A capital T parts a date from its time.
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
