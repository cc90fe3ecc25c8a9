"""A year loss table: the events of each of some simulated years. A year that it does not list has none."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration import event_columns
from solvcap.calibration.event_columns import EXCEEDANCE, fractions
from solvcap.tables import roles
from solvcap.tables.roles import Role
from solvcap.tables.table import Table
from solvcap.underwriting.events import PROBABILITY_TOLERANCE

SIMULATED = r"(sim|simulation|simulated|trial|iteration|iter|period|year|yr|jahr|simulationsjahr)"
YEAR = Role(
    "simulated years",
    "year_column",
    (
        rf"^((model|loss|event|stochastic) ?)?({SIMULATED} ?)+(id|no|nr|num|number|index)?$",
        r"^(sample|scenario|run) ?(id|no|number)?$",
    ),
    unlike=EXCEEDANCE,
    holds="anything",
    warns_of_others=False,
)
WEIGHT = Role("weights of the years", "rate_column", (rf"^({SIMULATED} ?)?weight\b|^{SIMULATED} ?prob",))
LOSS = replace(event_columns.LOSS, unlike=event_columns.NO_LOSS)
# These tell two occurrences of one event in a year apart. Any other column that differs splits one loss into parts.
TIMING = r"\b(date|day|month|hour|minute|time|seq|sequence|occurrence|occ|order|index|datum|tag)\b"
# Rows of one year that differ in these are other events, or other parts of the portfolio, and so can be added.
ADDITIVE = r"peril|hazard|event|name|region|country|state|zone|territory|\b(lob|line|class|segment|model)\b"
ROUNDED_WEIGHT = 0.05  # This much may a weight differ from 1 / years, since models write few decimals.


def year_column(table: Table, asked: str | None, besides: Collection[int | None]) -> int:
    if not asked and table.headed("^period ?weight") and (periods := table.headed("^period( ?id)?$")):
        return periods[0]  # Open Results Data has a Year beside it, which dates the event.
    found = roles.matches(table, YEAR, besides)
    constant = [k for k in found if not table.varies(k)]
    return roles.required(table, YEAR, asked, [*besides, *(constant if len(constant) < len(found) else ())])


def leave_out_empty_years(table: Table, identity: int | None, loss: int) -> None:
    """Drops the row that a year with no event may have, which has no id and a blank or zero loss."""
    has_id = identity is not None and ~table.are_missing(identity)
    if not np.all(has_id):
        table.keep(has_id | (np.nan_to_num(table.numbers(loss, allow_missing=True)) != 0))
    if not table.rows:
        raise table.error("has no event in any year; check the column", loss)


def probabilities(table: Table, years: Sequence[str], weight: int | None, count: int | None, unit: str | None) -> Array:
    """Returns the probability of each row's year, from the number of years or from the years' weights."""
    grid = table.grid
    if weight is None:
        assert count
        return np.full(len(years), 1 / count)
    weights = fractions(table, weight, unit)
    of_year: dict[str, float] = {}
    first = np.array([of_year.setdefault(*pair) for pair in zip(years, weights.tolist(), strict=True)])
    message = "differs from an earlier row of its year, so it is no weight of a year; correct it, or give only"
    table.refuse(weights != first, weight, f"{message} {grid.option('years', 'N')}")
    if count and not np.ptp(weights):
        if weights[0] != 1 and abs(weights[0] * count - 1) > ROUNDED_WEIGHT:
            raise table.error(
                f"gives each year the weight {weights[0]:g}, and not 1 in {count:,}; correct or remove the years",
                weight,
            )
        return np.full(len(years), 1 / count)
    total = sum(of_year.values())
    if total > 1 + PROBABILITY_TOLERANCE:
        fix = f"give each year its chance or, if all are equally likely, give {grid.option('years', 'N')}"
        raise table.error(f"adds up to {total:.6g} over the years, which is above 1; {fix}", weight)
    table.refuse(weights == 0, weight, "gives a year no chance; write more decimals, or remove the row")
    return weights / max(total, 1)


def check_count(table: Table, column: int, years: Sequence[str], count: int) -> None:
    """Refuses a number of years that is too small for those that are listed."""
    listed = set(years)
    numbered = [int(text) for text in listed if text.isdecimal()]
    span = max(numbered) - min(numbered) + 1 if numbered else 0
    if max(span, len(listed)) > count:
        found = f"runs from {min(numbered)} to {max(numbered)}" if span > count else f"lists {len(listed):,} years"
        fix = "give the number of years that were simulated, with those that had no loss"
        raise table.error(f"{found}, which does not fit years: {count}; {fix}", column)


def question_repeats(table: Table, year: int, identity: int | None, used: Collection[int | None]) -> None:
    """Asks where several rows may be samples or parts of one event's loss, and so no separate events."""
    grid = table.grid
    for column in table.headed(r"^sample ?(id|type|no|number)?$|^sidx$", [year]):
        if len(kinds := list(dict.fromkeys(table.labels(column)))) > 1:
            fix = f"pick one, as with {table.where(column, kinds[0])}"
            raise table.error(f"holds {len(kinds):,} samples of the same years; {fix}", column)
    if identity is None or len(set(zip(table.cells(year), table.cells(identity), strict=True))) == len(table.rows):
        return
    timing = table.headed(TIMING, used)
    keys = list(zip(*map(table.labels, (year, identity, *timing)), strict=True))
    if len(set(keys)) == len(keys):
        return
    others = [k for k in table.columns if k not in (*used, *timing)]
    each = f"if each row is an event by itself, give {grid.option('id_column', roles.NO_COLUMN)}"
    for column in others:
        labels = table.labels(column)
        if len(set(zip(keys, labels, strict=True))) > len(set(keys)):
            fix = f"add up each event's rows, or pick some, as with {table.where(column, labels[0])}; {each}"
            raise grid.error(f"gives an event several rows in one year, by {table.title(column)}; {fix}")
    grid.warn(
        "event_recurs_in_a_year",
        f"{len(keys) - len(set(keys)):,} rows repeat an event within its year, and are read as further occurrences. "
        "If they are parts of one loss, add them up, so that treaties see that loss whole.",
    )


def question_kinds_of_row(table: Table, years: Sequence[str], used: Collection[int | None]) -> None:
    """Asks about a label that differs within a year, which without event ids may mark views of one loss."""
    grid, coded = table.grid, table.headed(r"\b(id|code|type)$|perspective|basis|view")
    for column in (k for k in table.columns if k not in (*used, *table.headed(TIMING))):
        if table.is_spelt_as_dates(column) or (table.is_numeric(column) and column not in coded):
            continue
        labels = table.labels(column)
        kinds = set(labels)
        if len(kinds) == len(labels) or len(set(zip(years, labels, strict=True))) == len(set(years)):
            continue
        has_total = any(re.match(r"(?i)(all|total|combined)\b", kind) for kind in kinds)
        if has_total or not table.says(column, ADDITIVE):
            raise grid.error(
                f"gives a year several rows, by {table.title(column)}; if they show the same losses, pick some, as "
                f"with {table.where(column, labels[0])}; if each row is an event by itself, give "
                f"{grid.option('id_column', roles.NO_COLUMN)}"
            )
