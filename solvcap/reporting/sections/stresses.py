"""The ratio under each stress, and the reverse stress tests."""

from solvcap.analysis.results import Assessment
from solvcap.analysis.stress.result import Breach, Stressed, StressTest, ratio_of
from solvcap.reporting.charts import Axis, Chart, Series
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Rows, Section, Table, margin_columns, warnings
from solvcap.reporting.numbers import (
    Number,
    exact,
    in_currency,
    money,
    percent_with_margin,
    places_for,
    probability_in_words,
    roughly,
    with_margin,
)
from solvcap.reporting.sections.formula import binding_ratio_name, covers_today, ratio_cell, requirement_name
from solvcap.reporting.sections.summary import headline_cards
from solvcap.reporting.sections.typical_year import what_stands_out, years_table
from solvcap.reporting.words import capitalised, is_share, key_in_words, listed, quoted, readable

HOW = (
    "A stress happens today, at once. Positions are revalued before tax, and management does nothing.",
    "Treaties keep their premiums and their full cover. A claim or a reinsurer's failure is owed at once, so it "
    "adds to the other liabilities; a failed reinsurer is replaced by one like it.",
    "A claim meets the treaties alone, as if no other had used a deductible or filled the retention of a stop loss.",
    "Inflation raises each future payment of a reserve, and next year's claims, but no premium.",
    "Volatilities, the return on cash and the symmetric adjustment stay as they are.",
)
HOW_OF_A_KEY = {
    "government_spreads": "Government spreads move every government bond, and the same stress's spreads move none.",
    "volume": "A change in volume scales next year's premiums, expenses, claims, treaties and operational losses "
    "alike. Last year's premiums stay, so the formula's charges fall little with less business.",
}
MULTIPLE_NOTE = "The breaking multiple is how many times the stress would take {} to 100%."
OUT_OF_REACH = " 'None' means that no multiple would: no value falls below zero, and rates move by -9 to +50 points."
BREACH_NOTE = (
    "Averages over the years that breach. A year is put under the component whose loss is furthest above its usual "
    "one. Claims are gross, and results net of reinsurance."
)
MOST_NAMED = 4


def stress_sections(result: StressTest) -> list[Section]:
    opening = Prose.lead([*stresses_in_words(result), *covers_today(result.portfolio)])
    first = [opening, *warnings(result.warnings), headline_cards(result.base), *stress_exhibits(result)]
    return [Section("Summary", first), *breach_section(result), Section("Stresses", how_stressed(result))]


def stress_exhibits(result: StressTest) -> list[Exhibit]:
    return [*_chart(result), _table(result)]


def how_stressed(result: StressTest) -> list[Exhibit]:
    shocks: Rows = [[row.stress.name, _described(row)] for row in result.stresses]
    used = {key for row in result.stresses for key in row.stress.definition}
    how = [*HOW, *(text for key, text in HOW_OF_A_KEY.items() if key in used)]
    return [Table("The shocks", ["Stress", "Shock"], shocks), Prose(how, "bullets", "How they are applied")]


def ratio_name(*results: Assessment) -> str:
    statements = [result.portfolio.solvency for result in results]
    return binding_ratio_name(statements) if any(statements) else "solvency ratio"


def stresses_in_words(result: StressTest, *, with_today: bool = True) -> list[str]:
    today, target = ratio_of(result.base), result.base.portfolio.spec.own_target
    ratios = [(ratio, row) for row in result.stresses if (ratio := ratio_of(row.assessment)) is not None]
    if today is None or not ratios:
        row = min(result.stresses, key=lambda row: row.own_funds_change)
        change = money(roughly(row.own_funds_change, 3), result.currency)
        return [f"No ratio applies. Own funds change most under {quoted(row.stress.name)}, by {change}."]
    worst, row = min(ratios, key=lambda pair: pair[0])
    first, kind = ratio_name(result.base), ratio_name(row.assessment)
    if not with_today:
        text = f"The {kind} is"
    elif first == kind:
        text = f"The {kind} is {ratio_cell(today)} today, and"
    else:
        first, kind = (requirement_name([each.portfolio.solvency]) for each in (result.base, row.assessment))
        text = f"The ratio to the {first} is {ratio_cell(today)} today, and the ratio to the {kind} is"
    text += f" at worst {ratio_cell(worst)}, under {quoted(row.stress.name)}."
    is_one_ratio = len({ratio_name(each) for each in (result.base, *(row.assessment for _, row in ratios))}) == 1
    subject = "it" if is_one_ratio else "the binding ratio"
    levels = {"100%": 1.0}
    if target and target > 1:
        levels[f"the target of {exact(target, 'percent')}"] = target
    for name, level in levels.items():
        below = [quoted(row.stress.name) for ratio, row in ratios if ratio < level]
        if today < level:
            text += f" {capitalised(subject)} is below {name} before any stress."
            break
        if not below:
            text += f" No stress takes {subject} below {name}."
        elif len(below) == len(ratios) > 1:
            text += f" Every stress takes {subject} below {name}."
            break
        else:
            which = listed(below, "and") if len(below) <= MOST_NAMED else f"{len(below)} of the {len(ratios)} stresses"
            text += f" {capitalised(subject)} is below {name} under {which}."
    return [text]


def _chart(result: StressTest) -> list[Chart]:
    named = [("Today", result.base), *((row.stress.name, row.assessment) for row in result.stresses)]
    bars = [(name, ratio) for name, each in named if (ratio := ratio_of(each)) is not None]
    if not bars:
        return []
    names, ratios = zip(*bars[:1], *sorted(bars[1:], key=lambda bar: -bar[1]), strict=True)
    target, kind = result.base.portfolio.spec.own_target, ratio_name(*(each for _, each in named))
    marks = [("100%", 1.0), *([(f"Target {exact(target, 'percent')}", target)] if target and target != 1 else [])]
    axis = Axis(capitalised(kind), is_percent=True)
    series = Series("Ratio", names, ratios)
    return [Chart(f"The {kind} under each stress", "bars", Axis("Stress"), axis, [series], marks=marks)]


def _table(result: StressTest) -> Table:
    base = result.base
    places = places_for(base.own_funds)

    def cells(assessment: Assessment) -> list[Cell]:
        headline, statement = assessment.measures[0], assessment.portfolio.solvency
        regulatory: list[Cell] = []
        if statement:
            regulatory = [Number(statement.scr, places), ratio_cell(statement.ratio), ratio_cell(statement.mcr_ratio)]
        return [*regulatory, *with_margin(headline.capital), *percent_with_margin(headline.solvency_ratio, 0)]

    rows: Rows = [["Today", Number(base.own_funds, places), None, *cells(base), None, None]]
    for row in result.stresses:
        funds = Number(row.assessment.own_funds, places), Number(row.own_funds_change, places).signed()
        multiple: tuple[Cell, Cell] = ("none", None)
        if figure := row.breaking_multiple:
            multiple = with_margin(figure) if figure.half_width else (roughly(figure.value, 3), None)
        rows.append([row.stress.name, *funds, *cells(row.assessment), *multiple])
    regulatory = ["SCR", "Ratio to the SCR", "Ratio to the MCR"] if base.portfolio.solvency else []
    estimates = margin_columns(["Capital", "Simulated ratio", "Breaking multiple"])
    columns = ["Stress", "Own funds", "Change", *regulatory, *estimates]
    width = len(columns) - 1 if regulatory else len(columns)  # The formula's multiple has no sampling error.
    note = f"Capital is under {base.measures[0].measure.label}. "
    note += MULTIPLE_NOTE.format("the ratio to the SCR or the MCR" if regulatory else "the ratio")
    note += OUT_OF_REACH if any(row.breaking_multiple is None for row in result.stresses) else ""
    title = in_currency("After each stress", base.currency)
    return Table(title, columns[:width], [row[:width] for row in rows], note, in_terminal=True)


def _described(row: Stressed) -> str:
    def size(key: str, value: float) -> str:
        return str(
            exact(value, "percent").signed() if is_share(["stresses", row.stress.name, key, "*"]) else exact(value)
        )

    parts: list[str] = []
    for key, value in row.stress.definition.items():
        if key == "per":
            parts[-1] += " as one claim" if value == "risk" else " as one event"
        elif isinstance(value, dict):
            parts.append(f"{key} " + ", ".join(f"{name} {size(key, part)}" for name, part in value.items()))
        else:
            what = f"of {listed(value, 'and')}" if isinstance(value, list) else size(key, value)
            parts.append(f"{key_in_words(key)} {what}")
    return "; ".join(parts) or "none"


def breach_in_words(breach: Breach, currency: str | None) -> str:
    loss = money(roughly(abs(breach.surplus), 3), currency)
    needs = f"a loss above {loss}" if breach.surplus >= 0 else f"any profit below {loss}"
    return (
        f"With the {breach.requirement} as it is today, {needs} leaves own funds short of it a year from now. "
        f"The chance of that is {probability_in_words(breach.chance)}."
    )


def breach_section(result: StressTest) -> list[Section]:
    breach, currency = result.breach, result.currency
    if breach is None:
        return []
    exhibits: list[Exhibit] = [Prose([breach_in_words(breach, currency)], in_terminal=True)]
    if year := breach.year:
        leads = [(f"Led by {readable(str(k.cause))}, {probability_in_words(figure)}", k) for k, figure in breach.ways]
        causes = [
            f"{start}. On average: {'; '.join(what_stands_out(year, kind, currency))}."
            for start, kind in leads or [("No one cause leads", year.kinds[0])]
        ]
        exhibits += [Prose(causes, "bullets", "The likeliest ways", in_terminal=True), years_table(year, BREACH_NOTE)]
    return [Section("Ways to breach", exhibits)]
