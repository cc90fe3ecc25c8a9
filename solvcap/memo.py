"""Frozen dataclasses that hold arrays and caches, and yet can be compared, hashed and pickled."""

from collections.abc import Hashable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class ComparedByValue:
    """Subclasses are declared with `eq=False`, so that they keep these methods."""

    def _identity(self) -> Hashable:
        return tuple(_hashable(getattr(self, item.name)) for item in fields(self))

    @cached_property
    def _key(self) -> tuple[int, object]:
        identity = type(self), self._identity()
        return hash(identity), identity

    def __hash__(self) -> int:
        return self._key[0]

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, ComparedByValue) and self._key == other._key)

    def __getstate__(self) -> dict[str, Any]:
        """Leaves the caches out, as a hash is another in each process."""
        return {item.name: getattr(self, item.name) for item in fields(self)}


def _hashable(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, tuple | list):
        return tuple(map(_hashable, value))
    return value
