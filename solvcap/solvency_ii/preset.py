"""The standard formula's correlations, carried over to the drivers of a balance sheet.

The formula correlates losses, so each driver has a sign: that of the move which hurts. Between modules it correlates
only their totals. So two drivers of different modules get that correlation times each one's own with its total, which
always gives a valid matrix.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.instruments.base import Category
from solvcap.market.factors import EXCHANGE_RATE
from solvcap.market.names import DEFAULTS
from solvcap.solvency_ii import segments, tree
from solvcap.solvency_ii.market import BETWEEN_EQUITY_TYPES, EQUITY
from solvcap.solvency_ii.rules import Rules
from solvcap.solvency_ii.segments import SEGMENTS, Module


@dataclass(frozen=True)
class _Driver:
    """`group` is a segment or a type of equity, and `weight` is the driver's in its module's total."""

    name: str
    module: Module
    submodule: str
    sign: float = 1.0
    group: str = ""
    weight: float = 1.0


def preset(sheet: Sheet, rules: Rules) -> tuple[list[str], Array]:
    """Returns the drivers that the formula knows, and their matrix."""
    drivers = [*_market_drivers(sheet), *_line_drivers(sheet)]
    if DEFAULTS in sheet.drivers:
        drivers.append(_Driver(DEFAULTS, Module.DEFAULT, "default"))
    market = tree.market(rules, rates_fall=sheet.falling_rates_hurt)
    matrix, with_total = np.zeros((len(drivers),) * 2), np.zeros(len(drivers))
    for module in Module:
        rows = [row for row, driver in enumerate(drivers) if driver.module is module]
        if rows:
            block = np.array([[_within(drivers[i], drivers[j], market) for j in rows] for i in rows])
            matrix[np.ix_(rows, rows)] = block
            weights = _weights([drivers[row] for row in rows])
            with_total[rows] = block @ weights / np.sqrt(weights @ block @ weights)
    between = [[tree.BASIC.between(a.module, b.module) for b in drivers] for a in drivers]
    matrix += np.reshape(between, matrix.shape) * np.outer(with_total, with_total)
    signs = np.array([driver.sign for driver in drivers])
    return [driver.name for driver in drivers], matrix * np.outer(signs, signs)


def directions(sheet: Sheet) -> tuple[float, ...]:
    """Returns all that the preset takes from an allocation, which is the way in which each market driver hurts."""
    return tuple(driver.sign for driver in _market_drivers(sheet))


def _market_drivers(sheet: Sheet) -> Iterator[_Driver]:
    """Yields shifts first, then the prices of single assets, and last exchange rates."""
    factors = (factor for position in sheet.positions for factor in position.instrument.risk_factors(sheet.state))
    drawn = {factor.name: factor for factor in factors if factor.type.submodule and factor.is_drawn}
    for factor in sorted(drawn.values(), key=lambda item: (not item.type.is_shift, item.type is EXCHANGE_RATE)):
        group = "" if EQUITY[factor.equity_class].is_type_1 else "type_2"
        yield _Driver(factor.name, Module.MARKET, str(factor.type.submodule), sheet.adverse_sign(factor), group)


def _line_drivers(sheet: Sheet) -> Iterator[_Driver]:
    """Premium risk goes by the attritional claims, or else by the number of claims."""
    drivers = sheet.drivers
    for line in sheet.lines:
        if line.segment is None:
            continue
        segment, names = SEGMENTS[line.segment], line.names
        if name := next((name for name in (names.attritional, names.frequency) if name in drivers), None):
            yield _Driver(name, segment.module, "premium", 1.0, line.segment, segment.premium_sigma * line.premium)
        if names.reserve in drivers and (reserve := sheet.provision(line, Category.CLAIMS_RESERVE)):
            weight = segment.reserve_sigma * -sheet.value(reserve)
            yield _Driver(names.reserve, segment.module, "reserve", 1.0, line.segment, weight)


def _weights(drivers: list[_Driver]) -> Array:
    """Market risks count alike, so that the correlations do not move with the allocation."""
    risks = [driver.submodule for driver in drivers]
    weights = np.array([driver.weight for driver in drivers])
    if drivers[0].module is Module.MARKET or not weights.any():
        return 1 / np.array([risks.count(risk) for risk in risks])
    return weights


def _within(first: _Driver, second: _Driver, market: tree.Node) -> float:
    if first is second:
        return 1.0
    if first.module is not Module.MARKET:
        share = 1.0 if first.submodule == second.submodule else segments.PREMIUM_WITH_RESERVE
        return share * segments.correlations([first.group, second.group])[0, 1]
    if first.submodule == second.submodule:
        return 1.0 if first.group == second.group else BETWEEN_EQUITY_TYPES
    return market.between(first.submodule, second.submodule)
