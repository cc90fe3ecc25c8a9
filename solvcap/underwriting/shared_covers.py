"""Treaties over several lines. They come after the lines' own: the layers on each event first, then the stop losses.

Layers over the same lines are one tower. A tower over other lines sees what those listed before it have left.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.market.factors import Inputs, merged
from solvcap.market.years import Years
from solvcap.underwriting.line_result import Settled
from solvcap.underwriting.settlement import Cession, Tower, share_of, stop_loss_utilisations
from solvcap.underwriting.treaties import (
    ExcessOfLoss,
    Layer,
    Per,
    Programme,
    SharedCover,
    StopLoss,
    after_stop_losses,
    without_premium,
)

Block = dict[str, Array]


@dataclass(frozen=True)
class SharedSettled:
    """The source of the settlement of all such treaties."""

    covers: tuple[SharedCover, ...]
    lines: tuple[Settled, ...]
    by_line: bool = False  # This says whether each line's part of the recoveries is wanted.

    @cached_property
    def inputs(self) -> Inputs:
        return merged(line.inputs for line in self.lines)

    @property
    def without_premiums(self) -> "SharedSettled":
        covers = (replace(cover, treaty=without_premium(cover.treaty)) for cover in self.covers)
        return SharedSettled(tuple(covers), tuple(line.without_premiums for line in self.lines))

    def __call__(self, years: Years) -> "SharedSettlement":
        totals = {settled.line.name: years.shared(settled).net for settled in self.lines}
        layers = [cover.treaty for cover in self.covers if isinstance(cover.treaty, ExcessOfLoss)]
        blocks = {}
        for kind in Per:
            if retentions := [layer.retention for layer in layers if layer.sees(kind)]:
                blocks[kind] = [years.shared(source) for source in _sources(self.lines, kind, min(retentions))]
        return SharedSettlement(self.covers, totals, blocks, self.by_line)


def _towers(covers: Sequence[SharedCover], kind: type[Layer]) -> Iterator[tuple[tuple[str, ...], Programme]]:
    covers = [cover for cover in covers if isinstance(cover.treaty, kind)]
    for names in dict.fromkeys(cover.lines for cover in covers):
        yield names, Programme(tuple(cover.treaty for cover in covers if cover.lines == names))


@dataclass(frozen=True)
class _Reaching:
    """The events of one source that may reach a retention, net of each line's own treaties."""

    lines: tuple[Settled, ...]  # They share a catalogue, or are one line whose claims each count as an event.
    are_events: bool
    retention: float

    def __call__(self, years: Years) -> dict[str, Array]:
        claims = {}
        for settled in self.lines:
            net, first = years.shared(settled).net_of_each, settled.first_event
            claims[settled.line.name] = net[first:] if self.are_events else net[:first]
        rows = np.max(sum(claims.values()), axis=1) > self.retention
        return {name: amounts[rows] for name, amounts in claims.items()}


class SharedSettlement:
    """The settlement, from each line's net total and, for each kind of loss, blocks of (losses, n) net claims.

    The rows of a block are the same losses in each of its lines.
    """

    def __init__(
        self,
        covers: Sequence[SharedCover],
        totals: Mapping[str, Array],
        losses: Mapping[Per, Sequence[Mapping[str, Array]]],
        by_line: bool = False,
    ) -> None:
        self._before, self._totals = totals, dict(totals)
        self.cessions: dict[str, Cession] = {}
        self._towers: list[Tower] = []
        self._stop_losses: list[tuple[Programme, Array]] = []
        towers, stop_losses = list(_towers(covers, ExcessOfLoss)), list(_towers(covers, StopLoss))
        # Each tower takes its recoveries off these copies.
        copies = [[dict(block) for block in losses.get(kind, ())] for kind in Per]
        for names, programme in towers:
            risks, events = ([block for block in kind if not block.keys().isdisjoint(names)] for kind in copies)
            is_last = names == towers[-1][0] and not (stop_losses or by_line)
            self._settle_losses(risks, events, names, programme, is_last=is_last)
        for names, programme in stop_losses:
            self._settle_year(names, programme)

    def ceded_by(self, line: str) -> Array:
        """Returns what a line cedes to all the treaties, if they were settled by line."""
        return self._before[line] - self._totals[line]

    def utilisations(self) -> list[Array]:
        utilisations = [use for tower in self._towers for use in tower.utilisations()]
        return utilisations + [use for pair in self._stop_losses for use in stop_loss_utilisations(*pair)]

    def _settle_losses(
        self, risks: list[Block], events: list[Block], names: Sequence[str], programme: Programme, *, is_last: bool
    ) -> None:
        """Settles a tower. Each line's part of what is retained is worked out only if further treaties follow."""
        gross, blocks = self._subject(names), [*risks, *events]
        sums = [np.sum([block[name] for name in block if name in names], axis=0) for block in blocks]
        losses = np.vstack([np.empty((0, len(gross))), *sums])
        tower = Tower(programme.layers, losses, sum(map(len, sums[: len(risks)])))
        self._towers.append(tower)
        for layer in programme.layers:
            self.cessions[layer.name] = Cession(layer, gross, tower.ceded(layer), tower.premium(layer))
        if is_last:
            return
        kept, start = share_of(tower.kept_of_each, losses), 0
        for block, rows in zip(blocks, map(len, sums), strict=True):
            for name in (name for name in block if name in names and rows):
                before, block[name] = block[name], block[name] * kept[start : start + rows]
                self._totals[name] = self._totals[name] - (before - block[name]).sum(axis=0)
            start += rows

    def _settle_year(self, names: Sequence[str], programme: Programme) -> None:
        gross = self._subject(names)
        self._stop_losses.append((programme, gross))
        for layer in programme.stop_losses:
            self.cessions[layer.name] = Cession(
                layer, gross, layer.recovered(gross), np.full(len(gross), layer.premium)
            )
        kept = share_of(after_stop_losses(programme.stop_losses, gross), gross)
        for name in names:
            self._totals[name] = self._totals[name] * kept

    def _subject(self, names: Sequence[str]) -> Array:
        return np.sum([self._totals[name] for name in names], axis=0)


def _sources(lines: Sequence[Settled], kind: Per, retention: float) -> list[_Reaching]:
    if kind is Per.RISK:
        return [_Reaching((settled,), False, retention) for settled in lines if settled.largest]
    catalogues: dict[Hashable, list[Settled]] = {}
    for settled in lines:
        if settled.line.events:
            catalogues.setdefault(settled.line.events.occurrences, []).append(settled)
    return [_Reaching(tuple(sharing), True, retention) for sharing in catalogues.values()]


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
