"""Exceedance curves, which say how often a year's worst event reaches each loss, as tables of events."""

import re
from collections.abc import Collection

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration import event_columns
from solvcap.calibration.amount_headings import NO_AMOUNT
from solvcap.calibration.event_columns import DEVIATION, EXCEEDANCE, EXPOSURE, RETURN_PERIOD, EventsRequest, fractions
from solvcap.tables import layout, roles
from solvcap.tables.layout import words
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

PERIOD = rf"{RETURN_PERIOD}|^(period|years)$"
PROBABILITY = r"prob|chance"
FREQUENCY = r"freq|\b(rate|lambda|eef)\b"
RARITY = Role(
    "return periods or chances of exceedance",
    "rate_column",
    (PERIOD, PROBABILITY, FREQUENCY, r"exceed|^[oa]?ep( percent)?$"),
    unlike=r"loss|non ?exceed",
    warns_of_others=False,
)
LOSS = Role(
    "losses",
    "column",
    (r"loss|amount|schaden|\b([oa]ep|pml|var|gross|net)\b",),
    unlike=rf"{DEVIATION}|prob|chance|percent|ratio|{FREQUENCY}|\b([tc] ?va ?r|tce|cte|es|aal)\b|shortfall",
    takes_any_heading=True,
    no_rivals=NO_AMOUNT,
)
LEVELS = r"\b(t? ?va ?r|threshold)\b"
NAMES = r"event|scenario|name|description"
SPELT_PERIOD = re.compile(r"(?i)(?:(?:1|one)[- ]?(?:in|:|/)[- ]?)?(\d[\d.,' ]*?)[- ]?(?:y|yrs?|years?)?")
YEARLY_TOTALS = r"\baep\b|aggregate"


def question_a_curve(table: Table, rate: int | None, identity: int | None) -> None:
    """Asks where a label speaks of exceedance, since rates of exceedance would be added up as those of events.

    A table that lists events by their ids may show return periods beside their rates, and only gets a warning.
    """
    grid, columns = table.grid, table.headed(f"{EXCEEDANCE}|{PERIOD}")
    said = [table.names[k] for k in columns] + [text for text in _labels(table) if re.search(EXCEEDANCE, words(text))]
    said += [name for name in table.names if re.search("[>≥]", name)]
    said += [table.names[k] for k in table.headed(PROBABILITY) if rate is None and identity is None]
    said += [] if said or rate is None else _unexplained(table, rate, identity)
    if not said:
        return
    if_events = f"if each row says how often one event occurs by itself, give {grid.option('rates', 'own')}"
    if rate is None or rate in columns or not table.says(identity, "event"):
        verb = "is" if rate is None and table.headed(EXCEEDANCE) else "may be"
        raise grid.error(
            f"{verb} an exceedance curve and not a table of events, as it says '{said[0]}'. To read a curve, give "
            f"{grid.option('rates', 'exceedance')}, or in place of events type its points, like catastrophes: "
            f"{{20: 15, 200: 90}}; {if_events}"
        )
    if periods := table.headed(RETURN_PERIOD):
        grid.warn(
            "possible_exceedance_curve",
            f"{table.title(rate)} is read as each event's own rate. If it and {table.title(periods[0])} say how often "
            f"a loss is exceeded, capital is too high: give {grid.option('rates', 'exceedance')}. If not, give "
            f"{grid.option('rates', 'own')}.",
        )


def _unexplained(table: Table, rate: int, identity: int | None) -> list[str]:
    """Returns the headings that a plain table of events lacks, if no row has a name and the rows could be a curve."""
    names = [k for k in table.columns if not table.has_digits(k)] + table.headed(NAMES)
    if table.says(identity, "event") or any(len(set(table.cells(k))) == len(table.rows) for k in names):
        return []
    besides = [identity, rate, *table.selectors]
    found = roles.matches(table, event_columns.LOSS, besides)
    if not found or table.says(found[0], LEVELS):
        return [table.names[k] for k in found[:1]]
    rates, losses = table.numbers_if_any(rate), table.numbers_if_any(found[0])
    order = np.argsort(losses)
    if len(order) < 3 or not np.all(np.diff(rates[order]) < 0):
        return []
    known = table.headed(f"{DEVIATION}|{EXPOSURE}|{NO_AMOUNT}|{event_columns.NO_LOSS}")
    amounts = table.headed("|".join(event_columns.LOSS.headings))
    others = [k for k in table.columns if k not in (*besides, found[0], *known, *amounts, *names)]
    qualified = [k for k in (found[0], rate) if event_columns.qualifiers(table.names[k])]
    return [table.names[k] for k in (*others, *qualified)]


def event_rates(table: Table, column: int, unit: str | None) -> Array:
    """Returns each event's yearly rate, which is 1 over its return period if the column holds those."""
    if not table.says(column, PERIOD) or table.says(column, FREQUENCY):
        return fractions(table, column, unit)
    periods = table.numbers(column)
    table.refuse(periods <= 0, column, "is not a return period above zero; correct it")
    table.note(f"each rate is 1 over {table.title(column)}")
    return 1 / periods


def spell_out_periods(table: Table) -> None:
    """Writes a return period such as "1 in 200" or "200 years" as 200."""
    for column in table.headed(RETURN_PERIOD):
        matches = (SPELT_PERIOD.fullmatch(cell) if isinstance(cell, str) else None for cell in table.cells(column))
        table.respell(column, (match[1] if match else None for match in matches))


def read_steps(table: Table, request: EventsRequest, besides: Collection[int | None]) -> tuple[int, Array]:
    """Returns the column of losses and the rate of an event at each loss, and sorts the rows by their loss."""
    grid = table.grid
    rarity = roles.required(table, RARITY, request.rate_column, besides)
    loss = roles.required(table, LOSS, request.column, [*besides, rarity])
    table.note_use(exceedance=rarity, losses=loss)
    table.refuse_repeats(table.labels(rarity), rarity)
    table.refuse(table.amounts(loss) < 0, loss, "is negative; correct it")
    table.keep(table.amounts(loss))
    if not table.rows:
        raise table.error("has no loss above zero; check the column", loss)
    exceeded = _rates_of_exceedance(table, rarity, request.unit)
    order = np.argsort(-exceeded, kind="stable")
    table.rows = [table.rows[row] for row in order]
    message = "is below a loss that is exceeded more often, so this is no exceedance curve; check the columns"
    table.refuse(np.diff(table.amounts(loss), prepend=0) < 0, loss, message)
    if any(re.search(YEARLY_TOTALS, words(text)) for text in (table.names[rarity], table.names[loss], *_labels(table))):
        grid.warn(
            "aggregate_curve",
            "The curve may be of the year's total (AEP), but is read as that of its worst event (OEP). Lesser events "
            "then come on top, and a treaty takes the total for one event. Give the OEP curve or a year loss table.",
        )
    grid.note("an exceedance curve in steps, with no loss between two of its points")
    return loss, -np.diff(exceeded[order], append=0)


def _rates_of_exceedance(table: Table, column: int, unit: str | None) -> Array:
    """Returns the Poisson rate -log(1 - p) of the events that reach each loss with the yearly probability p."""
    if table.says(column, PERIOD):
        periods = table.numbers(column)
        table.refuse(periods <= 1, column, "is not a return period above 1 year; correct it, or remove the row")
        return -np.log1p(-1 / periods)
    values = fractions(table, column, unit)
    if table.says(column, FREQUENCY):
        return values
    table.refuse(values >= 1, column, f"is not a chance below 1; correct it, or give {table.option('unit', 'percent')}")
    return -np.log1p(-values)


def _labels(table: Table) -> list[str]:
    """Returns the titles, the names of the sheet and the file, and what a column of types says, such as OEP."""
    types = {str(cell) for k in table.headed("type|curve|basis|metric|measure") for cell in table.sample(k)}
    return [*map(layout.text_of, table.captions()), table.grid.sheet or "", table.grid.path.name, *sorted(types)]
