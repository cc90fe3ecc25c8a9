"""What reinsurers owe for a year, and the loss when some of them fail."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.market.factors import Inputs, merged
from solvcap.market.years import Years
from solvcap.underwriting.line_result import Settled
from solvcap.underwriting.reinsurers import Panel
from solvcap.underwriting.settlement import Cession
from solvcap.underwriting.shared_covers import SharedSettled

Source = Settled | SharedSettled


def cessions_of(source: Source, years: Years) -> list[Cession]:
    """Returns each treaty's cession, in the order of the treaties."""
    if isinstance(source, Settled):
        return years.shared(source).cessions
    return [years.shared(source).cessions[cover.treaty.name] for cover in source.covers]


@dataclass(frozen=True)
class _PartOfSettlement:
    source: Source

    @property
    def inputs(self) -> Inputs:
        return self.source.inputs


@dataclass(frozen=True)
class Recoveries(_PartOfSettlement):
    """The recoveries from all the treaties of a source, or from the one at this position."""

    treaty: int | None = None

    def __call__(self, years: Years) -> Array:
        cessions = cessions_of(self.source, years)
        if self.treaty is not None:
            return cessions[self.treaty].ceded
        return sum((cession.ceded for cession in cessions), np.zeros(years.count))


@dataclass(frozen=True)
class LineRecoveries(_PartOfSettlement):
    """One line's recoveries from the treaties over several lines, times a sign."""

    source: SharedSettled
    line: str
    sign: float = 1.0

    def __call__(self, years: Years) -> Array:
        return self.sign * years.shared(self.source).ceded_by(self.line)


@dataclass(frozen=True)
class Premiums(_PartOfSettlement):
    """One treaty's premiums, with those for reinstatements."""

    treaty: int

    def __call__(self, years: Years) -> Array:
        return cessions_of(self.source, years)[self.treaty].premium


@dataclass(frozen=True)
class DefaultLoss:
    panel: Panel
    recoverables: float
    recoveries: tuple[Recoveries, ...]

    @cached_property
    def inputs(self) -> Inputs:
        return merged([*(part.inputs for part in self.recoveries), self.panel.inputs])

    def __call__(self, years: Years) -> Array:
        return years.shared(self.panel) * (self.recoverables + sum(map(years.shared, self.recoveries)))
