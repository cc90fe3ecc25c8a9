"""The one way in which results become JSON data."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar


class Serialisable:
    """A dataclass whose JSON holds its fields in order, or else what `json_keys` lists, with spaces between.

    - `a.b` gives the key "b", with `self.a.b`, or with null if `self.a` is None.
    - `key=a.b` gives the same value under another key.
    - `a?` is left out if its value is None, zero or empty.
    - `*a` gives every key of `self.a`, unless that is None.

    A key drops the leading underscore of a private attribute.
    """

    json_keys: ClassVar[str] = ""

    def to_dict(self) -> dict[str, Any]:
        """Returns the result as plain JSON data."""
        entries = self.json_keys.split() or [field.name for field in dataclasses.fields(self)]  # type: ignore[arg-type]
        data: dict[str, Any] = {}
        for entry in entries:
            key, _, path = entry.strip("*?").rpartition("=")
            value: Any = self
            for name in path.split("."):
                value = None if value is None else getattr(value, name)
            if entry.startswith("*"):
                data |= plain(value) or {}
            elif value or not entry.endswith("?"):
                data[key or name.lstrip("_")] = plain(value)
        return data


class JsonData(dict[str, Any]):
    """Data that is plain already. It is not walked again, as a portfolio's tables may hold a million numbers."""


def plain(value: Any) -> Any:
    """Returns the value as JSON data: mappings become dicts with text keys, and tuples become lists."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, JsonData):
        return dict(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.to_dict() if hasattr(value, "to_dict") else value
