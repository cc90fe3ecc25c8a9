"""The date and the currency of returns, from the text beside their tables."""

import calendar
import datetime
import re
from collections.abc import Sequence

FLOORS_IN_EUROS = 1.0e6, 8.2e6  # the absolute floor of the MCR has always been between these
UNITS = {1.0: "", 1e3: " thousand", 1e6: " m"}
UNIT_WORDS = {
    1e3: r"thousand|tausend|tsd|migliaia|milliers|miles|tys|tis\b|tus[ei]n|ezer|хил|\bmii\b|000",
    1e6: r"milli[oó]|miljo|mio|milion|mln|млн|(?:eur|[€£]) ?m\b",
}
PREFIXES = {"k": 1e3, "t": 1e3, "m": 1e6}
CODE = re.compile(r"\b([kmt]?) ?(eur|bgn|chf|czk|dkk|gbp|huf|isk|nok|pln|ron|sek|usd)\b")
SIGNS = {
    "€": "eur",
    "£": "gbp",
    "лв": "bgn",
    "zł": "pln",
    "kč": "czk",
    r"\bft\b": "huf",
    r"\b(?:in|en|di) euros?\b": "eur",
}
DECEMBER = r"(?:12|d[eéi][cszk]\w*|grud\w+|prosin\w+|joulu\w+|дек\w+)"
YEAR_ENDS = (
    re.compile(rf"\b31(?:st)?\W{{1,2}}(?:de )?{DECEMBER}(?: de)?\W{{1,2}}(20\d\d|[1-4]\d)\b"),
    re.compile(rf"\b{DECEMBER}\W31(?:st)?\W{{1,2}}(20\d\d)\b"),
    re.compile(r"\b(20\d\d)\W12\W31\b"),
)
QUARTER_END = re.compile(r"\b3[01]\W{1,2}(0?[369]|mar|jun|sep)[a-z]*\W{1,2}(20\d\d)\b")
MONTHS = {"mar": 3, "jun": 6, "sep": 9}


def date_in(titles: Sequence[str]) -> datetime.date | None:
    """The latest year end that is named; with none, the latest end of a quarter."""
    text = "\n".join(titles).casefold()
    if years := [int(year) % 2000 + 2000 for pattern in YEAR_ENDS for year in pattern.findall(text)]:
        return datetime.date(max(years), 12, 31)
    months = [(int(year), MONTHS.get(month) or int(month)) for month, year in QUARTER_END.findall(text)]
    return datetime.date(*max(months), calendar.monthrange(*max(months))[1]) if months else None


def currency_in(titles: Sequence[str], floor: float | None) -> str | None:
    """A label from the first title that names a currency. In euros, the MCR's floor tells the unit best."""
    for title in map(str.casefold, titles):
        found = CODE.search(title)
        code = found[2] if found else next((code for sign, code in SIGNS.items() if re.search(sign, title)), None)
        if code == "eur" and (label := unit_by_floor(floor)):
            return label
        if code:
            unit = next((unit for unit, words in UNIT_WORDS.items() if re.search(words, title)), 1.0)
            return code.upper() + UNITS[PREFIXES.get(found[1], unit) if found else unit]
    return None


def unit_by_floor(floor: float | None) -> str | None:
    """If the amounts are in euros."""
    low, high = FLOORS_IN_EUROS
    return next((f"EUR{label}" for unit, label in UNITS.items() if floor and low <= floor * unit <= high), None)
