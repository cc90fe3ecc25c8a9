"""The loss distribution, as the return periods, the curve and the bands of a report."""

import math

import numpy as np

from solvcap.analysis.results import LossProfile
from solvcap.measures.distortions import value_at_risk
from solvcap.measures.estimator import effective_count
from solvcap.measures.reading import Reading

RETURN_PERIODS = (2, 10, 20, 50, 100, 200, 500, 1000, 10_000)
FEWEST_FOR_PERIOD = 20  # effective scenarios beyond a return period that is shown
CURVE_POINTS, BINS, BINNED_TAILS = 80, 40, (0.995, 0.0005)  # of the charts
BINNED_BODY = 0.03  # bands that are likelier to be passed come from the plain years


def loss_profile(reading: Reading) -> LossProfile:
    pooled = reading.pooled
    # Return periods are shown only as far as the sample supports them.
    periods = [
        years
        for years in RETURN_PERIODS
        if effective_count(pooled.weights[: pooled.rank(1 / years)]) >= FEWEST_FOR_PERIOD
    ]
    periods = periods or [2]
    table = {years: reading.measure(value_at_risk(1 - 1 / years)).figure() for years in periods}
    curve = np.geomspace(2, max(periods[-1], 10), CURVE_POINTS)
    low, high = map(pooled.quantile, BINNED_TAILS)
    edges = np.linspace(low, high, BINS + 1) if high > low else low + np.array([-0.5, 0.5])
    edges[0] = np.nextafter(edges[0], -math.inf)
    above = pooled.exceedance(edges)
    chances = -np.diff(above)
    if (plain := reading.plain_losses) is not None:
        counted = -np.diff(np.searchsorted(np.sort(-plain), -edges)) / len(plain)
        chances = np.where(above[:-1] > BINNED_BODY, counted, chances)
    return LossProfile(table, curve, np.array([pooled.quantile(1 / years) for years in curve]), edges, chances)
