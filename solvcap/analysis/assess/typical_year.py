"""What the years behind the headline figure look like."""

from collections.abc import Iterator, Mapping, Sequence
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
from solvcap.arrays import Array
from solvcap.balance_sheet.indicators import EventLosses, EventSurprises, IndexMove, LargestClaim, YieldMove
from solvcap.balance_sheet.model import Component, SheetModel
from solvcap.balance_sheet.sheet import Sheet
from solvcap.market.factors import Risk
from solvcap.market.names import INFLATION, OPERATIONAL, RATES, REINSURER_DEFAULT, SPREADS, shared_treaty
from solvcap.market.years import Part
from solvcap.measures.figures import Estimate
from solvcap.measures.reading import Sample

MOST_OF_A_KIND = 3


@dataclass(frozen=True)
class ScenarioIndicator:
    """An indicator as a multiple of a column, and the component that it describes."""

    indicator: Indicator
    column: int
    sign: float = 1.0
    component: str | None = None
    kind: Risk | None = None  # some of each kind are shown, however many others there are


def add_indicators(model: SheetModel, sheet: Sheet) -> list[ScenarioIndicator]:
    """Adds the columns that describe a year to the model. They read only inputs that it has already."""
    columns = {part.name: part.column for part in model.components[0]}
    indicators = [
        ScenarioIndicator(Indicator(asset.name, "change"), columns[asset.name], -1, asset.name)
        for asset in sheet.assets
        if asset.terms.inputs(sheet.market) and asset.value
    ]
    drivers, volatilities = sheet.drivers, sheet.market.volatilities
    for driver, name, size in (
        (RATES, "Interest rates", volatilities.rates),
        (SPREADS, "Credit spreads", volatilities.spreads),
    ):
        if driver in drivers and size:
            indicators.append(
                ScenarioIndicator(
                    Indicator(name, "yield"), model.column(YieldMove(driver, drivers[driver], size), sheet)
                )
            )
    for line in sheet.lines:
        result, reserve = line.names.underwriting, line.names.reserve
        if (settled := model.settled(line, sheet)).draws_single_claims:
            column = model.column(LargestClaim(settled), sheet)
            indicators.append(ScenarioIndicator(Indicator(f"{line.name} largest claim", "amount"), column, 1, result))
        if line.has_claims:
            indicators.append(
                ScenarioIndicator(Indicator(f"{line.name} underwriting result", "amount"), columns[result], -1, result)
            )
        if line.reserve and line.reserve.terms.inputs(sheet.market):
            indicators.append(
                ScenarioIndicator(Indicator(f"{line.name} reserve", "change"), columns[reserve], 1, reserve)
            )
    return [*indicators, *_of_shared_causes(model, sheet), *_of_further_components(columns, sheet)]


def _of_shared_causes(model: SheetModel, sheet: Sheet) -> Iterator[ScenarioIndicator]:
    def gauge(indicator: Indicator, part: Part, kind: Risk, component: str | None = None) -> ScenarioIndicator:
        return ScenarioIndicator(indicator, model.column(part, sheet), 1, component, kind)

    drivers, exposures = sheet.drivers, sheet.currency_positions
    by_risk = sorted(sheet.market.currencies, key=lambda item: -abs(exposures.get(item.name, 0) * item.volatility))
    for currency in by_risk:
        if drivers.get(currency.name) is Risk.CURRENCY:
            move = IndexMove(currency.name, Risk.CURRENCY, currency.volatility)
            yield gauge(Indicator(currency.name, "change"), move, Risk.CURRENCY)
    if drivers.get(INFLATION) is Risk.INFLATION:
        rise = YieldMove(INFLATION, Risk.INFLATION, sheet.market.volatilities.inflation)
        yield gauge(Indicator("Claims inflation", "yield"), rise, Risk.INFLATION)
    for line in (line for line in sheet.lines if model.settled(line, sheet).line.severity_sigma):
        move = IndexMove(line.names.severity, Risk.SEVERITY, line.severity_sigma)
        yield gauge(Indicator(f"{line.name} claim sizes", "change"), move, Risk.SEVERITY, line.names.underwriting)
    if exposed := tuple(model.settled(line, sheet) for line in sheet.lines if line.events):
        yield gauge(Indicator("Catastrophe losses", "amount"), EventLosses(exposed), Risk.CATASTROPHE)
    if uncertain := tuple(line.events for line in sheet.lines if line.events and line.events.uncertainty):
        indicator = Indicator("Events above their means", "amount")
        yield gauge(indicator, EventSurprises(uncertain), Risk.SECONDARY_UNCERTAINTY)


def _of_further_components(columns: dict[str, int], sheet: Sheet) -> Iterator[ScenarioIndicator]:
    for name in (cover.treaty.name for cover in sheet.covers):
        component = shared_treaty(name)
        yield ScenarioIndicator(
            Indicator(f"Result of {name}", "amount"), columns[component], -1, component, Risk.PREMIUM
        )
    if sheet.can_lose_to_reinsurers:
        indicator = Indicator("Reinsurer default loss", "amount")
        yield ScenarioIndicator(indicator, columns[REINSURER_DEFAULT], 1, REINSURER_DEFAULT, Risk.REINSURER_DEFAULT)
    if sheet.operational:
        yield ScenarioIndicator(
            Indicator("Operational loss", "amount"), columns[OPERATIONAL], 1, OPERATIONAL, Risk.OPERATIONAL
        )


def typical_year(
    summary: Summary,
    headline: MeasureResult,
    components: Sequence[Component],
    indicators: Sequence[ScenarioIndicator],
    *,
    names_sole_cause: bool = False,
) -> TypicalYear | None:
    """An average over unlike years, some with a huge claim and some with a crash, is like none of them: so split it."""
    if headline.capital.infinite or not indicators:
        return None
    reading, distortion = summary.reading, summary.run.sampler.estimator(headline.measure.distortion)
    sample = reading.sample
    body = sample.weights >= np.quantile(sample.weights, 0.95)  # nearly plain draws
    usual = {part.name: part.amount * np.median(sample.columns[body, part.column]) for part in components}
    leader = _leaders(sample, components, usual)
    shares = reading.column_means(distortion, (leader == np.arange(len(components))[:, None]).T.astype(np.int8))
    causes = sorted(
        (k for k, share in enumerate(shares) if share.value >= LEAST_CAUSE_SHARE), key=lambda k: -shares[k].value
    )

    def relevance(gauge: ScenarioIndicator) -> float:
        if not gauge.component:
            return np.inf
        if above_mean := headline.contributions_above_mean.get(gauge.component):
            return above_mean.value
        return headline.contributions[gauge.component].value - usual[gauge.component]

    ranked = sorted(indicators, key=relevance, reverse=True)
    wanted = []
    for kind in (None, *Risk):
        wanted += [gauge for gauge in ranked if gauge.kind is kind][: MOST_OF_A_KIND if kind else MOST_INDICATORS]
    indicators = [gauge for gauge in indicators if gauge in wanted]
    values = sample.columns[:, [gauge.column for gauge in indicators]] * [gauge.sign for gauge in indicators]
    everything = Estimate(1.0, np.zeros(len(sample.replicates))).figure()
    kinds = [KindOfYear(None, everything, tuple(mean.figure() for mean in reading.column_means(distortion, values)))]
    for cause in causes[:MOST_CAUSES]:
        if names_sole_cause or shares[cause].value <= 1 - LEAST_CAUSE_SHARE:
            sums = reading.column_means(distortion, values * (leader == cause)[:, None])
            means = tuple((part / shares[cause]).figure() for part in sums)
            kinds.append(KindOfYear(components[cause].name, shares[cause].figure(), means))
    return TypicalYear(headline.measure.label, tuple(gauge.indicator for gauge in indicators), tuple(kinds))


def _leaders(sample: Sample, components: Sequence[Component], usual: Mapping[str, float]) -> Array:
    """For each year, the position of the component that is furthest above its usual loss."""
    leader = np.zeros(len(sample.weights), dtype=int)
    lead = np.full(len(sample.weights), -np.inf)
    for index, part in enumerate(components):
        excess = part.amount * sample.columns[:, part.column] - usual[part.name]
        leader = np.where(excess > lead, index, leader)
        lead = np.maximum(lead, excess)
    return leader
