"""The optimiser's answer, and the efficient frontier."""

from dataclasses import replace

from solvcap.analysis.optimize.result import Optimum
from solvcap.reporting.exhibits import Cell, Prose, Section, Table, warnings
from solvcap.reporting.numbers import Number, amount, exact, money, percent, percent_margin
from solvcap.reporting.sections.contributions import drivers_chart
from solvcap.reporting.sections.scenarios import (
    allocation_table,
    frontier_chart,
    regulatory_table,
    scenario_table,
    stepper,
)
from solvcap.reporting.sections.summary import capital_table, headline_cards, verdict

MARGINAL_NOTE = (
    "Marginal capital is the change in capital for a little more of the asset, as a share of the amount added. Moving "
    "money between two assets costs the difference of theirs."
)


def optimum_summary(result: Optimum) -> Section:
    assessment = result.assessment
    fresh = f"Assessed again on a fresh sample: {verdict(assessment).paragraphs[0]}"
    lead = Prose([_answer(result), fresh, *_against_today(result)], "lead", in_terminal=True)
    exhibits = [
        lead,
        *warnings(assessment.warnings),
        headline_cards(assessment),
        _shares(result),
        *regulatory_table([result.comparison.base, result.comparison.outcomes[0]]),
        capital_table(assessment),
    ]
    return Section("Summary", [*exhibits, *drivers_chart(assessment.measures[0], assessment.portfolio.spec.currency)])


def _answer(result: Optimum) -> str:
    goal, currency = result.goal, result.assessment.portfolio.spec.currency
    held = sorted(((share, name) for name, share in result.allocation.items() if share >= 5e-4), reverse=True)
    shares = ", ".join(f"{name} {Number(share, 1, 'percent')}" for share, name in held[:6]) + (
        ", ..." if len(held) > 6 else ""
    )
    if goal.limit is None or not result.is_feasible:
        start = "The" if result.is_feasible else "The limit cannot be met. The"
        return f"{start} allocation with the least capital under {goal.measure.label} is {shares}."
    within = f"a capital limit of {money(exact(goal.limit), currency)}"
    if goal.ratio:
        within = f"a solvency ratio of at least {exact(goal.ratio, 'percent')}"
    return f"The highest expected profit with {within} under {goal.measure.label} comes from {shares}."


def _against_today(result: Optimum) -> list[str]:
    best, currency = result.comparison.outcomes[0], result.assessment.portfolio.spec.currency
    change = best.assessment.measures[0].change
    if change is None or change.infinite or best.profit_change.infinite:
        return []
    capital, profit = (money(amount(figure).signed(), currency) for figure in (change, best.profit_change))
    return [f"Against today, capital changes by {capital} and expected profit by {profit}."]


def _shares(result: Optimum) -> Table:
    today, total = result.comparison.base.allocation, result.assessment.portfolio.sheet.invested
    places = min(exact(total).decimals + (total < 1e4), 2)
    rows: list[list[Cell]] = []
    for name, share in result.allocation.items():
        low, high = result.goal.bounds[name]
        marginals = (result.marginal_today[name], result.marginal_optimal[name])
        rows.append(
            [
                name,
                f"{exact(low, 'percent')} to {exact(high, 'percent')}",
                Number(today[name], 1, "percent"),
                Number(share, 1, "percent"),
                Number((share - today[name]) * total, places, prefix="+"),
                *(cell for figure in marginals for cell in (percent(figure), percent_margin(figure))),
            ]
        )
    columns = [
        "Asset",
        "Bounds",
        "Today",
        "Optimum",
        "Buy or sell",
        "Marginal capital today",
        "±",
        "At the optimum",
        "±",
    ]
    return Table("Allocation", columns, rows, MARGINAL_NOTE, in_terminal=True)


def efficient_frontier(result: Optimum) -> Section:
    today, best = result.comparison.base, result.comparison.outcomes[0]
    everything = [today, *result.frontier]
    note = "Each point has the least capital for its expected profit. The figures come from a fresh sample."
    chart = frontier_chart(today, result.frontier, "Efficient frontier", best, result.goal.limit)
    table = replace(scenario_table(everything, 0, note), in_terminal=False)
    return Section("Frontier", [*chart, stepper(result.frontier), table, allocation_table(everything)])
