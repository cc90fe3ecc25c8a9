"""YAML as plain lists, mappings and text, with the line of every entry.

Scalars stay as typed, so that `NO` and `010` can be names; the schema makes numbers where it wants them.
"""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from ruamel.yaml import YAML, nodes
from ruamel.yaml.composer import Composer
from ruamel.yaml.error import YAMLError

from solvcap.errors import Fault, InputError
from solvcap.inputs.yaml_traps import BACKSLASH_FAULT, is_garbled_path, rejoined, split_numbers

MAX_BYTES = 2**20
MAX_DEPTH = 20
MAX_ENTRIES = 100_000  # after aliases are expanded
TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH} levels; flatten it"
TOO_MANY = f"has more than the limit of {MAX_ENTRIES:,} entries once aliases are expanded; use fewer"

Location = tuple[str | int, ...]


@dataclass(frozen=True)
class Document:
    data: Any
    file: str = ""
    lines: Mapping[Location, int] = field(default_factory=dict)
    faults: tuple[Fault, ...] = ()  # found while reading, to be listed with the schema's
    unedited: Any = None  # the data before any change by path, if there was one

    def fault(self, location: Sequence[str | int], message: str) -> Fault:
        """A fault at a place in the data. Steps that are not in the data, but for the last, are passed over."""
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
    """Keys and keywords match in any letter case, and with spaces or hyphens for underscores."""
    return _folded(str(key))


@lru_cache(4096)
def _folded(key: str) -> str:
    return re.sub(r"[\s-]+", "_", key.strip().lower())


def find_key(node: Any, step: str | int) -> Any:
    """The key or index under which a mapping or list holds this step, or None."""
    if isinstance(node, Mapping):
        if step in node:
            return step
        folded = fold(step)
        return next((key for key in node if fold(key) == folded), None)
    return step if isinstance(node, list) and isinstance(step, int) and step < len(node) else None


def entry(node: Any, key: str) -> Any:
    """What a mapping that is not yet validated holds under a key, or None."""
    found = find_key(node, key)
    return None if found is None else node[found]


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of the dicts, lists and scalars that a file would give."""
    if depth > MAX_DEPTH:
        raise InputError(f"the input {TOO_DEEP}")
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def as_list(value: Any) -> Sequence[Any]:
    """Of an argument that takes none, one or many."""
    if value is None:
        return []
    return value if isinstance(value, list | tuple) else [value]


def parse(text: str, file: str, key: str = "") -> Document:
    """`key` is the one under which the text belongs, where it is only part of a portfolio."""
    # Text pasted from a page or a chat brings no-break spaces and code fences.
    text = re.sub(r"(?m)^```\w*$", "", text.replace("\u00a0", " "))
    # Versions of YAML 1 differ in how they read scalars, which stay as typed here.
    text = re.sub(r"(?m)^%YAML[ \t]+1\.\d+(?=\s|$)", "", text)
    if version := re.search(r"(?m)^%YAML[ \t]+\S+", text):
        line = _line_at(text, version.start())
        raise InputError(Fault(f"'{version[0]}' is not a version of YAML 1; remove this line", "", file, line))
    # YAML forbids tabs as indentation. They are accepted if every usual width that parses gives the same data.
    versions = dict.fromkeys(_without_tabs(text, width) for width in (2, 4, 8))
    documents, errors = [], []
    for spaced in versions:
        try:
            documents.append(_Reader(file, spaced, key).read())
        except InputError as error:
            errors.append(error)
    if not documents:
        raise errors[0]
    if any(document.data != documents[0].data for document in documents):
        line = _line_at(text, text.index("\t"))
        raise InputError(Fault("tabs and spaces are mixed, so the nesting is unclear; use spaces", "", file, line))
    return documents[0]


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _without_tabs(text: str, width: int) -> str:
    text = re.sub(r"(?m)^[ \t]*(-[ \t]+)*", lambda indent: indent[0].expandtabs(width), text)
    return text.replace("\t", " ")


def _entry_name(node: Any, index: int) -> str:
    name = entry(node, "name")
    return str(name) if isinstance(name, str | int) and str(name).isprintable() and name != "" else str(index + 1)


class _Reader:
    def __init__(self, file: str, text: str, key: str) -> None:
        self._file, self._text, self._key = file, text, key
        self._misread: list[tuple[Location, str]] = []
        self._lines: dict[Location, int] = {}
        self._faults: list[Fault] = []
        self._entries = 0

    def read(self) -> Document:
        try:
            roots = [root for root in self._composed() if root.value != ""]
        except YAMLError as error:
            raise InputError(self._syntax_fault(error)) from None
        except (ValueError, OverflowError) as error:
            if isinstance(error, InputError) or "\\U" not in self._text:
                raise
            line = _line_at(self._text, self._text.index("\\U"))  # it names no character
            raise InputError(Fault(BACKSLASH_FAULT, "", self._file, line)) from None
        if len(roots) > 1:
            raise self._refusal(roots[1], "a second YAML document starts here; keep one portfolio in a file")
        data = self._value(roots[0], ()) if roots else None
        document = Document(data, self._file, self._lines, tuple(self._faults))
        if self._misread:  # the schema would only list what follows from these
            raise InputError(*(document.fault(*misread) for misread in self._misread))
        return document

    def _syntax_fault(self, error: YAMLError) -> Fault:
        mark, opening = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
        problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        # A path that ends in a backslash escapes its own closing quote.
        if opening and ("escape" in problem or re.match(r'"[^"\n]*\\"', self._text[opening.index :])):
            return Fault(BACKSLASH_FAULT, "", self._file, opening.line + 1)
        line = mark.line + 1 if mark else _line_at(self._text, getattr(error, "position", 0))
        fix = "check the indentation and brackets here and just above, and put quotes around text with : # or %"
        return Fault(f"is not valid YAML ({problem}); {fix}", "", self._file, line)

    def _note_misreadings(self, node: Any, location: Location) -> None:
        key = next((fold(step) for step in reversed(location) if isinstance(step, str)), self._key)
        if isinstance(node, nodes.SequenceNode) and (split := next(split_numbers(node.value, key), None)):
            message = (
                f"'{split}' may be one number that its comma has split, or several; write numbers like 2500 or 2.5, "
                "with no commas inside them, and put a space after each comma between them"
            )
            self._misread.append((location, message))
        elif isinstance(node, nodes.ScalarNode) and node.style == '"':
            typed = self._text[node.start_mark.index : node.end_mark.index].partition('"')[2][:-1]
            if is_garbled_path(typed, key):
                self._misread.append((location, f'"{typed}" {BACKSLASH_FAULT}'))

    def _composed(self) -> Iterator[Any]:
        """Limits are checked on the way, because composing recurses, and scanning slows with every open bracket."""
        if deep := re.search(rf"(?:[\[{{]\s*){{{MAX_DEPTH}}}", self._text):
            raise InputError(Fault(TOO_DEEP, "", self._file, _line_at(self._text, deep.start())))
        reader = self

        class LimitedComposer(Composer):
            levels = count = 0

            def compose_node(self, parent: Any, index: Any) -> Any:
                self.levels, self.count = self.levels + 1, self.count + 1
                if self.levels > MAX_DEPTH + 1 or self.count > MAX_ENTRIES:
                    message = TOO_MANY if self.count > MAX_ENTRIES else TOO_DEEP
                    raise reader._refusal(self.parser.peek_event(), message)
                node = super().compose_node(parent, index)
                self.levels -= 1
                return node

        yaml = YAML(typ="safe", pure=True)
        yaml.Composer = LimitedComposer
        return yaml.compose_all(self._text)

    def _value(self, node: Any, location: Location) -> Any:
        self._entries += 1
        if len(location) > MAX_DEPTH or self._entries > MAX_ENTRIES:
            raise self._refusal(node, TOO_DEEP if len(location) > MAX_DEPTH else TOO_MANY)
        self._lines.setdefault(location, node.start_mark.line + 1)
        self._note_misreadings(node, location)
        if isinstance(node, nodes.SequenceNode):
            return [self._value(item, (*location, index)) for index, item in enumerate(node.value)]
        if isinstance(node, nodes.MappingNode):
            return self._mapping(node, location)
        return None if str(node.tag).endswith(":null") else node.value

    def _mapping(self, node: Any, location: Location) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        first_lines: dict[str, int] = {}
        for key_node, value_node in rejoined(node.value):
            if not isinstance(key_node, nodes.ScalarNode):
                raise self._refusal(key_node, "a key must be plain text; check the brackets")
            key, line = key_node.value.strip(), key_node.start_mark.line + 1
            if key == "<<":
                for source in value_node.value if isinstance(value_node, nodes.SequenceNode) else [value_node]:
                    if not isinstance(values := self._value(source, (*location, "<<")), dict):
                        raise self._refusal(key_node, "'<<' merges mappings only; point it at one")
                    merged = values | merged
            elif key in first_lines:
                message = f"is given twice, on lines {first_lines[key]} and {line}; keep one"
                self._faults.append(Fault(message, key, self._file, line))
            else:
                first_lines[key] = self._lines[(*location, key)] = line
                mapping[key] = self._value(value_node, (*location, key))
        return merged | mapping

    def _refusal(self, node: Any, message: str) -> InputError:
        return InputError(Fault(message, "", self._file, node.start_mark.line + 1))


def flow_yaml(value: Any) -> str:
    """A value on one line, as a portfolio file takes them."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {flow_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow_yaml, value)) + "]"
    if isinstance(value, float):
        return f"{value:.7g}"
    return "null" if value is None else str(value)
