"""Correlations and shared treaties in a hybrid. What names an asset or a line comes and goes with it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

Entry = Mapping[str, Any]


def dependence_for(drivers: set[str], own: Entry, other: Entry, known: set[str]) -> dict[str, Any]:
    """`own` among a hybrid's drivers. Those that its side has not `known` are joined as on the other side."""
    kept, theirs = _among(own, drivers), _among(other, drivers)
    if _among(other, drivers & known) == kept:
        return theirs
    further = [pair for pair in _pairs(theirs) if not known.issuperset(pair[:2])]
    if further:
        kept["correlations"] = [*kept.get("correlations", ()), *further]
    if "drivers" in kept:
        names = (*(name for pair in further for name in pair[:2]), *sorted(set(theirs.get("drivers", ())) - known))
        kept["drivers"] = list(dict.fromkeys([*kept["drivers"], *names]))
    return kept


def _among(dependence: Entry, drivers: Collection[str]) -> dict[str, Any]:
    kept = dict(
        dependence,
        correlations=[own for own in dependence.get("correlations", ()) if own[0] in drivers and own[1] in drivers],
    )
    kept["matrices"] = []
    for matrix in dependence.get("matrices", ()):
        if len(rows := [k for k, name in enumerate(matrix["drivers"]) if name in drivers]) > 1:
            values = [[matrix["values"][row][column] for column in rows] for row in rows]
            kept["matrices"].append({"drivers": [matrix["drivers"][row] for row in rows], "values": values})
    if "drivers" in kept:
        kept["drivers"] = [name for name in kept["drivers"] if name in drivers]
    return kept if any(kept.get(key) for key in ("correlations", "matrices", "drivers", "preset")) else {}


def _pairs(dependence: Entry) -> list[list[Any]]:
    """A listed pair stands over a matrix's."""
    pairs = [
        [first, second, matrix["values"][row][column]]
        for matrix in dependence.get("matrices", ())
        for (row, first), (column, second) in combinations(enumerate(matrix["drivers"]), 2)
    ]
    return list({frozenset(pair[:2]): pair for pair in (*pairs, *dependence.get("correlations", ()))}.values())


def covers_for(
    lines: Collection[str], own: Sequence[Entry], other: Sequence[Entry], known: Collection[str]
) -> list[Entry]:
    """`own` over a hybrid's lines. Those that its side has not `known` are covered as on the other side."""
    alone = [cover for cover in other if "lines" in cover and not any(name in known for name in cover["lines"])]
    theirs = {_identity(cover, k): cover for k, cover in enumerate(cover for cover in other if cover not in alone)}
    covers = []
    for position, cover in enumerate(own):
        further = [name for name in theirs.get(_identity(cover, position), {}).get("lines", ()) if name not in known]
        covers.append({**cover, "lines": [*cover["lines"], *further]} if "lines" in cover else cover)
    return list(_covering([*covers, *alone], lines))


def _identity(cover: Entry, position: int) -> object:
    return cover.get("name", position)


def _covering(covers: Sequence[Entry], lines: Collection[str]) -> Iterator[Entry]:
    """Those that still cover a line, without the lines that are gone. One that lists none covers all."""
    for cover in covers:
        if covered := [name for name in cover.get("lines", lines) if name in lines]:
            yield {**cover, "lines": covered} if "lines" in cover else cover
