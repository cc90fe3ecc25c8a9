"""Event and year loss tables. Lines whose tables hold the same event, or the same years, are hit together."""

import hashlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.distributions.discrete import Poisson
from solvcap.market.factors import Inputs, Risk
from solvcap.market.years import Years
from solvcap.underwriting.claims import LEADING_RANKS, MAX_SINGLE_CLAIMS, NEGLIGIBLE, arrival_times, rank_inputs
from solvcap.underwriting.secondary_uncertainty import Deviations, SecondaryUncertainty

LEADING_SIZES = 2  # No sampler gains by aiming at the sizes of more than a year's two worst events.
RATE_TOLERANCE = 1e-3  # Tables are often saved with rounded rates.
PROBABILITY_TOLERANCE = 5e-3  # The weight of a year may have only three digits, as 0.000333 has.


@dataclass(frozen=True, eq=False)
class EventTable:
    """A table with a row for each event. In a year loss table the row's rate is the probability of its year."""

    ids: tuple[str, ...]
    rates: Array
    losses: Array
    deviations: Deviations | None = None
    years: tuple[str, ...] | None = None
    has_ids: bool = True

    @cached_property
    def keys(self) -> Sequence[Hashable]:
        """The key of each row in the tables of other lines. An event may recur, even within one year."""
        if self.years is None:
            return self.ids
        seen: dict[tuple[str, str], int] = {}
        keys = []
        for pair in zip(self.years, self.ids, strict=True):
            seen[pair] = earlier = seen.get(pair, -1) + 1
            keys.append((*pair, earlier))
        return keys

    @property
    def links(self) -> set[Hashable]:
        """Keys that make tables be drawn together: events' ids or, for years of one length, their probability."""
        return {
            *self.ids,
            *(float(f"{probability:.3g}") for probability in (np.unique(self.rates) if self.years else ())),
        }


@dataclass(frozen=True)
class Occurrences:
    """A year's events, worst first: a Poisson process along the accumulated rates of the events in that order."""

    owner: Hashable
    count: int
    digest: str
    cumulative_rates: Array = field(compare=False)

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        return rank_inputs(self.owner, self.count)

    def __call__(self, years: Years) -> Array:
        """Returns (count, n) positions of events, in which one past the last stands for none."""
        rates = self.cumulative_rates
        times = arrival_times(years, self.owner, self.count, rates.max(initial=0))
        events = np.full(times.shape, len(rates))
        events[np.isfinite(times)] = np.searchsorted(rates, times[np.isfinite(times)])
        return events


@dataclass(frozen=True)
class ListedYears(Occurrences):
    """A year's events, worst first, as a year loss table lists them. One input picks the year, by its total loss."""

    cumulative_probabilities: Array = field(compare=False)  # The years that have a loss are in order from the worst.
    members: Array = field(compare=False)  # These are the positions of their events, year after year.
    bounds: Array = field(compare=False)  # Year k has the members from bounds[k] up to bounds[k + 1].

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        return rank_inputs(self.owner, 1)

    def __call__(self, years: Years) -> Array:
        drawn = np.searchsorted(self.cumulative_probabilities, special.ndtr(-years.score(self.inputs[0])))
        places = self.bounds[drawn] + np.arange(self.count)[:, None]
        occurs = places < self.bounds[np.minimum(drawn + 1, len(self.cumulative_probabilities))]
        events = np.full(places.shape, len(self.members))
        events[occurs] = self.members[places[occurs]]
        return events


@dataclass(frozen=True)
class LineEvents:
    occurrences: Occurrences
    digest: str
    losses: Array = field(compare=False)  # These are the events' mean losses.
    uncertainty: SecondaryUncertainty | None = None

    @property
    def inputs(self) -> Inputs:
        sizes = (*self.uncertainty.shared_inputs, *self.uncertainty.line_inputs) if self.uncertainty else ()
        occurrences = dict.fromkeys(self.occurrences.inputs, Risk.CATASTROPHE)
        return occurrences | dict.fromkeys(sizes, Risk.SECONDARY_UNCERTAINTY)

    @property
    def minor_inputs(self) -> tuple[Hashable, ...]:
        sizes = (self.uncertainty.shared_inputs, self.uncertainty.line_inputs) if self.uncertainty else ()
        return (*self.occurrences.inputs[LEADING_RANKS:], *(name for names in sizes for name in names[LEADING_SIZES:]))

    def times(self, factor: float) -> "LineEvents":
        sizes = self.uncertainty
        if sizes:
            deviations = Deviations(*(factor * column for column in vars(sizes.deviations).values()))
            sizes = replace(
                sizes, digest=f"{sizes.digest} {factor}", deviations=deviations, variances=factor**2 * sizes.variances
            )
        return LineEvents(self.occurrences, f"{self.digest} {factor}", factor * self.losses, sizes)

    def loss_at_rate(self, rate: float) -> float:
        """Returns the loss of the event that is reached at this yearly rate, or else that of the middle one."""
        rates = self.occurrences.cumulative_rates
        return float(self.losses[np.searchsorted(rates, min(rate, rates.max(initial=0) / 2))])

    def __call__(self, years: Years) -> Array:
        """Returns (count, n) losses."""
        events = years.shared(self.occurrences)
        return self.uncertainty.drawn(self.losses[events], events, years) if self.uncertainty else self.losses[events]


def joined_events(tables: Mapping[str, EventTable]) -> dict[str, LineEvents]:
    """Returns each line's events. Raises ValueError with the line's name and a message for unusable tables."""
    groups: list[tuple[list[str], set[Hashable]]] = []
    for line, table in tables.items():
        lines, ids = [line], table.links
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
    are_years = any(table.years for table in tables.values())
    if are_years:
        tables = _with_the_same_years(tables)
    position: dict[Hashable, int] = {}
    places = {
        line: np.array([position.setdefault(key, len(position)) for key in table.keys])
        for line, table in tables.items()
    }
    rates, losses = np.full(len(position), np.nan), np.zeros((len(tables), len(position)))
    for row, (line, table) in zip(losses, tables.items(), strict=True):
        rows = places[line]
        if (differs := np.abs(rates[rows] - table.rates) > RATE_TOLERANCE * table.rates).any():
            k = int(np.argmax(differs))
            rule = "one id is one event, so make the rates equal or the ids different"
            raise ValueError(
                line,
                f"event {table.ids[k]} has the rate {table.rates[k]:g} here but "
                f"{rates[rows[k]]:g} in another line; {rule}",
            )
        rates[rows], row[rows] = np.where(np.isnan(rates[rows]), table.rates, rates[rows]), table.losses
    order = np.argsort(-losses.sum(axis=0), kind="stable")[: np.count_nonzero(losses.sum(axis=0))]
    first = next(iter(tables))
    if are_years:
        listed = np.concatenate([table.years or () for table in tables.values()])
        years = np.empty(len(position), listed.dtype)
        years[np.concatenate(list(places.values()))] = listed
        occurrences: Occurrences = _listed_years(first, years[order], rates[order], losses.sum(axis=0)[order])
    else:
        occurrences = _poisson_events(first, rates[order])
    count = occurrences.count
    is_shared = sum(table.deviations is not None for table in tables.values()) > 1

    def in_order(line: str, values: Array, elsewhere: float = 0.0) -> Array:
        """Returns a value for each of the catalogue's events, and then one for no event."""
        spread = np.full(len(position), elsewhere)
        spread[places[line]] = values
        return np.append(spread[order], elsewhere)

    joined = {}
    for line, table in tables.items():
        means, uncertainty = in_order(line, table.losses), None
        if given := table.deviations:
            columns = in_order(line, given.independent), in_order(line, given.correlated)
            placed = Deviations(*columns, in_order(line, given.exposures, np.inf))
            has_own_score = is_shared and given.independent.any()
            digest = _digest(np.array([*columns, placed.exposures]))
            uncertainty = SecondaryUncertainty(
                occurrences.owner, line if has_own_score else None, count, digest, placed, placed.variances(means)
            )
        joined[line] = LineEvents(occurrences, _digest(means), means, uncertainty)
    return joined


def _poisson_events(line: str, rates: Array) -> Occurrences:
    total = float(rates.sum())
    count = max(Poisson(min(total, 1e6)).upper_limit(NEGLIGIBLE**1.5), 1)
    _check_count(line, count, f"{total:,.0f} events a year can be")
    return Occurrences((line, "events"), count, _digest(rates), np.cumsum(rates))


def _listed_years(line: str, years: Array, probabilities: Array, losses: Array) -> ListedYears:
    """Returns the years, from each occurrence's year, probability and loss, in falling order of loss."""
    _, firsts, year, sizes = np.unique(years, return_index=True, return_inverse=True, return_counts=True)
    worst_first = np.lexsort((firsts, -np.bincount(year, losses)))
    members = np.argsort(np.argsort(worst_first)[year], kind="stable")
    bounds, count = np.append(0, np.cumsum(sizes[worst_first])), int(sizes.max(initial=1))
    _check_count(line, count, f"{count:,} events are")
    # Rounding keeps fifty years of 10,000 from adding up to a little more or less than once in 200.
    rates, year_probabilities = (
        np.round(np.cumsum(each), 12) for each in (probabilities, probabilities[firsts][worst_first])
    )
    digest = _digest(np.concatenate([year_probabilities, members, bounds]))
    return ListedYears((line, "events"), count, digest, rates, year_probabilities, members, bounds)


def _check_count(line: str, count: int, subject: str) -> None:
    if count > MAX_SINGLE_CLAIMS:
        fix = "move the frequent small events into attritional"
        raise ValueError(line, f"{subject} more than the limit of {MAX_SINGLE_CLAIMS:,} in one year; {fix}")


def _with_the_same_years(tables: Mapping[str, EventTable]) -> dict[str, EventTable]:
    """Checks that the tables describe one set of years, and gives each year its first listed probability."""
    apart = "if the tables are independent, give one id_column: none"
    probabilities: dict[str, float] = {}
    joined = {}
    for line, table in tables.items():
        if table.years is None:
            fix = f"give both lines the same kind of table or, {apart}"
            raise ValueError(line, f"shares event ids with a year loss table, but has no years; {fix}")
        listed = set(probabilities.values())
        first = np.array(
            [probabilities.setdefault(*pair) for pair in zip(table.years, table.rates.tolist(), strict=True)]
        )
        expected = np.full(len(first), listed.pop()) if len(listed) == 1 and not np.ptp(table.rates) else first
        if (differs := np.abs(expected - table.rates) > PROBABILITY_TOLERANCE * table.rates).any():
            k = int(np.argmax(differs))
            raise ValueError(
                line,
                f"year {table.years[k]} is one in {1 / table.rates[k]:,.6g} here but one in {1 / expected[k]:,.6g} in "
                f"another line; give both the same years or, {apart}",
            )
        if sum(probabilities.values()) > 1 + PROBABILITY_TOLERANCE:
            raise ValueError(line, "and another line list more years than were simulated; number their years alike")
        joined[line] = replace(table, rates=first)
    return joined


def _digest(values: Array) -> str:
    return hashlib.sha256(values.tobytes()).hexdigest()
