"""What some given claims cost after all treaties, in a year with no others."""

from collections.abc import Mapping

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.lines import Line
from solvcap.balance_sheet.settlement import Claims, Settlement
from solvcap.balance_sheet.shared_covers import SharedSettlement
from solvcap.balance_sheet.sheet import Sheet


def net_cost(
    sheet: Sheet, single: Mapping[str, Array] | None = None, small: Mapping[str, Array] | None = None
) -> Array:
    """With reinstatement premiums. Both are gross, by line: (events, n) claims, and (n,) totals that reach no layer.

    A row of `single` is the same event in every line.
    """
    single, small = single or {}, small or {}
    shapes = [amounts.shape for amounts in (*single.values(), *small.values())]
    if not shapes:
        return np.zeros(1)
    none = np.zeros(np.broadcast_shapes((1, 1), *shapes))
    cost, settlements = none[0], {}
    for line in (line for line in sheet.lines if line.name in single or line.name in small):
        year = _settled(line, none + single.get(line.name, 0.0), none[0] + small.get(line.name, 0.0))
        cost = cost + year.net + year.premiums - _settled(line, np.zeros((1, 1)), np.zeros(1)).premiums
        settlements[line.name] = year
    covers = [cover for cover in sheet.covers if not settlements.keys().isdisjoint(cover.lines)]
    if not covers:
        return cost
    totals = {name: settlements[name].net if name in settlements else none[0] for name in sheet.covered_lines}
    events = {name: year.net_of_each for name, year in settlements.items()}
    cessions = SharedSettlement(covers, totals, [events]).cessions
    for cover in covers:
        cost = cost + cessions[cover.treaty.name].premium - cover.treaty.premium - cessions[cover.treaty.name].ceded
    return np.maximum(cost, 0)


def _settled(line: Line, single: Array, small: Array) -> Settlement:
    return Settlement(line.programme, Claims(single, small, lambda layer: np.zeros(1)), line.premium)
