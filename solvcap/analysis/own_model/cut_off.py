"""What a limit on the factors cuts off.

The limited loss equals the true one but for an event of probability p, so their survival functions are within p of
each other. The true VaR at tail probability a therefore lies between the limited one's at a + p and at a - p. Any other
measure moves by at most max(g(u + p) - g(u)), which is g(p) for a concave g, for each further unit of loss there.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from solvcap.analysis.explanations import CutOff, CutOffEffect
from solvcap.analysis.results import MeasureResult
from solvcap.diagnostics import Diagnostic
from solvcap.errors import rounded
from solvcap.measures.distortions import Distortion
from solvcap.measures.estimator import LossDistribution

# A plausible further loss is as much as the loss rose while the years became this many times rarer, up to p.
RARER = 100
LIGHT_SHAPE, HEAVIEST_SHAPE = 0.01, 0.99  # of a generalised Pareto tail; from 1 on its mean is infinite
GRID = np.append(0, np.geomspace(1e-12, 1, 2000))  # survival probabilities


def cut_off(limit: float, factors: int, losses: LossDistribution, results: Sequence[MeasureResult]) -> CutOff:
    probability = min(2 * factors * float(special.ndtr(-limit)), 1.0)  # Boole's bound holds under any copula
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
    """The last rise; or, if it is more, the mean excess of a generalised Pareto tail through the last two rises."""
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
