"""The units of a column: of rates, of maturities, and the currency of amounts."""

import re
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.tables import numbers, roles
from solvcap.tables.cells import Shown
from solvcap.tables.layout import label, words
from solvcap.tables.table import Table

PER_UNIT = {"fraction": 1, "percent": 100, "bp": 10_000}
HIGHEST_PLAIN_RATE = 0.3
LOWEST_USUAL_RATE = 5e-4  # A column that stays below this has probably been divided by 100 twice.
PER_YEAR = {"years": 1, "months": 12, "weeks": 52, "days": 365.25}
TIME_WORDS = {
    "years": r"y|yrs?|years?|j|jahre?|ans?",
    "months": r"m|mos?|mths?|months?|monate?|mois",
    "weeks": r"w|wks?|weeks?",
    "days": r"d|days?|tage|jours",
}
SPAN = rf"(\d+(?:[.,]\d+)?)[ -]?({'|'.join(TIME_WORDS.values())})(?![a-z])"
CURRENCY_CODES = (
    "aed|ars|aud|bgn|brl|cad|chf|clp|cny|cop|czk|dkk|eur|gbp|hkd|hrk|huf|idr|ils|inr|isk|jpy|kmf|krw|mxn|myr|nok|nzd"
    "|pln|ron|rub|sar|sek|sgd|thb|try|twd|usd|xaf|xof|zar"
)
SYMBOLS = {"€": "EUR", "£": "GBP"}  # The other symbols stand for several currencies.
CURRENCY_HEADING = r"currency|\b(ccy|cur|curr|crncy)\b|w[äa]e?hrung|devise|valuta|moneda|divisa"
CONVERTED = rf"\b({CURRENCY_CODES}|euros?|base|reporting|home)\b"


@dataclass(frozen=True)
class UsualRates:
    """The range of a column of fractions. A column outside it may just as well be in percent."""

    lowest: float
    highest_median: float
    widest_range: float = 1.0

    def hold(self, rates: Array) -> bool:
        return bool(
            rates.min() >= self.lowest
            and rates.max() <= HIGHEST_PLAIN_RATE
            and np.median(rates) <= self.highest_median
            and np.ptp(rates) <= self.widest_range
        )


def unit_in(heading: str) -> str | None:
    if re.search(r"(?i)(\b|_)bps?\b|[a-z]Bps?$|basis.?p", heading):
        return "bp"
    return "percent" if re.search(r"(?i)%|percent|prozent|pct", heading) else None


def rates(
    table: Table, column: int, unit: str | None, usual: UsualRates, option: str = "unit", *, allow_missing: bool = False
) -> Array:
    """Returns a column of rates as fractions. A cell with no unit is in that of the option, or else the heading."""
    values, grid = table.numbers(column, allow_missing=allow_missing), table.grid
    is_plain = ~table.have_units(column)
    plain = values[is_plain & np.isfinite(values) & (values != 0)]
    if not len(plain):
        return values
    in_heading = unit_in(table.names[column])
    fix = f"give {grid.option(option, 'percent', 'bp', 'fraction')}"
    if unit is None and in_heading is None and not usual.hold(plain):
        table.refuse(is_plain & (np.abs(values) > HIGHEST_PLAIN_RATE), column, f"is too large for a fraction; {fix}")
        span = f"{plain.min():g} to {plain.max():g}"
        as_fractions = f"{plain.min():.1%} to {plain.max():.1%}"
        raise table.error(f"runs from {span}, which as fractions is {as_fractions}; {fix}", column)
    if unit is None and in_heading and np.abs(plain).max() < 0.15 and 0 < np.median(plain) < 0.08 and usual.hold(plain):
        message = f"is headed as {in_heading} but holds numbers that look like fractions; {fix}"
        raise table.error(message, column)
    if unit and in_heading and unit not in (in_heading, "fraction"):
        grid.warn(
            "unit_against_heading",
            f"Column {table.title(column)} is read in {unit}, as the option says, though its heading says "
            f"{in_heading}. If the heading is right, give {grid.option(option, in_heading)}.",
        )
    unit = unit or in_heading or "fraction"
    if unit != "fraction":
        grid.note(f"column {table.title(column)} in {unit}")
        largest = np.abs(plain).max() / PER_UNIT[unit]
        if largest < LOWEST_USUAL_RATE * (2 if unit == "percent" else 1):
            grid.warn(
                "rates_too_small",
                f"Column {table.title(column)} is read in {unit}, so no rate is above {largest:.3%}. Check its unit.",
            )
    return np.where(is_plain, values / PER_UNIT[unit], values)


def tenor(text: str) -> float | None:
    """Returns the years in a text such as 6M, 10 Yr or 1Y6M."""
    text = text.casefold()
    if text[-1:].isdigit() or not re.fullmatch(rf"(?:{SPAN} ?)+", text):
        return None
    return sum(float(count.replace(",", ".")) / PER_YEAR[_time_unit(word)] for count, word in re.findall(SPAN, text))


def _time_unit(word: str) -> str:
    return next(unit for unit, pattern in TIME_WORDS.items() if re.fullmatch(pattern, word))


def years(table: Table, column: int, unit: str | None) -> tuple[Array, bool]:
    """Returns maturities in years, and whether the file or the option gave their unit."""
    texts = [label(c) + c.format.suffix if isinstance(c, Shown) else label(c) for c in table.cells(column)]
    tenors = [tenor(text) for text in texts]
    if any(found is not None for found in tenors):
        is_wrong = [found is None for found in tenors]
        table.refuse(is_wrong, column, "has no unit of time, as the others have; write it like 6M or 10Y")
        return np.array(tenors), True
    named = (name for name, pattern in TIME_WORDS.items() if table.says(column, rf"\b(?=\w{{2}})({pattern})n?\b"))
    unit = unit or ("months" if table.says(column, "month|monat") else next(named, None))
    if unit not in (None, "years"):
        table.note(f"maturities in {unit}")
    return table.numbers(column) / PER_YEAR[unit or "years"], unit is not None


def ask_unit_of_time(table: Table, column: int) -> Exception:
    return table.ask("may be in months and not in years", column, "maturity_unit", "months", "years", "days")


def check_one_currency(table: Table, amounts: int, asked: str | None) -> None:
    """Refuses amounts in several currencies, unless their heading says that they are converted."""
    grid = table.grid
    columns = (k for k in table.columns if k != amounts and _holds_currencies(table, k))
    for column in roles.asked_for(table, asked) if asked else columns:
        found = sorted({text.upper() for text in set(table.labels(column)) if not numbers.is_missing(text)})
        if len(found) < 2:
            continue
        listed, heading = ", ".join(found[:8]), table.names[amounts]
        if not asked and says_converted(heading):
            grid.warn(
                "currencies_taken_as_converted",
                f"Column {table.title(column)} lists {listed}. The amounts in {table.title(amounts)} are taken to "
                "be in one currency, as their heading says, and exchange-rate risk is left out.",
            )
            continue
        fix = (
            f"convert the amounts to one, and then give {grid.option('currency_column', roles.NO_COLUMN)}; or keep one "
            f"with {table.where(column, found[0])}"
        )
        raise table.error(f"mixes the currencies {listed}; {fix}", column)


def says_converted(heading: str) -> bool:
    return bool(re.search(CONVERTED, words(heading)) or re.search("[€$£¥]", heading))


def _holds_currencies(table: Table, column: int) -> bool:
    sample = table.sample(column)
    if table.says(column, CURRENCY_HEADING):
        return not table.is_numeric(column) or table.says(column, "code")
    return sum(bool(re.fullmatch(f"(?i){CURRENCY_CODES}|[€$£¥]", str(cell))) for cell in sample) > 0.8 * len(sample)
