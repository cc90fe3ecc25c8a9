"""Portfolios that are the new one in some steps, and the old one in the others."""

import copy
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from solvcap.analysis.compare import differences
from solvcap.analysis.compare.differences import NAMED, Change
from solvcap.analysis.compare.mentions import covers_for, dependence_for
from solvcap.analysis.compare.renamings import with_new_names
from solvcap.analysis.compare.revaluation import revaluations
from solvcap.analysis.runs.pricing import with_prices
from solvcap.inputs.document import Document
from solvcap.inputs.portfolio import Origin, Portfolio
from solvcap.inputs.references import known_drivers
from solvcap.inputs.resolved import from_resolved, origin_of, table_in_words
from solvcap.inputs.schema.metadata import Step
from solvcap.inputs.schema.portfolio import POSITION_SECTIONS, SCHEMA

UNUSED = ("stresses", "plan", "target_ratio")  # which may name what a hybrid lacks
OF_THE_VALUES = {key: SCHEMA.at(key).step for key in POSITION_SECTIONS} | {"lines": Step.RESERVES}
LEAST_DISPERSION = 1 + 1e-6  # A negative binomial's variance must exceed its mean.


class Hybrids:
    """All have the new portfolio's names and measures. A pair holds the old side's, and then the new side's."""

    def __init__(self, old: Mapping[str, Any], new: Mapping[str, Any], origin: Origin) -> None:
        tables = {**old["tables"], **new["tables"]}
        self._origin = origin_of(tables, origin)
        after = differences.by_name(new["portfolio"])
        before, renamings = with_new_names(differences.by_name(old["portfolio"]), after)
        self._sides = (before, after)
        self._drivers = [_drivers_of(_listed(side)) for side in self._sides]
        self._changes = list(differences.changes(before, after))
        detailed = (own for change in self._changes for own in differences.in_detail(change))
        self.changes = [*renamings, *(_described(own, tables) for own in detailed)]
        steps = {own.step for own in self._changes if own.step}
        self.old, self.new = (with_prices(self._loaded(self._mixed(own), own, {})) for own in (set[str](), steps))
        self._revaluations = revaluations(self._sides, (self.old.sheet, self.new.sheet), tables)
        for (section, name), own in (item for side in self._revaluations for item in side.items()):
            if own.weight or own.table:  # What the markets do not explain is left to the step of the values.
                is_in_both = name in before[section] and name in after[section]
                steps |= {Step.MARKETS, OF_THE_VALUES[section]} if is_in_both else {Step.MARKETS}
        if steps and any(own.get("solvency_ii", {}).get("given") for own in self._sides):
            steps.add(Step.GIVEN)  # the other steps move them, and this one takes that back
        self.steps = [step.value for step in Step if step in steps]

    @property
    def unrevalued(self) -> list[tuple[str, str]]:
        """The sections and names of what stands almost still, though the markets have moved."""
        return [place for place, own in self._revaluations[0].items() if own.weight < 1 and own.explained]

    def __call__(self, steps: Collection[str]) -> Portfolio:
        """Raises InputError if these do not make a portfolio. Its given amounts move from the side that gives them."""
        if len(steps) in (0, len(self.steps)):
            return self.new if steps else self.old
        data, tables = self._mixed(steps), {}
        is_new = Step.MARKETS not in steps  # Only the entries of this side stand in a market that is not their own.
        for (section, name), revaluation in self._revaluations[is_new].items():
            is_its_own = name not in self._sides[not is_new][section] or (OF_THE_VALUES[section] in steps) == is_new
            entry = data[section].get(name)
            if entry and is_its_own and (table := revaluation.apply(entry)):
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
        """With what either side has to have, and without any mention of what this one lacks."""
        sides = self._sides
        markets = [own["market"] for own in (*sides, data)]
        if curves := [market["curve"] for market in markets if "curve" in market]:
            data["market"]["curve"] = curves[-1]
        if currencies := [market["currencies"] for market in markets if "currencies" in market]:
            data["market"]["currencies"] = {name: entry for own in currencies for name, entry in own.items()}
        data["lines"] = {name: own for name, own in data["lines"].items() if own.keys() - {"segment", "currency"}}
        for name, line in data["lines"].items():
            segments = [own["lines"].get(name, {}).get("segment") for own in (data, *sides)]
            if segment := next(filter(None, segments), None):
                line["segment"] = segment
            if (count := line.get("frequency", {})).get("variance", float("inf")) <= count.get("mean", 0):
                count["variance"] = LEAST_DISPERSION * count["mean"]
        is_new = Step.REINSURANCE in steps
        own, other = (sides[side].get("reinsurance", ()) for side in (is_new, not is_new))
        data["reinsurance"] = covers_for(data["lines"], own, other, sides[is_new]["lines"])
        data = _listed({key: own for key, own in data.items() if key not in UNUSED})
        is_new = Step.DEPENDENCE in steps
        own, other = (sides[side].get("dependence", {}) for side in (is_new, not is_new))
        data["dependence"] = dependence_for(_drivers_of(data), own, other, self._drivers[is_new])
        read = self._origin.read_files | origin_of(tables).read_files
        return from_resolved(data, replace(self._origin, read_files=read))


def _listed(data: Mapping[str, Any]) -> dict[str, Any]:
    """With the assets and the lines as a file has them."""
    return {**data, **{key: [{"name": name, **own} for name, own in data[key].items()] for key in NAMED}}


def _drivers_of(data: Mapping[str, Any]) -> set[str]:
    return set(known_drivers(Document(data)))


def _described(change: Change, tables: Mapping[str, Any]) -> Change:
    """With what a table holds, in place of its name."""
    if change.path[-2:] not in (("holdings", "file"), ("events", "file")):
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
