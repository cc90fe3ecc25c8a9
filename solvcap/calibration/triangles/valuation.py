"""The end of a triangle: the cut that the user asks for, zeros that stand for the future, and a part-year."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from solvcap.calibration.triangles.labels import MONTH, month_name, read_marks
from solvcap.calibration.triangles.model import PERIOD_NAMES, YEAR, Triangle
from solvcap.calibration.triangles.timeline import Timeline
from solvcap.tables.grid import Grid, option

DATE_IN_TEXT = re.compile(
    rf"(?i)\d{{4}}-\d\d(-\d\d)?|(\d\d?[./])?\d\d?[./]\d{{4}}|\b{MONTH}\.?[ -](\d\d?,? )?\d{{4}}"
    r"|\b([qh]\d|\d[qh])[ /-]?(\d{4}|\d\d)\b|\d{4}[ -]?[qh]\d"
)
YEAR_TO_DATE = re.compile(r"(?i)\bytd\b|year.to.date|part.year")
RECENT_ORIGINS = 3  # The first values of so many origins suggest the newest one's.


def spelt(timeline: Timeline, end: int) -> str:
    """Returns a valuation date as the option takes it."""
    if not timeline.is_dated:
        return str(end // timeline.period - 1)
    return month_name(end) if end % YEAR else str(end // YEAR - 1)


def cut(grid: Grid, timeline: Timeline, headings: Sequence[str], asked: str | None) -> Timeline:
    """Returns the timeline without the cells after the valuation date."""
    last = _last_amount(timeline)
    step = min((later - age for age, later in pairwise(sorted(set(timeline.ages.values())))), default=YEAR)
    if asked is None:
        _refuse_hidden_part_year(grid, timeline, headings, last, step)
        return timeline
    [mark] = read_marks([asked], grid.options.dates)
    if mark is None or mark.is_calendar != timeline.is_dated:
        fix = "write it like 2024 or 2024-06" if timeline.is_dated else "label its origins with years or dates"
        raise grid.error(f"has no place for the valuation date {asked}; {fix}")
    end = int(mark.number + (mark.months or 1) if mark.is_calendar else (mark.number + 1) * timeline.period)
    if mark.date and mark.date.day == 1 and len(re.findall(r"\d+|[^\W\d]+", asked)) > 2:
        end -= 1  # The first of a month is the end of the one before.
    if mark.months != YEAR and not timeline.has_dated_development and last - step < end < last:
        # Lags cannot show that the last diagonal stops early.
        early = {cell: age - (last - end) for cell, age in timeline.ages.items() if timeline.end(cell) == last}
        timeline = replace(timeline, ages={**timeline.ages, **early})
    timeline = timeline.until(end)
    if not timeline.known:
        raise grid.error(f"has no values up to {asked}; check the valuation date")
    grid.note(f"cut at the end of {asked}")
    reached = max(map(timeline.end, timeline.known))
    if reached < end and (mark.months != YEAR or reached <= end - YEAR):
        grid.warn(
            "earlier_valuation",
            f"The reserve is as at the end of {spelt(timeline, reached)}, the last values up to {asked}.",
        )
    return timeline


def _last_amount(timeline: Timeline) -> int:
    return max((timeline.end(cell) for cell in timeline.known if cell.value), default=0)


def _refuse_hidden_part_year(grid: Grid, timeline: Timeline, headings: Sequence[str], last: int, step: int) -> None:
    """Asks about a title that dates the triangle before the end of its last diagonal."""
    if not timeline.is_dated or step == 1:
        return
    whole = f"or if it is a whole {PERIOD_NAMES.get(step, 'step')}, --valuation {spelt(timeline, last)}"
    for heading in headings:
        found = [match[0] for match in DATE_IN_TEXT.finditer(heading)]
        marks = [mark for mark in read_marks(found, grid.options.dates) if mark and mark.is_calendar]
        end = max((int(mark.number + (mark.months or 1)) for mark in marks if mark.months != YEAR), default=0)
        if last - step < end < last and not timeline.has_dated_development:
            raise grid.error(
                f"is headed '{heading}', so its last diagonal may be a part-year; if so, give "
                f"{option('valuation', month_name(end))}, {whole}"
            )
        if YEAR_TO_DATE.search(heading) and last % YEAR == 0 and step == YEAR:
            fix = "head it with its date" if timeline.has_dated_development else f"give {option('valuation', 'DATE')}"
            raise grid.error(f"is headed '{heading}', so its last diagonal may be a part-year; if so, {fix}, {whole}")


def _is_padded(timeline: Timeline) -> bool:
    """Tells whether the newest origin runs on in zeros."""
    begun = {cell.origin for cell in timeline.known}
    newest = next((origin for origin in reversed(timeline.origins) if origin in begun), None)
    cells = sorted((cell for cell in timeline.known if cell.origin == newest), key=timeline.end)
    return len(cells) > 1 and cells[-1].value == 0


def without_padding(timeline: Timeline) -> Timeline:
    """Drops whole diagonals of zeros at the end, which stand for the future, as cumulative values do not vanish."""
    return timeline.until(_last_amount(timeline)) if _is_padded(timeline) else timeline


def with_nil_periods(grid: Grid, timeline: Timeline, last_amount: int, asked: str | None) -> Timeline:
    """Keeps diagonals of zero increments up to the newest origin, as periods in which nothing was paid."""
    if asked or not _is_padded(timeline):
        return timeline
    newest = int(timeline.starts[-1]) + timeline.period
    end = newest if last_amount <= newest - timeline.period else last_amount
    if last_amount != newest:
        fix = option("valuation", "DATE")
        grid.warn(
            "zeros_taken_as_future",
            f"Zeros after {spelt(timeline, end)} are taken as the future. If it starts elsewhere, give {fix}.",
        )
    return timeline.until(end)


def with_part_year(grid: Grid, triangle: Triangle, now: int, first_factor: float | None) -> Triangle:
    """Adds what the regular diagonals cannot give: the oldest origin's last step, and the newest one's first."""
    ages, cumulative = triangle.ages, triangle.cumulative.copy()
    has_part = np.isfinite(triangle.latest)
    elapsed = int(triangle.ages_now[has_part][0] - ages[0]) % triangle.step
    if (is_oldest := has_part & (triangle.ages_now > ages[-1])).any():
        ages = np.append(ages, ages[-1] + elapsed)
        cumulative = np.column_stack([cumulative, np.where(is_oldest, triangle.latest, np.nan)])
    is_new = has_part & np.isnan(cumulative).all(axis=1)
    if is_new.any() and first_factor is None:
        row = int(is_new.argmax())
        earlier = cumulative[np.isfinite(cumulative[:, 0]), 0][-RECENT_ORIGINS:].mean()
        example = f"{earlier / triangle.latest[row]:.7g}" if triangle.latest[row] > 0 else "1"
        raise grid.error(
            f"ends with a part-year diagonal at {month_name(now)}. Origin {triangle.origins[row]} is known only at "
            f"{triangle.ages_now[row]} months, as no other is, so no factor takes it to {ages[0]} months. Give one "
            f"with {option('first_factor', example)}, where that figure would bring it to the recent origins' average "
            f"of {earlier:,.6g}; or cut the part-year off with --valuation {month_name(now - elapsed)}"
        )
    cumulative[is_new, 0] = triangle.latest[is_new] * (first_factor or 1)
    grid.warn(
        "part_year_diagonal",
        f"The last diagonal covers only {elapsed} months. The ultimates and the errors rest on the whole "
        f"{PERIOD_NAMES[triangle.step]}s before it, and what was paid since is taken off the reserve.",
    )
    return replace(triangle, ages=ages, cumulative=cumulative)
