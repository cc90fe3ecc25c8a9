"""The figures and warnings of one loss in a run."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from solvcap.analysis.results import Learning, MeasureResult, RunRecord
from solvcap.arrays import Array
from solvcap.balance_sheet.model import Component
from solvcap.diagnostics import Diagnostic
from solvcap.engine.design_points import BlindSpot
from solvcap.engine.diagnostics import (
    Diagnosis,
    diagnose,
    sampled_tail_index,
    with_blind_spots,
    with_thin_contributions,
)
from solvcap.engine.driver import Run, relative_error
from solvcap.engine.problem import Plan
from solvcap.errors import as_called, rounded
from solvcap.measures.distortions import MEAN, Distortion, Measure
from solvcap.measures.edges import NEGLIGIBLE_JUMP, Edge
from solvcap.measures.figures import INFINITE, Estimate, Figure, infinite_estimate
from solvcap.measures.sampled_loss import SampledLoss

HOPELESS = 1e10  # A budget of so many evaluations is not worth advising.
WIDE = 0.05  # No hopeless budget would leave this relative error on a smooth loss.
UNNOTICED = 1e-4  # An error below this share of the capital gets no warning, even in a figure that claims none.
HIGHEST_RATIO = 1000  # Where the capital might be zero, a ratio's interval ends at so many times its value.
# A tail index that is read from a sample is taken to be this much too high, so that a borderline case is infinite.
SAMPLED_INDEX_MARGIN = 1.02


@dataclass(frozen=True)
class Summary:
    """One loss of a run. Its tail index says which figures are infinite."""

    run: Run
    plan: Plan
    sampled: SampledLoss
    tail_index: float
    index_is_sampled: bool = False
    blind_spots: Sequence[BlindSpot] = ()
    pricing: Mapping[str, Estimate] = field(default_factory=dict)  # These are the errors of components' premiums.

    @classmethod
    def of_black_box(cls, run: Run, plan: Plan) -> "Summary":
        """Returns the summary of a user's model, whose tail index is read from the sample for want of parameters."""
        sampled = run.sampled(0)
        return cls(run, plan, sampled, sampled_tail_index(sampled.pooled) / SAMPLED_INDEX_MARGIN, True)

    def estimate(self, distortion: Distortion) -> Estimate:
        if not distortion.is_finite(self.tail_index):
            return infinite_estimate(len(self.run.sample.replicates))
        return self.sampled.measure(self.run.sampler.estimator(distortion)).plus(self.pricing_error)

    @cached_property
    def pricing_error(self) -> Estimate:
        return sum(self.pricing.values(), self._nothing)

    @property
    def _nothing(self) -> Estimate:
        return Estimate(0.0, np.zeros(len(self.run.sample.replicates)))

    def withheld(self, measure: Measure) -> float:
        """Returns the share of the mean that the measure's capital takes no credit for."""
        return self.sampled.withheld(measure.profit_credit) if MEAN.is_finite(self.tail_index) else 0.0

    def _uncredited(self, measure: Measure) -> Estimate:
        withheld = self.withheld(measure)
        return self.mean * -withheld if withheld else self._nothing

    def capital(self, measure: Measure) -> Estimate:
        return self.estimate(measure.distortion).plus(self._uncredited(measure))

    def change(self, measure: Measure, base: "Summary") -> Estimate:
        """Returns this loss's capital less that of another loss of the same run."""
        uncredited = self._uncredited(measure) - base._uncredited(measure)
        return self.less(measure.distortion, base, measure.distortion).plus(uncredited)

    def anchor_to(self, base: "Summary", measures: Sequence[Measure]) -> None:
        """Ties the quantiles to the base's, so that a small change is not lost in the noise of single scenarios."""
        for distortion in (measure.distortion for measure in measures if measure.distortion.is_quantile):
            size = max(abs(self.estimate(distortion).value), self.sampled.pooled.interquartile_range)
            most_error = 0.99 * self.plan.precision * size if self.plan.precision else math.inf
            self.sampled.anchor_to(base.sampled, distortion, most_error)

    def means_under(self, measure: Measure, columns: Array | None = None) -> list[Estimate]:
        """Returns what a unit of each column contributes to the capital."""
        means = self.sampled.column_means(self.run.sampler.estimator(measure.distortion), columns)
        if not (withheld := self.withheld(measure)):
            return means
        plain = self._column_means if columns is None else self.sampled.column_means(MEAN, columns)
        return [mean.plus(expected * -withheld) for mean, expected in zip(means, plain, strict=True)]

    @cached_property
    def _column_means(self) -> list[Estimate]:
        return self.sampled.column_means(MEAN)

    def less(self, distortion: Distortion, other: "Summary", subtracted: Distortion) -> Estimate:
        """Returns a measure of this loss less one of another loss of the same run."""
        if not (distortion.is_finite(self.tail_index) and subtracted.is_finite(other.tail_index)):
            return self.estimate(distortion) - other.estimate(subtracted)
        estimator = self.run.sampler.estimator
        difference = self.sampled.less(estimator(distortion), other.sampled, estimator(subtracted))
        return difference.plus(self.pricing_error - other.pricing_error)

    @property
    def mean(self) -> Estimate:
        return self.estimate(MEAN)

    def measure(
        self,
        measure: Measure,
        components: Sequence[Component] = (),
        own_funds: float | None = None,
        *,
        is_headline: bool = False,
    ) -> MeasureResult:
        """Returns the capital with its contributions. A headline also gets each contribution above its mean."""
        if not measure.distortion.is_finite(self.tail_index):
            return MeasureResult(measure, INFINITE)
        distortion, withheld = self.run.sampler.estimator(measure.distortion), self.withheld(measure)
        capital, has_mean = self.capital(measure).figure(), MEAN.is_finite(self.tail_index)
        means = self.means_under(measure) if components else []
        contributions, above_means = {}, {}
        for part in components:
            contribution, pricing = means[part.column] * part.amount, self.pricing.get(part.name, self._nothing)
            contributions[part.name] = contribution.plus(pricing * (1 - withheld)).figure()
            if is_headline and has_mean:
                credited = self._column_means[part.column] * (part.amount * (withheld - 1))
                above_means[part.name] = contribution.plus(credited).figure()
        return MeasureResult(
            measure,
            capital,
            self.less(measure.distortion, self, MEAN).figure() if has_mean else None,
            None if own_funds is None else _solvency_ratio(own_funds, capital),
            contributions,
            self._diagnosis(distortion, components, list(contributions.values())),
            relative_error(self.sampled, distortion, 1 - withheld),
            contributions_above_mean=above_means,
            uncredited_profit=self._uncredited(measure).value,
        )

    def _diagnosis(
        self, distortion: Distortion, components: Sequence[Component], contributions: Sequence[Figure]
    ) -> Diagnosis:
        sampled, evaluations = self.sampled, self.run.evaluations
        diagnosis = diagnose(sampled, distortion, evaluations)
        if sum(figure.standard_error > 0 for figure in contributions) > 1:
            diagnosis = with_thin_contributions(diagnosis, sampled, distortion, evaluations)
        figures = [sampled.measure(distortion).figure(), *contributions]
        values = np.array([figure.value for figure in figures])
        spots = []
        for spot in self.blind_spots:
            parts = [part.amount * spot.columns[part.column] for part in components]
            loss = float(spot.columns @ sampled.exposure)
            added = sampled.share_of(distortion, loss, spot.probability) * (parts - values[1:])
            spots.append((spot, np.append(sampled.shift_by(distortion, loss, spot.probability), added)))
        half_widths = np.array([figure.half_width for figure in figures])
        return with_blind_spots(diagnosis, spots, np.maximum(half_widths, UNNOTICED * abs(values[0])), evaluations)

    def warnings(self, results: Sequence[MeasureResult]) -> Iterator[Diagnostic]:
        return (warning.reworded(as_called(warning)) for warning in self._warnings(results))

    def _warnings(self, results: Sequence[MeasureResult]) -> Iterator[Diagnostic]:
        remedy = (
            "Use --method adaptive or more --evaluations" if self.plan.method != "adaptive" else "Raise --evaluations"
        )
        if self.run.sampler.surrogate == "exact":
            yield Diagnostic(
                "uncounted_evaluations",
                "The exact model steered the sampling, and those calls are not among the evaluations reported.",
                "simulation.options.surrogate",
            )
        if self.plan.method == "tilt" and self.plan.options.estimator == "partition":
            yield Diagnostic(
                "partition_bias",
                "These are partition sums, whose bias is not in the error bars. Use the weighted estimator.",
                "simulation.options.estimator",
            )
        yield from self.run.sampler.warnings
        for result in results:
            label = result.measure.label
            if result.capital.infinite and self.index_is_sampled:
                index = self.tail_index * SAMPLED_INDEX_MARGIN
                yield Diagnostic(
                    "infinite_measure",
                    f"{label} is reported as infinite: as far as it was sampled, the loss has a Pareto tail of index "
                    f"{index:.2f}. If the loss has a limit, put it in the model.",
                )
            elif result.diagnosis and result.diagnosis.concern:
                needed = result.diagnosis.advised
                budget = f" (about {rounded(needed)} are needed)" if needed and needed < HOPELESS else ""
                yield Diagnostic(
                    "too_few_scenarios",
                    f"{label}: {result.diagnosis.concern}. {remedy}{budget}, or cap any unlimited heavy-tailed loss.",
                )
            edge = result.diagnosis.edge if result.diagnosis else None
            if edge and result.relative_error > (self.plan.precision or NEGLIGIBLE_JUMP):
                yield Diagnostic("level_at_a_jump", _at_edge(result.measure, edge))
            elif self.plan.precision and result.relative_error > self.plan.precision:
                needed = self.run.evaluations * (result.relative_error / self.plan.precision) ** 2
                advice = f"{remedy} (about {rounded(needed)} are needed), or ask for a wider --precision."
                if result.measure.distortion.is_quantile and needed > HOPELESS and result.relative_error > WIDE:
                    advice = "Its level may lie at the edge of a jump in the loss: move the level a little, or use ES."
                yield Diagnostic(
                    "precision_not_reached",
                    f"{label} did not reach the precision of {self.plan.precision * 100:.3g}%: it has "
                    f"{result.relative_error * 100:.3g}% after {self.run.evaluations:,} evaluations. {advice}",
                )

    def record(self, input_sha256: str | None, results: Sequence[MeasureResult]) -> RunRecord:
        plan, run, sampler = self.plan, self.run, self.run.sampler
        gain = next((result.diagnosis.gain for result in results if result.diagnosis), None)
        learning = None
        if sampler.surrogate:
            learning = Learning(sampler.surrogate, sampler.criterion, sampler.validation, dict(run.seconds), gain)
        replicates = len(run.sample.replicates)
        record = RunRecord(plan.method, plan.seed, run.evaluations, replicates, plan.precision, input_sha256, learning)
        return replace(record, plain_years=plan.plain_size * replicates)


def _at_edge(measure: Measure, edge: Edge) -> str:
    foot, low, high = (rounded(end, 6) for end in (edge.foot, edge.low, edge.high))
    return (
        f"{measure.label} lies at the edge of a jump in the loss. It is {foot} if the probability of a larger loss is "
        f"exactly {measure.distortion.reach * 100:.6g}%, and up to {high} if that is any higher. The sample gives "
        f"it to within {edge.margin * 100:.2g} points, so the interval has both ends, {low} and {high}. "
        "Move the level a little, or use ES, which has no jump."
    )


def _solvency_ratio(own_funds: float, capital: Figure) -> Figure | None:
    if capital.value <= 0:
        return None
    ratio = own_funds / capital.value
    low, high = sorted(own_funds / max(end, capital.value / HIGHEST_RATIO) for end in capital.interval)
    return Figure(ratio, abs(ratio) * capital.standard_error / capital.value, (low, high))
