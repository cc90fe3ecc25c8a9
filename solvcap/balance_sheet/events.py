"""Event loss tables. Lines whose tables hold the same event are hit by the same occurrences of it."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.claims import MOST_KEPT, NEGLIGIBLE, exponential_gaps, rank_inputs
from solvcap.balance_sheet.year import Years
from solvcap.distributions.discrete import Poisson

RATE_TOLERANCE = 1e-3  # tables are often saved with rounded rates


@dataclass(frozen=True, eq=False)
class EventTable:
    ids: tuple[str, ...]
    rates: Array
    losses: Array


@dataclass(frozen=True)
class Occurrences:
    """A year's events, worst first: a Poisson process along the accumulated rates of the events in that order."""

    owner: Hashable
    count: int
    digest: str
    accumulated_rates: Array = field(compare=False)

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        return rank_inputs(self.owner, self.count)

    def __call__(self, years: Years) -> Array:
        """(count, n) positions of events; one past the last stands for none."""
        return np.searchsorted(
            self.accumulated_rates, np.cumsum(exponential_gaps(years, self.owner, self.count), axis=0)
        )


@dataclass(frozen=True)
class LineEvents:
    occurrences: Occurrences
    digest: str
    losses: Array = field(compare=False)

    def claims(self, years: Years) -> Array:
        return self.losses[years.shared(self.occurrences)]


def joined_events(tables: Mapping[str, EventTable]) -> dict[str, LineEvents]:
    """For each line. Raises ValueError with the line's name and a message if the tables cannot be used."""
    groups: list[tuple[list[str], set[str]]] = []
    for line, table in tables.items():
        lines, ids = [line], set(table.ids)
        for group in [group for group in groups if not ids.isdisjoint(group[1])]:
            groups.remove(group)
            lines, ids = group[0] + lines, ids | group[1]
        groups.append((lines, ids))
    return {
        line: events
        for lines, _ in groups
        for line, events in _catalogue({line: tables[line] for line in lines}).items()
    }


def _catalogue(tables: Mapping[str, EventTable]) -> dict[str, LineEvents]:
    position = {
        event: index for index, event in enumerate(dict.fromkeys(e for table in tables.values() for e in table.ids))
    }
    rates, losses = np.full(len(position), np.nan), np.zeros((len(tables), len(position)))
    for row, (line, table) in zip(losses, tables.items(), strict=True):
        own = np.array([position[event] for event in table.ids])
        if (differs := np.abs(rates[own] - table.rates) > RATE_TOLERANCE * table.rates).any():
            k = int(np.argmax(differs))
            rule = "one id is one event, so make the rates equal or the ids different"
            raise ValueError(
                line,
                f"event {table.ids[k]} has the rate {table.rates[k]:g} here but "
                f"{rates[own[k]]:g} in another line; {rule}",
            )
        rates[own], row[own] = np.where(np.isnan(rates[own]), table.rates, rates[own]), table.losses
    order = np.argsort(-losses.sum(axis=0), kind="stable")[: np.count_nonzero(losses.sum(axis=0))]
    total, first = float(rates[order].sum()), next(iter(tables))
    count = max(Poisson(min(total, 1e6)).upper_limit(NEGLIGIBLE**1.5), 1)
    if count > MOST_KEPT:
        fix = "move the frequent small events into attritional"
        raise ValueError(
            first, f"{total:,.0f} events a year can be more than the limit of {MOST_KEPT:,} in one year; {fix}"
        )
    occurrences = Occurrences((first, "events"), count, _digest(rates[order]), np.cumsum(rates[order]))
    return {
        line: LineEvents(occurrences, _digest(row[order]), np.append(row[order], 0))
        for line, row in zip(tables, losses, strict=True)
    }


def _digest(values: Array) -> str:
    return hashlib.sha256(values.tobytes()).hexdigest()
