"""Checks of the names by which one section of a file refers to another.

They work on the data as typed, however faulty, so that their faults are listed along with the schema's.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from solvcap.errors import Fault, suggest
from solvcap.inputs.document import Document, Location, entry
from solvcap.inputs.schema.asset_base import AssetSpec
from solvcap.inputs.schema.lines import LineSpec
from solvcap.inputs.schema.portfolio import NAMED_SECTIONS, POSITION_SECTIONS, SCHEMA
from solvcap.market.names import INFLATION, MARKET_DRIVERS, OPERATIONAL, REINSURER_DEFAULT, LineNames


def reference_faults(document: Document) -> list[Fault]:
    return [*_name_faults(document), *driver_faults(document, _listed_drivers(document.data)), *_curve_faults(document)]


def _items(node: Any) -> list[Any]:
    return node if isinstance(node, list) else []


def _named(data: Any, section: str) -> list[tuple[int, str, Any]]:
    """Returns the index, name and content of each entry of a section that has a name."""
    named = [(index, entry(item, "name"), item) for index, item in enumerate(_items(entry(data, section)))]
    return [(index, str(name).strip(), item) for index, name, item in named if isinstance(name, str | int | float)]


def _positions(data: Any) -> Iterator[tuple[Location, str, Any, type[AssetSpec]]]:
    """Yields the location, name, content and spec of each entry that makes a position."""
    for section in POSITION_SECTIONS:
        for index, name, item in _named(data, section):
            yield (section, index), name, item, SCHEMA.at(section, index).form_of(item).spec


def _reserved_names(data: Any) -> set[str]:
    """Returns the names that no position may have. Most are taken only where the file has the thing that they name."""
    reserved = set(_shared_drivers(data))
    if entry(data, "operational"):
        reserved.add(OPERATIONAL)
    if entry(data, "reinsurers"):
        reserved.add(REINSURER_DEFAULT)
    for _, line, typed in _named(data, "lines"):
        names = LineNames(line)
        reserved |= {names.underwriting, names.reserve, names.attritional, names.frequency}
        if entry(typed, "severity_uncertainty") is not None:
            reserved.add(names.severity)
        if entry(typed, "premium_provision") is not None:
            reserved.add(names.premium_provision)
    return reserved


def _name_faults(document: Document) -> Iterator[Fault]:
    reserved = _reserved_names(document.data)
    for name in _currencies(document.data):
        if name in (*MARKET_DRIVERS, INFLATION):
            yield document.fault(("market", "currencies", name), "is already the name of a driver; choose another")
    for section in NAMED_SECTIONS:
        first: dict[str, int] = {}
        for index, name, _ in _named(document.data, section):
            place = (section, index, "name")
            if first.setdefault(name, index) != index:
                lines = [document.fault((section, position, "name"), "").line for position in (first[name], index)]
                where = (
                    f"on lines {lines[0]} and {lines[1]}"
                    if all(lines)
                    else f"as entries {first[name] + 1} and {index + 1}"
                )
                yield document.fault(place, f"'{name}' is given twice, {where}; rename one")
            elif name in reserved and (section in POSITION_SECTIONS or (section, name) == ("lines", OPERATIONAL)):
                yield document.fault(place, f"'{name}' is already the name of a driver or component; choose another")


def _currencies(data: Any) -> list[str]:
    currencies = entry(entry(data, "market"), "currencies")
    return [str(name).strip() for name in currencies] if isinstance(currencies, Mapping) else []


def _shared_drivers(data: Any) -> Iterator[str]:
    """Yields the drivers that belong to no single position or line."""
    yield from (*MARKET_DRIVERS, *_currencies(data))
    if entry(entry(data, "market"), "inflation_volatility") is not None:
        yield INFLATION
    if entry(data, "operational") is not None:
        yield LineNames(OPERATIONAL).frequency


def known_drivers(document: Document) -> list[str]:
    return _drivers(document.data)[0]


def _drivers(data: Any) -> tuple[list[str], dict[str, str]]:
    """Returns the drivers that exist, and for each name that only looks like one, the reason why it is not."""
    if isinstance(factors := entry(entry(data, "model"), "factors"), Mapping):
        return [str(name).strip() for name in factors], {}
    reasons = [(name, spec.why_no_driver(typed)) for _, name, typed, spec in _positions(data)]
    reasons += [pair for _, name, typed in _named(data, "lines") for pair in LineSpec.drivers(name, typed).items()]
    drivers = [*_shared_drivers(data), *(name for name, reason in reasons if not reason)]
    no_inflation = "there is no market.inflation_volatility; add one, or remove this entry"
    return drivers, {INFLATION: no_inflation} | {name: reason for name, reason in reasons if reason}


def _listed_drivers(data: Any) -> list[tuple[Location, Any]]:
    dependence = entry(data, "dependence")
    uses: list[tuple[Location, Any]] = [
        (("drivers", k), name) for k, name in enumerate(_items(entry(dependence, "drivers")))
    ]
    for index, triple in enumerate(_items(entry(dependence, "correlations"))):
        uses += [(("correlations", index), name) for name in _items(triple)[:2]]
    return uses


def driver_faults(document: Document, uses: Sequence[tuple[Location, Any]]) -> Iterator[Fault]:
    """Yields a fault for each use of an unknown driver. A use is a location under `dependence` and the name there."""
    if not uses:
        return
    drivers, reasons = _drivers(document.data)
    for place, typed in uses:
        if isinstance(typed, str | int | float) and (name := str(typed).strip()) not in drivers:
            fix = reasons.get(name) or suggest(name, drivers)
            yield document.fault(("dependence", *place), f"'{name}' is not a driver: {fix}")


def _curve_faults(document: Document) -> Iterator[Fault]:
    if entry(entry(document.data, "market"), "curve") is not None:
        return
    for location, _, typed, spec in _positions(document.data):
        for key in spec.keys_that_need_a_curve:
            if entry(typed, key) is not None:
                yield document.fault((*location, key), "needs a yield curve; add one, such as market: {curve: 0.025}")
