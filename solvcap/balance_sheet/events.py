"""Event loss tables. Lines whose tables hold the same event are hit by the same occurrences of it."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.claims import LEADING_RANKS, MOST_KEPT, NEGLIGIBLE, arrival_times, rank_inputs
from solvcap.balance_sheet.risks import Inputs, Risk
from solvcap.balance_sheet.secondary import Deviations, SecondaryUncertainty
from solvcap.balance_sheet.year import Years
from solvcap.distributions.discrete import Poisson

LEADING_SIZES = 2  # of the worst events of a year; no sampler gains by aiming at what the lesser ones cost
RATE_TOLERANCE = 1e-3  # tables are often saved with rounded rates


@dataclass(frozen=True, eq=False)
class EventTable:
    ids: tuple[str, ...]
    rates: Array
    losses: Array
    deviations: Deviations | None = None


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
        rates = self.accumulated_rates
        times = arrival_times(years, self.owner, self.count, rates.max(initial=0))
        events = np.full(times.shape, len(rates))
        events[np.isfinite(times)] = np.searchsorted(rates, times[np.isfinite(times)])
        return events


@dataclass(frozen=True)
class LineEvents:
    occurrences: Occurrences
    digest: str
    losses: Array = field(compare=False)  # each event's mean
    uncertainty: SecondaryUncertainty | None = None

    @property
    def inputs(self) -> Inputs:
        sizes = (*self.uncertainty.shared_inputs, *self.uncertainty.own_inputs) if self.uncertainty else ()
        occurrences = dict.fromkeys(self.occurrences.inputs, Risk.CATASTROPHE)
        return occurrences | dict.fromkeys(sizes, Risk.SECONDARY_UNCERTAINTY)

    @property
    def minor_inputs(self) -> tuple[Hashable, ...]:
        sizes = (self.uncertainty.shared_inputs, self.uncertainty.own_inputs) if self.uncertainty else ()
        return (*self.occurrences.inputs[LEADING_RANKS:], *(name for own in sizes for name in own[LEADING_SIZES:]))

    def times(self, factor: float) -> "LineEvents":
        sizes = self.uncertainty
        if sizes:
            deviations = Deviations(*(factor * column for column in vars(sizes.deviations).values()))
            sizes = replace(
                sizes, digest=f"{sizes.digest} {factor}", deviations=deviations, variances=factor**2 * sizes.variances
            )
        return LineEvents(self.occurrences, f"{self.digest} {factor}", factor * self.losses, sizes)

    def loss_at_rate(self, rate: float) -> float:
        """Of the event that is reached so often in a year, or else of the middle one."""
        rates = self.occurrences.accumulated_rates
        return float(self.losses[np.searchsorted(rates, min(rate, rates.max(initial=0) / 2))])

    def __call__(self, years: Years) -> Array:
        """(count, n) losses."""
        events = years.shared(self.occurrences)
        return self.uncertainty.drawn(self.losses[events], events, years) if self.uncertainty else self.losses[events]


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
    is_shared = sum(table.deviations is not None for table in tables.values()) > 1

    def in_order(table: EventTable, values: Array, elsewhere: float = 0.0) -> Array:
        """For each of the catalogue's events, and then for none."""
        spread = np.full(len(position), elsewhere)
        spread[[position[event] for event in table.ids]] = values
        return np.append(spread[order], elsewhere)

    joined = {}
    for line, table in tables.items():
        means, uncertainty = in_order(table, table.losses), None
        if given := table.deviations:
            columns = in_order(table, given.independent), in_order(table, given.correlated)
            placed = Deviations(*columns, in_order(table, given.exposures, np.inf))
            has_own_score = is_shared and given.independent.any()
            digest = _digest(np.array([*columns, placed.exposures]))
            uncertainty = SecondaryUncertainty(
                occurrences.owner, line if has_own_score else None, count, digest, placed, placed.variances(means)
            )
        joined[line] = LineEvents(occurrences, _digest(means), means, uncertainty)
    return joined


def _digest(values: Array) -> str:
    return hashlib.sha256(values.tobytes()).hexdigest()
