"""The optimiser's answer, and the efficient frontier."""

import math
from dataclasses import replace

from solvcap.analysis.optimize.result import Limit, Optimum
from solvcap.inputs.choices import Choice
from solvcap.reporting.charts import BLACK, Axis, Chart
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Rows, Section, Table, margin_columns, warnings
from solvcap.reporting.numbers import (
    Number,
    amount,
    exact,
    in_currency,
    money,
    percent_with_margin,
    places_for,
    roughly,
    with_margins,
)
from solvcap.reporting.sections.formula import binding_ratio_name, covers_today, ratio_cell
from solvcap.reporting.sections.risks import drivers_chart
from solvcap.reporting.sections.scenarios import (
    allocation_table,
    frontier_chart,
    frontier_series,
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
RELAXED_NOTE = (
    "Each limit that binds was relaxed alone, and the search run again; it earns nothing if another stands in the way."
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
    fresh = f"Assessed again on a fresh sample: {verdict(assessment)[0]}"
    caveat = [NO_SHARE_LIMITS] if result.frontier and not result.goal.limits_the_shares else []
    paragraphs = [_answer(result), *caveat, fresh, *_against_today(result), *_binding(result)]
    paragraphs += covers_today(result.portfolio)
    exhibits = [
        Prose.lead(paragraphs),
        *warnings(assessment.warnings),
        headline_cards(assessment),
        *([_shares(result)] if result.frontier or not result.choices else []),
        *_terms(result),
        *_limits(result),
        *regulatory_table([result.today, result.best]),
        capital_table(assessment),
    ]
    return Section("Summary", [*exhibits, *drivers_chart(assessment.measures[0], assessment.currency)])


def _term(choice: Choice, value: float) -> Cell:
    if math.isinf(value):
        return "unlimited"
    return Number(value, 1, "percent") if choice.term == "share" else Number(value, places_for(choice.high, 3))


def _answer(result: Optimum) -> str:
    goal, sheet, currency = result.goal, result.portfolio.sheet, result.currency
    parts = []
    if result.frontier or not result.choices:
        held = sorted(((share, name) for name, share in result.allocation.items() if share >= 5e-4), reverse=True)
        shares = [f"{name} {Number(share, 1, 'percent')}" for share, name in held[:MOST_NAMED]]
        parts.append(", ".join(shares) + (f" and {len(held) - MOST_NAMED} more" if len(held) > MOST_NAMED else ""))
    parts += [f"{choice.label(sheet)} {_term(choice, result.choices[choice.path])}" for choice in goal.choices]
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
    best, currency = result.best, result.currency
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
    return next(choice for choice in result.goal.choices if choice.path in limit.of)


def _limit_name(result: Optimum, limit: Limit) -> str:
    if limit.name == "choose":
        return _choice_of(result, limit).label(result.portfolio.sheet)
    if limit.name == "min_scr_ratio":
        return capitalised(binding_ratio_name([result.assessment.portfolio.solvency]))
    return LIMIT_NAMES.get(limit.name) or f"Share of {' + '.join(limit.of)}"


def _binding(result: Optimum) -> list[str]:
    if not (result.limits and result.is_feasible):
        return []
    names = [
        _limit_name(result, limit) for limit in sorted(result.limits, key=lambda limit: -limit.earns) if limit.binds
    ]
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

    rows: Rows = []
    for limit in result.limits:
        is_relaxed = result.is_feasible and limit.binds and limit.relaxed_to is not None
        relaxed = (cell(limit, limit.relaxed_to), roughly(limit.earns)) if is_relaxed else (None, None)
        name = f"{_limit_name(result, limit)}, at {limit.side}"
        binds = "yes" if limit.binds else "no" if limit.met else "not met"
        rows.append([name, cell(limit, limit.limit), cell(limit, limit.value), binds, *relaxed])
    gain = "Saves in capital" if result.goal.seeks_least_capital else "Earns a year"
    note = "These figures are from the search's own sample."
    note = f"{RELAXED_NOTE} {note}" if result.is_feasible else note
    columns = ["Limit", "Set at", "At the optimum", "Binds", "Relaxed to", gain]
    title = in_currency("Limits", result.currency)
    return [Table(title, columns, rows, note, in_terminal=True)] if rows else []


def _terms(result: Optimum) -> list[Table]:
    sheet = result.portfolio.sheet
    rows: Rows = []
    for choice in result.goal.choices:
        values = choice.low, choice.high, choice.value_in(sheet), result.choices[choice.path]
        rows.append([choice.label(sheet), *(_term(choice, value) for value in values)])
    return [Table("Treaty terms", ["Term", "From", "To", "Today", "Optimum"], rows, in_terminal=True)] if rows else []


def _shares(result: Optimum) -> Table:
    today, total = result.today.allocation, result.assessment.portfolio.sheet.invested
    places = min(exact(total).decimals + (1 if total < 1e4 else 0), 2)
    rows: Rows = []
    for name, share in result.allocation.items():
        low, high = result.goal.bounds.get((name,), (0.0, 1.0))
        bounds = f"{exact(low, 'percent')} to {exact(high, 'percent')}"
        shares = Number(today[name], 1, "percent"), Number(share, 1, "percent")
        trade = Number((share - today[name]) * total, places, prefix="+")
        marginal, optimal = map(percent_with_margin, (result.marginal_today[name], result.marginal_optimal[name]))
        rows.append([name, bounds, *shares, trade, *marginal, *optimal])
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
    tables = [scenario_table(everything, 0, note), *regulatory_table(everything), allocation_table(everything)]
    unprinted = (replace(table, in_terminal=False) for table in tables)
    return [Section("Frontier", [*chart, stepper(result.frontier), *unprinted])]


def programme_frontier(result: Optimum) -> list[Section]:
    if not result.programmes:
        return []
    sheet, currency = result.portfolio.sheet, result.currency
    points = [(programme.outcome.headline.capital, programme.cost) for programme in result.programmes]
    rows: Rows = []
    for programme, (capital, cost) in zip(result.programmes, points, strict=True):
        scenario, statement = programme.outcome.scenario, programme.outcome.statement
        terms = (_term(term, scenario.changes.get(term.path, term.value_in(sheet))) for term in result.goal.choices)
        ratio = [ratio_cell(statement.binding_ratio)] if statement else []
        rows.append([scenario.name if rows else "Today", *terms, *with_margins([cost, capital]), *ratio])
    columns = ["Programme", *(choice.label(sheet) for choice in result.goal.choices), "Cost", "±", "Capital", "±"]
    if result.portfolio.solvency:
        columns.append(capitalised(binding_ratio_name(item.outcome.statement for item in result.programmes)))
    note = "The cost is the expected profit that all reinsurance takes. Every point has today's allocation."
    exhibits: list[Exhibit] = [Table(in_currency("Programmes", currency), columns, rows, note)]
    if not any(capital.infinite or cost.infinite for capital, cost in points):
        axes = Axis.of_money(f"Capital, {result.goal.measure.label}", currency), Axis.of_money("Cost a year", currency)
        groups = ("Frontier", points[2:], 0), ("Today", points[:1], BLACK), ("Chosen", points[1:2], 1)
        lines = [frontier_series(*group) for group in groups]
        exhibits.insert(0, Chart("The cost of reinsurance against capital", "lines", *axes, lines))
    return [Section("Reinsurance frontier", exhibits)]
