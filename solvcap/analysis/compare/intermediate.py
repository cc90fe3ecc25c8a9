"""The runs of an analysis of change: portfolios that are the new one in some steps, and the old one in the others."""

import copy
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from solvcap.analysis.compare import differences
from solvcap.analysis.compare.differences import NAMED, Change, with_new_names
from solvcap.analysis.compare.revaluation import revaluations
from solvcap.analysis.runs.pricing import with_prices
from solvcap.inputs.document import Document, without
from solvcap.inputs.portfolio import Origin, Portfolio
from solvcap.inputs.references import known_drivers
from solvcap.inputs.resolved import from_resolved, origin_of, table_in_words
from solvcap.inputs.schema.metadata import Step
from solvcap.inputs.schema.portfolio import POSITION_SECTIONS, SCHEMA

# These sections move no figure here, and may name what an intermediate portfolio lacks.
UNUSED = {key for key, field in SCHEMA.fields.items() if field.step is Step.NONE} - {"name", "currency", "measures"}
# The values of a section's entries change in this step.
STEP_OF_VALUES = {key: SCHEMA.at(key).step for key in POSITION_SECTIONS} | {"lines": Step.RESERVES}
LEAST_DISPERSION = 1 + 1e-6  # A negative binomial's variance must exceed its mean.
Entry = Mapping[str, Any]


class IntermediatePortfolios:
    """The portfolios between two resolved ones. All have the new one's names and measures.

    Each pair holds the old side's value and then the new side's.
    """

    def __init__(self, old: Mapping[str, Any], new: Mapping[str, Any], origin: Origin) -> None:
        tables = {**old["tables"], **new["tables"]}
        self._origin = origin_of(tables, origin)
        after = differences.by_name(new["portfolio"])
        before, renamings = with_new_names(differences.by_name(old["portfolio"]), after)
        self._sides = (before, after)
        self._drivers = [_drivers_of(_listed(side)) for side in self._sides]
        self._changes = list(differences.changes(before, after))
        detailed = (detail for change in self._changes for detail in differences.in_detail(change))
        self.changes = [*renamings, *(_described(detail, tables) for detail in detailed)]
        steps = {change.step for change in self._changes if change.step}
        self.old, self.new = (with_prices(self._loaded(self._mixed(taken), taken, {})) for taken in (set[str](), steps))
        self._revaluations = revaluations(self._sides, (self.old.sheet, self.new.sheet), tables)
        for (section, name), revaluation in (item for side in self._revaluations for item in side.items()):
            if revaluation.weight or revaluation.table:  # What markets do not explain falls to the values' step.
                is_in_both = name in before[section] and name in after[section]
                steps |= {Step.MARKETS, STEP_OF_VALUES[section]} if is_in_both else {Step.MARKETS}
        if steps and any(side.get("solvency_ii", {}).get("given") for side in self._sides):
            steps.add(Step.GIVEN)  # The other steps move given amounts, and this one takes that back.
        self.steps = [step.value for step in Step if step in steps]

    @property
    def unrevalued(self) -> list[tuple[str, str]]:
        """The sections and names of what stands almost still, though the markets have moved."""
        return [place for place, item in self._revaluations[0].items() if item.weight < 1 and item.explained]

    def __call__(self, steps: Collection[str]) -> Portfolio:
        """Returns the portfolio after these steps, or raises InputError if they do not make one.

        Its given amounts move from those of the side that gives them.
        """
        if len(steps) in (0, len(self.steps)):
            return self.new if steps else self.old
        data, tables = self._mixed(steps), {}
        is_new = Step.MARKETS not in steps  # Only the entries of this side stand in a market that is not their own.
        for (section, name), revaluation in self._revaluations[is_new].items():
            is_of_that_side = (
                name not in self._sides[not is_new][section] or (STEP_OF_VALUES[section] in steps) == is_new
            )
            entry = data[section].get(name)
            if entry and is_of_that_side and (table := revaluation.apply(entry)):
                entry["holdings"] = {"file": f"revalued {name}"}
                tables[entry["holdings"]["file"]] = table
        return replace(
            with_prices(self._loaded(data, steps, tables)), base=self.new if Step.GIVEN in steps else self.old
        )

    def _mixed(self, steps: Collection[str]) -> dict[str, Any]:
        data = copy.deepcopy(self._sides[0])
        for change in self._changes:
            if change.step in steps or change.step is None:
                _apply(data, change)
        return data

    def _loaded(self, data: dict[str, Any], steps: Collection[str], tables: Mapping[str, Any]) -> Portfolio:
        """Returns the portfolio of mixed data, with what either side needs and no mention of what this one lacks."""
        sides = self._sides
        markets = [side["market"] for side in (*sides, data)]
        if curves := [market["curve"] for market in markets if "curve" in market]:
            data["market"]["curve"] = curves[-1]
        if currencies := [market["currencies"] for market in markets if "currencies" in market]:
            data["market"]["currencies"] = {name: entry for given in currencies for name, entry in given.items()}
        data["lines"] = {name: line for name, line in data["lines"].items() if line.keys() - {"segment", "currency"}}
        for name, line in data["lines"].items():
            segments = [side["lines"].get(name, {}).get("segment") for side in (data, *sides)]
            if segment := next(filter(None, segments), None):
                line["segment"] = segment
            if (count := line.get("frequency", {})).get("variance", float("inf")) <= count.get("mean", 0):
                count["variance"] = LEAST_DISPERSION * count["mean"]
        is_new = Step.REINSURANCE in steps
        chosen, other = (sides[side].get("reinsurance", ()) for side in (is_new, not is_new))
        data["reinsurance"] = _covers_for(data["lines"], chosen, other, sides[is_new]["lines"])
        data = _listed(without(data, *UNUSED))
        is_new = Step.DEPENDENCE in steps
        chosen, other = (sides[side].get("dependence", {}) for side in (is_new, not is_new))
        data["dependence"] = _dependence_for(_drivers_of(data), chosen, other, self._drivers[is_new])
        read = self._origin.read_files | origin_of(tables).read_files
        return from_resolved(data, replace(self._origin, read_files=read))


def _listed(data: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the data with the positions and the lines in lists, as a file has them."""
    return {**data, **{key: [{"name": name, **entry} for name, entry in data[key].items()] for key in NAMED}}


def _drivers_of(data: Mapping[str, Any]) -> set[str]:
    return set(known_drivers(Document(data)))


def _described(change: Change, tables: Mapping[str, Any]) -> Change:
    """Returns the change with what a table holds in place of its name."""
    if not all(isinstance(name, str) and name in tables for name in (change.old, change.new)):
        return change
    return Change(change.path[:-1], table_in_words(tables[change.old]), table_in_words(tables[change.new]), change.step)


def _apply(data: dict[str, Any], change: Change) -> None:
    *parents, key = change.path
    for parent in parents:
        data = data.setdefault(parent, {})
    if change.new is None:
        data.pop(key, None)
    else:
        data[key] = copy.deepcopy(change.new)


def _dependence_for(drivers: set[str], chosen: Entry, other: Entry, known: set[str]) -> dict[str, Any]:
    """Returns one side's dependence among these drivers. Those that it has not `known` are joined as on the other."""
    kept, theirs = _among(chosen, drivers), _among(other, drivers)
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
    """Returns the dependence without the drivers that are not among these."""
    kept = dict(
        dependence,
        correlations=[pair for pair in dependence.get("correlations", ()) if all(name in drivers for name in pair[:2])],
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
    """Returns every correlated pair of drivers. A listed pair overrides a matrix's."""
    pairs = [
        [first, second, matrix["values"][row][column]]
        for matrix in dependence.get("matrices", ())
        for (row, first), (column, second) in combinations(enumerate(matrix["drivers"]), 2)
    ]
    return list({frozenset(pair[:2]): pair for pair in (*pairs, *dependence.get("correlations", ()))}.values())


def _covers_for(
    lines: Collection[str], chosen: Sequence[Entry], other: Sequence[Entry], known: Collection[str]
) -> list[Entry]:
    """Returns one side's shared treaties over these lines. Those it has not `known` are covered as on the other."""
    alone = [cover for cover in other if "lines" in cover and not any(name in known for name in cover["lines"])]
    theirs = {cover.get("name", k): cover for k, cover in enumerate(cover for cover in other if cover not in alone)}
    covers = []
    for position, cover in enumerate(chosen):
        further = [name for name in theirs.get(cover.get("name", position), {}).get("lines", ()) if name not in known]
        covers.append({**cover, "lines": [*cover["lines"], *further]} if "lines" in cover else cover)
    return list(_covering([*covers, *alone], lines))


def _covering(covers: Sequence[Entry], lines: Collection[str]) -> Iterator[Entry]:
    """Yields the treaties that still cover a line, without the lines that are gone. One that lists none covers all."""
    for cover in covers:
        if covered := [name for name in cover.get("lines", lines) if name in lines]:
            yield {**cover, "lines": covered} if "lines" in cover else cover
