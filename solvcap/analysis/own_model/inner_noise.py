"""The noise in a model's own answers, as from an inner simulation, and the bias that it causes.

Noise of variance v widens the loss. To first order it raises ES by v f / (2 a) and VaR by -v f' / (2 f), with f the
density at the quantile and a the tail's probability (Gordy and Juneja 2010). Any measure's bias is found without f:
add that noise to the sample once and twice more, and extrapolate back to none (Cook and Stefanski 1994).
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special, stats

from solvcap.analysis.explanations import InnerNoise, NoiseBias
from solvcap.analysis.results import MeasureResult
from solvcap.diagnostics import Diagnostic
from solvcap.engine.repeats import Repeats
from solvcap.errors import rounded
from solvcap.measures.distortions import Distortion, smoothed_quantile
from solvcap.measures.figures import Estimate, Figure
from solvcap.measures.reading import Reading, Sample

NEGLIGIBLE = 0.2  # of the half-width: such a bias leaves a 95% interval right 93 times in 100
QUANTILE_WINDOW = 0.25  # a quantile is smoothed, or its change would be that of single scenarios changing places
# Less noise than this share of the tail's own scale moves too few scenarios, so this much is added and scaled down.
LEAST_ADDED = 0.7
NODES, NOISY_LOSSES = (2, 12), 1_000_000  # points of the quadrature over the noise, as far as that many losses allow
CLEAR_SHIFT = 5.0  # times the noise: choosing scenarios by a noisy answer cannot move their repeats this far


def inner_noise(repeats: Repeats, reading: Reading, results: Sequence[MeasureResult]) -> InnerNoise:
    is_self_seeded = not any(repeats.exact) and any(repeats.nudged)
    differences = np.array(repeats.nudged if is_self_seeded else [*repeats.exact, *repeats.nudged])
    count = len(repeats.exact) + len(repeats.nudged)
    # About their mean, since scenarios that were chosen by a noisy answer fall back a little when they are repeated.
    deviation, freedom = float(np.std(differences, ddof=1)) / math.sqrt(2), len(differences) - 1
    low, high = (freedom / stats.chi2.ppf([0.975, 0.025], freedom)).tolist()  # the true variance over the estimate
    interval = (deviation * math.sqrt(low), deviation * math.sqrt(high))
    noise = Figure(deviation, deviation / math.sqrt(2 * freedom), interval)
    shift = float(differences.mean()) if abs(differences.mean()) > CLEAR_SHIFT * deviation else 0.0
    biases = []
    for result in results:
        if deviation > 0 and not result.capital.infinite:
            bias = _bias(reading, result.measure.distortion, deviation).figure()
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


def _bias(reading: Reading, distortion: Distortion, deviation: float) -> Estimate:
    """With the measure as a quadratic m(v) in the added variance, m(0) - m(-deviation²)."""
    pooled, tail = reading.pooled, min(distortion.reach, 0.5)
    added = max(deviation, LEAST_ADDED * (pooled.quantile(tail / math.e) - pooled.quantile(tail)))
    if distortion.is_quantile:
        distortion = smoothed_quantile(distortion.reach, QUANTILE_WINDOW)
    plain = reading.measure(distortion)
    once, twice = (_noisier(reading, added * math.sqrt(times)).measure(distortion) - plain for times in (1, 2))
    slope, curve = once * 2 - twice * 0.5, twice * 0.5 - once
    share = (deviation / added) ** 2
    return slope * share - curve * share**2


def _noisier(reading: Reading, deviation: float) -> Reading:
    """With normal noise added to every loss, by Gauss-Hermite quadrature."""
    nodes, weights = special.roots_hermitenorm(int(np.clip(NOISY_LOSSES // len(reading.losses), *NODES)))
    losses = np.add.outer(reading.losses, deviation * nodes).reshape(-1, 1)
    weights = np.outer(reading.sample.weights, weights / weights.sum()).ravel()
    return Reading(Sample(losses, weights, reading.sample.bounds * len(nodes)), np.ones(1))
