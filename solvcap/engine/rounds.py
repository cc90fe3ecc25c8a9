"""Rounds: single calls of a costly model, each with all that is needed to weight its scenarios.

A run is a list of rounds. The sampler proposes each, and a journal that already holds one in that place puts it there
instead. So a run goes on from what was asked for, even where another processor or release would have drawn otherwise.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.mixture import Mixture


@dataclass(frozen=True, eq=False)
class Suspect:
    """A scenario whose loss lies so far above the fit that it may be a jump."""

    scores: Array
    joined: Array
    excess: float  # This is its residual, in units of the distance from the median to the tail.


@dataclass(frozen=True, eq=False)
class Probing:
    """A suspect that is run again once for each of these factors, with that factor at its median."""

    suspect: Suspect
    factors: Array


@dataclass(frozen=True, eq=False)
class PilotRound:
    """Scenarios to learn from: draws of the mixture, and then each probing's probes."""

    scores: Array
    mixture: Mixture | None = None  # It is None where it is unknown, or the method has no use for it.
    probings: tuple[Probing, ...] = ()

    @property
    def drawn(self) -> int:
        return len(self.scores) - sum(len(probing.factors) for probing in self.probings)

    def details(self) -> dict[str, Any]:
        probings = [_plain(probing.suspect) | {"factors": probing.factors.tolist()} for probing in self.probings]
        return {"kind": "pilot", "mixture": _plain(self.mixture) if self.mixture else None, "probings": probings}


@dataclass(frozen=True, eq=False)
class StageRound:
    """The scenarios behind the figures, replicate by replicate, then repeats, then wide points that seek jumps."""

    scores: Array
    weights: Array  # Each replicate's weights add up to about `size` times `worth`.
    counts: Array  # Each replicate has this many points.
    size: int
    worth: float
    # These rows of the round before are repeated, or of this one if it is the first.
    repeated: Array = field(default_factory=lambda: np.empty(0, dtype=int))

    def details(self) -> dict[str, Any]:
        counts, repeated = self.counts.tolist(), self.repeated.tolist()
        return {"kind": "stage", "counts": counts, "size": self.size, "worth": self.worth, "repeated": repeated}


Round = PilotRound | StageRound
SomeRound = TypeVar("SomeRound", PilotRound, StageRound)


def round_from(scores: Array, weights: Array, details: Mapping[str, Any]) -> Round:
    """Returns the round that gave these `details`."""
    if details["kind"] == "stage":
        repeated = np.array(details["repeated"], dtype=int)
        return StageRound(scores, weights, np.array(details["counts"]), details["size"], details["worth"], repeated)
    probings = tuple(
        Probing(Suspect(np.array(row["scores"]), np.array(row["joined"]), row["excess"]), np.array(row["factors"]))
        for row in details["probings"]
    )
    arrays: dict[str, Any] = {name: np.array(values) for name, values in (details["mixture"] or {}).items()}
    return PilotRound(scores, Mixture(**arrays) if arrays else None, probings)


def _plain(record: Mixture | Suspect) -> dict[str, Any]:
    values = {part.name: getattr(record, part.name) for part in fields(record) if part.init}
    return {name: np.asarray(value).tolist() for name, value in values.items() if value is not None}


@runtime_checkable
class Journal(Protocol):
    """A costly model that remembers the rounds of a run."""

    @property
    def dimension(self) -> int: ...

    @property
    def upcoming(self) -> Round | None:
        """The stored round that is next, if there is one."""

    @property
    def takes_pilots(self) -> bool:
        """True if the next round may be a pilot round."""

    def answer(self, proposed: SomeRound, /) -> tuple[SomeRound, Array]:
        """Returns the round in this place, which is the proposed one if none was stored, and its columns."""
