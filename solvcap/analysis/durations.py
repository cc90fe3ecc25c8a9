"""Durations and cash flows of assets and liabilities. They are exact, and need no sampling."""

from collections.abc import Mapping
from itertools import zip_longest

import numpy as np

from solvcap.analysis.explanations import Durations, FlowSide
from solvcap.balance_sheet.assets import CashFlowBond
from solvcap.balance_sheet.market import CashFlows, Curve
from solvcap.balance_sheet.sheet import Sheet


def durations(sheet: Sheet) -> Durations | None:
    bonds = {a.name: (a.value, a.unit_loss.flows) for a in sheet.assets if isinstance(a.unit_loss, CashFlowBond)}
    reserves = {
        f"{line.name}.reserve": (line.reserve.value, line.reserve.unit_loss.flows)
        for line in sheet.lines
        if line.reserve and line.reserve.unit_loss.flows
    }
    if not bonds and not reserves:
        return None
    curve = sheet.market.curve or Curve()
    loss_per_point = _fall_per_point(bonds, curve) - _fall_per_point(reserves, curve)
    return Durations(_side(bonds), _side(reserves), loss_per_point)


def _fall_per_point(holdings: Mapping[str, tuple[float, CashFlows]], curve: Curve) -> float:
    return sum(value * flows.modified_duration(curve) for value, flows in holdings.values()) / 100


def _side(holdings: Mapping[str, tuple[float, CashFlows]]) -> FlowSide:
    items = {name: (value, flows.duration) for name, (value, flows) in holdings.items()}
    total = sum(value for value, _ in items.values())
    duration = sum(value * years for value, years in items.values()) / total if total else None
    by_year = zip_longest(*(value * np.array(flows.nominal) for value, flows in holdings.values()), fillvalue=0.0)
    return FlowSide(total, duration, items, tuple(float(sum(payments)) for payments in by_year))
