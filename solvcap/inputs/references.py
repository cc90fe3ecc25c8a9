"""Rules that span the sections of a file. They work on the raw data, so their faults are listed with the schema's."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from solvcap.errors import Fault, suggest
from solvcap.inputs.document import Document, Location, entry
from solvcap.inputs.schema.assets import spec_of
from solvcap.market.names import INFLATION, MARKET_DRIVERS, OPERATIONAL, REINSURER_DEFAULT, LineNames


def reference_faults(document: Document) -> list[Fault]:
    return [*_name_faults(document), *driver_faults(document, _listed_drivers(document.data)), *_curve_faults(document)]


def _items(node: Any) -> list[Any]:
    return node if isinstance(node, list) else []


def _named(data: Any, section: str) -> list[tuple[int, str, Any]]:
    """The position, name and content of a section's entries, however faulty the rest of the file is."""
    named = [(index, entry(item, "name"), item) for index, item in enumerate(_items(entry(data, section)))]
    return [(index, str(name).strip(), item) for index, name, item in named if isinstance(name, str | int | float)]


def _reserved_names(data: Any) -> set[str]:
    """Files of the first release may use the later names, so each is taken only where the file has that thing."""
    reserved = {*MARKET_DRIVERS, *_further_drivers(data)}
    if entry(data, "operational"):
        reserved.add(OPERATIONAL)
    if entry(data, "reinsurers"):
        reserved.add(REINSURER_DEFAULT)
    for _, line, typed in _named(data, "lines"):
        own = LineNames(line)
        reserved |= {own.underwriting, own.reserve, own.attritional, own.frequency}
        if entry(typed, "premium_provision") is not None:
            reserved.add(own.premium_provision)
    return reserved


def _name_faults(document: Document) -> Iterator[Fault]:
    reserved = _reserved_names(document.data)
    for name in _currencies(document.data):
        if name in (*MARKET_DRIVERS, INFLATION):
            yield document.fault(("market", "currencies", name), "is already the name of a driver; choose another")
    for section in ("assets", "lines", "scenarios", "reinsurers", "stresses"):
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
            elif name in reserved and (section == "assets" or (section, name) == ("lines", OPERATIONAL)):
                yield document.fault(place, f"'{name}' is already the name of a driver or component; choose another")


def _currencies(data: Any) -> list[str]:
    currencies = entry(entry(data, "market"), "currencies")
    return [str(name).strip() for name in currencies] if isinstance(currencies, Mapping) else []


def _further_drivers(data: Any) -> Iterator[str]:
    """Those that exist only where the file gives them a size."""
    yield from _currencies(data)
    if entry(entry(data, "market"), "inflation_volatility") is not None:
        yield INFLATION
    if entry(data, "operational") is not None:
        yield LineNames(OPERATIONAL).frequency
    for _, name, line in _named(data, "lines"):
        if entry(line, "severity_uncertainty") is not None:
            yield LineNames(name).severity


def known_drivers(document: Document) -> list[str]:
    return _drivers(document.data)[0]


def _drivers(data: Any) -> tuple[list[str], dict[str, str]]:
    """The drivers that exist, and for names that look like one but are not, the reason."""
    if isinstance(factors := entry(entry(data, "model"), "factors"), Mapping):
        return [str(name).strip() for name in factors], {}
    drivers = [*MARKET_DRIVERS, *_further_drivers(data)]
    reasons = {INFLATION: "there is no market.inflation_volatility; add one, or remove this entry"}
    for _, name, asset in _named(data, "assets"):
        if reason := spec_of(asset).why_no_driver(asset):
            reasons[name] = reason
        else:
            drivers.append(name)
    for _, name, line in _named(data, "lines"):
        names = LineNames(name)
        reasons[names.severity] = "that line has no severity_uncertainty; add one, or remove this entry"
        for driver, part, is_given in (
            (names.attritional, "attritional", entry(line, "attritional") is not None),
            (names.frequency, "frequency", entry(line, "frequency") is not None or entry(line, "claims") is not None),
            (names.reserve, "reserve", isinstance(entry(line, "reserve"), Mapping)),
        ):
            if is_given:
                drivers.append(driver)
            else:
                reasons[driver] = f"that line has no random {part}; add one, or remove this entry"
    return drivers, reasons


def _listed_drivers(data: Any) -> list[tuple[Location, Any]]:
    dependence = entry(data, "dependence")
    uses: list[tuple[Location, Any]] = [
        (("drivers", k), name) for k, name in enumerate(_items(entry(dependence, "drivers")))
    ]
    for index, triple in enumerate(_items(entry(dependence, "correlations"))):
        uses += [(("correlations", index), name) for name in _items(triple)[:2]]
    return uses


def driver_faults(document: Document, uses: Sequence[tuple[Location, Any]]) -> Iterator[Fault]:
    """Each use is a place under `dependence`, and the name that stands there."""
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
    for index, _, asset in _named(document.data, "assets"):
        for key in spec_of(asset).keys_that_need_a_curve:
            if entry(asset, key) is not None:
                yield document.fault(
                    ("assets", index, key), "needs a yield curve; add one, such as market: {curve: 0.025}"
                )
