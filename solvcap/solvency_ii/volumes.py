"""The premiums and provisions of each segment."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii.amounts import Amounts, column, share
from solvcap.solvency_ii.facts import Facts
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.underwriting.lines import Line

OF_MULTI_YEAR = 0.3  # Art. 116(3)
EARLIER = ("last_gross", "prior_gross", "last_net", "last_net_written")  # which next year's volume cannot change


@dataclass(frozen=True, eq=False)
class Volumes:
    """(lines, n) or (segments, n) amounts."""

    gross: Array  # next year's premium
    last_gross: Array
    prior_gross: Array
    net: Array
    last_net: Array
    last_net_written: Array
    future: Array  # net premiums that count of those earned after next year
    future_profit: Array
    reserves: Array
    reserve_recoverables: Array
    provisions: Array
    provision_recoverables: Array

    @classmethod
    def of_lines(cls, sheet: Sheet, facts: Facts, amounts: Amounts) -> "Volumes":
        by_line = [_premiums(line, sheet, facts) for line in sheet.lines]
        today = {name: column(getattr(own, name) for own in by_line) for name in _Premiums._fields}
        premiums = {name: own if name in EARLIER else own * amounts.volumes for name, own in today.items()}
        if amounts.earlier_volumes:
            last, prior = amounts.earlier_volumes
            premiums["last_gross"] = today["gross"] * last
            premiums["prior_gross"] = today["gross"] * prior
            premiums["last_net"] = premiums["last_net_written"] = today["net"] * last
        # Each recoverable keeps its proportion to the net amount. A wholly ceded premium provision follows the volume.
        reserves = column(line.reserve.value if line.reserve else 0.0 for line in sheet.lines)
        provisions = column(line.premium_provision.value if line.premium_provision else 0.0 for line in sheet.lines)
        outstanding = share(amounts.reserves, reserves, 1.0)
        unearned = np.where(provisions, share(amounts.provisions, provisions), amounts.volumes)
        return cls(
            **premiums,
            reserves=amounts.reserves,
            reserve_recoverables=column(own.recoverable for own in sheet.lines) * outstanding,
            provisions=amounts.provisions,
            provision_recoverables=column(own.provision_recoverable for own in sheet.lines) * unearned,
        )

    def added_by(self, members: Array) -> "Volumes":
        """Over each row of a (segments, lines) table of ones and zeros."""
        return Volumes(*(members @ getattr(self, item.name) for item in fields(self)))

    @property
    def premium_measure(self) -> Array:
        return np.maximum(self.net, self.last_net) + self.future

    @property
    def best_estimates(self) -> Array:
        return self.reserves + self.provisions

    @property
    def gross_best_estimate(self) -> Array:
        """Over all rows."""
        return self.best_estimates.sum(axis=0) + (self.reserve_recoverables + self.provision_recoverables).sum(axis=0)

    @property
    def recoverables(self) -> Array:
        """What reinsurers owe over all rows, and so what can be lost with them."""
        return np.maximum((self.reserve_recoverables + self.provision_recoverables).sum(axis=0), 0)


def segments_of(sheet: Sheet) -> tuple[list[str], Array]:
    """Those that it has, and which lines are in each."""
    own = [line.segment for line in sheet.lines]
    names = [name for name in SEGMENTS if name in own]
    return names, np.reshape([name == other for name in names for other in own], (len(names), len(own))) * 1.0


def net_premium(line: Line, sheet: Sheet) -> float:
    """Less the premiums of its treaties, and its part, by gross premium, of those over several lines."""
    programme = line.programme
    net = (line.premium - sum(layer.premium for layer in programme.gross_layers)) * programme.retained_share
    net -= sum(layer.premium for layer in (*programme.net_layers, *programme.stop_losses))
    for cover in (cover for cover in sheet.covers if line.name in cover.lines and line.premium):
        covered = sum(other.premium for other in sheet.lines if other.name in cover.lines)
        net -= cover.treaty.premium * line.premium / covered
    return max(net, 0.0)


class _Premiums(NamedTuple):
    """One line's part of `Volumes` that grows with its business, at today's size."""

    gross: float
    last_gross: float
    prior_gross: float
    net: float
    last_net: float
    last_net_written: float
    future: float
    future_profit: float


def _premiums(line: Line, sheet: Sheet, facts: Facts) -> _Premiums:
    own, net = facts.of(line.name), net_premium(line, sheet)
    last = line.premium if own.last_premium is None else own.last_premium
    prior = last if own.prior_premium is None else own.prior_premium
    retained = net / line.premium if line.premium else line.programme.retained_share
    last_net = last * retained if own.last_net_premium is None else own.last_net_premium
    written = last_net if own.last_net_written is None else own.last_net_written
    future = own.future_premiums + OF_MULTI_YEAR * own.multi_year_premiums
    return _Premiums(line.premium, last, prior, net, last_net, written, future, max(own.future_profit or 0.0, 0.0))
