"""How the plan may go: fans, the chances of a breach and of ruin, and the plan under stress."""

import math
from collections.abc import Iterable, Mapping, Sequence

from solvcap.analysis.project.accounts import Accounts
from solvcap.analysis.project.result import BreachProbabilities, Projection
from solvcap.measures.figures import Figure
from solvcap.reporting.exhibits import (
    BLACK,
    Axis,
    Card,
    Cards,
    Cell,
    Chart,
    Exhibit,
    Prose,
    Section,
    Series,
    Table,
    margin_columns,
    warnings,
)
from solvcap.reporting.numbers import (
    amount,
    chance,
    chance_in_words,
    chance_range,
    chance_with_range,
    exact,
    in_currency,
    margin_text,
    money,
    percent_with_margin,
    roughly,
    with_margin,
)
from solvcap.reporting.sections.breach_path import YEAR, typical_breach
from solvcap.reporting.sections.formula import (
    binding_ratio_name,
    covers_today,
    own_funds_shown,
    ratio_cell,
    requirement_name,
)

SAME_CHANCE = 1e-9  # relative; sums over the same paths differ only by rounding


def plan_sections(result: Projection) -> list[Section]:
    lead = Prose([*plan_in_words(result), *covers_today(result.portfolio)], "lead", in_terminal=True)
    first: list[Exhibit] = [lead, *warnings(result.warnings), _cards(result), *plan_exhibits(result)]
    return [Section("Summary", first), Section("Quantiles", _quantiles(result)), *plan_risks(result)]


def plan_exhibits(result: Projection) -> list[Exhibit]:
    return [*_fans(result), _chances(result), _measures(result)]


def plan_risks(result: Projection) -> list[Section]:
    return [*typical_breach(result), *_variants(result)]


def _required(result: Projection) -> str:
    """The requirement whose breach is every breach, if there is one such."""
    chances = result.years[-1].chances
    if not (chances.scr_breach and chances.mcr_breach and result.today.statement):
        return "the capital"
    each = {"SCR": chances.scr_breach, "MCR": chances.mcr_breach}
    names = [name for name, own in each.items() if math.isclose(own.value, chances.breach.value, rel_tol=SAME_CHANCE)]
    if len(names) == 1:
        return f"the {names[0]}"
    return f"the {result.today.statement.binding}" if names else "the SCR or the MCR"


def _central_ratio_name(result: Projection) -> str:
    statements = [result.today.statement, *(year.central.statement for year in result.years)]
    return binding_ratio_name(statements) if result.portfolio.solvency else "ratio"


def _ratio_title(result: Projection) -> str:
    """On each path the ratio is to whichever requirement binds there."""
    required, statements = _required(result), (result.today, *(year.central for year in result.years))
    if all(f"the {own.statement.binding}" == required for own in statements if own.statement):
        return f"The ratio to {required}"
    return "The ratio to the SCR or the MCR, whichever binds"


def plan_in_words(result: Projection, *, with_today: bool = True) -> list[str]:
    last, count, currency = result.years[-1], len(result.years), result.portfolio.spec.currency
    within = f"Within {count} years" if count > 1 else "Within a year"
    text = (
        f"{within}, the chance that own funds fall below {_required(result)} is "
        f"{chance_in_words(last.chances.breach)}, and that of ruin {chance_in_words(last.chances.ruin)}."
    )
    if result.today.own_funds < 0:
        text += " Only year ends count, so today's deficit is not yet ruin."
    funds, ratio = (
        f" from {money(own_funds_shown(result.portfolio), currency)}",
        f" from {ratio_cell(result.today.ratio)}",
    )
    if not with_today:
        funds = ratio = ""
    central = (
        f"If every year goes as expected, own funds go{funds} to {money(roughly(last.central.own_funds, 4), currency)}"
    )
    if result.today.ratio is not None and last.central.ratio is not None:
        central += f", and the {_central_ratio_name(result)}{ratio} to {ratio_cell(last.central.ratio)}"
    return [text, f"{central}."]


def _cards(result: Projection) -> Cards:
    currency, headline, last = result.portfolio.spec.currency, result.measures[0], result.years[-1]
    return Cards(
        [
            Card(in_currency("Own funds", currency), own_funds_shown(result.portfolio).named("own_funds"), "today"),
            Card(
                in_currency("Capital to last the plan", currency),
                amount(headline.capital).named("capital"),
                margin_text(headline.capital),
            ),
            Card(f"Chance of falling below {_required(result)}", chance(last.chances.breach.value)),
            Card("Chance of ruin", chance(last.chances.ruin.value)),
        ]
    )


def _fans(result: Projection) -> list[Chart]:
    years, spec = list(range(len(result.years) + 1)), result.portfolio.spec

    def lines(today: float, quantiles: Sequence[Mapping[float, Figure]]) -> list[Series]:
        return [
            Series(
                str(exact(level, "percent")),
                years,
                [today, *(own[level].value for own in quantiles)],
                colour=BLACK if level == 0.5 else 0,
            )
            for level in quantiles[0]
        ]

    def rule(name: str, level: float, colour: int) -> Series:
        return Series(name, [0, years[-1]], [level, level], "rule", colour=colour)

    note = "From the bottom: the quantiles at 0.5%, 5%, 25%, 50% (black), 75% and 95%."
    funds = lines(result.today.own_funds, [year.own_funds for year in result.years])
    charts = [Chart("Own funds", "fan", YEAR, Axis(in_currency("Own funds", spec.currency)), funds, note)]
    ratios = [year.ratio for year in result.years if year.ratio]
    if result.today.ratio is not None and len(ratios) == len(result.years):
        target = [rule("Target", spec.own_target, 2)] if spec.own_target and spec.own_target != 1 else []
        series = [*lines(result.today.ratio, ratios), rule("100%", 1.0, 1), *target]
        charts.insert(0, Chart(_ratio_title(result), "fan", YEAR, Axis("Ratio", is_percent=True), series, note))
    return charts


def _shown_chances(result: Projection) -> dict[str, str]:
    """Returns the names of the probabilities to show, by heading. That of either breach is left out if repeated."""
    if not result.portfolio.solvency:
        return {"Below the capital": "breach", "Ruin": "ruin"}
    every = [*(year.chances for year in result.years), *(own.chances for own in result.variants)]
    is_repeated = any(
        all(math.isclose(getattr(own, name).value, own.breach.value, rel_tol=SAME_CHANCE) for own in every)
        for name in ("scr_breach", "mcr_breach")
    )
    either = {} if is_repeated else {"Below either": "breach"}
    return either | {"Below the SCR": "scr_breach", "Below the MCR": "mcr_breach", "Ruin": "ruin"}


def _chance_columns(result: Projection) -> list[str]:
    return [text for name in _shown_chances(result) for text in (name, "95% range")]


def _chance_cells(result: Projection, chances: BreachProbabilities) -> list[Cell]:
    figures = (getattr(chances, name) for name in _shown_chances(result).values())
    return [cell for figure in figures for cell in (chance_with_range(figure), chance_range(figure))]


def _chances(result: Projection) -> Table:
    rows: list[list[Cell]] = [
        [f"Year {index}", ratio_cell(year.central.ratio), *_chance_cells(result, year.chances)]
        for index, year in enumerate(result.years, 1)
    ]
    columns = ["By the end of", "Central ratio", *_chance_columns(result)]
    note = "Each is that of any year end so far." + _binding_note(year.central for year in result.years)
    return Table("The chances of a breach and of ruin", columns, rows, note, in_terminal=True)


def _binding_note(accounts: Iterable[Accounts]) -> str:
    name = requirement_name(own.statement for own in accounts)
    return f" The central ratio is to the {name}, as that binds." if "MCR" in name else ""


def _measures(result: Projection) -> Table:
    rows: list[list[Cell]] = [[row.measure.label, *with_margin(row.capital)] for row in result.measures]
    note = "Of the largest cumulative loss at any year end, after tax and before dividends."
    if any(row.measure.profit_credit < 1 for row in result.measures):
        note += " As far as a measure takes no credit for profit, each year's expected profit is taken out before tax."
    title = in_currency("Capital needed to last the plan", result.portfolio.spec.currency)
    return Table(title, ["Measure", "Capital", "±"], rows, note, in_terminal=True)


def _quantiles(result: Projection) -> list[Table]:
    levels = margin_columns(str(exact(level, "percent")) for level in result.years[0].own_funds)
    funds: list[list[Cell]] = [
        [
            f"Year {index}",
            *(cell for figure in (*year.own_funds.values(), year.mean_own_funds) for cell in with_margin(figure)),
        ]
        for index, year in enumerate(result.years, 1)
    ]
    ratios: list[list[Cell]] = [
        [
            f"Year {index}",
            *(cell for figure in year.ratio.values() for cell in percent_with_margin(figure)),
        ]
        for index, year in enumerate(result.years, 1)
        if year.ratio
    ]
    tables = [Table(in_currency("Own funds", result.portfolio.spec.currency), ["End of", *levels, "Mean", "±"], funds)]
    return [*tables, Table(_ratio_title(result), ["End of", *levels], ratios)] if ratios else tables


def _variants(result: Projection) -> list[Section]:
    if not result.variants:
        return []
    plan = ("The plan", [result.today, *(year.central for year in result.years)], result.years[-1].chances)
    everything = [plan, *((own.name, list(own.accounts), own.chances) for own in result.variants)]
    years = list(range(len(result.years) + 1))
    ratios: list[list[Cell]] = [[name, *(ratio_cell(own.ratio) for own in path)] for name, path, _ in everything]
    chances: list[list[Cell]] = [[name, *_chance_cells(result, own)] for name, _, own in everything]
    series = [
        Series(name, years, [own.ratio or 0 for own in path])
        for name, path, _ in everything[:8]
        if all(own.ratio is not None for own in path)
    ]
    note = "A stress happens today, and the plan then runs on from the stressed balance sheet."
    if result.portfolio.spec.plan.tax_rate:
        note += " Its loss is set against later profits for tax, and its gain is taxed."
    note += _binding_note(own for _, path, _ in everything for own in path)
    exhibits: list[Exhibit] = [
        *([Chart("The central ratio", "lines", YEAR, Axis("Ratio", is_percent=True), series)] if series else []),
        Table(
            "The central ratio at each year end",
            ["Under", "Today", *(f"Year {year}" for year in years[1:])],
            ratios,
            note,
        ),
        Table("The chances within the plan", ["Under", *_chance_columns(result)], chances, in_terminal=True),
    ]
    return [Section("Plan under stress", exhibits)]
