"""A line's events: from an event loss table, a year loss table or an exceedance curve."""

from collections.abc import Mapping

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration import amount_headings, exceedance_curves, year_loss_tables
from solvcap.calibration.event_columns import EXCEEDANCE, ID, LOSS, RATE, EventsRequest, codes, read_deviations, row_ids
from solvcap.calibration.year_loss_tables import YEAR
from solvcap.tables import roles, units
from solvcap.tables.grid import Grid
from solvcap.tables.table import Table
from solvcap.underwriting.events import EventTable

VOCABULARY = (
    "eventid", "id", "event", "eventnumber", "eventno", "rate", "annualrate", "eventrate", "frequency",
    "annualfrequency", "freq", "lambda", "loss", "meanloss", "expectedloss", "eventloss", "perspvalue", "mean",
    "amount", "returnperiod", "periodweight",
)  # fmt: skip
HISTORY = (1000, 2100)  # A historical event is dated within these years.
EVENTS_A_DECADE = 500  # A tenfold span of return periods has so many that their steps do not show.


def read_events(grid: Grid, request: EventsRequest) -> EventTable:
    table = Table.of(grid, VOCABULARY, where=request.where)
    exceedance_curves.spell_out_periods(table)
    identity = roles.optional(table, ID, request.id_column)
    if not table.says(identity, "event"):
        amount_headings.refuse_several_views(table)
    if request.rates == "exceedance":
        events = _curve(table, request, identity)
    elif request.years or request.year_column or (not request.rates and _has_weighted_years(table, request)):
        events = _years(table, request, identity)
    else:
        events = _events(table, request, identity)
    grid.note(f"{events.rates.sum():.6g} events a year, with a yearly mean of {events.rates @ events.losses:,.7g}")
    return events


def from_return_periods(owner: str, losses: Mapping[float, float]) -> EventTable:
    """Returns events whose worst in a year has these losses by return period T.

    The loss is linear in log T, and flat after the last period. Events that reach it come at the rate -log(1 - 1 / T).
    """
    periods, sizes = np.array(sorted(losses.items())).T
    steps = np.linspace(
        np.log(periods[0]), np.log(periods[-1]), round(EVENTS_A_DECADE * np.log10(periods[-1] / periods[0])) + 1
    )
    rates = -np.diff(-np.log1p(-np.exp(-steps)), append=0)
    middles = np.append((steps[:-1] + steps[1:]) / 2, steps[-1])
    return EventTable(
        tuple(f"{owner}\n{k}" for k in range(len(rates))), rates, np.interp(middles, np.log(periods), sizes)
    )


def _events(table: Table, request: EventsRequest, identity: int | None) -> EventTable:
    rate = roles.optional(table, RATE, request.rate_column, [identity])
    if not request.rates:
        _question_years(table, rate, identity)
        exceedance_curves.question_a_curve(table, rate, identity)
        _question_simulated_years(table, rate, identity)
    elif rate is None:
        rate = roles.optional(table, exceedance_curves.RARITY, None, [identity])
    rate = roles.required(table, RATE, request.rate_column, [identity]) if rate is None else rate
    loss = roles.required(table, LOSS, request.column, [identity, rate, *table.selectors])
    table.leave_out_totals(loss)
    table.note_use(ids=identity, rates=rate, losses=loss)
    rates, losses = exceedance_curves.event_rates(table, rate, request.unit), _losses(table, request, loss)
    deviations = read_deviations(table, request, loss, [identity, rate, loss])
    if identity is None:
        table.note("no event ids, so its events are shared only with lines that use this same file")
        return EventTable(row_ids(table), rates, losses, deviations, has_ids=False)
    ids = codes(table, identity, "event id")
    table.refuse_repeats(ids, identity, "if they are parts of the loss, add up each event's rows; or ")
    return EventTable(tuple(ids), rates, losses, deviations)


def _years(table: Table, request: EventsRequest, identity: int | None) -> EventTable:
    grid = table.grid
    year = year_loss_tables.year_column(table, request.year_column, [identity, *table.selectors])
    weight = roles.optional(table, year_loss_tables.WEIGHT, request.rate_column, [identity, year])
    if weight is None and not request.years:
        raise grid.ask("does not say how many years were simulated", "years", "N")
    taken = [identity, year, weight, *table.selectors, *table.headed("|".join(RATE.headings))]
    loss = roles.required(table, year_loss_tables.LOSS, request.column, taken)
    table.note_use(years=year, ids=identity, weights=weight, losses=loss)
    year_loss_tables.leave_out_empty_years(table, identity, loss)
    table.leave_out_totals(loss)
    years = tuple(codes(table, year, "year"))
    if request.years:
        year_loss_tables.check_count(table, year, years, request.years)
    probabilities = year_loss_tables.probabilities(table, years, weight, request.years, request.unit)
    year_loss_tables.question_repeats(table, year, identity, [*taken, loss])
    if not table.says(identity, "event") and not request.id_column:
        year_loss_tables.question_kinds_of_row(table, years, [*taken, loss])
    losses = _losses(table, request, loss)
    deviations = read_deviations(table, request, loss, [*taken, loss])
    count = f"{1 / probabilities[0]:,.0f}" if probabilities.min() == probabilities.max() else "weighted"
    grid.note(f"a year loss table of {count} years, {len(set(years)):,} of them with events")
    ids = row_ids(table) if identity is None else tuple(codes(table, identity, "event id"))
    return EventTable(ids, probabilities, losses, deviations, years, has_ids=identity is not None)


def _curve(table: Table, request: EventsRequest, identity: int | None) -> EventTable:
    """Reads a curve. Its points are no events that two lines could share, even where both curves are in one file."""
    loss, rates = exceedance_curves.read_steps(table, request, [identity, *table.selectors])
    ids = tuple(f"{row}:{loss}" for row in row_ids(table))
    return EventTable(ids, rates, _losses(table, request, loss), has_ids=False)


def _losses(table: Table, request: EventsRequest, column: int) -> Array:
    units.check_one_currency(table, column, request.currency_column)
    losses = table.amounts(column)
    table.refuse(losses < 0, column, "is negative; correct it")
    table.grid.note_control_total(losses, "losses")
    return losses * request.scale


def _has_weighted_years(table: Table, request: EventsRequest) -> bool:
    """Tells whether the headings name simulated years and their weights, and those weights stand in place of rates."""
    weights = roles.matches(table, year_loss_tables.WEIGHT)
    is_used = table.named(request.rate_column) in weights if request.rate_column else not roles.candidates(table, RATE)
    return bool(weights and is_used and roles.candidates(table, YEAR))


def _question_years(table: Table, rate: int | None, identity: int | None) -> None:
    """Asks about a table with a column of years if it has no rates, or if an event recurs in another year."""
    grid, years = table.grid, list(filter(table.has_digits, roles.matches(table, YEAR, [rate])))
    has_probabilities = table.headed(exceedance_curves.PROBABILITY) and not table.headed(YEAR.headings[0])
    if not years or (rate is None and (table.headed(EXCEEDANCE) or has_probabilities)):
        return
    ids = [] if identity is None else table.labels(identity)
    recurs = bool(ids) and len(set(zip(ids, table.labels(years[0]), strict=True))) > len(set(ids))
    if rate is None or recurs:
        cause = "its events recur" if recurs else "it has no rates"
        fix = f"give the number of simulated years, with those that had no loss, as {grid.option('years', 'N')}"
        other = "" if recurs else f". If it has rates, name them with {grid.option('rate_column')}"
        raise grid.error(f"seems to be a year loss table, as {cause} and it has {table.title(years[0])}; {fix}{other}")


def _question_simulated_years(table: Table, rate: int | None, identity: int | None) -> None:
    """Asks about years that are not the calendar's, since rates would draw the events of a simulated year apart."""
    grid = table.grid
    for column in filter(table.is_numeric, roles.matches(table, YEAR, [rate, identity])):
        years = table.numbers_if_any(column)
        count = len(np.unique(years))
        numbers_rows = count == len(years) and not table.says(column, YEAR.headings[0])
        if count > 1 and not numbers_rows and np.any((years < HISTORY[0]) | (years > HISTORY[1])):
            raise grid.error(
                f"may be a year loss table, as {table.title(column)} holds no years of the calendar; if so, give the "
                f"number of simulated years as {grid.option('years', 'N')}. If each event occurs by itself at its "
                f"rate, give {grid.option('rates', 'own')}"
            )
