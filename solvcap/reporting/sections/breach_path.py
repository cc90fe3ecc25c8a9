"""The typical way to a breach within the plan, and where it falls short of the central path."""

from solvcap.analysis.project.result import Projection
from solvcap.projection.paths import SOURCES
from solvcap.reporting.exhibits import (
    Axis,
    Cell,
    Chart,
    Prose,
    Section,
    Series,
    Table,
    margin_columns,
)
from solvcap.reporting.numbers import (
    in_currency,
    money,
    percent,
    percent_with_margin,
    roughly,
    with_margin,
)

YEAR = Axis("End of year", is_whole=True)
SOURCE_NAMES = dict(zip(SOURCES, ("Investments", "Underwriting", "Reserves", "Operational and default"), strict=True))
ITEMS = (  # of the central plan's result, in the order of the sources that they make up
    ("investments",),
    ("premiums", "expenses", "claims_and_reinsurance"),
    ("unwinding_of_reserves", "discount_on_new_claims"),
    ("operational_and_default",),
)
NOTABLE_SHORTFALL = 0.05  # of the largest


def _shortfalls(result: Projection) -> list[tuple[str, float]]:
    """By how much the paths that breach earn less than the central one: the notable sources, largest first."""
    gaps = {
        source: sum(
            sum(year.central.result[item] for item in items) - own.results[source].value
            for own, year in zip(result.typical_breach, result.years, strict=True)
        )
        for source, items in zip(SOURCES, ITEMS, strict=True)
    }
    least = NOTABLE_SHORTFALL * max(gaps.values())
    return sorted(((source, gap) for source, gap in gaps.items() if gap > least), key=lambda item: -item[1])


def typical_breach(result: Projection) -> list[Section]:
    path, currency = result.typical_breach, result.portfolio.spec.currency
    if not path:
        return []
    likeliest = max(range(len(path)), key=lambda index: path[index].first_breach.value)
    text = f"Of the paths that breach, {percent(path[likeliest].first_breach, 0)} first do so in year {likeliest + 1}."
    ends_lower = path[-1].own_funds.value < result.years[-1].central.own_funds
    if ends_lower and (shortfalls := _shortfalls(result)):
        gaps = [f"{SOURCE_NAMES[source].lower()} by {money(roughly(gap), currency)}" for source, gap in shortfalls]
        text += f" Over the plan they fall short of the central path, on average, in {', '.join(gaps)}."
    rows: list[list[Cell]] = [
        [
            f"Year {index}",
            *percent_with_margin(own.first_breach, 0),
            *(cell for figure in (*own.results.values(), own.own_funds) for cell in with_margin(figure)),
        ]
        for index, own in enumerate(path, 1)
    ]
    columns = ["", *margin_columns(["First breach", *SOURCE_NAMES.values(), "Own funds"])]
    years, start = list(range(len(path) + 1)), result.today.own_funds
    series = [
        Series("Central path", years, [start, *(year.central.own_funds for year in result.years)]),
        Series(
            "Mean of the paths that breach",
            years,
            [start, *(own.own_funds.value for own in path)],
            errors=[0, *(own.own_funds.half_width for own in path)],
        ),
    ]
    note = "A path that is ruined keeps the own funds that it had then."
    chart = Chart("The typical path to a breach", "lines", YEAR, Axis(in_currency("Own funds", currency)), series, note)
    table = Table(in_currency("Mean results of those paths", currency), columns, rows)
    return [Section("Path to a breach", [Prose([text], in_terminal=True), chart, table])]
