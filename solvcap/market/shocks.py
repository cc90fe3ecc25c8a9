"""Instant moves of risk factors."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from solvcap.market.factors import FactorType, RiskFactor

# A shift of rates, spreads or inflation stays within these bounds, whatever multiple of it is taken.
MOST_SHIFT, LEAST_SHIFT = 0.5, -0.09
MOST_MULTIPLE = 1000.0
# What is bought or reserved after a total loss is divided by its factor's level, so that never quite reaches zero.
LEAST_LEVEL = 1e-100


class Move(NamedTuple):
    """The move of the factor of this name, or with no name of every factor of the type."""

    type: FactorType
    size: float
    name: str | None = None


@dataclass(frozen=True)
class Shock:
    """Moves that happen together. Shifts of one factor add up, and its relative changes compound."""

    moves: tuple[Move, ...] = ()

    def __add__(self, other: "Shock") -> "Shock":
        return Shock(self.moves + other.moves)

    @property
    def types(self) -> set[FactorType]:
        return {move.type for move in self.moves}

    def shift(self, factor_type: FactorType) -> float:
        return sum(self._sizes.get((factor_type, None), ()))

    def multiplier(self, factor: RiskFactor) -> float:
        """Returns the factor's level after the shock over that before it."""
        level = 1.0
        for name in (None, factor.name):
            for size in self._sizes.get((factor.type, name), ()):
                level *= 1 + factor.sensitivity * size
        return max(level, LEAST_LEVEL)

    def felt_by(self, factors: Collection[RiskFactor]) -> "Shock":
        """Returns the part of the shock that moves any of these factors."""
        felt = {(factor.type, name) for factor in factors for name in (None, factor.name)}
        return Shock(tuple(move for move in self.moves if (move.type, move.name) in felt))

    def times(self, multiple: float) -> "Shock":
        """Returns a multiple of the shock, in which nothing falls by more than all of its value."""

        def scaled(move: Move) -> Move:
            size = move.size * multiple
            return move._replace(
                size=min(max(size, LEAST_SHIFT), MOST_SHIFT) if move.type.is_shift else max(size, -1.0)
            )

        return Shock(tuple(map(scaled, self.moves)))

    def largest_multiple(self) -> float:
        """Returns the multiple beyond which no move grows any further."""
        ends = [1.0]
        for factor_type, size, _ in self.moves:
            if size and factor_type.is_shift:
                ends.append((MOST_SHIFT if size > 0 else LEAST_SHIFT) / size)
            elif size:
                ends.append(-1 / size if size < 0 else MOST_MULTIPLE)
        return min(max(ends), MOST_MULTIPLE)

    @cached_property
    def _sizes(self) -> dict[tuple[FactorType, str | None], list[float]]:
        sizes: dict[tuple[FactorType, str | None], list[float]] = {}
        for move in self.moves:
            sizes.setdefault((move.type, move.name), []).append(move.size)
        return sizes


def shock_of(factor_type: FactorType, size: float, name: str | None = None) -> Shock:
    return Shock((Move(factor_type, size, name),))
