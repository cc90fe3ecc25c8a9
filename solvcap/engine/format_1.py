"""The first release's rule for the size of a further stage.

A run that it began under a precision must ask for the same scenarios today, so nothing here may follow later changes
to error bars or to planning. driver.py explains the formula.
"""

import math

import numpy as np
from scipy import special

from solvcap.measures.distortions import Distortion
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.reading import Reading

PLANNING_MARGIN, USUAL_LARGEST = 1.3, 0.3
EDGEWORTH_TERM = (2 * 1.96**2 + 1) / 6
ROUNDING = 1e-14


def released_growth(reading: Reading, distortion: Distortion, precision: float) -> float:
    pooled, sample = reading.pooled, reading.sample
    value, count = pooled.measure(distortion), len(sample.replicates)
    sections = [LossDistribution(reading.losses[rows], sample.weights[rows]) for rows in sample.replicates]
    squares = np.array([section.measure(distortion) - value for section in sections]) ** 2
    error = math.sqrt(squares.sum() / (count * (count - 1)))
    if error <= ROUNDING * abs(value):
        return 1.0
    half_width = error * (special.stdtrit(count - 1, 0.975) + EDGEWORTH_TERM * max(_skewness(pooled, distortion), 0))
    excess = (half_width / max(abs(value), pooled.interquartile_range, half_width) / precision) ** 2
    if excess <= 1:
        return 1.0
    freak = np.clip((squares.max() / squares.sum() - USUAL_LARGEST) / (1 - USUAL_LARGEST), 0, 1)
    steady = PLANNING_MARGIN * excess * (1 - freak) / 2
    return steady + math.sqrt(steady**2 + PLANNING_MARGIN * excess * freak)


def _skewness(pooled: LossDistribution, distortion: Distortion) -> float:
    upper = slice(pooled.rank(min(distortion.reach, 0.5)))
    terms = pooled.weights[upper] * pooled.influence(distortion)[upper]
    if not terms.any():
        return 0.0
    terms /= terms.max()
    return float(np.sum(terms**3) / np.sum(terms**2) ** 1.5)
