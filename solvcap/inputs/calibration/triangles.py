"""A cumulative run-off triangle from the cells of a file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.inputs.calibration.triangle_cells import FIRST_YEAR, Cell, find_cells, number_in
from solvcap.inputs.tables.grid import Grid, option

LARGEST_SIZE = 150


@dataclass(frozen=True, eq=False)
class Triangle:
    origins: tuple[str, ...]
    cumulative: Array  # (origins, lags); NaN in the future
    heading: str  # what the file calls its values


def read_triangle(
    grid: Grid, column: str | None, where: Mapping[str, str], valuation: int | None, incremental: bool | None
) -> Triangle:
    cells, heading = find_cells(grid, column, where)
    origins, values = _arranged(grid, cells, valuation)
    if incremental is None:
        incremental = _is_incremental(grid, values, heading)
    grid.note(
        f"{len(origins)} origins by {values.shape[1]} years of {'incremental' if incremental else 'cumulative'} values"
    )
    return Triangle(origins, np.cumsum(values, axis=1) if incremental else values, heading)


def _arranged(grid: Grid, cells: Sequence[Cell], valuation: int | None) -> tuple[tuple[str, ...], Array]:
    """Origins by lags, cut at the valuation year, with every cell up to the latest diagonal present."""
    origins = list(dict.fromkeys(cell.origin for cell in cells))
    numbered = [number_in(origin) for origin in origins]
    is_dated = None not in numbered and bool(np.all(np.diff(np.array(numbered, dtype=float)) > 0))
    years = np.array(numbered if is_dated else range(len(origins)), dtype=int)
    if not is_dated and None not in numbered and len(set(numbered)) < len(numbered):
        raise grid.error("has several origins in one year; add them up to years")
    stated = np.unique([cell.development for cell in cells])
    is_calendar = stated[0] > FIRST_YEAR
    step = 12 if not is_calendar and len(stated) > 1 and np.all(np.diff(stated) % 12 == 0) else 1
    if len(stated) > 1 and np.diff(stated).min() > step:
        raise grid.error(
            f"develops in steps of {np.diff(stated).min():g}; give yearly development, as lags, months or years"
        )
    if (is_calendar or valuation) and not is_dated:
        raise grid.error("needs origins that are years, to place calendar years or a valuation year; label its rows")
    position = {origin: index for index, origin in enumerate(origins)}
    values, lines = np.full((len(origins), LARGEST_SIZE), np.nan), {}
    for cell in cells:
        row = position[cell.origin]
        lag = int(cell.development - years[row] if is_calendar else (cell.development - stated[0]) // step)
        if cell.value and not np.isnan(cell.value) and not 0 <= lag < LARGEST_SIZE:
            raise grid.error(
                f"development {cell.development:g} is not within {LARGEST_SIZE} years after "
                f"origin {cell.origin}; correct it",
                cell.line,
            )
        if 0 <= lag < LARGEST_SIZE and (valuation is None or years[row] + lag <= valuation):
            values[row, lag], lines[row, lag] = cell.value, cell.line
    calendar = years[:, None] + np.arange(LARGEST_SIZE)
    beyond = values[calendar > years[-1]]
    if valuation is None and np.isfinite(values[-1, 1]) and not np.nan_to_num(beyond).any():
        values[calendar > years[-1]] = np.nan
        grid.note("the zeros below the latest diagonal are read as blanks")
    if not np.isfinite(values).any():
        raise grid.error(
            "has no values" + (f" up to {valuation}; check the valuation year" if valuation else "; check the file")
        )
    latest, width = calendar[np.isfinite(values)].max(), np.flatnonzero(np.isfinite(values).any(axis=0))[-1] + 1
    for row, lag in np.argwhere(np.isnan(values) & (calendar <= latest))[:, :]:
        if lag < width:
            development = years[row] + lag if is_calendar else stated[0] + lag * step
            message = (
                f"origin {origins[row]}, development {development:g} is blank inside the "
                "triangle; fill it in (0 is a value)"
            )
            raise grid.error(message, lines.get((row, lag)))
    if valuation:
        grid.note(f"cut at the end of {valuation}")
    kept = years <= latest
    if np.isfinite(values[kept, :width]).all():
        raise grid.error(
            f"is a full square, with nothing left to pay; cut it with {option('valuation', str(years[-1]))}"
        )
    return tuple(np.array(origins)[kept].tolist()), values[kept, :width]


def _is_incremental(grid: Grid, values: Array, heading: str) -> bool:
    """By the heading; else by whether the older rows fall back toward zero, as only increments do."""
    if re.search(r"(?i)(?<![a-z])(increm|incr(?![a-z])|no[nt].?cum)", heading):
        return True
    if re.search(r"(?i:(?<![a-z])(cumul|cum(?![a-z])|kumul))|Cum[A-Z]|Incur[A-Z]", heading):
        return False
    lengths = np.isfinite(values).sum(axis=1)
    older = lengths >= max(0.7 * lengths.max(), 2)
    peak = np.nanmax(values[older], axis=1).sum() if older.any() else 0
    level = values[older, lengths[older] - 1].sum() / peak if peak > 0 else 1
    steps = np.diff(values, axis=1)
    falls = (steps < 0).sum() / max(np.count_nonzero(np.nan_to_num(steps)), 1)
    if level > 0.7 or falls < 0.25:
        return False
    if level < 0.35 and falls > 0.4:
        grid.note("read as increments, because the rows fall back toward zero")
        return True
    raise grid.error(
        f"may be cumulative or incremental; give {option('incremental')} or --cumulative (incremental: false)"
    )
