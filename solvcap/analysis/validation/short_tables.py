"""Warnings about catastrophe tables and exceedance curves that are too short for the measures asked of them."""

import math
from collections.abc import Iterator

import numpy as np

from solvcap.diagnostics import Diagnostic
from solvcap.errors import rounded
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.data_files import DataFiles
from solvcap.measures.distortions import Distortion, value_at_risk
from solvcap.underwriting.events import EventTable, ListedYears
from solvcap.underwriting.treaties import ExcessOfLoss

MOST_BEYOND = 0.501  # A measure lies beyond a table if more than half of its weight is on rarer years.
FEWEST_TAIL_YEARS = 10  # With fewer beyond a level, its exceedance probability is known only to within a third.
FORMULA_LEVEL = 0.995


def short_table_warnings(portfolio: Portfolio) -> Iterator[Diagnostic]:
    spec, sheet = portfolio.spec, portfolio.sheet
    files = DataFiles(portfolio.origin.folder, portfolio.origin.read_files, valuation_date=spec.valuation_date)
    levels = {measure.label: measure.distortion for measure in portfolio.measures}
    if portfolio.formula_inputs and not any(each.is_quantile and each.reach < 0.00501 for each in levels.values()):
        levels["the 200-year loss"] = value_at_risk(FORMULA_LEVEL)
    for entry, line in zip(spec.lines, sheet.lines, strict=True):
        if not (table := entry.event_table(files)) or not table.losses.any():
            continue
        path = f"lines.{line.name}.{'catastrophes' if entry.catastrophes else 'events'}"
        yield from _beyond_years(path, table, levels) if table.years else _beyond_events(path, table, levels)
        treaties = [*line.programme.treaties, *(cover.treaty for cover in sheet.covers if line.name in cover.lines)]
        are_totals = table.years and not table.has_ids and len(set(table.years)) == len(table.years)
        if are_totals and any(isinstance(treaty, ExcessOfLoss) for treaty in treaties):
            text = (
                f"{path} has one loss a year and no event ids, and an xl takes that loss for one event. If it is the "
                "year's total, the recoveries are wrong: give a row for each event."
            )
            yield Diagnostic("yearly_totals_under_xl", text, path)
    yield from _years_drawn_apart(portfolio)


def _beyond(levels: dict[str, Distortion], probability: float) -> str:
    """Returns the measures that rest on years rarer than `probability`, as the subject and verb of a sentence."""
    names = [name for name, distortion in levels.items() if distortion.g(np.array([probability]))[0] > MOST_BEYOND]
    if len(names) > 1:
        return f"{names[0]} and {names[1] if len(names) == 2 else f'{len(names) - 1} other measures'} lie"
    return f"{names[0]} lies" if names else ""


def _beyond_events(path: str, table: EventTable, levels: dict[str, Distortion]) -> Iterator[Diagnostic]:
    if table.deviations:  # An occurrence can then cost more than any mean in the table.
        return
    largest = np.flatnonzero(table.losses == table.losses.max())[-1]  # A curve may be flat before its last point.
    probability = -math.expm1(-table.rates[largest])
    if subject := _beyond(levels, probability):
        text = (
            f"{path} ends at a loss of {rounded(table.losses[largest], 6)} once in {rounded(1 / probability, 3)} "
            f"years, and {subject} beyond that. No event costs more, so capital is too low unless that loss is the "
            "most possible, and the error bar does not show it. Add rarer losses, to 1,000 years or more."
        )
        yield Diagnostic("level_beyond_table", text, path)


def _beyond_years(path: str, table: EventTable, levels: dict[str, Distortion]) -> Iterator[Diagnostic]:
    probability = float(table.rates.min())
    start, fix = (
        f"{path} has {1 / probability:,.0f} years",
        "the error bar does not show it. Give 10,000 years or more.",
    )
    if subject := _beyond(levels, probability):
        text = f"{start}, and {subject} beyond the worst of them. Capital is likely to be too low, and {fix}"
        yield Diagnostic("level_beyond_table", text, path)
    elif subject := _beyond(levels, (FEWEST_TAIL_YEARS - 1) * probability):
        text = f"{start}, and {subject} among the worst {FEWEST_TAIL_YEARS}. Capital rests on those few, and {fix}"
        yield Diagnostic("few_years_in_tail", text, path)


def _years_drawn_apart(portfolio: Portfolio) -> Iterator[Diagnostic]:
    drawn = {line.events.occurrences: line.name for line in portfolio.sheet.lines if line.events}
    if len(names := [name for years, name in drawn.items() if isinstance(years, ListedYears)]) > 1:
        text = (
            f"The year loss tables of {' and '.join(names)} differ in their number of years, so they are drawn "
            "independently. If they come from one simulation, give them the same years."
        )
        yield Diagnostic("years_drawn_apart", text, f"lines.{names[-1]}.events")
