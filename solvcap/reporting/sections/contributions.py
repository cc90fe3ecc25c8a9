"""Euler contributions."""

from collections.abc import Mapping, Sequence

from solvcap.analysis.results import Assessment, MeasureResult
from solvcap.measures.figures import Figure
from solvcap.reporting.exhibits import Axis, Cell, Chart, Section, Series, Table
from solvcap.reporting.numbers import amount, decimals_for, in_currency, margin, with_margin

MEASURES_A_TABLE = 4
MOST_BARS = 15
NOTE = (
    "Each component's average loss in the years that the measure weights. Contributions add up to the capital; a "
    "negative one is a profit even in those years."
)


def contributions(result: Assessment) -> list[Section]:
    finite = [row for row in result.measures if row.contributions]
    if not finite or len(finite[0].contributions) < 2:
        return []
    currency = result.portfolio.spec.currency
    parts = [(row, row.contributions) for row in finite]
    tables = adding_up(in_currency("Contributions to capital", currency), "Component", parts, NOTE)
    return [Section("Contributions", tables)]


def drivers_chart(row: MeasureResult, currency: str | None) -> list[Chart]:
    if len(row.contributions) < 2:
        return []
    largest = sorted(row.contributions.items(), key=lambda item: -abs(item[1].value))[:MOST_BARS]
    names, figures = zip(*sorted(largest, key=lambda item: -item[1].value), strict=True)
    series = Series(
        row.measure.label, names, [part.value for part in figures], errors=[part.half_width for part in figures]
    )
    note = f"The {MOST_BARS} largest of {len(row.contributions)}." if len(row.contributions) > MOST_BARS else ""
    axes = Axis("Component"), Axis(in_currency("Contribution", currency))
    return [Chart(f"What drives {row.measure.label}", "bars", *axes, [series], note)]


def adding_up(
    title: str, heading: str, parts: Sequence[tuple[MeasureResult, Mapping[str, Figure]]], note: str
) -> list[Table]:
    """Tables with a column for each measure, whose rows add up to its capital."""
    tables = []
    for start in range(0, len(parts), MEASURES_A_TABLE):
        columns, total = [heading], list[Cell](["Capital"])
        rows: list[list[Cell]] = [[name] for name in parts[0][1]]
        for result, figures in parts[start : start + MEASURES_A_TABLE]:
            places = decimals_for(figures.values())
            columns += [result.measure.label, "±"]
            total += [amount(result.capital).named(formula="SUM({above})"), margin(result.capital)]
            for row, figure in zip(rows, figures.values(), strict=True):
                row += with_margin(figure, places)
        tables.append(Table(title, columns, [*rows, total], note, has_total=True))
    return tables
