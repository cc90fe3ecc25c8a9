"""Variants of a balance sheet that explain its capital: one risk at a time, and without reinsurance."""

from dataclasses import replace

from solvcap.balance_sheet.lines import Line
from solvcap.balance_sheet.positions import Position
from solvcap.balance_sheet.risks import Risk
from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.treaties import Programme, Treaty


def alone(sheet: Sheet, risk: Risk) -> Sheet:
    """A sheet whose loss differs from a constant by this risk alone."""

    def is_exposed(position: Position | None) -> bool:
        return position is not None and risk in position.terms.inputs(sheet.market).values()

    lines = [
        replace(line if risk is Risk.PREMIUM else Line(line.name), reserve=line.reserve if exposed else None)
        for line in sheet.lines
        if (exposed := is_exposed(line.reserve)) or risk is Risk.PREMIUM
    ]
    variant = Sheet(
        tuple(filter(is_exposed, sheet.assets)), tuple(lines), market=sheet.market, moving=frozenset({risk})
    )
    return replace(variant, copula=sheet.copula.restricted_to(variant.drivers))


def gross(sheet: Sheet) -> Sheet:
    return replace(sheet, lines=tuple(replace(line, programme=Programme()) for line in sheet.lines))


def without(sheet: Sheet, line: Line, treaty: Treaty) -> Sheet:
    changed = replace(line, programme=line.programme.without(treaty))
    return replace(sheet, lines=tuple(changed if other is line else other for other in sheet.lines))
