"""Exceedance curves: how often a year's worst event reaches each loss. They are turned into tables of events."""

import re
from collections.abc import Collection

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration import event_columns
from solvcap.calibration.amount_headings import NO_AMOUNT
from solvcap.calibration.event_columns import EXCEEDANCE, RETURN_PERIOD, fractions, names_events
from solvcap.calibration.event_deviations import DEVIATION, EXPOSURE
from solvcap.tables import layout, roles
from solvcap.tables.grid import Row
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

PERIOD = rf"{RETURN_PERIOD}|^(period|years)$"
CHANCE = r"prob|chance"
FREQUENCY = r"freq|\b(rate|lambda|eef)\b"
RARITY = Role(
    "return periods or chances of exceedance",
    "rate_column",
    (PERIOD, CHANCE, FREQUENCY, r"exceed|^[oa]?ep( percent)?$"),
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


def question_a_curve(table: Table, rate: int | None, identity: int | None, picked: Collection[int]) -> None:
    """Stops where a label speaks of exceedance, since rates of exceedance would be added up as those of events.

    A table that lists events by their ids may show return periods beside their own rates, and is only warned of.
    """
    grid, columns = table.grid, roles.headed(table, f"{EXCEEDANCE}|{PERIOD}")
    said = [table.names[k] for k in columns] + [
        text for text in _labels(table) if re.search(EXCEEDANCE, roles.words(text))
    ]
    said += [name for name in table.names if re.search("[>≥]", name)]
    said += [table.names[k] for k in roles.headed(table, CHANCE) if rate is None and identity is None]
    said += [] if said or rate is None else _unexplained(table, rate, identity, picked)
    if not said:
        return
    own = f"if each row says how often one event occurs by itself, give {grid.option('rates', 'own')}"
    if rate is None or rate in columns or not names_events(table, identity):
        verb = "is" if rate is None and roles.headed(table, EXCEEDANCE) else "may be"
        raise grid.error(
            f"{verb} an exceedance curve and not a table of events, as it says '{said[0]}'. To read a curve, give "
            f"{grid.option('rates', 'exceedance')}, or in place of events type its points, like catastrophes: "
            f"{{20: 15, 200: 90}}; {own}"
        )
    if periods := roles.headed(table, RETURN_PERIOD):
        grid.warn(
            "possible_exceedance_curve",
            f"{table.title(rate)} is read as each event's own rate. If it and {table.title(periods[0])} say how often "
            f"a loss is exceeded, capital is too high: give {grid.option('rates', 'exceedance')}. If not, give "
            f"{grid.option('rates', 'own')}.",
        )


def _unexplained(table: Table, rate: int, identity: int | None, picked: Collection[int]) -> list[str]:
    """The headings that a plain table of events lacks, if no row has a name and the rows could be a curve."""
    names = [k for k in table.columns if not table.has_digits(k)] + roles.headed(table, NAMES)
    if names_events(table, identity) or any(len(set(table.cells(k))) == len(table.rows) for k in names):
        return []
    besides = [identity, rate, *picked]
    found = [k for rank in roles.candidates(table, event_columns.LOSS, besides) for k in rank]
    if not found or found[0] in roles.headed(table, LEVELS):
        return [table.names[k] for k in found[:1]]
    rates, losses = table.numbers_if_any(rate), table.numbers_if_any(found[0])
    order = np.argsort(losses)
    if len(order) < 3 or not np.all(np.diff(rates[order]) < 0):
        return []
    known = roles.headed(table, f"{DEVIATION}|{EXPOSURE}|{NO_AMOUNT}|{event_columns.NO_LOSS}")
    amounts = roles.headed(table, "|".join(event_columns.LOSS.headings))
    others = [k for k in table.columns if k not in (*besides, found[0], *known, *amounts, *names)]
    qualified = [k for k in (found[0], rate) if event_columns.qualifiers(table.names[k])]
    return [table.names[k] for k in (*others, *qualified)]


def own_rates(table: Table, column: int, unit: str | None) -> Array:
    """An event with a return period of its own occurs once in so many years."""
    if column not in roles.headed(table, PERIOD) or column in roles.headed(table, FREQUENCY):
        return fractions(table, column, unit)
    periods = table.numbers(column)
    table.refuse(periods <= 0, column, "is not a return period above zero; correct it")
    table.grid.note(f"each rate is 1 over {table.title(column)}")
    return 1 / periods


def spell_out_periods(table: Table) -> None:
    """Writes a return period such as "1 in 200" or "200 years" as 200."""
    for column in roles.headed(table, RETURN_PERIOD):
        for index, (row, cell) in enumerate(zip(table.rows, table.cells(column), strict=True)):
            if isinstance(cell, str) and (match := SPELT_PERIOD.fullmatch(cell)) and match[1] != cell:
                table.rows[index] = Row(row.line, [*row.cells[:column], match[1], *row.cells[column + 1 :]])


def read_steps(
    table: Table, rate_column: str | None, column: str | None, unit: str | None, besides: Collection[int | None]
) -> tuple[int, Array]:
    """The column of losses, and the rate of an event at each of them. The rows are put in rising order of loss."""
    grid = table.grid
    rarity = roles.required(table, RARITY, rate_column, besides)
    loss = roles.required(table, LOSS, column, [*besides, rarity])
    table.note_use(exceedance=rarity, losses=loss)
    table.refuse_repeats(table.labels(rarity), rarity)
    table.refuse(table.amounts(loss) < 0, loss, "is negative; correct it")
    table.rows = [row for row, amount in zip(table.rows, table.amounts(loss), strict=True) if amount]
    if not table.rows:
        raise grid.error("has no loss above zero; check the column", None, table.title(loss))
    exceeded = _rates_of_exceedance(table, rarity, unit)
    order = np.argsort(-exceeded, kind="stable")
    table.rows = [table.rows[row] for row in order]
    message = "is below a loss that is exceeded more often, so this is no exceedance curve; check the columns"
    table.refuse(np.diff(table.amounts(loss), prepend=0) < 0, loss, message)
    if any(
        re.search(YEARLY_TOTALS, roles.words(text))
        for text in (table.names[rarity], table.names[loss], *_labels(table))
    ):
        grid.warn(
            "aggregate_curve",
            "The curve may be of the year's total (AEP), but is read as that of its worst event (OEP). Lesser events "
            "then come on top, and a treaty takes the total for one event. Give the OEP curve or a year loss table.",
        )
    grid.note("an exceedance curve in steps, with no loss between two of its points")
    return loss, -np.diff(exceeded[order], append=0)


def _rates_of_exceedance(table: Table, column: int, unit: str | None) -> Array:
    """How many events a year reach each loss, if a Poisson number of them gives the stated chance of at least one."""
    if column in roles.headed(table, PERIOD):
        periods = table.numbers(column)
        table.refuse(periods <= 1, column, "is not a return period above 1 year; correct it, or remove the row")
        return -np.log1p(-1 / periods)
    values = fractions(table, column, unit)
    if column in roles.headed(table, FREQUENCY):
        return values
    table.refuse(
        values >= 1, column, f"is not a chance below 1; correct it, or give {table.grid.option('unit', 'percent')}"
    )
    return -np.log1p(-values)


def _labels(table: Table) -> list[str]:
    """The titles, the names of the sheet and the file, and what a column of types says, such as OEP."""
    grid = table.grid
    above = [row for row in grid.rows[: layout.SEARCHED_ROWS] if row.line < table.rows[0].line]
    titles = [" ".join(map(layout.label, layout.filled(row))) for row in (above[:-1] if table.has_header else above)]
    types = {str(cell) for k in roles.headed(table, "type|curve|basis|metric|measure") for cell in table.sample(k)}
    return [*titles, grid.sheet or "", grid.path.name, *sorted(types)]
