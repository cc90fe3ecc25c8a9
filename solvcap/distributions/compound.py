"""The distribution of a year's total of light-tailed claims, by FFT, so that one score can stand for it."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from solvcap.arrays import Array
from solvcap.distributions.base import Distribution
from solvcap.distributions.discrete import Count

MAX_GRID = 2**18
STEPS_PER_CLAIM = 100
DEPTH = 60.0  # The grid reaches a survival probability of exp(-DEPTH).
SCORE_STEP = 1 / 512


@dataclass(frozen=True, eq=False)
class CompoundTotal(Distribution):
    first_score: float  # Up to this score the total is at its lowest, which is zero if a year can be free of claims.
    totals: Array  # These belong to scores that rise from the first by SCORE_STEP.

    def at_score(self, score: Array) -> Array:
        position = np.maximum(score - self.first_score, 0) / SCORE_STEP
        cell = np.minimum(position, len(self.totals) - 2).astype(np.intp)
        start = self.totals.take(cell)
        return start + (position - cell) * (self.totals.take(cell + 1) - start)

    def survival(self, amount: Array) -> Array:
        steps = np.interp(amount, self.totals, np.arange(len(self.totals)))
        return special.ndtr(-self.first_score - SCORE_STEP * steps)


def compound_total(frequency: Count, severity: Distribution) -> CompoundTotal | None:
    """Returns the distribution of the total, or None for heavy tails, atoms or more claims than a grid can hold.

    Its Fourier transform is the count's generating function at that of a claim. Exponential tilting keeps the far tail
    accurate (Grübel and Hermesmeier 1999).
    """
    if not severity.is_light_tailed or frequency.expected < 1e-6:
        return None
    low, median, high, largest = severity.at_score(np.array([-1.0, 0.0, 1.0, 13.0]))
    step = min(median * 1.5, high - low) / STEPS_PER_CLAIM
    if step * MAX_GRID < largest:
        return None
    claim = _on_grid(severity, step, int(largest / step) + 2)
    rate, length = _chernoff_bound(frequency, claim)
    if not length <= MAX_GRID:
        return None
    size = fft.next_fast_len(int(1.5 * max(length, len(claim))), real=True)
    masses = _total_masses(frequency, claim, rate, size)[: int(length)]
    with np.errstate(divide="ignore"):
        no_claim = float(np.exp(frequency.log_pgf(np.array(0.0))))
    # A grid point holds the mass within half a step of it.
    below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[::-1][1:]
    kept = (below > 1e-12) & (above > np.exp(8 - DEPTH))
    scores = np.where(below < above, special.ndtri(np.minimum(below, 0.5)), -special.ndtri(np.minimum(above, 0.5)))
    scores, totals = scores[kept], (np.flatnonzero(kept) + 0.5) * step
    if no_claim > 1e-12:
        scores, totals = np.append(special.ndtri(no_claim), scores), np.append(0.0, totals)
    even_scores = np.arange(scores[0], scores[-1], SCORE_STEP)
    return CompoundTotal(float(scores[0]), np.interp(even_scores, np.maximum.accumulate(scores), totals))


def _on_grid(severity: Distribution, step: float, size: int) -> Array:
    """Returns masses at multiples of the step that keep the mean, as differences of mean survival probabilities."""
    centres = (np.arange(size) + 0.5) * step
    offset = step / np.sqrt(12)  # These are the nodes of Gauss's two-point rule.
    average = (severity.survival(centres - offset) + severity.survival(centres + offset)) / 2
    masses = -np.diff(average, prepend=1.0)
    # That rounding adds step² / 6 to the variance, which this sharpening takes off again.
    return np.maximum(masses - np.convolve(np.append(0, masses[1:]), [1, -2, 1], mode="same") / 12, 0)


def _tilted(claim: Array, rate: float) -> Array:
    with np.errstate(divide="ignore", over="ignore"):
        return np.exp(np.log(claim) + rate * np.arange(len(claim)))


def _chernoff_bound(frequency: Count, claim: Array) -> tuple[float, float]:
    """Returns the tilt per step that gives the best Chernoff bound, and the grid length that it proves enough."""
    rates = np.geomspace(0.02, 300, 40) / len(claim)
    starts = np.arange(0, len(claim), 16)  # Coarse cells, each moved to its top, still give a bound.
    with np.errstate(all="ignore"):
        moments = np.exp(np.outer(rates, starts + 15)) @ np.add.reduceat(claim, starts)
        lengths = (frequency.log_pgf(moments) + DEPTH) / rates
    best = int(np.argmin(np.where(np.isfinite(lengths), lengths, np.inf)))
    return float(rates[best]), float(lengths[best])


def _total_masses(frequency: Count, claim: Array, rate: float, size: int) -> Array:
    """Returns the total's masses, each from the tilt that resolves it best. An FFT is accurate only near its peak."""
    masses, noise = np.zeros(size), np.full(size, np.inf)
    for tilt in (0.0, 0.4 * rate, 0.75 * rate):
        tilted = _tilted(claim, tilt)
        log_scale = frequency.log_pgf(tilted.sum())
        with np.errstate(divide="ignore", invalid="ignore"):
            transform = np.nan_to_num(np.exp(frequency.log_pgf(fft.rfft(tilted, size)) - log_scale))
        untilt = np.exp(np.minimum(log_scale - tilt * np.arange(size), 700))
        masses = np.where(untilt < noise, fft.irfft(transform, size) * untilt, masses)
        noise = np.minimum(noise, untilt)
    return np.maximum(masses, 0)
