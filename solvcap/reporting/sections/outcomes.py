"""Tables and charts of several outcomes beside today's, for what-ifs and the optimiser alike."""

from collections.abc import Sequence

from solvcap.analysis.whatif.result import Outcome
from solvcap.measures.figures import Figure
from solvcap.reporting.exhibits import (
    BLACK,
    GREY,
    Axis,
    Card,
    Cards,
    Cell,
    Chart,
    Exhibit,
    Series,
    Stepper,
    Table,
    margin_columns,
)
from solvcap.reporting.numbers import Number, amount, in_currency, margin, margin_text, percent_with_margin, with_margin
from solvcap.reporting.sections.formula import ratio_cell
from solvcap.reporting.sections.formula_tree import shown


def scenario_table(outcomes: Sequence[Outcome], index: int, note: str = "") -> Table:
    """The first outcome is today's."""
    rows: list[list[Cell]] = []
    for position, outcome in enumerate(outcomes):
        row, profit = outcome.assessment.measures[index], -outcome.assessment.expected_loss
        change: list[Cell] = [None, None]
        if position and row.change:
            change = ["not finite", None] if row.change.infinite else [amount(row.change).signed(), margin(row.change)]
        rows.append(
            [
                outcome.scenario.name if position else "Today",
                *with_margin(row.capital),
                *change,
                *_percent_cells(row.solvency_ratio, 0),
                *(("no finite mean", None) if profit.infinite else with_margin(profit)),
                *_percent_cells(row.return_on_capital),
            ]
        )
    figures = ("Capital", "Change", "Solvency ratio", "Expected profit", "Return on capital")
    columns = ["Scenario", *margin_columns(figures)]
    base = outcomes[0].assessment
    title = in_currency(f"Capital under {base.measures[index].measure.label}", base.portfolio.spec.currency)
    return Table(title, columns, rows, note, in_terminal=index == 0)


def regulatory_table(outcomes: Sequence[Outcome]) -> list[Table]:
    """The first outcome is today's."""
    portfolio = outcomes[0].assessment.portfolio
    if (today := portfolio.solvency) is None:
        return []
    rows: list[list[Cell]] = []
    for position, outcome in enumerate(outcomes):
        if own := outcome.assessment.portfolio.solvency:
            amounts = shown(today, own.eligible), shown(today, own.scr)
            change = shown(today, own.scr - today.scr).signed() if position else None
            ratios = ratio_cell(own.ratio), ratio_cell(own.mcr_ratio)
            rows.append([outcome.scenario.name if position else "Today", *amounts, change, *ratios])
    columns = ["Scenario", "Eligible own funds", "SCR", "Change", "Ratio to the SCR", "Ratio to the MCR"]
    note = "Given amounts move with each scenario, as the table of them says." if today.facts.given else ""
    return [Table(in_currency("Solvency II", portfolio.spec.currency), columns, rows, note, in_terminal=True)]


def _percent_cells(figure: Figure | None, most_decimals: int = 1) -> tuple[Cell, Cell]:
    return percent_with_margin(figure, most_decimals) if figure else ("none", None)


def allocation_table(outcomes: Sequence[Outcome]) -> Table:
    names = list(dict.fromkeys(name for outcome in outcomes for name in outcome.allocation))
    rows: list[list[Cell]] = [
        [
            outcome.scenario.name if position else "Today",
            *(Number(outcome.allocation.get(name, 0), 1, "percent") for name in names),
        ]
        for position, outcome in enumerate(outcomes)
    ]
    return Table("Shares of the assets that can be traded", ["Scenario", *names], rows)


def stepper(outcomes: Sequence[Outcome]) -> Stepper:
    frames = []
    for outcome in outcomes:
        row, profit = outcome.assessment.measures[0], -outcome.assessment.expected_loss
        currency = outcome.assessment.portfolio.spec.currency
        ratio, ratio_margin = _percent_cells(row.solvency_ratio, 0)
        expected: Cell = "none" if profit.infinite else amount(profit)
        cards = [
            Card(in_currency(f"Capital, {row.measure.label}", currency), amount(row.capital), margin_text(row.capital)),
            Card("Solvency ratio", ratio, str(ratio_margin or "")),
            Card(in_currency("Expected profit", currency), expected, margin_text(profit)),
        ]
        shares = [(name, Number(share, 1, "percent")) for name, share in outcome.allocation.items()]
        frames.append((outcome.scenario.name, Cards(cards), shares))
    return Stepper("Step through the allocations", frames)


def frontier_chart(
    today: Outcome, curve: Sequence[Outcome], title: str, optimum: Outcome | None = None, limit: float | None = None
) -> list[Exhibit]:
    """Expected profit against capital, with today's position marked."""

    def series(name: str, outcomes: Sequence[Outcome], colour: int) -> Series:
        profits = [-outcome.assessment.expected_loss for outcome in outcomes]
        capitals = [outcome.assessment.measures[0].capital.value for outcome in outcomes]
        values, errors = [profit.value for profit in profits], [profit.half_width for profit in profits]
        return Series(name, capitals, values, "line" if len(outcomes) > 1 else "points", errors, colour)

    assessments = [outcome.assessment for outcome in (today, *curve)]
    if not curve or any(row.expected_loss.infinite or row.measures[0].capital.infinite for row in assessments):
        return []
    lines = [
        series(title, curve, 0),
        series("Today", [today], BLACK),
        *([series("Optimum", [optimum], 1)] if optimum else []),
    ]
    if limit is not None:
        profits = [value for line in lines for value in line.y]
        lines.append(Series("Limit", [limit] * 2, [min(profits), max(profits)], "rule", colour=GREY))
    currency, label = today.assessment.portfolio.spec.currency, today.assessment.measures[0].measure.label
    axes = Axis(in_currency(f"Capital, {label}", currency)), Axis(in_currency("Expected profit", currency))
    return [Chart("Expected profit against capital", "lines", *axes, lines)]
