"""The years after the valuation date in which a reserve is paid."""

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.triangles.model import YEAR, Triangle

USUAL_DECAY, SLOWEST_DECAY = 0.5, 0.9  # These are a year's tail payments over those of the year before.
LONGEST_TAIL, NEGLIGIBLE = 30, 0.01  # A tail ends after so many years, or once only this share of it is unpaid.


def paid_pattern(ages: Array, factors: Array, tail: float) -> tuple[Array, Array]:
    """Returns ages, and the amount paid by each as a multiple of the first.

    The tail carries on from the last year of the triangle, and shrinks by the one ratio a year that makes it add up.
    """
    pattern = np.cumprod([1, *factors])
    if tail == 1:
        return ages, pattern
    last_year = 1 - np.interp(ages[-1] - YEAR, [0, *ages], [0, *pattern]) / pattern[-1] if pattern[-1] else 0
    decay = min((tail - 1) / (tail - 1 + last_year), SLOWEST_DECAY) if tail > 1 and last_year > 0 else USUAL_DECAY
    unpaid = decay ** np.arange(1, LONGEST_TAIL)
    unpaid = np.append(unpaid[unpaid > NEGLIGIBLE], 0)
    later = ages[-1] + YEAR * np.arange(1, len(unpaid) + 1)
    return np.append(ages, later), np.append(pattern, pattern[-1] * (tail - (tail - 1) * unpaid))


def new_year_payout(paid: Triangle, factors: Array, tail: float) -> tuple[float, ...]:
    """Returns the shares of a whole new year's claims that are paid in that year, the next, and so on.

    Where origins are parts of a year, the later ones are younger at each year end.
    """
    ages, pattern = paid_pattern(paid.ages, factors, tail)
    if not pattern[-1] > 0:
        return ()
    gaps = -np.diff(paid.ages_now)
    starts = np.arange(0, YEAR, gaps[gaps > 0].min(initial=YEAR))
    year_ends = YEAR * np.arange(np.ceil((ages[-1] + starts[-1]) / YEAR) + 1)
    so_far = np.interp(year_ends[:, None] - starts, [0, *ages], [0, *pattern]).mean(axis=1)
    return tuple(np.trim_zeros(np.diff(so_far) / pattern[-1], "b").tolist())


def projected_payments(triangle: Triangle, full: Array, factors: Array) -> Array:
    """Returns each future year's payments, from a paid triangle that is filled in up to its last column."""
    ages, pattern = paid_pattern(triangle.ages, factors, triangle.tail or 1)
    width = len(triangle.ages)
    in_tail = np.outer(full[:, width - 1], pattern[width:] / (pattern[width - 1] or 1))
    paths = np.column_stack([full[:, :width], in_tail])
    return _by_year(ages, paths, _ages_now(triangle), triangle.latest).sum(axis=0)


def spread_reserves(paid: Triangle, factors: Array, tail: float, reserves: Array) -> Array:
    """Returns each year's payments, if each reserve is paid as the rest of the pattern is, or at once if none is."""
    ages, pattern = paid_pattern(paid.ages, factors, tail)
    pattern, ages_now = np.maximum.accumulate(pattern), _ages_now(paid)
    so_far = np.interp(ages_now, [0, *ages], [0, *pattern])
    shares = _by_year(ages, np.tile(pattern, (len(reserves), 1)), ages_now, so_far)
    shares[shares.sum(axis=1) <= 0, 0] = 1
    return reserves @ (shares / shares.sum(axis=1, keepdims=True))


def _ages_now(triangle: Triangle) -> Array:
    """Returns the origins' ages. One that is older than the last column still has all of the tail before it."""
    return np.minimum(triangle.ages_now, triangle.ages[-1])


def _by_year(ages: Array, paths: Array, ages_now: Array, latest: Array) -> Array:
    """Returns the payments by origin and year, along cumulative paths that are straight between the ages."""
    years = max(int(np.ceil((ages[-1] - ages_now.min()) / YEAR)), 1)
    payments = np.zeros((len(paths), years))
    for row, (path, age) in enumerate(zip(paths, ages_now, strict=True)):
        year_ends = age + YEAR * np.arange(years + 1)
        payments[row] = np.diff(np.interp(year_ends, [age, *ages[ages > age]], [latest[row], *path[ages > age]]))
    return payments
