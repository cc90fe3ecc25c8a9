"""The bonds and provisions of one side in the market of the other: the part of their change that markets explain."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.instruments.base import Category
from solvcap.instruments.bonds import BondPortfolio, BondTerms
from solvcap.market.factors import CREDIT_SPREADS, INTEREST_RATES
from solvcap.market.shocks import shock_of
from solvcap.market.state import MarketState

IN_FULL_FROM = 0.2  # Evidence counts in full from this share of what was expected, and in proportion below it.
ROUNDING = 1e-12
PROVISIONS = ("reserve", "premium_provision")

Entry = Mapping[str, Any]
Place = tuple[str, str]  # This is a section and a name.


@dataclass(frozen=True, eq=False)
class Revaluation:
    """The gains of an asset, or of all a line's provisions."""

    values: Array  # There is one for each holding.
    gains: Array
    moved: float  # This is how far the value differs between the two sides.
    table: Entry | None = None  # The holdings have the other side's spreads.
    weight: float = 1.0

    @property
    def explained(self) -> float:
        return abs(float(self.gains.sum()))

    def apply(self, entry: dict[str, Any]) -> Entry | None:
        """Changes a resolved entry, and returns its new table of holdings if it has one."""
        values = self.values + self.weight * self.gains
        growth = float(values.sum() / self.values.sum())
        if "type" in entry:
            entry["value"] *= growth
        for key in entry.keys() & PROVISIONS:
            provision = entry[key]
            amounts = provision.keys() & {"value", "recoverable"} if isinstance(provision, dict) else None
            entry[key] = (
                provision * growth
                if amounts is None
                else provision | {name: provision[name] * growth for name in amounts}
            )
        return {**self.table, "values": values.tolist()} if self.table else None


def revaluations(sides: Sequence[Entry], sheets: Sequence[Sheet], tables: Entry) -> list[dict[Place, Revaluation]]:
    """Returns the revaluations of each of two resolved portfolios in the market of the other.

    Market values are inputs, so a file may have a new curve and the old values. The weight fades to nothing as the
    values come to stand still: a position's own, and those of all the bonds. No small change can then cause a jump.
    """
    found = []
    for side, other, sheet, their_sheet in zip(sides, sides[::-1], sheets, sheets[::-1], strict=True):
        state = their_sheet.state
        items = (*_of_assets(side, other, sheet, state, tables), *_of_lines(side, other, sheet, state))
        found.append(
            {place: item for place, item in items if item.table or item.explained > ROUNDING * item.values.sum()}
        )
    moved = {place: item.moved for side in found for place, item in side.items()}
    expected = {place: sum(side[place].explained for side in found if place in side) / 2 for place in moved}
    bonds = [place for place in moved if place[0] == "assets"]
    of_bonds = _credence(sum(moved[place] for place in bonds), sum(expected[place] for place in bonds))
    weights = {place: max(of_bonds, _credence(moved[place], expected[place])) for place in moved}
    return [{place: replace(item, weight=weights[place]) for place, item in side.items()} for side in found]


def _credence(seen: float, expected: float) -> float:
    return min(seen / (IN_FULL_FROM * expected), 1.0) if expected else 0.0


def _of_assets(
    side: Entry, other: Entry, sheet: Sheet, their_state: MarketState, tables: Entry
) -> Iterator[tuple[Place, Revaluation]]:
    """Yields each entry whose value is an input and follows the curve. One with no `value` revalues itself."""
    for position in (item for item in sheet.feeling(INTEREST_RATES) if item.quantity and item.line is None):
        ours, theirs = side["assets"][position.name], other["assets"].get(position.name, {})
        if "value" not in ours:
            continue
        instrument, table = position.instrument, None
        widening = theirs["spread"] - ours["spread"] if "spread" in ours and "spread" in theirs else 0.0
        widened = their_state.shocked(shock_of(CREDIT_SPREADS, widening)) if widening else their_state
        before, after = (instrument.present_value(state) for state in (sheet.state, widened))
        if isinstance(instrument, BondPortfolio):
            spreads = instrument.terms.spreads
            if "holdings" in ours:
                table = tables[ours["holdings"]["file"]]
                if "holdings" in theirs:
                    spreads = spreads + _widenings(table, sheet.state, tables[theirs["holdings"]["file"]], their_state)
                table = {**table, "spreads": spreads.tolist()}
            elif "maturity" in theirs:
                spreads = np.array([theirs.get("spread", 0.0)])
            before, after = instrument.credit.shares, instrument.holding_values(their_state, spreads)
        values, gains = (abs(position.quantity) * amounts for amounts in (before, after - before))
        is_unmoved = np.allclose(after, before, rtol=ROUNDING, atol=0)
        moved = abs(theirs.get("value", 0.0) - ours["value"])
        yield ("assets", position.name), Revaluation(values, gains, moved, None if is_unmoved else table)


def _of_lines(side: Entry, other: Entry, sheet: Sheet, their_state: MarketState) -> Iterator[tuple[Place, Revaluation]]:
    """A line's provisions and recoverables are all paid as its reserve is, so they grow alike."""
    for line in sheet.lines:
        if reserve := sheet.provision(line, Category.CLAIMS_RESERVE):
            ours, theirs = (_amounts(portfolio["lines"].get(line.name, {})) for portfolio in (side, other))
            gain = reserve.instrument.present_value(their_state) - reserve.instrument.present_value(sheet.state)
            if (size := np.abs(ours).sum(keepdims=True)).any():
                yield ("lines", line.name), Revaluation(size, size * gain, float(np.abs(theirs - ours).sum()))


def _amounts(line: Entry) -> Array:
    parts = (
        provision if isinstance(provision, dict) else {"value": provision}
        for provision in (line.get(key, 0.0) for key in PROVISIONS)
    )
    return np.array([part.get(key, 0.0) for part in parts for key in ("value", "recoverable")])


def _widenings(table: Entry, state: MarketState, other: Entry, other_state: MarketState) -> Array:
    """Returns the change in each holding's spread. One that has been sold moves with the mean of those kept."""
    names, ours, theirs = _names(table), _by_name(table, state), _by_name(other, other_state)
    kept, widenings = np.zeros((2, len(names)))
    for row, name in enumerate(names):
        (face, spreads), (their_face, their_spreads) = ours[name], theirs[name]
        if face > 0 and their_face > 0:
            kept[row] = _credence(their_face / face, 1.0)
            widenings[row] = their_spreads / their_face - spreads / face
    risky = np.multiply(table["values"], np.not_equal(table["spreads"], 0))
    mean = (risky * kept) @ widenings / max(risky @ kept, IN_FULL_FROM * risky.sum()) if risky.any() else 0.0
    return kept * widenings + (1 - kept) * mean * (risky != 0)


def _names(table: Entry) -> list[tuple[Any, float]]:
    """A bond is known by its issuer and coupon, as its maturity shortens."""
    return list(zip(table.get("issuers", [None] * len(table["coupons"])), table["coupons"], strict=True))


def _by_name(table: Entry, state: MarketState) -> defaultdict[Any, Array]:
    """Returns each bond's share of the face value, which no market moves, and that times its spread."""
    values, maturities, coupons, spreads = (
        np.array(table[key]) for key in ("values", "maturities", "coupons", "spreads")
    )
    faces = values / BondTerms(maturities, coupons, spreads).prices_and_durations(state)[0]
    totals: defaultdict[Any, Array] = defaultdict(lambda: np.zeros(2))
    for name, face, spread in zip(_names(table), faces / faces.sum(), spreads, strict=True):
        totals[name] += (face, face * spread)
    return totals
