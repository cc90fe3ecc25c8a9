"""The columns that event loss tables, year loss tables and exceedance curves have in common."""

import re
from functools import partial

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration import amount_headings
from solvcap.calibration.event_deviations import DEVIATION
from solvcap.tables import numbers, roles, units
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

RETURN_PERIOD = (
    r"\b(ret|rtn) ?(pd|per)|return ?(period|time|years?)|\b(rp|rtp|ari)\b|recurrence|\b(1|one|once) in\b|wiederkehr"
    r"|j[äa]e?hrlichkeit|de retour|de retorno|di ritorno"
)
EXCEEDANCE = (
    rf"exceed|\b[oac]?ep\b|\b(eef|percentile|quantile)\b|cumul|at least|or more|greater|[üu]e?berschreit"
    rf"|{RETURN_PERIOD}"
)
ID = Role(
    "event ids",
    "id_column",
    (r"^event ?(id|number|no|nr)$", r"^id$", r"^event$"),
    holds="anything",
    warns_of_others=False,
)
RATE = Role(
    "yearly rates",
    "rate_column",
    (r"^((annual|yearly|event|occurrence) ?)*(rate|lambda)\b", r"^((annual|yearly|event) ?)*(frequency|freq)\b"),
    unlike=rf"{EXCEEDANCE}|on line|exchange",
)
NO_LOSS = (
    rf"{DEVIATION}|{EXCEEDANCE}|exposure|exp ?value|insured value|\b(tiv|aal|max|id)\b|^max|chance|ratio|magnitude"
    r"|speed|category|^loss year$"
)
OF_AN_EVENT = (
    "event|mean|expected|average|avg|modell?ed|persp|occurrence|annual|aggregate|year(ly)?|cat|per|rate|lambda"
    "|freq(uency)?"
)
qualifiers = partial(amount_headings.qualifiers, also_plain=OF_AN_EVENT)
LOSS = Role(
    "losses",
    "column",
    (
        r"^(event ?|mean ?)?loss( [a-z]{3}| gross| net)?( [km]| 000)?$|^persp ?value$",
        r"^expected ?loss$",
        r"loss|mean|amount",
        r"damage|schaden|\b(gross|net|ground up)\b",
    ),
    unlike=rf"{NO_LOSS}|\byear\b|annual",
    takes_any_heading=True,
    telling=rf"^(?!.*({NO_LOSS})).*(loss|persp ?value)|^persp ?value$",
    hints=amount_headings.BARE_CURRENCY,
    no_rivals=amount_headings.NO_AMOUNT,
    qualifiers=qualifiers,
)
SCALED_RATE = r"(?i)(\bper|\bpro|[x*\u00d7])[ _]?1[,. ]?0|per ?(mille|thousand|century|decade)|promille|‰"
WHOLE = re.compile(r"0*(\d+)(?:[.,]0)?")  # as a spreadsheet or pandas may write an id
EXACT_WHOLES = 2**53  # Beyond this, two ids may be the same float.


def fractions(table: Table, column: int, unit: str | None) -> Array:
    """Rates or chances, from the unit of their cell, of the option or of the heading."""
    rates, grid = table.numbers(column), table.grid
    is_plain = ~np.array([numbers.has_unit(cell) for cell in table.cells(column)])
    stated = unit or units.unit_in(table.names[column])
    if not unit and re.search(SCALED_RATE, table.names[column]):
        fix = f"convert them to one year, or if they are so already, give {grid.option('unit', 'fraction')}"
        raise grid.error(f"is headed as a multiple of the yearly rates; {fix}", None, table.title(column))
    if stated in ("percent", "bp") and is_plain.any():
        grid.note(f"column {table.title(column)} in {stated}")
        rates = np.where(is_plain, rates / units.PER_UNIT[stated], rates)
    table.refuse(rates < 0, column, "is negative; correct it")
    if stated is None and is_plain.all() and np.median(rates) > 1:
        grid.warn(
            "unusual_event_rates",
            f"Most events are read as happening more than once a year. If {table.title(column)} is in percent, give "
            f"{grid.option('unit', 'percent')}; if it holds return periods, divide 1 by each.",
        )
    return rates


def codes(table: Table, column: int, what: str) -> list[str]:
    """Ids of events or years, spelt so that 01040, 1040.0 and 1,040 are the same in every line's table."""
    found = [text if text.isdecimal() and text[0] != "0" else _code(text) for text in table.labels(column)]
    if not all(map(str.isdecimal, found)) and table.is_numeric(column):
        values = table.numbers_if_any(column)
        if np.all((values % 1 == 0) & (np.abs(values) < EXACT_WHOLES)):
            found = [str(int(value)) for value in values]
    table.refuse(np.array([not text for text in found]), column, f"has no {what}; fill it in")
    return found


def _code(text: str) -> str:
    return whole[1] if (whole := WHOLE.fullmatch(text)) else text.casefold()


def names_events(table: Table, identity: int | None) -> bool:
    """A column that is headed just ID may only number the rows."""
    return identity in roles.headed(table, "event")


def row_ids(table: Table) -> tuple[str, ...]:
    """These stand in for event ids, and so are shared only by the lines that use this same file."""
    return tuple(f"{table.grid.sha256}:{row.line}" for row in table.rows)
