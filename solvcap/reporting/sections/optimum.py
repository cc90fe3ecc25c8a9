"""The optimiser's answer, and the efficient frontier."""

import math
from collections.abc import Sequence
from dataclasses import replace

from solvcap.analysis.optimize.result import Limit, Optimum, Programme
from solvcap.inputs.choices import Choice
from solvcap.measures.figures import Figure
from solvcap.reporting.exhibits import (
    BLACK,
    Axis,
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
    Number,
    amount,
    exact,
    in_currency,
    money,
    percent_with_margin,
    places_for,
    roughly,
    with_margin,
)
from solvcap.reporting.sections.contributions import drivers_chart
from solvcap.reporting.sections.formula import binding_ratio_name, covers_today, ratio_cell
from solvcap.reporting.sections.outcomes import (
    allocation_table,
    frontier_chart,
    regulatory_table,
    scenario_table,
    stepper,
)
from solvcap.reporting.sections.summary import capital_table, headline_cards, verdict
from solvcap.reporting.words import capitalised, listed

MARGINAL_NOTE = (
    "Marginal capital is the change in capital for a little more of the asset, as a share of the amount added. Moving "
    "money between two assets costs the difference of theirs."
)
NO_SHARE_LIMITS = (
    "No limit was set on the shares, so this may be far from what can be traded or should be held. Bounds, a turnover "
    "and a duration gap can be limited."
)
LIMIT_NAMES = {
    "max_capital": "Capital",
    "min_ratio": "Simulated ratio",
    "max_turnover": "Turnover",
    "duration_gap": "Duration gap (years)",
}
MOST_NAMED = 6


def optimum_summary(result: Optimum) -> Section:
    assessment = result.assessment
    fresh = f"Assessed again on a fresh sample: {verdict(assessment).paragraphs[0]}"
    caveat = [NO_SHARE_LIMITS] if result.frontier and not result.goal.limits_the_shares else []
    paragraphs = [_answer(result), *caveat, fresh, *_against_today(result), *_binding(result)]
    paragraphs += covers_today(result.portfolio)
    exhibits = [
        Prose(paragraphs, "lead", in_terminal=True),
        *warnings(assessment.warnings),
        headline_cards(assessment),
        *([_shares(result)] if result.frontier or not result.choices else []),
        *_terms(result),
        *_limits(result),
        *regulatory_table([result.today, result.best]),
        capital_table(assessment),
    ]
    return Section("Summary", [*exhibits, *drivers_chart(assessment.measures[0], assessment.portfolio.spec.currency)])


def _term(choice: Choice, value: float) -> Cell:
    if math.isinf(value):
        return "unlimited"
    return Number(value, 1, "percent") if choice.term == "share" else Number(value, places_for(choice.high, 3))


def _answer(result: Optimum) -> str:
    goal, sheet, currency = result.goal, result.portfolio.sheet, result.portfolio.spec.currency
    parts = []
    if result.frontier or not result.choices:
        held = sorted(((share, name) for name, share in result.allocation.items() if share >= 5e-4), reverse=True)
        shares = [f"{name} {Number(share, 1, 'percent')}" for share, name in held[:MOST_NAMED]]
        parts.append(", ".join(shares) + (f" and {len(held) - MOST_NAMED} more" if len(held) > MOST_NAMED else ""))
    parts += [f"{own.label(sheet)} {_term(own, result.choices[own.path])}" for own in goal.choices]
    answer = "; ".join(parts)
    if not result.is_feasible:
        return f"The limits cannot be met. The nearest to them is {answer}."
    if goal.seeks_least_capital:
        return f"The least capital under {goal.measure.label} comes from {answer}."
    within = []
    if goal.max_capital is not None:
        within.append(f"a capital limit of {money(exact(goal.max_capital), currency)} under {goal.measure.label}")
    if goal.min_ratio:
        within.append(f"a solvency ratio of at least {exact(goal.min_ratio, 'percent')} under {goal.measure.label}")
    if goal.min_scr_ratio:
        name = binding_ratio_name([result.assessment.portfolio.solvency])
        within.append(f"a {name} of at least {exact(goal.min_scr_ratio, 'percent')}")
    limits = f"with {listed(within, 'and')}" if within else "within the limits"
    return f"The highest expected profit {limits} comes from {answer}."


def _against_today(result: Optimum) -> list[str]:
    best, currency = result.best, result.portfolio.spec.currency
    change = best.assessment.measures[0].change
    if change is None or change.infinite or best.profit_change.infinite:
        return []
    capital, profit = (money(amount(figure).signed(), currency) for figure in (change, best.profit_change))
    text = f"Against today, capital changes by {capital} and expected profit by {profit}."
    if (old := result.portfolio.solvency) and (new := result.assessment.portfolio.solvency):
        before, after = ratio_cell(old.binding_ratio), ratio_cell(new.binding_ratio)
        text += f" The {binding_ratio_name([old, new])} goes from {before} to {after}."
    return [text]


def _choice_of(result: Optimum, limit: Limit) -> Choice:
    return next(own for own in result.goal.choices if own.path in limit.of)


def _limit_name(result: Optimum, limit: Limit) -> str:
    if limit.name == "choose":
        return _choice_of(result, limit).label(result.portfolio.sheet)
    if limit.name == "min_scr_ratio":
        return capitalised(binding_ratio_name([result.assessment.portfolio.solvency]))
    return LIMIT_NAMES.get(limit.name) or f"Share of {' + '.join(limit.of)}"


def _binding(result: Optimum) -> list[str]:
    if not (result.limits and result.is_feasible):
        return []
    names = [_limit_name(result, own) for own in sorted(result.limits, key=lambda own: -own.earns) if own.binds]
    if not names:
        return ["No limit binds."]
    return [f"These limits bind: {'; '.join(names[:MOST_NAMED])}{'; ...' if len(names) > MOST_NAMED else '.'}"]


def _limits(result: Optimum) -> list[Table]:
    def cell(limit: Limit, value: float | None) -> Cell:
        if value is None:
            return "none"
        if limit.name == "duration_gap":
            return Number(value, 2)
        if limit.name == "choose":
            return _term(_choice_of(result, limit), value)
        if limit.name == "max_capital":
            return roughly(value, 4)
        return Number(value, 0 if limit.name.endswith("ratio") else 1, "percent")

    rows: list[list[Cell]] = [
        [
            f"{_limit_name(result, own)}, at {own.side}",
            cell(own, own.limit),
            cell(own, own.value),
            "yes" if own.binds else "no" if own.met else "not met",
            *(
                (cell(own, own.relaxed_to), roughly(own.earns))
                if result.is_feasible and own.binds and own.relaxed_to is not None
                else (None, None)
            ),
        ]
        for own in result.limits
    ]
    gain = "Saves in capital" if result.goal.seeks_least_capital else "Earns a year"
    note = (
        "Each limit that binds was relaxed alone, and the search run again; it earns nothing if another stands in "
        "the way. These figures are from the search's own sample."
    )
    note = note if result.is_feasible else "These figures are from the search's own sample."
    columns = ["Limit", "Set at", "At the optimum", "Binds", "Relaxed to", gain]
    title = in_currency("Limits", result.portfolio.spec.currency)
    return [Table(title, columns, rows, note, in_terminal=True)] if rows else []


def _terms(result: Optimum) -> list[Table]:
    sheet = result.portfolio.sheet
    rows: list[list[Cell]] = [
        [
            own.label(sheet),
            *(_term(own, value) for value in (own.low, own.high, own.value_in(sheet), result.choices[own.path])),
        ]
        for own in result.goal.choices
    ]
    return [Table("Treaty terms", ["Term", "From", "To", "Today", "Optimum"], rows, in_terminal=True)] if rows else []


def _shares(result: Optimum) -> Table:
    today, total = result.today.allocation, result.assessment.portfolio.sheet.invested
    places = min(exact(total).decimals + (1 if total < 1e4 else 0), 2)
    rows: list[list[Cell]] = []
    for name, share in result.allocation.items():
        low, high = result.goal.bounds.get((name,), (0.0, 1.0))
        marginals = (result.marginal_today[name], result.marginal_optimal[name])
        rows.append(
            [
                name,
                f"{exact(low, 'percent')} to {exact(high, 'percent')}",
                Number(today[name], 1, "percent"),
                Number(share, 1, "percent"),
                Number((share - today[name]) * total, places, prefix="+"),
                *(cell for figure in marginals for cell in percent_with_margin(figure)),
            ]
        )
    columns = ["Asset", "Bounds", "Today", "Optimum", "Buy or sell"]
    columns += margin_columns(["Marginal capital today", "At the optimum"])
    return Table("Allocation", columns, rows, MARGINAL_NOTE, in_terminal=True)


def efficient_frontier(result: Optimum) -> list[Section]:
    if not result.frontier:
        return []
    everything = [result.today, *result.frontier]
    note = (
        "Each point has the least capital for its expected profit, within the limits on the shares and with today's "
        "treaties. The figures come from a fresh sample."
    )
    chart = frontier_chart(result.today, result.frontier, "Efficient frontier", result.best, result.capital_limit)
    tables = [
        replace(own, in_terminal=False) for own in (scenario_table(everything, 0, note), *regulatory_table(everything))
    ]
    return [Section("Frontier", [*chart, stepper(result.frontier), *tables, allocation_table(everything)])]


def programme_frontier(result: Optimum) -> list[Section]:
    if not result.programmes:
        return []
    today, chosen, *frontier = result.programmes
    sheet, currency = result.portfolio.sheet, result.portfolio.spec.currency

    def capital(own: Programme) -> Figure:
        return own.outcome.assessment.measures[0].capital

    def series(name: str, points: Sequence[Programme], colour: int) -> Series:
        costs, errors = [own.cost.value for own in points], [own.cost.half_width for own in points]
        return Series(
            name, [capital(own).value for own in points], costs, "line" if points[1:] else "points", errors, colour
        )

    rows: list[list[Cell]] = []
    for own in result.programmes:
        scenario, statement = own.outcome.scenario, own.outcome.assessment.portfolio.solvency
        terms = (
            _term(choice, scenario.changes.get(choice.path, choice.value_in(sheet))) for choice in result.goal.choices
        )
        figures = (
            *with_margin(own.cost),
            *with_margin(capital(own)),
            *([ratio_cell(statement.binding_ratio)] if statement else []),
        )
        rows.append(["Today" if own is today else scenario.name, *terms, *figures])
    columns = ["Programme", *(choice.label(sheet) for choice in result.goal.choices), "Cost", "±", "Capital", "±"]
    if result.portfolio.solvency:
        statements = (own.outcome.assessment.portfolio.solvency for own in result.programmes)
        columns.append(capitalised(binding_ratio_name(statements)))
    note = "The cost is the expected profit that all reinsurance takes. Every point has today's allocation."
    exhibits: list[Exhibit] = [Table(in_currency("Programmes", currency), columns, rows, note)]
    if not any(own.cost.infinite or capital(own).infinite for own in result.programmes):
        axes = (
            Axis(in_currency(f"Capital, {result.goal.measure.label}", currency)),
            Axis(in_currency("Cost a year", currency)),
        )
        lines = [series("Frontier", frontier, 0), series("Today", [today], BLACK), series("Chosen", [chosen], 1)]
        exhibits.insert(0, Chart("The cost of reinsurance against capital", "lines", *axes, lines))
    return [Section("Reinsurance frontier", exhibits)]
