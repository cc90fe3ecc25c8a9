"""How two resolved portfolios differ: the changed inputs, and the step that each belongs to."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from solvcap.inputs.document import without
from solvcap.inputs.schema.metadata import SchemaField, Step, Trait
from solvcap.inputs.schema.portfolio import POSITION_SECTIONS, SCHEMA
from solvcap.serialisation import Serialisable

STEPS = [step.value for step in Step if step not in (Step.GIVEN, Step.NONE)]  # Every comparison shows these.
NAMED = (*POSITION_SECTIONS, "lines")  # The entries of these sections are matched by name.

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
