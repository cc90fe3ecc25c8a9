"""Severity distributions fitted by maximum likelihood, allowing for truncation."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # It loads `optimize`, which is slow to import, only when a fit needs it.
from scipy import special

from solvcap.arrays import Array
from solvcap.distributions import continuous
from solvcap.distributions.base import Distribution

SPLICED_BODIES = ("lognormal", "gamma", "weibull")
BODIES = (*SPLICED_BODIES, "exponential")
LEAST_KEPT = 1e-25  # The truncation must keep this much probability, or quantiles could not be computed.


@dataclass(frozen=True)
class Candidate:
    name: str
    severity: dict[str, Any]  # This is spelt as in a portfolio file.
    log_likelihood: float
    parameters: int

    @property
    def aic(self) -> float:
        return 2 * (self.parameters - self.log_likelihood)


@dataclass(frozen=True)
class TailFit:
    threshold: float
    exceedances: int
    shape: float
    scale: float
    log_likelihood: float

    @property
    def shape_standard_error(self) -> float:
        """Returns the asymptotic error (1 + shape) / sqrt(n), which holds for a shape above -1/2."""
        return abs(1 + self.shape) / math.sqrt(self.exceedances)


def _maximise(log_likelihood: Callable[[Array], float], start: list[float], bounds: list[tuple[float, float]]) -> Array:
    def cost(point: Array) -> float:
        with np.errstate(all="ignore"):
            value = log_likelihood(point)
        return -value if np.isfinite(value) else 1e100

    first = np.clip(start, *np.transpose(bounds))
    simplex = np.vstack([first, first + 0.2 * np.eye(len(first))])
    options = {"xatol": 1e-6, "fatol": 1e-9, "maxfev": 600, "initial_simplex": simplex}
    return scipy.optimize.minimize(cost, first, method="Nelder-Mead", bounds=bounds, options=options).x


def fit_tail(amounts: Array, threshold: float) -> TailFit:
    """Fits the generalised Pareto distribution to the excesses y over the threshold.

    With theta = shape / scale, the likelihood is largest at shape = mean(log(1 + theta y)). That leaves the profile
    log-likelihood -n (log(shape / theta) + shape + 1), in theta alone (Grimshaw, 1993, Technometrics 35, 185-191).
    """
    excess = amounts[amounts > threshold] - threshold
    largest = excess.max()

    def profile(position: float) -> tuple[float, float, float]:
        ratio = math.expm1(position or 1e-9) / largest
        shape = float(np.mean(np.log1p(ratio * excess)))
        fit = -(math.log(shape / ratio) + shape + 1)
        return (fit if -1 < shape < 10 else -1e100), shape, shape / ratio

    grid = np.linspace(-12, 30, 43)
    best = grid[np.argmax([profile(position)[0] for position in grid])]
    found = scipy.optimize.minimize_scalar(
        lambda position: -profile(position)[0], bounds=(best - 1, best + 1), options={"xatol": 1e-8}
    )
    fit, shape, scale = profile(found.x)
    return TailFit(threshold, len(excess), shape, scale, fit * len(excess))


def _fit_body(family: str, amounts: Array, low: float, high: float) -> Candidate:
    """Fits a family to amounts between low and high, by maximising sum(log f(x)) - n log(S(low) - S(high))."""
    logs = np.log(amounts)
    mean, log_mean, log_variance = float(amounts.mean()), float(logs.mean()), float(logs.var())
    log_sd = math.sqrt(log_variance) or 1e-3

    def member(point: Array) -> tuple[Distribution, dict[str, float], float]:
        """Returns the distribution, its parameters as in a file, and its mean log density, from two free numbers."""
        size = math.exp(point[0])
        shape = 1.0 if family == "exponential" else math.exp(point[1])
        if family == "lognormal":
            density = (
                -log_mean
                - math.log(shape * math.sqrt(math.tau))
                - (log_variance + (log_mean - point[0]) ** 2) / (2 * shape**2)
            )
            return continuous.Lognormal(point[0], shape), {"mu": point[0], "sigma": shape}, density
        if family == "weibull":
            density = (
                math.log(shape) - point[0] * shape + (shape - 1) * log_mean - np.exp(shape * (logs - point[0])).mean()
            )
            return continuous.Weibull(shape, size), {"shape": shape, "scale": size}, density
        density = (shape - 1) * log_mean - mean * shape / size - special.gammaln(shape) - shape * math.log(size / shape)
        return (
            continuous.Gamma(shape, size / shape),
            {"mean": size} | ({"cv": shape**-0.5} if family == "gamma" else {}),
            density,
        )

    def log_likelihood(point: Array) -> float:
        distribution, _, density = member(point)
        above_low, above_high = distribution.survival(np.array([low, min(high, 1e300)]))
        is_usable = above_low > LEAST_KEPT and above_high < above_low * (1 - 1e-6)
        return density - math.log(above_low - above_high) if is_usable else -math.inf

    start, shapes = {
        "lognormal": ([log_mean, math.log(log_sd)], (-12, math.log(5.9))),
        "gamma": ([math.log(mean), math.log(mean**2 / (amounts.var() or 1e-6))], (math.log(2e-4), 20)),
        "weibull": ([log_mean, math.log(1.2 / log_sd)], (math.log(0.051), 7)),
        "exponential": ([math.log(mean), 0], (-1, 1)),
    }[family]
    point = _maximise(log_likelihood, start, [(-55, 39), shapes])
    severity = {"distribution": family, **{key: float(value) for key, value in member(point)[1].items()}}
    return Candidate(
        family, severity | ({"above": low} if low else {}), len(amounts) * log_likelihood(point), len(severity) - 1
    )


def candidates(amounts: Array, floor: float, tail: TailFit | None) -> list[Candidate]:
    """Fits every family to amounts that are reported only from `floor`, and returns the lowest AIC first.

    A spliced fit has k of its n claims in the tail, with probability p = k / n. Its log-likelihood is the sum of the
    body's, the tail's and k log(p) + (n - k) log(1 - p).
    """
    fits = [*(_fit_body(family, amounts, floor, math.inf) for family in BODIES), *_pareto_fits(amounts, floor)]
    if tail and len(np.unique(body := amounts[amounts <= tail.threshold])) >= 5:
        share = tail.exceedances / len(amounts)
        split = tail.exceedances * math.log(share) + len(body) * math.log1p(-share)
        upper = {"threshold": tail.threshold, "probability": share, "shape": tail.shape, "scale": tail.scale}
        for family in SPLICED_BODIES:
            lower = _fit_body(family, body, floor, tail.threshold)
            severity = {"distribution": "spliced", "body": lower.severity, "tail": upper}
            log_likelihood = lower.log_likelihood + tail.log_likelihood + split
            fits.append(Candidate(f"spliced {family}", severity, log_likelihood, lower.parameters + 3))
    return sorted((fit for fit in fits if math.isfinite(fit.log_likelihood)), key=lambda fit: fit.aic)


def _pareto_fits(amounts: Array, floor: float) -> Iterator[Candidate]:
    """Yields the Pareto fit, with alpha = 1 / mean(log(x / minimum)), and the generalised Pareto one."""
    minimum = floor or float(amounts.min())
    alpha = float(1 / np.log(amounts / minimum).mean())
    if alpha >= 0.1:
        fit = len(amounts) * (math.log(alpha / minimum) - 1 - 1 / alpha)
        yield Candidate(
            "pareto", {"distribution": "pareto", "alpha": alpha, "minimum": minimum}, fit, 1 if floor else 2
        )
    whole = fit_tail(amounts, floor * (1 - 1e-12))
    severity = {"distribution": "gpd", "shape": whole.shape, "scale": whole.scale, "threshold": floor}
    yield Candidate("gpd", severity, whole.log_likelihood, 2)
