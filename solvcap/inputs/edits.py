"""Changes to a portfolio by path, such as `assets.Stock.volatility`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from solvcap.errors import Fault, InputError, suggest
from solvcap.inputs.document import Document, Location, entry, find_key, fold
from solvcap.inputs.schema.metadata import SchemaField, Trait
from solvcap.inputs.schema.portfolio import SCHEMA
from solvcap.inputs.yaml_reader import parse


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """Returns the path and value of `PATH=VALUE`. A value in brackets is read as YAML, and `null` removes the entry."""
    path, equals, value = assignment.partition("=")
    if not equals or not path.strip():
        raise InputError(
            Fault("needs the form PATH=VALUE, such as assets.Stock.volatility=0.25", f"--set {assignment}")
        )
    value = value.strip()
    if value.startswith(("[", "{", '"', "'")) or value == "null":
        return path.strip(), parse(value, f"--set {path}", fold(path.rpartition(".")[2])).data
    return path.strip(), value


def edited(document: Document, changes: Mapping[str, Any]) -> Document:
    data, lines = _copied(document.data), dict(document.lines)
    faults = []
    for path, value in changes.items():
        try:
            changed = _assign(data, path, _copied(value), ())
        except LookupError as error:
            faults.append(Fault(str(error.args[0]), f"set {path}", document.file))
        else:  # A fault in the new value is not on the old value's line.
            lines = {place: line for place, line in lines.items() if place[: len(changed)] != changed} | {changed: 0}
    if faults:
        raise InputError(*faults)
    unedited = document.data if changes and document.unedited is None else document.unedited
    return replace(document, data=data, lines=lines, unedited=unedited)


def location_of(document: Document, path: str) -> Location:
    """Returns where a change by this path would go. Raises LookupError with the fix."""
    return _assign(_copied(document.data), path, "", ())


def _copied(node: Any) -> Any:
    """Returns a deep copy of plain data, several times as fast as `copy.deepcopy`."""
    if isinstance(node, dict):
        return {key: _copied(item) for key, item in node.items()}
    return [_copied(item) for item in node] if isinstance(node, list) else node


def _assign(node: Any, path: str, value: Any, location: Location) -> Location:
    if not isinstance(node, dict | list):
        raise LookupError(f"'{location[-1] if location else 'the file'}' is a single value with no '{path}' in it")
    key, rest = _list_step(node, path) if isinstance(node, list) else _mapping_step(node, path)
    if Trait.DOTTED_KEYS in SCHEMA.at(*location).markers and not isinstance(entry(node, str(key)), dict):
        key, rest = find_key(node, path) or path, ""
    if not rest:
        node[key] = value
        if value is None:
            del node[key]
        return (*location, key)
    if isinstance(node, dict) and node.get(key) is None:
        if key == "measures":
            raise LookupError("the file lists no measures; set them whole, like measures=[{type: var, level: 0.995}]")
        node[key] = {}
    elif isinstance(node, dict) and not isinstance(node[key], dict | list):
        node[key] = _long_form(SCHEMA.at(*location, key), node[key])
    return _assign(node[key], rest, value, (*location, key))


def _long_form(field: SchemaField, scalar: Any) -> Any:
    """Returns the mapping that a single value is short for, or the value itself if its field has no such mapping.

    The value becomes the mapping's `file` or `value`. A mapping with neither replaces it, as a rule does a premium.
    """
    mappings = [form for form in field.forms if form.spec or form.kind is dict]
    if len(mappings) != 1 or not mappings[0].spec:
        return scalar
    if key := next((key for key in ("file", "value") if key in mappings[0].fields), None):
        return {key: scalar}
    return {} if len(field.forms) > 1 else scalar


def _mapping_step(node: dict[str, Any], path: str) -> tuple[Any, str]:
    for key in sorted(node, key=lambda key: -len(str(key))):  # A key may itself hold a dot.
        if f"{path}.".startswith(f"{key}."):
            return key, path[len(str(key)) + 1 :]
    step, _, rest = path.partition(".")
    return find_key(node, step) or _same_number(node, step) or step, rest


def _same_number(node: dict[str, Any], step: str) -> str | None:
    """Returns a key like 1.0 for the step 1, so that the change replaces that entry and does not repeat it."""
    if not step.isdecimal():
        return None
    return next((key for key in node if re.fullmatch(rf"0*{step}(\.0*)?", str(key))), None)


def _list_step(node: list[Any], path: str) -> tuple[Any, str]:
    """Returns an entry's index and the rest of the path. It is found by name, by a unique type or by position."""
    names = [str(entry(item, "name") or entry(item, "label") or "") for item in node]
    for same in (str, str.casefold):
        matches = [index for index, name in enumerate(names) if name and same(f"{path}.").startswith(same(f"{name}."))]
        if matches:
            index = max(matches, key=lambda index: len(names[index]))
            return index, path[len(names[index]) + 1 :]
    step, _, rest = path.partition(".")
    of_type = [index for index, item in enumerate(node) if not names[index] and fold(entry(item, "type")) == fold(step)]
    if len(of_type) == 1:
        return of_type[0], rest
    if step.isdecimal() and 1 <= int(step) <= len(node):
        return int(step) - 1, rest
    choices = [name or str(position) for position, name in enumerate(names, 1)]
    raise LookupError(f"'{step}' names no single entry; {suggest(step, choices)}")
