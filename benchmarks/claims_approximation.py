"""The error of taking a line's smaller claims as one amount, against the standard error of a default run.

Gamma claims have an exact total. A cap that is never reached turns the FFT off, so the approximation is in use.
"""

import numpy as np
from scipy import optimize, stats

import solvcap
from benchmarks.common import show

LEVELS = (0.995, 0.999999)
COUNTS = {
    "Poisson 12": ({"distribution": "poisson", "mean": 12}, stats.poisson(12)),
    "Poisson 300": ({"distribution": "poisson", "mean": 300}, stats.poisson(300)),
    "exactly 20": ({"distribution": "binomial", "n": 20, "p": 1}, stats.binom(20, 1)),
    "exactly 200": ({"distribution": "binomial", "n": 200, "p": 1}, stats.binom(200, 1)),
    "Poisson 100,000": ({"distribution": "poisson", "mean": 100_000}, stats.poisson(100_000)),
}


def exact_quantile(counts, level):
    n = np.arange(max(counts.ppf(1e-14), 1), counts.isf(1e-14) + 1)
    return optimize.brentq(lambda x: counts.pmf(n) @ stats.gamma.sf(x, n / 2, scale=4) - (1 - level), 0, 1e7)


def row(name, frequency, counts):
    severity = {"distribution": "gamma", "mean": 2, "cv": 2**0.5, "cap": 1e6}
    measures = [{"type": "var", "level": level} for level in LEVELS]
    portfolio = {"lines": [{"name": "L", "frequency": frequency, "severity": severity}], "measures": measures}
    default, long = (solvcap.assess(portfolio, evaluations=n, breakdown=False).to_frame() for n in (65_536, 12_000_000))
    biases = (long["value"] - [exact_quantile(counts, level) for level in LEVELS]) / default["standard_error"]
    noises = long["standard_error"] / default["standard_error"]
    return [name, *(f"{bias:+.2f} ± {2 * noise:.2f}" for bias, noise in zip(biases, noises, strict=True))]


if __name__ == "__main__":
    rows = [row(name, *pair) for name, pair in COUNTS.items()]
    show("Bias, in standard errors of a run of 65,536", ["claims a year", "VaR 99.5%", "VaR 99.9999%"], rows)
