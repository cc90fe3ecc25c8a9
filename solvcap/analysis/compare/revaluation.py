"""The bonds and provisions of one side in the market of the other: the part of their change that markets explain."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.credit import Bonds
from solvcap.balance_sheet.sheet import Sheet
from solvcap.market.data import Curve

IN_FULL_FROM = 0.2  # Evidence counts in full from this share of what was expected, and in proportion below it.
ROUNDING = 1e-12
PROVISIONS = ("reserve", "premium_provision")

Entry = Mapping[str, Any]
Place = tuple[str, str]  # a section and a name


@dataclass(frozen=True, eq=False)
class Revaluation:
    """Of an asset, or of all a line's provisions."""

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
            own = entry[key]
            amounts = own.keys() & {"value", "recoverable"} if isinstance(own, dict) else None
            entry[key] = own * growth if amounts is None else own | {name: own[name] * growth for name in amounts}
        return {**self.table, "values": values.tolist()} if self.table else None


def revaluations(sides: Sequence[Entry], sheets: Sequence[Sheet], tables: Entry) -> list[dict[Place, Revaluation]]:
    """For each of two resolved portfolios, in the market of the other.

    Market values are inputs, so a file may have a new curve and the old values. The weight fades to nothing as the
    values come to stand still: a position's own, and those of all the bonds. No small change can then cause a jump.
    """
    found = []
    for own, other, sheet, their_sheet in zip(sides, sides[::-1], sheets, sheets[::-1], strict=True):
        curve = their_sheet.market.curve
        items = (*_of_assets(own, other, sheet, curve, tables), *_of_lines(own, other, sheet, curve))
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
    own: Entry, other: Entry, sheet: Sheet, curve: Curve, tables: Entry
) -> Iterator[tuple[Place, Revaluation]]:
    for asset in sheet.assets:
        credit = asset.classification.credit
        if not (asset.value and credit and credit.bonds):
            continue
        ours, theirs = own["assets"][asset.name], other["assets"].get(asset.name, {})
        spreads, table = credit.bonds.spreads, None
        if "holdings" in ours:
            table = tables[ours["holdings"]["file"]]
            if "holdings" in theirs:
                spreads = spreads + _widenings(table, sheet.market.curve, tables[theirs["holdings"]["file"]], curve)
            table = {**table, "spreads": spreads.tolist()}
        elif "maturity" in theirs:
            spreads = np.array([theirs.get("spread", 0.0)])
        before = credit.bonds.present_values(sheet.market.curve).sum(axis=1)
        after = replace(credit.bonds, spreads=spreads).present_values(curve).sum(axis=1)
        values, moved = asset.value * credit.shares, abs(theirs.get("value", 0.0) - asset.value)
        is_idle = np.allclose(after, before, rtol=ROUNDING, atol=0)
        yield (
            ("assets", asset.name),
            Revaluation(values, values * (after / before - 1), moved, None if is_idle else table),
        )


def _of_lines(own: Entry, other: Entry, sheet: Sheet, curve: Curve) -> Iterator[tuple[Place, Revaluation]]:
    """A line's provisions and recoverables are all paid as its reserve is, so they grow alike."""
    for line in sheet.lines:
        if line.reserve and (flows := line.reserve.terms.cash_flows):
            ours, theirs = (_amounts(side["lines"].get(line.name, {})) for side in (own, other))
            growth = sum(leg.present_values(curve).sum() for leg in flows.legs)  # The flows are per unit of value.
            if (size := np.abs(ours).sum(keepdims=True)).any():
                yield ("lines", line.name), Revaluation(size, size * (growth - 1), float(np.abs(theirs - ours).sum()))


def _amounts(line: Entry) -> Array:
    parts = (own if isinstance(own, dict) else {"value": own} for own in (line.get(key, 0.0) for key in PROVISIONS))
    return np.array([part.get(key, 0.0) for part in parts for key in ("value", "recoverable")])


def _widenings(table: Entry, curve: Curve, other: Entry, other_curve: Curve) -> Array:
    """Of each holding's spread. One that the other side has sold moves with the mean of those that it has kept."""
    names, ours, theirs = _names(table), _by_name(table, curve), _by_name(other, other_curve)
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


def _by_name(table: Entry, curve: Curve) -> defaultdict[Any, Array]:
    """The share of the face value, which no market moves, and that times the spread."""
    values, maturities, coupons, spreads = (
        np.array(table[key]) for key in ("values", "maturities", "coupons", "spreads")
    )
    faces = values / Bonds(maturities, coupons, spreads, spreads != 0).present_values(curve).sum(axis=1)
    totals: defaultdict[Any, Array] = defaultdict(lambda: np.zeros(2))
    for name, face, spread in zip(_names(table), faces / faces.sum(), spreads, strict=True):
        totals[name] += (face, face * spread)
    return totals
