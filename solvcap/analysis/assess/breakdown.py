"""The extra runs: stand-alone capital, the effect of reinsurance, and rank correlations."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import stats

from solvcap.analysis.explanations import Breakdown, RankCorrelation, ReinsuranceEffect, StandAlone, TreatyEffect
from solvcap.analysis.results import Assessment
from solvcap.analysis.runs.sheet_run import Resources, SheetRun, run_sheets
from solvcap.analysis.runs.summary import Summary
from solvcap.balance_sheet import variants
from solvcap.balance_sheet.model import SheetModel
from solvcap.balance_sheet.risks import Risk
from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.treaties import QuotaShare
from solvcap.engine.problem import Plan
from solvcap.errors import rounded
from solvcap.measures.distortions import MEAN, Measure
from solvcap.measures.figures import INFINITE, Estimate, Figure, independent_sum
from solvcap.measures.reading import Reading

# An extra run is as large as the main run's first stage, between these bounds.
FEWEST_EVALUATIONS = 8192
STAND_ALONE_EVALUATIONS = 32_768  # for premium risk; the other risks have few inputs, and need half
REINSURANCE_EVALUATIONS = 65_536
EVALUATIONS_A_SCOUT = 800  # so that a small budget does not leave each line's large claims a handful of scenarios
CORRELATION_SAMPLES = (16, 2048)  # replicates and their size, for an error of about 0.005
MOST_GUIDES = 8  # sheets that the sampler is fitted to. The first two, net and gross, span the others


class _ExtraRuns:
    def __init__(self, plan: Plan, measures: Sequence[Measure], resources: Resources) -> None:
        self._plan, self._measures, self._resources = plan, measures, resources
        self.evaluations = 0
        self.warnings: list[str] = []

    def __call__(self, sheets: Sequence[Sheet], most: int) -> SheetRun:
        """On a random stream of its own, so that the headline figures are the same with and without these runs."""
        model = SheetModel(sheets)
        size = min(max(self._plan.evaluations, FEWEST_EVALUATIONS, EVALUATIONS_A_SCOUT * len(model.scouts())), most)
        self._plan = replace(self._plan, stream=self._plan.stream + 1)
        plan = Plan("adaptive", self._plan.seed, size, self._plan.options, stream=self._plan.stream)
        measures, guides = [self._measures] * len(sheets), range(min(len(sheets), MOST_GUIDES))
        run = run_sheets(model, measures, plan, self._resources, guides, wants_ruin=False)
        self.evaluations += run.run.evaluations
        return run

    def check(self, summary: Summary, figures: str, remedy: str) -> None:
        """A warning if an extra run is too small. It cannot be made larger, so the remedy is a run of its own."""
        for measure in self._measures:
            diagnosis = summary.measure(measure).diagnosis
            if diagnosis and diagnosis.advised:
                self.warnings.append(
                    f"{figures} under {measure.label}: {diagnosis.concern}. To settle it, {remedy} with "
                    f"--evaluations {rounded(diagnosis.advised).replace(',', '')}."
                )
                return


def with_breakdown(result: Assessment, sheet: Sheet, plan: Plan, resources: Resources) -> Assessment:
    runs = _ExtraRuns(plan, result.portfolio.measures, resources)
    stand_alone, reinsurance = _stand_alone(result, sheet, runs), _reinsurance(result, sheet, runs)
    correlations = _rank_correlations(sheet, plan.generator(2**20))
    breakdown = Breakdown(stand_alone, reinsurance, correlations, runs.evaluations + math.prod(CORRELATION_SAMPLES))
    return replace(result, breakdown=breakdown, warnings=(*result.warnings, *runs.warnings))


def _stand_alone(result: Assessment, sheet: Sheet, runs: _ExtraRuns) -> tuple[StandAlone, ...]:
    by_risk: dict[str, list[Figure]] = {}
    for risk in sheet.risks:
        size = STAND_ALONE_EVALUATIONS if risk is Risk.PREMIUM else STAND_ALONE_EVALUATIONS // 2
        summary = runs([variants.alone(sheet, risk)], size).summary(0)
        runs.check(summary, f"Stand-alone {risk} risk", "assess that risk alone")
        distortions = [row.measure.distortion for row in result.measures]
        has_mean = math.isfinite(summary.mean.value)
        by_risk[risk.value] = [
            (summary.less(distortion, summary, MEAN) if has_mean else summary.estimate(distortion)).figure()
            for distortion in distortions
        ]
    rows = []
    for index, row in enumerate(result.measures):
        figures = {risk: by_measure[index] for risk, by_measure in by_risk.items()}
        together = row.above_mean or row.capital
        benefit = None if together.infinite else independent_sum(list(figures.values()), less=together)
        rows.append(StandAlone(row.measure.label, figures, benefit))
    return tuple(rows)


def _reinsurance(result: Assessment, sheet: Sheet, runs: _ExtraRuns) -> ReinsuranceEffect | None:
    treaties = [(line, treaty) for line in sheet.lines for treaty in line.programme.treaties]
    if not treaties:
        return None
    sheets = [sheet, variants.gross(sheet), *(variants.without(sheet, line, treaty) for line, treaty in treaties)]
    run = runs(sheets, REINSURANCE_EVALUATIONS)
    finite, net = [row for row in result.measures if not row.capital.infinite], run.summary(0)
    runs.check(run.summary(1), "Gross capital and treaty effects", "run whatif without the treaties")
    runs.check(net, "Treaty effects", "run whatif without the treaty")

    def saved(index: int) -> dict[str, Figure]:
        other = run.summary(index)
        pairs = ((row.measure.label, row.measure.distortion) for row in finite)
        return {label: other.less(distortion, net, distortion).figure() for label, distortion in pairs}

    effects = []
    for index, (line, treaty) in enumerate(treaties, 2):
        is_unbounded = isinstance(treaty, QuotaShare) or math.isinf(treaty.limit)
        cost = None
        if not is_unbounded or MEAN.is_finite(replace(line, programme=line.programme.without(treaty)).tail_index):
            cost = Reading(run.run.sample, run.model.exposure(0) - run.model.exposure(index)).measure(MEAN).figure()
        effects.append(TreatyEffect(line.name, treaty.name, cost, saved(index)))
    by_all = saved(1)
    gross = {row.measure.label: INFINITE for row in result.measures}
    gross |= {row.measure.label: independent_sum([row.capital, by_all[row.measure.label]]) for row in finite}
    return ReinsuranceEffect(gross, by_all, tuple(effects))


def _rank_correlations(sheet: Sheet, rng: np.random.Generator) -> tuple[RankCorrelation, ...]:
    """Spearman's, between the losses of the components that vary, from plain samples."""
    model, (count, size) = SheetModel([sheet]), CORRELATION_SAMPLES
    columns = np.vstack([model(rng.standard_normal((size, model.dimension))) for _ in range(count)])
    parts = [part for part in model.components[0] if part.amount and np.ptp(columns[:, part.column]) > 1e-12]
    if len(parts) < 2:
        return ()
    ranks = stats.rankdata(columns[:, [part.column for part in parts]], axis=0)
    ranks = (ranks - ranks.mean(0)) / ranks.std(0)
    pooled = ranks.T @ ranks / len(ranks)
    deviations = []
    for block in np.split(ranks, count):  # to first order, since a block may hold no claim of a rare line
        products = block.T @ block / size
        deviations.append(products - pooled * np.add.outer(products.diagonal(), products.diagonal()) / 2)
    spread = np.array(deviations)
    return tuple(
        RankCorrelation(parts[i].name, parts[j].name, Estimate(float(pooled[i, j]), spread[:, i, j]).figure())
        for i, j in combinations(range(len(parts)), 2)
    )
