"""A cumulative triangle from the cells of a file."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.triangles import checks, gaps, valuation
from solvcap.calibration.triangles.basis import NO_CLAIMS, find_basis, is_incremental, spaced
from solvcap.calibration.triangles.blocks import without_other_tables
from solvcap.calibration.triangles.gaps import Arranged
from solvcap.calibration.triangles.long import is_long, long_cells
from solvcap.calibration.triangles.model import PERIOD_NAMES, YEAR, Cell, Request, Triangle
from solvcap.calibration.triangles.periods import with_short_years_as_lags, with_shown_periods
from solvcap.calibration.triangles.timeline import Timeline, place
from solvcap.calibration.triangles.wide import wide_cells
from solvcap.tables.grid import Grid, option

OLDEST_AGE = 150 * YEAR
MOST_CELLS = 1_000_000


def read_triangle(grid: Grid, request: Request) -> Triangle:
    grid = without_other_tables(with_shown_periods(grid))
    raw = long_cells(grid, request) if is_long(grid, request) else wide_cells(grid, request)
    raw = with_short_years_as_lags(grid, raw)
    timeline = valuation.cut(grid, place(grid, raw, request), raw.headings, request.valuation)
    basis, heading = (request.basis, "") if request.basis else find_basis(grid, raw.headings)
    arranged = _arranged(grid, valuation.without_padding(timeline))
    checks.refuse_tiny(grid, {cell: cell.value for cell in timeline.known}, checks.TINY_CELL)
    if raw.how_to_turn and not timeline.is_dated:
        checks.refuse_if_turned(grid, arranged.values, raw.how_to_turn)
    incremental = request.incremental
    if incremental is None:
        incremental = is_incremental(grid, arranged.values, raw.headings, basis)
    if incremental:
        arranged = _arranged(grid, valuation.with_nil_periods(grid, timeline, arranged.now, request.valuation))
    if any(timeline.end(cell) > arranged.now for cell in timeline.known):
        grid.note("the zeros below the latest diagonal are read as blanks")
    if request.blanks and not incremental:
        raise grid.error(
            f"is read as cumulative, where a blank is no zero; leave blanks out, or give {option('incremental')}"
        )
    if request.blanks or (incremental and raw.has_row_for_each_cell):
        arranged = gaps.with_zeros(grid, arranged, is_asked=bool(request.blanks))
    gaps.check_complete(grid, arranged, incremental)
    kind = "incremental" if incremental else "cumulative"
    grid.note(
        f"{np.count_nonzero(arranged.ages_now > 0)} origins of a {PERIOD_NAMES[timeline.period]} by "
        f"{len(arranged.ages)} {PERIOD_NAMES[arranged.step]}s of {kind} values"
    )
    grid.note_control_total(arranged.values, "cells")
    _warn_of_headings(grid, raw.headings, request, basis)
    if incremental:
        checks.check_increments(grid, arranged.values, basis)
    cumulative = np.cumsum(arranged.values, axis=1) if incremental else arranged.values
    checks.check_values(grid, cumulative, arranged.cells, basis)
    checks.check_last_diagonal(grid, cumulative, arranged.ages, arranged.ages_now, arranged.step)
    triangle = Triangle(
        str(grid.path),
        tuple(timeline.origins),
        arranged.ages,
        cumulative,
        arranged.part_year + (np.nansum(arranged.values, axis=1) if incremental else 0),
        arranged.ages_now,
        arranged.step,
        basis,
        heading,
        request.tail,
    )
    if np.isfinite(arranged.part_year).any():
        triangle = valuation.with_part_year(grid, triangle, arranged.now, request.first_factor)
    elif request.first_factor:
        raise grid.error("has no part-year last diagonal, so a first factor has no use; leave it out")
    return _finished(grid, triangle, timeline.period, request.scale)


def _warn_of_headings(grid: Grid, headings: Sequence[str], request: Request, basis: str | None) -> None:
    """Warns of headings that speak of something other than net claims."""
    named = next((text for text in headings if NO_CLAIMS.search(spaced(text))), None)
    if named and not request.column and not request.basis:
        grid.warn("not_named_as_claims", f"'{named}' is developed as claims, which its name does not suggest.")
    said = spaced(" ".join(headings))
    if re.search(r"\b(gross|brutto|brut)\b", said) and not re.search(r"\bnet(to)?\b", said) and not request.basis:
        grid.warn(
            "gross_triangle",
            "The triangle is labelled as gross, and a portfolio's reserve is net of reinsurance. If nothing is ceded, "
            f"give {grid.option('basis', basis or 'paid')}.",
        )


def _finished(grid: Grid, triangle: Triangle, period: int, scale: float) -> Triangle:
    """Returns the triangle scaled, with each origin's latest value, and without the origins that have no values."""
    kept: Array = np.isfinite(triangle.cumulative).sum(axis=1) > 0
    origins = np.array(triangle.origins)
    if (empty := ~kept & (triangle.ages_now > 0)).any():
        grid.warn("empty_origins", f"These origins have no values, and so no reserve: {', '.join(origins[empty])}.")
    if (youngest := triangle.ages_now[kept][-1]) < period:
        grid.warn(
            "part_year_origin",
            f"Origin {origins[kept][-1]} is known to month {youngest} but developed as a whole {PERIOD_NAMES[period]}, "
            "so its reserve includes claims that have yet to happen. Do not count them again in next year's claims.",
        )
    on_diagonal = triangle.cumulative[np.arange(len(kept)), triangle.last]
    return replace(
        triangle,
        origins=tuple(origins[kept].tolist()),
        cumulative=triangle.cumulative[kept] * scale,
        latest=np.where(np.isnan(triangle.latest), on_diagonal, triangle.latest)[kept] * scale,
        ages_now=triangle.ages_now[kept],
    )


def _arranged(grid: Grid, timeline: Timeline) -> Arranged:
    for cell in timeline.known:
        if cell.value and not 0 < timeline.ages[cell] <= OLDEST_AGE:
            message = f"{cell.name} is not within {OLDEST_AGE // YEAR} years after its origin"
            raise grid.error(f"{message}; correct it, or give {option('origin_column', 'NAME')}", cell.line)
    known = [cell for cell in timeline.known if 0 < timeline.ages[cell] <= OLDEST_AGE]
    if not any(cell.value for cell in known):
        raise grid.error("holds only zeros or blanks, so there is nothing to develop; check the column and the rows")
    now = max(map(timeline.end, known))
    step, phase = _spacing(grid, timeline, [cell for cell in known if timeline.end(cell) < now] or known)
    between = [cell for cell in known if timeline.ages[cell] % step != phase]
    if odd := next((cell for cell in between if timeline.end(cell) < now), None):
        raise grid.error(
            f"{odd.name} is out of step with the others, which are a {PERIOD_NAMES[step]} apart; only the last "
            "diagonal may come sooner, so correct or remove it",
            odd.line,
        )
    regular = [timeline.ages[cell] for cell in known if timeline.ages[cell] % step == phase]
    ages = np.arange(min(regular), max(timeline.ages[cell] for cell in known) + 1, step)
    if len(ages) * len(timeline.origins) > MOST_CELLS:
        raise grid.error(f"has more than {MOST_CELLS:,} cells; add it up to quarters or years")
    values = np.full((len(timeline.origins), len(ages)), np.nan)
    part_year = np.full(len(timeline.origins), np.nan)
    rows = {origin: row for row, origin in enumerate(timeline.origins)}
    cells: dict[tuple[int, int], Cell] = {}
    for cell, age in timeline.ages.items():
        if age % step == phase and ages[0] <= age <= ages[-1]:
            position = rows[cell.origin], int(age - ages[0]) // step
            if position in cells:
                raise grid.error(f"{cell.name} is also on line {cells[position].line}; keep one", cell.line)
            values[position], cells[position] = cell.value, cell
    for cell in between:
        part_year[rows[cell.origin]] = cell.value
    return Arranged(timeline, ages, step, values, part_year, cells, now)


def _spacing(grid: Grid, timeline: Timeline, cells: Sequence[Cell]) -> tuple[int, int]:
    """Returns the usual step between an origin's ages, and what those ages leave over when divided by it."""
    ordered = sorted({(cell.origin, timeline.ages[cell]) for cell in cells})
    steps = Counter(later - age for (origin, age), (same, later) in pairwise(ordered) if origin == same)
    step = max(steps, key=lambda step: (steps[step], -step), default=timeline.period)
    if step not in PERIOD_NAMES:
        raise grid.error(f"develops in steps of {step} months; give it by year, half-year, quarter or month")
    if step > timeline.period:
        raise grid.error(
            f"has origins of a {PERIOD_NAMES[timeline.period]} but develops by {PERIOD_NAMES[step]}, so they are not "
            f"seen at the same ages; add the origins up to {PERIOD_NAMES[step]}s"
        )
    return step, Counter(age % step for _, age in ordered).most_common(1)[0][0]
