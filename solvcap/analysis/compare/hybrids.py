"""Portfolios that are the new one in some steps, and the old one in the others."""

import copy
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from solvcap.analysis.compare import differences
from solvcap.analysis.compare.differences import ASSETS, GIVEN, MARKETS, NAMED, RESERVES, Change
from solvcap.analysis.compare.renamings import with_new_names
from solvcap.analysis.runs.pricing import with_prices
from solvcap.arrays import Array
from solvcap.balance_sheet.market import Curve
from solvcap.balance_sheet.positions import Position
from solvcap.inputs.document import Document
from solvcap.inputs.portfolio import Origin, Portfolio
from solvcap.inputs.references import known_drivers
from solvcap.inputs.resolved import from_resolved, origin_of, table_in_words

UNUSED = ("stresses", "plan", "target_ratio")  # which may name what a hybrid lacks


class Hybrids:
    """All have the new portfolio's names and measures."""

    def __init__(self, old: Mapping[str, Any], new: Mapping[str, Any], origin: Origin) -> None:
        tables = {**old["tables"], **new["tables"]}
        self._origin = origin_of(tables, origin)
        self._new = differences.by_name(new["portfolio"])
        self._old, renamings = with_new_names(differences.by_name(old["portfolio"]), self._new)
        self._changes = list(differences.changes(self._old, self._new))
        detailed = (own for change in self._changes for own in differences.in_detail(change))
        self.changes = [*renamings, *(_described(own, tables) for own in detailed)]
        self.steps = [step for step in (*differences.STEPS, GIVEN) if any(own.step == step for own in self._changes)]
        if MARKETS not in self.steps and any(own.path[-1] == "holdings" for own in self._changes):
            self.steps.insert(0, MARKETS)  # their spreads may have moved
        has_given = any(own.get("solvency_ii", {}).get("given") for own in (self._old, self._new))
        if self.steps and has_given and GIVEN not in self.steps:
            self.steps.append(GIVEN)  # the other steps move them, and this one takes that back
        self.old, self.new = (with_prices(self._loaded(self._mixed(steps))) for steps in ((), self.steps))

    def __call__(self, steps: Collection[str]) -> Portfolio:
        """Raises InputError if these do not make a portfolio. Its given amounts move from the side that gives them."""
        if len(steps) in (0, len(self.steps)):
            return self.new if steps else self.old
        data = self._mixed(steps)
        for entry, factor in self._revaluations(data, steps):
            entry["value"] *= factor
        return replace(with_prices(self._loaded(data)), base=self.new if GIVEN in steps else self.old)

    def _mixed(self, steps: Collection[str]) -> dict[str, Any]:
        data = copy.deepcopy(self._old)
        for change in self._changes:
            if change.step in steps or change.step is None:
                _apply(data, change)
        return data

    def _revaluations(self, data: dict[str, Any], steps: Collection[str]) -> Iterator[tuple[dict[str, Any], float]]:
        """The part of a change in a value that the curve and the spread explain belongs to the markets."""
        to_side = self.new if MARKETS in steps else self.old
        for section, step in (("assets", ASSETS), ("lines", RESERVES)):
            side = self.new if step in steps else self.old
            if side is to_side:
                continue
            for name in self._old[section].keys() & self._new[section].keys():
                old, new, own = (_valued(source[section].get(name, {})) for source in (self._old, self._new, data))
                position = _position(side, section, name)
                if position and position.terms.cash_flows and old.get("value") != new.get("value") and own:
                    widening = _widening(position, _position(to_side, section, name))
                    yield own, _growth(position, to_side.sheet.market.curve, widening)

    def _loaded(self, data: dict[str, Any]) -> Portfolio:
        """With what either side has to have, and without any mention of what this one lacks."""
        sides = (self._old, self._new)
        markets = [own["market"] for own in (*sides, data)]
        if curves := [market["curve"] for market in markets if "curve" in market]:
            data["market"]["curve"] = curves[-1]
        if currencies := [market["currencies"] for market in markets if "currencies" in market]:
            data["market"]["currencies"] = {name: entry for own in currencies for name, entry in own.items()}
        data["lines"] = {name: own for name, own in data["lines"].items() if own.keys() - {"segment", "currency"}}
        for name, line in data["lines"].items():
            segments = [own["lines"].get(name, {}).get("segment") for own in (data, *sides)]
            if segment := next(filter(None, segments), None):
                line["segment"] = segment
        if "reinsurance" in data:
            data["reinsurance"] = list(_covers_of(data["reinsurance"], data["lines"]))
        data = {key: own for key, own in data.items() if key not in UNUSED}
        data |= {key: [{"name": name, **own} for name, own in data[key].items()] for key in NAMED}
        if "dependence" in data:
            data["dependence"] = _among(data["dependence"], set(known_drivers(Document(data))))
        return from_resolved(data, self._origin)


def _covers_of(covers: Iterable[dict[str, Any]], lines: Collection[str]) -> Iterator[dict[str, Any]]:
    """Those that still cover a line, without the lines that are gone. One that lists none covers all."""
    for cover in covers:
        if covered := [name for name in cover.get("lines", lines) if name in lines]:
            yield (cover | {"lines": covered}) if "lines" in cover else cover


def _described(change: Change, tables: Mapping[str, Any]) -> Change:
    """With what a table holds, in place of its name."""
    if change.path[-2:] not in (("holdings", "file"), ("events", "file")):
        return change
    return Change(change.path[:-1], table_in_words(tables[change.old]), table_in_words(tables[change.new]), change.step)


def _apply(data: dict[str, Any], change: Change) -> None:
    *parents, key = change.path
    for parent in parents:
        data = data.setdefault(parent, {})
    if change.new is None:
        data.pop(key, None)
    else:
        data[key] = copy.deepcopy(change.new)


def _valued(entry: dict[str, Any]) -> dict[str, Any]:
    """The part of an asset's or a line's entry that has the value."""
    return entry if "type" in entry else entry.get("reserve", {})


def _position(portfolio: Portfolio, section: str, name: str) -> Position | None:
    if section == "assets":
        return next((asset for asset in portfolio.sheet.assets if asset.name == name), None)
    return next((line.reserve for line in portfolio.sheet.lines if line.name == name), None)


def _widening(position: Position, other: Position | None) -> float:
    """The mean over the bonds that both hold, known by their issuer and coupon."""
    ours, theirs = position.classification.credit, other.classification.credit if other else None
    if not (ours and theirs and ours.bonds and theirs.bonds):
        return 0.0
    if len(ours.shares) == len(theirs.shares) == 1:
        return float(theirs.bonds.spreads[0] - ours.bonds.spreads[0])
    before = _by_bond(ours.issuers, ours.bonds.coupons, ours.shares, ours.bonds.spreads)
    after = _by_bond(theirs.issuers, theirs.bonds.coupons, theirs.shares, theirs.bonds.spreads)
    held = widened = 0.0
    for bond, (share, weighted_spread) in before.items():
        new_share, new_weighted_spread = after[bond]
        if share and new_share:
            held += share
            widened += share * new_weighted_spread / new_share - weighted_spread
    return float(widened / held) if held else 0.0


def _by_bond(issuers: Iterable[Any], coupons: Array, shares: Array, spreads: Array) -> defaultdict[Any, Array]:
    """For each issuer and coupon: its share, and its share times its spread."""
    totals: defaultdict[Any, Array] = defaultdict(lambda: np.zeros(2))
    for issuer, coupon, share, spread in zip(issuers, coupons, shares, spreads, strict=True):
        totals[issuer, coupon] += (share, share * spread)
    return totals


def _growth(position: Position, curve: Curve, widening: float) -> float:
    """Its flows are per unit of its value on its own curve."""
    assert position.terms.cash_flows
    legs = position.terms.cash_flows.legs
    return float(sum(leg.present_values(curve) @ np.exp(-widening * leg.years) for leg in legs))


def _among(dependence: Mapping[str, Any], drivers: Collection[str]) -> dict[str, Any]:
    kept = dict(
        dependence,
        correlations=[own for own in dependence.get("correlations", ()) if own[0] in drivers and own[1] in drivers],
    )
    kept["matrices"] = []
    for matrix in dependence.get("matrices", ()):
        if len(rows := [k for k, name in enumerate(matrix["drivers"]) if name in drivers]) > 1:
            values = [[matrix["values"][row][column] for column in rows] for row in rows]
            kept["matrices"].append({"drivers": [matrix["drivers"][row] for row in rows], "values": values})
    if "drivers" in kept:
        kept["drivers"] = [name for name in kept["drivers"] if name in drivers]
    return kept if any(kept.get(key) for key in ("correlations", "matrices", "drivers", "preset")) else {}
