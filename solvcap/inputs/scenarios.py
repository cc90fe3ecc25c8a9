"""The scenarios of a what-if run, all checked before any work starts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from solvcap.balance_sheet.sheet import Sheet
from solvcap.errors import Fault, InputError, as_called
from solvcap.inputs.allocations import MOST_SCENARIOS, completed, is_path, read_allocations, read_sweeps
from solvcap.inputs.document import flow_yaml, fold, plain
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.base import to_number
from solvcap.market.factors import EQUITY_PRICE

DEFAULT_SWEEP = (0, 1, 0.05)
FIXED_SECTIONS = ("measures", "simulation", "scenarios", "format", "model")


@dataclass(frozen=True)
class Scenario:
    name: str
    portfolio: Portfolio
    changes: Mapping[str, Any]
    point: tuple[float, ...] = ()  # These are the swept shares or values, if it is part of the sweep.


@dataclass(frozen=True)
class Scenarios:
    all: tuple[Scenario, ...]
    swept: tuple[str, ...]


def gather(
    portfolio: Portfolio, vary: Any, allocation: Any, changes: Mapping[str, Any] | None, *, may_be_none: bool = False
) -> Scenarios:
    """Returns the sweep, the listed allocations and the file's scenarios. `changes` join the first two, if any."""
    changes = plain(changes or {})
    listed = read_allocations(allocation)
    if not (vary or listed or changes or portfolio.spec.scenarios or may_be_none):
        vary = {_largest_stock(portfolio): DEFAULT_SWEEP}
    edited = _changed(portfolio, changes)
    sweeps = read_sweeps(edited.sheet, vary)
    points = list(product(*sweeps.values())) if sweeps else []
    if len(points) + len(listed) + len(portfolio.spec.scenarios) > MOST_SCENARIOS:
        raise InputError(f"There are more than the limit of {MOST_SCENARIOS} scenarios; ask for fewer.")
    wanted = [(dict(zip(sweeps, point, strict=True)), point, "vary") for point in points]
    wanted += [(dict(shares), (), "allocation") for shares in listed]
    if changes and not wanted:
        wanted = [({}, (), "set")]
    scenarios = []
    for entries, point, place in wanted:
        values = {name: value for name, value in entries.items() if point and is_path(edited.sheet, name)}
        shares = {name: share for name, share in entries.items() if name not in values}
        moved = _reallocated(_changed(edited, values), shares, place)
        folded = {str(name).casefold() for name in shares}
        parts = [
            f"{name} {share * 100:.6g}%" for name, share in moved.sheet.allocation.items() if name.casefold() in folded
        ]
        parts += [f"{path} = {flow_yaml(value)}" for path, value in (changes | values).items()]
        scenarios.append(Scenario(", ".join(parts), moved, changes | values, tuple(map(to_number, point))))
    return Scenarios((*scenarios, *named_scenarios(portfolio)), tuple(sweeps))


def named_scenarios(portfolio: Portfolio) -> list[Scenario]:
    scenarios, faults = [], []
    for index, spec in enumerate(portfolio.spec.scenarios):
        try:
            moved = _reallocated(_changed(portfolio, spec.set), spec.allocation, "allocation")
            scenarios.append(Scenario(spec.name, moved, spec.set))
        except InputError as error:
            faults += [
                portfolio.document.fault(("scenarios", index), str(replace(f, file="", line=None)))
                for f in error.faults
            ]
    if faults:
        raise InputError(*faults)
    return scenarios


def _changed(portfolio: Portfolio, changes: Mapping[str, Any]) -> Portfolio:
    for path in changes:
        if fold(path.partition(".")[0]) in FIXED_SECTIONS:
            raise InputError(
                Fault("is the same in every scenario; change it in the file or by its flag", f"set {path}")
            )
    return portfolio.with_changes(changes)


def _reallocated(portfolio: Portfolio, shares: Mapping[str, Any], place: str) -> Portfolio:
    if not shares:
        return portfolio
    return reallocated(portfolio, completed(portfolio.sheet, shares, place))


def reallocated(portfolio: Portfolio, shares: Mapping[str, float]) -> Portfolio:
    """Returns the portfolio at these shares. The new values count as changes, so that the inputs' hash covers them."""
    sheet = portfolio.sheet.reallocated(shares)
    return replace(portfolio.with_sheet(sheet), changes={**portfolio.changes, **asset_values(sheet)})


def asset_values(sheet: Sheet) -> dict[str, float]:
    """Returns the values of the tradable assets, as changes by path."""
    return {f"assets.{asset.name}.value": sheet.value(asset) for asset in sheet.tradable_assets}


def _largest_stock(portfolio: Portfolio) -> str:
    sheet = portfolio.sheet
    stocks = [position for position in sheet.feeling(EQUITY_PRICE) if position.is_tradable]
    if not stocks or len(sheet.tradable_assets) < 2:
        raise InputError(
            as_called("There is no stock to sweep against other assets. Give --vary, --allocation or --set.")
        )
    return max(stocks, key=sheet.value).name
