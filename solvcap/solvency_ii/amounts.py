"""Many balance sheets of one insurer at once. Each array has them along its last axis, or one that serves for all."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.positions import Position
from solvcap.balance_sheet.sheet import Sheet


@dataclass(frozen=True, eq=False)
class Amounts:
    assets: Array  # (assets, n)
    reserves: Array  # (lines, n), net
    provisions: Array  # (lines, n), for premiums
    volumes: Array  # (lines, n): the multiple of each line's premiums and exposures, from next year on
    spot: Array  # (years, n), for maturities from 1
    other_liabilities: Array  # (n,)
    # Last year's and the year before's, in place of the file's premiums.
    earlier_volumes: tuple[Array, Array] | None = None

    @classmethod
    def today(cls, sheet: Sheet, volume: float = 1.0) -> "Amounts":
        flows = (position.terms.cash_flows for position in sheet.positions)
        years = np.arange(1.0, max([1, *(len(item.nominal) for item in flows if item)]) + 1)
        return cls(
            column(asset.value for asset in sheet.assets),
            column(line.reserve.value if line.reserve else 0.0 for line in sheet.lines),
            column(line.premium_provision.value if line.premium_provision else 0.0 for line in sheet.lines),
            np.full((len(sheet.lines), 1), volume),
            column(sheet.market.curve.spot(years)),
            np.array([sheet.other_liabilities]),
        )


def column(values: Iterable[float]) -> Array:
    return np.fromiter(values, dtype=float)[:, None]


def stacked(rows: Sequence[Array]) -> Array:
    return np.array(np.broadcast_arrays(*rows)) if rows else np.zeros((0, 1))


def discount_factors(spot: Array) -> Array:
    return (1 + spot) ** -np.arange(1.0, len(spot) + 1)[:, None]


def payments(positions: Sequence[Position | None], years: int) -> Array:
    """(positions, years), in proportion, after spreads. A row is zero where a position has no cash flows."""
    table = np.zeros((len(positions), years))
    for row, position in zip(table, positions, strict=True):
        if position and position.terms.cash_flows:
            for leg in position.terms.cash_flows.legs:
                row[: len(leg.nominal)] += leg.after_spreads[0]
    return table


def share(part: Array, whole: Array, otherwise: float = 0.0) -> Array:
    part, whole = np.broadcast_arrays(part, whole)
    return np.divide(part, whole, out=np.full(part.shape, otherwise), where=whole != 0)
