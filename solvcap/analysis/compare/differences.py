"""How two resolved portfolios differ: the changed inputs, and the step that each belongs to."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

MARKETS, ASSETS, VOLUMES, RESERVES = "markets", "assets", "volumes", "reserves"
REINSURANCE, RISKS, DEPENDENCE, RULES, GIVEN = "reinsurance", "risk parameters", "dependence", "rules", "given amounts"
STEPS = (MARKETS, ASSETS, VOLUMES, RESERVES, REINSURANCE, RISKS, DEPENDENCE, RULES)
NAMED = ("assets", "lines")

OF_THE_FILE = {"other_liabilities": ASSETS, "operational": RISKS, "dependence": DEPENDENCE, "valuation_date": RULES}
OF_THE_FILE |= dict.fromkeys(("reinsurance", "reinsurers"), REINSURANCE)
OF_AN_ASSET = dict.fromkeys(("drift", "volatility", "spread_volatility", "pool_default", "return"), RISKS)
OF_AN_ASSET |= dict.fromkeys(("spread", "rate"), MARKETS)
OF_A_LINE = dict.fromkeys(("premium", "expenses", "frequency", "solvency_ii", "segment"), VOLUMES)
OF_A_LINE |= dict.fromkeys(("reserve", "premium_provision", "claims_payout", "currency"), RESERVES)
OF_A_LINE |= {"reinsurance": REINSURANCE}
OF_A_LINES_FORMULA = dict.fromkeys(("premium_sigma", "reserve_sigma"), RISKS)
LEVELS = dict.fromkeys(("mean", "mu"), VOLUMES)  # of a distribution, whose other keys are its shape
OF_THE_FORMULA = dict.fromkeys(("foreseeable_dividends", "own_shares", "subordinated", "ancillary"), ASSETS)
OF_THE_FORMULA |= dict.fromkeys(("deferred_tax_assets", "intangible_assets"), ASSETS)
OF_THE_FORMULA |= {"symmetric_adjustment": MARKETS, "given": GIVEN}
SHAPES = ("return", "holdings", "maturity")  # keys that exclude each other in an asset
# Of claims, which come and go with volumes.
SOURCES = ("attritional", "frequency", "severity", "events", "catastrophes")

Path = tuple[str, ...]


@dataclass(frozen=True)
class Change:
    path: Path
    old: Any  # None where it is absent
    new: Any
    step: str | None  # None for one that moves no figure here

    def to_dict(self) -> dict[str, Any]:
        return {"path": ".".join(self.path), "old": self.old, "new": self.new, "step": self.step}


def by_name(data: Mapping[str, Any]) -> dict[str, Any]:
    """With the assets and the lines as mappings from their names."""
    sections = {key: {own["name"]: without(own, "name") for own in data.get(key, ())} for key in NAMED}
    return copy.deepcopy({"market": {}, **data, **sections})


def without(entry: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in keys}


def leaves(node: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    if isinstance(node, Mapping):
        for key, item in node.items():
            yield from leaves(item, (*path, key))
    elif isinstance(node, list) and node and isinstance(node[0], Mapping):
        for position, item in enumerate(node, 1):
            yield from leaves(item, (*path, str(item.get("name", position))))
    elif path[-1:] == ("correlations",):
        yield from (((*path, " and ".join(sorted(pair[:2]))), pair[2]) for pair in node)
    else:
        yield path, node


def changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[Change]:
    """Each is a part that is valid with the rest of either portfolio, as far as that can be had."""
    for key, before, after in _differing(old, new):
        if key in NAMED:
            for name, first, second in _differing(before, after):
                yield from (_of_asset if key == "assets" else _of_line)((key, name), first, second)
        elif key == "market":
            yield from _by_key((key,), before, after, {"curve": MARKETS}, RISKS)
        elif key == "solvency_ii" and before is not None and after is not None:
            yield from _by_key((key,), before, after, OF_THE_FORMULA, RULES)
        else:
            yield Change((key,), before, after, RULES if key == "solvency_ii" else OF_THE_FILE.get(key))


def _differing(old: Mapping[Any, Any], new: Mapping[Any, Any]) -> list[tuple[Any, Any, Any]]:
    return [(key, old.get(key), new.get(key)) for key in {**old, **new} if old.get(key) != new.get(key)]


def _by_key(path: Path, old: Any, new: Any, steps: Mapping[str, str], otherwise: str) -> Iterator[Change]:
    for key, before, after in _differing(old, new):
        yield Change((*path, key), before, after, steps.get(key, otherwise))


def _of_asset(path: Path, old: Any, new: Any) -> Iterator[Change]:
    if not (old and new) or old["type"] != new["type"] or any((key in old) != (key in new) for key in SHAPES):
        yield Change(path, old, new, ASSETS)
    else:
        yield from _by_key(path, old, new, OF_AN_ASSET, ASSETS)


def _of_line(path: Path, old: Any, new: Any) -> Iterator[Change]:
    """All that a line in only one portfolio has comes with the volumes."""
    for key, before, after in _differing(old or {}, new or {}):
        step, place = OF_A_LINE.get(key, RISKS), (*path, key)
        if old is None or new is None or (key in SOURCES and (before is None or after is None)):
            yield Change(place, before, after, VOLUMES)
        elif key == "reserve" and before and after:
            yield from _by_key(place, before, after, {"cv": RISKS}, step)
        elif key == "solvency_ii":
            yield from _by_key(place, before or {}, after or {}, OF_A_LINES_FORMULA, step)
        elif key in ("attritional", "frequency") and before.keys() & after.keys() & LEVELS.keys():
            yield from _by_key(place, before, after, LEVELS, RISKS)
        else:
            yield Change(place, before, after, step)


def in_detail(change: Change) -> Iterator[Change]:
    """Number by number, for the reader. What is new or gone stays whole."""
    if change.old is None or change.new is None or type(change.old) is not type(change.new):
        yield change
        return
    old, new = (dict(leaves(own, change.path)) for own in (change.old, change.new))
    for path, before, after in _differing(old, new):
        yield Change(path, before, after, change.step)
