"""What some given claims cost after all treaties, in a year with no others."""

from collections.abc import Mapping

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.lines import Line
from solvcap.balance_sheet.settlement import Claims, Settlement
from solvcap.balance_sheet.shared_covers import SharedSettlement
from solvcap.balance_sheet.sheet import Sheet


def net_cost(sheet: Sheet, single: Mapping[str, Array], small: Mapping[str, Array]) -> Array:
    """With reinstatement premiums."""
    net, premiums = settled_claims(sheet, single, small)
    return np.maximum(net + premiums, 0)


def settled_claims(sheet: Sheet, single: Mapping[str, Array], small: Mapping[str, Array]) -> tuple[Array, Array]:
    """The net claims and the reinstatement premiums.

    `single` has each line's (events, n) gross claims, a row being the same event in every line. `small` has (n,) totals
    that reach no layer.
    """
    none = np.zeros(np.broadcast_shapes((1, 1), *(amounts.shape for amounts in (*single.values(), *small.values()))))
    net, premiums, settlements = none[0], none[0], {}
    for line in (line for line in sheet.lines if line.name in single or line.name in small):
        year = _settled(line, none + single.get(line.name, 0.0), none[0] + small.get(line.name, 0.0))
        net, premiums = (
            net + year.net,
            premiums + year.premiums - _settled(line, np.zeros((1, 1)), np.zeros(1)).premiums,
        )
        settlements[line.name] = year
    if covers := [cover for cover in sheet.covers if not settlements.keys().isdisjoint(cover.lines)]:
        totals = {name: settlements[name].net if name in settlements else none[0] for name in sheet.covered_lines}
        events = {name: year.net_of_each for name, year in settlements.items()}
        cessions = SharedSettlement(covers, totals, [events]).cessions
        for treaty in (cover.treaty for cover in covers):
            net, premiums = net - cessions[treaty.name].ceded, premiums + cessions[treaty.name].premium - treaty.premium
    return net, premiums


def _settled(line: Line, single: Array, small: Array) -> Settlement:
    return Settlement(line.programme, Claims(single, small, lambda layer: np.zeros(1)), line.premium)
