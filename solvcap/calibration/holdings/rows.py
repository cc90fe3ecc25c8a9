"""Which rows of a holdings file are the bonds of one portfolio on one day."""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from solvcap.calibration.holdings.sectors import CIC_CATEGORIES, cic_parts
from solvcap.calibration.holdings.templates import Listing
from solvcap.tables import numbers, roles
from solvcap.tables.grid import Row, lines_of, without_rows
from solvcap.tables.subtotals import leave_out_subtotals
from solvcap.tables.table import Table

NO_BOND = re.compile(
    r"(?i)\b(cash|money market|liquidit\w*|deposits?|fx|forwards?|futures?|swaps?|derivatives?|margin|shares|etf)\b"
    r"|^(equity|equities|(common )?stocks?|share|(investment |mutual )?funds?|options?|property|real estate)$"
)
AS_AT = r"\bas ?(of|at)\b|(valuation|report|reporting|position|holdings?) ?date|stichtag|snapshot"
ADD_THEM = "Add them as assets of their own, and leave them out of any value that is given to these bonds."


def refuse_several_portfolios(listing: Listing) -> None:
    """Refuses a file that holds several days, or in TPT several funds or share classes."""
    table = listing.table
    stated = {
        listing.fields[name]: what
        for name, what in (("portfolio", "portfolios"), ("date", "dates"))
        if name in listing.fields
    }
    for column in (*stated, *roles.headed(table, AS_AT)):
        found = list(dict.fromkeys(filter(None, table.labels(column))))
        if len(found) > 1 and (column in stated or len(found) <= len(table.rows) / 2):
            fix = f"pick one, as with {table.where(column, found[-1])}; or if it is one portfolio, remove this column"
            several = f"{len(found)} {stated.get(column, 'dates')}"
            raise table.grid.error(f"holds the bonds of {several}; {fix}", None, table.title(column))


def valuation_date(listing: Listing, given: datetime.date | None) -> datetime.date | None:
    """Returns the date that was given, or else a template's own, and warns if they differ."""
    table, column = listing.table, listing.fields.get("date")
    if column is None or not all(table.labels(column)):
        return given
    readings = table.dates(column)
    own: list[datetime.date] = [days[0].item() for days in readings]
    if given and min(abs((day - given).days) for day in own) > 4:  # Prices are those of the last working day.
        table.grid.warn(
            "holdings_of_another_date",
            f"The holdings are valued at {own[0]}, but their maturities are counted from {given}. Check both dates.",
        )
    return given or table.one_reading(readings, column)[0].item()


def leave_out_by_cic(listing: Listing, value: int) -> None:
    """Keeps government and corporate bonds, which are categories 1 and 2, and names the rest with their worth."""
    table, column = listing.table, listing.fields.get("cic")
    if column is None:
        return
    texts = table.labels(column)
    is_wrong = np.array([not (cic_parts(text) or numbers.is_missing(text)) for text in texts])
    table.refuse(is_wrong, column, "is not a CIC; write it like DE11, or leave it blank for a bond")
    others: dict[str, list[Row]] = defaultdict(list)
    for row, parts in zip(table.rows, map(cic_parts, texts), strict=True):
        if parts and parts[1][0] in CIC_CATEGORIES:
            others[CIC_CATEGORIES[parts[1][0]]].append(row)
    listed = "; ".join(f"{kind} worth {_worth(table, rows, value)} ({lines_of(rows)})" for kind, rows in others.items())
    table.rows = without_rows(table.rows, (row for rows in others.values() for row in rows))
    if not table.rows:
        raise table.grid.error(f"has no bonds, but only {listed}; give those as assets of their own types")
    if others:
        table.grid.warn("holdings_left_out", f"Rows that are no bonds by their CIC are left out: {listed}. {ADD_THEM}")


def leave_out_totals_and_cash(listing: Listing, value: int, term: int) -> None:
    """A fund's list of holdings has rows for its cash, shares and hedges, which have no maturity and here no CIC."""
    table, column = listing.table, listing.fields.get("cic")
    coded = (
        set()
        if column is None
        else {row.line for row, text in zip(table.rows, table.labels(column), strict=True) if cic_parts(text)}
    )
    if len(coded) == len(table.rows):
        return
    leave_out_subtotals(table, value)
    undated = [row for row, cell in zip(table.rows, table.cells(term), strict=True) if numbers.is_missing(cell)]
    cash = [row for row in undated if row.line not in coded and any(NO_BOND.search(str(cell)) for cell in row.cells)]
    if not cash or len(cash) == len(table.rows):
        return
    names = ", ".join(f"'{_name(row)}'" for row in cash[:5]) + (", ..." if len(cash) > 5 else "")
    table.grid.warn(
        "holdings_left_out",
        f"Cash and other rows with no maturity are left out: {names} ({lines_of(cash)}), worth "
        f"{_worth(table, cash, value)} in all. {ADD_THEM}",
    )
    table.rows = without_rows(table.rows, cash)


def _worth(table: Table, rows: Sequence[Row], value: int) -> str:
    """The whole column is read, since only that may show its decimal mark."""
    lines = {row.line for row in rows}
    amounts = table.numbers(value, allow_missing=True)[[row.line in lines for row in table.rows]]
    return f"{np.nansum(amounts):,.12g}"


def _name(row: Row) -> str:
    return next(cell for cell in row.cells if isinstance(cell, str) and re.search(r"[^\W\d]", cell))
