"""A batch of simulated years, from which each part of the balance sheet reads its inputs by name."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Protocol, TypeVar

from solvcap.arrays import Array
from solvcap.balance_sheet.risks import Inputs

T = TypeVar("T")


class Years:
    def __init__(self, scores: Mapping[Hashable, Array], count: int) -> None:
        self._scores, self.count = scores, count
        self._shared: dict[Hashable, Any] = {}

    def score(self, name: Hashable) -> Array:
        return self._scores[name]

    def branch(self) -> "Years":
        """The same years, which start from what is worked out here and add nothing to it."""
        branch = Years(self._scores, self.count)
        branch._shared = dict(self._shared)
        return branch

    def shared(self, source: Callable[["Years"], T]) -> T:
        """What a hashable source makes of these years, worked out once for all the parts that need it."""
        if source not in self._shared:
            self._shared[source] = source(self)
        return self._shared[source]


class Part(Protocol):
    """One column of the black box. Equal parts are evaluated once, so they must be hashable."""

    @property
    def inputs(self) -> Inputs:
        """The scores that it reads, each with its risk."""

    def __call__(self, years: Years, /) -> Array: ...
