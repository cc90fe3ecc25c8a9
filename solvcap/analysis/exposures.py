"""Exposures of today's balance sheet to interest rates, ratings and issuers. They are exact, and need no sampling."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from solvcap.analysis.explanations import Durations, FlowSide
from solvcap.arrays import padded_sum
from solvcap.balance_sheet.positions import Position, Side
from solvcap.balance_sheet.sheet import Sheet
from solvcap.instruments.base import Category, single_name


def durations(sheet: Sheet) -> Durations | None:
    """Returns the durations and payments of the positions that have cash flows, or None if none has."""
    if not sheet.with_cash_flows:
        return None
    assets = [position for position in sheet.with_cash_flows if position.side is Side.ASSET]
    liabilities = [position for position in sheet.with_cash_flows if position.side is not Side.ASSET]
    return Durations(_side(sheet, assets, 1), _side(sheet, liabilities, -1), sheet.loss_per_point, sheet.duration_gap)


def _side(sheet: Sheet, positions: Sequence[Position], sign: int) -> FlowSide:
    items = {position.name: (sheet.amount(position), sheet.duration(position)) for position in positions}
    payments = (sign * item.quantity * item.instrument.payments_by_year(sheet.state) for item in positions)
    total = sheet.amount(*positions)
    duration = sign * sheet.duration_weight(positions) / total if total else None
    return FlowSide(total, duration, items, tuple(padded_sum(np.zeros(0), *payments).tolist()))


def rating_exposures(sheet: Sheet) -> dict[tuple[int, str], float]:
    """Returns the market value of bonds and bank deposits by credit quality step and sector."""
    values: dict[tuple[int, str], float] = defaultdict(float)
    for asset in sheet.assets:
        exposures, value = sheet.exposures(asset), sheet.value(asset)
        if (credit := exposures.credit) and exposures.category in (Category.BOND, Category.BANK):
            for step, sector, share in zip(credit.steps.tolist(), credit.sectors.tolist(), credit.shares, strict=True):
                values[step, sector] += float(value * share)
    return dict(values)


@dataclass
class IssuerExposure:
    """The market value of one issuer's bonds, deposits and shares, split by asset and by sector."""

    name: str
    assets: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    sectors: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    @property
    def amount(self) -> float:
        return sum(self.assets.values())


def issuer_exposures(sheet: Sheet, counts: Callable[[str, int], bool] | None = None) -> dict[str, IssuerExposure]:
    """Returns the exposure to each issuer, however its name is spaced or capitalised.

    `counts` selects holdings by their sector and credit quality step.
    """
    issuers: dict[str, IssuerExposure] = {}
    for asset in sheet.assets:
        if not (credit := sheet.exposures(asset).credit):
            continue
        value = sheet.value(asset)
        columns = (column.tolist() for column in (credit.issuers, credit.sectors, credit.steps, credit.shares))
        for name, sector, step, share in zip(*columns, strict=True):
            if name and (counts is None or counts(sector, step)):
                issuer = issuers.setdefault(single_name(name), IssuerExposure(name))
                issuer.assets[asset.name] += value * share
                issuer.sectors[sector] += value * share
    return issuers
