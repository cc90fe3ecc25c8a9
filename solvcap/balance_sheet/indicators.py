"""Columns that are no part of the loss, but describe a year."""

from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.market.factors import Inputs, Risk, merged
from solvcap.market.years import Years
from solvcap.underwriting.events import LineEvents
from solvcap.underwriting.line_result import Settled


@dataclass(frozen=True)
class YieldMove:
    driver: str
    risk: Risk
    volatility: float

    @property
    def inputs(self) -> Inputs:
        return {self.driver: self.risk}

    def __call__(self, years: Years) -> Array:
        return self.volatility * years.score(self.driver)


@dataclass(frozen=True)
class LargestClaim:
    """A line's largest gross claim or event of the year."""

    settled: Settled

    @property
    def inputs(self) -> Inputs:
        return self.settled.inputs

    def __call__(self, years: Years) -> Array:
        return years.shared(self.settled).claims.single.max(axis=0)


@dataclass(frozen=True)
class EventLosses:
    """The gross losses of all lines from the year's events."""

    lines: tuple[Settled, ...]

    @property
    def inputs(self) -> Inputs:
        return merged(settled.inputs for settled in self.lines)

    def __call__(self, years: Years) -> Array:
        total = np.zeros(years.count)
        for settled in self.lines:
            total += years.shared(settled).claims.single[settled.first_event :].sum(axis=0)
        return total


@dataclass(frozen=True)
class EventSurprises:
    """What the year's events cost above their means, before any multiplier."""

    lines: tuple[LineEvents, ...]

    @property
    def inputs(self) -> Inputs:
        return merged(events.inputs for events in self.lines)

    def __call__(self, years: Years) -> Array:
        surprises = (years.shared(events) - events.losses[years.shared(events.occurrences)] for events in self.lines)
        return sum((surprise.sum(axis=0) for surprise in surprises), np.zeros(years.count))


@dataclass(frozen=True)
class IndexMove:
    driver: str
    risk: Risk
    sigma: float

    @property
    def inputs(self) -> Inputs:
        return {self.driver: self.risk}

    def __call__(self, years: Years) -> Array:
        return years.lognormal(self.driver, self.sigma) - 1
