"""The premiums and provisions of each segment."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from solvcap.arrays import Array, column
from solvcap.balance_sheet.sheet import Sheet
from solvcap.instruments.base import Category
from solvcap.solvency_ii.exposures import ExposureTable
from solvcap.solvency_ii.inputs import FormulaInputs
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.underwriting.lines import Line

# This share of later years' premiums counts (Art. 116).
OF_MULTI_YEAR = 0.3
# Next year's volume cannot change these.
EARLIER = ("last_gross", "prior_gross", "last_net", "last_net_written")


@dataclass(frozen=True, eq=False)
class Growth:
    """Multiples of the file's premiums and exposures: one for all lines, or (lines, n).

    `earlier_years` has last year's and the year before's, where those take the place of the file's past premiums.
    """

    next_year: Array | float = 1.0
    earlier_years: tuple[Array, Array] | None = None


AS_IN_THE_FILE = Growth()


@dataclass(frozen=True, eq=False)
class Volumes:
    """Amounts by line or by segment, as (rows, n).

    `gross` and `net` are next year's premiums, and `future` the net premiums that count of those earned after that.
    """

    gross: Array
    last_gross: Array
    prior_gross: Array
    net: Array
    last_net: Array
    last_net_written: Array
    future: Array
    future_profit: Array
    reserves: Array
    reserve_recoverables: Array
    provisions: Array
    provision_recoverables: Array

    @classmethod
    def of_lines(cls, table: ExposureTable, inputs: FormulaInputs, growth: Growth) -> "Volumes":
        by_line = [_premiums(line, table.sheet, inputs) for line in table.sheet.lines]
        today = {name: column(getattr(premiums, name) for premiums in by_line) for name in _Premiums._fields}
        premiums = {name: amount if name in EARLIER else amount * growth.next_year for name, amount in today.items()}
        if growth.earlier_years:
            last, prior = growth.earlier_years
            premiums["last_gross"] = today["gross"] * last
            premiums["prior_gross"] = today["gross"] * prior
            premiums["last_net"] = premiums["last_net_written"] = today["net"] * last
        provisions = (*table.by_line(Category.CLAIMS_RESERVE), *table.by_line(Category.PREMIUM_PROVISION))
        names = ("reserves", "reserve_recoverables", "provisions", "provision_recoverables")
        return cls(**premiums, **dict(zip(names, provisions, strict=True)))

    def added_by(self, members: Array) -> "Volumes":
        """Returns the sums over each row of a (segments, lines) table of ones and zeros."""
        return Volumes(*(members @ getattr(self, item.name) for item in fields(self)))

    @property
    def premium_measure(self) -> Array:
        return np.maximum(self.net, self.last_net) + self.future

    @property
    def best_estimates(self) -> Array:
        return self.reserves + self.provisions

    @property
    def gross_best_estimate(self) -> Array:
        """The gross best estimate of all rows together."""
        return self.best_estimates.sum(axis=0) + (self.reserve_recoverables + self.provision_recoverables).sum(axis=0)

    @property
    def recoverables(self) -> Array:
        """What reinsurers owe over all rows, and so what can be lost with them."""
        return np.maximum((self.reserve_recoverables + self.provision_recoverables).sum(axis=0), 0)


def segments_of(sheet: Sheet) -> tuple[list[str], Array]:
    """Returns the segments that the sheet has, and a (segments, lines) table of which lines are in each."""
    of_lines = [line.segment for line in sheet.lines]
    names = [name for name in SEGMENTS if name in of_lines]
    return names, np.reshape([name == other for name in names for other in of_lines], (len(names), len(of_lines))) * 1.0


def net_premium(line: Line, sheet: Sheet) -> float:
    """Returns the premium less those of its treaties, and its part, by gross premium, of those over several lines."""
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


def _premiums(line: Line, sheet: Sheet, inputs: FormulaInputs) -> _Premiums:
    stated, net = inputs.of(line.name), net_premium(line, sheet)
    last = line.premium if stated.last_premium is None else stated.last_premium
    prior = last if stated.prior_premium is None else stated.prior_premium
    retained = net / line.premium if line.premium else line.programme.retained_share
    last_net = last * retained if stated.last_net_premium is None else stated.last_net_premium
    written = last_net if stated.last_net_written is None else stated.last_net_written
    future = stated.future_premiums + OF_MULTI_YEAR * stated.multi_year_premiums
    return _Premiums(line.premium, last, prior, net, last_net, written, future, max(stated.future_profit or 0.0, 0.0))
