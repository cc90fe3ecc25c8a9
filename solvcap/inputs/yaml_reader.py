"""Reads YAML into plain lists, mappings and text, with the line of every entry.

Scalars stay as typed, so that `NO` and `010` can be names; the schema makes numbers where it wants them. The reader
refuses two things that YAML reads otherwise than they were meant: a comma in a number, and a backslash in a path.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

from ruamel.yaml import YAML, nodes
from ruamel.yaml.composer import Composer
from ruamel.yaml.error import YAMLError

from solvcap.errors import Fault, InputError
from solvcap.inputs.document import MAX_DEPTH, TOO_DEEP, Document, Location, fold
from solvcap.inputs.schema.metadata import PERCENTAGES, Unit
from solvcap.inputs.schema.portfolio import SCHEMA

MAX_BYTES = 2**20
MAX_ENTRIES = 100_000  # The entries are counted after aliases are expanded.
TOO_MANY = f"has more than the limit of {MAX_ENTRIES:,} entries once aliases are expanded; use fewer"

PIECE = re.compile(r"[-+−]?[\d.]*\d\s*%?")  # It matches a number, or part of one.
ONE_NUMBER = re.compile(
    r"""[-+−]? (?: [1-9]\d{0,2} (?:,\d{3})+ (?:\.\d+)?       # 1,250.5
                 | [1-9]\d? (?:,\d{2})+ ,\d{3} (?:\.\d+)?    # 1,25,000
                 | (?: \d+ | [1-9]\d{0,2} (?:\.\d{3})+ ) ,\d+  # 2,5 and 1.250,5
               ) \s*%?""",
    re.VERBOSE,
)
THOUSANDS_IN_A_ROW = re.compile(r"[1-9]\d?,\d{3}(?:\.\d+)?(?:,[1-9]\d?,\d{3}(?:\.\d+)?)+")  # It matches 1,500,2,500.
LEADING_ZERO = re.compile(r"(?<![\d.])\d+,0\d")  # It matches 1,000 and 0,05.
DECIMAL_PERCENT = re.compile(r"(?<![\d.])\d+,\d+\s*%")  # It matches 12,5%.
DECIMAL_FRACTION = re.compile(r"(?<![\d.])[01],(?:[2-9]|\d\d+)(?![\d.])")  # It matches 0,5.

LOOKS_LIKE_A_PATH = re.compile(r"(?:[\w-]+=)?(?:(?:[A-Za-z]:|\.{1,2})\\.*|[\w\\/ .-]*\.\w{1,7}(?::\w+)?)")
CONTROL_ESCAPES = "0abtnvfreN_LP"
BACKSLASH_FAULT = (
    "has a backslash inside double quotes, where YAML reads it as an escape (\\n is a new line, \\t a tab); "
    "write a path with forward slashes, or in single quotes"
)


def parse(text: str, file: str, key: str = "") -> Document:
    """Returns the document in a text. If that is only part of a portfolio, `key` is the one under which it belongs."""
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


class _Reader:
    def __init__(self, file: str, text: str, key: str) -> None:
        self._file, self._text, self._key = file, text, key
        self._ambiguous: list[tuple[Location, str]] = []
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
            line = _line_at(self._text, self._text.index("\\U"))  # The escape names no character.
            raise InputError(Fault(BACKSLASH_FAULT, "", self._file, line)) from None
        if len(roots) > 1:
            raise self._refusal(roots[1], "a second YAML document starts here; keep one portfolio in a file")
        data = self._value(roots[0], ()) if roots else None
        document = Document(data, self._file, self._lines, tuple(self._faults))
        if self._ambiguous:  # The schema would only list what follows from these.
            raise InputError(*(document.fault(*ambiguity) for ambiguity in self._ambiguous))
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

    def _note_ambiguities(self, node: Any, location: Location) -> None:
        key = next((fold(step) for step in reversed(location) if isinstance(step, str)), self._key)
        if isinstance(node, nodes.SequenceNode) and (split := next(_split_numbers(node.value, key), None)):
            message = (
                f"'{split}' may be one number that its comma has split, or several; write numbers like 2500 or 2.5, "
                "with no commas inside them, and put a space after each comma between them"
            )
            self._ambiguous.append((location, message))
        elif isinstance(node, nodes.ScalarNode) and node.style == '"':
            typed = self._text[node.start_mark.index : node.end_mark.index].partition('"')[2][:-1]
            if _is_garbled_path(typed, key):
                self._ambiguous.append((location, f'"{typed}" {BACKSLASH_FAULT}'))

    def _composed(self) -> Iterator[Any]:
        """Yields the root nodes. It checks limits on the way, as composing recurses and open brackets slow scanning."""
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
        self._note_ambiguities(node, location)
        if isinstance(node, nodes.SequenceNode):
            return [self._value(item, (*location, index)) for index, item in enumerate(node.value)]
        if isinstance(node, nodes.MappingNode):
            return self._mapping(node, location)
        return None if str(node.tag).endswith(":null") else node.value

    def _mapping(self, node: Any, location: Location) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        first_lines: dict[str, int] = {}
        for key_node, value_node in _rejoined(node.value):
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


def _split_numbers(items: Sequence[Any], key: str) -> Iterator[str]:
    """Yields the runs in a bracketed list that may be one number each. [1,2,3] and [100,200,500] are not such."""
    runs: list[list[Any]] = []
    for item in items:
        if runs and _may_be_joined(runs[-1][-1], item):
            runs[-1].append(item)
        else:
            runs.append([item])
    texts = [",".join(item.value for item in run) for run in runs if len(run) > 1]
    # A writer who puts a space after some commas and not after others means two things by them.
    is_spacing_mixed = any(
        before[-1].end_mark.index + 1 < after[0].start_mark.index for before, after in pairwise(runs)
    )
    if is_spacing_mixed and all(ONE_NUMBER.fullmatch(text) for text in texts):
        yield from texts
        return
    for text in texts:
        is_fraction = DECIMAL_FRACTION.search(text) and _takes_fractions(key)
        if (
            is_fraction
            or LEADING_ZERO.search(text)
            or DECIMAL_PERCENT.search(text)
            or THOUSANDS_IN_A_ROW.fullmatch(text)
        ):
            yield text


def _rejoined(pairs: Sequence[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """Returns the pairs of a mapping in braces, with the numbers that a comma has split put together again.

    YAML reads `{value: 1,000}` as a key 000 with no value. Once rejoined, the schema refuses it for its real cause.
    """
    joined: list[tuple[Any, Any]] = []
    for key, value in pairs:
        if joined and value.value == "" and _may_be_joined(joined[-1][1], key):
            joined[-1] = (joined[-1][0], _join(joined[-1][1], key))
        elif joined and joined[-1][1].value == "" and _may_be_joined(joined[-1][0], key):
            joined[-1] = (_join(joined[-1][0], key), value)
        else:
            joined.append((key, value))
    return joined


def _is_garbled_path(typed: str, key: str) -> bool:
    """Returns True if this text between double quotes is a path of which YAML has made something else."""
    is_garbled = any(letter in CONTROL_ESCAPES for letter in re.findall(r"\\(.)", typed))
    return is_garbled and (bool(LOOKS_LIKE_A_PATH.fullmatch(typed)) or Unit.PATH in _units_under(key))


def _takes_fractions(key: str) -> bool:
    """Returns True if the numbers in every list with this key are rates, shares or correlations."""
    units = _units_under(key, list) - {Unit.TEXT}
    return bool(units) and units <= {*PERCENTAGES, Unit.FRACTION}


@cache
def _units_under(key: str, kind: type | None = None) -> set[Unit]:
    """Returns the units of the values under a key, wherever the schema has it. `kind` keeps only those forms of it."""
    forms = [form for form in SCHEMA.walk() if form.key == key and kind in (None, form.kind)]
    values = [part for form in forms for part in form.walk() if part.kind in (int, float, str)]
    return {part.unit for part in values if part.key in (key, "file", "*") or part.key.isdecimal()}


def _may_be_joined(left: Any, right: Any) -> bool:
    """Returns True for two unquoted numbers with nothing but a comma between them."""
    if not all(isinstance(node, nodes.ScalarNode) and not node.style for node in (left, right)):
        return False
    are_numbers = PIECE.fullmatch(left.value.rpartition(",")[2]) and PIECE.fullmatch(right.value)
    return bool(are_numbers) and left.end_mark.index + 1 == right.start_mark.index


def _join(left: Any, right: Any) -> Any:
    return nodes.ScalarNode(left.tag, f"{left.value},{right.value}", left.start_mark, right.end_mark)
