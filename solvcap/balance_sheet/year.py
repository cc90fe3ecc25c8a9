"""A batch of simulated years, from which each part of the balance sheet reads its inputs by name."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Protocol, TypeVar

from solvcap.arrays import Array

T = TypeVar("T")


class Years:
    def __init__(self, scores: Mapping[Hashable, Array], count: int) -> None:
        self._scores, self.count = scores, count
        self._shared: dict[Hashable, Any] = {}

    def score(self, name: Hashable) -> Array:
        return self._scores[name]

    def shared(self, source: Callable[["Years"], T]) -> T:
        """What a hashable source makes of these years, worked out once for all the parts that need it."""
        if source not in self._shared:
            self._shared[source] = source(self)
        return self._shared[source]


class Part(Protocol):
    """One column of the black box. Equal parts are evaluated once, so they must be hashable."""

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        """The scores that it reads. Drivers, which a copula may join, are strings; private inputs are tuples."""

    def __call__(self, years: Years, /) -> Array: ...
