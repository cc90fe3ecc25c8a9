"""The first screen: own funds, capital and solvency ratio, and what drives them."""

from solvcap.analysis.results import Assessment, MeasureResult
from solvcap.analysis.validation.plausibility import has_deficit
from solvcap.inputs.portfolio import Portfolio
from solvcap.measures.figures import Figure
from solvcap.reporting.exhibits import Card, Cards, Cell, Exhibit, Prose, Rows, Section, Table, warnings
from solvcap.reporting.numbers import (
    Number,
    amount,
    decimals_for,
    in_currency,
    margin,
    margin_text,
    money,
    percent,
    percent_with_margin,
    probability,
    roughly,
    with_margin,
)
from solvcap.reporting.sections.bridge import return_period
from solvcap.reporting.sections.formula import in_words, own_funds_card, own_funds_shown, ratio_cards
from solvcap.reporting.sections.limits import left_out
from solvcap.reporting.sections.own_model import factors_chart, factors_in_words
from solvcap.reporting.sections.risks import drivers_chart
from solvcap.reporting.words import listed, readable

PROFIT_NOTE = (
    "Expected profit lowers capital as far as a measure takes credit for it; 'Above the mean' takes none. Every ± is "
    "the 95% half-width of the sampling error."
)


def summary(result: Assessment) -> Section:
    text = verdict(result)
    if statement := result.portfolio.solvency:
        period = [return_period(result, result.bridge)] if result.bridge else []
        text = [*in_words(statement, result.currency), " ".join([text[0], *period]), *text[1:]]
    exhibits = [Prose.lead(text), *warnings(result.warnings), headline_cards(result), *capital_exhibits(result)]
    return Section("Summary", exhibits)


def capital_exhibits(result: Assessment) -> list[Exhibit]:
    charts = [*drivers_chart(result.measures[0], result.currency), *factors_chart(result.factor_drivers)]
    return [capital_table(result), *charts, _outlook(result)]


def ratio_note(portfolio: Portfolio) -> str:
    missing = listed(left_out(portfolio), "or")
    return f"Solvency ratio = own funds / capital. It is an economic ratio, with no {missing}."


def verdict(result: Assessment) -> list[str]:
    """Returns a paragraph on whether own funds cover the headline capital, and then any on what drives it."""
    headline, currency = result.measures[0], result.currency
    label, funds = headline.measure.label, money(own_funds_shown(result.portfolio), currency)
    capital = money(amount(headline.capital), currency)
    kind = "simulated" if result.portfolio.solvency else "solvency"
    drivers = _drivers(headline, currency)
    if not headline.capital.infinite:
        drivers += factors_in_words(result.factor_drivers)
    if has_deficit(result.portfolio):
        text = f"Own funds are negative, at {funds}: the insurer is insolvent before any loss. "
        if headline.solvency_ratio:
            ratio = percent(headline.solvency_ratio, 0)
            text += f"They do not cover the capital of {capital} under {label}: a solvency ratio of {ratio}."
        else:
            text += f"The capital under {label} is {capital}, and no ratio applies."
        return [text, *drivers]
    if headline.capital.infinite:
        text = f"The capital under {label} is infinite, so own funds of {funds} do not cover it: a loss has no cap."
    elif headline.solvency_ratio is None and headline.capital.interval[1] > 0:
        most = money(roughly(headline.capital.interval[1], 3), currency)
        text = f"Own funds are {funds}. The capital under {label} is {capital}, but may be {most}; no ratio applies."
    elif headline.solvency_ratio is None:
        text = f"Own funds are {funds}. The capital under {label} is {capital}, so none is needed and no ratio applies."
    else:
        low, high = headline.capital.interval
        cover = "cover" if result.own_funds >= high else "do not cover"
        if low <= result.own_funds < high:
            cover = "are within sampling error of"
        text = (
            f"Own funds of {funds} {cover} the capital of {capital} under {label}: "
            f"a {kind} ratio of {percent(headline.solvency_ratio, 0)}."
        )
    short = [other.measure.label for other in result.measures[1:] if other.capital.value > result.own_funds]
    if short and headline.capital.value <= result.own_funds:
        text += f" They fall short under {'; '.join(short)}."
    return [text, *drivers]


def _drivers(headline: MeasureResult, currency: str | None) -> list[str]:
    """Returns a sentence on the three largest contributions.

    They are taken above their means, since a profitable line may lead most bad years and still contribute less than 0.
    """
    parts = headline.contributions_above_mean or headline.contributions
    ranked = sorted(parts.items(), key=lambda item: -item[1].value)
    leading = ranked[:3]
    while leading and leading[-1][1].interval[0] <= 0:  # An unsure one is still named if it outranks a sure one.
        leading.pop()
    largest = [
        f"{readable(name)} ({'' if part.interval[0] > 0 else 'very roughly '}{money(amount(part), currency)})"
        for name, part in leading
    ]
    if len(ranked) < 2 or not largest:
        return []
    text = f"The capital is driven by {listed(largest, 'and')}"
    if headline.contributions_above_mean:
        text += ", each counted above its mean" if len(largest) > 1 else ", counted above its mean"
    return [f"{text}."]


def capital_card(title: str, capital: Figure, currency: str | None) -> Card:
    return Card(in_currency(title, currency), amount(capital).named("capital"), margin_text(capital))


def headline_cards(result: Assessment) -> Cards:
    headline, statement = result.measures[0], result.portfolio.solvency
    capital = capital_card(f"Capital, {headline.measure.label}", headline.capital, result.currency)
    ratio, error = _ratio_cells(headline, "solvency_ratio", "own_funds/capital")
    simulated = Card("Simulated ratio" if statement else "Solvency ratio", ratio, str(error or ""))
    return Cards([own_funds_card(result.portfolio), capital, simulated, *(ratio_cards(statement) if statement else [])])


def _ratio_cells(row: MeasureResult, name: str, formula: str) -> tuple[Cell, Cell]:
    ratio, error = percent_with_margin(row.solvency_ratio, 0)
    return ratio.named(name, formula) if isinstance(ratio, Number) else ratio, error


def capital_table(result: Assessment) -> Table:
    rows: Rows = []
    for position, row in enumerate(result.measures, 1):
        capital = amount(row.capital).named(f"capital_{position}"), margin(row.capital)
        ratio = _ratio_cells(row, f"solvency_ratio_{position}", "own_funds/{1}")
        no_mean = "infinite" if row.capital.infinite else "no finite mean"
        above_mean = with_margin(row.above_mean) if row.above_mean else (no_mean, None)
        rows.append([row.measure.label, *capital, *ratio, *above_mean])
    columns = ["Measure", "Capital", "±", "Solvency ratio", "±", "Above the mean", "±"]
    title = in_currency("Capital under each measure", result.currency)
    return Table(title, columns, rows, f"{ratio_note(result.portfolio)} {PROFIT_NOTE}", in_terminal=True)


def _outlook(result: Assessment) -> Table:
    mean, ruin = result.expected_loss, result.ruin_probability
    places = decimals_for([mean])
    loss = in_currency("Expected loss", result.currency) + ("; negative is a profit" if mean.value < 0 else "")
    ruin_cells = probability(ruin.value).named("ruin_probability"), *map(probability, ruin.interval)
    rows: Rows = [
        [loss, amount(mean).named("expected_loss"), *(Number(end, places) for end in mean.interval)],
        ["Probability of ruin (a loss above own funds)", *ruin_cells],
    ]
    return Table("The year ahead", ["Figure", "Estimate", "95% from", "to"], rows, in_terminal=True)
