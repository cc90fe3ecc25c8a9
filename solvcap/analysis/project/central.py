"""The central path, on which every year goes as expected, and the capital at each of its year ends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvcap.analysis.runs.planning import plan_for_sheet, target_for
from solvcap.analysis.runs.sampling import Resources, sample_model
from solvcap.analysis.runs.summary import Summary
from solvcap.arrays import Array
from solvcap.engine.problem import Plan, Target
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.simulation import Simulation
from solvcap.inputs.stresses import StressedPortfolio
from solvcap.measures.distortions import MEAN
from solvcap.measures.figures import Estimate, Figure
from solvcap.measures.sampled_loss import SampledLoss
from solvcap.projection.draws import Draws, OneYear
from solvcap.projection.paths import NextYear
from solvcap.projection.projector import Projector, YearEnd
from solvcap.projection.solvency import FixedCapital, Formula
from solvcap.projection.year import RollForward

MEANS, CAPITALS = 301, 302  # These number the random streams.
EVALUATIONS = 16_384  # This is the size of either run, or of its first stage under a precision.
MOST_PASSES = 4  # Capitals and the dividends that they allow are found in turn, at most this often.
SETTLED = 1e-3  # The passes stop once dividends move by less than this share of own funds.


@dataclass(frozen=True, eq=False)
class Central:
    projector: Projector
    expected: Draws
    years: Sequence[YearEnd]
    capitals: Sequence[Figure]  # They are under the headline measure, from year 0, and absent where not needed.
    underwriting: Estimate  # This is the expected loss of a year at the file's volumes, kept for its error.
    evaluations: int

    def expected_profits(self, credit: float) -> Array:
        """Returns each year's expected profit, where only the share `credit` of the earlier ones has been kept."""
        dividends = [end.dividends for end in self.years]
        years = self.projector.uncredited([self.expected] * len(self.years), dividends, credit)
        return np.concatenate([profit for profit, _ in years])


def central_path(
    portfolio: Portfolio, count: int, simulation: Simulation, resources: Resources, *, wants_capital: bool
) -> Central:
    one_year = OneYear(portfolio.sheet)
    sampling = plan_for_sheet(simulation, count + 1, EVALUATIONS)
    sampling = replace(sampling, method="adaptive", evaluations=min(sampling.evaluations, 4 * EVALUATIONS))
    means, underwriting, evaluations = _means(one_year, replace(sampling, precision=None, stream=MEANS), resources)
    expected = one_year.expected(means)
    loss, volume = (portfolio.loss, portfolio.volume) if isinstance(portfolio, StressedPortfolio) else (0.0, 1.0)
    plan = portfolio.spec.plan.build(portfolio.sheet, count, one_year.expected_claims(means), volume)
    if statement := portfolio.solvency:
        assert portfolio.spec.solvency_ii
        formula = Formula(statement, plan, None if portfolio.spec.solvency_ii.rules else portfolio.spec.valuation_date)
        projector = Projector(RollForward(one_year, plan), formula, statement.formula_inputs.foreseeable_dividends)
    else:
        projector = Projector(RollForward(one_year, plan), FixedCapital([0.0] * (plan.years + 1)))
    projector = replace(projector, opening_loss=loss)
    years = list(projector.years([expected] * plan.years))
    capitals: list[Figure] = []
    for _ in range(MOST_PASSES if wants_capital or not statement else 0):
        capitals, spent = _capitals(portfolio, projector, years, replace(sampling, stream=CAPITALS), resources)
        evaluations += spent
        if statement:
            break
        projector = replace(projector, requirement=FixedCapital([capital.value for capital in capitals]))
        before, years = years, list(projector.years([expected] * plan.years))
        moves = [abs(old.dividends[0] - new.dividends[0]) for old, new in zip(before, years, strict=True)]
        if sum(moves) <= SETTLED * abs(portfolio.own_funds):
            break
    return Central(projector, expected, years, capitals, underwriting, evaluations)


def _means(one_year: OneYear, plan: Plan, resources: Resources) -> tuple[Array, Estimate, int]:
    """Returns the mean of each column of one year, the expected underwriting loss, and the evaluations spent."""
    result = np.zeros(one_year.width)
    result[one_year.underwriting] = result[one_year.operational] = 1
    run, _ = sample_model(one_year, [Target((MEAN,), result, has_mean=False)], plan, resources)
    sampled = SampledLoss(run.sample, result)
    means = np.array([SampledLoss(run.sample, unit).measure(MEAN).value for unit in np.eye(len(result))])
    return means, sampled.measure(MEAN), run.evaluations


def _capitals(
    portfolio: Portfolio, projector: Projector, years: Sequence[YearEnd], plan: Plan, resources: Resources
) -> tuple[list[Figure], int]:
    """Returns the headline capital for the year after each year end, and the evaluations spent."""
    sheets = [projector.roll_forward.today, *(end.sheet for end in years)]
    measure, tail_index = portfolio.measures[0], portfolio.sheet.tail_index
    targets = [target_for([measure], tail_index, unit) for unit in np.eye(len(sheets))]
    run, _ = sample_model(
        NextYear(projector.roll_forward, sheets), targets, plan, resources, guides=(0, len(sheets) - 1)
    )
    summaries = (Summary(run, plan, run.sampled(index), tail_index) for index in range(len(sheets)))
    return [summary.capital(measure).figure() for summary in summaries], run.evaluations
