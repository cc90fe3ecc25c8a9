"""Durations and cash flows of assets and liabilities. They are exact, and need no sampling."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

from solvcap.analysis.explanations import Durations, FlowSide
from solvcap.balance_sheet.cash_flows import CashFlows
from solvcap.balance_sheet.positions import Position
from solvcap.balance_sheet.sheet import Sheet
from solvcap.market.data import Curve

Holdings = Mapping[str, tuple[float, CashFlows]]


def durations(sheet: Sheet) -> Durations | None:
    bonds, reserves, curve = _with_flows(sheet.assets), _with_flows(sheet.liabilities), sheet.market.curve
    if not bonds and not reserves:
        return None
    return Durations(_side(bonds, curve), _side(reserves, curve), sheet.loss_per_point, sheet.duration_gap)


def _with_flows(positions: Sequence[Position]) -> Holdings:
    return {item.name: (item.value, item.terms.cash_flows) for item in positions if item.terms.cash_flows}


def _side(holdings: Holdings, curve: Curve) -> FlowSide:
    items = {name: (value, flows.duration(curve)) for name, (value, flows) in holdings.items()}
    total = sum(value for value, _ in items.values())
    duration = sum(value * years for value, years in items.values()) / total if total else None
    by_year = zip_longest(*(value * flows.nominal for value, flows in holdings.values()), fillvalue=0.0)
    return FlowSide(total, duration, items, tuple(float(sum(payments)) for payments in by_year))
