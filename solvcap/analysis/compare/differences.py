"""The inputs in which two resolved portfolios differ, each with its step of change, and the entries renamed."""

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from solvcap.inputs.document import without
from solvcap.inputs.schema.lines import LineSpec
from solvcap.inputs.schema.metadata import SchemaField, Step, Trait
from solvcap.inputs.schema.portfolio import POSITION_SECTIONS, SCHEMA
from solvcap.serialisation import Serialisable

STEPS = [step.value for step in Step if step not in (Step.GIVEN, Step.NONE)]  # Every comparison shows these.
NAMED = (*POSITION_SECTIONS, "lines")  # The entries of these sections are matched by name.
LEAST_LIKENESS = 0.5  # A new entry is a gone one renamed if this share of their inputs is the same.
NEARLY = 0.01  # Numbers that are this close count as the same, so that rounding does not hide a renaming.

Path = tuple[str, ...]


@dataclass(frozen=True)
class Change(Serialisable):
    """A changed input. A value is None where it is absent, and the step is None if the input moves no figure here."""

    path: Path
    old: Any
    new: Any
    step: str | None
    json_keys = "path=dotted_path old new step"

    @property
    def dotted_path(self) -> str:
        return ".".join(self.path)


def by_name(data: Mapping[str, Any]) -> dict[str, Any]:
    """Returns a copy of a resolved portfolio in which the positions and the lines are mappings from their names."""
    sections = {key: {entry["name"]: without(entry, "name") for entry in data.get(key, ())} for key in NAMED}
    return copy.deepcopy({"market": {}, **data, **sections})


def leaves(node: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    """Yields the path and value of each input inside a node. A list of numbers counts as one input."""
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
    """Yields the parts in which two portfolios differ. Each is valid with the rest of either, as far as can be had."""
    for key, before, after in _differing(old, new):
        if key in NAMED:
            for name, first, second in _differing(before, after):
                yield from _split(SCHEMA.at(key, 0), (key, name), first, second)
        else:
            yield from _split(SCHEMA.at(key), (key,), before, after)


def _differing(old: Mapping[Any, Any], new: Mapping[Any, Any]) -> list[tuple[Any, Any, Any]]:
    return [(key, old.get(key), new.get(key)) for key in {**old, **new} if old.get(key) != new.get(key)]


def _split(field: SchemaField, path: Path, old: Any, new: Any) -> Iterator[Change]:
    """Yields one change, or else those of a mapping's keys if they belong to several steps and can change apart."""
    forms = field.form_of(old or new), field.form_of(new or old)
    can_mix = field.step is not Step.NONE and all(form.spec and form.spec.can_mix(old, new) for form in forms)
    if can_mix and any(part.step is not field.step for form in forms for part in form.walk()):
        for key, before, after in _differing(old or {}, new or {}):
            yield from _split(forms[after is not None].at(key), (*path, key), before, after)
    elif Trait.SOURCE_OF_CLAIMS in field.markers and None in (old, new):
        yield Change(path, old, new, Step.VOLUMES.value)
    else:
        yield Change(path, old, new, None if field.step is Step.NONE else field.step.value)


def in_detail(change: Change) -> Iterator[Change]:
    """Yields a change number by number, for the reader. What is new or gone stays whole, but a line goes key by key."""
    if type(change.old) is type(change.new):
        old, new = (dict(leaves(side, change.path)) for side in (change.old, change.new))
    elif change.path[:-1] == ("lines",):
        old, new = ({(*change.path, key): side[key] for key in side or ()} for side in (change.old, change.new))
    else:
        old, new = {change.path: change.old}, {change.path: change.new}
    for path, before, after in _differing(old, new):
        yield Change(path, before, after, change.step)


def with_new_names(old: dict[str, Any], new: Mapping[str, Any]) -> tuple[dict[str, Any], list[Change]]:
    """Returns the old portfolio under the new one's names, and the renamings.

    Only under one name does an entry keep its random numbers and its correlations.
    """
    names = {section: dict(_renamed(old[section], new[section])) for section in NAMED}
    drivers = {before: after for section in POSITION_SECTIONS for before, after in names[section].items()}
    for before, after in names["lines"].items():
        drivers |= zip(LineSpec.drivers(before, {}), LineSpec.drivers(after, {}), strict=True)
    old, changes = dict(old), []
    for section, renamed in names.items():
        old[section] = {renamed.get(name, name): entry for name, entry in old[section].items()}
        changes += [Change((section, after, "name"), before, after, None) for before, after in renamed.items()]
    for section, renamed in (("dependence", drivers), ("reinsurance", names["lines"])):
        if section in old:
            old[section] = _replaced(old[section], renamed)
    return old, changes


def _replaced(node: Any, names: Mapping[str, str]) -> Any:
    """Returns the node with the names replaced inside its lists, which is where entries are referred to."""
    if isinstance(node, dict):
        return {key: _replaced(item, names) if isinstance(item, list) else item for key, item in node.items()}
    return [_replaced(item, names) for item in node] if isinstance(node, list) else names.get(node, node)


def _renamed(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yields the old and the new name of each renamed entry, from the most alike down."""
    pairs = [(_likeness(old[gone], new[come]), gone, come) for gone in old.keys() - new for come in new.keys() - old]
    taken: set[str] = set()
    for likeness, gone, come in sorted(pairs, reverse=True):
        if likeness >= LEAST_LIKENESS and taken.isdisjoint((gone, come)):
            taken |= {gone, come}
            yield gone, come


def _likeness(first: Mapping[str, Any], second: Mapping[str, Any]) -> float:
    """Returns the share of the inputs of two entries that are the same."""
    if first.get("type") != second.get("type"):
        return 0.0
    ours, theirs = (dict(leaves(without(entry, "type"), ())) for entry in (first, second))
    return sum(_is_same(ours.get(path), value) for path, value in theirs.items()) / max(len(ours), len(theirs), 1)


def _is_same(first: Any, second: Any) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=NEARLY)
    return bool(first == second)
