"""A line's events: from an event loss table, a year loss table or an exceedance curve."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration import amount_headings, exceedance_curves, year_loss_tables
from solvcap.calibration.event_columns import EXCEEDANCE, ID, LOSS, RATE, codes, names_events, row_ids
from solvcap.calibration.event_deviations import DeviationsRequest, read_deviations
from solvcap.calibration.year_loss_tables import YEAR
from solvcap.tables import roles, units
from solvcap.tables.grid import Grid
from solvcap.tables.subtotals import leave_out_subtotals
from solvcap.tables.table import Table
from solvcap.underwriting.events import EventTable

VOCABULARY = (
    "eventid", "id", "event", "eventnumber", "eventno", "rate", "annualrate", "eventrate", "frequency",
    "annualfrequency", "freq", "lambda", "loss", "meanloss", "expectedloss", "eventloss", "perspvalue", "mean",
    "amount", "returnperiod", "periodweight",
)  # fmt: skip
HISTORY = (1000, 2100)  # A historical event is dated within these years.
EVENTS_A_DECADE = 500  # of return periods, so that the steps between their losses do not show


@dataclass(frozen=True)
class EventsRequest(DeviationsRequest):
    column: str | None
    rate_column: str | None
    id_column: str | None
    year_column: str | None
    currency_column: str | None
    years: int | None
    rates: str | None
    unit: str | None
    where: Mapping[str, str]
    scale: float


def read_events(grid: Grid, request: EventsRequest) -> EventTable:
    uncertainty = request
    table = Table.of(grid, VOCABULARY)
    table.select(request.where.items())
    exceedance_curves.spell_out_periods(table)
    identity = roles.optional(table, ID, request.id_column)
    if not names_events(table, identity):
        amount_headings.refuse_several_views(table)
    if request.rates == "exceedance":
        events = _curve(table, request, identity)
    elif request.years or request.year_column or (not request.rates and _has_weighted_years(table, request)):
        events = _years(table, request, uncertainty, identity)
    else:
        events = _events(table, request, uncertainty, identity)
    grid.note(f"{events.rates.sum():.6g} events a year, with a yearly mean of {events.rates @ events.losses:,.7g}")
    return events


def from_return_periods(owner: str, losses: Mapping[float, float]) -> EventTable:
    """Of a year's worst event. Its loss is linear in the log of the period, and flat after the last."""
    periods, sizes = np.array(sorted(losses.items())).T
    steps = np.linspace(
        np.log(periods[0]), np.log(periods[-1]), round(EVENTS_A_DECADE * np.log10(periods[-1] / periods[0])) + 1
    )
    rates = -np.diff(-np.log1p(-np.exp(-steps)), append=0)
    middles = np.append((steps[:-1] + steps[1:]) / 2, steps[-1])
    return EventTable(
        tuple(f"{owner}\n{k}" for k in range(len(rates))), rates, np.interp(middles, np.log(periods), sizes)
    )


def _events(table: Table, request: EventsRequest, uncertainty: DeviationsRequest, identity: int | None) -> EventTable:
    picked = list(map(table.named, request.where))
    rate = roles.optional(table, RATE, request.rate_column, [identity])
    if not request.rates:
        _question_years(table, rate, identity)
        exceedance_curves.question_a_curve(table, rate, identity, picked)
        _question_simulated_years(table, rate, identity)
    elif rate is None:
        rate = roles.optional(table, exceedance_curves.RARITY, None, [identity])
    rate = roles.required(table, RATE, request.rate_column, [identity]) if rate is None else rate
    loss = roles.required(table, LOSS, request.column, [identity, rate, *picked])
    leave_out_subtotals(table, loss)
    table.note_use(ids=identity, rates=rate, losses=loss)
    rates, losses = exceedance_curves.own_rates(table, rate, request.unit), _losses(table, request, loss)
    deviations = read_deviations(table, uncertainty, loss, [identity, rate, loss])
    if identity is None:
        table.grid.note("no event ids, so its events are shared only with lines that use this same file")
        return EventTable(row_ids(table), rates, losses, deviations, has_ids=False)
    ids = codes(table, identity, "event id")
    table.refuse_repeats(ids, identity, "if they are parts of the loss, add up each event's rows; or ")
    return EventTable(tuple(ids), rates, losses, deviations)


def _years(table: Table, request: EventsRequest, uncertainty: DeviationsRequest, identity: int | None) -> EventTable:
    grid, picked = table.grid, list(map(table.named, request.where))
    year = year_loss_tables.year_column(table, request.year_column, [identity, *picked])
    weight = roles.optional(table, year_loss_tables.WEIGHT, request.rate_column, [identity, year])
    if weight is None and not request.years:
        raise grid.error(f"does not say how many years were simulated; give {grid.option('years', 'N')}")
    taken = [identity, year, weight, *picked, *roles.headed(table, "|".join(RATE.headings))]
    loss = roles.required(table, year_loss_tables.LOSS, request.column, taken)
    table.note_use(years=year, ids=identity, weights=weight, losses=loss)
    year_loss_tables.leave_out_empty_years(table, identity, loss)
    years = tuple(codes(table, year, "year"))
    if request.years:
        year_loss_tables.check_count(table, year, years, request.years)
    chances = year_loss_tables.chances(table, years, weight, request.years, request.unit)
    year_loss_tables.question_repeats(table, year, identity, [*taken, loss])
    if not names_events(table, identity) and not request.id_column:
        year_loss_tables.question_kinds_of_row(table, years, [*taken, loss])
    losses = _losses(table, request, loss)
    deviations = read_deviations(table, uncertainty, loss, [*taken, loss])
    count = f"{1 / chances[0]:,.0f}" if chances.min() == chances.max() else "weighted"
    grid.note(f"a year loss table of {count} years, {len(set(years)):,} of them with events")
    ids = row_ids(table) if identity is None else tuple(codes(table, identity, "event id"))
    return EventTable(ids, chances, losses, deviations, years, has_ids=identity is not None)


def _curve(table: Table, request: EventsRequest, identity: int | None) -> EventTable:
    """A curve's points are no events that two lines could share, even where both curves stand in one file."""
    besides = [identity, *map(table.named, request.where)]
    loss, rates = exceedance_curves.read_steps(table, request.rate_column, request.column, request.unit, besides)
    ids = tuple(f"{row}:{loss}" for row in row_ids(table))
    return EventTable(ids, rates, _losses(table, request, loss), has_ids=False)


def _losses(table: Table, request: EventsRequest, column: int) -> Array:
    units.check_one_currency(table, column, request.currency_column)
    losses = table.amounts(column)
    table.refuse(losses < 0, column, "is negative; correct it")
    return losses * request.scale


def _has_weighted_years(table: Table, request: EventsRequest) -> bool:
    """Whether the headings name simulated years and their weights, and those weights stand in place of rates."""
    weights = [k for rank in roles.candidates(table, year_loss_tables.WEIGHT) for k in rank]
    is_used = table.named(request.rate_column) in weights if request.rate_column else not roles.candidates(table, RATE)
    return bool(weights and is_used and roles.candidates(table, YEAR))


def _question_years(table: Table, rate: int | None, identity: int | None) -> None:
    """Stops at a table with a column of years if it has no rates, or if an event recurs in another year."""
    grid, years = table.grid, [k for rank in roles.candidates(table, YEAR, [rate]) for k in rank]
    years = [k for k in years if table.has_digits(k)]
    has_chances = roles.headed(table, exceedance_curves.CHANCE) and not roles.headed(table, YEAR.headings[0])
    if not years or (rate is None and (roles.headed(table, EXCEEDANCE) or has_chances)):
        return
    ids = [] if identity is None else table.labels(identity)
    recurs = bool(ids) and len(set(zip(ids, table.labels(years[0]), strict=True))) > len(set(ids))
    if rate is None or recurs:
        cause = "its events recur" if recurs else "it has no rates"
        fix = f"give the number of simulated years, with those that had no loss, as {grid.option('years', 'N')}"
        other = "" if recurs else f". If it has rates, name them with {grid.option('rate_column', 'NAME')}"
        raise grid.error(f"seems to be a year loss table, as {cause} and it has {table.title(years[0])}; {fix}{other}")


def _question_simulated_years(table: Table, rate: int | None, identity: int | None) -> None:
    """Rates would draw the events of a simulated year apart. Years of the calendar only date historical events."""
    grid = table.grid
    for column in (k for rank in roles.candidates(table, YEAR, [rate, identity]) for k in rank if table.is_numeric(k)):
        years = table.numbers_if_any(column)
        count = len(np.unique(years))
        numbers_rows = count == len(years) and column not in roles.headed(table, YEAR.headings[0])
        if count > 1 and not numbers_rows and np.any((years < HISTORY[0]) | (years > HISTORY[1])):
            raise grid.error(
                f"may be a year loss table, as {table.title(column)} holds no years of the calendar; if so, give the "
                f"number of simulated years as {grid.option('years', 'N')}. If each event occurs by itself at its "
                f"rate, give {grid.option('rates', 'own')}"
            )
