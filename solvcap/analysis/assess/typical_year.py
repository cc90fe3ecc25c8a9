"""The typical bad year: the means of scenario indicators over the years that the headline measure weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvcap.analysis.explanations import (
    LEAST_CAUSE_SHARE,
    MOST_CAUSES,
    MOST_INDICATORS,
    Indicator,
    KindOfYear,
    TypicalYear,
    Unit,
)
from solvcap.analysis.results import MeasureResult
from solvcap.analysis.runs.summary import Summary
from solvcap.arrays import Array
from solvcap.balance_sheet.indicators import EventLosses, EventSurprises, IndexMove, LargestClaim, YieldMove
from solvcap.balance_sheet.model import Component, SheetModel
from solvcap.balance_sheet.positions import Position
from solvcap.balance_sheet.sheet import Sheet
from solvcap.instruments.base import Category
from solvcap.market.factors import Risk
from solvcap.market.names import INFLATION, OPERATIONAL, RATES, REINSURER_DEFAULT, SPREADS, shared_treaty
from solvcap.market.years import Part
from solvcap.measures.figures import Estimate
from solvcap.measures.sampled_loss import Sample

MOST_OF_A_KIND = 3
LEAST_PRICE = 0.3  # This is the value of a unit, whose face value or notional is 1.


@dataclass(frozen=True)
class ScenarioIndicator:
    """A quantity that describes a simulated year. It is `sign` times a column of the model."""

    name: str
    unit: Unit
    column: int
    sign: float = 1.0
    component: str | None = None  # Indicators are ranked by the contribution of the component that they describe.
    kind: Risk | None = None  # Some of each kind are shown, however many others there are.


def add_indicators(model: SheetModel, sheet: Sheet) -> list[ScenarioIndicator]:
    """Returns the sheet's scenario indicators, and adds their columns to the model. They need no further inputs."""
    columns = {part.name: part.column for part in model.components[0]}
    indicators = []

    def of_component(name: str, unit: Unit, component: str, sign: float, kind: Risk | None = None) -> None:
        indicators.append(ScenarioIndicator(name, unit, columns[component], sign, component, kind))

    def of_position(name: str, position: Position) -> None:
        """A change in percent would say nothing of a position that is worth next to nothing, as a swap may be."""
        if (price := position.instrument.present_value(sheet.state).item()) > LEAST_PRICE:
            of_component(name, "change", position.name, -1 / price)
        else:
            of_component(f"Result of {name}", "amount", position.name, -position.quantity)

    def of_part(name: str, unit: Unit, part: Part, kind: Risk | None = None, component: str | None = None) -> None:
        indicators.append(ScenarioIndicator(name, unit, model.column(part, sheet), 1, component, kind))

    for asset in sheet.assets:
        if asset.instrument.inputs(sheet.state) and asset.quantity:
            of_position(asset.name, asset)
    drivers, volatilities, exposures = sheet.drivers, sheet.market.volatilities, sheet.currency_positions
    yields = (RATES, "Interest rates", volatilities.rates), (SPREADS, "Credit spreads", volatilities.spreads)
    for driver, name, size in yields:
        if driver in drivers and size:
            of_part(name, "yield", YieldMove(driver, drivers[driver], size))
    for line in sheet.lines:
        if (settled := model.settled(line, sheet)).draws_single_claims:
            of_part(f"{line.name} largest claim", "amount", LargestClaim(settled), None, line.names.underwriting)
        if line.has_claims:
            of_component(f"{line.name} underwriting result", "amount", line.names.underwriting, -1)
        if (reserve := sheet.provision(line, Category.CLAIMS_RESERVE)) and reserve.instrument.inputs(sheet.state):
            of_position(f"{line.name} reserve", reserve)

    by_risk = sorted(sheet.market.currencies, key=lambda item: -abs(exposures.get(item.name, 0) * item.volatility))
    for currency in by_risk:
        if drivers.get(currency.name) is Risk.CURRENCY:
            move = IndexMove(currency.name, Risk.CURRENCY, currency.volatility)
            of_part(currency.name, "change", move, Risk.CURRENCY)
    if drivers.get(INFLATION) is Risk.INFLATION:
        rise = YieldMove(INFLATION, Risk.INFLATION, volatilities.inflation)
        of_part("Claims inflation", "yield", rise, Risk.INFLATION)
    for line in (line for line in sheet.lines if model.settled(line, sheet).line.severity_sigma):
        move = IndexMove(line.names.severity, Risk.SEVERITY, line.severity_sigma)
        of_part(f"{line.name} claim sizes", "change", move, Risk.SEVERITY, line.names.underwriting)
    if exposed := tuple(model.settled(line, sheet) for line in sheet.lines if line.events):
        of_part("Catastrophe losses", "amount", EventLosses(exposed), Risk.CATASTROPHE)
    if uncertain := tuple(line.events for line in sheet.lines if line.events and line.events.uncertainty):
        of_part("Events above their means", "amount", EventSurprises(uncertain), Risk.SECONDARY_UNCERTAINTY)

    for cover in sheet.covers:
        of_component(f"Result of {cover.treaty.name}", "amount", shared_treaty(cover.treaty.name), -1, Risk.PREMIUM)
    if sheet.can_lose_to_reinsurers:
        of_component("Reinsurer default loss", "amount", REINSURER_DEFAULT, 1, Risk.REINSURER_DEFAULT)
    if sheet.operational:
        of_component("Operational loss", "amount", OPERATIONAL, 1, Risk.OPERATIONAL)
    return indicators


def typical_year(
    summary: Summary,
    headline: MeasureResult,
    components: Sequence[Component],
    indicators: Sequence[ScenarioIndicator],
    *,
    names_sole_cause: bool = False,
) -> TypicalYear | None:
    """Returns the indicators' means over all the years that the measure weights, and over those of each leading cause.

    The split matters because a mean over unlike years, some with a huge claim and some with a crash, resembles none.
    """
    if headline.capital.infinite or not indicators:
        return None
    sampled, distortion = summary.sampled, summary.run.sampler.estimator(headline.measure.distortion)
    sample = sampled.sample
    body = sample.weights >= np.quantile(sample.weights, 0.95)  # The heaviest scenarios are nearly plain draws.
    usual = {part.name: part.amount * np.median(sample.columns[body, part.column]) for part in components}
    leader = _leaders(sample, components, usual)
    shares = sampled.column_means(distortion, (leader == np.arange(len(components))[:, None]).T.astype(np.int8))
    causes = sorted(
        (k for k, share in enumerate(shares) if share.value >= LEAST_CAUSE_SHARE), key=lambda k: -shares[k].value
    )

    def relevance(item: ScenarioIndicator) -> float:
        if not item.component:
            return np.inf
        if above_mean := headline.contributions_above_mean.get(item.component):
            return above_mean.value
        return headline.contributions[item.component].value - usual[item.component]

    ranked = sorted(indicators, key=relevance, reverse=True)
    wanted = []
    for kind in (None, *Risk):
        wanted += [item for item in ranked if item.kind is kind][: MOST_OF_A_KIND if kind else MOST_INDICATORS]
    indicators = [item for item in indicators if item in wanted]
    values = sample.columns[:, [item.column for item in indicators]] * [item.sign for item in indicators]
    everything = Estimate(1.0, np.zeros(len(sample.replicates))).figure()
    kinds = [KindOfYear(None, everything, tuple(mean.figure() for mean in sampled.column_means(distortion, values)))]
    for cause in causes[:MOST_CAUSES]:
        if names_sole_cause or shares[cause].value <= 1 - LEAST_CAUSE_SHARE:
            sums = sampled.column_means(distortion, values * (leader == cause)[:, None])
            means = tuple((part / shares[cause]).figure() for part in sums)
            kinds.append(KindOfYear(components[cause].name, shares[cause].figure(), means))
    return TypicalYear(
        headline.measure.label, tuple(Indicator(item.name, item.unit) for item in indicators), tuple(kinds)
    )


def _leaders(sample: Sample, components: Sequence[Component], usual: Mapping[str, float]) -> Array:
    """Returns, for each year, the index of the component that is furthest above its usual loss."""
    leader = np.zeros(len(sample.weights), dtype=int)
    lead = np.full(len(sample.weights), -np.inf)
    for index, part in enumerate(components):
        excess = part.amount * sample.columns[:, part.column] - usual[part.name]
        leader = np.where(excess > lead, index, leader)
        lead = np.maximum(lead, excess)
    return leader
