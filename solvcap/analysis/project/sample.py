"""A sample of the plan's paths, and the figures that are read from it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvcap.analysis.project.central import Central
from solvcap.analysis.project.pooled import PooledPaths
from solvcap.analysis.project.result import BreachYear
from solvcap.analysis.results import MeasureResult
from solvcap.analysis.runs.planning import target_for
from solvcap.analysis.runs.sampling import Resources, sample_model
from solvcap.analysis.runs.summary import Summary
from solvcap.arrays import Array
from solvcap.diagnostics import Diagnostic
from solvcap.engine.design_points import BlindSpot
from solvcap.engine.problem import Plan, Target
from solvcap.inputs.portfolio import Portfolio
from solvcap.measures.distortions import MEAN, Measure, value_at_risk
from solvcap.measures.estimator import FEWEST_EFFECTIVE, effective_count
from solvcap.measures.figures import Estimate, Figure
from solvcap.measures.sampled_loss import SampledLoss
from solvcap.projection.paths import SOURCES, PlanModel

LEVELS = (0.005, 0.05, 0.25, 0.5, 0.75, 0.95)
# The measures have a priority of 1 in the sample. These are for ruin and breach within the plan, and by earlier years.
RUIN_PRIORITY, BREACH_PRIORITY, EARLIER_PRIORITY = 0.8, 0.4, 0.15
UNSEEN_YEARS = 4  # A pool may have missed this many years as likely as its worst.
ROUNDING = 1e-12  # A shortfall below this share of the assets counts as none.


def _in_full(measure: Measure) -> Measure:
    """Returns the measure with full credit for profit, for a loss from which the profit was taken out already."""
    return replace(measure, profit_credit=1.0)


class Paths:
    def __init__(self, portfolio: Portfolio, central: Central, plan: Plan, resources: Resources) -> None:
        self._measures, self._own_funds = portfolio.measures, portfolio.own_funds
        self._credits = list(dict.fromkeys(measure.profit_credit for measure in portfolio.measures))
        self._profits = {credit: central.expected_profits(credit) for credit in self._credits}
        self._model = PlanModel(central.projector, self._profits)
        self._central = central
        self._years = central.projector.plan.years
        self._has_formula = portfolio.solvency is not None
        self._level = ROUNDING * portfolio.sheet.total_assets
        tail_index = portfolio.sheet.tail_index
        losses = []
        for column, credit in enumerate(self._credits):
            measures = [_in_full(measure) for measure in portfolio.measures if measure.profit_credit == credit]
            losses.append(replace(target_for(measures, tail_index, self._unit(column)), priority=1.0))
        targets = [*losses, *self._aims()]
        spots: tuple[BlindSpot, ...] = ()
        self._resolution = 0.0
        self.warnings: list[Diagnostic] = []
        if plan.method == "adaptive":
            pooled = PooledPaths(portfolio, central, self._model, targets, plan, resources)
            run, self._resolution, self.warnings = pooled.run, pooled.resolution, pooled.warnings
        else:
            run, spots = sample_model(self._model, targets, plan, resources)
        self._sample = run.sample
        self._summaries = [
            Summary(run, plan, run.sampled(column), tail_index, blind_spots=spots, pricing=self._profit_error(credit))
            for column, credit in enumerate(self._credits)
        ]
        self.summary = self._summaries[0]

    def _profit_error(self, credit: float) -> dict[str, Estimate]:
        """Returns the sampling error of the expected profits that are taken out. It shifts every path alike."""
        volumes = self._central.projector.plan.volumes[:-1].max(axis=1, initial=0)
        size = (1 - credit) * float(volumes @ (self._profits[credit] > 0))
        deviations = np.resize(self._central.underwriting.deviations, len(self._sample.replicates))
        return {"expected profit": Estimate(0.0, size * deviations)} if size else {}

    def measures(self) -> Iterator[MeasureResult]:
        """Yields the measures of the largest cumulative loss, each with its credit for expected profits."""
        for measure in self._measures:
            summary = self._summaries[self._credits.index(measure.profit_credit)]
            yield replace(summary.measure(_in_full(measure), own_funds=self._own_funds), measure=measure)

    def _unit(self, column: int) -> Array:
        return np.eye(1, self._model.width, column)[0]

    def _aims(self) -> Iterator[Target]:
        for name, priority in (("ruin", RUIN_PRIORITY), ("breach", BREACH_PRIORITY)):
            for year in range(self._years, 0, -1):
                exposure = self._unit(self._model.column(name, year))
                claim = priority if year == self._years else EARLIER_PRIORITY
                yield Target((), exposure, has_mean=False, priority=claim, aimed_level=self._level)

    def _sampled(self, name: str, year: int, sign: float = 1.0) -> SampledLoss:
        return SampledLoss(self._sample, sign * self._unit(self._model.column(name, year)))

    def spread(self, name: str, year: int) -> tuple[dict[float, Figure], Figure]:
        """Returns the quantiles and the mean of own funds, or of the ratio, at a year end."""
        fall = self._sampled(name, year, -1)
        quantiles = {level: -fall.measure(value_at_risk(1 - level)).figure() for level in LEVELS}
        return quantiles, -fall.measure(MEAN).figure()

    def probability(self, name: str, year: int) -> Figure:
        """Returns the probability of ruin or of a breach by a year end.

        With no formula, a breach is against a simulated capital, whose error widens the interval.
        """
        sampled = self._sampled(name, year)
        figure = sampled.exceedance(self._level)
        if figure.interval[1] < (unseen := UNSEEN_YEARS * year * self._resolution):
            figure = replace(figure, interval=(0.0, figure.value + unseen))
        if name != "breach" or self._has_formula:
            return figure
        capitals = self._central.capitals[1 : year + 1]
        error = max(capital.standard_error for capital in capitals)
        width = max(capital.half_width for capital in capitals)
        if not error:
            return figure
        # The slope is taken on the side of the breaches, since dividends may leave many paths right on the line.
        slope = (figure.value - float(sampled.pooled.exceedance(4 * error))) / (4 * error)
        below, above = (math.hypot(end - figure.value, slope * width) for end in figure.interval)
        interval = max(figure.value - below, 0.0), min(figure.value + above, 1.0)
        return Figure(figure.value, math.hypot(figure.standard_error, slope * error), interval)

    def typical_breach(self) -> tuple[BreachYear, ...]:
        """Returns each year's means over the paths that breach within the plan, if the sample has enough of them."""
        columns, column = self._sample.columns, self._model.column
        weights = self._sample.weights * (columns[:, column("breach", self._years)] > self._level)
        if not weights.any() or effective_count(weights[weights > 0]) < FEWEST_EFFECTIVE:
            return ()
        starts = self._sample.bounds[:-1]

        def mean(values: Array) -> Figure:
            value = float(weights @ values / weights.sum())
            deviations = np.add.reduceat(weights * (values - value), starts) * len(starts) / weights.sum()
            return Estimate(value, deviations).figure()

        years: list[BreachYear] = []
        before: Array = np.zeros(len(weights))
        for year in range(1, self._years + 1):
            by_now = (columns[:, column("breach", year)] > self._level) * 1.0
            own_funds, ratio = (mean(columns[:, column(name, year)]) for name in ("own_funds", "ratio"))
            results = {source: mean(columns[:, column(source, year)]) for source in SOURCES}
            years.append(BreachYear(mean(by_now - before), own_funds, ratio, results))
            before = by_now
        return tuple(years)
