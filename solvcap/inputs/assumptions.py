"""A portfolio's assumptions, each moved down and up by the sensitivity that the schema gives it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from solvcap.distributions.copulas import is_correlation_matrix, nearest_correlation_matrix
from solvcap.errors import InputError
from solvcap.inputs.edits import location_of
from solvcap.inputs.known_lines import KnownLines
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.resolved import from_resolved, origin_of, resolved_inputs
from solvcap.inputs.schema.metadata import BY_10_PERCENT, BY_20_PERCENT, NO_SENSITIVITY, SchemaField, Sensitivity, Step
from solvcap.inputs.schema.portfolio import NAMED_SECTIONS, SCHEMA

# A comment marks a value with one of the first words. It may call the value by its key, or by one of the second.
MARKS = ("assumed", "derived", "read")
CALLED = {"value": "amounts", "catastrophes": "shape"}


@dataclass(frozen=True)
class Assumption:
    """One input, with the portfolios in which it is moved down and up. One that would not be valid is None."""

    path: str
    label: str
    value: Any
    step: str
    source: str | None  # The file's comment gives one of `MARKS`, or none.
    moved: tuple[Portfolio | None, Portfolio | None]


def assumptions_of(portfolio: Portfolio) -> tuple[Portfolio, list[Assumption]]:
    """Returns the portfolio with its data files resolved, and its assumptions, each of which moves one input."""
    inputs = resolved_inputs(portfolio)
    assert inputs
    origin = replace(origin_of(inputs["tables"], portfolio.origin), known_lines=KnownLines())
    base = from_resolved(inputs["portfolio"], origin)
    found = []
    for keys, words, value, sensitivity in _movable(SCHEMA, inputs["portfolio"], (), ()):
        if portfolio.formula_inputs or not sensitivity.needs_formula:
            path = ".".join(keys)
            down, up = (_changed(base, path, sensitivity.move(value, sign)) for sign in (-1, 1))
            label = _label(base, keys, words)
            found.append(Assumption(path, label, value, sensitivity.words, _source(portfolio, path), (down, up)))
    found += [*_catastrophe_losses(portfolio, base), *_all_correlations(portfolio, base)]
    return base, [assumption for assumption in found if any(assumption.moved)]


def _movable(
    field: SchemaField, value: Any, keys: tuple[str, ...], words: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], tuple[str, ...], Any, Sensitivity]]:
    """Yields the keys, their words, the value and the sensitivity of each input in a resolved value that has one."""
    field = field.form_of(value)
    if field.step is Step.NONE:
        return
    if field.sensitivity not in (None, NO_SENSITIVITY):
        if value or field.sensitivity.move(value, 1):  # A relative step leaves zero where it is.
            yield keys, words, value, field.sensitivity
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _movable(field.at(key), item, (*keys, key), (*words, key.replace("_", " ")))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            name = str(item.get("name", index + 1) if isinstance(item, Mapping) else index + 1)
            yield from _movable(field.at(index), item, (*keys, name), (*words, name))


def _label(base: Portfolio, keys: tuple[str, ...], words: tuple[str, ...]) -> str:
    match keys:
        case ("dependence", "correlations", position, _):
            return "Correlation of {} and {}".format(*base.spec.dependence.correlations[int(position) - 1])
        case ("dependence", "df"):
            return "Copula degrees of freedom"
        case (section, *_) if section in NAMED_SECTIONS:
            return " ".join(words[1:])
    label = " ".join(words).removeprefix("market ")
    return label[0].upper() + label[1:]


def _changed(base: Portfolio, path: str, value: Any) -> Portfolio | None:
    try:
        return None if value is None else base.with_changes({path: value})
    except InputError:
        return None


def _catastrophe_losses(portfolio: Portfolio, base: Portfolio) -> Iterator[Assumption]:
    """Yields an assumption for each line with events, which scales all their losses."""
    for spec, line in zip(base.spec.lines, base.sheet.lines, strict=True):
        if not line.events:
            continue
        moved = []
        for sign in (-1, 1):
            scaled = replace(line, events=line.events.times(BY_10_PERCENT.move(1, sign)))
            lines = tuple(scaled if other is line else other for other in base.sheet.lines)
            moved.append(replace(base, sheet=replace(base.sheet, lines=lines)))
        path = f"lines.{line.name}.{'catastrophes' if spec.catastrophes else 'events'}"
        label = f"{line.name} catastrophe losses"
        yield Assumption(path, label, None, BY_10_PERCENT.words, _source(portfolio, path), (moved[0], moved[1]))


def _all_correlations(portfolio: Portfolio, base: Portfolio) -> Iterator[Assumption]:
    """Yields one assumption that scales all the correlations together, if a preset or a matrix gives any."""
    dependence, copula = base.spec.dependence, base.copula
    if not ((dependence.preset or dependence.matrices) and copula.correlations):
        return
    moved = []
    for sign in (-1, 1):
        factor = BY_20_PERCENT.move(1, sign)
        matrix = factor * copula.matrix + (1 - factor) * np.eye(len(copula.drivers))
        matrix = matrix if is_correlation_matrix(matrix) else nearest_correlation_matrix(matrix)
        pairs = combinations(enumerate(copula.drivers), 2)
        scaled = replace(copula, correlations=tuple((a, b, float(matrix[i, j])) for (i, a), (j, b) in pairs))
        moved.append(replace(base, sheet=replace(base.sheet, copula=scaled)))
    source = _source(portfolio, "dependence")
    yield Assumption("dependence", "All correlations", None, BY_20_PERCENT.words, source, (moved[0], moved[1]))


def _source(portfolio: Portfolio, path: str) -> str | None:
    """Returns the input's mark from a comment like `value read; the rest assumed`, as `init --returns` writes them."""
    try:
        location = location_of(portfolio.document, path)
    except LookupError:
        return None
    comment = portfolio.origin.comments.get(portfolio.document.fault(location, "").line or 0, "")
    clauses = [re.findall(r"[a-z_]+", clause) for clause in comment.split(";")]
    key = str(location[-1])
    named = [words for words in clauses if {key, CALLED.get(key)} & set(words[:2])]
    general = [words for words in clauses if words and (words[0] in MARKS or "rest" in words)]
    return next((word for words in (*named, *general) for word in words if word in MARKS), None)
