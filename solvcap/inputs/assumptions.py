"""A portfolio's assumptions, each with a sensible step down and up."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from solvcap.distributions.correlations import is_correlation_matrix, nearest_correlation_matrix
from solvcap.errors import InputError
from solvcap.inputs.edits import location_of
from solvcap.inputs.known_lines import KnownLines
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.resolved import from_resolved, origin_of, resolved_inputs
from solvcap.inputs.schema.ratings import step_of

RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
DEFERRED = 0.2  # of each year's payments
EVENTS_STEP, CORRELATIONS_STEP = 0.1, 0.2
MARKS = ("assumed", "derived", "read")  # of a value, in a comment
CALLED = {"value": "amounts", "catastrophes": "shape"}  # in such a comment
# Facts and contracts, whose numbers are no one's guess.
SETTLED = {"measures", "stresses", "plan", "solvency_ii", "matrices", "catastrophes", "probabilities"}

Trail = tuple[tuple[str, str], ...]  # of a path: each key, and its words


@dataclass(frozen=True)
class Step:
    words: str
    moved: Callable[[Any, int], Any]  # a value, down at -1 and up at 1


def _relative(share: float) -> Step:
    return Step(f"±{share:.0%}", lambda value, sign: value * (1 + sign * share))


def _absolute(size: float, words: str = "") -> Step:
    return Step(f"±{words or size}", lambda value, sign: value + sign * size)


def _deferred(payout: list[float], sign: int) -> list[float]:
    moved = [share * DEFERRED for share in payout]
    kept = [share - own for share, own in zip(payout, moved, strict=True)]
    if sign > 0:
        return [own + earlier for own, earlier in zip([*kept, 0], [0, *moved], strict=True)]
    return [own + later for own, later in zip([payout[0], *kept[1:]], [*moved[1:], 0], strict=True)]


def _widened(interval: Mapping[str, Any], sign: int) -> dict[str, Any]:
    """About its mean."""
    low, high = interval.get("low", 0), interval.get("high", 1)
    a, b = interval.get("a", 1), interval.get("b", 1)
    mean = low + (high - low) * a / (a + b)
    factor = 1 + sign * 0.2
    return {**interval, "low": mean + factor * (low - mean), "high": mean + factor * (high - mean)}


def _rerated(rating: str, sign: int) -> str | None:
    step = step_of(rating)
    return RATINGS[step - sign] if step >= 0 and 0 <= step - sign < len(RATINGS) else None


def _shifted(curve: float | dict[str, float], sign: int) -> Any:
    size = sign * 0.005
    return {key: rate + size for key, rate in curve.items()} if isinstance(curve, dict) else curve + size


LEVEL, SIZE, SPREAD = _relative(0.05), _relative(0.1), _relative(0.2)
POINT = _absolute(0.01, "1 point")
# By the last keys of a path; the longest match counts.
STEPS = {
    **dict.fromkeys(("volatility", "cv", "sd", "sigma", "variance", "cap", "probability"), SPREAD),
    **dict.fromkeys((f"{name}_volatility" for name in ("rate", "slope", "spread", "inflation")), SPREAD),
    "severity_uncertainty": SPREAD,
    **dict.fromkeys(("mean", "minimum", "scale", "alpha", "p"), SIZE),
    **dict.fromkeys(("attritional.mean", "reserve.value", "expenses"), LEVEL),
    **dict.fromkeys(("drift", "rate", "return.mean", "return.location", "coupon"), POINT),
    **dict.fromkeys(("recovery", "correlation", "loading"), _absolute(0.1, "10 points")),
    "mu": _absolute(0.1),
    "shape": _absolute(0.05),
    "values": Step("±10%", lambda values, sign: [value * (1 + sign * 0.1) for value in values]),
    "shift": _absolute(0.05),
    "df": _relative(0.33),
    "spread": _absolute(0.0025, "0.25 points"),
    "maturity": _absolute(1, "1 year"),
    "inflation_sensitivity": _absolute(0.25),
    "payout": Step(f"{DEFERRED:.0%} by ±1 year", _deferred),
    "rating": Step("±1 letter", _rerated),
    "curve": Step("±0.5 points", _shifted),
}


@dataclass(frozen=True)
class Assumption:
    path: str
    label: str
    value: Any
    step: str
    source: str | None  # as the file's comment marks it
    moved: tuple[Portfolio | None, Portfolio | None]  # down and up, where that makes a valid portfolio


def assumptions_of(portfolio: Portfolio) -> tuple[Portfolio, list[Assumption]]:
    """After the portfolio with its data files resolved, from which each one's variants differ in nothing else."""
    inputs = resolved_inputs(portfolio)
    assert inputs
    origin = replace(origin_of(inputs["tables"], portfolio.origin), known_lines=KnownLines())
    base = from_resolved(inputs["portfolio"], origin)
    found = []
    for trail, value, step in _stepped(inputs["portfolio"], ()):
        path = ".".join(key for key, _ in trail)
        if trail[-1][0] == "rating" and trail[0][0] == "assets" and not portfolio.facts:
            continue
        down, up = (_changed(base, path, step.moved(value, sign)) for sign in (-1, 1))
        found.append(Assumption(path, _label(trail), value, step.words, _source(portfolio, path), (down, up)))
    found += [*_of_events(portfolio, base), *_of_matrices(portfolio, base)]
    return base, [own for own in found if any(own.moved)]


def _stepped(node: Any, trail: Trail) -> Iterator[tuple[Trail, Any, Step]]:
    keys = [key for key, _ in trail]
    step = STEPS.get(".".join(keys[-2:])) or STEPS.get(keys[-1]) if keys else None
    is_name = len(keys) > 1 and keys[-2] in ("assets", "lines", "reinsurers", "reinsurance", "currencies")
    if keys[-1:] == ["premium"] and len(keys) == 3 and keys[0] == "lines":
        step = LEVEL
    if keys[:2] == ["dependence", "correlations"] and len(keys) == 3:
        words = f"correlation of {node[0]} and {node[1]}"
        yield (("dependence", ""), ("correlations", ""), (keys[2], words), ("3", "")), node[2], _absolute(0.1)
    elif step and not is_name:
        if node or step not in (LEVEL, SIZE, SPREAD):  # a relative step leaves zero where it is
            yield trail, node, step
    elif isinstance(node, Mapping) and node.get("distribution") in ("beta", "uniform"):
        yield trail, node, Step("±20% in width", _widened)
    elif isinstance(node, Mapping):
        for key, item in node.items():
            if key not in SETTLED:
                yield from _stepped(item, (*trail, (key, key.replace("_", " "))))
    elif isinstance(node, list):
        for position, item in enumerate(node, 1):
            name = str(item.get("name", position) if isinstance(item, Mapping) else position)
            yield from _stepped(item, (*trail, (name, name)))


def _label(trail: Trail) -> str:
    starts_with_name = trail[0][0] in ("assets", "lines", "reinsurers")
    if starts_with_name or trail[0][0] == "market":
        trail = trail[1:]
    words = [text for _, text in trail if text]
    label = "copula degrees of freedom" if words == ["dependence", "df"] else " ".join(words)
    return label if starts_with_name else label[0].upper() + label[1:]


def _changed(base: Portfolio, path: str, value: Any) -> Portfolio | None:
    try:
        return None if value is None else base.with_changes({path: value})
    except InputError:
        return None


def _of_events(portfolio: Portfolio, base: Portfolio) -> Iterator[Assumption]:
    for spec, line in zip(base.spec.lines, base.sheet.lines, strict=True):
        if not line.events:
            continue
        moved = []
        for sign in (-1, 1):
            scaled = replace(line, events=line.events.times(1 + sign * EVENTS_STEP))
            lines = tuple(scaled if own is line else own for own in base.sheet.lines)
            moved.append(replace(base, sheet=replace(base.sheet, lines=lines)))
        path = f"lines.{line.name}.{'catastrophes' if spec.catastrophes else 'events'}"
        label, words = f"{line.name} catastrophe losses", _relative(EVENTS_STEP).words
        yield Assumption(path, label, None, words, _source(portfolio, path), (moved[0], moved[1]))


def _of_matrices(portfolio: Portfolio, base: Portfolio) -> Iterator[Assumption]:
    dependence, copula = base.spec.dependence, base.copula
    if not ((dependence.preset or dependence.matrices) and copula.correlations):
        return
    moved = []
    for sign in (-1, 1):
        factor = 1 + sign * CORRELATIONS_STEP
        matrix = factor * copula.matrix + (1 - factor) * np.eye(len(copula.drivers))
        matrix = matrix if is_correlation_matrix(matrix) else nearest_correlation_matrix(matrix)
        pairs = combinations(enumerate(copula.drivers), 2)
        scaled = replace(copula, correlations=tuple((a, b, float(matrix[i, j])) for (i, a), (j, b) in pairs))
        moved.append(replace(base, sheet=replace(base.sheet, copula=scaled)))
    words = _relative(CORRELATIONS_STEP).words
    yield Assumption(
        "dependence", "All correlations", None, words, _source(portfolio, "dependence"), (moved[0], moved[1])
    )


def _source(portfolio: Portfolio, path: str) -> str | None:
    """From a comment like `value read; the rest assumed`, as `solvcap init --returns` writes them."""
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
