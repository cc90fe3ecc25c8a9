"""How the plan may go: quantiles, the probabilities of a breach and of ruin, the typical breach, and stresses."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from solvcap.analysis.project.accounts import Accounts
from solvcap.analysis.project.result import BreachProbabilities, Projection, Variant
from solvcap.measures.figures import Figure
from solvcap.projection.paths import SOURCES
from solvcap.reporting.charts import BLACK, Axis, Chart, Series
from solvcap.reporting.exhibits import Card, Cards, Cell, Exhibit, Prose, Rows, Section, Table, margin_columns, warnings
from solvcap.reporting.numbers import (
    exact,
    in_currency,
    money,
    percent,
    percent_with_margin,
    probability,
    probability_in_words,
    probability_range,
    probability_with_range,
    roughly,
    with_margin,
    with_margins,
)
from solvcap.reporting.sections.formula import (
    binding_ratio_name,
    covers_today,
    own_funds_card,
    own_funds_shown,
    ratio_cell,
    requirement_name,
)
from solvcap.reporting.sections.summary import capital_card

SAME_PROBABILITY = 1e-9  # Sums over the same paths differ by less than this share, from rounding.
YEAR = Axis("End of year", is_whole=True)
SOURCE_NAMES = dict(zip(SOURCES, ("Investments", "Underwriting", "Reserves", "Operational and default"), strict=True))
NOTABLE_SHORTFALL = 0.05  # A source is named if its shortfall exceeds this share of the largest.


def plan_sections(result: Projection) -> list[Section]:
    opening = Prose.lead([*plan_in_words(result), *covers_today(result.portfolio)])
    first: list[Exhibit] = [opening, *warnings(result.warnings), _cards(result), *plan_exhibits(result)]
    return [Section("Summary", first), Section("Quantiles", _quantiles(result)), *plan_risks(result)]


def plan_exhibits(result: Projection) -> list[Exhibit]:
    return [*_fans(result), _probability_table(result), _measures(result)]


def plan_risks(result: Projection) -> list[Section]:
    return [*typical_breach(result), *_variants(result)]


def _required(result: Projection) -> str:
    """Returns the name of the requirement whose breach is every breach, or of both if there is none such."""
    probabilities = result.years[-1].chances
    if not (probabilities.scr_breach and probabilities.mcr_breach and result.today.statement):
        return "the capital"
    each = {"SCR": probabilities.scr_breach, "MCR": probabilities.mcr_breach}
    names = [name for name, figure in each.items() if _are_same(figure, probabilities.breach)]
    if len(names) == 1:
        return f"the {names[0]}"
    return f"the {result.today.statement.binding}" if names else "the SCR or the MCR"


def _are_same(first: Figure, second: Figure) -> bool:
    return math.isclose(first.value, second.value, rel_tol=SAME_PROBABILITY)


def _ratio_title(result: Projection) -> str:
    """Returns the title of the paths' ratio, which on each path is to whichever requirement binds there."""
    required = _required(result)
    if all(f"the {end.statement.binding}" == required for end in result.central_path if end.statement):
        return f"The ratio to {required}"
    return "The ratio to the SCR or the MCR, whichever binds"


def plan_in_words(result: Projection, *, with_today: bool = True) -> list[str]:
    last, count, currency = result.years[-1], len(result.years), result.currency
    within = f"Within {count} years" if count > 1 else "Within a year"
    text = (
        f"{within}, the chance that own funds fall below {_required(result)} is "
        f"{probability_in_words(last.chances.breach)}, and that of ruin {probability_in_words(last.chances.ruin)}."
    )
    if result.today.own_funds < 0:
        text += " Only year ends count, so today's deficit is not yet ruin."
    funds = f" from {money(own_funds_shown(result.portfolio), currency)}" if with_today else ""
    final = money(roughly(last.central.own_funds, 4), currency)
    central = f"If every year goes as expected, own funds go{funds} to {final}"
    if result.today.ratio is not None and last.central.ratio is not None:
        name = binding_ratio_name(end.statement for end in result.central_path) if result.today.statement else "ratio"
        start = f" from {ratio_cell(result.today.ratio)}" if with_today else ""
        central += f", and the {name}{start} to {ratio_cell(last.central.ratio)}"
    return [text, f"{central}."]


def _cards(result: Projection) -> Cards:
    last = result.years[-1].chances
    capital = capital_card("Capital to last the plan", result.measures[0].capital, result.currency)
    breach = Card(f"Chance of falling below {_required(result)}", probability(last.breach.value))
    ruin = Card("Chance of ruin", probability(last.ruin.value))
    return Cards([own_funds_card(result.portfolio), capital, breach, ruin])


def _fans(result: Projection) -> list[Chart]:
    years, spec = list(range(len(result.years) + 1)), result.portfolio.spec

    def lines(today: float, quantiles: Sequence[Mapping[float, Figure]]) -> list[Series]:
        paths = {level: [today, *(year[level].value for year in quantiles)] for level in quantiles[0]}
        return [
            Series(str(exact(level, "percent")), years, path, colour=BLACK if level == 0.5 else 0)
            for level, path in paths.items()
        ]

    def rule(name: str, level: float, colour: int) -> Series:
        return Series(name, [0, years[-1]], [level, level], "rule", colour=colour)

    note = "From the bottom: the quantiles at 0.5%, 5%, 25%, 50% (black), 75% and 95%."
    funds = lines(result.today.own_funds, [year.own_funds for year in result.years])
    charts = [Chart("Own funds", "fan", YEAR, Axis.of_money("Own funds", spec.currency), funds, note)]
    ratios = [year.ratio for year in result.years if year.ratio]
    if result.today.ratio is not None and len(ratios) == len(result.years):
        target = [rule("Target", spec.own_target, 2)] if spec.own_target and spec.own_target != 1 else []
        series = [*lines(result.today.ratio, ratios), rule("100%", 1.0, 1), *target]
        charts.insert(0, Chart(_ratio_title(result), "fan", YEAR, Axis("Ratio", is_percent=True), series, note))
    return charts


def _shown_probabilities(result: Projection) -> dict[str, str]:
    """Returns the names of the probabilities to show, by heading. That of either breach is left out if repeated."""
    if not result.portfolio.solvency:
        return {"Below the capital": "breach", "Ruin": "ruin"}
    every = [*(year.chances for year in result.years), *(variant.chances for variant in result.variants)]
    is_repeated = any(
        all(_are_same(getattr(each, name), each.breach) for each in every) for name in ("scr_breach", "mcr_breach")
    )
    either = {} if is_repeated else {"Below either": "breach"}
    return either | {"Below the SCR": "scr_breach", "Below the MCR": "mcr_breach", "Ruin": "ruin"}


def _probability_columns(result: Projection) -> list[str]:
    return [text for name in _shown_probabilities(result) for text in (name, "95% range")]


def _probability_cells(result: Projection, probabilities: BreachProbabilities) -> list[Cell]:
    figures = (getattr(probabilities, name) for name in _shown_probabilities(result).values())
    return [cell for figure in figures for cell in (probability_with_range(figure), probability_range(figure))]


def _probability_table(result: Projection) -> Table:
    rows: Rows = [
        [f"Year {index}", ratio_cell(year.central.ratio), *_probability_cells(result, year.chances)]
        for index, year in enumerate(result.years, 1)
    ]
    columns = ["By the end of", "Central ratio", *_probability_columns(result)]
    note = "Each is that of any year end so far." + _binding_note(year.central for year in result.years)
    return Table("The chances of a breach and of ruin", columns, rows, note, in_terminal=True)


def _binding_note(accounts: Iterable[Accounts]) -> str:
    name = requirement_name(year_end.statement for year_end in accounts)
    return f" The central ratio is to the {name}, as that binds." if "MCR" in name else ""


def _measures(result: Projection) -> Table:
    rows: Rows = [[row.measure.label, *with_margin(row.capital)] for row in result.measures]
    note = "Of the largest cumulative loss at any year end, after tax and before dividends."
    if any(row.measure.profit_credit < 1 for row in result.measures):
        note += " As far as a measure takes no credit for profit, each year's expected profit is taken out before tax."
    title = in_currency("Capital needed to last the plan", result.currency)
    return Table(title, ["Measure", "Capital", "±"], rows, note, in_terminal=True)


def _quantiles(result: Projection) -> list[Table]:
    levels = margin_columns(str(exact(level, "percent")) for level in result.years[0].own_funds)
    funds: Rows = []
    ratios: Rows = []
    for index, year in enumerate(result.years, 1):
        funds.append([f"Year {index}", *with_margins([*year.own_funds.values(), year.mean_own_funds])])
        if year.ratio:
            ratios.append([f"Year {index}", *chain.from_iterable(map(percent_with_margin, year.ratio.values()))])
    tables = [Table(in_currency("Own funds", result.currency), ["End of", *levels, "Mean", "±"], funds)]
    return [*tables, Table(_ratio_title(result), ["End of", *levels], ratios)] if ratios else tables


def _variants(result: Projection) -> list[Section]:
    if not result.variants:
        return []
    plans = [Variant("The plan", "", tuple(result.central_path), result.years[-1].chances), *result.variants]
    years = list(range(len(result.years) + 1))
    ratios: Rows = [[plan.name, *(ratio_cell(end.ratio) for end in plan.accounts)] for plan in plans]
    probabilities: Rows = [[plan.name, *_probability_cells(result, plan.chances)] for plan in plans]
    series = [
        Series(plan.name, years, [end.ratio or 0 for end in plan.accounts])
        for plan in plans[:8]
        if all(end.ratio is not None for end in plan.accounts)
    ]
    note = "A stress happens today, and the plan then runs on from the stressed balance sheet."
    if result.portfolio.spec.plan.tax_rate:
        note += " Its loss is set against later profits for tax, and its gain is taxed."
    note += _binding_note(end for plan in plans for end in plan.accounts)
    columns = ["Under", "Today", *(f"Year {year}" for year in years[1:])]
    exhibits: list[Exhibit] = [
        *([Chart("The central ratio", "lines", YEAR, Axis("Ratio", is_percent=True), series)] if series else []),
        Table("The central ratio at each year end", columns, ratios, note),
        Table("The chances within the plan", ["Under", *_probability_columns(result)], probabilities, in_terminal=True),
    ]
    return [Section("Plan under stress", exhibits)]


def typical_breach(result: Projection) -> list[Section]:
    path, currency = result.typical_breach, result.currency
    if not path:
        return []
    likeliest = max(range(len(path)), key=lambda index: path[index].first_breach.value)
    text = f"Of the paths that breach, {percent(path[likeliest].first_breach, 0)} first do so in year {likeliest + 1}."
    least = NOTABLE_SHORTFALL * max(result.shortfalls.values())
    notable = sorted((item for item in result.shortfalls.items() if item[1] > least), key=lambda item: -item[1])
    if notable and path[-1].own_funds.value < result.years[-1].central.own_funds:
        gaps = [f"{SOURCE_NAMES[source].lower()} by {money(roughly(gap), currency)}" for source, gap in notable]
        text += f" Over the plan they fall short of the central path, on average, in {', '.join(gaps)}."
    rows: Rows = [
        [f"Year {k}", *percent_with_margin(end.first_breach, 0), *with_margins([*end.results.values(), end.own_funds])]
        for k, end in enumerate(path, 1)
    ]
    columns = ["", *margin_columns(["First breach", *SOURCE_NAMES.values(), "Own funds"])]
    years, start = list(range(len(path) + 1)), result.today.own_funds
    means = [Figure(start, 0, (start, start)), *(year.own_funds for year in path)]
    series = [
        Series("Central path", years, [end.own_funds for end in result.central_path]),
        Series.of_figures("Mean of the paths that breach", years, means),
    ]
    note = "A path that is ruined keeps the own funds that it had then."
    chart = Chart("The typical path to a breach", "lines", YEAR, Axis.of_money("Own funds", currency), series, note)
    table = Table(in_currency("Mean results of those paths", currency), columns, rows)
    return [Section("Path to a breach", [Prose([text], in_terminal=True), chart, table])]
