"""The date of each claim in a listing."""

import re
from collections.abc import Collection

import numpy as np

from solvcap.arrays import Array
from solvcap.tables import roles
from solvcap.tables.grid import Row
from solvcap.tables.layout import label
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

OCCURRENCE = r"(loss|accident|acc|occurr?ence|event|incident|schaden|anfall|sinistre|survenance)"
LATER = r"report|notif|pay|paid|settle|clos|trans|book|melde|zahl"
VALUATION = r"valuation|evaluation|\bas (at|of)\b|snapshot|develop|\b(lag|dev)\b|stichtag|bordereau"
DATE = Role(
    "dates of loss",
    "date_column",
    (
        rf"{OCCURRENCE} ?(date|dt|datum|tag)|date (of |de |du )?{OCCURRENCE}|^dol$",
        rf"{OCCURRENCE} ?(year|yr|jahr)(?! ?month)|year of {OCCURRENCE}|^ay$",
        r"^(claim ?)?(date|datum)$",
        r"^(year|yr|jahr)$",
        rf"{OCCURRENCE} ?(year ?)?month|^claim ?year$",
        rf"^(?!.*({LATER})).*(date|datum|year|jahr)",
        LATER,
    ),
    unlike=rf"birth|\bdob\b|incept|expir|built|construct|{VALUATION}",
    holds="dates",
    takes_any_heading=True,
    warns_of_others=False,
)
OF_THE_LOSS = "|".join(DATE.headings[:5])
SHORT_YEAR = re.compile(r"['’]?(\d\d?)(\.0)?")
YEAR_AND_MONTH = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(\.0)?")
LAST_SHORT_YEAR = 68  # POSIX reads two digits up to this one as years of the present century.
FEW_DATES = 0.05  # the share of the claims up to which a group of dates far from the rest is a slip


def date_column(table: Table, asked: str | None, amounts: Collection[int]) -> int | None:
    """The column of the dates of loss, if there is one."""
    named = [roles.optional(table, DATE, asked)] if asked else roles.headed(table, OF_THE_LOSS, amounts)
    named = [k for k in named if k is not None and (asked or k not in roles.headed(table, DATE.unlike))]
    for column in named:
        _spell_out(table, column, is_asked=bool(asked))
    date, grid = roles.optional(table, DATE, asked, amounts), table.grid
    if date is None and named:
        grid.warn(
            "dates_not_read",
            f"Column {table.titles(named)} holds nothing that reads as a date. Write dates like 2024-12-31 or 2024.",
        )
    if date is not None and not asked and re.search(LATER, roles.words(table.names[date])):
        grid.warn(
            "dates_not_of_loss",
            f"Claims are counted by the dates in {table.title(date)}, which do not seem to be those of the loss. If "
            f"another column has those, give {grid.option('date_column', 'NAME')}.",
        )
    return date


def days_of_loss(table: Table, column: int) -> Array:
    days = table.dates(column)[0]  # either order of day and month gives the same years
    table.refuse(_is_stray(days), column, "lies years away from the other dates; correct it, or remove the row")
    return days


def _spell_out(table: Table, column: int, *, is_asked: bool) -> None:
    """Writes 89 as 1989 and 202405 as 2024-05, since only a heading can show that such numbers are dates."""
    texts = set(map(label, table.cells(column)))
    spelt = {text: f"{match[1]}-{match[2]}" for text in texts if (match := YEAR_AND_MONTH.fullmatch(text))}
    short = {text: int(match[1]) for text in texts if (match := SHORT_YEAR.fullmatch(text))}
    heading = roles.words(table.names[column])
    is_year = (is_asked or re.search("year|yr|jahr|^ay$", heading)) and not re.search("month|quarter", heading)
    if is_year and len(short) > len(texts) / 2:
        spelt |= {text: str(year) for text, year in _full_years(short).items()}
        table.grid.note("years of two digits")
    for index, row in enumerate(table.rows if spelt else ()):
        if column < len(row.cells) and (text := spelt.get(label(row.cells[column]))):
            table.rows[index] = Row(row.line, [*row.cells[:column], text, *row.cells[column + 1 :]])


def _full_years(short: dict[str, int]) -> dict[str, int]:
    """The years run on from the widest gap between them, so that 99 is followed by 00."""
    seen = sorted(set(short.values()))
    last = seen[int(np.argmax(np.diff(seen, append=seen[0] + 100)))]
    latest = last + (2000 if last <= LAST_SHORT_YEAR else 1900)
    return {text: latest - (last - year) % 100 for text, year in short.items()}


def _is_stray(days: Array) -> Array:
    """A few dates beyond a gap in which many claims would have been expected. One would stretch the years counted."""
    years = days.astype("datetime64[Y]").astype(int)
    seen, counts = np.unique(years, return_counts=True)
    empty_before = np.diff(seen, prepend=seen[0]) - 1
    usual_count = np.median(np.repeat(counts, counts))  # in the year of a typical claim
    follows_gap = (empty_before >= 2) & (empty_before * usual_count > 30)
    period = np.cumsum(follows_gap)[np.searchsorted(seen, years)]
    return np.bincount(period)[period] < FEW_DATES * len(days)
