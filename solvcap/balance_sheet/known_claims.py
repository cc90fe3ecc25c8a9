"""What some given claims cost after all treaties, in a year with no others."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.underwriting.lines import Line
from solvcap.underwriting.settlement import Claims, Settlement
from solvcap.underwriting.shared_covers import SharedSettlement
from solvcap.underwriting.treaties import Per

# A treaty is placed by its line, or None if it is over several, and by its number there.
Place = tuple[str | None, int]


@dataclass(frozen=True)
class KnownClaims:
    """Gross amounts by line, in one year or in each of several along the last axis.

    `single` has (losses, n) amounts of the kind `per`, and a row is the same loss in every line. `small` has (n,)
    totals that reach no layer.
    """

    single: Mapping[str, Array] = field(default_factory=dict)
    per: Per = Per.EVENT
    small: Mapping[str, Array] = field(default_factory=dict)

    @property
    def lines(self) -> set[str]:
        return {*self.single, *self.small}

    def times(self, factor: Array | float) -> "KnownClaims":
        single, small = ({name: factor * losses for name, losses in part.items()} for part in (self.single, self.small))
        return KnownClaims(single, self.per, small)


@dataclass(frozen=True)
class Outlay:
    net: Array
    premiums: Array  # These are for reinstatements.
    recoveries: Mapping[Place, Array]

    @property
    def cost(self) -> Array:
        return np.maximum(self.net + self.premiums, 0.0)


def outlay(sheet: Sheet, claims: KnownClaims) -> Outlay:
    shapes = (amounts.shape for amounts in (*claims.single.values(), *claims.small.values()))
    none = np.zeros(np.broadcast_shapes((1, 1), *shapes))
    net = premiums = none[0]
    years: dict[str, Settlement] = {}
    recoveries: dict[Place, Array] = {}
    for line in (line for line in sheet.lines if line.name in claims.lines):
        single, small = none + claims.single.get(line.name, 0.0), none[0] + claims.small.get(line.name, 0.0)
        year = years[line.name] = _settled(line, single, small, claims.per)
        net = net + year.net
        premiums = premiums + (year.premiums - _settled(line, none[:1], none[0], claims.per).premiums)
        recoveries |= {(line.name, index): cession.ceded for index, cession in enumerate(year.cessions)}
    if covers := {index: cover for index, cover in enumerate(sheet.covers) if not years.keys().isdisjoint(cover.lines)}:
        totals = {name: years[name].net if name in years else none[0] for name in sheet.covered_lines}
        losses = {claims.per: [{name: year.net_of_each for name, year in years.items()}]}
        cessions = SharedSettlement(list(covers.values()), totals, losses).cessions
        for index, cover in covers.items():
            cession = cessions[cover.treaty.name]
            net, premiums = net - cession.ceded, premiums + (cession.premium - cover.treaty.premium)
            recoveries[None, index] = cession.ceded
    return Outlay(net, premiums, recoveries)


def _settled(line: Line, single: Array, small: Array, per: Per) -> Settlement:
    claims = Claims(single, small, lambda layer: np.zeros(1), len(single) if per is Per.RISK else 0)
    return Settlement(line.programme, claims, line.premium)
