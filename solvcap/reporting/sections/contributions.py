"""Euler contributions."""

from solvcap.analysis.results import Assessment, MeasureResult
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
    groups = [finite[start : start + MEASURES_A_TABLE] for start in range(0, len(finite), MEASURES_A_TABLE)]
    return [Section("Contributions", [_chart(finite[0], currency), *(_table(group, currency) for group in groups)])]


def _chart(row: MeasureResult, currency: str | None) -> Chart:
    largest = sorted(row.contributions.items(), key=lambda item: -abs(item[1].value))[:MOST_BARS]
    names, figures = zip(*sorted(largest, key=lambda item: -item[1].value), strict=True)
    series = Series(
        row.measure.label, names, [part.value for part in figures], errors=[part.half_width for part in figures]
    )
    note = f"The {MOST_BARS} largest of {len(row.contributions)}." if len(row.contributions) > MOST_BARS else ""
    axes = Axis("Component"), Axis(in_currency("Contribution", currency))
    return Chart(f"What drives {row.measure.label}", "bars", *axes, [series], note)


def _table(measures: list[MeasureResult], currency: str | None) -> Table:
    columns, total = ["Component"], list[Cell](["Capital"])
    rows: list[list[Cell]] = [[name] for name in measures[0].contributions]
    for result in measures:
        places = decimals_for(result.contributions.values())
        columns += [result.measure.label, "±"]
        total += [amount(result.capital).named(formula="SUM({above})"), margin(result.capital)]
        for row, part in zip(rows, result.contributions.values(), strict=True):
            row += with_margin(part, places)
    return Table(in_currency("Contributions to capital", currency), columns, [*rows, total], NOTE, has_total=True)
