"""A batch of simulated years, from which each part of the balance sheet reads its inputs by name."""

from collections import deque
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np

from solvcap.arrays import Array
from solvcap.market.factors import Inputs

T = TypeVar("T")
# A gradient moves one line and then puts it back.
KEPT_REVISIONS = 2


class Years:
    def __init__(self, scores: Mapping[Hashable, Array], count: int) -> None:
        self.scores, self.count = scores, count
        self._shared: dict[Hashable, Any] = {}

    def score(self, name: Hashable) -> Array:
        return self.scores[name]

    def lognormal(self, name: Hashable, sigma: float) -> Array:
        """Returns exp(sigma Z - sigma² / 2), which has mean 1. With no sigma it needs no score."""
        return np.exp(sigma * self.scores[name] - sigma**2 / 2) if sigma else np.ones(1)

    def shared(self, source: Callable[["Years"], T]) -> T:
        """Returns what a hashable source makes of these years, worked out once for all the parts that need it."""
        if source not in self._shared:
            self._shared[source] = source(self)
        return self._shared[source]


class RevisedYears(Years):
    """The same years under one revision of a sheet after another. It keeps what the last few asked for."""

    def __init__(self, base: Years) -> None:
        super().__init__(base.scores, base.count)
        self._base = base._shared
        self._before: deque[dict[Hashable, Any]] = deque(maxlen=KEPT_REVISIONS)

    def revise(self) -> None:
        self._before.append(self._shared)
        self._shared = {}

    def shared(self, source: Callable[[Years], T]) -> T:
        for known in (self._base, *self._before):
            if source in known:
                return self._shared.setdefault(source, known[source])
        return super().shared(source)


class Part(Protocol):
    """One column of the black box. Equal parts are evaluated once, so they must be hashable."""

    @property
    def inputs(self) -> Inputs:
        """The scores that it reads, each with its risk."""

    def __call__(self, years: Years, /) -> Array: ...
