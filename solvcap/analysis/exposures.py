"""Exposures of today's balance sheet to interest rates, ratings and issuers. They are exact, and need no sampling."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from solvcap.analysis.explanations import Durations, FlowSide
from solvcap.balance_sheet.cash_flows import CashFlows
from solvcap.balance_sheet.positions import Category, Position
from solvcap.balance_sheet.sheet import Sheet
from solvcap.market.data import Curve

Holdings = Mapping[str, tuple[float, CashFlows]]


def durations(sheet: Sheet) -> Durations | None:
    """Returns the durations and payments of the positions that have cash flows, or None if none has."""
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


def rating_exposures(sheet: Sheet) -> dict[tuple[int, str], float]:
    """Returns the market value of bonds and bank deposits by credit quality step and sector."""
    values: dict[tuple[int, str], float] = defaultdict(float)
    for asset in sheet.assets:
        if (credit := asset.classification.credit) and asset.classification.category in (Category.BOND, Category.BANK):
            for step, sector, share in zip(credit.steps.tolist(), credit.sectors.tolist(), credit.shares, strict=True):
                values[step, sector] += float(asset.value * share)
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
        if not (credit := asset.classification.credit):
            continue
        columns = (column.tolist() for column in (credit.issuers, credit.sectors, credit.steps, credit.shares))
        for name, sector, step, share in zip(*columns, strict=True):
            if name and (counts is None or counts(sector, step)):
                issuer = issuers.setdefault(" ".join(name.casefold().split()), IssuerExposure(name))
                issuer.assets[asset.name] += asset.value * share
                issuer.sectors[sector] += asset.value * share
    return issuers
