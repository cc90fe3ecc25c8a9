"""The premiums and provisions of each segment."""

from dataclasses import dataclass, fields

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.lines import Line
from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii.amounts import Amounts, column, share
from solvcap.solvency_ii.facts import Facts
from solvcap.solvency_ii.segments import SEGMENTS

OF_MULTI_YEAR = 0.3  # Art. 116(3)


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
    recoverables: Array
    provisions: Array

    @classmethod
    def of_lines(cls, sheet: Sheet, facts: Facts, amounts: Amounts) -> "Volumes":
        table = np.reshape([_premiums(line, sheet, facts) for line in sheet.lines], (len(sheet.lines), 8))
        today = column(line.reserve.value if line.reserve else 0.0 for line in sheet.lines)
        recoverables = column(line.recoverable for line in sheet.lines) * share(amounts.reserves, today, 1.0)
        premiums = [row[:, None] * amounts.volumes for row in table.T]
        if amounts.earlier_volumes:
            gross, net, (last, prior) = table[:, :1], table[:, 3:4], amounts.earlier_volumes
            premiums[1:3], premiums[4:6] = (gross * last, gross * prior), (net * last, net * last)
        return cls(*[*premiums, amounts.reserves, recoverables, amounts.provisions])

    def added_by(self, members: Array) -> "Volumes":
        """Over each row of a (segments, lines) table of ones and zeros."""
        return Volumes(*(members @ getattr(self, item.name) for item in fields(self)))

    @property
    def premium_measure(self) -> Array:
        return np.maximum(self.net, self.last_net) + self.future

    @property
    def best_estimates(self) -> Array:
        return self.reserves + self.provisions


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


def _premiums(line: Line, sheet: Sheet, facts: Facts) -> list[float]:
    own, net = facts.of(line.name), net_premium(line, sheet)
    last = line.premium if own.last_premium is None else own.last_premium
    prior = last if own.prior_premium is None else own.prior_premium
    retained = net / line.premium if line.premium else line.programme.retained_share
    last_net = last * retained if own.last_net_premium is None else own.last_net_premium
    written = last_net if own.last_net_written is None else own.last_net_written
    future = own.future_premiums + OF_MULTI_YEAR * own.multi_year_premiums
    return [line.premium, last, prior, net, last_net, written, future, max(own.future_profit or 0.0, 0.0)]
