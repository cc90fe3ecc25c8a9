"""Exact power-tail measures of the case studies at any level, from survival functions on a grid."""

from functools import cache

import numpy as np
from scipy import signal, stats

from tests.cases import CASE_STUDIES
from tests.support import reference


def _product(mean):
    """Given the first factor, the product is normal."""
    losses, first = np.linspace(-10, 90, 20_001), np.linspace(-9, 9, 3000)
    masses = stats.norm.pdf(first) * (first[1] - first[0])
    centres, spreads = (mean + first) * (mean - 0.3 * first), np.abs(mean + first) * np.sqrt(0.91)
    return losses, np.array([masses @ stats.norm.sf(loss, centres, spreads) for loss in losses])


def _sine():
    count = 20_000_000
    losses = np.sort(CASE_STUDIES["sine"].loss((np.arange(count)[:, None] + 0.5) / count))
    return losses, 1 - (np.arange(count) + 0.5) / count


def _insurer():
    """The stock's survival function, convolved directly with the bond's and the claims' masses."""
    step = 0.05
    claims = np.arange(0, 1100, step)
    counts = np.arange(1, 90)[:, None]
    above = (stats.poisson.pmf(counts, 5) * stats.gamma.sf(claims + step / 2, counts, scale=10)).sum(0)
    bond = np.arange(-530, 531) * step
    bond_masses = np.diff(stats.beta.cdf(np.append(bond - step / 2, 99), 2, 2, -26.3125, 52.625))
    masses = signal.convolve(-np.diff(above, prepend=1), bond_masses, method="direct")
    stock = np.arange(-24_000, 22_000) * step
    survival = stats.norm.cdf(np.log(np.maximum(1 - stock / 526.25, 1e-300)) / 0.2)
    total = signal.convolve(survival, masses, mode="valid", method="direct")
    return stock[len(masses) - 1 :] + bond[0] - 51.5, total


@cache
def _survival(name):
    if name.startswith("product"):
        return _product(int(name[-1]))
    return _sine() if name == "sine" else _insurer()


def exact_value(name, measure):
    """The reference value where there is one. Others come from this module, checked against the nearest reference."""
    entries = reference("paper")["measures"] if name == "insurer" else reference("case_studies")[name]
    known = {
        (entry["level"], entry.get("gamma", 1)): entry["value"]
        for entry in entries
        if entry["type"] in ("es", "power_tail")
    }
    if (key := (measure["level"], measure["gamma"])) in known:
        return known[key]
    check = _computed(name, {**measure, "level": 0.99})
    assert abs(check / known[0.99, measure["gamma"]] - 1) < 2e-5, (name, measure, check)
    return _computed(name, measure)


def _computed(name, measure):
    if name != "insurer" and CASE_STUDIES[name].survival:
        return CASE_STUDIES[name].exact(measure)
    losses, survival = _survival(name)
    return losses[0] + np.trapezoid(np.minimum(survival / (1 - measure["level"]), 1) ** measure["gamma"], losses)
