"""Scenarios beside the base, for what-ifs and for the optimiser's frontier."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from solvcap.analysis.results import MeasureResult
from solvcap.analysis.whatif.result import Comparison, Outcome
from solvcap.measures.figures import Figure
from solvcap.reporting.charts import BLACK, GREY, Axis, Chart, Series
from solvcap.reporting.exhibits import (
    Card,
    Cards,
    Cell,
    Exhibit,
    Prose,
    Rows,
    Section,
    Stepper,
    Table,
    margin_columns,
    warnings,
)
from solvcap.reporting.numbers import (
    Number,
    amount,
    change_with_margin,
    exact,
    in_currency,
    margin_text,
    money,
    percent,
    percent_with_margin,
    with_margin,
)
from solvcap.reporting.sections.distribution import MOST_MARKED
from solvcap.reporting.sections.formula import binding_ratio_name, covers_today, ratio_cell, requirement_name
from solvcap.reporting.sections.formula_tree import shown
from solvcap.reporting.sections.sensitivities import sensitivities_in_words, sensitivity_exhibits
from solvcap.reporting.sections.summary import headline_cards, ratio_note, verdict
from solvcap.reporting.words import capitalised, is_share, key_in_words, listed, quoted

CHANGE_NOTE = "Scenarios share their random numbers, so a change has an error of its own, smaller for small moves."
MOST_BARS, MOST_NAMED = 25, 4


def whatif_summary(result: Comparison) -> Section:
    base = result.base.assessment
    text = [f"Today: {verdict(base)[0]}", *covers_today(base.portfolio), *range_in_words(result)]
    text += [*breaches_in_words(result), *sensitivities_in_words(result)]
    first = [Prose.lead(text), *warnings(result.warnings), headline_cards(base)]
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
    ranked = sorted(result.outcomes, key=lambda outcome: outcome.headline.capital.value)
    currency = result.currency

    def described(outcome: Outcome) -> str:
        row = outcome.headline
        ratio = f", a ratio of {percent(row.solvency_ratio, 0)}" if row.solvency_ratio else ""
        return f"{money(amount(row.capital), currency)}{ratio} ({outcome.scenario.name})"

    if len(ranked) == 1:
        return [f"In the scenario the capital is {described(ranked[0])}."]
    least, most = described(ranked[0]), described(ranked[-1])
    return [f"Over the {len(ranked)} scenarios the capital runs from {least} to {most}."]


def breaches_in_words(result: Comparison) -> list[str]:
    """Returns a sentence on the scenarios that leave a requirement uncovered, if any do."""
    short = [outcome for outcome in result.outcomes if outcome.statement and outcome.statement.surplus() < 0]
    if not short:
        return []
    which = f"{len(short)} of the {len(result.outcomes)} scenarios"
    if len(short) <= MOST_NAMED:
        which = listed([quoted(outcome.scenario.name) for outcome in short], "and")
    return [f"The {requirement_name(outcome.statement for outcome in short)} is not covered under {which}."]


def changes_in_words(result: Comparison) -> list[str]:
    """Returns a sentence on the scenarios' changes in capital, for a report that assesses the base separately."""
    currency = result.currency
    changes = [(change, outcome) for outcome in result.outcomes if (change := outcome.headline.change)]
    ranked = sorted(changes, key=lambda pair: pair[0].value)

    def described(change: Figure, outcome: Outcome) -> str:
        text = f"by {money(amount(change).signed(), currency)} under {quoted(outcome.scenario.name)}"
        if (statement := outcome.statement) is None:
            return text
        return f"{text} ({binding_ratio_name([statement])} {ratio_cell(statement.binding_ratio)})"

    if len(ranked) < 2:
        return [f"The capital changes {described(*pair)}." for pair in ranked]
    least, most = described(*ranked[0]), described(*ranked[-1])
    start = f"At the extremes of the {len(ranked)} scenarios, the" if len(ranked) > 2 else "The"
    return [f"{start} capital changes {least}, and {most}."]


def _charts(result: Comparison) -> list[Exhibit]:
    base = result.base.assessment
    capital = Axis.of_money("Capital", base.currency)
    charts: list[Exhibit] = []
    if len(result.swept) == 1:
        charts.append(_sweep(result, "Capital", capital, lambda row: row.capital))
        ratios = _sweep(result, "Solvency ratio", Axis("Ratio", is_percent=True), lambda row: row.solvency_ratio)
        charts.append(replace(ratios, series=[*ratios.series, *_regulatory_sweep(result)]))
    elif result.swept and not base.measures[0].capital.infinite:
        charts += _heat_map(result, capital)
    changes = [(row.scenario.name, row.headline.change) for row in result.outcomes if not row.scenario.point]
    if finite := [(name, change) for name, change in changes if change and not change.infinite][:MOST_BARS]:
        names, figures = zip(*finite, strict=True)
        series = Series.of_figures("Change", names, figures)
        axis = Axis.of_money("Change in capital", base.currency)
        charts.append(Chart(f"Change in {base.measures[0].measure.label}", "bars", Axis("Scenario"), axis, [series]))
    return [chart for chart in charts if not isinstance(chart, Chart) or chart.series]


def _sweep(result: Comparison, title: str, axis: Axis, pick: Callable[[MeasureResult], Figure | None]) -> Chart:
    asset, base = result.swept[0], result.base.assessment
    series = []
    for index, row in enumerate(base.measures[:MOST_MARKED]):
        points = [(at[0], pick(o.assessment.measures[index])) for o in result.outcomes if (at := o.scenario.point)]
        if finite := [(share, figure) for share, figure in points if figure and not figure.infinite]:
            shares, figures = zip(*finite, strict=True)
            series.append(Series.of_figures(row.measure.label, shares, figures, colour=index))
    if (today := pick(base.measures[0])) and not today.infinite and asset in result.base.allocation:
        series.append(Series("Today", [result.base.allocation[asset]], [today.value], "points", colour=BLACK))
    note = "Each line has its 95% band, which may be thinner than the line."
    title = f"{title} against {_swept_words(result, asset)}"
    return Chart(title, "lines", _swept_axis(result, asset), axis, series, note)


def _regulatory_sweep(result: Comparison) -> list[Series]:
    swept = [(outcome.scenario.point, outcome.statement) for outcome in result.outcomes if outcome.scenario.point]
    points = [(at[0], each.binding_ratio) for at, each in swept if each and each.binding_ratio is not None]
    name = capitalised(binding_ratio_name(each for _, each in swept))
    return [Series(name, [x for x, _ in points], [y for _, y in points], colour=GREY)] if points else []


def _heat_map(result: Comparison, capital: Axis) -> list[Exhibit]:
    grid = {o.scenario.point: o.headline.capital for o in result.outcomes if o.scenario.point}
    if any(figure.infinite for figure in grid.values()):
        return []
    across, down = (sorted({point[axis] for point in grid}) for axis in (0, 1))
    first, second = result.swept
    axes = _swept_axis(result, first), _swept_axis(result, second)
    headings, names = (
        [str(exact(value, "percent" if axis.is_percent else "plain")) for value in values]
        for axis, values in zip(axes, (across, down), strict=True)
    )
    series = [
        Series(f"{second} {name}", across, [grid[x, y].value for x in across])
        for name, y in zip(names, down, strict=True)
    ]
    title = f"{result.base.headline.measure.label} by {_swept_words(result, first)} and {_swept_words(result, second)}"
    rows: Rows = [[row.name, *(amount(grid[x, y]) for x in across)] for row, y in zip(series, down, strict=True)]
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
    chart = frontier_chart(result.base, result.efficient_outcomes, "Frontier of the sweep")
    return [Section("Frontier", chart)] if chart else []


def scenario_table(outcomes: Sequence[Outcome], index: int, note: str = "") -> Table:
    """Returns the outcomes' figures under the measure with this index. The first outcome is today's."""
    rows: Rows = []
    for position, outcome in enumerate(outcomes):
        row, profit = outcome.assessment.measures[index], outcome.expected_profit
        change: tuple[Cell, Cell] = (None, None)
        if position and row.change:
            change = ("not finite", None) if row.change.infinite else change_with_margin(row.change)
        name = outcome.scenario.name if position else "Today"
        ratio, earned = percent_with_margin(row.solvency_ratio, 0), percent_with_margin(row.return_on_capital)
        profits = ("no finite mean", None) if profit.infinite else with_margin(profit)
        rows.append([name, *with_margin(row.capital), *change, *ratio, *profits, *earned])
    figures = ("Capital", "Change", "Solvency ratio", "Expected profit", "Return on capital")
    columns = ["Scenario", *margin_columns(figures)]
    base = outcomes[0].assessment
    title = in_currency(f"Capital under {base.measures[index].measure.label}", base.currency)
    return Table(title, columns, rows, note, in_terminal=index == 0)


def regulatory_table(outcomes: Sequence[Outcome]) -> list[Table]:
    """Returns the outcomes' Solvency II figures, if there is a formula. The first outcome is today's."""
    portfolio = outcomes[0].assessment.portfolio
    if (today := portfolio.solvency) is None:
        return []
    rows: Rows = []
    for position, outcome in enumerate(outcomes):
        if after := outcome.statement:
            amounts = shown(today, after.eligible), shown(today, after.scr)
            change = shown(today, after.scr - today.scr).signed() if position else None
            ratios = ratio_cell(after.ratio), ratio_cell(after.mcr_ratio)
            rows.append([outcome.scenario.name if position else "Today", *amounts, change, *ratios])
    columns = ["Scenario", "Eligible own funds", "SCR", "Change", "Ratio to the SCR", "Ratio to the MCR"]
    note = "Given amounts move with each scenario, as the table of them says." if today.formula_inputs.overrides else ""
    return [Table(in_currency("Solvency II", portfolio.spec.currency), columns, rows, note, in_terminal=True)]


def allocation_table(outcomes: Sequence[Outcome]) -> Table:
    names = list(dict.fromkeys(name for outcome in outcomes for name in outcome.allocation))
    rows: Rows = []
    for outcome in outcomes:
        shares = (Number(outcome.allocation.get(name, 0), 1, "percent") for name in names)
        rows.append([outcome.scenario.name if rows else "Today", *shares])
    return Table("Shares of the assets that can be traded", ["Scenario", *names], rows)


def stepper(outcomes: Sequence[Outcome]) -> Stepper:
    frames = []
    for outcome in outcomes:
        row, profit = outcome.headline, outcome.expected_profit
        currency = outcome.assessment.currency
        ratio, ratio_margin = percent_with_margin(row.solvency_ratio, 0)
        expected: Cell = "none" if profit.infinite else amount(profit)
        cards = [
            Card(in_currency(f"Capital, {row.measure.label}", currency), amount(row.capital), margin_text(row.capital)),
            Card("Solvency ratio", ratio, str(ratio_margin or "")),
            Card(in_currency("Expected profit", currency), expected, margin_text(profit)),
        ]
        shares = [(name, Number(share, 1, "percent")) for name, share in outcome.allocation.items()]
        frames.append((outcome.scenario.name, Cards(cards), shares))
    return Stepper("Step through the allocations", frames)


def frontier_series(name: str, points: Sequence[tuple[Figure, Figure]], colour: int) -> Series:
    """Returns a line through pairs of a capital and another figure, or a marker if there is only one."""
    series = Series.of_figures(name, [x.value for x, _ in points], [y for _, y in points], colour)
    return series if len(points) > 1 else replace(series, style="points")


def frontier_chart(
    today: Outcome, curve: Sequence[Outcome], title: str, optimum: Outcome | None = None, limit: float | None = None
) -> list[Exhibit]:
    """Returns a chart of expected profit against capital, with today's position marked, if all are finite."""
    if not curve or any(row.expected_profit.infinite or row.headline.capital.infinite for row in (today, *curve)):
        return []
    groups = [(title, curve, 0), ("Today", [today], BLACK), *([("Optimum", [optimum], 1)] if optimum else [])]
    lines = [
        frontier_series(name, [(row.headline.capital, row.expected_profit) for row in rows], colour)
        for name, rows, colour in groups
    ]
    if limit is not None:
        profits = [value for line in lines for value in line.y]
        lines.append(Series("Limit", [limit] * 2, [min(profits), max(profits)], "rule", colour=GREY))
    currency, label = today.assessment.currency, today.assessment.measures[0].measure.label
    axes = Axis.of_money(f"Capital, {label}", currency), Axis.of_money("Expected profit", currency)
    return [Chart("Expected profit against capital", "lines", *axes, lines)]
