"""What the years behind the headline figure look like."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvcap.analysis.explanations import (
    LEAST_CAUSE_SHARE,
    MOST_CAUSES,
    MOST_INDICATORS,
    Indicator,
    KindOfYear,
    TypicalYear,
)
from solvcap.analysis.results import MeasureResult
from solvcap.analysis.runs.summary import Summary
from solvcap.balance_sheet.gauges import LargestClaim, YieldMove
from solvcap.balance_sheet.model import Component, SheetModel
from solvcap.balance_sheet.names import RATES, SPREADS
from solvcap.balance_sheet.sheet import Sheet
from solvcap.measures.figures import Estimate


@dataclass(frozen=True)
class Gauge:
    """An indicator as a multiple of a column, and the component that it describes."""

    indicator: Indicator
    column: int
    sign: float = 1.0
    component: str | None = None


def add_gauges(model: SheetModel, sheet: Sheet) -> list[Gauge]:
    """Adds the columns that describe a year to the model. They read only inputs that it has already."""
    columns = {part.name: part.column for part in model.components[0]}
    gauges = [
        Gauge(Indicator(asset.name, "change"), columns[asset.name], -1, asset.name)
        for asset in sheet.assets
        if asset.terms.inputs(sheet.market) and asset.value
    ]
    drivers, volatilities = sheet.drivers, sheet.market.volatilities
    for driver, name, size in (
        (RATES, "Interest rates", volatilities.rates),
        (SPREADS, "Credit spreads", volatilities.spreads),
    ):
        if driver in drivers and size:
            gauges.append(
                Gauge(Indicator(name, "yield"), model.column(YieldMove(driver, drivers[driver], size), sheet))
            )
    for line in sheet.lines:
        result, reserve = line.names.underwriting, line.names.reserve
        if (settled := model.settled(line, sheet)).draws_single_claims:
            column = model.column(LargestClaim(settled), sheet)
            gauges.append(Gauge(Indicator(f"{line.name} largest claim", "amount"), column, 1, result))
        if line.has_claims:
            gauges.append(Gauge(Indicator(f"{line.name} underwriting result", "amount"), columns[result], -1, result))
        if line.reserve and line.reserve.terms.inputs(sheet.market):
            gauges.append(Gauge(Indicator(f"{line.name} reserve", "change"), columns[reserve], 1, reserve))
    return gauges


def typical_year(
    summary: Summary, headline: MeasureResult, components: Sequence[Component], gauges: Sequence[Gauge]
) -> TypicalYear | None:
    """An average over unlike years, some with a huge claim and some with a crash, is like none of them: so split it."""
    if headline.capital.infinite or not gauges:
        return None
    reading, distortion = summary.reading, summary.run.sampler.estimator(headline.measure.distortion)
    sample = reading.sample
    body = sample.weights >= np.quantile(sample.weights, 0.95)  # nearly plain draws
    usual = {part.name: part.amount * np.median(sample.columns[body, part.column]) for part in components}
    leader, lead = np.zeros(len(sample.weights), dtype=int), np.full(len(sample.weights), -np.inf)
    for index, part in enumerate(components):
        excess = part.amount * sample.columns[:, part.column] - usual[part.name]
        leader, lead = np.where(excess > lead, index, leader), np.maximum(lead, excess)
    shares = reading.column_means(distortion, (leader == np.arange(len(components))[:, None]).T.astype(np.int8))
    causes = sorted(
        (k for k, share in enumerate(shares) if share.value >= LEAST_CAUSE_SHARE), key=lambda k: -shares[k].value
    )

    def relevance(gauge: Gauge) -> float:
        return headline.contributions[gauge.component].value - usual[gauge.component] if gauge.component else np.inf

    wanted = sorted(gauges, key=relevance, reverse=True)[:MOST_INDICATORS]
    gauges = [gauge for gauge in gauges if gauge in wanted]
    values = sample.columns[:, [gauge.column for gauge in gauges]] * [gauge.sign for gauge in gauges]
    everything = Estimate(1.0, np.zeros(len(sample.replicates))).figure()
    kinds = [KindOfYear(None, everything, tuple(mean.figure() for mean in reading.column_means(distortion, values)))]
    for cause in causes[:MOST_CAUSES]:
        if shares[cause].value <= 1 - LEAST_CAUSE_SHARE:
            sums = reading.column_means(distortion, values * (leader == cause)[:, None])
            means = tuple((part / shares[cause]).figure() for part in sums)
            kinds.append(KindOfYear(components[cause].name, shares[cause].figure(), means))
    return TypicalYear(headline.measure.label, tuple(gauge.indicator for gauge in gauges), tuple(kinds))
