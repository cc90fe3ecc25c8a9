"""What is reported of a user's model beside its measures: its drivers, its inner noise and its limit's cut-off."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import special, stats

from solvcap.analysis.explanations import CutOff, CutOffEffect, InnerNoise, NoiseBias
from solvcap.analysis.own_model.factor_drivers import FactorAnalysis
from solvcap.analysis.results import Estimation, MeasureResult
from solvcap.analysis.runs.summary import Summary
from solvcap.diagnostics import Diagnostic
from solvcap.engine.evaluator import Repeats
from solvcap.errors import rounded
from solvcap.external.factors import Factors
from solvcap.measures.distortions import Distortion, smoothed_quantile
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.figures import Estimate, Figure
from solvcap.measures.sampled_loss import Sample, SampledLoss

Result = TypeVar("Result", bound=Estimation)
NEGLIGIBLE = 0.2  # A bias of this share of the half-width leaves a 95% interval right 93 times in 100.
QUANTILE_WINDOW = 0.25  # A quantile is smoothed, or its change would be that of single scenarios changing places.
# Less noise than this share of the tail's own scale moves too few scenarios, so this much is added and scaled down.
LEAST_ADDED = 0.7
NODES, NOISY_LOSSES = (2, 12), 1_000_000  # The quadrature over the noise has as many nodes as so many losses allow.
CLEAR_SHIFT = 5.0  # Choosing scenarios by a noisy answer cannot move their repeats by so many deviations.
# A plausible further loss is as much as the loss rose while the years became this many times rarer, up to p.
RARER = 100
LIGHT_SHAPE, HEAVIEST_SHAPE = 0.01, 0.99  # From a shape of 1 on, a generalised Pareto tail has no mean.
GRID = np.append(0, np.geomspace(1e-12, 1, 2000))  # These are survival probabilities.


def explained(result: Result, summary: Summary, factors: Factors) -> Result:
    """Returns the result with its factors' shares, inner noise and cut-off, for `assess` and `estimate` alike."""
    run, measures = summary.run, result.measures
    headline = next((row.measure for row in measures if not row.capital.infinite), None)
    if headline and run.scores is not None:
        analysis = FactorAnalysis(summary, headline, factors)
        result = replace(result, factor_drivers=analysis.drivers(), typical_year=analysis.typical_year())
    if run.repeats:
        noise = inner_noise(run.repeats, summary.sampled, measures)
        result = replace(result, inner_noise=noise, warnings=(*result.warnings, *noise_warnings(noise, measures)))
    if factors.limit:
        cut = cut_off(factors.limit, len(factors.names), summary.sampled.pooled, measures)
        result = replace(result, cut_off=cut, warnings=(*result.warnings, *cut_off_warnings(cut)))
    return result


def inner_noise(repeats: Repeats, sampled: SampledLoss, results: Sequence[MeasureResult]) -> InnerNoise:
    """Returns the noise in a model's answers, as from an inner simulation, and the bias that it causes.

    Noise of variance v widens the loss. To first order it raises ES by v f / (2 a) and VaR by -v f' / (2 f), with f the
    density at the quantile and a the tail's probability (Gordy and Juneja 2010). Any measure's bias is found without f:
    add that noise to the sample once and twice more, and extrapolate back to none (Cook and Stefanski 1994).
    """
    is_self_seeded = not any(repeats.exact) and any(repeats.nudged)
    differences = np.array(repeats.nudged if is_self_seeded else [*repeats.exact, *repeats.nudged])
    count = len(repeats.exact) + len(repeats.nudged)
    # The spread is about their mean, since scenarios chosen by a noisy answer fall back a little when repeated.
    deviation, freedom = float(np.std(differences, ddof=1)) / math.sqrt(2), len(differences) - 1
    low, high = (freedom / stats.chi2.ppf([0.975, 0.025], freedom)).tolist()  # These bound the true variance's ratio.
    interval = (deviation * math.sqrt(low), deviation * math.sqrt(high))
    noise = Figure(deviation, deviation / math.sqrt(2 * freedom), interval)
    shift = float(differences.mean()) if abs(differences.mean()) > CLEAR_SHIFT * deviation else 0.0
    biases = []
    for result in results:
        if deviation > 0 and not result.capital.infinite:
            bias = _bias(sampled, result.measure.distortion, deviation).figure()
            ends = np.outer([low - 1, high - 1], bias.value)
            down, up = math.hypot(ends.min(), bias.half_width), math.hypot(ends.max(), bias.half_width)
            error = math.hypot(bias.standard_error, bias.value * math.sqrt(2 / freedom))
            allowed = NEGLIGIBLE * result.capital.half_width
            times = max(abs(bias.value) / allowed, 1.0) if allowed else 1.0
            figure = Figure(bias.value, error, (bias.value - down, bias.value + up))
            biases.append(NoiseBias(result.measure.label, figure, times))
    return InnerNoise(count, noise, shift, tuple(biases))


def noise_warnings(noise: InnerNoise, results: Sequence[MeasureResult]) -> Iterator[Diagnostic]:
    if material := [row for row in noise.biases if row.inner_simulation_factor > 1]:
        biases = "; ".join(
            f"{row.label} too {'high' if row.bias.value > 0 else 'low'} by about {rounded(abs(row.bias.value))}"
            for row in material
        )
        times = math.ceil(max(row.inner_simulation_factor for row in material))
        yield Diagnostic(
            "inner_noise",
            f"The model's answers hold inner noise: {noise.repeats} repeated scenarios show a standard deviation of "
            f"{rounded(noise.standard_deviation.value)}. That makes {biases}. The error bars do not hold this bias. "
            f"About {rounded(times)} times as many inner simulations would make it negligible beside them. "
            "Less noise narrows them too, so that run may ask for more.",
        )
    if any(abs(noise.shift) > NEGLIGIBLE * row.capital.half_width for row in results if not row.capital.infinite):
        yield Diagnostic(
            "answers_shifted",
            f"The model's answers to {noise.repeats} repeated scenarios all moved by about {rounded(noise.shift)} "
            "between rounds, which the error bars do not hold. Either the model changed, or its inner noise is shared "
            "by all scenarios of a call: give each scenario its own random numbers, or use more inner simulations.",
        )


def _bias(sampled: SampledLoss, distortion: Distortion, deviation: float) -> Estimate:
    """Returns m(0) - m(-deviation²), where m(v) is the measure as a quadratic in the added variance."""
    pooled, tail = sampled.pooled, min(distortion.reach, 0.5)
    added = max(deviation, LEAST_ADDED * (pooled.quantile(tail / math.e) - pooled.quantile(tail)))
    if distortion.is_quantile:
        distortion = smoothed_quantile(distortion.reach, QUANTILE_WINDOW)
    plain = sampled.measure(distortion)
    once, twice = (_noisier(sampled, added * math.sqrt(times)).measure(distortion) - plain for times in (1, 2))
    slope, curve = once * 2 - twice * 0.5, twice * 0.5 - once
    share = (deviation / added) ** 2
    return slope * share - curve * share**2


def _noisier(sampled: SampledLoss, deviation: float) -> SampledLoss:
    """Returns the loss with normal noise added, by Gauss-Hermite quadrature."""
    nodes, weights = special.roots_hermitenorm(int(np.clip(NOISY_LOSSES // len(sampled.losses), *NODES)))
    losses = np.add.outer(sampled.losses, deviation * nodes).reshape(-1, 1)
    weights = np.outer(sampled.sample.weights, weights / weights.sum()).ravel()
    return SampledLoss(Sample(losses, weights, sampled.sample.bounds * len(nodes)), np.ones(1))


def cut_off(limit: float, factors: int, losses: LossDistribution, results: Sequence[MeasureResult]) -> CutOff:
    """Returns bounds on what a limit on the factors cuts off from each measure.

    The limited loss equals the true one but for an event of probability p, so their survival functions are within p of
    each other. The true VaR at tail probability a therefore lies between the limited one's at a + p and at a - p. Any
    other measure moves by at most max(g(u + p) - g(u)), which is g(p) for a concave g, for each further unit of loss
    there.
    """
    probability = min(2 * factors * float(special.ndtr(-limit)), 1.0)  # Boole's bound holds under any copula.
    further = _further_loss(losses, min(max(probability, float(losses.survival[0])), 0.5 / RARER))
    effects = []
    for result in results:
        label, distortion, capital = result.measure.label, result.measure.distortion, result.capital
        if capital.infinite:
            continue
        if distortion.is_quantile:
            tail = distortion.reach
            low = min(losses.quantile(tail + probability) + result.uncredited_profit, capital.value)
            high = None
            if probability < tail:
                high = max(losses.quantile(tail - probability) + result.uncredited_profit, capital.value)
            is_material = high is None or max(high - capital.value, capital.value - low) > capital.half_width
            effects.append(CutOffEffect(label, is_material, bounds=(low, high)))
        else:
            weight = _weight_on(probability, distortion)
            effects.append(CutOffEffect(label, weight * further > capital.half_width, weight=weight))
    return CutOff(limit, probability, further, tuple(effects))


def _further_loss(losses: LossDistribution, deepest: float) -> float:
    """Returns the last rise or, if that is more, the mean excess of a Pareto tail through the last two rises."""
    far, middle, near = (losses.quantile(min(deepest * RARER**step, 0.5)) for step in range(3))
    rise = far - middle
    if deepest * RARER**2 > 0.5 or not 0 < middle - near < rise:
        return rise
    shape = float(np.clip(np.log(rise / (middle - near)) / np.log(RARER), LIGHT_SHAPE, HEAVIEST_SHAPE))
    return rise * max(shape / (1 - RARER**-shape) / (1 - shape), 1)


def cut_off_warnings(cut: CutOff) -> Iterator[Diagnostic]:
    parts = [_in_words(effect, cut) for effect in cut.effects if effect.is_material]
    if parts:
        yield Diagnostic(
            "factor_limit_matters",
            f"The factor_limit of {cut.limit:g} alters years with a probability of up to {cut.probability:.2g}, which "
            f"may matter more than the error bar. {' '.join(parts)} Raise factor_limit as far as the model bears.",
        )


def _in_words(effect: CutOffEffect, cut: CutOff) -> str:
    if effect.weight is not None:
        return (
            f"{effect.label} puts a weight of up to {effect.weight:.2g} on them, so a further loss of "
            f"{rounded(cut.further_loss)} there would add {rounded(effect.weight * cut.further_loss)}."
        )
    assert effect.bounds
    low, high = (end if end is None else rounded(end, 4) for end in effect.bounds)
    return f"With no limit, {effect.label} would be " + (f"from {low} to {high}." if high else f"{low} or any more.")


def _weight_on(probability: float, distortion: Distortion) -> float:
    return float(np.max(distortion.g(np.minimum(GRID + probability, 1)) - distortion.g(GRID)))
