"""An event loss table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.events import EventTable
from solvcap.calibration.event_deviations import DEVIATION, DeviationsRequest, read_deviations
from solvcap.tables import numbers, roles, units
from solvcap.tables.grid import Grid
from solvcap.tables.roles import Role
from solvcap.tables.subtotals import leave_out_subtotals
from solvcap.tables.table import Table

VOCABULARY = (
    "eventid", "id", "event", "eventnumber", "eventno", "rate", "annualrate", "eventrate", "frequency",
    "annualfrequency", "freq", "lambda", "loss", "meanloss", "expectedloss", "eventloss", "perspvalue", "mean",
    "amount",
)  # fmt: skip
EXCEEDANCE = r"exceed|\b[oa]?ep\b|cumul|return ?period|\brp\b"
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
LOSS = Role(
    "losses",
    "column",
    (
        r"^(event ?|mean ?)?loss( [a-z]{3}| gross| net)?( [km]| 000)?$|^persp ?value$",
        r"^expected ?loss$",
        r"loss|mean|amount",
    ),
    unlike=(
        rf"{DEVIATION}|{EXCEEDANCE}|exposure|exp ?value|insured value|\b(tiv|aal|max|year|id)\b|^max|annual|chance"
        r"|ratio|magnitude|speed|category"
    ),
    takes_any_heading=True,
)
EVENTS_A_DECADE = 500  # of return periods, so that the steps between their losses do not show
WHOLE = re.compile(r"0*(\d+)(?:[.,]0)?")  # as a spreadsheet or pandas may write an id


@dataclass(frozen=True)
class EventsRequest:
    column: str | None
    rate_column: str | None
    id_column: str | None
    currency_column: str | None
    unit: str | None
    where: Mapping[str, str]
    scale: float


def read_events(grid: Grid, request: EventsRequest, uncertainty: DeviationsRequest) -> EventTable:
    table = Table.of(grid, VOCABULARY)
    table.select(request.where.items())
    identity = roles.optional(table, ID, request.id_column)
    if not request.rate_column and not roles.candidates(table, RATE) and (curve := roles.headed(table, EXCEEDANCE)):
        fix = "give each event its own yearly rate, which is its rate of exceedance less that of the next larger loss"
        raise grid.error(f"is an exceedance curve and not a table of events; {fix}", None, table.title(curve[0]))
    rate = roles.required(table, RATE, request.rate_column, [identity])
    loss = roles.required(table, LOSS, request.column, [identity, rate, *map(table.named, request.where)])
    leave_out_subtotals(table, loss)
    table.note_use(ids=identity, rates=rate, losses=loss)
    units.check_one_currency(table, loss, request.currency_column)
    rates, losses = _rates(table, rate, request.unit), table.amounts(loss)
    table.refuse(losses < 0, loss, "is negative; correct it")
    deviations = read_deviations(table, uncertainty, loss, [identity, rate, loss])
    ids = _ids(table, identity)
    grid.note(f"{rates.sum():.6g} events a year, with a yearly mean of {rates @ losses * request.scale:,.7g}")
    return EventTable(ids, rates, losses * request.scale, deviations)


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


def _rates(table: Table, column: int, unit: str | None) -> Array:
    rates, grid = table.numbers(column), table.grid
    is_plain = ~np.array([numbers.has_unit(cell) for cell in table.cells(column)])
    stated = unit or units.unit_in(table.names[column])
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


def _ids(table: Table, column: int | None) -> tuple[str, ...]:
    if column is None:
        table.grid.note("no event ids, so its events are shared only with lines that use this same file")
        return tuple(f"{table.grid.sha256}:{row.line}" for row in table.rows)
    ids = [whole[1] if (whole := WHOLE.fullmatch(text)) else text.casefold() for text in table.labels(column)]
    table.refuse(np.array([not text for text in ids]), column, "has no event id; fill it in")
    table.refuse_repeats(ids, column, "if they are parts of the loss, add up each event's rows; or ")
    return tuple(ids)
