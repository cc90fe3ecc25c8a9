"""Frequency and severity from a listing of single claims."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.calibration.claim_listings import ListingRequest, read_listing
from solvcap.calibration.severity import Candidate, TailFit, candidates, fit_tail
from solvcap.tables.grid import Grid, option

FEWEST_CLAIMS, FEWEST_EXCEEDANCES = 10, 10
USUAL_EXCEEDANCES = (25, 5000)
SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class ClaimsRequest(ListingRequest):
    years: float | None
    threshold: float | None
    reporting_threshold: float | None
    inflation: float
    family: str | None


@dataclass(frozen=True, eq=False)
class ClaimsFit:
    amounts: Array  # These are in rising order, and indexed as they were fitted.
    years: float | None
    frequency: dict[str, Any] | None
    chosen: Candidate
    candidates: tuple[Candidate, ...]
    tail: TailFit | None


def fit_claims(grid: Grid, request: ClaimsRequest) -> ClaimsFit:
    amounts, days, rows = read_listing(grid, request)
    years = None if days is None else days.astype("datetime64[Y]").astype(int) + 1970
    floor = _apparent_floor(grid, amounts) if request.reporting_threshold is None else request.reporting_threshold
    if request.inflation:
        if years is None:
            raise grid.ask("has no dates, which inflation needs", "date_column")
        growth = (1 + request.inflation) ** (years.max() + 1.0 - years)
        amounts, floor = amounts * growth, floor * float(growth.max())
        grid.note(f"indexed to {years.max() + 1} at {request.inflation * 100:g}% a year")
    kept = (amounts > 0) & (amounts >= floor)
    if not kept.all():
        threshold = "indexed reporting threshold" if request.inflation else "reporting threshold"
        cause = f"below the {threshold} of {floor:,.6g}" if floor else "of zero"
        grid.warn("claims_left_out", f"{np.sum(~kept):,} claims {cause} are left out of both frequency and severity.")
    amounts = np.sort(amounts[kept])
    if len(amounts) < FEWEST_CLAIMS or len(np.unique(amounts)) < 3:
        message = f"has {len(amounts)} usable claims, too few or too alike to fit; give at least {FEWEST_CLAIMS}"
        if rows > len(kept):
            fix = option("id_column", "none")
            message += f". Its {rows:,} rows are merged by their ids; if each is a claim, give {fix}"
        raise grid.error(message)
    span, frequency = _frequency(grid, request.years, days, years, kept)
    tail = _tail(grid, amounts, request.threshold, floor)
    ranked = candidates(amounts, floor, tail)
    is_spliced = request.threshold and any(fit.severity["distribution"] == "spliced" for fit in ranked)
    family = request.family or ("spliced" if is_spliced else None)
    chosen = next((fit for fit in ranked if family in (None, fit.severity["distribution"])), None)
    if chosen is None:
        raise grid.error(f"has too few claims for the family {request.family}; choose another, or another threshold")
    return ClaimsFit(amounts, span, frequency, chosen, tuple(ranked), tail)


def _apparent_floor(grid: Grid, amounts: Array) -> float:
    """Returns the smallest claim if the claims start abruptly there, well away from zero, and otherwise zero."""
    if len(positive := amounts[amounts > 0]) < 50:
        return 0.0
    least, tenth, fifth = np.quantile(positive, [0, 0.1, 0.2])
    if not tenth - least < min(1.5 * (fifth - tenth), least / 2):
        return 0.0
    fix = option("reporting_threshold", "X")
    grid.warn(
        "reporting_threshold_assumed",
        f"Claims start abruptly at {least:,.6g}, so that is taken as the reporting threshold. To set it, give {fix}.",
    )
    return float(least)


def _frequency(
    grid: Grid, stated: float | None, days: Array | None, years: Array | None, kept: Array
) -> tuple[float | None, dict[str, Any] | None]:
    """Returns the years observed and the frequency, which is Poisson unless the yearly counts are overdispersed.

    The test is Fisher's: for n Poisson counts, (n - 1) variance / mean is about chi-squared with n - 1 degrees of
    freedom.
    """
    if days is None or years is None:
        if stated is None:
            grid.warn("frequency_unknown", f"With no dates, the frequency is unknown; give {option('years', 'N')}.")
        return stated, {"distribution": "poisson", "mean": int(kept.sum()) / stated} if stated else None
    counts = np.bincount(years[kept] - years.min(), minlength=np.ptp(years) + 1)
    elapsed = float(np.ptp(days).astype(int)) / 365.25
    if stated is None:
        grid.note(f"{len(counts)} calendar years, {years.min()} to {years.max()}")
        if len(np.unique(days)) > len(counts) and len(counts) - elapsed > max(0.25, 8 * len(counts) / len(days)):
            grid.warn(
                "part_years_counted",
                f"The dates span {elapsed:.1f} years but touch {len(counts)} calendar years, which are all taken as "
                f"whole. If the first or last is not, the frequency is too low: give {option('years', 'N')}.",
            )
    elif stated < elapsed - 1:
        raise grid.error(f"has dates over {elapsed:.1f} years, more than the {stated:g} given; correct the years")
    elif stated.is_integer() and stated >= len(counts):
        counts = np.pad(counts, (0, int(stated) - len(counts)))
    else:
        return stated, {"distribution": "poisson", "mean": int(kept.sum()) / stated}
    mean = float(counts.mean())
    variance = float(counts.var(ddof=1)) if len(counts) > 2 else 0.0
    if variance > mean and special.chdtrc(len(counts) - 1, (len(counts) - 1) * variance / mean) < SIGNIFICANCE:
        return len(counts), {"distribution": "negative_binomial", "mean": mean, "variance": variance}
    return len(counts), {"distribution": "poisson", "mean": mean}


def _tail(grid: Grid, amounts: Array, threshold: float | None, floor: float) -> TailFit | None:
    if threshold is None:
        count = int(np.clip(len(amounts) // 10, *USUAL_EXCEEDANCES))
        if 2 * count > len(amounts) or len(np.unique(amounts[-count:])) < FEWEST_EXCEEDANCES:
            return None
        return fit_tail(amounts, float(amounts[-count - 1]))
    if threshold < floor:
        raise grid.error(f"the tail's threshold {threshold:g} is below the reporting threshold {floor:g}; raise it")
    if (count := int(np.sum(amounts > threshold))) < FEWEST_EXCEEDANCES:
        raise grid.error(
            f"has {count} claims above {threshold:g}, and a tail needs {FEWEST_EXCEEDANCES}; lower the threshold"
        )
    return fit_tail(amounts, threshold)
