"""Variants of a balance sheet that explain its capital: one risk at a time, and without a risk or a treaty."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from solvcap.balance_sheet.sheet import Sheet
from solvcap.distributions.discrete import Empirical
from solvcap.market.data import Market, Volatilities
from solvcap.market.factors import Risk
from solvcap.market.state import MarketState
from solvcap.underwriting.lines import Line
from solvcap.underwriting.treaties import Layer, Per, Programme, SharedCover, StopLoss, Treaty, outside

# A mean over this many quantiles is finite however heavy the tail.
USUAL_POINTS = 4096
# These change what other risks cost, so each is measured by the loss that it adds to a year.
OVERLAYS = (Risk.SECONDARY_UNCERTAINTY, Risk.SEVERITY, Risk.INFLATION, Risk.REINSURER_DEFAULT)
# These lie inside components, and so have no contribution among them.
INSIDE_COMPONENTS = (Risk.CURRENCY, Risk.CATASTROPHE, Risk.SECONDARY_UNCERTAINTY, Risk.SEVERITY, Risk.INFLATION)


def is_elaborate(sheet: Sheet) -> bool:
    """Tells whether its lines are settled several times over, for shared treaties or for overlaid risks."""
    return bool(sheet.covers or set(sheet.risks) & set(OVERLAYS))


def alone(sheet: Sheet, risk: Risk) -> Sheet:
    """Returns a sheet whose loss varies by this risk alone. Catastrophes keep their secondary uncertainty."""

    is_of_claims = risk in (Risk.PREMIUM, Risk.CATASTROPHE)
    positions = tuple(item for item in sheet.positions if risk in item.instrument.inputs(sheet.state).values())
    with_positions = {position.line for position in positions}

    def exposed(line: Line) -> Line:
        if risk is Risk.CATASTROPHE and _has_stop_loss(line, sheet):
            return replace(line, attritional=Empirical((_usual_claims(line),), (1.0,)), collective=None, risk=risk)
        return line if is_of_claims else Line(line.name)

    variant = Sheet(
        positions,
        tuple(exposed(line) for line in sheet.lines if is_of_claims or line.name in with_positions),
        sheet.state,
        covers=sheet.covers if is_of_claims else (),
        operational=sheet.operational if risk is Risk.OPERATIONAL else None,
        moving=frozenset({risk, Risk.SECONDARY_UNCERTAINTY}),
    )
    return replace(variant, copula=sheet.copula.restricted_to(variant.drivers))


def _has_stop_loss(line: Line, sheet: Sheet) -> bool:
    shared = (cover.treaty for cover in sheet.covers if line.name in cover.lines)
    return any(isinstance(treaty, StopLoss) for treaty in (*line.programme.treaties, *shared))


def _usual_claims(line: Line) -> float:
    """Returns the mean of all claims but events, after gross layers. They fill a stop loss's retention first."""
    scores = special.ndtri((np.arange(USUAL_POINTS) + 0.5) / USUAL_POINTS)
    total = line.attritional.at_score(scores).mean() if line.attritional else 0.0
    if claims := line.collective:
        layers = line.programme.for_single_claims.gross_layers
        total += claims.frequency.expected * outside(layers, claims.severity.at_score(scores)).mean()
    return float(total)


def holding(sheet: Sheet, risk: Risk) -> Sheet:
    """Returns the sheet with this risk held still. For catastrophes, that is a year with none."""
    return replace(sheet, moving=sheet.moving - {risk})


def added_tail_index(sheet: Sheet, risk: Risk) -> float:
    """Returns the Pareto index of the loss that an overlay adds, which is that of the lines it bears on."""
    names = {
        Risk.SEVERITY: [line.name for line in sheet.lines if line.severity_sigma],
        Risk.INFLATION: [line.name for line in sheet.lines if sheet.inflation_of(line)],
        Risk.REINSURER_DEFAULT: [line.name for line in sheet.lines if _has_no_limit(line.programme.treaties)],
    }
    if _has_no_limit([cover.treaty for cover in sheet.covers]):
        names[Risk.REINSURER_DEFAULT] += sheet.covered_lines
    return sheet.tail_index_of(names.get(risk, []))


def _has_no_limit(treaties: Sequence[Treaty]) -> bool:
    """Tells whether any has no limit on single claims, which alone can have a heavy tail."""
    return any(not isinstance(item, Layer) or (math.isinf(item.limit) and item.sees(Per.RISK)) for item in treaties)


def gross(sheet: Sheet) -> Sheet:
    return replace(sheet, lines=tuple(replace(line, programme=Programme()) for line in sheet.lines), covers=())


def without(sheet: Sheet, line: Line, treaty: Treaty) -> Sheet:
    changed = replace(line, programme=line.programme.without(treaty))
    return replace(sheet, lines=tuple(changed if other is line else other for other in sheet.lines))


def without_cover(sheet: Sheet, cover: SharedCover) -> Sheet:
    return replace(sheet, covers=tuple(other for other in sheet.covers if other is not cover))


def claims_of(sheet: Sheet, names: Sequence[str], covers: Sequence[SharedCover] = ()) -> Sheet:
    """Returns a sheet with all that decides what the treaties of some lines recover, and nothing else."""
    lines = tuple(replace(line.for_the_year, premium=0.0, expenses=0.0) for line in sheet.lines if line.name in names)
    market = Market(volatilities=Volatilities(inflation=sheet.market.volatilities.inflation))
    variant = Sheet(lines=lines, state=MarketState(market), covers=tuple(covers))
    return replace(variant, copula=sheet.copula.restricted_to(variant.drivers))
