"""A portfolio as it was typed: plain lists, mappings and text, with the line of every entry."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from solvcap.errors import Fault, InputError

MAX_DEPTH = 20
TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH} levels; flatten it"

Location = tuple[str | int, ...]


@dataclass(frozen=True)
class Document:
    data: Any
    file: str = ""
    lines: Mapping[Location, int] = field(default_factory=dict)
    faults: tuple[Fault, ...] = ()  # These were found while reading, and are listed with the schema's.
    unedited: Any = None  # This is the data before any change by path, if there was one.

    def fault(self, location: Sequence[str | int], message: str) -> Fault:
        """Returns a fault at a location. Steps that are not in the data are passed over, but for the last."""
        node, found, names = self.data, [], []
        for position, step in enumerate(location):
            key = find_key(node, step)
            if key is not None:
                node = node[key]
                found.append(key)
                names.append(_entry_name(node, key) if isinstance(key, int) else str(key))
            elif position == len(location) - 1 and isinstance(step, str) and not step.startswith("<"):
                names.append(str(step))
        while found and tuple(found) not in self.lines:
            found.pop()
        return Fault(message, ".".join(names), self.file, self.lines.get(tuple(found)))


def fold(key: object) -> str:
    """Returns a key in the schema's spelling: in lower case, and with underscores for spaces and hyphens."""
    return _folded(str(key))


@lru_cache(4096)
def _folded(key: str) -> str:
    return re.sub(r"[\s-]+", "_", key.strip().lower())


def find_key(node: Any, step: str | int) -> Any:
    """Returns the key or index under which a mapping or list holds this step, or None."""
    if isinstance(node, Mapping):
        if step in node:
            return step
        folded = fold(step)
        return next((key for key in node if fold(key) == folded), None)
    return step if isinstance(node, list) and isinstance(step, int) and step < len(node) else None


def entry(node: Any, key: str) -> Any:
    """Returns what a mapping that is not yet validated holds under a key, or None."""
    found = find_key(node, key)
    return None if found is None else node[found]


def plain(value: Any, depth: int = 0) -> Any:
    """Returns a copy made of the dicts, lists and scalars that a file would give."""
    if depth > MAX_DEPTH:
        raise InputError(f"the input {TOO_DEEP}")
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def without(mapping: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if key not in keys}


def as_list(value: Any) -> Sequence[Any]:
    """Returns the values of an argument that takes none, one or many."""
    if value is None:
        return []
    return value if isinstance(value, list | tuple) else [value]


def _entry_name(node: Any, index: int) -> str:
    name = entry(node, "name")
    return str(name) if isinstance(name, str | int) and str(name).isprintable() and name != "" else str(index + 1)


def flow_yaml(value: Any) -> str:
    """Returns a value as YAML on one line."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {flow_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow_yaml, value)) + "]"
    if isinstance(value, float):
        return f"{value:.7g}"
    return "null" if value is None else str(value)
