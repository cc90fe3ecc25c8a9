"""What some given claims cost after all treaties, in a year with no others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.lines import Line
from solvcap.balance_sheet.settlement import Claims, Settlement
from solvcap.balance_sheet.shared_covers import SharedSettlement
from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.treaties import Per

Place = tuple[str | None, int]  # of a treaty: its line, or none if it is over several, and its position there


@dataclass(frozen=True)
class KnownClaims:
    """Gross amounts, by line."""

    single: Mapping[str, Sequence[float]] = field(default_factory=dict)  # a position is the same loss in every line
    per: Per = Per.EVENT  # the kind of those losses
    small: Mapping[str, float] = field(default_factory=dict)  # totals that reach no layer

    @property
    def lines(self) -> set[str]:
        return {*self.single, *self.small}

    def times(self, factor: float) -> "KnownClaims":
        single = {name: [factor * loss for loss in losses] for name, losses in self.single.items()}
        return KnownClaims(single, self.per, {name: factor * total for name, total in self.small.items()})


@dataclass(frozen=True)
class Outlay:
    net: float
    premiums: float  # for reinstatements
    recoveries: Mapping[Place, float]

    @property
    def cost(self) -> float:
        return max(self.net + self.premiums, 0.0)


def outlay(sheet: Sheet, claims: KnownClaims) -> Outlay:
    none = np.zeros((max(map(len, claims.single.values()), default=1), 1))
    net = premiums = 0.0
    years: dict[str, Settlement] = {}
    recoveries: dict[Place, float] = {}
    for line in (line for line in sheet.lines if line.name in claims.lines):
        single = none + np.reshape(claims.single.get(line.name, 0.0), (-1, 1))
        year = years[line.name] = _settled(line, single, claims.small.get(line.name, 0.0), claims.per)
        net += year.net[0]
        premiums += year.premiums[0] - _settled(line, none[:1], 0.0, claims.per).premiums[0]
        recoveries |= {(line.name, index): float(cession.ceded[0]) for index, cession in enumerate(year.cessions)}
    if covers := {index: cover for index, cover in enumerate(sheet.covers) if not years.keys().isdisjoint(cover.lines)}:
        totals = {name: years[name].net if name in years else none[0] for name in sheet.covered_lines}
        losses = {claims.per: [{name: year.net_of_each for name, year in years.items()}]}
        cessions = SharedSettlement(list(covers.values()), totals, losses).cessions
        for index, cover in covers.items():
            cession = cessions[cover.treaty.name]
            net -= cession.ceded[0]
            premiums += cession.premium[0] - cover.treaty.premium
            recoveries[None, index] = float(cession.ceded[0])
    return Outlay(float(net), float(premiums), recoveries)


def _settled(line: Line, single: Array, small: float, per: Per) -> Settlement:
    claims = Claims(single, np.array([small]), lambda layer: np.zeros(1), len(single) if per is Per.RISK else 0)
    return Settlement(line.programme, claims, line.premium)
