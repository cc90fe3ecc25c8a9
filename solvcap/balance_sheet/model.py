"""One black box for one or more balance sheets. Inputs of the same name are the same random numbers."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.covers import LineCovers
from solvcap.balance_sheet.drivers import MIXING, Drivers, joined_years
from solvcap.balance_sheet.exhaustion import Covered, distinct, exhausting_years
from solvcap.balance_sheet.lines import Line
from solvcap.balance_sheet.positions import Position, Revaluation
from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.underwriting import Settled, Underwriting
from solvcap.balance_sheet.year import Part, Years
from solvcap.distributions.copulas import Copula


@dataclass(frozen=True)
class Component:
    """A named loss: a multiple of one column."""

    name: str
    column: int
    amount: float = 1.0


class SheetModel:
    """What the sheets have in common is evaluated once."""

    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self.sheets = sheets
        self._columns: dict[tuple[Copula, Part], int] = {}
        self._settled: dict[Settled, Settled] = {}
        self._covered: dict[tuple[Covered, Copula], None] = {}  # in order
        self._kept: dict[str, int] = {}
        for line, is_joined in {(line, _count_is_joined(line, sheet)) for sheet in sheets for line in sheet.lines}:
            self._kept[line.name] = max(self._kept.get(line.name, 0), line.claims_to_keep(is_joined))
        self.components = [tuple(self._components(sheet)) for sheet in sheets]

    def exposure(self, index: int) -> Array:
        """The multiple of each column in one sheet's loss."""
        parts = self.components[index]
        return np.bincount([part.column for part in parts], [part.amount for part in parts], minlength=self.width)

    def scouts(self) -> Array:
        """(m, dimension) scores of years that the pilots would not find or keep: covers used up, large claims."""
        names = self._inputs()
        years = [year for covered, copula in self._covered for year in exhausting_years(covered, copula)]
        rows = distinct([np.array([year.get(name, 0.0) for name in names]) for year in years])
        return np.reshape(rows, (len(rows), self.dimension))

    def drivers(self) -> Drivers:
        return Drivers(self._inputs(), self.sheets[0].copula)

    def settled(self, line: Line, sheet: Sheet) -> Settled:
        source = Settled(replace(line, reserve=None), self._kept[line.name], _count_is_joined(line, sheet))
        return self._settled.setdefault(source, source)  # equal sources share their tables

    def column(self, part: Part, sheet: Sheet) -> int:
        """The column that holds the part, added if it is new."""
        return self._columns.setdefault((_copula_over(part.inputs, sheet), part), len(self._columns))

    @property
    def width(self) -> int:
        return len(self._columns)

    @property
    def dimension(self) -> int:
        return max(len(self._inputs()), 1)

    def __call__(self, scores: Array) -> Array:
        independent = dict(zip(self._inputs(), np.ascontiguousarray(scores.T), strict=False))
        columns = np.empty((self.width, len(scores)))
        years: dict[Copula, Years] = {}
        for (copula, part), column in self._columns.items():
            if copula not in years:
                years[copula] = joined_years(copula, independent, len(scores))
            columns[column] = part(years[copula])
        return columns.T

    def _inputs(self) -> list[Hashable]:
        names: dict[Hashable, None] = {}
        for copula, part in self._columns:
            names |= dict.fromkeys([*part.inputs, *copula.drivers, *([MIXING] if copula.df else [])])
        return list(names)

    def _components(self, sheet: Sheet) -> Iterator[Component]:
        for asset in sheet.assets:
            yield self._revalued(asset, sheet, is_liability=False)
        for line in sheet.lines:
            settled = self.settled(line, sheet)
            self._covered[LineCovers(settled), _copula_over(settled.inputs, sheet)] = None
            yield Component(line.names.underwriting, self.column(Underwriting(settled), sheet))
            for position in line.liabilities:
                yield self._revalued(position, sheet, is_liability=True)

    def _revalued(self, position: Position, sheet: Sheet, *, is_liability: bool) -> Component:
        part = Revaluation.of(position.terms, sheet.market, sheet.moving, is_liability=is_liability)
        return Component(position.name, self.column(part, sheet), position.value)


def _copula_over(inputs: Iterable[Hashable], sheet: Sheet) -> Copula:
    """None is needed by a part that reads no joined driver, so sheets with different copulas can share it."""
    return sheet.copula if any(name in sheet.copula.drivers for name in inputs) else Copula()


def _count_is_joined(line: Line, sheet: Sheet) -> bool:
    return line.names.frequency in sheet.copula.drivers
