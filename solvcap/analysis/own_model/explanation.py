"""What is said of a user's model beside its measures, by `assess` and `estimate` alike."""

from dataclasses import replace
from typing import TypeVar

from solvcap.analysis.own_model.cut_off import cut_off, cut_off_warnings
from solvcap.analysis.own_model.factor_drivers import FactorAnalysis
from solvcap.analysis.own_model.inner_noise import inner_noise, noise_warnings
from solvcap.analysis.results import Estimation
from solvcap.analysis.runs.summary import Summary
from solvcap.external.factors import Factors

Result = TypeVar("Result", bound=Estimation)


def explained(result: Result, summary: Summary, factors: Factors) -> Result:
    run, measures = summary.run, result.measures
    headline = next((row.measure for row in measures if not row.capital.infinite), None)
    if headline and run.scores is not None:
        analysis = FactorAnalysis(summary, headline, factors)
        result = replace(result, factor_drivers=analysis.drivers(), typical_year=analysis.typical_year())
    if run.repeats:
        noise = inner_noise(run.repeats, summary.reading, measures)
        result = replace(result, inner_noise=noise, warnings=(*result.warnings, *noise_warnings(noise, measures)))
    if factors.limit:
        cut = cut_off(factors.limit, len(factors.names), summary.reading.pooled, measures)
        result = replace(result, cut_off=cut, warnings=(*result.warnings, *cut_off_warnings(cut)))
    return result
