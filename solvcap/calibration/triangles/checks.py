"""Checks that what was read looks like the development of claims."""

from collections.abc import Mapping

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.triangles.model import PERIOD_NAMES, Cell, Triangle
from solvcap.tables.grid import Grid, option

Cells = Mapping[tuple[int, int], Cell]
# These are shares of the largest value. An increment may be what is left of rounding, but a total may not.
TINY_CELL, TINY_TOTAL = 1e-20, 1e-12
OUTLYING = 10  # A factor is an outlier at this many times its step's median, or that much below it.
TURNED = 2  # A turned triangle changes this many times as much from origin to origin as from lag to lag.
SLOWING = 1.5  # A first step of development grows this many times as much as the second.
VOLUME_NOISE = 0.1
THIN_DIAGONAL = 0.7  # A part-year brings less than this share of the expected development.
FEWEST_ON_DIAGONAL = 3
# These bound the ratio of incurred claims to payments, both to date.
POSSIBLE_INCURRED, USUAL_INCURRED = (0.2, 200), (0.9, 8)


def refuse_if_turned(grid: Grid, values: Array, fix: str) -> None:
    """Asks if amounts change less in their first step of development than from one origin to the next."""
    logs = np.log(np.where(values > 0, values, np.nan))
    if min(logs.shape) < 3:
        return
    along, down = _mean(logs[:, 1] - logs[:, 0], fewest=2), _mean(logs[1] - logs[0], fewest=2)
    next_down = _mean(logs[2] - logs[1], fewest=1)
    is_like_development = down < 0 or down > SLOWING * next_down
    if is_like_development and abs(down) > TURNED * abs(along) + VOLUME_NOISE:
        raise grid.error(f"may have origins and development the other way round, and no label tells; {fix}")


def check_increments(grid: Grid, values: Array, basis: str | None) -> None:
    if basis == "case":
        grid.warn(
            "case_reserves_added",
            "The case reserves are added up as movements. If they are balances, give incremental: false for them.",
        )
    elif not (np.diff(values, axis=1) < 0).any():
        grid.warn(
            "increments_never_fall",
            "The values are added up as increments, though no row ever falls. Check that they are not cumulative.",
        )


def refuse_tiny(grid: Grid, amounts: Mapping[Cell, float], share: float) -> None:
    largest = np.nanmax(np.abs([0, *amounts.values()]))
    for cell, amount in amounts.items():
        if 0 < abs(amount) < share * largest:
            message = f"{cell.name} comes to {amount:g}, beside amounts of up to {largest:,.6g}"
            raise grid.error(f"{message}; correct it", cell.line)


def check_values(grid: Grid, cumulative: Array, cells: Cells, basis: str | None) -> None:
    refuse_tiny(grid, {cell: cumulative[position] for position, cell in cells.items()}, TINY_TOTAL)
    if basis == "case":
        return
    before = np.column_stack([np.full(len(cumulative), np.nan), cumulative[:, :-1]])
    if (falls := cumulative < before).any() and basis != "incurred":
        cell = _first(cells, falls)
        places = f"{falls.sum()} places" if falls.sum() > 1 else "1 place"
        grid.warn(
            "cumulative_values_fall",
            f"The cumulative values fall in {places}, first at {cell.name} (line {cell.line}); "
            "they are kept as they are.",
        )
    ratios = cumulative / np.where(before > 0, before, np.nan)
    usual = np.array([np.median(each[each > 0]) if np.count_nonzero(each > 0) > 2 else 1.0 for each in ratios.T])
    if (outlying := (ratios > OUTLYING * usual) | (ratios < usual / OUTLYING)).any():
        cell = _first(cells, outlying)
        grid.warn(
            "outlying_factor",
            f"The amount at {cell.name} (line {cell.line}) is {ratios[outlying][0]:.3g} times the one before it, far "
            "from the other origins' factors. Check both.",
        )


def check_last_diagonal(grid: Grid, cumulative: Array, ages: Array, ages_now: Array, step: int) -> None:
    """Warns of a part-year that no label shows, which leaves every origin short of its usual development."""
    shares = []
    for row, column in np.argwhere((ages == ages_now[:, None]) & np.isfinite(cumulative)).tolist():
        if column == 0:
            earlier = cumulative[:row, 0][np.isfinite(cumulative[:row, 0])]
            actual, expected = cumulative[row, 0], earlier[-1] if len(earlier) else 0
        else:
            pairs = cumulative[:row, column - 1 : column + 1]
            before, after = pairs[np.isfinite(pairs).all(axis=1)].sum(axis=0)
            actual = cumulative[row, column] - cumulative[row, column - 1]
            expected = cumulative[row, column - 1] * (after / before - 1) if before > 0 else 0
        if expected > 0:
            shares.append(actual / expected)
    youngest = shares[-FEWEST_ON_DIAGONAL:]
    if len(youngest) == FEWEST_ON_DIAGONAL and max(youngest) < THIN_DIAGONAL:
        grid.warn(
            "thin_last_diagonal",
            f"On the last diagonal the newest origins grew by only {np.mean(youngest):.0%} of the usual. If it is part "
            f"of a {PERIOD_NAMES[step]}, the reserve is too low; give its date with {option('valuation', 'DATE')}.",
        )


def check_units(grid: Grid, incurred: Triangle, paid: Triangle) -> None:
    """Checks that the two triangles are of one size, as incurred claims are the payments and the case reserves."""
    payments = paid.latest.sum()
    claims = incurred.latest.sum() + (payments if incurred.basis == "case" else 0)
    if min(payments, claims) <= 0 or USUAL_INCURRED[0] <= claims / payments <= USUAL_INCURRED[1]:
        return
    sizes = f"incurred claims to date of {claims:,.6g}, {claims / payments:,.3g} times the payments of {payments:,.6g}"
    fix = (
        "restate one triangle in the other's unit, or in a portfolio file give each its own scale, as in "
        f"incurred: {{file: ..., scale: {'0.001' if claims > payments else '1000'}}}"
    )
    if not POSSIBLE_INCURRED[0] <= claims / payments <= POSSIBLE_INCURRED[1]:
        raise grid.error(f"has {sizes}, so their units differ; {fix}")
    grid.warn(
        "incurred_unlike_paid",
        f"There are {sizes}. Check that both cover the same claims. If their units differ, {fix}.",
    )


def _first(cells: Cells, wrong: Array) -> Cell:
    row, column = np.argwhere(wrong)[0].tolist()
    return cells[row, column]


def _mean(values: Array, fewest: int) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).sum() >= fewest else np.nan
