"""Batches of scenarios for a user's model, and the checks of its answers. A scenario that fails is never dropped."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.diagnostics import Diagnostic
from solvcap.errors import InputError, RunError, suggest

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
        """Returns the two halves, or nothing for a single scenario."""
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
    losses: Array  # The shape is (n, components).
    is_confirmed: bool = False  # A total that the components add up to confirms them, as does the user's list.
    total: Array | None = None  # This is the total that a results file states.
    imports: Mapping[str, str] = field(default_factory=dict)  # These are the hashes of unforeseen modules, by path.

    def only(self, names: Sequence[str]) -> "Answer":
        for name in names:
            if name not in self.components:
                raise RunError(f"The model returned no '{name}' for model.components; {suggest(name, self.components)}")
        return Answer(tuple(names), self.losses[:, [self.components.index(name) for name in names]], True)


def checked_answer(output: Any, batch: Batch, names: Sequence[str] = ("loss",)) -> Answer:
    """Returns the model's losses, or its table of components, as one finite row for each scenario."""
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
    """Returns the answer without a total that the other columns add up to, as it would count twice."""
    for total in reversed([k for k, name in enumerate(answer.components) if is_total(name)]):
        parts = [k for k in range(len(answer.components)) if k != total]
        if parts and adds_up(answer.losses[:, parts].sum(axis=1), answer.losses[:, total]):
            return answer.only([answer.components[k] for k in parts])
    return answer


def counted_columns(components: Sequence[str], *, is_confirmed: bool) -> tuple[str, ...]:
    """Returns the columns of the loss: all, unless one is a total that the others were not seen to add up to."""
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
    """Returns the smallest part of a failed batch that halving shows to fail as well, with its error."""
    for half in batch.halves():
        try:
            function(half)
        except (Exception, SystemExit) as again:
            return _narrowed(function, half, again)
    return batch, error
