"""One black box for one or more balance sheets. Inputs of the same name are the same random numbers."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.positions import Position, Revaluation, Side, keeps_its_value
from solvcap.balance_sheet.sheet import Sheet
from solvcap.distributions.copulas import Copula
from solvcap.market.names import OPERATIONAL, REINSURER_DEFAULT, shared_treaty
from solvcap.market.years import Part, Years
from solvcap.underwriting.cover_usage import LineCovers, SharedCovers
from solvcap.underwriting.design_points import CoveredClaims, Shift, default_points, distinct, exhaustion_points
from solvcap.underwriting.drivers import MIXING, Drivers, joined_years
from solvcap.underwriting.line_result import Settled, Underwriting
from solvcap.underwriting.lines import Line
from solvcap.underwriting.recoveries import DefaultLoss, Recoveries, Source
from solvcap.underwriting.shared_covers import SharedResult, SharedSettled
from solvcap.underwriting.treaties import ExcessOfLoss, Per

# An input that a design point moves by less than this is no part of its cause.
LEAST_AIMED_SHIFT = 0.25


@dataclass(frozen=True)
class Component:
    """A named loss: a multiple of one column."""

    name: str
    column: int
    amount: float = 1.0


class SheetModel:
    """What the sheets have in common is evaluated once."""

    def __init__(self, sheets: Sequence[Sheet], *, has_components: bool = True) -> None:
        self.sheets = sheets
        self._columns: dict[tuple[Copula, Part], int] = {}
        self._settled: dict[Settled, Settled] = {}
        self._inputs: dict[Hashable, None] = {}  # The keys keep the inputs' order.
        self._kept: dict[str, int] = {}
        for sheet in sheets:
            assert not any(layer.price for layer in sheet.layers), "premiums are to be worked out first"
            for line in sheet.sources_of_claims:
                self._kept[line.name] = max(self._kept.get(line.name, 0), claims_to_keep(line, sheet))
        self.components = [tuple(self._components(sheet) if has_components else ()) for sheet in sheets]

    def exposure(self, index: int) -> Array:
        """Returns the multiple of each column in one sheet's loss."""
        parts = self.components[index]
        return np.bincount([part.column for part in parts], [part.amount for part in parts], minlength=self.width)

    @cached_property
    def design_points(self) -> Array:
        """The (m, dimension) scores of years that the pilots would miss, such as those that use a cover up."""
        # A sheet that only lacks a risk or a treaty of the first has much the same rare years.
        first, *others = self.sheets
        others = [sheet for sheet in others if sheet.moving == first.moving]
        years = [year for sheet in (first, *others) for year in self._years_of_lines(sheet)]
        distinctive = {
            (sheet.covers, sheet.panel): sheet
            for sheet in others
            if sheet.panel != first.panel or not set(sheet.covers) <= set(first.covers)
        }
        years += [year for sheet in (first, *distinctive.values()) for year in self._years_of_all_lines(sheet)]
        unique = {id(year): year for year in years}.values()
        rows = distinct([np.array([year.get(name, 0.0) for name in self._inputs]) for year in unique])
        return np.reshape(rows, (len(rows), self.dimension))

    @property
    def is_minor(self) -> Array:
        """A mask of the inputs for which plain random numbers do as well as a sampler's."""
        minor = {name for settled in self._settled for name in settled.minor_inputs}
        is_minor = np.array([name in minor for name in self._inputs] or [False])
        return is_minor & (np.abs(self.design_points).max(axis=0, initial=0) < LEAST_AIMED_SHIFT)

    def _years_of_lines(self, sheet: Sheet) -> Iterator[Shift]:
        for line in sheet.sources_of_claims:
            settled = self.settled(line, sheet)
            yield from exhaustion_points(LineCovers(settled.without_premiums), _copula_over(settled.inputs, sheet))

    def _years_of_all_lines(self, sheet: Sheet) -> Iterator[Shift]:
        sources: list[tuple[CoveredClaims, Recoveries]] = []
        if shared := self.shared(sheet):
            shared = shared.without_premiums
            yield from exhaustion_points(SharedCovers(shared), sheet.copula)
            sources.append((SharedCovers(shared), Recoveries(shared)))
        if sheet.can_lose_to_reinsurers:
            lines = (settled.without_premiums for settled in self._reinsured(sheet))
            sources += [(LineCovers(settled), Recoveries(settled)) for settled in lines]
            yield from default_points(sheet.panel, [pair for pair in sources if pair[0].inputs], sheet.copula)

    def drivers(self) -> Drivers:
        return Drivers(list(self._inputs), self.sheets[0].copula)

    def settled(self, line: Line, sheet: Sheet) -> Settled:
        line = line.for_the_year.moved_by(sheet.moving)
        source = Settled(line, self._kept[line.name], _count_is_joined(line, sheet), sheet.inflation_of(line))
        return self._settled.setdefault(source, source)  # Equal sources share their tables.

    def shared(self, sheet: Sheet) -> SharedSettled | None:
        names = set(sheet.covered_lines)
        covered = [line for line in sheet.lines if line.name in names]
        return SharedSettled(sheet.covers, tuple(self.settled(line, sheet) for line in covered)) if covered else None

    def _reinsured(self, sheet: Sheet) -> list[Settled]:
        return [self.settled(line, sheet) for line in sheet.lines if line.programme.treaties]

    def column(self, part: Part, sheet: Sheet) -> int:
        """Returns the part's column, and adds it if it is new. All must be added before the model is run."""
        copula = _copula_over(part.inputs, sheet)
        if (copula, part) not in self._columns:
            self._columns[copula, part] = len(self._columns)
            self._inputs |= dict.fromkeys([*part.inputs, *copula.drivers, *([MIXING] if copula.df else [])])
        return self._columns[copula, part]

    @property
    def width(self) -> int:
        return len(self._columns)

    @property
    def dimension(self) -> int:
        return max(len(self._inputs), 1)

    def years(self, scores: Array, index: int = 0) -> Years:
        """Returns the years that these scores give under one sheet's copula."""
        copula = self.sheets[index].copula
        is_joined = set(copula.drivers) <= set(self._inputs) and (not copula.df or MIXING in self._inputs)
        return joined_years(copula if is_joined else Copula(), self._by_name(scores), len(scores))

    def _by_name(self, scores: Array) -> dict[Hashable, Array]:
        return dict(zip(self._inputs, np.ascontiguousarray(scores.T), strict=False))

    def __call__(self, scores: Array) -> Array:
        independent = self._by_name(scores)
        columns = np.empty((self.width, len(scores)))
        years: dict[Copula, Years] = {}
        for copula, part, column in self._schedule:
            if copula not in years:
                years[copula] = joined_years(copula, independent, len(scores))
            columns[column] = part(years[copula])
        return columns.T

    @cached_property
    def _schedule(self) -> list[tuple[Copula, Part, int]]:
        """A part that needs no copula is evaluated under one that it does not feel, to share that one's sources."""
        first = next((copula for copula, _ in self._columns if copula.drivers), Copula())
        joined = set(first.drivers)
        return [
            (copula if copula.drivers or not joined.isdisjoint(part.inputs) else first, part, column)
            for (copula, part), column in self._columns.items()
        ]

    def _components(self, sheet: Sheet) -> Iterator[Component]:
        return (Component(name, self.column(part, sheet), amount) for name, part, amount in self.parts(sheet))

    def parts(self, sheet: Sheet) -> Iterator[tuple[str, Part, float]]:
        """Yields each component's name, its part and its multiple of that, for a sheet with the model's own claims.

        What cannot be traded and is sure to keep its value is none, unless the sheet has nothing else.
        """

        def moves(position: Position) -> bool:
            return position.is_tradable or not keeps_its_value(position.instrument, sheet.state)

        assets = list(filter(moves, sheet.assets))
        yield from (
            _revalued(asset, sheet) for asset in (assets if assets or sheet.sources_of_claims else sheet.assets)
        )
        for line in sheet.lines:
            yield line.names.underwriting, Underwriting(self.settled(line, sheet)), 1.0
            for position in sheet.provisions_of(line):
                if position.name == line.names.reserve or moves(position):
                    yield _revalued(position, sheet)
        for position in sheet.positions:
            if position.side is not Side.ASSET and position.line is None and moves(position):
                yield _revalued(position, sheet)
        if shared := self.shared(sheet):
            for name in (cover.treaty.name for cover in sheet.covers):
                yield shared_treaty(name), SharedResult(shared, name), 1.0
        if sheet.can_lose_to_reinsurers:
            sources: tuple[Source, ...] = (*self._reinsured(sheet), *([shared] if shared else []))
            yield (
                REINSURER_DEFAULT,
                DefaultLoss(sheet.panel, sheet.recoverables.item(), tuple(map(Recoveries, sources))),
                1.0,
            )
        if sheet.operational:
            yield OPERATIONAL, Underwriting(self.settled(sheet.operational, sheet)), 1.0


def _revalued(position: Position, sheet: Sheet) -> tuple[str, Part, float]:
    return position.name, Revaluation.of(position.instrument, sheet.state, sheet.moving), position.quantity


def claims_to_keep(line: Line, sheet: Sheet) -> int:
    shared = (cover.treaty for cover in sheet.covers if line.name in cover.lines)
    retentions = [treaty.retention for treaty in shared if isinstance(treaty, ExcessOfLoss) and treaty.sees(Per.RISK)]
    return line.claims_to_keep(_count_is_joined(line, sheet), sheet.inflation_of(line), retentions)


def _copula_over(inputs: Iterable[Hashable], sheet: Sheet) -> Copula:
    """None is needed by a part that reads no joined driver, so sheets with different copulas can share it."""
    return Copula() if set(sheet.copula.drivers).isdisjoint(inputs) else sheet.copula


def _count_is_joined(line: Line, sheet: Sheet) -> bool:
    return line.names.frequency in sheet.copula.drivers
