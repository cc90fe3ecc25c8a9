"""The capital by risk and by component, and the cash flows behind its interest rate risk."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from solvcap.analysis.explanations import Breakdown, StandAlone
from solvcap.analysis.results import Assessment, MeasureResult
from solvcap.balance_sheet.variants import OVERLAYS
from solvcap.measures.figures import Figure
from solvcap.reporting.charts import Axis, Chart, Series
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Rows, Section, Table, margin_columns
from solvcap.reporting.numbers import (
    SUM_ABOVE,
    Number,
    amount,
    decimals_for,
    exact,
    in_currency,
    margin,
    money,
    roughly,
    with_margin,
)
from solvcap.reporting.words import listed, readable

MEASURES_A_TABLE = 4
MOST_BARS = 15
NOTE = (
    "Each component's average loss in the years that the measure weights. Contributions add up to the capital; a "
    "negative one is a profit even in those years."
)
CREDIT_NOTE = " Where a measure takes no credit for expected profit, neither does any component."
INSIDE_NOTE = (
    "How much less the same years would have cost with that one risk held still, or with no catastrophe. These are "
    "parts of the contributions above, and may overlap."
)
RISK_NAMES = {
    "interest_rate": "Interest rate, net of liabilities",
    "severity": "Uncertain severity",
    "inflation": "Claims inflation",
}
MOST_PAIRS = 12
SINGLE_YEARS = 15  # Later payments are shown as one.
STAND_ALONE_NOTE = (
    "A stand-alone figure is that of the risk alone, above its own mean and net of reinsurance. Diversification "
    "is what the risks cost less together than apart; a positive figure means that they cost more."
)


def contributions(result: Assessment) -> list[Section]:
    finite = [row for row in result.measures if row.contributions]
    if not finite or len(finite[0].contributions) < 2:
        return []
    currency = result.currency
    moving = {name for row in finite for name in _not_zero(row.contributions)}
    if not moving:
        return []
    parts = [(row, {name: part for name, part in row.contributions.items() if name in moving}) for row in finite]
    note = NOTE + CREDIT_NOTE if any(row.uncredited_profit for row in finite) else NOTE
    tables = _adding_up(in_currency("Contributions to capital", currency), "Component", parts, note)
    return [Section("Contributions", [*tables, *_of_risks(result, currency)])]


def _not_zero(figures: Mapping[str, Figure]) -> dict[str, Figure]:
    return {name: figure for name, figure in figures.items() if figure.value or figure.half_width}


def _of_risks(result: Assessment, currency: str | None) -> list[Table]:
    shown = result.breakdown.risk_contributions[:MEASURES_A_TABLE] if result.breakdown else ()
    if not shown:
        return []
    rows: Rows = [[risk_name(risk)] for risk in shown[0].risks]
    for measure in shown:
        places = decimals_for(measure.risks.values())
        for row, figure in zip(rows, measure.risks.values(), strict=True):
            row += with_margin(figure, places)
    columns = ["Risk", *margin_columns(measure.label for measure in shown)]
    return [Table(in_currency("Risks inside those components", currency), columns, rows, INSIDE_NOTE)]


def risk_name(risk: str) -> str:
    return RISK_NAMES.get(risk, risk.replace("_", " ").capitalize())


def drivers_chart(row: MeasureResult, currency: str | None) -> list[Chart]:
    parts = _not_zero(row.contributions_above_mean or row.contributions)
    if len(row.contributions) < 2 or not parts:
        return []
    series = Series.of_largest(row.measure.label, parts, MOST_BARS)
    series = replace(series, x=[readable(str(name)) for name in series.x])
    note = f"The {MOST_BARS} largest of {len(parts)}." if len(parts) > MOST_BARS else ""
    title = "Contribution above the mean" if row.contributions_above_mean else "Contribution"
    axes = Axis("Component"), Axis.of_money(title, currency)
    return [Chart(f"What drives {row.measure.label}", "bars", *axes, [series], note)]


def _adding_up(
    title: str, heading: str, parts: Sequence[tuple[MeasureResult, Mapping[str, Figure]]], note: str
) -> list[Table]:
    """Returns tables with a column for each measure, whose rows add up to its capital."""
    tables = []
    for start in range(0, len(parts), MEASURES_A_TABLE):
        columns = [heading]
        total: list[Cell] = ["Capital"]
        rows: Rows = [[readable(name)] for name in parts[0][1]]
        for result, figures in parts[start : start + MEASURES_A_TABLE]:
            places = decimals_for(figures.values())
            columns += [result.measure.label, "±"]
            total += [amount(result.capital).named(formula=SUM_ABOVE), margin(result.capital)]
            for row, figure in zip(rows, figures.values(), strict=True):
                row += with_margin(figure, places)
        tables.append(Table(title, columns, [*rows, total], note, has_total=True))
    return tables


def risks(result: Assessment) -> list[Section]:
    if result.breakdown is None:
        return []
    currency = result.currency
    pairs = zip(result.measures, result.breakdown.stand_alone, strict=True)
    steps = [(row, _steps(result, row, alone)) for row, alone in pairs if alone.risks and alone.diversification]
    exhibits: list[Exhibit] = []
    if steps:
        row, first = steps[0]
        values = [*(step.value for step in first.values()), row.capital.value]
        series = Series(row.measure.label, [*first, "Capital"], values)
        axes = Axis("Step"), Axis.of_money("Capital", currency)
        title, decimals = f"From stand-alone risks to {row.measure.label}", decimals_for([*first.values(), row.capital])
        exhibits.append(Chart(title, "waterfall", *axes, [series], decimals=decimals))
        note = STAND_ALONE_NOTE + _more_notes(result, result.breakdown.stand_alone[0])
        exhibits += _adding_up(in_currency("Stand-alone capital by risk", currency), "Risk", steps, note)
    exhibits += _dependence(result, result.breakdown)
    return [Section("Risks", exhibits)] if exhibits else []


def _more_notes(result: Assessment, first: StandAlone) -> str:
    notes = ""
    if added := [risk_name(risk).lower() for risk in first.risks if risk in OVERLAYS]:
        notes += f" For {listed(added, 'and')}, the figure is that of the loss which the risk adds to a year."
    for figure in first.within.values():
        size = money(amount(figure), result.currency)
        notes += f" Catastrophe holds the events' secondary uncertainty, which alone is {size} under {first.label}."
    return notes


def _steps(result: Assessment, row: MeasureResult, alone: StandAlone) -> dict[str, Figure]:
    assert alone.diversification
    steps = {risk_name(risk): figure for risk, figure in alone.risks.items()}
    steps["Diversification"] = -alone.diversification
    if row.above_mean:
        steps["Expected profit" if result.expected_loss.value < 0 else "Expected loss"] = result.credited_loss(row)
    return steps


def _dependence(result: Assessment, breakdown: Breakdown) -> list[Exhibit]:
    exhibits: list[Exhibit] = []
    copula = result.portfolio.copula
    if copula.df:
        text = (
            f"A t copula with {copula.df:g} degrees of freedom joins these drivers, so they have bad years together "
            f"even where their correlation is 0: {', '.join(map(readable, copula.drivers))}. All other drivers are "
            "independent."
        )
        exhibits.append(Prose([text], title="Dependence"))
    clear = [pair for pair in breakdown.rank_correlations if abs(pair.spearman.value) > 2.5 * pair.spearman.half_width]
    # A premium provision moves with the curve alone, so its correlations would only crowd out the others.
    provisions = {line.names.premium_provision for line in result.portfolio.sheet.lines}
    clear = [pair for pair in clear if provisions.isdisjoint((pair.first, pair.second))]
    strongest = sorted(clear, key=lambda pair: -abs(pair.spearman.value))[:MOST_PAIRS]
    if strongest:
        rows = [[readable(pair.first), readable(pair.second), *with_margin(pair.spearman, 2)] for pair in strongest]
        note = (
            "Spearman's correlation of the losses, strongest first; the JSON has every pair. A correlation that is set "
            "on a claim count comes out weaker on the line's total."
        )
        exhibits.append(Table("Resulting rank correlations", ["Component", "With", "Correlation", "±"], rows, note))
    return exhibits


def cash_flows(result: Assessment) -> list[Section]:
    if result.durations is None:
        return []
    currency, change = result.currency, result.durations.loss_per_point
    sides = {"Bonds": result.durations.assets, "Reserves": result.durations.liabilities}
    rows: Rows = []
    for title, side in sides.items():
        rows += [[readable(name), exact(value), Number(years, 1)] for name, (value, years) in side.items.items()]
        if len(side.items) > 1 and side.duration:
            rows.append([f"All {title.lower()}", exact(side.value), Number(side.duration, 1)])
    note = (
        "Macaulay durations on today's curve, for the items that are given by cash flows. The effect of a rise in "
        "rates is to first order, from modified durations."
    )
    table = Table(in_currency("Durations", currency), ["Item", "Value", "Duration (years)"], rows, note)

    last = max(len(side.payments) for side in sides.values())
    years = [str(year) for year in range(1, min(last, SINGLE_YEARS) + 1)]
    if last > SINGLE_YEARS:
        years.append("later")
    series = []
    for title, side in sides.items():
        payments = [*side.payments, *[0.0] * (last - len(side.payments))]
        series.append(Series(title, years, [*payments[: len(years) - 1], sum(payments[len(years) - 1 :])]))
    chart = Chart(
        "Expected payments by year", "columns", Axis("Year end"), Axis(in_currency("Payments", currency)), series
    )
    effect = f"{'lower' if change > 0 else 'raise'} own funds by about {money(roughly(abs(change)), currency)}"
    if abs(change) < 1e-9 * sum(side.value for side in sides.values()):
        effect = "leave own funds as they are"
    text = f"A rise of one point in all interest rates today would {effect}."
    if result.durations.gap is not None:
        text += f" The duration gap, over all assets, is {Number(result.durations.gap, 1).signed()} years."
    return [Section("Cash flows", [Prose([text]), chart, table])]
