"""Variants of a balance sheet that explain its capital: one risk at a time, and without reinsurance."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvcap.balance_sheet.assets import Asset, CashFlowBond, RandomReturn
from solvcap.balance_sheet.lines import Line, Reserve
from solvcap.balance_sheet.reinsurance import Programme, Treaty
from solvcap.balance_sheet.sheet import Sheet
from solvcap.distributions.discrete import Empirical


def stand_alone(sheet: Sheet) -> dict[str, Sheet]:
    """For each risk that the sheet runs, a sheet whose loss differs from a constant by that risk alone."""
    rates, reserves = ("rates", "slope"), [line for line in sheet.lines if line.reserve]
    variants = {
        "equity": Sheet(tuple(asset for asset in sheet.assets if asset.kind == "stock")),
        "property": Sheet(tuple(asset for asset in sheet.assets if asset.kind == "property")),
        "interest_rate": Sheet(tuple(_bonds(sheet, *rates)), tuple(_reserve(line, *rates) for line in reserves)),
        "spread": Sheet(tuple(_bonds(sheet, "spreads"))),
        "default": Sheet(tuple(_bonds(sheet, "defaults"))),
        "bond_return": Sheet(tuple(_bonds(sheet, "return"))),
        "premium": Sheet(lines=tuple(replace(line, reserve=None) for line in sheet.lines)),
        "reserve": Sheet(lines=tuple(_reserve(line, "amount") for line in reserves)),
    }
    return {
        risk: replace(variant, copula=sheet.copula.restricted_to(variant.drivers))
        for risk, variant in variants.items()
        if variant.drivers or any(line.has_claims for line in variant.lines)
    }


def gross(sheet: Sheet) -> Sheet:
    return replace(sheet, lines=tuple(replace(line, programme=Programme()) for line in sheet.lines))


def without(sheet: Sheet, line: Line, treaty: Treaty) -> Sheet:
    changed = replace(line, programme=line.programme.without(treaty))
    return replace(sheet, lines=tuple(changed if other is line else other for other in sheet.lines))


def _bonds(sheet: Sheet, *drivers: str) -> Iterator[Asset]:
    for asset in sheet.assets:
        bond = asset.unit_loss
        if isinstance(bond, CashFlowBond):
            yield replace(
                asset,
                unit_loss=CashFlowBond(bond.flows.moved_by(*drivers), bond.default if "defaults" in drivers else None),
            )
        elif isinstance(bond, RandomReturn) and "return" in drivers:
            yield replace(asset, unit_loss=replace(bond, default=None))
        elif isinstance(bond, RandomReturn) and bond.default and "defaults" in drivers:
            median = Empirical((float(bond.distribution.at_score(np.zeros(1))[0]),), (1.0,))
            yield replace(asset, unit_loss=replace(bond, distribution=median))


def _reserve(line: Line, *drivers: str) -> Line:
    assert line.reserve
    risk = line.reserve.unit_loss
    flows = risk.flows.moved_by(*drivers) if risk.flows else None
    risk = replace(risk, cv=risk.cv if "amount" in drivers else 0.0, flows=flows)
    return Line(line.name, reserve=Reserve(line.reserve.value, risk))
