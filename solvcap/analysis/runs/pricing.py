"""Premiums that a file gives as a loading or a measure, worked out from a sample of the recoveries alone.

The sample has a seed of its own, so a premium is the same in every run and every scenario that leaves its claims alone.
Its sampling error stays with the treaty, and goes into the error bars of what it is part of.
"""

from collections.abc import Container, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from solvcap.analysis.runs.planning import plan_for_sheet
from solvcap.analysis.runs.sampling import IN_PROCESS, sample_model
from solvcap.arrays import Array
from solvcap.balance_sheet.model import SheetModel
from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.variants import claims_of
from solvcap.engine.problem import Target
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.simulation import Simulation
from solvcap.market.years import Years
from solvcap.measures.distortions import MEAN
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.sampled_loss import SampledLoss
from solvcap.underwriting.recoveries import Premiums, Recoveries, Source
from solvcap.underwriting.treaties import Layer, PremiumPrinciple, Programme, Quote, Treaty

SEED, STREAM = 0, 200
FIRST_STAGE, PRECISION = 6000, 0.004
MOST_EVALUATIONS, MOST_NUMBERS = 60_000, 2_000_000  # The limit on scores in all bounds the time of many lines.
KEPT_QUOTES = 256


def with_prices(portfolio: Portfolio) -> Portfolio:
    sheet = portfolio.sheet
    if not any(layer.price for layer in sheet.layers):
        return portfolio
    unit = _at_unit_premiums(sheet)
    variants = [*(([line.name], ()) for line in sheet.lines), (sheet.covered_lines, unit.covers)]
    priced = []
    for treaties, (lines, covers) in zip(_treaties(sheet), variants, strict=True):
        prices = tuple(treaty.price if isinstance(treaty, Layer) else None for treaty in treaties)
        quotes = _quotes(claims_of(unit, lines, covers), prices) if any(prices) else [None] * len(prices)
        priced.append([_quoted(*pair) for pair in zip(treaties, quotes, strict=True)])
    return replace(portfolio, sheet=_with_treaties(sheet, priced))


def priced_on(sheet: Sheet, model: SheetModel, years: Years, weights: Array) -> Sheet:
    """Returns the sheet with the premiums that these weighted years give, which are rough but smooth in the terms."""
    unit = _at_unit_premiums(sheet)
    sources = [*(model.settled(line, unit) for line in unit.lines), model.shared(unit)]

    def priced(treaty: Treaty, source: Source | None, index: int) -> Treaty:
        if not (isinstance(treaty, Layer) and treaty.price and source):
            return treaty
        recoveries, distortion = Recoveries(source, index)(years), treaty.price.distortion
        if distortion is MEAN:  # The mean needs no sorting.
            total = np.average(recoveries, weights=weights)
        else:
            total = LossDistribution(recoveries, weights).measure(distortion)
        multiple = np.average(Premiums(source, index)(years), weights=weights)
        return replace(treaty, premium=float(total * treaty.price.multiple / multiple), price=None)

    pairs = zip(_treaties(sheet), sources, strict=True)
    return _with_treaties(sheet, [[priced(item, source, k) for k, item in enumerate(row)] for row, source in pairs])


def unpriced(sheet: Sheet, lines: Container[int | None]) -> Sheet:
    """Returns the sheet with premium principles for premiums again, in these lines and over several lines."""

    def ruled(treaty: Treaty) -> Treaty:
        if isinstance(treaty, Layer) and treaty.quote:
            return replace(treaty, price=treaty.quote.price, quote=None)
        return treaty

    programmes = enumerate(_treaties(sheet))
    return _with_treaties(
        sheet, [list(map(ruled, row)) if k in lines or k == len(sheet.lines) else row for k, row in programmes]
    )


def with_free_layers(sheet: Sheet) -> Sheet:
    """Returns the sheet with no premium for any layer that is still to be priced."""
    return _with_layers(sheet, price=None)


def priced_scenario(scenario: Portfolio, priced_base: Portfolio) -> Portfolio:
    return replace(with_prices(scenario), base=priced_base)


def _treaties(sheet: Sheet) -> list[Sequence[Treaty]]:
    """Returns each line's treaties, and last those over several lines."""
    return [*(line.programme.treaties for line in sheet.lines), [cover.treaty for cover in sheet.covers]]


def _with_treaties(sheet: Sheet, treaties: Sequence[Sequence[Any]]) -> Sheet:
    lines = (replace(line, programme=Programme(tuple(row))) for line, row in zip(sheet.lines, treaties, strict=False))
    covers = (replace(cover, treaty=treaty) for cover, treaty in zip(sheet.covers, treaties[-1], strict=True))
    return replace(sheet, lines=tuple(lines), covers=tuple(covers))


def _with_layers(sheet: Sheet, **terms: Any) -> Sheet:
    """Returns the sheet with these terms in every layer."""
    rows = [[replace(item, **terms) if isinstance(item, Layer) else item for item in row] for row in _treaties(sheet)]
    return _with_treaties(sheet, rows)


def _at_unit_premiums(sheet: Sheet) -> Sheet:
    """Returns the sheet with premiums of 1, so that a layer pays the multiple that reinstatements make of it."""
    return _with_layers(sheet, premium=1.0, price=None)


def _quoted(treaty: Treaty, quote: Quote | None) -> Treaty:
    if quote is None or not isinstance(treaty, Layer):
        return treaty
    return replace(treaty, premium=quote.premium.value, price=None, quote=quote)


@lru_cache(KEPT_QUOTES)
def _quotes(sheet: Sheet, prices: tuple[PremiumPrinciple | None, ...]) -> list[Quote | None]:
    """Returns quotes for the treaties over several lines if the sheet has any, and else for those of its one line."""
    model = SheetModel([sheet], has_components=False)
    source = model.shared(sheet) or model.settled(sheet.lines[0], sheet)
    columns = {
        index: [model.column(part(source, index), sheet) for part in (Recoveries, Premiums)]
        for index, price in enumerate(prices)
        if price
    }
    exposures = np.eye(model.width)
    targets = [Target((price.distortion,), exposures[columns[k][0]]) for k, price in enumerate(prices) if price]
    plan = plan_for_sheet(Simulation(method="adaptive", seed=SEED, evaluations=FIRST_STAGE), model.width)
    cap = max(min(MOST_EVALUATIONS, MOST_NUMBERS // model.dimension), FIRST_STAGE)
    run, _ = sample_model(model, targets, replace(plan, stream=STREAM, precision=PRECISION, cap=cap), IN_PROCESS)
    quotes: list[Quote | None] = [None] * len(prices)
    for index, (recoveries, premiums) in columns.items():
        price, sampled = prices[index], SampledLoss(run.sample, exposures[recoveries])
        assert price
        total = sampled.measure(price.distortion) * price.multiple
        multiple = SampledLoss(run.sample, exposures[premiums]).measure(MEAN)
        quotes[index] = Quote(price, total / multiple, total, sampled.measure(MEAN))
    return quotes
