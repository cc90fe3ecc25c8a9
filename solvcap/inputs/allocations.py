"""Asset allocations as users give them: lists of shares, sweeps and bounds, in flags or as Python values."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from solvcap.balance_sheet.sheet import Sheet
from solvcap.errors import Fault, InputError, suggest
from solvcap.inputs.document import as_list, fold
from solvcap.inputs.schema.base import is_percentage, to_number
from solvcap.inputs.schema.metadata import Step
from solvcap.inputs.schema.portfolio import SCHEMA

TOLERANCE = 1e-6
MOST_SCENARIOS = 500
MOST_SWEPT = 2


def completed(sheet: Sheet, named: Mapping[str, Any], place: str) -> dict[str, float]:
    """Returns every asset's share. Those that are not named keep their proportions in the rest."""
    shares = {name: values[0] for name, values in _read(sheet, named, place, "SHARE").items()}
    total, today = math.fsum(shares.values()), sheet.allocation
    others = {name: share for name, share in today.items() if name not in shares}
    listed = ", ".join(f"{name} {share:g}" for name, share in shares.items())
    if total > 1 + TOLERANCE or (not others and total < 1 - TOLERANCE):
        fix = "lower them to at most 1" if others else "make them add up to 1, or leave an asset out to take the rest"
        raise InputError(Fault(f"the shares add up to {total:g} ({listed}); {fix}", place))
    if len(others) == 1:
        others = dict.fromkeys(others, 1.0)
    elif total < 1 - TOLERANCE and not any(others.values()):
        raise InputError(
            Fault(f"the other assets hold nothing today, so the rest ({listed}) has no place; name them", place)
        )
    scale = max(1 - total, 0) / (sum(others.values()) or 1)
    return {name: shares[name] if name in shares else others[name] * scale for name in today}


def read_allocations(allocations: Any) -> list[Mapping[str, Any]]:
    """Returns the allocations in one or many mappings, or texts like `ASSET=SHARE,ASSET=SHARE`."""
    return [_pairs(item, "allocation", "ASSET=SHARE,ASSET=SHARE") for item in as_list(allocations)]


def read_sweeps(sheet: Sheet, vary: Any) -> dict[str, list[float | str]]:
    """Returns each swept asset's shares, or each path's values, from `NAME=FROM:TO:STEP` or (from, to, step)."""
    ranges: dict[str, list[float]] = {}
    in_percent = set()  # These keep their percent sign, which can make them a share of the premium.
    for name, typed in merged_pairs(vary, "vary", "ASSET=FROM:TO:STEP").items():
        if is_path(sheet, str(name)):
            parts = _parts(typed)
            ranges[name] = _numbers(parts, f"vary {name}")
            if any(map(is_percentage, parts)):
                in_percent.add(name)
        else:
            ranges |= _read(sheet, {name: typed}, "vary", "FROM:TO:STEP")
    if len(ranges) > MOST_SWEPT:
        raise InputError(Fault(f"sweeps {len(ranges)} inputs; give at most {MOST_SWEPT}", "vary"))
    for name, (start, stop, step) in ranges.items():
        if stop < start or step <= 1e-9 * max(abs(stop), 1e-9):
            raise InputError(
                Fault(f"{start:g}:{stop:g}:{step:g} does not rise; write it like 0:0.5:0.05", f"vary {name}")
            )
    counts = {name: math.floor((stop - start) / step + TOLERANCE) + 1 for name, (start, stop, step) in ranges.items()}
    if (size := math.prod(counts.values())) > MOST_SCENARIOS:
        raise InputError(
            Fault(f"makes {size:,} scenarios, and the limit is {MOST_SCENARIOS}; use a larger step", "vary")
        )
    sweeps: dict[str, list[float | str]] = {}
    for name, (start, stop, step) in ranges.items():
        values = (min(round(start + k * step, 12), stop) for k in range(counts[name]))
        sweeps[name] = [f"{100 * value:.12g}%" if name in in_percent else value for value in values]
    return sweeps


def is_path(sheet: Sheet, name: str) -> bool:
    """Returns True if a name in a sweep is the path of an input, and not an asset."""
    field = SCHEMA.fields.get(fold(name))
    is_top_level_number = field is not None and field.kind is float and field.step is not Step.NONE
    return not _is_asset(sheet, name) and ("." in name or is_top_level_number)


def _is_asset(sheet: Sheet, name: str) -> bool:
    return any(asset.name.casefold() == name.casefold() for asset in sheet.assets)


def _numbers(parts: Sequence[Any], place: str) -> list[float]:
    try:
        if len(parts) != 3:
            raise ValueError(f"'{':'.join(map(str, parts))}' does not have the form FROM:TO:STEP")
        return [to_number(part) for part in parts]
    except ValueError as error:
        raise InputError(Fault(str(error), place)) from None


def read_bounds(sheet: Sheet, bound: Mapping[str, tuple[float, float]]) -> dict[tuple[str, ...], tuple[float, float]]:
    """Returns the bounds on shares, each under the names of one asset or of a group like A+B."""
    bounds = {}
    for typed, ends in bound.items():
        members = [typed] if _is_asset(sheet, typed) else _members(typed, list(sheet.allocation))
        names = tuple(_read(sheet, dict.fromkeys(members, 0), "bound", "SHARE"))
        if len(names) < len(members):
            raise InputError(Fault("names an asset twice; keep one", f"bound {typed}"))
        bounds[names] = ends
    single = [bounds.get((name,), (0.0, 1.0)) for name in sheet.allocation]
    lowest, highest = math.fsum(low for low, _ in single), math.fsum(high for _, high in single)
    if bounds and not lowest - TOLERANCE <= 1 <= highest + TOLERANCE:
        raise InputError(
            Fault(f"the shares could add up to {lowest:g} to {highest:g}, but never to 1; widen them", "bound")
        )
    return bounds


def _members(group: str, names: Sequence[str]) -> list[str]:
    """Returns the names in a group like A+B. A name may itself hold a plus, as ratings do."""
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    return re.findall(rf"(?i)\s*({known}|[^+]+?)\s*(?:\+|$)", group)


def _parts(value: Any) -> Sequence[Any]:
    return value.split(":") if isinstance(value, str) else as_list(value)


def merged_pairs(items: Any, place: str, form: str) -> dict[str, Any]:
    """Returns one mapping from many, or from texts like `NAME=VALUE`. `place` and `form` are for the messages."""
    return _unique([pair for item in as_list(items) for pair in _pairs(item, place, form).items()], place)


def _pairs(item: Any, place: str, form: str) -> Mapping[str, Any]:
    if isinstance(item, Mapping):
        return item
    # A name may hold commas and equals signs; a value holds neither.
    pair = r"(.+?)=([^=,]*)(?:,|$)"
    if not isinstance(item, str) or not re.fullmatch(f"(?>{pair})+", item):
        raise InputError(Fault(f"'{item}' does not have the form {form}; write shares like 0.3 or 30%", place))
    return _unique([(name.strip(), value) for name, value in re.findall(pair, item)], place)


def _unique(pairs: Sequence[tuple[str, Any]], place: str) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(Fault(f"'{repeated[0]}' is given twice; keep one", place))
    return dict(pairs)


def _read(sheet: Sheet, given: Mapping[str, Any], place: str, form: str) -> dict[str, list[float]]:
    """Returns the shares under each asset's true name. Each must have as many as the form has parts."""
    if given and sheet.invested == 0:
        raise InputError(Fault("there are no tradable assets to allocate; give some a value", place))
    names = list(sheet.allocation)
    read, faults = [], []
    for typed, value in given.items():
        matches = [typed] if typed in names else [name for name in names if name.casefold() == str(typed).casefold()]
        parts = _parts(value)
        try:
            if not matches and _is_asset(sheet, str(typed)):
                raise ValueError("is never traded, and so has no share; leave it out, or set its value")
            if len(matches) != 1:
                raise ValueError(f"is not an asset; {suggest(str(typed), names)}")
            if len(parts) != form.count(":") + 1:
                raise ValueError(f"'{value}' does not have the form {form}")
            read.append((matches[0], [_share(part) for part in parts]))
        except ValueError as error:
            faults.append(Fault(str(error), f"{place} {typed}"))
    if faults:
        raise InputError(*faults)
    return _unique(read, place)


def _share(value: Any) -> float:
    share = to_number(value)
    if share < 0:
        raise ValueError(f"{share:g} is negative; give a share from 0 to 1")
    if share > 1:
        raise ValueError(f"{share:g} is above 1; for {share:g}%, write {share / 100:g} or {share:g}%")
    return share
