"""What-if scenarios beside the base."""

from collections.abc import Callable
from dataclasses import replace

from solvcap.analysis.results import MeasureResult
from solvcap.analysis.whatif.result import Comparison, Outcome
from solvcap.measures.figures import Figure
from solvcap.reporting.exhibits import BLACK, GREY, Axis, Cell, Chart, Exhibit, Prose, Section, Series, Table, warnings
from solvcap.reporting.numbers import amount, exact, in_currency, money, percent
from solvcap.reporting.sections.distribution import MOST_MARKED
from solvcap.reporting.sections.formula import binding_ratio_name, covers_today, ratio_cell, requirement_name
from solvcap.reporting.sections.outcomes import (
    allocation_table,
    frontier_chart,
    regulatory_table,
    scenario_table,
    stepper,
)
from solvcap.reporting.sections.sensitivities import sensitivities_in_words, sensitivity_exhibits
from solvcap.reporting.sections.summary import headline_cards, ratio_note, verdict
from solvcap.reporting.words import capitalised, is_share, key_in_words, listed, quoted

CHANGE_NOTE = "Scenarios share their random numbers, so a change has an error of its own, smaller for small moves."
MOST_BARS, MOST_NAMED = 25, 4


def whatif_summary(result: Comparison) -> Section:
    base = result.base.assessment
    lead = [f"Today: {verdict(base).paragraphs[0]}", *covers_today(base.portfolio), *range_in_words(result)]
    lead += [*breaches_in_words(result), *sensitivities_in_words(result)]
    first = [Prose(lead, "lead", in_terminal=True), *warnings(result.warnings), headline_cards(base)]
    return Section("Summary", [*first, *scenario_exhibits(result), *sensitivity_exhibits(result)])


def scenario_exhibits(result: Comparison) -> list[Exhibit]:
    if not result.outcomes:
        return []
    everything = [result.base, *result.outcomes]
    note = f"{ratio_note(result.portfolio)} {CHANGE_NOTE}"
    return [*_charts(result), scenario_table(everything, 0, note), *regulatory_table(everything)]


def whatif_details(result: Comparison) -> list[Section]:
    if not result.outcomes:
        return []
    everything = [result.base, *result.outcomes]
    others = [scenario_table(everything, index) for index in range(1, len(result.base.assessment.measures))]
    sections = [Section("Other measures", others)] if others else []
    return [Section("Allocations", [stepper(result.outcomes), allocation_table(everything)]), *sections]


def range_in_words(result: Comparison) -> list[str]:
    if not result.outcomes:
        return []
    ranked = sorted(result.outcomes, key=lambda outcome: outcome.assessment.measures[0].capital.value)
    currency = result.base.assessment.portfolio.spec.currency

    def described(outcome: Outcome) -> str:
        row = outcome.assessment.measures[0]
        ratio = f", a ratio of {percent(row.solvency_ratio, 0)}" if row.solvency_ratio else ""
        return f"{money(amount(row.capital), currency)}{ratio} ({outcome.scenario.name})"

    if len(ranked) == 1:
        return [f"In the scenario the capital is {described(ranked[0])}."]
    return [
        f"Over the {len(ranked)} scenarios the capital runs from {described(ranked[0])} to {described(ranked[-1])}."
    ]


def breaches_in_words(result: Comparison) -> list[str]:
    """The scenarios that leave a requirement uncovered."""
    statements = ((own.scenario.name, own.assessment.portfolio.solvency) for own in result.outcomes)
    short = [(quoted(name), own) for name, own in statements if own and own.surplus() < 0]
    if not short:
        return []
    which = f"{len(short)} of the {len(result.outcomes)} scenarios"
    if len(short) <= MOST_NAMED:
        which = listed([name for name, _ in short], "and")
    return [f"The {requirement_name(own for _, own in short)} is not covered under {which}."]


def changes_in_words(result: Comparison) -> list[str]:
    """Beside another assessment of the base, only changes compare with it."""
    currency = result.portfolio.spec.currency
    changes = [(change, own) for own in result.outcomes if (change := own.assessment.measures[0].change)]
    ranked = sorted(changes, key=lambda pair: pair[0].value)

    def described(change: Figure, outcome: Outcome) -> str:
        text = f"by {money(amount(change).signed(), currency)} under {quoted(outcome.scenario.name)}"
        statement = outcome.assessment.portfolio.solvency
        if statement is None:
            return text
        return f"{text} ({binding_ratio_name([statement])} {ratio_cell(statement.binding_ratio)})"

    if len(ranked) < 2:
        return [f"The capital changes {described(*pair)}." for pair in ranked]
    least, most = described(*ranked[0]), described(*ranked[-1])
    start = f"At the extremes of the {len(ranked)} scenarios, the" if len(ranked) > 2 else "The"
    return [f"{start} capital changes {least}, and {most}."]


def _charts(result: Comparison) -> list[Exhibit]:
    base = result.base.assessment
    capital = Axis(in_currency("Capital", base.portfolio.spec.currency))
    charts: list[Exhibit] = []
    if len(result.swept) == 1:
        charts.append(_sweep(result, "Capital", capital, lambda row: row.capital))
        ratios = _sweep(result, "Solvency ratio", Axis("Ratio", is_percent=True), lambda row: row.solvency_ratio)
        charts.append(replace(ratios, series=[*ratios.series, *_regulatory_sweep(result)]))
    elif result.swept and not base.measures[0].capital.infinite:
        charts += _heat_map(result, capital)
    changes = [
        (row.scenario.name, row.assessment.measures[0].change) for row in result.outcomes if not row.scenario.point
    ]
    if finite := [(name, change) for name, change in changes if change and not change.infinite][:MOST_BARS]:
        names, figures = zip(*finite, strict=True)
        series = Series.of_figures("Change", names, figures)
        axis = Axis(in_currency("Change in capital", base.portfolio.spec.currency))
        charts.append(Chart(f"Change in {base.measures[0].measure.label}", "bars", Axis("Scenario"), axis, [series]))
    return [chart for chart in charts if not isinstance(chart, Chart) or chart.series]


def _sweep(result: Comparison, title: str, axis: Axis, pick: Callable[[MeasureResult], Figure | None]) -> Chart:
    asset, base = result.swept[0], result.base.assessment
    series = []
    for index, row in enumerate(base.measures[:MOST_MARKED]):
        points = [
            (o.scenario.point[0], pick(o.assessment.measures[index])) for o in result.outcomes if o.scenario.point
        ]
        if finite := [(share, figure) for share, figure in points if figure and not figure.infinite]:
            shares, figures = zip(*finite, strict=True)
            series.append(Series.of_figures(row.measure.label, shares, figures, colour=index))
    if (today := pick(base.measures[0])) and not today.infinite and asset in result.base.allocation:
        series.append(Series("Today", [result.base.allocation[asset]], [today.value], "points", colour=BLACK))
    note = "Each line has its 95% band, which may be thinner than the line."
    return Chart(
        f"{title} against {_swept_words(result, asset)}", "lines", _swept_axis(result, asset), axis, series, note
    )


def _regulatory_sweep(result: Comparison) -> list[Series]:
    swept = [(own.scenario.point, own.assessment.portfolio.solvency) for own in result.outcomes if own.scenario.point]
    points = [(at[0], own.binding_ratio) for at, own in swept if own and own.binding_ratio is not None]
    name = capitalised(binding_ratio_name(own for _, own in swept))
    return [Series(name, [x for x, _ in points], [y for _, y in points], colour=GREY)] if points else []


def _heat_map(result: Comparison, capital: Axis) -> list[Exhibit]:
    grid = {o.scenario.point: o.assessment.measures[0].capital for o in result.outcomes if o.scenario.point}
    if any(figure.infinite for figure in grid.values()):
        return []
    across, down = (sorted({point[axis] for point in grid}) for axis in (0, 1))
    first, second = result.swept
    axes = _swept_axis(result, first), _swept_axis(result, second)
    headings, names = (
        [str(exact(own, "percent" if axis.is_percent else "plain")) for own in values]
        for axis, values in zip(axes, (across, down), strict=True)
    )
    series = [
        Series(f"{second} {name}", across, [grid[x, y].value for x in across])
        for name, y in zip(names, down, strict=True)
    ]
    title = (
        f"{result.base.assessment.measures[0].measure.label} by {_swept_words(result, first)} and "
        f"{_swept_words(result, second)}"
    )
    rows: list[list[Cell]] = [
        [row.name, *(amount(grid[x, y]) for x in across)] for row, y in zip(series, down, strict=True)
    ]
    table = Table(title, [first, *headings], rows, is_shaded=True)
    return [Chart(title, "heatmap", axes[0], capital, series, rows=(axes[1], down)), table]


def _swept_words(result: Comparison, name: str) -> str:
    if name in result.base.allocation:
        return f"the share of {name}"
    return " ".join(map(key_in_words, name.removeprefix("assets.").removeprefix("lines.").split(".")))


def _swept_axis(result: Comparison, name: str) -> Axis:
    if name in result.base.allocation:
        return Axis(f"{name}, share of assets", is_percent=True)
    is_percent = is_share(name.split(".")) or isinstance(result.outcomes[0].scenario.changes.get(name), str)
    return Axis(capitalised(_swept_words(result, name)), is_percent)


def swept_frontier(result: Comparison) -> list[Section]:
    """The swept allocations that no other beats on both capital and profit."""
    efficient: list[Outcome] = []
    swept = [outcome for outcome in result.outcomes if outcome.scenario.point]
    for outcome in sorted(swept, key=lambda outcome: outcome.assessment.measures[0].capital.value):
        if not efficient or outcome.assessment.expected_loss.value < efficient[-1].assessment.expected_loss.value:
            efficient.append(outcome)
    chart = frontier_chart(result.base, efficient, "Frontier of the sweep")
    return [Section("Frontier", chart)] if chart else []
