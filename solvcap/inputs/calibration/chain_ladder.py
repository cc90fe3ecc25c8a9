"""The chain ladder, with the errors of Mack (1993) and of Merz and Wüthrich (2008)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.inputs.calibration.triangles import Triangle


@dataclass(frozen=True)
class OriginReserve:
    origin: str
    latest: float
    ultimate: float
    reserve: float
    mack_standard_error: float
    one_year_standard_error: float


@dataclass(frozen=True)
class ChainLadder:
    """Volume-weighted factors, no tail, undiscounted."""

    reserve: float
    mack_standard_error: float
    one_year_standard_error: float
    payout: tuple[float, ...]
    factors: tuple[float, ...]
    origins: tuple[OriginReserve, ...]
    warnings: tuple[str, ...]


def chain_ladder(triangle: Triangle, refuse: Callable[[str], Exception]) -> ChainLadder:
    known = triangle.cumulative
    if not np.nan_to_num(known).any():
        raise refuse("holds only zeros, so there is nothing to develop; check the column and the triangle chosen")
    warnings: list[str] = []
    factors, volumes, variances = _development(known, warnings, refuse)
    last = np.isfinite(known).sum(axis=1) - 1
    full = known.copy()
    for lag, factor in enumerate(factors):
        full[last <= lag, lag + 1] = full[last <= lag, lag] * factor
    latest, ultimate = known[np.arange(len(known)), last], full[:, -1]
    if empty := [
        origin
        for origin, value, lag in zip(triangle.origins, latest, last, strict=True)
        if value == 0 and lag < len(factors)
    ]:
        warnings.append(f"The chain ladder gives no reserve to an origin with nothing paid yet: {', '.join(empty)}.")
    if falls := int(np.sum(np.diff(known, axis=1) < 0)):
        warnings.append(f"The cumulative values fall in {falls} place{'s' * (falls > 1)}; they are kept as they are.")

    # (origins, steps): each ultimate's response to a step's factor, and the process variance of that step.
    lags, later = np.arange(len(factors)), np.append(np.cumprod(factors[::-1])[::-1][1:], 1)
    ahead, is_next = lags >= last[:, None], lags == last[:, None]
    response = np.where(ahead, full[:, :-1] * later, 0)
    process = np.where(ahead, np.abs(full[:, :-1]) * variances * later**2, 0)
    estimation = np.divide(variances, volumes, out=np.zeros_like(volumes), where=volumes > 0)
    mack = process.sum(1) + response**2 @ estimation
    # Within a year, a step's new observation moves its own origin fully, and younger ones through the factor.
    diagonal = (is_next * np.abs(full[:, :-1])).sum(0)
    credibility = np.divide(diagonal, diagonal + volumes, out=np.zeros_like(volumes), where=diagonal > 0)
    surprise = np.divide(variances, diagonal, out=np.zeros_like(volumes), where=diagonal > 0) + estimation
    moved = response * np.where(is_next, 1, credibility)

    payments = np.bincount((lags - last[:, None])[ahead], np.diff(full, axis=1)[ahead])
    reserve = float((ultimate - latest).sum())
    columns: tuple[Any, ...] = (latest, ultimate, ultimate - latest, np.sqrt(mack), np.sqrt(moved**2 @ surprise))
    return ChainLadder(
        reserve,
        float(np.sqrt(process.sum() + response.sum(0) ** 2 @ estimation)),
        float(np.sqrt(moved.sum(0) ** 2 @ surprise)),
        tuple((payments / reserve).tolist()) if reserve > 0 else (),
        tuple(factors.tolist()),
        tuple(OriginReserve(origin, *map(float, row)) for origin, *row in zip(triangle.origins, *columns, strict=True)),
        tuple(warnings),
    )


def _development(known: Array, warnings: list[str], refuse: Callable[[str], Exception]) -> tuple[Array, Array, Array]:
    """For each step: its factor, the volume that it rests on, and Mack's variance."""
    factors, volumes, variances, zeros, idle = [], [], list[float](), 0, []
    for lag in range(known.shape[1] - 1):
        before, after = known[np.isfinite(known[:, lag + 1]), lag : lag + 2].T
        volume, step = before.sum(), f"from development year {lag + 1} to {lag + 2}"
        if volume < 0 or (volume == 0 and after.any()):
            raise refuse(
                f"has no factor {step}, as the values before it add up to {volume:g}; give "
                "the reserve's value and cv directly"
            )
        idle += [str(lag + 1)] * bool(volume == 0)
        factor, usable = after.sum() / volume if volume else 1.0, before > 0
        zeros += int(np.sum(~usable & (after != before)))
        if len(before) > 1:
            squares = np.sum((after - factor * before)[usable] ** 2 / before[usable])
            variances.append(float(squares / max(usable.sum() - 1, 1)))
        elif len(variances) > 1:  # Mack's rule
            variances.append(min(*variances[-2:], variances[-1] ** 2 / variances[-2] if variances[-2] else 0))
        elif variances:
            variances.append(variances[-1])
            warnings.append("There are too few years for Mack's rule, so the last variance repeats the one before.")
        else:
            raise refuse("is too small to estimate a variance; give at least three origins")
        factors.append(factor)
        volumes.append(volume)
    if zeros:
        warnings.append(
            f"{zeros} step{'s start' if zeros > 1 else ' starts'} from zero or below: "
            "counted in the factors, but left out "
            "of the variances, where Mack's model gives no weight to them. The errors may be too low."
        )
    if idle:
        warnings.append(f"No origin has payments to develop from year {', '.join(idle)}, so the factor there is 1.")
    return np.array(factors), np.array(volumes), np.array(variances)
