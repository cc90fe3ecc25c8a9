"""A triangle's cells by origin and age, and what a cell that is missing there means."""

from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.triangles import valuation
from solvcap.calibration.triangles.labels import month_name
from solvcap.calibration.triangles.model import Cell
from solvcap.calibration.triangles.timeline import Timeline
from solvcap.tables.grid import Grid, option


@dataclass(frozen=True, eq=False)
class Arranged:
    """The values as the file has them, by origin and age."""

    timeline: Timeline
    ages: Array
    step: int
    values: Array
    part_year: Array  # This holds each origin's value on a last diagonal that falls between two ages, or else NaN.
    cells: dict[tuple[int, int], Cell]
    now: int  # This is the valuation date.

    @property
    def ages_now(self) -> Array:
        return self.now - self.timeline.starts

    @property
    def ends(self) -> Array:
        """Returns the time at which each cell is valued."""
        return self.timeline.starts[:, None] + self.ages

    def name(self, row: int, column: int) -> str:
        """Returns the name of a cell, which the file may not have at all."""
        starts, age = self.timeline.starts, self.ages[column]
        if self.timeline.has_dated_development:
            alike = (cell for (i, j), cell in self.cells.items() if starts[i] + self.ages[j] == starts[row] + age)
            fallback = month_name(starts[row] + age)
        else:
            alike = (cell for (_, j), cell in self.cells.items() if j == column)
            fallback = f"at {age} months"
        development = next((cell.development for cell in alike), fallback)
        return f"origin {self.timeline.origins[row]}, development {development}"


def with_zeros(grid: Grid, arranged: Arranged, *, is_asked: bool) -> Arranged:
    """Reads missing increments as zero, since an extract has no row for a period in which nothing was paid.

    Unless the user asks, what may be unknown is left: a blank value, a corner from before records began, and a whole
    valuation date that is missing.
    """
    is_known, ends = np.isfinite(arranged.values), arranged.ends
    is_zero = (ends <= arranged.now) & ~is_known & is_known.any(axis=1, keepdims=True)
    if not is_asked:
        is_zero &= ~_corner(arranged) & np.isin(ends, ends[is_known]) & (_lone_newest(arranged) is None)
    for position, cell in arranged.cells.items():
        is_zero[position] &= is_asked and not cell.placeholder.startswith("'#")
    if not is_zero.any():
        return arranged
    lines = {cell.origin: cell.line for cell in arranged.cells.values()}
    cells = dict(arranged.cells)
    for row, column in np.argwhere(is_zero).tolist():
        origin = arranged.timeline.origins[row]
        cells.setdefault((row, column), Cell(origin, f"at {arranged.ages[column]} months", 0.0, lines[origin]))
    if is_asked:
        grid.note(f"blank increments read as zero: {is_zero.sum():,}")
    else:
        grid.warn(
            "missing_increments_as_zero",
            f"Increments with no row are read as zero: {is_zero.sum():,}, the first at "
            f"{arranged.name(*np.argwhere(is_zero)[0])}. If no row was lost, give {option('blanks', 'zero')}.",
        )
    return replace(arranged, values=np.where(is_zero, 0.0, arranged.values), cells=cells)


def _unwritten(arranged: Arranged) -> Array:
    """Tells which origins are wholly blank, and come before the line's first business or after its last."""
    is_empty = ~np.isfinite(arranged.values).any(axis=1) & np.isnan(arranged.part_year)
    is_last = np.logical_and.accumulate(is_empty[::-1])[::-1]
    for (row, column), cell in arranged.cells.items():
        if cell.placeholder.startswith("'#") and column == 0:
            is_last[row] = False  # A spreadsheet's error stands for an amount that could not be looked up.
    return np.logical_and.accumulate(is_empty) | is_last


def _corner(arranged: Arranged) -> Array:
    """Tells which cells are the blank ones at the upper left, from before records began."""
    is_known = np.isfinite(arranged.values)
    is_leading = (np.cumsum(is_known, axis=1) == 0) & (arranged.ends <= arranged.now)
    is_upper_left = np.logical_and.accumulate(is_leading | _unwritten(arranged)[:, None], axis=0)
    return is_upper_left & is_known.any(axis=1, keepdims=True)


def _lone_newest(arranged: Arranged) -> Cell | None:
    """Returns the cell that is alone on the latest diagonal, where several other origins lack theirs."""
    is_known, is_newest = np.isfinite(arranged.values), arranged.ends == arranged.now
    found = np.argwhere(is_known & is_newest)
    lacking = is_newest & ~is_known & is_known.any(axis=1, keepdims=True)
    return arranged.cells[tuple(found[0].tolist())] if len(found) == 1 and lacking.sum() > 1 else None


def check_complete(grid: Grid, arranged: Arranged, incremental: bool) -> None:
    """Refuses a gap up to the latest diagonal, other than an upper-left corner from before records began."""
    timeline, is_known = arranged.timeline, np.isfinite(arranged.values)
    ends, corner, unwritten = arranged.ends, _corner(arranged), _unwritten(arranged)
    blank = (ends <= arranged.now) & ~is_known & ~corner & ~unwritten[:, None]
    if cell := _lone_newest(arranged):
        fix = "remove it" + f", or if they paid nothing then, give {option('blanks', 'zero')}" * incremental
        raise grid.error(f"{cell.name} lies beyond the latest diagonal of the other origins; {fix}", cell.line)
    if blank.any():
        row, column = np.argwhere(blank)[0].tolist()
        gap = arranged.cells.get((row, column))
        state = f"holds {gap.placeholder} and no amount" if gap and gap.placeholder else "is blank"
        fix = "fill it in, with 0 if nothing was paid then" if incremental else "fill in the amount up to then"
        if not is_known[:, column].any() or not is_known[ends == ends[row, column]].any():
            fix = "no origin has a value there, so the steps are uneven: add that column or valuation date"
        if not is_known[row].any():
            fix += ", or remove that origin if it had no business"
        elif incremental:
            fix += f", or if nothing was paid in any blank period, give {option('blanks', 'zero')}"
        raise grid.error(f"{arranged.name(row, column)} {state} inside the triangle; {fix}", gap.line if gap else None)
    if corner.any():
        cut_off = ", ".join(np.array(timeline.origins)[corner[:, 0]])
        if incremental:
            raise grid.error(
                f"has increments, but lacks the first ones of {cut_off}, so their totals are unknown; give cumulative "
                f"values, or fill in 0 only if nothing was paid, as {option('blanks', 'zero')} does"
            )
        grid.warn(
            "unknown_first_values",
            f"The first values of {cut_off} are blank, and taken as unknown: factors use the known pairs only.",
        )
    if np.isfinite(arranged.part_year).any():
        is_open = (arranged.ages_now > 0) & (arranged.ages_now < arranged.ages[-1] + arranged.step)
        if (missing := is_open & ~unwritten & np.isnan(arranged.part_year)).any():
            origin = timeline.origins[missing.argmax()]
            raise grid.error(f"origin {origin} has no value on the part-year last diagonal; fill it in")
    elif is_known[is_known.any(axis=1), -1].all():
        end = timeline.starts[is_known.any(axis=1)][-1] + timeline.period
        fix = option("valuation", valuation.spelt(timeline, end))
        raise grid.error(f"is a full square, with nothing left to pay; cut it with {fix}")
