"""The start of each origin, and its age in each cell."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.triangles.basis import spaced
from solvcap.calibration.triangles.blocks import PRIOR, WIDEST_GAP
from solvcap.calibration.triangles.labels import DAYS, Mark, ages_in_days, month_number, read_marks, unit_in
from solvcap.calibration.triangles.model import PERIOD_NAMES, PERIODS, YEAR, Cell, RawTriangle, Request
from solvcap.tables.grid import Grid, listed, option

CHOICES = "year, half, quarter or month"


@dataclass(frozen=True, eq=False)
class Timeline:
    origins: list[str]  # The oldest comes first.
    starts: Array
    period: int  # This is the length of an origin.
    ages: Mapping[Cell, int]
    is_dated: bool  # The origins have a place in the calendar.
    has_dated_development: bool

    @cached_property
    def known(self) -> list[Cell]:
        return [cell for cell in self.ages if not math.isnan(cell.value)]

    @cached_property
    def _start_of(self) -> dict[str, int]:
        return dict(zip(self.origins, self.starts.tolist(), strict=True))

    def end(self, cell: Cell) -> int:
        """Returns the time at which the cell was valued."""
        return self._start_of[cell.origin] + self.ages[cell]

    def until(self, end: int) -> "Timeline":
        return replace(self, ages={cell: age for cell, age in self.ages.items() if self.end(cell) <= end})


def place(grid: Grid, raw: RawTriangle, request: Request) -> Timeline:
    labels = list(dict.fromkeys(cell.development for cell in raw.cells))
    marks = dict(zip(labels, read_marks(labels, grid.options.dates), strict=True))
    first = next((mark for mark in marks.values() if mark), None)
    for cell in raw.cells:
        mark = marks[cell.development]
        if not (first and mark) or mark.is_calendar != first.is_calendar:
            raise grid.error(f"'{cell.development}' is no lag or date like the others; correct it", cell.line)
    developments = {text: mark for text, mark in marks.items() if mark}
    origins, origin_marks = _ordered(grid, raw.cells, developments)
    is_dated = origin_marks[0].is_calendar
    period = _origin_period(grid, raw, request, origins, origin_marks)
    is_calendar = bool(first and first.is_calendar)
    if is_calendar and not is_dated:
        raise grid.error("has dates as its development, so it needs origins that are years or dates; label them so")
    if is_dated:
        assert period
        starts = np.array([_start(mark, period) for mark in origin_marks])
        positions = (starts - starts[0]) / period
    else:
        positions = np.array([mark.number for mark in origin_marks])
    _check_spacing(grid, origins, positions)
    if not is_calendar:
        ratio = _steps_per_origin(raw.cells, dict(zip(origins, positions.tolist(), strict=True)), developments)
        period, ages = _lag_ages(grid, raw, request, developments, period, ratio)
    assert period
    if not is_dated:
        starts = (positions * period).astype(int)
    start_of = dict(zip(origins, starts.tolist(), strict=True))
    if is_calendar:
        ends = _ends(raw.cells, developments, start_of)
        by_cell = {cell: ends[cell.development] - start_of[cell.origin] for cell in raw.cells}
    else:
        by_cell = {cell: ages[cell.development] for cell in raw.cells}
    return Timeline(origins, starts, period, by_cell, is_dated, is_calendar)


def _extents(cells: Sequence[Cell], developments: Mapping[str, Mark], *, with_zeros: bool) -> dict[str, int]:
    """Returns how many columns each origin reaches."""
    rank = {number: k for k, number in enumerate(sorted({mark.number for mark in developments.values()}), 1)}
    extents = dict.fromkeys((cell.origin for cell in cells), 0)
    for cell in cells:
        if not math.isnan(cell.value) and (cell.value or with_zeros):
            extents[cell.origin] = max(extents[cell.origin], rank[developments[cell.development].number])
    return extents


def _ordered(grid: Grid, cells: Sequence[Cell], developments: Mapping[str, Mark]) -> tuple[list[str], list[Mark]]:
    """Returns the origins from the oldest, each with its place in the calendar or in a count."""
    extents = _extents(cells, developments, with_zeros=False)
    origins = list(extents)
    marks = dict(zip(origins, read_marks(origins, grid.options.dates), strict=True))
    marks |= _named_months(extents)
    if lump := next((origin for origin in origins if PRIOR.search(origin)), None):
        grid.warn(
            "prior_origins",
            f"'{lump}' is developed as one origin. If it holds several, it distorts the factors; remove it.",
        )
    dated = {origin: mark for origin, mark in marks.items() if mark and mark.is_calendar}
    if len(dated) > max(len(origins) / 2, 1):
        dated = _with_undated(grid, cells, origins, dated)
        origins.sort(key=lambda origin: dated[origin].number)
        return origins, [dated[origin] for origin in origins]
    counts = {origin: mark.number for origin, mark in marks.items() if mark}
    if len(set(counts.values())) == len(origins):
        if 99 in counts.values() and 0 in counts.values() and len(origins) < 100:  # These are years with two digits.
            counts = {origin: count + 100 if count < 50 else count for origin, count in counts.items()}
        origins.sort(key=counts.__getitem__)
    reaches = [extents[origin] for origin in origins]
    if reaches[0] < reaches[-1] and reaches == sorted(reaches):
        origins.reverse()
    numbers = [counts.get(origin, np.nan) for origin in origins]
    if not np.all(np.diff(numbers) >= 1):
        numbers = list(range(1, len(origins) + 1))
    units = [mark.months if (mark := marks[origin]) else None for origin in origins]
    return origins, [Mark(number, unit) for number, unit in zip(numbers, units, strict=True)]


def _named_months(extents: Mapping[str, int]) -> dict[str, Mark]:
    """Numbers origins such as Nov, Dec and Jan from the one after the widest gap, or else from the longest."""
    months = {origin: month for origin in extents if (month := month_number(origin))}
    if len(set(months.values())) < max(len(extents), 2):
        return {}
    gaps = {
        origin: min((month - other) % YEAR for other in months.values() if other != month)
        for origin, month in months.items()
    }
    first = months[max(months, key=lambda origin: (gaps[origin], extents[origin]))]
    step = math.gcd(*gaps.values())
    period = step if step in PERIOD_NAMES else 1
    return {origin: Mark((month - first) % YEAR // period + 1, period) for origin, month in months.items()}


def _with_undated(grid: Grid, cells: Sequence[Cell], origins: list[str], dated: dict[str, Mark]) -> dict[str, Mark]:
    """Dates a first or last origin such as Prior or Current, so that it continues the run of the others."""
    known = list(dated.values())
    for origin in (origin for origin in origins if origin not in dated):
        if origin not in (origins[0], origins[-1]):
            line = next(cell.line for cell in cells if cell.origin == origin)
            raise grid.error(f"origin '{origin}' is no period like the others; correct it, or remove the row", line)
        near, far = (known[0], known[1]) if origin == origins[0] else (known[-1], known[-2])
        number = 2 * near.number - far.number
        if PRIOR.search(origin):
            number = min(mark.number for mark in known) - abs(near.number - far.number)
        else:
            grid.warn(
                "undated_origin",
                f"'{origin}' is taken to be the origin next to the dated ones. If it is none, remove it.",
            )
        dated = dated | {origin: Mark(number, near.months, True, near.date)}
    return dated


def _origin_period(
    grid: Grid, raw: RawTriangle, request: Request, origins: Sequence[str], marks: Sequence[Mark]
) -> int | None:
    asked = PERIODS.get(request.origin_period or "")
    lengths = {mark.months for mark in marks} - {None}
    if not marks[0].is_calendar:
        return asked or marks[-1].months or unit_in(spaced(raw.origin_heading))
    gaps = np.diff([mark.number for mark in marks])
    if len(lengths) > 1 or not gaps.all():
        odd = next((k for k, mark in enumerate(marks) if mark.months != marks[0].months), int(gaps.argmin()) + 1)
        raise grid.error(
            f"origins {origins[odd - 1]} and {origins[odd]} are not successive periods of one length; label them all "
            "like 2024, 2024H1, 2024Q1 or 2024-01"
        )
    period = lengths.pop() if lengths else asked or int(gaps.min(initial=YEAR))
    if period not in PERIOD_NAMES:
        raise grid.error(f"has origins {period} months apart; give one for each {CHOICES}")
    if asked and asked != period:
        raise grid.error(f"has origins labelled by {PERIOD_NAMES[period]}; correct them, or remove the origin period")
    return period


def _start(mark: Mark, period: int) -> int:
    """Returns the month in which an origin starts. A date or a month may name either end of its period."""
    is_last_month = mark.date is not None and (mark.is_month_end or (mark.number + 1) % period == 0)
    return int(mark.number + 1 - period if is_last_month else mark.number)


def _check_spacing(grid: Grid, origins: Sequence[str], positions: Array) -> None:
    for (earlier, later), gap in zip(pairwise(origins), np.diff(positions), strict=True):
        if gap != round(gap):
            raise grid.error(f"origins {earlier} and {later} are not spaced like the others; correct their labels")
        if gap > 1:
            grid.warn(
                "missing_origin",
                f"There is no origin between {earlier} and {later}, so none has a reserve. Check for a lost row.",
            )


def _steps_per_origin(
    cells: Sequence[Cell], positions: Mapping[str, float], developments: Mapping[str, Mark]
) -> int | None:
    """Returns by how many columns each origin is shorter than the one before, if the diagonal is that regular."""
    for with_zeros in (True, False):
        extents = _extents(cells, developments, with_zeros=with_zeros)
        widest = max(extents.values())
        rows = [origin for origin in positions if extents[origin]]
        drops = [((extents[a] - extents[b]) / (positions[b] - positions[a]), extents[a]) for a, b in pairwise(rows)]
        ratio = max((drop for drop, _ in drops), default=0)
        # A row that fills the table may have been cut short by it.
        is_regular = all(drop == ratio or extent == widest for drop, extent in drops)
        if ratio:
            is_clear = is_regular and sum(drop == ratio for drop, _ in drops) > 1 and YEAR % ratio == 0 and ratio >= 1
            return int(ratio) if is_clear else None
    return None


def _lag_ages(
    grid: Grid,
    raw: RawTriangle,
    request: Request,
    developments: Mapping[str, Mark],
    period: int | None,
    ratio: int | None,
) -> tuple[int, dict[str, int]]:
    """Returns the period of the origins, and the age that each lag stands for."""
    _check_ages(grid, raw, developments)
    lags = sorted({mark.number for mark in developments.values()})
    gap = min(np.diff(lags), default=1)
    asked = PERIODS.get(request.development_period or "")
    labelled = next((mark.months for mark in reversed(list(developments.values())) if mark.months), None)
    if gap != 1:  # These are ages, in months or in fractions of a year.
        unit = YEAR if gap < 1 else labelled or (1 if gap >= 3 else None)
        step = round(gap * unit) if unit else None
        if unit is None or (asked and asked != step):
            raise grid.error(f"develops in steps of {gap:g}; give lags that count by 1, or ages in months")
    else:
        unit = step = asked or labelled or unit_in(spaced(raw.development_heading))
    if period and ratio and gap == 1 and not asked and period % ratio == 0 and period // ratio in PERIOD_NAMES:
        if step and step != period // ratio:
            raise grid.error(
                f"is headed as developing by {PERIOD_NAMES[step]}, but has the shape of developing by "
                f"{PERIOD_NAMES[period // ratio]}; give {option('development_period', 'NAME')}: {CHOICES}"
            )
        unit = step = period // ratio
    if period is None:
        period = _unlabelled_period(grid, raw, step, ratio)
    if unit is None or step is None:
        unit = step = period
    # Lags may count from 0 or from 1, and so may ages.
    shift = step - lags[0] * unit if gap == 1 or lags[0] == 0 else 0
    return period, {text: round(mark.number * unit + shift) for text, mark in developments.items()}


def _check_ages(grid: Grid, raw: RawTriangle, developments: Mapping[str, Mark]) -> None:
    used = {cell.development for cell in raw.cells if not math.isnan(cell.value)}
    ages = sorted(used, key=lambda text: developments[text].number)
    said = [spaced(text) for text in (*ages, raw.development_heading)]
    if ages_in_days(list(developments)):
        grid.note("ages in days, read as whole months")
    elif any(DAYS.search(text) or re.search(r"week|woche|semaine", text) for text in said):
        raise grid.error(
            f"has the ages {listed(ages)}, which are not whole months; give it by {CHOICES}, with ages in months"
        )
    for earlier, later in pairwise(ages):
        if developments[later].number - developments[earlier].number > WIDEST_GAP:
            fix = "give lags that count by 1, or ages in months"
            if earlier != ages[0]:
                fix = f"add the ages between, or remove those after {earlier} and give {option('tail', 'FACTOR')}"
            raise grid.error(f"has the ages {listed(ages)}, and the step from {earlier} to {later} is too long; {fix}")


def _unlabelled_period(grid: Grid, raw: RawTriangle, step: int | None, ratio: int | None) -> int:
    if step and step * (ratio or 1) in PERIOD_NAMES:
        return step * (ratio or 1)
    fix = f"{option('origin_period', 'NAME')}: {CHOICES}"
    hint = next(filter(_names_short_period, raw.headings), None)
    if step or hint or (ratio or 1) > 1:
        cause = f"is headed '{hint}'" if hint else "develops in shorter periods than its origins"
        raise grid.error(f"{cause}, but its labels do not say how long an origin is; give {fix}")
    grid.warn(
        "periods_taken_as_years",
        f"No label says how long the periods are, so they are taken as years. If they are not, give {fix}.",
    )
    return YEAR


def _names_short_period(text: str) -> bool:
    """Tells whether a whole word names a part of a year, as the m of EUR m does not."""
    return any(len(word) > 2 and (unit_in(word) or YEAR) < YEAR for word in spaced(text).split())


def _ends(cells: Sequence[Cell], developments: Mapping[str, Mark], starts: Mapping[str, int]) -> dict[str, int]:
    """Returns the end of each calendar label. A month or a first day may name the start of its period."""
    months = sorted({mark.number for mark in developments.values()})
    spacing = int(min(np.diff(months), default=YEAR))
    offsets = [developments[c.development].number - starts[c.origin] for c in cells if not math.isnan(c.value)]
    follows_periods = any(mark.months for mark in developments.values())  # Jun-25 may follow 2024.
    name_starts = 0 in offsets and not follows_periods and not any(mark.is_month_end for mark in developments.values())
    ends = {}
    for text, mark in developments.items():
        if mark.months or name_starts:
            ends[text] = int(mark.number) + (mark.months or spacing)
        else:
            is_new_year = mark.date is not None and mark.date.month == 1 and not mark.is_month_end
            ends[text] = int(mark.number) + (0 if is_new_year and spacing > 1 and not follows_periods else 1)
    return ends
