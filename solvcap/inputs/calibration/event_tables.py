"""An event loss table."""

import numpy as np

from solvcap.balance_sheet.events import EventTable
from solvcap.inputs.tables.grid import Grid
from solvcap.inputs.tables.table import Table

IDS = ("eventid", "id", "event", "eventnumber", "eventno")
RATES = ("rate", "annualrate", "eventrate", "frequency", "annualfrequency", "freq", "lambda")
LOSSES = ("loss", "meanloss", "expectedloss", "eventloss", "perspvalue", "mean", "amount")


def read_events(grid: Grid, column: str | None, scale: float) -> EventTable:
    table = Table.of(grid, IDS, RATES, LOSSES)
    identity, rate = table.find(IDS), table.required("yearly rates", RATES)
    loss = None if column else table.find(LOSSES)
    loss = table.choose("losses", column, LOSSES, [identity, rate]) if loss is None else loss
    table.note_use(ids=identity, rates=rate, losses=loss)
    is_percent = "%" in table.names[rate]
    rates, losses = table.rates(rate, "percent") if is_percent else table.numbers(rate), table.numbers(loss)
    table.refuse(rates < 0, rate, "is negative; correct it")
    table.refuse(losses < 0, loss, "is negative; correct it")
    if identity is None:
        grid.note("no event ids, so its events are shared only with lines that use this same file")
        ids = [f"{grid.sha256}:{row}" for row in range(len(rates))]
    else:
        ids = [text.lstrip("0") or "0" if text.isdecimal() else text.casefold() for text in table.labels(identity)]
        first: dict[str, int] = {}
        repeats = np.array([not text or first.setdefault(text, row) != row for row, text in enumerate(ids)])
        table.refuse(repeats, identity, "is not a new event id; give each event one row")
    grid.note(f"{rates.sum():.6g} events a year, with a yearly mean of {rates @ losses * scale:,.7g}")
    return EventTable(tuple(ids), rates, losses * scale)
