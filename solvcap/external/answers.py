"""Calling a user's function, and checking its answer. No scenario is dropped: those that fail are often the tail."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from solvcap.arrays import Array
from solvcap.diagnostics import Diagnostic
from solvcap.errors import InputError, RunError, suggest

if TYPE_CHECKING:  # it needs scipy, which would add a second to the start of each process that runs a model
    from solvcap.external.factors import Factors

TOTALS = ("loss", "total", "totalloss", "sum", "summe")
LIMIT_HINT = "If the model cannot go that far out, set factor_limit (5 standard deviations, say) or lower it."


@dataclass(frozen=True)
class Batch:
    """Scenarios for the model: an id and a row of factor values each."""

    ids: Array
    names: Sequence[str]
    values: Array

    def part(self, rows: slice | Array) -> "Batch":
        return Batch(self.ids[rows], self.names, self.values[rows])

    def halves(self) -> list["Batch"]:
        """None of a single scenario."""
        middle = len(self.ids) // 2
        return [self.part(slice(middle)), self.part(slice(middle, None))] if middle else []

    def describe(self, row: int | None = None) -> str:
        if row is None and len(self.ids) > 1:
            return f"scenarios {self.ids[0]} to {self.ids[-1]} (the first is {self.describe(0)})"
        pairs = [f"{name} = {value:.17g}" for name, value in zip(self.names, self.values[row or 0], strict=True)]
        return f"scenario {self.ids[row or 0]} ({', '.join(pairs[:20])}{', ...' if len(pairs) > 20 else ''})"


@dataclass(frozen=True)
class Answer:
    components: tuple[str, ...]
    losses: Array  # (n, components)
    is_confirmed: bool = False  # by a total that the components add up to, or by the user's list of them
    total: Array | None = None  # as a results file states it
    imports: Mapping[str, str] = field(default_factory=dict)  # hashes of modules that were not foreseen, by path

    def only(self, names: Sequence[str]) -> "Answer":
        for name in names:
            if name not in self.components:
                raise RunError(f"The model returned no '{name}' for model.components; {suggest(name, self.components)}")
        return Answer(tuple(names), self.losses[:, [self.components.index(name) for name in names]], True)


def checked_answer(output: Any, batch: Batch, names: Sequence[str] = ("loss",)) -> Answer:
    """Losses, or a table of components, as one finite row for each scenario."""
    try:
        if np.iscomplexobj(output):
            raise TypeError("they are complex")
        losses = np.array(output, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise RunError(f"The model returned something other than numbers for {batch.describe()}: {error}") from None
    components = tuple(map(str, getattr(output, "columns", names)))
    if losses.shape not in ((len(batch.ids), len(components)), (len(batch.ids),)) or not components:
        got = "nothing" if output is None else f"{' by '.join(map(str, losses.shape))} values"
        wanted = f"Return one loss for each of the {len(batch.ids)}, or a DataFrame of components with a row for each."
        raise RunError(f"The model returned {got}, the wrong length, for {batch.describe()}. {wanted}")
    if len(set(components)) < len(components):
        raise RunError(f"The model returned the components {', '.join(components)}. Give each its own name.")
    losses = losses.reshape(len(batch.ids), -1)
    if len(failed := np.flatnonzero(~np.isfinite(losses).all(axis=1))):
        value = "NaN" if np.isnan(losses[failed[0]]).any() else "an infinite loss"
        others = f" and {len(failed) - 1} more" if len(failed) > 1 else ""
        fix = "Make it return a finite loss there: a scenario that fails is often in the tail, so none is left out."
        raise RunError(f"The model returned {value} for {batch.describe(failed[0])}{others}. {fix} {LIMIT_HINT}")
    kept = [k for k, name in enumerate(components) if name.casefold() != "id"] or [0]
    return Answer(tuple(components[k] for k in kept), losses[:, kept])


def is_total(name: str) -> bool:
    return re.sub(r"[\W_]+", "", name.casefold()) in TOTALS


def without_total(answer: Answer) -> Answer:
    """Without a total that the other columns add up to, as it would count twice."""
    for total in reversed([k for k, name in enumerate(answer.components) if is_total(name)]):
        parts = [k for k in range(len(answer.components)) if k != total]
        if parts and adds_up(answer.losses[:, parts].sum(axis=1), answer.losses[:, total]):
            return answer.only([answer.components[k] for k in parts])
    return answer


def counted_columns(components: Sequence[str], *, is_confirmed: bool) -> tuple[str, ...]:
    """Those that make up the loss: all of them, unless one is a total that the others were not seen to add up to."""
    totals = tuple(filter(is_total, components))
    if is_confirmed or not totals:
        return tuple(components)
    if len(totals) > 1:
        raise InputError(
            f"The model returned {' and '.join(totals)}, and its other columns add up to neither. Say which is the "
            f"loss, as in components: [{totals[-1]}] under model, or return only that one."
        )
    return totals


def left_out_warnings(components: Sequence[str], counted: Sequence[str]) -> list[Diagnostic]:
    if not (others := [name for name in components if name not in counted]):
        return []
    text = (
        f"The model's column '{counted[0]}' is taken as the whole loss. The others do not add up to it, and are left "
        f"out: {', '.join(others)}. To confirm that, or to count them too, list the loss's columns under "
        "model.components, or return only those."
    )
    return [Diagnostic("columns_left_out", text, "model.components")]


def adds_up(parts: Array, total: Array) -> bool:
    return bool(np.allclose(parts, total, rtol=1e-6, atol=1e-6 * np.abs(total).mean()))


def call_function(function: Callable[[Batch], Any], batch: Batch) -> Answer:
    try:
        output = function(batch)
    except (Exception, SystemExit) as error:
        culprit, cause = _narrowed(function, batch, error)
        raise RunError(
            f"The model raised {type(cause).__name__}: {cause}, on {culprit.describe()}. {LIMIT_HINT}"
        ) from cause
    return checked_answer(output, batch)


def _narrowed(function: Callable[[Batch], Any], batch: Batch, error: BaseException) -> tuple[Batch, BaseException]:
    """The smallest part of a failed batch that halving shows to fail as well, and its own error."""
    for half in batch.halves():
        try:
            function(half)
        except (Exception, SystemExit) as own:
            return _narrowed(function, half, own)
    return batch, error


class ArrayModel:
    """A function of an (n, factors) array, called in this process."""

    def __init__(self, loss: Callable[[Array], Any], factors: "Factors") -> None:
        self._loss, self._factors, self.dimension = loss, factors, factors.dimension
        self._done = 0
        self._components: tuple[str, ...] = ()
        self.warnings: list[Diagnostic] = []

    def __call__(self, scores: Array) -> Array:
        batch = self._factors.scenarios(scores, self._done)
        self._done += len(scores)
        answer = without_total(call_function(lambda batch: self._loss(batch.values.copy()), batch))
        counted = counted_columns(answer.components, is_confirmed=answer.is_confirmed)
        self.warnings = self.warnings or left_out_warnings(answer.components, counted)
        answer = answer.only(counted)
        self._components = self._components or answer.components
        if answer.components == self._components:
            return answer.losses
        # Only a surrogate reads the components, so any that change between calls just go in as their sum.
        return np.pad(answer.losses.sum(axis=1, keepdims=True), ((0, 0), (0, len(self._components) - 1)))
