"""The extra runs of an assessment: stand-alone capital, risks inside components, reinsurance, rank correlations."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from solvcap.analysis.explanations import (
    Breakdown,
    RankCorrelation,
    ReinsuranceEffect,
    RiskContributions,
    StandAlone,
    TreatyEffect,
)
from solvcap.analysis.results import Assessment
from solvcap.analysis.runs.sampling import Resources
from solvcap.analysis.runs.sheet_run import Difference, SheetRun, run_sheets
from solvcap.analysis.runs.summary import Summary
from solvcap.arrays import Array
from solvcap.balance_sheet import variants
from solvcap.balance_sheet.model import Component, SheetModel
from solvcap.balance_sheet.sheet import Sheet
from solvcap.diagnostics import Diagnostic
from solvcap.engine.problem import Plan
from solvcap.errors import as_called, rounded
from solvcap.market.factors import Risk
from solvcap.measures.distortions import MEAN, Measure
from solvcap.measures.estimator import mean_ranks
from solvcap.measures.figures import INFINITE, Estimate, Figure, independent_sum
from solvcap.measures.sampled_loss import Sample, SampledLoss
from solvcap.underwriting.recoveries import Premiums, Recoveries, Source
from solvcap.underwriting.treaties import Layer, PremiumPrinciple, Treaty

# An extra run is as large as the main run's first stage, between these bounds.
FEWEST_EVALUATIONS = 8192
CLAIMS_EVALUATIONS = 32_768  # This is for the year's claims. Other risks have few inputs, and need only the fewest.
REINSURANCE_EVALUATIONS = 49_152
EVALUATIONS_A_DESIGN_POINT = 800  # Even a small budget then gives each line's large claims enough scenarios.
EVALUATIONS_A_DIFFERENCE = 4096  # Each difference has a separate tail.
MOST_NUMBERS = 3_500_000  # This caps a run's scores where lines are settled again for every overlay and shared treaty.
MOST_GUIDES, SPANNING_GUIDES = 8, 2  # The sampler is fitted to so many sheets. Net and gross span the rest.

Removed = tuple[Sequence[str], Treaty, Sheet]  # This holds a treaty's lines, the treaty, and the sheet without it.
ByRisk = dict[Risk, list[Figure]]  # Each risk has a figure for each measure.
MOST_YEARS = 2048  # Rank correlations read this many of each replicate, for an error of about 0.005.


class Repricing:
    """The change in premiums when one treaty is removed: later layers recover more, and a pricing rule charges for it.

    It covers the model's first `count` sheets, which all keep the premiums of the first, and adds columns to the model.
    """

    def __init__(self, model: SheetModel, count: int) -> None:
        self._columns: list[dict[Hashable, tuple[PremiumPrinciple, int, int]]] = [{} for _ in range(count)]
        for columns, sheet in zip(self._columns, model.sheets, strict=False):
            for key, price, source, index in _priced(model, sheet):
                recoveries, premiums = (model.column(part(source, index), sheet) for part in (Recoveries, Premiums))
                columns[key] = price, recoveries, premiums

    def further_premiums(self, index: int, sample: Sample) -> Estimate:
        """Returns the expected premiums that a sheet would pay beyond the first sheet's, on shared random numbers."""

        def shortfall(price: PremiumPrinciple, recoveries: int, premiums: int) -> Estimate:
            owed, paid = (SampledLoss(sample, np.eye(1, sample.columns.shape[1], k)[0]) for k in (recoveries, premiums))
            return owed.measure(price.distortion) * price.multiple - paid.measure(MEAN)

        base, total = self._columns[0], Estimate(0.0, np.zeros(len(sample.replicates)))
        for key, columns in self._columns[index].items():
            if columns != base[key]:
                total = total + shortfall(*columns) - shortfall(*base[key])
        return total


def _priced(model: SheetModel, sheet: Sheet) -> Iterator[tuple[Hashable, PremiumPrinciple, Source, int]]:
    """Yields the layers that are priced by a rule and inure after others, each with its index in its source."""
    for line in sheet.lines:
        for index, layer in enumerate(line.programme.treaties):
            if isinstance(layer, Layer) and layer.quote and layer not in line.programme.gross_layers:
                yield (line.name, layer), layer.quote.price, model.settled(line, sheet), index
    for index, cover in enumerate(sheet.covers):
        if cover.treaty.quote and (shared := model.shared(sheet)):
            yield cover, cover.treaty.quote.price, shared, index


class _ExtraRuns:
    def __init__(self, plan: Plan, measures: Sequence[Measure], resources: Resources, most_numbers: float) -> None:
        self.measures = measures
        self._plan = plan
        self._resources = resources
        self._most_numbers = most_numbers
        self.evaluations = 0
        self.warnings: list[Diagnostic] = []

    def __call__(
        self, model: SheetModel, most: int, guides: int = 1, differences: Sequence[Difference] = ()
    ) -> SheetRun:
        """Runs the model, aimed at its first `guides` sheets and the differences, on a random stream of its own."""
        sheets = model.sheets
        fewest = max(FEWEST_EVALUATIONS, EVALUATIONS_A_DIFFERENCE * len(differences))
        most = int(min(most, max(self._most_numbers / model.dimension, fewest)))
        size = min(max(self._plan.evaluations, fewest, EVALUATIONS_A_DESIGN_POINT * len(model.design_points)), most)
        self._plan = replace(self._plan, stream=self._plan.stream + 1)
        plan = Plan("adaptive", self._plan.seed, size, self._plan.options, stream=self._plan.stream)
        aims = [*range(guides), *range(len(sheets), len(sheets) + len(differences))]
        measures = [self.measures] * len(sheets)
        run = run_sheets(model, measures, plan, self._resources, aims, differences=differences)
        self.evaluations += run.run.evaluations
        return run

    def check(self, summary: Summary, figures: str, remedy: str) -> None:
        """Notes a warning if an extra run is too small. It cannot be made larger, so the remedy is a separate run."""
        for measure in self.measures:
            diagnosis = summary.measure(measure).diagnosis
            if diagnosis and diagnosis.advised:
                text = (
                    f"{figures} under {measure.label}: {diagnosis.concern}. To settle it, {remedy} with "
                    f"--evaluations {rounded(diagnosis.advised).replace(',', '')}."
                )
                self.warnings.append(Diagnostic("breakdown_sample_too_small", as_called(text)))
                return

    def stand_alone(self, summary: Summary, risk: Risk) -> list[Figure]:
        """Returns a risk's capital under each measure, above its mean if that is finite."""
        self.check(summary, f"Stand-alone {risk.replace('_', ' ')} risk", "assess that risk alone")
        distortions = [measure.distortion for measure in self.measures]
        if math.isfinite(summary.mean.value):
            return [summary.less(distortion, summary, MEAN).figure() for distortion in distortions]
        return [summary.estimate(distortion).figure() for distortion in distortions]


def with_breakdown(result: Assessment, model: SheetModel, main: Summary, resources: Resources) -> Assessment:
    sheet, plan = model.sheets[0], main.plan
    most_numbers = MOST_NUMBERS if variants.is_elaborate(sheet) else math.inf
    runs = _ExtraRuns(plan, result.portfolio.measures, resources, most_numbers)
    alone: ByRisk = {}
    for risk in (risk for risk in sheet.risks if risk not in variants.OVERLAYS):
        size = CLAIMS_EVALUATIONS if risk in (Risk.PREMIUM, Risk.CATASTROPHE) else FEWEST_EVALUATIONS
        alone[risk] = runs.stand_alone(runs(SheetModel([variants.alone(sheet, risk)]), size).summary(0), risk)
    reinsurance = None
    overlays: ByRisk = {}
    contributions: tuple[RiskContributions, ...] = ()
    treaties = _treaties(sheet)
    held = [risk for risk in sheet.risks if risk in (*variants.OVERLAYS, *variants.INSIDE_COMPONENTS)]
    if treaties or held:
        run, repricing = _variants_run(sheet, treaties, held, runs)
        reinsurance = _reinsurance(result, treaties, run, repricing, runs) if treaties else None
        overlays, contributions = _added_losses(result, held, run, runs)
    sample = main.run.sample
    plain_years = sample.columns if sample.plain is None else sample.plain
    correlations = rank_correlations(model.components[0], plain_years, len(sample.replicates))
    stand_alone = tuple(_stand_alone(result, index, alone | overlays) for index in range(len(result.measures)))
    breakdown = Breakdown(stand_alone, contributions, reinsurance, correlations, runs.evaluations)
    return replace(result, breakdown=breakdown, warnings=(*result.warnings, *runs.warnings))


def _stand_alone(result: Assessment, index: int, by_risk: Mapping[Risk, Sequence[Figure]]) -> StandAlone:
    row = result.measures[index]
    figures = {risk.value: by_risk[risk][index] for risk in Risk if risk in by_risk}
    within = {risk: figures.pop(risk) for risk in (Risk.SECONDARY_UNCERTAINTY.value,) if risk in figures}
    together = row.above_mean or row.capital
    benefit = None if together.infinite else independent_sum(list(figures.values()), less=together)
    return StandAlone(row.measure.label, figures, benefit, within)


def _treaties(sheet: Sheet) -> list[Removed]:
    of_lines = [
        ([line.name], treaty, variants.without(sheet, line, treaty))
        for line in sheet.lines
        for treaty in line.programme.treaties
    ]
    return [*of_lines, *((cover.lines, cover.treaty, variants.without_cover(sheet, cover)) for cover in sheet.covers)]


def _variants_run(
    sheet: Sheet, treaties: Sequence[Removed], held: Sequence[Risk], runs: _ExtraRuns
) -> tuple[SheetRun, Repricing]:
    """Runs the sheet, then the sheet gross and without each treaty, and last with each of some risks held fixed."""
    sheets = [sheet, variants.gross(sheet), *(without for _, _, without in treaties)] if treaties else [sheet]
    differences = [
        Difference(0, position, variants.added_tail_index(sheet, risk))
        for position, risk in enumerate(held, len(sheets))
        if risk in variants.OVERLAYS
    ]
    guides = min(len(sheets), SPANNING_GUIDES if differences else MOST_GUIDES)
    most = REINSURANCE_EVALUATIONS if treaties else CLAIMS_EVALUATIONS
    model = SheetModel([*sheets, *(variants.holding(sheet, risk) for risk in held)])
    repricing = Repricing(model, len(sheets))
    return runs(model, most, guides, differences), repricing


def _added_losses(
    result: Assessment, risks: Sequence[Risk], run: SheetRun, runs: _ExtraRuns
) -> tuple[ByRisk, tuple[RiskContributions, ...]]:
    """Returns, for the loss that each risk adds to a year, its stand-alone capital and its Euler contribution."""
    position = {risk: index for index, risk in enumerate(risks, len(run.model.sheets) - len(risks))}
    overlays = [risk for risk in risks if risk in variants.OVERLAYS]
    alone = {risk: runs.stand_alone(run.difference(index), risk) for index, risk in enumerate(overlays)}
    if not (inside := [risk for risk in risks if risk in variants.INSIDE_COMPONENTS]):
        return alone, ()
    exposures = np.array([run.model.exposure(0) - run.model.exposure(position[risk]) for risk in inside])
    added = run.run.sample.columns @ exposures.T
    whole = run.summary(0)
    contributions = []
    for row in (row for row in result.measures if not row.capital.infinite):
        means = zip(inside, whole.means_under(row.measure, added), strict=True)
        contributions.append(RiskContributions(row.measure.label, {risk.value: mean.figure() for risk, mean in means}))
    return alone, tuple(contributions)


def _reinsurance(
    result: Assessment, treaties: Sequence[Removed], run: SheetRun, repricing: Repricing, runs: _ExtraRuns
) -> ReinsuranceEffect:
    finite = [row for row in result.measures if not row.capital.infinite]
    net = run.summary(0)
    runs.check(run.summary(1), "Gross capital and treaty effects", "run whatif without the treaties")
    runs.check(net, "Treaty effects", "run whatif without the treaty")

    def saved(other: Summary, dearer: Estimate) -> dict[str, Figure]:
        return {
            row.measure.label: other.change(row.measure, net).plus(dearer * (1 - other.withheld(row.measure))).figure()
            for row in finite
        }

    effects = []
    for index, (lines, treaty, without) in enumerate(treaties, 2):
        other = run.summary(index)
        dearer = repricing.further_premiums(index, run.run.sample)
        is_bounded = isinstance(treaty, Layer) and math.isfinite(treaty.limit)
        cost = None
        if is_bounded or MEAN.is_finite(without.tail_index_of(lines)):
            mean = SampledLoss(run.run.sample, run.model.exposure(0) - run.model.exposure(index)).measure(MEAN)
            cost = (mean + net.pricing_error - other.pricing_error).plus(dearer * -1).figure()
        effects.append(TreatyEffect(", ".join(lines), treaty.name, cost, saved(other, dearer)))
    by_all = saved(run.summary(1), repricing.further_premiums(1, run.run.sample))
    gross = {row.measure.label: INFINITE for row in result.measures}
    gross |= {row.measure.label: independent_sum([row.capital, by_all[row.measure.label]]) for row in finite}
    return ReinsuranceEffect(gross, by_all, tuple(effects))


def rank_correlations(components: Sequence[Component], years: Array, count: int) -> tuple[RankCorrelation, ...]:
    """Returns Spearman's correlation for each pair of components that vary, from `count` replicates of plain years."""
    columns = np.vstack([block[:MOST_YEARS] for block in np.split(years, count)])
    size = len(columns) // count
    parts = [part for part in components if part.amount and np.ptp(columns[:, part.column]) > 1e-12]
    if len(parts) < 2:
        return ()
    ranks = np.array([mean_ranks(columns[:, part.column] * np.sign(part.amount)) for part in parts]).T
    ranks -= ranks.mean(0)
    ranks /= ranks.std(0)
    pooled = ranks.T @ ranks / len(ranks)
    deviations = []
    for block in np.split(ranks, count):  # Deviations are linearised, as a block may hold no claim of a rare line.
        products = block.T @ block / size
        deviations.append(products - pooled * np.add.outer(products.diagonal(), products.diagonal()) / 2)
    spread = np.array(deviations)
    return tuple(
        RankCorrelation(parts[i].name, parts[j].name, Estimate(float(pooled[i, j]), spread[:, i, j]).figure())
        for i, j in combinations(range(len(parts)), 2)
    )
