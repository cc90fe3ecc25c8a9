"""Assets and lines that have only changed their names between two portfolios."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from solvcap.analysis.compare.differences import NAMED, Change, leaves
from solvcap.inputs.document import without

LEAST_LIKENESS = 0.5  # of an entry that is gone and one that is new, for one to be the other renamed
NEARLY = 0.01  # Numbers that are this close count as the same, so that rounding does not hide a renaming.


def with_new_names(old: dict[str, Any], new: Mapping[str, Any]) -> tuple[dict[str, Any], list[Change]]:
    """Renamed entries keep their random numbers, and their correlations, only under one name."""
    names = {section: dict(_renamed(old[section], new[section])) for section in NAMED}
    drivers = names["assets"] | {
        f"{before}.{part}": f"{after}.{part}"
        for before, after in names["lines"].items()
        for part in ("attritional", "frequency", "severity", "reserve")
    }
    old, changes = dict(old), []
    for section, renamed in names.items():
        old[section] = {renamed.get(name, name): entry for name, entry in old[section].items()}
        changes += [Change((section, after, "name"), before, after, None) for before, after in renamed.items()]
    for section, renamed in (("dependence", drivers), ("reinsurance", names["lines"])):
        if section in old:
            old[section] = _replaced(old[section], renamed)
    return old, changes


def _replaced(node: Any, names: Mapping[str, str]) -> Any:
    """Only in lists, which is where entries are referred to."""
    if isinstance(node, dict):
        return {key: _replaced(item, names) if isinstance(item, list) else item for key, item in node.items()}
    return [_replaced(item, names) for item in node] if isinstance(node, list) else names.get(node, node)


def _renamed(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    pairs = [(_likeness(old[gone], new[come]), gone, come) for gone in old.keys() - new for come in new.keys() - old]
    taken: set[str] = set()
    for likeness, gone, come in sorted(pairs, reverse=True):
        if likeness >= LEAST_LIKENESS and taken.isdisjoint((gone, come)):
            taken |= {gone, come}
            yield gone, come


def _likeness(first: Mapping[str, Any], second: Mapping[str, Any]) -> float:
    """The share of their inputs that are the same."""
    if first.get("type") != second.get("type"):
        return 0.0
    ours, theirs = (dict(leaves(without(own, "type"), ())) for own in (first, second))
    return sum(_is_same(ours.get(path), value) for path, value in theirs.items()) / max(len(ours), len(theirs), 1)


def _is_same(first: Any, second: Any) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=NEARLY)
    return bool(first == second)
