"""Euler contributions."""

from collections.abc import Mapping, Sequence

from solvcap.analysis.results import Assessment, MeasureResult
from solvcap.measures.figures import Figure
from solvcap.reporting.exhibits import Axis, Cell, Chart, Section, Series, Table, margin_columns
from solvcap.reporting.numbers import SUM_ABOVE, amount, decimals_for, in_currency, margin, with_margin
from solvcap.reporting.words import readable

MEASURES_A_TABLE = 4
MOST_BARS = 15
NOTE = (
    "Each component's average loss in the years that the measure weights. Contributions add up to the capital; a "
    "negative one is a profit even in those years."
)
CREDIT_NOTE = " Where a measure takes no credit for expected profit, neither does any component."
INSIDE_NOTE = (
    "How much less the same years would have cost with that one risk held still, or with no catastrophe. These are "
    "parts of the contributions above, and may overlap."
)
RISK_NAMES = {
    "interest_rate": "Interest rate, net of liabilities",
    "severity": "Uncertain severity",
    "inflation": "Claims inflation",
}


def contributions(result: Assessment) -> list[Section]:
    finite = [row for row in result.measures if row.contributions]
    if not finite or len(finite[0].contributions) < 2:
        return []
    currency = result.portfolio.spec.currency
    moving = {name for row in finite for name in _not_zero(row.contributions)}
    if not moving:
        return []
    parts = [(row, {name: part for name, part in row.contributions.items() if name in moving}) for row in finite]
    note = NOTE + CREDIT_NOTE if any(row.uncredited_profit for row in finite) else NOTE
    tables = adding_up(in_currency("Contributions to capital", currency), "Component", parts, note)
    return [Section("Contributions", [*tables, *_of_risks(result, currency)])]


def _not_zero(figures: Mapping[str, Figure]) -> dict[str, Figure]:
    return {name: figure for name, figure in figures.items() if figure.value or figure.half_width}


def _of_risks(result: Assessment, currency: str | None) -> list[Table]:
    shown = result.breakdown.risk_contributions[:MEASURES_A_TABLE] if result.breakdown else ()
    if not shown:
        return []
    rows: list[list[Cell]] = [[risk_name(risk)] for risk in shown[0].risks]
    for measure in shown:
        places = decimals_for(measure.risks.values())
        for row, figure in zip(rows, measure.risks.values(), strict=True):
            row += with_margin(figure, places)
    columns = ["Risk", *margin_columns(measure.label for measure in shown)]
    return [Table(in_currency("Risks inside those components", currency), columns, rows, INSIDE_NOTE)]


def risk_name(risk: str) -> str:
    return RISK_NAMES.get(risk, risk.replace("_", " ").capitalize())


def drivers_chart(row: MeasureResult, currency: str | None) -> list[Chart]:
    parts = _not_zero(row.contributions_above_mean or row.contributions)
    if len(row.contributions) < 2 or not parts:
        return []
    largest = sorted(parts.items(), key=lambda item: -abs(item[1].value))[:MOST_BARS]
    names, figures = zip(*sorted(largest, key=lambda item: -item[1].value), strict=True)
    series = Series.of_figures(row.measure.label, list(map(readable, names)), figures)
    note = f"The {MOST_BARS} largest of {len(parts)}." if len(parts) > MOST_BARS else ""
    title = "Contribution above the mean" if row.contributions_above_mean else "Contribution"
    axes = Axis("Component"), Axis(in_currency(title, currency))
    return [Chart(f"What drives {row.measure.label}", "bars", *axes, [series], note)]


def adding_up(
    title: str, heading: str, parts: Sequence[tuple[MeasureResult, Mapping[str, Figure]]], note: str
) -> list[Table]:
    """Tables with a column for each measure, whose rows add up to its capital."""
    tables = []
    for start in range(0, len(parts), MEASURES_A_TABLE):
        columns = [heading]
        total: list[Cell] = ["Capital"]
        rows: list[list[Cell]] = [[readable(name)] for name in parts[0][1]]
        for result, figures in parts[start : start + MEASURES_A_TABLE]:
            places = decimals_for(figures.values())
            columns += [result.measure.label, "±"]
            total += [amount(result.capital).named(formula=SUM_ABOVE), margin(result.capital)]
            for row, figure in zip(rows, figures.values(), strict=True):
                row += with_margin(figure, places)
        tables.append(Table(title, columns, [*rows, total], note, has_total=True))
    return tables
