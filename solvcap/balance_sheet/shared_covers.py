"""Treaties over several lines. They come after the lines' own: the layers on each event first, then the stop losses.

Layers over the same lines are one tower. A tower over other lines sees what those listed before it have left.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.risks import Inputs, merged
from solvcap.balance_sheet.settlement import Cession, Tower, share_of, uses_of_stop_losses
from solvcap.balance_sheet.treaties import ExcessOfLoss, Layer, Programme, SharedCover, StopLoss, outside
from solvcap.balance_sheet.underwriting import Settled
from solvcap.balance_sheet.year import Years


@dataclass(frozen=True)
class SharedSettled:
    """The source of the settlement of all such treaties."""

    covers: tuple[SharedCover, ...]
    lines: tuple[Settled, ...]

    @cached_property
    def inputs(self) -> Inputs:
        return merged(line.inputs for line in self.lines)

    def __call__(self, years: Years) -> "SharedSettlement":
        return SharedSettlement(self, years)

    def towers(self, kind: type[Layer]) -> Iterator[tuple[list[Settled], Programme]]:
        covers = [cover for cover in self.covers if isinstance(cover.treaty, kind)]
        for names in dict.fromkeys(cover.lines for cover in covers):
            programme = Programme(tuple(cover.treaty for cover in covers if cover.lines == names))
            yield [settled for settled in self.lines if settled.line.name in names], programme


class SharedSettlement:
    def __init__(self, source: SharedSettled, years: Years) -> None:
        self._years = years
        self._totals = {settled.line.name: years.shared(settled).net for settled in source.lines}
        self._recovered: dict[tuple[str, Hashable], list[tuple[Array, Array]]] = {}  # the rows of claims, and amounts
        self.cessions: dict[str, Cession] = {}
        self._towers: list[Tower] = []
        self._stop_losses: list[tuple[Programme, Array]] = []
        for lines, programme in source.towers(ExcessOfLoss):
            self._settle_events(lines, programme)
        for lines, programme in source.towers(StopLoss):
            self._settle_year([settled.line.name for settled in lines], programme)

    def uses(self) -> list[Array]:
        uses = [use for tower in self._towers for use in tower.uses()]
        return uses + [use for pair in self._stop_losses for use in uses_of_stop_losses(*pair)]

    def _settle_events(self, lines: Sequence[Settled], programme: Programme) -> None:
        by_source: dict[Hashable, dict[str, Array]] = {}
        for settled in lines:
            for source, claims in self._net_claims(settled):
                by_source.setdefault(source, {})[settled.line.name] = claims
        sums = {source: sum(rest, first) for source, parts in by_source.items() for first, *rest in [parts.values()]}
        # Few of the rows ever reach a layer.
        lowest = min(layer.retention for layer in programme.layers)
        rows = {source: np.flatnonzero(total.max(axis=1) > lowest) for source, total in sums.items()}
        events = np.vstack([np.empty((0, self._years.count)), *(sums[source][rows[source]] for source in sums)])
        tower, gross = Tower(programme.layers, events), self._subject([settled.line.name for settled in lines])
        self._towers.append(tower)
        for layer in programme.layers:
            self.cessions[layer.name] = Cession(layer, gross, tower.ceded(layer), tower.premium(layer))
        ends = np.cumsum([len(own) for own in rows.values()])
        shares = np.split(1 - share_of(tower.kept_of_each, events), ends[:-1])
        for (source, parts), share in zip(by_source.items(), shares, strict=False):
            for name, claims in parts.items():
                recovered = claims[rows[source]] * share
                self._recovered.setdefault((name, source), []).append((rows[source], recovered))
                self._totals[name] = self._totals[name] - recovered.sum(axis=0)

    def _net_claims(self, settled: Settled) -> Iterator[tuple[Hashable, Array]]:
        """A line's own claims, each an event by itself, and its part of the events of a catalogue."""
        claims, line = self._years.shared(settled).net_of_each, settled.line
        own = settled.largest.size if settled.largest else 0
        for source, part in ((line.name, claims[:own]), (line.events and line.events.occurrences, claims[own:])):
            for rows, recovered in self._recovered.get((line.name, source), ()):
                part = part.copy()
                part[rows] -= recovered
            if len(part):
                yield source, part

    def _settle_year(self, names: Sequence[str], programme: Programme) -> None:
        gross = self._subject(names)
        self._stop_losses.append((programme, gross))
        for layer in programme.stop_losses:
            self.cessions[layer.name] = Cession(layer, gross, layer.part_of(gross), np.full(len(gross), layer.premium))
        kept = share_of(outside(programme.stop_losses, gross), gross)
        for name in names:
            self._totals[name] = self._totals[name] * kept

    def _subject(self, names: Sequence[str]) -> Array:
        return sum((self._totals[name] for name in names), np.zeros(self._years.count))


@dataclass(frozen=True)
class SharedResult:
    """One treaty's premiums, less its recoveries."""

    settled: SharedSettled
    name: str

    @property
    def inputs(self) -> Inputs:
        return self.settled.inputs

    def __call__(self, years: Years) -> Array:
        cession = years.shared(self.settled).cessions[self.name]
        return cession.premium - cession.ceded
