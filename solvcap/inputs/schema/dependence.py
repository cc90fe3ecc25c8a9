"""The `dependence` section."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag

from solvcap.calibration.matrices import MOST_DRIVERS, NamedMatrix, read_matrix
from solvcap.distributions.copulas import (
    ROUNDING,
    Copula,
    completed_matrix,
    is_correlation_matrix,
    nearest_correlation_matrix,
)
from solvcap.inputs.document import entry
from solvcap.inputs.schema.base import Breach, Keyword, Number, Spec, Text, fraction
from solvcap.inputs.schema.data_files import DataFile, DataFiles
from solvcap.inputs.schema.metadata import BY_A_THIRD, NO_SENSITIVITY, Unit, absolute
from solvcap.tables.grid import Expectation, Grid


def _without_rounding(value: float) -> float:
    """Returns 1 for the 1.0000000000000002 that a program often writes."""
    return round(value, 0) if 1 < abs(value) <= 1 + ROUNDING else value


Correlation = Annotated[Number, AfterValidator(_without_rounding), fraction(-1, 1), Unit.FRACTION, NO_SENSITIVITY]


class MatrixSpec(Spec):
    drivers: list[Text] = Field(min_length=2, max_length=MOST_DRIVERS)
    values: list[list[Correlation]] = Field(description="a row for each driver: whole, or up to the diagonal")

    def breaches(self) -> Iterator[Breach]:
        size, lengths = len(self.drivers), [len(row) for row in self.values]
        if len(set(self.drivers)) < size:
            yield ("drivers",), "names a driver twice; keep one"
        elif lengths not in ([size] * size, list(range(1, size + 1))):
            yield ("values",), f"is not {size} rows of {size} numbers, nor of 1 to {size}; give a row for each driver"
        else:
            try:
                self._matrix()
            except ValueError as error:
                yield ("values",), str(error)

    def _matrix(self) -> NamedMatrix:
        rows = [row + [np.nan] * (len(self.drivers) - len(row)) for row in self.values]
        return NamedMatrix(self.drivers, completed_matrix(self.drivers, np.array(rows)))

    def build(self, files: DataFiles) -> NamedMatrix:
        return self._matrix()


class MatrixFile(DataFile):
    expected: ClassVar = Expectation(has_flags=False)

    def interpret(self, grid: Grid) -> NamedMatrix:
        return read_matrix(grid, self.where)

    def build(self, files: DataFiles) -> NamedMatrix:
        return files(self)


def _form(matrix: Any) -> str:
    is_file = entry(matrix, "file") is not None if isinstance(matrix, Mapping) else isinstance(matrix, str | MatrixFile)
    return "<file>" if is_file else "<values>"


AnyMatrix = Annotated[
    Annotated[MatrixSpec, Tag("<values>")] | Annotated[MatrixFile, Tag("<file>")], Discriminator(_form)
]


class DependenceSpec(Spec):
    copula: Annotated[Literal["gaussian", "t"], Keyword] = "gaussian"
    df: Annotated[Number, Field(ge=1, le=1e6), Unit.NUMBER, BY_A_THIRD] | None = None
    drivers: list[Text] | None = Field(
        default=None, description="those that the copula joins; by default those in correlations"
    )
    preset: Annotated[Literal["solvency_ii"], Keyword] | None = None
    matrices: list[AnyMatrix] = Field(default=[], max_length=100)
    correlations: list[tuple[Text, Text, Annotated[Correlation, absolute(0.1)]]] = Field(default=[])

    def breaches(self) -> Iterator[Breach]:
        if (self.copula == "t") != (self.df is not None):
            yield (
                ("df",),
                "is missing; a t copula needs it" if self.df is None else "belongs to a t copula; add 'copula: t'",
            )
        has_more = self.matrices or self.preset
        if self.copula == "t" and not (self.drivers or self.correlations or has_more):
            yield ("copula",), "joins no drivers; list them under drivers or correlations"
        breaches = list(self._pair_breaches())
        yield from breaches
        if not breaches and not has_more and (message := inconsistency(self.listed())):
            yield ("correlations",), message

    def _pair_breaches(self) -> Iterator[Breach]:
        first_entry: dict[frozenset[str], int] = {}
        for index, (first, second, _) in enumerate(self.correlations):
            place = ("correlations", index)
            if first == second:
                yield place, f"pairs '{first}' with itself; remove it"
            elif (earlier := first_entry.setdefault(frozenset((first, second)), index)) != index:
                yield place, f"pairs '{first}' and '{second}' again, after entry {earlier + 1}; keep one"
            for name in (first, second):
                if self.drivers is not None and name not in self.drivers:
                    yield place, f"'{name}' is not among the drivers; add it there"

    def listed(self) -> Copula:
        """Returns the copula of the listed drivers and pairs, without the matrices and the preset."""
        named = self.drivers or [name for first, second, _ in self.correlations for name in (first, second)]
        return Copula(tuple(dict.fromkeys(named)), tuple(self.correlations), self.df)


def inconsistency(copula: Copula) -> str | None:
    """Returns a message with the nearest valid correlations if these cannot all hold, and else None."""
    if is_correlation_matrix(copula.matrix):
        return None
    nearest = nearest_correlation_matrix(copula.matrix)
    moves = np.triu(np.abs(nearest - copula.matrix), 1)
    pairs = np.argwhere(moves >= min(5e-4, moves.max()))
    listed = [f"[{copula.drivers[i]}, {copula.drivers[j]}, {nearest[i, j]:.3f}]" for i, j in pairs[:45]]
    more = f" and {len(pairs) - len(listed)} more" if len(pairs) > len(listed) else ""
    return f"these correlations cannot all hold; the nearest valid values are {', '.join(listed)}{more}"
